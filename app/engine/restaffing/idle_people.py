"""People for whom begun work goes on waiting, although the work that was to have them has slipped."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

from plantsched.app.engine.carried import Previous, shifted_staffing
from plantsched.app.engine.work_to_come import retimed
from plantsched.app.planning.calendar import NEVER, Stretch, subtract
from plantsched.app.planning.rules import AnyWeek
from plantsched.app.planning.schedule import Operation, Staffed, TaskKey


def with_idle_people(week: AnyWeek, previous: Previous | None) -> Previous | None:
    """The previous plan with its `idle_people`, if reading the week again with those would be of use.

    Whether work that is not frozen has slipped shows only once it is timed in the new `week`.
    """
    if previous is None or previous.idle_people or not week.attendance.has_runners:
        return None
    waits = [wait for op in week.frozen if op.begun and op.ends > 0 for wait in _waits_ahead(week, op)]
    if not waits:
        return None
    elapsed = week.clock.epoch - previous.week.clock.epoch
    rows = ((op, _within(shifted_staffing(op, elapsed), waits)) for op in previous.schedule.operations)
    planned = [(op, own) for op, own in rows if own and op.job in week.job]
    if not planned or any(_has_a_pinned_start(week, op) for op, _ in planned if op.starts >= elapsed):
        return None  # a run that goes on is not paused again, so it would take the pinned work's people
    timed = defaultdict[TaskKey, list[Operation]](list)
    for op in (*week.frozen, *retimed(week)):
        timed[op.key].append(op)
    idle = [
        Staffed.at(*span, crew=row.crew, operators=row.operators)
        for old, own in planned
        if _may_have_slipped(timed[old.key], old.ends - elapsed)
        for row in own
        for span in subtract([row.span], [stretch for op in timed[old.key] for stretch in week.stretches(op)])
    ]
    return replace(previous, idle_people=idle) if idle else None


def _waits_ahead(week: AnyWeek, op: Operation) -> Iterator[Stretch]:
    """When a run stands still, while its machine is open and enough people are in."""
    if op.machines and op.staffing:
        yield from subtract(week.working_time_of(op).segments(max(0, op.opens), op.ends), _taken_by(op))


def _taken_by(op: Operation) -> list[Stretch]:
    return [*([op.setup] if op.setup else []), *op.stretches]


def _within(rows: list[Staffed], spans: list[Stretch]) -> list[Staffed]:
    parts = ((row, part) for row in rows for part in subtract([row.span], subtract([row.span], spans)))
    return [Staffed.at(*part, crew=row.crew, operators=row.operators) for row, part in parts]


def _has_a_pinned_start(week: AnyWeek, op: Operation) -> bool:
    pin = week.job[op.job].pin_of(op.part)
    return pin is not None and pin.start is not None


def _may_have_slipped(work: list[Operation], planned_end: int) -> bool:
    """Work that could move up may well stay where it is, unless it is frozen."""
    return any(op.frozen for op in work) or max((op.ends for op in work), default=NEVER) > planned_end
