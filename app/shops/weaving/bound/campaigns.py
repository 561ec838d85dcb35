"""The pricing problem of the decomposition: the most that one loom can earn, if each piece fetches a price.

A campaign is what a loom weaves between two changes of article. A loom's plan is a path of campaigns through time, and
dynamic programming finds the most profitable one from each node: from each cell of a grid of open time on each sort of
loom, and from each loom as it stands. Within a campaign, setups, lots and the end of each piece are exact. Pieces go by
due date, and the best choice of one piece more is the best choice so far with one added, as in any assignment problem.

The orders of one article and due date are one demand. Prices and costs are in seconds.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from plantsched.app.planning.calendar import NEVER, Calendar
from plantsched.app.search.kernels import FloatArray, IntArray, copy_into, inline, kernel
from plantsched.app.search.records import NONE
from plantsched.app.shops.weaving.bound.setups import cheapest_change
from plantsched.app.shops.weaving.timing.arrays import Table
from plantsched.app.shops.weaving.timing.backlog import Backlog

_CLOCK_STEPS = 8_192  # at most, in the table from open time to the clock; fewer let late pieces off more

_ARTICLE = np.dtype([*((name, np.int64) for name in ("first", "last", "max_lot", "change")), ("weight", np.float64)])
_NODE = np.dtype([(name, np.int64) for name in ("sort", "time", "held", "room", "looms")])
CAMPAIGN = np.dtype(
    [
        ("node", np.int32),
        ("target", np.int32),  # the node of the cell in which it ends
        ("first", np.int32),  # its article's first demand, from which its counts of pieces are indexed
        ("demands", np.int32),
        ("beyond", np.float64),  # the share of that cell that has passed by then
        ("cost", np.float64),
        ("worth", np.float64),  # of the best path that begins with it, when it was last priced
    ]
)


class Mill(NamedTuple):
    """Looms of one sort have the same speed for each article and the same calendar."""

    pieces: IntArray  # by demand; those of an article are neighbours, by due date
    dues: IntArray
    articles: Table  # `weight` is the least of its orders', and `change` the least setup from another article
    piece_seconds: IntArray  # by sort and article; 0 where it cannot run
    closed: IntArray  # by sort and step of open time: the closed time before it
    step_bits: int
    new_lot: int


class Grid(NamedTuple):
    """Each sort's cells from the last to the first, and then the looms. After its last cell a loom earns nothing."""

    nodes: Table
    cells: int
    cell_bits: int
    blends: bool  # between the two edges of a cell, which is closer to the truth; a true bound takes the earlier edge


class Layout:
    """A backlog as a `mill`, up to the moment `until`. `demand_of` is indexed by order."""

    def __init__(self, backlog: Backlog, until: int) -> None:
        orders, change = backlog.orders, cheapest_change(backlog)
        number = {name: index for index, name in enumerate(change)}
        keys = [(number[one.article.id], min(one.due or 0, NEVER) if one.weight else NEVER) for one in orders]
        demands, demand_of = np.unique(keys, axis=0, return_inverse=True)
        self.demand_of, self.article_of = demand_of.ravel(), demands[:, 0]
        seconds, articles = np.zeros((len(number), len(backlog.looms)), np.int64), np.zeros(len(number), _ARTICLE)
        articles["weight"] = np.inf
        for order, (row, _) in zip(orders, keys, strict=True):
            seconds[row] = np.maximum(seconds[row], order.piece_seconds)
            articles["max_lot"][row] = order.article.max_lot
            articles["weight"][row] = min(articles["weight"][row], order.weight or np.inf)
        articles["weight"][np.isinf(articles["weight"])], articles["change"] = 0, list(change.values())
        articles["first"] = np.searchsorted(self.article_of, np.arange(len(number)))
        articles["last"] = np.append(articles["first"][1:], len(demands))

        sorts: dict[tuple[bytes, Calendar], int] = {}
        looms = []
        for column, calendar, (free, held, room) in zip(seconds.T, backlog.calendars, backlog.states, strict=True):
            sort = sorts.setdefault((column.tobytes(), calendar), len(sorts))
            looms.append((sort, calendar.open_between(0, free), number.get(held or "", NONE), room, 1))
        self._looms = np.array(looms, _NODE)
        self.span = max(1, *(calendar.open_between(0, until) for _, calendar in sorts))  # in open time
        bits = (self.span // _CLOCK_STEPS).bit_length()
        steps = np.arange((self.span >> bits) + 1) << bits
        closed = {calendar: _closed_before(calendar, steps) for _, calendar in sorts}
        self.mill = Mill(
            pieces=np.bincount(self.demand_of, [order.pieces for order in orders]).astype(np.int64),
            dues=demands[:, 1].copy(),
            articles=articles,
            piece_seconds=seconds.T[np.unique(self._looms["sort"], return_index=True)[1]].copy(),
            closed=np.array([closed[calendar] for _, calendar in sorts]),
            step_bits=bits,
            new_lot=backlog.week.problem.setup_hours.seconds("", ""),
        )

    def grid(self, cell_bits: int, blends: bool) -> Grid:
        """A cell must be no longer than the shortest campaign."""
        cells, sorts = (self.span >> cell_bits) + 1, len(self.mill.piece_seconds)
        nodes = np.zeros((sorts, cells + 1), _NODE)
        nodes["sort"], nodes["time"] = np.arange(sorts)[:, None], np.arange(cells, -1, -1) << cell_bits
        nodes["held"] = NONE
        return Grid(np.concatenate([nodes.ravel(), self._looms]), cells, cell_bits, blends)


def _closed_before(calendar: Calendar, steps: IntArray) -> IntArray:
    opens, closes = (np.append(np.maximum(times, 0), NEVER) for times in (calendar.opens, calendar.closes))
    worked = np.cumsum(closes - opens)
    stretch = np.minimum(np.searchsorted(worked, steps, side="right"), len(worked) - 1)
    closed: IntArray = (closes - worked)[stretch].astype(np.int64)
    return closed


@inline
def _place(grid: Grid, sort: int, time: int) -> tuple[int, float]:
    """The node of the cell that holds a time, and the share of the cell that counts as passed."""
    cell = min(time >> grid.cell_bits, grid.cells)
    beyond = (time - (cell << grid.cell_bits)) / (1 << grid.cell_bits) if grid.blends and cell < grid.cells else 0.0
    return sort * (grid.cells + 1) + grid.cells - cell, beyond


@inline
def worth_at(worths: FloatArray, node: int, beyond: float) -> float:
    return float(worths[node] + beyond * (worths[node - 1] - worths[node]) if beyond else worths[node])


@inline
def _next_piece(
    mill: Mill, article: int, prices: FloatArray, taken: NDArray[np.int32], ends: IntArray, count: int
) -> tuple[int, float]:
    """The demand whose next piece adds most to `count` pieces, and its price less the lateness that it adds."""
    row, chosen, most, pushed = mill.articles[article], NONE, 0.0, 0
    for demand in range(row.last - 1, row.first - 1, -1):
        own, late = taken[demand - row.first], max(0, ends[count] - mill.dues[demand])
        gain = prices[demand] - row.weight * (late + pushed)
        if own < mill.pieces[demand] and gain > most:
            chosen, most = demand, gain
        count -= own
        pushed += late - max(0, ends[count] - mill.dues[demand])
    return chosen, most


@kernel
def price_nodes(
    mill: Mill,
    grid: Grid,
    prices: FloatArray,
    worths: FloatArray,
    nodes: tuple[int, int],
    margin: float,
    found: Table,
    counts: NDArray[np.int32],
    ends: IntArray,
) -> tuple[int, int]:
    """Fill in the `worths` of a range of nodes. Returns how many campaigns it has `found`, and the steps that it took.

    Each article's best campaign from each node is found if it is within `margin` of the best so far. The last row of
    `counts`, and `ends`, are working space.
    """
    taken, kept, steps = counts[len(counts) - 1], 0, 0
    for index in range(nodes[0], nodes[1]):
        node = grid.nodes[index]
        is_last = not node.looms and node.time >> grid.cell_bits == grid.cells
        best = 0.0 if node.looms or is_last else worths[index - 1]
        for article in range(0 if is_last else len(mill.articles)):
            row, piece = mill.articles[article], mill.piece_seconds[node.sort, article]
            time, room = node.time, node.room if node.held == article else 0
            count, earned, paid, to_beat, is_found = 0, 0.0, 0.0, best - margin, False
            for demand in range(row.last - row.first):
                taken[demand] = 0
            while piece:
                setup = 0 if room else mill.new_lot if count or node.held == article else row.change
                time, room = time + setup + piece, (room or row.max_lot) - 1
                ends[count] = time + mill.closed[node.sort, min((time - 1) >> mill.step_bits, mill.closed.shape[1] - 1)]
                demand, gain = _next_piece(mill, article, prices, taken, ends, count)
                steps += 1 + row.last - row.first
                if gain <= piece:  # and each further piece would add less still
                    break
                taken[demand - row.first] += 1
                count, earned, paid = count + 1, earned + gain - piece - setup, paid + prices[demand]
                target, beyond = _place(grid, node.sort, time)
                worth = earned + worth_at(worths, target, beyond)
                if worth > to_beat:
                    to_beat, best, is_found = worth, max(best, worth), margin > 0
                    if is_found:
                        new = found[kept]
                        new.node, new.target, new.beyond, new.cost = index, target, beyond, paid - earned
                        new.first, new.demands, new.worth = row.first, row.last - row.first, worth
                        copy_into(counts[kept], taken, row.last - row.first)
                # Going on earns no more than a new campaign would whose change were over by now, and free.
                target, beyond = _place(grid, node.sort, max(0, time - row.change))
                if (
                    time >= row.change
                    and target < index
                    and earned + row.change + worth_at(worths, target, beyond) <= to_beat
                ):
                    break
            kept += is_found
        worths[index] = best
    return kept, steps
