"""Why castings that are pinned to one start cannot be one load, as far as that shows without a search."""

import math
from collections.abc import Sequence
from itertools import combinations, islice

from plantsched.app.shops.furnace.measures import UNITS, Measures, turns, units_down
from plantsched.app.shops.furnace.problem import Casting, Furnace, FurnacePlant, dimensions, figure

_MOST_PAIRS = 5_000


def overfill(plant: FurnacePlant, castings: Sequence[Casting], furnace: Furnace) -> str | None:
    room, pieces = furnace.measures, [casting.measures for casting in castings]
    if (weight := sum(piece.weight for piece in pieces)) > room.weight:
        return f"they weigh {figure(weight / UNITS)} kg, and {furnace.id} takes {figure(furnace.max_weight_kg)} kg"
    axes, what = (3, "chamber") if plant.stacking else (2, "floor")
    if (share := sum(math.prod(piece[:axes]) for piece in pieces) / math.prod(room[:axes])) > 1:
        return f"they take {share:.1%} of the {what} of {furnace.id}"
    for one, other in islice(combinations(castings, 2), _MOST_PAIRS):
        if not _side_by_side(plant, one, other, room):
            pair = f"{one.id} ({dimensions(one.sides())}) and {other.id} ({dimensions(other.sides())})"
            return f"{pair} do not go into {furnace.id} ({dimensions(furnace.sides)}) together"
    return None


def _side_by_side(plant: FurnacePlant, one: Casting, other: Casting, room: Measures) -> bool:
    """Along any axis, the vertical too."""
    gap = units_down(plant.gap_mm)
    return any(
        first.length + gap + second.length <= room.length
        or first.width + gap + second.width <= room.width
        or (plant.stacking and first.height + second.height <= room.height)
        for first in _ways(one, room)
        for second in _ways(other, room)
    )


def _ways(casting: Casting, room: Measures) -> list[Measures]:
    piece = casting.measures
    return [piece.turned() if turned else piece for turned in turns(piece, casting.turnable, room)]
