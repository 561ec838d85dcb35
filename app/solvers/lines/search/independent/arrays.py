"""Independent lines as lists of jobs, with prefix sums from which a move is priced without timing the line again."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from plantsched.app.search.kernels import IntArray, kernel, step
from plantsched.app.search.records import NONE, Records, record
from plantsched.app.solvers.lines.timing.arrays import PlantArrays
from plantsched.app.solvers.lines.timing.job_times import fill_changeovers
from plantsched.app.solvers.lines.timing.plan import Solution

_MOST_JOBS = 2_500  # the table of changeovers is square
_MOST_CELLS = 250_000  # lines × jobs
_CHEAP_SUCCESSORS = 20  # listed for each job; more reach more plans, but guide the moves less

# A line's first place is its own row, and its last is empty. The sums run from the line's start through the place.
PLACE = record(job=np.int64, end=np.int64, cost=np.float64, late_priority=np.float64)


class LineArrays(NamedTuple):
    """One thread's lists, with the tables that its moves look up."""

    places: Records  # by line and place
    length: IntArray  # by line, without the first and last places
    changeover: NDArray[np.int32]  # seconds, by row before and job after; the last column is for no job
    cheap_next: IntArray  # by row: the jobs that it changes over to soonest; none if all changeovers are alike
    place_of: IntArray  # by job, on whichever line it is
    option: IntArray  # by job and line, or NONE
    best: IntArray  # by line and place: the jobs of the best plan
    best_length: IntArray
    spare: IntArray  # jobs on their way to new places


def are_independent(arrays: PlantArrays, by_makespan: bool) -> bool:
    """Whether no line ever waits, only lateness counts, and one table of changeovers serves all and fits in memory."""
    jobs, options = arrays.jobs[: arrays.job_count], arrays.options
    if by_makespan or arrays.ever_closed or len(arrays.crews) or (options["co_machine"] != NONE).any():
        return False
    rules = arrays.tables
    if arrays.has_fees or (rules.lines != rules.lines[0]).any() or (rules.row_of != rules.row_of[0]).any():
        return False
    if options["release"].any() or (jobs["pinned_start"] != NONE).any() or (jobs["old_start"] != NONE).any():
        return False
    contested = arrays.machine_count > 1 and arrays.dies["copies"].any()
    return not contested and arrays.job_count <= _MOST_JOBS and arrays.job_count * arrays.machine_count <= _MOST_CELLS


def new_lines(arrays: PlantArrays) -> LineArrays:
    count, machines = arrays.job_count, arrays.machine_count
    option = np.full((count, machines), NONE)
    owners = np.repeat(np.arange(count), arrays.jobs["option_count"][:count])
    option[owners, arrays.options["machine"]] = np.arange(len(arrays.options))
    rows, seconds = np.arange(count + machines), np.zeros((count + machines, count), np.int32)
    fill_changeovers(arrays, 0, rows, arrays.jobs["die"][rows].astype(np.int64), rows[:count], seconds)
    return LineArrays(
        places=np.zeros((machines, count + 2), PLACE),
        length=np.zeros(machines, np.int64),
        changeover=np.pad(seconds, ((0, 0), (0, 1))),
        cheap_next=_cheap_next(seconds.copy()),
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


@step
def retime(arrays: PlantArrays, lines: LineArrays, line: int, first: int) -> float:
    """Renew a line's ends and sums from one place on, and return the line's cost."""
    places = lines.places[line]
    for index in range(first, lines.length[line] + 1):
        before, place = places[index - 1], places[index]
        spec, seconds = arrays.jobs[place.job], arrays.options[lines.option[place.job, line]].seconds
        place.end = before.end + lines.changeover[before.job, place.job] + seconds
        place.cost = before.cost + spec.priority * max(0, place.end - spec.due)
        place.late_priority = before.late_priority + spec.priority * (place.end > spec.due)
        lines.place_of[place.job] = index
    places[lines.length[line] + 1].job = arrays.job_count
    return float(places[lines.length[line]].cost)


@kernel
def load_lines(arrays: PlantArrays, lines: LineArrays, solution: Solution) -> None:
    """Fill the lists from a solution. Their sums are left to `retime`."""
    for line in range(arrays.machine_count):
        lines.length[line] = 0
        lines.places[line, 0].job, lines.places[line, 0].end = arrays.job_count + line, arrays.resources[line].free
    for job in solution.order:
        line = arrays.options[solution.choices[job].option].machine
        lines.length[line] += 1
        lines.places[line, lines.length[line]].job = job
