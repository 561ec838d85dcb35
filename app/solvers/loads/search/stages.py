"""The stages of annealing: one for the objective, and one for each tie-breaker in turn."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from plantsched.app.planning.calendar import NEVER
from plantsched.app.planning.clock import HOUR
from plantsched.app.search.annealing import Annealer, Heat, Round, Slicing
from plantsched.app.search.records import Records
from plantsched.app.search.restarts import equal_rounds
from plantsched.app.search.rng import new_rng
from plantsched.app.solvers.batching.rounds import WARM_SHARE, mending_rounds, warm
from plantsched.app.solvers.loads.search.chain import LoadChain
from plantsched.app.solvers.loads.search.linking import Weights
from plantsched.app.solvers.loads.search.sequence import SequenceChain
from plantsched.app.solvers.loads.timing.arrays import OvenArrays
from plantsched.app.solvers.loads.timing.ranking import BestPlan, ranked

# Temperatures are in units of what a typical job costs.
_HEAT: dict[str, Heat] = {"dissatisfaction": (0.25, 0.007), "weighted_tardiness": (4, 0.07), "makespan": (0.1, 0.01)}
_TIE_HEAT = (0.3, 0.01)
_COLDEST = 0.01  # under the objective `cost`, whose prices set the first temperature
_FIRST_LOOK_HEAT = 0.25  # of the usual first temperature: a brief round cannot recover from more

# The lengths of rounds. Longer ones find better plans, and leave time for fewer.
_FIRST_MOVES_PER_LOT = 2_000
_ROUND_MOVES_PER_PAIR = 800  # of lots
_LEAST_ROUND_LOTS = 30  # a smaller week gets rounds as long as one of this size
_TIE_MOVES_PER_LOT = 3_000
_WARM_MOVES_PER_LOT = 20_000
_MENDING_MOVES_PER_LOT = 300

# Against 1 for a missed date. A load that is saved makes room for others, whichever jobs are in it.
_LOAD_IN_MENDING = 0.3
_MOVED_IN_MENDING = 0.05

# What each further load of a job costs, against 1 for a typical job. More keeps orders whole, at the objective's cost.
_SPLIT_COST = 0.003
_LAST_SPLIT_COST = 0.05  # in the last round, in which the objective is held

# Where orders fill loads of their own, the order of whole jobs is annealed first.
_LOTS_PER_JOB_TO_SEQUENCE = 1.3  # from here on that pays for the time that it takes from the loads
_SEQUENCE_SHARE = 0.5  # of the time for the objective
_SEQUENCE_MOVES_PER_PAIR = 200  # of jobs; a small week needs no more
_SEQUENCE_HEAT = 2.0  # of the usual temperatures, since these moves are larger
_SEQUENCED_TARDINESS_HEAT = (1.0, 0.01)  # the usual temperatures of such a week, in which few loads end a job
_HEAT_AFTER_SEQUENCE = 0.25  # of the usual first temperature; more would undo the sequence

_SLICE_MOVES = 4_000  # between two looks at the clock, until their speed is known
_SLICE_LOTS = 100_000  # that one slice may have to price, which makes it shorter where one job has many lots
_SLICES_PER_OFFER = 8  # fewer show progress sooner, and spend more time on ranking plans

# Weights while ties are broken, against about 1 for the tie-breaker whose turn it is.
_HELD_OBJECTIVE = 1e11
_HELD_MOVED = 1e8
_HELD_TARDINESS = 1e5
_NEXT_IN_TURN = 1e-3


class Stages:
    """One thread's annealing. In each stage, `until` is the share of the run's budget at which it ends."""

    def __init__(self, best: BestPlan, thread: int) -> None:
        self._best, self._arrays, self._run = best, best.arrays, best.run
        self._rng = new_rng(best.run.seed, thread)
        chain = LoadChain(best.arrays, self._rng)
        moves = min(_SLICE_MOVES, 1 + _SLICE_LOTS // int(np.bincount(best.plan["job"]).max()))
        self._annealer = Annealer(best.run, chain, best.offer, Slicing(moves, slices_per_offer=_SLICES_PER_OFFER))
        self._lots, self._heat = len(best.plan), _objective_heat(best.arrays)
        arrays = best.arrays
        self._has_orders = self._lots >= _LOTS_PER_JOB_TO_SEQUENCE * len(arrays.jobs) and len(arrays.unpinned) > 1
        if self._has_orders and arrays.objective == "weighted_tardiness":
            self._heat = _SEQUENCED_TARDINESS_HEAT
        self._mending = mending_rounds(self._lots)

    def first_look(self, until: float) -> None:
        """Run a brief round, which gives proofs a plan to beat and tells how fast moves are."""
        hot, cold = self._heat
        self._lower_objective((hot * _FIRST_LOOK_HEAT, cold), _FIRST_MOVES_PER_LOT * self._lots, until)

    def improve(self, until: float) -> None:
        """Lower the objective. A small week settles long before the budget is spent, so it gets several rounds."""
        hot, cold = self._heat
        if self._run.hint:
            ends = self._run.fraction + WARM_SHARE * (until - self._run.fraction)
            self._lower_objective(warm(self._heat), _WARM_MOVES_PER_LOT * self._lots, ends)
        if self._has_orders:
            self._sequence(self._run.fraction + _SEQUENCE_SHARE * (until - self._run.fraction))
            hot *= _HEAT_AFTER_SEQUENCE
        enough = _ROUND_MOVES_PER_PAIR * max(self._lots, _LEAST_ROUND_LOTS) ** 2
        rounds = max(1, int((until - self._run.fraction) * self._annealer.moves_in_budget / enough))
        for ends in equal_rounds(self._run, rounds, until):
            if self._run.proved:
                return
            self._lower_objective((hot, cold), math.inf, ends)

    def break_ties(self, until: float) -> None:
        """Give each tie-breaker a round, in their order."""
        stages = list(_tie_weights(self._arrays)) if self._best.complete else []
        for weights, ends in zip(stages, equal_rounds(self._run, len(stages), until), strict=False):
            self._annealer.cool(self._best.plan, Round(weights, _TIE_HEAT, _TIE_MOVES_PER_LOT * self._lots, ends))

    def repair(self, plan: Records, until: float) -> None:
        """Improve a plan with as few changes to the previous schedule as it takes."""
        found, weights = ranked(self._arrays, plan), replace(_mending_weights(self._arrays), moved=_MOVED_IN_MENDING)
        if math.isinf(found.cost[0]):
            mending = Round(weights, _TIE_HEAT, _MENDING_MOVES_PER_LOT * self._lots, (self._run.fraction + until) / 2)
            found = self._annealer.cool(plan, mending) or found
        if math.isfinite(found.cost[0]):
            weights = next(_tie_weights(self._arrays))
            self._annealer.cool(found.plan, Round(weights, _TIE_HEAT, _TIE_MOVES_PER_LOT * self._lots, until))

    def mend(self, until: float) -> None:
        """Pack the loads more tightly, until every job has a place that keeps its dates."""
        best, weights = self._best, _mending_weights(self._arrays)
        while not best.complete and not self._run.stopped and self._run.fraction < until:
            heat, moves = next(self._mending)
            self._annealer.cool(best.plan, Round(weights, heat, moves, until), lambda: best.complete)

    def _sequence(self, until: float) -> None:
        arrays, run, jobs = self._arrays, self._run, len(self._arrays.jobs)
        unit = arrays.jobs["seconds"].mean() / HOUR if arrays.by_makespan else 1 / _objective_weights(arrays).objective
        slicing = Slicing(1 + _SLICE_LOTS // (jobs * self._lots), slices_per_offer=_SLICES_PER_OFFER)
        annealer = Annealer(run, SequenceChain(arrays, self._rng), self._best.offer, slicing)
        cooling = Round(_SEQUENCE_HEAT * unit, self._heat, _SEQUENCE_MOVES_PER_PAIR * jobs**2, until)
        annealer.cool(self._best.plan, cooling, lambda: run.proved)

    def _lower_objective(self, heat: Heat, moves: float, until: float) -> None:
        cooling = Round(_objective_weights(self._arrays), heat, moves, until)
        self._annealer.cool(self._best.plan, cooling, lambda: self._run.proved)


def _typical_priority(arrays: OvenArrays) -> float:
    urgent = arrays.priority[(arrays.priority > 0) & (arrays.jobs["due"] < NEVER)]
    return float(urgent.mean()) if len(urgent) else 0.0


def _money_heat(arrays: OvenArrays) -> Heat:
    jobs = arrays.jobs
    return arrays.prices.heat(arrays.usual_seconds, jobs["ceiling"][arrays.soonest_ends <= jobs["due"]])


def _objective_heat(arrays: OvenArrays) -> Heat:
    if not arrays.prices.apply:
        return _HEAT[arrays.objective]
    hot, cold = _money_heat(arrays)
    return _COLDEST * hot / cold, _COLDEST


def _mending_weights(arrays: OvenArrays) -> Weights:
    return Weights(missed=1, oven_time=_LOAD_IN_MENDING / arrays.usual_seconds)


def _objective_weights(arrays: OvenArrays) -> Weights:
    """Weights under which a typical job counts 1: lost, late by its own length, or baked alone."""
    seconds, priority = float(arrays.jobs["seconds"].mean()), _typical_priority(arrays) or 1.0
    if arrays.by_makespan:
        return Weights(overrun=0.5 / seconds, oven_time=0.5 / seconds, lots=_SPLIT_COST)
    if arrays.prices.apply:
        return Weights(objective=_COLDEST / _money_heat(arrays)[1], lots=_SPLIT_COST)
    unit = priority if arrays.objective == "dissatisfaction" else priority * seconds / HOUR
    return Weights(objective=1 / unit, missed=1 / _COLDEST, lots=_SPLIT_COST, may_skip=True)


def _tie_weights(arrays: OvenArrays) -> Iterator[Weights]:
    """Give the weights of each tie-breaker's round. What came before weighs so much that no move gives any of it up."""
    aim, seconds, priority = _objective_weights(arrays), float(arrays.jobs["seconds"].mean()), _typical_priority(arrays)
    objective, overrun = aim.objective * _HELD_OBJECTIVE, aim.overrun * _HELD_OBJECTIVE
    objective /= max(1, _objective_heat(arrays)[0])  # prices may lie so far apart that floats would lose the ties
    held = Weights(objective=objective, overrun=overrun, lots=_SPLIT_COST, holds_end=arrays.by_makespan)
    tardiness = 1 / (priority * seconds) if priority and arrays.objective != "weighted_tardiness" else 0.0
    if len(arrays.earlier):
        yield replace(held, moved=1, tardiness=tardiness * _NEXT_IN_TURN)
        held = replace(held, moved=_HELD_MOVED)
    if tardiness:
        yield replace(held, tardiness=tardiness)
    held = replace(held, tardiness=tardiness * _HELD_TARDINESS, lots=_LAST_SPLIT_COST)
    yield replace(held, overrun=overrun or 2 / seconds, oven_time=2 / seconds)
