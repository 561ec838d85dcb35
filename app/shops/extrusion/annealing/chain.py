"""The compiled loop of `auto`: simulated annealing on a floor."""

from typing import NamedTuple

import numpy as np

from plantsched.app.search.kernels import IntArray, copy_into, inline, kernel, step
from plantsched.app.search.rng import Rng, below, new_rng, tolerance
from plantsched.app.shops.extrusion.annealing.menu import draws_for, new_menu
from plantsched.app.shops.extrusion.annealing.moves import Move, new_move, propose
from plantsched.app.shops.extrusion.annealing.pricing import (
    Ripples,
    apply,
    keep,
    new_ripples,
    retime,
    set_prices,
    undo,
    untime,
)
from plantsched.app.shops.extrusion.arrays import NONE, Plant, Records, record
from plantsched.app.shops.extrusion.floor import (
    RANKS,
    SETTLED,
    SLOTS,
    Floor,
    Solution,
    Weights,
    job_of,
    last_end,
    new_floor,
    new_solution,
)
from plantsched.app.shops.extrusion.timing import time_and_book

TALLY = record(
    cost=np.float64,
    ties=np.float64,
    best_cost=np.float64,  # with the makespan, if that is the objective
    best_ties=np.float64,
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
    menu: Records
    draws: IntArray
    keys: IntArray
    spare_order: IntArray


def new_chain(plant: Plant, seed: int, stream: int) -> Chain:
    menu = new_menu(plant)
    return Chain(
        floor=new_floor(plant),
        ripples=new_ripples(plant),
        move=new_move(),
        best=new_solution(plant),
        tally=np.zeros(4, TALLY)[:1],  # padded, so that two threads' tallies share no cache line
        rng=new_rng(seed, stream),
        menu=menu,
        draws=draws_for(menu),
        keys=np.zeros(plant.job_count, np.int64),
        spare_order=np.zeros(plant.job_count, np.int64),
    )


@step
def _time_all(plant: Plant, chain: Chain, weights: Weights) -> None:
    """Time every job, noting the crews before each, and add the costs up afresh."""
    floor, tally = chain.floor, chain.tally[0]
    copy_into(floor.crews, plant.crews, len(plant.crews))
    tally.cost = tally.ties = 0.0
    for position in range(plant.job_count):
        job = floor.order[position]
        copy_into(floor.crews_before[position], floor.crews, len(floor.crews))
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
        _time_all(plant, chain, weights)
        if weights.strictness * (tally.cost - cost) + tally.ties - ties > most:
            copy_into(floor.order, chain.spare_order, plant.job_count)
            _time_all(plant, chain, weights)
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
def anneal(plant: Plant, chain: Chain, weights: Weights, heat: tuple[float, float], moves: int, movable: int) -> float:
    """Go on from the plan on the chain's floor, cooling from one temperature to another. Only the first jobs move.

    Leaves the best plan met in the chain's `best`, and returns the share of moves for the worse that were accepted.
    """
    floor, ripples, move, rng, tally = chain.floor, chain.ripples, chain.move, chain.rng, chain.tally[0]
    _time_all(plant, chain, weights)
    tally.best_cost = tally.best_ties = 1e300
    tally.unsaved = _is_best(plant, chain, weights, tally.cost, tally.ties)
    patience = plant.job_count * (8 if len(floor.crews) else 1)  # jobs re-timed by accepted moves, between refreshes
    stale, uphill, refused = patience, 0, 1
    temperature, cooling = heat[0], (heat[1] / heat[0]) ** (1 / moves)
    for _ in range(moves):
        temperature *= cooling
        if stale >= patience:
            _refresh(plant, chain, weights, temperature)
            stale = 0
        entry = chain.menu[chain.draws[below(rng, len(chain.draws))]]
        entry.tried += 1
        count = propose(plant, floor, move, rng, below(rng, movable), entry.kind, entry.reach)
        if count == 0:
            continue
        apply(plant, floor, ripples, move, count, rng)
        most, trial, accepted = tolerance(rng, temperature), ripples.trial[0], True
        # Crews tie every job to every later one. So first see, far more cheaply, if the move pays with crews to spare.
        for stage in range(2 if len(floor.crews) else 1):
            if stage:
                untime(floor, ripples)
            accepted = retime(plant, floor, ripples, move, weights, most, stage > 0)
            entry.work += 4 * count + trial.retimed
            if not accepted:
                break
        if not accepted:
            undo(floor, ripples, move, count)
            refused += 1
            continue
        tally.cost, tally.ties = tally.cost + trial.cost, tally.ties + trial.ties
        change = (weights.strictness * trial.cost + trial.ties) / temperature
        entry.gain += min(abs(change), 4.0)
        uphill += change > 0.01
        if _is_best(plant, chain, weights, tally.cost, tally.ties):
            tally.unsaved = True
        elif tally.unsaved:  # the order is still the old one, and the old choices are in the move
            _save_if_best(plant, chain)
            for index in range(count):
                chain.best.choices[move.edits[index].job] = move.old_choices[index]
        keep(plant, floor, ripples, move, count)
        stale += trial.retimed
    _save_if_best(plant, chain)
    return uphill / (uphill + refused)
