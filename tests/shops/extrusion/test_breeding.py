"""The population that `auto` breeds on small weeks."""

import numpy as np

from benchmarks.cases.extrusion import generate
from plantsched.app.engine.intake import read_problem
from plantsched.app.search.population import Population
from plantsched.app.shops.extrusion.to_model import to_model
from plantsched.app.solvers.lines.search.breeding import crossover
from plantsched.app.solvers.lines.search.construction import plan_by
from plantsched.app.solvers.lines.timing.encoding import Encoding
from plantsched.app.solvers.lines.timing.operations import PlanReader
from plantsched.app.solvers.lines.timing.plan import Weights
from tests.support.extrusion import planned


def test_the_first_members_all_differ(monkeypatch):
    founders, add = [], Population.add

    def noting(population, found, progress):
        if not population.is_full:
            founders.append(tuple(found.plan.follows))
        add(population, found, progress)

    monkeypatch.setattr(Population, "add", noting)

    planned(generate(30, seed=0), "auto", max_evaluations=600_000)

    assert len(set(founders)) == len(founders) >= 5  # beside the best plan so far


def test_a_child_has_each_job_once_and_on_the_machines_of_one_of_its_parents():
    encoding, rng = Encoding(to_model(read_problem(generate(30, seed=0)))), np.random.default_rng(0)
    arrays, reader = encoding.arrays, PlanReader(encoding)
    for _ in range(40):
        mother, father = (reader.read(plan_by(arrays, Weights(), rng.random(30))).plan for _ in range(2))
        child = crossover(arrays, rng, mother, father)
        assert sorted(child.order) == list(range(30))
        assert ((child.choices == mother.solution.choices) | (child.choices == father.solution.choices)).all()
