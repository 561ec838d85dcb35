"""`auto` and `exact`: annealing that splits and merges lots, in ever longer rounds, with bounds and proofs beside it."""

from functools import partial
import os
import numpy as np

from app.search.run import Pace
from app.shops.shop import NoParameters
from app.shops.weaving import planner
from app.shops.weaving.backlog import Backlog
from app.shops.weaving.chain import Chain, WeavingRun, lay_out, offer, require_a_plan, score
from app.shops.weaving.decoder import OVERRUN
from app.shops.weaving.exact import is_within_reach
from app.shops.weaving.mill import build_mill
from app.shops.weaving.proofs import Proofs
from app.shops.weaving.schedule import WeavingWeek
from app.shops.weaving.walk import TIDINESS, Layout

_FIRST_ROUND = 300  # moves for each order
_LONGEST_ROUND = float(os.environ.get("LONG", 300))  # moves for each order, times the orders
_GROWTH = 6
_HOT, _COLD = float(os.environ.get("HOT", 1)), float(os.environ.get("COLD", 0.02))
_TIDYING = 0.03  # the share of a round in which only moves that cost nothing are taken
_FEW_COUNTS = 200_000  # ways to have woven some of each order, up to which `auto` tries for a proof


def auto(week: WeavingWeek, run: WeavingRun, parameters: NoParameters) -> None:
    counts = sum(np.log(order.pieces + 1) for order in week.derived(Backlog).orders)
    _Search(week, run).go(proof_until=0.3 if counts <= np.log(_FEW_COUNTS) else 0.0)


def exact(week: WeavingWeek, run: WeavingRun, parameters: NoParameters) -> None:
    """The annealing supplies the plan to beat, and has what time is left if the problem is too large to prove."""
    _Search(week, run).go(proof_until=1.0)


class _Search:
    def __init__(self, week: WeavingWeek, run: WeavingRun) -> None:
        self._week, self._run, self._backlog = week, run, week.derived(Backlog)
        self._mill = mill = build_mill(self._backlog)
        starts = [planner.as_before(week, run.hint)] if run.hint else []
        plans = [lay_out(mill, queues) for queues in (*starts, week.derived(planner.by_rule))]
        for plan in plans:
            offer(week, run, plan)
        self._best = plans[0]
        self._proofs = Proofs(week, run, mill)
        self._orders = len(mill.orders)
        piece = np.median([order.piece_seconds[order.piece_seconds > 0].min() for order in self._backlog.orders])
        self._piece = float(piece)
        self._least = float(sum(o.pieces * o.piece_seconds[o.piece_seconds > 0].min() for o in self._backlog.orders))

    def go(self, proof_until: float) -> None:
        run = self._run
        chains = [Chain(self._week, run, self._mill, self._best, stream) for stream in range(run.threads)]
        if self._mill.orders["pinned"].all():  # only the lots are left to choose
            self._first_round(chains[0], 1.0)
        else:
            shares = [proof_until, *[None] * (run.threads - 1)]
            run.together(*(partial(self._work, chain, share) for chain, share in zip(chains, shares, strict=True)))
        require_a_plan(run)

    def _work(self, chain: Chain, proof_until: float | None) -> None:
        run, moves = self._run, _FIRST_ROUND * self._orders
        self._first_round(chain, proof_until)
        longest = _LONGEST_ROUND * max(10, self._orders) ** 2
        while not run.stopped and not run.proved:
            moves = min(moves * _GROWTH, longest)
            chain.set_out(chain.best)
            self._round(chain, moves, self._hot(), 1.0)
        if run.proved and (run.hint or proof_until is not None):
            chain.set_out(self._best)
            self._round(chain, _FIRST_ROUND * self._orders, TIDINESS, 1.0)

    def _first_round(self, chain: Chain, proof_until: float | None) -> None:
        """An earlier schedule is only mended at first, so that a plan that moves few jobs is the one to beat."""
        run = self._run
        self._round(chain, _FIRST_ROUND * max(50, self._orders), TIDINESS if run.hint else self._hot(), 0.15)
        if proof_until is not None:
            self._proofs.relax(self._best)
            if proof_until and not run.proved and is_within_reach(self._backlog):
                self._proofs.enumerate(self._best, proof_until)

    def _hot(self) -> float:
        excess = (float(self._best.costs.sum()) - self._least) / self._orders
        return _HOT * max(excess, self._piece)

    def _round(self, chain: Chain, moves: float, hottest: float, until: float) -> None:
        """Cool over so many moves, or faster if the budget would pass the share `until` first."""
        run, pace, made = self._run, Pace(self._run, 5_000), 0
        began, coldest = run.fraction, min(hottest, _COLD * self._piece)
        tidying = False
        while not run.stopped and (done := max(made / moves, (run.fraction - began) / max(until - began, 1e-9))) < 1:
            if not tidying and done > 1 - _TIDYING:
                tidying = True
                chain.set_out(chain.best)
            temperature = TIDINESS / 5 if tidying or hottest <= TIDINESS else hottest * (coldest / hottest) ** done
            size = min(pace.next(), 1 + int(moves / 60))
            chain.advance(size, temperature)
            made += size
        self._keep(chain.best)

    def _keep(self, plan: Layout) -> None:
        if score(plan) < score(self._best):
            self._best = plan
