"""Draws the front: inventory against colour changes, with a table of the labelled points."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from plantsched.app.planning import svg
from plantsched.app.shops.paint.problem import PaintPlant
from plantsched.app.shops.paint.schedule import Alternative, PaintSchedule

_WIDTH = 900
_LEFT, _RIGHT, _TOP, _BOTTOM = 100, 800, 112, 470
_MARGIN = 24
_ROW = 22
_LOG_FROM = 12  # above this ratio of the most inventory to the least, a linear axis would flatten the useful end


@dataclass(frozen=True)
class _Axis:
    ticks: list[float]
    first_px: float
    last_px: float
    scale: Callable[[float], float] = float

    def px(self, value: float) -> float:
        low, high = self.scale(self.ticks[0]), self.scale(self.ticks[-1])
        return self.first_px + (self.last_px - self.first_px) * (self.scale(value) - low) / (high - low)


def _round_values(low: float, high: float) -> Iterator[float]:
    """1, 2, 5, 10, 20 and so on, from well below `low` to well above `high`."""
    for power in range(math.floor(math.log10(low)) - 1, math.ceil(math.log10(high)) + 2):
        yield from (digit * 10.0**power for digit in (1, 2, 5))


def _even_ticks(low: float, high: float, least_step: float) -> list[float]:
    wanted = max((high - low) / 9, least_step)
    step = next(value for value in _round_values(wanted, wanted) if value >= wanted)
    return [step * count for count in range(math.floor(low / step), math.floor(high / step) + 2)]


def _inventory_axis(least: float, most: float) -> _Axis:
    if not least or most < _LOG_FROM * least:
        return _Axis(_even_ticks(0, most, 1e-6 if most else 1), _BOTTOM, _TOP)
    values = list(_round_values(least, most))[:: 1 if most < 1e4 * least else 3]
    low, high = max(value for value in values if value < least), min(value for value in values if value > most)
    return _Axis([value for value in values if low <= value <= high], _BOTTOM, _TOP, math.log)


def _amount(value: float) -> str:
    return f"{value:,.0f}" if value >= 1_000 else f"{value:.4g}"


def _frame(plant: PaintPlant, across: _Axis, up: _Axis) -> Iterator[svg.Child]:
    """Changes and inventory on two sides, and what they come to in kilograms and money on the other two."""
    rates = [("waste, kg", plant.waste_kg_per_change), ("cost", plant.cost_per_change)]
    above = [(name, rate) for name, rate in rates if rate]
    for tick in across.ticks:
        x = across.px(tick)
        yield svg.line(x, _TOP, x, _BOTTOM, stroke=svg.GRID)
        yield svg.text(x, _BOTTOM + 18, _amount(tick), text_anchor="middle")
        for row, (_, rate) in enumerate(above):
            yield svg.text(x, _TOP - 16 - 16 * row, _amount(tick * rate), text_anchor="middle", fill=svg.MUTED)
    for row, (name, _) in enumerate(above):
        yield svg.text(_MARGIN, _TOP - 16 - 16 * row, name, fill=svg.MUTED)
    for tick in up.ticks:
        y = up.px(tick)
        yield svg.line(_LEFT, y, _RIGHT, y, stroke=svg.GRID)
        yield svg.text(_LEFT - 8, y + 4, _amount(tick), text_anchor="end")
        if plant.cost_per_unit_hour:
            yield svg.text(_RIGHT + 8, y + 4, _amount(tick * plant.cost_per_unit_hour), fill=svg.MUTED)
    yield svg.text((_LEFT + _RIGHT) / 2, _BOTTOM + 40, "colour changes", text_anchor="middle", font_weight="bold")
    yield _upright(_MARGIN, "inventory, unit-hours" + " (log scale)" * (up.scale is math.log), font_weight="bold")
    yield _upright(_WIDTH - 16, "cost of inventory", fill=svg.MUTED) if plant.cost_per_unit_hour else None


def _upright(x: float, words: str, **style: svg.Value) -> svg.Markup:
    y = (_TOP + _BOTTOM) / 2
    return svg.text(x, y, words, text_anchor="middle", transform=f"rotate(-90 {x} {y})", **style)


def _names(point: Alternative) -> str:
    return ", ".join(label.replace("trade_off", "trade-off").replace("_", " ") for label in point.labels)


def _ideal(x: float, y: float) -> svg.Child:
    """The fewest changes with the least inventory, which no plan need have."""
    corners = [(x - 6, y), (x, y - 6), (x + 6, y), (x, y + 6)]
    diamond = svg.polygon(corners, svg.element("title", "ideal point"), fill=svg.PAPER, stroke=svg.INK)
    return diamond, svg.text(x + 10, y + 15 if y < _BOTTOM - 18 else y - 6, "ideal point", fill=svg.MUTED)


def _dots(points: Sequence[Alternative], spots: Sequence[tuple[float, float]], served: int) -> Iterator[svg.Child]:
    yield svg.element("polyline", points=svg.points(spots), fill="none", stroke=svg.ACCENT, stroke_opacity=0.45)
    for index, (point, (x, y)) in enumerate(zip(points, spots, strict=True)):
        tip = f"alternative {index}: {point.color_changes} changes, {_amount(point.inventory)} unit-hours"
        look = {"r": 5.5, "fill": svg.ACCENT} if point.labels else {"r": 3.2, "fill": svg.PAPER}
        yield svg.element("circle", svg.element("title", tip), cx=x, cy=y, stroke=svg.ACCENT, class_="point", **look)  # type: ignore[arg-type]
        if index == served:
            yield svg.element("circle", cx=x, cy=y, r=10, fill="none", stroke=svg.INK, stroke_width=1.5)


def _callouts(points: Sequence[Alternative], spots: Sequence[tuple[float, float]]) -> Iterator[svg.Child]:
    """Above the front and to its right there is always room. Each name stands higher than the one after it."""
    lowest = math.inf
    for point, (x, y) in reversed(list(zip(points, spots, strict=True))):
        if point.labels:
            lowest, names = min(y - 26, lowest - 16), _names(point)
            left, level = min(x + 22, _RIGHT - svg.text_width(names) - 4), max(lowest, _TOP + 14)
            yield svg.line(x, y, min(x + 20, _RIGHT - 8), level + 2, stroke=svg.MUTED, stroke_width=0.7)
            yield svg.text(left, level, names, font_weight="bold")


def _rows(points: Sequence[Alternative], served: int) -> list[list[str]]:
    columns = {
        "changes": ("color_changes", ""),
        "inventory": ("inventory", ""),
        "waste": ("waste_kg", " kg"),
        "cost": ("cost", ""),
        "waste saved": ("waste_saved_percent", "%"),
        "inventory added": ("inventory_added_percent", "%"),
    }
    columns = {name: (field, unit) for name, (field, unit) in columns.items() if getattr(points[0], field) is not None}
    rows = [["alternative", *columns]]
    for index, point in enumerate(points):
        if point.labels or index == served:
            values = [(getattr(point, field), unit) for field, unit in columns.values()]
            cells = [f"{value:,.1f}%" if unit == "%" else _amount(value) + unit for value, unit in values]
            rows.append([f"{index}: {_names(point) or 'this schedule'}", *cells])
    return rows


def _table(rows: list[list[str]], served: int, top: float) -> Iterator[svg.Child]:
    for number, (name, *cells) in enumerate(rows):
        y = top + _ROW * number
        if name.startswith(f"{served}:"):
            yield svg.rect(_MARGIN - 6, y - 15, _WIDTH - 2 * _MARGIN + 12, _ROW, fill=svg.SHADE)
        ink = None if number else svg.MUTED
        yield svg.text(_MARGIN, y, name, fill=ink)
        for from_right, cell in enumerate(reversed(cells)):
            x = _WIDTH - _MARGIN - 86 * from_right - 18 * bool(from_right)
            yield svg.text(x, y, cell, text_anchor="end", fill=ink)


def draw_front(plant: PaintPlant, schedule: PaintSchedule) -> str:
    points, served = schedule.alternatives, schedule.alternative
    fewest, least = points[0], points[-1]
    across = _Axis(_even_ticks(max(0, fewest.color_changes - 1), least.color_changes, 1), _LEFT, _RIGHT)
    up = _inventory_axis(least.inventory, fewest.inventory)
    spots = [(across.px(point.color_changes), up.px(point.inventory)) for point in points]
    rows, title = _rows(points, served), "Colour changes against inventory"
    status = "the whole front, proved" if schedule.objective.optimal else "the best found"
    summary = f"{len(points)} plan{'s' * (len(points) > 1)}, {status} · the ring marks alternative {served}"
    return svg.document(
        _WIDTH,
        _BOTTOM + 76 + _ROW * len(rows),
        title,
        svg.text(_MARGIN, 34, title, font_size=18, font_weight="bold"),
        svg.text(_MARGIN, 54, summary, fill=svg.MUTED),
        _frame(plant, across, up),
        _ideal(spots[0][0], spots[-1][1]),
        _callouts(points, spots),
        _dots(points, spots, served),
        _table(rows, served, _BOTTOM + 76),
    )
