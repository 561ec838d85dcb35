"""The sequential loops of the paper's methods (sections 5.1 and 5.3), on orders of all jobs."""

from plantsched.app.search.hours import FAR_FUTURE
from plantsched.app.search.kernels import FloatArray, IntArray, copy_into, kernel, step
from plantsched.app.search.rng import Rng, below, tolerance, uniform
from plantsched.app.solvers.lines.timing.arrays import PlantArrays
from plantsched.app.solvers.lines.timing.decoder import append, decode, try_soonest
from plantsched.app.solvers.lines.timing.plan import TimedPlan, Weights, clear

N1, N2, N3, N4, N5 = range(1, 6)
_NEARBY = 4  # positions, in N2 and N3


@step
def _change(rng: Rng, sequence: IntArray, neighborhood: int) -> tuple[int, int]:
    """Turn a sequence of two or more into a random neighbour. Returns the jobs that a tabu list would note."""
    count = len(sequence)
    if neighborhood in (N4, N5):
        source = below(rng, count)
        target = (source + 1 + below(rng, count - 1)) % count
    else:
        source = below(rng, max(1, count - _NEARBY) if neighborhood == N2 else count - 1)
        target = min(count - 1, source + 1 + (0 if neighborhood == N1 else below(rng, _NEARBY)))
    job, other = sequence[source], sequence[target]
    if neighborhood in (N3, N5):
        direction = 1 if target > source else -1
        for position in range(source, target, direction):
            sequence[position] = sequence[position + direction]
    else:
        sequence[source] = other
    sequence[target] = job
    return job, other if neighborhood in (N2, N4) else job


@kernel
def draw_neighbors(rng: Rng, sequence: IntArray, neighborhood: int, neighbors: IntArray, moved: IntArray) -> None:
    """Fill `neighbors` with random neighbours of a sequence, and `moved` with the jobs that each has moved."""
    for index in range(len(neighbors)):
        copy_into(neighbors[index], sequence, len(sequence))
        job, other = _change(rng, neighbors[index], neighborhood)
        moved[index, 0], moved[index, 1] = min(job, other), max(job, other)


@kernel
def walk(
    arrays: PlantArrays,
    plan: TimedPlan,
    weights: Weights,
    rng: Rng,
    sequences: tuple[IntArray, IntArray, IntArray],
    costs: tuple[float, float],
    neighborhood: int,
    temperature: float,
    moves: int,
) -> tuple[float, float]:
    """Make moves at one temperature, as in the inner loop of the paper's figure 4.

    `sequences` are the current one, the best and a spare. Takes and returns the costs of the first two.
    """
    (current, best, neighbor), (cost, best_cost) = sequences, costs
    for _ in range(moves):
        copy_into(neighbor, current, len(current))
        _change(rng, neighbor, neighborhood)
        new_cost = decode(arrays, plan, neighbor, weights)
        if new_cost - cost <= tolerance(rng, temperature):
            copy_into(current, neighbor, len(current))
            cost = new_cost
            if cost < best_cost:
                copy_into(best, current, len(current))
                best_cost = cost
    return cost, best_cost


@step
def _from_shortlist(rng: Rng, plan: TimedPlan, waiting: IntArray, penalty: FloatArray) -> int:
    """Draw the next job for GRASP, as in the paper's figure 5, and return its place in `waiting`.

    Of the jobs that can begin first, any may be drawn whose penalty is within a random share of the least.
    """
    first = FAR_FUTURE
    for job in waiting:
        first = min(first, plan.timing[job].start - plan.timing[job].setup)
    least, most = 1e300, 0.0
    for job in waiting:
        if plan.timing[job].start - plan.timing[job].setup == first:
            least, most = min(least, penalty[job]), max(most, penalty[job])
    limit, chosen, seen = least + uniform(rng) * (most - least), 0, 0
    for index in range(len(waiting)):
        job = waiting[index]
        if plan.timing[job].start - plan.timing[job].setup == first and penalty[job] <= limit:
            seen += 1
            chosen = index if below(rng, seen) == 0 else chosen
    return chosen


@kernel
def grow(
    arrays: PlantArrays,
    plan: TimedPlan,
    weights: Weights,
    rng: Rng,
    sequence: IntArray,
    penalty: FloatArray,
    positions: tuple[int, int],
    at_random: bool,
) -> None:
    """Choose the jobs for a range of positions from those that follow it: the costliest, or else as GRASP does."""
    if positions[0] == 0:
        clear(arrays, plan)
    for position in range(*positions):
        waiting, chosen = sequence[position:], 0
        for index in range(len(waiting)):
            job = waiting[index]
            try_soonest(arrays, plan, job, weights)
            penalty[job] = plan.timing[job].end if weights.by_makespan else plan.timing[job].cost
            chosen = index if penalty[job] > penalty[waiting[chosen]] else chosen
        chosen = _from_shortlist(rng, plan, waiting, penalty) if at_random else chosen
        job = waiting[chosen]
        for index in range(chosen, 0, -1):
            waiting[index] = waiting[index - 1]
        waiting[0] = job
        try_soonest(arrays, plan, job, weights)
        append(arrays, plan, job, position)
