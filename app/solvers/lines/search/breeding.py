"""This solver's half of a memetic algorithm: its crossover, and how hot each child is annealed.

Plans that are tight on dies and co-extruders lie in narrow valleys, and annealing settles early into one of many. A
child of two such plans lies between them, where a brief and cool annealing often finds a deeper one.
"""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from plantsched.app.search.annealing import Heat
from plantsched.app.solvers.lines.timing.arrays import PlantArrays
from plantsched.app.solvers.lines.timing.operations import Snapshot
from plantsched.app.solvers.lines.timing.plan import Solution

_PREFIX, _SPAN, _HALF_THE_JOBS, _HALF_THE_LINES = range(4)  # what a child takes from its mother

_FIRST_HEAT = 0.3  # in units of `Goals.unit`, until the children's rounds have steered it
_LEAST_HEAT, _MOST_HEAT = 1e-5, 10  # likewise
_STEERING_GAIN = 0.05  # the power of one round's error that is corrected; more settles sooner, but is noisier
_MOST_ERROR = 4.0  # the factor by which one round's share of uphill moves is believed to be off


class Breeding(NamedTuple):
    """The settings of the memetic algorithm that suit one kind of chain."""

    least_moves: float  # in the budget, over the fourth power of the jobs; with fewer, one long cooling does better
    child_moves: float  # for each job; more give better children, but fewer
    uphill_share: float  # of the moves for the worse, those that a child's round should accept
    cooling: float  # a child's first temperature over its last
    heats: tuple[float, ...]  # factors on its temperatures, of which each child draws one
    members: float  # times the root of the number of children; more stay varied for longer, but converge later


class ChildTemperature:
    """Steers one thread's temperature for children, so that they accept the wanted share of moves for the worse."""

    def __init__(self, breeding: Breeding, unit: float) -> None:
        self._breeding, self._unit = breeding, unit
        self.hot = unit * _FIRST_HEAT

    def draw(self, rng: Generator) -> Heat:
        """The first and last temperature for one child."""
        first = self.hot * self._breeding.heats[int(rng.random() * len(self._breeding.heats))]
        return first, first / self._breeding.cooling

    def steer(self, heat: Heat, uphill_share: float) -> None:
        """Learn from a child's round. One that was drawn cooler than the rest says nothing."""
        if heat[0] == self.hot:
            error = min(max(self._breeding.uphill_share / (uphill_share + 1e-9), 1 / _MOST_ERROR), _MOST_ERROR)
            self.hot = min(max(self.hot * error**_STEERING_GAIN, self._unit * _LEAST_HEAT), self._unit * _MOST_HEAT)


def crossover(arrays: PlantArrays, rng: Generator, mother: Snapshot, father: Snapshot) -> Solution:
    """Take some jobs with their machines and turns from the mother, and the rest from the father.

    A prefix or a span of her order makes a linear order crossover. Half of the jobs or lines make a uniform crossover,
    in which start times serve as the keys.
    """
    count, her_starts, his_starts = arrays.job_count, mother.timing["start"], father.timing["start"]
    part = rng.integers(1 + (_HALF_THE_LINES if arrays.machine_count > 1 else _SPAN))
    if part in (_PREFIX, _SPAN):
        order, others = np.argsort(her_starts, kind="stable"), np.argsort(his_starts, kind="stable")
        first, last = sorted(rng.integers(count, size=2).tolist())
        first = 0 if part == _PREFIX else first
        hers = np.zeros(count, bool)
        hers[order[first : last + 1]] = True
        others = others[~hers[others]]
        order[:first], order[last + 1 :] = others[:first], others[first:]
    else:
        lines = arrays.options["machine"][mother.solution.choices["option"]]
        hers = (rng.random(count) if part == _HALF_THE_JOBS else rng.random(arrays.machine_count)[lines]) < 0.5
        order = np.argsort(np.where(hers, her_starts, his_starts), kind="stable")
    return Solution(order, np.where(hers, mother.solution.choices, father.solution.choices))
