"""The stages of annealing: one for the objective, and one for each tie-breaker in turn."""

import math
from collections.abc import Iterator
from dataclasses import replace

from plantsched.app.planning.calendar import NEVER
from plantsched.app.planning.clock import HOUR
from plantsched.app.search.annealing import Annealer, Heat, Round, Slicing
from plantsched.app.search.restarts import equal_rounds
from plantsched.app.search.rng import new_rng
from plantsched.app.shops.oven.search.chain import LoadChain, Weights
from plantsched.app.shops.oven.timing.arrays import NONE, OvenArrays, Records
from plantsched.app.shops.oven.timing.ranking import BestPlan

# Temperatures are in units of what a typical job costs.
_HEAT: dict[str, Heat] = {"dissatisfaction": (0.25, 0.007), "weighted_tardiness": (1, 0.01), "makespan": (0.1, 0.01)}
_TIE_HEAT = (0.3, 0.01)
_FIRST_LOOK_HEAT = 0.25  # of the usual first temperature: a brief round cannot recover from more

# The lengths of rounds. Longer ones find better plans, and leave time for fewer.
_FIRST_MOVES_PER_JOB = 2_000
_ROUND_MOVES_PER_PAIR = 800  # of jobs
_LEAST_ROUND_JOBS = 30  # a smaller week gets rounds as long as one of this size
_TIE_MOVES_PER_JOB = 3_000
_ROOM_MOVES_PER_JOB = 300

_SLICING = Slicing(moves=2_000, slices_per_offer=8)

# Weights while ties are broken, against about 1 for the tie-breaker whose turn it is.
_HELD_OBJECTIVE = 1e11
_HELD_MOVED = 1e8
_HELD_TARDINESS = 1e5
_NEXT_IN_TURN = 1e-3


class Stages:
    """One thread's annealing. In each stage, `until` is the share of the run's budget at which it ends."""

    def __init__(self, best: BestPlan, thread: int) -> None:
        self._best, self._arrays, self._run = best, best.arrays, best.run
        chain = LoadChain(best.arrays, new_rng(best.run.seed, thread))
        self._annealer = Annealer(best.run, chain, best.offer, _SLICING)
        self._jobs = len(best.arrays.names)

    def first_look(self, until: float) -> None:
        """Run a brief round, which gives proofs a plan to beat and tells how fast moves are."""
        hot, cold = _HEAT[self._arrays.objective]
        self._lower_objective((hot * _FIRST_LOOK_HEAT, cold), _FIRST_MOVES_PER_JOB * self._jobs, until)

    def improve(self, until: float) -> None:
        """Lower the objective. A small week settles long before the budget is spent, so it gets several rounds."""
        enough = _ROUND_MOVES_PER_PAIR * max(self._jobs, _LEAST_ROUND_JOBS) ** 2
        rounds = max(1, int((until - self._run.fraction) * self._annealer.moves_in_budget / enough))
        for ends in equal_rounds(self._run, rounds, until):
            if self._run.proved:
                return
            self._lower_objective(_HEAT[self._arrays.objective], math.inf, ends)

    def break_ties(self, until: float) -> None:
        """Give each tie-breaker a round, in their order."""
        stages = list(_tie_weights(self._arrays)) if self._best.complete else []
        for weights, ends in zip(stages, equal_rounds(self._run, len(stages), until), strict=False):
            self._annealer.cool(self._best.plan, Round(weights, _TIE_HEAT, _TIE_MOVES_PER_JOB * self._jobs, ends))

    def repair(self, plan: Records, until: float) -> None:
        """Improve a plan with as few changes to the previous schedule as it takes."""
        weights = next(_tie_weights(self._arrays))
        self._annealer.cool(plan, Round(weights, _TIE_HEAT, _TIE_MOVES_PER_JOB * self._jobs, until))

    def find_room(self, until: float) -> None:
        """Pack the loads more tightly, until every job has a place before the ovens close for good."""
        weights = Weights(oven_time=1 / self._arrays.jobs["seconds"].mean())
        while not self._best.complete and not self._run.stopped and self._run.fraction < until:
            self._annealer.cool(self._best.plan, Round(weights, _TIE_HEAT, _ROOM_MOVES_PER_JOB * self._jobs, until))

    def _lower_objective(self, heat: Heat, moves: float, until: float) -> None:
        cooling = Round(_objective_weights(self._arrays), heat, moves, until)
        self._annealer.cool(self._best.plan, cooling, lambda: self._run.proved)


def _typical_priority(arrays: OvenArrays) -> float:
    urgent = arrays.priority[(arrays.priority > 0) & (arrays.jobs["due"] < NEVER)]
    return float(urgent.mean()) if len(urgent) else 0.0


def _objective_weights(arrays: OvenArrays) -> Weights:
    """Weights under which a typical job counts 1: lost, late by its own length, or baked alone."""
    seconds, priority = float(arrays.jobs["seconds"].mean()), _typical_priority(arrays) or 1.0
    if arrays.by_makespan:
        return Weights(overrun=0.5 / seconds, oven_time=0.5 / seconds)
    unit = priority if arrays.objective == "dissatisfaction" else priority * seconds / HOUR
    return Weights(lateness=1 / unit, may_skip=True)


def _tie_weights(arrays: OvenArrays) -> Iterator[Weights]:
    """Each stage weighs what came before it so heavily that no move gives any of that up."""
    aim, seconds, priority = _objective_weights(arrays), float(arrays.jobs["seconds"].mean()), _typical_priority(arrays)
    held = Weights(
        lateness=aim.lateness * _HELD_OBJECTIVE, overrun=aim.overrun * _HELD_OBJECTIVE, holds_end=arrays.by_makespan
    )
    tardiness = 1 / (priority * seconds) if priority and arrays.objective != "weighted_tardiness" else 0.0
    if (arrays.earlier["oven"] != NONE).any():
        yield replace(held, moved=1, tardiness=tardiness * _NEXT_IN_TURN)
        held = replace(held, moved=_HELD_MOVED)
    if tardiness:
        yield replace(held, tardiness=tardiness)
    yield replace(
        held, tardiness=tardiness * _HELD_TARDINESS, overrun=held.overrun or 2 / seconds, oven_time=2 / seconds
    )
