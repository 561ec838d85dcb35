"""The stages of one thread's search: the ejection search for the makespan, and annealing for all else.

Annealing's costs and temperatures are in money under the objective `cost`. Otherwise their unit is one load's time, or
one casting of the usual priority that is that much late.
"""

import math

import numpy as np

from plantsched.app.planning.calendar import NEVER
from plantsched.app.planning.clock import HOUR
from plantsched.app.search.annealing import Annealer, Heat, Round, Slicing
from plantsched.app.search.kernels import IntArray
from plantsched.app.search.records import NONE
from plantsched.app.search.restarts import growing_rounds
from plantsched.app.search.rng import new_rng
from plantsched.app.search.run import Pace, reaches
from plantsched.app.solvers.batching.rounds import WARM_SHARE, mending_rounds, warm
from plantsched.app.solvers.chambers.bound.lower import least_busy, least_makespan, least_tardiness, needs_of
from plantsched.app.solvers.chambers.search.chain import LoadChain, Weights
from plantsched.app.solvers.chambers.search.makespan import EjectionSearch
from plantsched.app.solvers.chambers.timing.operations import packed_loads
from plantsched.app.solvers.chambers.timing.ranking import BestPlan

_TARDINESS_HEAT = (4.0, 0.05)
_MAKESPAN_HEAT = (0.1, 0.005)
_TIE_HEAT = (1.0, 0.003)
_ROUND_GROWTH = 6  # from one round for tardiness to the next; less wastes time on rounds that are too short
# The ejection search and annealing in turn: each one's share of the time that is left, and how much of the way from
# the last temperature to the first it heats up, on a scale of logarithms.
_TURNS = ((0.05, 0), (0.6, 1.0), (0.5, 0), (0.4, 0.5), (0.6, 0), (1.0, 0.2))

# Moves for each casting. More give better plans, and a later answer for a week that is easy.
_FIRST_ROUND_MOVES = 200
_WARM_MOVES = 10_000
_BRIEF_TIE_MOVES = 2_000
_TIE_SHORTENING_MOVES = 30_000

_SLICE_MOVES = 10  # for each casting, in a repeatable run
_FIRST_SLICE_MOVES = 20  # in any other run: few, since one move may repack a thousand castings
_EJECTION_SLICE = 20_000  # tries between two looks at the clock
_EJECTION_SLICE_AFTER_GAIN = 500  # a call that ended early says nothing of the speed, so the pace starts low again
_LEAST_EJECTION_SLICES = 50  # under a limit on evaluations, so that the stage ends near its share

_OBJECTIVE_WEIGHT = 100.0  # while ties are broken, against about 1 for the other objective
_MOVED_WEIGHT = 10.0  # times the root of the number of castings: above the other objective, and below the first
_MOVED_IN_MENDING = 0.05  # against 1 for a missed date
_FEE_OF_A_LOAD = 0.3  # late jobs that one more load is taken to cause, which guides the search to full loads


class Stages:
    """One thread's search. In each stage, `until` is the share of the run's budget at which it ends."""

    def __init__(self, incumbent: BestPlan, thread: int) -> None:
        self._incumbent, self._run, self._model = incumbent, incumbent.run, incumbent.model
        run, castings = incumbent.run, incumbent.arrays.castings
        self._count, self._mending = len(castings), mending_rounds(len(castings))
        needs = self._model.derived(needs_of)
        self._ejection = EjectionSearch(incumbent.arrays, incumbent.calendars, needs, run.seed, 2 * thread + 2)
        slicing = Slicing(_SLICE_MOVES * self._count if run.repeatable else _FIRST_SLICE_MOVES)
        chain = LoadChain(incumbent, new_rng(run.seed, 2 * thread + 1))
        self._annealer = Annealer(run, chain, incumbent.offer, slicing)
        self._cycle = float(castings["seconds"].mean())
        urgent = castings["priority"][(castings["due"] < NEVER) & (castings["priority"] > 0)]
        self._priority = float(urgent.mean()) if len(urgent) else 1.0

    def mend(self, until: float) -> None:
        """Anneal, in ever longer rounds, until no deadline or pinned start is missed."""
        incumbent = self._incumbent
        weights = self._weights(moved=_MOVED_IN_MENDING, busy=0.3)._replace(missed=1 / self._cycle)
        while not incumbent.complete and not self._run.stopped and self._run.fraction < until:
            heat, moves = next(self._mending)
            self._annealer.cool(incumbent.best.plan, Round(weights, heat, moves, until), lambda: incumbent.complete)

    def improve(self, until: float, moves: float = math.inf) -> None:
        """Lower the objective, in at most so many moves."""
        incumbent = self._incumbent
        if not incumbent.complete:
            return
        if incumbent.by_makespan and not (incumbent.prices.changeovers_count or self._model.week.deadline):
            self._shorten(until, moves)
            return
        if self._run.hint:
            (weights, heat), ends = self._objective(), self._run.fraction + WARM_SHARE * (until - self._run.fraction)
            cooling = Round(weights, warm(heat), min(moves, _WARM_MOVES * self._count), ends)
            self._annealer.cool(incumbent.best.plan, cooling, self._is_best_possible)
        if incumbent.by_makespan or incumbent.prices.run_second.any():
            self._alternate(until, moves)
        else:
            self._anneal(until, moves)

    def break_ties(self, until: float) -> None:
        """Lower the tie-breakers while the objective gets no worse. After a proof this is brief."""
        run, incumbent = self._run, self._incumbent
        if not incumbent.complete:
            return
        if not incumbent.by_makespan and not run.hint:
            self._shorten((run.fraction + until) / 2, _TIE_SHORTENING_MOVES * self._count)
        moved = _MOVED_WEIGHT * math.sqrt(self._count)
        if incumbent.by_makespan:
            weights = self._weights(makespan=_OBJECTIVE_WEIGHT * self._count, tardiness=1.0, moved=moved, busy=0.1)
        elif incumbent.prices.apply:
            ties = self._weights(makespan=0.3, tardiness=1.0, moved=moved, busy=0.1)
            weights = self._with_money(ties, _OBJECTIVE_WEIGHT / self._money_heat()[0])
        else:
            weights = self._weights(makespan=3.0, tardiness=_OBJECTIVE_WEIGHT, moved=moved, busy=0.1)
        moves = _BRIEF_TIE_MOVES * self._count if run.proved or until < 1 else math.inf
        cooling = Round(weights._replace(guards_objective=True), _TIE_HEAT, moves, until)
        self._annealer.cool(incumbent.best.plan, cooling, self._ties_are_settled)

    def _anneal(self, until: float, moves: float) -> None:
        weights, heat = self._objective()
        for length in growing_rounds(self._run, _FIRST_ROUND_MOVES * self._count, _ROUND_GROWTH, math.inf, until):
            cooling = Round(weights, heat, min(length, moves), until)
            self._annealer.cool(self._incumbent.best.plan, cooling, self._is_best_possible)
            if length >= moves or self._is_best_possible():
                return
            moves -= length

    def _alternate(self, until: float, moves: float) -> None:
        """Annealing finds a good order of loads, and the ejection search is far better at doing with fewer."""
        run, (weights, (hot, cold)) = self._run, self._objective()
        for turn, (share, warmth) in enumerate(_TURNS):
            ends, own = run.fraction + share * (until - run.fraction), moves / len(_TURNS)
            if turn % 2 == 0:
                self._shorten(ends, own)
            else:
                cooling = Round(weights, (cold * (hot / cold) ** warmth, cold), own, ends)
                self._annealer.cool(self._incumbent.best.plan, cooling, self._is_best_possible)

    def _objective(self) -> tuple[Weights, Heat]:
        if self._incumbent.by_makespan:
            return self._weights(makespan=1.0, moved=0.01, busy=1 / len(self._model.machines)), _MAKESPAN_HEAT
        if not self._incumbent.prices.apply:
            return self._weights(tardiness=1.0, moved=0.01, busy=0.3), _TARDINESS_HEAT
        # A load is worth its run, and the time that it takes from the jobs behind it.
        (hot, cold), prices = self._money_heat(), self._incumbent.prices
        lateness = 0.3 * prices.late_second * self._priority + _FEE_OF_A_LOAD * self._usual_fee() / self._cycle
        weights = self._with_money(self._weights(), 1.0)
        return weights._replace(busy=lateness, fullness=lateness + float(prices.run_second.mean())), (hot, cold)

    def _usual_fee(self) -> float:
        return float(self._incumbent.arrays.castings["fee"].mean())

    def _money_heat(self) -> Heat:
        return self._incumbent.prices.heat(self._cycle, self._incumbent.arrays.castings["fee"])

    def _weights(self, makespan: float = 0, tardiness: float = 0, moved: float = 0, busy: float = 0) -> Weights:
        """Turn costs for one load's time, and for one usual casting that is that much late, into costs a second."""
        cycle, incumbent, prices = self._cycle, self._incumbent, self._incumbent.prices
        costs = (
            makespan / cycle,
            tardiness / (cycle * self._priority),
            float(moved),
            busy / cycle,
            0.0,
            0.0,
            busy / cycle,
        )
        ranking = incumbent.by_makespan, prices.apply, float(prices.late_second), float(prices.moved_job)
        return Weights(*costs, *ranking, False, incumbent.frozen_until)

    @staticmethod
    def _with_money(weights: Weights, money: float) -> Weights:
        """Add the objective `cost`, at this weight."""
        tardiness, moved = weights.tardiness + money * weights.late_second, weights.moved + money * weights.moved_job
        return weights._replace(money=money, tardiness=tardiness, moved=moved)

    def _shorten(self, until: float, tries: float) -> None:
        """Aim the ejection search just below the best makespan, and anew whenever any thread has lowered that."""
        run, incumbent, ejection = self._run, self._incumbent, self._ejection
        if incumbent.prices.changeovers_count and (incumbent.arrays.castings["pinned_start"] != NONE).any():
            return  # it times loads backward around the pinned ones, which does not allow for their changeovers
        least = max(self._model.derived(least_makespan), incumbent.frozen_until)
        longest_slice = (run.max_evaluations or 1 << 62) // _LEAST_EJECTION_SLICES
        pace, to_beat = Pace(run, _EJECTION_SLICE), math.inf
        while not run.stopped and run.fraction < until and tries > 0:
            plan, price = incumbent.best.plan
            if price.makespan <= least or (incumbent.by_makespan and self._is_best_possible()):
                return
            if price.makespan < to_beat or ejection.arrived:
                ejection.aim(plan, price.makespan - 1, None if incumbent.by_makespan else self._deadlines())
                to_beat = price.makespan
            made = 1 + ejection.advance(min(pace.next(), longest_slice))
            run.count(made)
            tries -= made
            if ejection.arrived:
                incumbent.offer(incumbent.timed(ejection.plan.copy()))
                pace = Pace(run, _EJECTION_SLICE if run.repeatable else _EJECTION_SLICE_AFTER_GAIN)

    def _deadlines(self) -> IntArray:
        """Give each casting the last end at which its job is no later than in the best plan."""
        castings = self._incumbent.arrays.castings
        deadlines = np.where(castings["priority"] > 0, np.minimum(castings["due"], NEVER), NEVER)
        for load in packed_loads(self._incumbent.best.plan.plan):
            end = load.start + castings["seconds"][load.castings[0]]
            deadlines[load.castings] = np.maximum(deadlines[load.castings], end)
        by_job = np.zeros(len(castings), np.int64)
        np.maximum.at(by_job, castings["job"], deadlines)
        return np.asarray(by_job[castings["job"]])

    def _is_best_possible(self) -> bool:
        return self._run.proved and reaches(self._incumbent.best.cost[0], self._run.best[0])

    def _ties_are_settled(self) -> bool:
        model, price = self._model, self._incumbent.best.plan.price
        first, moved, *others, _ = self._incumbent.rank(price)
        tardiness, makespan = (others[0], first) if self._incumbent.by_makespan else [first, *others][-2:]
        least = max(model.derived(least_makespan), self._incumbent.frozen_until) / HOUR
        is_least = reaches(tardiness, model.derived(least_tardiness)) and reaches(makespan, least)
        return is_least and not moved and price.busy <= model.derived(least_busy)
