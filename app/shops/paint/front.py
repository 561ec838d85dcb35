"""The best backward order that a search has found for each count of colour changes. Any thread may use it."""

import threading
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from plantsched.app.planning.clock import HOUR
from plantsched.app.search.kernels import FloatArray, IntArray
from plantsched.app.search.run import Run
from plantsched.app.shops.paint.decoder import Booth, price
from plantsched.app.shops.paint.schedule import PaintOperation

PaintRun = Run[PaintOperation]

# Each served point is checked, written out and stored in full, so a long front of long plans is thinned.
_MOST_SERVED_OPERATIONS = 36_000
_LEAST_SERVED_POINTS = 3
_SECONDS_TO_SERVE_ONE = 1e-4
_SECONDS_OF_GRACE = 1.0  # past the time limit
_SHARE_FOR_SERVING = 0.25  # of the time limit


class Point(NamedTuple):
    changes: int
    cost: float  # inventory in unit-seconds, without the part that frozen work has settled
    order: IntArray


class Front:
    def __init__(self, booth: Booth, run: PaintRun) -> None:
        self.booth, self._run = booth, run
        self.points: list[Point] = []  # fewest changes first; replaced, never changed
        self.thinned = False
        self._operations = booth.size + len(booth.backlog.week.frozen)
        in_time = (_SECONDS_OF_GRACE + _SHARE_FOR_SERVING * run.time_limit) / _SECONDS_TO_SERVE_ONE
        self._most = max(_LEAST_SERVED_POINTS, int(min(_MOST_SERVED_OPERATIONS, in_time)) // self._operations)
        self.prices = self._spread_of_prices()
        self._lock = threading.Lock()

    def _spread_of_prices(self) -> list[float]:
        """Prices of a change, in unit-seconds, at which the points of a thinned front are the cheapest."""
        booth, plant = self.booth, self.booth.backlog.week.problem
        # The best length of a colour's run grows with the root of the price, so the dearest is for runs of all coats.
        prices = np.geomspace(booth.grain / 2, booth.grain * max(2, booth.size / 8) ** 2, min(self._most, 1_000) - 2)
        if plant.cost_per_change and plant.cost_per_unit_hour:
            real = HOUR * plant.cost_per_change / plant.cost_per_unit_hour
            prices[np.argmin(abs(np.log(prices) - np.log(max(real, 1e-300))))] = min(real, 1e100)
        return list(prices.tolist())

    def add(self, orders: Iterable[IntArray]) -> None:
        """Keep and offer those that meet every date, and that no other beats. Leave the run time to serve them."""
        priced = [(price(self.booth.backward, order), order) for order in orders]
        found = [Point(own.changes, own.cost, order.copy()) for own, order in priced if not own.overrun]
        with self._lock:
            points: list[Point] = []
            for point in sorted([*self.points, *found], key=lambda point: point[:2]):
                if not points or point.cost < points[-1].cost:
                    points.append(point)
            if len(points) > self._most or self.thinned:
                self.thinned, points = True, self._thin(points)
            if [point[:2] for point in points] != [point[:2] for point in self.points]:
                self.points = points
                self._run.offer_front(lambda: [self.booth.operations(point.order) for point in points])
                self._run.end_early_by(len(points) * self._operations * _SECONDS_TO_SERVE_ONE - _SECONDS_OF_GRACE)

    def _thin(self, points: list[Point]) -> list[Point]:
        changes, costs = np.array([point[:2] for point in points]).T
        cheapest = np.argmin(costs + np.outer(self.prices, changes), axis=1)
        return [points[index] for index in sorted({0, *cheapest.tolist(), len(points) - 1})]

    def to_beat(self, fewest: int = 0, rows: int | None = None) -> FloatArray:
        """For each count of changes from `fewest` on, the least cost known with no more than that."""
        points, counts = self.points, fewest + np.arange(rows or self.booth.size + 2)
        costs = np.array([np.inf, *(point.cost for point in points)])
        return costs[np.searchsorted([point.changes for point in points], counts, side="right")]

    def prove(self) -> None:
        """No order that meets the booth's dates is missing from it. Dates that were let slip make that no proof."""
        week = self.booth.backlog.week
        if not self.thinned and all(date == week.due[job] for job, date in self.booth.dates.items()):
            self._run.prove()
