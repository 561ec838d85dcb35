"""The paper's three moves on an order of jobs, and a walk that is made of them."""

from plantsched.app.search.kernels import IntArray, copy_into, kernel, step
from plantsched.app.search.rng import Rng, below, tolerance
from plantsched.app.solvers.loads.timing.decoder import FirstFit, decode

SWAP, INSERTION, INVERSION, ANY = range(4)


@step
def _move(order: IntArray, neighborhood: int, source: int, target: int) -> None:
    """The same move with its two places exchanged undoes it."""
    if neighborhood == SWAP:
        order[source], order[target] = order[target], order[source]
    elif neighborhood == INSERTION:
        onward = 1 if source < target else -1
        for place in range(source, target, onward):
            order[place], order[place + onward] = order[place + onward], order[place]
    else:
        low, high = min(source, target), max(source, target)
        for inward in range((high - low + 1) // 2):
            order[low + inward], order[high - inward] = order[high - inward], order[low + inward]


@kernel
def walk(
    fit: FirstFit,
    rng: Rng,
    order: IntArray,
    cost: float,
    best: IntArray,
    least: float,
    neighborhood: int,
    temperature: float,
    moves: int,
) -> tuple[float, float]:
    """Change `order` by the Metropolis rule, and keep the best one met in `best`. Returns the costs of both."""
    count = len(order)
    for _ in range(moves):
        kind = below(rng, ANY) if neighborhood == ANY else neighborhood
        source = below(rng, count)
        target = (source + 1 + below(rng, count - 1)) % count
        _move(order, kind, source, target)
        limit = cost + tolerance(rng, temperature)
        trial = decode(fit, order, limit)
        if trial > limit:
            _move(order, kind, target, source)
            continue
        cost = trial
        if cost < least:
            least = cost
            copy_into(best, order, count)
    return cost, least
