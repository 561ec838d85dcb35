"""When a load can run, for kernels: it starts within a shift and runs on unattended. Its changeover ends as it starts,
and neither meets downtime.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from plantsched.app.model.model import Model
from plantsched.app.planning.calendar import NEVER
from plantsched.app.search.hours import OpenHours, first_fit, open_hours, stretch_at
from plantsched.app.search.kernels import IntArray, inline, step
from plantsched.app.solvers.batching.changeovers import Changeovers
from plantsched.app.solvers.batching.jobs import PinnedLoad, jobs_of
from plantsched.app.solvers.batching.prices import Prices

LANE = np.dtype(
    [
        ("shifts", "i8"),  # the calendar in which a load may start
        ("uptime", "i8"),  # the calendar in which it may run
        ("table", "i8"),  # of changeovers
        ("holds", "i8"),  # the programme of its last frozen load
        ("price", "f8"),  # of a second's run
        ("always_open", "?"),
    ],
    align=True,
)


class LoadCalendars(NamedTuple):
    """The machines' calendars and changeovers, with machines numbered in the model's order."""

    hours: OpenHours
    lanes: NDArray[Any]
    changes: NDArray[Any]  # as `Prices.changes`
    free_from: IntArray  # when the frozen work ends


def calendars_of(model: Model, around: Sequence[PinnedLoad] = ()) -> LoadCalendars:
    """The times of the loads in `around` count as downtime, so that all others flow around them."""
    week, shifts, uptime, changeovers, prices = model.week, [], [], model.derived(Changeovers), model.derived(Prices)
    for machine in model.machines:
        taken = [(load.starts, load.ends) for load in around if load.machine == machine]
        shifts.append(week.calendar(machine))
        uptime.append(week.uptime(machine).without(taken) if taken else week.uptime(machine))
    hours, numbers = open_hours(shifts + uptime)
    lanes = np.zeros(len(shifts), dtype=LANE)
    lanes["shifts"], lanes["uptime"], lanes["price"] = numbers[: len(shifts)], numbers[len(shifts) :], prices.run_second
    lanes["table"], lanes["holds"] = list(changeovers.table_of.values()), list(changeovers.holds.values())
    lanes["always_open"] = [
        starts.always_open and runs.always_open for starts, runs in zip(shifts, uptime, strict=True)
    ]
    free_from = np.array([week.free_from(machine) for machine in model.machines], dtype=np.int64)
    return LoadCalendars(hours, lanes, prices.changes, free_from)


def time_step(model: Model) -> int:
    """If no load waits without need, every start and end is a multiple of so many seconds."""
    week, jobs = model.week, model.derived(jobs_of)
    calendars = {calendar for name in model.machines for calendar in (week.calendar(name), week.uptime(name))}
    return math.gcd(
        *(max(0, opens) for calendar in calendars for opens in calendar.opens),
        *map(week.free_from, model.machines),
        *(moment for job in jobs for moment in (job.seconds, max(0, job.ready))),
        *(job.end_from for job in jobs if job.end_from > job.ready + job.seconds),
        int(np.gcd.reduce(model.derived(Changeovers).changes["seconds"].ravel())),
    )


@step
def start_window(hours: OpenHours, lane: Any, ready: int, setup: int, seconds: int) -> tuple[int, int, int]:
    """As `load_start`, and then when that shift closes and when the machine is next down.

    A later load that starts before the one and ends by the other needs no look at the calendar.
    """
    while ready < NEVER:
        shift = stretch_at(hours, lane.shifts, ready)
        start = max(ready, hours.opens[shift])
        up = stretch_at(hours, lane.uptime, start)
        if hours.opens[up] <= start - setup and start + seconds <= hours.closes[up]:
            return start, hours.closes[shift], hours.closes[up]
        ready = first_fit(hours, lane.uptime, start - setup, setup + seconds) + setup
    return ready, 0, 0


@inline
def load_start(calendars: LoadCalendars, machine: int, ready: int, setup: int, seconds: int) -> int:
    """Find a load's first start from `ready` on, or NEVER or more.

    `ready` must follow its releases, and leave room for the changeover after the load before it.
    """
    lane = calendars.lanes[machine]
    return ready if lane.always_open else start_window(calendars.hours, lane, ready, setup, seconds)[0]
