"""CP-SAT alone, with no plan to start from or to beat, on seeded weeks of every kind and their replans."""

import json
import random
from contextlib import suppress
from pathlib import Path

import pytest

from plantsched.app.engine.carried import Previous
from plantsched.app.engine.intake import read_problem
from plantsched.app.engine.outlook import moved_up
from plantsched.app.engine.registry import SHOPS
from plantsched.app.engine.solving import solve
from plantsched.app.model.checker.auditing import check
from plantsched.app.planning.faults import Infeasible, InvalidInput, NoPlan
from plantsched.app.planning.options import Options
from plantsched.app.search.run import Run
from plantsched.app.solvers.cpsat import formulation
from plantsched.app.solvers.cpsat.conflicts import refute_dates
from plantsched.app.solvers.cpsat.solver import CpSat
from tests.shops.extrusion import random_weeks
from tests.shops.furnace.foundries import casting, foundry, random_foundry
from tests.shops.jobshop import plants as routings
from tests.shops.loads import plants as loads
from tests.support.extrusion import job, planned, plant, shift


def searched(week, method="auto"):
    return solve(week, Options(method=method, threads=1, max_evaluations=3_000, time_limit_seconds=600)).schedule


def extrusion(rng, replans):
    problem = random_weeks.random_week(rng, 4)
    problem = random_weeks.with_plant_rules(rng, problem) if rng.random() < 0.7 else problem
    before = searched(week := read_problem(problem), "edd")
    if not replans:
        return read_problem(random_weeks.with_deadlines(rng, random_weeks.with_pins(rng, problem, before), before))
    later = random_weeks.some_hours_later(rng, problem, before)
    return read_problem(later, previous=Previous(week, before, rng.choice([0, 4])))


def jobshop(rng, replans):
    problem = routings.random_plant(rng, jobs=3, steps=3, machines="ABC")
    before = searched(week := read_problem(problem), "edd")
    if not replans:
        return read_problem(routings.with_hard_dates(rng, problem, before))
    later = problem | {"start": routings.moment(rng.randint(0, 6))}
    return read_problem(later, previous=Previous(week, before, rng.choice([0, 3])))


def oven(rng, replans, kind="oven"):
    seed = rng.randrange(10**6)
    return loads.random_replan(kind, seed, 5) if replans else read_problem(loads.random_plant(kind, seed, 5))


def furnace(rng, replans):
    return oven(rng, replans, "furnace") if replans else read_problem(random_foundry(rng.randrange(10**6), 5))


def planned_week(draw, seed):
    """Its model, and the value of a plan that the checker has passed. Every other one is a replan."""
    rng = random.Random(seed)
    while True:
        with suppress(InvalidInput, Infeasible, NoPlan):
            week = moved_up(draw(rng, seed % 2))
            if (model := SHOPS[week.kind].model(week)).open_tasks:
                return model, searched(week).objective.value


def fresh_run():
    return Run(Options(time_limit_seconds=600, max_evaluations=300_000), threads=1)


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("draw", [extrusion, jobshop, oven, furnace])
def test_it_finds_a_sound_plan_no_worse_than_a_search_and_refutes_no_dates_that_can_hold(draw, seed):
    (model, known), run = planned_week(draw, seed), fresh_run()
    refute_dates(model, run, list(model.orders))
    CpSat(model, run).improve(1.0)

    plan = check(model, [*model.week.frozen, *run.offered()[0]])
    assert plan.audit.violations == []
    assert plan.audit.value <= known + 1e-6
    assert run.bound is None or run.bound == pytest.approx(plan.audit.value, abs=1e-6)


def model_of(problem):
    week = read_problem(problem)
    return SHOPS[week.kind].model(week)


def test_a_horizon_that_is_cut_short_gives_a_plan_and_no_bound(monkeypatch):
    model = model_of(plant(job("a", 2, due=0), job("b", 3, due=0), job("c", 20), shifts=[shift("06:00", "14:00")]))
    CpSat(model, whole := fresh_run()).improve(1.0)
    monkeypatch.setattr(formulation, "_MOST_STRETCHES", 18)
    CpSat(model, cut := fresh_run()).improve(1.0)

    assert (cut.best[0], cut.bound) == (whole.bound, None)


def test_a_setter_is_lent_out_while_one_machine_is_closed():
    jobs = [routings.order(name, routings.step("1", 1, name, setup_minutes=120), due=0) for name in "AB"]
    stop = {"downtime": [{"start": 1, "end": 5}]}
    CpSat(model_of(routings.plant(*jobs, machines={"A": stop}, crews=[{"id": "Day"}])), run := fresh_run()).improve(1.0)

    assert (run.best[0], run.bound) == (11, 11)


def test_two_castings_that_each_fit_beside_a_third_but_not_together_take_two_loads():
    castings = casting("small"), casting("A", (60, 60, 60)), casting("B", (60, 60, 60))
    CpSat(model_of(foundry(*castings)), run := fresh_run()).improve(1.0)

    assert (run.best[0], run.bound) == (20, 20)


def test_an_overloaded_work_centre_is_refused_with_its_figures():
    jobs = [routings.order(f"J{number}", routings.step("1", 1), deadline=499) for number in range(500)]
    with pytest.raises(Infeasible, match=r"at least 500 h of machine A from .* there is 499 h"):
        routings.solved(routings.plant(*jobs))


def test_a_model_that_crashes_cp_sats_local_search_is_solved_on_two_threads():
    problems = json.loads(Path(__file__).with_name("replan_with_a_reservoir.json").read_text())
    options = {"threads": 2, "max_evaluations": 100_000}

    assert planned(problems["replan"], "exact", planned(problems["first"], "exact", **options), **options).schedule.jobs
