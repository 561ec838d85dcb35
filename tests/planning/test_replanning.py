"""Replanning from a previous schedule. Hours in a replan count from its own start."""

from datetime import datetime, timedelta

import pytest

from plantsched.app.planning.faults import InvalidInput
from tests.support.extrusion import MONDAY, job, planned, plant, shift

both_methods = pytest.mark.parametrize("method", ["auto", "exact"])


def at(hours):
    return (datetime.fromisoformat(MONDAY) + timedelta(hours=hours)).isoformat()


def stop(start, end):
    return {"downtime": [{"start": at(start), "end": at(end)}]}


def line(*jobs, now=0, **fields):
    """Every first job and change of material takes an hour."""
    return plant(*jobs, **{"minutes": {"first": 60, "material": 60}, "start": at(now)} | fields)


# Monday's plan: changeover 0-1, `a` 1-5, changeover 5-6, `b` 6-8.
A, B = job("a", 4, material="m", due=at(5), priority=9), job("b", 2, material="n", due=at(8))
RUSH = job("rush", 1, material="m", due=at(0), priority=99)


@pytest.fixture(scope="module")
def monday():
    return planned(line(A, B))


@both_methods
def test_running_work_is_neither_moved_nor_repeated(method, monday):
    result = planned(line(A, B, RUSH, now=3), method, monday)
    assert (result.op("a").start, result.op("a").end) == (monday.op("a").start, monday.op("a").end)
    assert (result.hours("a"), result.hours("rush"), result.hours("b")) == ((-2, 2), (2, 3), (4, 6))
    assert [op.frozen for op in result.schedule.operations] == [True, False, False]


@both_methods
def test_a_changeover_under_way_is_not_done_twice(method, monday):
    result = planned(line(A, B, RUSH, now=5.5), method, monday)
    assert (result.setups("b"), result.hours("b"), result.op("b").frozen) == ([(-0.5, 0.5)], (0.5, 2.5), True)
    assert (result.setups("rush"), result.hours("rush")) == ([(2.5, 3.5)], (3.5, 4.5))


@both_methods
def test_a_changeover_under_way_keeps_its_setter(method):
    first = planned(line(A, changeover_crews=1))
    result = planned(line(A, RUSH | {"hours": {"B": 1}}, now=0.25, changeover_crews=1), method, first)
    assert result.setups() == [(-0.25, 0.75), (0.75, 1.75)]


@both_methods
@pytest.mark.parametrize(("freeze_hours", "rush_starts"), [(0, 2), (2, 2), (2.01, 6)])
def test_work_that_begins_within_the_frozen_window_stays(method, monday, freeze_hours, rush_starts):
    assert planned(line(A, B, RUSH, now=3), method, monday, freeze_hours).hours("rush")[0] == rush_starts


@both_methods
def test_once_their_pins_are_lifted_jobs_move_up_but_keep_their_order_even_to_save_a_changeover(method):
    jobs = [job(name, 2, "AB", material=material) for name, material in zip("abcd", "mnmn", strict=True)]
    wasteful = [one | {"pin": {"machine": "A", "start": 5 + 4 * index}} for index, one in enumerate(jobs)]
    first = planned(line(*wasteful))
    result = planned(line(*jobs, now=1), method, first)
    assert [(op.job, op.machine) for op in result.schedule.operations] == [(name, "A") for name in "abcd"]
    assert result.hours("a") == (1, 3)  # after its changeover


@both_methods
def test_a_rush_order_moves_as_few_jobs_as_it_must(method):
    jobs = [job(name, 2) for name in "abcd"]
    first = planned(plant(*jobs))
    result = planned(plant(*jobs, job("rush", 2, due=2)), method, first, steadiness=0)
    assert (result.value, sum(result.hours(name) != first.hours(name) for name in "abcd")) == (0, 1)


@both_methods
@pytest.mark.parametrize("now", [2, 3, 4, 5.5])
def test_a_breakdown_pauses_the_running_job_and_pushes_the_rest_back(method, monday, now):
    result = planned(line(A, B, now=now, machines={"A": stop(3, 6)}), method, monday)
    assert result.segments("a") == [(1 - now, 3 - now), (6 - now, 8 - now)]
    assert result.hours("b") == (9 - now, 11 - now)
    assert "job a pauses while A is closed" in result.schedule.warnings[0]


@both_methods
@pytest.mark.parametrize("pin", [None, {"machine": "A", "start": at(1)}])
def test_a_breakdown_makes_a_job_that_may_not_pause_start_again_on_the_line_as_it_was_set_up(method, pin):
    first = planned(line(A | {"pin": pin}, pausable=False))
    result = planned(line(A | {"pin": pin}, now=3, pausable=False, machines={"A": stop(3, 6)}), method, first)
    assert (result.hours("a"), result.op("a").frozen, result.setups()) == ((3, 7), False, [])
    assert "job a was frozen, but is planned again" in result.schedule.warnings[0]


@both_methods
def test_a_breakdown_pauses_a_changeover_under_way(method, monday):
    result = planned(line(A, B, now=5.5, machines={"A": stop(5.5, 7)}), method, monday)
    assert (result.setups("b"), result.hours("b")) == ([(-0.5, 2)], (2, 4))


@both_methods
def test_a_breakdown_of_the_co_extruder_pauses_the_job(method):
    both = job("a", 4, co_machines=["B"])
    result = planned(plant(both, start=at(1), machines={"B": stop(1, 2)}), method, planned(plant(both)))
    assert result.segments("a") == [(-1, 0), (1, 4)]
    assert "B" in result.schedule.warnings[0]


@both_methods
@pytest.mark.parametrize(("now", "freeze_hours"), [(2, 9), (4.5, 0)], ids=["frozen", "changeover under way"])
def test_a_job_that_waits_for_the_die_of_a_broken_line_is_planned_again(method, now, freeze_hours):
    jobs = A | {"die": "D"}, job("b", 2, "B", die="D", due=at(7))
    first = planned(line(*jobs))
    result = planned(line(*jobs, now=now, machines={"A": stop(now, now + 3)}), method, first, freeze_hours)
    assert (result.hours("a")[1], result.hours("b")) == (8 - now, (8 - now, 10 - now))


@both_methods
@pytest.mark.parametrize("gone", [[], [A | {"status": "done"}], [A | {"status": "on_hold"}]])
def test_a_running_order_that_is_deleted_done_or_held_frees_its_line_and_leaves_its_material(method, monday, gone):
    result = planned(line(*gone, B, RUSH, now=3), method, monday)
    assert [op.job for op in result.schedule.operations] == ["rush", "b"]
    assert (result.setups("rush"), result.hours("rush")) == ([], (0, 1))


@both_methods
def test_a_frozen_job_whose_forerunner_is_deleted_stays_if_its_changeover_still_fits(method, monday):
    result = planned(line(B), method, monday, freeze_hours=24)
    assert (result.hours("b"), result.op("b").frozen) == ((6, 8), True)


@both_methods
def test_a_deleted_machine_gives_its_work_back(method):
    first = planned(plant({"id": "a", "hours": {"A": 2, "B": 3}, "due": at(0)}))
    result = planned(plant(job("a", 3, "B"), start=at(1)), method, first)
    assert (result.op("a").machine, result.hours("a")) == ("B", (0, 3))
    assert "job a was frozen, but is planned again" in result.schedule.warnings[0]


def test_a_die_from_a_deleted_machine_is_at_hand():
    first = planned(plant({"id": "a", "hours": {"A": 2, "B": 3}, "due": at(0), "die": "D"}, minutes={"die": 60}))
    assert planned(plant(job("a", 3, "B", die="D"), minutes={"die": 60}, start=at(1)), previous=first).hours("a") == (
        0,
        3,
    )


def test_the_move_of_a_mounted_die_does_not_begin_anew_with_each_replan():
    problem = plant(job("a", die="D", due=at(0)), machines={"B": {"mounted": {"die": "D"}}}, minutes={"die": 60})
    result = planned(problem)
    for now in (0.25, 0.5):
        result = planned(problem | {"start": at(now)}, previous=result)
        assert result.op("a").start == at(1) + "+00:00"


@pytest.mark.parametrize(("stays", "tasks"), [(True, ["first", "die"]), (False, ["co_die"])])
def test_a_line_that_is_set_up_early_counts_on_a_co_die_only_while_its_forerunner_stays(stays, tasks):
    both = job("both", 1, co_machines=["B"], co_die="C", due=at(0))
    forerunner = job("forerunner", 1, "B", die="C", pin={"machine": "B", "start": at(5)})
    fields = {"machines": {"A": stop(1, 6), "B": {"mounted": {}}}, "minutes": {"first": 60, "co_die": 60, "die": 60}}
    first = planned(plant(both, forerunner, **fields))
    assert (first.setups("both"), first.hours("both")) == ([(0, 1)], (6, 7))

    result = planned(plant(both, *[forerunner] * stays, **fields, start=at(1.5)), previous=first)
    assert [task.what for setup in result.schedule.setups for task in setup.tasks] == tasks
    assert result.op("both").frozen == stays


def test_lines_remember_what_they_hold_through_replans_with_nothing_left_to_run(monday):
    tuesday = planned(line(now=24, machines={"A": {}}), previous=monday)
    wednesday = planned(line(job("c", material="n"), now=48), previous=tuesday)
    assert (wednesday.setups(), wednesday.hours("c")) == ([], (0, 1))


def test_finished_work_that_nobody_has_marked_done_is_not_run_again(monday):
    result = planned(line(A, B, now=24), previous=monday)
    assert (result.hours("a"), result.hours("b"), result.schedule.objective.optimal) == ((-23, -19), (-18, -16), True)


def test_new_shifts_do_not_rewrite_the_past(monday):
    result = planned(line(A, B, now=3, shifts=[shift("04:00", "20:00")]), previous=monday)
    assert result.segments("a") == [(-2, 0), (1, 3)]


def test_a_changed_order_is_lengthened_if_it_has_started_and_else_planned_again(monday):
    result = planned(line(A | {"hours": {"A": 9}}, B | {"hours": {"A": 3}}, now=3), "auto", monday, freeze_hours=24)
    assert (result.hours("a"), result.hours("b"), result.op("b").frozen) == ((-2, 7), (8, 11), False)
    assert [warning[:17] for warning in result.schedule.warnings] == ["job a has changed", "job b was frozen,"]


def test_a_new_pin_moves_frozen_work_that_has_not_begun(monday):
    result = planned(line(A, B | {"pin": {"machine": "A", "start": at(20)}}, now=3), "auto", monday, freeze_hours=24)
    assert result.hours("b") == (17, 19)


def test_a_pin_on_top_of_running_work_is_refused(monday):
    with pytest.raises(InvalidInput, match=r"job b is pinned .* frozen job a has machine A"):
        planned(line(A, B | {"pin": {"machine": "A", "start": at(4)}}, now=3), previous=monday)


def test_a_replan_cannot_start_before_the_previous_plan(monday):
    with pytest.raises(InvalidInput, match="give a later start"):
        planned(line(A, B, now=-1), previous=monday)


@pytest.mark.parametrize(
    "opened",
    [{"overtime": [{"start": "2027-01-04T08:00", "end": "2027-01-04T16:00"}]}, {"shifts": [shift("00:00", "16:00")]}],
)
def test_running_work_goes_on_into_time_that_has_been_opened(opened):
    problem = plant(job("J", 10), shifts=[shift("00:00", "08:00")])

    assert planned(problem | opened | {"start": "2027-01-04T04:00"}, previous=planned(problem)).hours("J") == (-4, 6)


def test_a_run_follows_its_changeover_when_the_crew_stays_on():
    crew = {"id": "Setter", "shifts": [shift("00:00", "02:00")]}
    problem = plant(job("J", 4), minutes={"first": 180}, crews=[crew], objective="makespan")
    longer = {"crews": [crew | {"overtime": [{"start": "2027-01-04T02:00", "end": "2027-01-04T04:00"}]}]}

    assert planned(problem | longer | {"start": "2027-01-04T01:00"}, previous=planned(problem)).hours("J") == (2, 6)


@pytest.mark.parametrize(
    ("change", "machine", "start"),
    [
        ({}, "A", 1),
        ({"release": "2027-01-04T09:00"}, "A", 8),
        ({"pin": {"machine": "A", "start": "2027-01-04T07:00"}}, "A", 6),
        ({"hours": {"B": 2}}, "B", 2),
        ({"color": "blue"}, "A", 2),
    ],
)
def test_work_that_is_only_being_set_up_follows_its_new_record(change, machine, start):
    def problem(**fields):
        return plant(
            job("J", 2, color="red") | fields, minutes={"first": 120}, machines={"A": {}, "B": {}}, objective="makespan"
        )

    result = planned(problem(**change) | {"start": "2027-01-04T01:00"}, previous=planned(problem()))

    assert (result.op("J").machine, result.op("J").start_hours) == (machine, start)
    assert any("planned again" in warning for warning in result.schedule.warnings) == bool(change)
