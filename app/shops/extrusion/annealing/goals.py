"""What the annealer weighs in each stage of `auto`, and how hot it runs for the tie-breakers."""

import math
from collections.abc import Iterator

from plantsched.app.planning.clock import DAY, HOUR
from plantsched.app.shops.extrusion.annealing.cooling import Found, Weighing
from plantsched.app.shops.extrusion.arrays import Encoding
from plantsched.app.shops.extrusion.floor import Weights

_STRICT = 1e9  # a second of the objective, against a second of changeover
_MOVED = 1e6  # a moved job, likewise


class Goals:
    def __init__(self, encoding: Encoding) -> None:
        plant, self._week = encoding.plant, encoding.week
        priorities = plant.jobs["priority"][plant.jobs["priority"] > 0]
        self._priority = float(priorities.mean()) if len(priorities) else 1.0
        self._least_priority = float(priorities.min()) if len(priorities) else 1.0
        self.run_seconds = float(plant.options["seconds"].mean())
        self.unit = self._priority * self.run_seconds  # about what it costs to put a job behind one other
        self.base = Weights(
            pin=self._priority * plant.job_count * 365 * DAY,
            by_makespan=self._week.problem.objective == "makespan",
        )

    def objective(self, best: Found, temperature: float) -> Weights:
        """With a faint pull toward less changeover time, for where the objective is flat."""
        weights = self.base._replace(setup=1e-3 * self._priority)
        return _sooner(weights, best, max(1.0, 3 * temperature)) if weights.by_makespan else weights

    def mending(self, best: Found, temperature: float) -> Weights:
        """The objective, as far as it is worth moving jobs for."""
        return self.objective(best, temperature)._replace(moved=self.unit / 5)

    def tie_breakers(self, best: Found) -> Iterator[tuple[Weighing, float]]:
        """Fewest moved jobs, least changeover time, earliest finish: each with the size of its usual step."""
        if self._week.inherited:
            yield self._holding, _MOVED
        if math.isfinite(best.cost[0]) and best.cost[2] > 0:
            yield self._holding, best.cost[2] * HOUR / len(self._week.job)
        if not self.base.by_makespan:
            yield self._finishing_early, self.run_seconds

    def _holding(self, best: Found, temperature: float) -> Weights:
        weights = self.base._replace(strictness=_STRICT / self._least_priority, moved=_MOVED, setup=1.0)
        return _sooner(weights, best, 0)._replace(overrun=_STRICT) if weights.by_makespan else weights

    def _finishing_early(self, best: Found, temperature: float) -> Weights:
        held, scale = self._holding(best, temperature), 1e4
        weights = held._replace(strictness=scale * held.strictness, moved=scale * held.moved, setup=scale)
        return _sooner(weights, best, max(1.0, 3 * temperature))


def _sooner(weights: Weights, best: Found, seconds: float) -> Weights:
    """Charge for all work that ends later than some seconds before the best plan does."""
    deadline = round(best.cost[3] * HOUR - seconds) if math.isfinite(best.cost[0]) else 0
    return weights._replace(overrun=1.0, deadline=deadline)
