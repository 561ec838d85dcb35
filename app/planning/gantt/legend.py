"""The key below the chart. It explains only what the chart shows."""

from collections import defaultdict
from collections.abc import Iterator

from plantsched.app.planning import svg
from plantsched.app.planning.chart import Chart
from plantsched.app.planning.faults import listing
from plantsched.app.planning.gantt import marks
from plantsched.app.planning.gantt.lanes import times
from plantsched.app.planning.gantt.scale import Scale

_SWATCH, _HEIGHT, _LINE = 24, 13, 22
_MOST_COLORS, _MOST_STOPS = 24, 12

Entry = tuple[svg.Child, str]


def draw_legend(chart: Chart, whole: Scale, top: float) -> tuple[list[svg.Child], float]:
    """The legend, and where it ends."""
    drawn: list[svg.Child] = []
    for entries in filter(None, map(list, (_shapes(chart, whole), _colors(chart), _stops(chart, whole)))):
        x = whole.left
        for swatch, words in entries:
            indent = _SWATCH + 6 if swatch else 0
            width = indent + svg.text_width(words, 11)
            if x + width > whole.right:
                x, top = whole.left, top + _LINE
            at = f"translate({svg.number(x)} {svg.number(top)})"
            drawn.append(svg.element("g", swatch, svg.text(indent, 10.5, words, font_size=11), transform=at))
            x += width + 16
        top += _LINE
    return drawn, top


def _shapes(chart: Chart, whole: Scale) -> Iterator[Entry]:
    box, bars = (0, 0, _SWATCH, _HEIGHT), chart.bars
    types = {bar.type for bar in bars} | {c.type for lane in chart.lanes for c in lane.closed if whole.shows(c)}
    takes_time = {bar.ends > bar.starts for bar in bars if bar.type == "setup"}
    waits = {"done outside" if bar.step else bar.label for bar in bars if bar.type == "wait"}
    has_starts = any(bar.type == "staffing" and bar.starts == bar.ends for bar in bars)
    has_bookings = any(bar.type == "run" and bar.starts == bar.ends and bar.step for bar in bars)
    plain = marks.run(*box, svg.PAPER)
    entries: list[tuple[bool, svg.Child, str]] = [
        ("run" in types, plain, "Production"),
        ("co_run" in types, marks.co_run(*box, svg.PAPER), "Second machine of a run"),
        (True in takes_time, marks.changeover(*box), "Changeover"),
        (False in takes_time, marks.instant_change(_SWATCH - 4, 4, _HEIGHT - 4), "Change that takes no time"),
        (has_starts, marks.start(_SWATCH - 8, 4, _HEIGHT - 4), "Starts work that runs alone"),
        (has_bookings, marks.booking_point(_SWATCH - 6, _HEIGHT / 2), "Booking point"),
        (any(bar.late for bar in bars), [marks.run(*box, svg.PAPER, late=True), marks.late(18, 4)], "Late"),
        (any(bar.pinned for bar in bars), [plain, marks.pin(5, 6)], "Pinned"),
        (any(bar.frozen for bar in bars), [plain, marks.frozen(0, _HEIGHT, _SWATCH)], "Frozen"),
        (any(bar.segments for bar in bars), marks.pause(0, _HEIGHT / 2, _SWATCH), "Paused"),
        ("wait" in types, marks.wait(0, _HEIGHT / 2, _SWATCH), min(waits).capitalize() if len(waits) == 1 else "Wait"),
        ("off_shift" in types, marks.off_shift(*box), "Closed"),
        ("downtime" in types, marks.downtime(*box), "Downtime"),
        ("short_handed" in types, marks.downtime(0, 0, _SWATCH, _HEIGHT / 2), "Some of a crew away"),
    ]
    return ((swatch, words) for shown, swatch, words in entries if shown)


def _colors(chart: Chart) -> Iterator[Entry]:
    colors = chart.colors
    if not colors or not chart.color_means:
        return
    if len(colors) > _MOST_COLORS:
        yield None, f"Colours tell one {chart.color_means} from the next; with {len(colors):,} of them, they repeat."
        return
    yield None, f"{chart.color_means.capitalize()}:"
    for label, fill in colors.items():
        yield marks.run(0, 0, _SWATCH, _HEIGHT, fill), svg.shortened(label, 220, 11)


def _stops(chart: Chart, whole: Scale) -> Iterator[Entry]:
    """Each reason for downtime in full, since its lane may have no room for it."""
    machines: dict[tuple[str, str], list[str]] = defaultdict(list)
    for lane in chart.lanes:
        for closed in lane.closed:
            if closed.reason and whole.shows(closed):
                machines[closed.reason, times(closed)].append(lane.machine)
    for (reason, span), names in list(machines.items())[:_MOST_STOPS]:
        where = "all machines" if len(names) == len(chart.lanes) > 1 else listing(names, most=4)
        words = f"{svg.shortened(reason, 500, 11)}: {svg.shortened(where, 350, 11)}, {span}"
        yield marks.downtime(0, 0, _SWATCH, _HEIGHT), words
    if len(machines) > _MOST_STOPS:
        yield None, f"and {len(machines) - _MOST_STOPS:,} more stops"
