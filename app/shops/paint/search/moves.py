"""The neighbourhood of an order of coats: insertions, swaps and block moves.

A run is a stretch of coats of one colour. Most moves carry coats from one run to the next of that colour, since a lone
coat costs two changes. `way` is 1 toward the order's end, and -1 toward its start.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from plantsched.app.search.kernels import IntArray, inline, step
from plantsched.app.search.rng import Rng, below, uniform

_LONGEST_BLOCK = 24  # coats that move together; longer blocks are slow to time and seldom taken
_FARTHEST = 600  # positions searched for a colour, which caps the time of one move
_SHORT_WAY = 12  # the most positions that a local move goes
_FEW_COATS = 4  # the most that a local move carries
_HALVINGS = 8  # a jump that finds no run of its colour goes up to `_FARTHEST`, halved fewer times than this
_JOIN_SHARE = 0.9  # of the coats that are pushed along, those that join a run of their colour

# A uniform draw picks the kind of move. Each kind has the draws from the figure before its own up to its own.
_LOCAL_INSERT = 0.25
_LOCAL_SWAP = 0.35
_SWAP_IN_RUN = 0.4
_INSERT_IN_RUN = 0.5
_SWAP_TO_RUN = 0.58  # this and the rest go to the next run of the same colour
_COAT_TO_RUN = 0.78
_PAIR_TO_RUN = 0.85
_TAIL_TO_RUN = 0.95  # beyond it, the whole run goes


class Candidate(NamedTuple):
    """An order that moves change in place, with a note of what they have touched."""

    order: IntArray
    place: IntArray  # of each coat in it
    touched: IntArray  # the first and last positions that may have changed
    carried: IntArray  # the coats that a move took up
    spare: IntArray  # working space for `shift`


def new_candidate(order: IntArray) -> Candidate:
    touched, carried, spare = np.zeros((3, _LONGEST_BLOCK), dtype=np.int64)
    return Candidate(order.copy(), np.argsort(order), touched, carried, spare)


@inline
def _put(candidate: Candidate, position: int, coat: int) -> None:
    candidate.order[position] = coat
    candidate.place[coat] = position


@inline
def _touch(candidate: Candidate, first: int, last: int) -> None:
    candidate.touched[0] = min(candidate.touched[0], first)
    candidate.touched[1] = max(candidate.touched[1], last)


@inline
def shift(candidate: Candidate, first: int, count: int, gap: int) -> None:
    """Move a block of coats in front of the one that is at position `gap`."""
    for index in range(count):
        candidate.spare[index] = candidate.order[first + index]
    lands = gap if gap <= first else max(first, gap - count)
    for position in range(first, lands):
        _put(candidate, position, candidate.order[position + count])
    for position in range(first - 1, lands - 1, -1):
        _put(candidate, position + count, candidate.order[position])
    for index in range(count):
        _put(candidate, lands + index, candidate.spare[index])
    _touch(candidate, min(first, lands), max(first, lands) + count - 1)


@inline
def _run_edge(coats: NDArray[Any], order: IntArray, position: int, way: int) -> int:
    """The last position, going `way`, of the run of one colour that holds `position`."""
    color = coats[order[position]].color
    while 0 < position + way < len(order) - 1 and coats[order[position + way]].color == color:
        position += way
    return position


@inline
def _next_of_color(coats: NDArray[Any], order: IntArray, position: int, way: int, color: int) -> int:
    """The nearest position beyond this one that has the colour, or 0."""
    for _ in range(_FARTHEST):
        position += way
        if not 0 < position < len(order) - 1:
            break
        if coats[order[position]].color == color:
            return position
    return 0


@step
def _take_along(coats: NDArray[Any], candidate: Candidate, rng: Rng, coat: int, way: int) -> None:
    """A coat that went `way` pushes those of its job that it passed ahead of it, into runs of their own colours."""
    while True:
        passed = coats[coat].following if way > 0 else coats[coat].previous
        here = candidate.place[coat]
        if (candidate.place[passed] - here) * way > 0:
            return
        home = _next_of_color(coats, candidate.order, here, way, coats[passed].color)
        if home and uniform(rng) < _JOIN_SHARE:
            depth = below(rng, abs(_run_edge(coats, candidate.order, home, way) - home) + 2)
            here = home + way * (below(rng, depth + 1) - 1)
        shift(candidate, candidate.place[passed], 1, here + (way > 0))
        coat = passed


@inline
def propose(coats: NDArray[Any], candidate: Candidate, rng: Rng, at: int) -> None:
    """Make one random move around a position. It may leave a job's coats out of turn, or change nothing."""
    order, size = candidate.order, len(candidate.order) - 2
    way, kind = 2 * below(rng, 2) - 1, uniform(rng)
    first = last = at
    other = at + way * (1 + below(rng, 1 + below(rng, _SHORT_WAY)))
    swapping = False
    if kind < _LOCAL_INSERT:
        last = min(size, at + below(rng, 1 + below(rng, _FEW_COATS)))
        other += (last - at) * (way > 0)
    elif kind < _LOCAL_SWAP:
        swapping = True
    elif kind < _INSERT_IN_RUN:
        other = at + way * (1 + below(rng, abs(_run_edge(coats, order, at, way) - at)))
        swapping = kind < _SWAP_IN_RUN
    else:
        edge = _run_edge(coats, order, at, way)
        if kind > _PAIR_TO_RUN:
            rear = _run_edge(coats, order, at, -way) if kind > _TAIL_TO_RUN else at
            rear = edge - way * min(abs(edge - rear), _LONGEST_BLOCK - 1)
            first, last = min(rear, edge), max(rear, edge)
        elif kind > _COAT_TO_RUN:
            last = min(at + 1, _run_edge(coats, order, at, 1))
        swapping = kind < _SWAP_TO_RUN
        home = _next_of_color(coats, order, edge, way, coats[order[at]].color)
        if home:
            depth = below(rng, abs(_run_edge(coats, order, home, way) - home) + 2)
            other = home + way * (below(rng, depth + 1) - (not swapping))
        else:
            other = edge + way * (1 + below(rng, _FARTHEST >> below(rng, _HALVINGS)))
    other = min(max(other, 1), size)

    count = last - first + 1
    for index in range(count):
        candidate.carried[index] = order[first + index]
    if swapping:
        candidate.carried[1], count = order[other], 2
        _put(candidate, at, candidate.carried[1])
        _put(candidate, other, candidate.carried[0])
        _touch(candidate, min(at, other), max(at, other))
    else:
        shift(candidate, first, count, other + (way > 0))
    for index in range(count):
        coat = candidate.carried[index]
        forward = candidate.place[coats[coat].following] < candidate.place[coat]
        if forward or candidate.place[coats[coat].previous] > candidate.place[coat]:
            _take_along(coats, candidate, rng, coat, 2 * forward - 1)
