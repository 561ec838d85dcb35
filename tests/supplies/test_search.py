"""The serial search on seeded plants. `solve` itself refuses a broken plan or a false bound."""

import math
import random
from contextlib import suppress

import pytest

from benchmarks.oracle import problems
from plantsched.app.engine.carried import Previous
from plantsched.app.engine.intake import read_problem
from plantsched.app.engine.registry import SHOPS
from plantsched.app.engine.solving import solve
from plantsched.app.model.checker.auditing import check
from plantsched.app.planning.faults import Infeasible, InvalidInput, NoPlan
from plantsched.app.planning.options import Options
from plantsched.app.search.rng import new_rng
from plantsched.app.shops import solvers
from plantsched.app.solvers.decoding.backlog import Backlog
from plantsched.app.solvers.serial import search
from plantsched.app.solvers.serial.chain import SerialChain
from plantsched.app.solvers.serial.construction import TaskList, by_orders
from plantsched.app.solvers.serial.encoding import SupplyEncoding
from plantsched.app.solvers.serial.params import SerialParams
from plantsched.app.solvers.serial.placements import to_operations
from tests.supplies.plants import KINDS, supplied_plant

DATES = {"deadline", "pin"}  # the rules that a plan may break while the search goes on from it
PARAMS = SerialParams(few_tasks=0, some_tasks=0)


@pytest.fixture(autouse=True)
def serial_alone(monkeypatch):
    (serial,) = (solver for solver in solvers.SOLVERS if solver.name == "serial")
    monkeypatch.setattr(solvers, "SOLVERS", [serial._replace(accepts=lambda model: True)])
    monkeypatch.setattr(search, "_PARAMS", PARAMS)


def planned(week, method="auto", evaluations=600):
    return solve(week, Options(method=method, threads=1, max_evaluations=evaluations, time_limit_seconds=600)).schedule


def assert_every_plan_met_is_sound(week, seed):
    """Also, a board that moves have been taken off gives the same times as a new one."""
    model = SHOPS[week.kind].model(week)
    chain = SerialChain(model, new_rng(seed), PARAMS)
    found = chain.decoded(next(by_orders(model.derived(Backlog), model.derived(SupplyEncoding).supplies)))
    for stage, heat in ((PARAMS.orders, 1e6), (PARAMS.tasks, 3.0), (PARAMS.tasks, 1e6)):
        chain.begin(found.plan, stage._replace(moves_to_a_sort=0))
        chain.advance(100, (heat, heat))
        tasks = TaskList(chain._lists.order.copy(), chain._lists.choices.copy())
        found = chain.decoded(tasks)
        assert found.cost == SerialChain(model, new_rng(seed), PARAMS).decoded(tasks).cost
        audit = check(model, [*week.frozen, *to_operations(model, found.plan)]).audit
        allowed = set() if math.isfinite(found.cost[0]) else DATES
        assert [violation.detail for violation in audit.violations if violation.rule not in allowed] == []
        if math.isfinite(found.cost[0]):  # steps that are put off may get their earlier times back
            assert (
                audit.value <= found.cost[0] + 1e-6 if week.inherited else audit.value == pytest.approx(found.cost[0])
            )


def hold_to_every_rule(problem, seed):
    """As it is, with hard dates that its plan keeps, and some hours into that plan."""
    rng, week = random.Random(seed), read_problem(problem)
    assert_every_plan_met_is_sound(week, seed)
    schedule = planned(week)
    written = schedule.model_dump(mode="json")
    dated, later = problems.with_hard_dates(rng, problem, written), problems.replanned(rng, problem, written)
    for changed, previous in ((dated, None), (later, Previous(week, schedule, rng.choice([0, 0, 3])))):
        with suppress(Infeasible, InvalidInput, NoPlan):
            other = read_problem(changed, previous=previous)
            if SHOPS[week.kind].model(other).open_tasks:
                assert_every_plan_met_is_sound(other, seed)
            planned(other)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(8))
def test_whatever_list_the_moves_make_the_decoder_keeps_every_rule(kind, seed):
    hold_to_every_rule(supplied_plant(seed, kind), seed)


@pytest.mark.parametrize("seed", range(6))
def test_the_dispatch_methods_keep_every_rule_and_are_no_better_than_the_search(seed):
    week = read_problem(supplied_plant(seed, "jobshop"))
    searched = planned(week, evaluations=3_000).objective

    for method in ("fifo", "edd", "atc"):
        by_rule = planned(week, method).objective
        assert by_rule.lower_bound <= searched.value <= by_rule.value
