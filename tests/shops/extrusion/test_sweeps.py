"""The relaxed timing behind sweeps, and the first plan that needs no compiling."""

import random

import numpy as np
import pytest

from benchmarks.cases.extrusion import generate
from plantsched.app.engine.auditing import audit_plan
from plantsched.app.engine.carried import Previous
from plantsched.app.engine.intake import read_problem
from plantsched.app.search.rng import new_rng
from plantsched.app.shops.extrusion.shop import SHOP
from plantsched.app.shops.extrusion.to_model import to_model
from plantsched.app.solvers.lines.search import auto
from plantsched.app.solvers.lines.search.construction import plan_by
from plantsched.app.solvers.lines.search.goals import Goals
from plantsched.app.solvers.lines.search.rolling.arrays import open_week
from plantsched.app.solvers.lines.search.rolling.chain import Frontier, RollingChain
from plantsched.app.solvers.lines.timing.encoding import Encoding
from plantsched.app.solvers.lines.timing.operations import PlanReader
from plantsched.app.solvers.lines.timing.plan import Weights
from tests.shops.extrusion.random_weeks import random_week, some_hours_later, with_pins, with_plant_rules
from tests.shops.extrusion.test_properties import assert_sound
from tests.support.extrusion import job, planned, plant, shift


def chain_after(problem, firmness, moves):
    """A chain that has made so many moves at a heat at which it takes many."""
    encoding = Encoding(to_model(read_problem(problem)))
    count, reader = encoding.arrays.job_count, PlanReader(encoding)
    chain = RollingChain(encoding, open_week(encoding, 168 * 3600), reader, new_rng(0))
    start = reader.read(plan_by(encoding.arrays, Weights(), np.arange(count))).plan
    chain.begin(start, lambda _: Frontier(np.full(count, firmness), np.arange(count), Weights()))
    chain.advance(moves, (Goals(encoding).unit,) * 2)
    return chain


@pytest.mark.parametrize("shifts", [[], [shift("06:00", "22:00")]])
@pytest.mark.parametrize("seed", range(3))
def test_a_firm_plan_costs_what_the_decoder_says_after_any_moves(seed, shifts):
    problem = generate(40, seed) | {"shifts": shifts, "changeovers": {"minutes": {"die": 45 * (not shifts)}}}
    problem["dies"][0]["copies"] = 2
    chain = chain_after(problem, 1.0, 5_000)
    assert chain.cost / 3600 == pytest.approx(chain.best().cost[0], rel=1e-4)


@pytest.mark.parametrize("shifts", [[], [shift("06:00", "14:00")]])
def test_a_firm_plan_waits_for_the_dies_that_its_crews_fit_as_the_decoder_does(shifts):
    problem = generate(40, 0) | {"changeovers": {"minutes": {"first": 300}}}
    problem["jobs"] = [one | {"co_machines": [], "co_die": None} for one in problem["jobs"]]
    crews = [{"id": line["id"], "machines": [line["id"]], "shifts": shifts} for line in problem["machines"]]
    chain = chain_after(problem | {"crews": crews}, 1.0, 5_000)
    assert chain.cost / 3600 == pytest.approx(chain.best().cost[0], rel=1e-4)


@pytest.mark.parametrize(("firmness", "hours"), [(1, 11 + 12), (0.5, 11 + 7), (0, 11 + 2)])
def test_a_line_keeps_the_loose_share_of_the_time_that_it_waits_for_a_die(firmness, hours):
    jobs = job("holder", 10, "B", die="D"), job("waiter", 1, die="D", due=0), job("next", 1, due=0)
    encoding = Encoding(to_model(read_problem(plant(*jobs))))
    chain = RollingChain(encoding, open_week(encoding, 1), reader := PlanReader(encoding), new_rng(0))
    start = reader.read(plan_by(encoding.arrays, Weights(), np.arange(3))).plan
    chain.begin(start, lambda _: Frontier(np.full(3, firmness), np.arange(3), Weights()))
    chain.advance(0, (1.0, 1.0))
    assert chain.cost == hours * 3600


@pytest.mark.parametrize("seed", range(10))
def test_sweeps_keep_every_rule_through_pins_and_replans(seed, monkeypatch):
    monkeypatch.setattr(auto, "_BRED_JOBS", 0)
    rng = random.Random(seed)
    problem = random_week(rng, jobs=25) | {"objective": "weighted_tardiness"}
    problem = with_plant_rules(rng, problem) if seed % 4 else problem
    assert_sound(first := planned(problem))
    pinned = with_pins(rng, problem, first.schedule, share=0.1)
    assert_sound(second := planned(pinned, previous=first))
    assert second.value <= first.value
    assert_sound(planned(some_hours_later(rng, problem, second.schedule), previous=second, freeze_hours=3))


@pytest.mark.parametrize("seed", range(12))
def test_the_uncompiled_first_plan_passes_the_checker(seed):
    rng = random.Random(seed)
    problem = with_plant_rules(rng, random_week(rng, jobs=12))
    first = planned(problem, "edd")
    later = some_hours_later(rng, problem, first.schedule)
    week = read_problem(later, previous=Previous(first.week, first.schedule, 2)) if seed % 2 else first.week

    audit = audit_plan(week, week.frozen + SHOP.first_plan(week)).audit

    assert audit.violations == []


def test_there_is_no_uncompiled_first_plan_if_it_would_miss_a_deadline():
    assert SHOP.first_plan(read_problem(plant(job("a", 2, deadline=3), job("b", 2, deadline=3)))) is None
