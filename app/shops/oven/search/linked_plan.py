"""The plan that annealing works on, as linked lists, and the edits that every move is made of.

Each oven has a doubly linked list of loads, and each load a linked list of jobs; links are row numbers in `loads` and
`jobs`. A move shifts jobs between loads and opens new loads. `delta` then prices and keeps it, or `undo` takes it back.
"""

from typing import NamedTuple

import numpy as np

from plantsched.app.planning.clock import HOUR
from plantsched.app.search.kernels import IntArray, inline
from plantsched.app.search.rng import Rng
from plantsched.app.shops.loads.calendars import LoadCalendars
from plantsched.app.shops.oven.timing.arrays import JOB_FIELDS, NONE, OvenArrays, Records

# Load 0 holds the jobs that are left for the end, at a fixed price each. Loads 1 to M head the ovens' chains.
LEFT_OUT = 0
MUST_STAY = 1e30  # that price, for a job that may not be left out

JOB = np.dtype(
    [
        *JOB_FIELDS,
        ("tardy", "f8"),  # the tie-breaking cost of a second late
        ("skip_cost", "f8"),  # of being left out
        ("earlier_oven", "i8"),  # in the previous schedule
        ("earlier_start", "i8"),
        ("rank", "i8"),  # in `LinkedPlan.ranked`
        ("load", "i8"),
        ("next", "i8"),  # job in that load
    ],
    align=True,
)

LOAD = np.dtype(
    [
        ("next", "i8"),  # in the oven's chain, or among the spare loads
        ("previous", "i8"),
        ("ready", "i8"),
        ("last_start", "i8"),  # its pin, or what the horizon allows
        ("seconds", "i8"),
        ("end", "i8"),
        ("cost", "f8"),
        ("slope", "f8"),  # the cost runs in a line for ends from `line_from` to `line_to`
        ("line_from", "i8"),
        ("line_to", "i8"),
        ("touched", "i8"),  # the last pass for which the move in hand has marked it
        ("oven", "i8"),
        ("room", "f8"),
        ("size", "f8"),
        ("first", "i8"),  # job
        ("count", "i8"),
        ("holds", "i8"),  # it waits for this moment, to start when it did in the previous schedule
    ],
    align=True,
)

# The scalars. Costs are weighted sums, whose weights make one term the aim and put those before it out of reach.
STATE = np.dtype(
    [
        ("cost", "f8"),
        ("least", "f8"),  # of the best plan
        ("least_end", "i8"),  # the best plan's last end, if that is the objective
        ("by_makespan", "?"),
        ("unsaved", "?"),  # the plan in hand is the best one
        ("moved_cost", "f8"),  # for each job away from its place in the previous schedule
        ("second_cost", "f8"),  # of oven time
        ("overrun_cost", "f8"),  # for each second by which an oven ends after `target`
        ("target", "i8"),
        ("skipped", "f8"),  # the change that the move in hand makes to the cost of jobs left out
        ("shift_count", "i8"),
        ("touched_count", "i8"),
        ("spare", "i8"),  # the first unused load
    ],
    align=True,
)

SHIFT = np.dtype([("job", "i8"), ("source", "i8")], align=True)

CLEAN, TO_KEEP, TO_PRICE = range(3)  # the marks in `touched`


class LinkedPlan(NamedTuple):
    jobs: Records
    loads: Records
    state: Records  # one record
    shifts: Records  # what the move in hand has done,
    touched: IntArray  # and to which loads
    ranked: IntArray  # the jobs, with likely companions near each other
    rng: Rng
    calendars: LoadCalendars


def new_linked_plan(arrays: OvenArrays, rng: Rng) -> LinkedPlan:
    count = len(arrays.names)
    jobs = np.zeros(count, dtype=JOB)
    for field, _ in JOB_FIELDS:
        jobs[field] = arrays.jobs[field]
    jobs["earlier_oven"], jobs["earlier_start"] = arrays.earlier["oven"], arrays.earlier["start"]
    dues = np.zeros(count) if arrays.by_makespan else np.minimum(arrays.jobs["due"], 1e9 * HOUR) + arrays.due_latest
    ranked = np.lexsort((jobs["release"], jobs["seconds"], dues, jobs["family"]))
    jobs["rank"][ranked] = np.arange(count)
    most_shifts = 4 * count + 16
    loads = np.zeros(1 + len(arrays.ovens) + count + most_shifts, dtype=LOAD)
    shifts, touched = np.zeros(most_shifts, dtype=SHIFT), np.zeros(2 * most_shifts, dtype=np.int64)
    return LinkedPlan(jobs, loads, np.zeros(1, dtype=STATE), shifts, touched, ranked, rng, arrays.calendars)


@inline
def head_of(oven: int) -> int:
    """The empty load before an oven's first. It ends when the frozen work does."""
    return oven + 1


@inline
def _touch(linked: LinkedPlan, number: int) -> None:
    state, load = linked.state[0], linked.loads[number]
    if load.touched == CLEAN:
        load.touched = TO_PRICE
        linked.touched[state.touched_count] = number
        state.touched_count += 1


@inline
def transfer(jobs: Records, loads: Records, number: int, destination: int) -> None:
    """Relink a job into another load. Its old load's size is added up afresh, so that rounding never builds up."""
    job = jobs[number]
    if job.load != LEFT_OUT:
        source = loads[job.load]
        source.size, source.count = 0.0, source.count - 1
        if source.first == number:
            source.first = job.next
        member = source.first
        while member != NONE:
            other = jobs[member]
            source.size += other.size
            if other.next == number:
                other.next = job.next
            member = other.next
    job.load = destination
    if destination != LEFT_OUT:
        load = loads[destination]
        job.next, load.first = load.first, number
        load.size, load.count = load.size + job.size, load.count + 1


@inline
def shift(linked: LinkedPlan, number: int, destination: int) -> None:
    """Put a job into another load, or leave it out."""
    state, job = linked.state[0], linked.jobs[number]
    note = linked.shifts[state.shift_count]
    note.job, note.source = number, job.load
    state.shift_count += 1
    for load, sign in ((job.load, -1.0), (destination, 1.0)):
        if load == LEFT_OUT:
            state.skipped += sign * job.skip_cost
        else:
            _touch(linked, load)
    transfer(linked.jobs, linked.loads, number, destination)


@inline
def open_load(linked: LinkedPlan, after: int) -> int:
    """Link in an empty load after another, and return its number."""
    state, loads = linked.state[0], linked.loads
    number: int = state.spare
    load, before = loads[number], loads[after]
    state.spare = load.next
    load.previous, load.next = after, before.next
    if before.next != NONE:
        loads[before.next].previous = number
    before.next = number
    load.oven, load.room, load.end = before.oven, before.room, before.end
    load.first, load.count, load.size, load.cost, load.holds, load.seconds = NONE, 0, 0.0, 0.0, 0, 0
    _touch(linked, number)
    return number


@inline
def end_move(linked: LinkedPlan) -> None:
    """Clear the marks of the move in hand, and unlink the loads that it has emptied."""
    state, loads = linked.state[0], linked.loads
    for number in linked.touched[: state.touched_count]:
        load = loads[number]
        load.touched = CLEAN
        if load.count == 0:
            loads[load.previous].next = load.next
            if load.next != NONE:
                loads[load.next].previous = load.previous
            load.next, state.spare = state.spare, number
    state.shift_count, state.touched_count, state.skipped = 0, 0, 0.0


@inline
def undo(linked: LinkedPlan) -> None:
    for index in range(linked.state[0].shift_count - 1, -1, -1):
        transfer(linked.jobs, linked.loads, linked.shifts[index].job, linked.shifts[index].source)
    end_move(linked)
