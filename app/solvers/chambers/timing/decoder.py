"""Kernels that edit a plan's loads, and time and price them.

Timing is list scheduling: each furnace takes its loads in the plan's order, each as soon as its castings, its
changeover and the calendar allow. A load remembers what it cost at its last start, so only loads that have moved are
priced again. The other loads flow around a pinned one, unless there are changeovers: then it has its turn in the list
like any other, and a plan in which it comes too late has missed a date.
"""

from typing import NamedTuple

import numpy as np

from plantsched.app.model.model import Model
from plantsched.app.planning.calendar import NEVER
from plantsched.app.planning.limits import HORIZON
from plantsched.app.search.kernels import IntArray, inline, kernel, step
from plantsched.app.search.records import NONE, record
from plantsched.app.solvers.batching.calendars import LoadCalendars, load_start, start_window
from plantsched.app.solvers.batching.choices import allows
from plantsched.app.solvers.batching.places import earlier_places, is_among, place_key
from plantsched.app.solvers.batching.prices import Prices
from plantsched.app.solvers.chambers.packing.packer import takes
from plantsched.app.solvers.chambers.timing.arrays import FurnaceArrays, Packing, Plan, Row, Table, orders_of


class Price(NamedTuple):
    """What the work that is not frozen costs. Times are seconds."""

    makespan: int
    tardiness: float  # weighted
    moved: int  # jobs
    busy: int  # with loads and changeovers
    fees: float  # for late jobs
    spent: float  # money, on loads and changeovers
    missed: int  # for each missed deadline or pinned start: the seconds by which it is, and the length of the load
    # What the jobs of several castings would add to some of these if each casting counted for its share.
    fees_in_shares: float = 0.0
    tardiness_in_shares: float = 0.0
    moved_in_shares: float = 0.0


# For each of `orders`: its last end, the last load seen, its loads, and those of them that it was in before.
_TALLY = record("end seen loads kept")
# For each furnace, as loads are timed: when it is free, and the programme that it holds.
_LANE_STATE = record("free holds")


class Pricing(NamedTuple):
    """What one thread needs to price plans, beyond the arrays that the packer is given too."""

    orders: Table
    has_rules: bool  # changeovers, deadlines or prices
    has_changeovers: bool
    earlier: IntArray  # the places of the previous schedule, as `batching.places` packs them
    tallies: Table  # scratch, by order
    states: Table  # scratch, by furnace


def new_pricing(model: Model) -> Pricing:
    orders, places = model.derived(orders_of), model.derived(earlier_places).places
    scratch = np.zeros(len(orders), _TALLY), np.zeros(len(model.machines), _LANE_STATE)
    prices = model.derived(Prices)
    has_rules = prices.apply or prices.changeovers_count or bool(model.week.deadline)
    return Pricing(orders, has_rules, prices.changeovers_count, places, *scratch)


@inline
def may_use(arrays: FurnaceArrays, casting: Row, furnace: int) -> bool:
    return allows(arrays.allowed, casting.choice, furnace) and takes(arrays.furnaces[furnace], casting)


@inline
def first_free_furnace(
    arrays: FurnaceArrays, calendars: LoadCalendars, free: IntArray, casting: Row, ready: int
) -> tuple[int, int]:
    """Find the furnace in which a casting's load can start first, the largest on a tie, and that start."""
    best, soonest = 0, 1 << 62
    for furnace in range(len(free)):
        if may_use(arrays, casting, furnace):
            start = min(NEVER, load_start(calendars, furnace, max(free[furnace], ready), 0, casting.seconds))
            if start < soonest or (start == soonest and arrays.furnaces[furnace].volume > arrays.furnaces[best].volume):
                best, soonest = furnace, start
    return best, soonest


@inline
def open_load(load: Row, casting: Row, furnace: int) -> None:
    """Make a row an empty load of a casting's family."""
    load.furnace, load.family, load.seconds = furnace, casting.family, casting.seconds
    load.programme, load.pinned_start, load.hold, load.first, load.count = casting.programme, NONE, 0, NONE, 0
    load.weight, load.volume, load.size = 0, 0.0, 0.0


@step
def link(castings: Table, spots: Table, load: Row, members: IntArray, count: int) -> None:
    """Make these the castings of a load. Their boxes stay as they are."""
    load.first, load.count, load.weight, load.volume, load.size = NONE, count, 0, 0.0, 0.0
    load.ready, load.priced_at = 0, NONE
    for index in range(count - 1, -1, -1):
        casting = castings[members[index]]
        spots[members[index]].next, load.first = load.first, members[index]
        load.weight += casting.weight
        load.volume += casting.volume
        load.size += casting.size
        load.ready = max(load.ready, casting.release)


@step
def adopt_packing(castings: Table, spots: Table, load: Row, packing: Packing, count: int) -> None:
    """Give a load the castings and boxes of a packing, less the castings that were left out."""
    placed = 0
    for index in range(count):
        if packing.boxes[index].x != NONE:
            casting = packing.castings[index]
            spots[casting].box = packing.boxes[index]
            packing.castings[index], packing.castings[placed] = packing.castings[placed], casting
            placed += 1
    link(castings, spots, load, packing.castings, placed)


@inline
def keep_in_packing(spots: Table, packing: Packing, index: int, casting: int) -> None:
    """Put a casting into a packing with the box that it has now."""
    packing.castings[index] = casting
    packing.boxes[index] = spots[casting].box


@step
def move_load(loads: Table, source: int, target: int) -> None:
    """Move a load to another place in the list, using the table's last row as scratch."""
    loads[-1] = loads[source]
    for index in range(source, target):
        loads[index] = loads[index + 1]
    for index in range(source, target, -1):
        loads[index] = loads[index - 1]
    loads[target] = loads[-1]


@step
def copy_rows(target: Table, source: Table, count: int) -> None:
    for index in range(count):
        target[index] = source[index]


@step
def sort_by_start(loads: Table, count: int) -> None:
    for index in range(1, count):
        target = index
        while target > 0 and loads[target - 1].start > loads[index].start:
            target -= 1
        if target < index:
            move_load(loads, index, target)


@inline
def _price_load(castings: Table, spots: Table, load: Row) -> None:
    load.priced_at, load.late, load.fees, load.moved, load.missed = load.start, 0.0, 0.0, 0, 0
    number, end = load.first, load.start + load.seconds
    if NONE != load.pinned_start < load.start:
        load.missed = load.seconds + min(HORIZON, load.start - load.pinned_start)
    while number != NONE:
        casting = castings[number]
        if end > casting.deadline:
            load.missed += load.seconds + min(HORIZON, end - casting.deadline)
        if casting.order == NONE:
            if end > casting.due:
                load.late, load.fees = load.late + casting.priority * (end - casting.due), load.fees + casting.fee
            stays = casting.earlier_furnace == load.furnace and casting.earlier_start == load.start
            load.moved += casting.earlier_furnace != NONE and not stays
        number = spots[number].next


@step
def _time_loads(
    castings: Table,
    calendars: LoadCalendars,
    spots: Table,
    loads: Table,
    states: Table,
    has_rules: bool,
    has_changeovers: bool,
) -> Price:
    """Start each load as soon as it can, and price the castings that are jobs of their own."""
    for furnace in range(len(states)):
        states[furnace].free, states[furnace].holds = calendars.free_from[furnace], calendars.lanes[furnace].holds
    makespan, tardiness, moved, busy, fees, spent, missed = 0, 0.0, 0, 0, 0.0, 0.0, 0
    for load in loads:
        if not load.count:
            continue
        at = np.uint64(load.furnace)  # unsigned, which spares numba its test for negative indices
        lane, state, setup, start, seconds = calendars.lanes[at], states[at], 0, int(load.pinned_start), load.seconds
        if has_changeovers:
            change = calendars.changes[lane.table, state.holds, load.programme]
            setup, spent, state.holds = change.seconds, spent + change.cost, load.programme
        if start == NONE or has_changeovers:
            start = max(state.free + setup, load.ready, load.hold if start == NONE else start)
            if not lane.always_open:
                start = start_window(calendars.hours, lane, start, setup, seconds)[0]
            state.free = start + seconds
        load.start = start
        if load.priced_at != start:
            _price_load(castings, spots, load)
        makespan = max(makespan, start + seconds)
        tardiness, moved, busy = tardiness + load.late, moved + load.moved, busy + setup + seconds
        if has_rules:
            fees, spent, missed = fees + load.fees, spent + lane.price * seconds, missed + load.missed
    missed = max(missed, makespan - HORIZON)
    return Price(makespan, tardiness, moved, busy, fees, spent, missed, 0.0, 0.0, 0.0)


@step
def _with_orders(castings: Table, spots: Table, loads: Table, pricing: Pricing, price: Price) -> Price:
    """Add what the jobs of several castings cost in these timed loads: each once, by its last end."""
    tardiness, moved, late_shares, moved_shares = price.tardiness, price.moved, 0.0, 0.0
    fees, fee_shares, tallies = price.fees, 0.0, pricing.tallies
    for tally in tallies:
        tally.end, tally.seen, tally.loads, tally.kept = 0, NONE, 0, 0
    for index in range(len(loads)):
        load = loads[index]
        number, end = load.first, load.start + load.seconds
        while number != NONE:
            at = castings[number].order
            if at != NONE:
                order, tally = pricing.orders[at], tallies[at]
                if end > order.due:
                    late_shares += order.priority * (end - order.due) / order.castings
                    fee_shares += order.fee / order.castings
                if tally.seen != index:
                    tally.end, tally.seen, tally.loads = max(tally.end, end), index, tally.loads + 1
                    tally.kept += is_among(pricing.earlier, place_key(order.job, load.furnace, load.start), end)
            number = spots[number].next
    for at in range(len(tallies)):
        order, tally = pricing.orders[at], tallies[at]
        if tally.end > order.due:
            tardiness, fees = tardiness + order.priority * (tally.end - order.due), fees + order.fee
        places = max(order.places, tally.loads)
        if order.places and tally.kept < places:
            moved, moved_shares = moved + 1, moved_shares + 1 - tally.kept / places
    return Price(
        price.makespan,
        tardiness,
        moved,
        price.busy,
        fees,
        price.spent,
        price.missed,
        fee_shares,
        late_shares,
        moved_shares,
    )


@inline
def price_loads(
    arrays: FurnaceArrays, calendars: LoadCalendars, spots: Table, loads: Table, count: int, pricing: Pricing
) -> Price:
    """Time the first `count` loads, and price them."""
    rules = pricing.has_rules, pricing.has_changeovers
    price = _time_loads(arrays.castings, calendars, spots, loads[:count], pricing.states, rules[0], rules[1])
    return _with_orders(arrays.castings, spots, loads[:count], pricing, price) if len(pricing.orders) else price


@step
def drop_empty_loads(plan: Plan) -> None:
    count = 0
    for index in range(plan.load_count[0]):
        if plan.loads[index].count:
            plan.loads[count] = plan.loads[index]
            count += 1
    plan.load_count[0] = count


@kernel
def decode(
    arrays: FurnaceArrays, calendars: LoadCalendars, plan: Plan, pricing: Pricing
) -> tuple[int, float, int, int, float, float, int]:
    """Time a plan's loads and put them in order of their start. Returns its `Price`, without the shares."""
    drop_empty_loads(plan)
    price = price_loads(arrays, calendars, plan.spots, plan.loads, plan.load_count[0], pricing)
    sort_by_start(plan.loads, plan.load_count[0])
    return price.makespan, price.tardiness, price.moved, price.busy, price.fees, price.spent, price.missed
