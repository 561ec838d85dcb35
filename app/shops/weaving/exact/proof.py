"""Iterative beam widening: runs the dynamic programme ever wider, until it leaves no partial plan unexplored."""

import math

from plantsched.app.planning.clock import HOUR
from plantsched.app.shops.weaving.bound.total import LowerBound
from plantsched.app.shops.weaving.exact.conflicts import hard_jobs, refuse
from plantsched.app.shops.weaving.exact.dynamic import DynamicProgramme, is_within_reach
from plantsched.app.shops.weaving.schedule import WeavingWeek
from plantsched.app.shops.weaving.timing.arrays import WeavingArrays
from plantsched.app.shops.weaving.timing.backlog import Backlog
from plantsched.app.shops.weaving.timing.plan import WeavingIncumbent, WeavingRun, frozen_cost, loom_plan, ranked

_MOST_AT_ONCE = 2_000_000  # partial plans in one layer, which takes some 100 MB and half a second
_MOST_IN_ALL = 20_000_000  # partial plans remembered
_NARROWINGS = (256, 16, 1)  # the widest beam is divided by each in turn; a narrow one quickly finds a plan to prune by


def try_to_prove(
    week: WeavingWeek, run: WeavingRun, arrays: WeavingArrays, incumbent: WeavingIncumbent, until: float
) -> None:
    """Offer better plans and bounds, up to a proof, the memory's limit or the share `until` of the budget."""
    backlog, frozen = week.derived(Backlog), week.derived(frozen_cost)
    if not is_within_reach(backlog):
        return
    bound = LowerBound(week, run)
    bound.solve_relaxation(incumbent.best.plan, with_setups=False)  # a partial plan may be in mid-lot
    programme = DynamicProgramme(backlog, arrays, bound.relaxation)
    layers = len(backlog.looms) * sum(order.pieces for order in backlog.orders)
    widest = min(_MOST_AT_ONCE // (len(backlog.orders) * (1 + arrays.waits)), _MOST_IN_ALL // layers)
    for narrowing in _NARROWINGS:
        cutoff, width = (run.best[0] - frozen) * HOUR, max(1, widest // narrowing)
        outcome = programme.solve(cutoff, width, lambda: run.stopped or run.proved or run.fraction > until)
        if outcome is None:
            return
        run.count(outcome.evaluations)
        if outcome.queues:
            incumbent.offer(ranked(week, loom_plan(arrays, outcome.queues)))
        if math.isinf(outcome.bound) and (jobs := hard_jobs(backlog)):
            refuse(backlog, jobs)
        if math.isfinite(outcome.bound):
            bound.report(outcome.bound)
        if outcome.bound >= outcome.cost:
            return
