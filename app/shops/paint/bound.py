"""A lower bound on the inventory of every plan.

Read backward, the line has release dates and a weighted completion time. If coats may be interrupted, and a job's
quantity is spread over its coats by their length, the weighted mean busy times are least when the line always paints
the coat with the most weight for its length (Goemans, 1997). Drying only delays releases; changes are left out.
"""

import heapq

from plantsched.app.planning.clock import HOUR
from plantsched.app.shops.paint.search.front import PaintRun
from plantsched.app.shops.paint.timing.arrays import PaintArrays


def least_inventory(arrays: PaintArrays) -> float:
    """The unit-hours of inventory that no plan which meets the arrays' dates can go below."""
    coats, waiting = arrays.backward.coats, []
    seconds, lags, readies, weights = (coats[field].tolist() for field in ("seconds", "lag", "ready", "weight"))
    for first, last, date in zip(arrays.firsts.tolist(), arrays.lasts.tolist(), arrays.dates.values(), strict=True):
        density, in_time = weights[first] / sum(seconds[first : last + 1]), arrays.origin - date
        for number in range(last, first - 1, -1):
            in_time += lags[number]  # when it begins if its job holds no inventory
            waiting.append((max(in_time, readies[number]), -density, in_time, seconds[number]))
            in_time += seconds[number]
    waiting.sort(reverse=True)
    begun: list[tuple[float, int, int]] = []
    # A job whose deadline comes before its due date is held between the two in any plan.
    due, dates = arrays.backlog.week.due, zip(arrays.firsts.tolist(), arrays.dates.items(), strict=True)
    total: float = sum(weights[first] * max(0, due[job] - date) for first, (job, date) in dates)
    now = 0
    while waiting or begun:
        now = now if begun else max(now, waiting[-1][0])
        while waiting and waiting[-1][0] <= now:
            heapq.heappush(begun, waiting.pop()[1:])
        minus_density, in_time, left = heapq.heappop(begun)
        done = min(left, waiting[-1][0] - now) if waiting else left
        total -= minus_density * done * (now - in_time)
        now += done
        if done < left:
            heapq.heappush(begun, (minus_density, in_time + done, left - done))
    return total / HOUR


def raise_bound(arrays: PaintArrays, run: PaintRun) -> None:
    """Report the bound, a little lowered: one point that met it would not make the whole front optimal."""
    bound = least_inventory(arrays) * (1 - 1e-9) - 1e-6
    if bound > 0 and not arrays.backlog.week.problem.allow_late:  # a late plan may hold less
        run.raise_bound(bound)
