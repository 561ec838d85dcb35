"""The profile of the crews: one chain of segments of time, each with the attention that every crew has to spare."""

from plantsched.app.search.hours import OpenHours, next_open
from plantsched.app.search.kernels import as_index, inline
from plantsched.app.search.records import NONE
from plantsched.app.solvers.serial.arrays import AWAY, CREW_BITS, PERSON, Profile


@inline
def segment_at(profile: Profile, time: int) -> int:
    segment = profile.cells[as_index(min(time >> profile.size[0].cell_bits, len(profile.cells) - 1))]
    while profile.segments[segment].end <= time:
        segment = profile.segments[segment].next
    return as_index(segment)


@inline
def last_without_a_member(profile: Profile, hours: OpenHours, crew: int, calendar: int, start: int, end: int) -> int:
    """The last segment in which a crew has nobody free, within a span and a calendar. NONE if there is none."""
    segment, found = segment_at(profile, start), NONE
    while True:
        own = profile.segments[segment]
        spare = profile.spare[segment, crew]
        if spare < PERSON and (profile.present[own.spell, crew] or spare + AWAY < PERSON):
            is_taken_then = next_open(hours, calendar, max(start, own.start)) < min(end, own.end)
            found = segment if is_taken_then else found
        if own.end >= end:
            return found
        segment = own.next


@inline
def _split(profile: Profile, segment: int, time: int) -> None:
    added = as_index(profile.size[0].segments)
    profile.size[0].segments += 1
    old, new = profile.segments[segment], profile.segments[added]
    new.start, new.end, new.at_hand, new.next, new.spell = time, old.end, old.at_hand, old.next, old.spell
    new.split_from, old.end, old.next = segment, time, added
    for crew in range(profile.spare.shape[1]):
        profile.spare[added, crew] = profile.spare[segment, crew]


@inline
def book(profile: Profile, count: int) -> None:
    """Take so many stints into the profile. They stand in its table already, after those that are booked."""
    size = profile.size[0]
    for index in range(size.stints, size.stints + count):
        stint = profile.stints[index]
        segment, bit = stint.segment, 1 << stint.crew if stint.crew < CREW_BITS else 0
        while profile.segments[segment].start < stint.end:
            own = profile.segments[segment]
            edge = stint.start if own.start < stint.start else stint.end
            if edge < own.end:
                _split(profile, segment, edge)
            if own.start < stint.start:
                stint.segment = own.next
            else:
                profile.spare[segment, stint.crew] -= stint.attention
                if profile.spare[segment, stint.crew] <= 0:
                    own.at_hand &= ~bit
            segment = own.next
    size.stints += count


@inline
def go_back_to(profile: Profile, stints: int, segments: int) -> None:
    """Take the latest bookings back, until the profile is as it was when it had so many of each."""
    size = profile.size[0]
    for index in range(stints, size.stints):
        stint = profile.stints[index]
        segment, bit = stint.segment, 1 << stint.crew if stint.crew < CREW_BITS else 0
        while profile.segments[segment].start < stint.end:
            profile.spare[segment, stint.crew] += stint.attention
            if profile.spare[segment, stint.crew] > 0:
                profile.segments[segment].at_hand |= bit
            segment = profile.segments[segment].next
    for index in range(size.segments - 1, segments - 1, -1):
        later = profile.segments[index]
        earlier = profile.segments[later.split_from]
        earlier.end, earlier.next = later.end, later.next
    size.stints, size.segments = stints, segments
