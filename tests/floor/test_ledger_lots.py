"""An order that has several runs in one lot, or is cut while a lot is woven."""

import pytest

from tests.support.floor import at, report, steps_of
from tests.support.service import ok

FIRST, FURTHER = "L-1", "L-1 (2)"


@pytest.fixture(params=["assumed", "reported"])
def running(floor_of, request):
    """Six pieces of an hour each, begun at 02:00 in a lot that holds ten."""
    floor = floor_of(
        {
            "kind": "weaving",
            "start": at("00:00"),
            "meta": {"plan_start": at("00:00")},  # so that a change of quantity is dated among the reports
            "progress": request.param,
            "setup_hours": {"new_lot": 1, "new_article": 2},
            "articles": [{"id": "X", "hours_per_piece": 1, "width_cm": 100, "max_lot": 10}],
            "machines": [{"id": "L", "width_cm": 200}],
            "jobs": [{"id": "J", "article": "X", "pieces": 6}],
        }
    )
    floor.publish()
    floor.report(report("start", "J", "02:00", lot=FIRST))
    return floor


def order(floor, pieces, clock="03:00"):
    ok(floor.client.patch(f"{floor.path}/jobs/J", json={"pieces": pieces}))
    schedule = floor.replan(at(clock))
    floor.publish()
    return schedule


def pieces_left(floor, clock):
    return sum(op["pieces"] for op in floor.replan(at(clock))["operations"] if op["end_hours"] > 0)


def test_each_run_of_an_order_in_a_lot_has_its_own_name_and_no_setup(running):
    schedule = order(running, 8)
    assert [(op["lot"], op["run"], op["end_hours"]) for op in schedule["operations"]] == [(FIRST, 1, 5), (FIRST, 2, 7)]
    assert [(lot["id"], lot["pieces"]) for lot in schedule["lots"]] == [(FIRST, 8)]
    assert running.get("outlook", at=at("04:00"))["jobs"][0]["slip_hours"] == 0
    schedule = order(running, 9, "08:30")
    assert len({(op["lot"], op["run"]) for op in schedule["operations"]}) == len(schedule["operations"])


@pytest.mark.parametrize("second", [FURTHER, FIRST])
@pytest.mark.parametrize(
    ("said", "then", "left"), [({}, {}, 0), ({"quantity_done": 4, "scrap": 2}, {"quantity_done": 6}, 2)]
)
def test_two_runs_in_a_lot_count_apart(running, second, said, then, left):
    order(running, 8)
    running.report(
        report("finish", "J", "08:00", lot=FIRST, **said),
        report("start", "J", "08:00", lot=second),
        report("finish", "J", "10:00", lot=second, **then),
    )
    assert running.get("jobs/J")["quantity_done"] == 8 - left
    assert not left or pieces_left(running, "10:00") == left


def test_a_finish_that_comes_twice_is_not_the_next_runs(running):
    order(running, 8)
    running.report(report("finish", "J", "08:00", lot=FIRST), report("finish", "J", "08:05", lot=FIRST))
    assert running.get("jobs/J")["quantity_done"] == 6


def test_one_total_for_both_runs_leaves_the_scrap_to_make(running):
    order(running, 8)
    running.report(report("finish", "J", "10:00", lot=FIRST, quantity_done=6, scrap=2))
    assert pieces_left(running, "10:00") == 2


@pytest.mark.parametrize(("pieces", "scrap", "left"), [(4, 1, 1), (6, 0, 2)])
def test_a_lot_of_an_order_that_is_cut_ends_where_the_plan_has_it(running, pieces, scrap, left):
    order(running, 4)
    assert steps_of(running, "J") == {FIRST: ("running", 4, 0, 0)}
    ok(running.client.patch(f"{running.path}/jobs/J", json={"pieces": pieces}))
    running.report(report("finish", "J", "06:00", lot=FIRST, scrap=scrap))
    assert steps_of(running, "J") == {FIRST: ("done", 4, 4 - scrap, scrap), None: ("waiting", left, 0, 0)}


def test_a_paused_lot_that_is_resumed_under_its_name_takes_the_place_of_its_planned_rest(running):
    running.report(report("pause", "J", "04:00", lot=FIRST, quantity_done=2))
    running.replan(at("05:00"))
    running.publish()
    running.report(
        report("start", "J", "05:00", lot=FIRST), report("progress", "J", "07:00", lot=FIRST, quantity_done=4)
    )
    lines = running.get("plan/run-lists")["run_lists"][0]["lines"]

    assert [line["left"] for line in lines if line["type"] == "run" and line["state"] != "done"] == [2]
    assert pieces_left(running, "07:00") == 4
    running.report(report("finish", "J", "09:00", lot=FIRST))
    assert ok(running.client.get(f"{running.path}/jobs/J"))["status"] == "done"


@pytest.fixture
def looms(floor_of):
    """Twenty pieces of an hour each, in two lots."""
    floor = floor_of(
        {
            "kind": "weaving",
            "start": at("07:00"),
            "progress": "reported",
            "setup_hours": {"new_lot": 0, "new_article": 0},
            "articles": [{"id": "X", "hours_per_piece": 1, "width_cm": 100, "max_lot": 10}],
            "machines": [{"id": loom, "width_cm": 200} for loom in "KL"],
            "jobs": [{"id": "J", "article": "X", "pieces": 20, "due": at("17:00")}],
        }
    )
    floor.publish()
    return floor


@pytest.mark.parametrize("totals", [[("L", 10)], [("L", 5)], [("K", 8), ("L", 10)]])
def test_a_total_is_shared_among_the_looms_that_are_running(looms, totals):
    """At noon each loom has five pieces. The paused one gives the order's total, or leaves the other's out."""
    floor = looms
    floor.report(*(report("start", "J", "07:00", lot=f"{loom}-1") for loom in "KL"))
    for loom, total in totals:
        event, clock = ("pause", "12:00") if loom == "L" else ("progress", "11:00")
        floor.report(report(event, "J", clock, lot=f"{loom}-1", quantity_done=total))
    floor.report(report("finish", "J", "17:00", lot="K-1"))

    assert pieces_left(floor, "17:00") == 5


@pytest.mark.parametrize(("event", "clock", "total"), [("progress", "13:00", 10), ("finish", "17:00", 18)])
def test_a_lot_that_gains_by_another_looms_total_has_its_rest_timed_from_then(looms, event, clock, total):
    looms.report(report("start", "J", "07:00", lot="K-1"), report("start", "J", "09:00", lot="L-1"))
    looms.report(report(event, "J", clock, lot="K-1", quantity_done=total))

    outlook = looms.get("outlook", at=at(clock))

    assert ([job["late_hours"] for job in outlook["jobs"]], outlook["warnings"]) == ([2], [])


@pytest.mark.parametrize("clock", ["16:59", "17:00"])
def test_a_total_that_arrives_after_another_looms_finish_is_shared_with_that_loom(looms, clock):
    looms.report(report("start", "J", "07:00", lot="K-1"), report("start", "J", "12:00", lot="L-1"))
    looms.report(report("finish", "J", "17:00", lot="K-1", quantity_done=15))
    looms.report(report("progress", "J", clock, lot="L-1", quantity_done=15))

    steps = looms.get("progress")["items"][0]["steps"]

    assert {step["step"]: step["good"] for step in steps} == {"K-1": 10, "L-1": 5}


def goods(floor):
    return {step["step"]: step["good"] for step in floor.get("progress")["items"][0]["steps"] if step["step"]}


@pytest.mark.parametrize("in_one_request", [False, True])
def test_a_loom_that_is_down_gets_no_part_of_a_total(looms, in_one_request):
    down = {"event": "down", "machine": "K", "at": at("07:05"), "until": at("20:00")}
    earlier = [*(report("start", "J", "07:00", lot=f"{loom}-1") for loom in "KL"), down]
    count = report("progress", "J", "11:00", lot="L-1", quantity_done=7)
    for request in [[*earlier, count]] if in_one_request else [earlier, [count]]:
        looms.report(*request)

    assert goods(looms) == {"K-1": 0, "L-1": 7}


def test_a_lot_that_is_resumed_adds_to_what_it_had_woven(looms):
    looms.report(report("start", "J", "07:00", lot="K-1"), report("pause", "J", "11:00", lot="K-1", quantity_done=4))
    looms.report(report("start", "J", "12:00", lot="K-1"), report("start", "J", "15:00", lot="L-1"))
    looms.report(report("progress", "J", "16:00", lot="K-1", quantity_done=9))

    assert goods(looms) == {"K-1": 8, "L-1": 1}
