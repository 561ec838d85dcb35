"""A quicker annealer for weeks whose lines never wait for each other, a release or a shift.

Then each line is just a list, and a move cuts lists into pieces that shift in time as wholes. Lateness is convex in a
shift, so shift × the piece's late priority is a lower bound that turns most moves down in constant time.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from app.search.kernels import IntArray, copy_into, inline, kernel, step
from app.search.rng import Rng, below, tolerance
from app.shops.extrusion.arrays import NONE, Plant, Records, record
from app.shops.extrusion.floor import Solution
from app.shops.extrusion.timing import line_seconds

_MOST_JOBS = 2_500  # the table of changeovers is square
_MOST_CELLS = 250_000  # lines × jobs

# A line's first place is its own row, and its last is empty. The sums run from the line's start through the place.
PLACE = record(job=np.int64, end=np.int64, cost=np.float64, late_priority=np.float64)


class Lines(NamedTuple):
    places: Records  # by line and place
    length: IntArray  # by line, without the first and last places
    changeover: NDArray[np.int32]  # seconds, by row before and job after; the last column is for no job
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
    places, best = np.zeros((machines, count + 2), PLACE), np.zeros((machines, count + 2), np.int64)
    return Lines(
        places, np.zeros(machines, np.int64), changeover, option, best, np.zeros(machines, np.int64), best[0].copy()
    )


@kernel
def _fill_changeovers(plant: Plant, changeover: NDArray[np.int32]) -> None:
    for before in range(len(changeover)):
        for job in range(plant.job_count):
            changeover[before, job] = line_seconds(plant, before, plant.jobs[before].die, job)


@step
def _retime(plant: Plant, lines: Lines, line: int, first: int) -> float:
    """Add a line up from a place on, and return its cost."""
    places = lines.places[line]
    for index in range(first, lines.length[line] + 1):
        before, place = places[index - 1], places[index]
        spec, seconds = plant.jobs[place.job], plant.options[lines.option[place.job, line]].seconds
        place.end = before.end + lines.changeover[before.job, place.job] + seconds
        place.cost = before.cost + spec.priority * max(0, place.end - spec.due)
        place.late_priority = before.late_priority + spec.priority * (place.end > spec.due)
    places[lines.length[line] + 1].job = plant.job_count
    return float(places[lines.length[line]].cost)


@inline
def _shift(lines: Lines, places: Records, first: int, before: int, free: int) -> int:
    """How much later a piece runs if it follows `before`, which ends at `free`."""
    job, old = places[first].job, places[first - 1]
    return int(free + lines.changeover[before, job] - old.end - lines.changeover[old.job, job])


@inline
def _least(places: Records, first: int, end: int, shift: int) -> float:
    return float(shift * (places[end - 1].late_priority - places[first - 1].late_priority))


@step
def _exactly(plant: Plant, places: Records, first: int, end: int, shift: int) -> float:
    """What shifting a piece costs beyond `_least`: jobs that turn late, or stop being so."""
    more = 0.0
    for index in range(first, end if shift else first):
        spec = plant.jobs[places[index].job]
        late = places[index].end - spec.due
        more += spec.priority * (max(0, late + shift) - max(0, late) - shift * (late > 0))
    return more


@inline
def _block(rng: Rng) -> int:
    """Mostly one job or a few, but long runs of cheap changeovers must be able to move whole."""
    return 1 + below(rng, 1 << below(rng, 5))


@inline
def _rearrange(plant: Plant, lines: Lines, rng: Rng, line: int, most: float) -> float:
    """Two pieces of a line change places, across a middle piece or side by side. Returns the change, if it is made."""
    places, last = lines.places[line], lines.length[line] + 1
    size, span = _block(rng), 1 + below(rng, last if below(rng, 2) else 6)
    left, middle, right = (size, 0, span) if below(rng, 2) else (span, 0, size)
    if below(rng, 4) == 0:
        left, middle, right = 1 + (size >> 2), span, 1 + (_block(rng) >> 2)
    if left + middle + right >= last:
        return np.inf
    first = 1 + below(rng, last - left - middle - right)
    second, third, rest = first + left, first + left + middle, first + left + middle + right

    right_shift = _shift(lines, places, third, places[first - 1].job, places[first - 1].end)
    ahead, ahead_shift, middle_shift = rest - 1, right_shift, 0
    if middle:
        middle_shift = _shift(lines, places, second, places[ahead].job, places[ahead].end + ahead_shift)
        ahead, ahead_shift = third - 1, middle_shift
    left_shift = _shift(lines, places, first, places[ahead].job, places[ahead].end + ahead_shift)
    rest_shift = _shift(lines, places, rest, places[second - 1].job, places[second - 1].end + left_shift)
    pieces = (
        (first, second, left_shift),
        (second, third, middle_shift),
        (third, rest, right_shift),
        (rest, last, rest_shift),
    )
    change = 0.0
    for piece in pieces:
        change += _least(places, *piece)
    for piece in pieces:
        if change > most:
            return np.inf
        change += _exactly(plant, places, *piece)
    if change > most:
        return np.inf
    for index in range(first, rest):
        source = index + (
            third - first if index < first + right else left - right if index < rest - left else first + left - rest
        )
        lines.spare[index] = places[source].job
    for index in range(first, rest):
        places[index].job = lines.spare[index]
    _retime(plant, lines, line, first)
    return change


@step
def _receive(plant: Plant, lines: Lines, gives: tuple[int, int, int], gets: tuple[int, int, int]) -> tuple[float, int]:
    """A line gives one piece and gets another, each as line, first and end: the least change, and the rest's shift."""
    line, first, end = gives
    places = lines.places[line]
    before, free, change = places[first - 1].job, places[first - 1].end, places[first - 1].cost - places[end - 1].cost
    for index in range(gets[1], gets[2]):
        job = lines.places[gets[0], index].job
        if lines.option[job, line] == NONE:
            return np.inf, 0
        free += lines.changeover[before, job] + plant.options[lines.option[job, line]].seconds
        before, change = job, change + plant.jobs[job].priority * max(0, free - plant.jobs[job].due)
    shift = _shift(lines, places, end, before, free)
    return change + _least(places, end, lines.length[line] + 1, shift), shift


@step
def _splice(plant: Plant, lines: Lines, gives: tuple[int, int, int], jobs: IntArray) -> None:
    line, first, end = gives
    places, growth = lines.places[line], len(jobs) - (end - first)
    for step_back in range(lines.length[line] + 1 - end):
        index = lines.length[line] - step_back if growth > 0 else end + step_back
        places[index + growth].job = places[index].job
    for index in range(len(jobs)):
        places[first + index].job = jobs[index]
    lines.length[line] += growth
    _retime(plant, lines, line, first)


@inline
def _exchange(plant: Plant, lines: Lines, rng: Rng, line: int, other: int, most: float) -> float:
    """Two lines exchange pieces that run at about the same time; the second may be empty."""
    last, other_last = lines.length[line] + 1, lines.length[other] + 1
    first = 1 + below(rng, last - 1)
    near = first * other_last // last + below(rng, 7) - 3 if below(rng, 4) else 1 + below(rng, other_last)
    near = min(max(near, 1), other_last)
    ours = line, first, min(last, first + 1 + (_block(rng) >> 1))
    theirs = other, near, min(other_last, near + (below(rng, 3) > 0) * (1 + (_block(rng) >> 1)))
    (change, shift), (other_change, other_shift) = (
        _receive(plant, lines, ours, theirs),
        _receive(plant, lines, theirs, ours),
    )
    change += other_change
    if change <= most:
        change += _exactly(plant, lines.places[line], ours[2], last, shift)
    if change <= most:
        change += _exactly(plant, lines.places[other], theirs[2], other_last, other_shift)
    if change > most:
        return np.inf
    given, got = ours[2] - first, theirs[2] - near
    for index in range(given + got):
        lines.spare[index] = (
            lines.places[line, first + index] if index < given else lines.places[other, near + index - given]
        ).job
    _splice(plant, lines, ours, lines.spare[given : given + got])
    _splice(plant, lines, theirs, lines.spare[:given])
    return change


@step
def _save(lines: Lines) -> None:
    copy_into(lines.best_length, lines.length, len(lines.length))
    for line in range(len(lines.length)):
        for index in range(1, lines.length[line] + 1):
            lines.best[line, index] = lines.places[line, index].job


@kernel
def load_lines(plant: Plant, lines: Lines, solution: Solution) -> None:
    for line in range(plant.machine_count):
        lines.length[line] = 0
        lines.places[line, 0].job, lines.places[line, 0].end = plant.job_count + line, plant.resources[line].free
    for job in solution.order:
        line = plant.options[solution.choices[job].option].machine
        lines.length[line] += 1
        lines.places[line, lines.length[line]].job = job


@kernel
def anneal_lines(plant: Plant, lines: Lines, rng: Rng, heat: tuple[float, float], moves: int, best: Solution) -> float:
    """Cool from one temperature to another. Leaves the best plan met in `best`, and returns the uphill share."""
    cost = 0.0
    for line in range(plant.machine_count):
        cost += _retime(plant, lines, line, 1)
    _save(lines)
    least, uphill, refused, most = cost, 0, 1, 0.0
    temperature, cooling = heat[0], (heat[1] / heat[0]) ** (1 / moves)
    for move in range(moves):
        temperature *= cooling
        most = tolerance(rng, temperature) if move & 3 == 0 else most  # the logarithm costs as much as a move
        line, other = below(rng, plant.machine_count), below(rng, plant.machine_count)
        if line == other or lines.length[line] == 0 or below(rng, 4) == 0:
            change = _rearrange(plant, lines, rng, line, most)
        else:
            change = _exchange(plant, lines, rng, line, other, most)
        if change > most:
            refused += 1
            continue
        cost, uphill = cost + change, uphill + (change > 0.01 * temperature)
        if cost < least - 1e-6:
            least = cost
            _save(lines)
    position = 0
    for line in range(plant.machine_count):
        for job in lines.best[line, 1 : lines.best_length[line] + 1]:
            best.order[position], position = job, position + 1
            choice, die = best.choices[job], plant.jobs[job].die
            choice.option, choice.co_copy = lines.option[job, line], NONE
            choice.copy = plant.dies[die].first_copy if die != NONE and plant.dies[die].copies else NONE
    return uphill / (uphill + refused)
