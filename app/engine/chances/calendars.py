"""A calendar's questions, asked for every sample at once."""

import numpy as np
from numpy.typing import NDArray

from plantsched.app.planning.calendar import NEVER, Calendar

Times = NDArray[np.int64]

_FOR_GOOD = 1 << 60


class Calendars(dict[Calendar, "SampledCalendar"]):
    def __missing__(self, calendar: Calendar) -> "SampledCalendar":
        return self.setdefault(calendar, SampledCalendar(calendar))


class SampledCalendar:
    """Each method answers as that of `Calendar` does. A last stretch from NEVER on takes what finds no time."""

    def __init__(self, calendar: Calendar) -> None:
        self._calendar = calendar
        self._opens = np.append(np.asarray(calendar.opens, dtype=np.int64), NEVER)
        self._closes = np.append(np.asarray(calendar.closes, dtype=np.int64), _FOR_GOOD)
        self._worked_by_close = np.cumsum(self._closes - self._opens)
        self._closed_before = self._closes - self._worked_by_close  # from a count of open seconds to its moment

    def next_open(self, at: Times) -> Times:
        opens: Times = np.maximum(at, self._opens[self._closes.searchsorted(at, "right")])
        return opens

    def next_open_or_closing(self, at: Times) -> Times:
        opens: Times = np.maximum(at, self._opens[self._closes.searchsorted(at, "left")])
        return opens

    def _worked(self, until: Times) -> Times:
        index = self._closes.searchsorted(until, "right")
        worked: Times = np.maximum(until, self._opens[index]) - self._closed_before[index]
        return worked

    def finish(self, start: Times, work: Times | int) -> Times:
        total = self._worked(start) + work
        return np.where(work > 0, total + self._closed_before[self._worked_by_close.searchsorted(total, "left")], start)

    def latest_start(self, end: Times, work: Times | int) -> Times:
        total = self._worked(end) - work
        start = total + self._closed_before[self._worked_by_close.searchsorted(total, "right")]
        return np.where(work > 0, np.where(total >= 0, start, -NEVER), end)

    def first_fit(self, start: Times, work: int) -> Times:
        index = self._closes.searchsorted(start, "right")
        begins: Times = np.maximum(start, self._opens[index])
        too_short = begins + work > self._closes[index]
        for stretch in set(index[too_short].tolist()):
            begins[too_short & (index == stretch)] = self._calendar.first_fit(int(self._closes[stretch]), work)
        return begins
