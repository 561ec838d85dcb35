"""Chances over HTTP, the spread that adherence suggests, and an outlook that is asked for again after edits."""

import pytest

from tests.support.extrusion import job, plant
from tests.support.floor import at
from tests.support.service import ok


@pytest.mark.parametrize("made", [{"hours": {"A": 10}}, {"quantity": 100, "rates": {"A": 10}}])
def test_the_spread_that_adherence_suggests_gives_the_outlook_its_chances(floor_of, made):
    minutes = [-120, 108, -96, 84, -72, 60, -48, 36, -24, 12, 0]  # off their ten hours
    floor = floor_of(plant(*({"id": f"J{day}"} | made for day in range(12)), machines={"A": {}}, progress="reported"))
    floor.publish()
    for day, off in enumerate(minutes):
        assert (floor.get("adherence")["spread"] is None) == (day < 10)
        times = {"start": "00:00", "finish": "{:02}:{:02}".format(*divmod(600 + off, 60))}
        floor.report(*({"event": event, "job": f"J{day}", "at": at(time, 4 + day)} for event, time in times.items()))

    assert floor.get("adherence")["spread"] == {"current": None, "observed": 0.2, "runs": 11}
    assert "run_time_spread" in floor.get("outlook", at=at("00:00", 20))["no_chances"]

    floor.change_settings(run_time_spread=0.2)
    firm_ends = {one["id"]: one["firm_end"] for one in floor.get("outlook", at=at("00:00", 20))["jobs"]}

    assert floor.get("adherence")["spread"]["current"] == 0.2
    assert (firm_ends["J0"], firm_ends["J11"][:16]) == (None, at("11:36", 20))


def test_an_outlook_follows_each_edit_of_an_order_or_its_product(floor_of):
    orders = {"id": "a", "product": "P", "quantity": 100}, job("b", 1, "B")
    floor = floor_of(plant(*orders, machines={"A": {}}, products=[{"id": "P", "rates": {"A": 100}}]))
    floor.publish()

    def end_after(record, **patch):
        ok(floor.client.patch(f"{floor.path}/{record}", json=patch))
        return next(
            one["expected_end"][11:16] for one in floor.get("outlook", at=at("00:00"))["jobs"] if one["id"] == "a"
        )

    assert end_after("jobs/b", priority=2) == "01:00"
    assert end_after("jobs/a", quantity=200) == "02:00"
    assert end_after("products/P", rates={"A": 50}) == "04:00"
    assert end_after("jobs/b", priority=3) == "04:00"
