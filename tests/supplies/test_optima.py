"""The checker, CP-SAT and the methods against the brute force, on tiny plants with people and material."""

from functools import cache

import pytest

from plantsched.app.engine.intake import read_problem
from plantsched.app.engine.registry import SHOPS
from plantsched.app.model.checker.auditing import check
from plantsched.app.planning.faults import Infeasible, InvalidInput
from plantsched.app.planning.options import Options
from plantsched.app.search.run import Run
from plantsched.app.solvers.cpsat.conflicts import refute_dates
from plantsched.app.solvers.cpsat.solver import CpSat
from tests.supplies.tiny_plants import TINY_KINDS, tiny_plant
from tests.support.brute_force.plant import Plant
from tests.support.brute_force.search import optimum
from tests.support.extrusion import planned


@cache
def solved(seed, kind):
    return (problem := tiny_plant(seed, kind)), optimum(problem)


def may_leave_a_gap(problem):
    """Several crews can run one machine, and there are shares of people or the crews are not always in together."""
    plant = Plant(problem)
    groups = [crews for machine in plant.machines if len(crews := plant.able(machine, "run")) > 1]
    has_shares = any((plant.operators(work, name) or 0) % 1 for work in plant.work for name in work.hours)
    counts = ({tuple(plant.present(crew, at) for crew in crews) for at in range(48)} for crews in groups)
    return bool(groups) and (has_shares or any(sum(map(any, own)) > 1 for own in counts))


def value_and_bound(problem, method):
    if method != "CP-SAT alone":
        objective = planned(problem, method).schedule.objective
        return objective.value, objective.lower_bound
    model = SHOPS[problem["kind"]].model(read_problem(problem))
    run = Run(Options(time_limit_seconds=600, max_evaluations=300_000), threads=1)
    refute_dates(model, run, list(model.orders))
    CpSat(model, run).improve(1.0)
    assert check(model, run.offered()[0]).audit.violations == []
    return run.best[0], run.bound


@pytest.mark.parametrize("kind", TINY_KINDS)
def test_the_checker_passes_the_best_plans_at_their_value(kind):
    for seed in range(40):
        problem, best = solved(seed, kind)
        if best:
            shop, (value, operations) = SHOPS[kind], best
            audit = check(shop.model(read_problem(problem)), map(shop.operation.model_validate, operations)).audit
            assert (audit.violations, audit.value) == ([], value), seed


@pytest.mark.parametrize("kind", TINY_KINDS)
@pytest.mark.parametrize(("method", "seeds"), [("CP-SAT alone", 40), ("exact", 12), ("auto", 12)])
def test_the_optimum_is_found_and_proved_and_no_bound_lies_above_it(kind, method, seeds):
    for seed in range(seeds):
        problem, best = solved(seed, kind)
        if best is None:
            with pytest.raises((Infeasible, InvalidInput)):
                value_and_bound(problem, method)
            continue
        value, bound = value_and_bound(problem, method)
        assert bound - 1e-6 <= best[0] <= value + 1e-6, seed
        assert may_leave_a_gap(problem) or (value, bound) == pytest.approx((best[0], best[0])), seed
