"""First fit: from an order of jobs to loads.

The first job with units left opens a load in the oven that can start it soonest, and every later job joins it with as
many units as fit. On one oven, that is the paper's rule. Pinned loads stay as they are, and all others flow around
them. Changeovers next to those, and `max_early_hours`, are only estimated: such a plan has to be timed again.
"""

from typing import Any, NamedTuple

import numpy as np

from plantsched.app.planning.calendar import NEVER
from plantsched.app.planning.clock import HOUR
from plantsched.app.planning.limits import HORIZON
from plantsched.app.search.kernels import BoolArray, FloatArray, IntArray, inline, kernel, step
from plantsched.app.search.records import NONE, Records
from plantsched.app.solvers.batching.calendars import LoadCalendars, load_start
from plantsched.app.solvers.batching.choices import allows
from plantsched.app.solvers.loads.timing.arrays import LOT, OvenArrays, job_cost, merged, units_within

_UNPLACED_COST = 1e30
_MISSED_SECOND_COST = 1e9  # past a deadline


class FirstFit(NamedTuple):
    """The decoder's inputs, result and scratch. An order lists rows of `jobs`, whose `units` are those to place."""

    jobs: Records
    rooms: FloatArray
    allowed: BoolArray
    calendars: LoadCalendars
    opens: IntArray  # when each oven can take its first load
    by_makespan: bool
    keeps_times: bool  # a job joins a load only if it neither lengthens nor delays it
    has_quantities: bool  # if not, nothing is counted, which is faster
    has_rules: bool  # changeovers, deadlines or prices
    smallest: float  # size
    placed: Records  # the lots that the plan has already
    lots: Records  # the result, as far as it has room: a search that only needs the cost gives it none,
    lot_count: IntArray  # and its whole length, as one number
    free: IntArray  # from here on, scratch: when each oven is free,
    holds: IntArray  # and the programme of its last load,
    following: IntArray  # the next position in the order that still waits,
    members: IntArray  # the jobs of the load in hand,
    taken: IntArray  # how many units of each it has,
    left: IntArray  # and for each job its units without a place,
    last_end: IntArray  # and the last end of the others


def first_fit(arrays: OvenArrays, jobs: Records | None = None, *, keeps_times: bool = False) -> FirstFit:
    """Make a decoder for one thread. By default it places the units of every job that are in no pinned load."""
    if jobs is None:
        jobs = arrays.jobs.copy()
        jobs["units"] = arrays.waiting
    if arrays.needs_retiming:
        held = np.maximum(jobs["release"], jobs["end_from"] - jobs["seconds"])
        jobs["release"] = np.where(arrays.jobs["units"][jobs["job"]] == 1, held, jobs["release"])
    has_rules = arrays.prices.changeovers_count or arrays.prices.apply or arrays.has_deadlines
    opens, smallest = arrays.calendars.free_from, float(arrays.jobs["size"].min())
    flags = arrays.by_makespan, keeps_times, arrays.has_quantities, has_rules
    given = jobs, arrays.rooms, arrays.allowed, arrays.around_pins, opens, *flags, smallest, arrays.pinned
    result = np.zeros(0, dtype=LOT), np.zeros(1, dtype=np.int64)
    following, members, taken, left, last_end = np.ones((5, len(jobs)), dtype=np.int64)
    return FirstFit(*given, *result, opens.copy(), opens.copy(), following, members, taken, left, last_end)


@inline
def _change(fit: FirstFit, oven: int, job: Any) -> Any:
    return fit.calendars.changes[fit.calendars.lanes[oven].table, fit.holds[oven], job.programme]


@inline
def _soonest_oven(fit: FirstFit, lead: int) -> tuple[int, int, int]:
    """Find the oven that can start a job soonest, the largest on a tie, that start and the changeover before it."""
    job, chosen, soonest, its_setup = fit.jobs[lead], NONE, NEVER, 0
    for oven in range(len(fit.rooms)):
        setup = _change(fit, oven, job).seconds if fit.has_rules else 0
        ready = max(fit.free[oven] + setup, job.release)
        if ready <= soonest and job.size <= fit.rooms[oven] and allows(fit.allowed, job.choice, oven):
            start = load_start(fit.calendars, oven, ready, setup, job.seconds)
            if start + job.seconds <= HORIZON and (
                start < soonest or (start == soonest and fit.rooms[oven] > fit.rooms[chosen])
            ):
                chosen, soonest, its_setup = oven, start, setup
    return chosen, soonest, its_setup


@inline
def _take(fit: FirstFit, number: int, member: int, room: float, size: float) -> float:
    """Make a job, of which a unit fits, a member of the load in hand. Returns the load's new size."""
    job = fit.jobs[number]
    fit.members[member] = number
    if not fit.has_quantities:
        return float(size + job.size)
    units = max(1, min(fit.left[number], units_within(room, size, job.size)))
    fit.taken[member], fit.left[number] = units, fit.left[number] - units
    return float(size + units * job.size)


@inline
def _write(fit: FirstFit, row: int, job: int, quantity: int, oven: int, start: int, end: int) -> int:
    if row < len(fit.lots):
        lot = fit.lots[row]
        lot.job, lot.quantity, lot.oven, lot.start, lot.end = job, quantity, oven, start, end
    return row + 1


@inline
def _next_that_fits(
    fit: FirstFit, order: IntArray, before: int, family: int, room: float, size: float
) -> tuple[int, int]:
    """Go on to the next waiting job of a family that has room. Returns the position before it, and its own."""
    position = fit.following[before]
    while position < len(order):
        job = fit.jobs[np.uint64(order[np.uint64(position)])]  # unsigned, which spares numba its test for negatives
        if size + job.size <= room and job.family == family:
            break
        before, position = position, fit.following[np.uint64(position)]
    return before, position


@inline
def _fill(fit: FirstFit, order: IntArray, lead: int, oven: int, start: int, setup: int) -> tuple[int, int, int]:
    """Fill a load, and drop jobs with no units left from the order. Returns its count of jobs, start and length."""
    first = fit.jobs[order[lead]]
    seconds, most, room, count = first.seconds, first.most_seconds, fit.rooms[oven], 1
    size = _take(fit, order[lead], 0, room, 0.0)
    before, position = lead, fit.following[lead]
    while position < len(order) and size + fit.smallest <= room:
        before, position = _next_that_fits(fit, order, before, first.family, room, size)
        if position == len(order):
            break
        job = fit.jobs[order[position]]
        joins = seconds <= job.most_seconds and allows(fit.allowed, job.choice, oven)
        if joins and (job.seconds > seconds or job.release > start):
            longer = max(seconds, job.seconds)
            later = NEVER
            if longer <= most and not fit.keeps_times:
                later = load_start(fit.calendars, oven, max(start, job.release), setup, longer)
            joins = later + longer <= HORIZON
            if joins:
                start, seconds = later, longer
        if joins:
            size, count, most = _take(fit, order[position], count, room, size), count + 1, min(most, job.most_seconds)
        if joins and not (fit.has_quantities and fit.left[order[position]]):
            fit.following[before] = fit.following[position]
        else:
            before = position
        position = fit.following[position]
    return count, start, seconds


@inline
def _cost_of_members(fit: FirstFit, count: int, end: int) -> float:
    """Price the jobs whose last units are in the load in hand."""
    cost = 0.0
    for number in fit.members[:count]:
        if not fit.has_quantities:
            cost += job_cost(fit.jobs[number], end)
            continue
        fit.last_end[number] = max(fit.last_end[number], end)
        if not fit.left[number]:
            cost += job_cost(fit.jobs[number], fit.last_end[number])
    return cost


@inline
def _cost_under_rules(fit: FirstFit, count: int, oven: int, start: int, end: int) -> float:
    """Price the load in hand, its changeover and its jobs' rates and deadlines, and leave the oven at its programme."""
    first = fit.jobs[fit.members[0]]
    cost: float = _change(fit, oven, first).cost + fit.calendars.lanes[oven].price * (end - start)
    fit.holds[oven] = first.programme
    for number in fit.members[:count]:
        job, last = fit.jobs[number], fit.last_end[number] if fit.has_quantities else end
        if not (fit.has_quantities and fit.left[number]):
            cost += job.rate * max(0, last - job.due) + _MISSED_SECOND_COST * max(0, last - job.deadline)
    return cost


@step
def decode(fit: FirstFit, order: IntArray, limit: float) -> float:
    """Place these jobs in `fit.lots`, and return the objective over them alone. It stops once that passes `limit`."""
    for oven in range(len(fit.free)):
        fit.free[oven], fit.holds[oven] = fit.opens[oven], fit.calendars.lanes[oven].holds
    for position in range(len(order)):
        fit.following[position] = position + 1
    if fit.has_quantities:
        for number in order:
            fit.left[number], fit.last_end[number] = fit.jobs[number].units, 0
    cost, last, rows, lead = 0.0, 0, 0, np.int64(0)
    while lead < len(order) and cost <= limit:
        leader = order[lead]
        oven, start, setup = _soonest_oven(fit, leader)
        if oven == NONE:
            units = fit.left[leader] if fit.has_quantities else 1
            rows, cost = _write(fit, rows, fit.jobs[leader].job, units, oven, 0, 0), cost + _UNPLACED_COST * units
        else:
            count, start, seconds = _fill(fit, order, lead, oven, start, setup)  # type: ignore[arg-type]
            end = fit.free[oven] = start + seconds
            last, cost = max(last, end), cost + _cost_of_members(fit, count, end)
            if fit.has_rules:
                cost += _cost_under_rules(fit, count, oven, start, end)
            for member in range(count if len(fit.lots) else 0):
                rows = _write(fit, rows, fit.jobs[fit.members[member]].job, fit.taken[member], oven, start, end)
        if oven == NONE or not fit.has_quantities or not fit.left[leader]:
            lead = fit.following[lead]
    fit.lot_count[0] = rows
    return cost + fit.by_makespan * last / HOUR


@kernel
def _decode_all(fit: FirstFit, orders: IntArray, costs: FloatArray) -> None:
    for row in range(len(orders)):
        costs[row] = decode(fit, orders[row], np.inf)


def costs_of(fit: FirstFit, orders: IntArray) -> FloatArray:
    """A cost for each row of a population."""
    costs = np.empty(len(orders))
    _decode_all(fit, np.ascontiguousarray(orders), costs)
    return costs


def plan_of(fit: FirstFit, order: IntArray) -> Records:
    """Give the whole plan that an order makes. If that has more lots than jobs, the first try only counts them."""
    lots = np.zeros(len(order), dtype=LOT)
    costs_of(fit._replace(lots=lots), order[None])
    if fit.lot_count[0] > len(lots):
        lots = np.zeros(fit.lot_count[0], dtype=LOT)
        costs_of(fit._replace(lots=lots), order[None])
    return merged(np.concatenate([fit.placed, lots]))
