"""Parallel annealing by "go with the winners": the threads of a search race through one long cooling.

The cooling is cut into stages. After each, a thread goes on from the latest plan of whichever thread is ahead. That is
not the best plan ever seen, which would undo the climbs that a high temperature is for. No thread waits for another.
"""

from collections.abc import Callable
from itertools import pairwise
from typing import Any, Generic

import numpy as np

from plantsched.app.search.annealing import Annealer, Goal, Heat, Round
from plantsched.app.search.incumbent import Found, Plan
from plantsched.app.search.run import Run

_STAGES = 20  # more share a lead sooner, but leave the threads less time to find different plans


class Race(Generic[Plan]):
    """One cooling, which each thread joins with its own annealer when it is ready."""

    def __init__(self, run: Run[Any], stages: int = _STAGES) -> None:
        self._run, self._stages = run, stages
        self._annealers: list[Annealer[Plan, Any]] = []

    def cool(
        self,
        annealer: Annealer[Plan, Goal],
        start: Found[Plan],
        goal: Goal,
        heat: Heat,
        until: float,
        enough: Callable[[], bool] = lambda: False,
    ) -> None:
        """Cool from now to the share `until` of the run's budget. The plans found go to the annealer's `keep`."""
        heats = pairwise(np.geomspace(*heat, self._stages + 1).tolist())
        ends = np.linspace(self._run.fraction, until, self._stages + 1)[1:].tolist()
        self._annealers.append(annealer)
        for stage_heat, end in zip(heats, ends, strict=True):
            annealer.cool(start.plan, Round(goal, stage_heat, until=end), enough)
            start = min((other.latest or start for other in self._annealers), key=lambda found: found.cost)
