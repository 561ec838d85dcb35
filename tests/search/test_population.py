"""The population and the race, which the threads of a search share."""

import numpy as np
import pytest

from plantsched.app.planning.options import Options
from plantsched.app.search.annealing import Annealer, Slicing
from plantsched.app.search.incumbent import Found
from plantsched.app.search.population import Population, population_size
from plantsched.app.search.racing import Race
from plantsched.app.search.run import Run


def repeatable(evaluations):
    return Run(Options(max_evaluations=evaluations, time_limit_seconds=600), threads=1)


def words(run=None):
    """A population of words, whose traits are their letters."""
    return Population(run or repeatable(1), lambda word: np.array([ord(letter) for letter in word]))


def plans(population):
    return [found.plan for found in population.members]


@pytest.mark.parametrize(
    ("newcomer", "cost", "progress", "members"),
    [
        ("aaaax", 1, 0, ["aaaax", "bbbbb"]),  # it beats the member that it is close to
        ("aaaax", 5, 0, ["aaaaa", "bbbbb"]),  # it does not, and the worst is not its rival
        ("aaaax", 5, 0.9, ["aaaaa", "aaaax"]),  # near the end, that is no longer close
        ("aaaaa", 2, 1, ["aaaaa", "bbbbb"]),  # but a copy always is
        ("ccccc", 5, 0, ["aaaaa", "ccccc"]),
        ("ccccc", 10, 0, ["aaaaa", "bbbbb"]),
    ],
)
def test_a_newcomer_competes_with_a_close_member_or_else_with_the_worst(newcomer, cost, progress, members):
    population = words()
    population.open(2, Found((2,), "aaaaa"))
    population.add(Found((9,), "bbbbb"), 0)
    population.add(Found((cost,), newcomer), progress)
    assert plans(population) == members


def test_the_first_thread_to_open_a_population_decides_its_size():
    population = words()
    population.open(2, Found((2,), "a"))
    population.open(9, Found((1,), "b"))
    population.add(Found((3,), "c"), 0)
    assert (population.is_full, plans(population)) == (True, ["a", "c"])


def test_founders_fill_the_population_and_then_pairs_breed_until_their_share_of_the_budget_is_spent():
    run, pairs, founders = repeatable(100), [], iter([Found((2,), "b"), None, Found((3,), "c")])
    population = words(run)

    def child(mother, father):
        run.count(1)
        pairs.append(mother + father)

    population.open(3, Found((1,), "a"))
    population.breed(np.random.default_rng(0), founders.__next__, child, until=0.6)
    assert (len(pairs), set(pairs)) == (60, {"ab", "ac", "ba", "bc", "ca", "cb"})


def test_a_population_grows_with_the_root_of_its_children_within_limits():
    assert [population_size(children) for children in (0, 400, 10**9)] == [6, 20, 100]


class Drifting:
    """A chain whose plan is a number that each slice changes by `drift`."""

    def __init__(self, drift):
        self.drift, self.starts, self.heats = drift, [], []

    def begin(self, plan, goal):
        self.plan = plan
        self.starts.append(plan)

    def advance(self, moves, heat):
        self.plan += self.drift
        self.heats.append(heat[0])
        return True

    def best(self):
        return Found((self.plan,), self.plan)


def join(race, run, chain, until):
    race.cool(Annealer(run, chain, print, Slicing(100, least_slices=1)), Found((0,), 0), None, (8, 1), until)


def test_alone_in_a_race_a_thread_cools_in_stages_and_goes_on_from_its_latest_plan_though_that_is_worse():
    run, chain = repeatable(600), Drifting(+1)
    join(Race(run, stages=3), run, chain, until=0.5)
    assert (chain.starts, chain.heats, run.evaluations) == ([0, 1, 2], pytest.approx([8, 4, 2]), 300)


def test_after_each_stage_a_thread_goes_on_from_the_plan_that_is_ahead():
    run, leader, follower = repeatable(600), Drifting(-1), Drifting(+1)
    race = Race(run, stages=3)
    join(race, run, leader, until=0.5)
    join(race, run, follower, until=1)
    assert follower.starts == [0, leader.plan, leader.plan]
