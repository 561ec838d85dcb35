"""Delta evaluation: times and prices only what a move disturbs.

From each load that the move touched, it walks along the oven until the old times hold again. A load's cost is piecewise
linear in its end, so one that merely slides is priced from its slope, without a look at its jobs.
"""

import math
from typing import Any

from plantsched.app.planning.calendar import NEVER
from plantsched.app.planning.limits import HORIZON
from plantsched.app.search.kernels import inline
from plantsched.app.shops.loads.calendars import load_start
from plantsched.app.shops.oven.search.linked_plan import CLEAN, TO_KEEP, TO_PRICE, LinkedPlan
from plantsched.app.shops.oven.timing.arrays import NONE, Records, job_cost


@inline
def _needs(jobs: Records, load: Any) -> tuple[int, int, int]:
    """When a load is ready, its last possible start, and its length."""
    ready, pin, seconds, member = load.holds, NONE, 0, load.first
    while member != NONE:
        job = jobs[member]
        ready, pin, seconds = max(ready, job.release), max(pin, job.pin_start), max(seconds, job.seconds)
        member = job.next
    return max(ready, pin), min(HORIZON - seconds, HORIZON if pin == NONE else pin), seconds


@inline
def _cost(jobs: Records, state: Any, load: Any, start: int, end: int) -> float:
    cost: float = state.second_cost * (end - start)
    member = load.first
    while member != NONE:
        job = jobs[member]
        cost += job_cost(job, end) + job.tardy * max(0, end - job.due)
        if (
            state.moved_cost
            and job.earlier_oven != NONE
            and (job.earlier_oven != load.oven or job.earlier_start != start)
        ):
            cost += state.moved_cost
        member = job.next
    return cost


@inline
def _linearize(jobs: Records, state: Any, load: Any) -> None:
    """Find the slope of a load's cost at its end, and how far each way that slope holds."""
    slope, low, high, end, member = 0.0, -NEVER, NEVER, load.end, load.first
    while member != NONE:
        job = jobs[member]
        if end <= job.due:
            high = min(high, job.due)
        elif job.slope * (end - job.due) < job.ceiling:
            slope, low = slope + job.slope + job.tardy, max(low, job.due)
            high = min(high, job.due + int(min(job.ceiling / job.slope, NEVER)))
        else:
            slope += job.tardy
            low = max(low, job.due + (int(job.ceiling / job.slope) + 1 if job.slope else 0))
        if state.moved_cost and job.earlier_oven == load.oven:
            earlier_end = job.earlier_start + load.seconds
            low = max(low, min(earlier_end + 1, end)) if end >= earlier_end else low
            high = min(high, max(earlier_end - 1, end)) if end <= earlier_end else high
        member = job.next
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
def price(linked: LinkedPlan, allowed: float) -> float:
    """What the move in hand adds to the cost. Infinite if it breaks a rule, or is sure to add more than `allowed`."""
    jobs, loads, state = linked.jobs, linked.loads, linked.state[0]
    change: float = state.skipped
    waiting = state.touched_count
    while waiting:
        number = _first_marked(linked, TO_PRICE)
        oven, time = loads[number].oven, loads[loads[number].previous].end
        while True:
            load = loads[number]
            if load.touched != CLEAN:
                load.touched, waiting, change = TO_KEEP, waiting - 1, change - load.cost
                if load.count:
                    ready, last_start, seconds = _needs(jobs, load)
                    start = load_start(linked.calendars, oven, max(time, ready), seconds)
                    if start > last_start:
                        return math.inf
                    time = start + seconds
                    change += _cost(jobs, state, load, start, time)
            else:
                start = load_start(linked.calendars, oven, max(time, load.ready), load.seconds)
                time = start + load.seconds
                if time == load.end:
                    break
                if start > load.last_start or (change > allowed and time > load.end and not waiting):
                    return math.inf
                if load.line_from <= time <= load.line_to:
                    change += load.slope * (time - load.end)
                else:
                    change += _cost(jobs, state, load, start, time) - load.cost
            number = load.next
            if number == NONE:
                change += _overrun(state, time, load.end)
                break
    return change


@inline
def retime(linked: LinkedPlan, number: int) -> None:
    """Write times and costs from a load on, as far as they change."""
    jobs, loads, state = linked.jobs, linked.loads, linked.state[0]
    time = loads[loads[number].previous].end
    while number != NONE:
        load = loads[number]
        touched = load.touched != CLEAN
        if touched:
            load.touched = CLEAN
            load.ready, load.last_start, load.seconds = _needs(jobs, load)
        if load.count:
            time = load_start(linked.calendars, load.oven, max(time, load.ready), load.seconds) + load.seconds
        if not touched and time == load.end:
            return
        if not touched and load.line_from <= time <= load.line_to:
            load.cost += load.slope * (time - load.end)
            load.end = time
        else:
            load.end, load.cost = time, _cost(jobs, state, load, time - load.seconds, time)
            _linearize(jobs, state, load)
        number = load.next


@inline
def keep(linked: LinkedPlan) -> None:
    """Make the move in hand, which has been priced, part of the plan."""
    for number in linked.touched[: linked.state[0].touched_count]:
        while linked.loads[number].touched != CLEAN:
            retime(linked, _first_marked(linked, TO_KEEP))
