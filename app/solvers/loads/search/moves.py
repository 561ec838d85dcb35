"""The moves of the annealing: lots join, leave and eject each other from loads, and loads split, move and swap.

A move edits the linked plan, and says whether it came to a whole move; the caller undoes it if not.
"""

import math
from typing import Any

from plantsched.app.planning.limits import MAX_NUMBER
from plantsched.app.search.kernels import inline, step
from plantsched.app.search.records import NONE, Records
from plantsched.app.search.rng import below, uniform
from plantsched.app.solvers.batching.choices import allows
from plantsched.app.solvers.loads.search.linked_plan import (
    CLEAN,
    LEFT_OUT,
    MUST_STAY,
    LinkedPlan,
    head_of,
    open_load,
    part_of,
    shift,
)
from plantsched.app.solvers.loads.timing.arrays import units_within

# A draw from 0 to 1 picks the move. Above all of these, two loads swap.
_JOIN_AND_TOP_UP_BELOW = 0.15  # a lot joins another load, and the room that it leaves is filled
_JOIN_BELOW = 0.65
_NEW_LOAD_BELOW = 0.73
_DISSOLVE_BELOW = 0.80
_SPLIT_BELOW = 0.83  # a load's longer lots become a load elsewhere
_CARRY_BELOW = 0.95  # a whole load moves

# Another draw picks where to. Above all of these, it is some way along the same oven.
_FRONT_BELOW = 0.02
_SIMILAR_LOT_BELOW = 0.5
_SAME_TIME_BELOW = 0.7  # a load of any oven that ends at about the same time

# How far a move looks. Further makes each move likelier to pay, and slower.
_NARROWEST_WINDOW, _WINDOW_WIDTHS = 8, 5  # ranks around a lot, and how many doublings of that are drawn from
_MOST_LOT_DRAWS = 5
_MOST_LOAD_DRAWS = 12
_TOP_UP_DRAWS = 3
_REACH_BITS = 4  # up to 16 loads along an oven
_NEARBY_LOADS = 8  # searched for room for a lot that is pushed out
_MOST_SHIFTS = 5  # of lots, to let one lot in

# A draw from 0 to 1 picks how much of a lot joins a load. Above both of these, it is any number of its units.
_WHAT_FITS_BELOW = 0.45  # as many as fit without pushing others out
_ALL_BELOW = 0.85  # as many as the empty oven takes
_JUST_ENOUGH = 0.75  # the chance that no more of a lot is pushed out than has to be
_WHOLE_JOB = 0.05  # the chance that all the loads of a divisible job move together
_MOST_GATHERED = 64  # lots in such a move, whose time grows with the square of that


@inline
def _reach(linked: LinkedPlan, most_bits: int) -> int:
    """A distance other than 0, either way, in which each doubling is as likely as the next."""
    distance = 1 + below(linked.rng, 1 << below(linked.rng, most_bits + 1))
    return distance if below(linked.rng, 2) else -distance


@inline
def _along(linked: LinkedPlan, number: int, steps: int) -> int:
    """The load so many places later or earlier in the same oven, as far as its chain goes. It may be the head."""
    for _ in range(abs(steps)):
        onward = linked.loads[number].next if steps > 0 else linked.loads[number].previous
        if onward == NONE:
            break
        number = onward
    return number


@inline
def _similar_lot(linked: LinkedPlan, number: int) -> int:
    """A lot with a rank near this one's: of a few drawn, the one that is closest in length."""
    lots, count = linked.lots, len(linked.ranked)
    lot, chosen, gap = lots[number], number, 1 << 62
    width = min(count, _NARROWEST_WINDOW << below(linked.rng, _WINDOW_WIDTHS))
    lowest = min(max(0, lot.rank - width // 2), count - width)
    for _ in range(1 + below(linked.rng, _MOST_LOT_DRAWS)):
        other = linked.ranked[lowest + below(linked.rng, width)]
        if other != number and abs(lots[other].seconds - lot.seconds) < gap:
            chosen, gap = other, abs(lots[other].seconds - lot.seconds)
    if lots[chosen].divisible and chosen != number:
        for _ in range(below(linked.rng, linked.orders[chosen].lot_count)):
            chosen = lots[chosen].sibling
    return chosen


@inline
def _place_for(linked: LinkedPlan, number: int) -> int:
    """A load, or an oven's head, in or after which the lot might do well. LEFT_OUT if the draw finds none."""
    lots, loads, ovens = linked.lots, linked.loads, len(linked.calendars.free_from)
    lot, draw = lots[number], uniform(linked.rng)
    if draw < _FRONT_BELOW:
        return head_of(below(linked.rng, ovens))
    if draw < _SIMILAR_LOT_BELOW or lot.load == LEFT_OUT:
        return int(lots[_similar_lot(linked, number)].load)
    if draw < _SAME_TIME_BELOW and ovens > 1:
        chosen, gap = lot.load, 1 << 62
        for _ in range(1 + below(linked.rng, _MOST_LOAD_DRAWS)):
            other = lots[below(linked.rng, linked.state[0].lot_count)].load
            if other != lot.load and other != LEFT_OUT and abs(loads[other].end - loads[lot.load].end) < gap:
                chosen, gap = other, abs(loads[other].end - loads[lot.load].end)
        return int(chosen)
    return _along(linked, lot.load, _reach(linked, _REACH_BITS))


@inline
def _may_enter(linked: LinkedPlan, lot: Any, load: Any) -> bool:
    """Whether a unit of the lot may be in the load, if others make room."""
    if lot.pin_start != NONE or lot.unit_size > load.room or not allows(linked.allowed, lot.choice, load.oven):
        return False
    return bool(load.previous != NONE and (load.count == 0 or linked.lots[load.first].family == lot.family))


@step
def _first_clash(lots: Records, lot: Any, load: Any) -> int:
    """Find a lot of the load that `max_hours` keeps apart from this one, or NONE."""
    member: int = load.first
    while member != NONE and lots[member].seconds <= lot.most_seconds and lot.seconds <= lots[member].most_seconds:
        member = lots[member].next
    return member


@inline
def _may_join(linked: LinkedPlan, lot: Any, load: Any) -> bool:
    """Whether a unit of the lot may be in the load with all that are there, if it has the room."""
    if not _may_enter(linked, lot, load):
        return False
    return not linked.state[0].has_limits or _first_clash(linked.lots, lot, load) == NONE


@inline
def _has_room(linked: LinkedPlan, lot: Any, load: Any) -> bool:
    return bool(load.size + lot.size <= load.room) and _may_join(linked, lot, load)


@inline
def _member(linked: LinkedPlan, load: Any) -> int:
    member: int = load.first
    for _ in range(below(linked.rng, load.count)):
        member = linked.lots[member].next
    return member


@step
def _fill_with(linked: LinkedPlan, number: int, destination: int) -> None:
    """Shift as many of a lot's units into another load as it has room for."""
    lot, load = linked.lots[number], linked.loads[destination]
    units = units_within(load.room, load.size, lot.unit_size)
    if units and _may_join(linked, lot, load):
        part = part_of(linked, number, units)
        if part != NONE:
            shift(linked, part, destination)


@step
def _entering_units(linked: LinkedPlan, lot: Any, load: Any) -> int:
    """Draw how many of a lot's units join a load."""
    free, draw = units_within(load.room, load.size, lot.unit_size), uniform(linked.rng)
    most = max(1, min(lot.quantity, units_within(load.room, 0.0, lot.unit_size)))
    if free and draw < _WHAT_FITS_BELOW:
        return free
    return int(most if draw < _ALL_BELOW else 1 + below(linked.rng, most))


@inline
def _relocate(linked: LinkedPlan, number: int, vacated: int) -> bool:
    """Move a lot out of its load: into the one just vacated, one nearby with room, a new one, or none."""
    lot, loads = linked.lots[number], linked.loads
    if lot.pin_start != NONE:
        return False
    chosen = LEFT_OUT
    if vacated != LEFT_OUT and _has_room(linked, lot, loads[vacated]):
        chosen = vacated
    else:
        if lot.quantity > 1 and vacated != LEFT_OUT:
            _fill_with(linked, number, vacated)
            if lot.load == vacated:
                return True
        near, onward = lot.load, 1 if below(linked.rng, 2) else -1
        for _ in range(_NEARBY_LOADS):
            near = _along(linked, near, onward)
            if near != lot.load and loads[near].seconds >= lot.seconds and _has_room(linked, lot, loads[near]):
                chosen = near
                break
    if chosen == LEFT_OUT and (lot.skip_cost == MUST_STAY or below(linked.rng, 4) == 0):
        chosen = open_load(linked, _along(linked, lot.load, below(linked.rng, 4) - 2))
    shift(linked, number, chosen)
    return True


@inline
def _push_in(linked: LinkedPlan, number: int, destination: int) -> bool:
    """The lot joins a load. Those that have to make room take its old place if they can."""
    lot, load = linked.lots[number], linked.loads[destination]
    source = lot.load
    if source == destination or destination == LEFT_OUT or not _may_enter(linked, lot, load):
        return False
    leavers = below(linked.rng, 2) if load.count else 0
    if lot.quantity > 1:
        whole, number = number, part_of(linked, number, _entering_units(linked, lot, load))
        if number == NONE:
            return False
        leavers = leavers if number == whole else 0  # after a split, only those leave that have to
    shift(linked, number, destination)
    clash = _first_clash(linked.lots, lot, load) if linked.state[0].has_limits else NONE
    while leavers > 0 or load.size > load.room or clash != NONE:
        leaver = _member(linked, load) if clash == NONE else clash
        if leaver != number:
            leavers -= 1
            if linked.lots[leaver].quantity > 1 and load.size > load.room and uniform(linked.rng) < _JUST_ENOUGH:
                excess = min((load.size - load.room) / linked.lots[leaver].unit_size, MAX_NUMBER)
                leaver = part_of(linked, leaver, max(1, math.ceil(excess)))
            if leaver == NONE or linked.state[0].shift_count > _MOST_SHIFTS or not _relocate(linked, leaver, source):
                return False
            if clash != NONE:
                clash = _first_clash(linked.lots, lot, load)
    return True


@inline
def _top_up(linked: LinkedPlan, destination: int) -> None:
    """Draw a few companions of a load's lots, and take in those that fit and do not lengthen it."""
    lots, load = linked.lots, linked.loads[destination]
    if destination == LEFT_OUT or load.count == 0:
        return
    model = _member(linked, load)
    for _ in range(_TOP_UP_DRAWS):
        other = _similar_lot(linked, model)
        lot = lots[other]
        if lot.load != destination and lot.seconds <= lots[model].seconds:
            if _has_room(linked, lot, load):
                shift(linked, other, destination)
            elif lot.quantity > 1:
                _fill_with(linked, other, destination)


@inline
def _carry(linked: LinkedPlan, source: int, after: int, shortest: int) -> bool:
    """A load's lots of at least some length become a new load after another."""
    destination = open_load(linked, after)
    load, member = linked.loads[destination], linked.loads[source].first
    while member != NONE:
        lot = linked.lots[member]
        following = lot.next
        if lot.seconds >= shortest:
            if not _has_room(linked, lot, load):
                return False
            if linked.state[0].moved_cost and lot.earlier_oven == load.oven and below(linked.rng, 2):
                load.holds = lot.earlier_start
            shift(linked, member, destination)
        member = following
    return True


@inline
def _dissolve(linked: LinkedPlan, source: int, shortest: int, into: int) -> bool:
    """A load's lots of at least some length are relocated."""
    member = linked.loads[source].first
    while member != NONE:
        following = linked.lots[member].next
        if linked.lots[member].seconds >= shortest and not _relocate(linked, member, into):
            return False
        member = following
    return True


@inline
def _earlier_place(linked: LinkedPlan, number: int) -> int:
    """The last load of the lot's previous oven that starts no later than the lot did, or that oven's head."""
    lot, loads = linked.lots[number], linked.loads
    place = head_of(lot.earlier_oven)
    onward = loads[place].next
    while onward != NONE and loads[onward].end - loads[onward].seconds <= lot.earlier_start:
        place, onward = onward, loads[onward].next
    return place


@step
def _gather(linked: LinkedPlan, job: int, place: int) -> bool:
    """Move all of a job's loads to the time at which a load ends, each within its oven and in their old sequence.

    Units that were left out come back, in new loads after that one.
    """
    lots, loads, number = linked.lots, linked.loads, job
    if linked.orders[job].lot_count > _MOST_GATHERED:
        return False
    while number != NONE:
        while lots[number].load == LEFT_OUT:
            load = open_load(linked, place)
            _fill_with(linked, number, load)
            if not loads[load].count or linked.state[0].touched_count > _MOST_GATHERED:
                return False
        source = lots[number].load
        if loads[source].touched == CLEAN and lots[number].pin_start == NONE:
            after = _last_load_by(linked, source, loads[place].end)
            # Loads that this move has opened have no length yet, and note their old end in `trial_end`.
            onward = loads[after].next
            while onward != NONE and not loads[onward].seconds and loads[onward].trial_end <= loads[source].end:
                after, onward = onward, loads[onward].next
            if not _carry(linked, source, after, lots[number].seconds * 0):
                return False
            loads[loads[after].next].trial_end = loads[source].end
        number = lots[number].sibling
    return True


@inline
def _last_load_by(linked: LinkedPlan, number: int, time: int) -> int:
    """Find the last load in the oven of this one that ends by a time and was there before the move, else its head."""
    loads = linked.loads
    while loads[number].next != NONE and loads[number].end <= time:
        number = loads[number].next
    while loads[number].previous != NONE and (loads[number].end > time or not loads[number].seconds):
        number = loads[number].previous
    return number


@inline
def propose(linked: LinkedPlan) -> bool:
    """Draw a lot, a place and a move, and make that move."""
    lots, loads, rng = linked.lots, linked.loads, linked.rng
    number = below(rng, linked.state[0].lot_count)
    if not lots[number].quantity:
        number = lots[number].job
    lot, draw = lots[number], uniform(rng)
    source = lot.load
    goes_back = linked.state[0].moved_cost > 0 and lot.earlier_oven != NONE and below(rng, 4) == 0
    place = _earlier_place(linked, number) if goes_back else _place_for(linked, number)
    if place == LEFT_OUT:
        if source == LEFT_OUT or lot.pin_start != NONE or lot.skip_cost == MUST_STAY:
            return False
        shift(linked, number, LEFT_OUT)
        _top_up(linked, source)
        return True
    if lot.divisible and uniform(rng) < _WHOLE_JOB:
        return _gather(linked, lot.job, place)
    if draw < _JOIN_BELOW:
        if not _push_in(linked, number, place):
            return False
        if draw < _JOIN_AND_TOP_UP_BELOW:
            _top_up(linked, source)
        return True
    if draw < _NEW_LOAD_BELOW or source == LEFT_OUT:
        alone = open_load(linked, _along(linked, place, -below(rng, 2)))
        if not _push_in(linked, number, alone):
            return False
        _top_up(linked, alone)
        return True
    if draw < _DISSOLVE_BELOW:
        return _dissolve(linked, source, lot.seconds * below(rng, 2), place if place != source else LEFT_OUT)
    if draw < _SPLIT_BELOW:
        return _carry(linked, source, place, lot.seconds)
    whole = lot.seconds * 0
    if draw < _CARRY_BELOW or place == source or loads[place].count == 0:
        return _carry(linked, source, place, whole)
    return _carry(linked, source, place, whole) and _carry(linked, place, source, whole)
