"""The optimum of a tiny week, by trying every sequence of loads in every oven. Only the checker prices a plan."""

from collections import Counter
from itertools import count

from plantsched.app.engine.auditing import audit_plan
from plantsched.app.shops.oven.schedule import OvenOperation

_HALF_HOUR = 1_800


def optimum(week):
    plans = ({oven: [] for oven in week.machine},)
    for job in week.problem.jobs:
        for _ in range(job.quantity - sum(op.quantity for op in week.frozen if op.job == job.id)):
            plans = {_key(grown): grown for plan in plans for grown in _with(job, plan, week)}.values()
    audits = (audit_plan(week, [*week.frozen, *_timed(week, plan)]).audit for plan in plans)
    return min(audit.value for audit in audits if not audit.violations)


def _key(plan):
    return tuple(tuple(tuple(job.id for job in load) for load in loads) for loads in plan.values())


def _with(job, plan, week):
    for oven, loads in plan.items():
        room = week.machine[oven].capacity + 1e-9 - job.size
        if room < 0 or (job.pin and job.pin.machine != oven):
            continue
        for at in range(len(loads) + 1):
            yield plan | {oven: [*loads[:at], [job], *loads[at:]]}
        for at, load in enumerate(loads):
            if load[0].family == job.family and sum(other.size for other in load) <= room:
                yield plan | {oven: [*loads[:at], [*load, job], *loads[at + 1 :]]}


def _timed(week, plan):
    for oven, loads in plan.items():
        free = week.free_from(oven)
        for number, load in enumerate(loads):
            seconds = max(job.seconds for job in load)
            ready = max(free, *(week.pin_start.get(job.id, week.release[job.id]) for job in load))
            start = next(start for start in _moments(ready) if _may_run(week, oven, start, seconds))
            free = start + seconds
            for name, units in Counter(job.id for job in load).items():
                yield OvenOperation.at(start, free, job=name, machine=oven, batch=f"new {number}", quantity=units)


def _moments(ready):
    """The test plants open and close on the half hour."""
    yield ready
    yield from count((ready // _HALF_HOUR + 1) * _HALF_HOUR, _HALF_HOUR)


def _may_run(week, oven, start, seconds):
    clear = all(end <= start or start + seconds <= begins for (begins, end), _ in week.downtime(oven))
    return clear and week.calendar(oven).is_open(start)
