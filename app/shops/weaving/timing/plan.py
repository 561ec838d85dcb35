"""A plan as the searches hold it: every loom's queue in one array, with its price."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from plantsched.app.planning.clock import HOUR
from plantsched.app.planning.faults import NoPlan, listing
from plantsched.app.planning.limits import HORIZON_YEARS
from plantsched.app.planning.roster import Slot
from plantsched.app.search.incumbent import Found, Incumbent
from plantsched.app.search.kernels import IntArray
from plantsched.app.search.run import Run
from plantsched.app.shops.weaving import rules
from plantsched.app.shops.weaving.schedule import WeavingOperation, WeavingWeek
from plantsched.app.shops.weaving.timing.arrays import Table, WeavingArrays
from plantsched.app.shops.weaving.timing.backlog import Backlog
from plantsched.app.shops.weaving.timing.decoder import OVERRUN, PROGRESS, SUBJOB
from plantsched.app.shops.weaving.timing.dispatching import new_dispatch, price_together
from plantsched.app.shops.weaving.timing.operations import to_operations
from plantsched.app.shops.weaving.timing.runs import Queues, Subjob

_SPARE_POSITIONS = 32  # in each queue, beyond its share of the orders; a move that needs more is not made
_SUBJOBS_PER_ORDER = 4  # that the queues have room for; more make each copy of a plan slower

WeavingRun = Run[WeavingOperation]


class LoomPlan(NamedTuple):
    """Each array is indexed by loom. A queue's subjobs fill its row up to its length, and costs are in seconds."""

    queues: Table
    lengths: IntArray
    prices: Table
    alone: Table  # the prices if no loom had to wait for another's setup

    @property
    def cost(self) -> float:
        return float(self.prices["cost"].sum())

    @property
    def missed(self) -> int:
        return int(self.prices["missed"].sum())


WeavingIncumbent = Incumbent[LoomPlan, WeavingOperation]


def frozen_cost(week: WeavingWeek) -> float:
    """The hours that the frozen work adds to the objective, which no plan can change."""
    return rules.audit(week, week.frozen).value


def loom_plan(arrays: WeavingArrays, queues: Queues) -> LoomPlan:
    """Put queues into arrays that leave room for moves to split them, and price them."""
    looms = len(queues)
    most = 2 * max(map(len, queues)) + _SUBJOBS_PER_ORDER * len(arrays.orders) // looms + _SPARE_POSITIONS
    prices, alone = np.zeros(looms, PROGRESS), np.zeros(looms, PROGRESS)
    plan = LoomPlan(np.zeros((looms, most), SUBJOB), np.zeros(looms, np.int64), prices, alone)
    for loom, queue in enumerate(queues):
        plan.queues[loom, : len(queue)] = [(*subjob, 0, 0) for subjob in queue]
        plan.lengths[loom] = len(queue)
    for table, stops in ((alone, False), (prices, True)):
        price_together(arrays, plan.queues, plan.lengths, table, new_dispatch(arrays), stops)
    return plan


def queues_of(plan: LoomPlan) -> Queues:
    rows = (queue[:length].tolist() for queue, length in zip(plan.queues, plan.lengths, strict=True))
    return [
        [Subjob(order, pieces, bool(fresh), *crewing) for order, pieces, fresh, *crewing, _, _ in row] for row in rows
    ]


def copied(plan: LoomPlan) -> LoomPlan:
    # A copy as raw bytes is many times quicker than one field by field.
    return LoomPlan(*(array.view(np.uint8).copy().view(array.dtype) for array in plan))


def ranked(week: WeavingWeek, plan: LoomPlan) -> Found[LoomPlan]:
    """Rank a plan by its objective in hours, frozen work included. The plan must not change afterwards."""
    cost, missed, ties = plan.cost, plan.missed, int(plan.prices["ties"].sum())
    if cost >= OVERRUN:
        return Found((math.inf, math.inf, cost, ties), plan)
    if missed:
        return Found((math.inf, missed, cost, ties), plan)
    return Found((round(week.derived(frozen_cost) + cost / HOUR, 10), ties), plan)


def new_incumbent(week: WeavingWeek, run: WeavingRun, arrays: WeavingArrays, first: LoomPlan) -> WeavingIncumbent:
    return Incumbent(run, partial(_operations, week, arrays), ranked(week, first))


def _operations(week: WeavingWeek, arrays: WeavingArrays, plan: LoomPlan) -> list[WeavingOperation]:
    slots: list[list[Slot]] = [[] for _ in plan.lengths]
    if arrays.has_crews:
        own = copied(plan)
        dispatch = new_dispatch(
            arrays, price_together(arrays, own.queues, own.lengths, own.prices, new_dispatch(arrays), True)
        )
        price_together(arrays, own.queues, own.lengths, own.prices, dispatch, True)
        for loom, start, end, crew in dispatch.slots.tolist():
            slots[loom].append(Slot(start, end, week.problem.crews[crew - 1].id))
    operations = to_operations(week.derived(Backlog), queues_of(plan), slots)
    assert operations is not None
    return operations


def jobs_that_miss(backlog: Backlog, arrays: WeavingArrays, plan: LoomPlan) -> list[str]:
    """The jobs that a plan ends after their deadlines, or else those with a pinned start on looms that miss one."""
    plan = loom_plan(arrays, queues_of(plan))  # a chain leaves the `ends` of the last move that it tried
    subjobs = np.concatenate(
        [plan.queues[loom, : plan.lengths[loom]] for loom in np.flatnonzero(plan.prices["missed"])]
    )
    orders = arrays.orders[subjobs["order"]]
    late = subjobs["ends"] > orders["deadline"]
    return list(
        dict.fromkeys(backlog.orders[at].job for at in subjobs["order"][late if late.any() else orders["pinned"]])
    )


def require_a_plan(week: WeavingWeek, run: WeavingRun, arrays: WeavingArrays, best: LoomPlan) -> None:
    """Raise `NoPlan` if a method ends with no plan that keeps every rule, and no earlier schedule may stand in."""
    if math.isfinite(run.best[0]) or run.hint:
        return
    if best.cost >= OVERRUN:
        raise NoPlan(f"no plan was found that fits into the horizon of {HORIZON_YEARS} years; plan fewer jobs at once")
    jobs = listing(jobs_that_miss(week.derived(Backlog), arrays, best))
    fact = (
        "no plan was found that keeps every deadline and pin, which does not prove that there is none; the best misses"
    )
    raise NoPlan(f"{fact} those of {jobs}; loosen them, or give auto a longer time_limit_seconds")
