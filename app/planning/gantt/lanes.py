"""One machine's row: its closed time, its bars, and below them the waits that do not take the machine."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from datetime import datetime
from itertools import pairwise

from plantsched.app.planning import svg
from plantsched.app.planning.chart import Bar, Lane
from plantsched.app.planning.gantt import marks
from plantsched.app.planning.gantt.scale import Scale
from plantsched.app.planning.schedule import Span

_ABOVE, _BELOW = 8, 5  # px around the bars; pins and late marks stand above them
_WAIT_HEIGHT, _MOST_WAIT_ROWS = 11, 5
_MOST_OUTSIDE_ROWS = 30  # its waits are all that this lane shows
_LEAST_ROW = 13  # px, of each of a crew's rows
_LABEL_SIZES = (11, 9)


class Row:
    def __init__(self, lane: Lane, bars: list[Bar], bar_height: int, colors: Mapping[str, str]) -> None:
        bar_height = max(bar_height, _LEAST_ROW * lane.rows)
        self.lane, self._bar_height, self._colors = lane, bar_height, colors
        self._work = sorted((bar for bar in bars if bar.type != "wait"), key=_on_top)
        self.label = lane.machine if (lane.group or "") in lane.machine else f"{lane.group} · {lane.machine}"
        is_outside, full_height = lane.type == "outside", _ABOVE + bar_height + _BELOW
        waits = [bar for bar in bars if bar.type == "wait"]
        self._waits = list(_stacked(waits, _MOST_OUTSIDE_ROWS if is_outside else _MOST_WAIT_ROWS))
        self._work_height = _ABOVE if is_outside else full_height
        levels = max([0, *(level + 1 for level, _ in self._waits)])
        self.height = max(full_height, self._work_height + _WAIT_HEIGHT * levels)

    def ground(self, scale: Scale, top: float) -> Iterator[svg.Child]:
        """What lies under the grid lines."""
        for closed in filter(scale.shows, self.lane.closed):
            x, width = scale.place(closed)
            if closed.type == "off_shift":
                yield marks.off_shift(x, top, width, self.height)
            elif closed.type == "short_handed":
                tip = svg.element("title", f"{closed.reason}\n{times(closed)}")
                yield marks.downtime(x, top, width, _ABOVE - 1, tip)
            else:
                tip = svg.element("title", f"{closed.reason or 'downtime'}\n{times(closed)}")
                yield marks.downtime(x, top, width, self.height, tip)

    def work(self, scale: Scale, top: float) -> Iterator[svg.Child]:
        yield svg.line(scale.left, top + self.height, scale.right, top + self.height, stroke=svg.GRID)
        for bar in filter(scale.shows, self._work):
            yield _group(bar, self._bar(bar, scale, top + _ABOVE))
        yield from self._drawn_waits(scale, top + self._work_height + 3)
        for closed in self.lane.closed:
            if closed.reason and closed.type == "downtime" and scale.shows(closed):
                x, width = scale.place(closed)
                if len(reason := svg.shortened(closed.reason, width - 8, 10)) > min(4, len(closed.reason) - 1):
                    yield _tag(x + width / 2, top + _ABOVE + self._bar_height / 2, reason, 10)

    def _drawn_waits(self, scale: Scale, top: float) -> Iterator[svg.Child]:
        """Where waits share a level, a label is left out rather than printed over another."""
        labelled: dict[int, list[tuple[float, float]]] = defaultdict(list)
        for level, bar in self._waits:
            if scale.shows(bar):
                (x, width), y = scale.place(bar), top + _WAIT_HEIGHT * level
                middle, half = x + width / 2, svg.text_width(bar.label, 8) / 2 + 5
                fits = 2 * half <= width and all(abs(middle - at) >= half + other for at, other in labelled[level])
                if fits:
                    labelled[level].append((middle, half))
                yield _group(bar, [marks.wait(x, y, width), _tag(middle, y, bar.label, 8) if fits else None])

    def name(self, right: float, top: float, room: float) -> svg.Markup:
        name = svg.shortened(self.label, room, keep_end=self.label != self.lane.machine)
        return svg.text(right, top + _ABOVE + self._bar_height / 2 + 4, name, text_anchor="end", font_weight="bold")

    def _bar(self, bar: Bar, scale: Scale, y: float) -> Iterator[svg.Child]:
        height, parts = self._bar_height / self.lane.rows, bar.segments or [bar]
        y += bar.row * height
        fill = self._colors.get(bar.color or "", marks.PLAIN)
        fill = marks.paler(fill) if bar.type == "co_run" else fill
        if bar.type == "staffing" and bar.starts == bar.ends:
            yield marks.start(scale.x(bar.starts), y, self._bar_height)
            return
        if bar.type == "run" and bar.starts == bar.ends and bar.step:
            yield marks.booking_point(scale.x(bar.starts), y, bar.late)
            return
        for before, after in pairwise(parts):
            if gap := scale.x(after.starts) - scale.x(before.ends):
                yield marks.pause(scale.x(before.ends), y + height / 2, gap)
        places = [scale.place(part) for part in parts if scale.shows(part)]
        for x, width in places:
            if bar.type == "setup":
                takes_time = bar.ends > bar.starts
                yield marks.changeover(x, y, width, height) if takes_time else marks.instant_change(x, y, height)
            else:
                yield (marks.co_run if bar.type == "co_run" else marks.run)(x, y, width, height, fill, late=bar.late)
            if bar.frozen:
                yield marks.frozen(x, y + height, width)
        if not places or bar.type == "setup":
            x, width = max(places, key=lambda place: place[1], default=(0, 0))
            if bar.label and self.lane.type == "crew" and svg.text_width(bar.label, 8) + 6 <= width:
                yield _tag(x + width / 2, y + height / 2, bar.label, 8)
            return
        roomy = [place for place in places if place[1] >= svg.text_width(bar.label, _LABEL_SIZES[-1]) + 3]
        for x, width in roomy or [max(places, key=lambda place: place[1])]:
            yield _label(bar.label, x, width, y, height, svg.ink_on(fill))
        if bar.pinned:
            yield marks.pin(places[0][0] + min(4, places[0][1] / 2), y + 4)
        if bar.late and bar.type != "staffing":
            yield marks.late(sum(places[-1]) - min(6, places[-1][1] / 2), y + 2)


def _on_top(bar: Bar) -> tuple[bool, ...]:
    """Bars that carry marks are drawn last, so that no neighbour covers those."""
    return bar.starts == bar.ends, bar.late, bar.pinned


def _stacked(waits: list[Bar], most_levels: int) -> Iterator[tuple[int, Bar]]:
    """Each wait on the first level that is free. Past the last level they share the one that frees up soonest."""
    free_from: list[int] = []
    for bar in waits:
        level = next((level for level, free in enumerate(free_from) if free <= bar.starts), len(free_from))
        if level == most_levels:
            level = free_from.index(min(free_from))
        free_from[level : level + 1] = [max([bar.ends, *free_from[level : level + 1]])]
        yield level, bar


def _label(label: str, x: float, width: float, y: float, height: float, ink: str) -> svg.Markup | None:
    """Whole if it fits large, small or on its side. Else cut: one word keeps its end, as ids differ there."""
    x, y = x + width / 2, y + height / 2
    for size in _LABEL_SIZES:
        if svg.text_width(label, size) + 3 <= width:
            return svg.text(x, y + size * 0.36, label, font_size=size, text_anchor="middle", fill=ink)
    if width >= 8 and svg.text_width(label, 8) + 2 <= height:
        turn = f"rotate(-90 {svg.number(x)} {svg.number(y)})"
        return svg.text(x, y + 2.9, label, font_size=8, text_anchor="middle", fill=ink, transform=turn)
    part = svg.shortened(label, width - 2, 9, keep_end=" " not in label)
    return svg.text(x, y + 3.2, part, font_size=9, text_anchor="middle", fill=ink) if len(part) > 3 else None


def _tag(x: float, y: float, words: str, size: int) -> svg.Child:
    """Words on a slip of paper, centred on the point."""
    width = svg.text_width(words, size) + 4
    return (
        svg.rect(x - width / 2, y - size * 0.6, width, size * 1.2, rx=2, fill=svg.PAPER),
        svg.text(x, y + size * 0.35, words, font_size=size, text_anchor="middle", fill=svg.MUTED),
    )


def _group(bar: Bar, shapes: svg.Child) -> svg.Markup:
    states = [state for state in ("late", "pinned", "frozen") if getattr(bar, state)]
    name = f"changeover for {', '.join(bar.jobs)}" if bar.type == "setup" else bar.label
    tip = "\n".join([", ".join([name, *states]), times(bar), *bar.details])
    return svg.element("g", svg.element("title", tip), shapes, class_=" ".join([bar.type, *states]))


def times(span: Span) -> str:
    return " to ".join(f"{datetime.fromisoformat(moment):%a %d %b %H:%M}" for moment in (span.start, span.end))
