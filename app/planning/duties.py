"""What each crew does in a schedule, and who runs each piece of work."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from plantsched.app.planning.schedule import Operation, Schedule, Span, StaffingRow, step_of


@dataclass
class Duty:
    """A stretch for which a crew runs a machine. With no `operators` it only starts work, which may be a whole load."""

    row: StaffingRow
    work: list[Operation]
    takes_over_from: list[str]
    hands_over_to: list[str]

    @property
    def jobs(self) -> list[str]:
        return list(dict.fromkeys(op.job for op in self.work))

    @property
    def details(self) -> list[str]:
        lines = [_share_text(self.row.operators)]
        lines += [f"takes over from {' and '.join(self.takes_over_from)}"] * bool(self.takes_over_from)
        lines += [f"hands over to {' and '.join(self.hands_over_to)}"] * bool(self.hands_over_to)
        return [line for line in lines if line]


def _share_text(operators: float) -> str:
    if operators == 1:
        return ""
    if operators == 0:
        return "only starts it, and it then runs alone"
    return f"takes {operators:.0%} of one person's time" if operators < 1 else f"takes {operators:g} people"


class Duties:
    def __init__(self, schedule: Schedule) -> None:
        self._work: dict[object, list[Operation]] = defaultdict(list)
        self._rows: dict[object, list[StaffingRow]] = defaultdict(list)
        for op in schedule.operations if schedule.staffing else ():
            self._work[_names(op)].append(op)
        for row in schedule.staffing:
            self._rows[row.machine, row.job, row.step].append(row)
        self._schedule = schedule

    def __iter__(self) -> Iterator[Duty]:
        """In order of their start."""
        together: dict[object, Duty] = {}
        for row in self._schedule.staffing:
            key = row.machine, row.job, row.step
            work = [op for op in self._work[key] if _lies_in(row, op)]
            if duty := together.get((row.crew, row.machine, row.span, row.operators)):
                duty.work += work
            elif work:
                others = [other for other in self._rows[key] if other.crew != row.crew and _lies_in(other, work[0])]
                before = _crews([other for other in others if other.ends == row.starts])
                after = _crews([other for other in others if other.starts == row.ends])
                together[row.crew, row.machine, row.span, row.operators] = Duty(row, work, before, after)
        return iter(together.values())

    def people_of(self, op: Operation) -> list[str]:
        """A remark on who runs or starts this work, if it needs anybody."""
        rows = [row for row in self._rows.get(_names(op), ()) if _lies_in(row, op)]
        verb = "run" if any(row.operators for row in rows) else "started"
        return [f"{verb} by {', '.join(_crews(rows))}"] if rows else []


def _names(op: Operation) -> tuple[str, str, str | None]:
    """As a staffing row has them. Its times tell the lots of a step apart."""
    return op.machine, op.job, step_of(op.key)


def _lies_in(row: StaffingRow, span: Span) -> bool:
    return span.starts <= row.starts < max(span.ends, span.starts + 1)


def _crews(rows: Sequence[StaffingRow]) -> list[str]:
    return list(dict.fromkeys(row.crew for row in rows))
