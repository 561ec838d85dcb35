"""The shapes that the lanes and the legend share. Each meaning has a shape of its own, so the chart prints in grey."""

from plantsched.app.planning import svg

PLAIN = "#dde1e6"  # for work with no label, so it is not in the palette
_EDGE = "#46525f"


def patterns() -> svg.Markup:
    def hatch(name: str, size: int, ground: str, stroke: str, path: str) -> svg.Markup:
        tile = svg.rect(0, 0, size, size, fill=ground), svg.element("path", d=path, stroke=stroke)
        turned = {"patternUnits": "userSpaceOnUse", "patternTransform": "rotate(45)"}
        return svg.element("pattern", tile, id=name, width=size, height=size, **turned)

    return svg.element(
        "defs",
        hatch("changeover", 4, svg.PAPER, _EDGE, "M2 0v4"),
        hatch("downtime", 7, "#e6e1dc", "#aaa096", "M3.5 0v7M0 3.5h7"),
    )


def run(x: float, y: float, width: float, height: float, fill: str, *, late: bool = False) -> svg.Markup:
    stroke, weight = (svg.ALERT, min(1.8, width / 2)) if late else (_EDGE, min(0.7, width / 4))
    return svg.rect(x, y, width, height, rx=2, fill=fill, stroke=stroke, stroke_width=weight)


def co_run(x: float, y: float, width: float, height: float, fill: str, *, late: bool = False) -> svg.Markup:
    stroke = svg.ALERT if late else _EDGE
    return svg.rect(x, y, width, height, rx=2, fill=fill, stroke=stroke, stroke_width=1.2, stroke_dasharray="4 2")


def paler(fill: str) -> str:
    return svg.blend(fill, svg.PAPER, 0.55)


def changeover(x: float, y: float, width: float, height: float) -> svg.Markup:
    inset = height * 0.16
    return svg.rect(x, y + inset, width, height - 2 * inset, fill="url(#changeover)", stroke=_EDGE, stroke_width=0.5)


def instant_change(x: float, y: float, height: float) -> svg.Markup:
    """A changeover that takes no time: a stroke with a notch that stands above the bars."""
    corners = [(-3.5, -6), (3.5, -6), (0.8, 0), (0.8, height), (-0.8, height), (-0.8, 0)]
    return svg.polygon([(x + across, y + down) for across, down in corners], fill=svg.INK)


def start(x: float, y: float, height: float) -> svg.Markup:
    """Somebody starts work that then runs alone: a stroke with a pennant."""
    corners = [(-0.7, -6), (7, -2.5), (0.7, 1), (0.7, height), (-0.7, height)]
    return svg.polygon([(x + across, y + down) for across, down in corners], fill=svg.ACCENT)


def booking_point(x: float, y: float, late: bool = False) -> svg.Markup:
    """A step of no length: a diamond on the upper edge of the bars, which leaves a run below it in sight."""
    corners = [(0, -6), (4, -1), (0, 4), (-4, -1)]
    return svg.polygon([(x + across, y + down) for across, down in corners], fill=svg.ALERT if late else svg.INK)


def pause(x: float, y: float, width: float) -> svg.Markup:
    return svg.line(x, y, x + width, y, stroke=_EDGE, stroke_width=1.4, stroke_dasharray="1.5 2.5")


def wait(x: float, y: float, width: float) -> svg.Markup:
    path = f"M{svg.number(x)} {svg.number(y - 3)}v6m0 -3h{svg.number(width)}m0 -3v6"
    return svg.element("path", d=path, stroke=svg.MUTED, fill="none")


def off_shift(x: float, y: float, width: float, height: float) -> svg.Markup:
    return svg.rect(x, y, width, height, fill=svg.SHADE)


def downtime(x: float, y: float, width: float, height: float, *children: svg.Child) -> svg.Markup:
    return svg.rect(x, y, width, height, children, fill="url(#downtime)")


def late(x: float, y: float) -> svg.Markup:
    """A triangle whose base is centred on the point."""
    return svg.polygon([(x - 5, y), (x + 5, y), (x, y - 9)], fill=svg.ALERT, stroke=svg.PAPER, stroke_width=0.8)


def pin(x: float, y: float) -> svg.Child:
    """A pin whose tip is at the point."""
    head = svg.element("circle", cx=x, cy=y - 8, r=3.2, fill=svg.INK, stroke=svg.PAPER, stroke_width=0.8)
    return svg.line(x, y, x, y - 6, stroke=svg.INK, stroke_width=1.4), head


def frozen(x: float, y: float, width: float) -> svg.Markup:
    """A heavy rule under a bar that ends at `y`."""
    return svg.rect(x, y - 1.5, width, 3.5, fill=svg.INK)
