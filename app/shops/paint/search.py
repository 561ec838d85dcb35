"""`auto`: anneals toward one point of the front at a time, and splices the best stretches of all its plans."""

import math
from collections import deque
from functools import partial

import numpy as np

from plantsched.app.search.kernels import IntArray
from plantsched.app.search.rng import new_rng
from plantsched.app.shops.paint import paths
from plantsched.app.shops.paint.annealing import Aim, Cooling, anneal
from plantsched.app.shops.paint.balancing import add_first_points
from plantsched.app.shops.paint.bound import raise_bound
from plantsched.app.shops.paint.dates import meet_dates
from plantsched.app.shops.paint.decoder import price, turned
from plantsched.app.shops.paint.front import Front, PaintRun, Point
from plantsched.app.shops.paint.schedule import PaintWeek
from plantsched.app.shops.paint.starts import as_hinted
from plantsched.app.shops.shop import NoParameters

_SHARE_FOR_PROOF = 0.7
_WINDOW = 200  # coats; a longer order is annealed a part at a time
_NEAR = 8  # a walk keeps its finds up to this many changes either side of its aim
_SPLICED_COATS = 12_000  # in all the plans that are spliced at once


def auto(week: PaintWeek, run: PaintRun, parameters: NoParameters) -> None:
    if (start := meet_dates(week, run)) is None:
        return
    front, booth = start.front, start.front.booth
    raise_bound(booth, run)
    add_first_points(front, start.order, run)
    painters = [_Painter(front, run, thread) for thread in range(run.threads)]
    run.together(*(partial(painter.work, leads=not thread) for thread, painter in enumerate(painters)))


class _Painter:
    """One thread of the search."""

    def __init__(self, front: Front, run: PaintRun, thread: int) -> None:
        self._front, self._run, self._booth = front, run, front.booth
        self._rng, self._dice = new_rng(run.seed, thread), np.random.default_rng([run.seed, thread])
        self._recent: deque[IntArray] = deque(maxlen=min(24, 2 + _SPLICED_COATS // (2 * self._booth.size)))
        self._hinted = [turned(as_hinted(self._booth, run.hint))] if run.hint else []

    def work(self, leads: bool) -> None:
        front, run = self._front, self._run
        for order in self._hinted:
            self._improve(Point(price(self._booth.backward, order).changes, 0, order), self._booth.grain, 100)
        turn = 0
        while not run.stopped:
            if leads and turn == 10 and paths.complete(front, run, _SHARE_FOR_PROOF):
                run.stop()
            turn += 1
            sweeps = min(1000, 20 + 3 * turn)
            if self._dice.random() < 0.05:
                self._save_a_change(sweeps)
            else:
                self._improve(*self._pick(), sweeps)
            if turn % 8 == 0 and not front.thinned:
                self._splice()

    def _between(self, low: float, high: float) -> float:
        return low * math.pow(high / low, self._dice.random())

    def _pick(self) -> tuple[Point, float]:
        """A point, more often one with few changes, and what a change is worth near it."""
        points = self._front.points
        if self._dice.random() < 0.1:
            return points[-1], 0.0
        if self._front.thinned:
            worth = float(self._dice.choice(self._front.prices))
            return min(points, key=lambda point: point.cost + worth * point.changes), worth
        index = int(len(points) * self._dice.random() ** 1.5)
        fewer, more = points[max(index - 1, 0)], points[min(index + 1, len(points) - 1)]
        slope = (fewer.cost - more.cost) / (more.changes - fewer.changes) if more is not fewer else fewer.cost
        return points[index], slope

    def _window(self, changes: int) -> tuple[int, int]:
        """Long enough to hold several runs of a colour."""
        size = self._booth.size
        length = min(size, max(_WINDOW, 3 * size // (changes + 1)))
        first = min(max(1, int(self._dice.integers(-length // 2, size - length // 2))), size - length + 1)
        return first, first + length - 1

    def _improve(self, point: Point, slope: float, sweeps: int) -> None:
        front, line, grain = self._front, self._booth.backward, self._booth.grain
        first, last = self._window(point.changes)
        if front.thinned:
            free_changes, change_price = 0, slope
        else:
            free_changes = point.changes + int(self._dice.integers(-2, 3))
            change_price = slope * self._between(1, 4)
        overrun_price = max(float(line.coats["weight"].sum()), grain / line.coats["seconds"].mean())
        aim = Aim(free_changes, change_price, overrun_price * self._between(0.2, 4), first, last)
        hot = self._between(grain * 0.5, max(grain * 2, slope * 0.2))
        cooling = Cooling(sweeps * min(last - first + 1, _WINDOW), hot, grain * 0.05)
        fewest = max(0, point.changes - _NEAR)
        found = anneal(self._run, line, point.order, aim, cooling, self._rng, fewest, front.to_beat(fewest, 2 * _NEAR))
        front.add(found)
        self._recent.append(found[-1])

    def _save_a_change(self, sweeps: int) -> None:
        """Look for one change fewer than the fewest, going forward and with no regard to inventory."""
        point, line = self._front.points[0], self._booth.forward
        first, last = self._window(point.changes)
        coat = float(line.coats["seconds"].mean())
        change_price = coat * self._between(0.5, 20)
        cooling = Cooling(sweeps * min(last - first + 1, _WINDOW), change_price / 3, min(coat, change_price) / 20)
        fewest = max(0, point.changes - _NEAR)
        to_beat = np.append(np.full(point.changes - fewest, np.inf), 0.0)
        aim = Aim(0, change_price, 1.0, first, last)
        found = anneal(self._run, line, turned(point.order), aim, cooling, self._rng, fewest, to_beat)
        self._front.add(map(turned, found))

    def _splice(self) -> None:
        front = self._front
        points, room = front.points, max(2, _SPLICED_COATS // self._booth.size - len(self._recent))
        first = int(self._dice.integers(max(1, len(points) - room + 1)))
        orders = [*(point.order for point in points[first : first + room]), *self._recent, *self._hinted]
        found = paths.best_paths(
            self._run, self._booth.backward, paths.sets_along(orders), front.to_beat(), lambda: False
        )
        # Two sets may, very rarely, have had one key.
        front.add(order for order in found or () if np.bincount(order).max() == 1)
