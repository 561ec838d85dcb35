"""`auto` and `exact`: first plans, the search for the objective, CP-SAT, and a turn for the tie-breakers."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from plantsched.app.planning.calendar import NEVER
from plantsched.app.planning.clock import HOUR
from plantsched.app.search.kernels import IntArray
from plantsched.app.search.rng import new_rng
from plantsched.app.search.run import Pace, reaches
from plantsched.app.shops.furnace import bound
from plantsched.app.shops.furnace.annealing import Aim, Sketch, anneal
from plantsched.app.shops.furnace.exact import prove
from plantsched.app.shops.furnace.incumbent import FurnaceRun, Incumbent
from plantsched.app.shops.furnace.schedule import FurnaceWeek
from plantsched.app.shops.furnace.squeeze import Squeeze
from plantsched.app.shops.furnace.starts import Builder
from plantsched.app.shops.furnace.tables import new_bench
from plantsched.app.shops.furnace.writing import packed_loads
from plantsched.app.shops.shop import NoParameters

_SMALL = 16  # castings, up to which CP-SAT has a fair chance of a proof
_OBJECTIVE_SHARE = 0.9  # of the budget; the rest is for the tie-breakers


def auto(week: FurnaceWeek, run: FurnaceRun, parameters: NoParameters) -> None:
    incumbent, builder = _first_plans(week, run)

    def work(stream: int) -> None:
        worker = _Worker(incumbent, stream)
        if run.hint:
            worker.break_ties(until=0.1)
        if stream == 0 and len(incumbent.foundry.castings) <= _SMALL:
            worker.improve(until=0.2, tries=20_000 * len(incumbent.foundry.castings))
            prove(incumbent, builder, workers=1, share=0.5)
        worker.improve(until=_OBJECTIVE_SHARE)
        worker.break_ties(until=1.0)

    if not run.stopped:
        run.together(*(partial(work, stream) for stream in range(run.threads)))


def exact(week: FurnaceWeek, run: FurnaceRun, parameters: NoParameters) -> None:
    incumbent, builder = _first_plans(week, run)
    prove(incumbent, builder, workers=run.threads, share=0.97)
    if not run.stopped:
        _Worker(incumbent, 0).break_ties(until=1.0)


def _first_plans(week: FurnaceWeek, run: FurnaceRun) -> tuple[Incumbent, Builder]:
    incumbent = Incumbent(week, run)
    builder = Builder(incumbent)
    if run.hint:
        earlier = list(builder.loads_in(run.hint))
        for hold in (True, False):
            incumbent.consider(builder.plan_around(earlier, hold=hold))
    for plan in builder.fresh_plans():
        # A search that goes on from the earlier schedule ends nearer to it.
        incumbent.consider(plan, leads=2 * len(run.hint) < len(incumbent.foundry.castings))
        run.count(1)
        if run.interrupted:
            return incumbent, builder
    run.raise_bound(bound.lower_bound(week))
    if not incumbent.tardiness_first or not run.stopped:
        week.derived(bound.least_makespan)  # once, before the threads ask for it
    return incumbent, builder


class _Worker:
    """One thread. `until` is a share of the run's budget, and `tries` a further limit."""

    def __init__(self, incumbent: Incumbent, stream: int) -> None:
        self._incumbent, self._run, self._week = incumbent, incumbent.run, incumbent.week
        foundry, castings = incumbent.foundry, incumbent.foundry.castings
        self._count, self._rng = len(castings), new_rng(self._run.seed, 2 * stream + 1)
        needs = self._week.derived(bound.needs_of)
        self._squeeze = Squeeze(foundry, incumbent.firing, needs, self._run.seed, 2 * stream + 2)
        self._benches = new_bench(foundry), new_bench(foundry)
        by_furnace, by_casting = np.zeros(len(foundry.furnaces), np.int64), np.zeros(self._count, np.int64)
        self._sketch = Sketch(incumbent.best[0].loads.copy(), by_furnace, by_casting, np.ones(self._count))
        self._cycle = float(castings["seconds"].mean())
        urgent = castings["priority"][(castings["due"] < NEVER) & (castings["priority"] > 0)]
        self._priority = float(urgent.mean()) if len(urgent) else 1.0

    def improve(self, until: float, tries: float = math.inf) -> None:
        if self._incumbent.tardiness_first:
            self._lower_tardiness(until, tries)
        else:
            self._shorten(until, tries)

    def break_ties(self, until: float) -> None:
        """After a proof this is brief."""
        run, incumbent = self._run, self._incumbent
        if incumbent.tardiness_first and not run.hint:
            self._shorten((run.fraction + until) / 2, tries=30_000 * self._count)
        # Heat is in units of one casting that is one load late, so only its objective and a move weigh more.
        other, first = (0.3, 100.0) if incumbent.tardiness_first else (1.0, 100.0 * self._count)
        makespan, tardiness = (other * 10, first) if incumbent.tardiness_first else (first, other)
        aim = self._aim(makespan, tardiness, moved=10.0 * math.sqrt(self._count), busy=0.1, guards=True)
        tries = 2_000 * self._count if run.proved or until < 1 else math.inf
        self._anneal(aim, (1.0, 0.003), until, tries, self._ties_are_settled)

    def _aim(self, makespan: float, tardiness: float, moved: float, busy: float, guards: bool) -> Aim:
        """From costs for one load's time, and for one casting of the usual priority that is that much late."""
        cycle, incumbent = self._cycle, self._incumbent
        costs = makespan / cycle, tardiness / (cycle * self._priority), moved, busy / cycle
        return Aim(*costs, incumbent.tardiness_first, guards, incumbent.frozen_until)

    def _ties_are_settled(self) -> bool:
        week, price = self._week, self._incumbent.best[1]
        first, moved, other, _ = self._incumbent.rank(price)
        tardiness, makespan = (first, other) if self._incumbent.tardiness_first else (other, first)
        least = max(week.derived(bound.least_makespan), self._incumbent.frozen_until) / HOUR
        is_least = reaches(tardiness, week.derived(bound.least_tardiness)) and reaches(makespan, least)
        return is_least and not moved and price.busy <= week.derived(bound.least_busy)

    def _shorten(self, until: float, tries: float) -> None:
        run, incumbent, squeeze = self._run, self._incumbent, self._squeeze
        least = max(self._week.derived(bound.least_makespan), incumbent.frozen_until)
        pace, followed = Pace(run, 20_000), None
        while not run.stopped and run.fraction < until and tries > 0:
            plan, price = best = incumbent.best
            if price.makespan <= least or (not incumbent.tardiness_first and self._is_best_possible()):
                return
            if followed is None or price.makespan < followed[1].makespan or squeeze.arrived:
                squeeze.aim(plan, price.makespan - 1, self._deadlines() if incumbent.tardiness_first else None)
                followed = best
            made = 1 + squeeze.advance(min(pace.next(), (run.max_evaluations or 1 << 62) // 50))
            run.count(made)
            tries -= made
            if squeeze.arrived:
                incumbent.consider(squeeze.plan)
                pace = Pace(run, 20_000 if run.repeatable else 500)

    def _is_best_possible(self) -> bool:
        return self._run.proved and reaches(self._incumbent.rank(self._incumbent.best[1])[0], self._run.best[0])

    def _deadlines(self) -> IntArray:
        """By which no casting is later than it is in the best plan."""
        castings = self._incumbent.foundry.castings
        deadlines = np.where(castings["priority"] > 0, np.minimum(castings["due"], NEVER), NEVER)
        for load in packed_loads(self._incumbent.best[0]):
            end = load.start + castings["seconds"][load.castings[0]]
            deadlines[load.castings] = np.maximum(deadlines[load.castings], end)
        return deadlines

    def _lower_tardiness(self, until: float, tries: float) -> None:
        """Ever longer coolings from the best plan: an easy week is done at once, and a hard one gets the most time."""
        run, length = self._run, 200.0 * self._count
        aim = self._aim(makespan=0.0, tardiness=1.0, moved=0.01, busy=0.3, guards=False)
        while not run.stopped and run.fraction < until and tries > 0 and not self._is_best_possible():
            began = run.fraction
            self._anneal(aim, (1.0, 0.03), until, min(length, tries), self._is_best_possible)
            tries -= length
            length = 6 * length if 20 * (run.fraction - began) < until - run.fraction else math.inf

    def _anneal(
        self, aim: Aim, heat: tuple[float, float], until: float, tries: float, is_done: Callable[[], bool]
    ) -> None:
        run, incumbent, (hot, cold) = self._run, self._incumbent, heat
        plan, best = incumbent.best[0].copy(), incumbent.best[0].copy()
        tables = (incumbent.foundry, incumbent.firing, aim, plan, best, self._sketch, *self._benches)
        began, made, pace = run.fraction, 0, Pace(run, 10 * self._count if run.repeatable else 20)
        while not run.stopped and not is_done():
            progress = max(made / tries, (run.fraction - began) / max(until - began, 1e-9))
            if progress >= 1 or began >= until:
                return
            portion = int(min(pace.next(), tries / 20 + 1))
            if anneal(*tables, hot * (cold / hot) ** progress, portion, self._rng):
                incumbent.consider(best)
            run.count(portion)
            made += portion
