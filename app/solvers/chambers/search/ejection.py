"""The moves of an ejection pool search: finds room for unplaced castings in loads whose times are fixed.

The pool holds the castings that have no load. One enters a load if those that it ejects are worth less. Each try raises
its worth, so that the castings that are hard to place end up in loads, and the pool holds ever easier ones.
"""

import math
from typing import NamedTuple

from plantsched.app.search.kernels import FloatArray, IntArray, inline, kernel
from plantsched.app.search.records import NONE
from plantsched.app.search.rng import Rng, below, uniform
from plantsched.app.solvers.chambers.packing.packer import clash, repack
from plantsched.app.solvers.chambers.timing.arrays import MOST_CASTINGS, FurnaceArrays, Packing, Plan, Row, Table
from plantsched.app.solvers.chambers.timing.decoder import adopt_packing, keep_in_packing, may_use

_RISE = 0.03  # of a pooled casting's worth, by the time that it has tried each load of its family once
_MAKES_WAY = 0.3  # the chance that a casting leaves though weight and volume would allow it to stay
_IN_PAIRS = 0.15  # the chance that two castings try to enter together
_OVERLOOKED = 0.1  # the chance that a casting is passed over for ejection, so that the same one does not always go
_MOST_PAIRED = 14  # in a load with more castings, one leaves at a time: pairs are too many


class Pool(NamedTuple):
    """The castings without a load, and what the search has learned about all castings."""

    castings: IntArray
    length: IntArray  # one number
    worth: FloatArray  # by casting; infinite for one that is pinned to a start
    deadline: IntArray  # by casting: its load ends no later
    size: FloatArray  # by family: how much of it is in the pool
    least_size: FloatArray  # by family: the least that was there since the loads were last changed
    family_loads: IntArray  # the places of the loads, family by family
    family_first: IntArray  # where each family begins in `family_loads`


@inline
def may_join(arrays: FurnaceArrays, pool: Pool, number: int, load: Row) -> bool:
    casting = arrays.castings[number]
    in_time = casting.release <= load.start and load.start + load.seconds <= pool.deadline[number]
    return bool(in_time and casting.family == load.family and may_use(arrays, casting, load.furnace))


@inline
def add_to_pool(castings: Table, pool: Pool, number: int) -> None:
    pool.castings[pool.length[0]] = number
    pool.length[0] += 1
    pool.size[castings[number].family] += castings[number].size


@inline
def _take_from_pool(castings: Table, pool: Pool, place: int) -> None:
    casting = castings[pool.castings[place]]
    pool.size[casting.family] -= casting.size
    pool.length[0] -= 1
    pool.castings[place] = pool.castings[pool.length[0]]


@inline
def _cheapest_to_leave(
    castings: Table, worth: FloatArray, members: IntArray, weight: int, volume: float, rng: Rng
) -> tuple[float, int, int]:
    """The worth and the places of one or two members that free this much weight and volume."""
    best, first, second = math.inf, NONE, NONE
    for one in range(len(members)):
        casting, cost = castings[members[one]], worth[members[one]]
        if cost >= best or uniform(rng) < _OVERLOOKED:
            continue
        if casting.weight >= weight and casting.volume >= volume:
            best, first, second = cost, one, NONE
            continue
        for other in range(len(members) if len(members) <= _MOST_PAIRED else 0):
            partner, both = castings[members[other]], cost + worth[members[other]]
            frees_enough = casting.weight + partner.weight >= weight and casting.volume + partner.volume >= volume
            if frees_enough and both < best and other != one:
                best, first, second = both, one, other
    return best, first, second


@inline
def _try_entry(
    arrays: FurnaceArrays,
    plan: Plan,
    pool: Pool,
    packing: Packing,
    leaving: IntArray,
    load: Row,
    place: int,
    second: int,
    rng: Rng,
) -> int:
    """Put the casting at a place in the pool into a load, and a second one unless that is NONE.

    Returns the castings handled by the packer, negative if it failed.
    """
    castings, furnace, entering = arrays.castings, arrays.furnaces[load.furnace], pool.castings[place]
    partner = entering if second == NONE else pool.castings[second]
    gain, weight, volume = pool.worth[entering], castings[entering].weight, castings[entering].volume
    if second != NONE:
        gain, weight = gain + pool.worth[partner], weight + castings[partner].weight
        volume += castings[partner].volume

    kept = left = 0
    number = load.first
    while number != NONE:
        member = castings[number]
        if clash(arrays, furnace, member, castings[entering]):
            leaving[left] = number
            left, gain = left + 1, gain - pool.worth[number]
        else:
            packing.castings[kept] = number
            kept, weight, volume = kept + 1, weight + member.weight, volume + member.volume
        number = plan.spots[number].next
    first = other = NONE
    excess_weight, excess_volume = weight - furnace.weight, volume - furnace.volume * (1 + 1e-12)
    if gain > 0 and (excess_weight > 0 or excess_volume > 0 or uniform(rng) < _MAKES_WAY):
        members = packing.castings[:kept]
        cost, first, other = _cheapest_to_leave(castings, pool.worth, members, excess_weight, excess_volume, rng)
        gain -= cost
    if gain <= 0:
        return 0

    count = 0
    for index in range(kept):
        if index in (first, other):
            leaving[left] = packing.castings[index]
            left += 1
        else:
            keep_in_packing(plan.spots, packing, count, packing.castings[index])
            count += 1
    kept, count = count, count + 1 + (second != NONE)
    packing.castings[kept], packing.castings[kept + 1] = entering, partner
    spare = gain * (1 - 1e-9)  # the load has to gain something
    if not repack(arrays, furnace, packing, kept, count, pool.worth, spare, rng):
        return -count
    adopt_packing(castings, plan.spots, load, packing, count)
    _take_from_pool(castings, pool, max(place, second))
    if second != NONE:
        _take_from_pool(castings, pool, min(place, second))
    for number in leaving[:left]:
        add_to_pool(castings, pool, number)
    for number in packing.castings[load.count : count]:
        add_to_pool(castings, pool, number)
    return count


@kernel
def exchange(
    arrays: FurnaceArrays, plan: Plan, pool: Pool, packing: Packing, leaving: IntArray, tries: int, rng: Rng
) -> int:
    """Try entries until the pool is empty. Returns the tries made; each casting handed to the packer counts as one."""
    made = 0
    while made < tries and pool.length[0]:
        made += 1
        place = below(rng, pool.length[0])
        number = pool.castings[place]
        family = arrays.castings[number].family
        first, loads = pool.family_first[family], pool.family_first[family + 1] - pool.family_first[family]
        if not loads:
            continue
        pool.worth[number] = min(1e100, pool.worth[number] * (1 + _RISE / (loads + 2)))
        load = plan.loads[pool.family_loads[first + below(rng, loads)]]
        if load.count >= MOST_CASTINGS or not may_join(arrays, pool, number, load):
            continue
        second = below(rng, pool.length[0])
        if second == place or uniform(rng) > _IN_PAIRS or not may_join(arrays, pool, pool.castings[second], load):
            second = NONE
        handled = _try_entry(arrays, plan, pool, packing, leaving, load, place, second, rng)
        made += abs(handled)
        if handled > 0:
            pool.least_size[family] = min(pool.least_size[family], pool.size[family])
    return made
