"""Delta evaluation: times and prices only what a move disturbs.

From each load that the move touched, it walks along the oven until the old times hold again. A load's cost is piecewise
linear in its end, so one that merely slides is priced from its slope, without a look at its lots. A divisible job costs
by its last end, which no one load knows: the walk notes such jobs, and each is then priced from all its lots.
"""

import math
from typing import Any

from plantsched.app.planning.calendar import NEVER
from plantsched.app.planning.limits import HORIZON
from plantsched.app.search.kernels import IntArray, inline, step
from plantsched.app.shops.loads.calendars import load_start
from plantsched.app.shops.loads.places import is_among, place_key
from plantsched.app.shops.oven.search.linked_plan import CLEAN, LEFT_OUT, TO_KEEP, TO_PRICE, LinkedPlan
from plantsched.app.shops.oven.timing.arrays import NONE, Records, job_cost


@inline
def _needs(lots: Records, load: Any) -> tuple[int, int, int]:
    """When a load is ready, its last possible start, and its length."""
    ready, pin, seconds, member = load.holds, NONE, 0, load.first
    while member != NONE:
        lot = lots[member]
        ready, pin, seconds = max(ready, lot.release), max(pin, lot.pin_start), max(seconds, lot.seconds)
        member = lot.next
    return max(ready, pin), min(HORIZON - seconds, HORIZON if pin == NONE else pin), seconds


@inline
def _cost(lots: Records, state: Any, load: Any, start: int, end: int) -> float:
    cost: float = state.second_cost * (end - start)
    member = load.first
    while member != NONE:
        lot = lots[member]
        cost += job_cost(lot, end) + lot.tardy * max(0, end - lot.due)
        if state.moved_cost and lot.earlier_oven != NONE and not lot.divisible:
            cost += state.moved_cost * (lot.earlier_oven != load.oven or lot.earlier_start != start)
        member = lot.next
    return cost


@inline
def _linearize(lots: Records, state: Any, load: Any) -> None:
    """Find the slope of a load's cost at its end, and how far each way that slope holds."""
    slope, low, high, end, member = 0.0, -NEVER, NEVER, load.end, load.first
    while member != NONE:
        lot = lots[member]
        if end <= lot.due:
            high = min(high, lot.due)
        elif lot.slope * (end - lot.due) < lot.ceiling:
            slope, low = slope + lot.slope + lot.tardy, max(low, lot.due)
            high = min(high, lot.due + int(min(lot.ceiling / lot.slope, NEVER)))
        else:
            slope += lot.tardy
            low = max(low, lot.due + (int(lot.ceiling / lot.slope) + 1 if lot.slope else 0))
        if state.moved_cost and lot.earlier_oven == load.oven:
            earlier_end = lot.earlier_start + load.seconds
            low = max(low, min(earlier_end + 1, end)) if end >= earlier_end else low
            high = min(high, max(earlier_end - 1, end)) if end <= earlier_end else high
        member = lot.next
    load.slope, load.line_from, load.line_to = slope, low, high


@inline
def _overrun(state: Any, end: int, before: int) -> float:
    return float(state.overrun_cost * (max(end, state.target) - max(before, state.target)))


@inline
def _first_marked(linked: LinkedPlan, mark: int) -> int:
    """A marked load with none before it in its oven."""
    loads, first = linked.loads, NONE
    for number in linked.touched[: linked.state[0].touched_count]:
        if loads[number].touched == mark and (first == NONE or loads[number].end < loads[first].end):
            first = number
    while loads[loads[first].previous].touched == mark:  # a new load has the end of the one before it
        first = loads[first].previous
    return first


@inline
def _affect(orders: Records, affected: IntArray, state: Any, job: int) -> None:
    if orders[job].trial != state.trial:
        orders[job].trial, affected[state.affected_count] = state.trial, job
        state.affected_count, state.at_stake = state.affected_count + 1, state.at_stake + orders[job].cost


@step
def _note_times(
    lots: Records, orders: Records, affected: IntArray, state: Any, load: Any, start: int, end: int
) -> None:
    """Note a load's times under the move in hand, and the divisible jobs in it whose cost they may change."""
    load.trial, load.trial_start, load.trial_end, member = state.trial, start, end, load.first
    while member != NONE:
        lot = lots[member]
        if lot.divisible and (state.moved_cost or max(end, load.end) > orders[lot.job].due):
            _affect(orders, affected, state, lot.job)
        member = lot.next


@step
def order_cost(lots: Records, loads: Records, earlier_keys: IntArray, state: Any, order: Any, job: int) -> float:
    """Price a divisible job once, by its last end, with the times that the move in hand gives its loads."""
    number, last, places, kept = job, 0, 0, 0
    state.visit += 1
    while number != NONE:
        if lots[number].load == LEFT_OUT:
            return float(order.skip_cost)
        load, number = loads[lots[number].load], lots[number].sibling
        if load.visit != state.visit:
            is_retimed = load.trial == state.trial
            start, end = (load.trial_start, load.trial_end) if is_retimed else (load.end - load.seconds, load.end)
            load.visit, last, places = state.visit, max(last, end), places + 1
            if state.moved_cost:
                kept += is_among(earlier_keys, place_key(job, load.oven, start))
    has_moved = order.places > 0 and kept < max(order.places, places)
    lateness = job_cost(order, last) + order.tardy * max(0, last - order.due)
    return float(lateness + state.moved_cost * has_moved + state.lot_cost * places)


@step
def _price_orders(linked: LinkedPlan) -> float:
    """Give what the move in hand adds to the cost of the divisible jobs that it has shifted or timed anew."""
    lots, orders, state, change = linked.lots, linked.orders, linked.state[0], 0.0
    for note in linked.shifts[: state.shift_count]:
        if lots[note.lot].divisible:
            _affect(orders, linked.affected, state, lots[note.lot].job)
    for job in linked.affected[: state.affected_count]:
        order = orders[job]
        order.trial_cost = order_cost(lots, linked.loads, linked.earlier_keys, state, order, job)
        change += order.trial_cost - order.cost
    return change


@inline
def price(linked: LinkedPlan, allowed: float) -> float:
    """What the move in hand adds to the cost. Infinite if it breaks a rule, or is sure to add more than `allowed`."""
    lots, loads, state = linked.lots, linked.loads, linked.state[0]
    change: float = state.skipped
    waiting = state.touched_count
    state.trial, state.affected_count, state.at_stake = state.trial + 1, 0, 0.0
    while waiting:
        number = _first_marked(linked, TO_PRICE)
        oven, time = loads[number].oven, loads[loads[number].previous].end
        start = time
        while True:
            load = loads[number]
            if load.touched != CLEAN:
                load.touched, waiting, change = TO_KEEP, waiting - 1, change - load.cost
                if load.count:
                    ready, last_start, seconds = _needs(lots, load)
                    start = load_start(linked.calendars, oven, max(time, ready), seconds)
                    if start > last_start:
                        return math.inf
                    time = start + seconds
                    change += _cost(lots, state, load, start, time)
            else:
                start = load_start(linked.calendars, oven, max(time, load.ready), load.seconds)
                time = start + load.seconds
                if time == load.end:
                    break
                if start > load.last_start or (change - state.at_stake > allowed and time > load.end and not waiting):
                    return math.inf
                if load.line_from <= time <= load.line_to:
                    change += load.slope * (time - load.end)
                else:
                    change += _cost(lots, state, load, start, time) - load.cost
            if state.has_orders and load.count:
                _note_times(lots, linked.orders, linked.affected, state, load, start, time)
            number = load.next
            if number == NONE:
                change += _overrun(state, time, load.end)
                break
    return change + _price_orders(linked) if state.has_orders else change


@inline
def retime(linked: LinkedPlan, number: int) -> None:
    """Write times and costs from a load on, as far as they change."""
    lots, loads, state = linked.lots, linked.loads, linked.state[0]
    time = loads[loads[number].previous].end
    while number != NONE:
        load = loads[number]
        touched = load.touched != CLEAN
        if touched:
            load.touched = CLEAN
            load.ready, load.last_start, load.seconds = _needs(lots, load)
        if load.count:
            time = load_start(linked.calendars, load.oven, max(time, load.ready), load.seconds) + load.seconds
        if not touched and time == load.end:
            return
        if not touched and load.line_from <= time <= load.line_to:
            load.cost += load.slope * (time - load.end)
            load.end = time
        else:
            load.end, load.cost = time, _cost(lots, state, load, time - load.seconds, time)
            _linearize(lots, state, load)
        number = load.next


@inline
def keep(linked: LinkedPlan) -> None:
    """Make the move in hand, which has been priced, part of the plan."""
    for job in linked.affected[: linked.state[0].affected_count]:
        linked.orders[job].cost = linked.orders[job].trial_cost
    for number in linked.touched[: linked.state[0].touched_count]:
        while linked.loads[number].touched != CLEAN:
            retime(linked, _first_marked(linked, TO_KEEP))
