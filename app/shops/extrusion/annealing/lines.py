"""Weeks whose lines never wait for each other, a release or a shift. Each line is then just a list."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from plantsched.app.search.kernels import IntArray, kernel, step
from plantsched.app.shops.extrusion.arrays import NONE, Plant, Records, record
from plantsched.app.shops.extrusion.floor import Solution
from plantsched.app.shops.extrusion.timing import line_seconds

_MOST_JOBS = 2_500  # the table of changeovers is square
_MOST_CELLS = 250_000  # lines × jobs
_CHEAP_SUCCESSORS = 20

# A line's first place is its own row, and its last is empty. The sums run from the line's start through the place.
PLACE = record(job=np.int64, end=np.int64, cost=np.float64, late_priority=np.float64)


class Lines(NamedTuple):
    places: Records  # by line and place
    length: IntArray  # by line, without the first and last places
    changeover: NDArray[np.int32]  # seconds, by row before and job after; the last column is for no job
    cheap_next: IntArray  # by row: the jobs that it changes over to soonest; none if all changeovers are alike
    place_of: IntArray  # by job, on whichever line it is
    option: IntArray  # by job and line, or NONE
    best: IntArray  # by line and place
    best_length: IntArray
    spare: IntArray


def are_independent(plant: Plant, by_makespan: bool) -> bool:
    jobs, options = plant.jobs[: plant.job_count], plant.options
    if by_makespan or plant.ever_closed or len(plant.crews) or (options["co_machine"] != NONE).any():
        return False
    if jobs["release"].any() or (jobs["pinned_start"] != NONE).any() or (jobs["old_start"] != NONE).any():
        return False
    contested = plant.machine_count > 1 and plant.dies["copies"].any()
    return not contested and plant.job_count <= _MOST_JOBS and plant.job_count * plant.machine_count <= _MOST_CELLS


def new_lines(plant: Plant) -> Lines:
    count, machines = plant.job_count, plant.machine_count
    option = np.full((count, machines), NONE)
    owners = np.repeat(np.arange(count), plant.jobs["option_count"][:count])
    option[owners, plant.options["machine"]] = np.arange(len(plant.options))
    changeover = np.zeros((count + machines, count + 1), np.int32)
    _fill_changeovers(plant, changeover)
    return Lines(
        places=np.zeros((machines, count + 2), PLACE),
        length=np.zeros(machines, np.int64),
        changeover=changeover,
        cheap_next=_cheap_next(changeover[:, :count].copy()),
        place_of=np.zeros(count, np.int64),
        option=option,
        best=np.zeros((machines, count + 2), np.int64),
        best_length=np.zeros(machines, np.int64),
        spare=np.zeros(count + 2, np.int64),
    )


def _cheap_next(changeover: NDArray[np.int32]) -> IntArray:
    count = changeover.shape[1]
    size = min(_CHEAP_SUCCESSORS, count - 1) if changeover.min() < changeover.max() else 0
    np.fill_diagonal(changeover, np.iinfo(np.int32).max)
    return np.ascontiguousarray(np.argsort(changeover, axis=1, kind="stable")[:, :size], np.int64)


@kernel
def _fill_changeovers(plant: Plant, changeover: NDArray[np.int32]) -> None:
    for before in range(len(changeover)):
        for job in range(plant.job_count):
            changeover[before, job] = line_seconds(plant, before, plant.jobs[before].die, job)


@step
def retime(plant: Plant, lines: Lines, line: int, first: int) -> float:
    """Add a line up from a place on, and return its cost."""
    places = lines.places[line]
    for index in range(first, lines.length[line] + 1):
        before, place = places[index - 1], places[index]
        spec, seconds = plant.jobs[place.job], plant.options[lines.option[place.job, line]].seconds
        place.end = before.end + lines.changeover[before.job, place.job] + seconds
        place.cost = before.cost + spec.priority * max(0, place.end - spec.due)
        place.late_priority = before.late_priority + spec.priority * (place.end > spec.due)
        lines.place_of[place.job] = index
    places[lines.length[line] + 1].job = plant.job_count
    return float(places[lines.length[line]].cost)


@kernel
def load_lines(plant: Plant, lines: Lines, solution: Solution) -> None:
    for line in range(plant.machine_count):
        lines.length[line] = 0
        lines.places[line, 0].job, lines.places[line, 0].end = plant.job_count + line, plant.resources[line].free
    for job in solution.order:
        line = plant.options[solution.choices[job].option].machine
        lines.length[line] += 1
        lines.places[line, lines.length[line]].job = job
