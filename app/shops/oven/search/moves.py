"""The moves of the annealing: jobs join, leave and eject each other from loads, and loads split, move and swap.

A move edits the linked plan, and says whether it came to a whole move; the caller undoes it if not.
"""

from typing import Any

from plantsched.app.search.kernels import inline
from plantsched.app.search.rng import below, uniform
from plantsched.app.shops.oven.search.linked_plan import LEFT_OUT, MUST_STAY, LinkedPlan, head_of, open_load, shift
from plantsched.app.shops.oven.timing.arrays import NONE

# A draw from 0 to 1 picks the move. Above all of these, two loads swap.
_JOIN_AND_TOP_UP_BELOW = 0.15  # a job joins another load, and the room that it leaves is filled
_JOIN_BELOW = 0.65
_NEW_LOAD_BELOW = 0.73
_DISSOLVE_BELOW = 0.80
_SPLIT_BELOW = 0.83  # a load's longer jobs become a load elsewhere
_CARRY_BELOW = 0.95  # a whole load moves

# Another draw picks where to. Above all of these, it is some way along the same oven.
_FRONT_BELOW = 0.02
_SIMILAR_JOB_BELOW = 0.5
_SAME_TIME_BELOW = 0.7  # a load of any oven that ends at about the same time

# How far a move looks. Further makes each move likelier to pay, and slower.
_NARROWEST_WINDOW, _WINDOW_WIDTHS = 8, 5  # ranks around a job, and how many doublings of that are drawn from
_MOST_JOB_DRAWS = 5
_MOST_LOAD_DRAWS = 12
_TOP_UP_DRAWS = 3
_REACH_BITS = 4  # up to 16 loads along an oven
_NEARBY_LOADS = 8  # searched for room for a job that is pushed out
_MOST_SHIFTS = 5  # of jobs, to let one job in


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
def _similar_job(linked: LinkedPlan, number: int) -> int:
    """A job with a rank near this one's: of a few drawn, the one that is closest in length."""
    jobs, count = linked.jobs, len(linked.jobs)
    job, chosen, gap = jobs[number], number, 1 << 62
    width = min(count, _NARROWEST_WINDOW << below(linked.rng, _WINDOW_WIDTHS))
    lowest = min(max(0, job.rank - width // 2), count - width)
    for _ in range(1 + below(linked.rng, _MOST_JOB_DRAWS)):
        other = linked.ranked[lowest + below(linked.rng, width)]
        if other != number and abs(jobs[other].seconds - job.seconds) < gap:
            chosen, gap = other, abs(jobs[other].seconds - job.seconds)
    return chosen


@inline
def _place_for(linked: LinkedPlan, number: int) -> int:
    """A load, or an oven's head, in or after which the job might do well. LEFT_OUT if the draw finds none."""
    jobs, loads, ovens = linked.jobs, linked.loads, len(linked.calendars.free_from)
    job, draw = jobs[number], uniform(linked.rng)
    if draw < _FRONT_BELOW:
        return head_of(below(linked.rng, ovens))
    if draw < _SIMILAR_JOB_BELOW or job.load == LEFT_OUT:
        return int(jobs[_similar_job(linked, number)].load)
    if draw < _SAME_TIME_BELOW and ovens > 1:
        chosen, gap = job.load, 1 << 62
        for _ in range(1 + below(linked.rng, _MOST_LOAD_DRAWS)):
            other = jobs[below(linked.rng, len(jobs))].load
            if other != job.load and other != LEFT_OUT and abs(loads[other].end - loads[job.load].end) < gap:
                chosen, gap = other, abs(loads[other].end - loads[job.load].end)
        return int(chosen)
    return _along(linked, job.load, _reach(linked, _REACH_BITS))


@inline
def _may_enter(linked: LinkedPlan, job: Any, load: Any) -> bool:
    """Whether the job may be in the load, if others make room."""
    if job.pin_start != NONE or job.size > load.room or job.pin_oven not in (NONE, load.oven):
        return False
    return bool(load.previous != NONE and (load.count == 0 or linked.jobs[load.first].family == job.family))


@inline
def _has_room(linked: LinkedPlan, job: Any, load: Any) -> bool:
    return bool(load.size + job.size <= load.room) and _may_enter(linked, job, load)


@inline
def _member(linked: LinkedPlan, load: Any) -> int:
    member: int = load.first
    for _ in range(below(linked.rng, load.count)):
        member = linked.jobs[member].next
    return member


@inline
def _relocate(linked: LinkedPlan, number: int, vacated: int) -> bool:
    """Move a job out of its load: into the one just vacated, one nearby with room, a new one, or none."""
    job, loads = linked.jobs[number], linked.loads
    if job.pin_start != NONE:
        return False
    chosen = LEFT_OUT
    if vacated != LEFT_OUT and _has_room(linked, job, loads[vacated]):
        chosen = vacated
    else:
        near, onward = job.load, 1 if below(linked.rng, 2) else -1
        for _ in range(_NEARBY_LOADS):
            near = _along(linked, near, onward)
            if near != job.load and loads[near].seconds >= job.seconds and _has_room(linked, job, loads[near]):
                chosen = near
                break
    if chosen == LEFT_OUT and (job.skip_cost == MUST_STAY or below(linked.rng, 4) == 0):
        chosen = open_load(linked, _along(linked, job.load, below(linked.rng, 4) - 2))
    shift(linked, number, chosen)
    return True


@inline
def _push_in(linked: LinkedPlan, number: int, destination: int) -> bool:
    """The job joins a load. Those that have to make room take its old place if they can."""
    job, load = linked.jobs[number], linked.loads[destination]
    source = job.load
    if source == destination or destination == LEFT_OUT or not _may_enter(linked, job, load):
        return False
    leavers = below(linked.rng, 2) if load.count else 0
    shift(linked, number, destination)
    while leavers > 0 or load.size > load.room:
        leaver = _member(linked, load)
        if leaver != number:
            leavers -= 1
            if linked.state[0].shift_count > _MOST_SHIFTS or not _relocate(linked, leaver, source):
                return False
    return True


@inline
def _top_up(linked: LinkedPlan, destination: int) -> None:
    """Draw a few companions of a load's jobs, and take in those that fit and do not lengthen it."""
    jobs, load = linked.jobs, linked.loads[destination]
    if destination == LEFT_OUT or load.count == 0:
        return
    model = _member(linked, load)
    for _ in range(_TOP_UP_DRAWS):
        other = _similar_job(linked, model)
        job = jobs[other]
        if job.load != destination and job.seconds <= jobs[model].seconds and _has_room(linked, job, load):
            shift(linked, other, destination)


@inline
def _carry(linked: LinkedPlan, source: int, after: int, shortest: int) -> bool:
    """A load's jobs of at least some length become a new load after another."""
    destination = open_load(linked, after)
    load, member = linked.loads[destination], linked.loads[source].first
    while member != NONE:
        job = linked.jobs[member]
        following = job.next
        if job.seconds >= shortest:
            if not _has_room(linked, job, load):
                return False
            if linked.state[0].moved_cost and job.earlier_oven == load.oven and below(linked.rng, 2):
                load.holds = job.earlier_start
            shift(linked, member, destination)
        member = following
    return True


@inline
def _dissolve(linked: LinkedPlan, source: int, shortest: int, into: int) -> bool:
    """A load's jobs of at least some length are relocated."""
    member = linked.loads[source].first
    while member != NONE:
        following = linked.jobs[member].next
        if linked.jobs[member].seconds >= shortest and not _relocate(linked, member, into):
            return False
        member = following
    return True


@inline
def _earlier_place(linked: LinkedPlan, number: int) -> int:
    """The last load of the job's previous oven that starts no later than the job did, or that oven's head."""
    job, loads = linked.jobs[number], linked.loads
    place = head_of(job.earlier_oven)
    onward = loads[place].next
    while onward != NONE and loads[onward].end - loads[onward].seconds <= job.earlier_start:
        place, onward = onward, loads[onward].next
    return place


@inline
def propose(linked: LinkedPlan) -> bool:
    """Draw a job, a place and a move, and make that move."""
    jobs, loads, rng = linked.jobs, linked.loads, linked.rng
    number = below(rng, len(jobs))
    job, draw = jobs[number], uniform(rng)
    source = job.load
    goes_back = linked.state[0].moved_cost > 0 and job.earlier_oven != NONE and below(rng, 4) == 0
    place = _earlier_place(linked, number) if goes_back else _place_for(linked, number)
    if place == LEFT_OUT:
        if source == LEFT_OUT or job.pin_start != NONE or job.skip_cost == MUST_STAY:
            return False
        shift(linked, number, LEFT_OUT)
        _top_up(linked, source)
        return True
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
        return _dissolve(linked, source, job.seconds * below(rng, 2), place if place != source else LEFT_OUT)
    if draw < _SPLIT_BELOW:
        return _carry(linked, source, place, job.seconds)
    whole = job.seconds * 0
    if draw < _CARRY_BELOW or place == source or loads[place].count == 0:
        return _carry(linked, source, place, whole)
    return _carry(linked, source, place, whole) and _carry(linked, place, source, whole)
