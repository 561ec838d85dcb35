"""The Markov chain of `auto`, under every rule: the Metropolis loop that the shared annealing driver calls in slices.

Each step draws a move, applies it to the timed plan, prices it by delta evaluation, and commits or undoes it. Now and
then the plan's order is sorted by start again and the jobs' marginal costs are renewed. The best plan is copied only
when the chain is about to leave it.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from plantsched.app.search.annealing import Heat, Slicing
from plantsched.app.search.incumbent import Found
from plantsched.app.search.kernels import IntArray, copy_into, inline, kernel, step, unsigned
from plantsched.app.search.records import NONE, Records, record
from plantsched.app.search.rng import Rng, below, tolerance
from plantsched.app.solvers.lines.search.delta import (
    DeltaEvaluation,
    apply,
    commit,
    new_delta,
    restore_times,
    retime,
    set_marginal_costs,
    undo,
)
from plantsched.app.solvers.lines.search.move_weights import draws_for, new_move_stats
from plantsched.app.solvers.lines.search.moves import Move, new_move, propose
from plantsched.app.solvers.lines.timing.arrays import PlantArrays
from plantsched.app.solvers.lines.timing.decoder import lay_out
from plantsched.app.solvers.lines.timing.encoding import Encoding
from plantsched.app.solvers.lines.timing.job_times import time_and_book
from plantsched.app.solvers.lines.timing.operations import PlanReader, Snapshot
from plantsched.app.solvers.lines.timing.plan import (
    RANKS,
    SETTLED,
    SLOTS,
    Solution,
    TimedPlan,
    Weights,
    job_of,
    last_end,
    new_solution,
    new_timed_plan,
)

# What to minimise, given the makespan in hours of the round's best plan (None if it breaks a rule) and the temperature.
Goal = Callable[[float | None, float], Weights]

UPHILL = 0.01  # temperatures; an accepted move that costs less is not counted as one for the worse
_MOST_GAIN = 4.0  # temperatures that one move can earn its kind, so that a lucky one does not decide the weights
_WORK_AN_EDIT = 4  # relinking a job takes about as long as timing this many
_REFRESH_WITH_CREWS = 8  # times rarer, since a refresh then has to time every job again
_MOVES_TO_LEARN_FROM = 20_000  # between two updates of the move weights; fewer adapt sooner, at more cost in Python
_FIRST_OVERDUE = 8  # times the least penalty for missed deadlines
_OVERDUE_GROWTH, _OVERDUE_EASING = 1.5, 0.9  # of that penalty after a slice; so about a fifth of them miss one

TALLY = record(
    cost=np.float64,
    ties=np.float64,
    best_cost=np.float64,  # with the makespan, if that is the objective
    best_ties=np.float64,
    unsaved=np.bool_,  # `plan` is the best so far, and `best` an older one
)


class ChainState(NamedTuple):
    """The arrays of one thread's chain."""

    plan: TimedPlan
    delta: DeltaEvaluation
    move: Move
    best: Solution
    tally: Records  # one record
    rng: Rng
    move_stats: Records
    draws: IntArray  # rows of `move_stats`, each as often as it should be tried
    keys: IntArray  # by job, for sorting
    spare_order: IntArray  # the order before sorting


class DeltaChain:
    """One thread's chain. It offers the best plan of each slice, also if an earlier slice had a better one."""

    slicing = Slicing(moves=10_000, least_slices=12)

    def __init__(self, encoding: Encoding, reader: PlanReader, rng: Rng) -> None:
        self._arrays, self._movable, self._reader = encoding.arrays, len(encoding.free), reader
        self._state, self._spare_plan = _new_state(self._arrays, rng), new_timed_plan(self._arrays)
        self._weights, self._moves_since_update = Weights(), 0
        self._overdue = 0.0  # the penalty for missing deadlines, which rises for as long as they are missed
        self.uphill_share = 0.0  # of the moves for the worse in the last slice, those that were accepted

    def begin(self, plan: Snapshot, goal: Goal) -> None:
        self._goal, self._makespan = goal, plan.makespan
        self._least_cost: tuple[float, ...] | None = None
        lay_out(self._arrays, self._state.plan, plan.solution, self._weights)  # each slice prices it afresh

    def advance(self, moves: int, heat: Heat) -> bool:
        weights = self._goal(self._makespan, heat[0])
        self._overdue = self._overdue or weights.overdue * _FIRST_OVERDUE
        self._overdue = min(max(self._overdue, weights.overdue), weights.most_overdue)
        self._weights = weights._replace(overdue=self._overdue)
        self.uphill_share = anneal(self._arrays, self._state, self._weights, heat, moves, self._movable)
        self._moves_since_update += moves
        if self._moves_since_update >= _MOVES_TO_LEARN_FROM:
            self._state, self._moves_since_update = self._state._replace(draws=draws_for(self._state.move_stats)), 0
        return True

    def best(self) -> Found[Snapshot]:
        lay_out(self._arrays, self._spare_plan, self._state.best, self._weights)
        found = self._reader.read(self._spare_plan)
        self._overdue *= _OVERDUE_EASING if math.isfinite(found.cost[0]) else _OVERDUE_GROWTH
        if self._least_cost is None or found.cost < self._least_cost:
            self._least_cost, self._makespan = found.cost, found.plan.makespan
        return found


def _new_state(arrays: PlantArrays, rng: Rng) -> ChainState:
    move_stats = new_move_stats(arrays)
    return ChainState(
        plan=new_timed_plan(arrays),
        delta=new_delta(arrays),
        move=new_move(),
        best=new_solution(arrays),
        tally=np.zeros(4, TALLY)[:1],  # padded, so that two threads' tallies share no cache line
        rng=rng,
        move_stats=move_stats,
        draws=draws_for(move_stats),
        keys=np.zeros(arrays.job_count, np.int64),
        spare_order=np.zeros(arrays.job_count, np.int64),
    )


@step
def _time_all(arrays: PlantArrays, state: ChainState, weights: Weights) -> None:
    """Time every job, noting the crews before each, and add the costs up afresh."""
    plan, tally = state.plan, state.tally[0]
    copy_into(plan.crews, arrays.crews, len(arrays.crews))
    tally.cost = tally.ties = 0.0
    for position in range(arrays.job_count):
        job = plan.order[position]
        copy_into(plan.crews_before[position], plan.crews, len(plan.crews))
        time_and_book(arrays, plan, job, weights, True)
        tally.cost, tally.ties = tally.cost + plan.timing[job].cost, tally.ties + plan.timing[job].ties


@step
def _sort_by_start(arrays: PlantArrays, plan: TimedPlan, keys: IntArray) -> bool:
    """Sort the plan's order by start, keeping every queue as it is. Returns whether the order changed.

    Moves rely on jobs that are near in the order being near in time.
    """
    changed = False
    for position in range(arrays.job_count):
        job = plan.order[position]
        keys[job] = plan.timing[job].start
        if plan.timing[job].missed or keys[job] < keys[plan.order[max(position - 1, 0)]]:
            for link in range(job * SLOTS, (job + 1) * SLOTS):
                before = job_of(plan.links[link].before)
                if plan.links[link].resource != NONE and before < arrays.job_count:
                    keys[job] = max(keys[job], keys[before])
        place = position
        while place > 0 and keys[plan.order[place - 1]] > keys[job]:
            plan.order[place], place, changed = plan.order[place - 1], place - 1, True
        plan.order[place] = job
    return changed


@step
def _refresh(arrays: PlantArrays, state: ChainState, weights: Weights, most: float) -> None:
    """Sort the plan and renew its marginal costs.

    Sorting changes who gets a crew first, so it is undone if that costs more than `most`.
    """
    plan, tally = state.plan, state.tally[0]
    if len(plan.crews):
        _save_if_best(arrays, state)
        copy_into(state.spare_order, plan.order, arrays.job_count)
    if _sort_by_start(arrays, plan, state.keys) and len(plan.crews):
        cost, ties = tally.cost, tally.ties
        _time_all(arrays, state, weights)
        if weights.strictness * (tally.cost - cost) + tally.ties - ties > most:
            copy_into(plan.order, state.spare_order, arrays.job_count)
            _time_all(arrays, state, weights)
    for position in range(arrays.job_count):
        plan.rank[plan.order[position]] = RANKS * position + SETTLED
    set_marginal_costs(arrays, plan, state.delta, weights)


@step
def _save_if_best(arrays: PlantArrays, state: ChainState) -> None:
    if state.tally[0].unsaved:
        copy_into(state.best.order, state.plan.order, arrays.job_count)
        copy_into(state.best.choices, state.plan.choices, arrays.job_count)
        state.tally[0].unsaved = False


@inline
def _is_best(arrays: PlantArrays, state: ChainState, weights: Weights, cost: float, ties: float) -> bool:
    """Whether the plan beats the best of this slice, float noise aside. If so, its cost is noted as the best."""
    tally = state.tally[0]
    cost += last_end(arrays, state.plan) if weights.by_makespan else 0
    noise = 1e-6 + 1e-12 * cost
    if cost < tally.best_cost - noise or (cost <= tally.best_cost + noise and ties < tally.best_ties - 1e-9):
        tally.best_cost, tally.best_ties = cost, ties
        return True
    return False


@kernel
def anneal(arrays: PlantArrays, state: ChainState, weights: Weights, heat: Heat, moves: int, movable: int) -> float:
    """Try so many moves of the first `movable` jobs, while the temperature falls.

    Leaves the best plan met in `state.best`, and returns the share of moves for the worse that were accepted.
    """
    plan, delta, move, rng, tally = state.plan, state.delta, state.move, state.rng, state.tally[0]
    _time_all(arrays, state, weights)
    tally.best_cost = tally.best_ties = 1e300
    tally.unsaved = _is_best(arrays, state, weights, tally.cost, tally.ties)
    patience = arrays.job_count * (_REFRESH_WITH_CREWS if len(plan.crews) else 1)  # in jobs timed by accepted moves
    stale, uphill, refused = patience, 0, 1
    temperature, cooling = heat[0], (heat[1] / heat[0]) ** (1 / moves)
    for _ in range(moves):
        temperature *= cooling
        if stale >= patience:
            _refresh(arrays, state, weights, temperature)
            stale = 0
        stats = state.move_stats[unsigned(state.draws[below(rng, len(state.draws))])]
        stats.tried += 1
        count = propose(arrays, plan, move, rng, below(rng, movable), stats.kind, stats.reach)
        if count == 0:
            continue
        apply(arrays, plan, delta, move, count, rng)
        most, trial, accepted = tolerance(rng, temperature), delta.trial[0], True
        # Crews tie every job to every later one. So first see, far more cheaply, if the move pays with crews to spare.
        for stage in range(2 if len(plan.crews) else 1):
            if stage:
                restore_times(plan, delta)
            accepted = retime(arrays, plan, delta, move, weights, most, stage > 0)
            stats.work += _WORK_AN_EDIT * count + trial.retimed
            if not accepted:
                break
        if not accepted:
            undo(plan, delta, move, count)
            refused += 1
            continue
        tally.cost, tally.ties = tally.cost + trial.cost, tally.ties + trial.ties
        change = (weights.strictness * trial.cost + trial.ties) / temperature
        stats.gain += min(abs(change), _MOST_GAIN)
        uphill += change > UPHILL
        if _is_best(arrays, state, weights, tally.cost, tally.ties):
            tally.unsaved = True
        elif tally.unsaved:  # the order is still the old one, and the old choices are in the move
            _save_if_best(arrays, state)
            for index in range(count):
                state.best.choices[move.edits[index].job] = move.old_choices[index]
        commit(arrays, plan, delta, move, count)
        stale += trial.retimed
    _save_if_best(arrays, state)
    return uphill / (uphill + refused)
