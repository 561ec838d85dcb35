"""Delta evaluation: prices a move by timing again only the stretch of the order that it disturbs.

A move has rewritten some positions of the candidate order. Timing starts at the first of them, and stops once the coats
end when they did before and no coat that moved is still drying, or once the move is too dear to be taken. Orders are
indexed by position, and ends by the number of a coat.
"""

from typing import NamedTuple

from plantsched.app.search.kernels import IntArray, inline
from plantsched.app.shops.paint.search.moves import Candidate
from plantsched.app.shops.paint.timing.arrays import Line
from plantsched.app.shops.paint.timing.decoder import cost_of, end_of, is_change, overrun_of


class ChainState(NamedTuple):
    """The current order and the candidate that a move makes of it, each with its coats' ends."""

    order: IntArray
    ends: IntArray
    candidate: Candidate
    candidate_ends: IntArray


@inline
def added_changes(line: Line, state: ChainState, first: int, last: int) -> tuple[int, bool]:
    """The colour changes that the candidate adds, and whether every job's coats are still in turn."""
    coats, candidate, added, in_turn = line.coats, state.candidate, 0, True
    for position in range(first, last + 2):
        coat = coats[candidate.order[position]]
        in_turn &= candidate.place[coat.previous] < position
        added += is_change(coats[candidate.order[position - 1]].color, coat.color)
        added -= is_change(coats[state.order[position - 1]].color, coats[state.order[position]].color)
    return added, in_turn


@inline
def retime(line: Line, state: ChainState, overrun_price: float, allowed: float) -> tuple[float, int, int]:
    """The cost and overrun that the candidate adds, and the last position timed. It may give up beyond `allowed`."""
    coats, order, ends = line.coats, state.candidate.order, state.candidate_ends
    position, last = state.candidate.touched[0], state.candidate.touched[1]
    color, end = coats[order[position - 1]].color, ends[order[position - 1]]
    cost, overrun, wet_until = 0.0, 0, 0
    while True:
        number = order[position]
        coat, was = coats[number], state.ends[number]
        end = end_of(line, coat, is_change(color, coat.color), end, ends[coat.previous] + coat.lag)
        color = coat.color
        ends[number] = end
        cost += cost_of(coat, end) - cost_of(coat, was)
        overrun += overrun_of(coat, end) - overrun_of(coat, was)
        if end != was:
            wet_until = max(wet_until, max(end, was) + coats[coat.following].lag)
        if position > last:
            settled = end == was and end >= wet_until
            hopeless = end > was and cost + overrun_price * overrun > allowed
            if settled or hopeless or position == len(order) - 1:
                return cost, overrun, position
        position += 1


@inline
def commit_or_undo(state: ChainState, timed: int, accepted: bool) -> None:
    """Make the current order and the candidate equal again, up to the position `timed`."""
    candidate = state.candidate
    if accepted:
        for position in range(candidate.touched[0], timed + 1):
            state.order[position] = coat = candidate.order[position]
            state.ends[coat] = state.candidate_ends[coat]
    else:
        for position in range(candidate.touched[0], timed + 1):
            candidate.order[position] = coat = state.order[position]
            candidate.place[coat] = position
            state.candidate_ends[coat] = state.ends[coat]
