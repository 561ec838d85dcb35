"""Changes which loads there are, and in what order, so that all of them end by a target.

Loads are timed backward from the target, each as late as it can be, which lets it take the most castings. Those that
no longer belong in their load go to the pool.
"""

import math
from typing import NamedTuple

from plantsched.app.planning.calendar import NEVER
from plantsched.app.planning.clock import DAY
from plantsched.app.search.hours import last_fit
from plantsched.app.search.kernels import IntArray, inline, kernel, step
from plantsched.app.search.records import NONE
from plantsched.app.search.rng import Rng, below, uniform
from plantsched.app.solvers.batching.calendars import LoadCalendars
from plantsched.app.solvers.chambers.bound.lower import Needs
from plantsched.app.solvers.chambers.packing.packer import keep_clear_of
from plantsched.app.solvers.chambers.packing.spaces import set_box
from plantsched.app.solvers.chambers.search.ejection import Pool, add_to_pool, may_join
from plantsched.app.solvers.chambers.timing.arrays import FurnaceArrays, Packing, Plan, Table
from plantsched.app.solvers.chambers.timing.decoder import (
    copy_rows,
    keep_in_packing,
    link,
    may_use,
    move_load,
    open_load,
    sort_by_start,
)

_DRAWS = 40  # of a change, in search of one that leaves every family the loads that it needs
_AMONG_FRONT = 0.7  # the chance that a change is among the early loads, where releases make the order matter
_SIZE_NOISE = 0.5  # in loads; with less, the lightest load is always the one to be dropped

# A draw from 0 to 1 picks the change. Above all of these, two loads swap.
_ADD_BELOW = 0.3
_DROP_BELOW = 0.4
_MOVE_BELOW = 0.7


class ChangeScratch(NamedTuple):
    """The arrays in which changes of loads are drawn and compared."""

    loads: Table
    best_loads: Table
    by_furnace: IntArray
    by_family: IntArray
    by_casting: IntArray


@inline
def _last_start(calendars: LoadCalendars, furnace: int, end: int, setup: int, seconds: int) -> int:
    """The last start of a load that ends by `end`. Negative if there is none."""
    start, lane = end - seconds, calendars.lanes[furnace]
    while start >= 0 and not lane.always_open:
        clear = last_fit(calendars.hours, lane.uptime, start + seconds, setup + seconds)
        start = last_fit(calendars.hours, lane.shifts, clear + setup + 1, 1) if clear >= 0 else clear
        if start == clear + setup:
            break
    return start


@step
def _time_backward(calendars: LoadCalendars, loads: Table, count: int, target: int, until: IntArray) -> int:
    """Returns a furnace whose loads do not all fit, or NONE."""
    holds = until
    for furnace in range(len(holds)):
        holds[furnace] = calendars.lanes[furnace].holds
    for load in loads[:count]:
        load.setup = calendars.changes[calendars.lanes[load.furnace].table, holds[load.furnace], load.programme].seconds
        holds[load.furnace] = load.programme
    for furnace in range(len(until)):
        until[furnace] = target
    for index in range(count - 1, -1, -1):
        load = loads[index]
        if load.pinned_start == NONE:
            end = min(until[load.furnace], load.deadline)
            load.start = _last_start(calendars, load.furnace, end, load.setup, load.seconds)
            until[load.furnace] = load.start - load.setup
            if load.start - load.setup < calendars.free_from[load.furnace]:
                return int(load.furnace)
    return NONE


@step
def _light_load(loads: Table, count: int, furnace: int, rng: Rng) -> int:
    """The place of a furnace's load that is light for its family, which is drawn at random. NONE if it has none."""
    family, seen = NONE, 0
    for load in loads[:count]:
        if load.furnace == furnace and load.pinned_start == NONE:
            seen += 1
            family = load.family if below(rng, seen) == 0 else family
    lightest, least = NONE, math.inf
    for index in range(count):
        load = loads[index]
        if load.furnace == furnace and load.pinned_start == NONE and load.family == family:
            size = load.size + _SIZE_NOISE * uniform(rng) + (load.priced_at == NEVER)
            if size < least:
                lightest, least = index, size
    return lightest


@inline
def _change(arrays: FurnaceArrays, pool: Pool, loads: Table, count: int, front: int, rng: Rng) -> int:
    """One random change, mostly among the `front` loads, for which releases matter. Returns the new count."""
    choice, furnace = uniform(rng), below(rng, len(arrays.furnaces))
    reach = min(count, front) if uniform(rng) < _AMONG_FRONT else count
    one, other = below(rng, reach), below(rng, reach)
    if choice < _ADD_BELOW or not count:
        anyone = below(rng, len(arrays.castings))
        casting = arrays.castings[pool.castings[below(rng, pool.length[0])] if pool.length[0] else anyone]
        if count + 1 < len(loads) and may_use(arrays, casting, furnace):
            open_load(loads[count], casting, furnace)
            loads[count].deadline, loads[count].priced_at = NEVER, NEVER  # which marks it as new
            move_load(loads, count, below(rng, reach + 1))
            return count + 1
    elif choice < _DROP_BELOW:
        light = _light_load(loads, count, furnace, rng)
        if light != NONE:
            move_load(loads, light, count - 1)
            return count - 1
    elif loads[one].pinned_start == NONE and loads[other].pinned_start == NONE:
        if choice < _MOVE_BELOW or one == other:
            loads[one].furnace = furnace
        else:
            loads[one].furnace, loads[other].furnace = loads[other].furnace, loads[one].furnace
            move_load(loads, other, one)
            one += 1 if other > one else -1
        move_load(loads, one, other)
    return count


@inline
def _shortfall(needs: Needs, loads: Table, count: int, next_need: IntArray) -> float:
    """By how many seconds loads in order of their start miss the needs. A missing one counts as if it ended at 0."""
    for family in range(len(next_need)):
        next_need[family] = needs.family_first[family]
    short = 0.0
    for index in range(count - 1, -1, -1):
        load = loads[index]
        if next_need[load.family] < needs.family_first[load.family + 1]:
            short += max(0, needs.starts[next_need[load.family]] - load.start)
            next_need[load.family] += 1
    for family in range(len(next_need)):
        for need in range(next_need[family], needs.family_first[family + 1]):
            short += needs.starts[need] + DAY
    return short


@inline
def _evict(arrays: FurnaceArrays, plan: Plan, pool: Pool, packing: Packing, is_loaded: IntArray) -> None:
    """Fill the pool anew, with the castings that have no load or may not stay in theirs."""
    for number in range(len(is_loaded)):
        is_loaded[number] = False
    nowhere = packing.spaces[-1]
    set_box(nowhere, 0, 0, 0, 0, 0, 0)
    for load in plan.loads[: plan.load_count[0]]:
        furnace, number, kept, weight = arrays.furnaces[load.furnace], load.first, 0, 0
        while number != NONE:
            box, heavier = plan.spots[number].box, weight + arrays.castings[number].weight
            inside = box.x_end <= furnace.length and box.y_end <= furnace.width and box.z_end <= furnace.height
            if inside and heavier <= furnace.weight and may_join(arrays, pool, number, load):
                keep_in_packing(plan.spots, packing, kept, number)
                kept, weight = kept + 1, heavier
            number = plan.spots[number].next
        if load.pinned_start == NONE:
            link(arrays.castings, plan.spots, load, packing.castings, keep_clear_of(arrays, packing, kept, nowhere))
        for number in packing.castings[: load.count]:
            is_loaded[number] = True
        load.hold = 0
    pool.length[0] = 0
    for family in range(len(pool.size)):
        pool.size[family] = 0.0
    for number in range(len(is_loaded)):
        if not is_loaded[number]:
            add_to_pool(arrays.castings, pool, number)


@inline
def _index_families(plan: Plan, pool: Pool, filled: IntArray) -> None:
    for family in range(len(filled)):
        filled[family], pool.least_size[family] = 0, pool.size[family]
    for load in plan.loads[: plan.load_count[0]]:
        filled[load.family] += 1
    for family in range(len(filled)):
        pool.family_first[family + 1] = pool.family_first[family] + filled[family]
    for index in range(plan.load_count[0]):
        family = plan.loads[index].family
        filled[family] -= 1
        pool.family_loads[pool.family_first[family] + filled[family]] = index


@kernel
def change_loads(
    arrays: FurnaceArrays,
    calendars: LoadCalendars,
    needs: Needs,
    plan: Plan,
    pool: Pool,
    packing: Packing,
    scratch: ChangeScratch,
    target: int,
    changes: int,
    rng: Rng,
) -> float:
    """Make at least this many changes, and drop loads until the rest fit. Returns the shortfall against the needs."""
    front, last_release = 2, 0
    for casting in arrays.castings:
        last_release = max(last_release, casting.release)
    for load in plan.loads[: plan.load_count[0]]:
        front += load.start < last_release
        load.deadline, number = NEVER, load.first
        while number != NONE:
            load.deadline, number = min(load.deadline, pool.deadline[number]), plan.spots[number].next

    loads, least, best_count = scratch.loads, math.inf, 0
    for _ in range(_DRAWS):
        count = plan.load_count[0]
        copy_rows(loads, plan.loads, count)
        for _ in range(changes):
            count = _change(arrays, pool, loads, count, front, rng)
        while True:
            crowded = _time_backward(calendars, loads, count, target, scratch.by_furnace)
            if crowded == NONE:
                break
            move_load(loads, _light_load(loads, count, crowded, rng), count - 1)
            count -= 1
        sort_by_start(loads, count)
        short = _shortfall(needs, loads, count, scratch.by_family)
        if short < least:
            least, best_count = short, count
            copy_rows(scratch.best_loads, loads, count)
        if not short:
            break
        changes = 1 + below(rng, 3)

    plan.load_count[0] = best_count
    copy_rows(plan.loads, scratch.best_loads, best_count)
    _evict(arrays, plan, pool, packing, scratch.by_casting)
    _index_families(plan, pool, scratch.by_family)
    return least
