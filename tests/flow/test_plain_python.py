"""The timer, the heads, the reasons and the outlook against the checker, on seeded plants that mix all rules."""

import pytest

from plantsched.app.engine.auditing import audit_plan
from plantsched.app.engine.carried import Previous
from plantsched.app.engine.describing import describe
from plantsched.app.engine.intake import read_problem
from plantsched.app.engine.registry import SHOPS
from plantsched.app.engine.work_to_come import work_to_come
from plantsched.app.model.checker.auditing import check
from plantsched.app.model.dispatching import dispatch
from plantsched.app.model.heads import Heads
from plantsched.app.planning.faults import InvalidInput
from plantsched.app.planning.rules import job_ends
from plantsched.app.planning.run_lists import run_lists
from plantsched.app.planning.schedule import Objective
from plantsched.app.what_if.published_order import PublishedOrder
from tests.flow.rough_plants import rough_plant
from tests.shops.jobshop.plants import moment
from tests.support.extrusion import CAUSES

SHOP = SHOPS["jobshop"]
SEEDS = range(12)


def rough_week(seed):
    """The first plant from this seed on that can be planned whole."""
    while True:
        problem = rough_plant(seed, rounds=2)
        try:
            if not (week := read_problem(problem)).remarks.unplanned:
                return problem, week
        except InvalidInput:
            pass
        seed += 10_000


def dispatched(week, rule="atc"):
    model = SHOP.model(week)
    plan = check(model, [*week.frozen, *map(model.write, dispatch(model, rule))])
    assert plan.audit.violations == []
    return plan


def schedule_of(week, plan):
    return describe(week, plan, [plan], "atc", Objective(name="any", value=plan.audit.value))


def assert_heads_hold(week, plan):
    model, ends = SHOP.model(week), job_ends(plan.operations)
    heads = model.derived(Heads)
    for task in model.open_tasks:
        own = [op for op in plan.operations if op.key == task.key and not op.frozen]
        assert heads.start(task) <= min(op.starts for op in own), task.name
        assert heads.end(task) <= max(op.ends for op in own), task.name
    assert all(heads.order_end(job) <= end for job, end in ends.items())


def assert_reasons_add_up(schedule):
    for row in (row for row in schedule.jobs if row.why):
        hours = [getattr(row.why, cause) for cause in CAUSES]
        assert min(hours) >= 0
        assert sum(hours) == pytest.approx(max(0, row.end_hours), abs=1e-3), row.why


@pytest.mark.parametrize("seed", SEEDS)
def test_every_dispatch_rule_keeps_the_rules_and_beats_no_head(seed):
    _, week = rough_week(seed)
    for rule in ("fifo", "edd", "atc", "most_work"):
        assert_heads_hold(week, plan := dispatched(week, rule))
    schedule = schedule_of(week, plan)
    lines = [line for one in run_lists(week, schedule, SHOP.chart(week, schedule)) for line in one.lines]

    assert_reasons_add_up(schedule)
    assert sum(line.type == "run" for line in lines) == len(schedule.operations)
    assert {(op.machine, op.setup) for op in schedule.operations if op.setup} == {
        (setup.machine, setup.span) for setup in schedule.setups if setup.ends > setup.starts
    }


@pytest.mark.parametrize("seed", SEEDS)
def test_a_plan_that_is_timed_again_is_sound_and_no_later(seed):
    problem, week = rough_week(seed)
    plan = dispatched(week)
    again = read_problem(problem, previous=Previous(week, schedule_of(week, plan)))
    retimer = SHOP.retimer(again)
    operations = [*again.frozen, *(op for group in work_to_come(again) for op in retimer.place(group))]

    assert audit_plan(again, operations).audit.violations == []
    assert all(end <= job_ends(plan.operations)[job] for job, end in job_ends(operations).items())


@pytest.mark.parametrize("seed", SEEDS)
def test_work_goes_on_soundly_from_frozen_work(seed):
    problem, week = rough_week(seed)
    previous = Previous(week, schedule_of(week, dispatched(week)), freeze_hours=seed % 3)
    later = read_problem(problem | {"start": moment(seed % 7)}, previous=previous)
    for rule in ("as_before", "edd"):
        assert_heads_hold(later, plan := dispatched(later, rule))

    assert_reasons_add_up(schedule_of(later, plan))


@pytest.mark.parametrize("seed", SEEDS)
def test_a_promise_is_a_sound_plan_that_makes_no_order_late_or_later(seed):
    problem, week = rough_week(seed)
    previous = Previous(week, schedule_of(week, dispatched(week)))
    asked = read_problem(problem, [problem["jobs"][0] | {"id": "new", "needs": {}, "due": moment(999)}], previous)
    queue = PublishedOrder(asked, "new")
    kept = queue.earliest("new", queue.limits).operations

    assert audit_plan(asked, kept).audit.violations == []
    assert all(end <= queue.limits.get(job, end) for job, end in job_ends(kept).items())
