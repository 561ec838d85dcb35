"""Delta evaluation: times and prices only what a move disturbs.

From each load that the move touched, it walks along the oven until the old times hold again. A load's cost is piecewise
linear in its end, so one that merely slides is priced from its slope, without a look at its lots. A divisible job costs
by its last end, which no one load knows: the walk notes such jobs, and each is then priced from all its lots.

A changeover is looked up again only next to a touched load. A missed deadline or pinned start ends the walk, unless the
plan misses some already: then it has a price, so that the search can mend the plan.
"""

import math
from typing import Any

from plantsched.app.planning.calendar import NEVER
from plantsched.app.planning.limits import HORIZON
from plantsched.app.search.kernels import IntArray, inline, step
from plantsched.app.search.records import NONE, Records
from plantsched.app.solvers.batching.calendars import load_start, start_window
from plantsched.app.solvers.batching.places import is_among, place_key
from plantsched.app.solvers.loads.search.linked_plan import CLEAN, LEFT_OUT, TO_KEEP, TO_PRICE, LinkedPlan
from plantsched.app.solvers.loads.timing.arrays import job_cost

_ENDLESS = 1 << 62


@inline
def _needs(lots: Records, load: Any, has_rules: bool) -> tuple[int, int, int]:
    """When a load is ready, its last possible start, and its length."""
    ready, pin, seconds, end_from, deadline, member = load.holds, NONE, 0, 0, HORIZON, load.first
    while member != NONE:
        lot = lots[member]
        ready, pin, seconds = max(ready, lot.release), max(pin, lot.pin_start), max(seconds, lot.seconds)
        if has_rules:
            end_from, deadline = max(end_from, lot.end_from), min(deadline, lot.deadline)
        member = lot.next
    return max(ready, pin, end_from - seconds), min(deadline - seconds, HORIZON if pin == NONE else pin), seconds


@step
def _missed(lots: Records, state: Any, load: Any, start: int, end: int) -> int:
    missed, member = 0, load.first
    while member != NONE:
        lot = lots[member]
        overdue = max(end - lot.deadline, 0 if lot.pin_start == NONE else start - lot.pin_start)
        missed, member = missed + (state.missed_step + min(overdue, HORIZON)) * (overdue > 0), lot.next
    return missed


@inline
def _changeover(linked: LinkedPlan, oven: int, before: int, after: int) -> tuple[int, float]:
    """Give the seconds of a changeover between two programmes, and its cost."""
    state, change = linked.state[0], linked.calendars.changes[linked.calendars.lanes[oven].table, before, after]
    return change.seconds, state.setup_second_cost * change.seconds + state.money_cost * change.cost


@inline
def _cost(lots: Records, state: Any, load: Any, start: int, end: int, has_rules: bool) -> float:
    cost: float = load.second_cost * (end - start)
    member = load.first
    while member != NONE:
        lot = lots[member]
        cost += job_cost(lot, end) + lot.tardy * max(0, end - lot.due)
        if has_rules and state.moved_cost and lot.earlier_oven != NONE and not lot.divisible:
            stays = lot.earlier_oven == load.oven and lot.earlier_start == start and lot.earlier_end == end
            cost += state.moved_cost * (not stays)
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
            earlier_end = lot.earlier_end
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
def order_cost(lots: Records, loads: Records, earlier: IntArray, state: Any, order: Any, job: int) -> float:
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
                kept += is_among(earlier, place_key(job, load.oven, start), end)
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
        order.trial_cost = order_cost(lots, linked.loads, linked.earlier, state, order, job)
        change += order.trial_cost - order.cost
    return change


@inline
def _walk(linked: LinkedPlan, allowed: float, has_rules: bool) -> float:
    lots, loads, state, hours = linked.lots, linked.loads, linked.state[0], linked.calendars.hours
    change: float = state.skipped
    waiting = state.touched_count
    state.trial, state.affected_count, state.at_stake = state.trial + 1, 0, 0.0
    while waiting:
        number = _first_marked(linked, TO_PRICE)
        before = loads[loads[number].previous]
        oven, time, holds, is_next_to_change = before.oven, before.end, before.programme, False
        lane, start = linked.calendars.lanes[oven], time
        starts_before = ends_by = _ENDLESS * lane.always_open
        while True:
            load = loads[number]
            if load.touched != CLEAN:
                load.touched, waiting, change = TO_KEEP, waiting - 1, change - load.cost
                if has_rules:
                    change -= load.setup_cost + state.missed_cost * load.missed
                    is_next_to_change = state.has_changeovers
                if load.count:
                    (ready, last_start, seconds), setup = _needs(lots, load, has_rules), 0
                    if is_next_to_change:
                        setup, setup_cost = _changeover(linked, oven, holds, lots[load.first].programme)
                        holds, change = lots[load.first].programme, change + setup_cost
                    start = max(time + setup, ready)
                    if has_rules and (start >= starts_before or start + seconds > ends_by):
                        start, starts_before, ends_by = start_window(hours, lane, start, setup, seconds)
                    time = start + seconds
                    if start > last_start:
                        if not (has_rules and state.missed):
                            return math.inf
                        change += state.missed_cost * _missed(lots, state, load, start, time)
                    change += _cost(lots, state, load, start, time, has_rules)
            else:
                setup = load.setup if has_rules else 0
                if is_next_to_change:
                    setup, setup_cost = _changeover(linked, oven, holds, load.programme)
                    is_next_to_change, change = False, change + setup_cost - load.setup_cost
                holds, start = load.programme, max(time + setup, load.ready)
                if has_rules and (start >= starts_before or start + load.seconds > ends_by):
                    start, starts_before, ends_by = start_window(hours, lane, start, setup, load.seconds)
                time = start + load.seconds
                if time == load.end:
                    break
                if start > load.last_start or (has_rules and load.missed):
                    if not (has_rules and state.missed):
                        return math.inf
                    change += state.missed_cost * (_missed(lots, state, load, start, time) - load.missed)
                if change - state.at_stake > allowed and time > load.end and not waiting:
                    return math.inf
                if load.line_from <= time <= load.line_to:
                    change += load.slope * (time - load.end)
                else:
                    change += _cost(lots, state, load, start, time, has_rules) - load.cost
            if has_rules and state.has_orders and load.count:
                _note_times(lots, linked.orders, linked.affected, state, load, start, time)
            number = load.next
            if number == NONE:
                change += _overrun(state, time, load.end)
                break
    return change + _price_orders(linked) if has_rules and state.has_orders else change


@inline
def price(linked: LinkedPlan, allowed: float) -> float:
    """What the move in hand adds to the cost. Infinite if it breaks a rule, or is sure to add more than `allowed`."""
    # The walk is compiled twice, so that a plain week does not pay for the rules that it lacks.
    return _walk(linked, allowed, False) if linked.state[0].is_plain else _walk(linked, allowed, True)


@inline
def retime(linked: LinkedPlan, number: int) -> None:
    """Write times and costs from a load on, as far as they change."""
    lots, loads, state = linked.lots, linked.loads, linked.state[0]
    time, holds = loads[loads[number].previous].end, loads[loads[number].previous].programme
    while number != NONE:
        load = loads[number]
        touched = load.touched != CLEAN
        if touched:
            load.touched = CLEAN
            load.ready, load.last_start, load.seconds = _needs(lots, load, True)
        if load.count:
            if state.has_changeovers:
                load.programme = lots[load.first].programme
                load.setup, load.setup_cost = _changeover(linked, load.oven, holds, load.programme)
            holds, ready = load.programme, max(time + load.setup, load.ready)
            time = load_start(linked.calendars, load.oven, ready, load.setup, load.seconds) + load.seconds
        if not touched and time == load.end:
            return
        if load.missed or time - load.seconds > load.last_start:
            missed = _missed(lots, state, load, time - load.seconds, time)
            state.missed, load.missed = state.missed + missed - load.missed, missed
        if not touched and load.line_from <= time <= load.line_to:
            load.cost += load.slope * (time - load.end)
            load.end = time
        else:
            load.end, load.cost = time, _cost(lots, state, load, time - load.seconds, time, True)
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
