"""The critical tree: each task's parent is what it waited for last, and its flow what a second's delay to it costs.

Also here: sorting the plan's order by time, which lets moves find a place by the clock.
"""

from typing import NamedTuple

import numpy as np

from plantsched.app.search.disturbance import haste_rate
from plantsched.app.search.kernels import Indices, IntArray, as_index, spliced, step
from plantsched.app.search.records import NONE, Int32, Record, Table, new_table
from plantsched.app.solvers.decoding.arrays import CREW, EARLIER, MACHINE, TOOL, ShopArrays
from plantsched.app.solvers.decoding.decoder import handed_over
from plantsched.app.solvers.decoding.pools import copy_ready, move_seconds
from plantsched.app.solvers.decoding.state import MOST_RELOCATIONS, State, head_of, run_around

_TRICKLE = 1e-15  # the flow of a late order whose lateness has no price by the hour


class Counts(Record):
    critical: Int32  # the entries in use in the array of that name, as is the next
    queued: Int32
    toggled: Int32  # the job whose `stays` the current move has changed, or NONE
    stamp: int  # of the current shift, in `Scratch.marks`
    window: float  # where moves start for now, as a share of the list
    since_tree: int  # tasks timed since the tree was grown
    since_sort: int
    has_changed: bool  # since the tree was grown
    is_sound: bool  # the list that the chain was given
    best_broken: int
    best_cost: float


class Scratch(NamedTuple):
    """What one thread's moves work with, besides the plan."""

    critical: Indices  # the tasks with a flow
    queued: Indices  # those of them that waited for a machine or a tool
    marks: IntArray  # by node: the stamp of the last move that has to take it along
    moving: Indices
    keys: IntArray  # by node, for sorting
    counts: Table[Counts]  # one record


def new_scratch(tasks: int, nodes: int) -> Scratch:
    critical, queued = np.zeros((2, tasks), np.uint32)
    marks, keys = np.zeros((2, nodes), np.int64)
    return Scratch(critical, queued, marks, np.zeros(MOST_RELOCATIONS, np.uint32), keys, new_table(Counts, 1))


@spliced
def _cause(shop: ShopArrays, state: State, first: int, last: int) -> tuple[int, bool]:
    """The node that a run waited for last, and whether that had its machine or tool."""
    leader, null = state.order[first], len(state.places) - 1
    cause, latest, is_queued = state.links[EARLIER, MACHINE, leader], state.times[leader].set_up, True
    for position in range(first, last + 1):
        task = state.order[position]
        for arc in range(shop.arcs_from[EARLIER, task], shop.arcs_from[EARLIER, task + 1]):
            arrival = handed_over(shop, state, task, state.places[task].mode, arc)
            if arrival > latest:
                cause, latest, is_queued = shop.arcs[EARLIER, arc], arrival, False
        on_second = state.links[EARLIER, MACHINE, task]
        if shop.tasks[task].is_second and state.times[on_second].end > latest:
            cause, latest, is_queued = on_second, state.times[on_second].end, True
        holder = state.links[EARLIER, TOOL, task]
        if holder < len(state.order) and state.places[holder].position < first:
            copy = state.members[TOOL, holder, 0]
            ready = copy_ready(copy, state.places[task].machine, move_seconds(shop, state, task))
            if ready > latest:
                while holder < len(state.order) and state.times[holder].end != copy.free:
                    holder = state.links[EARLIER, TOOL, holder]
                cause, latest, is_queued = holder, ready, True
        given = max(shop.modes[state.places[task].mode].not_before, shop.tasks[task].pin_start)
        if given > latest:
            cause, latest, is_queued = null, given, False
    return cause, is_queued and cause < len(state.order)


@step
def grow_tree(shop: ShopArrays, state: State, scratch: Scratch) -> None:
    """Give the last task of each late order its flow, and pass that back through the list to whatever it waited for."""
    tally, counts, tree = state.tally[0], scratch.counts[0], state.tree
    for node in range(len(tree)):
        tree[node].onward, tree[node].flow = 0.0, shop.tasks[node].start_price / shop.plant[0].dilation
    makespan_price = shop.plant[0].makespan_price
    for number in range(len(shop.jobs)):
        job, ends = shop.jobs[number], state.ends[number]
        is_last = makespan_price > 0 and ends.end == tally.makespan
        if job.task_count and (ends.end > job.due or ends.broken or is_last or job.open_price):
            task = job.first_task + job.task_count - 1
            while task > job.first_task and state.times[task].end != ends.end:
                task -= 1
            tree[task].flow += (tally.hard_price if ends.broken else 0.0) + haste_rate(job, ends.end)
            if ends.end > job.due and job.second_price + job.late_price > 0:
                tree[task].flow += (job.second_price if ends.end < job.lost_from else 0.0) + _TRICKLE
            if is_last:
                tree[task].onward, makespan_price = makespan_price, 0.0
    counts.critical, counts.queued, counts.since_tree, counts.has_changed = 0, 0, 0, False
    last = len(state.order) - 1
    while last >= 0:
        task = state.order[as_index(last)]
        is_idle = not tree[task].flow and not tree[task].onward and not tally.broken
        if is_idle and not shop.machines[state.places[task].machine].shares_runs:
            last -= 1
            continue
        first, flow = run_around(shop, state, as_index(last))[0], 0.0
        for position in range(first, last + 1):
            task = state.order[position]
            tree[task].flow += tree[task].onward + (tally.hard_price if state.times[task].broken else 0.0)
            flow += tree[task].flow
        if flow > 0:
            cause, is_queued = _cause(shop, state, first, last)
            tree[cause].onward += flow
            for position in range(first, last + 1):
                task = state.order[position]
                tree[task].parent = cause
                if tree[task].flow > 0:
                    scratch.critical[counts.critical] = scratch.queued[counts.queued] = task
                    counts.critical += 1
                    counts.queued += is_queued
        last = first - 1


@step
def sort_by_start(shop: ShopArrays, state: State, scratch: Scratch) -> None:
    """Sort the order as far as no resource's order changes. A pool of crews counts only for tasks with a changeover."""
    keys, order, tally = scratch.keys, state.order, state.tally[0]
    for head in range(len(order), len(keys)):
        keys[head] = 0
    first = 0
    while first < len(order):
        leader, last = order[first], run_around(shop, state, as_index(first))[1]
        crews = head_of(shop, state, CREW, leader)
        key = max(state.times[leader].start, keys[crews] if state.times[leader].service != NONE else 0)
        for position in range(first, last + 1):
            task = order[position]
            key = max(key, keys[head_of(shop, state, MACHINE, task)], keys[shop.tasks[task].tool])
            for arc in range(shop.arcs_from[EARLIER, task], shop.arcs_from[EARLIER, task + 1]):
                key = max(key, keys[shop.arcs[EARLIER, arc]])
        tally.last_load += 1
        for position in range(first, last + 1):
            task = order[position]
            keys[task] = keys[head_of(shop, state, MACHINE, task)] = keys[shop.tasks[task].tool] = key
            state.places[task].load = tally.last_load
        if state.times[leader].service != NONE:
            keys[crews] = key
        keys[len(keys) - 1] = 0
        first = last + 1
    for position in range(1, len(order)):
        task, target = order[position], position
        while target > 0 and keys[order[target - 1]] > keys[task]:
            order[target] = order[target - 1]
            target -= 1
        order[target] = task
