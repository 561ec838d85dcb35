"""A plan as the searches hold it: every loom's queue in one array, with its price."""

import math
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from plantsched.app.planning.clock import HOUR
from plantsched.app.planning.faults import NoPlan
from plantsched.app.planning.limits import HORIZON_YEARS
from plantsched.app.search.incumbent import Found, Incumbent
from plantsched.app.search.kernels import FloatArray, IntArray, kernel
from plantsched.app.search.run import Run
from plantsched.app.shops.weaving import rules
from plantsched.app.shops.weaving.schedule import WeavingOperation, WeavingWeek
from plantsched.app.shops.weaving.timing.arrays import Table, WeavingArrays
from plantsched.app.shops.weaving.timing.backlog import Backlog
from plantsched.app.shops.weaving.timing.decoder import OVERRUN, SUBJOB, price
from plantsched.app.shops.weaving.timing.operations import Queues, Subjob, to_operations

_SPARE_POSITIONS = 32  # in each queue, beyond its share of the orders; a move that needs more is not made
_SUBJOBS_PER_ORDER = 4  # that the queues have room for; more make each copy of a plan slower

WeavingRun = Run[WeavingOperation]


class LoomPlan(NamedTuple):
    """Each array is indexed by loom. A queue's subjobs fill its row up to its length, and costs are in seconds."""

    queues: Table
    lengths: IntArray
    costs: FloatArray
    tie_break: IntArray


WeavingIncumbent = Incumbent[LoomPlan, WeavingOperation]


@kernel
def _price_all(arrays: WeavingArrays, plan: LoomPlan) -> None:
    for loom in range(len(arrays.looms)):
        plan.costs[loom], plan.tie_break[loom] = price(arrays, loom, plan.queues[loom], plan.lengths[loom])


def frozen_cost(week: WeavingWeek) -> float:
    """The hours that the frozen work adds to the objective, which no plan can change."""
    return rules.audit(week, week.frozen).value


def loom_plan(arrays: WeavingArrays, queues: Queues) -> LoomPlan:
    """Put queues into arrays that leave room for moves to split them, and price them."""
    looms = len(queues)
    most = 2 * max(map(len, queues)) + _SUBJOBS_PER_ORDER * len(arrays.orders) // looms + _SPARE_POSITIONS
    plan = LoomPlan(
        np.zeros((looms, most), SUBJOB), np.zeros(looms, np.int64), np.zeros(looms), np.zeros(looms, np.int64)
    )
    for loom, queue in enumerate(queues):
        plan.queues[loom, : len(queue)] = [(*subjob, 0, 0) for subjob in queue]
        plan.lengths[loom] = len(queue)
    _price_all(arrays, plan)
    return plan


def copied(plan: LoomPlan) -> LoomPlan:
    # A copy as raw bytes is many times quicker than one field by field.
    queues = plan.queues.view(np.uint8).copy().view(SUBJOB)
    return LoomPlan(queues, plan.lengths.copy(), plan.costs.copy(), plan.tie_break.copy())


def ranked(week: WeavingWeek, plan: LoomPlan) -> Found[LoomPlan]:
    """Rank a plan by its objective in hours, frozen work included. The plan must not change afterwards."""
    cost, tie_break = float(plan.costs.sum()), int(plan.tie_break.sum())
    if cost >= OVERRUN:
        return Found((math.inf, cost, tie_break), plan)
    return Found((round(week.derived(frozen_cost) + cost / HOUR, 10), tie_break), plan)


def new_incumbent(week: WeavingWeek, run: WeavingRun, first: LoomPlan) -> WeavingIncumbent:
    return Incumbent(run, partial(_operations, week), ranked(week, first))


def _operations(week: WeavingWeek, plan: LoomPlan) -> list[WeavingOperation]:
    queues = [list(_subjobs(queue[:length])) for queue, length in zip(plan.queues, plan.lengths, strict=True)]
    operations = to_operations(week.derived(Backlog), queues)
    assert operations is not None
    return operations


def _subjobs(queue: Table) -> Iterator[Subjob]:
    return (Subjob(order, pieces, bool(fresh)) for order, pieces, fresh, *_ in queue.tolist())


def require_a_plan(run: WeavingRun) -> None:
    """Raise `NoPlan` if a method ends with no plan within the horizon, and no earlier schedule may stand in."""
    if math.isinf(run.best[0]) and not run.hint:
        raise NoPlan(f"no plan was found that fits into the horizon of {HORIZON_YEARS} years; plan fewer jobs at once")
