"""Prices a loom's queue, run by run and never piece by piece. `timing` lays out the same times in Python."""

import math

import numpy as np

from app.planning.calendar import NEVER
from app.planning.limits import HORIZON
from app.search.hours import first_fit, run_through, stretch_at
from app.search.kernels import inline
from app.shops.weaving.mill import Mill, Table

# A `timing.Stint`, and what pricing notes about it: the loom's pieces up to its last, and when that one ends.
STINT = np.dtype(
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
def _strays(mill: Mill, order: int, loom: int, start: int) -> int:
    """0 if the previous schedule had the order just here, 2 if elsewhere on this loom, and else 3."""
    strays = 3
    for place in range(mill.orders[order].first_place, mill.orders[order].last_place):
        if mill.places[place].loom == loom:
            strays = min(strays, 0 if mill.places[place].start == start else 2)
    return strays


@inline
def price(mill: Mill, loom: int, queue: Table, length: int) -> tuple[float, int]:
    """The cost, infinite if a rule is broken, and a count that grows with each extra stint and each one moved."""
    state, hours = mill.looms[loom], mill.hours
    time, article, listed, room = state.free, state.article, state.listed, state.room
    cost, untidiness, upto = 0.0, 0, 0
    for position in range(length):
        stint = queue[position]
        order = mill.orders[stint.order]
        piece, left = mill.piece_seconds[order.speeds, loom], stint.pieces
        if piece == 0:
            return math.inf, 0
        if stint.fresh or article != order.article:
            room = 0
        while left:
            if room == 0:
                setup = mill.new_lot if article == order.article else mill.new_article[listed, order.listed]
                time = time + setup if state.always_open else run_through(hours, state.calendar, time, setup)[1]
                article, listed, room = order.article, order.listed, order.max_lot
                cost += setup
            start, pieces = max(time, order.release), min(left, room)
            first_end = start + piece
            if not state.always_open:
                if not order.pausable:
                    start = first_fit(hours, state.calendar, start, piece)
                start, first_end = run_through(hours, state.calendar, start, piece)
                closes = hours.closes[stretch_at(hours, state.calendar, first_end - 1)]
                pieces = min(pieces, 1 + (closes - first_end) // piece)
            if left == stint.pieces:
                if order.pinned and start != order.release:
                    return math.inf, 0
                untidiness += 1 + _strays(mill, stint.order, loom, start)
            time = first_end + (pieces - 1) * piece
            if time > HORIZON:
                cost += OVERRUN * (left - max(0, (HORIZON - first_end) // piece + 1))
                time, room = NEVER, 0
                break
            cost += pieces * piece + order.weight * late_seconds(first_end, piece, pieces, order.due)
            left -= pieces
            room -= pieces
        upto += stint.pieces
        stint.upto, stint.ends = upto, time
    return cost, untidiness
