"""The population that `auto` breeds on small weeks."""

from benchmarks.cases.extrusion import generate
from plantsched.app.shops.extrusion.annealing.breeding import Population
from tests.support.extrusion import planned


def test_the_first_members_all_differ(monkeypatch):
    founders, add = [], Population.add

    def noting(population, found, progress):
        if not population.is_full:
            founders.append(tuple(found.follows))
        add(population, found, progress)

    monkeypatch.setattr(Population, "add", noting)

    planned(generate(30, seed=0), "auto", max_evaluations=600_000)

    assert len(set(founders)) == len(founders) >= 6
