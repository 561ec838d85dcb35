"""The one move, a cross-exchange: two blocks of the looms' queues trade places.

Blocks are counted in pieces, so the move also splits subjobs, and an empty second block makes it a transfer. What
varies is how the blocks are chosen. A position indexes the subjobs of one queue.
"""

import math
from typing import NamedTuple

from plantsched.app.search.kernels import BoolArray, IntArray, inline
from plantsched.app.search.rng import Rng, below, uniform
from plantsched.app.shops.weaving.timing.arrays import Table, WeavingArrays

RECENT_LOOMS = 8  # remembered for each article; more reach more of its looms, but hold more that it has left
_LOOM_DRAWS = 16  # to find a loom in hand that can weave an order, before the move stays on its own
_RECENT_DRAWS = 4  # likewise, among those that lately had its article

# A draw from 0 to 99 picks a block's shape. Each shape has the draws from the figure before its own up to its own.
_SUBJOB = 15
_CAMPAIGN = 45  # all the neighbouring subjobs of its article
_CAMPAIGN_TAIL = 50
_CAMPAIGN_HEAD = 54
_CAMPAIGNS = 62  # its own and the next few
_QUEUE_TAIL = 68
_LAST_LOT = 73  # the pieces that need the campaign's last lot
_CAMPAIGN_PIECES = 80
_FEW_PIECES = 94  # one or two; beyond it, any number of the subjob's
_FINE_SHAPES = _LAST_LOT  # from here on, the pieces are too few to be worth a setup of their own
_FURTHER_SUBJOBS = 3  # past its own campaign, within which a block of `_CAMPAIGNS` finds its last

# Another such draw picks the other loom.
_RECENT_LOOM = 45  # one that lately had the article
_SAME_LOOM = 50
_ANY_LOOM = 94  # beyond it, where the previous schedule had the order

# The chances that follow trade moves which usually pay against those which reach any plan.
_FINE_ONE_IN = 3  # blocks is made fine if it joins its article, or is allowed to be if it does not
_SWAP_PERCENT, _JOINING_SWAP_PERCENT = 70, 30  # of the moves, those in which a block comes back
_EVEN_SWAP_ONE_IN = 4  # joining swaps brings as many pieces back, so that no lot changes its size
_ANY_TIME_ONE_IN = 4  # moves to another loom ignores when the block was woven
_TIME_REACH_PERCENT = 130  # of its subjob's span, within which the others land
_NEAR = 6  # positions either way, for a short move within a queue
_MID_CAMPAIGN_ONE_IN = 5  # transfers may land within a campaign
_MID_SUBJOB_ONE_IN = 20  # transfers splits a subjob
_TO_THE_END = 3  # so many further campaigns in a rescue's block stand for all the rest of its queue


class Block(NamedTuple):
    """A loom's pieces from number `first` up to, but without, `last`."""

    loom: int
    first: int
    last: int


@inline
def pieces_before(queue: Table, position: int) -> int:
    return int(queue[position - 1].upto) if position else 0


@inline
def _group(orders: Table, queue: Table, length: int, position: int) -> tuple[int, int]:
    """The positions from and before which the subjobs are of this one's group."""
    group, first, last = orders[queue[position].order].group, position, position + 1
    while first and orders[queue[first - 1].order].group == group:
        first -= 1
    while last < length and orders[queue[last].order].group == group:
        last += 1
    return first, last


@inline
def _block_at(orders: Table, queue: Table, length: int, position: int, shape: int, rng: Rng) -> tuple[int, int]:
    """The first and last piece numbers of a block around a subjob, for a `shape` from 0 to 99."""
    opens, closes = _group(orders, queue, length, position)
    first, last = pieces_before(queue, position), pieces_before(queue, position + 1)
    group_first, group_last = pieces_before(queue, opens), pieces_before(queue, closes)
    if shape < _SUBJOB:
        return first, last
    if shape < _CAMPAIGN:
        return group_first, group_last
    if shape < _CAMPAIGN_TAIL:
        return first, group_last
    if shape < _CAMPAIGN_HEAD:
        return group_first, last
    if shape < _CAMPAIGNS:
        _, further = _group(orders, queue, length, min(length - 1, closes + below(rng, _FURTHER_SUBJOBS)))
        return group_first, pieces_before(queue, further)
    if shape < _QUEUE_TAIL:
        return group_first, pieces_before(queue, length)
    if shape < _LAST_LOT:
        return group_last - 1 - (group_last - group_first - 1) % orders[queue[position].order].max_lot, group_last
    if shape < _CAMPAIGN_PIECES:
        return group_last - 1 - below(rng, group_last - group_first), group_last
    return last - 1 - below(rng, min(last - first, 2) if shape < _FEW_PIECES else last - first), last


@inline
def _position_at(queue: Table, length: int, time: int) -> int:
    """The position of the first subjob that ends after `time`, or `length` if there is none."""
    position = 0
    while position < length and queue[position].ends <= time:
        position += 1
    return position


@inline
def _position_of(orders: Table, queue: Table, length: int, article: int, rng: Rng) -> int:
    """One of the article's subjobs, or `length` if there is none."""
    position = below(rng, length)
    for _ in range(length):
        if orders[queue[position].order].article == article:
            return position
        position = position + 1 if position + 1 < length else 0
    return length


@inline
def _any_able_loom(arrays: WeavingArrays, in_hand: BoolArray, order: int, fallback: int, rng: Rng) -> int:
    for _ in range(_LOOM_DRAWS):
        loom = below(rng, len(arrays.looms))
        if in_hand[loom] and arrays.piece_seconds[arrays.orders[order].speeds, loom]:
            return loom
    return fallback


@inline
def choose_freely(
    arrays: WeavingArrays,
    queues: Table,
    lengths: IntArray,
    in_hand: BoolArray,
    recent_looms: IntArray,
    loom: int,
    position: int,
    rng: Rng,
) -> tuple[Block, Block]:
    """Draw a block around a subjob, and its partner: mostly next to its own article, or near its own time."""
    orders, subjob = arrays.orders, queues[loom, position]
    article = orders[subjob.order].article
    destination = below(rng, 100)
    if destination < _RECENT_LOOM:
        other = recent_looms[article, below(rng, RECENT_LOOMS)]
        if other == loom:
            other = recent_looms[article, below(rng, RECENT_LOOMS)]
        for _ in range(_RECENT_DRAWS):
            if not in_hand[other]:
                other = recent_looms[article, below(rng, RECENT_LOOMS)]
    else:
        other = loom if destination < _SAME_LOOM else _any_able_loom(arrays, in_hand, subjob.order, loom, rng)
    places = orders[subjob.order].last_place - orders[subjob.order].first_place
    goes_back = destination >= _ANY_LOOM and places > 0
    place = orders[subjob.order].first_place + below(rng, places) if goes_back else 0
    other = arrays.places[place].loom if goes_back else other
    other = other if in_hand[other] else loom
    recent_looms[article, 1 + below(rng, RECENT_LOOMS - 1)] = loom  # the first stays: a loom that has it mounted

    queue, length = queues[other], lengths[other]
    spot = _position_of(orders, queue, length, article, rng) if destination < _RECENT_LOOM else length
    joins = spot < length
    shape = below(rng, 100 if joins or below(rng, _FINE_ONE_IN) == 0 else _FINE_SHAPES)
    if joins and below(rng, _FINE_ONE_IN) == 0:
        shape = _FINE_SHAPES + below(rng, 100 - _FINE_SHAPES)
    first, last = _block_at(orders, queues[loom], lengths[loom], position, shape, rng)
    if not joins:
        if destination < _RECENT_LOOM and arrays.looms[other].article == article:
            spot = 0
        elif goes_back:
            spot = _position_at(queue, length, arrays.places[place].start)
        elif other == loom and below(rng, 2):
            spot = min(max(0, position - _NEAR + below(rng, 2 * _NEAR + 2)), length)
        elif other != loom and below(rng, _ANY_TIME_ONE_IN):
            begins = queues[loom, position - 1].ends if position else arrays.looms[loom].free
            spot = _position_at(
                queue, length, begins + int((subjob.ends - begins) * 0.01 * below(rng, _TIME_REACH_PERCENT))
            )
        else:
            spot = below(rng, length + 1)

    if spot < length and below(rng, 100) < (_JOINING_SWAP_PERCENT if joins else _SWAP_PERCENT):
        shape = below(rng, 100 if joins or shape >= _FINE_SHAPES else _FINE_SHAPES)
        other_first, other_last = _block_at(orders, queue, length, spot, shape, rng)
        if joins and below(rng, _EVEN_SWAP_ONE_IN) == 0:
            other_first = max(0, other_last - (last - first))
        return Block(loom, first, last), Block(other, other_first, other_last)
    if spot < length and below(rng, _MID_CAMPAIGN_ONE_IN):
        opens, closes = _group(orders, queue, length, spot)
        spot = closes if joins else opens
    at = pieces_before(queue, spot)
    if spot < length and below(rng, _MID_SUBJOB_ONE_IN) == 0:
        at += below(rng, queue[spot].pieces)
    return Block(loom, first, last), Block(other, at, at)


@inline
def choose_rescue(
    arrays: WeavingArrays, queues: Table, lengths: IntArray, in_hand: BoolArray, loom: int, position: int, rng: Rng
) -> tuple[Block, Block]:
    """A late subjob's last pieces go to another loom in time, alone or with the work that follows them.

    One more loom for an urgent order pays only if the cut and the place are both right, which free moves seldom draw.
    """
    orders, subjob = arrays.orders, queues[loom, position]
    due = orders[subjob.order].due
    begins = queues[loom, position - 1].ends if position else arrays.looms[loom].free
    late = min(1.0, (subjob.ends - due) / max(1, subjob.ends - begins)) if below(rng, 2) else 1.0
    pieces = min(subjob.pieces, 1 + int(subjob.pieces * late * math.sqrt(uniform(rng))))
    other = _any_able_loom(arrays, in_hand, subjob.order, loom, rng)
    queue, length = queues[other], lengths[other]
    spot = _position_at(queue, length, int(due * uniform(rng)))
    spot = _group(orders, queue, length, spot)[0] if spot < length else spot
    reach = below(rng, _TO_THE_END + 1)
    last = _reached(orders, queues[loom], lengths[loom], position, reach)
    if spot == length or (reach == 0 and below(rng, 2)):
        other_last = pieces_before(queue, spot)
    else:
        other_last = _reached(orders, queue, length, spot, reach if reach == _TO_THE_END else below(rng, _TO_THE_END))
    return Block(loom, subjob.upto - pieces, last), Block(other, pieces_before(queue, spot), other_last)


@inline
def _reached(orders: Table, queue: Table, length: int, position: int, further: int) -> int:
    """The pieces up to the end of a subjob's campaign and so many further ones."""
    closes = length if further == _TO_THE_END else _group(orders, queue, length, position)[1]
    for _ in range(further):
        closes = _group(orders, queue, length, closes)[1] if closes < length else closes
    return pieces_before(queue, closes)


@inline
def choose_batches(
    arrays: WeavingArrays, queues: Table, lengths: IntArray, in_hand: BoolArray, loom: int, position: int, rng: Rng
) -> tuple[Block, Block]:
    """Section 6.2 of the paper: a whole batch is transferred, or swapped with another, at random."""
    opens, closes = _group(arrays.orders, queues[loom], lengths[loom], position)
    batch = Block(loom, pieces_before(queues[loom], opens), pieces_before(queues[loom], closes))
    other = _any_able_loom(arrays, in_hand, queues[loom, position].order, loom, rng)
    opens = closes = below(rng, lengths[other] + 1)
    if opens < lengths[other]:
        opens, closes = _group(arrays.orders, queues[other], lengths[other], opens)
    last = closes if below(rng, 2) else opens
    return batch, Block(other, pieces_before(queues[other], opens), pieces_before(queues[other], last))
