"""Weekly and rotating shifts on a local wall clock, and the real stretches of time that they stand for."""

import re
from collections.abc import Iterable, Mapping
from datetime import date, datetime, time, timedelta
from functools import lru_cache
from typing import Annotated, Any, Literal, Self, get_args

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator, Field, model_validator

from plantsched.app.planning.calendar import Calendar
from plantsched.app.planning.clock import DAY, HOUR, Clock
from plantsched.app.planning.faults import shown
from plantsched.app.planning.fields import Day, Input, as_text
from plantsched.app.planning.limits import HORIZON_DAYS
from plantsched.app.planning.public_holidays import Holidays

Weekday = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
_WEEKDAYS: tuple[str, ...] = get_args(Weekday)
_FULL_NAMES = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_NIGHT_ENDS = 8 * HOUR
_TIME_OF_DAY = re.compile(r"([01]?[0-9]|2[0-3]):[0-5][0-9](:[0-5][0-9])?|24:00(:00)?")


def _weekday(value: Any) -> Any:
    name = value.lower() if isinstance(value, str) else value
    return name[:3] if name in _FULL_NAMES or name in _WEEKDAYS else value


def _time_of_day(value: Any) -> Any:
    if not isinstance(value, str) or not _TIME_OF_DAY.fullmatch(value):
        raise ValueError(f"must be a time of day from 00:00 to 24:00, not {shown(value)}")
    return value


TimeOfDay = Annotated[str, BeforeValidator(_time_of_day)]


def _pattern(value: Any) -> Any:
    pattern = as_text(value)
    if not isinstance(pattern, str) or not re.fullmatch("[01]{1,366}", pattern):
        raise ValueError(f"must be a 1 for each day worked and a 0 for each day off, as in 111000, not {shown(value)}")
    if "1" not in pattern:
        raise ValueError("has no working day; mark at least one with a 1")
    return pattern


class Cycle(Input):
    """Days on and off that repeat, before and after `first`."""

    first: Day = Field(description="The date of the pattern's first day.")
    pattern: Annotated[str, BeforeValidator(_pattern)] = Field(description="1 for a day worked.", examples=["111000"])


class Shift(Input):
    """Open hours that repeat. If `to` is not after `from`, the shift ends on the next day."""

    days: list[Annotated[Weekday, BeforeValidator(_weekday)]] = Field(
        [], max_length=7, description="Each day on which it begins; not a range."
    )
    from_: TimeOfDay = Field(alias="from", examples=["06:00"])
    to: TimeOfDay = Field(examples=["22:00"])
    cycle: Cycle | None = Field(None, description="Instead of `days`.")
    valid_from: Day | None = Field(None, description="The first date on which it begins.")
    valid_until: Day | None = Field(None, description="The last date on which it begins.")

    @model_validator(mode="after")
    def _has_working_days(self) -> Self:
        if bool(self.days) == bool(self.cycle):
            raise ValueError("has both days and a cycle; give only one" if self.days else "needs days, or a cycle")
        if self.valid_from and self.valid_until and self.valid_until < self.valid_from:
            raise ValueError("has its valid_until before its valid_from; swap or correct the dates")
        return self

    @property
    def seconds(self) -> tuple[int, int]:
        """When it begins and ends, after the midnight of the day on which it begins."""
        begins, ends = _after_midnight(self.from_), _after_midnight(self.to)
        return begins, ends + DAY * (ends <= begins)

    def begins_on(self, days: NDArray[np.int64], made_up: Mapping[date, int] | None = None) -> NDArray[np.bool_]:
        """For each of some days, given by their ordinals, whether the shift is worked.

        `made_up` has the weekend days that are also worked as some weekday. A cycle knows no weekends.
        """
        if self.cycle:
            worked, first = [mark == "1" for mark in self.cycle.pattern], _ordinal(self.cycle.first)
        else:
            worked, first = [day in self.days for day in _WEEKDAYS], 1  # day 1 of the calendar is a Monday
        is_valid = (days >= _ordinal(self.valid_from or "0001-01-01")) & (
            days <= _ordinal(self.valid_until or "9999-12-31")
        )
        extra = [day.toordinal() for day, weekday in (made_up or {}).items() if _WEEKDAYS[weekday] in self.days]
        is_worked = np.take(np.array(worked, dtype=np.bool_), (days - first) % len(worked))
        return (is_worked | np.isin(days, extra)) & is_valid


def _ordinal(day: str) -> int:
    return date.fromisoformat(day).toordinal()


def _after_midnight(text: str) -> int:
    return sum(int(part) * unit for part, unit in zip(text.split(":"), (3600, 60, 1), strict=False))


_EVERY_DAY = Shift.model_validate({"days": list(_WEEKDAYS), "from": "00:00", "to": "24:00"})


def holiday_warnings(holidays: Holidays, rosters: Iterable[list[Shift]], first: date, last: date) -> list[str]:
    """Of the days on which a shift of any of the rosters begins. A roster with no shifts works every day."""
    shifts = [shift for roster in rosters for shift in roster or [_EVERY_DAY]]
    return holidays.warnings(
        first, last, lambda day: any(shift.begins_on(np.array([day.toordinal()]))[0] for shift in shifts)
    )


def shift_calendar(shifts: list[Shift], clock: Clock, since: int, holidays: Holidays | None = None) -> Calendar:
    """The open time from `since` to the horizon. With no shifts, that is all but the holidays."""
    if not shifts and not holidays:
        return Calendar.always(since)
    # Two days back, so that a shift under way at `since` is there.
    first = datetime.combine(clock.local(since).date() - timedelta(days=2), time(), clock.zone)
    days = HORIZON_DAYS + 4 - since // DAY
    ordinals = np.arange(days, dtype=np.int64) + first.toordinal()
    years = first.year, first.year + days // 365 + 1
    days_off, made_up = (holidays.days(*years), holidays.working_weekends(*years)) if holidays else ({}, {})
    is_working_day = ~np.isin(ordinals, [day.toordinal() for day in days_off])
    walls = np.concatenate(
        [
            np.flatnonzero(shift.begins_on(ordinals, made_up) & is_working_day)[:, None] * DAY + np.array(shift.seconds)
            for shift in shifts or [_EVERY_DAY]
        ]
    )
    midnights = _midnights(first.isoformat(), clock.zone.key, days + 3)
    day = walls // DAY
    instants = midnights[day] + walls % DAY
    for at in zip(*np.nonzero(np.diff(midnights)[day] != DAY), strict=True):  # the clocks change on that day
        instants[at] = (first + timedelta(seconds=int(walls[at]))).timestamp()
    return Calendar(instants - clock.epoch, since)


def working_days(calendar: Calendar, clock: Clock) -> Calendar:
    """The whole local days on which a calendar is open. The end of a night shift does not make its day one of them."""
    if calendar.always_open:
        return calendar
    first = datetime.combine(clock.local(calendar.since).date(), time(), clock.zone)
    midnights = _midnights(first.isoformat(), clock.zone.key, HORIZON_DAYS + 3 - calendar.since // DAY) - clock.epoch
    days = np.column_stack([midnights[:-1], midnights[1:]])
    begun = np.searchsorted(calendar.opens, days[:, 1])  # the stretches that open before each day is over
    open_until = np.append(calendar.since - 2 * DAY, calendar.closes)[begun]
    is_worked = open_until > days[:, 1] - (DAY - _NIGHT_ENDS)
    return Calendar(days[is_worked if is_worked.any() else open_until > days[:, 0]], calendar.since)


@lru_cache(maxsize=16)
def _midnights(first: str, zone: str, days: int) -> np.ndarray[Any, np.dtype[np.int64]]:
    midnight = datetime.fromisoformat(first).replace(tzinfo=Clock(first, zone).zone)
    return np.array([(midnight + timedelta(days=day)).timestamp() for day in range(days)], dtype=np.int64)


def end_of_shift(shifts: list[Shift], moment: datetime, holidays: Holidays | None = None) -> datetime | None:
    """When the shift ends that is under way at a moment on the plant's clock. Of several, the last."""
    ends, made_up = [], holidays.working_weekends(moment.year - 1, moment.year) if holidays else {}
    for days_back in (0, 1):
        midnight = datetime.combine(moment.date() - timedelta(days=days_back), time(), moment.tzinfo)
        for shift in shifts:
            first, last = (midnight + timedelta(seconds=at) for at in shift.seconds)
            if first <= moment < last and shift.begins_on(np.array([midnight.toordinal()]), made_up)[0]:
                ends.append(last)
    return max(ends, default=None)
