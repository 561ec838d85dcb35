"""Finds and proves the optimum by dynamic programming: loom after loom, a piece at a time.

It keeps every rule but one: a setup keeps to its crews' hours, but never waits for another loom's. Under crews its
optimum is therefore a bound.

A label stands for a partial plan, and a layer holds the labels with the same count of pieces on the same loom. Of two
that have woven the same pieces and hold the same article, one that is no later, no dearer and has no less room in its
lot dominates the other. So does one that is a whole setup ahead, whatever it holds, unless crews have a say. A label
whose bound reaches the best plan known is dropped too. If more than `width` are left even so, only the most promising
go on, as in a beam search, and the least bound among the others is what is proved.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from plantsched.app.planning.limits import HORIZON
from plantsched.app.search.hours import first_fit, run_back
from plantsched.app.search.kernels import FloatArray, IntArray, kernel, step
from plantsched.app.search.records import NONE
from plantsched.app.shops.weaving.bound.relaxation import Relaxation
from plantsched.app.shops.weaving.bound.setups import cheapest_change
from plantsched.app.shops.weaving.timing.arrays import Table, WeavingArrays
from plantsched.app.shops.weaving.timing.backlog import Backlog
from plantsched.app.shops.weaving.timing.decoder import held_start, setup_end, work_through
from plantsched.app.shops.weaving.timing.runs import Queues, Subjob

_MOST_PIECES = 400  # each is a layer on each loom; with more, the beam is too narrow to prove anything
_LABELS_PER_EVALUATION = 8  # partial plans that count as one move of the annealing

_LABEL = np.dtype(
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


class CostToGo(NamedTuple):
    """What is known of the work that is still to come, on one loom and those after it."""

    digits: IntArray  # by order: what one piece adds to `woven`
    article_of: IntArray  # by order: its row in `articles`
    articles: Table
    later_room: IntArray  # by row in `articles`: in the lots on later looms; NONE if none of them holds it
    least: FloatArray  # by order, for one piece
    prices: FloatArray
    edges: FloatArray
    time_value: FloatArray  # by edge, later looms included
    left: IntArray  # by row in `articles`: the pieces to come, as `_least_to_go` last counted them


class Outcome(NamedTuple):
    queues: Queues | None  # a plan that costs less than the cut-off
    cost: float  # of that plan, or else the cut-off
    bound: float
    work: int  # partial plans looked at

    @property
    def evaluations(self) -> int:
        return self.work // _LABELS_PER_EVALUATION


def is_within_reach(backlog: Backlog) -> bool:
    """Whether the problem is small enough for the programme to try, with its counts of pieces in one integer."""
    pieces = [order.pieces for order in backlog.orders]
    return sum(pieces) <= _MOST_PIECES and math.prod(count + 1 for count in pieces) < 2**62


@step
def _least_to_go(orders: Table, to_go: CostToGo, woven: int, time: int, article: int, room: int) -> float:
    """A lower bound on the cost of the pieces that a partial plan has not woven, their setups included."""
    least, period = 0.0, 0
    while period + 1 < len(to_go.edges) and to_go.edges[period + 1] <= time:
        period += 1
    priced = -to_go.time_value[period]
    for row in range(len(to_go.left)):
        to_go.left[row] = 0
    for order in range(len(orders)):
        woven, done = divmod(woven, orders[order].pieces + 1)
        left = orders[order].pieces - done
        least += left * to_go.least[order]
        priced += left * to_go.prices[order] * (1 - 1e-10)
        to_go.left[to_go.article_of[order]] += left
    setups = 0
    for row in range(len(to_go.left)):
        entry, later_room = to_go.articles[row], to_go.later_room[row]
        left = to_go.left[row] - max(0, later_room) - (room if entry.article == article else 0)
        if left > 0:
            setups += ((left - 1) // entry.max_lot + 1) * entry.again
            setups += 0 if entry.article == article or later_room != NONE else entry.change - entry.again
    return float(max(least, priced) + setups)


@kernel
def _extend(arrays: WeavingArrays, to_go: CostToGo, loom: int, labels: Table, longer: Table, cutoff: float) -> int:
    """Fill `longer` with every way to add one piece that can beat the cut-off, and return their number."""
    orders, calendar, count = arrays.orders, arrays.looms[loom].calendar, 0
    for label in labels:
        forced = NONE  # a job with a pinned start is woven in one go
        for index in range(len(orders)):
            pieces = orders[index].pieces
            if orders[index].pinned and 0 < label.woven // to_go.digits[index] % (pieces + 1) < pieces:
                forced = index
        for index in range(len(orders)):
            order = orders[index]
            piece = arrays.piece_seconds[order.speeds, loom]
            done = label.woven // to_go.digits[index] % (order.pieces + 1)
            if piece == 0 or done == order.pieces or NONE < forced != index:
                continue
            has_room = label.article == order.article and label.room > 0
            for fresh in range(2 if has_room and arrays.waits else 1):
                setup, room = 0, label.room - 1
                if fresh or not has_room:
                    same = label.article == order.article
                    setup = arrays.new_lot if same else arrays.new_article[label.listed, order.listed]
                    room = order.max_lot - 1
                start = max(setup_end(arrays, loom, label.time, setup), order.release)
                if order.end_from and done == order.pieces - 1:
                    start = max(start, held_start(arrays.hours, calendar, order.end_from, piece, order.pausable))
                if not order.pausable:
                    start = first_fit(arrays.hours, calendar, start, piece)
                start, end, _ = work_through(arrays, calendar, start, piece)
                if end > min(HORIZON, order.deadline) or (order.pinned and done == 0 and start != order.release):
                    continue
                new = longer[count]
                new.woven, new.time = label.woven + to_go.digits[index], end
                new.cost = label.cost + setup + piece + order.weight * max(0, end - order.due)
                new.bound = new.cost + _least_to_go(orders, to_go, new.woven, end, order.article, room)
                new.room = min(room, to_go.left[to_go.article_of[index]])
                new.article, new.listed = order.article, order.listed
                new.step, new.order, new.fresh = label.step, index, fresh
                count += new.bound < cutoff
    return count


@kernel
def _drop_dominated(arrays: WeavingArrays, loom: int, longest_setup: int, labels: Table, ranking: IntArray) -> int:
    """Move the partial plans that are needed to the front of `ranking`, which sorts them by pieces and then by cost."""
    kept = rivals = 0
    for index in ranking:
        label = labels[index]
        if kept and labels[ranking[kept - 1]].woven != label.woven:
            rivals = kept
        needed = True
        setup_before = run_back(arrays.hours, arrays.looms[loom].calendar, label.time, longest_setup)
        setup_before = NONE if arrays.looms[loom].served else setup_before
        for other in ranking[rivals:kept]:
            rival = labels[other]
            is_alike = rival.article == label.article and rival.room >= label.room and rival.time <= label.time
            if is_alike or (rival.cost + longest_setup <= label.cost and rival.time <= setup_before):
                needed = False
                break
        if needed:
            ranking[kept] = index
            kept += 1
    return kept


class DynamicProgramme:
    """The programme for one backlog. Its costs are in seconds, and leave the frozen work out."""

    def __init__(self, backlog: Backlog, arrays: WeavingArrays, relaxation: Relaxation) -> None:
        self._backlog, self._arrays, self._relaxation = backlog, arrays, relaxation
        self._pieces = arrays.orders["pieces"].astype(np.int64)
        self._digits = np.cumprod(np.append(1, self._pieces[:-1] + 1))
        numbers, first, self._article_of = np.unique(arrays.orders["article"], return_index=True, return_inverse=True)
        change = cheapest_change(backlog)
        articles = [backlog.orders[index].article for index in first]
        rows = [
            (number, article.max_lot, change[article.id], min(change[article.id], arrays.new_lot))
            for number, article in zip(numbers, articles, strict=True)
        ]
        self._longest_setup = max(1, arrays.new_lot, int(arrays.new_article.max()))
        self._articles = np.array(rows, _ARTICLE)

    def solve(self, cutoff: float, width: int, gives_up: Callable[[], bool]) -> Outcome | None:
        """Look for the best plan that costs less than `cutoff`. Gives None if it is told to give up first."""
        total, work, unexplored = int(self._pieces.sum()), 0, cutoff
        trail: list[tuple[int, IntArray]] = []  # for each layer its loom, and each label's step before, order and fresh
        steps, beats = 0, cutoff * (1 - 1e-12) - 1e-6
        handed_on = {0: np.array([(0, 0, 0, 0, 0, 0, 0, NONE, 0, 0)], _LABEL)}  # by pieces woven on earlier looms
        for loom, state in enumerate(self._arrays.looms):
            to_go, labels, finished = self._cost_to_go(loom), np.zeros(0, _LABEL), {}
            for count in range(total + 1):
                if gives_up():
                    return None
                longer = np.empty(len(labels) * len(self._pieces) * (1 + self._arrays.waits), _LABEL)
                labels = longer[: _extend(self._arrays, to_go, loom, labels, longer, beats)]
                work += len(longer)
                ranking = np.lexsort((labels["cost"], labels["woven"]))
                labels = labels[ranking[: _drop_dominated(self._arrays, loom, self._longest_setup, labels, ranking)]]
                if len(labels) > width:
                    ranking = np.argpartition(labels["bound"], width)
                    unexplored, labels = min(unexplored, labels["bound"][ranking[width]]), labels[ranking[:width]]
                trail.append((loom, np.column_stack([labels["step"], labels["order"], labels["fresh"]])))
                labels["step"], steps = steps + np.arange(len(labels)), steps + len(labels)
                if (entering := handed_on.get(count)) is not None:
                    for name, value in (("time", "free"), ("article",) * 2, ("listed",) * 2, ("room",) * 2):
                        entering[name] = state[value]
                    labels = np.concatenate([labels, entering])
                finished[count] = self._leaving(loom, labels)
            handed_on = finished
        if not len(handed_on[total]):
            return Outcome(None, cutoff, float(unexplored), work)
        best = handed_on[total][0]
        return Outcome(self._queues(trail, int(best["step"])), float(best["cost"]), min(unexplored, best["cost"]), work)

    def _cost_to_go(self, loom: int) -> CostToGo:
        relaxation, later = self._relaxation, self._arrays.looms[loom + 1 :]
        holders = (later["room"][later["article"] == article] for article in self._articles["article"])
        later_room = np.array([rooms.sum() if len(rooms) else NONE for rooms in holders], np.int64)
        time_value = relaxation.time_value[loom] + relaxation.time_value[loom + 1 :, 0].sum()
        prices = relaxation.least, relaxation.prices, relaxation.edges, time_value
        return CostToGo(self._digits, self._article_of, self._articles, later_room, *prices, np.zeros_like(later_room))

    def _leaving(self, loom: int, labels: Table) -> Table:
        """For each count of pieces, the cheapest partial plan that leaves nothing that only looms so far can weave."""
        orders = self._arrays.orders
        for order in np.flatnonzero(~self._arrays.piece_seconds[orders["speeds"], loom + 1 :].any(axis=1)):
            pieces = self._pieces[order]
            labels = labels[labels["woven"] // self._digits[order] % (pieces + 1) == pieces]
        labels = labels[np.lexsort((labels["cost"], labels["woven"]))]
        return labels[np.unique(labels["woven"], return_index=True)[1]]

    def _queues(self, trail: list[tuple[int, IntArray]], last: int) -> Queues:
        """Follow the trail back from a finished plan's last step, and give that plan's queues."""
        looms = np.repeat([loom for loom, _ in trail], [len(layer) for _, layer in trail])
        steps = np.concatenate([layer for _, layer in trail])
        queues: list[list[Subjob]] = [[] for _ in self._backlog.looms]
        while last != NONE:
            queue, (last, order, fresh) = queues[looms[last]], steps[last].tolist()
            after = queue.pop(0).pieces if queue and queue[0].order == order and not queue[0].fresh else 0
            queue.insert(0, Subjob(order, after + 1, bool(fresh)))
        return queues
