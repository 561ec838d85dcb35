"""A population of plans that all threads cross and improve. On small weeks it beats any one long annealing.

Plans that are tight on dies and co-extruders lie in narrow valleys, and annealing settles early into one of many. A
child of two such plans lies between them, where a brief and cool annealing often finds a deeper one.
"""

import threading

import numpy as np

from plantsched.app.shops.extrusion.annealing.cooling import Found
from plantsched.app.shops.extrusion.arrays import Plant
from plantsched.app.shops.extrusion.floor import Solution

_SPREAD = 0.4  # at first, members must differ in what this share of their jobs follow; by the end, in none


class Population:
    def __init__(self, plant: Plant, size: int) -> None:
        self._plant, self._size = plant, size
        self._members: list[Found] = []
        self._follows = np.zeros((size, plant.job_count), np.int64)
        self._lock = threading.Lock()

    @property
    def is_full(self) -> bool:
        return len(self._members) == self._size

    def add(self, found: Found, progress: float) -> None:
        """A newcomer competes with the member most like it if there is a close one, and else with the worst."""
        with self._lock:
            if not self.is_full:
                self._follows[len(self._members)] = found.follows
                self._members.append(found)
                return
            differing = np.count_nonzero(self._follows != found.follows, axis=1)
            rival = int(differing.argmin())
            if differing[rival] > _SPREAD * (1 - progress) * self._plant.job_count:
                rival = max(range(self._size), key=lambda index: self._members[index].cost)
            if found.cost < self._members[rival].cost:
                self._members[rival], self._follows[rival] = found, found.follows

    def child(self, rng: np.random.Generator) -> Found:
        """Some jobs as one parent has them, and the rest as the other does. It is not yet timed."""
        first = rng.integers(self._size)
        mother, father = self._members[first], self._members[(first + rng.integers(1, self._size)) % self._size]
        plant, way = self._plant, rng.integers(4 if self._plant.machine_count > 1 else 2)
        if way < 2:  # a span of time, from the start or not; the others fill the places around it
            order, others = np.argsort(mother.starts, kind="stable"), np.argsort(father.starts, kind="stable")
            begins, ends = sorted(rng.integers(plant.job_count, size=2).tolist())
            begins *= int(way)
            hers = np.zeros(plant.job_count, bool)
            hers[order[begins : ends + 1]] = True
            others = others[~hers[others]]
            order[:begins], order[ends + 1 :] = others[:begins], others[begins:]
        else:  # any half of the jobs, or of the lines
            lines = plant.options["machine"][mother.solution.choices["option"]]
            hers = rng.random(plant.job_count) < 0.5 if way == 2 else (rng.random(plant.machine_count) < 0.5)[lines]
            order = np.argsort(np.where(hers, mother.starts, father.starts), kind="stable")
        choices = np.where(hers, mother.solution.choices, father.solution.choices)
        return mother._replace(solution=Solution(order, choices))
