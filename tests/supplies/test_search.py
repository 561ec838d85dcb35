"""The serial search on seeded plants. `solve` itself refuses a broken plan or a false bound."""

import math
import random
from contextlib import suppress

import pytest

from benchmarks.cases import supplies
from benchmarks.oracle import problems
from plantsched.app.engine.carried import Previous
from plantsched.app.engine.intake import read_problem
from plantsched.app.engine.outlook import outlook
from plantsched.app.engine.registry import SHOPS
from plantsched.app.engine.solving import solve
from plantsched.app.model.checker.auditing import check
from plantsched.app.planning.faults import Infeasible, InvalidInput, NoPlan
from plantsched.app.planning.options import Options
from plantsched.app.search.rng import new_rng
from plantsched.app.shops import solvers
from plantsched.app.solvers.centre_bound import lower_bound
from plantsched.app.solvers.decoding.backlog import Backlog
from plantsched.app.solvers.serial import scope, search
from plantsched.app.solvers.serial.chain import SerialChain
from plantsched.app.solvers.serial.construction import TaskList, by_orders
from plantsched.app.solvers.serial.encoding import SupplyEncoding
from plantsched.app.solvers.serial.params import SerialParams
from plantsched.app.solvers.serial.placements import to_operations
from tests.shops.jobshop import plants as routings
from tests.supplies.plants import KINDS, after, supplied_plant
from tests.support.extrusion import EVERY_DAY, shift

DATES = {"deadline", "pin"}  # the rules that a plan may break while the search goes on from it
PARAMS = SerialParams(few_tasks=0, some_tasks=0)


@pytest.fixture(autouse=True)
def serial_alone(monkeypatch):
    (serial,) = (solver for solver in solvers.SOLVERS if solver.name == "serial")
    monkeypatch.setattr(solvers, "SOLVERS", [serial._replace(accepts=lambda model: True)])
    monkeypatch.setattr(search, "_PARAMS", PARAMS)


def planned(week, method="auto", evaluations=600):
    return solve(week, Options(method=method, threads=1, max_evaluations=evaluations, time_limit_seconds=600)).schedule


def assert_every_plan_met_is_sound(model, seed):
    """Also, a board that moves have been taken off gives the same times as a new one."""
    week, chain = model.week, SerialChain(model, new_rng(seed), PARAMS)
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
    problem = problem | ({"put_off_margin_hours": (0, 1, None)[seed % 3]} if problem["kind"] == "jobshop" else {})
    rng, week = random.Random(seed), read_problem(problem)
    assert_every_plan_met_is_sound(SHOPS[week.kind].model(week), seed)
    schedule = planned(week)
    written = schedule.model_dump(mode="json")
    dated, later = problems.with_hard_dates(rng, problem, written), problems.replanned(rng, problem, written)
    for crew in later.get("crews", ())[:1] if rng.random() < 0.5 else ():
        crew["downtime"] = [*crew.get("downtime", ()), {"start": after(later, 2), "end": after(later, 6), "count": 1}]
    for changed, previous in ((dated, None), (later, Previous(week, schedule, rng.choice([0, 0, 3])))):
        with suppress(Infeasible, InvalidInput, NoPlan):
            other = read_problem(changed, previous=previous)
            if (model := SHOPS[week.kind].model(other)).open_tasks:
                assert_every_plan_met_is_sound(model, seed)
            planned(other)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(5))
def test_whatever_list_the_moves_make_the_decoder_keeps_every_rule(kind, seed):
    hold_to_every_rule(supplied_plant(seed, kind), seed)


@pytest.mark.parametrize("seed", [1, 5, 11, 18, 19])
def test_named_crews_fit_dies_only_when_those_are_free(seed):
    """In these weeks, a decoder that did not know the rule would break it."""
    week = read_problem(problems.draw("extrusion", random.Random(seed)))

    assert scope.accepts(SHOPS["extrusion"].model(week))
    assert_every_plan_met_is_sound(SHOPS[week.kind].model(week), seed)


@pytest.mark.parametrize("seed", range(3))
def test_the_dispatch_methods_keep_every_rule_and_are_no_better_than_the_search(seed):
    week = read_problem(supplied_plant(seed, "jobshop"))
    searched = planned(week, evaluations=3_000).objective

    for method in ("fifo", "edd", "atc"):
        by_rule = planned(week, method).objective
        assert by_rule.lower_bound <= searched.value <= by_rule.value


def test_the_bound_knows_how_many_hours_the_operators_have():
    """One person works 8 h a day, and four orders of 4 h are due at once: they end after 4, 8, 28 and 32 h."""
    jobs = (routings.order(name, routings.step("10", 4, name), due=0) for name in "ABCD")
    crews = [{"id": "Ann", "does": ["run"], "shifts": [shift("06:00", "14:00", EVERY_DAY)]}]
    problem = routings.plant(*jobs, crews=crews) | {"start": "2027-01-04T06:00"}

    def bound(objective):
        return lower_bound(SHOPS["jobshop"].model(read_problem(problem | {"objective": objective})))

    assert bound("makespan") == 32
    assert bound("weighted_tardiness") == 4 + 8 + 12 + 16  # in her hours at work


def test_a_long_task_waits_for_a_short_one_that_is_released_later_so_that_they_share_a_load():
    jobs = [{"id": "long", "hours": 10, "size": 1}, {"id": "short", "hours": 8, "size": 1, "release": 1}]
    problem = {"kind": "oven", "objective": "makespan", "machines": [{"id": "O", "capacity": 2}], "jobs": jobs}

    assert planned(read_problem(problem)).objective.value == 11


def test_the_search_reaches_the_bound_of_a_small_shop_which_the_dispatch_rule_misses():
    week = read_problem(supplies.generate(jobs=40))
    searched = planned(week, evaluations=2_000).objective

    assert searched.optimal
    assert searched.value < planned(week, "atc").objective.value


def test_in_a_replan_the_orders_that_an_absence_does_not_touch_keep_their_times_and_their_people():
    problem = supplies.generate(jobs=30) | {"objective": "cost", "costs": {"late_hour": 1, "moved_job": 10_000}}
    before = planned(week := read_problem(problem), evaluations=100)
    away = {"start": after(problem, 24), "end": after(problem, 26)}
    touched = {row.job for row in before.staffing if row.crew == "P1" and row.start_hours < 26 and row.end_hours > 24}
    touched |= {row.job for row in before.setups if row.crew == "P1" and row.start_hours < 26 and row.end_hours > 24}
    sick = problem | {"crews": [problem["crews"][0] | {"downtime": [away]}, *problem["crews"][1:]]}
    later = planned(read_problem(sick, previous=Previous(week, before, 0)), evaluations=100)

    def untouched(schedule):
        return {op.key: (op.machine, op.span, op.staffing) for op in schedule.operations if op.job not in touched}

    assert touched
    assert untouched(later) == untouched(before)


def test_a_large_plan_that_is_timed_again_with_nothing_changed_ends_as_planned():
    result = routings.solved(problem := supplies.generate(300), evaluations=3_000)
    week = read_problem(problem, previous=Previous(result.week, result.schedule))

    assert {job.slip_hours for job in outlook(week, Previous(result.week, result.schedule), 1, {}).jobs} == {0}
