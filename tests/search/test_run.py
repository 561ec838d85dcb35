"""A run's budget, offers and proofs, and the pipeline that checks them."""

import random
import threading
from functools import partial

import pytest

from plantsched.app.engine.intake import read_problem
from plantsched.app.engine.solving import BrokenPlan, solve
from plantsched.app.planning.faults import NoPlan
from plantsched.app.planning.options import Options
from plantsched.app.search.run import Pace, Run
from plantsched.app.shops.extrusion.schedule import ExtrusionOperation
from plantsched.app.shops.extrusion.shop import SHOP
from tests.shops.extrusion.random_weeks import random_week
from tests.support.extrusion import job, plant


def new_run(threads=1, **options):
    return Run(Options(time_limit_seconds=600, **options), threads)


def test_only_a_better_offer_is_kept_and_ties_decide_between_equals():
    run = new_run()
    kept = [run.offer(cost, lambda cost=cost: [cost]) for cost in [(5, 2), (6, 0), (5, 2), (5, 1)]]
    assert (kept, run.offered()) == ([True, False, False, True], [[(5, 1)]])


def test_a_bound_only_rises_and_proves_a_plan_that_reaches_it():
    run = new_run()
    run.offer((5.0,), list)
    run.raise_bound(4.999999)
    run.raise_bound(3)
    assert (run.bound, run.proved) == (4.999999, False)
    run.raise_bound(5 - 1e-12)
    assert run.proved


def test_a_repeatable_run_is_steered_by_evaluations_alone():
    run = new_run(max_evaluations=250)
    pace, sizes = Pace(run, 100), []
    while not run.stopped:
        sizes.append((run.fraction, size := pace.next()))
        run.count(size)
    assert sizes == [(0, 100), (0.4, 100), (0.8, 50)]


def test_a_thread_that_fails_stops_the_others():
    run = new_run(threads=2)

    def work():
        while not run.stopped:
            threading.Event().wait(0.01)

    with pytest.raises(ZeroDivisionError):
        run.together(work, lambda: 1 / 0)
    assert run.seconds_left


def overlapping(week, run, parameters):
    run.offer((0,), lambda: [ExtrusionOperation.at(0, 3600, job=name, machine="A") for name in week.job])


def boastful(week, run, parameters):
    run.offer((2,), lambda: [ExtrusionOperation.at(3600 * n, 3600 * (n + 1), job="ab"[n], machine="A") for n in (0, 1)])
    run.raise_bound(2.1)


def idle(week, run, parameters):
    pass


@pytest.mark.parametrize(("method", "error"), [(overlapping, BrokenPlan), (boastful, BrokenPlan), (idle, NoPlan)])
def test_nothing_is_served_that_the_checker_refutes(monkeypatch, method, error):
    monkeypatch.setattr(SHOP, "solver", lambda week, *_: partial(method, week))
    with pytest.raises(error):
        solve(read_problem(plant(job("a"), job("b", due=0))), Options())


@pytest.mark.parametrize("method", ["auto", "exact"])
def test_a_cancelled_solve_keeps_its_plan_and_a_resumed_one_is_no_worse(method):
    week = read_problem(random_week(random.Random(3), jobs=40))
    cancelled = solve(week, Options(method=method, time_limit_seconds=3600), lambda progress, result: bool(result))
    assert not cancelled.schedule.objective.optimal
    resumed = solve(week, Options(method=method, threads=1, max_evaluations=1), resume=cancelled)
    assert resumed.schedule.objective.value <= cancelled.schedule.objective.value


def test_time_is_kept_for_writing_out_but_never_all_of_it():
    run = Run(Options(time_limit_seconds=30), threads=1)
    limits = []
    for seconds in (-1, 4, 2, 100):
        run.end_early_by(seconds)
        limits.append(run.time_limit)
    assert limits == [30, 26, 26, 3]


def test_only_the_first_plan_of_a_very_large_week_comes_without_reasons():
    week = read_problem(plant(*(job(f"J{number}", due=0) for number in range(2_001))))
    explained = []

    def watch(_, result):
        if result:
            explained.append({row.why is not None for row in result.schedule.jobs})
        return bool(explained)

    solve(week, Options(method="annealing", time_limit_seconds=600, parameters={"cycles": 1_000_000}), watch)
    assert (explained[0], explained[-1]) == ({False}, {True})


def test_a_stage_has_its_share_of_the_budget_and_passes_its_plans_and_bounds_on():
    run = new_run(max_evaluations=1_000)
    stage = run.stage(0.1, [])
    stage.offer((7.0,), list)
    stage.raise_bound(3)
    stage.count(100)

    assert (stage.stopped, run.stopped) == (True, False)
    assert (run.best, run.bound, run.fraction) == ((7.0,), 3, 0.1)


def test_a_search_for_another_problem_keeps_its_plans_and_proofs_to_itself_and_ends_with_the_whole():
    run = new_run()
    aside = run.aside(0.5, [])
    aside.offer((7.0,), list)
    aside.raise_bound(7)
    aside.prove()
    run.stop()

    assert (run.offered, run.bound, run.proved) == (None, None, False)
    assert aside.stopped
