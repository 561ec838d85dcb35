"""`auto`: a construction at once, rounds of annealing on every thread, and proofs beside them."""

import math
from collections.abc import Callable, Iterator
from functools import partial

from app.planning.clock import DAY, HOUR
from app.search.run import Run
from app.shops.extrusion.arrays import Encoding
from app.shops.extrusion.bound import lower_bound
from app.shops.extrusion.construction import first_plans
from app.shops.extrusion.cooling import Cooler, Found, Round
from app.shops.extrusion.exact import assist
from app.shops.extrusion.floor import Weights, new_floor
from app.shops.extrusion.schedule import ExtrusionOperation, ExtrusionWeek

_PROVABLE_JOBS = 22  # up to here CP-SAT is worth a thread
_RESCUABLE_JOBS = 200  # up to here it is asked for a plan when annealing cannot meet the pins
_SEARCH_SHARE = 0.95  # of the budget; the rest is for the tie-breakers
_STRICT = 1e9


def auto(week: ExtrusionWeek, run: Run[ExtrusionOperation], _: object) -> None:
    search = _Search(week, run)
    run.together(*(partial(search.work, thread) for thread in range(run.threads)))


class _Search:
    def __init__(self, week: ExtrusionWeek, run: Run[ExtrusionOperation]) -> None:
        self.week, self.run, self.encoding = week, run, Encoding(week)
        plant, self.count = self.encoding.plant, len(self.encoding.free)
        self.by_makespan = week.problem.objective == "makespan"
        priorities = plant.jobs["priority"][plant.jobs["priority"] > 0]
        self.priority = float(priorities.mean()) if len(priorities) else 1.0
        self.least_priority = float(priorities.min()) if len(priorities) else 1.0
        self.run_seconds = float(plant.options["seconds"].mean())
        self.unit = self.priority * self.run_seconds  # about what it costs to put a job behind one other
        self.base = Weights(pin=self.priority * self.count * 365 * DAY, by_makespan=self.by_makespan)

        self.first = Cooler(self.encoding, run, 0)
        plans = first_plans(self.encoding, new_floor(plant), self.base, run.hint)
        starts = [self.first.offer(solution, self.base) for solution in plans]
        self.hinted = starts[0] if run.hint else None
        self.best = min(starts, key=lambda found: found.cost)

    def work(self, thread: int) -> None:
        run = self.run
        cooler = Cooler(self.encoding, run, thread) if thread else self.first
        if thread == 0 and self.hinted:
            self._mend(cooler, self.hinted)
        self._cool(cooler, self.best, Round(self._searching, self.unit, self.unit / 30, 500 * self.count, 0.03))
        if thread == run.threads - 1:
            self._prove()
        while run.fraction < _SEARCH_SHARE and not run.stopped and not run.proved:
            moves = 1000 * self.count**2
            self._cool(cooler, self.best, Round(self._searching, 3 * self.unit, self.unit / 20, moves, _SEARCH_SHARE))
        for plan in self._tie_rounds():
            self._keep(cooler.cool(self.best, plan))

    def _cool(self, cooler: Cooler, start: Found, plan: Round) -> Found:
        return self._keep(
            cooler.cool(start, plan, enough=lambda: self.run.proved and self.best.cost[0] <= self.run.best[0])
        )

    def _keep(self, found: Found) -> Found:
        self.best = min(self.best, found, key=lambda either: either.cost)
        return found

    def _searching(self, best: Found, temperature: float) -> Weights:
        """The objective, with a faint pull toward less changeover time where it is flat."""
        weights = self.base._replace(setup=1e-3 * self.priority)
        if self.by_makespan and math.isfinite(best.cost[0]):
            return weights._replace(overrun=1.0, deadline=round(best.cost[0] * HOUR - max(1.0, 3 * temperature)))
        return weights

    def _mend(self, cooler: Cooler, hinted: Found) -> None:
        """Repair the earlier plan while moving little. If nothing better turns up, that is the plan to serve."""

        def weights(best: Found, temperature: float) -> Weights:
            return self._searching(best, temperature)._replace(moved=self.unit / 5)

        plan = Round(weights, self.unit / 10, self.unit / 200, 2_000 * self.count, 0.1)
        self._keep(cooler.cool(hinted, plan))

    def _prove(self) -> None:
        week, run = self.week, self.run
        lower_bound(week, run, min(2.0, 0.05 * run.time_limit))
        stuck = not math.isfinite(run.best[0]) and self.count <= _RESCUABLE_JOBS
        if not run.proved and not run.stopped and (self.count <= _PROVABLE_JOBS or stuck):
            share = 0.9 if run.threads > 1 else 0.6
            assist(week, run, lambda: run.proved or (self.count > _PROVABLE_JOBS and math.isfinite(run.best[0])), share)

    def _tie_rounds(self) -> Iterator[Round]:
        """With the objective held: fewest moved jobs, then least changeover time, then the earliest finish."""
        goals: list[tuple[Callable[[Found, float], Weights], float]] = []
        if self.week.inherited:
            goals.append((self._holding, _STRICT / 1e3))
        if self.best.cost[0] < math.inf and self.best.cost[2] > 0:
            goals.append((self._holding, self.best.cost[2] * HOUR / self.count))
        if not self.by_makespan:
            goals.append((self._finishing_early, self.run_seconds))
        for done, (weights, unit) in enumerate(goals):
            spent = self.run.fraction
            until = spent + (1 - spent) * (1 if done == len(goals) - 1 else 0.75)
            yield Round(weights, unit / 2, unit / 50, self.count * (1_000 + 50 * self.count), until)

    def _holding(self, best: Found, temperature: float) -> Weights:
        weights = self.base._replace(strictness=_STRICT / self.least_priority, moved=_STRICT / 1e3, setup=1.0)
        if self.by_makespan and math.isfinite(best.cost[0]):
            return weights._replace(overrun=_STRICT, deadline=round(best.cost[0] * HOUR))
        return weights

    def _finishing_early(self, best: Found, temperature: float) -> Weights:
        deadline = round(best.cost[3] * HOUR - max(1.0, 3 * temperature)) if math.isfinite(best.cost[0]) else 0
        strictness = _STRICT * 1e4 / self.least_priority
        return self.base._replace(strictness=strictness, moved=_STRICT * 10, setup=1e4, overrun=1.0, deadline=deadline)
