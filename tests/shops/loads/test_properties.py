"""Seeded weeks that mix the plant's rules. A solve raises if the checker refutes a plan or a bound."""

import math

import pytest

from benchmarks.cases.loads import WEEKS
from plantsched.app.engine.auditing import audit_plan
from plantsched.app.engine.carried import Previous
from plantsched.app.engine.intake import read_problem
from plantsched.app.engine.registry import SHOPS
from plantsched.app.planning.faults import Infeasible
from plantsched.app.planning.options import Options
from plantsched.app.search.rng import new_rng
from plantsched.app.search.run import Run
from plantsched.app.solvers.chambers.bound import lower as furnace_bound
from plantsched.app.solvers.loads import bound as oven_bound
from plantsched.app.solvers.loads.search.chain import LoadChain
from plantsched.app.solvers.loads.search.construction import first_plans
from plantsched.app.solvers.loads.search.linking import Weights
from plantsched.app.solvers.loads.timing.arrays import OvenArrays
from tests.shops.loads.brute_force import optimum
from tests.shops.loads.plants import KINDS, random_plant, random_replan
from tests.shops.oven.plants import solved


def new_run():
    return Run(Options(time_limit_seconds=600), 1)


def week_of(kind, seed, units):
    """Every third one is a replan."""
    return read_problem(random_plant(kind, seed, units)) if seed % 3 else random_replan(kind, seed, units)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(24))
def test_auto_and_exact_prove_what_brute_force_finds_and_no_bound_is_above_it(kind, seed):
    week = week_of(kind, seed, 4)
    least = optimum(week)
    for method in ("auto", "exact"):
        if least == math.inf:
            with pytest.raises(Infeasible):
                solved(week, method)
        else:
            objective = solved(week, method).objective
            assert (objective.value, objective.optimal) == (pytest.approx(least, abs=1e-6), True)
    if len(week.frozen) < 4:
        model = SHOPS[kind].model(week)
        bound = (
            oven_bound.lower_bound(OvenArrays(model), new_run()) if kind == "oven" else furnace_bound.lower_bound(model)
        )
        assert bound <= least + 1e-9


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(2, 14))
def test_auto_keeps_every_rule_of_a_larger_week_and_explains_all_lateness(kind, seed):
    schedule = solved(read_problem(random_plant(kind, seed, 30)), evaluations=60_000)
    for row in (row for row in schedule.jobs if row.late_hours):
        parts = row.why.model_dump(exclude={"behind", "sentence"}).values()
        assert (min(parts) >= 0, sum(parts)) == (True, pytest.approx(row.end_hours, abs=1e-4))
        assert 0 <= row.unavoidable_late_hours <= row.late_hours


@pytest.mark.parametrize("seed", range(0, 16, 2))
def test_the_money_that_the_ovens_annealing_saves_is_what_the_checker_counts(seed):
    week = week_of("oven", seed, 24)
    arrays = OvenArrays(SHOPS["oven"].model(week))
    chain = LoadChain(arrays, new_rng(seed))
    chain.begin(first_plans(arrays, new_run()).plan, Weights(missed=1))
    chain.advance(30_000, (0.3, 0.3))

    def checked(moves, temperature):
        chain.advance(moves, (temperature, temperature))
        found = chain.best()
        audit = audit_plan(week, week.frozen + arrays.operations_of(found.plan)).audit
        assert (audit.violations, audit.value) == ([], pytest.approx(found.cost[0]))
        return audit.value

    chain.begin(chain.best().plan, Weights(objective=1))
    first, _, last = checked(0, 1.0), checked(5_000, 30.0), checked(5_000, 0.1)
    assert first - last == pytest.approx(chain.gain, abs=1e-6)


@pytest.mark.parametrize("name", ["oven-shifts", "oven-rules", "furnace-shifts", "furnace-rules"])
def test_a_brief_solve_from_a_previous_plan_is_no_worse_than_that_plan(name):
    document = WEEKS[name](60, 1)
    before = solved(read_problem(document), evaluations=100_000)
    with_a_saturday = document | {"overtime": [{"start": 120, "end": 128}]}
    after = solved(read_problem(with_a_saturday, previous=Previous(read_problem(document), before)), evaluations=2_000)
    assert after.objective.value <= before.objective.value
