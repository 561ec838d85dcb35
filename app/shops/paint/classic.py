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
from plantsched.app.search.rng import Rng, below, new_rng, uniform
from plantsched.app.shops.paint.bound import raise_bound
from plantsched.app.shops.paint.dates import Start, meet_dates
from plantsched.app.shops.paint.decoder import Line, time_order, turned
from plantsched.app.shops.paint.front import PaintRun
from plantsched.app.shops.paint.parameters import Genetic
from plantsched.app.shops.paint.schedule import PaintWeek

_GENES_IN_A_CALL = 2_000_000
_ELITE_SHARE = 0.2
_TOLERANCE_DECAY = 0.99  # in each generation

_TALLY = np.dtype(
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


class _Herd(NamedTuple):
    """The first half of the rows are the parents, best first; the children follow, and two rows of working space."""

    ranks: IntArray  # column 0 is unused, so that coats keep their numbers
    fitness: FloatArray
    tally: NDArray[Any]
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
    """The coat that had the rank gets this one's."""
    for other in range(1, len(ranks)):
        if ranks[other] == rank:
            ranks[other] = ranks[coat]
    ranks[coat] = rank


@step
def _lox(child: IntArray, other: IntArray, taken: IntArray, first: int, last: int) -> None:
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
def _cross(herd: _Herd, settings: _Settings, rng: Rng) -> None:
    one, other, size = herd.ranks[-2], herd.ranks[-1], len(herd.order) - 2
    for _ in range(2 * settings.repeats * (uniform(rng) < settings.crossover_rate)):
        coat = 1 + below(rng, size)
        mine, theirs = one[coat], other[coat]
        _take_rank(one, coat, theirs)
        _take_rank(other, coat, mine)
    if uniform(rng) < settings.lox_rate:
        cut, another = 1 + below(rng, size), 1 + below(rng, size)
        copy_into(herd.ends, one, size + 1)
        _lox(one, other, herd.taken, min(cut, another), max(cut, another))
        _lox(other, herd.ends, herd.taken, min(cut, another), max(cut, another))


@step
def _judge(line: Line, herd: _Herd, settings: _Settings, row: int) -> int:
    """Set a row's fitness, and give how late it is."""
    ranks, size = herd.ranks[row], len(herd.order) - 2
    for number in range(1, size + 1):
        coat = number
        while line.coats[coat].following <= size and ranks[coat] < ranks[coat - 1]:
            ranks[coat], ranks[coat - 1] = ranks[coat - 1], ranks[coat]
            coat -= 1
    for coat in range(1, size + 1):
        herd.order[size + 1 - ranks[coat]] = coat
    overrun, cost, changes = time_order(line, herd.order, herd.ends)
    herd.fitness[row] = cost + settings.change_price * changes + settings.late_price * (overrun > 0)
    return overrun


@step
def _exchange(herd: _Herd, row: int, other: int) -> None:
    herd.fitness[row], herd.fitness[other] = herd.fitness[other], herd.fitness[row]
    for gene in range(herd.ranks.shape[1]):
        herd.ranks[row, gene], herd.ranks[other, gene] = herd.ranks[other, gene], herd.ranks[row, gene]


@step
def _bring_best_forward(herd: _Herd, places: int, rows: int) -> None:
    for place in range(places):
        best = place
        for row in range(place + 1, rows):
            best = row if herd.fitness[row] < herd.fitness[best] else best
        _exchange(herd, place, best)


@step
def _mate(line: Line, herd: _Herd, settings: _Settings, rng: Rng) -> None:
    tally, members = herd.tally[0], len(herd.fitness) // 2 - 1
    # The lesser of two draws falls in a line from the best to the worst, as Reeves's roulette does.
    mother = min(below(rng, members), below(rng, members + 1))
    father = (mother + 1 + below(rng, members - 1)) % members
    for row in range(2 * members, 2 * members + 2):
        copy_into(herd.ranks[row], herd.ranks[father if row % 2 else mother], herd.ranks.shape[1])
        _mutate(herd.ranks[row], settings, rng)
    _cross(herd, settings, rng)
    for row in range(2 * members, 2 * members + 2):
        if _judge(line, herd, settings, row) <= tally.tolerance and tally.born < members:
            _exchange(herd, members + tally.born, row)
            tally.born += 1
    tally.mated += 1


@kernel
def _breed(line: Line, herd: _Herd, settings: _Settings, rng: Rng, pairs: int) -> int:
    """Mate this many pairs, or fewer if a stopping rule applies. Gives their number."""
    tally, members = herd.tally[0], len(herd.fitness) // 2 - 1
    elite = max(1, round(_ELITE_SHARE * members))
    _judge(line, herd, settings, 0)
    for pair in range(pairs):
        if tally.stale >= settings.threshold or tally.mated >= settings.iterations:
            return pair
        _mate(line, herd, settings, rng)
        if tally.born == members:
            best = herd.fitness[0]
            _bring_best_forward(herd, elite, 2 * members)
            for place in range(elite, members):
                _exchange(herd, place, members + place)
            _bring_best_forward(herd, members, members)
            tally.stale = 0 if herd.fitness[0] < best else tally.stale + 1
            tally.born = tally.mated = 0
            tally.tolerance *= _TOLERANCE_DECAY
    return pairs


def genetic(week: PaintWeek, run: PaintRun, parameters: Genetic) -> None:
    if (start := meet_dates(week, run)) is None:
        return
    booth, count = start.front.booth, parameters.weighted_sums
    raise_bound(booth, run)
    prices = [0.0, *np.geomspace(booth.grain / 10, booth.grain * booth.size**2, count - 1).tolist()]

    def work(thread: int) -> None:
        own = range(thread, count, run.threads)
        for done, index in enumerate(own):
            until = run.fraction + (1 - run.fraction) / (len(own) - done)
            if not run.stopped:
                start.front.add([_evolve(start, run, parameters, prices[index], new_rng(run.seed, index), until)])

    run.together(*(partial(work, thread) for thread in range(min(run.threads, count))))


def _evolve(start: Start, run: PaintRun, parameters: Genetic, change_price: float, rng: Rng, until: float) -> IntArray:
    """One weighted sum, up to a fraction of the budget. Gives its best order, backward."""
    booth, members = start.front.booth, parameters.population
    line, repeats = booth.backward, max(1, len(booth.dates) // 10)
    worst = float(line.coats["weight"].sum() * booth.turn + change_price * (booth.size + 1))
    given = parameters.model_dump(include=set(_Settings._fields))
    given |= {name: float(rate) for name, rate in given.items() if name.endswith("_rate")}
    settings = _Settings(**given, repeats=repeats, change_price=change_price, late_price=2 * worst + 1)
    tally = np.zeros(1, dtype=_TALLY)
    tally["tolerance"] = parameters.tolerance * line.coats["seconds"][1:-1].mean()
    ranks = np.tile(np.argsort(start.order)[:-1], (2 * members + 2, 1))
    ends, taken = np.zeros((2, booth.size + 2), dtype=np.int64)
    herd = _Herd(ranks, np.full(len(ranks), math.inf), tally, start.order.copy(), ends, taken)
    while run.fraction < until and not run.stopped:
        asked = min(_GENES_IN_A_CALL // (booth.size * (repeats + 4)) + 1, run.evaluations_left // 40 + 1)
        mated = _breed(line, herd, settings, rng, asked)
        run.count(2 * mated)
        if mated < asked:
            break
    return turned(np.append(np.argsort(herd.ranks[0]), booth.size + 1))
