"""The general search on every kind's random problems. `solve` itself refuses a broken plan or a false bound."""

import random

import numpy as np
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
from plantsched.app.solvers.annealing import search
from plantsched.app.solvers.annealing.chain import AnnealingChain
from plantsched.app.solvers.annealing.params import AnnealingParams
from plantsched.app.solvers.decoding.construction import by_rule
from plantsched.app.solvers.decoding.placements import to_operations
from plantsched.app.solvers.decoding.plan import TaskList
from plantsched.app.solvers.serial import scope as serial_scope
from plantsched.app.solvers.tuning.rule import Rule
from tests.shops.furnace.foundries import casting, foundry
from tests.shops.jobshop import plants as routings
from tests.shops.loads import plants as loads

DATES = {"deadline", "pin"}  # the rules that a plan may break while the search goes on from it


@pytest.fixture
def general_alone(monkeypatch):
    monkeypatch.setattr(solvers, "SOLVERS", solvers.SOLVERS[-1:])
    monkeypatch.setattr(search, "_PARAMS", AnnealingParams(few_tasks=0, some_tasks=0))


def planned(week, evaluations=3_000):
    return solve(week, Options(threads=1, max_evaluations=evaluations, time_limit_seconds=600)).schedule


def accepted(kind, rng):
    """A random problem that the intake takes, that has something to plan, and that is not the serial search's."""
    while True:
        try:
            problem = problems.draw(kind, rng)
            problem |= {"put_off_margin_hours": (None, 0, 1)[len(problem["jobs"]) % 3]} if kind == "jobshop" else {}
            week = read_problem(problem)
        except InvalidInput:
            continue
        if week.job and not serial_scope.accepts(SHOPS[kind].model(week)):
            return problem, week


def assert_priced_as_by_the_checker(model, found):
    """The search may price a plan too high, but never too low.

    Steps that are put off may get their earlier times back, and lots that have traded places are alike to the checker.
    """
    audit = check(model, [*model.week.frozen, *to_operations(model, found.plan)]).audit
    assert {violation.rule for violation in audit.violations} <= (set() if np.isfinite(found.cost[0]) else DATES)
    if model.week.inherited or any(task.units > 1 and task.pin_start is not None for task in model.open_tasks):
        assert audit.value <= found.cost[0] + 1e-6
    else:
        assert found.cost[0] == (np.inf if audit.violations else pytest.approx(audit.value))


def assert_every_plan_met_is_sound(model, seed):
    """Also, the times that moves have left are those of timing the same list afresh."""
    chain, rule = AnnealingChain(model, new_rng(seed), AnnealingParams()), Rule(model)
    first = chain.timed(by_rule(model, "atc"))
    chain.begin(first.plan, False)
    rule.cost(np.random.default_rng(seed).normal(size=rule.size))
    met = [first, chain.found(rule.state)]
    for heat in (1e4, 3.0, 0.1):
        chain.advance(500, (heat, heat))
        met.append(current := chain.found(chain._state))
        afresh = chain.timed(TaskList(*current.plan[:3]), chain._state.ends["stays"])
        assert np.array_equal(current.plan.end, afresh.plan.end)
    for found in met:
        assert_priced_as_by_the_checker(model, found)


@pytest.mark.parametrize("kind", problems.KINDS)
@pytest.mark.parametrize("seed", range(25))
def test_whatever_list_the_moves_make_the_decoder_keeps_every_rule(kind, seed):
    _, week = accepted(kind, random.Random(seed))
    assert_every_plan_met_is_sound(SHOPS[kind].model(week), seed)


@pytest.mark.parametrize("kind", problems.KINDS)
@pytest.mark.parametrize("seed", range(25, 35))
def test_a_plan_and_its_replan_pass_the_checker(kind, seed, general_alone):
    rng = random.Random(seed)
    while True:
        problem, week = accepted(kind, rng)
        try:
            schedule = planned(week)
            later = problems.replanned(rng, problem, schedule.model_dump(mode="json"))
            week = read_problem(later, previous=Previous(week, schedule, rng.choice([0, 0, 3])))
            planned(week)
        except (Infeasible, InvalidInput, NoPlan):
            continue
        if (model := SHOPS[kind].model(week)).open_tasks:
            return assert_every_plan_met_is_sound(model, seed)


def test_units_of_two_orders_fill_loads_together(general_alone):
    jobs = loads.job("A", size=1, quantity=25), loads.job("B", size=1, quantity=15)
    assert planned(read_problem(loads.plant("oven", *jobs)), 20_000).objective.value == 8


def test_castings_are_stacked_and_turned_to_fill_a_chamber(general_alone):
    jobs = casting("plate", (100, 60, 50), quantity=4), casting("bar", (40, 100, 50), quantity=4, turnable=True)
    assert planned(read_problem(foundry(*jobs)), 20_000).objective.value == 20


@pytest.mark.parametrize(
    ("kind", "name"), [("extrusion", "lines"), ("oven", "loads"), ("furnace", "chambers"), ("jobshop", "general")]
)
def test_each_example_goes_to_the_solver_of_its_shape(kind, name):
    assert solvers.solver_for(SHOPS[kind].model(read_problem(SHOPS[kind].example()))).name == name


def test_a_model_with_a_rule_that_its_specialist_does_not_know_goes_to_the_general_search():
    shop, week = SHOPS["oven"], read_problem(loads.plant("oven", loads.job("A")))
    shop.model(week).open_tasks[0].setup = 60
    assert solvers.solver_for(shop.model(week)).name == "general"
    assert [shop.compiled_with(week, method) for method in ("auto", "exact", "edd")] == ["jobshop", "jobshop", "oven"]


def test_a_specialist_reads_only_the_model_and_so_plans_steps_as_it_does_jobs(monkeypatch):
    work = [(f"J{n}", 1 + n % 4, 2 + n % 3, n) for n in range(9)]
    jobs = (loads.job(name, hours=hours, size=size, due=due) for name, hours, size, due in work)
    oven = loads.plant("oven", *jobs, objective="weighted_tardiness") | {"machines": [{"id": "A", "capacity": 7}]}
    orders = (routings.order(name, routings.step("bake", hours, size=size), due=due) for name, hours, size, due in work)
    expected = planned(read_problem(oven)).objective
    monkeypatch.setattr(solvers, "SOLVERS", [solvers.SOLVERS[1]._replace(accepts=lambda model: True)])
    found = planned(read_problem(routings.plant(*orders, machines={"A": {"capacity": 7}})))
    assert (found.objective.value, found.objective.optimal) == (expected.value, True)
    assert {op.step for op in found.operations} == {"bake"}


@pytest.mark.parametrize("seed", range(4))
def test_the_decoder_packs_many_small_castings_as_the_model_does(seed):
    """So many that a load has more empty spaces than either remembers."""
    rng = random.Random(seed)
    jobs = [
        casting(f"K{number}", [rng.uniform(8, 30) for _ in "xyz"], quantity=rng.randint(5, 40), turnable=number % 2 > 0)
        for number in range(12)
    ]
    week = read_problem(foundry(*jobs, gap_mm=rng.choice([0, 0.7])))
    assert_every_plan_met_is_sound(SHOPS["furnace"].model(week), seed)
