"""Finds and proves the optimum by dynamic programming: loom after loom, a piece at a time, under every rule.

Of two part plans that have woven the same pieces and hold the same article, one that is no later, no dearer and has
no less room in its lot makes the other needless. So does one that is a whole setup ahead, whatever it holds, and so
does a bound that reaches the best plan known. If more than `width` part plans are left even so, only the most promising
go on, and the least bound among the others is what is proved.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from plantsched.app.planning.limits import HORIZON
from plantsched.app.search.hours import first_fit, run_back, run_through
from plantsched.app.search.kernels import FloatArray, IntArray, kernel, step
from plantsched.app.shops.weaving.backlog import Backlog
from plantsched.app.shops.weaving.bound import Relaxation, cheapest_change
from plantsched.app.shops.weaving.mill import NONE, Mill, Table
from plantsched.app.shops.weaving.timing import Queues, Stint

_MOST_PIECES = 400

_PART = np.dtype(
    [
        ("woven", np.int64),  # the pieces of each order, as the digits of one number
        ("time", np.int64),
        ("cost", np.float64),
        ("bound", np.float64),
        ("article", np.int32),
        ("listed", np.int32),
        ("room", np.int32),
        ("step", np.int32),  # its last entry in the trail
        ("order", np.int32),
        ("fresh", np.int32),
    ]
)
_ARTICLE = np.dtype([(name, np.int64) for name in ("article", "max_lot", "change", "again")])


class Outlook(NamedTuple):
    """What is known of the work that is still to come, on one loom and those after it."""

    digits: IntArray  # by order: what one piece adds to `woven`
    article_of: IntArray  # by order: its row in `articles`
    articles: Table
    later_room: IntArray  # by row in `articles`: in the lots on later looms; NONE if none of them holds it
    least: FloatArray  # by order, for one piece
    prices: FloatArray
    edges: FloatArray
    gains: FloatArray  # by edge, later looms included
    left: IntArray  # by row in `articles`: the pieces to come, as `_still_to_pay` last counted them


class Outcome(NamedTuple):
    queues: Queues | None  # a plan that costs less than the cut-off
    cost: float  # of that plan, or else the cut-off
    bound: float
    work: int  # part plans looked at


def is_within_reach(backlog: Backlog) -> bool:
    pieces = [order.pieces for order in backlog.orders]
    return sum(pieces) <= _MOST_PIECES and math.prod(count + 1 for count in pieces) < 2**62


@step
def _still_to_pay(orders: Table, outlook: Outlook, woven: int, time: int, article: int, room: int) -> float:
    least, period = 0.0, 0
    while period + 1 < len(outlook.edges) and outlook.edges[period + 1] <= time:
        period += 1
    priced = -outlook.gains[period]
    for row in range(len(outlook.left)):
        outlook.left[row] = 0
    for order in range(len(orders)):
        woven, done = divmod(woven, orders[order].pieces + 1)
        left = orders[order].pieces - done
        least += left * outlook.least[order]
        priced += left * outlook.prices[order] * (1 - 1e-10)
        outlook.left[outlook.article_of[order]] += left
    setups = 0
    for row in range(len(outlook.left)):
        entry, later_room = outlook.articles[row], outlook.later_room[row]
        left = outlook.left[row] - max(0, later_room) - (room if entry.article == article else 0)
        if left > 0:
            setups += ((left - 1) // entry.max_lot + 1) * entry.again
            setups += 0 if entry.article == article or later_room != NONE else entry.change - entry.again
    return float(max(least, priced) + setups)


@kernel
def _extend(mill: Mill, outlook: Outlook, loom: int, parts: Table, longer: Table, cutoff: float) -> int:
    """Fill `longer` with every way to add one piece that can beat the cut-off, and return their number."""
    orders, calendar, count = mill.orders, mill.looms[loom].calendar, 0
    for part in parts:
        forced = NONE  # a job with a pinned start is woven in one go
        for index in range(len(orders)):
            pieces = orders[index].pieces
            if orders[index].pinned and 0 < part.woven // outlook.digits[index] % (pieces + 1) < pieces:
                forced = index
        for index in range(len(orders)):
            order = orders[index]
            piece = mill.piece_seconds[order.speeds, loom]
            done = part.woven // outlook.digits[index] % (order.pieces + 1)
            if piece == 0 or done == order.pieces or NONE < forced != index:
                continue
            has_room = part.article == order.article and part.room > 0
            for fresh in range(2 if has_room and mill.waits else 1):
                setup, room = 0, part.room - 1
                if fresh or not has_room:
                    same = part.article == order.article
                    setup = mill.new_lot if same else mill.new_article[part.listed, order.listed]
                    room = order.max_lot - 1
                start = max(run_through(mill.hours, calendar, part.time, setup)[1], order.release)
                if not order.pausable:
                    start = first_fit(mill.hours, calendar, start, piece)
                start, end = run_through(mill.hours, calendar, start, piece)
                if end > HORIZON or (order.pinned and done == 0 and start != order.release):
                    continue
                new = longer[count]
                new.woven, new.time = part.woven + outlook.digits[index], end
                new.cost = part.cost + setup + piece + order.weight * max(0, end - order.due)
                new.bound = new.cost + _still_to_pay(orders, outlook, new.woven, end, order.article, room)
                new.room = min(room, outlook.left[outlook.article_of[index]])
                new.article, new.listed = order.article, order.listed
                new.step, new.order, new.fresh = part.step, index, fresh
                count += new.bound < cutoff
    return count


@kernel
def _sift(mill: Mill, loom: int, longest_setup: int, parts: Table, ranking: IntArray) -> int:
    """Move the part plans that are needed to the front of `ranking`, which sorts them by pieces and then by cost."""
    kept = rivals = 0
    for index in ranking:
        part = parts[index]
        if kept and parts[ranking[kept - 1]].woven != part.woven:
            rivals = kept
        needed = True
        setup_before = run_back(mill.hours, mill.looms[loom].calendar, part.time, longest_setup)
        for other in ranking[rivals:kept]:
            rival = parts[other]
            is_alike = rival.article == part.article and rival.room >= part.room and rival.time <= part.time
            if is_alike or (rival.cost + longest_setup <= part.cost and rival.time <= setup_before):
                needed = False
                break
        if needed:
            ranking[kept] = index
            kept += 1
    return kept


class Programme:
    """Costs are in seconds, frozen work aside."""

    def __init__(self, backlog: Backlog, mill: Mill, relaxation: Relaxation) -> None:
        self._backlog, self._mill, self._relaxation = backlog, mill, relaxation
        self._pieces = mill.orders["pieces"].astype(np.int64)
        self._digits = np.cumprod(np.append(1, self._pieces[:-1] + 1))
        numbers, first, self._article_of = np.unique(mill.orders["article"], return_index=True, return_inverse=True)
        change = cheapest_change(backlog)
        articles = [backlog.orders[index].article for index in first]
        rows = [
            (number, article.max_lot, change[article.id], min(change[article.id], mill.new_lot))
            for number, article in zip(numbers, articles, strict=True)
        ]
        self._longest_setup = max(1, mill.new_lot, int(mill.new_article.max()))
        self._articles = np.array(rows, _ARTICLE)

    def solve(self, cutoff: float, width: int, gives_up: Callable[[], bool]) -> Outcome | None:
        total, work, unexplored = int(self._pieces.sum()), 0, cutoff
        trail: list[tuple[int, IntArray]] = []  # for each layer its loom, and each part's step before, order and fresh
        steps, beats = 0, cutoff * (1 - 1e-12) - 1e-6
        handed_on = {0: np.array([(0, 0, 0, 0, 0, 0, 0, NONE, 0, 0)], _PART)}  # by pieces woven on earlier looms
        for loom, state in enumerate(self._mill.looms):
            outlook, parts, finished = self._outlook(loom), np.zeros(0, _PART), {}
            for count in range(total + 1):
                if gives_up():
                    return None
                longer = np.empty(len(parts) * len(self._pieces) * (1 + self._mill.waits), _PART)
                parts = longer[: _extend(self._mill, outlook, loom, parts, longer, beats)]
                work += len(longer)
                ranking = np.lexsort((parts["cost"], parts["woven"]))
                parts = parts[ranking[: _sift(self._mill, loom, self._longest_setup, parts, ranking)]]
                if len(parts) > width:
                    ranking = np.argpartition(parts["bound"], width)
                    unexplored, parts = min(unexplored, parts["bound"][ranking[width]]), parts[ranking[:width]]
                trail.append((loom, np.column_stack([parts["step"], parts["order"], parts["fresh"]])))
                parts["step"], steps = steps + np.arange(len(parts)), steps + len(parts)
                if (entering := handed_on.get(count)) is not None:
                    for name, value in (("time", "free"), ("article",) * 2, ("listed",) * 2, ("room",) * 2):
                        entering[name] = state[value]
                    parts = np.concatenate([parts, entering])
                finished[count] = self._leaving(loom, parts)
            handed_on = finished
        if not len(handed_on[total]):
            return Outcome(None, cutoff, float(unexplored), work)
        best = handed_on[total][0]
        return Outcome(self._queues(trail, int(best["step"])), float(best["cost"]), min(unexplored, best["cost"]), work)

    def _outlook(self, loom: int) -> Outlook:
        relaxation, later = self._relaxation, self._mill.looms[loom + 1 :]
        holders = (later["room"][later["article"] == article] for article in self._articles["article"])
        later_room = np.array([rooms.sum() if len(rooms) else NONE for rooms in holders], np.int64)
        gains = relaxation.gains[loom] + relaxation.gains[loom + 1 :, 0].sum()
        prices = relaxation.least, relaxation.prices, relaxation.edges, gains
        return Outlook(self._digits, self._article_of, self._articles, later_room, *prices, np.zeros_like(later_room))

    def _leaving(self, loom: int, parts: Table) -> Table:
        """For each count of pieces, the cheapest part plan that leaves nothing that only looms so far can weave."""
        orders = self._mill.orders
        for order in np.flatnonzero(~self._mill.piece_seconds[orders["speeds"], loom + 1 :].any(axis=1)):
            pieces = self._pieces[order]
            parts = parts[parts["woven"] // self._digits[order] % (pieces + 1) == pieces]
        parts = parts[np.lexsort((parts["cost"], parts["woven"]))]
        return parts[np.unique(parts["woven"], return_index=True)[1]]

    def _queues(self, trail: list[tuple[int, IntArray]], last: int) -> Queues:
        looms = np.repeat([loom for loom, _ in trail], [len(layer) for _, layer in trail])
        steps = np.concatenate([layer for _, layer in trail])
        queues: list[list[Stint]] = [[] for _ in self._backlog.looms]
        while last != NONE:
            queue, (last, order, fresh) = queues[looms[last]], steps[last].tolist()
            after = queue.pop(0).pieces if queue and queue[0].order == order and not queue[0].fresh else 0
            queue.insert(0, Stint(order, after + 1, bool(fresh)))
        return queues
