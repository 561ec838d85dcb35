"""Raises a run's lower bound, and on a small problem goes on to prove its optimum."""

import math
from collections.abc import Iterator

from plantsched.app.planning.clock import HOUR
from plantsched.app.planning.limits import HORIZON
from plantsched.app.shops.weaving.backlog import Backlog
from plantsched.app.shops.weaving.bound import Relaxation, least_setups
from plantsched.app.shops.weaving.chain import WeavingRun, frozen_cost, lay_out
from plantsched.app.shops.weaving.decoder import OVERRUN
from plantsched.app.shops.weaving.exact import Programme
from plantsched.app.shops.weaving.mill import Mill
from plantsched.app.shops.weaving.schedule import WeavingWeek
from plantsched.app.shops.weaving.timing import operations
from plantsched.app.shops.weaving.walk import Layout

_MOST_AT_ONCE = 2_000_000  # part plans in one layer, which takes some 100 MB and half a second
_MOST_IN_ALL = 20_000_000  # part plans remembered


class Proofs:
    def __init__(self, week: WeavingWeek, run: WeavingRun, mill: Mill) -> None:
        self._run, self._mill, self._backlog = run, mill, week.derived(Backlog)
        self._frozen, self._setups = week.derived(frozen_cost), least_setups(self._backlog)
        self._relaxation = Relaxation(self._backlog)
        self._raise(self._setups + self._relaxation.value)

    def relax(self, plan: Layout) -> None:
        """The better the plan that it aims at, the sooner the bound settles."""
        if not self._run.proved:
            self._tighten(self._relaxation, plan, with_setups=True)
            self._raise(self._setups + self._relaxation.value)

    def improvements(self, plan: Layout, until: float) -> Iterator[Layout]:
        """Search ever more widely, up to a proof, the memory's limit or this share of the budget."""
        run, backlog = self._run, self._backlog
        relaxation = Relaxation(backlog)
        self._tighten(relaxation, plan, with_setups=False)  # a part plan may be in mid-lot
        programme = Programme(backlog, self._mill, relaxation)
        layers = len(backlog.looms) * sum(order.pieces for order in backlog.orders)
        widest = min(_MOST_AT_ONCE // (len(backlog.orders) * (1 + self._mill.waits)), _MOST_IN_ALL // layers)
        for width in (widest // 256, widest // 16, widest):
            cutoff = (run.best[0] - self._frozen) * HOUR
            outcome = programme.solve(cutoff, max(1, width), lambda: run.stopped or run.proved or run.fraction > until)
            if outcome is None:
                return
            run.count(outcome.work // 8)
            if outcome.queues and (planned := operations(backlog, outcome.queues)):
                run.offer((round(self._frozen + outcome.cost / HOUR, 10), math.inf), planned.copy)
                yield lay_out(self._mill, outcome.queues)
            if math.isfinite(outcome.bound):
                self._raise(outcome.bound)
            if outcome.bound >= outcome.cost:
                return

    def _tighten(self, relaxation: Relaxation, plan: Layout, with_setups: bool) -> None:
        if (cost := float(plan.costs.sum())) < OVERRUN:
            last_end = max(int(queue["ends"][:length].max(initial=1)) for queue, length in zip(*plan[:2], strict=True))
            # Well beyond the plan, as the relaxation takes all later time to be free.
            last_due = max(order.due or 0 for order in self._backlog.orders)
            until = min(max(last_end, min(last_due, 3 * last_end)) * 9 // 8, HORIZON)
            relaxation.tighten(self._run, cost - self._setups, until, with_setups)

    def _raise(self, seconds: float) -> None:
        self._run.raise_bound(self._frozen + seconds / HOUR)
