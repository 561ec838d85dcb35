"""Lower bounds that hold under every rule: calendars, pins, frozen work and unlike furnaces.

The makespan is bounded by a preemptive relaxation: the loads that each family needs are laid over the furnaces' uptime
as if they could be split at will. Tardiness is bounded job by job, each with the plant to itself. So is
`cost`, which adds the needed loads at the cheapest furnace's price, and a changeover for each family.
"""

from bisect import bisect_left
from typing import NamedTuple

import numpy as np

from plantsched.app.model.heads import Heads
from plantsched.app.model.model import Model
from plantsched.app.planning.calendar import NEVER
from plantsched.app.planning.clock import HOUR
from plantsched.app.planning.limits import HORIZON
from plantsched.app.planning.rules import makespan
from plantsched.app.search.kernels import FloatArray, IntArray
from plantsched.app.solvers.batching.calendars import time_step
from plantsched.app.solvers.batching.jobs import jobs_of
from plantsched.app.solvers.batching.prices import Prices
from plantsched.app.solvers.chambers.bound.dual_feasible import loads_needed
from plantsched.app.solvers.chambers.timing.arrays import arrays_of

_MOST_MOMENTS = 12  # releases from which the remaining work is laid over the calendars


class Needs(NamedTuple):
    """What any plan must have: each family's last load starts at its first entry or later, and so on backward."""

    starts: IntArray
    family_first: IntArray  # where each family begins in `starts`


def lower_bound(model: Model) -> float:
    """Bound the week's objective, in its own unit."""
    if model.objective == "weighted_tardiness":
        return model.derived(least_tardiness)
    if model.derived(Prices).apply:
        return _least_cost(model)
    return max(model.derived(least_makespan) / HOUR, makespan(model.week.frozen))


def _least_cost(model: Model) -> float:
    prices, heads = model.derived(Prices), model.derived(Heads)
    total = prices.sunk() + prices.least_changeovers()
    for job in model.derived(jobs_of):
        if job.due < NEVER and (late := heads.order_end(job.order.id) - job.due) > 0:
            total += prices.fee(job.order) + prices.late_second * job.order.priority * late
    return total + float(prices.run_second.min()) * model.derived(least_busy)


def least_tardiness(model: Model) -> float:
    """Each job is at least as late as with the plant to itself."""
    heads, dated = model.derived(Heads), (order for order in model.orders.values() if order.due < NEVER)
    return sum(order.priority * max(0, heads.order_end(order.id) - order.due) for order in dated) / HOUR


def needs_of(model: Model) -> Needs:
    """If the castings released from some moment on need k loads, then k loads start no earlier."""
    arrays = model.derived(arrays_of)
    castings, starts = arrays.castings, []
    order = np.lexsort((-castings["release"], castings["family"]))
    for members in np.split(order, np.cumsum(np.bincount(castings["family"]))[:-1]):
        needed = loads_needed(arrays, members, len(members) / len(order)) if len(members) > 1 else np.ones(1, int)
        starts.append(castings["release"][members[np.searchsorted(needed, np.arange(1, needed[-1] + 1))]])
    return Needs(np.concatenate(starts), np.cumsum([0, *map(len, starts)]))


def _needed_seconds(model: Model) -> FloatArray:
    """How long each of the needed loads takes."""
    castings, loads = model.derived(arrays_of).castings, np.diff(model.derived(needs_of).family_first)
    seconds = np.zeros(len(loads))
    seconds[castings["family"]] = castings["seconds"]
    return np.repeat(seconds, loads)


def least_busy(model: Model) -> float:
    """The furnace seconds of the needed loads."""
    return float(_needed_seconds(model).sum())


def least_makespan(model: Model) -> int:
    """When the castings that are not frozen can be done at the soonest, in seconds."""
    arrays, needs = model.derived(arrays_of), model.derived(needs_of)
    castings, furnaces = arrays.castings, arrays.furnaces
    ends = [
        max(model.derived(Heads).order_end(task.job) for task in model.open_tasks),
        _done_by(model, needs.starts, _needed_seconds(model), np.ones(len(furnaces))),
    ]
    for field in ("weight", "volume"):  # which tells more where some furnaces are small
        if furnaces[field].min() < (largest := furnaces[field].max()):
            work = castings[field] / largest * castings["seconds"]
            ends.append(_done_by(model, castings["release"], work, furnaces[field] / largest))
    step = model.derived(time_step)
    return -(-max(ends) // step) * step


def _done_by(model: Model, releases: IntArray, work: FloatArray, speeds: FloatArray) -> int:
    """When work that could be split at will would be done, on furnaces that each do it at their own speed."""
    order = np.argsort(-releases, kind="stable")
    moments, remaining = releases[order], work[order].cumsum()
    likely = np.argsort(-(moments + remaining / speeds.sum()), kind="stable")[:_MOST_MOMENTS]
    return max(_fills_until(model, int(moments[at]), float(remaining[at]), speeds) for at in {*likely.tolist(), -1})


def _fills_until(model: Model, moment: int, work: float, speeds: FloatArray) -> int:
    week = model.week
    lanes = [
        (week.uptime(name), week.calendar(name).next_open(max(moment, week.free_from(name))), speed)
        for name, speed in zip(week.machine, speeds.tolist(), strict=True)
    ]

    def is_enough(end: int) -> bool:
        return bool(sum(speed * up.open_between(opens, end) for up, opens, speed in lanes) >= work * (1 - 1e-10))

    return bisect_left(range(HORIZON), True, key=is_enough)
