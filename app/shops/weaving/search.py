"""`auto` and `exact`: annealing that splits and merges lots, in ever longer rounds, beside bounds and proofs."""

import math
from functools import partial
from itertools import cycle

import numpy as np

from plantsched.app.shops.shop import NoParameters
from plantsched.app.shops.weaving import planner
from plantsched.app.shops.weaving.backlog import Backlog
from plantsched.app.shops.weaving.chain import Chain, WeavingRun, lay_out, offer, require_a_plan, score
from plantsched.app.shops.weaving.decoder import OVERRUN
from plantsched.app.shops.weaving.exact import is_within_reach
from plantsched.app.shops.weaving.mill import build_mill
from plantsched.app.shops.weaving.proofs import Proofs
from plantsched.app.shops.weaving.schedule import WeavingWeek
from plantsched.app.shops.weaving.walk import TIDINESS, Layout

_FIRST_ROUND = 300  # moves for each order
_LONGEST_ROUND = 1_000  # moves for each pair of orders
_GROWTH = 6
_HEATS = (1.0, 2.0, 0.5)  # of the longest rounds, in turn
_COLD = 0.06  # at a round's end, as a share of a piece's time
_TIDYING = 0.02  # the share of a round in which only moves that cost nothing are taken
_FEW_COUNTS = 300_000  # ways to have woven some of each order, up to which `auto` tries for a proof


def auto(week: WeavingWeek, run: WeavingRun, parameters: NoParameters) -> None:
    counts = sum(math.log(order.pieces + 1) for order in week.derived(Backlog).orders)
    _Search(week, run).go(proof_until=0.4 if counts <= math.log(_FEW_COUNTS) else 0.0)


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
        self._orders, fastest = len(mill.orders), self._backlog.fastest
        self._weaving = float(fastest @ mill.orders["pieces"])
        # With very short pieces, it is the setups that set the size of a small change.
        self._piece = max(float(np.median(fastest)), min(mill.new_lot, int(mill.new_article[0, 0])) / 4)

    def go(self, proof_until: float) -> None:
        """The first thread also sees to the bound and, until that share of the budget, to a proof."""
        run = self._run
        chains = [Chain(self._week, run, self._mill, self._best, stream) for stream in range(run.threads)]
        if self._mill.orders["pinned"].all():  # only the lots are left to choose
            self._first_round(chains[0], proof_until)
        else:
            others = (partial(self._work, chain, None) for chain in chains[1:])
            run.together(partial(self._work, chains[0], proof_until), *others)
        if run.proved:
            offer(self._week, run, self._best)
            chains[0].set_out(self._best)
            self._round(chains[0], _FIRST_ROUND * max(50, self._orders), hottest=0.0)
        require_a_plan(run)

    def _work(self, chain: Chain, proof_until: float | None) -> None:
        run, heats = self._run, cycle(_HEATS)
        self._first_round(chain, proof_until)
        moves: float = _FIRST_ROUND * _GROWTH * self._orders
        longest, heat = _LONGEST_ROUND * max(10, self._orders) ** 2, next(heats)
        while not run.stopped and not run.proved:
            began = run.fraction
            chain.set_out(chain.best)
            self._round(chain, moves, self._temperature(heat), until_proved=True)
            if moves >= longest:
                heat = next(heats)
            elif 3 * min(_GROWTH, longest / moves) * (run.fraction - began) > 1 - run.fraction:
                moves = math.inf  # one slow cooling does better than two or three quick ones
            else:
                moves = min(moves * _GROWTH, longest)

    def _first_round(self, chain: Chain, proof_until: float | None) -> None:
        """An earlier schedule is only mended at first, so that a plan that moves few jobs is the one to beat."""
        run = self._run
        hottest = 0.0 if run.hint else self._temperature(_HEATS[0])
        self._round(chain, _FIRST_ROUND * max(50, self._orders), hottest, until=0.15)
        if proof_until is not None:
            self._proofs.relax(self._best)
            if proof_until and not run.proved and is_within_reach(self._backlog):
                for plan in self._proofs.improvements(self._best, proof_until):
                    self._keep(plan)

    def _temperature(self, heat: float) -> float:
        """What an order costs beyond its weaving; less in a large mill, where a move has many more ways to be cheap."""
        cost = float(self._best.costs.sum())
        usual = max((cost - self._weaving) / self._orders if cost < OVERRUN else 0.0, 4 * self._piece)
        return heat * usual * min(1.0, max(0.2, 60 / self._orders))

    def _round(self, chain: Chain, moves: float, hottest: float, until: float = 1, until_proved: bool = False) -> None:
        """Cool over so many moves, or faster if the budget would pass the share `until` first."""
        run, pace, made, began = self._run, chain.pace(), 0, self._run.fraction
        while not run.stopped and not (until_proved and run.proved):
            done = max(made / moves, (run.fraction - began) / max(until - began, 1e-9))
            if done >= 1:
                break
            if hottest and done > 1 - _TIDYING:
                hottest = 0.0
                chain.set_out(chain.best)
            size = math.ceil(min(pace.next(), moves / 60))
            chain.advance(size, hottest * (_COLD * self._piece / hottest) ** done if hottest else TIDINESS / 5)
            made += size
        self._keep(chain.best)

    def _keep(self, plan: Layout) -> None:
        if score(plan) < score(self._best):
            self._best = plan
