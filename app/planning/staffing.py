"""Who works where, as a schedule lists it."""

from collections.abc import Iterator, Sequence
from typing import Any

from plantsched.app.planning.rules import AnyWeek
from plantsched.app.planning.schedule import Operation, StaffingRow, step_of


def staffing_rows(week: AnyWeek, operations: Sequence[Operation]) -> list[StaffingRow]:
    """In order of their start. The units of one order in a load have one row."""
    if not week.attendance.has_runners:
        return []
    once = {(op.key, op.machine, op.starts): op for op in operations if op.machines}
    return sorted((row for op in once.values() for row in _rows(week, op)), key=lambda row: row.start_hours)


def _rows(week: AnyWeek, op: Operation) -> Iterator[StaffingRow]:
    place: dict[str, Any] = {"machine": op.machine, "job": op.job, "step": step_of(op.key)}
    for row in op.staffing:
        yield StaffingRow.on(week.clock, *row.span, crew=row.crew, operators=row.operators, **place)
    if not op.started and week.attention(op.job, op.part, op.machine) == 0:
        people = week.attendance
        if crew := next((crew for crew in people.runners[op.machine] if people.present(crew, op.starts)), None):
            yield StaffingRow.on(week.clock, op.starts, op.starts, crew=crew, operators=0, **place)
