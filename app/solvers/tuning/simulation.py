"""A compiled dispatch rule: apparent tardiness cost, with parameters of its own for each machine.

It is a discrete-event simulation. The machine that has to decide first takes the waiting task with the highest index,
which the decoder then times.
"""

import math
from typing import NamedTuple

import numpy as np

from plantsched.app.planning.limits import HORIZON
from plantsched.app.search.hours import next_open, worked_by
from plantsched.app.search.kernels import FloatArray, IntArray, as_index, as_int, inline, kernel, unsigned
from plantsched.app.search.records import NONE, Index, Int32, Record, Table, new_table
from plantsched.app.solvers.decoding.arrays import ALWAYS, EARLIER, LATER, MACHINE, TOOL, ShopArrays
from plantsched.app.solvers.decoding.changeovers import change_between
from plantsched.app.solvers.decoding.decoder import handed_over, propagate
from plantsched.app.solvers.decoding.loads import fit_together
from plantsched.app.solvers.decoding.state import State, append, choose, clear, mark

_IDLE = 1 << 62  # when a machine decides that has nothing waiting
_LOOK_AHEAD = 2  # usual tasks' times, within which a machine may wait for a task that is on its way


class Weights(Record):
    """A machine's parameters, and where the search for each starts. A waiting task's index rises or falls by them."""

    priority: float = 0.8  # up, times the logarithm of its order's priority
    short: float = 1.0  # down, times that of its own time
    work: float = 0.3  # down, times that of the work that its order has left on busy machines
    slack: float = 0.33  # down, for each usual task's time that it could still wait
    flow: float = 1.0  # in that, the time that later steps take, over their own
    setup: float = 6.0  # down, for each usual task's time of changeover
    idle: float = 8.0  # down, for each that the machine would stand waiting
    rivalry: float = 1.1  # down, if another machine is set up for its family
    campaign: float = 0.4  # up, times the logarithm of the tasks that wait for the same changeover or load
    congestion: float = 0.22  # down, times that of the work queued for its order's next step
    feeding: float = 0.3  # up, if a machine is set up for that step's family
    tool: float = 3.0  # up, times the scarcity of its tool, which should not lie idle


RATES = "slack", "setup", "idle"  # the weights that `Floor.rules` holds for each second


class Terms(Record):
    """What a task brings to its index."""

    date: float  # in open time
    rest: float  # the time of the steps after it
    priority: float  # a logarithm, with what a hard date adds
    work: float  # a logarithm
    tool_scarcity: float
    predecessors: Int32  # that have no place yet


class Queue(Record):
    first: Int32  # its part of `Floor.waiting`
    count: Int32
    work: float  # of the tasks whose first mode is here, in usual tasks' times
    congestion: float  # the logarithm of that


class Waiting(Record):
    """A task in one machine's queue."""

    task: Index
    mode: Index
    family: Index
    label: Index
    tool: Index
    next_machine: Index
    next_family: Index
    arrives: int
    ready: int  # with its tool
    urgency: float  # the part of its index that does not change while it waits
    latest: float  # the last start that keeps its date, in open time
    index: float


class Starter(Record):
    """A task that follows no other. It joins the queues only near its release, which keeps those short."""

    task: Index
    release: int


class Family(Record):
    waiting: Int32  # tasks, at the machine that is deciding
    mounted: Int32  # machines that are set up for it


class Floor(NamedTuple):
    rules: Table[Weights]  # by machine
    biases: FloatArray  # by order, added to the index of each of its tasks
    tasks: Table[Terms]
    shortness: FloatArray  # by mode: the logarithm for `short`
    queues: Table[Queue]  # by machine
    decides: IntArray  # by machine: no later than its next decision
    waiting: Table[Waiting]
    starters: Table[Starter]  # by release
    families: Table[Family]
    logarithms: FloatArray


def new_floor(shop: ShopArrays, count: int) -> Floor:
    """The caller fills in `rules`, `biases` and `tasks`."""
    modes, machines, tasks = shop.modes, len(shop.machines), shop.tasks[:count]
    queues = new_table(Queue, machines)
    queues["first"][1:] = np.cumsum(np.bincount(modes["machine"], minlength=machines))[:-1]
    first = np.flatnonzero((np.diff(shop.arcs_from[EARLIER]) == 0) & ~tasks["is_second"])
    starters = new_table(Starter, len(first))
    starters["task"], starters["release"] = first, np.minimum.reduceat(modes["not_before"], tasks["first_mode"])[first]
    seconds = np.maximum(1, modes["seconds"] + modes["setup"])
    return Floor(
        rules=new_table(Weights, machines),
        biases=np.zeros(len(shop.jobs)),
        tasks=new_table(Terms, count),
        shortness=np.log(seconds / shop.plant[0].usual_seconds),
        queues=queues,
        decides=np.zeros(machines, np.int64),
        waiting=new_table(Waiting, len(modes)),
        starters=starters[np.argsort(starters["release"], kind="stable")],
        families=new_table(Family, int(shop.tasks["family"].max()) + 1),
        logarithms=np.log(np.maximum(1, np.arange(count + 1))),
    )


@inline
def _looks_to(shop: ShopArrays, now: int) -> int:
    return now + int(_LOOK_AHEAD * shop.plant[0].usual_seconds)


@inline
def _queue_up(shop: ShopArrays, floor: Floor, task: int, sign: int) -> None:
    """Add a task's work, shared among its machines, to that queued for them; or take it off."""
    own = shop.tasks[task]
    queue = floor.queues[shop.modes[own.first_mode].machine]
    queue.work += sign * shop.modes[own.first_mode].seconds / own.mode_count / shop.plant[0].usual_seconds
    queue.congestion = math.log(1 + max(0.0, queue.work))


@inline
def _arrive(shop: ShopArrays, state: State, floor: Floor, task: int) -> None:
    own = shop.tasks[task]
    ready, following = own.pin_start, shop.tasks[own.next]
    next_machine = shop.modes[following.first_mode].machine if following.mode_count else len(shop.machines) - 1
    _queue_up(shop, floor, task, as_int(1))
    for arc in range(shop.arcs_from[EARLIER, task], shop.arcs_from[EARLIER, task + 1]):
        ready = max(ready, handed_over(shop, state, task, as_index(own.first_mode), arc))
    terms, bias = floor.tasks[task], floor.biases[own.job]
    for mode in range(unsigned(own.first_mode), own.first_mode + own.mode_count):
        row = shop.modes[mode]
        queue, rule = floor.queues[row.machine], floor.rules[row.machine]
        entry = floor.waiting[unsigned(queue.first + queue.count)]
        queue.count += 1
        entry.mode, entry.task, entry.family, entry.label = mode, task, own.family, row.label
        entry.tool, entry.next_machine, entry.next_family = own.tool, next_machine, following.family
        entry.urgency = (
            bias + rule.priority * terms.priority - rule.short * floor.shortness[mode] - rule.work * terms.work
        )
        entry.urgency += rule.tool * terms.tool_scarcity
        entry.latest = terms.date - row.seconds - rule.flow * terms.rest
        entry.arrives = entry.ready = max(ready, row.not_before)
        free = _free(shop, state, row.machine)
        floor.decides[row.machine] = min(floor.decides[row.machine], max(free, entry.arrives))


@inline
def _survey(state: State, floor: Floor, machine: int) -> int:
    """Drop the tasks that other machines have taken, and give the first moment at which one of the rest could start."""
    queue, soonest = floor.queues[machine], _IDLE
    at, end = unsigned(queue.first), unsigned(queue.first + queue.count)
    while at < end:
        entry = floor.waiting[unsigned(at)]
        if state.places[entry.task].position < len(state.order):
            end -= 1
            floor.waiting[unsigned(at)] = floor.waiting[unsigned(end)]
            continue
        if entry.tool != len(state.places) - 1:
            entry.ready = max(entry.arrives, state.members[TOOL, state.links[EARLIER, TOOL, entry.tool], 0].free)
        soonest, at = min(soonest, entry.ready), at + 1
    queue.count = end - queue.first
    return soonest


@inline
def _best(shop: ShopArrays, state: State, floor: Floor, machine: int, before: int, now: int) -> int:
    """Give each waiting task its index, and find the entry with the highest."""
    queue, rule, own, clock = floor.queues[machine], floor.rules[machine], shop.machines[machine], shop.plant[0].clock
    first, last, has_families = (
        unsigned(queue.first),
        unsigned(queue.first + queue.count),
        own.has_changeovers or own.capacity > 0,
    )
    near, worked = _looks_to(shop, now), now if clock == ALWAYS else worked_by(shop.hours, clock, now)
    for at in range(first, last if has_families else first):
        floor.families[floor.waiting[at].family].waiting = 0
    for at in range(first, last if has_families else first):
        floor.families[floor.waiting[at].family].waiting += floor.waiting[at].ready <= near
    best, highest = first, -math.inf
    slack, idle, congestion, feeding = rule.slack, rule.idle, rule.congestion, rule.feeding
    for at in range(first, last):
        entry = floor.waiting[at]
        index = entry.urgency - slack * max(0.0, entry.latest - worked) - idle * max(0, entry.ready - now)
        index -= congestion * floor.queues[entry.next_machine].congestion
        index += feeding * ((entry.next_family > 0) & (floor.families[entry.next_family].mounted > 0))
        if has_families:
            setup, family = change_between(shop, state, machine, before, entry.task, entry.label)[0], entry.family
            campaign = rule.campaign * floor.logarithms[unsigned(floor.families[family].waiting)]
            index += campaign * ((setup > 0) | (own.capacity > 0)) - rule.setup * setup
            index -= rule.rivalry * ((setup > 0) & (floor.families[family].mounted > 0))
        entry.index = index = index if entry.ready <= near else -math.inf
        if index > highest:
            best, highest = at, index
    return best


@inline
def _companion(shop: ShopArrays, state: State, floor: Floor, machine: int, leader: int, room: float, now: int) -> int:
    """The best entry that can join a load without holding it up, or NONE."""
    queue, best, highest = floor.queues[machine], NONE, -math.inf
    for at in range(queue.first, queue.first + queue.count):
        entry = floor.waiting[at]
        own, is_placed = shop.tasks[entry.task], state.places[entry.task].position < len(state.order)
        fits = entry.family == shop.tasks[leader].family and own.bulk <= room and own.tool == len(state.places) - 1
        if fits and not is_placed and entry.ready <= now and entry.index > highest:
            best, highest = at, entry.index
    return best


@inline
def _free(shop: ShopArrays, state: State, machine: int) -> int:
    last: int = state.links[EARLIER, MACHINE, shop.machines[machine].head]
    return state.times[last].end


@inline
def _choose_second(shop: ShopArrays, state: State, partner: int, taken: int) -> None:
    """Of the second machines other than the one that is `taken`, the one that is free first."""
    own, chosen, soonest = shop.tasks[partner], 0, _IDLE
    for mode in range(own.first_mode, own.first_mode + own.mode_count):
        machine = shop.modes[mode].machine
        if machine != taken and _free(shop, state, machine) < soonest:
            chosen, soonest = mode, _free(shop, state, machine)
    choose(shop, state, partner, chosen, state.tally[0].last_load)


@kernel
def simulate(shop: ShopArrays, state: State, floor: Floor) -> None:
    """Make a whole plan in `state`."""
    count, placed, released = len(state.order), 0, 0
    clear(shop, state)
    for family in range(len(floor.families)):
        floor.families[family].mounted = 0
    for machine in range(len(shop.machines)):
        floor.queues[machine].count, floor.decides[machine] = 0, _IDLE
        floor.queues[machine].work = floor.queues[machine].congestion = 0.0
        floor.families[shop.tasks[shop.machines[machine].head].family].mounted += shop.machines[machine].has_changeovers
    for task in range(count):
        floor.tasks[task].predecessors = shop.arcs_from[EARLIER, task + 1] - shop.arcs_from[EARLIER, task]
    while placed < count:
        machine, soonest = 0, _IDLE
        for other in range(len(floor.decides)):
            soonest = min(soonest, floor.decides[other])
        while floor.decides[machine] != soonest:
            machine += 1
        own = shop.machines[machine]
        opens = soonest if own.calendar == ALWAYS or soonest > HORIZON else next_open(shop.hours, own.calendar, soonest)
        if released < len(floor.starters) and floor.starters[released].release <= _looks_to(shop, opens):
            _arrive(shop, state, floor, floor.starters[released].task)
            released += 1
            continue
        before = state.links[EARLIER, MACHINE, own.head]
        floor.decides[machine] = max(_survey(state, floor, machine), state.times[before].end)
        if floor.decides[machine] > soonest:
            continue
        at, first, room = _best(shop, state, floor, machine, before, opens), placed, own.capacity
        leader, now = floor.waiting[at].task, max(opens, floor.waiting[at].ready)
        state.tally[0].last_load += 1
        while at != NONE:
            task = floor.waiting[at].task
            choose(shop, state, task, floor.waiting[at].mode, state.tally[0].last_load)
            state.order[placed] = task
            if placed == first or fit_together(shop, state, as_index(first), as_index(placed)):
                append(shop, state, task, placed)
                _queue_up(shop, floor, task, as_int(-1))
                placed, room = placed + 1, room - shop.tasks[task].bulk
            else:
                floor.waiting[at].index = -math.inf
            at = _companion(shop, state, floor, machine, leader, room, now) if room > 0 else NONE
        if shop.tasks[leader].partner != NONE:
            partner = as_index(shop.tasks[leader].partner)
            _choose_second(shop, state, partner, machine)
            append(shop, state, partner, placed)
            placed += 1
        if placed < count:  # what stands there is left over from the last plan, and must not pass for part of the run
            state.order[placed] = len(state.places) - 1
        mark(state, leader)
        state.tally[0].timed = 0
        propagate(shop, state, count, math.inf)
        floor.decides[machine] = max(soonest, _free(shop, state, machine))
        if own.has_changeovers:
            floor.families[shop.tasks[before].family].mounted -= 1
            floor.families[shop.tasks[leader].family].mounted += 1
        for position in range(first, placed):
            done = state.order[position]
            for arc in range(shop.arcs_from[LATER, done], shop.arcs_from[LATER, done + 1]):
                follower = shop.arcs[LATER, arc]
                floor.tasks[follower].predecessors -= 1
                if not floor.tasks[follower].predecessors:
                    _arrive(shop, state, floor, follower)
    state.tally[0].timed = 0
