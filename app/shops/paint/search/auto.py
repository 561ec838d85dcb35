"""`auto`: multi-objective simulated annealing, with the best stretches of its plans spliced together.

Each round picks a point of the front, and anneals its order against a limit on colour changes near that point's (an
ε-constraint). Every few rounds, dynamic programming finds the best orders that can be joined from known ones. On a
small problem the same programme, run over all orders, proves the front. Orders here are backward unless it says
otherwise, and temperatures are in the unit of their line's cost.
"""

import math
from collections import deque
from functools import partial

import numpy as np

from plantsched.app.search.annealing import Round
from plantsched.app.search.kernels import IntArray
from plantsched.app.search.restarts import growing_rounds
from plantsched.app.search.rng import new_rng
from plantsched.app.shops.paint.bound import raise_bound
from plantsched.app.shops.paint.exact.dynamic import best_paths, complete_front, sets_along
from plantsched.app.shops.paint.schedule import PaintWeek
from plantsched.app.shops.paint.search.balancing import add_first_points
from plantsched.app.shops.paint.search.chain import WINDOW, Goal, Penalties, new_annealer
from plantsched.app.shops.paint.search.construction import as_hinted
from plantsched.app.shops.paint.search.dates import meet_dates
from plantsched.app.shops.paint.search.front import Front, PaintRun, Point
from plantsched.app.shops.paint.timing.arrays import reversed_order
from plantsched.app.shops.paint.timing.decoder import price
from plantsched.app.shops.shop import NoParameters

# A sweep is one move for each coat of the window. Short rounds fill the front quickly, and long ones refine it.
_FIRST_SWEEPS, _GROWTH, _MOST_SWEEPS = 60, 1.014, 1_000
_HINT_SWEEPS = 100  # for the order of an earlier schedule
_ROUNDS_BEFORE_PROOF = 10  # a good front lets the dynamic programme drop most partial plans
_SHARE_FOR_PROOF = 0.7  # of the budget; annealing gets the rest if the proof fails

_FEWER_CHANGES_SHARE = 0.05  # of the rounds, for extending the front to one change fewer
_LEAST_INVENTORY_SHARE = 0.1  # of the other rounds, for the front's other end
_BIAS = 1.5  # above 1, points with few changes are picked more often, as they are the harder ones
_LIMIT_SPREAD = 2  # changes by which a round's limit may differ from its point's, to fill gaps in the front
_ARCHIVE_SPREAD = 8  # changes either side of its point for which a round archives orders; more take time to copy
_RUNS_IN_A_WINDOW = 3  # of average length; with fewer, coats have no other run of their colour to go to

# Rounds draw their prices and temperatures from ranges, since no one value suits every point of every front.
_CHANGE_PRICES = (1, 4)  # times the front's slope at the point
_OVERRUN_PRICES = (0.2, 4)  # times what it costs to hold every job for a second
_HOT = (0.5, 2)  # times the arrays' `cost_scale`
_HOT_FOR_SLOPE = 0.2  # times the slope: the top of that range where the front is steep
_COLD = 0.05  # times `cost_scale`
_FORWARD_CHANGE_PRICES = (0.5, 20)  # in seconds of overrun, times those of an average coat
_FORWARD_HOT = 1 / 3  # times the price of a change

_ROUNDS_PER_SPLICE = 8
_SPLICED_COATS = 12_000  # in all the orders that are spliced at once; more find more, but slowly
_MOST_RECENT = 24  # orders that rounds ended on, kept for splicing


def auto(week: PaintWeek, run: PaintRun, parameters: NoParameters) -> None:
    if (start := meet_dates(week, run)) is None:
        return
    raise_bound(start.front.arrays, run)
    add_first_points(start.front, start.order, run)
    searches = [_FrontSearch(start.front, run, thread) for thread in range(run.threads)]
    run.together(*(partial(search.work, tries_proof=not thread) for thread, search in enumerate(searches)))


class _FrontSearch:
    """One thread's rounds of annealing on the front that all threads share."""

    def __init__(self, front: Front, run: PaintRun, thread: int) -> None:
        arrays, rng = front.arrays, new_rng(run.seed, thread)
        self._front, self._run, self._arrays = front, run, arrays
        self._random = np.random.default_rng([run.seed, thread])
        self._backward = new_annealer(run, arrays.backward, rng, front.add)
        self._forward = new_annealer(run, arrays.forward, rng, lambda orders: front.add(map(reversed_order, orders)))
        self._recent: deque[IntArray] = deque(maxlen=min(_MOST_RECENT, 2 + _SPLICED_COATS // (2 * arrays.size)))
        self._hinted = [reversed_order(as_hinted(arrays, run.hint))] if run.hint else []

    def work(self, tries_proof: bool) -> None:
        front, run, arrays = self._front, self._run, self._arrays
        for order in self._hinted:
            self._improve(Point(price(arrays.backward, order).changes, 0, order), arrays.cost_scale, _HINT_SWEEPS)
        for number, length in enumerate(growing_rounds(run, _FIRST_SWEEPS, _GROWTH, _MOST_SWEEPS, until=1.0), 1):
            sweeps = round(min(length, _MOST_SWEEPS))  # one point must never take all the time that is left
            if self._random.random() < _FEWER_CHANGES_SHARE:
                self._save_a_change(sweeps)
            else:
                self._improve(*self._pick(), sweeps)
            if number % _ROUNDS_PER_SPLICE == 0 and not front.thinned:
                self._splice()
            if tries_proof and number == _ROUNDS_BEFORE_PROOF and complete_front(front, run, _SHARE_FOR_PROOF):
                run.stop()

    def _log_uniform(self, low: float, high: float) -> float:
        return low * math.pow(high / low, self._random.random())

    def _pick(self) -> tuple[Point, float]:
        """Draw a point of the front, and give the slope there: the inventory that one more change saves."""
        points = self._front.points
        if self._random.random() < _LEAST_INVENTORY_SHARE:
            return points[-1], 0.0
        if self._front.thinned:
            slope = float(self._random.choice(self._front.prices))
            return min(points, key=lambda point: point.cost + slope * point.changes), slope
        index = int(len(points) * self._random.random() ** _BIAS)
        fewer, more = points[max(index - 1, 0)], points[min(index + 1, len(points) - 1)]
        slope = (fewer.cost - more.cost) / (more.changes - fewer.changes) if more is not fewer else fewer.cost
        return points[index], slope

    def _window(self, changes: int) -> tuple[int, int]:
        """Draw the first and last positions of a stretch that is long enough to hold several runs of a colour."""
        size = self._arrays.size
        length = min(size, max(WINDOW, _RUNS_IN_A_WINDOW * size // (changes + 1)))
        first = min(max(1, int(self._random.integers(-length // 2, size - length // 2))), size - length + 1)
        return first, first + length - 1

    def _improve(self, point: Point, slope: float, sweeps: int) -> None:
        """Look for less inventory near a point: under a limit on changes or, on a thinned front, at their price."""
        front, coats, scale = self._front, self._arrays.backward.coats, self._arrays.cost_scale
        window = self._window(point.changes)
        if front.thinned:
            free_changes, change_price = 0, slope
        else:
            free_changes = point.changes + int(self._random.integers(-_LIMIT_SPREAD, _LIMIT_SPREAD + 1))
            change_price = slope * self._log_uniform(*_CHANGE_PRICES)
        holding = max(float(coats["weight"].sum()), scale / coats["seconds"].mean())
        penalties = Penalties(free_changes, change_price, holding * self._log_uniform(*_OVERRUN_PRICES))
        hot = self._log_uniform(scale * _HOT[0], max(scale * _HOT[1], slope * _HOT_FOR_SLOPE))
        fewest = max(0, point.changes - _ARCHIVE_SPREAD)
        goal = Goal(penalties, window, fewest, front.to_beat(fewest, 2 * _ARCHIVE_SPREAD))
        cooling = Round(goal, (hot, scale * _COLD), sweeps * min(self._arrays.size, WINDOW))
        if found := self._backward.cool([point.order], cooling):
            self._recent.append(found.plan[-1])

    def _save_a_change(self, sweeps: int) -> None:
        """Look for one change fewer than the fewest, going forward and with no regard to inventory."""
        point, coat_seconds = self._front.points[0], float(self._arrays.forward.coats["seconds"].mean())
        window = self._window(point.changes)
        change_price = coat_seconds * self._log_uniform(*_FORWARD_CHANGE_PRICES)
        fewest = max(0, point.changes - _ARCHIVE_SPREAD)
        to_beat = np.append(np.full(point.changes - fewest, np.inf), 0.0)
        goal = Goal(Penalties(0, change_price, 1.0), window, fewest, to_beat)
        heat = change_price * _FORWARD_HOT, min(coat_seconds, change_price) * _COLD
        self._forward.cool([reversed_order(point.order)], Round(goal, heat, sweeps * min(self._arrays.size, WINDOW)))

    def _splice(self) -> None:
        """Wherever two known orders have placed the same set of coats, one may go on as the other does."""
        front = self._front
        points, room = front.points, max(2, _SPLICED_COATS // self._arrays.size - len(self._recent))
        first = int(self._random.integers(max(1, len(points) - room + 1)))
        orders = [*(point.order for point in points[first : first + room]), *self._recent, *self._hinted]
        found = best_paths(self._run, self._arrays.backward, sets_along(orders), front.to_beat(), lambda: False)
        # Two sets may, very rarely, have had one key.
        front.add(order for order in found or () if np.bincount(order).max() == 1)
