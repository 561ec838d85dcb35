"""Three-dimensional packing of one load: a randomised best-fit heuristic over maximal spaces.

Castings go in large first, each to the empty space that scores best for nearness to a corner and a close fit. Each try
draws its own order and its own weights for that score. `repack` is ruin and recreate: it clears a random region and
packs its castings again with the new ones. The arrays of a `Packing` are indexed by the order of going in.
"""

import math

from plantsched.app.model.chambers.measures import UNITS
from plantsched.app.search.kernels import FloatArray, inline, step
from plantsched.app.search.records import NONE
from plantsched.app.search.rng import Rng, below, uniform
from plantsched.app.solvers.chambers.packing.spaces import carve, meets, set_box
from plantsched.app.solvers.chambers.timing.arrays import FurnaceArrays, Packing, Row, Table

_LEAST_LEDGE = UNITS // 10_000  # an overlap below this is rounding, and carries nothing
_FEW = 10  # a load of up to this many castings is mostly repacked whole, and a larger one in part
_ORDERS = 3  # of the castings, tried in one repacking; more succeed more often, and fail more slowly
_MOST_SNUGNESS = 4  # the weight of a close fit, against at most 1 for nearness to each wall
_ALL_AXES = 0.2  # the weight of the room left along all axes, against 1 for that along the tightest

# A draw from 0 to 1 picks the region that a repacking clears. Above these, it is the whole chamber.
_NOTHING_BELOW = 0.15
_PART_OF_FEW_BELOW = 0.3
_PART_OF_MANY_BELOW = 0.9


@inline
def takes(furnace: Row, casting: Row) -> bool:
    """Whether the empty furnace takes the casting."""
    as_it_is = casting.length <= furnace.length and casting.width <= furnace.width
    turned = casting.turnable and casting.width <= furnace.length and casting.length <= furnace.width
    return bool((as_it_is or turned) and casting.height <= furnace.height and casting.weight <= furnace.weight)


@inline
def clash(arrays: FurnaceArrays, furnace: Row, one: Row, other: Row) -> bool:
    """True only if the two cannot share the chamber, however they are put."""
    if arrays.stacking and one.height + other.height <= furnace.height:
        return False
    return bool(
        _least_length(one) + _least_length(other) > furnace.length
        and _least_width(one) + _least_width(other) > furnace.width
    )


@inline
def _least_length(casting: Row) -> int:
    return int(min(casting.length, casting.width) if casting.turnable else casting.length)


@inline
def _least_width(casting: Row) -> int:
    return int(min(casting.length, casting.width) if casting.turnable else casting.width)


@step
def is_carried(arrays: FurnaceArrays, boxes: Table, count: int, box: Row) -> bool:
    """Whether a box rests on the floor, or well enough on the first `count` boxes."""
    if box.z == 0:
        return True
    carried = 0.0
    for index in range(count):
        other = boxes[index]
        if other.z_end == box.z and other.x != NONE:
            along = min(box.x_end, other.x_end) - arrays.gap - max(box.x, other.x)
            across = min(box.y_end, other.y_end) - arrays.gap - max(box.y, other.y)
            if along >= _LEAST_LEDGE and across >= _LEAST_LEDGE:
                carried += float(along) * float(across)
    base = float(box.x_end - box.x - arrays.gap) * float(box.y_end - box.y - arrays.gap)
    return carried > 0 and carried >= arrays.min_support * base * (1 - 1e-14)


@step
def _slide_onto_carriers(arrays: FurnaceArrays, boxes: Table, count: int, space: Row, box: Row) -> bool:
    """Move a box within its space until it is carried: it is tried where it is, and then over each box below."""
    if is_carried(arrays, boxes, count, box):
        return True
    length, width = box.x_end - box.x, box.y_end - box.y
    for index in range(count):
        other = boxes[index]
        if other.z_end == box.z and other.x != NONE:
            x = max(space.x, min(other.x, space.x_end - length))
            y = max(space.y, min(other.y, space.y_end - width))
            if x < other.x_end and other.x < x + length and y < other.y_end and other.y < y + width:
                set_box(box, x, y, box.z, x + length, y + width, box.z_end)
                if is_carried(arrays, boxes, count, box):
                    return True
    return False


@inline
def _to_nearer_wall(low: int, high: int, side: int, wall: int, either_wall: bool) -> tuple[int, int]:
    """Where a side goes between `low` and `high`, and how far that is from its wall."""
    if either_wall and wall - high < low:
        return high - side, wall - high
    return low, low


@inline
def _find_place(
    arrays: FurnaceArrays,
    furnace: Row,
    packing: Packing,
    index: int,
    spaces: int,
    pulls: tuple[float, float, float, float],
    either_wall: bool,
) -> bool:
    """Give one casting its box: near a corner of the chamber, and in a space that it fills along some axis."""
    casting, trial, best = arrays.castings[packing.castings[index]], packing.spaces[-1], math.inf
    along, across, up, snug = pulls
    for turn in range(1 + casting.turnable):
        length, width = (casting.width, casting.length) if turn else (casting.length, casting.width)
        for space in packing.spaces[:spaces]:
            spare_x, spare_y = space.x_end - space.x - length, space.y_end - space.y - width
            spare_z = space.z_end - space.z - casting.height
            if (spare_x | spare_y | spare_z) < 0:
                continue
            x, off_x = _to_nearer_wall(space.x, space.x_end, length, furnace.length, either_wall)
            y, off_y = _to_nearer_wall(space.y, space.y_end, width, furnace.width, either_wall)
            may_hang = either_wall and arrays.stacking and not arrays.checks_support
            z, off_z = _to_nearer_wall(space.z, space.z_end, casting.height, furnace.height, may_hang)
            left_x, left_y, left_z = spare_x / furnace.length, spare_y / furnace.width, spare_z / furnace.height
            fit = min(left_x, left_y, left_z if casting.height < furnace.height and arrays.stacking else 1.0)
            cost = along * (off_x + length) + across * (off_y + width) + up * off_z
            cost += snug * (fit + _ALL_AXES * (left_x + left_y + left_z))
            if cost < best:
                set_box(trial, x, y, z, x + length, y + width, z + casting.height)
                if not arrays.checks_support or _slide_onto_carriers(arrays, packing.boxes, index, space, trial):
                    packing.boxes[index] = trial
                    best = cost
    return best < math.inf


@step
def pack(
    arrays: FurnaceArrays,
    furnace: Row,
    packing: Packing,
    kept: int,
    count: int,
    worth: FloatArray,
    spare: float,
    rng: Rng,
) -> int:
    """Place a packing's castings in turn, around the first `kept`, which have their boxes.

    Castings that find no room are left out while their `worth` adds up to no more than `spare`. Returns `count`, or the
    index of the casting at which it gave up.
    """
    if kept == count:
        return count
    length, width, height = furnace.length, furnace.width, furnace.height
    set_box(packing.spaces[0], 0, 0, 0, length, width, height)
    for index in range(count - 1, kept - 1, -1):
        casting, least = arrays.castings[packing.castings[index]], packing.smallest[index]
        length, width = min(length, _least_length(casting)), min(width, _least_width(casting))
        height = min(height, casting.height)
        least.x, least.y, least.z = length, width, height

    snug = _MOST_SNUGNESS * uniform(rng) ** 2
    pulls = (uniform(rng) / furnace.length, uniform(rng) / furnace.width, uniform(rng) / furnace.height, snug)
    either_wall = uniform(rng) < 0.5
    spaces, weight = 1, 0
    for index in range(count):
        casting = arrays.castings[packing.castings[index]]
        if index >= kept and (
            weight + casting.weight > furnace.weight
            or not _find_place(arrays, furnace, packing, index, spaces, pulls, either_wall)
        ):
            packing.boxes[index].x = NONE
            spare -= worth[packing.castings[index]]
            if spare < 0:
                return index
            continue
        weight += casting.weight
        if index + 1 < count:
            least = packing.smallest[max(kept, index + 1)]
            spaces = carve(packing.spaces, spaces, packing.boxes[index], least, arrays.stacking)
    return count


@step
def keep_clear_of(arrays: FurnaceArrays, packing: Packing, kept: int, region: Row) -> int:
    """Of the first `kept`, those outside a region and still carried stay. Returns how many; the rest follow."""
    staying = 0
    for index in range(kept):
        box = packing.boxes[index]
        if not meets(box, region) and (not arrays.checks_support or is_carried(arrays, packing.boxes, staying, box)):
            packing.castings[staying], packing.castings[index] = packing.castings[index], packing.castings[staying]
            packing.boxes[staying] = box
            staying += 1
    return staying


@inline
def _sort_large_first(arrays: FurnaceArrays, packing: Packing, first: int, count: int, rng: Rng) -> None:
    """Sort castings by a noisy product of their sides, each to a random power."""
    along, across, up, noise = uniform(rng), uniform(rng), uniform(rng), uniform(rng)
    for index in range(first, count):
        number = packing.castings[index]
        casting = arrays.castings[number]
        key = along * casting.log_length + across * casting.log_width + up * casting.log_height + noise * uniform(rng)
        while index > first and packing.keys[index - 1] < key:
            packing.keys[index], packing.castings[index] = packing.keys[index - 1], packing.castings[index - 1]
            index -= 1
        packing.keys[index], packing.castings[index] = key, number


@inline
def _draw_region(region: Row, furnace: Row, kept: int, rng: Rng) -> None:
    """Draw the region to clear: nothing, a part of the chamber, or all of it."""
    choice = uniform(rng)
    if choice < _NOTHING_BELOW:
        set_box(region, 0, 0, 0, 0, 0, 0)
    elif choice < (_PART_OF_FEW_BELOW if kept <= _FEW else _PART_OF_MANY_BELOW):
        x, y, z = uniform(rng) * furnace.length, uniform(rng) * furnace.width, uniform(rng) * furnace.height
        reach = min(0.5, (_FEW / (kept + 1)) ** 0.5)
        along, across = reach * uniform(rng) * furnace.length, reach * uniform(rng) * furnace.width
        up = reach * uniform(rng) * furnace.height
        set_box(region, int(x - along), int(y - across), int(z - up), int(x + along), int(y + across), int(z + up))
    else:
        set_box(region, 0, 0, 0, furnace.length, furnace.width, furnace.height)


@step
def repack(
    arrays: FurnaceArrays,
    furnace: Row,
    packing: Packing,
    kept: int,
    count: int,
    worth: FloatArray,
    spare: float,
    rng: Rng,
) -> bool:
    """As `pack`, but some of the kept castings may move. One at which a try fails goes in sooner in the next."""
    region = packing.spaces[-1]
    if kept == count:
        set_box(region, 0, 0, 0, 0, 0, 0)
    else:
        _draw_region(region, furnace, kept, rng)
    kept = keep_clear_of(arrays, packing, kept, region)
    _sort_large_first(arrays, packing, kept, count, rng)
    for _ in range(_ORDERS):
        stuck = pack(arrays, furnace, packing, kept, count, worth, spare, rng)
        if stuck in (count, kept):
            return stuck == count
        casting = packing.castings[stuck]
        sooner = kept + below(rng, stuck - kept)
        for index in range(stuck, sooner, -1):
            packing.castings[index] = packing.castings[index - 1]
        packing.castings[sooner] = casting
    return False
