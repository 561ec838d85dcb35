"""What differs between two schedules. They need not share a start."""

from datetime import datetime

from pydantic import Field

from plantsched.app.planning.clock import to_hours
from plantsched.app.planning.output import Output
from plantsched.app.planning.rules import by_job
from plantsched.app.planning.schedule import JobRow, Operation, Schedule


class Change(Output):
    before: float
    after: float
    change: float


class MovedJob(Output):
    job: str
    machines_before: list[str]
    machines_after: list[str]
    start_before: str
    start_after: str
    end_before: str
    end_after: str
    shift_hours: float = Field(description="How much later it ends.")


class Comparison(Output):
    """A schedule (`after`) against another (`before`)."""

    objective: Change | None = Field(description="Null if the two have different objectives.")
    kpis: dict[str, Change]
    end_before: str = Field(description="When the last job ends. Unlike the makespan, it does not depend on the start.")
    end_after: str
    moved: list[MovedJob]
    newly_late: list[str] = Field(description="Late now, and on time before.")
    rescued: list[str] = Field(description="On time now, and late before.")
    added: list[str]
    removed: list[str]


def compare(after: Schedule, before: Schedule) -> Comparison:
    rows, old_rows = {row.id: row for row in after.jobs}, {row.id: row for row in before.jobs}
    work, old_work = by_job(after.operations), by_job(before.operations)
    both = [job for job in rows if job in old_rows]
    kpis, old_kpis = after.kpis.model_dump(), before.kpis.model_dump()
    same_objective = after.objective.name == before.objective.name
    return Comparison(
        objective=_change(before.objective.value, after.objective.value) if same_objective else None,
        kpis={
            name: _change(old_kpis[name], value)
            for name, value in kpis.items()
            if isinstance(value, int | float) and isinstance(old_kpis.get(name), int | float)
        },
        end_before=_end(before),
        end_after=_end(after),
        moved=[
            _moved(old_rows[job], rows[job], old_work[job], work[job])
            for job in both
            if _places(work[job]) != _places(old_work[job])
        ],
        newly_late=[job for job in both if rows[job].late_hours and not old_rows[job].late_hours],
        rescued=[job for job in both if old_rows[job].late_hours and not rows[job].late_hours],
        added=[job for job in rows if job not in old_rows],
        removed=[job for job in old_rows if job not in rows],
    )


def _change(before: float, after: float) -> Change:
    return Change(before=before, after=after, change=round(after - before, 6))


def _instant(moment: str) -> float:
    return datetime.fromisoformat(moment).timestamp()


def _end(schedule: Schedule) -> str:
    return max((row.end for row in schedule.jobs), key=_instant, default=schedule.start)


def _places(operations: list[Operation]) -> set[tuple[tuple[str, ...], float, float]]:
    return {(op.machines, _instant(op.start), _instant(op.end)) for op in operations}


def _moved(old: JobRow, new: JobRow, old_work: list[Operation], work: list[Operation]) -> MovedJob:
    return MovedJob(
        job=new.id,
        machines_before=list(dict.fromkeys(machine for op in old_work for machine in op.machines)),
        machines_after=list(dict.fromkeys(machine for op in work for machine in op.machines)),
        start_before=old.start,
        start_after=new.start,
        end_before=old.end,
        end_after=new.end,
        shift_hours=to_hours(_instant(new.end) - _instant(old.end)),
    )
