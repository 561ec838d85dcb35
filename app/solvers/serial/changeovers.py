"""When a changeover is done, and by whom. It lies as close before its run as somebody is free."""

from typing import NamedTuple

from plantsched.app.planning.calendar import NEVER
from plantsched.app.search.hours import OpenHours, run_back, run_through, stretch_at
from plantsched.app.search.kernels import as_int, inline
from plantsched.app.search.records import NONE
from plantsched.app.solvers.decoding.arrays import DIE, PRODUCT, ShopArrays
from plantsched.app.solvers.decoding.changeovers import change_between
from plantsched.app.solvers.serial.arrays import PERSON, Placed, Profile, Run, Setter, Supplies, Way
from plantsched.app.solvers.serial.people import last_without_a_member, segment_at


class Changeover(NamedTuple):
    """Its seconds on a task's own machine and then on its second, and from when each part may be worked on."""

    own: int
    fitting: int  # the last of its own seconds, in which the die is fitted
    on_second: int
    free: int
    die_free: int
    second_free: int


@inline
def change_to(shop: ShopArrays, placed: Placed, machine: int, before: int, task: int) -> tuple[int, int, float]:
    """The seconds of a change, those of them that fit a die, and its price. This is the model's `Change`."""
    label = placed.places[task].label
    seconds, price = change_between(shop, placed, machine, before, task, label)  # type: ignore[arg-type]
    own, fitting = shop.machines[machine], as_int(0)
    if own.first_label_table != NONE and shop.labels[before, DIE] != shop.labels[task, DIE]:
        table = shop.label_tables[own.first_label_table + PRODUCT]
        held, needed = shop.labels[before, PRODUCT], shop.labels[task, PRODUCT]
        row, column = held if held < table.width else 0, needed if needed < table.width else 0
        is_listed = shop.changes[table.first_change + row * table.width + column].seconds != NONE
        fitting = seconds if is_listed and (held != needed or row != 0) else own.move_seconds
    return seconds, fitting, price


@inline
def _laid_out(hours: OpenHours, setter: Setter, change: Changeover, by: int) -> tuple[int, int, int, int]:
    """When a changeover that is done by then starts, begins to fit the die, goes on to the second machine, and ends."""
    start = fitted = second = end = by
    if change.on_second:
        start = fitted = second = run_back(hours, setter.together, by, change.on_second)
        end = run_through(hours, setter.together, second, change.on_second)[1]
    if change.own:
        start = run_back(hours, setter.alone, second, change.own)
        end = end if change.on_second else run_through(hours, setter.alone, start, change.own)[1]
    if change.fitting:
        fitted = run_back(hours, setter.alone, second, change.fitting)
    return start, fitted, second, end


@inline
def lay_before(
    supplies: Supplies, profile: Profile, way: Way, change: Changeover, offer: Run, was_setter: int, was_end: int
) -> bool:
    """Give an offer the last changeover that is over by its start, and say whether there is one.

    Of the crews that can do it equally late, the one with the fewest skills does. But a setter that an earlier
    schedule had is asked first, for the end that it had. The offer's claims become the times when its dies are fitted.
    """
    fitted_from = second_fitted_from = NEVER
    for turn in range(0 if was_setter == NONE else -1, way.setter_count):
        number, by = (was_setter, min(was_end, offer.start)) if turn < 0 else (way.first_setter + turn, offer.start)
        setter = supplies.setters[number]
        while offer.setter == NONE or by > offer.set_up:
            start, fitted, second, end = _laid_out(supplies.hours, setter, change, by)
            if start < change.free or fitted < change.die_free or second < change.second_free:
                break
            busy = NONE
            if setter.crew != NONE:
                busy = last_without_a_member(profile, supplies.hours, setter.crew, setter.taken, start, end)
            if busy != NONE:
                by = profile.segments[busy].start
                continue
            if offer.setter == NONE or end > offer.set_up:
                offer.setter, offer.opens, offer.set_up = number, start, end
                fitted_from = fitted if setter.fits_dies and change.fitting else NEVER
                second_fitted_from = second if setter.fits_dies and change.on_second else NEVER
            break
        if turn < 0 and offer.setter != NONE:
            break
    offer.claim, offer.second_claim = fitted_from, second_fitted_from
    return offer.setter != NONE


@inline
def first_end(supplies: Supplies, profile: Profile, way: Way, change: Changeover, after: int, by: int) -> int:
    """The first end of a changeover that cannot be over at the moment `after`. It looks no further than `by`."""
    hours, soonest = supplies.hours, by + 1
    for number in range(way.first_setter, way.first_setter + way.setter_count):
        setter, since = supplies.setters[number], change.free
        while True:
            end = run_through(hours, setter.alone, since, change.own)[1] if change.own else since
            if change.fitting:
                end = max(end, run_through(hours, setter.alone, change.die_free, change.fitting)[1])
            if change.on_second:
                end = run_through(hours, setter.together, max(end, change.second_free), change.on_second)[1]
            if end <= after:
                end = run_through(hours, setter.together if change.on_second else setter.alone, after, 1)[1]
            if end >= soonest:
                break
            busy = NONE
            if setter.crew != NONE:
                start = _laid_out(hours, setter, change, end)[0]
                busy = last_without_a_member(profile, hours, setter.crew, setter.taken, start, end)
            if busy == NONE:
                soonest = end
                break
            since = profile.segments[busy].end
    return soonest


@inline
def add_stints(supplies: Supplies, profile: Profile, offer: Run, last: int) -> int:
    """Write the stints of an offer's changeover from `last` on, and give their end. NONE if the table is full."""
    setter, hours = supplies.setters[offer.setter], supplies.hours
    stretch = stretch_at(hours, setter.taken, offer.opens)
    while setter.crew != NONE and hours.opens[stretch] < offer.set_up and last < len(profile.stints):
        stint = profile.stints[last]
        stint.start, stint.end = max(offer.opens, hours.opens[stretch]), min(offer.set_up, hours.closes[stretch])
        stint.crew, stint.attention, stint.task = setter.crew, PERSON, NONE
        stint.segment = segment_at(profile, stint.start)
        stretch, last = stretch + 1, last + 1
    return last if last < len(profile.stints) else NONE
