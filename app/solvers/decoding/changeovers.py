"""The decoder's changeovers: how long one takes, and when a crew has done it."""

import numpy as np
from numpy.typing import NDArray

from plantsched.app.search.hours import FAR_FUTURE, OpenHours, run_through, stretch_at
from plantsched.app.search.kernels import as_int, inline, spliced, step
from plantsched.app.search.records import NONE, Table
from plantsched.app.solvers.decoding.arrays import (
    ALWAYS,
    COLOR,
    CREW,
    DIE,
    EARLIER,
    LABELS,
    MACHINE,
    MATERIAL,
    PRODUCT,
    Change,
    LabelTable,
    ShopArrays,
)
from plantsched.app.solvers.decoding.state import State


@spliced
def change_between(
    shop: ShopArrays, state: State, machine: int, before: int, task: int, label: int
) -> tuple[int, float]:
    """The seconds and the price of a machine's change from a node to a task, whose mode there has this `label`."""
    own, held = shop.machines[machine], state.places[before].label
    if own.table_width:
        if held or own.changes_between_alike or shop.tasks[before].family != shop.tasks[task].family:
            change = shop.changes[own.first_change + held * own.table_width + label]
            return change.seconds, change.price
    elif own.has_changeovers:
        tables = own.first_label_table
        return _by_labels(shop.changes, shop.label_tables, tables, shop.labels, as_int(before), as_int(task)), 0.0
    return 0, 0.0


@step
def _by_labels(
    changes: Table[Change], tables: Table[LabelTable], first_table: int, labels: NDArray[np.int32], old: int, new: int
) -> int:
    """The model's `LabelRule`: the sum over the labels, unless the products, which come last, are listed."""
    seconds = 0
    for label in range(LABELS):
        table, held, needed = tables[first_table + label], labels[old, label], labels[new, label]
        row, column = held if held < table.width else 0, needed if needed < table.width else 0
        if (held == needed and not row) or (label == COLOR and labels[old, MATERIAL] != labels[new, MATERIAL]):
            continue
        listed = changes[table.first_change + row * table.width + column].seconds
        if label != PRODUCT:
            seconds += listed
        elif listed != NONE:
            seconds = listed
    return seconds


@inline
def setup_after(shop: ShopArrays, before: int, task: int, setup: int) -> int:
    """What is left of a task's `setup` straight after a node. This is the model's `Task.setup_after`."""
    lot_of = shop.tasks[task].lot_of
    return 0 if lot_of != NONE and lot_of == shop.tasks[before].lot_of else setup


@inline
def change_as_second(shop: ShopArrays, state: State, partner: int) -> int:
    """The seconds that it takes to give a task's second machine its die."""
    seconds = shop.machines[state.places[partner].machine].second_die_seconds
    before = state.links[EARLIER, MACHINE, partner]
    return as_int(seconds if seconds and shop.labels[before, DIE] != shop.labels[partner, DIE] else 0)


@step
def run_through_both(hours: OpenHours, one: int, other: int, time: int, work: int) -> tuple[int, int]:
    """The start and end of work that goes on only while two calendars are open. The table's first is always open."""
    start = NONE
    while True:
        first, second = stretch_at(hours, max(one, 0), time), stretch_at(hours, max(other, 0), time)
        opens, closes = (
            max(time, hours.opens[first], hours.opens[second]),
            min(hours.closes[first], hours.closes[second]),
        )
        if opens < closes:
            start = opens if start == NONE else start
            if opens + work <= closes:
                return start, opens + work
            work -= closes - opens
        time = max(opens, closes)


@spliced
def set_up(shop: ShopArrays, state: State, task: int, free: int, seconds: int, on_second: int) -> tuple[int, int]:
    """When a task's changeover is done, and by which of the `services`: the one that is through soonest, or NONE.

    The machine is `free` from then. The part on a second machine comes last, and takes both.
    """
    machine, before = shop.machines[state.places[task].machine], state.links[EARLIER, CREW, task]
    soonest, chosen = FAR_FUTURE, NONE
    for index in range(max(1, machine.service_count)):
        service, calendar, start = NONE, machine.calendar, free
        if machine.service_count:
            service = machine.first_service + index
            calendar = shop.services[service].calendar
            start = max(free, state.members[CREW, before, shop.services[service].first_member].free)
        end = start + seconds if calendar == ALWAYS else run_through(shop.hours, calendar, start, seconds)[1]
        if on_second:
            partner = shop.tasks[task].partner
            end = max(end, state.times[state.links[EARLIER, MACHINE, partner]].end)
            second = shop.machines[state.places[partner].machine]
            end = run_through_both(shop.hours, calendar, second.calendar, end, on_second)[1]
        if end < soonest:
            soonest, chosen = end, service
    return soonest, chosen
