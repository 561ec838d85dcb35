"""Turns orders of jobs into plans, by putting one job after another at the end of its resources' queues."""

from plantsched.app.search.kernels import FloatArray, IntArray, inline, kernel, step
from plantsched.app.shops.extrusion.arrays import NONE, Plant
from plantsched.app.shops.extrusion.floor import (
    RANKS,
    SETTLED,
    SLOTS,
    Floor,
    Solution,
    Weights,
    clear,
    head,
    job_of,
    last_end,
    link_after,
    take_resources,
)
from plantsched.app.shops.extrusion.timing import book_crew, die_ready, time_and_book


@step
def soonest_copy(plant: Plant, floor: Floor, job: int, die: int, machine: int, taken: int) -> int:
    """The copy of a die that can be on a machine first. Of those in time, one that is there, or else just in time."""
    if die == NONE:
        return NONE
    needed = plant.jobs[job].pinned_start
    if needed == NONE:
        needed = floor.timing[job_of(floor.links[head(plant, machine)].before)].end
    best, soonest = NONE, (1 << 62, True, 0)
    for copy in range(plant.dies[die].first_copy, plant.dies[die].first_copy + plant.dies[die].copies):
        last_use = floor.links[head(plant, copy)].before
        ready = die_ready(plant, floor, last_use, machine)
        merit = max(ready, needed), floor.links[last_use].holds != machine, -ready
        if copy != taken and merit < soonest:
            best, soonest = copy, merit
    return best


@step
def try_last(plant: Plant, floor: Floor, job: int, weights: Weights) -> None:
    """Time a job, as chosen, at the end of its queues. Nothing else changes."""
    take_resources(plant, floor, job)
    for link in range(job * SLOTS, (job + 1) * SLOTS):
        if floor.links[link].resource != NONE:
            floor.links[link].before = floor.links[head(plant, floor.links[link].resource)].before
    time_and_book(plant, floor, job, weights, False)


@step
def try_option(plant: Plant, floor: Floor, job: int, option: int, weights: Weights) -> None:
    spec, choice, place = plant.jobs[job], floor.choices[job], plant.options[option]
    choice.option = option
    choice.copy = soonest_copy(plant, floor, job, spec.die, place.machine, NONE)
    choice.co_copy = soonest_copy(plant, floor, job, spec.co_die, place.co_machine, int(choice.copy))
    try_last(plant, floor, job, weights)


@step
def try_soonest(plant: Plant, floor: Floor, job: int, weights: Weights) -> None:
    """The paper's rule: choose the machines that finish the job first."""
    first = int(plant.jobs[job].first_option)
    best, soonest, last = first, (True, 1 << 62), first + plant.jobs[job].option_count - 1
    for option in range(first, last + 1):
        try_option(plant, floor, job, option, weights)
        if (floor.timing[job].missed, floor.timing[job].end) < soonest:
            best, soonest = option, (floor.timing[job].missed, floor.timing[job].end)
    if best != last:
        try_option(plant, floor, job, best, weights)


@step
def append(floor: Floor, job: int, position: int) -> None:
    """Make the job that was last tried a part of the plan."""
    for link in range(job * SLOTS, (job + 1) * SLOTS):
        if floor.links[link].resource != NONE:
            link_after(floor, link, floor.links[link].before)
    book_crew(floor, job)
    floor.order[position], floor.rank[job] = job, RANKS * position + SETTLED


@inline
def objective(plant: Plant, floor: Floor, weights: Weights) -> float:
    """In seconds, weighted or not, and without the frozen jobs' lateness."""
    total = float(last_end(plant, floor)) if weights.by_makespan else 0.0
    for job in range(plant.job_count):
        total += floor.timing[job].cost
    return total


@step
def decode(plant: Plant, floor: Floor, sequence: IntArray, weights: Weights) -> float:
    clear(plant, floor)
    for position in range(len(sequence)):
        try_soonest(plant, floor, sequence[position], weights)
        append(floor, sequence[position], position)
    return objective(plant, floor, weights)


@kernel
def decode_population(plant: Plant, floor: Floor, sequences: IntArray, weights: Weights, costs: FloatArray) -> None:
    """The floor is left with the last sequence's plan."""
    for index in range(len(sequences)):
        costs[index] = decode(plant, floor, sequences[index], weights)


@step
def lay_out(plant: Plant, floor: Floor, solution: Solution, weights: Weights) -> None:
    clear(plant, floor)
    for position in range(plant.job_count):
        job = solution.order[position]
        floor.choices[job] = solution.choices[job]
        try_last(plant, floor, job, weights)
        append(floor, job, position)


@kernel
def restore(plant: Plant, floor: Floor, solution: Solution, weights: Weights) -> float:
    """Lay a solution out, and give its objective."""
    lay_out(plant, floor, solution, weights)
    return objective(plant, floor, weights)
