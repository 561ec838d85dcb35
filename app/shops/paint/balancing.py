"""A first front, mostly by the lot-sizing rule known as part-period balancing.

Going backward, the line keeps its colour until the jobs that wait for other colours have run up as much inventory
as a change costs.
"""

import heapq
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from plantsched.app.search.kernels import IntArray
from plantsched.app.shops.paint.decoder import Booth, closed_order, price, turned
from plantsched.app.shops.paint.front import Front, PaintRun
from plantsched.app.shops.paint.starts import gathered

_COATS_BALANCED = 60_000  # in all the first orders together
_FARTHEST_GATHERED = 3_000  # places


def add_first_points(front: Front, on_time: IntArray, run: PaintRun) -> None:
    """Gathering colours forward keeps every date and finds few changes; balancing backward finds little inventory."""
    booth, balancing = front.booth, _Balancing(front.booth)
    count = min(max(_COATS_BALANCED // booth.size, 4), booth.size + 1, 64)
    for share in np.linspace(0, 1, count).tolist():
        if run.stopped:
            return
        fallback = turned(gathered(run, booth.forward, on_time, round(min(booth.size, _FARTHEST_GATHERED) ** share)))
        change_price = booth.grain / 4 * max(2, booth.size / 4) ** (2 * share)
        front.add([fallback, *balancing.orders(change_price, [fallback, turned(on_time)])])


class _Balancing:
    def __init__(self, booth: Booth) -> None:
        self._booth, coats = booth, booth.backward.coats
        self._color, self._seconds, self._lag, self._ready, self._following = (
            coats[field].tolist() for field in ("color", "seconds", "lag", "ready", "following")
        )
        # By coat: its job's quantity, and that for each second of painting from it to the job's end.
        weight, work = coats["weight"].tolist(), list(self._seconds)
        for number, following in enumerate(self._following[1:-1], 1):
            weight[number] += weight[following]
            work[number] += work[following]
        self._weight, self._haste = weight, (np.array(weight) / np.maximum(work, 1)).tolist()

    def orders(self, change_price: float, fallbacks: Sequence[IntArray]) -> list[IntArray]:
        """The rule is blind to pins, releases and the plan's start. Each fallback takes over where it must."""
        balanced = self._balanced(change_price)
        return [self._mended(balanced, fallback) for fallback in fallbacks]

    def _mended(self, balanced: IntArray, fallback: IntArray) -> IntArray:
        best, holds, fails = fallback, 0, len(balanced) + 1
        kept = len(balanced)
        while holds + 1 < fails:
            rest = fallback[1:-1][~np.isin(fallback[1:-1], balanced[:kept])]
            order = closed_order(np.concatenate([balanced[:kept], rest]))
            best, holds, fails = (
                (best, holds, kept) if price(self._booth.backward, order).overrun else (order, kept, fails)
            )
            kept = (holds + fails) // 2
        return best

    def _balanced(self, change_price: float) -> IntArray:
        booth, colors, weights = self._booth, self._color, self._weight
        calendar, change = booth.backward_calendar, booth.backlog.change_seconds
        coming = sorted((self._ready[number], number) for number in booth.lasts.tolist())
        arrivals: dict[int, list[int]] = defaultdict(list)  # by colour, a heap of the times in `coming`
        for ready, number in coming:
            arrivals[colors[number]].append(ready)
        able: dict[int, list[tuple[float, int]]] = defaultdict(list)
        waiting: dict[int, float] = {}  # the quantity that waits for each colour but the line's
        order: list[int] = []
        color, now, free, run_up, all_waiting = colors[coming[0][1]], 0, 0, 0.0, 0.0
        while len(order) < booth.size:
            while coming and coming[0][0] <= now:
                number = heapq.heappop(coming)[1]
                heapq.heappop(arrivals[colors[number]])
                heapq.heappush(able[colors[number]], (-self._haste[number], number))
                if colors[number] != color:
                    waiting[colors[number]] = waiting.get(colors[number], 0) + weights[number]
                    all_waiting += weights[number]
            since = now
            if able[color]:
                order.append(number := heapq.heappop(able[color])[1])
                now = free = calendar.first_fit(max(now, free), self._seconds[number]) + self._seconds[number]
                if (following := self._following[number]) <= booth.size:
                    heapq.heappush(coming, (dry := max(now + self._lag[following], self._ready[following]), following))
                    heapq.heappush(arrivals[colors[following]], dry)
            elif waiting and (not arrivals[color] or run_up + all_waiting * (arrivals[color][0] - now) > change_price):
                color = max(waiting, key=waiting.__getitem__)
                all_waiting -= waiting.pop(color)
                free, run_up = calendar.finish(free, change), 0.0
            else:
                now = coming[0][0]
            run_up += all_waiting * (now - since)
        return np.array(order)
