"""One cooling of one plan, which the threads share by looms.

Without crews, each loom has a cost of its own. So a thread can borrow some looms, anneal them for a slice and give them
back, while others do the same with the rest. Unlike threads that each cool a plan, they all add to the same search.
"""

import threading

import numpy as np
from numpy.random import Generator

from plantsched.app.search.annealing import Annealer, Heat, Round, Slicing
from plantsched.app.search.incumbent import Found
from plantsched.app.search.kernels import IntArray
from plantsched.app.shops.weaving.schedule import WeavingWeek
from plantsched.app.shops.weaving.search.chain import WeavingChain
from plantsched.app.shops.weaving.timing.plan import LoomPlan, WeavingIncumbent, WeavingRun, copied, ranked

_LEAST_SHARE = 8  # looms; among fewer, too many moves find no partner


def can_share(looms: int, threads: int) -> bool:
    return looms >= _LEAST_SHARE * (threads + 1)


class _Pool:
    """The shared plan. Of several threads' shares one more lies idle, so that each loom keeps meeting others."""

    def __init__(self, plan: LoomPlan, threads: int) -> None:
        self._plan, self._lock = copied(plan), threading.Lock()
        self._is_free = np.ones(len(plan.lengths), np.bool_)
        self._share = len(plan.lengths) // (threads + (threads > 1))

    def lend(self, rng: Generator, to: LoomPlan) -> IntArray:
        """Choose free looms, and write them into a thread's plan."""
        with self._lock:
            looms = rng.permutation(np.flatnonzero(self._is_free))[: self._share]
            self._is_free[looms] = False
            _copy_looms(self._plan, to, looms)
        return looms

    def take_back(self, looms: IntArray, plan: LoomPlan, to_beat: float) -> LoomPlan | None:
        """Gives a copy of the shared plan, if that now costs less than `to_beat`."""
        with self._lock:
            _copy_looms(plan, self._plan, looms)
            self._is_free[looms] = True
            return copied(self._plan) if self._plan.cost < to_beat else None


def _copy_looms(source: LoomPlan, target: LoomPlan, looms: IntArray) -> None:
    for theirs, ours in zip(source, target, strict=True):
        ours.view(np.uint8).reshape(len(ours), -1)[looms] = theirs.view(np.uint8).reshape(len(ours), -1)[looms]


class _Borrower:
    """One thread's chain for the annealing driver. Its goal is the pool, whose plan it goes on from."""

    def __init__(self, week: WeavingWeek, chain: WeavingChain) -> None:
        self._week, self._chain, self._rng = week, chain, np.random.default_rng(chain.rng)

    def begin(self, plan: LoomPlan, goal: _Pool) -> None:
        self._pool, self._best = goal, plan
        self._chain.begin(plan)

    def advance(self, moves: int, heat: Heat) -> bool:
        plan = self._chain.plan
        looms = self._pool.lend(self._rng, plan)
        if plan.lengths[looms].any():
            self._chain.advance_part(looms, moves, heat)
        better = self._pool.take_back(looms, plan, self._best.cost)
        self._best = better or self._best
        return better is not None

    def best(self) -> Found[LoomPlan]:
        return ranked(self._week, self._best)


class SharedCooling:
    """The first thread to join sets the temperatures, and later ones fall in with them. No plan may miss a deadline."""

    def __init__(self, week: WeavingWeek, run: WeavingRun, incumbent: WeavingIncumbent) -> None:
        self._week, self._run, self._incumbent = week, run, incumbent
        self._lock = threading.Lock()
        self._begun: tuple[_Pool, Heat, float] | None = None  # with the share of the budget that was spent by then

    def join(self, chain: WeavingChain, slicing: Slicing, heat: Heat, until: float) -> None:
        run, plan = self._run, self._incumbent.best.plan
        with self._lock:
            pool, (hot, cold), began = self._begun = self._begun or (_Pool(plan, run.threads), heat, run.fraction)
        if (now := run.fraction) < until:
            cooling = Round(pool, (hot * (cold / hot) ** ((now - began) / (until - began)), cold), until=until)
            annealer = Annealer(run, _Borrower(self._week, chain), self._incumbent.offer, slicing)
            annealer.cool(plan, cooling, lambda: run.proved)
