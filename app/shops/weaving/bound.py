"""True lower bounds: the setups that no plan avoids, plus a relaxation of the rest to the looms' time.

In the relaxation a piece may be woven in any slivers of any looms' open time. Each period of each loom asks a rent, and
each piece pays the price of the place that is cheapest for it. Whatever the rents, no plan costs less than the price of
all pieces less the rent of all time (Lagrangian duality), so rents that are only nearly right still give a true bound.
"""

from collections import Counter
from typing import Any, NamedTuple

import numpy as np

from plantsched.app.planning.calendar import Calendar
from plantsched.app.search.kernels import FloatArray, IntArray
from plantsched.app.search.run import Run
from plantsched.app.shops.weaving.backlog import Backlog

_PERIODS = 48  # of equal length; as many again end at due dates
_MOST_CELLS = 2e6  # orders × sorts of loom × edges of periods
_WORK = 2e8  # cells in all steps
_MOST_STEPS = 300
_SHARPEST = 0.001  # the difference in price that an order overlooks at the last step, as a share of a piece's time
_OVERSHOOT = 1.6  # a rent is moved further than would clear its own cell, as the other cells follow it


def cheapest_change(backlog: Backlog) -> dict[str, int]:
    """The least setup that brings each ordered article onto a loom that holds something else."""
    setups = backlog.week.problem.setup_hours
    least = {order.article.id: setups.seconds(None, order.article.id) for order in backlog.orders}
    for before, row in setups.by_article.items():
        for after in row.keys() & least.keys() - {before}:
            least[after] = min(least[after], setups.seconds(before, after))
    return least


def _pieces_by_article(backlog: Backlog) -> Counter[str | None]:
    pieces = Counter[str | None]()
    for order in backlog.orders:
        pieces[order.article.id] += order.pieces
    return pieces


def least_setups(backlog: Backlog) -> int:
    pieces, articles = _pieces_by_article(backlog), {order.article.id: order.article for order in backlog.orders}
    for state in backlog.states:
        pieces[state.article] -= state.room
    held, total = {state.article for state in backlog.states}, 0
    for name, change in cheapest_change(backlog).items():
        lots = max(0, -(-pieces[name] // articles[name].max_lot))
        again = min(change, backlog.week.problem.setup_hours.seconds(name, name))
        total += lots * again + (0 if name in held else change - again)
    return total


def _setup_shares(backlog: Backlog, sorts: IntArray) -> FloatArray:
    """By order and sort of loom: the least setup time a piece, however many of the article's pieces a loom weaves."""
    pieces, articles = _pieces_by_article(backlog), {order.article.id: order.article for order in backlog.orders}
    shares, again = {}, {}
    for name, change in cheapest_change(backlog).items():
        again[name] = min(change, backlog.week.problem.setup_hours.seconds(name, name))
        lot = min(pieces[name], articles[name].max_lot)
        counts = pieces[name], pieces[name] // lot * lot
        least = min((change + (count - 1) // lot * again[name]) / count for count in counts)
        shares[name] = np.full(sorts.max() + 1, least)
    for (_, held, room), sort in zip(backlog.states, sorts, strict=True):
        if held in shares:
            mounted = 0.0 if room else again[held] / min(pieces[held], articles[held].max_lot)
            shares[held][sort] = min(shares[held][sort], mounted)
    return np.array([shares[order.article.id] for order in backlog.orders])


def _capacity(calendar: Calendar, free: int, edges: FloatArray) -> FloatArray:
    """Each period's open seconds, shared between its edges so that their mean moment is kept."""
    count = int(np.searchsorted(calendar.opens, edges[-1]))
    opens, closes = (
        np.clip(np.maximum(np.asarray(times)[:count], free), edges[:-1, None], edges[1:, None]) - edges[:-1, None]
        for times in (calendar.opens, calendar.closes)
    )
    at_end = ((closes - opens) * (closes + opens)).sum(axis=1) / (2 * np.diff(edges))
    return np.column_stack([(closes - opens).sum(axis=1) - at_end, at_end])


class _Market(NamedTuple):
    """A cell is one edge of one period on one sort of loom. The last one is the endless time after all periods."""

    pieces: FloatArray  # by order
    cost: FloatArray  # by order and cell, for one piece; infinite where it cannot run
    taken: FloatArray  # by order and cell: the seconds of one piece, with its share of the setups
    capacity: FloatArray  # by cell, in seconds

    def rents(self, run: Run[Any], blur: float, steps: int) -> FloatArray:
        """Rents that nearly clear the market, by Sinkhorn's iteration: orders choose softly, and ever less so."""
        rents, share = np.zeros_like(self.capacity), np.empty_like(self.cost)
        usual = float(self.pieces @ self.taken[:, -1] / self.pieces.sum()) or 1.0
        for step in range(steps):
            if run.interrupted:
                break
            softness = blur * (_SHARPEST * usual / blur) ** (step / steps)
            np.multiply(self.taken, -rents, out=share)
            share -= self.cost
            share -= share.max(axis=1, keepdims=True)
            share /= softness
            np.exp(np.maximum(share, -60, out=share), out=share)
            each = self.pieces / share.sum(axis=1)
            woven = np.einsum("o,oc->c", each, share)
            load = np.einsum("o,oc,oc->c", each, share, self.taken) + 1e-100
            excess = np.clip(np.log(load / np.maximum(self.capacity, 1e-9)), -3, 3)
            rents = np.maximum(0, rents + _OVERSHOOT * softness * excess / np.maximum(load / woven, 1))
            rents[-1] = 0
        return rents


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
        # With `prices` for the pieces, a loom's time from `edges[period]` on is worth `gains[loom, period]`.
        self.prices, self.edges, self.gains = self.least, np.zeros(1), np.zeros((len(backlog.looms), 1))

    def tighten(self, run: Run[Any], aim: float, until: int, with_setups: bool = True) -> None:
        """`aim` is the cost of a good plan, less the least setups, and `until` lies beyond that plan's end."""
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

        market = self._market(sorts, edges, by_sort, with_setups)
        blur = max(float(np.median(self._fastest)), (aim - self.value) / self._pieces.sum())
        rents = market.rents(run, blur, min(_MOST_STEPS, int(_WORK / market.cost.size)))
        prices = (market.cost + market.taken * rents).min(axis=1) + self._overdue
        # The factor takes in the rounding of these sums.
        if (value := float(self._pieces @ prices * (1 - 1e-10) - rents @ market.capacity)) > self.value:
            self.value, self.prices, self.edges = value, prices, edges
            each = (rents[:-1].reshape(by_sort.shape)[sorts] * by_loom).sum(axis=2)
            self.gains = np.column_stack([each[:, ::-1].cumsum(axis=1)[:, ::-1], np.zeros(len(each))])

    def _market(self, sorts: IntArray, edges: FloatArray, capacity: FloatArray, with_setups: bool) -> _Market:
        """Lateness is linear within a period, so work there costs what it would if shared between the two edges."""
        backlog, looms = self._backlog, np.unique(sorts, return_index=True)[1]
        seconds = np.array([order.piece_seconds[looms] for order in backlog.orders], float)[:, :, None, None]
        taken = seconds + (_setup_shares(backlog, sorts)[:, :, None, None] if with_setups else 0.0)
        due, weight = self._due[:, None, None, None], self._weight[:, None, None, None]
        # A piece ends half its length after its mean moment. A due date within the period is let off.
        late = np.where(due <= edges[:-1, None], np.column_stack([edges[:-1], edges[1:]]) - due + taken / 2, 0)
        cost = np.where((seconds > 0) & (capacity > 0), seconds + weight * late, np.inf).reshape(len(due), -1)
        afterwards = self._fastest + self._weight * np.maximum(0, edges[-1] - self._due)
        return _Market(
            pieces=self._pieces,
            cost=np.column_stack([cost, afterwards]),
            taken=np.column_stack([np.broadcast_to(taken, late.shape).reshape(cost.shape), self._fastest]),
            capacity=np.append(capacity, 0),
        )

    def _edges(self, count: int, until: int) -> FloatArray:
        dues = np.unique(self._due[(self._due < until) & (self._weight > 0)])
        return np.unique(np.concatenate([np.linspace(0, until, count + 1), dues[:: 1 + len(dues) // count]]))
