"""Prices a loom's queue as a semi-active schedule: every setup and piece starts as early as the queue allows.

The pieces of a run end at even steps, so their lateness is an arithmetic series and no piece is timed by itself. Under
a calendar a run's end is looked up by its open time, and the series is corrected for each pause. A queue is
indexed by position, and costs are in seconds. `runs` lays out the same times in Python.
"""

import math
from typing import Any

import numpy as np

from plantsched.app.planning.calendar import NEVER
from plantsched.app.planning.limits import HORIZON
from plantsched.app.search.hours import OpenHours, first_fit, next_open, run_back, stretch_at, worked_by
from plantsched.app.search.kernels import inline, step, unsigned
from plantsched.app.shops.weaving.timing.arrays import WORK_SLOT_BITS, Table, WeavingArrays

SUBJOB = np.dtype(
    [
        *(("order", np.int32), ("pieces", np.int32), ("fresh", np.int16)),
        *(("crew", np.int16), ("delay", np.int32), ("rank", np.int32)),
        ("upto", np.int32),  # noted by pricing: the loom's pieces up to its last
        ("ends", np.int64),  # and when that one ends
    ]
)

# How far a queue has been woven, and its price so far.
PROGRESS = np.dtype(
    [
        ("cost", np.float64),  # infinite if it breaks a rule that no search should pass through
        (
            "missed",
            np.int64,
        ),  # the seconds by which pieces miss their deadlines, and jobs their pins for want of a crew
        ("ties", np.int64),  # counts its subjobs, those that have moved, and their wishes about crews
        ("setups", np.int64),  # in seconds
        *((name, np.int64) for name in ("time", "article", "listed", "room", "position")),
        ("left", np.int64),  # of the pieces at `position`; 0 if that subjob has not begun
    ]
)

OVERRUN = 1e30  # the cost of each piece beyond the horizon; finite, so that a search can work its way back


@inline
def late_seconds(first_end: int, piece: int, pieces: int, due: int) -> float:
    """The lateness of pieces that end at even steps, as an arithmetic series."""
    last_end = first_end + (pieces - 1) * piece
    if last_end <= due:
        return 0.0
    on_time = 0 if first_end > due else int((due - first_end) / piece) + 1
    return (pieces - on_time) * (0.5 * (first_end + on_time * piece + last_end) - due)


@inline
def work_through(arrays: WeavingArrays, calendar: int, time: int, work: int) -> tuple[int, int, int]:
    """The start and end of `work` seconds that may pause, from `time` on, and the stretch in which they end."""
    hours = arrays.hours
    stretch = stretch_at(hours, calendar, time)
    start = max(time, hours.opens[stretch])
    if start + work <= hours.closes[stretch]:
        return start, start + work, stretch
    worked = hours.worked[stretch] + start - hours.opens[stretch] + work
    stretch = arrays.first_by_work[calendar, min(worked >> WORK_SLOT_BITS, arrays.first_by_work.shape[1] - 1)]
    while worked - hours.worked[stretch] > hours.closes[stretch] - hours.opens[stretch]:
        stretch += 1
    return start, hours.opens[stretch] + worked - hours.worked[stretch], stretch


@inline
def _late_across_pauses(
    hours: OpenHours, calendar: int, stretch: int, end: int, piece: int, pieces: int, due: int
) -> float:
    """The lateness of pieces whose last ends at `end`: as if unbroken, less each pause for those done before it."""
    if end <= due:
        return 0.0
    worked = hours.worked[stretch] + end - hours.opens[stretch]
    late = min(pieces, math.ceil((worked - worked_by(hours, calendar, due)) / piece))
    seconds, first = late * (end - due - 0.5 * (late - 1) * piece), worked - (late - 1) * piece
    while hours.worked[unsigned(stretch)] >= first:
        before = 1 + int((hours.worked[unsigned(stretch)] - first) / piece)
        seconds -= before * (hours.opens[unsigned(stretch)] - hours.closes[unsigned(stretch - 1)])
        stretch -= 1
    return float(seconds)


@inline
def setup_end(arrays: WeavingArrays, loom: int, time: int, seconds: int) -> int:
    """When a setup ends at the earliest within its crews' hours, if they have nothing else to do."""
    state = arrays.looms[loom]
    if seconds == 0 or (state.always_open and not state.served):
        return time + seconds
    end = 4 * NEVER
    for service in range(state.first_service, state.last_service):
        end = min(end, work_through(arrays, arrays.services[service].calendar, time, seconds)[1])
    return end


@step
def held_start(hours: OpenHours, calendar: int, end_from: int, piece: int, pausable: bool) -> int:
    """From when a piece may start that must not end before `end_from`."""
    if not pausable:
        return end_from - piece
    opens = next_open(hours, calendar, end_from - 1)
    return NEVER if opens >= NEVER else run_back(hours, calendar, opens + 1, piece)


@inline
def _displacement(arrays: WeavingArrays, order: int, loom: int, start: int) -> int:
    """0 if the previous schedule had the order just here, 2 if elsewhere on this loom, and else 3."""
    displacement = 3
    for place in range(arrays.orders[order].first_place, arrays.orders[order].last_place):
        if arrays.places[place].loom == loom:
            displacement = min(displacement, 0 if arrays.places[place].start == start else 2)
    return displacement


@inline
def restart(arrays: WeavingArrays, loom: int, progress: Any) -> None:
    state = arrays.looms[loom]
    progress.time, progress.article, progress.listed, progress.room = (
        state.free,
        state.article,
        state.listed,
        state.room,
    )
    progress.cost = 0.0
    progress.missed = progress.ties = progress.setups = progress.position = progress.left = 0


@inline
def weave_on(
    arrays: WeavingArrays, loom: int, queue: Table, length: int, progress: Any, stops: bool, spare: float
) -> int:
    """Price the rest of a queue, and return 0. The cost is infinite if setups and lateness cost more than `spare`.

    If it `stops` for crews, it returns at the next setup with the seconds of that. The caller then moves the time on.
    """
    state, hours, waits_for = arrays.looms[loom], arrays.hours, 0
    time, article, listed, room = progress.time, progress.article, progress.listed, progress.room
    position, left, cost, ties = progress.position, progress.left, progress.cost, progress.ties
    while position < length:
        subjob = queue[position]
        order = arrays.orders[subjob.order]
        piece = arrays.piece_seconds[order.speeds, loom]
        if piece == 0 or spare < 0:
            cost = math.inf
            break
        if left == 0:
            left, room = subjob.pieces, 0 if subjob.fresh or article != order.article else room
        if room == 0:
            setup = arrays.new_lot if article == order.article else arrays.new_article[listed, order.listed]
            article, listed, room = order.article, order.listed, order.max_lot
            cost, spare = cost + setup, spare - setup
            progress.setups += setup
            if stops and setup:
                waits_for = setup
                break
            time = setup_end(arrays, loom, time, setup)

        start, pieces = max(time, order.release), min(left, room)
        if order.end_from and (position + 1 == length or queue[position + 1].order != subjob.order):
            if left > 1:
                pieces = min(pieces, left - 1)
            else:
                start = max(start, held_start(hours, state.calendar, order.end_from, piece, order.pausable))
        if order.pausable and not state.always_open:
            start, time, stretch = work_through(arrays, state.calendar, start, pieces * piece)
            late = order.weight * _late_across_pauses(hours, state.calendar, stretch, time, piece, pieces, order.due)
        else:
            if not state.always_open:
                start = first_fit(hours, state.calendar, start, piece)
                pieces = min(pieces, (hours.closes[stretch_at(hours, state.calendar, start)] - start) // piece)
            time, late = start + pieces * piece, order.weight * late_seconds(start + piece, piece, pieces, order.due)

        if left == subjob.pieces:
            if order.pinned and start != order.release and not (position and queue[position - 1].order == subjob.order):
                if not stops:
                    cost = math.inf
                    break
                progress.missed += order.strictness * (min(start, HORIZON) - order.release)
            if not (order.is_tail and position and queue[position - 1].order == subjob.order - 1):
                ties += 1 + _displacement(arrays, subjob.order, loom, start)
            if stops:
                ties += (subjob.crew != 0) + (subjob.delay != 0) + (subjob.rank != 0)
        if time > HORIZON:
            cost += OVERRUN * (left - min(pieces - 1, max(0, (HORIZON - start) // piece)))
            time, room, left = NEVER, 0, 0
        else:
            cost, spare = cost + pieces * piece + late, spare - late
            left, room = left - pieces, room - pieces
            if time > order.deadline:
                missed = late_seconds(time - (pieces - 1) * piece, piece, pieces, order.deadline)
                progress.missed += order.strictness * int(missed)
        if left == 0:
            subjob.upto, subjob.ends = subjob.pieces + (queue[position - 1].upto if position else 0), time
            position += 1
    cost = math.inf if spare < 0 else cost
    progress.time, progress.article, progress.listed, progress.room = time, article, listed, room
    progress.position, progress.left, progress.cost, progress.ties = position, left, cost, ties
    return waits_for
