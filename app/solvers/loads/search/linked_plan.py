"""The plan that annealing works on, as linked lists, and the edits that every move is made of.

Each oven has a doubly linked list of loads, and each load a linked list of lots; links are row numbers in `loads` and
`lots`. Row j is always a lot of job j, and heads the list of that job's lots. A move splits lots, shifts them between
loads and opens new loads. `delta` then prices and keeps it, or `undo` takes it back. Either way, the lots of one job
that end up in one load are merged again.
"""

from typing import Any, NamedTuple

import numpy as np

from plantsched.app.search.kernels import BoolArray, IntArray, inline, step
from plantsched.app.search.records import NONE, Records
from plantsched.app.search.rng import Rng
from plantsched.app.solvers.batching.calendars import LoadCalendars

# Load 0 holds the lots that are left for the end, at a fixed price each. Loads 1 to M head the ovens' chains.
LEFT_OUT = 0
MUST_STAY = 1e30  # that price, for a lot that may not be left out

# A job of one unit is one lot, which carries its cost. A divisible job's lots cost nothing: its row in `orders` does.
LINKED_LOT = np.dtype(
    [
        ("next", "i8"),  # lot in its load
        ("load", "i8"),
        ("seconds", "i4"),
        ("release", "i4"),
        ("pin_start", "i4"),  # a pinned unit is always a lot of its own,
        ("end_from", "i4"),  # and so is the one that keeps its job from ending too early
        ("deadline", "i4"),
        ("most_seconds", "i4"),
        ("size", "f8"),  # of all its units
        ("due", "i8"),
        ("slope", "f8"),
        ("ceiling", "f8"),
        ("tardy", "f8"),  # what a second late costs besides, without a ceiling
        ("unit_size", "f8"),
        ("quantity", "i8"),  # 0 in a spare row
        ("family", "i4"),
        ("programme", "i4"),
        ("choice", "i4"),
        ("rank", "i4"),  # of its job, in `LinkedPlan.ranked`
        ("skip_cost", "f8"),  # of being left out
        ("earlier_oven", "i8"),  # in the previous schedule
        ("earlier_start", "i8"),
        ("earlier_end", "i8"),
        ("job", "i8"),
        ("sibling", "i8"),  # the job's next lot, or the next spare row
        ("divisible", "?"),
    ],
    align=True,
)

# By job, but used only for divisible ones.
ORDER = np.dtype(
    [
        ("due", "i8"),
        ("slope", "f8"),
        ("ceiling", "f8"),
        ("tardy", "f8"),
        ("skip_cost", "f8"),  # of having any lot left out
        ("places", "i8"),  # its loads in the previous schedule
        ("lot_count", "i8"),
        ("cost", "f8"),
        ("trial_cost", "f8"),  # under the move in hand,
        ("trial", "i8"),  # if this is that move's number
    ],
    align=True,
)

LOAD = np.dtype(
    [
        ("next", "i8"),  # in the oven's chain, or among the spare loads
        ("previous", "i8"),
        ("ready", "i8"),
        ("last_start", "i8"),  # by its pin and its deadlines
        ("seconds", "i8"),
        ("end", "i8"),
        ("cost", "f8"),
        ("slope", "f8"),  # the cost runs in a line for ends from `line_from` to `line_to`
        ("line_from", "i8"),
        ("line_to", "i8"),
        ("touched", "i8"),  # the last pass for which the move in hand has marked it
        ("setup", "i4"),  # the seconds of its changeover
        ("programme", "i4"),
        ("missed", "i8"),  # how badly it misses its dates, in seconds
        ("setup_cost", "f8"),
        ("second_cost", "f8"),  # of its oven's time
        ("oven", "i8"),
        ("room", "f8"),
        ("size", "f8"),
        ("first", "i8"),  # lot
        ("count", "i8"),
        ("holds", "i8"),  # it waits for this moment, to start when it did in the previous schedule
        ("trial_start", "i8"),  # under the move in hand,
        ("trial_end", "i8"),
        ("trial", "i8"),  # if this is that move's number
        ("visit", "i8"),  # the last count of a job's loads that has met it
    ],
    align=True,
)

# The scalars. Costs are weighted sums, whose weights make one term the aim and put those before it out of reach.
STATE = np.dtype(
    [
        ("cost", "f8"),
        ("least", "f8"),  # of the best plan
        ("least_end", "i8"),  # the best plan's last end, if that is the objective
        ("by_makespan", "?"),
        ("unsaved", "?"),  # the plan in hand is the best one
        ("moved_cost", "f8"),  # for each job away from its place in the previous schedule
        ("is_plain", "?"),  # no closed time, changeover, hard date, divisible job or price on moves
        ("has_changeovers", "?"),
        ("has_limits", "?"),  # some job has `max_hours`
        ("setup_second_cost", "f8"),
        ("money_cost", "f8"),  # of a unit of a changeover's own cost
        ("missed", "i8"),  # over all loads. Once it is 0, no move may raise it
        ("missed_cost", "f8"),
        ("missed_step", "i8"),  # what a missed date counts, besides the seconds by which it is missed
        ("overrun_cost", "f8"),  # for each second by which an oven ends after `target`
        ("target", "i8"),
        ("skipped", "f8"),  # the change that the move in hand makes to the cost of lots left out
        ("shift_count", "i8"),
        ("touched_count", "i8"),
        ("spare", "i8"),  # the first unused load
        ("has_orders", "?"),  # some job is divisible
        ("lot_cost", "f8"),  # for each load that a divisible job is in
        ("spare_lot", "i8"),  # the first unused row of `lots`
        ("lot_count", "i8"),  # the rows of `lots` that have ever been used
        ("trial", "i8"),  # the number of the move in hand
        ("visit", "i8"),
        ("affected_count", "i8"),
        ("at_stake", "f8"),  # what the affected jobs cost before the move
    ],
    align=True,
)

SHIFT = np.dtype([("lot", "i8"), ("source", "i8")], align=True)

CLEAN, TO_KEEP, TO_PRICE = range(3)  # the marks in `touched`


class LinkedPlan(NamedTuple):
    lots: Records
    loads: Records
    state: Records  # one record
    shifts: Records  # what the move in hand has done,
    touched: IntArray  # and to which loads
    ranked: IntArray  # the jobs, with likely companions near each other
    orders: Records
    affected: IntArray  # the divisible jobs whose cost the move in hand may change
    earlier: IntArray  # the places of the previous schedule, as `batching.places` packs them
    allowed: BoolArray
    rng: Rng
    calendars: LoadCalendars


@inline
def head_of(oven: int) -> int:
    """The empty load before an oven's first. It ends when the frozen work does."""
    return oven + 1


@inline
def _touch(linked: LinkedPlan, number: int) -> None:
    state, load = linked.state[0], linked.loads[number]
    if load.touched == CLEAN:
        load.touched = TO_PRICE
        linked.touched[state.touched_count] = number
        state.touched_count += 1


@inline
def transfer(lots: Records, loads: Records, number: int, destination: int) -> None:
    """Relink a lot into another load. Its old load's size is added up afresh, so that rounding never builds up."""
    lot = lots[number]
    if lot.load != LEFT_OUT:
        source = loads[lot.load]
        source.size, source.count = 0.0, source.count - 1
        if source.first == number:
            source.first = lot.next
        member = source.first
        while member != NONE:
            other = lots[member]
            source.size += other.size
            if other.next == number:
                other.next = lot.next
            member = other.next
    lot.load = destination
    if destination != LEFT_OUT:
        load = loads[destination]
        lot.next, load.first = load.first, number
        load.size, load.count = load.size + lot.size, load.count + 1


@inline
def shift(linked: LinkedPlan, number: int, destination: int) -> None:
    """Put a lot into another load, or leave it out."""
    state, lot = linked.state[0], linked.lots[number]
    note = linked.shifts[state.shift_count]
    note.lot, note.source = number, lot.load
    state.shift_count += 1
    for load, sign in ((lot.load, -1.0), (destination, 1.0)):
        if load == LEFT_OUT:
            state.skipped += sign * lot.skip_cost
        else:
            _touch(linked, load)
    transfer(linked.lots, linked.loads, number, destination)


@step
def part_of(linked: LinkedPlan, number: int, units: int) -> int:
    """Give a lot of at most so many of a lot's units: itself, or one split off in its load. NONE if no row is spare."""
    lots, state, lot = linked.lots, linked.state[0], linked.lots[number]
    if units >= lot.quantity:
        return number
    new: int = state.spare_lot
    if new == NONE:
        return NONE
    state.spare_lot, state.lot_count = lots[new].sibling, max(state.lot_count, new + 1)
    lots[new] = lot
    part = lots[new]
    part.quantity, part.size, part.load = units, units * lot.unit_size, LEFT_OUT
    lot.quantity, lot.size, lot.sibling = lot.quantity - units, (lot.quantity - units) * lot.unit_size, new
    linked.orders[lot.job].lot_count += 1
    linked.loads[lot.load].size -= part.size
    transfer(lots, linked.loads, new, lot.load)
    # The part counts as shifted from where the lot was before the move, so that an undo takes it back there.
    note = linked.shifts[state.shift_count]
    note.lot, note.source = new, lot.load
    for index in range(state.shift_count - 1, -1, -1):
        if linked.shifts[index].lot == number:
            note.source = linked.shifts[index].source
    state.shift_count += 1
    return new


@step
def _merge_lots(lots: Records, loads: Records, orders: Records, state: Any, shifts: Records) -> None:
    """Merge each shifted lot with the other lots of its job in its load, into the first of them."""
    for note in shifts:
        job, load = lots[note.lot].job, lots[note.lot].load
        first, before, number = NONE, NONE, job if lots[note.lot].quantity else NONE
        while number != NONE:
            lot, following = lots[number], lots[number].sibling
            if lot.load != load or lot.pin_start != NONE or lot.end_from:
                before = number
            elif first == NONE:
                first = before = number
            else:
                lots[first].quantity += lot.quantity
                lots[first].size = lots[first].quantity * lot.unit_size
                transfer(lots, loads, number, LEFT_OUT)
                lots[before].sibling, lot.sibling, lot.quantity = following, state.spare_lot, 0
                state.spare_lot, orders[job].lot_count = number, orders[job].lot_count - 1
            number = following


@inline
def open_load(linked: LinkedPlan, after: int) -> int:
    """Link in an empty load after another, and return its number."""
    state, loads = linked.state[0], linked.loads
    number: int = state.spare
    load, before = loads[number], loads[after]
    state.spare = load.next
    load.previous, load.next = after, before.next
    if before.next != NONE:
        loads[before.next].previous = number
    before.next = number
    load.oven, load.room, load.end, load.second_cost = before.oven, before.room, before.end, before.second_cost
    load.setup, load.setup_cost, load.missed = 0, 0.0, 0
    load.first, load.count, load.size, load.cost, load.holds, load.seconds = NONE, 0, 0.0, 0.0, 0, 0
    _touch(linked, number)
    return number


@inline
def end_move(linked: LinkedPlan) -> None:
    """Clear the marks of the move in hand, and unlink the loads that it has emptied."""
    state, loads = linked.state[0], linked.loads
    if state.has_orders:
        _merge_lots(linked.lots, loads, linked.orders, state, linked.shifts[: state.shift_count])
    for number in linked.touched[: state.touched_count]:
        load = loads[number]
        load.touched = CLEAN
        if load.count == 0:
            loads[load.previous].next = load.next
            if load.next != NONE:
                loads[load.next].previous = load.previous
            load.next, state.spare = state.spare, number
    state.shift_count, state.touched_count, state.skipped = 0, 0, 0.0


@inline
def undo(linked: LinkedPlan) -> None:
    for index in range(linked.state[0].shift_count - 1, -1, -1):
        transfer(linked.lots, linked.loads, linked.shifts[index].lot, linked.shifts[index].source)
    end_move(linked)
