"""Kernels that build a first plan, load by load."""

import math

from plantsched.app.planning.calendar import NEVER
from plantsched.app.search.kernels import BoolArray, FloatArray, IntArray, inline, kernel
from plantsched.app.search.rng import Rng
from plantsched.app.shops.furnace.decoder import may_use, open_load, take_from_bench
from plantsched.app.shops.furnace.packing import pack, repack
from plantsched.app.shops.furnace.tables import MOST_CASTINGS, Bench, Foundry, Plan, Row
from plantsched.app.shops.loads.firing import Firing, load_start

_LOOK_AHEAD = 4_000  # places in the queue, so that the time does not grow with the square of a huge week


@kernel
def add_load(
    foundry: Foundry, plan: Plan, bench: Bench, furnace: int, kept: int, count: int, worth: FloatArray, rng: Rng
) -> bool:
    """Try to make one more load of all the castings on the bench, of which the first `kept` come with boxes."""
    if not repack(foundry, foundry.furnaces[furnace], bench, kept, count, worth, 0.0, rng):
        return False
    load = plan.loads[plan.load_count[0]]
    open_load(load, foundry.castings[bench.castings[0]], furnace)
    take_from_bench(foundry.castings, plan.spots, load, bench, count)
    plan.load_count[0] += 1
    return True


@inline
def first_free_furnace(foundry: Foundry, firing: Firing, free: IntArray, casting: Row, ready: int) -> tuple[int, int]:
    """Where a casting's load can start first, the largest furnace on a tie, and when."""
    best, soonest = 0, 1 << 62
    for furnace in range(len(free)):
        if may_use(foundry, casting, furnace):
            start = min(NEVER, load_start(firing, furnace, max(free[furnace], ready), casting.seconds))
            if start < soonest or (
                start == soonest and foundry.furnaces[furnace].volume > foundry.furnaces[best].volume
            ):
                best, soonest = furnace, start
    return best, soonest


@kernel
def dispatch(
    foundry: Foundry,
    firing: Firing,
    plan: Plan,
    bench: Bench,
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
        leader = foundry.castings[queue[head]]
        furnace, start = first_free_furnace(foundry, firing, free, leader, leader.release)
        count = 0
        for number in queue[head : head + _LOOK_AHEAD]:
            casting = foundry.castings[number]
            if waiting[number] and casting.family == leader.family and count < MOST_CASTINGS:
                comes_in_time = casting.release <= start + patience or not count
                if comes_in_time and may_use(foundry, casting, furnace):
                    bench.castings[count] = number
                    count += 1
        pack(foundry, foundry.furnaces[furnace], bench, 0, count, worth, math.inf, rng)
        load = plan.loads[plan.load_count[0]]
        open_load(load, leader, furnace)
        take_from_bench(foundry.castings, plan.spots, load, bench, count)
        plan.load_count[0] += 1
        free[furnace] = start + load.seconds
        for number in bench.castings[: load.count]:
            waiting[number] = False
