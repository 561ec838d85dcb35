"""The method `auto`: first plans at once, then simulated annealing on every thread, with proofs beside it.

A brief first round measures how many moves the budget holds. Each thread then sweeps through a large week (see
`rolling`). On a small week or independent lines, the threads breed a population if the moves are many for the number of
jobs. Otherwise they race through one long cooling. The end of the budget goes to the tie-breakers.
"""

import math
from functools import partial

import numpy as np

from plantsched.app.model.model import Model
from plantsched.app.planning.clock import HOUR
from plantsched.app.planning.schedule import Operation
from plantsched.app.search.annealing import Annealer, Round
from plantsched.app.search.incumbent import Found
from plantsched.app.search.population import Population, population_size
from plantsched.app.search.racing import Race
from plantsched.app.search.records import NONE
from plantsched.app.search.restarts import equal_rounds
from plantsched.app.search.rng import new_rng
from plantsched.app.search.run import Run
from plantsched.app.solvers.cpsat.overload import refuse_overload
from plantsched.app.solvers.cpsat.solver import CpSat
from plantsched.app.solvers.lines.bound.by_paths import bound_by_paths, path_seconds
from plantsched.app.solvers.lines.bound.lagrangian import lower_bound
from plantsched.app.solvers.lines.search.breeding import Breeding, ChildTemperature, crossover
from plantsched.app.solvers.lines.search.chain import DeltaChain, Goal
from plantsched.app.solvers.lines.search.construction import first_incumbent, first_plans, plan_by
from plantsched.app.solvers.lines.search.goals import Goals
from plantsched.app.solvers.lines.search.independent.arrays import are_independent
from plantsched.app.solvers.lines.search.independent.chain import IndependentChain
from plantsched.app.solvers.lines.search.rolling.arrays import open_week
from plantsched.app.solvers.lines.search.rolling.sweep import Sweeper
from plantsched.app.solvers.lines.timing.encoding import Encoding
from plantsched.app.solvers.lines.timing.operations import PlanReader, Snapshot

_PROVABLE_JOBS = 22  # up to here CP-SAT is worth a thread
_RESCUABLE_JOBS = 200  # up to here it is asked for a plan when annealing cannot meet the pins and deadlines
_BRED_JOBS = 50  # up to here a population does best, and sweeps beyond
_TIDY_JOBS = 15  # up to here it has the last word on the tie-breakers

# Shares of the budget. What one stage gets, the main search loses.
_REPAIR_SHARE = 0.1  # at most, for repairing the previous schedule
_FIRST_ROUND_SHARE = 0.02  # at most
_HARD_DATES_FIRST_SHARE, _HARD_DATES_SHARE = 0.2, 0.95  # at most, to find any plan: before CP-SAT is asked, and after
_BOUND_SHARE, _BOUND_SECONDS = 0.05, 2.0  # at most, of one thread
_FIRST_BOUND_SHARE, _PATHS_SHARE = 0.03, 0.14  # likewise, for the bounds before and after sweeps
_ADAPTING_SHARE = 0.3  # of one thread's time for sweeps, for adapting the previous schedule first
_SWEEP_POLISH_SHARE = 0.04  # of each sweep
_PROOF_SHARE, _PROOF_SHARE_ALONE = 0.9, 0.6  # of what is left, for CP-SAT beside other threads or on the only one
_EXACT_BOUND_SECONDS, _EXACT_PROOF_SHARE = 1.0, 0.97  # the same for `exact`
_POLISH_SHARE = 0.06  # after a race, for cooling the best plan further
_SEARCH_SHARE = 0.96  # for all of the above; the rest is for the tie-breakers
_TIE_RESERVE = 0.25  # of what is left, that each tie-breaker keeps for those after it

# Moves for each job that leaves a choice. More give a better plan from that round, but later.
_REPAIR_MOVES = 2_000
_FIRST_MOVES, _FIRST_MOVES_ON_LINES = 1_000, 4_000
_HARD_DATES_MOVES = 500  # in the first such round
_MOVES_A_SWEEP = 30_000  # a thread makes the root of so many sweeps as its budget holds of this length
_TIE_MOVES, _TIE_MOVES_A_PAIR = 1_000, 50

# Temperatures, in units of a goal's usual step. A hotter start leaves more local optima, but needs more moves.
_REPAIR_HEAT = (1 / 10, 1 / 200)
_HARD_DATES_HEAT = (1 / 2, 1 / 50)
_BRIEF_HEAT = (1 / 2, 1 / 50)  # for the first round and the tie-breakers
_SWEEP_POLISH_HEAT = (1 / 5, 1 / 50)  # in units of the sweep's temperature
_SHUFFLING_HEAT = 2.5  # a plan loses its order at the temperature: this × `Goals.unit` × the root of `Goals.load`
_MOVES_TO_RECOVER = 20_000  # for each job, from the shuffling temperature; a race with fewer starts cooler
_MOST_SHUFFLING = 0.5  # the square of the share of that temperature at which even the longest race starts
_RACE_COOLING, _POLISH_COOLING = 9, 20  # the first temperature over the last

_MOST_CHILDREN = 20_000  # a budget that would give more makes each child's round longer instead
_BREEDING = Breeding(least_moves=0.4, child_moves=110, uphill_share=0.013, cooling=4, heats=(1,), members=1)
_BREEDING_ON_LINES = Breeding(
    least_moves=1.5, child_moves=1_100, uphill_share=0.008, cooling=8, heats=(1, 0.3, 0.08), members=1.3
)


def solve(model: Model, run: Run[Operation]) -> None:
    search = _Search(model, run)
    if not math.isfinite(run.best[0]):
        refuse_overload(model, run)
    run.together(*(partial(search.work, thread) for thread in range(run.threads)))
    if search.movable and len(search.encoding.free) <= _TIDY_JOBS:
        CpSat(model, run).settle_ties()


def prove(model: Model, run: Run[Operation]) -> None:
    """The method `exact`: the first plans, the quick bound, and CP-SAT on all threads."""
    encoding = model.derived(Encoding)
    first_incumbent(encoding, PlanReader(encoding), run, Goals(encoding).base)
    if not math.isfinite(run.best[0]):
        refuse_overload(model, run)
    lower_bound(model, run, min(_EXACT_BOUND_SECONDS, _BOUND_SHARE * run.time_limit))
    solver = CpSat(model, run, run.threads)
    solver.improve(_EXACT_PROOF_SHARE)
    solver.settle_ties()


class _Search:
    """What the threads of one solve share, and the stages that each goes through."""

    def __init__(self, model: Model, run: Run[Operation]) -> None:
        self.model, self.run, self.encoding = model, run, model.derived(Encoding)
        self.arrays, self.goals, self.reader = self.encoding.arrays, Goals(self.encoding), PlanReader(self.encoding)
        jobs = self.arrays.jobs[: len(self.encoding.free)]
        self.movable = int(((jobs["pinned_start"] == NONE) | (jobs["option_count"] > 1)).sum())  # that leave a choice
        self.on_lines = are_independent(self.arrays, self.goals.base.by_makespan)
        self.breeding = _BREEDING_ON_LINES if self.on_lines else _BREEDING
        self.incumbent, self.first_plan = first_incumbent(self.encoding, self.reader, run, self.goals.base)
        self.population = Population[Snapshot](run, traits=lambda plan: plan.follows)
        self.race = Race[Snapshot](run)
        # The relaxed timing knows neither a makespan nor where the previous schedule had a job.
        sweeps = (
            not (self.on_lines or self.goals.base.by_makespan or self.arrays.moved_fee) and self.movable > _BRED_JOBS
        )
        self.open_week = open_week(self.encoding, int(self.incumbent.best.plan.timing["end"].max())) if sweeps else None

    def work(self, thread: int) -> None:
        """Run one thread. Only the general chain can weigh moved jobs and tie-breakers."""
        run, goals, keep = self.run, self.goals, self.incumbent.offer
        chain: DeltaChain | IndependentChain = DeltaChain(self.encoding, self.reader, new_rng(run.seed, thread))
        general = annealer = Annealer(run, chain, keep, chain.slicing)
        if self.on_lines:
            chain = IndependentChain(self.encoding, self.reader, new_rng(run.seed, thread))
            annealer = Annealer(run, chain, keep, chain.slicing)
        if thread == 0 and run.hint:  # if nothing better turns up, this is the plan to serve
            repair_moves = _REPAIR_MOVES * self.movable + 1
            general.cool(self.first_plan, _round(goals.repair, goals.unit, _REPAIR_HEAT, repair_moves, _REPAIR_SHARE))
        if self.movable:
            first_moves = (_FIRST_MOVES_ON_LINES if self.on_lines else _FIRST_MOVES) * self.movable
            first = _round(goals.objective, goals.unit, _BRIEF_HEAT, first_moves, run.fraction + _FIRST_ROUND_SHARE)
            annealer.cool(self.incumbent.best.plan, first, self._is_settled)
        self._meet_hard_dates(general, _HARD_DATES_FIRST_SHARE)
        if thread == run.threads - 1 and not run.is_auxiliary:
            self._prove()
        self._meet_hard_dates(general, _HARD_DATES_SHARE)
        if self.movable and not self._is_settled():
            moves = annealer.moves_in_budget * max(0.0, _SEARCH_SHARE - run.fraction) * run.threads
            if self.open_week:
                self._sweep(general, moves / run.threads, thread)
            elif moves >= self.breeding.least_moves * self.movable**4 and (self.on_lines or self.movable <= _BRED_JOBS):
                self._breed(chain, moves, thread)
            else:
                self._race(annealer, moves)
        if self.movable:
            self._break_ties(general)

    def _is_settled(self) -> bool:
        return self.run.stopped or self.run.proved

    def _meet_hard_dates(self, annealer: Annealer[Snapshot, Goal], until: float) -> None:
        """While every plan so far misses a pin or a deadline, anneal for those alone, in ever longer rounds."""
        run, goals, moves = self.run, self.goals, _HARD_DATES_MOVES * self.movable

        def is_over() -> bool:
            return run.stopped or run.fraction >= until or math.isfinite(self.incumbent.best.cost[0])

        while self.movable and not is_over():
            cooling = _round(goals.hard_dates, goals.hard_unit, _HARD_DATES_HEAT, moves, until)
            annealer.cool(self.incumbent.best.plan, cooling, is_over)
            moves *= 2

    def _shuffling_temperature(self) -> float:
        """The temperature at which a plan loses its order."""
        return _SHUFFLING_HEAT * self.goals.unit * math.sqrt(self.goals.load(self.incumbent.best.cost[0] * HOUR))

    def _sweep(self, general: Annealer[Snapshot, Goal], moves: float, thread: int) -> None:
        """Spend one thread's `moves` on sweeps, each polished under the true timing. The last thread ends with a bound.

        With more time there are both more sweeps and longer ones, so that the best is ever less a matter of luck.
        """
        assert self.open_week is not None
        run, rng = self.run, new_rng(self.run.seed, self.run.threads + thread)
        sweeper = Sweeper(self.encoding, self.open_week, self.goals, self.reader, run, rng, self.incumbent.offer)
        for_bound = 0.0
        if thread == run.threads - 1 and not run.is_auxiliary:
            for_bound = path_seconds(self.model, run, _PATHS_SHARE)
        until = _SEARCH_SHARE - (0 if run.repeatable else for_bound / run.time_limit)

        def polish(found: Found[Snapshot], until: float) -> None:
            cooling = _round(self.goals.objective, sweeper.temperature, _SWEEP_POLISH_HEAT, math.inf, until)
            general.cool(found.plan, cooling, self._is_settled)

        if run.hint and thread == 0:
            sweeper.adapt(self.incumbent.best, run.fraction + _ADAPTING_SHARE * (until - run.fraction))
        count = max(1, int(math.sqrt(moves / self.movable / _MOVES_A_SWEEP)))
        for number, end in enumerate(equal_rounds(run, count, until)):
            found = sweeper.sweep(
                self.incumbent.best, end - _SWEEP_POLISH_SHARE * (end - run.fraction), bool(run.hint) and number == 0
            )
            polish(found, end)
        if for_bound:
            bound_by_paths(self.model, run, for_bound)

    def _race(self, annealer: Annealer[Snapshot, Goal], moves: float) -> None:
        """Spend all threads' `moves` on one cooling. The fewer each job will get, the cooler it starts."""
        each = max(1.0, moves / self.run.threads / self.movable)  # a busy machine may have measured none
        hot = self._shuffling_temperature() * min(_MOST_SHUFFLING, each / _MOVES_TO_RECOVER) ** 0.5
        cold, until = hot / _RACE_COOLING, _SEARCH_SHARE - _POLISH_SHARE
        self.race.cool(annealer, self.incumbent.best, self.goals.objective, (hot, cold), until, self._is_settled)
        polish = Round[Goal](self.goals.objective, (cold, cold / _POLISH_COOLING), until=_SEARCH_SHARE)
        annealer.cool(self.incumbent.best.plan, polish, self._is_settled)

    def _breed(self, chain: DeltaChain | IndependentChain, moves: float, thread: int) -> None:
        """Spend all threads' `moves` on a population. Until it is annealed, a new plan has another's times."""
        arrays, goals, breeding = self.arrays, self.goals, self.breeding
        rng, temperature = np.random.default_rng([self.run.seed, thread]), ChildTemperature(breeding, goals.unit)
        each = max(breeding.child_moves * self.movable, moves / _MOST_CHILDREN)
        # A child's round is so brief that cutting it into slices would cost much of its speed.
        annealer = Annealer(self.run, chain, self.incumbent.offer, chain.slicing._replace(least_slices=1))

        def founder() -> Found[Snapshot] | None:
            """Anneal a shuffled plan. From a good one, so brief a round would mostly give that same plan back."""
            shuffled = self.reader.read(plan_by(arrays, goals.base, rng.random(arrays.job_count))).plan.solution
            start = self.incumbent.best.plan._replace(solution=shuffled)
            heat = self._shuffling_temperature(), temperature.hot / breeding.cooling
            return annealer.cool(start, Round(goals.objective, heat, each), self._is_settled)

        def child(mother: Snapshot, father: Snapshot) -> Found[Snapshot] | None:
            start, heat = mother._replace(solution=crossover(arrays, rng, mother, father)), temperature.draw(rng)
            found = annealer.cool(start, Round(goals.objective, heat, each), self._is_settled)
            temperature.steer(heat, chain.uphill_share)
            return found

        self.population.open(population_size(moves / each, breeding.members), self.incumbent.best)
        self.population.breed(rng, founder, child, _SEARCH_SHARE, self._is_settled)

    def _prove(self) -> None:
        """Raise the bound. Then call CP-SAT if the week is small, or if no plan meets the hard dates yet."""
        model, run, jobs = self.model, self.run, len(self.encoding.free)
        lower_bound(
            model, run, min(_BOUND_SECONDS, (_FIRST_BOUND_SHARE if self.open_week else _BOUND_SHARE) * run.time_limit)
        )
        stuck = not math.isfinite(run.best[0]) and jobs <= _RESCUABLE_JOBS
        if not self._is_settled() and (jobs <= _PROVABLE_JOBS or stuck):
            solver = CpSat(model, run, until=lambda: jobs > _PROVABLE_JOBS and run.offered is not None)
            solver.improve(_PROOF_SHARE if run.threads > 1 else _PROOF_SHARE_ALONE, strictly=True)
            if run.proved and solver.best == run.best:
                solver.settle_ties()
            if run.offered and run.best[0] < self.incumbent.best.cost[0]:
                for adopted in first_plans(self.encoding, self.goals.base, hint=run.offered()[0]):
                    self.incumbent.offer(self.reader.read(adopted))

    def _break_ties(self, annealer: Annealer[Snapshot, Goal]) -> None:
        tie_breakers = list(self.goals.tie_breakers(self.incumbent.best.cost))
        moves = self.movable * (_TIE_MOVES + _TIE_MOVES_A_PAIR * self.movable)
        for number, (goal, unit) in enumerate(tie_breakers, 1):
            until = 1.0 if number == len(tie_breakers) else 1 - (1 - self.run.fraction) * _TIE_RESERVE
            annealer.cool(self.incumbent.best.plan, _round(goal, unit, _BRIEF_HEAT, moves, until))


def _round(goal: Goal, unit: float, heat: tuple[float, float], moves: float, until: float) -> Round[Goal]:
    """A round whose temperatures are given as multiples of `unit`."""
    return Round(goal, (unit * heat[0], unit * heat[1]), moves, until)
