"""Delta evaluation: a move changes at most two looms, so only their queues are written out and priced again.

The new queues are built in candidate rows beside the plan, and copied into it only if the move is taken.
"""

from typing import Any

import numpy as np

from plantsched.app.search.kernels import inline
from plantsched.app.shops.weaving.search.moves import Block, pieces_before
from plantsched.app.shops.weaving.timing.arrays import Table, WeavingArrays
from plantsched.app.shops.weaving.timing.plan import LoomPlan

TIE_BREAK_SECONDS = 1e-4  # seconds for each count of tie_break: too little to outweigh any real saving


@inline
def _goes_first(orders: Table, order: int, other: int) -> bool:
    """Pieces of one article take equally long, so the order that is more pressing in every way never loses by it."""
    one, two = orders[order], orders[other]
    if one.article != two.article or not (one.sorts and two.sorts) or one.due > two.due or one.weight < two.weight:
        return False
    if one.release > two.release or one.end_from > two.end_from or one.deadline > two.deadline:
        return False
    return bool(one.due < two.due or one.weight > two.weight or one.deadline < two.deadline)


@inline
def _append(orders: Table, candidate: Table, size: int, queue: Table, length: int, first: int, last: int) -> int:
    """Add a queue's pieces to a candidate of `size` subjobs, merging those of one order. Returns the new size."""
    for position in range(length if first < last else 0):
        subjob = queue[position]
        if subjob.upto <= first:
            continue
        begins = subjob.upto - subjob.pieces
        pieces, fresh = min(subjob.upto, last) - max(begins, first), subjob.fresh and begins >= first
        at = size
        while (
            at
            and not fresh
            and not candidate[at - 1].fresh
            and _goes_first(orders, subjob.order, candidate[at - 1].order)
        ):
            at -= 1
        if at and not fresh and candidate[at - 1].order == subjob.order:
            candidate[at - 1].pieces += pieces
        else:
            for later in range(size, at, -1):
                candidate[later] = candidate[later - 1]
            candidate[at].order, candidate[at].pieces, candidate[at].fresh = subjob.order, pieces, fresh
            candidate[at].crew, candidate[at].delay, candidate[at].rank = subjob.crew, subjob.delay, subjob.rank
            size += 1
        if subjob.upto >= last:
            break
    return size


@inline
def write_candidate(orders: Table, candidate: Table, plan: LoomPlan, leaves: Block, comes: Block) -> int:
    """Write out the queue of the loom that one block leaves and another comes to. Returns its length."""
    queue, length = plan.queues[leaves.loom], plan.lengths[leaves.loom]
    zero = int(np.int64(0))  # a literal would have `_append` compiled a second time
    size = _append(orders, candidate, zero, queue, length, zero, leaves.first)
    size = _append(orders, candidate, size, plan.queues[comes.loom], plan.lengths[comes.loom], comes.first, comes.last)
    rest = leaves.last
    if comes.loom == leaves.loom:
        size = _append(orders, candidate, size, queue, length, leaves.last, comes.first)
        size = _append(orders, candidate, size, queue, length, leaves.first, leaves.last)
        rest = comes.last
    return _append(orders, candidate, size, queue, length, rest, pieces_before(queue, length))


@inline
def weaving_beside(arrays: WeavingArrays, queue: Table, length: int, block: Block) -> int:
    """The seconds that a queue's pieces outside a block take, which is the least that it costs without the block."""
    seconds = 0
    for position in range(length):
        subjob = queue[position]
        inside = max(0, min(subjob.upto, block.last) - max(subjob.upto - subjob.pieces, block.first))
        seconds += (subjob.pieces - inside) * arrays.piece_seconds[arrays.orders[subjob.order].speeds, block.loom]
    return seconds


@inline
def is_same(candidate: Table, size: int, queue: Table, length: int) -> bool:
    """Whether a move has left a queue as it was."""
    for position in range(size if size == length else 0):
        new, old = candidate[position], queue[position]
        if new.order != old.order or new.pieces != old.pieces or new.fresh != old.fresh:
            return False
        if new.crew != old.crew or new.delay != old.delay or new.rank != old.rank:
            return False
    return size == length


@inline
def score(price: Any, miss_price: float) -> float:
    """What the chain minimises on one loom: its cost, with its misses and the tie-breaker folded in."""
    return float(price.cost + miss_price * price.missed + TIE_BREAK_SECONDS * price.ties)
