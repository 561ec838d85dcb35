"""`auto`: a construction at once, then annealing on every thread, with proofs beside it."""

import math
import threading
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from plantsched.app.planning.clock import HOUR
from plantsched.app.search.run import Run
from plantsched.app.shops.extrusion.annealing.breeding import Population
from plantsched.app.shops.extrusion.annealing.cooling import Cooler, Found, Round
from plantsched.app.shops.extrusion.annealing.goals import Goals
from plantsched.app.shops.extrusion.annealing.lines import are_independent
from plantsched.app.shops.extrusion.arrays import NONE, Encoding
from plantsched.app.shops.extrusion.bound import lower_bound
from plantsched.app.shops.extrusion.construction import first_plans, plan_by
from plantsched.app.shops.extrusion.exact import assist, settle_ties
from plantsched.app.shops.extrusion.floor import new_floor
from plantsched.app.shops.extrusion.schedule import ExtrusionOperation, ExtrusionWeek

_PROVABLE_JOBS = 22  # up to here CP-SAT is worth a thread
_RESCUABLE_JOBS = 200  # up to here it is asked for a plan when annealing cannot meet the pins
_TIDY_JOBS = 15  # up to here it has the last word on the tie-breakers
_SEARCH_SHARE = 0.96  # of the budget; the rest is for the tie-breakers
_POLISH_SHARE = 0.06  # of the budget, at the end of one long cooling
_STAGES = 20  # of that cooling
_MOST_CHILDREN = 20_000


class _Effort(NamedTuple):
    """What suits an annealer."""

    first_look: float  # moves for each job
    breeding_from: float  # moves, over the fourth power of the jobs; with fewer, one long cooling does better
    child: float  # moves for each job
    uphill_share: float  # of the moves for the worse, those that a child's round should accept
    cooling: float  # a child's first temperature over its last
    heats: tuple[float, ...]  # factors on its temperatures, of which each child draws one
    population: float  # times the root of the number of children


_GENERAL = _Effort(1_000, breeding_from=0.4, child=110, uphill_share=0.013, cooling=4, heats=(1,), population=1)
_BY_LINES = _Effort(
    4_000, breeding_from=1.5, child=1_100, uphill_share=0.008, cooling=8, heats=(1, 0.3, 0.08), population=1.3
)


def auto(week: ExtrusionWeek, run: Run[ExtrusionOperation], _: object) -> None:
    search = _Search(week, run)
    run.together(*(partial(search.work, thread) for thread in range(run.threads)))
    if search.count and len(search.encoding.free) <= _TIDY_JOBS:
        settle_ties(week, run)


class _Search:
    def __init__(self, week: ExtrusionWeek, run: Run[ExtrusionOperation]) -> None:
        self.week, self.run, self.encoding = week, run, Encoding(week)
        self.plant, self.goals = self.encoding.plant, Goals(self.encoding)
        jobs = self.plant.jobs[: len(self.encoding.free)]
        self.count = int(((jobs["pinned_start"] == NONE) | (jobs["option_count"] > 1)).sum())  # that leave a choice
        self.by_lines = are_independent(self.plant, self.goals.base.by_makespan)
        self.effort = _BY_LINES if self.by_lines else _GENERAL
        self.population: Population | None = None
        self.racers: list[Cooler] = []
        self.lock = threading.Lock()

        self.first = Cooler(self.encoding, run, 0)
        plans = first_plans(self.encoding, new_floor(self.plant), self.goals.base, run.hint)
        starts = [self.first.offer(solution, self.goals.base) for solution in plans]
        self.hinted = starts[0] if run.hint else None
        self.best = min(starts, key=lambda found: found.cost)

    def work(self, thread: int) -> None:
        run, goals = self.run, self.goals
        general = Cooler(self.encoding, run, thread) if thread else self.first
        cooler = Cooler(self.encoding, run, thread, by_lines=True) if self.by_lines else general
        if thread == 0 and self.hinted:  # if nothing better turns up, this is the plan to serve
            mending = Round(goals.mending, goals.unit / 10, goals.unit / 200, 2_000 * self.count + 1, until=0.1)
            self._keep(general.cool(self.hinted, mending))
        if self.count:
            brief, until = self.effort.first_look * self.count, run.fraction + 0.02
            self._cool(cooler, self.best, Round(goals.objective, goals.unit / 2, goals.unit / 50, brief, until))
        if thread == run.threads - 1:
            self._prove(general)
        if self.count and not self._is_settled():
            moves = cooler.rate * (_SEARCH_SHARE - run.fraction) * run.threads
            if moves >= self.effort.breeding_from * self.count**4:
                self._breed(cooler, moves, thread)
            else:
                self._anneal(cooler, moves)
        self._break_ties(general)

    def _is_settled(self) -> bool:
        return self.run.stopped or self.run.proved

    def _cool(self, cooler: Cooler, start: Found, plan: Round) -> Found:
        return self._keep(cooler.cool(start, plan, self._is_settled))

    def _keep(self, found: Found) -> Found:
        with self.lock:
            self.best = min(self.best, found, key=lambda either: either.cost)
        return found

    def _steered(self, temperature: float, cooler: Cooler, wanted: float, gain: float) -> float:
        """A step toward the temperature at which the wanted share of moves for the worse is accepted."""
        factor = min(max(wanted / (cooler.uphill_share + 1e-9), 0.25), 4.0) ** gain
        return min(max(temperature * factor, self.goals.unit * 1e-5), self.goals.unit * 10)

    def _melting(self) -> float:
        """The temperature at which a plan loses its shape. The more is late, the more each wrong turn costs."""
        cost, unit = self.best.cost[0] * HOUR, self.goals.unit
        load = 0.25 if self.goals.base.by_makespan or not math.isfinite(cost) else cost / (unit * self.count)
        return 2.5 * unit * math.sqrt(max(load, 0.02))

    def _anneal(self, cooler: Cooler, moves: float) -> None:
        """One cooling for all the time there is. The fewer moves each job will get, the less of the plan is melted.

        After each stage, a thread goes on from whichever thread's plan is ahead.
        """
        each = max(1.0, moves / self.run.threads / self.count)  # a busy machine may have measured none
        hot = self._melting() * min(0.5, each / 20_000) ** 0.5
        cold = hot / 9
        heats = pairwise(np.geomspace(hot, cold, _STAGES + 1).tolist())
        ends = np.linspace(self.run.fraction, _SEARCH_SHARE - _POLISH_SHARE, _STAGES + 1)[1:].tolist()
        start = self.best
        self.racers.append(cooler)
        for (first, last), until in zip(heats, ends, strict=True):
            self._cool(cooler, start, Round(self.goals.objective, first, last, math.inf, until))
            start = min((racer.latest or start for racer in self.racers), key=lambda found: found.cost)
        self._cool(cooler, self.best, Round(self.goals.objective, cold, cold / 20, math.inf, _SEARCH_SHARE))

    def _breed(self, cooler: Cooler, moves: float, thread: int) -> None:
        run, rng, began = self.run, np.random.default_rng([self.run.seed, thread]), self.run.fraction
        each = max(self.effort.child * self.count, moves / _MOST_CHILDREN)
        with self.lock:
            size = int(min(max(self.effort.population * math.sqrt(moves / each), 6), 100))
            self.population = population = self.population or Population(self.plant, size)
        hot, floor = self.goals.unit * 0.3, new_floor(self.plant)
        if thread == 0:
            population.add(self.best, 0.0)
        while run.fraction < _SEARCH_SHARE and not self._is_settled():
            if population.is_full:
                start, heat = population.child(rng), hot * rng.choice(self.effort.heats)
                cold = heat / self.effort.cooling
            else:  # from a good plan, so brief a round would mostly give that same plan back
                shuffled = plan_by(self.plant, floor, self.goals.base, rng.random(self.plant.job_count))
                start, heat, cold = self.best._replace(solution=shuffled), self._melting(), hot / self.effort.cooling
            found = self._cool(cooler, start, Round(self.goals.objective, heat, cold, each))
            if found is not start:
                population.add(found, (run.fraction - began) / (_SEARCH_SHARE - began))
            if heat == hot:
                hot = self._steered(hot, cooler, self.effort.uphill_share, gain=0.05)

    def _prove(self, cooler: Cooler) -> None:
        week, run, jobs = self.week, self.run, len(self.encoding.free)
        lower_bound(week, run, min(2.0, 0.05 * run.time_limit))
        stuck = not math.isfinite(run.best[0]) and jobs <= _RESCUABLE_JOBS
        if not self._is_settled() and (jobs <= _PROVABLE_JOBS or stuck):
            share = 0.9 if run.threads > 1 else 0.6
            assist(week, run, lambda: run.proved or (jobs > _PROVABLE_JOBS and math.isfinite(run.best[0])), share)
            if run.offered and run.best[0] < self.best.cost[0]:
                plans = first_plans(self.encoding, new_floor(self.plant), self.goals.base, run.offered()[0])
                self._keep(cooler.offer(next(plans), self.goals.base))

    def _break_ties(self, cooler: Cooler) -> None:
        goals = list(self.goals.tie_breakers(self.best)) if self.count else []
        for left, (weights, unit) in zip(range(len(goals), 0, -1), goals, strict=True):
            until = 1.0 if left == 1 else 1 - (1 - self.run.fraction) / 4
            moves = self.count * (1_000 + 50 * self.count)
            self._keep(cooler.cool(self.best, Round(weights, unit / 2, unit / 50, moves, until)))
