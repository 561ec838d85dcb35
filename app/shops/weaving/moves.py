"""The one move: two slices of the looms' queues trade places. Slices are counted in pieces, so the move also splits.

An empty second slice makes it a transfer. What varies is how the slices are chosen.
"""

from typing import NamedTuple

from plantsched.app.search.kernels import IntArray, inline
from plantsched.app.search.rng import Rng, below
from plantsched.app.shops.weaving.mill import Mill, Table

_FINE_SHAPES = 73
SIGHTINGS = 8  # looms remembered for each article


class Slice(NamedTuple):
    """A loom's pieces from number `first` up to, but without, `last`."""

    loom: int
    first: int
    last: int


@inline
def pieces_before(queue: Table, position: int) -> int:
    return int(queue[position - 1].upto) if position else 0


@inline
def _group(orders: Table, queue: Table, length: int, position: int) -> tuple[int, int]:
    """The positions from and before which the stints are of this one's group."""
    group, first, last = orders[queue[position].order].group, position, position + 1
    while first and orders[queue[first - 1].order].group == group:
        first -= 1
    while last < length and orders[queue[last].order].group == group:
        last += 1
    return first, last


@inline
def _goes_first(orders: Table, order: int, other: int) -> bool:
    """Pieces of one article take equally long, so the order that is more pressing in every way never loses by it."""
    one, two = orders[order], orders[other]
    if one.article != two.article or not (one.sorts and two.sorts) or one.release > two.release:
        return False
    return bool(one.due <= two.due and one.weight >= two.weight and (one.due < two.due or one.weight > two.weight))


@inline
def append(orders: Table, draft: Table, size: int, queue: Table, length: int, first: int, last: int) -> int:
    """Add a queue's pieces to a draft of `size` stints, merging those of one order. Returns the new size."""
    for position in range(length if first < last else 0):
        stint = queue[position]
        if stint.upto <= first:
            continue
        begins = stint.upto - stint.pieces
        pieces, fresh = min(stint.upto, last) - max(begins, first), stint.fresh and begins >= first
        at = size
        while at and not fresh and not draft[at - 1].fresh and _goes_first(orders, stint.order, draft[at - 1].order):
            at -= 1
        if at and not fresh and draft[at - 1].order == stint.order:
            draft[at - 1].pieces += pieces
        else:
            for later in range(size, at, -1):
                draft[later] = draft[later - 1]
            draft[at].order, draft[at].pieces, draft[at].fresh = stint.order, pieces, fresh
            size += 1
        if stint.upto >= last:
            break
    return size


@inline
def _slice_at(orders: Table, queue: Table, length: int, position: int, shape: int, rng: Rng) -> tuple[int, int]:
    """Some pieces around a stint: itself, its article's campaign, more of the queue, or a part of either.

    `shape` is from 0 to 99. From `_FINE_SHAPES` on, the pieces are too few to be worth a setup of their own.
    """
    opens, closes = _group(orders, queue, length, position)
    first, last = pieces_before(queue, position), pieces_before(queue, position + 1)
    group_first, group_last = pieces_before(queue, opens), pieces_before(queue, closes)
    if shape < 15:
        return first, last
    if shape < 45:
        return group_first, group_last
    if shape < 50:
        return first, group_last
    if shape < 54:
        return group_first, last
    if shape < 62:
        _, further = _group(orders, queue, length, min(length - 1, closes + below(rng, 3)))
        return group_first, pieces_before(queue, further)
    if shape < 68:
        return group_first, pieces_before(queue, length)
    if shape < _FINE_SHAPES:  # the pieces that need the campaign's last lot
        return group_last - 1 - (group_last - group_first - 1) % orders[queue[position].order].max_lot, group_last
    if shape < 80:
        return group_last - 1 - below(rng, group_last - group_first), group_last
    return last - 1 - below(rng, min(last - first, 2) if shape < 94 else last - first), last


@inline
def _position_at(queue: Table, length: int, time: int) -> int:
    position = 0
    while position < length and queue[position].ends <= time:
        position += 1
    return position


@inline
def _position_of(orders: Table, queue: Table, length: int, article: int, rng: Rng) -> int:
    """One of the article's stints, or `length` if there is none."""
    position = below(rng, length)
    for _ in range(length):
        if orders[queue[position].order].article == article:
            return position
        position = position + 1 if position + 1 < length else 0
    return length


@inline
def any_able_loom(mill: Mill, order: int, fallback: int, rng: Rng) -> int:
    for _ in range(8):
        loom = below(rng, len(mill.looms))
        if mill.piece_seconds[mill.orders[order].speeds, loom]:
            return loom
    return fallback


@inline
def choose_freely(
    mill: Mill, queues: Table, lengths: IntArray, sightings: IntArray, loom: int, position: int, rng: Rng
) -> tuple[Slice, Slice]:
    """Most moves that pay join pieces to their own article, or keep them near their time."""
    orders, stint = mill.orders, queues[loom, position]
    article = orders[stint.order].article
    aim = below(rng, 100)
    if aim < 45:
        other = sightings[article, below(rng, SIGHTINGS)]
        if other == loom:
            other = sightings[article, below(rng, SIGHTINGS)]
    else:
        other = loom if aim < 50 else any_able_loom(mill, stint.order, loom, rng)
    places = orders[stint.order].last_place - orders[stint.order].first_place
    goes_back = aim >= 94 and places > 0
    place = orders[stint.order].first_place + below(rng, places) if goes_back else 0
    other = mill.places[place].loom if goes_back else other
    sightings[article, 1 + below(rng, SIGHTINGS - 1)] = loom  # the first stays: a loom that has it mounted

    queue, length = queues[other], lengths[other]
    spot = _position_of(orders, queue, length, article, rng) if aim < 45 else length
    joins = spot < length
    shape = below(rng, 100 if joins or below(rng, 3) == 0 else _FINE_SHAPES)
    if joins and below(rng, 3) == 0:
        shape = _FINE_SHAPES + below(rng, 100 - _FINE_SHAPES)
    first, last = _slice_at(orders, queues[loom], lengths[loom], position, shape, rng)
    if not joins:
        if aim < 45 and mill.looms[other].article == article:
            spot = 0
        elif goes_back:
            spot = _position_at(queue, length, mill.places[place].start)
        elif other == loom and below(rng, 2):
            spot = min(max(0, position - 6 + below(rng, 14)), length)
        elif other != loom and below(rng, 4):
            begins = queues[loom, position - 1].ends if position else mill.looms[loom].free
            spot = _position_at(queue, length, begins + int((stint.ends - begins) * 0.01 * below(rng, 130)))
        else:
            spot = below(rng, length + 1)

    if spot < length and below(rng, 100) < (30 if joins else 70):
        shape = below(rng, 100 if joins or shape >= _FINE_SHAPES else _FINE_SHAPES)
        other_first, other_last = _slice_at(orders, queue, length, spot, shape, rng)
        if joins and below(rng, 4) == 0:  # as many pieces come back, so that no lot changes its size
            other_first = max(0, other_last - (last - first))
        return Slice(loom, first, last), Slice(other, other_first, other_last)
    if spot < length and below(rng, 5):
        opens, closes = _group(orders, queue, length, spot)
        spot = closes if joins else opens
    at = pieces_before(queue, spot)
    if spot < length and below(rng, 20) == 0:
        at += below(rng, queue[spot].pieces)
    return Slice(loom, first, last), Slice(other, at, at)


@inline
def choose_batches(
    mill: Mill, queues: Table, lengths: IntArray, loom: int, position: int, rng: Rng
) -> tuple[Slice, Slice]:
    """Section 6.2 of the paper: a whole batch is transferred, or swapped with another, at random."""
    opens, closes = _group(mill.orders, queues[loom], lengths[loom], position)
    batch = Slice(loom, pieces_before(queues[loom], opens), pieces_before(queues[loom], closes))
    other = any_able_loom(mill, queues[loom, position].order, loom, rng)
    opens = closes = below(rng, lengths[other] + 1)
    if opens < lengths[other]:
        opens, closes = _group(mill.orders, queues[other], lengths[other], opens)
    last = closes if below(rng, 2) else opens
    return batch, Slice(other, pieces_before(queues[other], opens), pieces_before(queues[other], last))
