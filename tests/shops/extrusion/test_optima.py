"""Proofs and bounds, against a brute force that shares no code with them."""

import math
import random

import pytest

from plantsched.app.engine.intake import read_problem
from plantsched.app.planning.faults import Infeasible, InvalidInput
from plantsched.app.planning.options import Options
from plantsched.app.search.run import Run
from plantsched.app.shops.extrusion.schedule import ExtrusionOperation
from plantsched.app.shops.extrusion.to_model import to_model
from plantsched.app.solvers.cpsat.solver import CpSat
from plantsched.app.solvers.lines.bound.by_paths import bound_by_paths
from plantsched.app.solvers.lines.bound.lagrangian import lower_bound
from plantsched.app.solvers.lines.bound.paths import LINKS
from tests.shops.extrusion.brute_force import optimum, tiny_plant, tiny_problem
from tests.support.extrusion import job, planned, plant

AMPLE = 2_000_000


def fresh_run():
    return Run(Options(time_limit_seconds=600, max_evaluations=AMPLE), threads=1)


def bound_of(problem):
    lower_bound(to_model(read_problem(problem)), run := fresh_run(), 0.2)
    return run.bound


def path_bound_of(problem, cost, hours=20.0, seconds=0.03):
    """The second bound. It is told of a dearer plan, so that nothing but its own soundness holds it down."""
    (run := fresh_run()).offer((2 * cost + 5, 0, 0.0, hours), list)
    bound_by_paths(to_model(read_problem(problem)), run, seconds)
    return run.bound


@pytest.mark.parametrize("seed", range(50))
@pytest.mark.parametrize("draw", [tiny_problem, tiny_plant])
def test_exact_and_auto_reach_the_brute_force_optimum_and_no_bound_passes_it(draw, seed):
    problem = draw(seed)
    best = optimum(problem)
    if math.isinf(best):
        with pytest.raises((InvalidInput, Infeasible)):
            planned(problem, "exact", max_evaluations=AMPLE)
        return
    proved = planned(problem, "exact", max_evaluations=AMPLE).schedule.objective
    assert (proved.value, proved.optimal) == (pytest.approx(best, abs=1e-6), True)
    assert bound_of(problem) <= best + 1e-9
    assert problem.get("objective") == "makespan" or path_bound_of(problem, best) <= best + 1e-9
    assert planned(problem, max_evaluations=50_000).value == pytest.approx(best, abs=1e-6)


@pytest.mark.parametrize("priorities", [(0.1, 0.3), (1 / 3, 1), (math.e, math.pi), (1, 1 + 1e-9), (1e-7, 1e6)])
def test_any_priorities_give_a_true_proof(priorities):
    low, high = priorities
    result = planned(plant(job("low", 5, due=0, priority=low), job("high", 5, due=0, priority=high)), "exact")
    assert result.hours("high") == (0, 5)
    assert result.schedule.objective.optimal
    assert result.value == pytest.approx(5 * high + 10 * low, abs=1e-6)


def test_cp_sat_proves_a_plan_that_it_cannot_beat_and_leaves_it_alone():
    week, run = read_problem(plant(job("a", 2, due=0), job("b", 3, due=0))), fresh_run()
    run.offer((7.0, 0, 0.0, 5.0), list)
    CpSat(to_model(week), run).improve(1.0, strictly=True)
    assert (run.best, run.bound) == ((7.0, 0, 0.0, 5.0), 7.0)


def test_cp_sat_beats_a_poor_plan():
    week, run = read_problem(plant(job("a", 2, due=0), job("b", 3, due=0))), fresh_run()
    run.offer((8.0, 0, 0.0, 5.0), list)
    (solver := CpSat(to_model(week), run)).improve(1.0, strictly=True)
    solver.settle_ties()
    assert run.proved
    assert {op.job: op.start_hours for op in run.offered()[0]} == {"a": 0, "b": 2}


def test_settling_the_ties_saves_a_changeover_at_the_same_cost():
    jobs = [job(name, material=material) for name, material in zip("abc", "mnm", strict=True)]
    week, run = read_problem(plant(*jobs, minutes={"material": 60})), fresh_run()
    wasteful = [ExtrusionOperation.at(7200 * n, 7200 * n + 3600, job="abc"[n], machine="A") for n in range(3)]
    run.offer((0.0, 0, 2.0, 5.0), lambda: wasteful)
    CpSat(to_model(week), run).settle_ties()
    assert run.best[:4] == (0, 0, 1, 4)


def test_cp_sat_claims_nothing_when_it_is_told_to_stop():
    week, run = read_problem(plant(job("a", 2, due=0), job("b", 3, due=0))), fresh_run()
    CpSat(to_model(week), run, until=lambda: True).improve(1.0, strictly=True)
    assert run.bound is None


@pytest.mark.parametrize(
    "jobs",
    [
        [job(name, 4, due=0) for name in "abcd"],
        [job(name, 4, "ABCD", due=0, die="D") for name in "abcd"],
        [job(name.lower(), 4, name, due=0, co_machines=["X"]) for name in "ABCD"],
    ],
    ids=["a line", "a die", "a co-extruder"],
)
def test_the_bound_sees_the_queue_for(jobs):
    # Each job alone gives 16; in a queue they end after 4, 8, 12 and 16 hours.
    assert 36 <= bound_of(plant(*jobs)) <= 40
    assert 15.9 <= bound_of(plant(*jobs, objective="makespan")) <= 16


def test_the_bound_by_paths_sees_the_queue_for_a_crew():
    # Each job alone ends after 3 hours; behind one setter, after 3, 5, 7 and 9.
    problem = plant(*(job(name, 1, name, due=0) for name in "ABCD"), minutes={"first": 120}, changeover_crews=1)
    assert bound_of(problem) == pytest.approx(12)
    assert 20 <= path_bound_of(problem, 24) <= 24


@pytest.mark.parametrize(("co_die", "best"), [("E", 5 + 9), ("D", 5 + 7)], ids=["mounted", "in place"])
def test_the_bound_by_paths_lets_a_line_wait_for_a_co_die(co_die, best):
    # The line takes 2 hours to set up, and 1 to change its colour. A co-die takes 2 more.
    pair = {"due": 0, "co_machines": ["X"]}
    jobs = job("a", 1, color="red", co_die="D", **pair), job("b", 1, color="blue", co_die=co_die, **pair)
    problem = plant(*jobs, minutes={"first": 120, "color": 60, "co_die": 120})
    assert planned(problem, "exact").value == best
    assert 0.8 * best <= path_bound_of(problem, best, seconds=0.3) <= best


@pytest.mark.parametrize("seed", range(4))
def test_the_bound_by_paths_stays_below_a_plan_where_a_line_has_more_jobs_than_links(seed):
    draw = random.Random(seed)

    def drawn(number):
        labels = {label: draw.choice("pq") for label in ("material", "color", "shape")}
        pair = {"co_machines": ["X", "Y"], "co_die": draw.choice("DE")} if number % 3 else {}
        return job(f"j{number}", draw.randint(1, 3), due=draw.randint(0, 20), **labels, **pair)

    minutes = {"first": 30, "material": 120, "color": 30, "shape": 15, "co_die": 45}
    problem = plant(*map(drawn, range(LINKS + 3)), minutes=minutes)
    plan = planned(problem, "annealing", max_evaluations=200_000)
    bound = path_bound_of(problem, plan.value, plan.schedule.kpis.makespan_hours, seconds=1)
    assert bound_of(problem) < bound <= plan.value


@pytest.mark.parametrize("objective", ["weighted_tardiness", "makespan"])
def test_the_bound_is_the_cost_when_every_job_is_pinned(objective):
    jobs = [job(name, 2, due=1, priority=0.5, pin={"machine": "A", "start": at}) for name, at in (("a", 3), ("b", 9))]
    assert bound_of(plant(*jobs, objective=objective)) == (11 if objective == "makespan" else 0.5 * (4 + 10))


def test_pins_that_only_a_search_can_refute_are_named_with_what_they_compete_for():
    # Either changeover could be spared if `filler` ran first, but it is released too late.
    pinned = [job(name.lower(), 1, name, pin={"machine": name, "start": 1}) for name in "AB"]
    others = job("filler", 0.1, "AB", release=50), job("bystander", 1, pin={"machine": "A", "start": 20})
    with pytest.raises(Infeasible, match=r"pins of jobs a and b .* compete for changeover crews") as caught:
        planned(plant(*pinned, *others, minutes={"first": 60}, changeover_crews=1), "exact")
    assert caught.value.jobs == ["a", "b"]
