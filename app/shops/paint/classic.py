"""The paper's genetic algorithm (sections 4, 5.3 and 5.4). With a population of ten, only a compiled loop is quick.

As in the paper, a chromosome gives each coat its rank in the sequence. The paper does not say what becomes of one that
has a job's coats out of turn; here they exchange their ranks.
"""

import math
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from plantsched.app.search.kernels import FloatArray, IntArray, copy_into, kernel, step
from plantsched.app.search.restarts import equal_rounds
from plantsched.app.search.rng import Rng, below, new_rng, uniform
from plantsched.app.shops.paint.bound import raise_bound
from plantsched.app.shops.paint.parameters import Genetic
from plantsched.app.shops.paint.schedule import PaintWeek
from plantsched.app.shops.paint.search.dates import Start, meet_dates
from plantsched.app.shops.paint.search.front import PaintRun
from plantsched.app.shops.paint.timing.arrays import Line, reversed_order
from plantsched.app.shops.paint.timing.decoder import time_order

_GENES_IN_A_CALL = 2_000_000  # few enough for a cancellation to be seen soon
_PASSES_PER_CHILD = 4  # over its genes, beside those of the operators
_LEAST_CALLS = 20  # into which the evaluations that are left are cut, so that each weighted sum gets its share
_JOBS_PER_REPEAT = 10  # of each operator
_LOWEST_PRICE = 0.1  # of a change, after the first run, times `cost_scale`
_ELITE_SHARE = 0.2  # of the population, taken from the best of parents and children alike
_TOLERANCE_DECAY = 0.99  # in each generation

_COUNTERS = np.dtype(
    [
        ("born", np.int64),  # children so far in this generation
        ("mated", np.int64),  # pairs so far in this generation
        ("stale", np.int64),  # generations without a better plan
        ("tolerance", np.float64),  # seconds that a child may be late
    ]
)


class _Settings(NamedTuple):
    swap_rate: float
    insertion_rate: float
    crossover_rate: float
    lox_rate: float
    threshold: int
    iterations: int
    repeats: int  # of each operator: a tenth of the jobs
    change_price: float
    late_price: float  # more than any plan that is on time costs


class _Population(NamedTuple):
    """The first half of the rows are the parents, best first; the children follow, and two rows of working space."""

    ranks: IntArray  # column 0 is unused, so that coats keep their numbers
    fitness: FloatArray
    counters: NDArray[Any]
    order: IntArray
    ends: IntArray
    taken: IntArray


@step
def _mutate(ranks: IntArray, settings: _Settings, rng: Rng) -> None:
    size = len(ranks) - 1
    for _ in range(settings.repeats * (uniform(rng) < settings.swap_rate)):
        one, other = 1 + below(rng, size), 1 + below(rng, size)
        ranks[one], ranks[other] = ranks[other], ranks[one]
    for _ in range(settings.repeats * (uniform(rng) < settings.insertion_rate)):
        coat, new = 1 + below(rng, size), 1 + below(rng, size)
        old = ranks[coat]
        for other in range(1, size + 1):
            ranks[other] += np.int64(new <= ranks[other] < old) - np.int64(old < ranks[other] <= new)
        ranks[coat] = new


@step
def _take_rank(ranks: IntArray, coat: int, rank: int) -> None:
    """Give a coat a new rank, and its old one to the coat that had the new."""
    for other in range(1, len(ranks)):
        if ranks[other] == rank:
            ranks[other] = ranks[coat]
    ranks[coat] = rank


@step
def _linear_order_crossover(child: IntArray, other: IntArray, taken: IntArray, first: int, last: int) -> None:
    """Keep the genes from `first` to `last`, and fill in the others in the order that the other parent has them."""
    for gene in range(1, len(child)):
        taken[child[gene]] = first <= gene <= last
    gene = 1
    for source in range(1, len(child)):
        if not taken[other[source]]:
            gene = last + 1 if gene == first else gene
            child[gene] = other[source]
            gene += 1


@step
def _cross(population: _Population, settings: _Settings, rng: Rng) -> None:
    one, other, size = population.ranks[-2], population.ranks[-1], len(population.order) - 2
    for _ in range(2 * settings.repeats * (uniform(rng) < settings.crossover_rate)):
        coat = 1 + below(rng, size)
        mine, theirs = one[coat], other[coat]
        _take_rank(one, coat, theirs)
        _take_rank(other, coat, mine)
    if uniform(rng) < settings.lox_rate:
        cut, another = 1 + below(rng, size), 1 + below(rng, size)
        copy_into(population.ends, one, size + 1)
        _linear_order_crossover(one, other, population.taken, min(cut, another), max(cut, another))
        _linear_order_crossover(other, population.ends, population.taken, min(cut, another), max(cut, another))


@step
def _evaluate(line: Line, population: _Population, settings: _Settings, row: int) -> int:
    """Set a row's fitness, and give how late it is."""
    ranks, size = population.ranks[row], len(population.order) - 2
    for number in range(1, size + 1):
        coat = number
        while line.coats[coat].following <= size and ranks[coat] < ranks[coat - 1]:
            ranks[coat], ranks[coat - 1] = ranks[coat - 1], ranks[coat]
            coat -= 1
    for coat in range(1, size + 1):
        population.order[size + 1 - ranks[coat]] = coat
    overrun, cost, changes = time_order(line, population.order, population.ends)
    population.fitness[row] = cost + settings.change_price * changes + settings.late_price * (overrun > 0)
    return overrun


@step
def _exchange(population: _Population, row: int, other: int) -> None:
    population.fitness[row], population.fitness[other] = population.fitness[other], population.fitness[row]
    for gene in range(population.ranks.shape[1]):
        population.ranks[row, gene], population.ranks[other, gene] = (
            population.ranks[other, gene],
            population.ranks[row, gene],
        )


@step
def _bring_best_forward(population: _Population, places: int, rows: int) -> None:
    for place in range(places):
        best = place
        for row in range(place + 1, rows):
            best = row if population.fitness[row] < population.fitness[best] else best
        _exchange(population, place, best)


@step
def _mate(line: Line, population: _Population, settings: _Settings, rng: Rng) -> None:
    """Draw two parents, mutate and cross their copies, and keep each child that is not too late."""
    counters, members = population.counters[0], len(population.fitness) // 2 - 1
    # The lesser of two draws falls in a line from the best to the worst, as Reeves's roulette does.
    mother = min(below(rng, members), below(rng, members + 1))
    father = (mother + 1 + below(rng, members - 1)) % members
    for row in range(2 * members, 2 * members + 2):
        copy_into(population.ranks[row], population.ranks[father if row % 2 else mother], population.ranks.shape[1])
        _mutate(population.ranks[row], settings, rng)
    _cross(population, settings, rng)
    for row in range(2 * members, 2 * members + 2):
        if _evaluate(line, population, settings, row) <= counters.tolerance and counters.born < members:
            _exchange(population, members + counters.born, row)
            counters.born += 1
    counters.mated += 1


@kernel
def _breed(line: Line, population: _Population, settings: _Settings, rng: Rng, pairs: int) -> int:
    """Mate this many pairs, or fewer if a stopping rule applies. Gives their number."""
    counters, members = population.counters[0], len(population.fitness) // 2 - 1
    elite = max(1, round(_ELITE_SHARE * members))
    _evaluate(line, population, settings, 0)
    for pair in range(pairs):
        if counters.stale >= settings.threshold or counters.mated >= settings.iterations:
            return pair
        _mate(line, population, settings, rng)
        if counters.born == members:
            best = population.fitness[0]
            _bring_best_forward(population, elite, 2 * members)
            for place in range(elite, members):
                _exchange(population, place, members + place)
            _bring_best_forward(population, members, members)
            counters.stale = 0 if population.fitness[0] < best else counters.stale + 1
            counters.born = counters.mated = 0
            counters.tolerance *= _TOLERANCE_DECAY
    return pairs


def genetic(week: PaintWeek, run: PaintRun, parameters: Genetic) -> None:
    """Run the algorithm once for each price of a colour change, and keep the front of the answers."""
    if (start := meet_dates(week, run)) is None:
        return
    arrays, count = start.front.arrays, parameters.weighted_sums
    raise_bound(arrays, run)
    prices = [
        0.0,
        *np.geomspace(arrays.cost_scale * _LOWEST_PRICE, arrays.cost_scale * arrays.size**2, count - 1).tolist(),
    ]

    def work(thread: int) -> None:
        own = range(thread, count, run.threads)
        for index, until in zip(own, equal_rounds(run, len(own), until=1.0), strict=False):
            start.front.add([_evolve(start, run, parameters, prices[index], new_rng(run.seed, index), until)])

    run.together(*(partial(work, thread) for thread in range(min(run.threads, count))))


def _evolve(start: Start, run: PaintRun, parameters: Genetic, change_price: float, rng: Rng, until: float) -> IntArray:
    """Minimise one weighted sum until a share of the budget is spent, and give its best backward order."""
    arrays, members = start.front.arrays, parameters.population
    line, repeats = arrays.backward, max(1, len(arrays.dates) // _JOBS_PER_REPEAT)
    worst = float(line.coats["weight"].sum() * arrays.origin + change_price * (arrays.size + 1))
    given = parameters.model_dump(include=set(_Settings._fields))
    given |= {name: float(rate) for name, rate in given.items() if name.endswith("_rate")}
    settings = _Settings(**given, repeats=repeats, change_price=change_price, late_price=2 * worst + 1)
    counters = np.zeros(1, dtype=_COUNTERS)
    counters["tolerance"] = parameters.tolerance * line.coats["seconds"][1:-1].mean()
    ranks = np.tile(np.argsort(start.order)[:-1], (2 * members + 2, 1))
    ends, taken = np.zeros((2, arrays.size + 2), dtype=np.int64)
    population = _Population(ranks, np.full(len(ranks), math.inf), counters, start.order.copy(), ends, taken)
    while run.fraction < until and not run.stopped:
        asked = min(
            _GENES_IN_A_CALL // (arrays.size * (repeats + _PASSES_PER_CHILD)) + 1,
            run.evaluations_left // (2 * _LEAST_CALLS) + 1,
        )
        mated = _breed(line, population, settings, rng, asked)
        run.count(2 * mated)
        if mated < asked:
            break
    return reversed_order(np.append(np.argsort(population.ranks[0]), arrays.size + 1))
