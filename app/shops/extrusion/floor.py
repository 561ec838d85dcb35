"""A plan as the searches hold it: an order of all jobs, and each resource's queue as a ring of links.

A job has a link for each of the four things that it may take. A resource's ring runs from its own row through its
jobs, in the plan's order, so a job's times follow from the four jobs just before it.
"""

from typing import NamedTuple

import numpy as np

from plantsched.app.search.kernels import IntArray, inline, step
from plantsched.app.shops.extrusion.arrays import NONE, WINDOW, Plant, Records, record

LINE, CO_LINE, DIE, CO_DIE = range(4)
SLOTS = 4

# The job at position p has rank RANKS * p + SETTLED. The ranks below it are for jobs that a move puts in before it.
RANKS = 32
SETTLED = RANKS - 1

CHOICE = record(
    option=np.uint32,
    copy=np.int64,  # the resource that is its die, or NONE
    co_copy=np.int64,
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
    cost=np.float64,  # its part of the objective, and of the penalty for missed pins
    ties=np.float64,  # its part of all else that the weights ask for
    setup=np.int32,  # seconds of changeover
    co_setup=np.int32,  # those of them for the co-die
    held_at=np.int32,  # its link at which it waited longest, or NONE
    window=np.int32,  # of the crew that does its changeover, or NONE
    missed=np.bool_,  # it cannot be ready for its pin
)


class Weights(NamedTuple):
    """What a search minimises, for each second unless said otherwise."""

    strictness: float = 1.0  # of `cost` against `ties`
    pin: float = 0.0  # for a missed pin, and again for each hour that it is missed by
    setup: float = 0.0
    moved: float = 0.0  # for each job that is not where it was
    overrun: float = 0.0  # beyond the deadline; a smooth stand-in for the makespan
    deadline: int = 0
    by_makespan: bool = False


class Solution(NamedTuple):
    """All that is needed to lay a plan out again."""

    order: IntArray
    choices: Records

    def copy(self) -> "Solution":
        return Solution(self.order.copy(), self.choices.copy())


class Floor(NamedTuple):
    order: IntArray
    choices: Records
    rank: IntArray
    links: Records
    timing: Records
    crews: Records  # their idle windows, after the jobs timed so far
    crews_before: Records  # the same, before each position
    near: IntArray  # by resource: a link in its ring, from which to look for a place


def new_solution(plant: Plant) -> Solution:
    return Solution(np.arange(plant.job_count), np.zeros(plant.job_count, CHOICE))


def new_floor(plant: Plant) -> Floor:
    rows = len(plant.jobs)
    return Floor(
        *new_solution(plant),
        rank=np.full(rows, NONE),
        links=np.zeros(rows * SLOTS, LINK),
        timing=np.zeros(rows, TIMING),
        crews=plant.crews.copy(),
        crews_before=np.zeros((plant.job_count + 1, len(plant.crews)), WINDOW),
        near=np.zeros(len(plant.resources), np.int64),
    )


@inline
def head(plant: Plant, resource: int) -> int:
    """The link at which a resource's ring begins."""
    return (plant.job_count + resource) * SLOTS


@inline
def job_of(link: int) -> int:
    return (link & 0x7FFFFFFF) >> 2  # the mask spares every use as an index numba's test for a negative one


@step
def clear(plant: Plant, floor: Floor) -> None:
    for resource in range(len(plant.resources)):
        link = head(plant, resource)
        floor.links[link].before = floor.links[link].after = floor.near[resource] = link
        is_machine = resource < plant.machine_count
        floor.links[link].holds = plant.jobs[job_of(link)].die if is_machine else plant.resources[resource].place
        floor.timing[job_of(link)].held_at = NONE
        floor.timing[job_of(link)].end = plant.resources[resource].free
    for window in range(len(plant.crews)):
        floor.crews[window] = plant.crews[window]


@inline
def take_resources(plant: Plant, floor: Floor, job: int) -> None:
    """Fill in a job's links from its choice. They are in no ring yet, and follow nothing."""
    spec, choice, links, first = plant.jobs[job], floor.choices[job], floor.links, job * SLOTS
    option = plant.options[choice.option]
    links[first + LINE].resource, links[first + LINE].holds = NONE if spec.frozen else option.machine, spec.die
    links[first + CO_LINE].resource = NONE if spec.frozen else option.co_machine
    links[first + CO_LINE].holds = spec.co_die
    links[first + DIE].resource, links[first + DIE].holds = choice.copy, option.machine
    links[first + CO_DIE].resource, links[first + CO_DIE].holds = choice.co_copy, option.co_machine
    for link in range(first, first + SLOTS):
        links[link].before = links[link].after = head(plant, len(plant.resources) - 1)


@inline
def holder(floor: Floor, job: int) -> int:
    """The row that a job waited for longest, or NONE if it waited for its release or pin."""
    link = floor.timing[job].held_at
    return NONE if link == NONE else job_of(floor.links[link].before)


@inline
def link_after(floor: Floor, link: int, before: int) -> None:
    after = floor.links[before].after
    floor.links[link].before, floor.links[link].after = before, after
    floor.links[before].after = floor.links[after].before = link


@inline
def unlink(floor: Floor, link: int) -> None:
    own = floor.links[link]
    floor.links[own.before].after, floor.links[own.after].before = own.after, own.before
    if floor.near[own.resource] == link:
        floor.near[own.resource] = own.before


@inline
def last_before(plant: Plant, floor: Floor, resource: int, rank: int) -> int:
    """The last link in a resource's ring that ranks below `rank`: its head, if no job does."""
    link = int(floor.near[resource])
    while floor.rank[job_of(link)] >= rank:
        link = floor.links[link].before
    while NONE < floor.rank[job_of(floor.links[link].after)] < rank:
        link = floor.links[link].after
    return link


@inline
def last_end(plant: Plant, floor: Floor) -> int:
    end = 0
    for machine in range(plant.machine_count):
        end = max(end, floor.timing[job_of(floor.links[head(plant, machine)].before)].end)
    return end
