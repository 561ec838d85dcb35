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
