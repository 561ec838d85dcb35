"""The Markov chain under the relaxed timing: the Metropolis loop that the shared annealing driver calls in slices."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from plantsched.app.search.annealing import Heat, Slicing
from plantsched.app.search.incumbent import Found
from plantsched.app.search.kernels import FloatArray, IntArray, kernel, unsigned
from plantsched.app.search.rng import Rng, below, tolerance
from plantsched.app.solvers.lines.search.rolling.arrays import OpenWeek
from plantsched.app.solvers.lines.search.rolling.editing import apply, load, spread, undo
from plantsched.app.solvers.lines.search.rolling.moves import KINDS, propose
from plantsched.app.solvers.lines.search.rolling.plan import (
    DIRTY,
    SPACING,
    TAKEN,
    LoosePlan,
    first_taken,
    new_loose_plan,
)
from plantsched.app.solvers.lines.search.rolling.timing import commit, price, set_slopes
from plantsched.app.solvers.lines.timing.arrays import PlantArrays
from plantsched.app.solvers.lines.timing.decoder import lay_out
from plantsched.app.solvers.lines.timing.encoding import Encoding
from plantsched.app.solvers.lines.timing.operations import PlanReader, Snapshot
from plantsched.app.solvers.lines.timing.plan import CO_DIE, DIE, SLOTS, Weights, new_solution, new_timed_plan

_PATIENCE = (
    6  # times the number of jobs: so many are timed by accepted moves before the plan is sorted and timed afresh
)


class Frontier(NamedTuple):
    """How firm the plan is at one moment of a sweep, and where moves are made."""

    firmness: FloatArray  # by position
    positions: IntArray  # each as often as a move should start from it
    weights: Weights


Stage = Callable[[float], Frontier]  # of the temperature


class RollingChain:
    """One thread's chain. What it offers is the plan that it is at, since relaxed costs keep changing their meaning."""

    slicing = Slicing(moves=20_000, least_slices=40, slices_per_offer=4)

    def __init__(self, encoding: Encoding, week: OpenWeek, reader: PlanReader, rng: Rng) -> None:
        self._arrays, self._week, self._reader, self._rng = encoding.arrays, week, reader, rng
        self._plan, self._spare_plan = new_loose_plan(self._arrays, week), new_timed_plan(self._arrays)
        self._position_of_turn = np.clip(
            np.arange(len(self._plan.job_at)) // SPACING - 1, 0, self._arrays.job_count - 1
        )
        self._trials = 0
        self.cost = 0.0  # the relaxed one, of the plan that it is at
        self._kinds = np.array(KINDS)

    def begin(self, plan: Snapshot, goal: Stage) -> None:
        self._stage = goal
        load(self._arrays, self._week, self._plan, plan.solution)

    def advance(self, moves: int, heat: Heat) -> bool:
        firmness, positions, self._weights = self._stage(heat[1])
        self._plan.firmness[:] = firmness[self._position_of_turn]
        trials, self._trials = (self._trials + 1, self._trials + 1 + moves), self._trials + moves
        self.cost = anneal_loosely(
            self._arrays, self._week, self._plan, self._rng, self._weights, positions, self._kinds, heat, trials
        )
        return True

    def best(self) -> Found[Snapshot]:
        count, solution = self._arrays.job_count, new_solution(self._arrays)
        jobs, resources = self._plan.jobs[:count], self._plan.links["resource"][: count * SLOTS]
        solution.order[:], solution.choices["option"] = np.argsort(jobs["turn"]), jobs["option"]
        solution.choices["copy"], solution.choices["co_copy"] = resources[DIE::SLOTS], resources[CO_DIE::SLOTS]
        lay_out(self._arrays, self._spare_plan, solution, self._weights)
        return self._reader.read(self._spare_plan)


@kernel
def anneal_loosely(
    arrays: PlantArrays,
    week: OpenWeek,
    plan: LoosePlan,
    rng: Rng,
    weights: Weights,
    positions: IntArray,
    kinds: IntArray,
    heat: Heat,
    trials: tuple[int, int],
) -> float:
    """Try a move for each number in the range `trials`, while the temperature falls. Returns the relaxed cost."""
    patience, members = _PATIENCE * arrays.job_count, len(week.members)
    stale, temperature, cooling = patience, heat[0], (heat[1] / heat[0]) ** (1 / max(1, trials[1] - trials[0]))
    trial = trials[0]
    while trial < trials[1] or stale >= patience:
        is_refresh = stale >= patience
        count = saved = first = last = 0
        forecast, most = 0.0, np.inf
        if is_refresh:  # sort the plan, and time it as a move that disturbs every job
            spread(arrays, plan)
            for word in range(plan.bits.shape[1]):
                plan.bits[DIRTY, word] = plan.bits[TAKEN, word]
            for member in range(members):
                plan.members[-1, member] = week.members[member]
        else:
            trial, temperature = trial + 1, temperature * cooling
            job = unsigned(plan.order[unsigned(positions[below(rng, len(positions))])])
            kind = kinds[below(rng, len(kinds))]
            count = 0 if arrays.jobs[job].frozen else propose(arrays, plan, rng, job, kind)
            if count == 0:
                continue
            first = len(plan.job_at)
            for number in range(count):
                old, new = unsigned(plan.jobs[plan.edits[number].job].turn), unsigned(plan.edits[number].turn)
                first, last = min(first, old, new), max(last, new, old * (members > 0))
            for member in range(members):
                plan.members[-1, member] = plan.members[plan.job_at[first_taken(plan, first)], member]
            saved, forecast = apply(arrays, plan, rng, count, trial)
            most = tolerance(rng, temperature)
        timed, change = price(arrays, week, plan, weights, (first, last), forecast, most)
        if change > most:
            undo(plan, count, saved, timed, first)
            continue
        commit(week, plan, timed)
        stale += timed
        if is_refresh:
            set_slopes(arrays, week, plan, weights)
            stale = 0
    return float(plan.jobs["cost"].sum())
