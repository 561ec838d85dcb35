"""Weekly shifts on a local wall clock, and the real stretches of time that they stand for."""

import re
from datetime import datetime, time, timedelta
from functools import lru_cache
from typing import Annotated, Any, Literal, get_args

import numpy as np
from pydantic import BeforeValidator, Field

from plantsched.app.planning.calendar import Calendar
from plantsched.app.planning.clock import DAY, Clock
from plantsched.app.planning.faults import shown
from plantsched.app.planning.fields import Input
from plantsched.app.planning.limits import HORIZON_DAYS

Weekday = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
_WEEKDAYS: tuple[str, ...] = get_args(Weekday)
_FULL_NAMES = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_TIME_OF_DAY = re.compile(r"([01]?[0-9]|2[0-3]):[0-5][0-9](:[0-5][0-9])?|24:00(:00)?")


def _weekday(value: Any) -> Any:
    name = value.lower() if isinstance(value, str) else value
    return name[:3] if name in _FULL_NAMES or name in _WEEKDAYS else value


def _time_of_day(value: Any) -> Any:
    if not isinstance(value, str) or not _TIME_OF_DAY.fullmatch(value):
        raise ValueError(f"must be a time of day from 00:00 to 24:00, not {shown(value)}")
    return value


TimeOfDay = Annotated[str, BeforeValidator(_time_of_day)]


class Shift(Input):
    """Open hours that repeat each week. If `to` is not after `from`, the shift ends on the next day."""

    days: list[Annotated[Weekday, BeforeValidator(_weekday)]] = Field(
        min_length=1, max_length=7, description="Each day on which it begins; not a range."
    )
    from_: TimeOfDay = Field(alias="from", examples=["06:00"])
    to: TimeOfDay = Field(examples=["22:00"])


def _after_midnight(text: str) -> int:
    return sum(int(part) * unit for part, unit in zip(text.split(":"), (3600, 60, 1), strict=False))


def shift_calendar(shifts: list[Shift], clock: Clock, since: int) -> Calendar:
    """The open time from `since` to the horizon."""
    pattern = set()
    for shift in shifts:
        begins, ends = _after_midnight(shift.from_), _after_midnight(shift.to)
        pattern |= {(_WEEKDAYS.index(day), begins, ends + DAY * (ends <= begins)) for day in shift.days}
    # Two days back, so that a shift under way at `since` is there.
    first = datetime.combine(clock.local(since).date() - timedelta(days=2), time(), clock.zone)
    days = HORIZON_DAYS + 4 - since // DAY
    walls = np.concatenate(
        [
            np.arange((weekday - first.weekday()) % 7, days, 7)[:, None] * DAY + np.array([begins, ends])
            for weekday, begins, ends in pattern
        ]
    )
    midnights = _midnights(first.isoformat(), clock.zone.key, days + 3)
    day = walls // DAY
    instants = midnights[day] + walls % DAY
    for at in zip(*np.nonzero(np.diff(midnights)[day] != DAY), strict=True):  # the clocks change on that day
        instants[at] = (first + timedelta(seconds=int(walls[at]))).timestamp()
    return Calendar(instants - clock.epoch, since)


@lru_cache(maxsize=16)
def _midnights(first: str, zone: str, days: int) -> np.ndarray[Any, np.dtype[np.int64]]:
    midnight = datetime.fromisoformat(first).replace(tzinfo=Clock(first, zone).zone)
    return np.array([(midnight + timedelta(days=day)).timestamp() for day in range(days)], dtype=np.int64)


def end_of_shift(shifts: list[Shift], moment: datetime) -> datetime | None:
    """When the shift ends that is under way at a moment on the plant's clock. Of several, the last."""
    ends = []
    for days_back in (0, 1):
        midnight = datetime.combine(moment.date() - timedelta(days=days_back), time(), moment.tzinfo)
        for shift in shifts:
            begins, length = _after_midnight(shift.from_), _after_midnight(shift.to) - _after_midnight(shift.from_)
            first, last = (midnight + timedelta(seconds=at) for at in (begins, begins + length + DAY * (length <= 0)))
            ends += [last] if _WEEKDAYS[midnight.weekday()] in shift.days and first <= moment < last else []
    return max(ends, default=None)
