"""The moves of `auto`. Each edits the floor and says whether it came to a whole move; the caller undoes it if not."""

from typing import Any

from plantsched.app.search.kernels import inline
from plantsched.app.search.rng import below, uniform
from plantsched.app.shops.oven.floor import LEFT_OUT, MUST_STAY, Floor, head_of, open_load, shift
from plantsched.app.shops.oven.tables import NONE


@inline
def _reach(floor: Floor, most_bits: int) -> int:
    """A distance other than 0, either way, in which each doubling is as likely as the next."""
    distance = 1 + below(floor.rng, 1 << below(floor.rng, most_bits + 1))
    return distance if below(floor.rng, 2) else -distance


@inline
def _along(floor: Floor, number: int, steps: int) -> int:
    """The load so many places later or earlier in the same oven, as far as its chain goes. It may be the head."""
    for _ in range(abs(steps)):
        onward = floor.loads[number].next if steps > 0 else floor.loads[number].previous
        if onward == NONE:
            break
        number = onward
    return number


@inline
def _companion(floor: Floor, number: int) -> int:
    """A job with a rank near this one's: of a few drawn, the one that is closest in length."""
    jobs, count = floor.jobs, len(floor.jobs)
    job, chosen, gap = jobs[number], number, 1 << 62
    width = min(count, 8 << below(floor.rng, 5))
    lowest = min(max(0, job.rank - width // 2), count - width)
    for _ in range(1 + below(floor.rng, 5)):
        other = floor.ranked[lowest + below(floor.rng, width)]
        if other != number and abs(jobs[other].seconds - job.seconds) < gap:
            chosen, gap = other, abs(jobs[other].seconds - job.seconds)
    return chosen


@inline
def _place_for(floor: Floor, number: int) -> int:
    """A load, or an oven's head, in or after which the job might do well. LEFT_OUT if the draw finds none."""
    jobs, loads, ovens = floor.jobs, floor.loads, len(floor.firing.free_from)
    job, draw = jobs[number], uniform(floor.rng)
    if draw < 0.02:
        return head_of(below(floor.rng, ovens))
    if draw < 0.5 or job.load == LEFT_OUT:
        return int(jobs[_companion(floor, number)].load)
    if draw < 0.7 and ovens > 1:
        chosen, gap = job.load, 1 << 62
        for _ in range(1 + below(floor.rng, 12)):
            other = jobs[below(floor.rng, len(jobs))].load
            if other != job.load and other != LEFT_OUT and abs(loads[other].end - loads[job.load].end) < gap:
                chosen, gap = other, abs(loads[other].end - loads[job.load].end)
        return int(chosen)
    return _along(floor, job.load, _reach(floor, 4))


@inline
def _may_enter(floor: Floor, job: Any, load: Any) -> bool:
    """If others make room."""
    if job.pin_start != NONE or job.size > load.room or job.pin_oven not in (NONE, load.oven):
        return False
    return bool(load.previous != NONE and (load.count == 0 or floor.jobs[load.first].family == job.family))


@inline
def _has_room(floor: Floor, job: Any, load: Any) -> bool:
    return bool(load.size + job.size <= load.room) and _may_enter(floor, job, load)


@inline
def _member(floor: Floor, load: Any) -> int:
    member: int = load.first
    for _ in range(below(floor.rng, load.count)):
        member = floor.jobs[member].next
    return member


@inline
def _rehouse(floor: Floor, number: int, vacated: int) -> bool:
    """Move a job out of its load: into the one just vacated, one nearby with room, a new one, or none."""
    job, loads = floor.jobs[number], floor.loads
    if job.pin_start != NONE:
        return False
    chosen = LEFT_OUT
    if vacated != LEFT_OUT and _has_room(floor, job, loads[vacated]):
        chosen = vacated
    else:
        near, onward = job.load, 1 if below(floor.rng, 2) else -1
        for _ in range(8):
            near = _along(floor, near, onward)
            if near != job.load and loads[near].seconds >= job.seconds and _has_room(floor, job, loads[near]):
                chosen = near
                break
    if chosen == LEFT_OUT and (job.skip_cost == MUST_STAY or below(floor.rng, 4) == 0):
        chosen = open_load(floor, _along(floor, job.load, below(floor.rng, 4) - 2))
    shift(floor, number, chosen)
    return True


@inline
def _push_in(floor: Floor, number: int, destination: int) -> bool:
    """The job joins a load. Those that have to make room take its old place if they can."""
    job, load = floor.jobs[number], floor.loads[destination]
    source = job.load
    if source == destination or destination == LEFT_OUT or not _may_enter(floor, job, load):
        return False
    leavers = below(floor.rng, 2) if load.count else 0
    shift(floor, number, destination)
    while leavers > 0 or load.size > load.room:
        leaver = _member(floor, load)
        if leaver != number:
            leavers -= 1
            if floor.state[0].shift_count > 5 or not _rehouse(floor, leaver, source):
                return False
    return True


@inline
def _top_up(floor: Floor, destination: int) -> None:
    """Draw a few companions of a load's jobs, and take in those that fit and do not lengthen it."""
    jobs, load = floor.jobs, floor.loads[destination]
    if destination == LEFT_OUT or load.count == 0:
        return
    model = _member(floor, load)
    for _ in range(3):
        other = _companion(floor, model)
        job = jobs[other]
        if job.load != destination and job.seconds <= jobs[model].seconds and _has_room(floor, job, load):
            shift(floor, other, destination)


@inline
def _carry(floor: Floor, source: int, after: int, shortest: int) -> bool:
    """A load's jobs of at least some length become a new load after another."""
    destination = open_load(floor, after)
    load, member = floor.loads[destination], floor.loads[source].first
    while member != NONE:
        job = floor.jobs[member]
        following = job.next
        if job.seconds >= shortest:
            if not _has_room(floor, job, load):
                return False
            if floor.state[0].moved_cost and job.home_oven == load.oven and below(floor.rng, 2):
                load.holds = job.home_start
            shift(floor, member, destination)
        member = following
    return True


@inline
def _dissolve(floor: Floor, source: int, shortest: int, into: int) -> bool:
    """A load's jobs of at least some length are rehoused."""
    member = floor.loads[source].first
    while member != NONE:
        following = floor.jobs[member].next
        if floor.jobs[member].seconds >= shortest and not _rehouse(floor, member, into):
            return False
        member = following
    return True


@inline
def _go_home(floor: Floor, number: int) -> int:
    """The last load of the job's previous oven that starts no later than the job did, or that oven's head."""
    job, loads = floor.jobs[number], floor.loads
    place = head_of(job.home_oven)
    onward = loads[place].next
    while onward != NONE and loads[onward].end - loads[onward].seconds <= job.home_start:
        place, onward = onward, loads[onward].next
    return place


@inline
def propose(floor: Floor) -> bool:
    jobs, loads, rng = floor.jobs, floor.loads, floor.rng
    number = below(rng, len(jobs))
    job, draw = jobs[number], uniform(rng)
    source = job.load
    homesick = floor.state[0].moved_cost > 0 and job.home_oven != NONE and below(rng, 4) == 0
    place = _go_home(floor, number) if homesick else _place_for(floor, number)
    if place == LEFT_OUT:
        if source == LEFT_OUT or job.pin_start != NONE or job.skip_cost == MUST_STAY:
            return False
        shift(floor, number, LEFT_OUT)
        _top_up(floor, source)
        return True
    if draw < 0.65:
        if not _push_in(floor, number, place):
            return False
        if draw < 0.15:
            _top_up(floor, source)
        return True
    if draw < 0.73 or source == LEFT_OUT:
        alone = open_load(floor, _along(floor, place, -below(rng, 2)))
        if not _push_in(floor, number, alone):
            return False
        _top_up(floor, alone)
        return True
    if draw < 0.80:
        return _dissolve(floor, source, job.seconds * below(rng, 2), place if place != source else LEFT_OUT)
    if draw < 0.83:
        return _carry(floor, source, place, job.seconds)
    whole = job.seconds * 0
    if draw < 0.95 or place == source or loads[place].count == 0:
        return _carry(floor, source, place, whole)
    return _carry(floor, source, place, whole) and _carry(floor, place, source, whole)
