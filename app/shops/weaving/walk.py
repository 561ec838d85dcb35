"""The annealing loop, and the plan that it works on."""

from typing import NamedTuple

import numpy as np

from plantsched.app.search.kernels import BoolArray, FloatArray, IntArray, copy_into, inline, kernel
from plantsched.app.search.rng import Rng, below, tolerance
from plantsched.app.shops.weaving.decoder import price
from plantsched.app.shops.weaving.mill import Mill, Table
from plantsched.app.shops.weaving.moves import Slice, append, choose_batches, choose_freely, pieces_before

TIDINESS = 1e-4  # seconds for each count of untidiness: too little to outweigh any real saving


class Layout(NamedTuple):
    """A plan. All is by loom."""

    queues: Table
    lengths: IntArray
    costs: FloatArray
    untidiness: IntArray


class Bench(NamedTuple):
    """What one thread works with."""

    drafts: Table  # the two queues that a move would leave
    sightings: IntArray  # by article: looms on which it was lately seen
    changed: BoolArray  # by loom: it differs from the best plan's
    excess: FloatArray  # one figure: how much more the plan costs than the best
    rng: Rng


@inline
def _score(plan: Layout, loom: int) -> float:
    return float(plan.costs[loom] + TIDINESS * plan.untidiness[loom])


@inline
def _draft(orders: Table, draft: Table, plan: Layout, leaves: Slice, comes: Slice) -> int:
    """Write out the queue of the loom that one slice leaves and another comes to. Returns its length."""
    queue, length = plan.queues[leaves.loom], plan.lengths[leaves.loom]
    zero = int(np.int64(0))  # a literal would have `append` compiled a second time
    size = append(orders, draft, zero, queue, length, zero, leaves.first)
    size = append(orders, draft, size, plan.queues[comes.loom], plan.lengths[comes.loom], comes.first, comes.last)
    rest = leaves.last
    if comes.loom == leaves.loom:
        size = append(orders, draft, size, queue, length, leaves.last, comes.first)
        size = append(orders, draft, size, queue, length, leaves.first, leaves.last)
        rest = comes.last
    return append(orders, draft, size, queue, length, rest, pieces_before(queue, length))


@inline
def _put(plan: Layout, loom: int, queue: Table, length: int, cost: float, untidiness: int) -> None:
    copy_into(plan.queues[loom], queue, length)
    plan.lengths[loom], plan.costs[loom], plan.untidiness[loom] = length, cost, untidiness


@kernel
def reprice(mill: Mill, plan: Layout) -> None:
    for loom in range(len(mill.looms)):
        plan.costs[loom], plan.untidiness[loom] = price(mill, loom, plan.queues[loom], plan.lengths[loom])


@kernel
def anneal(mill: Mill, plan: Layout, best: Layout, bench: Bench, moves: int, temperature: float, whole: bool) -> bool:
    """Try some moves, of `whole` batches or of any pieces. Returns whether `best` has improved."""
    rng, here, there, improved = bench.rng, bench.drafts[0], bench.drafts[1], False
    looms, most = plan.queues.shape
    for _ in range(moves):
        loom = below(rng, looms)
        while plan.lengths[loom] == 0:
            loom = below(rng, looms)
        position = below(rng, plan.lengths[loom])
        if mill.waits and not whole and below(rng, 25) == 0:
            other, size, other_size = loom, plan.lengths[loom], 0
            copy_into(here, plan.queues[loom], size)
            here[position].fresh = not here[position].fresh
        else:
            if whole:
                one, two = choose_batches(mill, plan.queues, plan.lengths, loom, position, rng)
            else:
                one, two = choose_freely(mill, plan.queues, plan.lengths, bench.sightings, loom, position, rng)
            other = two.loom
            if other == loom and two.first <= one.first:
                one, two = two, one
            if other == loom and (one.last > two.first or one.first == two.first or one.last == two.last):
                continue
            size = _draft(mill.orders, here, plan, one, two)
            other_size = 0 if other == loom else _draft(mill.orders, there, plan, two, one)
        if max(size, other_size) > most:
            continue

        cost, untidiness = price(mill, loom, here, size)
        change = cost + TIDINESS * untidiness - _score(plan, loom)
        other_cost, other_untidiness = 0.0, 0
        if other != loom:
            other_cost, other_untidiness = price(mill, other, there, other_size)
            change += other_cost + TIDINESS * other_untidiness - _score(plan, other)
        if change > 0 and (change > 20 * temperature or change > tolerance(rng, temperature)):
            continue

        _put(plan, loom, here, size, cost, untidiness)
        if other != loom:
            _put(plan, other, there, other_size, other_cost, other_untidiness)
        bench.changed[loom] = bench.changed[other] = True
        bench.excess[0] += change
        if bench.excess[0] < -0.5 * TIDINESS:
            improved, bench.excess[0] = True, 0.0
            for at in range(looms):
                if bench.changed[at]:
                    _put(best, at, plan.queues[at], plan.lengths[at], plan.costs[at], plan.untidiness[at])
                    bench.changed[at] = False
    return improved
