"""One load of a furnace, filled in plain Python by guillotine cuts.

A casting goes into the low corner of the first empty space that takes it, and cuts the rest into the spaces on top of
it, beyond it and beside it. So it stands on the floor or wholly on one other casting, which meets any `min_support`.
"""

from typing import Any, NamedTuple

from plantsched.app.shops.furnace.measures import turns
from plantsched.app.shops.furnace.schedule import FurnaceOperation, FurnaceWeek, Records

_MOST_SPACES = 60  # the latest ones; more fill a load of small castings better, and more slowly


class _Space(NamedTuple):
    x: float
    y: float
    z: float
    x_end: float
    y_end: float


class FurnaceChamber:
    def __init__(self, week: FurnaceWeek, furnace: str) -> None:
        self._plant, self._castings = week.problem, week.derived(Records).casting
        self._furnace = week.derived(Records).furnace[furnace]
        self._weight_left = self._furnace.measures.weight
        self._spaces = [_Space(0, 0, 0, self._furnace.length_mm, self._furnace.width_mm)]
        self._placed: list[dict[str, Any]] = []

    def take(self, job: str, units: int) -> int:
        weight, taken = self._castings[job].measures.weight, 0
        while taken < units and weight <= self._weight_left and self._place(job):
            self._weight_left, taken = self._weight_left - weight, taken + 1
        return taken

    def _place(self, job: str) -> bool:
        casting = self._castings[job]
        if not self._placed:  # by exact measures, since floats may say that it misses by their last bit
            self._cut(0, job, turns(casting.measures, casting.turnable, self._furnace.measures)[0])
            return True
        for turned in (False, True)[: 1 + casting.turnable]:
            length, width, height = casting.sides(turned)
            for index, (x, y, z, x_end, y_end) in enumerate(self._spaces):
                if x + length <= x_end and y + width <= y_end and z + height <= self._furnace.height_mm:
                    self._cut(index, job, turned)
                    return True
        return False

    def _cut(self, index: int, job: str, turned: bool) -> None:
        (x, y, z, x_end, y_end), gap = self._spaces.pop(index), self._plant.gap_mm
        length, width, height = self._castings[job].sides(turned)
        self._placed.append({"job": job, "position_mm": [x, y, z], "turned": turned})
        parts = [_Space(x, y, z + height, x + length, y + width)] * self._plant.stacking
        parts += [_Space(x + length + gap, y, z, x_end, y + width), _Space(x, y + width + gap, z, x_end, y_end)]
        self._spaces[:0] = [part for part in parts if part.x < part.x_end and part.y < part.y_end]
        del self._spaces[_MOST_SPACES:]

    def operations(self, starts: int, ends: int, **fields: Any) -> list[FurnaceOperation]:
        return [FurnaceOperation.at(starts, ends, **place, **fields) for place in self._placed]
