"""The colour that the line holds when a later plan starts."""

from collections.abc import Sequence
from typing import Any

from plantsched.app.shops.paint.schedule import PaintOperation, PaintWeek


def left_behind(week: PaintWeek, begun: Sequence[PaintOperation], until: int) -> dict[str, Any]:
    """The line holds a coat's colour once the change to it is done."""
    held = dict(week.left_behind)
    for op in begun:
        if (op.starts < until or (op.setup and op.setup[1] <= until)) and not op.started:
            held["color"] = op.color
    return held
