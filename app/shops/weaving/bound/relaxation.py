"""A Lagrangian relaxation that bounds the cost of weaving and lateness.

A piece may be woven in any slivers of any looms' open time, which makes the plan a transportation problem from orders
to periods. Each period of each loom has a multiplier, a price for a second of it, and each piece pays for the place
that is cheapest for it. Whatever the multipliers, no plan costs less than what all pieces pay less the price of all
time, so multipliers that are only nearly right still give a true bound. Looms that weave every order equally fast are
of one sort, and share their multipliers.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from plantsched.app.planning.calendar import Calendar
from plantsched.app.search.kernels import FloatArray, IntArray
from plantsched.app.search.run import Run
from plantsched.app.shops.weaving.bound.setups import setup_shares
from plantsched.app.shops.weaving.timing.backlog import Backlog

_PERIODS = 48  # of equal length; as many again end at due dates
_MOST_CELLS = 2e6  # orders × sorts of loom × edges of periods
_WORK = 2e8  # cells in all steps
_CELLS_PER_EVALUATION = 70  # in a step, which take about as long as one move of the annealing
_LEAST_STEPS, _MOST_STEPS = 10, 300  # more tighten the bound a little, but keep a thread from the search
_MOST_EXCESS = 3  # the logarithm of load over capacity is cut off here, so that one step cannot overshoot far
_LEAST_EXPONENT = -60  # shares below this power of e make no difference, and are slow to compute
_LAST_SMOOTHING = (
    0.001  # the difference in price that an order overlooks at the last step, as a share of a piece's time
)
_OVERSHOOT = 1.6  # a multiplier is moved further than would clear its own cell, as the other cells follow it


def _capacity(calendar: Calendar, free: int, edges: FloatArray) -> FloatArray:
    """Each period's open seconds, shared between its edges so that their mean moment is kept."""
    count = int(np.searchsorted(calendar.opens, edges[-1]))
    opens, closes = (
        np.clip(np.maximum(np.asarray(times)[:count], free), edges[:-1, None], edges[1:, None]) - edges[:-1, None]
        for times in (calendar.opens, calendar.closes)
    )
    at_end = ((closes - opens) * (closes + opens)).sum(axis=1) / (2 * np.diff(edges))
    return np.column_stack([(closes - opens).sum(axis=1) - at_end, at_end])


class _Transportation(NamedTuple):
    """A cell is one edge of one period on one sort of loom. The last one is the endless time after all periods."""

    pieces: FloatArray  # by order
    cost: FloatArray  # by order and cell, for one piece; infinite where it cannot run
    taken: FloatArray  # by order and cell: the seconds of one piece, with its share of the setups
    capacity: FloatArray  # by cell, in seconds

    def multipliers(self, run: Run[Any], smoothing: float, steps: int) -> FloatArray:
        """Nearly optimal multipliers by cell, from Sinkhorn's iteration with ever less entropic smoothing."""
        multipliers, share = np.zeros_like(self.capacity), np.empty_like(self.cost)
        usual = float(self.pieces @ self.taken[:, -1] / self.pieces.sum()) or 1.0
        for step in range(steps):
            if run.interrupted:
                break
            temperature = smoothing * (_LAST_SMOOTHING * usual / smoothing) ** (step / steps)
            np.multiply(self.taken, -multipliers, out=share)
            share -= self.cost
            share -= share.max(axis=1, keepdims=True)
            share /= temperature
            np.exp(np.maximum(share, _LEAST_EXPONENT, out=share), out=share)
            each = self.pieces / share.sum(axis=1)
            woven = np.einsum("o,oc->c", each, share)
            load = np.einsum("o,oc,oc->c", each, share, self.taken) + 1e-100
            excess = np.clip(np.log(load / np.maximum(self.capacity, 1e-9)), -_MOST_EXCESS, _MOST_EXCESS)
            multipliers = np.maximum(0, multipliers + _OVERSHOOT * temperature * excess / np.maximum(load / woven, 1))
            multipliers[-1] = 0
        return multipliers


class Relaxation:
    """Bounds the cost of weaving and lateness, in seconds. The setups' own hours are not part of it."""

    def __init__(self, backlog: Backlog) -> None:
        self._backlog, orders = backlog, backlog.orders
        self._fastest = backlog.fastest
        self._pieces = np.array([order.pieces for order in orders], float)
        self._weight = np.array([order.weight for order in orders])
        due = np.array([order.due or 0 for order in orders], float)
        self._due = np.maximum(due, self._fastest + [order.pin_start or order.release for order in orders])
        self._overdue: FloatArray = self._weight * (self._due - due)  # what a piece costs by being late at the earliest
        self.least: FloatArray = self._fastest + self._overdue
        self.value = float(self._pieces @ self.least)
        # With `prices` for the pieces, a loom's time from `edges[period]` on is worth `time_value[loom, period]`.
        self.prices, self.edges, self.time_value = self.least, np.zeros(1), np.zeros((len(backlog.looms), 1))

    def tighten(self, run: Run[Any], aim: float, until: int, with_setups: bool = True, moves: float = math.inf) -> None:
        """`aim` is the cost of a good plan, less the least setups, and `until` lies beyond that plan's end.

        It takes about as long as so many `moves` of the annealing, at most.
        """
        backlog, sort_of = self._backlog, dict[bytes, int]()
        rows = {id(order.piece_seconds): order.piece_seconds for order in backlog.orders}
        sorts: IntArray = np.array(
            [sort_of.setdefault(column.tobytes(), len(sort_of)) for column in np.array(list(rows.values())).T]
        )
        count = int(min(_PERIODS, _MOST_CELLS / (4 * len(sort_of) * len(backlog.orders))))
        if count < 2:
            return
        edges = self._edges(count, until)
        openings = list(zip(backlog.calendars, (state.free for state in backlog.states), strict=True))
        capacities = {opening: _capacity(*opening, edges) for opening in set(openings)}
        by_loom = np.array([capacities[opening] for opening in openings])
        by_sort = np.zeros((len(sort_of), *by_loom.shape[1:]))
        np.add.at(by_sort, sorts, by_loom)

        problem = self._transportation(sorts, edges, by_sort, with_setups)
        smoothing = max(float(np.median(self._fastest)), (aim - self.value) / self._pieces.sum())
        steps = int(min(_WORK, moves * _CELLS_PER_EVALUATION) / problem.cost.size)
        multipliers = problem.multipliers(run, smoothing, min(max(steps, _LEAST_STEPS), _MOST_STEPS))
        prices = (problem.cost + problem.taken * multipliers).min(axis=1) + self._overdue
        # The factor takes in the rounding of these sums.
        if (value := float(self._pieces @ prices * (1 - 1e-10) - multipliers @ problem.capacity)) > self.value:
            self.value, self.prices, self.edges = value, prices, edges
            each = (multipliers[:-1].reshape(by_sort.shape)[sorts] * by_loom).sum(axis=2)
            self.time_value = np.column_stack([each[:, ::-1].cumsum(axis=1)[:, ::-1], np.zeros(len(each))])

    def _transportation(
        self, sorts: IntArray, edges: FloatArray, capacity: FloatArray, with_setups: bool
    ) -> _Transportation:
        """Lateness is linear within a period, so work there costs what it would if shared between the two edges."""
        backlog, looms = self._backlog, np.unique(sorts, return_index=True)[1]
        seconds = np.array([order.piece_seconds[looms] for order in backlog.orders], float)[:, :, None, None]
        taken = seconds + (setup_shares(backlog, sorts)[:, :, None, None] if with_setups else 0.0)
        due, weight = self._due[:, None, None, None], self._weight[:, None, None, None]
        # A piece ends half its length after its mean moment. A due date within the period is let off.
        late = np.where(due <= edges[:-1, None], np.column_stack([edges[:-1], edges[1:]]) - due + taken / 2, 0)
        cost = np.where((seconds > 0) & (capacity > 0), seconds + weight * late, np.inf).reshape(len(due), -1)
        afterwards = self._fastest + self._weight * np.maximum(0, edges[-1] - self._due)
        return _Transportation(
            pieces=self._pieces,
            cost=np.column_stack([cost, afterwards]),
            taken=np.column_stack([np.broadcast_to(taken, late.shape).reshape(cost.shape), self._fastest]),
            capacity=np.append(capacity, 0),
        )

    def _edges(self, count: int, until: int) -> FloatArray:
        """The moments that divide the time up to `until` into periods: at even steps, and at due dates."""
        dues = np.unique(self._due[(self._due < until) & (self._weight > 0)])
        return np.unique(np.concatenate([np.linspace(0, until, count + 1), dues[:: 1 + len(dues) // count]]))
