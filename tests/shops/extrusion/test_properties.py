"""What holds for every method on seeded weeks that mix all the rules. `solve` itself refuses a broken plan."""

import json
import random
from datetime import datetime

import pytest

from plantsched.app.engine.auditing import audit_plan
from plantsched.app.engine.checking import check_operations
from plantsched.app.engine.intake import read_problem, restore_week
from plantsched.app.planning.faults import InvalidInput
from plantsched.app.search.annealing import Annealer
from plantsched.app.shops.extrusion.shop import SHOP
from plantsched.app.solvers.lines.search import auto
from tests.shops.extrusion.random_weeks import (
    random_week,
    some_hours_later,
    with_deadlines,
    with_pins,
    with_plant_rules,
)
from tests.support.extrusion import CAUSES, job, planned, plant
from tests.support.solves import busy_week

EFFORT = 3_000


def any_week(rng, seed, jobs):
    """Every other week has the plant rules too."""
    problem = random_week(rng, jobs)
    return with_plant_rules(rng, problem) if seed % 2 else problem


def assert_sound(result):
    schedule, document = result.schedule, json.loads(result.schedule.model_dump_json())
    week = restore_week(json.loads(json.dumps(result.week.dump())))
    report = check_operations(week, document["operations"], document["setups"])
    assert report.violations == []
    assert report.objective.value == schedule.objective.value
    assert report.objective.parts == schedule.objective.parts
    assert report.kpis == document["kpis"]
    for setup in schedule.setups:
        assert sum(end - start for start, end in setup.stretches) == round(60 * sum(t.minutes for t in setup.tasks))
    for row in schedule.jobs:
        assert (row.why is not None) == (row.late_hours > 0)
        if row.why:
            parts = [getattr(row.why, cause) for cause in CAUSES]
            assert min(parts) >= 0
            assert sum(parts) == pytest.approx(max(0, row.end_hours), abs=1e-5)
            assert 0 <= row.unavoidable_late_hours <= row.late_hours
    assert {bar.jobs[0] for bar in SHOP.chart(week, schedule).bars} == set(week.job)


def assert_follows_on(result, previous):
    """No new work lies in the past, and work that had started stays unless the planner is told."""
    now = datetime.fromisoformat(result.schedule.start)
    assert all(op.frozen or op.opens >= 0 for op in result.schedule.operations)
    for old in previous.schedule.operations:
        if datetime.fromisoformat(old.start) < now and old.job in result.week.job:
            new = result.op(old.job)
            is_mentioned = any(f"job {old.job} " in warning for warning in result.schedule.warnings)
            assert is_mentioned or (new.machines, new.start, new.end) == (old.machines, old.start, old.end)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("method", SHOP.methods)
def test_every_method_keeps_calendars_copies_crews_and_plant_rules(method, seed):
    rng = random.Random(f"{method} {seed}")
    problem = any_week(rng, seed, jobs=7)
    assert_sound(planned(problem, method, max_evaluations=EFFORT))


@pytest.mark.parametrize("method", [name for name in SHOP.methods if name not in ("auto", "exact")])
def test_the_papers_methods_refuse_pinned_starts_and_replans_by_name(method):
    problem = plant(job("a", pin={"machine": "A", "start": 1}))
    with pytest.raises(InvalidInput, match=f"method {method} cannot honour pin.start and previous; use auto"):
        planned(problem, method, previous=planned(problem))


@pytest.mark.parametrize("seed", range(4))
def test_exact_replans_soundly_when_it_runs_out_of_time(seed):
    rng = random.Random(seed)
    problem = any_week(rng, seed, jobs=12)
    first = planned(problem, "edd")
    later = some_hours_later(rng, problem, first.schedule)
    assert_sound(second := planned(later, "exact", first, rng.choice([0, 4]), max_evaluations=EFFORT))
    assert_follows_on(second, first)


@pytest.mark.parametrize("seed", range(25))
def test_pins_that_can_hold_do(seed):
    rng = random.Random(seed)
    problem = any_week(rng, seed, jobs=7)
    loose = planned(problem, "edd")
    result = planned(with_pins(rng, problem, loose.schedule))
    assert_sound(result)
    assert all(result.hours(name) == loose.hours(name) for name in result.week.pin_start)


@pytest.mark.parametrize("seed", range(12))
def test_deadlines_that_can_hold_do(seed):
    rng = random.Random(seed)
    problem = with_plant_rules(rng, random_week(rng, jobs=8))
    loose = planned(problem, "ewdd")
    assert_sound(planned(with_deadlines(rng, problem, loose.schedule)))


@pytest.mark.parametrize("seed", range(10))
def test_the_retimer_keeps_every_rule_in_any_order_of_work(seed):
    rng = random.Random(seed)
    week = read_problem(with_plant_rules(rng, random_week(rng, jobs=9)))
    retimer = SHOP.retimer(week)
    ways = [rng.choice(list(SHOP.ways_to_make(week, name))) for name in rng.sample(list(week.job), 9)]
    assert audit_plan(week, [op for (together,) in ways for op in retimer.place(together)]).audit.violations == []


@pytest.mark.parametrize("seed", range(40))
def test_a_chain_of_replans_stays_sound(seed):
    rng = random.Random(seed)
    problem = any_week(rng, seed, jobs=9)
    previous = planned(problem, max_evaluations=EFFORT)
    for _ in range(4):
        problem = some_hours_later(rng, problem, previous.schedule)
        result = planned(problem, "auto", previous, rng.choice([0, 0, 2, 10]), max_evaluations=EFFORT)
        assert_sound(result)
        assert_follows_on(result, previous)
        previous = result


@pytest.mark.parametrize("seed", range(15))
def test_a_replan_with_nothing_changed_moves_no_job_unless_that_pays(seed):
    rng = random.Random(seed)
    problem = any_week(rng, seed, jobs=7) | {"objective": "weighted_tardiness"}
    first = planned(problem, max_evaluations=EFFORT)
    later = problem | {"start": first.week.clock.iso(rng.randrange(12 * 3600))}
    second = planned(later, "auto", first, max_evaluations=EFFORT)
    places = [{(op.job, op.machines, op.start) for op in result.schedule.operations} for result in (first, second)]
    assert second.value < first.value or (second.value == first.value and places[0] == places[1])


@pytest.mark.parametrize("method", SHOP.methods)
def test_a_seed_repeats_exactly(method):
    problem = random_week(random.Random(1), jobs=12)
    once, again = (planned(problem, method, seed=7, max_evaluations=EFFORT).schedule for _ in range(2))
    assert once == again


@pytest.mark.parametrize("seed", range(12))
def test_in_a_replan_no_search_beats_a_proof_or_a_bound(seed, monkeypatch):
    rng = random.Random(seed)
    problem = any_week(rng, seed, jobs=5)
    first = planned(problem, "edd")
    replan = {"previous": first, "freeze_hours": rng.choice([0, 2])}
    later = some_hours_later(rng, problem, first.schedule)
    proved = planned(later, "exact", **replan, max_evaluations=2_000_000)
    assert_sound(proved)
    assert proved.schedule.objective.optimal
    monkeypatch.setattr(auto, "_PROVABLE_JOBS", 0)  # annealing alone, as a second opinion
    annealed = planned(later, **replan).schedule.objective
    assert (annealed.lower_bound or 0) <= proved.value <= annealed.value


def test_a_first_look_that_makes_no_move_does_not_fail_the_solve(monkeypatch):
    """As on a machine that is busy with other work, where its share of a short limit passes unused."""
    monkeypatch.setattr(Annealer, "cool", lambda *_: None)
    assert len(planned(busy_week(35), max_evaluations=500).schedule.jobs) == 35


def test_the_papers_annealing_goes_on_when_its_temperature_has_rounded_to_zero():
    parameters = {"cycles": 1, "cooling": 1e-9, "repetitions": [1] * 100}
    assert_sound(planned(random_week(random.Random(0), jobs=7), "annealing", parameters=parameters))
