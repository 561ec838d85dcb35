"""The running work of orders that a plan leaves out.

A search sees it as downtime of its machines, people and tools. Charts, lists and reasons show it as work.
"""

from typing import Any

from plantsched.app.planning.rules import AnyWeek
from plantsched.app.planning.schedule import Operation
from plantsched.app.planning.week import Week

GOES_ON = "it goes on, though its order is left out of the plan"


def busy_with(job: str) -> str:
    """The reason of downtime that stands for a job's work."""
    return f"job {job}"[:200]


def going_on(week: AnyWeek) -> list[Operation]:
    left_out = week.inherited.left_out if week.inherited else None
    return [op for op in left_out.work if op.ends > 0] if left_out else []


def jobs_by_reason(week: AnyWeek) -> dict[str | None, str]:
    """The orders that are going on, by the reason of the downtime that stands for them."""
    return {busy_with(op.job): op.job for op in going_on(week)}


def with_real_downtime(week: AnyWeek) -> AnyWeek:
    """The week without the downtime of machines and crews that stands for this work. Nothing is to be planned in it."""
    if not (busy := jobs_by_reason(week)):
        return week

    def freed(owner: Any) -> Any:
        stops = [stop for stop in owner.downtime if not (stop.reported and stop.reason in busy)]
        return owner.model_copy(update={"downtime": stops})

    lists = {name: list(map(freed, own)) for name in ("machines", "crews") if (own := getattr(week.given, name, None))}
    return Week(week.given.model_copy(update=lists), week.inherited)
