import math
from itertools import islice, pairwise

import pytest

from plantsched.app.planning.options import Options
from plantsched.app.search.annealing import Annealer, Round, Slicing
from plantsched.app.search.incumbent import Found, Incumbent
from plantsched.app.search.restarts import equal_rounds, growing_rounds
from plantsched.app.search.run import Run


class Countdown:
    """A chain whose plan is a number that each slice lowers by one."""

    def begin(self, plan, goal):
        self.plan, self.slices = plan, []

    def advance(self, moves, heat):
        self.plan -= 1
        self.slices.append((moves, heat))
        return True

    def best(self):
        return Found((self.plan,), self.plan)


def repeatable(evaluations):
    return Run(Options(max_evaluations=evaluations, time_limit_seconds=600), threads=1)


def test_a_round_makes_its_moves_and_cools_from_hot_to_cold_without_a_gap():
    run, chain = repeatable(10_000), Countdown()
    Annealer(run, chain, print, Slicing(100, least_slices=1)).cool(0, Round(None, (8, 1), moves=300))
    assert chain.slices == [(100, pytest.approx(heat)) for heat in pairwise([8, 4, 2, 1])]
    assert run.evaluations == 300


def test_a_round_cools_faster_to_end_within_its_share_of_the_budget():
    run, chain = repeatable(10_000), Countdown()
    Annealer(run, chain, print, Slicing(100)).cool(0, Round(None, (8, 1), moves=10**9, until=0.5))
    assert (run.evaluations, chain.slices[-1][1][1]) == (5_000, pytest.approx(1))


def test_the_last_plan_is_kept_though_only_some_slices_are_offered():
    kept, slicing = [], Slicing(100, least_slices=1, slices_per_offer=2)
    best = Annealer(repeatable(10_000), Countdown(), kept.append, slicing).cool(9, Round(None, (8, 1), moves=300))
    assert ([found.plan for found in kept], best.plan) == ([7, 6], 6)


def test_the_incumbent_keeps_the_best_and_serves_no_plan_that_breaks_a_rule():
    run = repeatable(1)
    incumbent = Incumbent(run, lambda plan: [plan], Found((math.inf, 5), "broken"))
    assert incumbent.offer(Found((math.inf, 2), "less broken"))
    assert run.offered is None
    assert [incumbent.offer(Found((3,), "good")), incumbent.offer(Found((4,), "worse"))] == [True, False]
    assert (incumbent.best.plan, run.offered()) == ("good", [["good"]])


def test_rounds_grow_until_the_last_takes_all_that_is_left():
    run, lengths = repeatable(10_000), []
    for moves in growing_rounds(run, first=10, growth=10, longest=math.inf, until=1):
        lengths.append(moves)
        run.count(min(moves, run.evaluations_left))
    assert lengths == [10, 100, 1_000, math.inf]


def test_the_longest_rounds_repeat():
    assert list(islice(growing_rounds(repeatable(10_000), 10, 10, longest=50, until=1), 3)) == [10, 50, 50]


def test_equal_rounds_share_what_is_left():
    run, ends = repeatable(100), []
    for end in equal_rounds(run, 3, until=0.9):
        ends.append(end)
        run.count(10)
    assert ends == pytest.approx([0.3, 0.5, 0.9])
