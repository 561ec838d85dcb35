"""A first plan by dispatching rules, which calls no compiled code and so can be served while that is compiled."""

from plantsched.app.planning.limits import HORIZON
from plantsched.app.shops.paint.schedule import PaintOperation, PaintWeek
from plantsched.app.shops.paint.search.construction import by_deadline, by_due_date, by_urgency, latest_ends
from plantsched.app.shops.paint.timing.arrays import PaintArrays
from plantsched.app.shops.paint.timing.backlog import Backlog, OpenCoat


def first_plan(week: PaintWeek) -> list[PaintOperation] | None:
    """The operations that are not frozen, or None if no rule keeps every hard date and pin."""
    if not week.job or not (backlog := week.derived(Backlog)).coats:
        return []
    arrays = PaintArrays(backlog, backlog.dates)
    orders = [by_due_date(arrays), by_urgency(arrays, latest_ends(arrays)), by_deadline(arrays)]
    sequences = [[arrays.coats[number - 1] for number in order[1:-1].tolist()] for order in orders]
    ends = [_earliest_ends(backlog, coats) for coats in sequences]
    for limits in (backlog.dates, backlog.deadlines) if week.problem.allow_late else (backlog.dates,):
        for coats, own in zip(sequences, ends, strict=True):
            if own is not None and all(own[job] <= limit for job, limit in limits.items()):
                return _just_in_time(backlog, coats, {job: max(date, own[job]) for job, date in backlog.dates.items()})
    return None


def _earliest_ends(backlog: Backlog, coats: list[OpenCoat]) -> dict[str, int] | None:
    """When each job ends if the coats start as early as they can, or None if that misses a pin or the horizon."""
    ends, dry, color, free = dict[str, int](), dict[str, int](), backlog.color, backlog.free
    for coat in coats:
        start = backlog.first_start(coat, color, free, dry.get(coat.job, 0))
        color, free = coat.color, start + coat.seconds
        if free > HORIZON or (coat.pinned and start != coat.ready):
            return None
        ends[coat.job], dry[coat.job] = free, free + coat.drying
    return ends


def _just_in_time(backlog: Backlog, coats: list[OpenCoat], dates: dict[str, int]) -> list[PaintOperation]:
    """The latest starts of coats that can meet these dates in this order."""
    calendar, operations, next_start = backlog.calendar, [], dict[str, int]()
    free, color = HORIZON, coats[-1].color
    for coat in reversed(coats):
        needed = next_start[coat.job] - coat.drying if coat.job in next_start else dates[coat.job]
        end = min(needed, calendar.latest_start(free, backlog.change_seconds * (coat.color != color)))
        while (start := calendar.latest_start(end, coat.seconds)) != calendar.first_fit(start, coat.seconds):
            end = calendar.segments(start, end)[-1][0]  # the last stretch is too short for it
        next_start[coat.job] = free = coat.ready if coat.pinned else start
        color = coat.color
        operations.append(backlog.operation(coat, free))
    return operations
