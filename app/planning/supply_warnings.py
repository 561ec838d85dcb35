"""What a caller should know about a week's people and material, though it can be planned."""

from collections.abc import Iterator

from plantsched.app.planning.faults import listing
from plantsched.app.planning.rules import AnyWeek


def overdue_receipts(week: AnyWeek, since: str | None = None) -> Iterator[str]:
    """`since` is what to call the week's start, if not by its time."""
    receipts = ((material, receipt) for material in week.problem.all_materials for receipt in material.receipts)
    if overdue := [f"{one.id} of {material.id}" for material, one in receipts if week.clock.seconds(one.at) < 0]:
        fact = f"these receipts are overdue, and count from {since or week.clock.text(0)}: {listing(overdue, most=12)}"
        yield f"{fact}; move each to its new date, or take it out if it is in the stock"


def supply_warnings(week: AnyWeek) -> Iterator[str]:
    problem, people = week.problem, week.attendance
    yield from overdue_receipts(week, since="the plan's start")
    setters = {name for names in people.setters.values() for name in names}
    if idle := [crew.id for crew in problem.all_crews if problem.machines and not (crew.runs or crew.id in setters)]:
        fact = f"these crews only do changeovers, and heating or cooling needs nobody: {listing(idle)}"
        yield f"{fact}; let them run, if they start the loads"
    if not people.has_runners:
        records = (
            *problem.machines,
            *problem.jobs,
            *(step for job in problem.jobs for step in getattr(job, "steps", ())),
        )
        if any("operators" in record.model_fields_set and record.operators not in (None, 1) for record in records):
            yield "operators has no effect, since no crew runs a machine; add run to what a crew does"
