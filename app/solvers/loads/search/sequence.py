"""Simulated annealing on the order of jobs, which first fit turns into loads.

Orders that fill loads of their own are hard to reorder load by load, since only the last load of each counts. Here one
move carries a whole order elsewhere, and the loads close up behind it. The moves are those of the paper's methods.
"""

import numpy as np

from plantsched.app.search.annealing import Heat
from plantsched.app.search.incumbent import Found
from plantsched.app.search.records import Records
from plantsched.app.search.rng import Rng
from plantsched.app.solvers.loads.search.linking import retimed
from plantsched.app.solvers.loads.search.neighborhoods import ANY, walk
from plantsched.app.solvers.loads.timing.arrays import OvenArrays, job_ends
from plantsched.app.solvers.loads.timing.decoder import costs_of, first_fit, plan_of
from plantsched.app.solvers.loads.timing.ranking import ranked


class SequenceChain:
    """One thread's chain for the shared annealing driver. Its goal is what a temperature of 1 is in the objective."""

    def __init__(self, arrays: OvenArrays, rng: Rng) -> None:
        self._arrays, self._rng, self._fit = arrays, rng, first_fit(arrays)

    def begin(self, plan: Records, goal: float) -> None:
        jobs = self._arrays.unpinned
        self._order = jobs[np.argsort(job_ends(plan)[jobs], kind="stable")]
        self._best, self._unit = self._order.copy(), goal
        self._cost = self._least = float(costs_of(self._fit, self._order[None])[0])

    def advance(self, moves: int, heat: Heat) -> bool:
        before, temperature = self._least, heat[0] * self._unit
        self._cost, self._least = walk(
            self._fit, self._rng, self._order, self._cost, self._best, before, ANY, temperature, moves
        )
        return self._least < before

    def best(self) -> Found[Records]:
        return ranked(self._arrays, retimed(self._arrays, plan_of(self._fit, self._best)))
