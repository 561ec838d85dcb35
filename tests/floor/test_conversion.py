"""A stored plant becomes a routing plant in the middle of its week, and goes on as its twin that stays does."""

import pytest

from plantsched.app.engine.registry import SHOPS
from plantsched.app.planning.schedule import Operation
from plantsched.app.planning.week import Inheritance
from plantsched.app.shops.jobshop import converting_plans
from tests.support.floor import at, report
from tests.support.service import ok, refused

LINES = {
    "kind": "extrusion",
    "machines": [{"id": "A"}, {"id": "B"}],
    "dies": [{"id": "D"}],
    "products": [{"id": "Pipe", "rates": {"A": 10, "B": 10}, "die": "D", "color": "grey"}],
    "jobs": [
        {"id": "a", "product": "Pipe", "quantity": 20, "due": at("04:00"), "pin": {"machine": "A"}},
        {"id": "b", "product": "Pipe", "quantity": 50, "due": at("09:00"), "pin": {"machine": "A"}},
        {"id": "c", "product": "Pipe", "quantity": 30, "due": at("23:00"), "color": "red", "pin": {"machine": "B"}},
    ],
}
ORDERS = [{"id": "a", "quantity": 2, "due": at("02:00")}, {"id": "b", "quantity": 5, "due": at("05:00")}]
OVEN = {
    "kind": "oven",
    "machines": [{"id": "A", "capacity": 2}],
    "jobs": [job | {"size": 1, "hours": 2} for job in ORDERS],
}
SIDES = {"length_mm": 100, "width_mm": 100, "height_mm": 100}
FURNACE = {
    "kind": "furnace",
    "objective": "weighted_tardiness",
    "families": [{"id": "F", "hours": 2}],
    "machines": [{"id": "A", "max_weight_kg": 9, **SIDES, "length_mm": 200}],
    "jobs": [job | {"family": "F", "weight_kg": 1, **SIDES} for job in ORDERS],
}


def convert(floor):
    return floor.client.post(f"{floor.path}/convert")


def work(schedule):
    return sorted((op["job"], op["machine"], op["start"], op["end"]) for op in schedule["operations"])


def under_way(floor_of, plant, progress="reported"):
    """Order a is finished, and b has begun."""
    floor = floor_of(plant | {"start": at("00:00"), "progress": progress})
    operations = floor.plan()["operations"]
    floor.publish()
    a, b = (next(op for op in operations if op["job"] == job) for job in "ab")
    a, b = ({"batch": op["batch"]} if "batch" in op else {} for op in (a, b))
    floor.report(report("start", "a", "00:00", **a), report("finish", "a", "02:00", **a))
    floor.report(report("start", "b", "02:00", **b))
    floor.replan(at("02:30"))
    floor.publish()
    return floor, b


@pytest.mark.parametrize("plant", [LINES, OVEN, FURNACE], ids=lambda one: one["kind"])
@pytest.mark.parametrize("progress", ["reported", "assumed"])
def test_it_keeps_its_records_reports_pins_and_plans(floor_of, plant, progress):
    (floor, load), (twin, _) = under_way(floor_of, plant, progress), under_way(floor_of, plant, progress)
    converted = ok(convert(floor))

    detached = [text.rpartition(": ")[2] for text in converted["warnings"]]  # the red order leaves its product's step
    assert (converted["plant"]["kind"], detached) == ("jobshop", ["c"] if plant is LINES else [])
    assert [(one["job"], one["step"]) for one in floor.get("reports")["items"]] == [
        (one["job"], "10") for one in twin.get("reports")["items"]
    ]
    assert (floor.get("jobs/a")["status"], floor.get("plan")["version"]) == ("done", 2)
    published = floor.get("plan/schedule")
    assert (published["kind"], work(published)) == ("jobshop", work(twin.get("plan/schedule")))
    for drawing in ("gantt", *published["drawings"]):
        assert floor.client.get(f"/v1/solves/{floor.get('plan')['solve']}/{drawing}.svg").status_code == 200
    replanned, twins = floor.replan(at("03:00")), twin.replan(at("03:00"))
    assert (work(replanned), len(replanned["warnings"])) == (work(twins), len(twins["warnings"]))

    for one in (floor, twin):
        one.report(report("finish", "b", "04:00", **load))
    assert work(floor.replan(at("04:00"))) == work(twin.replan(at("04:00")))
    day = {"from": "2027-01-04", "to": "2027-01-04"}
    assert floor.get("adherence", **day)["jobs"] == twin.get("adherence", **day)["jobs"]


def test_all_that_a_plan_inherits_of_operations_and_parts_is_converted():
    by_part = (dict[str, dict[str, float]], dict[str, dict[str, int]])
    fields = Inheritance[Operation].model_fields.items()
    named = {name for name, one in fields if "Operation" in str(one.annotation) or one.annotation in by_part}
    treated_apart = {"left_out", "replaced", "step_parts_ready"}  # no other kind has assemblies
    assert named == {*converting_plans._OPERATIONS, *converting_plans._BY_PART, *treated_apart}


def test_its_routings_can_then_grow(floor_of):
    floor, _ = under_way(floor_of, LINES)
    ok(convert(floor))
    ok(floor.client.put(f"{floor.path}/machines/Saw", json={}), 201)
    product = floor.get("products/Pipe")
    product["steps"].append({"id": "20", "rates": {"Saw": 50}})
    ok(floor.client.put(f"{floor.path}/products/Pipe", json=product))

    steps = [(op["step"], op["machine"]) for op in floor.replan(at("03:00"))["operations"] if op["job"] == "b"]
    assert steps == [("10", "A"), ("20", "Saw")]


@pytest.mark.parametrize("kind", ["jobshop", "paint", "weaving"])
def test_no_other_kind_is_converted(floor_of, kind):
    floor = floor_of(SHOPS[kind].example())
    refused(convert(floor), 409, "not_applicable")
    assert ok(floor.client.get(floor.path))["kind"] == kind
