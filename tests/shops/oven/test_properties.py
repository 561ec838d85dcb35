import random

import numpy as np
import pytest

from plantsched.app.engine.auditing import audit_plan
from plantsched.app.engine.intake import read_problem
from plantsched.app.planning.options import Options
from plantsched.app.search.rng import new_rng
from plantsched.app.search.run import Run
from plantsched.app.shops.oven.shop import SHOP
from plantsched.app.shops.oven.to_model import to_model
from plantsched.app.solvers.loads.bound import lower_bound
from plantsched.app.solvers.loads.exact import graphs, subsets
from plantsched.app.solvers.loads.search.chain import LoadChain
from plantsched.app.solvers.loads.search.construction import constructions, first_plans
from plantsched.app.solvers.loads.search.linking import Weights
from plantsched.app.solvers.loads.timing.arrays import OvenArrays
from plantsched.app.solvers.loads.timing.ranking import ranked
from plantsched.app.solvers.packing_bounds import fewest_loads
from tests.shops.oven.brute_force import optimum
from tests.shops.oven.plants import job, loads, plant, random_plant, replanned_week, solved

SEEDS = range(24)


@pytest.mark.parametrize("seed", SEEDS)
def test_auto_and_exact_prove_the_brute_force_optimum_and_no_bound_is_above_it(seed):
    week = read_problem(random_plant(seed, 5 if seed < 4 else 4))
    least = optimum(week)
    assert lower_bound(OvenArrays(to_model(week)), Run(Options(time_limit_seconds=600), 1)) <= least + 1e-9
    for method in ("auto", "exact"):
        objective = solved(week, method).objective
        assert (objective.value, objective.optimal) == (pytest.approx(least, abs=1e-6), True)


@pytest.mark.parametrize("seed", range(12))
def test_a_replan_is_proved_at_the_brute_force_optimum(seed):
    week = replanned_week(seed, 5)
    least = optimum(week)
    for method in ("auto", "exact"):
        objective = solved(week, method, steadiness=0).objective
        assert (objective.value, objective.optimal) == (pytest.approx(least, abs=1e-6), True)


@pytest.mark.parametrize("seed", range(9))
def test_the_proof_over_sets_agrees_with_cp_sat(seed):
    week = read_problem(random_plant(seed, 8))
    best = first_plans(OvenArrays(to_model(week)), Run(Options(time_limit_seconds=600), 1))
    assert subsets.prove(best, until=1)
    exact = solved(week, "exact", 10**6).objective
    assert (exact.value, exact.optimal) == (pytest.approx(best.value, abs=1e-6), True)
    assert audit_plan(week, best.arrays.operations_of(best.plan)).audit.violations == []


@pytest.mark.parametrize("seed", range(8))
def test_arc_flow_agrees_with_the_proof_over_sets(seed):
    rng = random.Random(seed)
    jobs = [job(f"J{n}", rng.randint(1, 6), rng.randint(2, 9) / 10, family=rng.choice("AAB")) for n in range(11)]
    week = read_problem(plant(*jobs, capacities=[1.2, 0.75][: 1 + seed % 2], objective="makespan"))
    assert graphs.accepts(SHOP.model(week))
    auto, exact = solved(week, evaluations=200_000).objective, solved(week, "exact", 500_000).objective
    assert (exact.value, exact.optimal, auto.optimal) == (auto.value, True, True)


@pytest.mark.parametrize("method", [name for name in SHOP.methods if name != "exact"])
@pytest.mark.parametrize("seed", range(3))
def test_every_method_plans_every_job_under_random_rules_and_replans(method, seed):
    for week in (read_problem(random_plant(seed + 30, 30)), replanned_week(seed + 40, 25)):
        schedule = solved(week, method, 2_000)
        assert sorted(name for batch in schedule.batches for name in batch.jobs) == sorted(week.job)
        assert len({batch.id for batch in schedule.batches}) == len(schedule.batches)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_parts_of_each_why_add_up(seed):
    schedule = solved(
        replanned_week(seed, 30) if seed % 2 else read_problem(random_plant(seed, 30)), evaluations=20_000
    )
    late = [row for row in schedule.jobs if row.late_hours]
    assert late
    for row in late:
        parts = row.why.model_dump(exclude={"behind", "sentence"}).values()
        assert min(parts) >= 0
        assert sum(parts) == pytest.approx(max(0, row.end_hours), abs=1e-4)
        assert 0 <= row.unavoidable_late_hours <= row.late_hours


@pytest.mark.parametrize("seed", range(12))
def test_the_changes_that_annealing_prices_add_up_to_the_true_change(seed):
    arrays = OvenArrays(to_model(replanned_week(seed, 30)))
    first, chain = next(constructions(arrays)), LoadChain(arrays, new_rng(seed))
    chain.begin(first, Weights(objective=1, moved=0.3, tardiness=1e-5, oven_time=1e-4))
    chain.advance(0, (1.0, 1.0))
    first = chain.best().plan
    for temperature in (5.0, 0.5, 0.01):
        chain.advance(5_000, (temperature, temperature))

    def cost(places):
        value, moved, tardiness, _, oven_time, _ = ranked(arrays, places).cost
        return value * (not arrays.by_makespan) + 0.3 * moved + 1e-5 * 3_600 * tardiness + 1e-4 * oven_time

    assert chain.gain > 0
    assert cost(first) - cost(chain.best().plan) == pytest.approx(chain.gain, abs=1e-5)


@pytest.mark.parametrize(
    ("sizes", "least"),
    [([0.1, 0.2, 0.7], 1), ([0.6] * 3, 3), ([0.35] * 5, 3), ([0.7, 0.7, 0.4, 0.2], 3), ([1 / 3] * 6, 2)],
)
def test_the_fewest_loads_of_hand_worked_sizes(sizes, least):
    assert fewest_loads(np.array(sizes), 1.0)[-1] == least


@pytest.mark.parametrize("method", ["auto", "annealing", "ga_vns"])
def test_a_seed_repeats_exactly(method):
    week = read_problem(random_plant(3, 40))
    assert loads(solved(week, method, 5_000, seed=7)) == loads(solved(week, method, 5_000, seed=7))


@pytest.mark.parametrize("method", ["auto", "exact", "vns", "genetic"])
def test_two_threads_and_a_spent_budget_both_give_a_whole_plan(method):
    week = read_problem(random_plant(6, 25))
    for budget in ({"threads": 2, "time_limit_seconds": 0.3}, {"time_limit_seconds": 1e-6}):
        assert len(solved(week, method, 5_000, **budget).operations) == 25
