"""Moments as callers write them, and the whole seconds after a plan's start that everything inside counts in."""

import math
from datetime import UTC, date, datetime, time, timedelta
from functools import cache, lru_cache
from zoneinfo import ZoneInfo, available_timezones

HOUR = 3_600
DAY = 86_400

# ERPs write 9999-12-31 for "never". Two days earlier means the same, and can be shown in every zone.
_LAST_DAY = date(9999, 12, 29)
_FIRST_DAY_OF_NEVER = date(2999, 1, 1)
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def whole_seconds(seconds: float) -> int:
    """Round a duration up, float noise aside."""
    up = math.ceil(seconds)
    return up if up - seconds < 0.999 else math.ceil(round(seconds, 6))  # rounding to places is slow


def from_hours(hours: float) -> int:
    """A duration in hours as whole seconds. Only 0 gives 0."""
    return max(whole_seconds(hours * HOUR), int(hours > 0))


def from_minutes(minutes: float) -> int:
    return whole_seconds(minutes * 60)


def to_hours(seconds: float) -> float:
    """Six decimals are 0.004 s, so whole seconds survive the round trip."""
    return round(seconds / HOUR * 1e6) / 1e6  # three times as quick as rounding to a number of places


def duration_text(seconds: float) -> str:
    return f"{round(seconds / HOUR, 2):g} h" if abs(seconds) >= HOUR else f"{round(seconds / 60, 2):g} min"


@cache
def zone_names() -> frozenset[str]:
    return frozenset(available_timezones() - {"localtime", "Factory"})


def parse_moment(text: str) -> date | datetime:
    """Read an ISO 8601 date or date-time, or raise ValueError."""
    try:
        return min(date.fromisoformat(text), _LAST_DAY)
    except ValueError:
        moment = datetime.fromisoformat(text)
    return moment if moment.date() <= _LAST_DAY else datetime.combine(_LAST_DAY, moment.timetz())


def is_whole_week(text: str) -> bool:
    """Whether a date is an ISO week with no day, such as 2027-W02."""
    return text[-3:-2] == "W"


def means_no_date(day: date) -> bool:
    """ERPs fill an empty date with the first or the last day that they can store."""
    return not _EPOCH.date() < day < _FIRST_DAY_OF_NEVER


@lru_cache(maxsize=65_536)  # a plant's dates are read again for each of its plans and outlooks
def epoch_seconds(text: str, zone: ZoneInfo, *, is_end: bool = False) -> int:
    """The instant that a date or date-time means in a zone. Raises ValueError if it means none, or two."""
    moment = parse_moment(text)
    if not isinstance(moment, datetime):
        days = 7 if is_whole_week(text) else 1
        return int(datetime.combine(moment + timedelta(days=days * is_end), time(), zone).timestamp())
    if moment.tzinfo is None:
        moment = moment.replace(tzinfo=zone)
        other = moment.replace(fold=1)
        if moment.utcoffset() != other.utcoffset():
            fact = "exists twice" if moment.timestamp() < other.timestamp() else "does not exist"
            raise ValueError(
                f"{text} {fact} in {zone.key}, where the clocks change then; "
                f"add an offset, as in {moment.isoformat()} or {other.isoformat()}"
            )
    return math.floor(moment.timestamp() + 0.5)


def _local(instant: int, zone: ZoneInfo) -> datetime:
    return (_EPOCH + timedelta(0, instant)).astimezone(zone)


@lru_cache(maxsize=16_384)  # one piece of work begins where another ends, so most moments are written several times
def _iso(instant: int, zone: ZoneInfo) -> str:
    return _local(instant, zone).isoformat()


class Clock:
    """A plan's start and its plant's time zone."""

    def __init__(self, start: str, timezone: str) -> None:
        self.zone = ZoneInfo(timezone)
        self.epoch = epoch_seconds(start, self.zone)

    def seconds(self, moment: str | float, *, is_end: bool = False) -> int:
        """Seconds after the start. A bare date is the end of its day if `is_end`, and else its beginning."""
        if isinstance(moment, str):
            return epoch_seconds(moment, self.zone, is_end=is_end) - self.epoch
        return math.floor(moment * HOUR + 0.5)

    def local(self, seconds: int) -> datetime:
        return _local(self.epoch + seconds, self.zone)

    def iso(self, seconds: int) -> str:
        return _iso(self.epoch + seconds, self.zone)

    def text(self, seconds: int) -> str:
        """A moment for a sentence, on the plant's clock."""
        return f"{self.local(seconds):%a %Y-%m-%d %H:%M}"
