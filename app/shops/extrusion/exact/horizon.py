"""How far ahead the exact model has to look for none of the best plans to be lost."""

from plantsched.app.planning.calendar import Calendar
from plantsched.app.planning.clock import HOUR
from plantsched.app.planning.limits import HORIZON
from plantsched.app.shops.extrusion.bound.remaining import Remaining


def horizon(remaining: Remaining) -> int:
    """A time by which some best plan is over.

    Shift any plan left, keeping its orders on machines, dies and crews. After the last fixed moment, each changeover
    and each run then waits for a chain of others, and no chain holds one of them twice.
    """
    week = remaining.week
    longest: dict[tuple[Calendar, bool], int] = {}
    for name, choices in remaining.choices.items():
        for choice in choices:
            kind = choice.calendar, week.may_pause(name)
            longest[kind] = max(longest.get(kind, 0), choice.seconds)
    changeover = 2 * max(
        max(*queue.first, int(queue.after.max(initial=0, where=queue.after < HORIZON)))
        for queue in remaining.queues.values()
    )  # twice: on the line, and on the co-extruder
    earlier = [*week.frozen, *(week.inherited.earlier if week.inherited else ())]
    time = max([*(op.ends for op in earlier), *(way.end for ways in remaining.choices.values() for way in ways)])
    terms = remaining.terms
    changing = {
        terms.changeover_calendar(crew, choice.machine, choice.co_machine)
        for choices in remaining.choices.values()
        for choice in choices
        for crew in terms.serving[choice.machine] or [None]
    }
    for _ in range(len(remaining.jobs) * (2 if terms.crew_size else 1)):
        ready = max(terms.move_seconds.values()) + max(calendar.finish(time, changeover) for calendar in changing)
        time = max(
            calendar.finish(ready, seconds) if may_pause else calendar.first_fit(ready, seconds) + seconds
            for (calendar, may_pause), seconds in longest.items()
        )
        if time >= HORIZON:
            return HORIZON
    return time


def deadlines(remaining: Remaining, cut_off: float, last: int) -> dict[str, int]:
    """When each job ends at the latest, in a plan that costs no more than `cut_off` and is over by `last`."""
    week, found = remaining.week, {}
    spare = HOUR * (cut_off * (1 + 1e-9) + 1e-6 - remaining.least_cost)
    for name, job in remaining.jobs.items():
        latest: float = last
        if name in week.pin_start:
            latest = max((choice.end for choice in remaining.choices[name]), default=0)
        elif remaining.for_makespan:
            latest = HOUR * cut_off + 1
        elif name in week.due and (price := job.priority * remaining.terms.prices.late_hour):
            latest = max(week.due[name], remaining.soonest[name]) + spare / price + 1
        latest = min(latest, week.deadline.get(name, latest))
        found[name] = max(remaining.soonest[name], int(min(last, max(0, latest))))
    return found
