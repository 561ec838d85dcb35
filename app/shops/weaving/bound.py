"""True lower bounds: the setups that no plan avoids, plus a relaxation of the rest to the looms' time.

In the relaxation a piece may be woven in any slivers of any looms' open time. Each order puts a price on its pieces,
and each moment of each loom goes to the order that gains most by it. Whatever the prices, no plan costs less than the
price of all pieces less all those gains (Lagrangian duality), so the prices are improved by subgradient steps.
"""

import math
from collections import Counter
from typing import Any, NamedTuple

import numpy as np

from app.planning.calendar import Calendar
from app.search.kernels import FloatArray, IntArray, kernel
from app.search.run import Run
from app.shops.weaving.backlog import Backlog

_PERIODS = 48  # of equal length; as many again end at due dates
_MOST_CELLS = 3e7  # orders × sorts of loom × periods, in one step
_WORK = 4e8  # cells in all steps
_MOST_STEPS = 600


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


class Demand(NamedTuple):
    """All is by order; the first two by sort of loom before that."""

    seconds: FloatArray  # of a piece; 0 where it cannot run
    taken: FloatArray  # the same, with its share of the setups
    weight: FloatArray
    due: FloatArray  # or the first moment at which a piece can end, if that is later


class Periods(NamedTuple):
    """Within a period the gain is convex in time, so it is at most a weighted mean of the gains at the two edges."""

    edges: FloatArray
    capacity: FloatArray  # by sort of loom, period and edge


@kernel
def _gains(demand: Demand, periods: Periods, prices: FloatArray, gains: FloatArray, woven: FloatArray) -> None:
    """Fill in the gain a second at each edge, and add up the pieces that each order would get."""
    for sort in range(gains.shape[0]):
        for period in range(gains.shape[1]):
            for edge in range(2):
                best, winner, time = 0.0, -1, periods.edges[period + edge]
                for order in range(len(prices)):
                    seconds, taken, due = demand.seconds[sort, order], demand.taken[sort, order], demand.due[order]
                    # A piece ends half its length after its mean moment. A due date within the period is let off.
                    late = time - due + 0.5 * taken if due <= periods.edges[period] else 0.0
                    gain = prices[order] - seconds - demand.weight[order] * late
                    if gain > best * taken and seconds > 0:
                        best, winner = gain / taken, order
                gains[sort, period, edge] = best
                if winner >= 0:
                    woven[winner] += periods.capacity[sort, period, edge] / demand.taken[sort, winner]


def _capacity(calendar: Calendar, free: int, edges: FloatArray) -> FloatArray:
    """Each period's open seconds, shared between its edges so that their mean moment is kept."""
    count = int(np.searchsorted(calendar.opens, edges[-1]))
    opens, closes = (
        np.clip(np.maximum(np.asarray(times)[:count], free), edges[:-1, None], edges[1:, None]) - edges[:-1, None]
        for times in (calendar.opens, calendar.closes)
    )
    at_end = ((closes - opens) * (closes + opens)).sum(axis=1) / (2 * np.diff(edges))
    return np.column_stack([(closes - opens).sum(axis=1) - at_end, at_end])


def _climb(
    run: Run[Any],
    demand: Demand,
    periods: Periods,
    pieces: FloatArray,
    limits: tuple[FloatArray, FloatArray],
    aim: float,
) -> tuple[float, FloatArray, FloatArray]:
    """The best bound found, with its prices and gains, by the volume algorithm of Barahona and Anbil."""
    (floor, ceiling), stride, shortfall = limits, 0.1, pieces
    prices, best = floor, (-math.inf, floor, np.zeros_like(periods.capacity))
    for _ in range(min(_MOST_STEPS, int(_WORK / (periods.capacity.size * len(prices))))):
        gains, woven = np.empty_like(periods.capacity), np.zeros_like(prices)
        _gains(demand, periods, prices, gains, woven)
        value = float(pieces @ prices) * (1 - 1e-10) - float((gains * periods.capacity).sum())  # less its rounding
        if value > best[0]:
            best, stride = (value, prices, gains), min(2.0, stride * 1.2)
        else:
            stride *= 0.95
        shortfall = 0.85 * shortfall + 0.15 * (pieces - woven)
        heading = np.where(np.where(shortfall > 0, best[1] < ceiling, best[1] > floor), shortfall / pieces, 0)
        if run.interrupted or (slope := float(heading @ shortfall)) < 1e-12:
            break
        prices = np.clip(best[1] + stride * max(aim - best[0], 0) / slope * heading, floor, ceiling)
    return best


class Relaxation:
    """Bounds the cost of weaving and lateness, in seconds. The setups' own hours are not part of it."""

    def __init__(self, backlog: Backlog) -> None:
        self._backlog, orders = backlog, backlog.orders
        self._fastest = backlog.fastest
        self._pieces = np.array([order.pieces for order in orders], float)
        self._weight = np.array([order.weight for order in orders])
        due = np.array([order.due or 0 for order in orders], float)
        self._due = np.maximum(due, self._fastest + [order.pin_start or order.release for order in orders])
        self.overdue: FloatArray = self._weight * (self._due - due)  # what a piece costs by being late at the earliest
        self.least: FloatArray = self._fastest + self.overdue
        self.value = float(self._pieces @ self.least)
        # With `prices` for the pieces, a loom can gain at most `gains[loom, period]` from `edges[period]` on.
        self.prices, self.edges, self.gains = self.least, np.zeros(1), np.zeros((len(backlog.looms), 1))

    def tighten(self, run: Run[Any], aim: float, until: int, with_setups: bool = True) -> None:
        """`aim` is the cost of a good plan, less the least setups, and `until` is when that plan ends."""
        backlog, sort_of = self._backlog, dict[bytes, int]()
        rows = {id(order.piece_seconds): order.piece_seconds for order in backlog.orders}
        sorts: IntArray = np.array(
            [sort_of.setdefault(column.tobytes(), len(sort_of)) for column in np.array(list(rows.values())).T]
        )
        count = int(min(_PERIODS, _MOST_CELLS / (4 * len(sort_of) * len(backlog.orders))))
        if count < 2:
            return
        demand = self._demand(sorts, with_setups)
        edges = self._edges(count, until)
        openings = list(zip(backlog.calendars, (state.free for state in backlog.states), strict=True))
        capacities = {opening: _capacity(*opening, edges) for opening in set(openings)}
        by_loom = np.array([capacities[opening] for opening in openings])
        periods = Periods(edges, np.zeros((len(sort_of), len(edges) - 1, 2)))
        np.add.at(periods.capacity, sorts, by_loom)

        # Time after the last period is endless, so no order may gain by it.
        ceiling = self._fastest + self._weight * np.maximum(0, until - self._due)
        overdue = float(self._pieces @ self.overdue)
        value, prices, gains = _climb(run, demand, periods, self._pieces, (self._fastest, ceiling), aim - overdue)
        if overdue + value > self.value:
            self.value, self.prices, self.edges = overdue + value, prices + self.overdue, edges
            each = (gains[sorts] * by_loom).sum(axis=2)
            self.gains = np.column_stack([each[:, ::-1].cumsum(axis=1)[:, ::-1], np.zeros(len(each))])

    def _demand(self, sorts: IntArray, with_setups: bool) -> Demand:
        backlog, looms = self._backlog, np.unique(sorts, return_index=True)[1]
        seconds = np.array([order.piece_seconds[looms] for order in backlog.orders], float)
        shares = _setup_shares(backlog, sorts) if with_setups else 0.0
        return Demand(seconds.T.copy(), (seconds + shares).T.copy(), self._weight, self._due)

    def _edges(self, count: int, until: int) -> FloatArray:
        dues = np.unique(self._due[(self._due < until) & (self._weight > 0)])
        return np.unique(np.concatenate([np.linspace(0, until, count + 1), dues[:: 1 + len(dues) // count]]))
