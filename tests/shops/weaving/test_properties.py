"""What holds on seeded mills that mix all the rules. `solve` itself refuses a broken plan or a false bound."""

import random
from functools import partial

import pytest

from benchmarks.cases.shifts import with_two_shifts
from benchmarks.cases.weaving import generate
from plantsched.app.engine.checking import check_operations
from plantsched.app.engine.intake import read_problem
from plantsched.app.planning.faults import InvalidInput
from plantsched.app.planning.options import Options
from plantsched.app.search.annealing import Slicing
from plantsched.app.search.rng import new_rng
from plantsched.app.search.run import Run
from plantsched.app.shops.weaving.bound.decomposition import Decomposition
from plantsched.app.shops.weaving.bound.relaxation import Relaxation
from plantsched.app.shops.weaving.bound.setups import least_setups
from plantsched.app.shops.weaving.exact.dynamic import DynamicProgramme
from plantsched.app.shops.weaving.search.auto import auto
from plantsched.app.shops.weaving.search.chain import WeavingChain
from plantsched.app.shops.weaving.search.construction import as_before, constructions
from plantsched.app.shops.weaving.search.sharing import SharedCooling
from plantsched.app.shops.weaving.shop import SHOP
from plantsched.app.shops.weaving.timing.arrays import build_arrays
from plantsched.app.shops.weaving.timing.backlog import Backlog
from plantsched.app.shops.weaving.timing.operations import to_operations
from plantsched.app.shops.weaving.timing.plan import loom_plan, new_incumbent
from tests.shops.weaving.brute_force import optimum
from tests.shops.weaving.mills import random_mill, runs, some_hours_later
from tests.shops.weaving.soundness import assert_sound, perhaps_pinned
from tests.support.extrusion import planned


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("method", SHOP.methods)
def test_every_piece_is_woven_once_through_a_chain_of_replans(method, seed):
    rng = random.Random(f"{method} {seed}")
    problem, result = perhaps_pinned(rng, random_mill(rng, jobs=6, most_pieces=7, looms=3)), None
    for _ in range(4):
        try:
            result = planned(problem, method, result, rng.choice([0, 6]), max_evaluations=3_000)
        except InvalidInput as refusal:  # a breakdown or a longer order may run into a pin
            assert all(fault.path[2:] == ("pin", "start") for fault in refusal.faults)  # noqa: PT017
            problem["jobs"] = [job | {"pin": None} for job in problem["jobs"]]
            continue
        assert_sound(result)
        problem = some_hours_later(rng, problem)


@pytest.mark.parametrize("seed", range(40))
def test_exact_agrees_with_brute_force_and_no_bound_exceeds_it(seed):
    rng = random.Random(seed)
    problem = perhaps_pinned(rng, random_mill(rng, jobs=3, most_pieces=3, looms=rng.randint(1, 3)))
    result = planned(problem, "exact", max_evaluations=200_000)
    week, backlog = result.week, result.week.derived(Backlog)
    best = optimum(week)
    assert (result.value, result.schedule.objective.optimal) == (pytest.approx(best, abs=1e-5), True)

    # Again with no help from the annealing, which would hide a plan that the proof overlooks.
    for with_setups in (True, False):
        relaxation = Relaxation(backlog)
        relaxation.tighten(Run(Options(time_limit_seconds=600), 1), best * 3600, 48 * 3600, with_setups)
        assert relaxation.value + least_setups(backlog) <= best * 3600 + 1e-6
    decomposition = Decomposition(backlog, Run(Options(time_limit_seconds=600), 1), rng.choice([10, 48, 400]) * 3600)
    assert decomposition.bound(relaxation.prices * rng.uniform(0.5, 3)) <= best * 3600 + 1e-6
    programme = DynamicProgramme(backlog, build_arrays(backlog), relaxation)
    outcome = programme.solve(best * 3600 + 1, width=10_000, gives_up=lambda: False)
    planned_runs = [op.model_dump(exclude={"start", "end"}) for op in to_operations(backlog, outcome.queues)]
    report = check_operations(week, planned_runs)
    assert (report.violations, report.objective.value) == ([], pytest.approx(best, abs=1e-5))
    assert programme.solve(best * 7200 + 1, width=1, gives_up=lambda: False).bound <= best * 3600 + 1e-6


@pytest.mark.parametrize("seed", range(12))
def test_the_search_prices_a_plan_as_the_checker_does(seed):
    rng = random.Random(seed)
    week = read_problem(perhaps_pinned(rng, random_mill(rng, jobs=8, most_pieces=12, looms=3)))
    run = Run(Options(max_evaluations=5_000, time_limit_seconds=600), 1)
    auto(week, run, None)
    assert run.best[0] == pytest.approx(SHOP.audit(week, run.offered()[0]).value)


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("jobs", [3, 120])
def test_threads_that_share_a_mill_s_looms_lose_no_piece(threads, jobs):
    mill = with_two_shifts(generate(120, seed=1))
    week = read_problem(mill | {"jobs": mill["jobs"][:jobs]})
    arrays = build_arrays(week.derived(Backlog))
    run = Run(Options(max_evaluations=200_000, time_limit_seconds=600), threads)
    incumbent = new_incumbent(week, run, arrays, loom_plan(arrays, next(iter(constructions(week)))))
    first, cooling = run.best[0], SharedCooling(week, run, incumbent)
    chains = [WeavingChain(week, arrays, new_rng(0, thread)) for thread in range(threads)]
    run.together(*(partial(cooling.join, chain, Slicing(1_000), (36_000, 360), 1.0) for chain in chains))
    audit = SHOP.audit(week, run.offered()[0])
    assert (audit.violations, audit.value) == ([], pytest.approx(run.best[0]))
    assert audit.value < first


@pytest.mark.parametrize("seed", range(8))
def test_with_nothing_changed_no_job_moves_unless_that_lowers_the_cost(seed):
    rng = random.Random(seed)
    problem = random_mill(rng, jobs=6, most_pieces=7, looms=3)
    first = planned(problem)
    second = planned(problem, previous=first, freeze_hours=rng.choice([0, 10]))
    assert second.value < first.value or runs(second) == runs(first)


def test_a_replan_sets_out_from_the_earlier_schedule():
    first = planned(generate(30, seed=0))
    queues = as_before(first.week, first.schedule.operations)
    again = to_operations(first.week.derived(Backlog), queues)
    assert {(op.job, op.lot, op.span) for op in again} == {
        (op.job, op.lot, op.span) for op in first.schedule.operations
    }


@pytest.mark.parametrize("method", ["auto", "annealing"])
def test_a_seed_repeats_exactly(method):
    first, again, other = (runs(planned(generate(40, seed=0), method, seed=seed)) for seed in (1, 1, 2))
    assert first == again != other


def test_auto_on_two_threads_beats_the_papers_annealing():
    problem = generate(60, seed=0)
    auto, paper = (planned(problem, name, threads=2, max_evaluations=400_000) for name in ("auto", "annealing"))
    assert auto.value < paper.value <= paper.schedule.kpis.planner_rule_cost


def test_the_bound_counts_the_loom_time_that_setups_take():
    objective = planned(generate(40, seed=2), max_evaluations=2_000_000).schedule.objective
    assert objective.value < 1.05 * objective.lower_bound


@pytest.mark.parametrize("crews", [[], [{"id": "C", "size": 2}]])
def test_a_short_replan_gains_from_a_further_loom_and_loses_nothing_without_one(crews):
    problem = generate(40, seed=1) | {"crews": crews}
    first = planned(problem, max_evaluations=150_000)
    larger = problem | {"machines": [*problem["machines"], {"id": "new", "width_cm": 220, "speed": 2}]}
    queues = as_before(first.week, first.schedule.operations)
    assert loom_plan(build_arrays(first.week.derived(Backlog)), queues).cost / 3600 <= first.value + 1e-6
    assert planned(larger, previous=first).value < planned(problem, previous=first).value <= first.value
