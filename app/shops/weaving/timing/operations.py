"""Lays the looms' queues out in time, as runs and lots. `decoder` prices the same timing, compiled."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from itertools import count
from typing import NamedTuple

from plantsched.app.planning.calendar import NEVER
from plantsched.app.planning.limits import HORIZON
from plantsched.app.shops.weaving.schedule import WeavingOperation
from plantsched.app.shops.weaving.timing.backlog import Backlog, LoomState


class Subjob(NamedTuple):
    """Pieces of one order that follow each other on a loom, in as many lots as it takes."""

    order: int
    pieces: int
    fresh: bool = False  # it opens a lot even if the one on the loom has room, which can pay while the loom waits


Queues = Sequence[Sequence[Subjob]]


class TimedRun(NamedTuple):
    """Pieces of one subjob that are woven in one lot, with nothing but closed time between them."""

    start: int
    end: int
    pieces: int
    opens_lot: bool


def weave(
    backlog: Backlog, loom: int, state: LoomState, subjob: Subjob, goes_on: bool = False
) -> tuple[LoomState, list[TimedRun]]:
    """Each run as early as can be. The loom is NEVER free again if a pin is missed or the horizon passed.

    A subjob that `goes_on` follows one of the same order, which has met the pin.
    """
    order, calendar, setups = backlog.orders[subjob.order], backlog.calendars[loom], backlog.week.problem.setup_hours
    (time, article, room), left, piece = state, subjob.pieces, int(order.piece_seconds[loom])
    if subjob.fresh or article != order.article.id:
        room = 0
    runs: list[TimedRun] = []
    while left:
        if opens_lot := not room:
            time = calendar.finish(time, setups.seconds(article, order.article.id))
            article, room = order.article.id, order.article.max_lot
        time = max(time, order.release, order.pin_start or 0)
        start = calendar.next_open(time) if order.pausable else calendar.first_fit(time, piece)
        if start >= NEVER or not (runs or goes_on or order.pin_start in (None, start)):
            return LoomState(NEVER, article, 0), runs
        pieces = min(left, room)
        if not order.pausable:
            pieces = min(pieces, (calendar.closes[bisect_right(calendar.closes, start)] - start) // piece)
        time = calendar.finish(start, pieces * piece)
        runs.append(TimedRun(start, time, pieces, opens_lot))
        left, room = left - pieces, room - pieces
    return LoomState(time, article, room), runs


def to_operations(backlog: Backlog, queues: Queues) -> list[WeavingOperation] | None:
    """The queues' runs as operations with named lots, or None if they do not fit into the horizon."""
    found, names = [], _LotNames(backlog)
    for loom, queue in enumerate(queues):
        machine, state, lot = backlog.looms[loom], backlog.states[loom], backlog.open_lots[loom]
        fresh_names = names.on(machine)
        for at, subjob in enumerate(queue):
            state, runs = weave(backlog, loom, state, subjob, at > 0 and queue[at - 1].order == subjob.order)
            if state.free > HORIZON:
                return None
            for start, end, pieces, opens_lot in runs:
                lot = next(fresh_names) if opens_lot else lot
                job = backlog.orders[subjob.order].job
                found.append(WeavingOperation.at(start, end, job=job, machine=machine, pieces=pieces, lot=lot))
    return found


class _LotNames:
    """`L7-3` is the third lot on loom L7. A replan counts on from the lots that it inherits."""

    def __init__(self, backlog: Backlog) -> None:
        self._last: dict[str, int] = {}
        for lot in (*(op.lot for op in backlog.week.frozen), *filter(None, backlog.open_lots)):
            prefix, _, number = lot.rpartition("-")
            if number.isdecimal():
                self._last[prefix] = max(self._last.get(prefix, 0), int(number))

    def on(self, loom: str) -> Iterator[str]:
        prefix = loom[:180]  # leaves room for the number within an id's length
        return (f"{prefix}-{number}" for number in count(self._last.get(prefix, 0) + 1))
