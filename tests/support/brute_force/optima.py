"""Holds the checker, the bounds, CP-SAT and the methods against the brute force's optimum of a tiny plant."""

import json
from functools import cache

import pytest

from plantsched.app.engine.checking import check_operations
from plantsched.app.engine.intake import read_problem
from plantsched.app.engine.registry import SHOPS
from plantsched.app.model.checker.auditing import check
from plantsched.app.planning.faults import Infeasible, InvalidInput
from plantsched.app.planning.options import Options
from plantsched.app.search.run import Run
from plantsched.app.solvers.centre_bound import lower_bound
from plantsched.app.solvers.cpsat.conflicts import refute_dates
from plantsched.app.solvers.cpsat.solver import CpSat
from tests.support.brute_force.plant import Plant
from tests.support.brute_force.search import optimum
from tests.support.extrusion import planned


@cache
def _optimum_of(text):
    return optimum(json.loads(text))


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


def assert_the_best_plan_passes(problem, seed):
    """At its value, which the bound does not lie above."""
    if best := _optimum_of(json.dumps(problem)):
        report = check_operations(week := read_problem(problem), best[1])
        assert (report.violations, report.objective.value) == ([], best[0]), seed
        assert lower_bound(SHOPS[week.kind].model(week)) <= best[0] + 1e-6, seed


def assert_the_method_agrees(problem, method, seed):
    if (best := _optimum_of(json.dumps(problem))) is None:
        with pytest.raises((Infeasible, InvalidInput)):
            value_and_bound(problem, method)
        return
    value, bound = value_and_bound(problem, method)
    assert bound - 1e-6 <= best[0] <= value + 1e-6, seed
    if method in ("CP-SAT alone", "exact", "auto") and not may_leave_a_gap(problem):
        assert (value, bound) == pytest.approx((best[0], best[0])), seed
