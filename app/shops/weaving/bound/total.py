"""Reports a run's lower bound: the frozen work, plus the best that is proved about the rest."""

import math

import numpy as np

from plantsched.app.planning.clock import HOUR
from plantsched.app.planning.limits import HORIZON
from plantsched.app.shops.weaving.bound.decomposition import Decomposition
from plantsched.app.shops.weaving.bound.relaxation import Relaxation
from plantsched.app.shops.weaving.bound.setups import least_setups, setup_shares
from plantsched.app.shops.weaving.schedule import WeavingWeek
from plantsched.app.shops.weaving.timing.backlog import Backlog
from plantsched.app.shops.weaving.timing.decoder import OVERRUN
from plantsched.app.shops.weaving.timing.plan import LoomPlan, WeavingRun, frozen_cost

# The bounds take all time after their last period to be free, so the periods reach well beyond a good plan.
_MOST_REACH = 3  # times the plan's end, to take in later due dates; further makes each period coarser
_MARGIN = 9 / 8  # times that
_RELAXATION_SHARE, _DECOMPOSITION_SHARE = 0.05, 0.15  # of the moves that the whole budget would give
_LATEST = 0.6  # the share of the budget after which the decomposition settles for the prices that it has


class LowerBound:
    """Reports a quick bound at once, and a better one when it is tightened."""

    def __init__(self, week: WeavingWeek, run: WeavingRun) -> None:
        self._run, self._backlog, self._frozen = run, week.derived(Backlog), week.derived(frozen_cost)
        self._setups, self.relaxation = least_setups(self._backlog), Relaxation(self._backlog)
        self.report(self._setups + self.relaxation.value)

    def tighten(self, plan: LoomPlan, budget: float = math.inf) -> None:
        """Solve the relaxation and report its bound. The better the plan that it aims at, the sooner it settles.

        `budget` is the number of moves that the whole run would give.
        """
        if not self._run.proved:
            self.solve_relaxation(plan, with_setups=True, moves=_RELAXATION_SHARE * budget)
            self.report(self._setups + self.relaxation.value)

    def decompose(self, plan: LoomPlan, budget: float) -> None:
        """Go on from the relaxation's prices to the decomposition's closer bound, if the budget has room for it."""
        if self._run.proved or self._run.stopped or plan.cost >= OVERRUN:
            return
        decomposition = Decomposition(self._backlog, self._run, self._beyond(plan))
        if decomposition.evaluations <= _DECOMPOSITION_SHARE * budget:
            setups = setup_shares(self._backlog, np.zeros(len(self._backlog.looms), np.int64))[:, 0]
            if (value := decomposition.bound(self.relaxation.prices + setups, _LATEST)) is not None:
                self.report(value)

    def solve_relaxation(self, plan: LoomPlan, with_setups: bool, moves: float = math.inf) -> None:
        """`with_setups` has each piece take up its share of the setups' time too."""
        if plan.cost < OVERRUN:
            aim = float(plan.alone["cost"].sum()) - self._setups
            self.relaxation.tighten(self._run, aim, self._beyond(plan), with_setups, moves)

    def _beyond(self, plan: LoomPlan) -> int:
        last_end = max(1, int(plan.alone["time"].max()))
        last_due = max(order.due or 0 for order in self._backlog.orders)
        return min(int(max(last_end, min(last_due, _MOST_REACH * last_end)) * _MARGIN), HORIZON)

    def report(self, seconds: float) -> None:
        """Tell the run that the work which is not frozen costs at least this much."""
        self._run.raise_bound(self._frozen + seconds / HOUR)
