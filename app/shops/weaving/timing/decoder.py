"""Prices a loom's queue as a semi-active schedule: every setup and piece starts as early as the queue allows.

The pieces of a run end at even steps, so their lateness is an arithmetic series and no piece is timed by itself. A
queue is indexed by position, and costs are in seconds. `operations` lays out the same times in Python.
"""

import math

import numpy as np

from plantsched.app.planning.calendar import NEVER
from plantsched.app.planning.limits import HORIZON
from plantsched.app.search.hours import OpenHours, first_fit, run_through, stretch_at
from plantsched.app.search.kernels import inline
from plantsched.app.shops.weaving.timing.arrays import Table, WeavingArrays

# An `operations.Subjob`, and what pricing notes about it: the loom's pieces up to its last, and when that one ends.
SUBJOB = np.dtype(
    [("order", np.int32), ("pieces", np.int32), ("fresh", np.int32), ("upto", np.int64), ("ends", np.int64)]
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
def _across_pauses(
    hours: OpenHours, calendar: int, first_end: int, piece: int, pieces: int, due: int
) -> tuple[int, float]:
    """When the last of some pieces ends, and their lateness: one series for each open stretch."""
    stretch, end, late = stretch_at(hours, calendar, first_end - 1), first_end, 0.0
    while True:
        while end > hours.closes[stretch]:
            end += hours.opens[stretch + 1] - hours.closes[stretch]
            stretch += 1
        room = hours.closes[stretch] - end
        here = 1 if room < piece else min(pieces, 1 + int(room / piece))
        late += late_seconds(end, piece, here, due)
        end, pieces = end + here * piece, pieces - here
        if pieces == 0:
            return end - piece, late


@inline
def _displacement(arrays: WeavingArrays, order: int, loom: int, start: int) -> int:
    """0 if the previous schedule had the order just here, 2 if elsewhere on this loom, and else 3."""
    displacement = 3
    for place in range(arrays.orders[order].first_place, arrays.orders[order].last_place):
        if arrays.places[place].loom == loom:
            displacement = min(displacement, 0 if arrays.places[place].start == start else 2)
    return displacement


@inline
def price(arrays: WeavingArrays, loom: int, queue: Table, length: int) -> tuple[float, int]:
    """A queue's cost, infinite if it breaks a rule, and a tie-breaker that counts its subjobs and moved ones."""
    state, hours = arrays.looms[loom], arrays.hours
    time, article, listed, room = state.free, state.article, state.listed, state.room
    cost, tie_break, upto = 0.0, 0, 0
    for position in range(length):
        subjob = queue[position]
        order = arrays.orders[subjob.order]
        piece, left = arrays.piece_seconds[order.speeds, loom], subjob.pieces
        if piece == 0:
            return math.inf, 0
        if subjob.fresh or article != order.article:
            room = 0
        while left:
            if room == 0:
                setup = arrays.new_lot if article == order.article else arrays.new_article[listed, order.listed]
                time = time + setup if state.always_open else run_through(hours, state.calendar, time, setup)[1]
                article, listed, room = order.article, order.listed, order.max_lot
                cost += setup
            start, pieces = max(time, order.release), min(left, room)
            if order.pausable and not state.always_open:
                start, first_end = run_through(hours, state.calendar, start, piece)
                time, late = _across_pauses(hours, state.calendar, first_end, piece, pieces, order.due)
            else:
                if not state.always_open:
                    start = first_fit(hours, state.calendar, start, piece)
                    pieces = min(pieces, (hours.closes[stretch_at(hours, state.calendar, start)] - start) // piece)
                time, late = start + pieces * piece, late_seconds(start + piece, piece, pieces, order.due)
            if left == subjob.pieces:
                if order.pinned and start != order.release:
                    return math.inf, 0
                tie_break += 1 + _displacement(arrays, subjob.order, loom, start)
            if time > HORIZON:
                cost += OVERRUN * (left - min(pieces - 1, max(0, (HORIZON - start) // piece)))
                time, room = NEVER, 0
                break
            cost += pieces * piece + order.weight * late
            left -= pieces
            room -= pieces
        upto += subjob.pieces
        subjob.upto, subjob.ends = upto, time
    return cost, tie_break
