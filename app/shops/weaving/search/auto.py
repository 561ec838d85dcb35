"""`auto` and `exact`: simulated annealing that splits and merges lots, beside a bound and a proof.

Each thread cools its own best plan again and again, in ever longer rounds. On a large mill, most of the time goes to
one cooling that they share. After its first round, the first thread also tightens the bound and, on a small problem,
tries for a proof. While no plan keeps every deadline, it looks for a conflict between rounds. Temperatures are in
seconds of cost.
"""

import math
from collections.abc import Callable
from functools import partial
from itertools import cycle

import numpy as np

from plantsched.app.search.annealing import Annealer, Heat, Round, Slicing
from plantsched.app.search.restarts import growing_rounds
from plantsched.app.search.rng import new_rng
from plantsched.app.shops.shop import NoParameters
from plantsched.app.shops.weaving.bound.total import LowerBound
from plantsched.app.shops.weaving.exact.conflicts import Conflicts
from plantsched.app.shops.weaving.exact.proof import try_to_prove
from plantsched.app.shops.weaving.schedule import WeavingWeek
from plantsched.app.shops.weaving.search.chain import STRICT, Goal, WeavingChain, moves_in_a_slice
from plantsched.app.shops.weaving.search.construction import as_before, constructions
from plantsched.app.shops.weaving.search.delta import TIE_BREAK_SECONDS
from plantsched.app.shops.weaving.search.repair import Repair
from plantsched.app.shops.weaving.search.sharing import SharedCooling, can_share
from plantsched.app.shops.weaving.timing.arrays import WeavingArrays, build_arrays
from plantsched.app.shops.weaving.timing.backlog import Backlog
from plantsched.app.shops.weaving.timing.decoder import OVERRUN
from plantsched.app.shops.weaving.timing.plan import (
    LoomPlan,
    WeavingIncumbent,
    WeavingRun,
    jobs_that_miss,
    loom_plan,
    new_incumbent,
    ranked,
    require_a_plan,
)

_FIRST_ROUND = 300  # moves for each order: enough for a fair plan at once
_FIRST_ROUND_ORDERS = 50  # that a smaller problem counts as in the first round
_FIRST_SHARE = 0.15  # of the budget, at most, for the first round
_GROWTH = 6  # of a round's moves; with less, more of the budget goes on rounds that are too short
_LONGEST_ROUND = 1_000  # moves for each pair of orders, beyond which another round does more than a longer one
_LONGEST_ROUND_ORDERS = 10  # that a smaller problem counts as in the longest rounds
_SLICES, _SLICES_WITH_MISSES = 12, 60  # in a round, at least; the price of a miss adapts only between two of them

_HEATS = (1.0, 2.0, 0.5)  # times the usual first temperature, for the longest rounds in turn
_LEAST_HOT = 4  # pieces' time: the least that the usual first temperature is taken from
_FULL_HEAT_ORDERS = 220  # with more orders, the first temperature falls in proportion
_LEAST_HEAT = 0.2  # the share of it below which it does not fall
_LEAST_WARMTH = 0.07  # of that, in a replan, whose rounds start cooler by the root of their share of the longest
_COLD = 0.06  # the last temperature, as a share of a piece's time
_LEAST_PIECE = 0.25  # of a setup. With very short pieces, it is the setups that set the size of a small change

_OWN_SHARE = 0.1  # of the budget, for each thread's own rounds before a shared cooling, which shows no good plan early
_MOST_SHARED_ROUNDS = 50  # longest rounds that the budget may hold; with more, many rounds are the safer bet
_SHARED_COLD = 2  # times the usual last temperature

_KEEPING_FACTOR = 100  # of the price of a miss, at the start of a round from a plan that has none

_DESCENT_SHARE = 0.02  # of a round, at its end, in which only moves that cost nothing are taken
_DESCENT_HEAT = (TIE_BREAK_SECONDS / 5,) * 2  # just enough to get out of a tie-breaker's local minimum

_CREWS_SLOWNESS = 5  # a move under crews takes at least so many times as long as the plain one that bounds count in
_FEW_COUNTS = 300_000  # ways to have woven some of each order, up to which `auto` tries for a proof
_SHARE_FOR_PROOF = 0.4  # of the budget of `auto`; annealing gets the rest if the proof fails


def auto(week: WeavingWeek, run: WeavingRun, parameters: NoParameters) -> None:
    counts = sum(math.log(order.pieces + 1) for order in week.derived(Backlog).orders)
    _Search(week, run).solve(proof_until=_SHARE_FOR_PROOF if counts <= math.log(_FEW_COUNTS) else 0.0)


def exact(week: WeavingWeek, run: WeavingRun, parameters: NoParameters) -> None:
    """The annealing supplies the plan to beat, and has what time is left if the problem is too large to prove."""
    _Search(week, run).solve(proof_until=1.0)


class _Thread:
    """One thread's chain, and the plan that its next round starts from: the best of its last round."""

    def __init__(
        self, run: WeavingRun, arrays: WeavingArrays, chain: WeavingChain, incumbent: WeavingIncumbent
    ) -> None:
        self._run, self.plan, self.chain = run, incumbent.best.plan, chain
        moves = moves_in_a_slice(arrays, self.plan)
        slices = _SLICES_WITH_MISSES if chain.can_miss else _SLICES
        self.slicing = Slicing(moves, slices)
        self._cooling = Annealer[LoomPlan, Goal](run, chain, incumbent.offer, self.slicing)
        self._descent = Annealer[LoomPlan, Goal](run, chain, incumbent.offer, Slicing(moves, least_slices=1))

    @property
    def moves_in_budget(self) -> float:
        """How many moves the whole budget would give this thread."""
        return max(self._cooling.moves_in_budget, self._descent.moves_in_budget)

    def anneal(self, heat: Heat, moves: float, until: float = 1.0, enough: Callable[[], bool] = lambda: False) -> None:
        """Cool, and then descend from the best plan passed, which settles its tie-breaker."""
        goal = Goal(1.0 if self.plan.missed else _KEEPING_FACTOR, adapts=True)
        cooled_by = until - _DESCENT_SHARE * (until - self._run.fraction)
        if best := self._cooling.cool(self.plan, Round(goal, heat, (1 - _DESCENT_SHARE) * moves, cooled_by), enough):
            self.plan = best.plan
        self.descend(_DESCENT_SHARE * moves, until, enough)

    def descend(self, moves: float, until: float = 1.0, enough: Callable[[], bool] = lambda: False) -> None:
        """Take only moves that cost nothing."""
        if best := self._descent.cool(self.plan, Round(STRICT, _DESCENT_HEAT, moves, until), enough):
            self.plan = best.plan


class _Search:
    """What the threads share: the arrays, the incumbent and the bound."""

    def __init__(self, week: WeavingWeek, run: WeavingRun) -> None:
        self._week, self._run, backlog = week, run, week.derived(Backlog)
        self._arrays = arrays = build_arrays(backlog)
        built = []
        for queues in constructions(week):
            built.append(ranked(week, loom_plan(arrays, queues)))
            if math.isfinite(built[-1].cost[0]):
                break
        usual = min(built, key=lambda found: found.cost)
        # A replan goes on from the earlier schedule, even if a rule's plan is better at first.
        first = loom_plan(arrays, as_before(week, run.hint)) if run.hint else usual.plan
        self._incumbent = new_incumbent(week, run, arrays, first)
        self._incumbent.serve(usual)
        self._conflicts = Conflicts(backlog, run)
        self._bound = LowerBound(week, run)
        self._shared = SharedCooling(week, run, self._incumbent)
        self._orders = len(arrays.orders)
        self._first_moves = _FIRST_ROUND * max(_FIRST_ROUND_ORDERS, self._orders)
        self._weaving = float(backlog.fastest @ arrays.orders["pieces"])
        setup = min(arrays.new_lot, int(arrays.new_article[0, 0]))
        self._piece = max(float(np.median(backlog.fastest)), _LEAST_PIECE * setup)

    def solve(self, proof_until: float) -> None:
        """The first thread also sees to the bound and, until that share of the budget, to a proof."""
        run = self._run
        chains = (WeavingChain(self._week, self._arrays, new_rng(run.seed, stream)) for stream in range(run.threads))
        first, *others = (_Thread(run, self._arrays, chain, self._incumbent) for chain in chains)
        if self._arrays.orders["pinned"].all() and not self._arrays.has_crews:  # only the lots are left to choose
            self._first_round(first, proof_until)
        else:
            run.together(partial(self._work, first, proof_until), *(partial(self._work, own, None) for own in others))
        if run.proved:  # only the tie-breaker can still improve
            first.plan = self._incumbent.best.plan
            first.descend(self._first_moves)
        require_a_plan(self._week, run, self._arrays, self._incumbent.best.plan)

    def _work(self, thread: _Thread, proof_until: float | None) -> None:
        run, factors, repair = self._run, cycle(_HEATS), None
        self._first_round(thread, proof_until)
        longest, factor = _LONGEST_ROUND * max(_LONGEST_ROUND_ORDERS, self._orders) ** 2, next(factors)
        shares = self._should_share(thread, longest)
        until = _OWN_SHARE if shares else 1.0
        for moves in growing_rounds(run, _FIRST_ROUND * _GROWTH * self._orders, _GROWTH, longest, until):
            if run.proved:
                break
            if thread.plan.missed:
                repair = repair or Repair(self._week, run, self._arrays, self._incumbent, thread.chain.rng)
                repair.work(thread.plan, self._piece, moves)
                thread.plan = self._incumbent.best.plan
            thread.anneal(self._heat(factor * self._warmth(thread, moves, longest)), moves, until, lambda: run.proved)
            if proof_until is not None:
                self._look_for_a_conflict()
            if moves >= longest:
                factor = next(factors)
        if shares:
            hot, cold = self._heat(_HEATS[0])
            self._shared.join(thread.chain, thread.slicing, (hot, _SHARED_COLD * cold), 1 - _DESCENT_SHARE)
            thread.plan = self._incumbent.best.plan
            thread.descend(math.inf, enough=lambda: run.proved)

    def _should_share(self, thread: _Thread, longest: float) -> bool:
        """One shared cooling is for a large mill that is planned afresh, and whose looms nothing else ties together."""
        run = self._run
        is_short = thread.moves_in_budget * run.threads < _MOST_SHARED_ROUNDS * longest
        return is_short and not (run.hint or thread.chain.can_miss) and can_share(len(self._arrays.looms), run.threads)

    def _first_round(self, thread: _Thread, proof_until: float | None) -> None:
        """An earlier schedule is only repaired at first, so that a plan that moves few jobs is the one to beat."""
        if self._run.hint:
            thread.descend(self._first_moves, _FIRST_SHARE)
        else:
            thread.anneal(self._heat(_HEATS[0]), self._first_moves, _FIRST_SHARE)
        if proof_until is not None:
            self._look_for_a_conflict()
            slowness = _CREWS_SLOWNESS if self._arrays.has_crews and not self._run.max_evaluations else 1
            budget = thread.moves_in_budget * self._run.threads * slowness
            self._bound.tighten(self._incumbent.best.plan, budget)
            if proof_until and not self._run.proved:
                try_to_prove(self._week, self._run, self._arrays, self._incumbent, proof_until)
            self._bound.decompose(self._incumbent.best.plan, budget)

    def _look_for_a_conflict(self) -> None:
        """While no plan keeps every deadline and pin, try to prove that none does."""
        if math.isinf(self._run.best[0]) and (plan := self._incumbent.best.plan).missed and plan.cost < OVERRUN:
            self._conflicts.refuse_around(jobs_that_miss(self._week.derived(Backlog), self._arrays, plan))

    def _warmth(self, thread: _Thread, moves: float, longest: float) -> float:
        """A round that is too short to rebuild an earlier schedule gets only the heat to improve on it."""
        if not self._run.hint:
            return 1.0
        moves = min(moves, thread.moves_in_budget * (1 - self._run.fraction))
        return min(1.0, max(_LEAST_WARMTH, math.sqrt(moves / longest)))

    def _heat(self, factor: float) -> Heat:
        """A round starts at what an order costs beyond its weaving, or less where many orders make many cheap moves."""
        cost = self._incumbent.best.plan.cost
        usual = max((cost - self._weaving) / self._orders if cost < OVERRUN else 0.0, _LEAST_HOT * self._piece)
        return factor * usual * min(1.0, max(_LEAST_HEAT, _FULL_HEAT_ORDERS / self._orders)), _COLD * self._piece
