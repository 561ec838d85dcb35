"""A plan as the searches hold it: an order of all jobs, and each resource's queue as a doubly linked ring.

This is a disjunctive graph with a topological order. Link `job * SLOTS + slot` is a job's place in the queue of its
line, co-extruder, die or co-die. A ring runs from the resource's dummy job through its jobs, in the plan's order, so a
job's times follow from the four jobs just before it.
"""

from typing import NamedTuple

import numpy as np

from plantsched.app.search.kernels import Indices, IntArray, inline, step, unsigned
from plantsched.app.search.records import NONE, Records, record
from plantsched.app.solvers.lines.timing.arrays import PlantArrays
from plantsched.app.solvers.lines.timing.crews import WINDOW

LINE, CO_LINE, DIE, CO_DIE = range(4)
SLOTS = 4

# The job at position p has rank RANKS * p + SETTLED. The ranks below it are for jobs that a move puts in before it.
RANK_BITS = 5
RANKS = 1 << RANK_BITS
SETTLED = RANKS - 1

CHOICE = record(
    option=np.uint32,
    copy=np.int64,  # the resource that is its die, or NONE
    co_copy=np.int64,
    crew=np.int32,  # the one to do its changeover if it serves the line, or 0 for the soonest
    stays=np.bool_,  # it waits for its start in the previous schedule
)
LINK = record(
    resource=np.int32,
    before=np.uint32,
    after=np.uint32,
    holds=np.int32,  # on a machine, the die; on a die, the machine
)
TIMING = record(
    start=np.int64,
    end=np.int64,
    setup_start=np.int64,
    setup_end=np.int64,
    cost=np.float64,  # its part of the objective, and of the penalty for missed pins and deadlines
    ties=np.float64,  # its part of all else that the weights ask for
    setup=np.int32,  # seconds of changeover
    co_setup=np.int32,  # those of them for the co-die
    held_at=np.int32,  # its link at which it waited longest, or NONE
    window=np.int32,  # of the crew that does its changeover, or NONE
    way=np.int32,  # in which that crew does it
    latest_turn=np.int32,  # on its line so far, in a steady replan
    missed=np.bool_,  # it cannot be ready for its pin
)


class Weights(NamedTuple):
    """What a search minimises, for each second unless said otherwise."""

    strictness: float = 1.0  # of `cost` against `ties`
    pin: float = 0.0  # for a missed pin, and again for each hour that it is missed by
    overdue: float = 0.0  # beyond a job's deadline
    most_overdue: float = 0.0  # what a chain may raise that to
    setup: float = 0.0
    moved: float = 0.0  # for each job that is not where it was
    overrun: float = 0.0  # beyond `finish_by`; a smooth stand-in for the makespan
    finish_by: int = 0
    by_makespan: bool = False
    move_price: float = 0.0  # for a job that changes its line or is passed, times its nearness; a part of `cost`
    opens: int = 0  # from when that nearness is counted


class Solution(NamedTuple):
    """The decisions in a plan, from which its times follow: an order of the jobs, and a CHOICE for each."""

    order: IntArray
    choices: Records

    def copy(self) -> "Solution":
        return Solution(self.order.copy(), self.choices.copy())


class TimedPlan(NamedTuple):
    """A solution with its queues and times, which kernels change in place."""

    order: IntArray
    choices: Records
    rank: IntArray  # by job; NONE for a dummy job
    links: Records  # LINK, by job and slot
    timing: Records  # TIMING, by job
    crews: Records  # their idle windows, after the jobs timed so far
    crews_before: Records  # the same, before each position
    near: Indices  # by resource: a link in its ring, from which to look for a place


def new_solution(arrays: PlantArrays) -> Solution:
    return Solution(np.arange(arrays.job_count), np.zeros(arrays.job_count, CHOICE))


def new_timed_plan(arrays: PlantArrays) -> TimedPlan:
    rows = len(arrays.jobs)
    return TimedPlan(
        *new_solution(arrays),
        rank=np.full(rows, NONE),
        links=np.zeros(rows * SLOTS, LINK),
        timing=np.zeros(rows, TIMING),
        crews=arrays.crews.copy(),
        crews_before=np.zeros((arrays.job_count + 1, len(arrays.crews)), WINDOW),
        near=np.zeros(len(arrays.resources), np.uint32),
    )


@inline
def head(arrays: PlantArrays, resource: int) -> int:
    """The link at which a resource's ring begins."""
    return (arrays.job_count + resource) * SLOTS


@inline
def job_of(link: int) -> int:
    return unsigned(link) >> 2


@step
def clear(arrays: PlantArrays, plan: TimedPlan) -> None:
    """Empty every queue, and give the resources and crews their state at the plan's start."""
    for resource in range(len(arrays.resources)):
        link = head(arrays, resource)
        plan.links[link].before = plan.links[link].after = plan.near[resource] = link
        is_machine = resource < arrays.machine_count
        plan.links[link].holds = arrays.jobs[job_of(link)].die if is_machine else arrays.resources[resource].place
        plan.timing[job_of(link)].held_at = NONE
        plan.timing[job_of(link)].end = arrays.resources[resource].free
    for window in range(len(arrays.crews)):
        plan.crews[window].opens, plan.crews[window].closes = arrays.crews[window].opens, arrays.crews[window].closes


@inline
def take_resources(arrays: PlantArrays, plan: TimedPlan, job: int) -> None:
    """Fill in a job's links from its choice. They are in no ring yet, and follow nothing."""
    spec, choice, links, first = arrays.jobs[job], plan.choices[job], plan.links, job * SLOTS
    option = arrays.options[choice.option]
    links[first + LINE].resource, links[first + LINE].holds = NONE if spec.frozen else option.machine, spec.die
    links[first + CO_LINE].resource = NONE if spec.frozen else option.co_machine
    links[first + CO_LINE].holds = spec.co_die
    links[first + DIE].resource, links[first + DIE].holds = choice.copy, option.machine
    links[first + CO_DIE].resource, links[first + CO_DIE].holds = choice.co_copy, option.co_machine
    for link in range(first, first + SLOTS):
        links[link].before = links[link].after = head(arrays, len(arrays.resources) - 1)


@inline
def last_use_ends(plan: TimedPlan, job: int, slot: int) -> int:
    """When the resource in one of a job's slots comes free for it."""
    return int(plan.timing[job_of(plan.links[job * SLOTS + slot].before)].end)


@inline
def waited_for(plan: TimedPlan, job: int) -> int:
    """The row that a job waited for longest, or NONE if it waited for its release or pin."""
    link = plan.timing[job].held_at
    return NONE if link == NONE else job_of(plan.links[link].before)


@inline
def link_after(links: Records, link: int, before: int) -> None:
    before = unsigned(before)
    after = links[before].after
    links[link].before, links[link].after = before, after
    links[before].after = links[after].before = link


@inline
def unlink(plan: TimedPlan, link: int) -> None:
    own = plan.links[link]
    plan.links[own.before].after, plan.links[own.after].before = own.after, own.before
    if plan.near[unsigned(own.resource)] == link:
        plan.near[unsigned(own.resource)] = own.before


@inline
def last_before(arrays: PlantArrays, plan: TimedPlan, resource: int, rank: int) -> int:
    """The last link in a resource's ring that ranks below `rank`: its head, if no job does."""
    link = int(plan.near[unsigned(resource)])
    while plan.rank[job_of(link)] >= rank:
        link = plan.links[link].before
    while NONE < plan.rank[job_of(plan.links[link].after)] < rank:
        link = plan.links[link].after
    return link


@inline
def last_end(arrays: PlantArrays, plan: TimedPlan) -> int:
    """When the last machine comes free."""
    end = 0
    for machine in range(arrays.machine_count):
        end = max(end, plan.timing[job_of(plan.links[head(arrays, machine)].before)].end)
    return end
