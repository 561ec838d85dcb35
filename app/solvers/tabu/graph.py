"""The disjunctive graph, kept in topological order so that a move times again only what can have changed.

Nodes are the tasks, then a head for each machine, and last the null node. Times are open time, in the largest
unit that divides them all. A task's `end` is its earliest, and its `tail` the longest path from its start on.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from plantsched.app.search.kernels import Indices, IntArray, as_index, as_int, inline, step
from plantsched.app.search.records import Index, Int32, Record, Table
from plantsched.app.solvers.decoding.arrays import EARLIER, LATER

TABU_BITS = 16  # of the hash by which the tabu list is looked up


class Node(Record):
    """Where a routing joins or branches, `job_before` and `job_after` are the neighbours on its longest paths."""

    job_before: Index
    job_after: Index
    before: Index  # on its machine, as is the next
    after: Index
    seconds: Int32
    lag: Int32  # its release, or the wait of the step before it
    wait: Int32
    joins: bool
    branches: bool


class Arc(Record):
    """A task's neighbour in its routing."""

    task: Index
    lag: Int32


class Choice(Record):
    """A task's modes, and the one that it has."""

    first_mode: Int32
    mode_count: Int32
    mode: Int32
    machine: Int32
    index: Int32  # in that machine's queue


class Mode(Record):
    machine: Int32
    seconds: Int32


class Machine(Record):
    """Its part of `Graph.queue`."""

    first: Int32
    count: Int32


class PathEntry(Record):
    """A task on the critical path, with what the estimates need of it."""

    task: Index
    seconds: Int32
    arrives: Int32
    remains: Int32
    machine_free: Int32
    machine_tail: Int32


class Tally(Record):
    makespan: Int32
    best: Int32
    iteration: int
    improved_at: int
    # The chosen move:
    task: Int32
    mode: Int32
    index: Int32


class Graph(NamedTuple):
    nodes: Table[Node]
    arcs: Table[Arc]
    arcs_from: Indices  # by side and task: where its `arcs` begin
    choices: Table[Choice]  # by task
    modes: Table[Mode]
    machines: Table[Machine]
    queue: Indices  # each machine's tasks in order
    order: Indices
    position: NDArray[np.int32]
    end: NDArray[np.int32]
    tail: NDArray[np.int32]
    finals: Indices
    path: Table[PathEntry]
    held: Indices  # scratch, for reordering
    marks: IntArray
    tabu: IntArray  # by a hash of an arc, or of a task and a machine: the iteration until which it may not come back
    best_order: Indices
    best_mode: NDArray[np.int32]
    tally: Table[Tally]  # one record


@inline
def tabu_slot(one: int, other: int) -> int:
    return ((as_int(one) * 40_503 + as_int(other)) * 2_654_435_761 >> 15) & ((1 << TABU_BITS) - 1)


@inline
def arrives(graph: Graph, task: int) -> int:
    node = graph.nodes[task]
    return int(graph.end[node.job_before] + node.lag)


@inline
def remains(graph: Graph, task: int) -> int:
    """The longest path after a task, through its job."""
    node = graph.nodes[task]
    return int(graph.tail[node.job_after] + node.wait)


@inline
def _longest_arc(graph: Graph, side: int, task: int, lengths: NDArray[np.int32]) -> Arc:
    longest: Arc = graph.arcs[graph.arcs_from[side, task]]
    for number in range(graph.arcs_from[side, task] + 1, graph.arcs_from[side, task + 1]):
        arc = graph.arcs[number]
        if lengths[arc.task] + arc.lag > lengths[longest.task] + longest.lag:
            longest = arc
    return longest


@inline
def _has_marked_neighbour(graph: Graph, side: int, task: int, stamp: int) -> bool:
    found = False
    for number in range(graph.arcs_from[side, task], graph.arcs_from[side, task + 1]):
        found |= graph.marks[graph.arcs[number].task] == stamp
    return found


@step
def retime(graph: Graph, low: int, high: int) -> None:
    """Work out the ends from one position on, and the tails from another one back."""
    nodes, order, end, tail = graph.nodes, graph.order, graph.end, graph.tail
    for position in range(as_index(low), as_index(len(order))):
        task = order[position]
        node = nodes[task]
        if node.joins:
            arc = _longest_arc(graph, EARLIER, task, end)
            node.job_before, node.lag = arc.task, arc.lag
        end[task] = max(end[node.job_before] + node.lag, end[node.before]) + node.seconds
    for back in range(high + 1):
        task = order[as_index(high - back)]
        node = nodes[task]
        if node.branches:
            arc = _longest_arc(graph, LATER, task, tail)
            node.job_after, node.wait = arc.task, arc.lag
        tail[task] = max(tail[node.job_after] + node.wait, tail[node.after]) + node.seconds
    makespan = 0
    for task in graph.finals:
        makespan = max(makespan, end[task])
    graph.tally[0].makespan = makespan


@inline
def _insert(graph: Graph, task: int, mode: int, index: int) -> None:
    machine, queue = graph.modes[mode].machine, graph.queue
    span, head, choice, node = (
        graph.machines[machine],
        len(graph.order) + machine,
        graph.choices[task],
        graph.nodes[task],
    )
    for at in range(span.count, index, -1):
        queue[span.first + at] = queue[span.first + at - 1]
        graph.choices[queue[span.first + at]].index = at
    queue[span.first + index] = task
    span.count += 1
    choice.mode, choice.machine, choice.index, node.seconds = mode, machine, index, graph.modes[mode].seconds
    node.before = queue[span.first + index - 1] if index else head
    node.after = queue[span.first + index + 1] if index + 1 < span.count else head
    graph.nodes[node.before].after = graph.nodes[node.after].before = task


@step
def load_graph(graph: Graph) -> None:
    """Make the graph of `best_order` and `best_mode`."""
    for machine in range(len(graph.machines)):
        graph.machines[machine].count = 0
    for position in range(len(graph.order)):
        task = graph.order[position] = graph.best_order[position]
        graph.position[task], mode = position, graph.best_mode[task]
        _insert(graph, task, mode, graph.machines[graph.modes[mode].machine].count)
    retime(graph, 0, len(graph.order) - 1)


@step
def move_task(graph: Graph, task: int, mode: int, index: int) -> None:
    """Put a task at an index of a mode's machine, counted without it. That must make no cycle."""
    choice, node, queue = graph.choices[task], graph.nodes[task], graph.queue
    span = graph.machines[choice.machine]
    span.count -= 1
    for at in range(choice.index, span.count):
        queue[span.first + at] = queue[span.first + at + 1]
        graph.choices[queue[span.first + at]].index = at
    graph.nodes[node.before].after, graph.nodes[node.after].before = node.after, node.before
    _insert(graph, task, mode, index)

    # Between its old place and its new neighbour, whatever depends on the task has to pass that neighbour too.
    low = high = graph.position[task]
    direction = 0
    if graph.position[node.before] > low:
        high, direction = graph.position[node.before], 1
    elif 0 <= graph.position[node.after] < low:
        low, direction = graph.position[node.after], -1
    if direction:
        stamp, target, held = graph.tally[0].iteration, graph.position[task], 0
        for position in range(target, (high if direction > 0 else low) + direction, direction):
            other = graph.order[position]
            links = graph.nodes[other]
            one, two = (links.job_before, links.before) if direction > 0 else (links.job_after, links.after)
            depends = other == task or graph.marks[one] == stamp or graph.marks[two] == stamp
            if links.joins or links.branches:
                depends |= _has_marked_neighbour(graph, EARLIER if direction > 0 else LATER, other, stamp)
            if depends:
                graph.marks[other], graph.held[held] = stamp, other
                held += 1
            else:
                graph.order[target], graph.position[other] = other, target
                target += direction
        for at in range(held):
            graph.order[target], graph.position[graph.held[at]] = graph.held[at], target
            target += direction
    retime(graph, low, high)
