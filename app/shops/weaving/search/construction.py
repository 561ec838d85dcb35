"""First plans by list scheduling, a job at a time: by today's practice, by deadlines, or after an earlier plan."""

from collections import deque
from collections.abc import Iterable, Sequence

import numpy as np

from plantsched.app.planning.calendar import NEVER
from plantsched.app.planning.clock import from_hours
from plantsched.app.planning.limits import HORIZON
from plantsched.app.shops.weaving.schedule import WeavingOperation, WeavingWeek
from plantsched.app.shops.weaving.timing.backlog import Backlog, LoomState
from plantsched.app.shops.weaving.timing.pins import Pins
from plantsched.app.shops.weaving.timing.runs import Queues, Subjob, weave

_MOST_LOOMS_TRIED = 48  # for a job with a deadline, the least busy first; more take long in a large mill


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
        if not self._ends_by(looms[0], subjobs, HORIZON):
            looms = able[np.argsort(self._busy[able], kind="stable")].tolist()
        self.add(next((loom for loom in looms if self._ends_by(loom, subjobs, HORIZON)), looms[0]), subjobs)

    def spread(self, order: int, deadline: int) -> None:
        """Give an order whole to a loom that meets its deadline, or else as much as each can take to several."""
        able, left = np.flatnonzero(self._backlog.orders[order].piece_seconds), self._backlog.orders[order].pieces
        looms = able[np.argsort(self._busy[able], kind="stable")[:_MOST_LOOMS_TRIED]].tolist()
        whole = next((loom for loom in looms if self._ends_by(loom, [Subjob(order, left)], deadline)), None)
        for loom in looms if whole is None else [whole]:
            fits, too_many = (0, left + 1) if whole is None else (left, left + 1)
            while fits + 1 < too_many:
                pieces = (fits + too_many) // 2
                in_time = self._ends_by(loom, [Subjob(order, pieces)], deadline)
                fits, too_many = (pieces, too_many) if in_time else (fits, pieces)
            if fits:
                self.add(loom, [Subjob(order, fits)])
                left -= fits
        if left:
            self.add_to_least_busy([Subjob(order, left)])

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

    def _ends_by(self, loom: int, subjobs: Sequence[Subjob], limit: int) -> bool:
        return self._after(loom, self.states[loom], subjobs).free <= limit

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
        change = 0 if orders[subjobs[0].order].is_tail else self._change
        through = self._backlog.calendars[loom].finish(int(self._busy[loom]), change + weaving)
        self._busy[loom] = max(through, *(orders[subjob.order].end_from for subjob in subjobs))


def _by_urgency(backlog: Backlog) -> list[list[int]]:
    """The orders of each job that has no pinned start, by due date and widest first."""

    def urgency(own: list[int]) -> tuple[int, float]:
        order = backlog.orders[own[0]]
        return NEVER if order.due is None else order.due, -order.article.width_cm

    return sorted((own for own in backlog.orders_of.values() if backlog.orders[own[0]].pin_start is None), key=urgency)


def by_rule(week: WeavingWeek) -> Queues:
    """Section 6.1 of the paper: whole jobs, each to the least busy loom that fits."""
    return by_batches(week, _by_urgency(week.derived(Backlog)))


def by_deadlines(week: WeavingWeek, go_first: bool) -> Queues:
    """As the planner's rule, but jobs are split to meet their deadlines. Those that have one may all `go_first`."""
    backlog, builder = week.derived(Backlog), _QueueBuilder(week)

    def urgency(own: list[int]) -> int:
        order = backlog.orders[own[0]]
        dates = [order.deadline] if go_first else [order.deadline, order.due]
        return min((date for date in dates if date is not None), default=NEVER)

    for own in sorted(_by_urgency(backlog), key=urgency):
        if (deadline := backlog.orders[own[0]].deadline) is None:
            builder.add_to_least_busy([Subjob(index, backlog.orders[index].pieces) for index in own])
        else:
            for index in own:
                builder.spread(index, min(deadline, HORIZON))
    return builder.finish()


def constructions(week: WeavingWeek) -> Iterable[Queues]:
    """The planner's rule and, for a caller that reads on, the rules that heed deadlines."""
    yield week.derived(by_rule)
    if week.deadline:
        yield by_deadlines(week, go_first=False)
        yield by_deadlines(week, go_first=True)


def batches(backlog: Backlog) -> list[list[int]]:
    """The orders of one article and due date that can take the same looms, most urgent first."""
    found: dict[tuple[int, int | None], list[int]] = {}
    for own in _by_urgency(backlog):
        order = backlog.orders[own[0]]
        found.setdefault((id(order.piece_seconds), order.due), []).extend(own)
    return [sorted(batch, key=lambda index: backlog.orders[index].end_from) for batch in found.values()]


def by_batches(week: WeavingWeek, groups: Iterable[list[int]]) -> Queues:
    """Give each group of orders in turn, whole, to the least busy loom that fits."""
    backlog, builder = week.derived(Backlog), _QueueBuilder(week)
    for group in groups:
        builder.add_to_least_busy([Subjob(index, backlog.orders[index].pieces) for index in group])
    return builder.finish()


def as_before(week: WeavingWeek, earlier: Sequence[WeavingOperation]) -> Queues:
    """Keep as much of an earlier schedule as today's rules allow, and add other pieces by the planner's rule.

    Each setup is delayed by as long as it waited, so that the crews take the setups in the order that they had.
    """
    backlog, builder, jobs = week.derived(Backlog), _QueueBuilder(week), _by_urgency(week.derived(Backlog))
    left, lots = {index: backlog.orders[index].pieces for own in jobs for index in own}, list(backlog.open_lots)
    last_run = {op.job: op for op in sorted(earlier, key=lambda op: op.end_hours)}
    crews = {crew.id: number for number, crew in enumerate(week.problem.crews, 1)}
    before: list[WeavingOperation | None] = [None] * len(lots)
    for op in sorted(earlier, key=lambda op: op.start_hours):
        own, loom = backlog.orders_of.get(op.job, [-1]), backlog.loom_index[op.machine]
        if own[0] in left and backlog.orders[own[0]].piece_seconds[loom]:
            builder.pass_pins(loom, op.starts)
            state, last, tail = builder.states[loom], before[loom], own[1:] if op is last_run[op.job] else []
            subjobs = [Subjob(own[0], min(op.pieces - len(tail), left[own[0]])), *(Subjob(index, 1) for index in tail)]
            if subjobs := [subjob for subjob in subjobs if subjob.pieces]:
                could_go_on = state.room > 0 and state.article == backlog.orders[own[0]].article.id
                subjobs[0] = subjobs[0]._replace(fresh=could_go_on and op.whole_lot != lots[loom])
                if op.setup and backlog.serving[op.machine]:
                    waited = max(0, op.setup[0] - max(last.ends if last else 0, backlog.states[loom].free))
                    fresh = subjobs[0].fresh or bool(
                        last and last.job == op.job
                    )  # or it would merge, and lose its delay
                    subjobs[0] = subjobs[0]._replace(fresh=fresh, crew=crews.get(op.setup_crew or "", 0), delay=waited)
                builder.add(loom, subjobs)
                for subjob in subjobs:
                    left[subjob.order] -= subjob.pieces
        lots[loom], before[loom] = op.whole_lot, op
    for own in jobs:
        if subjobs := [Subjob(index, left[index]) for index in own if left[index]]:
            builder.add_to_least_busy(subjobs)
    return builder.finish()
