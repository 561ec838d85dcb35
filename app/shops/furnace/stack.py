"""The castings of one load as boxes in millimetres, for the checker and the drawing."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from plantsched.app.planning.rules import by_job
from plantsched.app.shops.furnace.schedule import FurnaceLoad, FurnaceWeek, Records

# In mm and in kg. Far above the noise in sums of floats, and far below anything that a foundry can measure.
TOLERANCE = 2e-6
_MOST_PAIRS = 250_000  # compared at once, which bounds the memory


class Stack:
    """Its castings are in loading order: from the floor up, and in each tier from the corner at 0, 0 outward."""

    def __init__(self, week: FurnaceWeek, load: FurnaceLoad) -> None:
        records = week.derived(Records)
        # Castings beyond a job's quantity are reported as repeated, and not also as colliding.
        once = [
            op
            for job, own in by_job(load.operations).items()
            for number, op in enumerate(own)
            if op.frozen or number < records.casting[job].quantity
        ]
        self.load, self.furnace = load, records.furnace[load.machine]
        self.operations = sorted(once, key=lambda op: (round(op.position_mm[2], 5), *op.position_mm[:2]))
        self.jobs = [op.job for op in self.operations]
        self.castings = [records.casting[job] for job in self.jobs]
        self.low = np.array([op.position_mm for op in self.operations], dtype=np.float64)
        self.size = np.array([records.casting[op.job].sides(op.turned) for op in self.operations], dtype=np.float64)
        self.high = self.low + self.size
        self.weight = math.fsum(casting.weight_kg for casting in self.castings)
        self.weight_fill = self.weight / self.furnace.max_weight_kg
        self.volume_fill = math.fsum(casting.volume for casting in self.castings) / self.furnace.volume

    def _overlaps(self) -> Iterator[tuple[int, NDArray[np.float64]]]:
        """From some row on: how far each casting overlaps each other one along each axis. Negative is a distance."""
        rows = max(1, _MOST_PAIRS // len(self.jobs))
        for first in range(0, len(self.jobs), rows):
            low, high = self.low[first : first + rows, None], self.high[first : first + rows, None]
            yield first, np.minimum(high, self.high) - np.maximum(low, self.low)

    def too_near(self, gap: float) -> Iterator[tuple[int, int, float]]:
        """Each casting that is within `gap` of an earlier one at its level, that one, and their distance."""
        for first, overlap in self._overlaps():
            distance = -overlap[:, :, :2].min(axis=2)
            near = np.tril((distance < gap - TOLERANCE) & (overlap[:, :, 2] > TOLERANCE), first - 1)
            for row in np.flatnonzero(near.any(axis=1)).tolist():
                other = int(np.where(near[row], distance[row], np.inf).argmin())
                yield first + row, other, float(distance[row, other])

    def carriers(self) -> Iterator[tuple[list[int], float]]:
        """For each casting: those that it rests on, and the area in mm² that they carry."""
        for first, overlap in self._overlaps():
            level = np.abs(self.low[first : first + len(overlap), None, 2] - self.high[:, 2]) <= TOLERANCE
            areas = level * overlap[:, :, :2].clip(min=0).prod(axis=2)
            for row, area in zip(areas, areas.sum(axis=1).tolist(), strict=True):
                yield (row.nonzero()[0].tolist() if area else []), area

    def on_floor(self, index: int) -> bool:
        return self.operations[index].position_mm[2] <= TOLERANCE
