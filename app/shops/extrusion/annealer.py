"""The compiled loop of `auto`: simulated annealing on a floor, at one temperature for each call."""

from typing import NamedTuple

import numpy as np

from app.search.kernels import IntArray, copy_into, inline, kernel, step
from app.search.rng import Rng, below, tolerance
from app.shops.extrusion.arrays import NONE, Plant, Records, record
from app.shops.extrusion.floor import RANKS, SETTLED, SLOTS, Floor, Solution, Weights, job_of, last_end
from app.shops.extrusion.moves import Move, propose
from app.shops.extrusion.pricing import Ripples, apply, keep, retime, set_prices, undo
from app.shops.extrusion.timing import time_and_book

TALLY = record(
    cost=np.float64,
    ties=np.float64,
    best_cost=np.float64,  # with the makespan, if that is the objective
    best_ties=np.float64,
    accepted=np.int64,
    uphill=np.int64,  # accepted moves that cost more
    retimed=np.int64,
    unsaved=np.bool_,  # the floor holds the best plan, and `best` an older one
)


class Chain(NamedTuple):
    """One thread's annealing."""

    floor: Floor
    ripples: Ripples
    move: Move
    best: Solution
    tally: Records  # one record
    rng: Rng
    keys: IntArray
    spare_order: IntArray


@step
def _time_from(plant: Plant, floor: Floor, weights: Weights, first: int, chain_tally: Records) -> None:
    """Time every job from a position on, noting the crews before each, and add the costs up afresh."""
    for window in range(len(floor.crews)):
        floor.crews[window] = floor.crews_before[first, window] if first else plant.crews[window]
    tally = chain_tally[0]
    tally.cost = tally.ties = 0.0
    for position in range(plant.job_count):
        job = floor.order[position]
        if position >= first:
            for window in range(len(floor.crews)):
                floor.crews_before[position, window] = floor.crews[window]
            time_and_book(plant, floor, job, weights, True)
        tally.cost, tally.ties = tally.cost + floor.timing[job].cost, tally.ties + floor.timing[job].ties


@step
def _sort_by_start(plant: Plant, floor: Floor, keys: IntArray) -> bool:
    """Bring the order in line with the clock, so that near in one is near in the other. No queue changes."""
    changed = False
    for position in range(plant.job_count):
        job = floor.order[position]
        keys[job] = floor.timing[job].start
        if floor.timing[job].missed or keys[job] < keys[floor.order[max(position - 1, 0)]]:
            for link in range(job * SLOTS, (job + 1) * SLOTS):
                before = job_of(floor.links[link].before)
                if floor.links[link].resource != NONE and before < plant.job_count:
                    keys[job] = max(keys[job], keys[before])
        place = position
        while place > 0 and keys[floor.order[place - 1]] > keys[job]:
            floor.order[place], place, changed = floor.order[place - 1], place - 1, True
        floor.order[place] = job
    return changed


@step
def _refresh(plant: Plant, chain: Chain, weights: Weights, most: float) -> None:
    """Sort the plan and set its prices. Sorting changes who gets a crew first, so it is undone if that costs."""
    floor, tally = chain.floor, chain.tally[0]
    if len(floor.crews):
        _save_if_best(plant, chain)
        copy_into(chain.spare_order, floor.order, plant.job_count)
    if _sort_by_start(plant, floor, chain.keys) and len(floor.crews):
        cost, ties = tally.cost, tally.ties
        _time_from(plant, floor, weights, 0, chain.tally)
        if weights.strictness * (tally.cost - cost) + tally.ties - ties > most:
            copy_into(floor.order, chain.spare_order, plant.job_count)
            _time_from(plant, floor, weights, 0, chain.tally)
    for position in range(plant.job_count):
        floor.rank[floor.order[position]] = RANKS * position + SETTLED
    set_prices(plant, floor, chain.ripples, weights)


@step
def _save_if_best(plant: Plant, chain: Chain) -> None:
    if chain.tally[0].unsaved:
        copy_into(chain.best.order, chain.floor.order, plant.job_count)
        copy_into(chain.best.choices, chain.floor.choices, plant.job_count)
        chain.tally[0].unsaved = False


@inline
def _is_best(plant: Plant, chain: Chain, weights: Weights, cost: float, ties: float) -> bool:
    tally = chain.tally[0]
    cost += last_end(plant, chain.floor) if weights.by_makespan else 0
    noise = 1e-6 + 1e-12 * cost
    if cost < tally.best_cost - noise or (cost <= tally.best_cost + noise and ties < tally.best_ties - 1e-9):
        tally.best_cost, tally.best_ties = cost, ties
        return True
    return False


@kernel
def anneal(plant: Plant, chain: Chain, weights: Weights, temperature: float, moves: int, movable: IntArray) -> None:
    """Go on from the plan laid out on the chain's floor. A plan better than the tally's best is left in `best`."""
    floor, ripples, move, rng, tally = chain.floor, chain.ripples, chain.move, chain.rng, chain.tally[0]
    _time_from(plant, floor, weights, 0, chain.tally)
    tally.unsaved = _is_best(plant, chain, weights, tally.cost, tally.ties)
    stale = plant.job_count
    for _ in range(moves):
        if stale >= plant.job_count:  # accepted moves have re-timed as many jobs as a refresh does
            _refresh(plant, chain, weights, temperature)
            stale = 0
        count = propose(plant, floor, move, rng, movable[below(rng, len(movable))])
        apply(plant, floor, ripples, move, count, rng)
        accepted = retime(plant, floor, ripples, move, count, weights, tolerance(rng, temperature))
        trial = ripples.trial[0]
        tally.retimed += trial.retimed
        if not accepted:
            undo(floor, ripples, move, count)
            continue
        tally.cost, tally.ties = tally.cost + trial.cost, tally.ties + trial.ties
        tally.accepted += 1
        tally.uphill += weights.strictness * trial.cost + trial.ties > 0.01 * temperature
        if _is_best(plant, chain, weights, tally.cost, tally.ties):
            tally.unsaved = True
        elif tally.unsaved:  # the order is still the old one, and the old choices are in the move
            _save_if_best(plant, chain)
            for index in range(count):
                chain.best.choices[move.edits[index].job] = move.old_choices[index]
        keep(plant, floor, ripples, move, count)
        if len(floor.crews):
            _time_from(plant, floor, weights, int(trial.first), chain.tally)
        stale += trial.retimed
    _save_if_best(plant, chain)
