"""A schedule, as the floor and the checks read it."""

from collections import defaultdict
from dataclasses import dataclass, replace

from benchmarks.simulated_floor.opening_hours import HOUR, Span, moment_of
from benchmarks.simulated_floor.orders import ONLY_STEP, Document


@dataclass(frozen=True)
class Operation:
    job: str
    name: str  # of its step, coat, lot or load
    load: str | None
    machine: str | None
    units: float  # in a kind that shares an order's units out
    segments: tuple[Span, ...]
    start: int
    end: int
    setup: Span | None
    is_reported: bool
    is_joined: bool = False  # it is several of the schedule's operations, and others may come between them

    @property
    def begins(self) -> int:
        return self.setup[0] if self.setup else self.start

    def hours_between(self, start: int, end: int) -> float:
        return sum(max(0, min(end, until) - max(start, since)) for since, until in self.segments) / HOUR


class Plan:
    def __init__(self, schedule: Document, part_field: str | None) -> None:
        self.start = moment_of(schedule["start"])
        self.rows: dict[str, Document] = {row["id"]: row for row in schedule["jobs"]}
        operations = (self._read(operation, part_field) for operation in schedule["operations"])
        self.as_scheduled = sorted(operations, key=lambda operation: operation.start)
        self.operations = self._joined(self.as_scheduled)
        self._of_job: dict[str, list[Operation]] = defaultdict(list)
        for operation in self.operations:
            self._of_job[operation.job].append(operation)

    def of(self, job: str, name: str | None = None) -> list[Operation]:
        return [operation for operation in self._of_job[job] if name in (None, operation.name)]

    def to_come(self, job: str, name: str | None = None) -> list[Operation]:
        return [operation for operation in self.of(job, name) if operation.end > self.start]

    def _joined(self, operations: list[Operation]) -> list[Operation]:
        """A job's castings in one load, or its runs in one lot, are scanned as one."""
        joined: dict[object, Operation] = {}
        for one in operations:
            key = (one.job, one.name, one.machine, one.is_reported, one.end > self.start)
            if first := joined.get(key):
                segments = tuple(dict.fromkeys(first.segments + one.segments))
                one = replace(first, units=first.units + one.units, segments=segments, end=one.end, is_joined=True)
            joined[key] = one
        return list(joined.values())

    def _read(self, operation: Document, part_field: str | None) -> Operation:
        setup = None
        if operation["setup_start_hours"] is not None:
            since, until = (self.start + round(HOUR * operation[f"setup_{end}_hours"]) for end in ("start", "end"))
            setup = since, until
        return Operation(
            job=operation["job"],
            name=name_of(operation, part_field) if part_field else ONLY_STEP,
            load=operation.get("batch"),
            machine=operation["machine"],
            units=operation.get("pieces") or operation.get("quantity") or 1,
            segments=tuple((moment_of(one["start"]), moment_of(one["end"])) for one in operation["segments"]),
            start=moment_of(operation["start"]),
            end=moment_of(operation["end"]),
            setup=setup,
            is_reported=operation["reported"],
        )


def name_of(operation: Document, part_field: str) -> str:
    """What a report calls an operation."""
    run = operation.get("run", 1)
    return f"{operation[part_field]} ({run})" if run > 1 else str(operation[part_field])
