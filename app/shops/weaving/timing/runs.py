"""Times one subjob on one loom, as runs."""

from bisect import bisect_right
from collections.abc import Callable, Sequence
from typing import NamedTuple

from plantsched.app.planning.calendar import NEVER, Calendar
from plantsched.app.planning.roster import Slot
from plantsched.app.shops.weaving.timing.backlog import Backlog, LoomState


class Subjob(NamedTuple):
    """Pieces of one order that follow each other on a loom, in as many lots as it takes."""

    order: int
    pieces: int
    fresh: bool = False  # it opens a lot even if the one on the loom has room, which can pay while the loom waits
    crew: int = 0  # for its setups, counted from 1; 0 is whichever ends them first
    delay: int = 0  # its loom calls for a crew so many seconds after it comes free
    rank: int = 0  # among looms that wait for a crew, it counts as due so many seconds later


Queues = Sequence[Sequence[Subjob]]


class TimedRun(NamedTuple):
    """Pieces of one subjob that are woven in one lot, with nothing but closed time between them."""

    order: int
    start: int
    end: int
    pieces: int
    setup: Slot | None  # if it opens a lot


def held_start(calendar: Calendar, end_from: int, seconds: int, pausable: bool) -> int:
    """From when work may start that must not end before `end_from`."""
    return calendar.latest_start(calendar.next_open(end_from - 1) + 1, seconds) if pausable else end_from - seconds


def weave(
    backlog: Backlog,
    loom: int,
    state: LoomState,
    subjob: Subjob,
    goes_on: bool = False,
    is_last: bool = True,
    set_up: Callable[[int, int, int], Slot] | None = None,
) -> tuple[LoomState, list[TimedRun]]:
    """Each run as early as can be. The loom is NEVER free again if a pin is missed or the horizon passed.

    A subjob that `goes_on` follows one of the same order, which has met the pin, and one that `is_last` has none after
    it. `set_up` stands in for the backlog's own.
    """
    order, calendar, setups = backlog.orders[subjob.order], backlog.calendars[loom], backlog.week.problem.setup_hours
    (time, article, room), left, piece = state, subjob.pieces, int(order.piece_seconds[loom])
    if subjob.fresh or article != order.article.id:
        room = 0
    runs: list[TimedRun] = []
    while left:
        setup = None if room else (set_up or backlog.set_up)(loom, time, setups.seconds(article, order.article.id))
        if setup:
            time, article, room = setup.end, order.article.id, order.article.max_lot
        time, pieces = max(time, order.release, order.pin_start or 0), min(left, room)
        if order.end_from and is_last and left > 1:
            pieces = min(pieces, left - 1)
        elif order.end_from and is_last:
            time = max(time, held_start(calendar, order.end_from, piece, order.pausable))
        start = calendar.next_open(time) if order.pausable else calendar.first_fit(time, piece)
        if start >= NEVER or not (runs or goes_on or order.pin_start in (None, start)):
            return LoomState(NEVER, article, 0), runs
        if not order.pausable:
            pieces = min(pieces, (calendar.closes[bisect_right(calendar.closes, start)] - start) // piece)
        time = calendar.finish(start, pieces * piece)
        if time < order.end_from and is_last and pieces == left:  # the loom is never open again from then on
            return LoomState(NEVER, article, 0), runs
        runs.append(TimedRun(subjob.order, start, time, pieces, setup))
        left, room = left - pieces, room - pieces
    return LoomState(time, article, room), runs
