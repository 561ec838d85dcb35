"""Kernels that build a plan load by load, by first fit over a queue of casting numbers."""

import math

from plantsched.app.search.kernels import BoolArray, FloatArray, IntArray, kernel
from plantsched.app.search.rng import Rng
from plantsched.app.solvers.batching.calendars import LoadCalendars
from plantsched.app.solvers.chambers.packing.packer import pack, repack
from plantsched.app.solvers.chambers.timing.arrays import MOST_CASTINGS, FurnaceArrays, Packing, Plan
from plantsched.app.solvers.chambers.timing.decoder import adopt_packing, first_free_furnace, may_use, open_load

_LOOK_AHEAD = 4_000  # places in the queue, so that the time does not grow with the square of a huge week


@kernel
def add_load(
    arrays: FurnaceArrays,
    plan: Plan,
    packing: Packing,
    furnace: int,
    kept: int,
    count: int,
    worth: FloatArray,
    rng: Rng,
) -> bool:
    """Try to make one more load of all the castings in a packing, of which the first `kept` come with boxes."""
    if not repack(arrays, arrays.furnaces[furnace], packing, kept, count, worth, 0.0, rng):
        return False
    load = plan.loads[plan.load_count[0]]
    open_load(load, arrays.castings[packing.castings[0]], furnace)
    adopt_packing(arrays.castings, plan.spots, load, packing, count)
    plan.load_count[0] += 1
    return True


@kernel
def top_up(
    arrays: FurnaceArrays, packing: Packing, furnace: int, kept: int, count: int, worth: FloatArray, rng: Rng
) -> None:
    """Place as many of a packing's castings as find room around the first `kept`, which stay where they are."""
    pack(arrays, arrays.furnaces[furnace], packing, kept, count, worth, math.inf, rng)


@kernel
def dispatch(
    arrays: FurnaceArrays,
    calendars: LoadCalendars,
    plan: Plan,
    packing: Packing,
    queue: IntArray,
    patience: int,
    waiting: BoolArray,
    free: IntArray,
    worth: FloatArray,
    rng: Rng,
) -> None:
    """The first waiting casting opens a load, which takes all later ones that fit and come within `patience`."""
    for head in range(len(queue)):
        if not waiting[queue[head]]:
            continue
        leader = arrays.castings[queue[head]]
        furnace, start = first_free_furnace(arrays, calendars, free, leader, leader.release)
        count = 0
        for number in queue[head : head + _LOOK_AHEAD]:
            casting = arrays.castings[number]
            if waiting[number] and casting.family == leader.family and count < MOST_CASTINGS:
                comes_in_time = casting.release <= start + patience or not count
                if comes_in_time and may_use(arrays, casting, furnace):
                    packing.castings[count] = number
                    count += 1
        pack(arrays, arrays.furnaces[furnace], packing, 0, count, worth, math.inf, rng)
        load = plan.loads[plan.load_count[0]]
        open_load(load, leader, furnace)
        adopt_packing(arrays.castings, plan.spots, load, packing, count)
        plan.load_count[0] += 1
        free[furnace] = start + load.seconds
        for number in packing.castings[: load.count]:
            waiting[number] = False
