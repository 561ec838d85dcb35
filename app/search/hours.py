"""Calendars for kernels. Times are seconds from 0 on, and an answer beyond the horizon is `NEVER` or more."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from plantsched.app.planning.calendar import NEVER, Calendar
from plantsched.app.planning.limits import HORIZON
from plantsched.app.search.kernels import IntArray, inline

_SLOT_BITS = 16  # a slot is about 18 hours
_LAST_SLOT = (HORIZON >> _SLOT_BITS) + 1

FAR_FUTURE = 1 << 62  # later than any time that can be computed, even from NEVER


class OpenHours(NamedTuple):
    """Several calendars' stretches, end to end. Each calendar has an empty one first, and an endless one at NEVER."""

    opens: IntArray
    closes: IntArray
    worked: IntArray  # the open seconds before each stretch
    first_in_slot: NDArray[np.int32]  # by calendar and slot: the first stretch that closes after the slot begins


def open_hours(calendars: Sequence[Calendar]) -> tuple[OpenHours, IntArray]:
    """The table, and the number in it of each calendar given."""
    number = {calendar: index for index, calendar in enumerate(dict.fromkeys(calendars))}
    slots = np.arange(_LAST_SLOT + 1) << _SLOT_BITS
    opens, closes, first_in_slot, count = [], [], [], 0
    for calendar in number:
        opens.append(np.concatenate([[-NEVER], calendar.opens, [NEVER]]).astype(np.int64))
        closes.append(np.concatenate([[-NEVER], calendar.closes, [FAR_FUTURE]]).astype(np.int64))
        first_in_slot.append(count + np.searchsorted(closes[-1], slots, side="right"))
        count += len(opens[-1])
    worked = [np.append(0, np.cumsum(ends - starts)[:-1]) for starts, ends in zip(opens, closes, strict=True)]
    slots_table = np.array(first_in_slot, dtype=np.int32)
    table = OpenHours(np.concatenate(opens), np.concatenate(closes), np.concatenate(worked), slots_table)
    return table, np.array([number[calendar] for calendar in calendars], dtype=np.int64)


@inline
def stretch_at(hours: OpenHours, calendar: int, time: int) -> int:
    """The first stretch that closes after `time`."""
    stretch = int(hours.first_in_slot[calendar, min(max(time, 0) >> _SLOT_BITS, _LAST_SLOT)])
    while hours.closes[stretch] <= time:
        stretch += 1
    return stretch


@inline
def next_open(hours: OpenHours, calendar: int, time: int) -> int:
    return int(max(time, hours.opens[stretch_at(hours, calendar, time)]))


@inline
def worked_by(hours: OpenHours, calendar: int, time: int) -> int:
    """The open seconds up to a time, from the calendar's beginning."""
    stretch = stretch_at(hours, calendar, time)
    return int(hours.worked[stretch] + max(0, time - hours.opens[stretch]))


@inline
def run_through(hours: OpenHours, calendar: int, time: int, work: int) -> tuple[int, int]:
    """The start and end of `work` seconds that may pause, from `time` on."""
    stretch = stretch_at(hours, calendar, time)
    start = max(time, hours.opens[stretch])
    end = start + work
    while end > hours.closes[stretch]:
        end += hours.opens[stretch + 1] - hours.closes[stretch]
        stretch += 1
    return start, end


@inline
def run_back(hours: OpenHours, calendar: int, time: int, work: int) -> int:
    """The last start of `work` seconds that may pause and are done by `time`. Negative if there is none."""
    stretch = stretch_at(hours, calendar, time)
    start = int(max(time, hours.opens[stretch])) - work
    while -HORIZON < start < hours.opens[stretch]:
        start -= hours.opens[stretch] - hours.closes[stretch - 1]
        stretch -= 1
    return start


@inline
def first_fit(hours: OpenHours, calendar: int, time: int, work: int) -> int:
    """The first start from `time` on with `work` open seconds in one piece."""
    stretch = stretch_at(hours, calendar, time)
    start = int(max(time, hours.opens[stretch]))
    while start + work > hours.closes[stretch]:
        stretch += 1
        start = hours.opens[stretch]
    return start


@inline
def last_fit(hours: OpenHours, calendar: int, time: int, work: int) -> int:
    """The last start with `work` open seconds in one piece that end by `time`. Negative if there is none."""
    time = min(time, HORIZON)
    stretch = stretch_at(hours, calendar, time)
    start = int(min(time, hours.closes[stretch])) - work
    while start >= 0 and start < hours.opens[stretch]:
        stretch -= 1
        start = hours.closes[stretch] - work
    return start
