"""When a run can start, and who staffs it. This is the model's `first_run` and `Rota.attempt`, compiled."""

from plantsched.app.planning.calendar import NEVER
from plantsched.app.search.hours import OpenHours, first_fit, next_open, run_through, stretch_at
from plantsched.app.search.kernels import IntArray, as_index, as_int, inline, spliced
from plantsched.app.search.records import NONE
from plantsched.app.solvers.serial.arrays import PERSON, Profile, Supplies, Wants, Way
from plantsched.app.solvers.serial.people import segment_at


@inline
def first_start(hours: OpenHours, way: Way, ready: int, seconds: int, heating: int) -> int:
    """By the calendars alone. Work that may not pause needs its time in one piece, with the heating before it."""
    start = next_open(hours, way.starting, ready)
    while not way.pauses and start < NEVER:
        fitting = first_fit(hours, way.working, start - heating, heating + seconds) + heating
        if fitting == start:
            break
        start = next_open(hours, way.starting, fitting)
    return start


@inline
def first_run(
    supplies: Supplies, profile: Profile, way: Way, turn: int, ready: int, heating: int, by: int, first_stint: int
) -> tuple[int, int, int]:
    """The first start from `ready` on, the end, and the end of its stints, which are written from `first_stint` on.

    If it cannot be over `by` then, the end is later than that, and the start is no later than the first one.
    """
    end, last_stint = NEVER, first_stint
    while True:
        start = first_start(supplies.hours, way, ready, way.seconds, heating)
        if start + way.seconds > by:
            break
        if not way.attention:
            end = run_through(supplies.hours, way.working, start, way.seconds)[1]
            end = next_open(supplies.hours, way.starting, end) if way.is_trip else end
            break
        segment = segment_at(profile, start)
        while not profile.segments[segment].at_hand & way.runner_bits:
            segment = profile.segments[segment].next
        ready = profile.segments[segment].start
        if ready <= start:
            ready, last_stint = _staff(
                supplies.hours, supplies.runners, profile, way, turn, start, segment, first_stint
            )
            if last_stint > first_stint:
                end = ready
                break
    return start, end, last_stint


@inline
def staff_as_before(supplies: Supplies, profile: Profile, wants: Wants, first_stint: int) -> int:
    """Write a task's earlier stints from `first_stint` on, if its people are free, and give their end."""
    if first_stint + wants.stint_count >= len(profile.stints):
        return first_stint
    for index in range(wants.stint_count):
        profile.stints[first_stint + index] = supplies.earlier_stints[wants.first_stint + index]
        stint = profile.stints[first_stint + index]
        stint.segment = segment = segment_at(profile, stint.start)
        while profile.segments[segment].start < stint.end:
            if profile.spare[segment, stint.crew] < stint.attention:
                return first_stint
            segment = profile.segments[segment].next
    return first_stint + wants.stint_count


@inline
def _staff(
    hours: OpenHours, runners: IntArray, profile: Profile, way: Way, turn: int, at: int, segment: int, first_stint: int
) -> tuple[int, int]:
    """The end of a run from a given start, and of its stints. Without any, the next start that is worth trying."""
    stints, stretch, left = profile.stints, stretch_at(hours, way.working, at), way.seconds
    team = last = first_stint  # the stints of those who have it, or had it last
    ran_in, is_waiting = as_index(0), False
    while left:
        if at >= hours.closes[stretch]:
            stretch += 1
            at = hours.opens[stretch]
        if at >= profile.size[0].until or last + way.runner_count >= len(stints):
            return NEVER, first_stint
        while profile.segments[segment].end <= at:
            segment = profile.segments[segment].next
        own = profile.segments[segment]
        until, is_staffed = min(hours.closes[stretch], own.end), last > team
        for index in range(team, last):
            stint = stints[as_index(index)]
            is_staffed &= stint.end == at and profile.spare[segment, stint.crew] >= stint.attention
        if not is_staffed and own.at_hand & way.runner_bits:
            size = _pick_team(runners, profile, way, turn, segment, team, last)
            for index in range(last, last + size):
                stints[index].start, stints[index].segment = at, segment
                team, is_staffed = last, True
            last += size
        if is_staffed:
            until, ran_in, is_waiting = min(until, at + left), own.spell, False
            left -= until - at
            for index in range(team, last):
                stints[as_index(index)].end = until
        else:
            for index in range(team, last):
                is_waiting |= (
                    profile.present[own.spell, stints[index].crew] < profile.present[ran_in, stints[index].crew]
                )
            if not (is_waiting and way.pauses):
                return until, first_stint
        at = until
    return at, last


@spliced
def _pick_team(runners: IntArray, profile: Profile, way: Way, turn: int, segment: int, team: int, last: int) -> int:
    """Write a stint for each crew that joins in, from `last` on, and say how many they are. 0 if too few are free.

    Those who had the run before are asked first, and then those with the fewest skills. A share of a person goes to
    somebody who minds another machine already, if there is one.
    """
    stints, share, size = profile.stints, way.attention % PERSON, 0
    lacking, asked = way.attention - share, last - team + way.runner_count
    if share:
        minder = NONE
        for rank in range(asked):
            crew = _asked(runners, profile, way, turn, team, last, rank)
            spare = profile.spare[segment, crew]
            if spare >= share and (minder == NONE or spare % PERSON >= share):
                minder = crew
                if spare % PERSON >= share:
                    break
        if minder != NONE:
            stints[last].crew, stints[last].attention, size = minder, share, 1
    for rank in range(asked if size or not share else 0):
        if not lacking:
            break
        crew = _asked(runners, profile, way, turn, team, last, rank)
        if profile.spare[segment, crew] < PERSON:
            continue
        index = last
        while index < last + size and stints[index].crew != crew:
            index += 1
        given = stints[index].attention if index < last + size else 0
        more = min(lacking, (profile.spare[segment, crew] - given) // PERSON * PERSON)
        if more:
            stints[index].crew, stints[index].attention = crew, given + more
            size, lacking = max(size, index + 1 - last), lacking - more
    return 0 if lacking else size


@inline
def _asked(runners: IntArray, profile: Profile, way: Way, turn: int, team: int, last: int, rank: int) -> int:
    if team + rank < last:
        return as_int(profile.stints[team + rank].crew)
    index = rank - (last - team) + turn
    while index >= way.runner_count:
        index -= way.runner_count
    return as_int(runners[as_index(way.first_runner + index)])
