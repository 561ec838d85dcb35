"""A compiled dispatch rule, ATC with parameters of its own for each machine and option. `tuning` searches those.

The machine that has to decide first takes the waiting step with the highest index, which the decoder then times.
"""

import math
from typing import NamedTuple

import numpy as np

from plantsched.app.search.hours import next_open, worked_by
from plantsched.app.search.kernels import FloatArray, IntArray, inline, kernel
from plantsched.app.search.records import NONE, Records
from plantsched.app.shops.jobshop.timing.arrays import ALWAYS, EARLIER, LATER, MACHINE, TOOL, ShopArrays, records
from plantsched.app.shops.jobshop.timing.decoder import change_of_family, mark, propagate
from plantsched.app.shops.jobshop.timing.state import State, append, choose, clear

_IDLE = 1 << 62  # when a machine decides that has nothing waiting


class Floor(NamedTuple):
    # By machine. Its index falls by `slack` for each second of slack, by `setup` for each one of changeover and by
    # `idle` for each that it would stand waiting. It falls by `rivalry` if another machine is set up for the family,
    # and rises by `campaign` times the logarithm of the steps that wait for the same changeover or load. It falls by
    # `congestion` times that of the work queued for the order's next step, and rises by `feeding` if a machine is set
    # up for that step's family.
    rules: Records
    urgency: FloatArray  # by option: its index without those
    latest: FloatArray  # by option: the start, in open time, from which on it has no slack
    queues: Records  # by machine: its part of `waiting`, and the work of the steps whose first option it is
    decides: IntArray  # by machine: no later than its next decision
    waiting: Records
    tasks: Records
    families: Records
    logarithms: FloatArray


def new_floor(shop: ShopArrays, count: int) -> Floor:
    options, machines = len(shop.options), len(shop.machines)
    queues = records(machines, "first count", real="work congestion")
    queues["first"][1:] = np.cumsum(np.bincount(shop.options["machine"], minlength=machines))[:-1]
    return Floor(
        records(machines, real="slack setup idle rivalry campaign congestion feeding"),
        np.zeros(options),
        np.zeros(options),
        queues,
        np.zeros(machines, np.int64),
        records(options, large="arrives ready", real="index", index="option task family next_machine next_family"),
        records(count, "predecessors"),
        records(int(shop.tasks["family"].max()) + 1, "waiting mounted"),
        np.log(np.maximum(1, np.arange(count + 1))),
    )


@inline
def _queue_up(shop: ShopArrays, floor: Floor, task: int, sign: int) -> None:
    """Add a step's work, shared among its machines, to that queued for them; or take it off."""
    own = shop.tasks[task]
    queue = floor.queues[shop.options[own.first_option].machine]
    queue.work += sign * shop.options[own.first_option].seconds / own.option_count / shop.plant[0].seconds
    queue.congestion = math.log(1 + max(0.0, queue.work))


@inline
def _arrive(shop: ShopArrays, state: State, floor: Floor, task: int) -> None:
    own = shop.tasks[task]
    ready, following = own.pin_start, shop.tasks[own.next]
    next_machine = shop.options[following.first_option].machine if following.option_count else len(shop.machines) - 1
    _queue_up(shop, floor, task, 1)
    for arc in range(shop.arcs_from[EARLIER, task], shop.arcs_from[EARLIER, task + 1]):
        other = shop.arcs[EARLIER, arc]
        ready = max(ready, state.times[other].end + shop.tasks[other].wait)
    for option in range(own.first_option, own.first_option + own.option_count):
        machine = shop.options[option].machine
        queue = floor.queues[machine]
        entry = floor.waiting[queue.first + queue.count]
        queue.count += 1
        entry.option, entry.task, entry.family = option, task, own.family
        entry.next_machine, entry.next_family = next_machine, following.family
        entry.arrives = max(ready, shop.options[option].not_before)
        free = state.times[state.links[EARLIER, MACHINE, shop.machines[machine].lane]].end
        floor.decides[machine] = min(floor.decides[machine], max(free, entry.arrives))


@inline
def _survey(shop: ShopArrays, state: State, floor: Floor, machine: int) -> int:
    """Drop the steps that other machines have taken, and give the first moment at which one of the rest could start."""
    queue, first, at = floor.queues[machine], _IDLE, 0
    while at < queue.count:
        entry = floor.waiting[np.uint32(queue.first + at)]
        if state.places[entry.task].position < len(state.order):
            queue.count -= 1
            floor.waiting[queue.first + at] = floor.waiting[queue.first + queue.count]
            continue
        entry.ready, tool, at = entry.arrives, shop.tasks[entry.task].tool_lane, at + 1
        if tool != len(state.places) - 1:
            entry.ready = max(entry.ready, state.free[TOOL, state.links[EARLIER, TOOL, tool], 0])
        floor.families[entry.family].waiting, first = 0, min(first, entry.ready)
    return first


@inline
def _best(shop: ShopArrays, state: State, floor: Floor, machine: int, before: int, now: int) -> int:
    """Give each waiting step its index, and find the entry with the highest."""
    queue, rule, own, clock = floor.queues[machine], floor.rules[machine], shop.machines[machine], shop.plant[0].clock
    first, last = np.uint32(queue.first), np.uint32(queue.first + queue.count)
    near, worked = now + 2 * shop.plant[0].seconds, now if clock == ALWAYS else worked_by(shop.hours, clock, now)
    if own.labels or own.capacity:
        for at in range(first, last):
            floor.families[floor.waiting[at].family].waiting += floor.waiting[at].ready <= near
    best, highest = queue.first, -math.inf
    for at in range(first, last):
        entry = floor.waiting[at]
        entry.index = -math.inf
        if entry.ready > near:
            continue
        index = floor.urgency[entry.option] - rule.slack * max(0.0, floor.latest[entry.option] - worked)
        index -= rule.idle * max(0, entry.ready - now)
        index -= rule.congestion * floor.queues[entry.next_machine].congestion
        index += rule.feeding * (entry.next_family > 0) * (floor.families[entry.next_family].mounted > 0)
        change = change_of_family(shop, state, machine, before, entry.task, shop.options[entry.option].label)
        setup, family = 0 if change == NONE else shop.changes[change].seconds, floor.families[entry.family]
        if setup or own.capacity:
            index += rule.campaign * floor.logarithms[family.waiting] - rule.setup * setup
            index -= rule.rivalry if setup and family.mounted else 0.0
        entry.index = index
        if index > highest:
            best, highest = np.int32(at), index
    return int(best)


@inline
def _companion(shop: ShopArrays, state: State, floor: Floor, machine: int, leader: int, room: int, now: int) -> int:
    """The best entry that can join a load without holding it up, or NONE."""
    queue, best, highest = floor.queues[machine], NONE, -math.inf
    for at in range(queue.first, queue.first + queue.count):
        entry = floor.waiting[at]
        own, is_placed = shop.tasks[entry.task], state.places[entry.task].position < len(state.order)
        fits = entry.family == shop.tasks[leader].family and own.size <= room and own.tool_lane == len(state.places) - 1
        if fits and not is_placed and entry.ready <= now and entry.index > highest:
            best, highest = at, entry.index
    return best


@kernel
def simulate(shop: ShopArrays, state: State, floor: Floor) -> None:
    """Make a whole plan in `state`."""
    count, placed = len(state.order), 0
    clear(shop, state)
    for family in range(len(floor.families)):
        floor.families[family].mounted = 0
    for machine in range(len(shop.machines)):
        floor.queues[machine].count, floor.decides[machine] = 0, _IDLE
        floor.queues[machine].work = floor.queues[machine].congestion = 0.0
        floor.families[shop.tasks[shop.machines[machine].lane].family].mounted += shop.machines[machine].labels > 0
    for task in range(count):
        floor.tasks[task].predecessors = shop.arcs_from[EARLIER, task + 1] - shop.arcs_from[EARLIER, task]
        if not floor.tasks[task].predecessors:
            _arrive(shop, state, floor, task)
    while placed < count:
        machine, soonest = 0, _IDLE
        for other in range(len(floor.decides)):
            if floor.decides[other] < soonest:
                machine, soonest = other, floor.decides[other]
        own = shop.machines[machine]
        before = state.links[EARLIER, MACHINE, own.lane]
        now = floor.decides[machine] = max(_survey(shop, state, floor, machine), state.times[before].end)
        if now > soonest:
            continue
        now = now if own.calendar == ALWAYS else next_open(shop.hours, own.calendar, now)
        at, first, room = _best(shop, state, floor, machine, before, now), placed, own.capacity
        leader, now = floor.waiting[at].task, max(now, floor.waiting[at].ready)
        state.tally[0].last_load += 1
        while at != NONE:
            task = floor.waiting[at].task
            choose(shop, state, task, floor.waiting[at].option, state.tally[0].last_load)
            append(shop, state, task, placed)
            _queue_up(shop, floor, task, -1)
            placed, room = placed + 1, room - shop.tasks[task].size
            at = _companion(shop, state, floor, machine, leader, room, now) if room > 0 else NONE
        if placed < count:  # what stands there is left over from the last plan, and must not pass for part of the load
            state.order[placed] = len(state.places) - 1
        mark(state, leader)
        state.tally[0].timed = 0
        propagate(shop, state, count, math.inf)
        floor.decides[machine] = max(soonest, state.times[state.links[EARLIER, MACHINE, own.lane]].end)
        if own.labels:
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
