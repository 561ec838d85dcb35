"""The date axis. It runs in elapsed time and is labelled by the plant's clock, so a day may be 23 or 25 hours wide."""

from collections.abc import Callable, Iterator
from datetime import datetime, time, timedelta
from itertools import pairwise
from typing import NamedTuple

from plantsched.app.planning import svg
from plantsched.app.planning.clock import DAY, HOUR, Clock, duration_text
from plantsched.app.planning.gantt.scale import Scale

HEIGHT = 36
_MINUTE_STEPS = (5, 15, 30, 60, 120, 180, 240, 360, 720)


class Tick(NamedTuple):
    seconds: int
    label: str


def draw_axis(clock: Clock, scale: Scale, top: float, bottom: float) -> Iterator[svg.Child]:
    """Two rows of labels from `top`, and their grid lines down to `bottom`."""
    major, minor = _ticks(clock, scale)
    for row, ticks, stroke in ((1, minor, svg.GRID), (0, major, "#9aa5b1")):
        y = top + row * HEIGHT / 2
        style: dict[str, svg.Value] = {"font_size": 10, "fill": svg.MUTED} if row else {"font_weight": "bold"}
        for tick, following in pairwise([*ticks, Tick(scale.last, "")]):
            x = scale.x(tick.seconds)
            if scale.first <= tick.seconds < scale.last:
                yield svg.line(x, y + 2, x, bottom, stroke=stroke, stroke_width=0.7)
            fits = svg.text_width(tick.label, 10 if row else 12) + 4 <= scale.x(following.seconds) - x
            if fits and (tick.seconds >= scale.first or not row):
                yield svg.text(x + 3, y + 13, tick.label, **style)
    for moment, note in _clock_changes(clock, scale):
        yield flag(scale, moment, note, top, bottom)


def flag(scale: Scale, seconds: int, note: str, top: float, bottom: float) -> svg.Child:
    """A dashed line through the lanes, named below them."""
    x = scale.x(seconds)
    flipped = x + svg.text_width(note, 10) > scale.right
    anchor, offset = ("end", -4) if flipped else (None, 4)
    return [
        svg.line(x, top + HEIGHT, x, bottom + 14, stroke=svg.ACCENT, stroke_dasharray="4 3"),
        svg.text(x + offset, bottom + 13, note, font_size=10, fill=svg.ACCENT, text_anchor=anchor),
    ]


def _ticks(clock: Clock, scale: Scale) -> tuple[list[Tick], list[Tick]]:
    """The finest two units whose labels fit."""
    first = clock.local(scale.first).date().replace(month=1, day=1) - timedelta(days=7)
    count = (clock.local(scale.last).date() - first).days + 1
    midnights = [datetime.combine(first + timedelta(days=day), time(), clock.zone) for day in range(count)]

    def each(wanted: Callable[[datetime], bool], label: str) -> list[Tick]:
        return [Tick(_seconds(clock, day), label.format(day)) for day in midnights if wanted(day)]

    day_px = scale.px(DAY)
    if day_px >= 76:
        step = next(minutes for minutes in _MINUTE_STEPS if scale.px(minutes * 60) >= 36)
        shown = [day for day in midnights if scale.first - 2 * DAY < _seconds(clock, day)]
        hours = [tick for day in shown for tick in _times_of_day(clock, day, step)]
        return each(lambda _: True, "{0:%a} {0.day} {0:%b}"), hours
    if day_px >= 16:
        weeks = each(lambda day: day.weekday() == 0, "Week {0:%V}, {0.day} {0:%b}")
        return weeks, each(lambda _: True, "{0:%a} {0.day}" if day_px >= 42 else "{0.day}")
    if day_px >= 2.6:
        return each(lambda day: day.day == 1, "{0:%b %Y}"), each(lambda day: day.weekday() == 0, "{0.day}")
    return each(lambda day: (day.month, day.day) == (1, 1), "{0:%Y}"), each(lambda day: day.day == 1, "{0:%b}")


def _seconds(clock: Clock, wall: datetime) -> int:
    return int(wall.timestamp()) - clock.epoch


def _times_of_day(clock: Clock, midnight: datetime, step: int) -> list[Tick]:
    """A time that the clocks skip has no tick, and one that they repeat has two."""
    ticks = set()
    for minutes in range(0, 24 * 60, step):
        wall = midnight + timedelta(minutes=minutes)
        for seconds in (_seconds(clock, wall), _seconds(clock, wall.replace(fold=1))):
            if clock.local(seconds).time() == wall.time():
                ticks.add(Tick(seconds, f"{wall:%H:%M}"))
    return sorted(ticks)


def _clock_changes(clock: Clock, scale: Scale) -> Iterator[Tick]:
    def offset(seconds: int) -> float:
        return (clock.local(seconds).utcoffset() or timedelta()).total_seconds()

    if scale.px(HOUR) < 0.2:  # too fine a point for a chart of many months
        return
    for before, after in pairwise([*range(scale.first, scale.last, DAY), scale.last]):
        if change := offset(after) - offset(before):
            while after - before > 1:
                middle = (before + after) // 2
                before, after = (middle, after) if offset(middle) == offset(before) else (before, middle)
            yield Tick(after, f"clocks go {'forward' if change > 0 else 'back'} {duration_text(abs(change))}")
