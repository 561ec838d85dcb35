"""Times the jobs that have a pinned start, and refuses at submission whatever cannot be planned."""

from collections.abc import Iterator

import numpy as np

from plantsched.app.planning.clock import duration_text
from plantsched.app.planning.faults import Fault, listing
from plantsched.app.planning.limits import HORIZON, HORIZON_YEARS
from plantsched.app.shops.weaving.backlog import Backlog, LoomState, Order
from plantsched.app.shops.weaving.schedule import WeavingWeek
from plantsched.app.shops.weaving.timing import Stint, weave

Chain = tuple[tuple[Stint, LoomState], ...]  # a loom's pinned jobs in order, and the state that each leaves

_MOST_CHAINS = 16


class Pins:
    """Each loom's pinned jobs with the loom to themselves. Each may go on in the lot before it, or open its own."""

    def __init__(self, week: WeavingWeek) -> None:
        self._backlog = backlog = week.derived(Backlog)
        self.faults: list[tuple[str, Fault]] = []
        chains: list[list[Chain]] = [[()] for _ in backlog.looms]
        pinned = [(order.pin_start, at) for at, order in enumerate(backlog.orders) if order.pin_start is not None]
        for _, index in sorted(pinned):
            order = backlog.orders[index]
            if order.piece_seconds.any():
                loom = backlog.loom_index[week.pin_machine[order.job]]
                if longer := self._extended(loom, chains[loom], index):
                    chains[loom] = longer
                else:
                    self.faults.append((order.job, self._fault(loom, chains[loom][0], order)))
        self.chains = [choices[0] for choices in chains]

    def _extended(self, loom: int, chains: list[Chain], index: int) -> list[Chain]:
        found: dict[LoomState, Chain] = {}
        for chain in chains:
            for fresh in (False, True):
                stint = Stint(index, self._backlog.orders[index].pieces, fresh)
                state, _ = weave(self._backlog, loom, chain[-1][1] if chain else self._backlog.states[loom], stint)
                if state.free <= HORIZON and state not in found:
                    found[state] = (*chain, (stint, state))
        return [found[state] for state in sorted(found, key=lambda state: (state.free, -state.room))[:_MOST_CHAINS]]

    def _fault(self, loom: int, chain: Chain, order: Order) -> Fault:
        backlog, start = self._backlog, order.pin_start or 0
        week, name, calendar = backlog.week, backlog.looms[loom], backlog.calendars[loom]
        state, when = chain[-1][1] if chain else backlog.states[loom], week.clock.text
        before = [op.job for op in week.frozen if op.machine == name] + [
            backlog.orders[at.order].job for at, _ in chain
        ]
        goes_on = state.article == order.article.id and state.room
        setup = 0 if goes_on else week.problem.setup_hours.seconds(state.article, order.article.id)
        closed = calendar.closed(start, start + int(order.piece_seconds[loom]))
        if state.free > start:
            fact = f"job {before[-1]} has machine {name} until {when(state.free)}"
        elif calendar.finish(state.free, setup) > start:
            after = f"job {before[-1]}" if before and state.free else "the plan's start"
            fact = f"machine {name} has no room for its setup of {duration_text(setup)} after {after}"
        elif closed and not order.pausable:
            fact = f"it may not pause, and {name} closes {when(closed[0][0])}, within its first piece"
        else:
            fact = f"it would not end within the horizon of {HORIZON_YEARS} years"
        return Fault(("pin", "start"), f"job {order.job} is pinned to start {when(start)}, but {fact}; move a pin")


def faults(week: WeavingWeek) -> Iterator[tuple[str, Fault]]:
    backlog = week.derived(Backlog)
    found = [(order.job, _never_unbroken(backlog, order)) for order in backlog.orders if not order.piece_seconds.any()]
    yield from found or _beyond_the_horizon(backlog)
    yield from week.derived(Pins).faults


def _never_unbroken(backlog: Backlog, order: Order) -> Fault:
    pin = backlog.week.job[order.job].pin
    seconds = backlog.piece_seconds(order.article, pin.machine if pin else None, pausable=True)
    able = np.flatnonzero(seconds)
    longest = max(backlog.calendars[loom].longest() for loom in able)
    looms = listing((backlog.looms[loom] for loom in able), last="or")
    fact = f"job {order.job} may not pause and a piece takes {duration_text(int(seconds[able].min()))} or more"
    limit = f"but {looms} is open {duration_text(longest)} at most"
    return Fault(("pausable",), f"{fact}, {limit}; let it pause, or lengthen a shift")


def _beyond_the_horizon(backlog: Backlog) -> Iterator[tuple[str, Fault]]:
    """Jobs that their looms could not weave even alone, or else all the jobs together."""
    least, found = {}, False
    for index, order in enumerate(backlog.orders):
        able, left = np.flatnonzero(order.piece_seconds), order.pieces
        least[order.job] = order.pieces * int(order.piece_seconds[able].min())
        for loom in able if order.pin_start is None else ():
            left -= _most_pieces(backlog, int(loom), index, left)
            if not left:
                break
        if left and order.pin_start is None:
            found, looms = True, listing(backlog.looms[loom] for loom in able)
            fact = f"job {order.job} has {order.pieces:,} pieces to weave, but {looms} can finish only"
            limit = f"{order.pieces - left:,} within the horizon of {HORIZON_YEARS} years"
            yield order.job, Fault(("pieces",), f"{fact} {limit}; check pieces and hours_per_piece, or open more time")
    open_time = sum(calendar.open_between(0, HORIZON) for calendar in backlog.calendars)
    if not found and sum(least.values()) > open_time:
        largest = max(least, key=least.__getitem__)
        fact = f"the open jobs need {duration_text(sum(least.values()))} of weaving"
        limit = f"but the looms are open {duration_text(open_time)} within the horizon of {HORIZON_YEARS} years"
        yield largest, Fault(("pieces",), f"{fact}, {limit}; check the largest, job {largest}, or put some on hold")


def _most_pieces(backlog: Backlog, loom: int, order: int, wanted: int) -> int:
    state, runs = weave(backlog, loom, backlog.states[loom], Stint(order, wanted))
    if state.free <= HORIZON:
        return wanted
    piece = int(backlog.orders[order].piece_seconds[loom])
    return sum(min(run.pieces, backlog.calendars[loom].open_between(run.start, HORIZON) // piece) for run in runs)
