"""A load as a sheet that an operator can load from: a view in three dimensions, plans from above and a list."""

from collections.abc import Iterator

from plantsched.app.model.chambers.measures import dimensions, figure
from plantsched.app.model.chambers.stack import Stack
from plantsched.app.planning import svg
from plantsched.app.planning.rules import AnyWeek
from plantsched.app.shops.furnace.drawing.views import chamber_view, fill_of, number_badge, plan_view, tiers

_WIDTH, _MARGIN = 900, 32
_INNER = _WIDTH - 2 * _MARGIN
_VIEW_TOP, _VIEW_HEIGHT = 132, 400
_ROW = 22
_PLAN_GUTTER = 28
# Each column's heading, left edge and width.
_COLUMNS = (
    ("Casting", 62, 190),
    ("Length × width × height", 262, 170),
    ("kg", 440, 62),
    ("Corner x, y, z", 510, 165),
    ("Turned", 683, 50),
    ("Rests on", 741, 127),
)


def draw_load(week: AnyWeek, stack: Stack) -> str:
    title = f"Load {stack.load.batch} in {stack.furnace.id}"
    plans, table_top = _plans(stack, _VIEW_TOP + _VIEW_HEIGHT + 30)
    bottom = table_top + _ROW * (len(stack.jobs) + 1) + 12
    rules = [
        "Load in the order of the numbers",
        "sizes in mm",
        "a corner is the one nearest to the chamber's 0",
        *([f"keep {figure(stack.furnace.gap_mm)} mm between castings"] if stack.furnace.gap_mm else []),
    ]
    return svg.document(
        _WIDTH,
        bottom + _MARGIN,
        title,
        _heading(week, stack, title),
        chamber_view(stack, _MARGIN, _VIEW_TOP, _INNER, _VIEW_HEIGHT),
        plans,
        _table(stack, table_top),
        svg.text(_MARGIN, bottom + 8, " · ".join(rules), fill=svg.MUTED),
    )


def _heading(week: AnyWeek, stack: Stack, title: str) -> Iterator[svg.Child]:
    load, furnace, count = stack.load, stack.furnace, len(stack.jobs)
    times = f"in {week.clock.text(load.starts)}, out {week.clock.text(load.ends)} ({week.problem.timezone})"
    family = svg.shortened(stack.load.tasks[0].family or "", 240, 13)
    yield svg.text(_MARGIN, 42, svg.shortened(title, _INNER * 0.9, 22), font_size=22, font_weight="bold")
    yield svg.text(_MARGIN, 65, f"Family {family} · {count} casting{'s' * (count > 1)} · {times}", font_size=13)
    gauges = (
        (f"Weight: {stack.weight:.10g} of {figure(furnace.max_weight_kg)} kg", stack.weight_fill),
        (f"Volume: chamber {dimensions(furnace.sides)}", stack.volume_fill),
    )
    width = (_INNER - _PLAN_GUTTER) / 2
    for index, (label, share) in enumerate(gauges):
        left = _MARGIN + index * (width + _PLAN_GUTTER)
        yield svg.text(left, 93, label)
        yield svg.text(left + width, 93, f"{share:.0%} full", text_anchor="end", font_weight="bold")
        yield svg.rect(left, 100, width, 8, fill=svg.GRID, rx=4)
        yield svg.rect(left, 100, width * min(1, share), 8, fill=svg.ACCENT, rx=4)


def _plans(stack: Stack, top: float) -> tuple[list[svg.Child], float]:
    """The plans from above, and where they end."""
    steps, furnace = tiers(stack), stack.furnace
    across = min(len(steps), 2 if furnace.length_mm > 1.4 * furnace.width_mm else 3)
    width = (_INNER - _PLAN_GUTTER * (across - 1)) / across
    scale = min(width / furnace.length_mm, 280 / furnace.width_mm)
    pitch = furnace.width_mm * scale + 52
    drawn: list[svg.Child] = []
    for index, step in enumerate(steps):
        left, upper = _MARGIN + index % across * (width + _PLAN_GUTTER), top + index // across * pitch
        numbers = f"{step[0] + 1} to {step[-1] + 1}" if len(step) > 2 else " and ".join(str(at + 1) for at in step)
        where = "on the floor" if stack.on_floor(step[-1]) else "on top"
        drawn.append(svg.text(left, upper, f"From above: {numbers}, {where}", font_weight="bold"))
        drawn.append(plan_view(stack, step, left, upper + 10, scale))
    return drawn, top + -(-len(steps) // across) * pitch + 4


def _table(stack: Stack, top: float) -> Iterator[svg.Child]:
    yield svg.text(_MARGIN, top, "No.", font_weight="bold")
    yield from (svg.text(left, top, heading, font_weight="bold") for heading, left, _ in _COLUMNS)
    for index, (carriers, area) in enumerate(stack.carriers()):
        op, casting, line = stack.operations[index], stack.castings[index], top + _ROW * (index + 1)
        share = area / (casting.length_mm * casting.width_mm)
        carried = f"{', '.join(str(other + 1) for other in carriers)} ({share:.0%} of base)" if carriers else ""
        cells = (
            op.job,
            dimensions(casting.sides()).removesuffix(" mm"),
            f"{casting.weight_kg:.7g}",
            ", ".join(figure(round(at, 3)) for at in stack.positions[index].corner),
            "yes" * stack.positions[index].turned,
            "floor" if stack.on_floor(index) else carried,
        )
        yield svg.line(_MARGIN, line - 15, _WIDTH - _MARGIN, line - 15, stroke=svg.GRID)
        yield number_badge(_MARGIN + 10, line - 4, index, fill_of(index))
        for cell, (_, left, width) in zip(cells, _COLUMNS, strict=True):
            size = max(8.0, min(12.0, 12 * width / max(1.0, svg.text_width(cell))))
            yield svg.text(left, line, svg.shortened(cell, width + 1, size, keep_end=True), font_size=size)
