"""The Pareto archive: the best backward order found for each count of colour changes. Any thread may use it."""

import threading
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from plantsched.app.planning.clock import HOUR
from plantsched.app.search.kernels import FloatArray, IntArray
from plantsched.app.search.run import Run
from plantsched.app.shops.paint.schedule import PaintOperation
from plantsched.app.shops.paint.timing.arrays import PaintArrays
from plantsched.app.shops.paint.timing.decoder import price
from plantsched.app.shops.paint.timing.operations import just_in_time

PaintRun = Run[PaintOperation]

# Each served point is checked, written out and stored in full, so a long front of long plans is thinned.
_MOST_SERVED_OPERATIONS = 36_000
_LEAST_SERVED_POINTS = 3
_SECONDS_TO_SERVE_ONE = 1e-4  # operation
_SECONDS_OF_GRACE = 1.0  # past the time limit
_SHARE_FOR_SERVING = 0.25  # of the time limit
_LOWEST_PRICE = 0.5  # of a change on a thinned front, times `cost_scale`
_COATS_PER_ROOT_PRICE = 8  # in the best run of a colour, roughly, for each unit of the root of that multiple
_MOST_PRICES = 1_000


class Point(NamedTuple):
    """A backward order that meets every date, with its two objectives."""

    changes: int
    cost: float  # inventory in unit-seconds, without the part that frozen work has settled
    order: IntArray


class Front:
    """Keeps the points that no other beats, and offers them to the run. Too many to serve are `thinned`."""

    def __init__(self, arrays: PaintArrays, run: PaintRun) -> None:
        self.arrays, self._run = arrays, run
        self.points: list[Point] = []  # fewest changes first; replaced, never changed
        self.thinned = False
        self._operations = arrays.size + len(arrays.backlog.week.frozen)
        in_time = (_SECONDS_OF_GRACE + _SHARE_FOR_SERVING * run.time_limit) / _SECONDS_TO_SERVE_ONE
        self._most = max(_LEAST_SERVED_POINTS, int(min(_MOST_SERVED_OPERATIONS, in_time)) // self._operations)
        self.prices = self._spread_of_prices()
        self._lock = threading.Lock()

    def _spread_of_prices(self) -> list[float]:
        """Prices of a change, in unit-seconds, at which the points of a thinned front are the cheapest."""
        arrays, plant = self.arrays, self.arrays.backlog.week.problem
        # The best length of a colour's run grows with the root of the price, so the dearest is for runs of all coats.
        prices = np.geomspace(
            arrays.cost_scale * _LOWEST_PRICE,
            arrays.cost_scale * max(2, arrays.size / _COATS_PER_ROOT_PRICE) ** 2,
            min(self._most, _MOST_PRICES) - 2,
        )
        if plant.cost_per_change and plant.cost_per_unit_hour:
            real = HOUR * plant.cost_per_change / plant.cost_per_unit_hour
            prices[np.argmin(abs(np.log(prices) - np.log(max(real, 1e-300))))] = min(real, 1e100)
        return list(prices.tolist())

    def add(self, orders: Iterable[IntArray]) -> None:
        """Keep and offer those that meet every date, and that no other beats. Leave the run time to serve them."""
        priced = [(price(self.arrays.backward, order), order) for order in orders]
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
                self._run.offer_front(lambda: [just_in_time(self.arrays, point.order) for point in points])
                self._run.end_early_by(len(points) * self._operations * _SECONDS_TO_SERVE_ONE - _SECONDS_OF_GRACE)

    def _thin(self, points: list[Point]) -> list[Point]:
        """Keep both ends, and the cheapest point at each of the `prices`."""
        changes, costs = np.array([point[:2] for point in points]).T
        cheapest = np.argmin(costs + np.outer(self.prices, changes), axis=1)
        return [points[index] for index in sorted({0, *cheapest.tolist(), len(points) - 1})]

    def to_beat(self, fewest: int = 0, rows: int | None = None) -> FloatArray:
        """For each count of changes from `fewest` on, the least cost known with no more than that."""
        points, counts = self.points, fewest + np.arange(rows or self.arrays.size + 2)
        costs = np.array([np.inf, *(point.cost for point in points)])
        return costs[np.searchsorted([point.changes for point in points], counts, side="right")]

    def prove(self) -> None:
        """Record that no better order meets the arrays' dates. That is a proof only if those are the real ones."""
        if not self.thinned and self.arrays.dates == self.arrays.backlog.dates:
            self._run.prove()
