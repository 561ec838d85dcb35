"""Lots, loads and steps that are only assumed to have run, as quantities change and replans follow each other."""

import pytest

from tests.floor.test_changes_under_begun_work import change, warnings
from tests.support.floor import at, report

LINES = {"rates": {"A": 100, "B": 100}, "split_into": 2}
IN_LOADS = {"hours": {"O": 3}, "size_each": 1}


def rehearsal(kind, quantity, **order):
    names = {"extrusion": "AB", "oven": "O", "jobshop": "ABCO"}[kind]
    machines = [{"id": name} | ({"capacity": 40} if name == "O" else {}) for name in names]
    fields = {"start": at("00:00"), "meta": {"plan_start": at("00:00")}, "progress": "assumed"}
    jobs = [{"id": "J", "quantity": quantity, "due": at("01:00"), **order}]
    return {"kind": kind, "machines": machines, "jobs": jobs, **fields}


def split_order(kind):
    return rehearsal(kind, 1200, **(LINES if kind == "extrusion" else {"steps": [{"id": "1", **LINES}]}))


def three_loads(kind):
    return rehearsal(kind, 100, **({"size": 1, "hours": 3} if kind == "oven" else {"steps": [{"id": "1", **IN_LOADS}]}))


def runs_to_come(schedule, field):
    """Each with its units and its hours."""
    ahead = (op for op in schedule["operations"] if op["end_hours"] > 0)
    return sorted((op[field], op["quantity"], round(op["end_hours"] - op["start_hours"], 2)) for op in ahead)


def of_a_load(event, name, clock):
    return {"event": event, "batch": name, "at": at(clock)}


@pytest.mark.parametrize("kind", ["extrusion", "jobshop"])
@pytest.mark.parametrize(("is_finished", "first_lot"), [(True, ("1", 200, 2)), (False, ("1", 800, 8))])
def test_a_lot_that_is_assumed_to_be_under_way_grows_with_its_order(floor_of, kind, is_finished, first_lot):
    floor = floor_of(split_order(kind))
    floor.publish()
    if is_finished:
        step = {"step": "1"} if kind == "jobshop" else {}
        floor.report(report("finish", "J", "04:45", lot="1", quantity_done=600, **step))
    change(floor, "jobs/J", quantity=1600)
    for clock in ("05:45", "05:50"):
        assert runs_to_come(floor.replan(at(clock)), "lot") == [first_lot, ("2", 800, 8)]
        floor.publish()


def test_a_lot_that_is_assumed_to_be_under_way_gives_up_the_surplus_of_another(floor_of):
    floor = floor_of(split_order("extrusion"))
    floor.publish()
    floor.report(report("finish", "J", "04:00", lot="1", quantity_done=700))
    for clock in ("04:00", "04:05"):
        assert runs_to_come(floor.replan(at(clock)), "lot") == [("2", 500, 5)]
        floor.publish()


@pytest.mark.parametrize(("quantity", "left"), [(1000, 300), (700, 0)])
def test_a_cut_comes_off_a_paused_lot_if_the_other_is_assumed_to_be_made(floor_of, quantity, left):
    floor = floor_of(split_order("jobshop"))
    floor.publish()
    lot = {"step": "1", "lot": "2"}
    floor.report(report("start", "J", "00:00", **lot), report("pause", "J", "01:00", quantity_done=100, **lot))
    change(floor, "jobs/J", quantity=quantity)
    for clock in ("07:00", "07:05"):
        assert sum(units for _, units, _ in runs_to_come(floor.replan(at(clock)), "lot")) == pytest.approx(
            left, abs=1e-3
        )
        floor.publish()


def test_a_larger_order_does_not_lengthen_a_step_that_is_given_no_more(floor_of):
    floor = floor_of(
        rehearsal("jobshop", 100, steps=[{"id": "1", "rates": {"A": 50}}, {"id": "2", "rates": {"B": 10}}])
    )
    floor.publish()
    floor.report(report("finish", "J", "02:00", step="1", quantity_done=50))
    floor.replan(at("02:00"))
    floor.publish()
    change(floor, "jobs/J", quantity=200)
    assert floor.replan(at("03:00"))["jobs"][0]["end_hours"] == 4


@pytest.mark.parametrize("kind", ["oven", "jobshop"])
def test_the_rest_of_a_paused_load_is_baked_once(floor_of, kind):
    floor = floor_of(three_loads(kind))
    floor.publish()
    floor.report(of_a_load("start", "B1", "00:00"), of_a_load("finish", "B1", "03:00"))
    floor.report(of_a_load("start", "B2", "03:00"), of_a_load("pause", "B2", "04:00"))
    assert len(runs_to_come(floor.replan(at("04:00")), "batch")) == 2
    for clock in ("11:00", "11:05", "11:10", "20:00"):
        floor.publish()
        assert runs_to_come(floor.replan(at(clock)), "batch") == []


@pytest.mark.parametrize("kind", ["oven", "jobshop"])
@pytest.mark.parametrize(("now", "is_restored"), [("05:05", True), ("08:00", False)])
def test_a_load_that_a_mistaken_breakdown_has_undone_is_assumed_again(floor_of, kind, now, is_restored):
    """By 08:00 the floor has put the load in again."""
    floor = floor_of(three_loads(kind))
    floor.publish()
    floor.replan(at("04:00"))
    floor.publish()
    floor.report({"event": "down", "machine": "O", "at": at("04:30"), "until": at("07:00"), "id": "slip"})
    floor.replan(at("05:00"))
    floor.publish()
    assert floor.client.delete(f"{floor.path}/reports/slip").status_code == 204

    schedule = floor.replan(at(now))

    assert schedule["jobs"][0]["end"].startswith(at("09:00" if is_restored else "13:00"))
    assert sum(op["quantity"] for op in schedule["operations"]) == 100
    assert ("reports were taken back" in warnings(schedule)) != is_restored


@pytest.mark.parametrize(
    ("milling", "run"), [({"rates": {"B": 10}}, {}), (LINES, {"lot": "1"}), (IN_LOADS, {"batch": "B1"})]
)
def test_a_missed_scan_is_doubted_once_its_order_has_grown(floor_of, milling, run):
    floor = floor_of(rehearsal("jobshop", 100, steps=[{"id": "saw", "rates": {"C": 25}}, {"id": "mill", **milling}]))
    floor.publish()
    floor.report(report("start", "J", "04:00", step="mill", **run))
    assert "were ordered" not in warnings(floor.replan(at("04:10")))
    floor.publish()
    change(floor, "jobs/J", quantity=200)

    doubt = "step saw of job J has no report, and a later one began when 100 were ordered; it is taken to have made 200"
    assert doubt in warnings(floor.replan(at("04:20")))

    floor.report(report("pause", "J", "04:20", step="saw", quantity_done=100))
    schedule = floor.replan(at("04:20"))
    assert [op["end_hours"] for op in schedule["operations"] if op["step"] == "saw"][-1] == 4
    assert "were ordered" not in warnings(schedule)


def test_an_order_that_is_short_already_is_not_said_to_become_so(floor_of):
    steps = [{"id": "1", "rates": {"A": 25}}, {"id": "2", "rates": {"B": 25}, "yield": 0.8}]
    floor = floor_of(rehearsal("jobshop", 100, steps=steps))
    floor.publish()
    floor.report(report("finish", "J", "05:00", step="1", quantity_done=125), report("start", "J", "05:00", step="2"))
    floor.report(report("progress", "J", "07:00", step="2", quantity_done=20, scrap=30))
    said = warnings(floor.replan(at("07:00")))
    assert "is 5 short" in said
    assert "any more scrap adds to what the order is short" in said
