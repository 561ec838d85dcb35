"""The compiled loop: draw a move, decode what it changes, and keep it or take it back by the Metropolis rule.

Moves start at a cursor that sweeps along the list, so that little of the board has to be built up again between two.
Decoding stops where the plan has become the held one again, or far dearer than it.

Now and then the list is sorted by start. Where a plan read backward is a plan too, time is also turned round, which
closes gaps and never lengthens it: the justification of Valls, Ballestín and Quintanilla (2005).
"""

import math
from typing import NamedTuple

from plantsched.app.search.kernels import FloatArray, IntArray, as_int, inline, kernel, spliced
from plantsched.app.search.records import NONE, Table
from plantsched.app.search.rng import Rng, below, tolerance
from plantsched.app.solvers.decoding.arrays import EARLIER, LATER, ShopArrays
from plantsched.app.solvers.serial.arrays import Board, Choice, Supplies, Totals
from plantsched.app.solvers.serial.changeovers import change_to
from plantsched.app.solvers.serial.decoder import place, take_off
from plantsched.app.solvers.serial.moves import Lists, Walk, propose, settle


class Kept(NamedTuple):
    """The best list of a chain."""

    order: IntArray
    choices: Table[Choice]


@inline
def _value(totals: Totals, walk: Walk, makespan_price: float, least_makespan: int) -> float:
    steering = walk.slowness_price * totals.slowness + walk.hard_price * totals.broken
    return totals.cost + makespan_price * max(totals.makespan, least_makespan) + steering


@spliced
def _decode(shop: ShopArrays, supplies: Supplies, board: Board, lists: Lists, since: int, limit: float) -> bool:
    """Decode the list from a position on, until it shows whether its cost is within a limit of the held one's."""
    walk, count, price = lists.walk[0], len(lists.order), shop.plant[0].makespan_price
    take_off(shop, supplies, board, walk.depth, since)
    walk.depth, makespan, is_kept = min(walk.depth, since), lists.held_totals[count].makespan, True
    while walk.depth < count:
        place(shop, supplies, board, lists.choices, lists.order[walk.depth], walk.side)
        walk.depth += 1
        if walk.depth > walk.last and limit < math.inf:
            new, old, floor = board.totals[walk.depth], lists.held_totals[walk.depth], makespan * (walk.depth < count)
            if new.signature == old.signature:
                break
            change = _value(new, walk, price, floor) - _value(old, walk, price, floor)
            if change > limit + walk.doubt * (walk.depth < count):
                is_kept = False
                break
    return is_kept


@inline
def _conclude(board: Board, lists: Lists, is_kept: bool) -> None:
    walk = lists.walk[0]
    for position in range(walk.first, walk.depth if is_kept else 0):
        task = lists.order[position]
        run, held = board.runs[task], lists.held[task]
        held.way, held.start, held.end = run.way, run.start, run.end
        lists.held_totals[position + 1] = board.totals[position + 1]
        if walk.keeps_ways and position <= walk.last:
            lists.choices[task].way = run.way
    for position in range(walk.first, walk.last + 1):
        if is_kept:
            task = lists.held_order[position] = lists.order[position]
            lists.held_choices[task] = lists.choices[task]
        else:
            task = lists.order[position] = lists.held_order[position]
            lists.choices[task], lists.keys[task] = lists.held_choices[task], 2 * position


@inline
def _sort_by_time(lists: Lists) -> None:
    """Give each task its start as its key, or turn the list round and give it its end."""
    walk, count = lists.walk[0], len(lists.order)
    walk.first, walk.last, walk.since_sort = 0, count - 1, 0
    for position in range(count):
        task = lists.order[position] = lists.held_order[count - 1 - position if walk.is_reversible else position]
        lists.keys[task] = -lists.held[task].end if walk.is_reversible else lists.held[task].start
    if walk.is_reversible:
        walk.side = EARLIER + LATER - walk.side


@kernel
def anneal(
    shop: ShopArrays,
    supplies: Supplies,
    board: Board,
    lists: Lists,
    kept: Kept,
    rng: Rng,
    wheel: IntArray,
    moves: int,
    hot: float,
    cold: float,
) -> bool:
    """Decode the list if it is new, and try so many moves. Returns whether it has a new best one.

    Each move is drawn from the `wheel`, in which it stands as often as it should be tried.
    """
    walk, count, price = lists.walk[0], len(lists.order), shop.plant[0].makespan_price
    temperature, cooling, has_news = hot, (cold / hot) ** (1 / max(1, moves)), False
    first, walk.is_new, is_due = 0 if walk.is_new else 1, False, False  # a sort is due, to turn time forward
    for made in range(first, moves + 1):
        limit, pulls, walk.first, walk.last = math.inf, False, 0, count - 1
        if made and (is_due or 0 < walk.moves_to_a_sort <= walk.since_sort):
            _sort_by_time(lists)
            limit = math.inf if walk.is_reversible else tolerance(rng, temperature)
        elif made:
            walk.cursor, walk.since_sort = (walk.cursor + walk.stride) % count, walk.since_sort + 1
            walk.first, walk.last, limit = count, NONE, tolerance(rng, temperature)
            pulls = propose(shop, supplies, lists, rng, wheel[below(rng, len(wheel))], lists.order[int(walk.cursor)])
        settle(shop, lists, pulls)
        is_kept = _decode(shop, supplies, board, lists, min(walk.in_step, walk.first), limit)
        _conclude(board, lists, is_kept)
        walk.in_step = walk.depth if is_kept else walk.first
        totals = lists.held_totals[count]
        cost = totals.cost + price * totals.makespan
        is_cheaper = cost < walk.best_cost - 1e-12 * abs(cost)
        is_best = totals.broken < walk.best_broken or (totals.broken == walk.best_broken and is_cheaper)
        is_due = is_best and walk.side == LATER
        if is_best and not is_due:
            walk.best_broken, walk.best_cost, has_news = totals.broken, cost, True
            for position in range(count):
                task = kept.order[position] = lists.order[position]
                kept.choices[task] = lists.choices[task]
        temperature *= cooling
    return has_news


@kernel
def changeovers_of(shop: ShopArrays, board: Board, leaders: IntArray, seconds: IntArray, prices: FloatArray) -> None:
    """For these runs on the board, fill in the change from the run that has come to be before each."""
    for task in leaders:
        machine = as_int(board.placed.places[task].machine)
        seconds[task], _, prices[task] = change_to(shop, board.placed, machine, board.runs[task].previous, task)
