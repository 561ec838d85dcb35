"""Going on from an earlier schedule. In it, A gets red from 4 to 6, dries, and gets blue from 9 to 10."""

import pytest

from benchmarks.cases.paint import generate
from plantsched.app.planning.faults import Infeasible
from tests.shops.paint.weeks import at, job, line, plan

A = job("A", 10, ("red", 2), ("blue", 1))


@pytest.fixture(scope="module")
def first():
    return plan(line(A, drying_hours=3, color_change_minutes=60))


def test_a_running_coat_stays_and_its_next_one_waits_until_it_is_dry(first):
    again = first.replan(5)
    assert again.starts == {("A", 1): -1, ("A", 2): 4}
    assert [op.frozen for op in again.schedule.operations] == [True, False]
    assert again.front == [(1, 0)]


def test_a_change_under_way_is_not_done_twice(first):
    again = first.replan(8.5, jobs=[A, job("B", 20, ("blue", 1))])
    assert [(setup.start_hours, setup.frozen) for setup in again.schedule.setups] == [(-0.5, True)]
    assert again.front == [(1, 0)]


@pytest.mark.parametrize(("hours", "changes"), [(7, 1), (8.5, 1), (12, 0)])
def test_the_line_holds_the_colour_that_a_deleted_job_left(first, hours, changes):
    assert first.replan(hours, jobs=[job("B", 20, ("blue", 1))]).front == [(changes, 0)]


def test_a_coat_that_a_breakdown_hits_is_painted_again_with_the_frozen_coat_after_it(first):
    again = first.replan(5, 24, jobs=[A | {"due": at(30)}], downtime=[{"start": at(5), "end": at(7)}])
    assert again.starts == {("A", 1): 19, ("A", 2): 24}
    assert len(again.schedule.warnings) == 2


def test_a_breakdown_that_makes_a_date_impossible_names_the_job(first):
    with pytest.raises(Infeasible, match="job A"):
        first.replan(7, downtime=[{"start": at(8), "end": at(11)}])


def test_with_nothing_changed_the_previous_plan_is_a_point_that_moves_no_job():
    before = plan(generate(9, 3) | {"start": at(0)}, effort=10**7)
    unmoved = [point for point in before.replan(0).schedule.alternatives if point.moved_jobs == 0]
    assert [point.inventory for point in unmoved] == [before.schedule.objective.value]


@pytest.mark.parametrize("first_goes", ["X", "Y"])
def test_a_rush_order_leaves_equal_jobs_as_they_were(first_goes):
    twins = [job(name, 10, ("red", 2)) for name in "XY"]
    before = plan(line(*(twin | {"release": at(8 * (twin["id"] != first_goes))} for twin in twins)))
    after = before.replan(0, jobs=[*twins, job("rush", 30, ("red", 1))])
    assert after.starts == before.starts | {("rush", 1): 29}
