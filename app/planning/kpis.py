"""The figures by which any schedule is judged."""

from collections.abc import Sequence
from typing import Any

from plantsched.app.planning.calendar import length, subtract
from plantsched.app.planning.clock import to_hours
from plantsched.app.planning.rules import AnyWeek, by_machine, job_ends
from plantsched.app.planning.schedule import Operation, Setup


def shared_kpis(week: AnyWeek, operations: Sequence[Operation], setups: Sequence[Setup]) -> dict[str, Any]:
    ends = job_ends(operations)
    lateness = [week.lateness(job, end) for job, end in ends.items()]
    last = max([0, *ends.values()])
    work = by_machine(operations)
    return {
        "late_jobs": sum(late > 0 for late in lateness),
        "late_hours": to_hours(sum(lateness)),
        "makespan_hours": to_hours(last),
        "setup_hours": to_hours(sum(60 * task.minutes for setup in setups for task in setup.tasks)),
        "utilization": {machine: _utilization(week, machine, work.get(machine, []), last) for machine in week.machine},
    }


def _utilization(week: AnyWeek, machine: str, operations: Sequence[Operation], last: int) -> float:
    available = week.working_time(machine).segments(0, last)
    idle = subtract(available, {stretch for op in operations for stretch in week.stretches(op)})
    return round(1 - length(idle) / length(available), 4) if available else 0.0
