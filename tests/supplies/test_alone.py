"""What a late order is told about the frozen work, and pins that clash through people. Plans start Monday at 06:00."""

import random

import pytest

from plantsched.app.engine.registry import SHOPS
from plantsched.app.model.loads import Share
from plantsched.app.model.timeline import Timeline, Work
from plantsched.app.planning.faults import InvalidInput
from tests.shops.jobshop import plants as routings
from tests.shops.jobshop.plants import order, step
from tests.supplies.days import START, crew, dated_plant, hour, plan, plant_of, week_at
from tests.supplies.test_random_days import unpinned
from tests.supplies.test_replanning import reported

both_kinds = pytest.mark.parametrize("kind", ["extrusion", "jobshop"])
SETS, BOTH = ("setup",), ("setup", "run")


@both_kinds
@pytest.mark.parametrize(("does", "late"), [(SETS, 2), (BOTH, 6), (("run",), 5)])
def test_unavoidable_lateness_counts_people_who_are_busy_with_frozen_work(kind, does, late):
    jobs = (
        ("J", 4, "A", {"setup_minutes": 120}),
        ("K", 1, "B", {"setup_minutes": 60, "due": hour(2), "release": hour(2.5)}),
    )
    problem = plant_of(kind, *jobs, crews=[crew("Ann", does=does)])
    setting_up = reported(problem, J={"machine": "A", "setup_start": 0, "is_setting_up": True})

    row = plan(setting_up).row("K")

    assert (row.late_hours, row.unavoidable_late_hours) == (late, late)
    assert "would be as late with the plant to itself after the work that is under way or frozen: " in row.why.sentence


def alone_and_timed(seed, kind):
    """For each order of one run: its end alone, and that by the timer if it came straight after the frozen work."""
    problem = dated_plant(seed, kind)
    problem |= {"jobs": list(map(unpinned, problem["jobs"]))}
    week = week_at(problem, 2, plan(problem), freeze_hours=3)
    model = SHOPS[kind].model(week)
    for task, *others in (one.tasks for one in model.orders.values()):
        if task.units_to_plan == 1 and not (others or task.follows or task.frozen):
            end = min(Timeline(model).slot(Work([Share(task)], mode.machines)).end for mode in task.modes())
            is_run = any(model.attention(task, mode.machine) for mode in task.modes())
            is_exact = not (is_run or any(tool.at_hand for tool in model.tools.values()))
            yield SHOPS[kind].end_alone(week, task.job), end, is_exact


@pytest.mark.parametrize("kind", ["extrusion", "jobshop", "oven"])
def test_no_order_ends_sooner_than_alone_and_one_without_operators_ends_then(kind):
    found = [one for seed in range(8) for one in alone_and_timed(seed, kind)]

    assert found
    assert all(alone == end if is_exact else alone <= end for alone, end, is_exact in found)


def test_a_die_that_running_work_holds_is_named():
    jobs = ("J", 9, "A", {"die": "D"}), ("K", 1, "B", {"die": "D", "due": hour(3)})
    problem = plant_of("extrusion", *jobs)

    why = plan(reported(problem, J={"machine": "A", "start": 0}), 1).row("K").why

    assert why.sentence.endswith("or frozen: it waits 8 h for its die D, which J has before it.")


def test_a_step_that_is_over_is_not_the_reason():
    problem = routings.plant(order("J", step("10", 2, "A"), step("20", 9, "B"), due=hour(4))) | {"start": START}
    finished = reported(problem, J={"machine": "A", "start": 0, "end": 2})

    for result in (plan(finished, 3), plan(problem, 3, plan(problem))):
        assert result.row("J").why.step == "20"
        assert "step 10" not in result.row("J").why.sentence


def pinned(kind, starts, crews, **fields):
    pins = [{"machine": on, "start": hour(at)} for on, at in zip("ABC", starts, strict=False)]
    jobs = [(pin["machine"], 4, pin["machine"], {"pin": pin} | fields) for pin in pins]
    return plant_of(kind, *jobs, crews=crews)


@both_kinds
@pytest.mark.parametrize(
    ("starts", "crews", "fields", "words"),
    [
        ((1, 3), [crew("Ann")], {}, "2 of Ann on Mon 2027-01-04 09:00, with 1 in"),
        ((1, 1, 2), [crew("Ann", "AB"), crew("Bob", "BC")], {}, "3 of Ann and Bob on Mon 2027-01-04 08:00, with 2 in"),
        ((1, 1.5), [crew("Ann", does=SETS)], {"setup_minutes": 60}, "Ann"),
        ((1, 5), [crew("Ann")], {}, None),
        ((1, 3), [crew("Ann")], {"operators": 0.5}, None),
        ((1, 2), [crew("Ann", does=SETS)], {"setup_minutes": 60}, None),
    ],
)
def test_pins_that_need_more_people_than_there_are_are_refused(kind, starts, crews, fields, words):
    problem = pinned(kind, starts, crews, **fields)

    if words is None:
        assert len(week_at(problem).job) == len(starts)
        return
    with pytest.raises(InvalidInput) as refusal:
        week_at(problem)
    fault = refusal.value.faults[-1]
    assert words in fault.detail
    assert fault.path[:2] == ("jobs", len(starts) - 1)


@both_kinds
def test_a_pin_cannot_have_the_operator_of_running_work(kind):
    jobs = ("J", 4, "A", {}), ("K", 1, "B", {"pin": {"machine": "B", "start": hour(3)}})

    with pytest.raises(InvalidInput, match="with 0 in and free of frozen work"):
        week_at(reported(plant_of(kind, *jobs, crews=[crew("Ann")]), J={"machine": "A", "start": 0}), 1)


def pinned_as_planned(seed, kind):
    rng, problem = random.Random(seed), dated_plant(seed, kind)
    jobs = {job["id"]: unpinned(job) for job in problem["jobs"]}
    for op in plan(problem | {"jobs": list(jobs.values())}).schedule.operations:
        if op.machine and rng.random() < 0.8:
            steps = jobs[op.job].get("steps", [jobs[op.job]] if op.part is None else [])
            for record in (one for one in steps if op.part in (None, one.get("id"))):
                record["pin"] = {"machine": op.machine, "start": op.start}
    return problem | {"jobs": list(jobs.values())}


@both_kinds
def test_pins_that_a_plan_keeps_are_not_refused(kind):
    problems = [pinned_as_planned(seed, kind) for seed in range(8)]

    assert all("'pin'" in str(problem) and week_at(problem).job for problem in problems)
