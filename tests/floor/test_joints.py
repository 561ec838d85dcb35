"""Where the ledger meets scrap, counts at later steps, efficiencies, freezes and the published plan."""

import pytest

from tests.shops.jobshop.plants import order
from tests.support import extrusion
from tests.support.floor import at, report, to_come
from tests.support.service import ok

STEPS = [{"id": "10", "rates": {"A": 10}}, {"id": "20", "rates": {"B": 10}}]
PLANTS = {
    "jobshop": {"kind": "jobshop", "machines": [{"id": "A"}, {"id": "B"}], "jobs": [order("J", *STEPS, quantity=100)]},
    "extrusion": extrusion.plant(
        {"id": "J", "product": "X", "quantity": 100}, machines={"A": {}}, products=[{"id": "X", "rates": {"A": 10}}]
    ),
    "oven": {
        "kind": "oven",
        "machines": [{"id": "A", "capacity": 100}],
        "jobs": [{"id": "J", "quantity": 100, "size": 1, "hours": 5}],
    },
}


@pytest.fixture
def published(floor_of):
    def floor(problem):
        floor = floor_of(problem | {"start": at("00:00")})
        floor.publish()
        return floor

    return floor


def change(floor, record, **fields):
    ok(floor.client.patch(f"{floor.path}/{record}", json=fields))


def warnings(answer):
    return " ".join(answer["warnings"])


def test_a_later_steps_count_is_not_added_to_what_a_step_has_made_since_its_start(published):
    floor = published(PLANTS["jobshop"])
    down = {"event": "down", "machine": "A", "at": at("05:00"), "until": at("12:00")}
    floor.report(report("start", "J", "00:00", step="10"), report("start", "J", "01:00", step="20"), down)
    floor.report(report("progress", "J", "08:00", step="20", quantity_done=40))
    assert to_come(floor.replan(at("12:00")))["J/10"] == [(0, 5)]


@pytest.mark.parametrize(
    ("kind", "fields"),
    [
        ("jobshop", {"step": "10", "quantity_done": 0}),
        ("jobshop", {"step": "20"}),
        ("extrusion", {"quantity_done": 0}),
        ("oven", {}),
        ("oven", {"quantity_done": 0}),
    ],
)
def test_the_planner_is_told_once_of_an_order_that_is_wholly_scrapped(published, kind, fields):
    floor, short = published(PLANTS[kind]), "job J is 100 short of the 100 ordered"
    floor.report(report("start", "J", "00:00"))
    assert short in warnings(floor.report(report("finish", "J", "05:00", scrap=100, **fields)))
    assert [(row["state"], row["short_quantity"]) for row in floor.get("progress")["items"]] == [("done", 100)]
    assert short in warnings(floor.get("outlook", at=at("06:00")))
    assert short in warnings(floor.plan(at("06:00")))
    assert short in warnings(floor.replan(at("06:00")))
    floor.publish()
    assert short not in warnings(floor.replan(at("07:00")))


@pytest.mark.parametrize(("kind", "part"), [("extrusion", {}), ("jobshop", {"step": "10"})])
@pytest.mark.parametrize("scrap", [10, 100])
def test_a_first_step_that_scraps_all_and_gives_no_count_is_doubted(published, kind, part, scrap):
    floor = published(PLANTS[kind])
    received = floor.report(report("finish", "J", "10:00", scrap=scrap, **part))
    for answer in (received, floor.replan(at("10:00"))):
        assert ("is taken to have made 100 good ones too" in warnings(answer)) == (scrap == 100)
