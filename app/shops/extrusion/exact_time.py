"""Time in the exact model: how far ahead it has to look, and calendars as constraints."""

from itertools import pairwise

from ortools.sat.python import cp_model

from plantsched.app.planning.calendar import Calendar
from plantsched.app.planning.clock import HOUR
from plantsched.app.planning.limits import HORIZON
from plantsched.app.shops.extrusion.choices import Remaining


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
    for _ in range(len(remaining.jobs) * (2 if week.problem.changeover_crews else 1)):
        ready = remaining.move_seconds + max(calendar.finish(time, changeover) for calendar, _ in longest)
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
    spare = HOUR * (cut_off * (1 + 1e-9) + 1e-6 - remaining.cost(remaining.soonest))
    for name, job in remaining.jobs.items():
        latest: float = last
        if name in week.pin_start:
            latest = max((choice.end for choice in remaining.choices[name]), default=0)
        elif remaining.for_makespan:
            latest = HOUR * cut_off + 1
        elif name in week.due and job.priority:
            latest = max(week.due[name], remaining.soonest[name]) + spare / job.priority + 1
        found[name] = max(remaining.soonest[name], int(min(last, max(0, latest))))
    return found


class OpenTime:
    """Counts a calendar's open seconds up to a variable moment."""

    def __init__(self, model: cp_model.CpModel) -> None:
        self._model = model
        self._known: dict[tuple[Calendar, int], cp_model.IntVar] = {}

    def before(self, calendar: Calendar, moment: cp_model.IntVar, latest: int) -> cp_model.IntVar:
        """`moment` lies between 0 and `latest`."""
        if calendar.open_between(0, latest) == latest:
            return moment
        if (calendar, moment.index) not in self._known:
            self._known[calendar, moment.index] = self._piecewise(calendar, moment, latest)
        return self._known[calendar, moment.index]

    def _piecewise(self, calendar: Calendar, moment: cp_model.IntVar, latest: int) -> cp_model.IntVar:
        model = self._model
        worked = model.new_int_var(0, calendar.open_between(0, latest), "")
        edges = sorted({0, latest + 1, *(edge for stretch in calendar.segments(0, latest) for edge in stretch)})
        passed = [model.new_bool_var("") for _ in edges]
        for edge, is_past in zip(edges, passed, strict=True):
            model.add(moment >= edge).only_enforce_if(is_past)
            model.add(moment < edge).only_enforce_if(~is_past)
            model.add(worked >= calendar.open_between(0, edge)).only_enforce_if(is_past)
            model.add(worked <= calendar.open_between(0, edge)).only_enforce_if(~is_past)
        for edge, (is_past, is_past_next) in zip(edges, pairwise(passed), strict=False):
            if calendar.is_open(edge):
                closed = edge - calendar.open_between(0, edge)
                model.add(worked >= moment - closed).only_enforce_if(~is_past_next)
                model.add(worked <= moment - closed).only_enforce_if(is_past)
        return worked
