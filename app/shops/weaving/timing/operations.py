"""Lays the looms' queues out in time, as runs and lots. `decoder` prices the same timing, compiled."""

import heapq
from collections.abc import Callable, Iterator, Sequence
from itertools import count

from plantsched.app.planning.limits import HORIZON
from plantsched.app.planning.roster import Slot
from plantsched.app.planning.schedule import setup_fields
from plantsched.app.shops.weaving.schedule import WeavingOperation
from plantsched.app.shops.weaving.timing.backlog import Backlog
from plantsched.app.shops.weaving.timing.bookings import frozen_roster
from plantsched.app.shops.weaving.timing.justifying import justified
from plantsched.app.shops.weaving.timing.runs import Queues, TimedRun, weave

Slots = Sequence[Sequence[Slot]]  # by loom: the setups that take a crew, in order


def to_operations(backlog: Backlog, queues: Queues, slots: Slots | None = None) -> list[WeavingOperation] | None:
    """The queues' runs as operations with named lots, or None if they miss a pin or do not fit into the horizon.

    Without `slots`, the crews take the looms in the order in which they come free.
    """
    roster = frozen_roster(backlog.week)
    given = [iter(own) for own in slots or ()]

    def set_up(loom: int, ready: int, seconds: int) -> Slot:
        machine = backlog.looms[loom]
        is_given = given and seconds and backlog.serving[machine]
        return roster.book(machine, next(given[loom]) if is_given else roster.earliest(machine, ready, seconds))

    if (timed := _timed(backlog, queues, set_up)) is None:
        return None
    found, names = [], _LotNames(backlog)
    for loom, runs in enumerate(timed):
        machine, lot = backlog.looms[loom], backlog.open_lots[loom]
        fresh_names = names.on(machine)
        for order, start, end, pieces, setup in justified(backlog, roster, loom, runs):
            lot = lot if setup is None else next(fresh_names)
            # The checker finds a place for a setup that takes no crew.
            crewed = setup_fields(setup[:2]) | {"setup_crew": setup.crew} if setup and setup.crew else {}
            job = backlog.orders[order].job
            found.append(WeavingOperation.at(start, end, job=job, machine=machine, pieces=pieces, lot=lot, **crewed))
    return found


def _timed(backlog: Backlog, queues: Queues, set_up: Callable[[int, int, int], Slot]) -> list[list[TimedRun]] | None:
    """A subjob at a time, on the loom that is free first. Looms that have a pin to meet go ahead of the others."""
    timed: list[list[TimedRun]] = [[] for _ in queues]
    last_pin = [
        max((at for at, subjob in enumerate(queue) if backlog.orders[subjob.order].pin_start is not None), default=-1)
        for queue in queues
    ]
    states = list(backlog.states)
    waiting = sorted((last_pin[loom] < 0, states[loom].free, loom, 0) for loom, queue in enumerate(queues) if queue)
    while waiting:
        _, _, loom, at = heapq.heappop(waiting)
        queue, order = queues[loom], queues[loom][at].order
        goes_on, has_more = at > 0 and queue[at - 1].order == order, at + 1 < len(queue)
        is_last = not has_more or queue[at + 1].order != order
        states[loom], runs = weave(backlog, loom, states[loom], queue[at], goes_on, is_last, set_up)
        if states[loom].free > HORIZON:
            return None
        timed[loom] += runs
        if has_more:
            heapq.heappush(waiting, (last_pin[loom] <= at, states[loom].free, loom, at + 1))
    return timed


class _LotNames:
    """`L7-3` is the third lot on loom L7. A replan counts on from the lots that it inherits."""

    def __init__(self, backlog: Backlog) -> None:
        self._last: dict[str, int] = {}
        for lot in (*(op.whole_lot for op in backlog.week.frozen), *filter(None, backlog.open_lots)):
            prefix, _, number = lot.rpartition("-")
            if number.isdecimal():
                self._last[prefix] = max(self._last.get(prefix, 0), int(number))

    def on(self, loom: str) -> Iterator[str]:
        prefix = loom[:180]  # leaves room for the number within an id's length
        return (f"{prefix}-{number}" for number in count(self._last.get(prefix, 0) + 1))
