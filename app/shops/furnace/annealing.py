"""Annealing on whole plans, for tardiness and the tie-breakers. A move is priced first, and packed only if it pays."""

from typing import NamedTuple

from plantsched.app.search.kernels import FloatArray, IntArray, inline, kernel, step
from plantsched.app.search.rng import Rng, below, tolerance, uniform
from plantsched.app.shops.furnace.decoder import (
    Price,
    copy_rows,
    drop_empty_loads,
    link,
    may_use,
    move_load,
    open_load,
    put_on_bench,
    sort_by_start,
    take_from_bench,
    time_loads,
)
from plantsched.app.shops.furnace.packing import repack
from plantsched.app.shops.furnace.tables import MOST_CASTINGS, NONE, Bench, Foundry, Plan, Row, Table
from plantsched.app.shops.loads.firing import Firing

_PACKINGS = 2  # tried for a move that would pay


class Aim(NamedTuple):
    """What a unit of each part of a `Price` costs."""

    makespan: float
    tardiness: float
    moved: float
    busy: float
    tardiness_first: bool
    guards_objective: bool  # no move may worsen it
    frozen_until: int  # the makespan is never less


class Sketch(NamedTuple):
    """Scratch for a move."""

    loads: Table
    free: IntArray  # by furnace
    chained_to: IntArray  # by casting: its `next` before the move
    worth: FloatArray  # all 1, so that the packer leaves nothing out


@inline
def _rank(aim: Aim, price: Price) -> tuple[float, float, float, float]:
    makespan = float(max(price.makespan, aim.frozen_until))
    first, other = (price.tardiness, makespan) if aim.tardiness_first else (makespan, price.tardiness)
    return first, float(price.moved), other, float(price.busy)


@inline
def _energy(aim: Aim, price: Price) -> float:
    times = aim.makespan * max(price.makespan, aim.frozen_until) + aim.busy * price.busy
    return times + aim.tardiness * price.tardiness + aim.moved * price.moved


@inline
def _fullness(load: Row) -> float:
    """A reward that grows with the square of the fill, and so drains light loads until they can go."""
    return float(0.5 * load.seconds * min(1.0, load.size) ** 2)


@step
def _place_near(place: int, count: int, rng: Rng) -> int:
    """Near places are far likelier than distant ones."""
    distance = int(count ** (uniform(rng) ** 1.5) + uniform(rng))
    return max(0, min(count - 1, place + distance * (2 * below(rng, 2) - 1)))


@inline
def _load_of_family(loads: Table, count: int, place: int, rng: Rng) -> int:
    """Another load of the same family, or NONE."""
    other = _place_near(place, count, rng)
    direction = 1 if other > place or place == 0 else -1
    while 0 <= other < count and (other == place or loads[other].family != loads[place].family):
        other += direction
    return other if 0 <= other < count else NONE


@step
def _stayers(spots: Table, load: Row, bench: Bench, chained_to: IntArray, leaving: int, rng: Rng) -> int:
    """Put a load on a bench, with this many of its castings, drawn at random, behind the rest. Counts the rest."""
    number, kept = load.first, 0
    for seen in range(load.count):
        chained_to[number] = spots[number].next
        if below(rng, load.count - seen) < leaving:
            bench.castings[load.count - 1 - (seen - kept)] = number
            leaving -= 1
        else:
            put_on_bench(spots, bench, kept, number)
            kept += 1
        number = spots[number].next
    return kept


@step
def _may_hold(foundry: Foundry, load: Row, members: IntArray, kept: int) -> bool:
    """By weight, volume and pins. The members from `kept` on are new to the load."""
    furnace, weight, volume = foundry.furnaces[load.furnace], 0, 0.0
    for index in range(len(members)):
        casting = foundry.castings[members[index]]
        weight, volume = weight + casting.weight, volume + casting.volume
        if weight > furnace.weight or not may_use(foundry, casting, load.furnace):
            return False
        if index >= kept and (casting.pinned_start != NONE or NONE != load.pinned_start < casting.release):
            return False
    return bool(volume <= furnace.volume * (1 + 1e-12) and (kept == len(members) or len(members) <= MOST_CASTINGS))


@step
def _packs(foundry: Foundry, load: Row, bench: Bench, kept: int, worth: FloatArray, rng: Rng) -> bool:
    furnace = foundry.furnaces[load.furnace]
    for box in bench.boxes[:kept]:
        if box.x_end > furnace.length or box.y_end > furnace.width or box.z_end > furnace.height:
            kept = 0
    for _ in range(_PACKINGS):
        if repack(foundry, furnace, bench, kept, load.count, worth, 0.0, rng):
            return True
        kept = 0
    return False


@inline
def _change_loads(foundry: Foundry, loads: Table, count: int, one: int, rng: Rng) -> tuple[int, int]:
    """Move or swap loads, or hold one at its earlier start. Returns the new places of the one or two changed."""
    choice, other = uniform(rng), _place_near(one, count, rng)
    load, leader = loads[one], foundry.castings[loads[one].first]
    if choice < 0.2 and leader.earlier_furnace != NONE:
        load.furnace, load.hold, other = leader.earlier_furnace, leader.earlier_start, 0
        for index in range(count):
            other += index != one and loads[index].start < load.hold
    elif choice < 0.6 or other == one or loads[other].pinned_start != NONE:
        load.furnace = below(rng, len(foundry.furnaces)) if uniform(rng) < 0.5 else load.furnace
        load.hold = 0
    else:
        load.furnace, loads[other].furnace = loads[other].furnace, load.furnace
        load.hold = loads[other].hold = 0
        move_load(loads, other, one)
        move_load(loads, one + 1 if other > one else one - 1, other)
        return other, one
    move_load(loads, one, other)
    return other, NONE


@kernel
def anneal(
    foundry: Foundry,
    firing: Firing,
    aim: Aim,
    plan: Plan,
    best: Plan,
    sketch: Sketch,
    bench: Bench,
    other_bench: Bench,
    temperature: float,
    tries: int,
    rng: Rng,
) -> bool:
    """Returns whether `best` has improved."""
    castings, spots, loads, improved = foundry.castings, plan.spots, sketch.loads, False
    record = _rank(aim, time_loads(castings, firing, best.spots, best.loads, best.load_count[0], sketch.free))
    price = time_loads(castings, firing, spots, plan.loads, plan.load_count[0], sketch.free)
    sort_by_start(plan.loads, plan.load_count[0])
    for _ in range(tries):
        count, choice = plan.load_count[0], uniform(rng)
        one, given, taken = below(rng, count), 0, 0
        copy_rows(loads, plan.loads, count)
        if choice < 0.2:
            if loads[one].pinned_start != NONE:
                continue
            one, other = _change_loads(foundry, loads, count, one, rng)
        else:
            given = loads[one].count if choice > 0.95 else min(loads[one].count, 1 + int(3 * uniform(rng) ** 3))
            other = _load_of_family(loads, count, one, rng) if choice > 0.28 else NONE
            if other == NONE:
                other = _place_near(one, count + 1, rng)
                open_load(loads[count], castings[loads[one].first], below(rng, len(foundry.furnaces)))
                move_load(loads, count, other)
                one, count = one + (other <= one), count + 1
            taken = min(loads[other].count, int(2.3 * uniform(rng)))
        if other == NONE:
            other = len(loads) - 1
            open_load(loads[other], castings[0], loads[one].furnace)

        load, partner = loads[one], loads[other]
        kept = _stayers(spots, load, bench, sketch.chained_to, given, rng)
        other_kept = _stayers(spots, partner, other_bench, sketch.chained_to, taken, rng)
        for index in range(max(given, taken)):
            own, theirs = bench.castings[kept + index], other_bench.castings[other_kept + index]
            bench.castings[kept + index], other_bench.castings[other_kept + index] = theirs, own
        members, other_members = bench.castings[: kept + taken], other_bench.castings[: other_kept + given]
        if not _may_hold(foundry, partner, other_members, other_kept) or not _may_hold(foundry, load, members, kept):
            continue

        reward = -_fullness(load) - _fullness(partner)
        link(castings, spots, load, members, len(members))
        link(castings, spots, partner, other_members, len(other_members))
        reward += _fullness(load) + _fullness(partner)
        offer = time_loads(castings, firing, spots, loads, count, sketch.free)
        rank = _rank(aim, offer)
        if (
            _energy(aim, offer) - aim.busy * reward <= _energy(aim, price) + tolerance(rng, temperature)
            and not (aim.guards_objective and rank[0] > record[0] * (1 + 1e-13))
            and _packs(foundry, partner, other_bench, other_kept, sketch.worth, rng)
            and _packs(foundry, load, bench, kept, sketch.worth, rng)
        ):
            take_from_bench(castings, spots, load, bench, load.count)
            take_from_bench(castings, spots, partner, other_bench, partner.count)
            price, plan.load_count[0] = offer, count
            copy_rows(plan.loads, loads, count)
            drop_empty_loads(plan)
            if rank < record:
                record, improved, best.load_count[0] = rank, True, plan.load_count[0]
                copy_rows(best.loads, plan.loads, plan.load_count[0])
                copy_rows(best.spots, spots, len(spots))
        else:
            for number in members:
                spots[number].next = sketch.chained_to[number]
            for number in other_members:
                spots[number].next = sketch.chained_to[number]
    return improved
