"""Simulated annealing on whole plans, for tardiness, cost, missed dates and the tie-breakers.

A move reorders loads, or trades castings between two loads of a family. It is made on a copy of the list of loads and
priced first. Packing costs far more, so it is tried only for a move that the Metropolis rule accepts.
"""

from typing import NamedTuple

import numpy as np

from plantsched.app.search.annealing import Heat
from plantsched.app.search.incumbent import Found
from plantsched.app.search.kernels import FloatArray, IntArray, inline, kernel
from plantsched.app.search.records import NONE
from plantsched.app.search.rng import Rng, below, tolerance, uniform
from plantsched.app.solvers.batching.calendars import LoadCalendars
from plantsched.app.solvers.chambers.search.moves import (
    draw_order,
    gather_loads,
    load_of_family,
    may_hold,
    packs,
    place_near,
    reorder_loads,
    split_load,
    trade_sizes,
)
from plantsched.app.solvers.chambers.timing.arrays import FurnaceArrays, Packing, Plan, Row, Table, new_packing
from plantsched.app.solvers.chambers.timing.decoder import (
    Price,
    Pricing,
    adopt_packing,
    copy_rows,
    drop_empty_loads,
    link,
    move_load,
    new_pricing,
    open_load,
    price_loads,
    sort_by_start,
)
from plantsched.app.solvers.chambers.timing.ranking import BestPlan, PricedPlan

# A draw from 0 to 1 picks the move. Between these limits, a few castings go to another load of their family.
_REORDER_BELOW = 0.2  # whole loads move
_NEW_LOAD_BELOW = 0.28  # castings open a new load
_ALL_GO_ABOVE = 0.95  # all of a load's castings go
_MOST_GIVEN = 3  # castings, unless all go; one is by far the likeliest, as each more makes a packing less likely
_TAKEN_RANGE = 2.3  # the castings that come back are a draw below this, rounded down: none, one or seldom two
_BY_ORDER = 0.3  # the chance that a move takes the castings or loads of one job together, if it has several
# The weight of each casting's share in its job's cost. Only the last casting sets that cost, so without it no move of
# another would seem to pay; with more, the search would serve the mean casting instead of the last.
_GUIDE = 0.1


class Weights(NamedTuple):
    """What a chain minimises: the cost of a unit of each part of a `Price`."""

    makespan: float
    tardiness: float
    moved: float
    busy: float
    money: float  # of `fees` and `spent`
    missed: float
    fullness: float  # of the reward for full loads
    by_makespan: bool
    by_cost: bool
    late_second: float  # the prices of a unit of `tardiness` and of `moved`, to rank plans by
    moved_job: float
    guards_objective: bool  # no move may worsen it
    frozen_until: int  # the makespan is never less


class MoveScratch(NamedTuple):
    """The arrays in which a move is tried before it is kept."""

    loads: Table
    pricing: Pricing
    chained_to: IntArray  # by casting: its `next` before the move
    worth: FloatArray  # all 1, so that the packer leaves nothing out


@inline
def _rank(weights: Weights, price: Price) -> tuple[float, float, float, float, float, float]:
    makespan = float(max(price.makespan, weights.frozen_until))
    first = makespan if weights.by_makespan else price.tardiness
    if weights.by_cost:  # in whole millionths, since the order of a sum must not decide a tie
        cost = weights.late_second * price.tardiness + weights.moved_job * price.moved + price.fees + price.spent
        first = np.rint(1e6 * cost)
    return float(price.missed), first, float(price.moved), price.tardiness, makespan, float(price.busy)


@inline
def _energy(weights: Weights, price: Price) -> float:
    times = weights.makespan * max(price.makespan, weights.frozen_until) + weights.busy * price.busy
    # A share of the objective must not stand in the way of the tie-breakers.
    guide = 0.0 if weights.guards_objective and not weights.by_makespan else _GUIDE
    tardiness = price.tardiness + guide * price.tardiness_in_shares
    moved = price.moved + _GUIDE * price.moved_in_shares
    money = weights.money * (price.fees + guide * price.fees_in_shares + price.spent)
    return times + weights.tardiness * tardiness + weights.moved * moved + money + weights.missed * price.missed


@inline
def _fullness(load: Row) -> float:
    """A reward that grows with the square of the fill, and so drains light loads until they can go."""
    return float(0.5 * load.seconds * min(1.0, load.size) ** 2)


@kernel
def _anneal(
    arrays: FurnaceArrays,
    calendars: LoadCalendars,
    weights: Weights,
    plan: Plan,
    best: Plan,
    scratch: MoveScratch,
    packing: Packing,
    other_packing: Packing,
    temperature: float,
    tries: int,
    rng: Rng,
) -> bool:
    """Try so many moves on `plan` at one temperature. Returns whether `best` has improved."""
    castings, spots, loads, improved = arrays.castings, plan.spots, scratch.loads, False
    record = _rank(weights, price_loads(arrays, calendars, best.spots, best.loads, best.load_count[0], scratch.pricing))
    price = price_loads(arrays, calendars, spots, plan.loads, plan.load_count[0], scratch.pricing)
    sort_by_start(plan.loads, plan.load_count[0])
    for _ in range(tries):
        count, choice = plan.load_count[0], uniform(rng)
        one, given, taken = below(rng, count), 0, 0
        copy_rows(loads, plan.loads, count)
        order = other_order = NONE
        if len(scratch.pricing.orders) and uniform(rng) < _BY_ORDER:
            order = draw_order(castings, spots, loads[one], rng)
        if choice < _REORDER_BELOW and order != NONE:
            gather_loads(castings, spots, loads, count, order, place_near(one, count + 1, rng))
            order = other = NONE
        elif choice < _REORDER_BELOW:
            if loads[one].pinned_start != NONE:
                continue
            one, other = reorder_loads(arrays, loads, count, one, rng)
        else:
            given = loads[one].count
            if choice <= _ALL_GO_ABOVE:
                given = min(given, 1 + int(_MOST_GIVEN * uniform(rng) ** 3))
            other = load_of_family(loads, count, one, rng) if choice > _NEW_LOAD_BELOW else NONE
            if other == NONE:
                other = place_near(one, count + 1, rng)
                open_load(loads[count], castings[loads[one].first], below(rng, len(arrays.furnaces)))
                move_load(loads, count, other)
                one, count = one + (other <= one), count + 1
            taken = min(loads[other].count, int(_TAKEN_RANGE * uniform(rng)))
            if order != NONE:
                other_order = draw_order(castings, spots, loads[other], rng)
                given, taken = trade_sizes(castings, spots, loads[one], order, loads[other], other_order, rng)
        if other == NONE:
            other = len(loads) - 1
            open_load(loads[other], castings[0], loads[one].furnace)

        load, partner = loads[one], loads[other]
        kept = split_load(castings, spots, load, packing, scratch.chained_to, order, given, rng)
        other_kept = split_load(castings, spots, partner, other_packing, scratch.chained_to, other_order, taken, rng)
        for index in range(max(given, taken)):
            own, theirs = packing.castings[kept + index], other_packing.castings[other_kept + index]
            packing.castings[kept + index], other_packing.castings[other_kept + index] = theirs, own
        members, other_members = packing.castings[: kept + taken], other_packing.castings[: other_kept + given]
        if not may_hold(arrays, partner, other_members, other_kept) or not may_hold(arrays, load, members, kept):
            continue

        reward = -_fullness(load) - _fullness(partner)
        link(castings, spots, load, members, len(members))
        link(castings, spots, partner, other_members, len(other_members))
        reward += _fullness(load) + _fullness(partner)
        offer = price_loads(arrays, calendars, spots, loads, count, scratch.pricing)
        rank = _rank(weights, offer)
        if (
            _energy(weights, offer) - weights.fullness * reward <= _energy(weights, price) + tolerance(rng, temperature)
            and not (offer.missed and not price.missed)
            and not (weights.guards_objective and rank[1] > record[1] * (1 + 1e-13))
            and packs(arrays, partner, other_packing, other_kept, scratch.worth, rng)
            and packs(arrays, load, packing, kept, scratch.worth, rng)
        ):
            adopt_packing(castings, spots, load, packing, load.count)
            adopt_packing(castings, spots, partner, other_packing, partner.count)
            price, plan.load_count[0] = offer, count
            copy_rows(plan.loads, loads, count)
            drop_empty_loads(plan)
            if rank < record:
                record, improved, best.load_count[0] = rank, True, plan.load_count[0]
                copy_rows(best.loads, plan.loads, plan.load_count[0])
                copy_rows(best.spots, spots, len(spots))
        else:
            for number in members:
                spots[number].next = scratch.chained_to[number]
            for number in other_members:
                spots[number].next = scratch.chained_to[number]
    return improved


class LoadChain:
    """One thread's chain for the shared annealing driver."""

    def __init__(self, incumbent: BestPlan, rng: Rng) -> None:
        self._incumbent, self._rng, arrays = incumbent, rng, incumbent.arrays
        self._packings = new_packing(arrays), new_packing(arrays)
        pricing, by_casting = new_pricing(incumbent.model), np.zeros(len(arrays.castings), np.int64)
        loads = incumbent.best.plan.plan.loads.copy()
        self._scratch = MoveScratch(loads, pricing, by_casting, np.ones(len(arrays.castings)))

    def begin(self, plan: PricedPlan, goal: Weights) -> None:
        self._weights, self._plan, self._best = goal, plan.plan.copy(), plan.plan.copy()

    def advance(self, moves: int, heat: Heat) -> bool:
        incumbent, (packing, other_packing) = self._incumbent, self._packings
        state = incumbent.arrays, incumbent.calendars, self._weights, self._plan, self._best, self._scratch
        return _anneal(*state, packing, other_packing, heat[0], moves, self._rng)

    def best(self) -> Found[PricedPlan]:
        return self._incumbent.timed(self._best.copy())
