"""Dynamic programming over sets of coats: the best orders, for each count of changes, along the paths of a graph.

A node is a set of coats that an order begins with. It keeps a label for each partial plan that no other beats on
time, cost, changes and drying alike. On the graph of all sets that is a proof; on the sets that some good plans pass
through, it joins the best stretches of each.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from plantsched.app.search.kernels import FloatArray, IntArray, inline, kernel, step
from plantsched.app.shops.paint.search.front import Front, PaintRun
from plantsched.app.shops.paint.timing.arrays import Line, PaintArrays, with_end_marks
from plantsched.app.shops.paint.timing.decoder import cost_of, end_of, is_change

_MOST_SETS = 600_000  # 12 jobs of two coats, or 19 of one
_MOST_LABELS = 6_000_000  # 216 MB
_LABELS_IN_A_CALL = 100_000  # few enough for a cancellation to be seen soon
_LEAST_LABELS, _LABELS_PER_NODE = 10_000, 400  # the room that a graph gets; the search gives up if it is too little
_FULL = -1  # in place of a node: there is no room for more labels

_LABEL = np.dtype(
    [
        ("end", np.int64),
        ("wet_until", np.int64),  # when the last of its coats is dry
        ("cost", np.float64),
        ("parent", np.int32),
        ("coat", np.int32),
        ("changes", np.int32),
    ]
)


class Graph(NamedTuple):
    """Nodes come after their sources. The first is the empty set, and the last one holds the order's end mark."""

    first_edge: IntArray  # by node: where the edges into it begin
    source: NDArray[np.int32]
    coat: NDArray[np.int32]


class _Table(NamedTuple):
    labels: NDArray[Any]
    first_label: IntArray  # by node
    work_left: IntArray  # by node, in seconds


def count_sets(arrays: PaintArrays) -> int:
    """How many sets of coats an order can begin with. For a problem that is far too large, any huge number."""
    sizes = (arrays.lasts - arrays.firsts + 2).tolist()
    return math.prod(sizes[:64])


def all_sets(arrays: PaintArrays) -> Graph:
    """The graph of all backward orders. A node's number has a digit for each job: how many of its coats are placed."""
    sizes = arrays.lasts - arrays.firsts + 2
    strides = (np.cumprod(sizes) // sizes).astype(np.int32)
    nodes = np.arange(count_sets(arrays), dtype=np.int32)[:, None]
    placed = nodes // strides % sizes.astype(np.int32)
    edges = placed > 0
    counts = np.concatenate([[0], edges.sum(axis=1), [1]])
    source = np.append((nodes - strides)[edges], nodes[-1])
    coat = np.append((arrays.lasts.astype(np.int32) + 1 - placed)[edges], np.int32(arrays.size + 1))
    return Graph(np.cumsum(counts), source, coat)


def sets_along(orders: Sequence[IntArray]) -> Graph:
    """The graph of the sets that these orders begin with."""
    stacked = np.array(orders)
    size = stacked.shape[1]
    # A set's key is the sum of its coats' keys, and its high bits count them, so that sorting puts sources first.
    keys = np.random.default_rng(0).integers((1 << 62) // size**2, size=size) + (1 << 62) // size
    nodes = np.unique(np.cumsum(keys[stacked], axis=1), return_inverse=True)[1].reshape(stacked.shape)
    edges, seen = np.unique(nodes[:, 1:] * size + stacked[:, 1:], return_index=True)
    first_edge = np.searchsorted(edges // size, np.arange(nodes.max() + 2))
    return Graph(first_edge, nodes[:, :-1].ravel()[seen].astype(np.int32), (edges % size).astype(np.int32))


@inline
def _end_if_wet(labels: NDArray[Any], label: int, coat: int, time: int) -> int:
    """When a coat ended in a partial plan. It may be far too early if the coat is dry at `time`."""
    while label > 0 and labels[label].wet_until > time:
        if labels[label].coat == coat:
            return int(labels[label].end)
        label = labels[label].parent
    return -(1 << 50)


@step
def _dries_no_later(coats: NDArray[Any], labels: NDArray[Any], label: int, rival: int) -> bool:
    """Whether every coat that is still wet at the rival's end was painted no later than in the rival."""
    time = labels[rival].end
    while label > 0 and labels[label].wet_until > time:
        coat, end = labels[label].coat, labels[label].end
        if end + coats[coats[coat].following].lag > time and end > _end_if_wet(labels, rival, coat, time):
            return False
        label = labels[label].parent
    return True


@inline
def _dominates(line: Line, labels: NDArray[Any], label: int, rival: int) -> bool:
    """Whether any way to go on from the rival does at least as well from this label."""
    one, other = labels[label], labels[rival]
    if one.cost > other.cost or one.end > other.end or one.changes > other.changes:
        return False
    another_color = line.coats[one.coat].color != line.coats[other.coat].color
    if another_color and (line.change_seconds > 0 or one.changes == other.changes):
        return False
    return bool(one.wet_until <= other.end or _dries_no_later(line.coats, labels, label, rival))


@inline
def _admit(line: Line, labels: NDArray[Any], first: int, new: int) -> int:
    """Keep the label at `new` unless one from `first` on beats it, drop those that it beats, and give the new count."""
    for label in range(new - 1, first - 1, -1):
        if _dominates(line, labels, label, new):
            return new
    count = first
    for label in range(first, new + 1):
        if label == new or not _dominates(line, labels, new, label):
            labels[count] = labels[label]
            count += 1
    return count


@kernel
def _extend(line: Line, graph: Graph, table: _Table, to_beat: FloatArray, node: int, most: int) -> tuple[int, int]:
    """Label the nodes from this one on, until `most` labels have been tried. Gives the next node and that number."""
    coats, labels, tried = line.coats, table.labels, 0
    while node < len(graph.first_edge) - 1 and tried < most:
        count = first = table.first_label[node]
        is_junction = graph.first_edge[node + 1] - graph.first_edge[node] > 1
        for edge in range(graph.first_edge[node], graph.first_edge[node + 1]):
            source, coat = graph.source[edge], coats[graph.coat[edge]]
            table.work_left[node] = table.work_left[source] - coat.seconds
            deadline = min(coat.deadline, coats[len(coats) - 1].deadline - table.work_left[node])
            for label in range(table.first_label[source], table.first_label[source + 1]):
                tried += 1
                old = labels[label]
                changing = is_change(coats[old.coat].color, coat.color)
                end = end_of(
                    line, coat, changing, old.end, _end_if_wet(labels, label, coat.previous, old.end) + coat.lag
                )
                cost = old.cost + cost_of(coat, end)
                if end > deadline or cost >= to_beat[old.changes + changing]:
                    continue
                if count == len(labels):
                    return _FULL, tried
                new = labels[count]
                new.end, new.wet_until = end, max(old.wet_until, end + coats[coat.following].lag)
                new.cost, new.changes = cost, old.changes + changing
                new.parent, new.coat = label, graph.coat[edge]
                count = _admit(line, labels, first, count) if is_junction else count + 1
        node += 1
        table.first_label[node] = count
    return node, tried


def best_paths(
    run: PaintRun, line: Line, graph: Graph, to_beat: FloatArray, give_up: Callable[[], bool]
) -> list[IntArray] | None:
    """Every order in the graph that is on its front and below `to_beat`, by changes. None if that is not known."""
    nodes = len(graph.first_edge) - 1
    labels = np.empty(min(_MOST_LABELS, _LEAST_LABELS + _LABELS_PER_NODE * nodes), dtype=_LABEL)
    labels[0] = (line.coats[0]["ready"], 0, 0.0, 0, 0, 0)
    table = _Table(labels, np.ones(nodes + 1, dtype=np.int64), np.full(nodes, line.coats["seconds"].sum()))
    table.first_label[0], node = 0, 1
    while node < nodes:
        if run.stopped or give_up():
            return None
        node, tried = _extend(line, graph, table, to_beat, node, min(_LABELS_IN_A_CALL, run.evaluations_left))
        run.count(tried)
        if node == _FULL:
            return None
    first = table.first_label[nodes - 1]
    whole = labels[first : table.first_label[nodes]]
    ranked = np.lexsort((whole["cost"], whole["changes"]))
    costs = whole["cost"][ranked]
    chosen = first + ranked[costs < np.minimum.accumulate(np.append(np.inf, costs))[:-1]]
    if not len(chosen):
        return []
    orders = np.empty((len(chosen), len(line.coats) - 2), dtype=np.int64)
    for position in reversed(range(orders.shape[1])):
        chosen = labels["parent"][chosen]
        orders[:, position] = labels["coat"][chosen]
    return [with_end_marks(order) for order in orders]


def complete_front(front: Front, run: PaintRun, share: float) -> bool:
    """Add every point that a small problem's front lacks, unless that takes more than a share of the budget."""
    arrays = front.arrays
    if count_sets(arrays) > _MOST_SETS or run.stopped:
        return False
    orders = best_paths(run, arrays.backward, all_sets(arrays), front.to_beat(), lambda: run.fraction > share)
    if orders is not None:
        front.add(orders)
        front.prove()
    return orders is not None
