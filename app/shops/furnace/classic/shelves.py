"""The paper's packing (section 3.1): castings fill a shelf along the length, shelves a layer, and layers the width."""

from plantsched.app.search.kernels import BoolArray, IntArray, inline, kernel
from plantsched.app.solvers.batching.calendars import LoadCalendars
from plantsched.app.solvers.chambers.packing.packer import is_carried
from plantsched.app.solvers.chambers.packing.spaces import set_box
from plantsched.app.solvers.chambers.timing.arrays import MOST_CASTINGS, FurnaceArrays, Packing, Plan, Row, Table
from plantsched.app.solvers.chambers.timing.decoder import (
    adopt_packing,
    first_free_furnace,
    may_use,
    open_load,
    sort_by_start,
)


@inline
def _settles_on_carriers(arrays: FurnaceArrays, boxes: Table, count: int) -> bool:
    """Let the box after the first `count` down as far as it goes."""
    box, level = boxes[count], 0
    for other in boxes[:count]:
        if other.x < box.x_end and box.x < other.x_end and other.y < box.y_end and box.y < other.y_end:
            level = max(level, other.z_end)
    box.z, box.z_end = level, level + box.z_end - box.z
    return is_carried(arrays, boxes, count, box)


@inline
def _fill(arrays: FurnaceArrays, load: Row, packing: Packing, queue: IntArray, waiting: BoolArray) -> int:
    """Each shelf takes, in turn, every waiting casting that still fits. Returns how many are in the packing."""
    furnace = arrays.furnaces[load.furnace]
    count = weight = y = z = layer_end = 0
    while True:
        x, shelf_top = 0, z
        for number in queue:
            casting = arrays.castings[number]
            if not waiting[number] or casting.family != load.family or weight + casting.weight > furnace.weight:
                continue
            must_turn = casting.length > furnace.length or casting.width > furnace.width
            length, width = (casting.width, casting.length) if must_turn else (casting.length, casting.width)
            if x + length > furnace.length or y + width > furnace.width or z + casting.height > furnace.height:
                continue
            if count == MOST_CASTINGS or not may_use(arrays, casting, load.furnace):
                continue
            set_box(packing.boxes[count], x, y, z, x + length, y + width, z + casting.height)
            if not arrays.checks_support or _settles_on_carriers(arrays, packing.boxes, count):
                packing.castings[count], waiting[number] = number, False
                count, weight, x = count + 1, weight + casting.weight, x + length
                shelf_top, layer_end = max(shelf_top, z + casting.height), max(layer_end, y + width)
        if not x and not z:
            return count
        y, z = (y, shelf_top) if x and arrays.stacking else (layer_end, 0)


@kernel
def shelve(
    arrays: FurnaceArrays,
    calendars: LoadCalendars,
    plan: Plan,
    packing: Packing,
    queue: IntArray,
    waiting: BoolArray,
    free: IntArray,
) -> None:
    """Load all castings, in the order of the queue, and sort the loads by their last release."""
    count = 0
    for head in range(len(queue)):
        if waiting[queue[head]]:
            leader, load = arrays.castings[queue[head]], plan.loads[count]
            furnace, start = first_free_furnace(arrays, calendars, free, leader, 0)
            open_load(load, leader, furnace)
            filled = _fill(arrays, load, packing, queue[head:], waiting)
            adopt_packing(arrays.castings, plan.spots, load, packing, filled)
            load.start, free[furnace] = load.ready, start + load.seconds
            count += 1
    plan.load_count[0] = count
    sort_by_start(plan.loads, count)
