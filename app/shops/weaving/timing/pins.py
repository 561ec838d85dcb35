"""Times the jobs that have a pinned start, by a beam search over which of them open a lot of their own."""

from plantsched.app.planning.clock import duration_text
from plantsched.app.planning.faults import Fault, listing
from plantsched.app.planning.limits import HORIZON, HORIZON_YEARS
from plantsched.app.shops.weaving.schedule import WeavingWeek
from plantsched.app.shops.weaving.timing.backlog import Backlog, LoomState, Order
from plantsched.app.shops.weaving.timing.runs import Subjob, weave

PinSequence = tuple[tuple[Subjob, LoomState], ...]  # a loom's pinned jobs in order, and the state that each leaves

_MOST_SEQUENCES = 16  # kept for a loom. Each pin can double them; with fewer, pins that could hold may be refused


class Pins:
    """Each loom's pinned jobs as they run with the loom to themselves, and the faults of those that cannot."""

    def __init__(self, week: WeavingWeek) -> None:
        self._backlog = backlog = week.derived(Backlog)
        self.faults: list[tuple[str, Fault]] = []
        sequences: list[list[PinSequence]] = [[()] for _ in backlog.looms]
        pinned = [(order.pin_start, at) for at, order in enumerate(backlog.orders) if order.pin_start is not None]
        for _, index in sorted(pinned):
            order = backlog.orders[index]
            if order.piece_seconds.any():
                loom = backlog.loom_index[week.pin_machine[order.job]]
                if longer := self._extended(loom, sequences[loom], index):
                    sequences[loom] = longer
                else:
                    self.faults.append((order.job, self._fault(loom, sequences[loom][0], order)))
        self.sequences = [choices[0] for choices in sequences]

    def _extended(self, loom: int, sequences: list[PinSequence], index: int) -> list[PinSequence]:
        """The ways to add the order `index` to these sequences, those that end soonest first."""
        found: dict[LoomState, PinSequence] = {}
        for sequence in sequences:
            for fresh in (False, True):
                subjob = Subjob(index, self._backlog.orders[index].pieces, fresh)
                state, _ = weave(
                    self._backlog, loom, sequence[-1][1] if sequence else self._backlog.states[loom], subjob
                )
                if state.free <= HORIZON and state not in found:
                    found[state] = (*sequence, (subjob, state))
        return [found[state] for state in sorted(found, key=lambda state: (state.free, -state.room))[:_MOST_SEQUENCES]]

    def _fault(self, loom: int, sequence: PinSequence, order: Order) -> Fault:
        backlog, start = self._backlog, order.pin_start or 0
        week, name, calendar = backlog.week, backlog.looms[loom], backlog.calendars[loom]
        state, when = sequence[-1][1] if sequence else backlog.states[loom], week.clock.text
        before = [op.job for op in week.frozen if op.machine == name] + [
            backlog.orders[at.order].job for at, _ in sequence
        ]
        goes_on = state.article == order.article.id and state.room
        setup = 0 if goes_on else week.problem.setup_hours.seconds(state.article, order.article.id)
        closed = calendar.closed(start, start + int(order.piece_seconds[loom]))
        if state.free > start:
            fact = f"job {before[-1]} has machine {name} until {when(state.free)}"
        elif calendar.finish(state.free, setup) <= start < backlog.set_up(loom, state.free, setup).end:
            crews = listing(backlog.serving[name], last="or")
            fact = f"crew {crews} is not in for long enough before then to do its setup of {duration_text(setup)}"
        elif calendar.finish(state.free, setup) > start:
            after = f"job {before[-1]}" if before and state.free else "the plan's start"
            fact = f"machine {name} has no room for its setup of {duration_text(setup)} after {after}"
        elif closed and not order.pausable:
            fact = f"it may not pause, and {name} closes {when(closed[0][0])}, within its first piece"
        elif order.pieces == 1 and order.end_from:
            fact = f"max_early_hours lets it end only from {when(order.end_from)}"
        else:
            fact = f"it would not end within the horizon of {HORIZON_YEARS} years"
        return Fault(("pin", "start"), f"job {order.job} is pinned to start {when(start)}, but {fact}; move a pin")
