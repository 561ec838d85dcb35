"""The week on the plant's open clock, which stands still while every line is closed.

Where all lines keep the same hours, no job then has to look at a calendar, unless it is late.
"""

from typing import NamedTuple, cast

import numpy as np

from plantsched.app.planning.calendar import NEVER, Calendar
from plantsched.app.planning.limits import HORIZON
from plantsched.app.search.hours import FAR_FUTURE, OpenHours, open_hours
from plantsched.app.search.kernels import FloatArray, IntArray
from plantsched.app.search.records import NONE, Records, record
from plantsched.app.solvers.lines.timing.crews import WAY
from plantsched.app.solvers.lines.timing.encoding import Encoding
from plantsched.app.solvers.lines.timing.open_clock import OpenClock

OPEN_OPTION = record(
    seconds=np.float64,
    release=np.float64,  # or its pinned start
    due=np.float64,
    priority=np.float64,
    latest_end=np.float64,  # for its deadline or its pin
    true_due=np.float64,  # on the plan's own clock
    late_fee=np.float64,
    way=np.int32,  # its first, or NONE
    has_co=np.bool_,
    has_stops=np.bool_,  # it or its changeover has to mind a calendar
)


class OpenWeek(NamedTuple):
    """What `PlantArrays` says about time, on the open clock. Rows and calendars have the same numbers in both."""

    options: Records  # OPEN_OPTION
    ways: Records  # WAY, with ranges of members in place of windows
    free: FloatArray  # by resource, at the plan's start
    members: FloatArray  # when each member of a crew comes free of frozen work
    hours: OpenHours  # stretches that touch stay apart, for the jobs that may not pause
    closed_before: FloatArray  # by stretch of calendar `plant`: the seconds that the open clock has skipped
    plant: int  # the calendar in which any line is open
    pace: float  # seconds on the plan's clock for each on the open clock, on average
    ever_closed: bool


class _Stretches:
    """A calendar on the open clock."""

    def __init__(self, opens: IntArray, closes: IntArray) -> None:
        self.opens, self.closes = opens, closes


def open_week(encoding: Encoding, makespan: int) -> OpenWeek:
    """`makespan` is that of any plan, and only says over how long the pace is measured."""
    arrays, calendars = encoding.arrays, encoding.calendars
    clock = encoding.model.derived(OpenClock)
    plant, on_open_clock = clock.calendar, clock.of

    def stretches(calendar: Calendar) -> Calendar:
        opens, closes = np.asarray(calendar.opens, np.int64), np.asarray(calendar.closes, np.int64)
        return cast(Calendar, _Stretches(*(clock.of(np.maximum(0, edges[closes > 0])) for edges in (opens, closes))))

    hours, _ = open_hours([stretches(calendar) for calendar in [*calendars, plant]])
    closed_before = np.zeros(len(hours.opens))
    closed_before[-len(clock.skipped) - 1 : -1] = clock.skipped

    own, options = arrays.jobs[: arrays.job_count], np.zeros(len(arrays.options), OPEN_OPTION)
    of_option = np.repeat(own, own["option_count"])
    options["due"], options["true_due"] = on_open_clock(of_option["due"]), of_option["due"]
    options["priority"], options["late_fee"] = of_option["priority"], of_option["late_fee"]
    options["way"] = np.where(arrays.options["ways"] > 0, arrays.options["first_way"], NONE)
    options["has_co"] = arrays.options["co_machine"] != NONE
    is_pinned, seconds = of_option["pinned_start"] != NONE, arrays.options["seconds"]
    release = np.where(is_pinned, of_option["pinned_start"], arrays.options["release"])
    latest_end = of_option["deadline"].copy()
    for index in np.flatnonzero(is_pinned).tolist():
        calendar, start, work = calendars[arrays.options["calendar"][index]], int(release[index]), int(seconds[index])
        latest_end[index] = start + work if of_option["frozen"][index] else min(calendar.finish(start, work), NEVER)
    options["release"], options["latest_end"] = on_open_clock(release), on_open_clock(latest_end)
    options["seconds"] = np.where(of_option["frozen"], options["latest_end"] - options["release"], seconds)
    ever_open = plant.open_between(0, HORIZON)
    stops = np.array([calendar.open_between(0, HORIZON) < ever_open for calendar in calendars])
    options["has_stops"] = stops[arrays.options["calendar"]] | stops[arrays.options["co_calendar"]]
    options["has_stops"] |= (arrays.options["ways"] > 1) | (~of_option["pausable"] & (not plant.always_open))
    options["has_stops"] &= ~of_option["frozen"]

    members, ways = np.flatnonzero(arrays.crews["closes"] == FAR_FUTURE), np.array(arrays.ways, WAY)
    for edge in ("first_window", "end_window"):
        ways[edge] = np.searchsorted(members, ways[edge])
    return OpenWeek(
        options=options,
        ways=ways,
        free=on_open_clock(arrays.resources["free"]).astype(np.float64),
        members=on_open_clock(arrays.crews["opens"][members]).astype(np.float64),
        hours=hours,
        closed_before=closed_before,
        plant=len(calendars),
        pace=max(1, makespan) / max(1, plant.open_between(0, makespan)),
        ever_closed=not plant.always_open,
    )
