"""Refuses at submission the jobs that fit no loom or no horizon, and the pins that cannot all hold."""

from collections.abc import Iterator

import numpy as np

from plantsched.app.planning.clock import duration_text
from plantsched.app.planning.faults import Fault, listing
from plantsched.app.planning.limits import HORIZON, HORIZON_YEARS
from plantsched.app.shops.weaving.schedule import WeavingWeek
from plantsched.app.shops.weaving.timing.backlog import Backlog, Order
from plantsched.app.shops.weaving.timing.pins import Pins
from plantsched.app.shops.weaving.timing.runs import Subjob, weave


def week_faults(week: WeavingWeek) -> Iterator[tuple[str, Fault]]:
    backlog = week.derived(Backlog)
    found = [(order.job, _never_unbroken(backlog, order)) for order in backlog.orders if not order.piece_seconds.any()]
    found += [(order.job, _held_too_long(backlog, order)) for order in backlog.orders if order.end_from > HORIZON]
    yield from found or _beyond_the_horizon(backlog)
    yield from week.derived(Pins).faults


def _never_unbroken(backlog: Backlog, order: Order) -> Fault:
    """The fault of a job that may not pause, though none of its looms is ever open for a whole piece."""
    pin = backlog.week.job[order.job].pin
    seconds = backlog.piece_seconds(order.article, pin.machine if pin else None, pausable=True)
    able = np.flatnonzero(seconds)
    longest = max(backlog.calendars[loom].longest() for loom in able)
    looms = listing((backlog.looms[loom] for loom in able), last="or")
    fact = f"job {order.job} may not pause and a piece takes {duration_text(int(seconds[able].min()))} or more"
    limit = f"but {looms} is open {duration_text(longest)} at most"
    return Fault(("pausable",), f"{fact}, {limit}; let it pause, or lengthen a shift")


def _held_too_long(backlog: Backlog, order: Order) -> Fault:
    fact = f"max_early_hours lets job {order.job} end only from {backlog.week.clock.text(order.end_from)}"
    return Fault(
        ("due",), f"{fact}, beyond the horizon of {HORIZON_YEARS} years; give its real date, or put it on hold"
    )


def _beyond_the_horizon(backlog: Backlog) -> Iterator[tuple[str, Fault]]:
    """Find the jobs that their looms could not weave even alone, or else blame all the jobs together."""
    least, found = {}, False
    for job, (index, *_) in backlog.orders_of.items():
        order, pieces = backlog.orders[index], backlog.pieces_of(job)
        able, left = np.flatnonzero(order.piece_seconds), pieces
        least[job] = pieces * int(order.piece_seconds[able].min())
        for loom in able if order.pin_start is None else ():
            left -= _most_pieces(backlog, int(loom), index, left)
            if not left:
                break
        if left and order.pin_start is None:
            found, looms = True, listing(backlog.looms[loom] for loom in able)
            fact = f"job {job} has {pieces:,} pieces to weave, but {looms} can finish only"
            limit = f"{pieces - left:,} within the horizon of {HORIZON_YEARS} years"
            yield job, Fault(("pieces",), f"{fact} {limit}; check pieces and hours_per_piece, or open more time")
    open_time = sum(calendar.open_between(0, HORIZON) for calendar in backlog.calendars)
    if not found and sum(least.values()) > open_time:
        largest = max(least, key=least.__getitem__)
        fact = f"the open jobs need {duration_text(sum(least.values()))} of weaving"
        limit = f"but the looms are open {duration_text(open_time)} within the horizon of {HORIZON_YEARS} years"
        yield largest, Fault(("pieces",), f"{fact}, {limit}; check the largest, job {largest}, or put some on hold")


def _most_pieces(backlog: Backlog, loom: int, order: int, wanted: int) -> int:
    """How many of the wanted pieces a loom could weave within the horizon."""
    state, runs = weave(backlog, loom, backlog.states[loom], Subjob(order, wanted))
    if state.free <= HORIZON:
        return wanted
    piece = int(backlog.orders[order].piece_seconds[loom])
    return sum(min(run.pieces, backlog.calendars[loom].open_between(run.start, HORIZON) // piece) for run in runs)
