"""What CP-SAT proves about people and material, on plants small enough to solve by hand, and on replans."""

import random

import pytest

from plantsched.app.engine.carried import Previous
from plantsched.app.engine.intake import read_problem
from plantsched.app.engine.outlook import moved_up
from plantsched.app.engine.registry import SHOPS
from plantsched.app.engine.solving import first_result
from plantsched.app.model.checker.auditing import check
from plantsched.app.planning.faults import Infeasible
from plantsched.app.planning.options import Options
from plantsched.app.search.run import Run
from plantsched.app.solvers.cpsat.overload import refuse_overload
from plantsched.app.solvers.cpsat.solver import CpSat
from tests.shops.jobshop.plants import moment, order, plant, step
from tests.supplies.plants import KINDS, after, supplied_plant
from tests.support import extrusion as lines


def crew(name, **fields):
    return {"id": name, "does": ["run"], **fields}


def away(start, end, **fields):
    return [{"start": moment(start), "end": moment(end), **fields}]


def fresh_run():
    return Run(Options(time_limit_seconds=600, max_evaluations=300_000), threads=1)


def value_and_bound(week):
    model = SHOPS[week.kind].model(week)
    CpSat(model, run := fresh_run()).improve(1.0)
    assert check(model, [*week.frozen, *run.offered()[0]]).audit.violations == []
    return run.best[0], run.bound


def test_a_run_is_handed_over_to_free_the_only_one_who_can_run_another_machine():
    fixed = {"A": (4, 0), "B": (2, 0), "C": (2, 2)}
    jobs = [order(on, step("1", hours, on), release=at, due=at + hours) for on, (hours, at) in fixed.items()]
    crews = [crew("Ann", machines=["A", "B"]), crew("Bob", machines=["A", "C"])]

    assert value_and_bound(read_problem(plant(*jobs, crews=crews))) == (0, 0)


def test_a_run_waits_on_an_open_machine_once_one_of_its_crew_has_left():
    jobs = order("J", step("1", 4, "A"), due=4), order("K", step("1", 4, "B"), due=6)
    crews = [crew("Day", size=2, downtime=away(2, 50, count=1))]

    assert value_and_bound(read_problem(plant(*jobs, crews=crews))) == (0, 0)


def test_a_run_is_not_paused_to_free_somebody():
    jobs = order("J", step("1", 4, "A"), due=5), order("K", step("1", 1, "B"), release=1, due=2, priority=5)

    assert value_and_bound(read_problem(plant(*jobs, crews=[crew("Ann")]))) == (1, 1)


def test_shares_that_only_add_up_across_two_people_give_a_sound_plan_and_a_lower_bound():
    jobs = [order(on, step("1", 2, on), operators=0.6) for on in "ABC"]
    problem = plant(*jobs, crews=[crew("Ann"), crew("Bob")], objective="makespan")

    assert value_and_bound(read_problem(problem)) == (4, 2)


def test_a_die_is_fitted_the_next_morning_if_it_is_in_use_until_the_setter_has_gone():
    jobs = lines.job("A", 16, "X", die="D1", due=23, priority=9), lines.job("B", 8, "Y", die="D1", due=34)
    setter = {"id": "Setter", "shifts": [lines.shift("06:00", "14:00")]}
    mounted = {"machines": {"Y": {"mounted": {"die": "D2"}}}, "dies": {"D2": {}}}
    problem = lines.plant(*jobs, minutes={"first": 60, "die": 150}, crews=[setter], **mounted)

    assert value_and_bound(read_problem(problem)) == (6.5, 6.5)


@pytest.mark.parametrize("kind", KINDS)
def test_a_replan_around_frozen_work_is_sound_and_no_bound_lies_above_a_known_plan(kind):
    for seed in range(6):
        rng, problem = random.Random(seed), supplied_plant(seed, kind, 3)
        before = read_problem(problem)
        previous = Previous(before, first_result(before).schedule, rng.choice([0, 3]))
        week = moved_up(read_problem(problem | {"start": after(problem, rng.randint(1, 3))}, previous=previous))
        if SHOPS[kind].model(week).open_tasks:
            value, bound = value_and_bound(week)
            assert max(value, bound or 0) <= first_result(week).schedule.objective.value + 1e-5, seed


RESIN = [{"id": "resin", "unit": "t", "stock": 10, "receipts": [{"id": "PO1", "at": 72, "quantity": 20}]}]
SHORTAGES = {
    "operators": {"crews": [crew("Ann")]},
    "material": {"materials": RESIN},
    "tool": {"tools": [{"id": "T", "copies": 2, "downtime": away(0, 9, count=1)}]},
}


def short_of(what):
    own = {"material": {"needs": {"resin": 8}}, "tool": {"tool": "T"}}.get(what, {})
    week = read_problem(plant(*(order(on, step("1", 4, on, **own), deadline=6) for on in "AB"), **SHORTAGES[what]))
    return SHOPS[week.kind].model(week)


@pytest.mark.parametrize(
    ("what", "words"),
    [
        ("operators", "compete for operators of crew Ann .* or bring more people in"),
        ("material", "compete for material resin .* or get the material sooner"),
        ("tool", "compete for tool T"),
    ],
)
def test_a_proof_names_what_the_dates_compete_for(what, words):
    with pytest.raises(Infeasible, match=f"the deadlines of jobs A and B cannot all hold: they {words}"):
        CpSat(short_of(what), fresh_run()).improve(1.0)


@pytest.mark.parametrize(
    ("what", "words"),
    [
        ("operators", "at least 8 h of crew Ann from .* there is 6 h"),
        ("material", "draws 16 t of resin by Mon 2027-01-04 02:00, and there is 10 t"),
    ],
)
def test_too_much_work_for_the_people_or_the_stock_is_refused_with_its_figures(what, words):
    with pytest.raises(Infeasible, match=words):
        refuse_overload(short_of(what), fresh_run())
