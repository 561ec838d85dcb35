"""The quicker annealer, for weeks in which no line waits for another."""

import random

import pytest

from plantsched.app.engine.intake import read_problem
from plantsched.app.planning.options import Options
from plantsched.app.search.annealing import Annealer, Round
from plantsched.app.search.rng import new_rng
from plantsched.app.search.run import Run
from plantsched.app.shops.extrusion.to_model import to_model
from plantsched.app.solvers.lines.search.construction import first_incumbent
from plantsched.app.solvers.lines.search.goals import Goals
from plantsched.app.solvers.lines.search.independent.arrays import are_independent
from plantsched.app.solvers.lines.search.independent.chain import IndependentChain
from plantsched.app.solvers.lines.timing.encoding import Encoding
from plantsched.app.solvers.lines.timing.operations import PlanReader
from tests.support.extrusion import job, planned, plant, shift


def plain_week(rng, lines):
    names = [f"J{number}" for number in range(8)]
    jobs = [
        job(name, rng.randint(1, 6), rng.sample(lines, rng.randint(1, len(lines))), product=name)
        | {"due": rng.randint(0, 12), "priority": rng.randint(1, 5)}
        for name in names
    ]
    table = {before: {name: 30 * rng.randint(0, 6) for name in names} for before in names}
    return plant(*jobs, changeovers={"by_product": table})


@pytest.mark.parametrize("seed", range(9))
def test_by_itself_it_finds_the_proved_optimum(seed):
    problem = plain_week(random.Random(seed), "ABC"[: 1 + seed % 3])
    proved = planned(problem, "exact", max_evaluations=None).schedule.objective
    encoding = Encoding(to_model(read_problem(problem)))
    goals, run = Goals(encoding), Run(Options(seed=seed, time_limit_seconds=600, max_evaluations=10**9), threads=1)
    reader = PlanReader(encoding)
    incumbent, start = first_incumbent(encoding, reader, run, goals.base)
    chain = IndependentChain(encoding, reader, new_rng(seed))
    annealer = Annealer(run, chain, incumbent.offer, chain.slicing)

    found = annealer.cool(start, Round(goals.objective, (2 * goals.unit, goals.unit / 50), 500_000))

    assert proved.optimal
    assert found.cost[0] == pytest.approx(proved.value)


@pytest.mark.parametrize(
    ("of_job", "of_plant", "independent"),
    [
        ({}, {}, True),
        ({"release": 2}, {}, False),
        ({"die": "D"}, {}, False),
        ({"co_machines": ["C"]}, {}, False),
        ({}, {"shifts": [shift("06:00", "14:00")]}, False),
        ({}, {"changeover_crews": 1, "minutes": {"first": 30}}, False),
    ],
)
def test_anything_that_makes_a_line_wait_rules_it_out(of_job, of_plant, independent):
    week = read_problem(plant(job("a", on="AB", **of_job), job("b", on="AB", **of_job), **of_plant))
    assert are_independent(Encoding(to_model(week)).arrays, by_makespan=False) == independent
