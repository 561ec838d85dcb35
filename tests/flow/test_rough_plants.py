"""Plants that the brute force cannot take, and their replans: every plan passes the checker, and beats no bound."""

import random

import pytest

from plantsched.app.engine.carried import Previous
from plantsched.app.engine.intake import read_problem
from plantsched.app.engine.outlook import moved_up
from plantsched.app.engine.registry import SHOPS
from plantsched.app.engine.solving import solve
from plantsched.app.model.checker.auditing import check
from plantsched.app.planning.options import Options
from plantsched.app.search.run import Run
from plantsched.app.solvers.cpsat.conflicts import refute_dates
from plantsched.app.solvers.cpsat.solver import CpSat
from tests.flow.rough_plants import rough_plant
from tests.shops.jobshop.plants import moment, with_hard_dates


def searched(week, method):
    """The solve fails if its method offers anything that the checker refutes."""
    return solve(week, Options(method=method, threads=1, max_evaluations=3_000, time_limit_seconds=600)).schedule


def week_of(seed, rounds):
    """A third each are plain, have hard dates that a known plan keeps, or are replans. The known plans come with it."""
    rng, problem = random.Random(seed), rough_plant(seed, rounds)
    before = searched(week := read_problem(problem), rng.choice(["fifo", "edd", "atc"]))
    if seed % 3 == 0:
        return week, [before]
    if seed % 3 == 1:
        return read_problem(with_hard_dates(rng, problem, before)), [before]
    later = problem | {"start": moment(rng.choice([0.5, 2, 3.25, 5]))}
    return moved_up(read_problem(later, previous=Previous(week, before, rng.choice([0, 0, 3])))), []


def values_and_bounds(seed, methods, rounds=1):
    week, plans = week_of(seed, rounds)
    model, found = SHOPS["jobshop"].model(week), []
    if "CP-SAT alone" in methods and model.open_tasks:
        run = Run(Options(time_limit_seconds=600, max_evaluations=100_000), threads=1)
        refute_dates(model, run, list(model.orders))
        CpSat(model, run).improve(1.0)
        if run.offered:
            assert check(model, [*week.frozen, *run.offered()[0]]).audit.violations == [], seed
        found.append((run.best[0], run.bound))
    plans += [searched(week, method) for method in methods if method != "CP-SAT alone"]
    return [*found, *((plan.objective.value, plan.objective.lower_bound) for plan in plans)]


def no_plan_beats_a_bound(seed, methods, rounds=1):
    values, bounds = zip(*values_and_bounds(seed, methods, rounds), strict=True)
    assert max(bound or 0 for bound in bounds) <= min(values) + 1e-5, seed


@pytest.mark.parametrize("seed", range(12))
def test_on_a_few_orders(seed):
    no_plan_beats_a_bound(seed, ["CP-SAT alone", "auto"])


@pytest.mark.parametrize("seed", range(12, 21))
def test_on_more_orders_than_cp_sat_is_given(seed):
    no_plan_beats_a_bound(seed, ["auto"], rounds=12)


def keeps_its_frozen_work(seed):
    """What can be bought comes later in a later plan, so here it is on order."""
    problem = rough_plant(seed, rounds=2)
    for material in problem.get("materials", ()):
        material.pop("lead_days", None)
    before = searched(week := read_problem(problem), "edd")
    now = random.Random(seed).choice([0.5, 2, 3.25, 5])
    later = read_problem(problem | {"start": moment(now)}, previous=Previous(week, before, freeze_hours=1_000))
    after = searched(later, "edd")

    def ahead(schedule, since):
        return sorted((op.key, op.machines, op.end) for op in schedule.operations if op.end_hours > since)

    assert ahead(after, 0) == ahead(before, now), seed
    assert [text for text in after.warnings if "planned again" in text] == [], seed


def test_a_replan_in_which_nothing_has_changed_keeps_all_that_is_frozen():
    for seed in range(40):
        keeps_its_frozen_work(seed)
