"""A first front, mostly by the lot-sizing rule known as part-period balancing.

Going backward, the line keeps its colour until the jobs that wait for other colours have run up as much inventory
as a change costs.
"""

import heapq
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from plantsched.app.search.kernels import IntArray
from plantsched.app.shops.paint.search.construction import grouped_by_color
from plantsched.app.shops.paint.search.front import Front, PaintRun
from plantsched.app.shops.paint.timing.arrays import PaintArrays, reversed_order, with_end_marks
from plantsched.app.shops.paint.timing.decoder import price

_COATS_BALANCED = 60_000  # in all the first orders together, which caps the wait for the first front
_FEWEST_ORDERS, _MOST_ORDERS = 4, 64  # each is built for another price of a change
_LOWEST_PRICE = 0.25  # of a change, times `cost_scale`; the prices rise from there with the square of the size
_FARTHEST_GROUPED = 3_000  # places that a coat is brought forward; farther saves changes, but takes long


def add_first_points(front: Front, on_time: IntArray, run: PaintRun) -> None:
    """Grouping colours forward keeps every date with few changes, and balancing backward holds little inventory."""
    arrays, balancing = front.arrays, _Balancing(front.arrays)
    count = min(max(_COATS_BALANCED // arrays.size, _FEWEST_ORDERS), arrays.size + 1, _MOST_ORDERS)
    for share in np.linspace(0, 1, count).tolist():
        if run.stopped:
            return
        fallback = reversed_order(
            grouped_by_color(run, arrays.forward, on_time, round(min(arrays.size, _FARTHEST_GROUPED) ** share))
        )
        change_price = arrays.cost_scale * _LOWEST_PRICE * max(2, arrays.size * _LOWEST_PRICE) ** (2 * share)
        front.add([fallback, *balancing.orders(change_price, [fallback, reversed_order(on_time)])])


class _Balancing:
    """Builds backward orders by the rule. Its lists are indexed by the number of a coat."""

    def __init__(self, arrays: PaintArrays) -> None:
        self._arrays, coats = arrays, arrays.backward.coats
        self._color, self._seconds, self._lag, self._ready, self._following = (
            coats[field].tolist() for field in ("color", "seconds", "lag", "ready", "following")
        )
        # By coat: its job's quantity, and that for each second of painting from it to the job's end.
        weight, work = coats["weight"].tolist(), list(self._seconds)
        for number, following in enumerate(self._following[1:-1], 1):
            weight[number] += weight[following]
            work[number] += work[following]
        self._weight, self._ratio = weight, (np.array(weight) / np.maximum(work, 1)).tolist()

    def orders(self, change_price: float, fallbacks: Sequence[IntArray]) -> list[IntArray]:
        """The rule is blind to pins, releases and the plan's start. Each fallback takes over where it must."""
        balanced = self._balanced(change_price)
        return [self._repaired(balanced, fallback) for fallback in fallbacks]

    def _repaired(self, balanced: IntArray, fallback: IntArray) -> IntArray:
        """Keep as much of the balanced order's start as bisection finds feasible, and go on as the fallback does."""
        best, holds, fails = fallback, 0, len(balanced) + 1
        kept = len(balanced)
        while holds + 1 < fails:
            rest = fallback[1:-1][~np.isin(fallback[1:-1], balanced[:kept])]
            order = with_end_marks(np.concatenate([balanced[:kept], rest]))
            best, holds, fails = (
                (best, holds, kept) if price(self._arrays.backward, order).overrun else (order, kept, fails)
            )
            kept = (holds + fails) // 2
        return best

    def _balanced(self, change_price: float) -> IntArray:
        """The rule's order for one price of a change, without end marks."""
        arrays, colors, weights = self._arrays, self._color, self._weight
        calendar, change = arrays.backward_calendar, arrays.backlog.change_seconds
        coming = sorted((self._ready[number], number) for number in arrays.lasts.tolist())
        arrivals: dict[int, list[int]] = defaultdict(list)  # by colour, a heap of the times in `coming`
        for ready, number in coming:
            arrivals[colors[number]].append(ready)
        able: dict[int, list[tuple[float, int]]] = defaultdict(list)
        waiting: dict[int, float] = {}  # the quantity that waits for each colour but the line's
        order: list[int] = []
        color, now, free, accrued, all_waiting = colors[coming[0][1]], 0, 0, 0.0, 0.0
        while len(order) < arrays.size:
            while coming and coming[0][0] <= now:
                number = heapq.heappop(coming)[1]
                heapq.heappop(arrivals[colors[number]])
                heapq.heappush(able[colors[number]], (-self._ratio[number], number))
                if colors[number] != color:
                    waiting[colors[number]] = waiting.get(colors[number], 0) + weights[number]
                    all_waiting += weights[number]
            since = now
            if able[color]:
                order.append(number := heapq.heappop(able[color])[1])
                now = free = calendar.first_fit(max(now, free), self._seconds[number]) + self._seconds[number]
                if (following := self._following[number]) <= arrays.size:
                    heapq.heappush(coming, (dry := max(now + self._lag[following], self._ready[following]), following))
                    heapq.heappush(arrivals[colors[following]], dry)
            elif waiting and (not arrivals[color] or accrued + all_waiting * (arrivals[color][0] - now) > change_price):
                color = max(waiting, key=waiting.__getitem__)
                all_waiting -= waiting.pop(color)
                free, accrued = calendar.finish(free, change), 0.0
            else:
                now = coming[0][0]
            accrued += all_waiting * (now - since)
        return np.array(order)
