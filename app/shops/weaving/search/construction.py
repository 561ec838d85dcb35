"""First plans by list scheduling, one job at a time: by today's practice in the mill, or after an earlier schedule."""

from collections import deque
from collections.abc import Iterable, Sequence

import numpy as np

from plantsched.app.planning.calendar import NEVER
from plantsched.app.planning.clock import from_hours
from plantsched.app.planning.limits import HORIZON
from plantsched.app.shops.weaving.schedule import WeavingOperation, WeavingWeek
from plantsched.app.shops.weaving.timing.backlog import Backlog, LoomState, Order
from plantsched.app.shops.weaving.timing.operations import Queues, Subjob, weave
from plantsched.app.shops.weaving.timing.pins import Pins


class _QueueBuilder:
    """Queues that grow at their end. Work goes before a pinned job if it fits there, and else after it."""

    def __init__(self, week: WeavingWeek) -> None:
        self._backlog = backlog = week.derived(Backlog)
        self._queues: list[list[Subjob]] = [[] for _ in backlog.looms]
        self._pins = [deque(sequence) for sequence in week.derived(Pins).sequences]
        self.states = list(backlog.states)
        self._change = from_hours(week.problem.setup_hours.new_article)
        # A planner's estimate of when each loom is through: its jobs' weaving, and a change of article for each.
        self._busy = np.array([state.free for state in self.states], dtype=np.int64)

    def add(self, loom: int, subjobs: Sequence[Subjob]) -> None:
        while self._pins[loom] and not self._pins_hold(loom, self._after(loom, self.states[loom], subjobs)):
            self._append(loom, [self._pins[loom].popleft()[0]])
        self._append(loom, subjobs)

    def add_to_least_busy(self, subjobs: Sequence[Subjob]) -> None:
        able = np.flatnonzero(self._backlog.orders[subjobs[0].order].piece_seconds)
        looms = [int(able[self._busy[able].argmin()])]
        if not self._ends_in_time(looms[0], subjobs):
            looms = able[np.argsort(self._busy[able], kind="stable")].tolist()
        self.add(next((loom for loom in looms if self._ends_in_time(loom, subjobs)), looms[0]), subjobs)

    def pass_pins(self, loom: int, until: int) -> None:
        """Queue a loom's pinned jobs that start by `until`."""
        pins = self._pins[loom]
        while pins and (self._backlog.orders[pins[0][0].order].pin_start or 0) <= until:
            self._append(loom, [pins.popleft()[0]])

    def finish(self) -> Queues:
        for loom in range(len(self._queues)):
            self.pass_pins(loom, NEVER)
        return self._queues

    def _after(self, loom: int, state: LoomState, subjobs: Iterable[Subjob]) -> LoomState:
        for subjob in subjobs:
            state, _ = weave(self._backlog, loom, state, subjob)
        return state

    def _ends_in_time(self, loom: int, subjobs: Sequence[Subjob]) -> bool:
        return self._after(loom, self.states[loom], subjobs).free <= HORIZON

    def _pins_hold(self, loom: int, state: LoomState) -> bool:
        for subjob, undisturbed in self._pins[loom]:
            state = self._after(loom, state, [subjob])
            if state == undisturbed or state.free > HORIZON:
                break
        return state.free <= HORIZON

    def _append(self, loom: int, subjobs: Sequence[Subjob]) -> None:
        self._queues[loom] += subjobs
        self.states[loom] = self._after(loom, self.states[loom], subjobs)
        orders = self._backlog.orders
        weaving = sum(subjob.pieces * int(orders[subjob.order].piece_seconds[loom]) for subjob in subjobs)
        self._busy[loom] = self._backlog.calendars[loom].finish(int(self._busy[loom]), self._change + weaving)


def _by_urgency(backlog: Backlog) -> list[int]:
    """The orders that have no pinned start, by due date and widest first."""

    def urgency(order: Order) -> tuple[int, float]:
        return NEVER if order.due is None else order.due, -order.article.width_cm

    free = (index for index, order in enumerate(backlog.orders) if order.pin_start is None)
    return sorted(free, key=lambda index: urgency(backlog.orders[index]))


def by_rule(week: WeavingWeek) -> Queues:
    """Section 6.1 of the paper: whole jobs, each to the least busy loom that fits."""
    backlog = week.derived(Backlog)
    return by_batches(week, [[index] for index in _by_urgency(backlog)])


def batches(backlog: Backlog) -> list[list[int]]:
    """The orders of one article and due date that can take the same looms, most urgent first."""
    found: dict[tuple[int, int | None], list[int]] = {}
    for index in _by_urgency(backlog):
        order = backlog.orders[index]
        found.setdefault((id(order.piece_seconds), order.due), []).append(index)
    return list(found.values())


def by_batches(week: WeavingWeek, groups: Iterable[list[int]]) -> Queues:
    """Give each group of orders in turn, whole, to the least busy loom that fits."""
    backlog, builder = week.derived(Backlog), _QueueBuilder(week)
    for group in groups:
        builder.add_to_least_busy([Subjob(index, backlog.orders[index].pieces) for index in group])
    return builder.finish()


def as_before(week: WeavingWeek, earlier: Sequence[WeavingOperation]) -> Queues:
    """Keep as much of an earlier schedule as today's rules allow, and add other pieces by the planner's rule."""
    backlog, builder = week.derived(Backlog), _QueueBuilder(week)
    left, lots = {index: backlog.orders[index].pieces for index in _by_urgency(backlog)}, list(backlog.open_lots)
    for op in sorted(earlier, key=lambda op: op.start_hours):
        index, loom = backlog.order_index.get(op.job, -1), backlog.loom_index[op.machine]
        if left.get(index) and backlog.orders[index].piece_seconds[loom]:
            builder.pass_pins(loom, op.starts)
            state, pieces = builder.states[loom], min(op.pieces, left[index])
            could_go_on = state.room > 0 and state.article == backlog.orders[index].article.id
            builder.add(loom, [Subjob(index, pieces, could_go_on and op.lot != lots[loom])])
            left[index] -= pieces
        lots[loom] = op.lot
    for index, pieces in left.items():
        if pieces:
            builder.add_to_least_busy([Subjob(index, pieces)])
    return builder.finish()
