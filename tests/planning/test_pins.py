"""Pins: what they fix, and how a clash between them is told."""

import pytest

from plantsched.app.engine.intake import read_problem
from plantsched.app.engine.solving import solve
from plantsched.app.planning.faults import Infeasible
from plantsched.app.planning.options import Options
from tests.support.extrusion import faults_of, job, planned, plant, shift

both_methods = pytest.mark.parametrize("method", ["auto", "exact"])


def pinned(name, machine, start, hours=2, **fields):
    return job(name, hours, machine, pin={"machine": machine, "start": start}, **fields)


@both_methods
def test_a_pin_fixes_the_machine_though_another_is_quicker(method):
    result = planned(plant({"id": "a", "hours": {"A": 1, "B": 5}, "due": 0, "pin": {"machine": "B"}}), method)
    assert (result.op("a").machine, result.hours("a"), result.op("a").pinned) == ("B", (0, 5), True)


@both_methods
def test_jobs_flow_around_a_pinned_start_and_before_it_where_they_fit_with_its_changeover(method):
    jobs = pinned("pin", "A", 5, material="m"), job("fits", 4, due=0), job("too long", 4.5, due=0, priority=9)
    result = planned(plant(*jobs, minutes={"material": 60}), method)
    assert (result.hours("fits"), result.hours("pin"), result.hours("too long")) == ((0, 4), (5, 7), (8, 12.5))


@pytest.mark.parametrize(
    ("jobs", "fields", "scarce"),
    [
        ([pinned("P1", "A", 3, die="D"), pinned("P2", "B", 3, die="D")], {}, "die D"),
        ([pinned("P1", "A", 3, die="D"), pinned("P2", "B", 5, die="D")], {"minutes": {"die": 45}}, "die D"),
        ([pinned("P1", "A", 3, die="D"), pinned("P2", "B", 4, co_machines=["X"], co_die="D")], {}, "die D"),
        ([pinned("P1", "A", 3), pinned("P2", "A", 4)], {}, "machine A"),
        ([pinned("P1", "A", 3, color="r"), pinned("P2", "A", 5)], {"minutes": {"color": 30}}, "machine A"),
        ([pinned("P1", "A", 3, co_machines=["X"]), pinned("P2", "B", 4, co_machines=["X"])], {}, "machine X"),
        ([pinned("P1", "A", 1), pinned("P2", "B", 1)], {"minutes": {"first": 60}, "changeover_crews": 1}, "crew"),
    ],
)
def test_pins_that_cannot_both_hold_name_both_jobs_and_what_they_compete_for(jobs, fields, scarce):
    ((pointer, detail),) = faults_of(plant(*jobs, **fields)).items()
    assert pointer == "/jobs/1/pin/start"
    assert all(word in detail for word in ("P1", "P2", scarce))


def test_a_second_copy_or_co_extruder_lets_both_pins_hold():
    jobs = [pinned(name, line, 3, die="D", co_machines=["X", "Y"]) for name, line in (("P1", "A"), ("P2", "B"))]
    result = planned(plant(*jobs, dies={"D": {"copies": 2}}))
    assert {result.op("P1").co_machine, result.op("P2").co_machine} == {"X", "Y"}


@both_methods
def test_a_clash_too_deep_to_see_at_submission_ends_as_infeasible(method):
    jobs = [pinned(f"P{line}", line, 3, co_machines=["X", "Y", "Z"]) for line in "ABCD"]
    with pytest.raises(Infeasible, match="compete for time on machines X, Y and Z") as caught:
        planned(plant(*jobs, pinned("bystander", "A", 9)), method, max_evaluations=200_000)
    assert caught.value.jobs == ["PA", "PB", "PC", "PD"]


@both_methods
def test_a_pin_holds_if_a_job_before_it_shortens_its_changeover(method):
    problem = plant(pinned("pin", "A", 1, product="P"), job("bridge", 1, product="Q"), minutes={"first": 600})
    problem["changeovers"]["first_by_product"] = {"Q": 0}
    assert planned(problem, method).hours("bridge") == (0, 1)


@both_methods
def test_a_pin_holds_if_a_job_on_its_co_extruder_leaves_the_co_die_there(method):
    jobs = pinned("pin", "A", 2, co_machines=["B"], co_die="C"), job("helper", 1, "B", die="C")
    problem = plant(*jobs, machines={"B": {"mounted": {}}}, minutes={"first": 120, "co_die": 60})
    assert planned(problem, method).hours("helper") == (0, 1)


@pytest.mark.parametrize(
    ("one", "fields", "words"),
    [
        (pinned("a", "A", -1), {}, "before the plan's start"),
        (pinned("a", "A", 1, release=2), {}, "before its release"),
        (pinned("a", "A", 1), {"downtime": [{"start": 0, "end": 2, "reason": "audit"}]}, "A is closed (audit)"),
        (pinned("a", "A", 7, pausable=False), {"shifts": [shift("00:00", "08:00")]}, "may not pause"),
        (pinned("a", "A", 1), {"minutes": {"first": 75}}, "changeover of 1.25 h"),
        (pinned("a", "A", "2060-01-01"), {}, "beyond the horizon"),
    ],
)
def test_a_pin_that_cannot_hold_by_itself_says_why(one, fields, words):
    assert words in faults_of(plant(one, **fields))["/jobs/0/pin/start"]


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("fields", [{}, {"changeover_crews": 1}, {"objective": "makespan"}])
def test_a_plan_with_every_job_pinned_is_proved_without_a_search(threads, fields):
    jobs = [pinned(f"J{n}", "AB"[n % 2], 2 + 2 * n, due=0, material=str(n)) for n in range(60)]
    week, seen = read_problem(plant(*jobs, minutes={"material": 30}, **fields)), []

    def watcher(progress, result):
        seen.append(progress)
        return progress.elapsed_seconds > 60

    schedule = solve(week, Options(time_limit_seconds=3600, threads=threads), watcher).schedule
    assert schedule.objective.optimal
    assert [op.start_hours for op in schedule.operations] == [2 + 2 * n for n in range(60)]
    assert seen[-1].evaluations <= 1_000
