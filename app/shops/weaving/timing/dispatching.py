"""Prices all looms' queues together under the crews, by a parallel schedule generation scheme.

A loom weaves on until it needs a setup, and then calls for a crew. Whenever a member comes free, the most urgent of the
looms that have called is next: the one whose subjob would have to start first to be in time. A subjob's `rank` changes
its urgency and its `delay` puts off its call, so that the setups can be put in any order. Each gets the member who
would end it soonest. Nobody goes back to a time before their last booking, but a member may work within the pauses of a
setup on a loom with other hours.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from plantsched.app.planning.calendar import NEVER
from plantsched.app.planning.limits import HORIZON, MAX_MACHINES
from plantsched.app.search.hours import OpenHours, next_open, stretch_at
from plantsched.app.search.kernels import IntArray, inline, kernel
from plantsched.app.shops.weaving.timing.arrays import Table, WeavingArrays
from plantsched.app.shops.weaving.timing.decoder import restart, weave_on, work_through

_LOOM_BITS = MAX_MACHINES.bit_length()  # a key in a heap is a moment, and in these low bits a loom
_MEMBER = np.dtype([("since", np.int64), ("until", np.int64), ("bookings", np.int64)])
_SLOT = np.dtype([(name, np.int64) for name in ("loom", "start", "end", "crew")])


class Dispatch(NamedTuple):
    """The arrays that one thread dispatches in."""

    calling: IntArray  # a heap of the looms that are yet to call, by when they do; its first entry is its size
    waiting: IntArray  # the same of those that have called, by urgency
    setups: IntArray  # by loom: the seconds of the setup that it waits for
    members: Table
    bookings: Table  # by member: those that reach beyond their `since`
    slots: Table  # the setups in the order in which they were booked, as far as there is room


def new_dispatch(arrays: WeavingArrays, slots: int = 0) -> Dispatch:
    looms, frozen = len(arrays.looms), arrays.frozen_bookings
    calling, waiting, setups = (np.zeros(looms + 1, np.int64) for _ in range(3))
    return Dispatch(calling, waiting, setups, np.zeros(len(frozen), _MEMBER), frozen.copy(), np.zeros(slots, _SLOT))


@inline
def _clash(hours: OpenHours, booking: Any, calendar: int, start: int, end: int) -> int:
    """The end of the first spell in which both a booking and a setup with this calendar are worked on, or 0."""
    time, until = max(start, booking.start), min(end, booking.end)
    while time < until:
        own, other = stretch_at(hours, calendar, time), stretch_at(hours, booking.calendar, time)
        opens = max(hours.opens[own], hours.opens[other])
        if opens <= time:
            return int(min(hours.closes[own], hours.closes[other], booking.end))
        time = opens
    return 0


@inline
def _after_alike(bookings: Table, count: int, calendar: int, time: int) -> int:
    """A setup never fits within the pauses of a booking with its own calendar, so it waits for the end of that."""
    for index in range(count):
        if bookings[index].calendar == calendar:
            time = max(time, bookings[index].end)
    return time


@inline
def _first_free(
    arrays: WeavingArrays, bookings: Table, count: int, calendar: int, time: int, seconds: int
) -> tuple[int, int]:
    """From when the bookings with other calendars leave a setup undisturbed, and when it then ends."""
    while True:
        start, end, _ = work_through(arrays, calendar, time, seconds)
        until = 0
        for index in range(count):
            if bookings[index].calendar != calendar:
                until = max(until, _clash(arrays.hours, bookings[index], calendar, start, end))
        if until == 0:
            return time, end
        time = until


@inline
def _book(arrays: WeavingArrays, dispatch: Dispatch, loom: int, wanted: int, ready: int) -> tuple[int, int, int, int]:
    """Book a member for the setup that a loom waits for, of the `wanted` crew if that serves it.

    Gives the slot, and the moment at which that crew next has a member free.
    """
    state, services, members = arrays.looms[loom], arrays.services, dispatch.members
    first, last = state.first_service, state.last_service
    for index in range(state.first_service, state.last_service):
        if services[index].crew == wanted:
            first, last = index, index + 1
    chosen = chosen_service = since = 0
    best_end = 1 << 62
    for index in range(first, last):
        service = services[index]
        for member in range(service.first_member, service.last_member):
            bookings, count = dispatch.bookings[member], members[member].bookings
            time = _after_alike(bookings, count, service.calendar, max(ready, members[member].since))
            if member > service.first_member and chosen_service == index and time >= since:
                continue
            time, end = _first_free(arrays, bookings, count, service.calendar, time, dispatch.setups[loom])
            if end < best_end:
                chosen, chosen_service, since, best_end = member, index, time, end
            if time == ready:
                break
    bookings, service, kept = dispatch.bookings[chosen], services[chosen_service], 0
    for index in range(members[chosen].bookings):
        if bookings[index].end > since:
            bookings[kept] = bookings[index]
            kept += 1
    start = next_open(arrays.hours, service.calendar, since)
    bookings[kept].start, bookings[kept].end, bookings[kept].calendar = start, best_end, service.calendar
    members[chosen].since, members[chosen].bookings = since, kept + 1
    members[chosen].until = free = best_end
    for member in range(service.first_member, service.last_member):
        free = min(free, members[member].until)
    return start, best_end, service.crew, next_open(arrays.hours, service.calendar, free)


@inline
def _push(heap: IntArray, moment: int, loom: int) -> None:
    heap[0] += 1
    at, key = heap[0], (min(moment, NEVER) << _LOOM_BITS) + loom
    while at > 1 and heap[at >> 1] > key:
        heap[at], at = heap[at >> 1], at >> 1
    heap[at] = key


@inline
def _pop(heap: IntArray) -> int:
    """Take the first loom off a heap."""
    first, key, at = heap[1], heap[heap[0]], 1
    heap[0] -= 1
    while 2 * at <= heap[0]:
        child = 2 * at + (2 * at < heap[0] and heap[2 * at + 1] < heap[2 * at])
        if key <= heap[child]:
            break
        heap[at], at = heap[child], child
    heap[at] = key
    return int(first & ((1 << _LOOM_BITS) - 1))


@inline
def _urgency(arrays: WeavingArrays, loom: int, subjob: Any, left: int) -> int:
    """When the rest of a subjob would have to start, in round-the-clock work. A pin goes before everything."""
    order = arrays.orders[subjob.order]
    date = min(order.due if order.weight else HORIZON, order.deadline, HORIZON)
    return int(
        subjob.rank
        + (order.release - HORIZON if order.pinned else date - left * arrays.piece_seconds[order.speeds, loom])
    )


@kernel
def price_together(
    arrays: WeavingArrays, queues: Table, lengths: IntArray, prices: Table, dispatch: Dispatch, stops: bool
) -> int:
    """Fill in each loom's price: with the crews shared out if it `stops` for them. Returns the number of bookings."""
    calling, waiting, started, booked, now = dispatch.calling, dispatch.waiting, 0, 0, 0
    for member in range(len(dispatch.members)):
        count = 0
        while arrays.frozen_bookings[member, count].end:
            dispatch.bookings[member, count] = arrays.frozen_bookings[member, count]
            count += 1
        dispatch.members[member].since, dispatch.members[member].until, dispatch.members[member].bookings = 0, 0, count
    while started < len(lengths) or calling[0] or waiting[0]:
        if started < len(lengths):
            loom, started = started, started + 1
            restart(arrays, loom, prices[loom])
        else:
            now = now if waiting[0] else max(now, calling[1] >> _LOOM_BITS)
            while calling[0] and calling[1] >> _LOOM_BITS <= now:
                loom = _pop(calling)
                _push(waiting, _urgency(arrays, loom, queues[loom, prices[loom].position], prices[loom].left), loom)
            loom = _pop(waiting)
            wanted = queues[loom, prices[loom].position].crew
            start, prices[loom].time, crew, now = _book(arrays, dispatch, loom, wanted, prices[loom].time)
            if booked < len(dispatch.slots):
                slot = dispatch.slots[booked]
                slot.loom, slot.start, slot.end, slot.crew = loom, start, prices[loom].time, crew
            booked += 1
        progress = prices[loom]
        setup = weave_on(
            arrays, loom, queues[loom], lengths[loom], progress, stops and arrays.looms[loom].served, math.inf
        )
        if setup:
            subjob, dispatch.setups[loom] = queues[loom, progress.position], setup
            order = arrays.orders[subjob.order]
            _push(calling, max(progress.time, 0 if order.pinned else order.release - setup) + subjob.delay, loom)
    return booked
