"""Times planned runs again, for the outlook and for delivery promises."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence

from plantsched.app.planning.limits import HORIZON
from plantsched.app.planning.lot_runs import lot_of
from plantsched.app.planning.roster import Slot
from plantsched.app.planning.rules import job_ends
from plantsched.app.shops.retiming import Retimer
from plantsched.app.shops.weaving.schedule import WeavingOperation, WeavingWeek
from plantsched.app.shops.weaving.state import Records
from plantsched.app.shops.weaving.timing.backlog import Backlog
from plantsched.app.shops.weaving.timing.bookings import frozen_roster
from plantsched.app.shops.weaving.timing.runs import held_start


class WeavingRetimer(Retimer[WeavingOperation]):
    """Works each setup out from what the loom really holds, and finds a crew for it."""

    def __init__(self, week: WeavingWeek, work_seconds: Callable[[WeavingOperation], int]) -> None:
        super().__init__(week, work_seconds)
        backlog, self._records = week.derived(Backlog), week.derived(Records)
        self._held = {
            loom: (state.article, lot, state.room)
            for loom, state, lot in zip(backlog.looms, backlog.states, backlog.open_lots, strict=True)
        }
        self._left = Counter({job: backlog.pieces_of(job) for job in backlog.orders_of})
        self._ends = job_ends(week.frozen)
        # The setups that are timed, and in the second roster also those that are still to be, where the plan has them.
        self._timed, self._expected = frozen_roster(week), frozen_roster(week)
        self._planned = {
            (op.machine, op.setup): self._expected.book(op.machine, Slot(*op.setup, op.setup_crew))
            for op in week.earlier
            if op.setup and op.setup_crew in backlog.serving[op.machine]
        }

    def place(self, together: Sequence[WeavingOperation], earliest: int = 0) -> list[WeavingOperation]:
        (op,), week = together, self.week
        article, (held, lot, room) = self._records.article_of(op.job), self._held[op.machine]
        goes_on = (held, lot) == (article.id, op.whole_lot) and op.pieces <= room
        slot = self._slot(op, 0 if goes_on else week.problem.setup_hours.seconds(held, article.id))
        start, end = self.run(op, max(earliest, slot.end, self.not_before(op)), self.work_seconds(op))
        if end > HORIZON:
            return []
        if slot.end > slot.start:
            seconds = week.problem.setup_hours.seconds(held, article.id)
            latest = self._expected.latest(op.machine, start, seconds, slot.crew)
            slot = latest if self._expected.is_free(op.machine, latest) else slot
            self._timed.book(op.machine, self._expected.book(op.machine, slot))
        name = (
            f"{op.whole_lot[:190]}+" if op.whole_lot == lot and not goes_on else op.lot
        )  # its lot has filled up meanwhile
        self._held[op.machine] = article.id, lot_of(name), (room if goes_on else article.max_lot) - op.pieces
        self.free[op.machine], self._ends[op.job] = end, max(end, self._ends.get(op.job, end))
        self._left[op.job] -= op.pieces
        return [self.moved(op, (start, end), slot[:2]).model_copy(update={"setup_crew": slot.crew, "lot": name})]

    def not_before(self, op: WeavingOperation) -> int:
        """Under `max_early_hours` no run moves up, and the job's last one waits until it may end."""
        week, ready = self.week, super().not_before(op)
        if op.job not in week.end_from:
            return ready
        ready = ready if op.job in week.pin_start else max(ready, op.starts)
        if op.pieces < self._left[op.job] or self._ends.get(op.job, 0) >= week.end_from[op.job]:
            return ready
        calendar = week.calendar(op.machine)
        return max(ready, held_start(calendar, week.end_from[op.job], self.work_seconds(op), week.may_pause(op.job)))

    def _slot(self, op: WeavingOperation, seconds: int) -> Slot:
        """The plan has shared the crews out well, so a setup takes a member from a later one only if it is delayed."""
        machine, ready = op.machine, self.free[op.machine]
        planned = self._planned.pop((machine, op.setup), None) if op.setup else None
        if planned:
            self._expected.cancel(machine, planned)
        slot = self._expected.earliest(machine, ready, seconds)
        if seconds and (planned is None or slot.end > planned.end):
            sooner = self._timed.earliest(machine, max(ready, planned.start if planned else 0), seconds)
            slot = min(slot, sooner, key=lambda either: either.end)
        return slot


def new_runs(week: WeavingWeek, job: str, loom: int, pieces: int) -> Iterator[WeavingOperation]:
    """Untimed runs that weave some of a job's pieces on a loom, in lots of their own."""
    backlog = week.derived(Backlog)
    order, machine = backlog.orders[backlog.orders_of[job][0]], backlog.looms[loom]
    is_unbroken = order.pausable or backlog.calendars[loom].always_open
    for number, first in enumerate(range(0, pieces, order.article.max_lot), 1):
        in_lot, lot = min(order.article.max_lot, pieces - first), f"{machine[:80]}-{job[:80]}-{number}"
        for run in [in_lot] if is_unbroken else [1] * in_lot:
            yield WeavingOperation.at(0, 0, job=job, machine=machine, pieces=run, lot=lot)


def ways_to_make(week: WeavingWeek, job: str) -> Iterator[list[list[WeavingOperation]]]:
    """The job whole on each loom that can weave it, and shared by speed among its 2, 4, 8 and so on fastest looms."""
    backlog = week.derived(Backlog)
    seconds, pieces = backlog.orders[backlog.orders_of[job][0]].piece_seconds.tolist(), backlog.pieces_of(job)
    looms = sorted((loom for loom, own in enumerate(seconds) if own), key=seconds.__getitem__)
    for loom in looms:
        yield [[run] for run in new_runs(week, job, loom, pieces)]
    most = min(len(looms), pieces)
    for count in sorted({min(2**power, most) for power in range(1, most.bit_length() + 1)} - {1}):
        speed, left, way = sum(1 / seconds[loom] for loom in looms[:count]), pieces, []
        for loom in looms[:count]:
            share = min(left, round(left / seconds[loom] / speed))
            way += [[run] for run in new_runs(week, job, loom, share)]
            speed, left = speed - 1 / seconds[loom], left - share
        yield way
