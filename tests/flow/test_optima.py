"""The checker, the bounds, CP-SAT and the methods against the brute force, on tiny plants with flow."""

from functools import cache

import pytest

from plantsched.app.engine.checking import check_operations
from plantsched.app.engine.intake import read_problem
from plantsched.app.engine.registry import SHOPS
from plantsched.app.planning.faults import Infeasible, InvalidInput
from plantsched.app.solvers.centre_bound import lower_bound
from tests.flow.tiny_plants import tiny_plant
from tests.supplies.test_optima import may_leave_a_gap, value_and_bound
from tests.support.brute_force.search import optimum


@cache
def solved(seed):
    return (problem := tiny_plant(seed)), optimum(problem)


def passes_the_best_plan(seed):
    problem, best = solved(seed)
    if best:
        report = check_operations(week := read_problem(problem), best[1])
        assert (report.violations, report.objective.value) == ([], best[0]), seed
        assert lower_bound(SHOPS[week.kind].model(week)) <= best[0] + 1e-6, seed


def agrees(seed, method):
    problem, best = solved(seed)
    if best is None:
        with pytest.raises((Infeasible, InvalidInput)):
            value_and_bound(problem, method)
        return
    value, bound = value_and_bound(problem, method)
    assert bound - 1e-6 <= best[0] <= value + 1e-6, seed
    if method in ("CP-SAT alone", "exact", "auto") and not may_leave_a_gap(problem):
        assert (value, bound) == pytest.approx((best[0], best[0])), seed


def suits_a_dispatch_rule(problem):
    records = (record for job in problem["jobs"] for record in (job, *job.get("steps", ())))
    return problem["kind"] == "jobshop" and not any({"deadline", "pin"} & record.keys() for record in records)


def test_the_checker_passes_the_best_plans_at_their_value_and_the_bound_lies_below_it():
    for seed in range(100):
        passes_the_best_plan(seed)


@pytest.mark.parametrize(("method", "seeds"), [("CP-SAT alone", 60), ("exact", 10), ("auto", 20)])
def test_the_optimum_is_found_and_proved_and_so_is_that_there_is_none(method, seeds):
    for seed in range(seeds):
        agrees(seed, method)


@pytest.mark.parametrize("method", ["fifo", "edd", "atc"])
def test_no_dispatch_rule_beats_the_optimum(method):
    for seed in range(40):
        if suits_a_dispatch_rule(solved(seed)[0]):
            agrees(seed, method)
