"""Changes to an order of coats. Most keep a colour together, since a lone coat costs two changes."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from plantsched.app.search.kernels import IntArray, inline, step
from plantsched.app.search.rng import Rng, below, uniform

_LONGEST_BLOCK = 24
_FARTHEST = 600  # positions searched for a colour


class Draft(NamedTuple):
    """An order that is being changed."""

    order: IntArray
    place: IntArray  # of each coat in it
    touched: IntArray  # the first and last positions that may have changed
    carried: IntArray  # the coats that a move took up
    spare: IntArray


def new_draft(order: IntArray) -> Draft:
    touched, carried, spare = np.zeros((3, _LONGEST_BLOCK), dtype=np.int64)
    return Draft(order.copy(), np.argsort(order), touched, carried, spare)


@inline
def _put(draft: Draft, position: int, coat: int) -> None:
    draft.order[position] = coat
    draft.place[coat] = position


@inline
def _touch(draft: Draft, first: int, last: int) -> None:
    draft.touched[0] = min(draft.touched[0], first)
    draft.touched[1] = max(draft.touched[1], last)


@inline
def shift(draft: Draft, first: int, count: int, gap: int) -> None:
    """Move a block of coats in front of the one that is at position `gap`."""
    for index in range(count):
        draft.spare[index] = draft.order[first + index]
    lands = gap if gap <= first else max(first, gap - count)
    for position in range(first, lands):
        _put(draft, position, draft.order[position + count])
    for position in range(first - 1, lands - 1, -1):
        _put(draft, position + count, draft.order[position])
    for index in range(count):
        _put(draft, lands + index, draft.spare[index])
    _touch(draft, min(first, lands), max(first, lands) + count - 1)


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
def _take_along(coats: NDArray[Any], draft: Draft, rng: Rng, coat: int, way: int) -> None:
    """A coat that went `way` pushes those of its job that it passed ahead of it, into runs of their own colours."""
    while True:
        passed = coats[coat].following if way > 0 else coats[coat].previous
        here = draft.place[coat]
        if (draft.place[passed] - here) * way > 0:
            return
        home = _next_of_color(coats, draft.order, here, way, coats[passed].color)
        if home and uniform(rng) < 0.9:
            depth = below(rng, abs(_run_edge(coats, draft.order, home, way) - home) + 2)
            here = home + way * (below(rng, depth + 1) - 1)
        shift(draft, draft.place[passed], 1, here + (way > 0))
        coat = passed


@inline
def propose(coats: NDArray[Any], draft: Draft, rng: Rng, at: int) -> None:
    """Make one random move around a position. It may leave a job's coats out of turn, or change nothing."""
    order, size = draft.order, len(draft.order) - 2
    way, kind = 2 * below(rng, 2) - 1, uniform(rng)
    first = last = at
    other = at + way * (1 + below(rng, 1 + below(rng, 12)))
    swapping = False
    if kind < 0.25:  # a few coats go a short way
        last = min(size, at + below(rng, 1 + below(rng, 4)))
        other += (last - at) * (way > 0)
    elif kind < 0.35:
        swapping = True
    elif kind < 0.5:  # within its run
        other = at + way * (1 + below(rng, abs(_run_edge(coats, order, at, way) - at)))
        swapping = kind < 0.4
    else:  # to the next run of its colour
        edge = _run_edge(coats, order, at, way)
        if kind > 0.85:  # with the rest of its run, or all of it
            rear = _run_edge(coats, order, at, -way) if kind > 0.95 else at
            rear = edge - way * min(abs(edge - rear), _LONGEST_BLOCK - 1)
            first, last = min(rear, edge), max(rear, edge)
        elif kind > 0.78:
            last = min(at + 1, _run_edge(coats, order, at, 1))
        swapping = kind < 0.58
        home = _next_of_color(coats, order, edge, way, coats[order[at]].color)
        if home:
            depth = below(rng, abs(_run_edge(coats, order, home, way) - home) + 2)
            other = home + way * (below(rng, depth + 1) - (not swapping))
        else:
            other = edge + way * (1 + below(rng, _FARTHEST >> below(rng, 8)))
    other = min(max(other, 1), size)

    count = last - first + 1
    for index in range(count):
        draft.carried[index] = order[first + index]
    if swapping:
        draft.carried[1], count = order[other], 2
        _put(draft, at, draft.carried[1])
        _put(draft, other, draft.carried[0])
        _touch(draft, min(at, other), max(at, other))
    else:
        shift(draft, first, count, other + (way > 0))
    for index in range(count):
        coat = draft.carried[index]
        forward = draft.place[coats[coat].following] < draft.place[coat]
        if forward or draft.place[coats[coat].previous] > draft.place[coat]:
            _take_along(coats, draft, rng, coat, 2 * forward - 1)
