"""The moves on a list. One gives some tasks new keys or choices, and `settle` then sorts the list by those keys.

A task's key is at first twice its position, so an odd key lies between two tasks.
"""

from typing import NamedTuple

from plantsched.app.search.kernels import IntArray, as_int, inline, spliced
from plantsched.app.search.records import NONE, Record, Table
from plantsched.app.search.rng import Rng, below, uniform
from plantsched.app.solvers.decoding.arrays import EARLIER, LATER, ShopArrays
from plantsched.app.solvers.serial.arrays import Choice, Supplies, Totals

MOVES = "overtake", "nudge", "join", "move_job", "swap_jobs", "reassign", "vary", "mate", "toggle_stay"
OVERTAKE, NUDGE, JOIN, MOVE_JOB, SWAP_JOBS, REASSIGN, VARY, MATE, TOGGLE_STAY = range(len(MOVES))

_FARTHER = 0.35  # the chance that a task goes one further along its machine, again and again
_WITH_THE_JOB = 0.7  # that all of an order moves, and not only its steps on one side of a task
_EARLIER = 0.7  # that a late order comes earlier, and one that is on time later
_THRIFTS = 5  # 0, and the powers of 2 from 1 on


class Held(Record):
    """A task in the plan that the chain holds."""

    way: int
    start: int
    end: int


class Walk(Record):
    """A chain's settings, and where it stands."""

    hard_price: float = 0  # of a second by which a hard date is missed
    slowness_price: float = 0
    doubt: float = 0  # a move is given up once it is so much dearer than it may be, since later gains seldom repay that
    reach: float = 2  # a task moves by up to so many positions
    job_reach: float = 2
    stride: float = 1  # positions by which the cursor advances with each move
    keeps_ways: bool = False  # a task that is not moved keeps the way that the decoder chose for it
    moves_to_a_sort: int = 0  # after so many, the list is sorted by start; 0 for never
    is_reversible: bool = False  # then each sort also turns time round
    cursor: float = 0
    since_sort: int = 0
    side: int = EARLIER  # LATER while time is turned round
    is_new: bool = False  # the list has not been decoded yet
    depth: int = 0  # the positions that are on the board
    in_step: int = 0  # those of them that are the held list's
    first: int = 0  # the positions that the move in hand has changed
    last: int = 0
    best_cost: float = 0
    best_broken: int = 0


class Lists(NamedTuple):
    """The list that is being tried, and the one that the chain holds."""

    order: IntArray
    choices: Table[Choice]  # by task
    keys: IntArray  # by task
    held_order: IntArray
    held_choices: Table[Choice]
    held: Table[Held]  # by task
    held_totals: Table[Totals]
    walk: Table[Walk]  # one record


@inline
def _send(lists: Lists, task: int, key: int) -> None:
    walk, count, position = lists.walk[0], len(lists.order), lists.choices[task].position
    lists.keys[task] = key = min(max(key, -1), 2 * count - 1)
    walk.first, walk.last = min(walk.first, position, (key + 1) >> 1), max(walk.last, position, key >> 1)


@inline
def _distance(rng: Rng, reach: float) -> int:
    """As likely from 1 to 10 as from 10 to 100."""
    return int(reach ** uniform(rng) + 0.5)


@inline
def _neighbour(shop: ShopArrays, supplies: Supplies, lists: Lists, rng: Rng, task: int, step: int, alike: bool) -> int:
    """One of the next tasks in a direction: on a task's machine or, if `alike`, of its family on any of its own."""
    position, found, wants = lists.choices[task].position + step, as_int(NONE), supplies.wants[task]
    machine = supplies.ways[lists.held[task].way].machine
    while 0 <= position < len(lists.order):
        other, position = lists.order[position], position + step
        its = supplies.ways[lists.held[other].way].machine
        suits = its == machine and not alike
        if alike and shop.tasks[other].family == shop.tasks[task].family:
            for way in range(wants.first_way, wants.first_way + wants.way_count):
                suits |= supplies.ways[way].machine == its
        if suits and not supplies.wants[other].rides:
            found = other
            if uniform(rng) >= _FARTHER:
                break
    return found


@inline
def _way_on(supplies: Supplies, task: int, machine: int) -> int:
    """A task's first way on a machine, or NONE."""
    wants = supplies.wants[task]
    for way in range(wants.first_way, wants.first_way + wants.way_count):
        if supplies.ways[way].machine == machine:
            return way
    return NONE


@inline
def propose(shop: ShopArrays, supplies: Supplies, lists: Lists, rng: Rng, move: int, task: int) -> bool:
    """Make a move that starts from a task. Says whether that goes to the front, and so takes along what it follows."""
    if move not in (MOVE_JOB, SWAP_JOBS, TOGGLE_STAY) and supplies.wants[task].rides:
        task = supplies.wants[task].leader
    walk, choice, wants = lists.walk[0], lists.choices[task], supplies.wants[task]
    step, key = -1 if uniform(rng) < 0.5 else 1, 2 * choice.position
    if move in (OVERTAKE, JOIN, MATE):
        step = 1 if move == MATE else step
        other = _neighbour(shop, supplies, lists, rng, task, step, move != OVERTAKE)
        if move == MATE:
            choice.mate = other if choice.mate == NONE else NONE
        elif other != NONE:
            key = 2 * lists.choices[other].position + (1 if move == JOIN else step)
            if move == JOIN:
                choice.way = _way_on(supplies, task, supplies.ways[lists.held[other].way].machine)
    elif move == NUDGE:
        key += step * (2 * _distance(rng, walk.reach) + 1)
    elif move == REASSIGN:
        choice.way = wants.first_way + below(rng, wants.way_count + (not walk.keeps_ways))
        choice.way = NONE if choice.way == wants.first_way + wants.way_count else choice.way
    elif move == VARY:
        choice.thrift = (1 << below(rng, _THRIFTS)) >> 1
        choice.first_runner = below(rng, supplies.ways[lists.held[task].way].runner_count)
    else:
        step = _move_job(shop, supplies, lists, rng, move, task)
    if move not in (MOVE_JOB, SWAP_JOBS, TOGGLE_STAY):
        _send(lists, task, key)
    return step < 0


@spliced
def _move_job(shop: ShopArrays, supplies: Supplies, lists: Lists, rng: Rng, move: int, task: int) -> int:
    """The moves of whole orders, whose tasks then choose their ways anew. Gives the direction of this one."""
    walk, choices, job = lists.walk[0], lists.choices, shop.jobs[shop.tasks[task].job]
    first, last, stays = as_int(job.first_task), as_int(job.first_task + job.task_count), not choices[task].stays
    is_late = lists.held[last - 1 - shop.tasks[last - 1].is_second].end > min(job.due, job.deadline)
    step = -1 if is_late == (uniform(rng) < _EARLIER) else 1
    shift = step * _distance(rng, walk.job_reach)
    other = lists.order[min(max(choices[task].position + shift, 0), len(lists.order) - 1)]
    if move == MOVE_JOB and uniform(rng) >= _WITH_THE_JOB:
        first, last = (first, task + 1) if uniform(rng) < 0.5 else (task, last)
    rival = shop.jobs[shop.tasks[other].job]
    for turn in range(2 if move == SWAP_JOBS and shop.tasks[other].job != shop.tasks[task].job else 1):
        if turn:
            first, last = as_int(rival.first_task), as_int(rival.first_task + rival.task_count)
        places = job if turn else rival
        for one in range(first, last):
            own, choice = shop.tasks[one], choices[one]
            if own.is_second:
                continue
            key, choice.way, choice.stays = 2 * (choice.position + shift) + step, NONE, False
            if move == SWAP_JOBS:
                twin = places.first_task + (one - first) * places.task_count // (last - first)
                key = 2 * choices[twin - shop.tasks[twin].is_second].position + (-step if turn else step)
            elif move == TOGGLE_STAY:
                key, choice.stays = 2 * choice.position, stays
                if stays:
                    choice.way, choice.mate = supplies.wants[one].was_way, NONE
            _send(lists, one, key)
    return step


@inline
def settle(shop: ShopArrays, lists: Lists, pulls: bool) -> None:
    """Sort the changed positions by their keys, so that each task is still after those that it follows.

    If it `pulls`, those go to the front with it. Otherwise what follows a task goes back with that.
    """
    walk, order, keys = lists.walk[0], lists.order, lists.keys
    side = walk.side if pulls else EARLIER + LATER - walk.side
    for turn in range(walk.last + 1 - walk.first):
        task = order[walk.last - turn if pulls else walk.first + turn]
        for arc in range(shop.arcs_from[side, task], shop.arcs_from[side, task + 1]):
            other = shop.arcs[side, arc]
            if walk.first <= lists.choices[other].position <= walk.last:
                keys[other] = min(keys[other], keys[task]) if pulls else max(keys[other], keys[task])
    for position in range(walk.first + 1, walk.last + 1):
        task, at = order[position], position
        while at > walk.first and keys[order[at - 1]] > keys[task]:
            order[at], at = order[at - 1], at - 1
        order[at] = task
    for position in range(walk.first, walk.last + 1):
        lists.choices[order[position]].position, keys[order[position]] = position, 2 * position
