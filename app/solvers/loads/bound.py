"""Lower bounds that hold under every rule.

The makespan is bounded by the loads that the jobs of each length need, laid over the ovens' uptime as if they could
pause. The other objectives are bounded by a Lagrangian relaxation of the ovens' capacity. To that, `cost` adds those
loads at the cheapest oven's price, and a changeover for each family.
"""

from bisect import bisect_left
from collections import Counter

import numpy as np

from plantsched.app.planning.calendar import Calendar
from plantsched.app.planning.clock import HOUR
from plantsched.app.planning.limits import HORIZON
from plantsched.app.planning.schedule import Operation
from plantsched.app.search.kernels import IntArray
from plantsched.app.search.records import Records
from plantsched.app.search.run import Run
from plantsched.app.solvers.batching.calendars import time_step
from plantsched.app.solvers.loads.timing.arrays import OvenArrays, costs_at
from plantsched.app.solvers.packing_bounds import SAFE, least_time

# More of each of these gives a tighter bound, and takes longer.
_MOST_RELEASES = 8  # from which the remaining work is laid over the calendars
_PERIODS = 48  # each with its own price of capacity
_PRICING_ROUNDS = 150  # subgradient steps
_MOST_PRICINGS = 500_000  # jobs × steps
_STRIDE_DECAY = 0.97  # from one step to the next


def lower_bound(arrays: OvenArrays, run: Run[Operation]) -> float:
    ends = arrays.soonest_ends
    if arrays.by_makespan:
        return max(arrays.frozen_end, int(ends.max()), _least_makespan(arrays)) / HOUR
    alone = float(costs_at(arrays.jobs, ends).sum())
    return arrays.frozen_cost + max(alone, _priced_capacity(arrays, ends, run)) + _least_spent(arrays)


def _least_spent(arrays: OvenArrays) -> float:
    if not arrays.prices.apply:
        return 0.0
    running = float(arrays.prices.run_second.min()) * _least_oven_time(arrays.jobs, arrays.rooms.max())
    return running + arrays.prices.least_changeovers()


def _least_oven_time(jobs: Records, room: float) -> int:
    return least_time(jobs["family"], jobs["seconds"], jobs["size"], jobs["units"], room)


class _Supply:
    """What the ovens have to give between two moments, if loads could pause."""

    def __init__(self, arrays: OvenArrays) -> None:
        uptimes = map(arrays.model.week.uptime, arrays.ovens)
        self._ovens: Counter[tuple[Calendar, int, float]] = Counter(
            zip(uptimes, arrays.calendars.free_from.tolist(), arrays.rooms.tolist(), strict=True)
        )

    def between(self, start: int, end: int) -> tuple[int, float]:
        """Seconds, and room × seconds."""
        seconds, area = 0, 0.0
        for (uptime, free, room), count in self._ovens.items():
            up = count * uptime.open_between(max(start, free), end)
            seconds, area = seconds + up, area + up * room
        return seconds, area / SAFE

    def time_for(self, start: int, seconds: int, area: float) -> int:
        def suffices(end: int) -> bool:
            given = self.between(start, end)
            return given[0] >= seconds and given[1] >= area

        return bisect_left(range(HORIZON), True, key=suffices)


def _least_makespan(arrays: OvenArrays) -> int:
    """The jobs that are released from some moment on must all be baked after it."""
    supply, releases, least = _Supply(arrays), np.unique(arrays.jobs["release"]), 0
    for release in releases[:: len(releases) // _MOST_RELEASES + 1].tolist():
        later = arrays.jobs[arrays.jobs["release"] >= release]
        area = float((later["units"] * later["size"] * later["seconds"]).sum())
        least = max(least, supply.time_for(release, _least_oven_time(later, arrays.rooms.max()), area))
    step = arrays.model.derived(time_step)
    return -(-least // step) * step


def _priced_capacity(arrays: OvenArrays, soonest: IntArray, run: Run[Operation]) -> float:
    """Jobs that have ended by a moment have used size × time of the ovens before it.

    That limit is given a price at each of some moments, and each job then picks its cheapest period alone. Any prices
    give a bound (Lagrange); subgradient steps look for good ones.
    """
    jobs, supply = arrays.jobs, _Supply(arrays)
    areas = jobs["units"] * jobs["size"] * jobs["seconds"]
    moments = np.linspace(0, supply.time_for(0, 0, areas.sum()), _PERIODS + 1).astype(np.int64)
    given = np.array([supply.between(0, moment)[1] for moment in moments[1:].tolist()]) / areas.sum()
    areas = areas / areas.sum()
    # Period k runs from just after moments[k] to moments[k + 1]; the last one has no end.
    costs = costs_at(jobs[:, None], np.maximum(soonest[:, None], moments + 1))
    costs[:, :-1][soonest[:, None] > moments[1:]] = np.inf
    prices, best, stride = np.zeros(_PERIODS), 0.0, float(costs[:, -1].sum()) / _PERIODS
    for _ in range(min(_PRICING_ROUNDS, _MOST_PRICINGS // len(jobs))):
        priced = costs + areas[:, None] * np.append(np.cumsum(prices[::-1])[::-1], 0)
        best = max(best, priced.min(axis=1).sum() * SAFE - prices @ given)
        excess = np.cumsum(np.bincount(priced.argmin(axis=1), areas, _PERIODS + 1))[:-1] - given
        excess[(prices == 0) & (excess < 0)] = 0
        if run.interrupted or not excess.any():
            break
        prices = np.maximum(0, prices + stride * excess / np.linalg.norm(excess))
        stride *= _STRIDE_DECAY
    return float(best)
