"""The parts of the annealing's moves: drawing loads and castings, reordering loads, and testing that a load holds."""

from plantsched.app.search.kernels import FloatArray, IntArray, inline, step
from plantsched.app.search.records import NONE
from plantsched.app.search.rng import Rng, below, uniform
from plantsched.app.solvers.chambers.packing.packer import repack
from plantsched.app.solvers.chambers.timing.arrays import MOST_CASTINGS, FurnaceArrays, Packing, Row, Table
from plantsched.app.solvers.chambers.timing.decoder import (
    keep_in_packing,
    may_use,
    move_load,
)

_PACKINGS = 2  # tried for a move that would pay; more accept more moves, each more slowly
_NEARNESS = 1.5  # the power that bends drawn distances toward near places

# A draw from 0 to 1 picks what happens to a whole load. Above both of these, two loads swap.
_BACK_BELOW = 0.2  # it goes back to its place in the previous schedule
_MOVE_BELOW = 0.6  # it moves, half of the time to any furnace


@step
def place_near(place: int, count: int, rng: Rng) -> int:
    """Draw a place in the list of loads. Near places are far likelier than distant ones."""
    distance = int(count ** (uniform(rng) ** _NEARNESS) + uniform(rng))
    return max(0, min(count - 1, place + distance * (2 * below(rng, 2) - 1)))


@inline
def load_of_family(loads: Table, count: int, place: int, rng: Rng) -> int:
    """Draw another load of the same family, or NONE."""
    other = place_near(place, count, rng)
    direction = 1 if other > place or place == 0 else -1
    while 0 <= other < count and (other == place or loads[other].family != loads[place].family):
        other += direction
    return other if 0 <= other < count else NONE


@step
def draw_order(castings: Table, spots: Table, load: Row, rng: Rng) -> int:
    """Draw a casting of a load, and give its row in `orders`. NONE if it has none, or the load is empty."""
    number = load.first
    for _ in range(below(rng, load.count)):
        number = spots[number].next
    return int(castings[number].order) if load.count else NONE


@step
def _members(castings: Table, spots: Table, load: Row, order: int) -> int:
    """Count a load's castings of one order, or all of them if that is NONE."""
    if order == NONE:
        return int(load.count)
    number, count = load.first, 0
    while number != NONE:
        number, count = spots[number].next, count + (castings[number].order == order)
    return count


@step
def trade_sizes(
    castings: Table, spots: Table, load: Row, order: int, partner: Row, other_order: int, rng: Rng
) -> tuple[int, int]:
    """Draw how many castings of an order leave a load, and how many of another order come back from its partner."""
    own, theirs = _members(castings, spots, load, order), _members(castings, spots, partner, other_order)
    given = own if below(rng, 2) else 1 + below(rng, own)
    return given, min(theirs, (given * 0, given, theirs, 1 + below(rng, 2 * given))[below(rng, 4)])


@step
def gather_loads(castings: Table, spots: Table, loads: Table, count: int, order: int, place: int) -> None:
    """Move all the loads of an order to one place in the list. Each keeps its furnace, and they keep their sequence."""
    before = after = place
    for index in range(place - 1, -1, -1):
        if _members(castings, spots, loads[index], order):
            before, loads[index].hold = before - 1, 0
            move_load(loads, index, before)
    for index in range(place, count):
        if _members(castings, spots, loads[index], order):
            loads[index].hold = 0
            move_load(loads, index, after)
            after += 1


@step
def split_load(
    castings: Table, spots: Table, load: Row, packing: Packing, chained_to: IntArray, order: int, leaving: int, rng: Rng
) -> int:
    """Put a load into a packing, with `leaving` random castings behind those that stay. Returns how many stay.

    Those that leave are of one order, unless that is NONE.
    """
    number, kept, candidates = load.first, 0, _members(castings, spots, load, order)
    for seen in range(load.count):
        chained_to[number] = spots[number].next
        may_leave = order in (NONE, castings[number].order)
        if may_leave and below(rng, candidates) < leaving:
            packing.castings[load.count - 1 - (seen - kept)] = number
            leaving -= 1
        else:
            keep_in_packing(spots, packing, kept, number)
            kept += 1
        number, candidates = spots[number].next, candidates - may_leave
    return kept


@step
def may_hold(arrays: FurnaceArrays, load: Row, members: IntArray, kept: int) -> bool:
    """Whether weight, volume and pins allow these members in a load. Those from `kept` on are new to it."""
    furnace, weight, volume = arrays.furnaces[load.furnace], 0, 0.0
    for index in range(len(members)):
        casting = arrays.castings[members[index]]
        weight, volume = weight + casting.weight, volume + casting.volume
        if weight > furnace.weight or not may_use(arrays, casting, load.furnace):
            return False
        if index >= kept and (casting.pinned_start != NONE or NONE != load.pinned_start < casting.release):
            return False
    return bool(volume <= furnace.volume * (1 + 1e-12) and (kept == len(members) or len(members) <= MOST_CASTINGS))


@step
def packs(arrays: FurnaceArrays, load: Row, packing: Packing, kept: int, worth: FloatArray, rng: Rng) -> bool:
    """Try to give all of a load's castings a box. The first `kept` have one, which they may keep."""
    furnace = arrays.furnaces[load.furnace]
    for box in packing.boxes[:kept]:
        if box.x_end > furnace.length or box.y_end > furnace.width or box.z_end > furnace.height:
            kept = 0
    for _ in range(_PACKINGS):
        if repack(arrays, furnace, packing, kept, load.count, worth, 0.0, rng):
            return True
        kept = 0
    return False


@inline
def reorder_loads(arrays: FurnaceArrays, loads: Table, count: int, one: int, rng: Rng) -> tuple[int, int]:
    """Move or swap loads, or hold one at its earlier start. Returns the new places of the one or two changed."""
    choice, other = uniform(rng), place_near(one, count, rng)
    load, leader = loads[one], arrays.castings[loads[one].first]
    if choice < _BACK_BELOW and leader.earlier_furnace != NONE:
        load.furnace, load.hold, other = leader.earlier_furnace, leader.earlier_start, 0
        for index in range(count):
            other += index != one and loads[index].start < load.hold
    elif choice < _MOVE_BELOW or other == one or loads[other].pinned_start != NONE:
        load.furnace = below(rng, len(arrays.furnaces)) if uniform(rng) < 0.5 else load.furnace
        load.hold = 0
    else:
        load.furnace, loads[other].furnace = loads[other].furnace, load.furnace
        load.hold = loads[other].hold = 0
        move_load(loads, other, one)
        move_load(loads, one + 1 if other > one else one - 1, other)
        return other, one
    move_load(loads, one, other)
    return other, NONE
