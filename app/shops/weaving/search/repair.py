"""Looks for a plan that misses no deadline or pin, by annealing for those alone with the weights of a breakout search.

A plan that misses one job narrowly can be far from any that misses none. So after each cooling, the jobs that are still
missed count for more, until it pays to miss others instead, which may be easier to mend.
"""

import numpy as np

from plantsched.app.search.annealing import Annealer, Round, Slicing
from plantsched.app.search.incumbent import Found
from plantsched.app.search.rng import Rng
from plantsched.app.shops.weaving.schedule import WeavingWeek
from plantsched.app.shops.weaving.search.chain import Goal, WeavingChain, moves_in_a_slice
from plantsched.app.shops.weaving.timing.arrays import WeavingArrays
from plantsched.app.shops.weaving.timing.backlog import Backlog
from plantsched.app.shops.weaving.timing.decoder import OVERRUN
from plantsched.app.shops.weaving.timing.plan import (
    LoomPlan,
    WeavingIncumbent,
    WeavingRun,
    jobs_that_miss,
    loom_plan,
    queues_of,
    ranked,
)

_COOLINGS = 6  # into which one repair is cut
_SHARE = 0.7  # of the budget that is left, at most, for one repair
_PRICE_FACTOR = 30  # of the usual price of a miss. The cost still counts a little, since few setups help deadlines too
_HEAT = (80.0, 0.5)  # in pieces' time missed; a setup in the way makes many pieces miss by a lot
_STRICTER, _MOST_STRICTNESS = 3, 729


class Repair:
    """One thread's repairs. It has arrays of its own, in which it changes the orders' `strictness`."""

    def __init__(
        self, week: WeavingWeek, run: WeavingRun, arrays: WeavingArrays, incumbent: WeavingIncumbent, rng: Rng
    ) -> None:
        self._week, self._run, self._arrays, self._incumbent = week, run, arrays, incumbent
        self._weighted = arrays._replace(orders=arrays.orders.copy())
        self._chain = WeavingChain(week, self._weighted, rng)
        slicing = Slicing(moves_in_a_slice(arrays, incumbent.best.plan))
        self._annealer = Annealer[LoomPlan, Goal](run, self._chain, self._keep, slicing)

    def _keep(self, found: Found[LoomPlan]) -> None:
        """Without a miss, the weights make no difference to a plan's price."""
        if not found.plan.missed:
            self._incumbent.offer(found)

    def _is_done(self) -> bool:
        return not self._incumbent.best.plan.missed

    def work(self, plan: LoomPlan, piece: float, moves: float) -> None:
        """Go on from a plan for so many moves, or until some thread has one that misses nothing."""
        run, backlog, scale = self._run, self._week.derived(Backlog), _PRICE_FACTOR * self._chain.first_price * piece
        goal, heat = Goal(_PRICE_FACTOR, adapts=False), (scale * _HEAT[0], scale * _HEAT[1])
        for until in np.linspace(run.fraction, 1 - (1 - _SHARE) * (1 - run.fraction), _COOLINGS + 1)[1:].tolist():
            if self._is_done() or run.stopped or plan.cost >= OVERRUN:
                return
            cooling = Round(goal, heat, moves / _COOLINGS, until)
            self._annealer.cool(loom_plan(self._weighted, queues_of(plan)), cooling, self._is_done)
            plan = loom_plan(self._arrays, queues_of(self._chain.plan))
            self._incumbent.offer(ranked(self._week, plan))
            if plan.missed:
                strictness = self._weighted.orders["strictness"]
                missed = [at for job in jobs_that_miss(backlog, self._arrays, plan) for at in backlog.orders_of[job]]
                strictness[missed] = np.minimum(_STRICTER * strictness[missed], _MOST_STRICTNESS)
                strictness //= strictness.min()
