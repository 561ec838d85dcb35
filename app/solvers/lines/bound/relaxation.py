"""The relaxed week as arrays: resources with a capacity in each period, and the placements that each job may take.

A *placement* is a line and co-extruder for a job, either as the line's first job or as a later one. Its times are
counted in the open seconds of its own calendar, where a run is one unbroken span.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from plantsched.app.planning.calendar import NEVER, Calendar
from plantsched.app.planning.clock import HOUR
from plantsched.app.search.kernels import FloatArray, IntArray
from plantsched.app.solvers.lines.bound.remaining import Choice, Remaining, Visit
from plantsched.app.solvers.lines.timing.encoding import dies_of

NOTHING = 0  # the resource that stands for no co-extruder or no die; it is never priced

_PLACEMENT = np.dtype(
    [
        *((name, np.int64) for name in ("line", "co_line", "die", "co_die", "calendar")),
        ("seconds", np.int64),
        ("changeover", np.int64),  # the least, in which the line is held before the start
        ("is_first", np.int64),  # on its line, which it then holds from `line_free` on
        ("line_free", np.int64),
        ("earliest", np.int64),
        ("latest", np.int64),
        ("due", np.int64),  # on the plan's clock, and not before the placement's earliest end
        ("priority", np.float64),
        ("late_fee", np.float64),  # for ending after `due`
        ("least_cost", np.float64),  # at its earliest end, in priority × seconds
    ]
)


class Relaxation(NamedTuple):
    """The week with its capacities by period. A job's placements lie side by side."""

    placements: NDArray[Any]
    first_placement: IntArray  # by job, and one more
    edges: IntArray  # when each period begins; the last one never ends, and is free of charge
    worked: IntArray  # by calendar and period: the open seconds before it; then NEVER
    capacity: FloatArray  # by resource and period, in seconds
    copies: FloatArray  # by resource


def dies_in_use(remaining: Remaining) -> list[str]:
    return list(dict.fromkeys(die for task in remaining.model.open_tasks for die in dies_of(task) if die))


def relax(remaining: Remaining, edges: IntArray) -> Relaxation:
    """The resources are `NOTHING`, the machines in `remaining.queues`, and the `dies_in_use`."""
    week = remaining.week
    supply: dict[object, tuple[Calendar, int, int]] = {None: (Calendar([]), 0, 0)}  # when open, from when, how many
    supply |= {("machine", name): (week.calendar(name), week.free_from(name), 1) for name in remaining.queues}
    stretches = [part for own, _, _ in set(supply.values()) for part in own.segments(0, int(edges[-1]))]
    any_open = Calendar(stretches)
    for die in dies_in_use(remaining):
        supply["die", die] = (any_open, 0, len(remaining.model.tools[die].copies))
    resource = {key: number for number, key in enumerate(supply)}

    calendars: dict[Calendar, int] = {}
    rows, first_placement = [], [0]
    for choices in remaining.choices.values():
        for choice in choices:
            used = [("machine", choice.machine), ("machine", choice.co_machine)]
            used += [("die", choice.die), ("die", choice.co_die)]
            head = *(resource.get(key, NOTHING) for key in used), calendars.setdefault(choice.calendar, len(calendars))
            rows += [(*head, *terms) for terms in _placement_fields(remaining, choice)]
        first_placement.append(len(rows))

    def worked(calendar: Calendar, since: int = 0) -> list[int]:
        return [calendar.open_between(since, edge) for edge in edges.tolist()]

    capacities = {kind: np.diff(worked(*kind[:2]), append=worked(*kind[:2])[-1]) for kind in set(supply.values())}
    return Relaxation(
        placements=np.array(rows, dtype=_PLACEMENT),
        first_placement=np.array(first_placement, dtype=np.int64),
        edges=edges,
        worked=np.array([[*worked(calendar), NEVER] for calendar in calendars], dtype=np.int64),
        capacity=np.array([capacities[kind] * kind[2] for kind in supply.values()], dtype=np.float64),
        copies=np.array([copies for _, _, copies in supply.values()], dtype=np.float64),
    )


def _placement_fields(remaining: Remaining, choice: Choice) -> Iterator[tuple[float, ...]]:
    """The fields of a choice's placements from `seconds` on: as the first job on its line, and as a later one."""
    week, job, calendar = remaining.week, choice.job, choice.calendar
    queue, line, free = remaining.queues[choice.machine], week.calendar(choice.machine), week.free_from(choice.machine)
    at = queue.position[Visit(job.id, False)]
    co_die = remaining.queues[choice.co_machine].least(Visit(job.id, True)) if choice.co_machine else 0
    is_pinned, prices = job.id in week.pin_start, remaining.prices
    both = week.calendar(*filter(None, (choice.machine, choice.co_machine)))
    latest = calendar.open_between(0, week.deadline[job.id]) - choice.seconds if job.id in week.deadline else NEVER
    for is_first, lead, tasks in (
        (1, queue.first[at], queue.first[at]),
        (0, queue.least_lead[at], queue.least_after[at]),
    ):
        if not is_first and len({visit.job for visit in queue.visits[:3]}) == 1:
            continue
        ready = choice.start if is_pinned else max(choice.start, both.finish(line.finish(free, lead), co_die))
        start, end = remaining.timed(job.id, calendar, min(ready, NEVER), choice.seconds)
        if end >= NEVER:  # of no use; timing it sooner leaves every job a placement, and the bound true
            start, end = choice.start, choice.end
        earliest = calendar.open_between(0, start)
        yield (
            choice.seconds,
            # A changeover may use time in which the job cannot run, as its co-extruder is closed or its die away.
            co_die * (calendar is both) + tasks * (calendar is line),
            is_first,
            calendar.open_between(0, free),
            earliest,
            earliest if is_pinned else max(earliest, latest),
            max(end, week.due.get(job.id, NEVER)),
            prices.late_hour * job.priority * (job.id in week.due),
            prices.late_job * job.priority * HOUR * (end <= week.due.get(job.id, -NEVER)),
            remaining.late_cost(job.id, end)
            + choice.hourly_price * choice.seconds
            + prices.setup_hour * (co_die + tasks),
        )
