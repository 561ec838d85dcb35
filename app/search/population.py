"""A steady-state memetic algorithm with crowding replacement: one population that all threads of a search breed.

Each thread in turn draws two parents, makes and improves one child, and lets it compete for a place. A child that is
close to a member competes with that member alone, so that one good plan cannot fill the population with its copies.
What counts as close shrinks to nothing as the budget is spent. The crossover and the improving stay with the kind.
"""

import math
import threading
from collections.abc import Callable
from typing import Any, Generic

import numpy as np
from numpy.random import Generator

from plantsched.app.search.incumbent import Found, Plan
from plantsched.app.search.kernels import IntArray
from plantsched.app.search.run import Run

_CLOSE_SHARE = 0.4  # of their traits, in which close plans may differ at first; more keeps members further apart
_LEAST_MEMBERS, _MOST_MEMBERS = 6, 100  # fewer soon become alike, and more leave each too few generations


def population_size(children: float, factor: float = 1.0) -> int:
    """The members for a budget of so many children. With the root, members and generations grow together."""
    return int(min(max(factor * math.sqrt(children), _LEAST_MEMBERS), _MOST_MEMBERS))


class Population(Generic[Plan]):
    """Two plans are as far apart as the number of their `traits` that differ, such as each job's predecessor."""

    def __init__(self, run: Run[Any], traits: Callable[[Plan], IntArray]) -> None:
        self._run, self._traits_of = run, traits
        self._lock = threading.Lock()
        self._traits: IntArray = np.zeros((0, 0), np.int64)  # by place in the population, and trait
        self.members: list[Found[Plan]] = []

    @property
    def is_full(self) -> bool:
        return len(self.members) == len(self._traits)

    def open(self, size: int, first: Found[Plan]) -> None:
        """Set the size, which is two or more, and the first member. Of several threads, the first to call decides."""
        with self._lock:
            if not self.members:
                self._traits = np.tile(self._traits_of(first.plan), (size, 1))
                self.members.append(first)

    def breed(
        self,
        rng: Generator,
        founder: Callable[[], Found[Plan] | None],
        child: Callable[[Plan, Plan], Found[Plan] | None],
        until: float,
        enough: Callable[[], bool] = lambda: False,
    ) -> None:
        """Add founders until the open population is full, and then children, up to the share `until` of the budget.

        Both functions return an improved plan, usually from `Annealer.cool`, or None if they had no time for one.
        """
        run, began = self._run, self._run.fraction
        while run.fraction < until and not run.stopped and not enough():
            if found := child(*self._parents(rng)) if self.is_full else founder():
                self.add(found, progress=(run.fraction - began) / (until - began))

    def add(self, found: Found[Plan], progress: float) -> None:
        """Give a plan a free place, or else let it compete: with the nearest member if close, or with the worst."""
        traits = self._traits_of(found.plan)
        with self._lock:
            if not self.is_full:
                self._traits[len(self.members)] = traits
                self.members.append(found)
                return
            distances = np.count_nonzero(self._traits != traits, axis=1)
            rival = int(distances.argmin())
            if distances[rival] > _CLOSE_SHARE * (1 - progress) * len(traits):
                rival = max(range(len(self.members)), key=lambda index: self.members[index].cost)
            if found.cost < self.members[rival].cost:
                self.members[rival], self._traits[rival] = found, traits

    def _parents(self, rng: Generator) -> tuple[Plan, Plan]:
        """Any two members. Replacement alone favours the good ones."""
        size = len(self.members)
        first = rng.integers(size)
        return self.members[first].plan, self.members[(first + rng.integers(1, size)) % size].plan
