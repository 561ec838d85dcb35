"""Seeded weeks. A solve raises if a plan breaks a rule or lies below a bound, so each one here is also checked."""

import random

import pytest

from benchmarks.cases.furnace import generate
from plantsched.app.engine.intake import read_problem
from plantsched.app.engine.solving import solve
from plantsched.app.planning.options import Options
from plantsched.app.shops.furnace.shop import SHOP
from tests.shops.furnace.foundries import at, casting, holds_in_plain_floats, plan, random_foundry, replan, starts

RULES = [name for name in SHOP.methods if name.startswith("s")]


@pytest.mark.parametrize("seed", range(40))
def test_auto_keeps_every_rule_and_explains_all_lateness(seed):
    document = random_foundry(seed, 30)
    schedule = plan(document)
    assert holds_in_plain_floats(document, schedule)
    for row in (row for row in schedule.jobs if row.late_hours):
        parts = row.why.model_dump(exclude={"behind", "sentence"})
        assert sum(parts.values()) == pytest.approx(row.end_hours, abs=1e-5)
        assert 0 <= row.unavoidable_late_hours <= row.late_hours


@pytest.mark.parametrize("seed", range(12))
def test_no_method_lies_below_the_bound_of_another(seed):
    document = random_foundry(seed, 6)
    found = [plan(document, method).objective for method in ("exact", "auto")]
    assert max(objective.lower_bound for objective in found) <= min(objective.value for objective in found)


@pytest.mark.parametrize("seed", range(8))
def test_the_papers_methods_keep_every_rule_and_auto_is_no_worse(seed):
    document = random_foundry(seed, 25, real_week=False)
    schedules = [plan(document, method, evaluations=60) for method in (*RULES, "genetic")]
    assert all(holds_in_plain_floats(document, schedule) for schedule in schedules)
    *rules, genetic = (schedule.objective.value for schedule in schedules)
    assert plan(document).objective.value <= genetic <= min(rules)


@pytest.mark.parametrize("seed", range(20))
def test_a_replan_keeps_begun_loads_and_every_rule(seed):
    document, rng = random_foundry(seed, 24), random.Random(seed)
    first, hours = plan(document, evaluations=20_000), rng.randint(1, 32)
    jobs = [job | {"status": rng.choice(["open"] * 8 + ["done"])} for job in document["jobs"] if rng.random() < 0.9]
    jobs[-1] |= {"length_mm": 80, "turnable": False}
    down = [{"start": at(70), "end": at(75)}]
    again = replan(document, first, hours, rng.choice((0, 12)), jobs=[*jobs, casting("rush")], downtime=down)
    begun = {job: start - hours for job, start in starts(first).items() if start < hours and job in starts(again)}
    assert begun == pytest.approx({job: start for job, start in starts(again).items() if start < 0})


@pytest.mark.parametrize("seed", range(6))
def test_with_nothing_changed_no_casting_moves_unless_that_pays(seed):
    document = random_foundry(seed, 24)
    first = plan(document)
    again = replan(document, first, 0)
    assert again.objective.value < first.objective.value or starts(again) == starts(first)


@pytest.mark.parametrize("seed", range(8))
def test_the_loading_order_never_puts_a_casting_in_beneath_another(seed):
    schedule = plan(random_foundry(seed, 40), evaluations=5_000)
    height = {op.job: op.position_mm[2] for op in schedule.operations}
    for batch in schedule.batches:
        levels = [round(height[job], 5) for job in batch.loading_order]
        assert sorted(batch.loading_order) == sorted(batch.jobs)
        assert levels == sorted(levels)


@pytest.mark.parametrize("objective", ["makespan", "weighted_tardiness"])
@pytest.mark.parametrize("method", ["auto", "genetic"])
def test_a_seed_repeats_exactly(objective, method):
    document = random_foundry(3, 50, real_week=False) | {"objective": objective}
    budget = 50_000 if method == "auto" else 100
    assert plan(document, method, evaluations=budget) == plan(document, method, evaluations=budget)


def test_two_threads_share_one_sound_plan():
    week = read_problem(random_foundry(5, 60))
    schedule = solve(week, Options(threads=2, max_evaluations=200_000, time_limit_seconds=600)).schedule
    assert len(schedule.operations) == 60


@pytest.mark.parametrize("seed", range(4))
def test_auto_beats_the_papers_genetic_algorithm_on_weeks_like_its_own(seed):
    document = generate(100, seed)
    assert plan(document, evaluations=300_000).objective.value < plan(document, "genetic").objective.value


def test_a_spent_budget_still_gives_a_plan():
    week = read_problem(generate(100, 0))
    assert len(solve(week, Options(time_limit_seconds=1e-6)).schedule.operations) == 100
