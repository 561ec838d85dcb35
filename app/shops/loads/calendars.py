"""When a load can run, for kernels: it starts within a shift, runs on unattended and never meets downtime."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from plantsched.app.planning.calendar import NEVER
from plantsched.app.planning.rules import AnyWeek
from plantsched.app.search.hours import OpenHours, first_fit, next_open, open_hours
from plantsched.app.search.kernels import BoolArray, IntArray, inline, step
from plantsched.app.shops.loads.timing import PinnedLoad


class LoadCalendars(NamedTuple):
    """The machines' calendars, with machines numbered in the problem's order."""

    hours: OpenHours
    shifts: IntArray  # the calendar in which a load may start
    uptime: IntArray  # the calendar in which it may run
    always_open: BoolArray
    free_from: IntArray  # when the frozen work ends


def calendars_of(week: AnyWeek, around: Sequence[PinnedLoad] = ()) -> LoadCalendars:
    """The times of the loads in `around` count as downtime, so that all others flow around them."""
    shifts, uptime = [], []
    for machine in week.machine:
        taken = [(load.starts, load.ends) for load in around if load.machine == machine]
        shifts.append(week.calendar(machine))
        uptime.append(week.uptime(machine).without(taken) if taken else week.uptime(machine))
    hours, numbers = open_hours(shifts + uptime)
    always_open = [starts.always_open and runs.always_open for starts, runs in zip(shifts, uptime, strict=True)]
    return LoadCalendars(
        hours=hours,
        shifts=numbers[: len(shifts)],
        uptime=numbers[len(shifts) :],
        always_open=np.array(always_open, dtype=np.bool_),
        free_from=np.array([week.free_from(machine) for machine in week.machine], dtype=np.int64),
    )


@step
def _start_in_calendar(hours: OpenHours, shifts: int, uptime: int, ready: int, seconds: int) -> int:
    while ready < NEVER:
        start = next_open(hours, shifts, ready)
        ready = first_fit(hours, uptime, start, seconds)
        if ready == start:
            break
    return ready


@inline
def load_start(calendars: LoadCalendars, machine: int, ready: int, seconds: int) -> int:
    """Find a load's first start from `ready` on, or NEVER or more. `ready` must follow frozen work and releases."""
    if calendars.always_open[machine]:
        return ready
    return _start_in_calendar(calendars.hours, calendars.shifts[machine], calendars.uptime[machine], ready, seconds)
