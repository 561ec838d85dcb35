"""A plan as the compiled search holds it: one list of all tasks, from which each resource's order follows.

The users of a resource are also linked in a ring through its head, so that a task finds its neighbours at once.
"""

from typing import NamedTuple

import numpy as np

from plantsched.app.search.kernels import Indices, IntArray, as_index, inline, step
from plantsched.app.search.records import NONE, Grid, Index, Int32, Record, Table, new_grid, new_table
from plantsched.app.solvers.decoding.arrays import CREW, EARLIER, LATER, MACHINE, TOOL, ShopArrays

MOST_RELOCATIONS = 128  # in one move, and as many again for the partners of those tasks
_MOST_DISTURBED = 10  # by one relocation: on either side of its old and new place, and the next user of three resources


class Place(Record):
    """What the search has decided for a task. Any other node has the position after the last."""

    position: Index
    mode: Index
    machine: Index  # that of its mode, as is the label
    label: Int32
    load: int = NONE


class Times(Record):
    """What the decoder makes of that. A run's leader has its changeover and its cost."""

    start: int
    end: int
    clock_end: int  # in the open time of the plant's clock
    set_up: int  # when the changeover is done
    setup: int  # its seconds on this machine
    service: Int32  # by which it is done, or NONE
    price: float  # its own
    cost: float  # of the changeover and the run
    broken: int  # the seconds by which it misses its pinned start
    is_moved: Int32  # 1 if it is not where the previous schedule had it
    latest_turn: Int32  # on its machine so far, in a steady replan


class Member(Record):
    """A copy of a tool, or a member of a crew."""

    free: int
    machine: Int32 = NONE  # that a copy is on, if moving it takes time


class JobEnd(Record):
    end: int
    cost: float
    broken: int  # the seconds by which it misses its deadline
    moved_tasks: Int32
    stays: bool  # in a replan: its tasks wait for their earlier times


class TreeNode(Record):
    """A node of the critical tree. Flows are costs for each second of delay."""

    parent: Index
    flow: float
    onward: float  # the part of that which comes from its children
    overtaken: float  # the part of that whose children have passed it in the move that is being priced
    shift: float  # the seconds by which that move has delayed it


class Relocation(Record):
    """Where a task was, and after whom on each of its resources."""

    task: Index
    position: Index
    mode: Index
    load: int
    on_machine: Index
    on_tool: Index
    on_crew: Index


class Space(Record):
    """An empty space in a chamber. It reaches up to the roof."""

    x: float
    y: float
    z: float
    x_end: float
    y_end: float


class Tally(Record):
    cost: float
    broken: int  # the seconds by which hard dates are missed
    hard_price: float  # of such a second
    makespan: int
    last_load: int  # the highest number that a load has had
    on_its_way: float  # the price of the delays that have not yet reached their orders' ends
    has_new_ends: bool
    # The entries in use in the arrays of these names:
    relocated: Index
    disturbed: Index
    timed: Index


class State(NamedTuple):
    order: Indices
    places: Table[Place]  # by node
    links: Indices  # by side, kind of resource and node: its neighbour
    times: Table[Times]  # by node
    members: Grid[Member]  # by kind of resource, node and rank: how that node leaves them
    ends: Table[JobEnd]
    tree: Table[TreeNode]  # by node, as it last was worked out
    spaces: Table[Space]  # scratch, for packing
    # What it takes to go back on a move:
    relocations: Table[Relocation]
    disturbed: Indices  # the nodes that have other neighbours than before
    timed: Indices
    old_times: Table[Times]
    old_members: Grid[Member]
    dirty: IntArray  # a bit for each position that has to be timed again
    tally: Table[Tally]  # one record


def empty_state(tasks: int, nodes: int, jobs: int, most_members: int, spaces: int) -> State:
    places = new_table(Place, nodes)
    places["position"] = tasks
    return State(
        order=np.zeros(tasks, np.uint32),
        places=places,
        links=np.full((2, 3, nodes), nodes - 1, np.uint32),
        times=new_table(Times, nodes),
        members=new_grid(Member, 3, nodes, most_members),
        ends=new_table(JobEnd, jobs),
        tree=new_table(TreeNode, nodes),
        spaces=new_table(Space, spaces),
        relocations=new_table(Relocation, 2 * MOST_RELOCATIONS),
        disturbed=np.zeros(2 * MOST_RELOCATIONS * _MOST_DISTURBED, np.uint32),
        timed=np.zeros(tasks, np.uint32),
        old_times=new_table(Times, nodes),
        old_members=new_grid(Member, 3, nodes, most_members),
        dirty=np.zeros(tasks // 64 + 1, np.int64),
        tally=new_table(Tally, 1),
    )


@inline
def mark(state: State, node: int) -> None:
    """Have a task timed again."""
    position = state.places[node].position
    state.dirty[position >> 6] |= 1 << (position & 63)


@inline
def mark_followers(shop: ShopArrays, state: State, task: int) -> None:
    mark(state, shop.tasks[task].next)
    if not shop.tasks[task].is_in_line:
        for arc in range(shop.arcs_from[LATER, task], shop.arcs_from[LATER, task + 1]):
            mark(state, shop.arcs[LATER, arc])


@inline
def head_of(shop: ShopArrays, state: State, kind: int, task: int) -> int:
    """The head of a task's resource of one kind, or the null node."""
    if kind == TOOL:
        return int(shop.tasks[task].tool)
    machine = shop.machines[state.places[task].machine]
    return int(machine.head if kind == MACHINE else machine.pool)


@inline
def in_one_load(state: State, one: int, other: int) -> bool:
    first, second = state.places[one], state.places[other]
    return bool(first.load == second.load and first.machine == second.machine)


@inline
def run_around(shop: ShopArrays, state: State, position: int) -> tuple[int, int]:
    """The first and last position of the run at a position: a load, a task with its partner, or mostly one task."""
    first = last = position
    task = state.order[position]
    machine = shop.machines[state.places[task].machine]
    if not machine.shares_runs:
        return first, last
    if machine.capacity:
        while first > 0 and in_one_load(state, task, state.order[first - 1]):
            first -= 1
        while last + 1 < len(state.order) and in_one_load(state, task, state.order[last + 1]):
            last += 1
    elif first > 0 and state.order[first - 1] == shop.tasks[task].partner:
        first -= 1
    elif last + 1 < len(state.order) and state.order[last + 1] == shop.tasks[task].partner:
        last += 1
    return first, last


@inline
def choose(shop: ShopArrays, state: State, task: int, mode: int, load: int) -> None:
    place = state.places[task]
    place.mode, place.load = mode, load
    place.machine, place.label = shop.modes[mode].machine, shop.modes[mode].label


@inline
def _link(state: State, kind: int, task: int, before: int) -> None:
    null, links = len(state.places) - 1, state.links
    after = links[LATER, kind, before]
    links[EARLIER, kind, task], links[LATER, kind, task] = before, after
    if before != null:
        links[LATER, kind, before] = links[EARLIER, kind, after] = task


@inline
def _unlink(state: State, kind: int, task: int) -> None:
    before, after = state.links[EARLIER, kind, task], state.links[LATER, kind, task]
    state.links[LATER, kind, before], state.links[EARLIER, kind, after] = after, before


@inline
def clear(shop: ShopArrays, state: State) -> None:
    """Take every task off its resources, and forget its times and its costs."""
    for kind in range(3):
        for head in range(len(state.order), len(state.places)):
            state.links[EARLIER, kind, head] = state.links[LATER, kind, head] = head
    tally = state.tally[0]
    tally.cost, tally.broken, tally.makespan = 0.0, 0, 0
    for job in range(len(state.ends)):
        ends = state.ends[job]
        ends.end, ends.cost, ends.broken, ends.moved_tasks = shop.jobs[job].frozen_end, 0.0, 0, 0
    for task in range(len(state.order)):
        times, place = state.times[task], state.places[task]
        times.end, times.cost, times.broken, times.is_moved, place.position = -1, 0.0, 0, 0, len(state.order)


@inline
def append(shop: ShopArrays, state: State, task: int, position: int) -> None:
    """Put a task after all that have been placed since `clear`."""
    state.order[position], state.places[task].position = task, position
    for kind in range(3 if shop.plant[0].has_pools else 1):
        _link(state, kind, task, state.links[EARLIER, kind, head_of(shop, state, kind, task)])


@inline
def _slide(state: State, task: int, target: int) -> None:
    """The tasks between its old position and the new one close up. A loop for each direction is quicker than one."""
    order, places, position = state.order, state.places, state.places[task].position
    for at in range(position, target):
        other = order[at] = order[as_index(at + 1)]
        places[other].position = at
    while position > target:
        other = order[position] = order[as_index(position - 1)]
        places[other].position, position = position, as_index(position - 1)
    order[target], places[task].position = task, target


@inline
def last_user(shop: ShopArrays, state: State, kind: int, head: int, gap: int) -> int:
    """The last user of a resource that stands before a position, or else its head."""
    for position in range(gap - 1, -1, -1):
        task = state.order[as_index(position)]
        if head_of(shop, state, kind, task) == head:
            return as_index(task)
    return head


@inline
def _walk_to(state: State, kind: int, node: int, position: int) -> int:
    """From one user of a resource to the last one before a position."""
    count = len(state.order)
    while node < count and state.places[node].position > position:
        node = state.links[EARLIER, kind, node]
    while state.places[state.links[LATER, kind, node]].position < position:
        node = state.links[LATER, kind, node]
    return node


@inline
def _note_neighbours(shop: ShopArrays, state: State, task: int) -> None:
    """A run beside a task may have had it as a member, or be cut in two by it."""
    tally, plant, position = state.tally[0], shop.plant[0], state.places[task].position
    for kind in range(3 if plant.has_pools else 1):
        state.disturbed[tally.disturbed] = state.links[LATER, kind, task]
        tally.disturbed += 1
    for beside in range(position - 1, position + 2 if plant.has_shared_runs else 0, 2):
        if 0 <= beside < len(state.order) and shop.machines[state.places[state.order[beside]].machine].shares_runs:
            state.disturbed[tally.disturbed] = state.order[beside]
            tally.disturbed += 1


@step
def relocate(shop: ShopArrays, state: State, task: int, target: int, mode: int, load: int) -> None:
    """Give a task another position, mode and load. It is up to the caller to keep the routings' order."""
    tally, place, null = state.tally[0], state.places[task], len(state.places) - 1
    was, machine = state.relocations[tally.relocated], shop.machines[place.machine]
    tally.relocated += 1
    was.task, was.position, was.mode, was.load = task, place.position, place.mode, place.load
    earlier = state.links[EARLIER]
    was.on_machine, was.on_tool, was.on_crew = earlier[MACHINE, task], earlier[TOOL, task], earlier[CREW, task]
    _note_neighbours(shop, state, task)
    _slide(state, task, target)
    choose(shop, state, task, mode, load)
    for kind in range(3 if shop.plant[0].has_pools else 1):
        before, head = earlier[kind, task], head_of(shop, state, kind, task)
        if head == null and before == null:
            continue
        _unlink(state, kind, task)
        if head == null:
            before = null
        elif kind == TOOL or head == (machine.head if kind == MACHINE else machine.pool):
            before = _walk_to(state, kind, before, target)
        else:
            before = last_user(shop, state, kind, head, target)
        _link(state, kind, task, before)
    _note_neighbours(shop, state, task)


@inline
def undo_relocations(shop: ShopArrays, state: State) -> None:
    tally = state.tally[0]
    for index in range(int(tally.relocated) - 1, -1, -1):
        was = state.relocations[index]
        _slide(state, was.task, was.position)
        choose(shop, state, was.task, was.mode, was.load)
        for kind in range(3 if shop.plant[0].has_pools else 1):
            before = was.on_machine if kind == MACHINE else was.on_tool if kind == TOOL else was.on_crew
            _unlink(state, kind, was.task)
            _link(state, kind, was.task, before)
