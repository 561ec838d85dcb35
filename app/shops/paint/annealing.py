"""Simulated annealing on an order of coats, which re-times only what a move disturbs."""

import math
from typing import Any, NamedTuple

import numpy as np

from plantsched.app.search.kernels import FloatArray, IntArray, copy_into, inline, kernel
from plantsched.app.search.rng import Rng, below, tolerance
from plantsched.app.search.run import Run
from plantsched.app.shops.paint.decoder import Line, cost_of, differ, end_of, overrun_of, time_order
from plantsched.app.shops.paint.moves import Draft, new_draft, propose

_COATS_TIMED_IN_A_CALL = 20_000_000  # at worst, which is about a tenth of a second


class Aim(NamedTuple):
    """A walk lowers the line's cost, plus `change_price` for each change above `free_changes`, plus overrun."""

    free_changes: int
    change_price: float
    overrun_price: float
    first: int  # moves begin at positions from `first` to `last`
    last: int


class Finds(NamedTuple):
    """The best orders without overrun that a walk passes, by their changes from `fewest` on. The end rows are open."""

    fewest: int
    to_beat: FloatArray
    orders: IntArray  # a row that is still empty ends in 0


class _Walk(NamedTuple):
    order: IntArray
    ends: IntArray
    draft: Draft
    draft_ends: IntArray


@inline
def _added_changes(line: Line, walk: _Walk, first: int, last: int) -> tuple[int, bool]:
    """And whether every job's coats are still in turn."""
    coats, draft, added, in_turn = line.coats, walk.draft, 0, True
    for position in range(first, last + 2):
        coat = coats[draft.order[position]]
        in_turn &= draft.place[coat.previous] < position
        added += differ(coats[draft.order[position - 1]].color, coat.color)
        added -= differ(coats[walk.order[position - 1]].color, coats[walk.order[position]].color)
    return added, in_turn


@inline
def _retime(line: Line, walk: _Walk, overrun_price: float, allowed: float) -> tuple[float, int, int]:
    """The draft's added cost and overrun, and the last position timed. It stops once the rest is known."""
    coats, order, ends = line.coats, walk.draft.order, walk.draft_ends
    position, last = walk.draft.touched[0], walk.draft.touched[1]
    color, end = coats[order[position - 1]].color, ends[order[position - 1]]
    cost, overrun, wet_until = 0.0, 0, 0
    while True:
        number = order[position]
        coat, was = coats[number], walk.ends[number]
        end = end_of(line, coat, differ(color, coat.color), end, ends[coat.previous] + coat.lag)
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
def _settle(walk: _Walk, timed: int, accepted: bool) -> None:
    draft = walk.draft
    if accepted:
        for position in range(draft.touched[0], timed + 1):
            walk.order[position] = coat = draft.order[position]
            walk.ends[coat] = walk.draft_ends[coat]
    else:
        for position in range(draft.touched[0], timed + 1):
            draft.order[position] = coat = walk.order[position]
            draft.place[coat] = position
            walk.draft_ends[coat] = walk.ends[coat]


@kernel
def _walk(line: Line, walk: _Walk, aim: Aim, finds: Finds, rng: Rng, moves: int, heat: float, cooling: float) -> None:
    draft, size = walk.draft, len(walk.order)
    overrun, cost, changes = time_order(line, walk.order, walk.ends)
    copy_into(walk.draft_ends, walk.ends, size)
    for _ in range(moves):
        heat *= cooling
        draft.touched[0], draft.touched[1] = size, 0
        propose(line.coats, draft, rng, aim.first + below(rng, aim.last - aim.first + 1))
        timed = draft.touched[1]
        added, accepted = _added_changes(line, walk, draft.touched[0], timed)
        if accepted:
            paid = max(changes + added, aim.free_changes) - max(changes, aim.free_changes)
            allowed = tolerance(rng, heat) - aim.change_price * paid
            more_cost, more_overrun, timed = _retime(line, walk, aim.overrun_price, allowed)
            accepted = more_cost + aim.overrun_price * more_overrun <= allowed
            if accepted:
                overrun, cost, changes = overrun + more_overrun, cost + more_cost, changes + added
        _settle(walk, timed, accepted)
        row = min(max(changes - finds.fewest, 0), len(finds.to_beat) - 1)
        if accepted and overrun == 0 and cost < finds.to_beat[row]:
            finds.to_beat[row] = cost * (1 - 1e-13)
            copy_into(finds.orders[row], walk.order, size)


class Cooling(NamedTuple):
    moves: int
    hot: float
    cold: float


def anneal(
    run: Run[Any], line: Line, order: IntArray, aim: Aim, cooling: Cooling, rng: Rng, fewest: int, to_beat: FloatArray
) -> list[IntArray]:
    """The orders that beat `to_beat`, which begins at `fewest` changes, and last the order that the walk ends on."""
    walk = _Walk(order.copy(), np.empty_like(order), new_draft(order), np.empty_like(order))
    finds = Finds(fewest, to_beat.copy(), np.zeros((len(to_beat), len(order)), dtype=np.int64))
    factor = math.exp(math.log(cooling.cold / cooling.hot) / cooling.moves)
    done = 0
    while done < cooling.moves and not run.stopped:
        moves = min(cooling.moves - done, _COATS_TIMED_IN_A_CALL // max(len(order), 200), run.evaluations_left)
        _walk(line, walk, aim, finds, rng, moves, cooling.hot * factor**done, factor)
        run.count(moves)
        done += moves
    return [*finds.orders[finds.orders[:, -1] > 0], walk.order]
