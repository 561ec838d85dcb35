"""An order that is cut keeps the units that it has made, whether or not the floor has counted them."""

import pytest

from tests.shops.jobshop.plants import order
from tests.support import extrusion
from tests.support.floor import at, report, steps_of, to_come
from tests.support.service import ok

MACHINES = {"10": "A", "20": "B", "30": "C"}
STEPS = [{"id": name, "rates": {machine: 10}} for name, machine in MACHINES.items()]


def of(step, event, clock, **fields):
    return report(event, "J", clock, step=step, machine=MACHINES[step], **fields)


SAWN = [of("10", "start", "00:00"), of("10", "finish", "10:00")]
MILLING = [of("20", "start", "10:00"), of("20", "progress", "15:00", quantity_done=40, scrap=10)]
MILLED = [MILLING[0], of("20", "finish", "20:00", scrap=10)]


@pytest.fixture
def floor(floor_of):
    machines, jobs = [{"id": name} for name in "ABC"], [order("J", *STEPS, quantity=100)]
    rehearsal = {"start": at("00:00"), "meta": {"plan_start": at("00:00")}}  # a cut is dated by the last report
    return floor_of({"kind": "jobshop", "machines": machines, "jobs": jobs} | rehearsal)


def cut(floor, quantity):
    ok(floor.client.patch(f"{floor.path}/jobs/J", json={"quantity": quantity}))


def good_and_short(floor):
    (row,) = floor.get("progress", job="J")["items"]
    return [step["good"] for step in row["steps"]], row["short_quantity"]


@pytest.mark.parametrize(
    ("before", "after", "good"),
    [
        pytest.param(SAWN + MILLED, [], [100, 90, 0], id="finished"),
        pytest.param(SAWN + MILLING, [], [100, 40, 0], id="running"),
        pytest.param(SAWN, MILLED, [100, 90, 0], id="scrap after the cut"),
        pytest.param(MILLED, [], [100, 90, 0], id="missed scan"),
        pytest.param(MILLING, MILLED[1:], [100, 90, 0], id="missed scan, finish after the cut"),
        pytest.param(MILLING, SAWN[1:], [100, 40, 0], id="late scan"),
        pytest.param(SAWN[:1] + MILLED, [], [100, 90, 0], id="used up"),
        pytest.param([*SAWN, *MILLED, of("30", "finish", "23:00")], [], [100, 90, 90], id="finished order"),
        pytest.param([report("finish", "J", "23:00", scrap=10)], [], [100, 100, 90], id="finished as a whole"),
        pytest.param([*SAWN, *MILLED, of("10", "start", "21:00")], [], [100, 90, 0], id="rework"),
        pytest.param([of("10", "finish", "10:00", quantity_done=0), *MILLING], [], [100, 40, 0], id="a count of 0"),
        pytest.param(
            [SAWN[0], of("10", "progress", "09:00", quantity_done=100)], SAWN[1:] + MILLED, [100, 90, 0], id="counted"
        ),
    ],
)
def test_a_cut_unmakes_nothing(floor, before, after, good):
    floor.report(*before)
    cut(floor, 90)
    if after:
        floor.report(*after)

    assert good_and_short(floor) == (good, 0)


def test_a_step_that_is_finished_after_the_cut_has_made_the_smaller_quantity(floor):
    floor.report(SAWN[0])
    cut(floor, 90)
    floor.report(SAWN[1], *MILLED)

    assert good_and_short(floor) == ([90, 80, 0], 10)


def test_each_way_of_changing_the_quantity_keeps_what_is_made(floor):
    floor.report(*SAWN, *MILLED)
    ok(floor.client.put(f"{floor.path}/jobs/J", json=floor.get("jobs/J") | {"quantity": 95}))
    assert good_and_short(floor) == ([100, 90, 0], 5)
    ok(floor.client.put(f"{floor.path}/jobs", json=[order("J", *STEPS, quantity=80)]))
    assert good_and_short(floor) == ([100, 90, 0], 0)
    sheet = {"file": ("jobs.csv", b"id,quantity\nJ,92\n")}
    ok(floor.client.put(f"{floor.path}/jobs", params={"merge": True}, files=sheet))
    assert good_and_short(floor) == ([100, 90, 0], 2)
    cut(floor, 100)
    assert good_and_short(floor) == ([100, 90, 0], 10)


def test_the_plan_goes_by_what_was_made(floor):
    floor.publish()
    floor.report(*SAWN, *MILLED)
    cut(floor, 90)
    schedule = floor.replan(at("20:00"))

    assert to_come(schedule) == {"J/30": [(0, 9)]}
    assert "short" not in " ".join(schedule["warnings"])


def test_an_order_that_is_one_run_keeps_its_units(floor_of):
    jobs, products = [{"id": "J", "product": "X", "quantity": 100}], [{"id": "X", "rates": {"A": 10}}]
    floor = floor_of(extrusion.plant(*jobs, machines={"A": {}}, products=products))
    floor.report(report("start", "J", "00:00", machine="A"), report("finish", "J", "10:00"))
    cut(floor, 90)

    assert steps_of(floor, "J") == {None: ("done", 90, 100, 0)}
    assert [rate["observed"] for rate in floor.get("adherence")["rates"]] == [10]


def test_observed_rates_go_by_what_was_made(floor):
    ok(floor.client.put(f"{floor.path}/products", json=[{"id": "P", "steps": STEPS}]))
    ok(floor.client.put(f"{floor.path}/jobs", json=[{"id": "J", "product": "P", "quantity": 100}]))
    floor.report(SAWN[0], SAWN[1] | {"quantity_done": 100}, *MILLED, of("30", "finish", "23:00"))
    cut(floor, 90)

    assert {rate["step"]: rate["observed"] for rate in floor.get("adherence")["rates"]} == {"10": 10, "20": 10}


def test_coats_keep_their_units(floor_of):
    job = {
        "id": "J",
        "quantity": 100,
        "due": at("13:00"),
        "coats": [{"color": "red", "hours": 1}, {"color": "red", "hours": 1}],
    }
    floor = floor_of({"kind": "paint", "start": at("00:00"), "machines": [{"id": "A"}], "jobs": [job]})
    floor.report(report("finish", "J", "01:00", coat=1), report("finish", "J", "05:00", coat=2, scrap=10))
    cut(floor, 90)

    assert good_and_short(floor) == ([100, 90], 0)
