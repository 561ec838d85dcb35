"""First fit: from an order of jobs to loads.

The first job without a place opens a load in the oven that can start it soonest, and every later job that fits joins
it. On one oven, that is the paper's rule. Pinned loads stay as they are, and all others flow around them.
"""

from typing import NamedTuple

import numpy as np

from plantsched.app.planning.calendar import NEVER
from plantsched.app.planning.clock import HOUR
from plantsched.app.planning.limits import HORIZON
from plantsched.app.search.kernels import FloatArray, IntArray, copy_into, kernel, step
from plantsched.app.shops.loads.calendars import LoadCalendars, load_start
from plantsched.app.shops.oven.timing.arrays import NONE, OvenArrays, Records, job_cost

_UNPLACED_COST = 1e30


class FirstFit(NamedTuple):
    """The decoder's inputs, result and scratch."""

    jobs: Records
    rooms: FloatArray
    calendars: LoadCalendars
    opens: IntArray  # when each oven can take its first load
    by_makespan: bool
    keeps_times: bool  # a job joins a load only if it neither lengthens nor delays it
    smallest: float  # size
    plan: Records  # the result
    free: IntArray  # from here on, scratch: when each oven is free,
    following: IntArray  # the next position in the order that still waits,
    members: IntArray  # and the jobs of the load in hand


def first_fit(arrays: OvenArrays, *, keeps_times: bool = False) -> FirstFit:
    """Make a decoder for one thread."""
    jobs, opens = arrays.jobs, arrays.calendars.free_from
    scratch = opens.copy(), np.zeros(len(jobs), dtype=np.int64), np.zeros(len(jobs), dtype=np.int64)
    smallest, plan = float(jobs["size"].min()), arrays.pinned.copy()
    return FirstFit(
        jobs, arrays.rooms, arrays.around_pins, opens, arrays.by_makespan, keeps_times, smallest, plan, *scratch
    )


@step
def _soonest_oven(fit: FirstFit, lead: int) -> tuple[int, int]:
    """Find the oven that can start a job soonest, the largest on a tie, and that start."""
    job, chosen, soonest = fit.jobs[lead], NONE, NEVER
    for oven in range(len(fit.rooms)):
        ready = max(fit.free[oven], job.release)
        if ready <= soonest and job.size <= fit.rooms[oven] and job.pin_oven in (NONE, oven):
            start = load_start(fit.calendars, oven, ready, job.seconds)
            if start + job.seconds <= HORIZON and (
                start < soonest or (start == soonest and fit.rooms[oven] > fit.rooms[chosen])
            ):
                chosen, soonest = oven, start
    return chosen, soonest


@step
def _fill(fit: FirstFit, order: IntArray, lead: int, oven: int, start: int) -> tuple[int, int, int]:
    """Take the waiting jobs that fit out of the order. Returns the load's count of jobs, its start and its length."""
    first = fit.jobs[order[lead]]
    size, seconds, room, count = first.size, first.seconds, fit.rooms[oven], 1
    fit.members[0] = order[lead]
    before, position = lead, fit.following[lead]
    while position < len(order) and size + fit.smallest <= room:
        job = fit.jobs[order[position]]
        joins = size + job.size <= room and job.family == first.family and job.pin_oven in (NONE, oven)
        if joins and (job.seconds > seconds or job.release > start):
            longer = max(seconds, job.seconds)
            later = NEVER if fit.keeps_times else load_start(fit.calendars, oven, max(start, job.release), longer)
            joins = later + longer <= HORIZON
            if joins:
                start, seconds = later, longer
        if joins:
            fit.members[count] = order[position]
            size, count = size + job.size, count + 1
            fit.following[before] = fit.following[position]
        else:
            before = position
        position = fit.following[position]
    return count, start, seconds


@step
def decode(fit: FirstFit, order: IntArray) -> float:
    """Place these jobs in `fit.plan`, and return the objective over them alone."""
    copy_into(fit.free, fit.opens, len(fit.free))
    for position in range(len(order)):
        fit.following[position] = position + 1
    cost, last, lead = 0.0, 0, np.int64(0)
    while lead < len(order):
        oven, start = _soonest_oven(fit, order[lead])
        if oven == NONE:
            fit.plan[order[lead]].oven = NONE
            cost += _UNPLACED_COST
        else:
            count, start, seconds = _fill(fit, order, lead, oven, start)  # type: ignore[arg-type]
            end = fit.free[oven] = start + seconds
            last = max(last, end)
            for member in fit.members[:count]:
                place = fit.plan[member]
                place.oven, place.start, place.end = oven, start, end
                cost += job_cost(fit.jobs[member], end)
        lead = fit.following[lead]
    return cost + fit.by_makespan * last / HOUR


@kernel
def _decode_all(fit: FirstFit, orders: IntArray, costs: FloatArray) -> None:
    for row in range(len(orders)):
        costs[row] = decode(fit, orders[row])


def costs_of(fit: FirstFit, orders: IntArray) -> FloatArray:
    """A cost for each row of a population."""
    costs = np.empty(len(orders))
    _decode_all(fit, np.ascontiguousarray(orders), costs)
    return costs


def plan_of(fit: FirstFit, order: IntArray) -> Records:
    costs_of(fit, order[None])
    return fit.plan.copy()
