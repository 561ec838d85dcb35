"""The Markov chain that the annealing driver cools: the looms' queues under the Metropolis rule.

The temperature is in seconds of cost, and stays the same within a slice of moves. The best plan is kept beside the
current one, and only the looms that have changed since are copied into it.
"""

from typing import NamedTuple

import numpy as np

from plantsched.app.search.annealing import Heat
from plantsched.app.search.incumbent import Found
from plantsched.app.search.kernels import BoolArray, FloatArray, IntArray, copy_into, kernel
from plantsched.app.search.rng import Rng, below, tolerance
from plantsched.app.shops.weaving.schedule import WeavingWeek
from plantsched.app.shops.weaving.search.delta import TIE_BREAK_SECONDS, loom_score, put_queue, write_candidate
from plantsched.app.shops.weaving.search.moves import RECENT_LOOMS, choose_batches, choose_freely
from plantsched.app.shops.weaving.timing.arrays import Table, WeavingArrays
from plantsched.app.shops.weaving.timing.decoder import SUBJOB, price
from plantsched.app.shops.weaving.timing.plan import LoomPlan, copied, ranked

_FRESH_ONE_IN = 25  # moves changes whether a subjob opens its own lot, which pays only where looms may wait
_HOPELESS = 20  # temperatures; a move that costs more is refused without a random draw
_SUBJOBS_IN_A_SLICE = 100_000  # that its moves price, which takes a few milliseconds
_SUBJOBS_PER_MOVE = 10  # what choosing a move takes, counted in subjobs priced


class Workspace(NamedTuple):
    """The arrays that one thread's moves work in, beside the plans."""

    candidates: Table  # the two queues that a move would leave
    recent_looms: IntArray  # by article: looms on which it was lately seen
    changed: BoolArray  # by loom: it differs from the best plan's
    excess: FloatArray  # one figure: how much more the plan costs than the best
    rng: Rng


@kernel
def _try_moves(
    arrays: WeavingArrays,
    plan: LoomPlan,
    best: LoomPlan,
    workspace: Workspace,
    moves: int,
    temperature: float,
    whole: bool,
) -> bool:
    """Try some moves, of `whole` batches or of any pieces. Returns whether `best` has improved."""
    rng, here, there, improved = workspace.rng, workspace.candidates[0], workspace.candidates[1], False
    looms, most = plan.queues.shape
    for _ in range(moves):
        loom = below(rng, looms)
        while plan.lengths[loom] == 0:
            loom = below(rng, looms)
        position = below(rng, plan.lengths[loom])
        if arrays.waits and not whole and below(rng, _FRESH_ONE_IN) == 0:
            other, size, other_size = loom, plan.lengths[loom], 0
            copy_into(here, plan.queues[loom], size)
            here[position].fresh = not here[position].fresh
        else:
            if whole:
                one, two = choose_batches(arrays, plan.queues, plan.lengths, loom, position, rng)
            else:
                one, two = choose_freely(arrays, plan.queues, plan.lengths, workspace.recent_looms, loom, position, rng)
            other = two.loom
            if other == loom and two.first <= one.first:
                one, two = two, one
            if other == loom and (one.last > two.first or one.first == two.first or one.last == two.last):
                continue
            size = write_candidate(arrays.orders, here, plan, one, two)
            other_size = 0 if other == loom else write_candidate(arrays.orders, there, plan, two, one)
        if max(size, other_size) > most:
            continue

        cost, tie_break = price(arrays, loom, here, size)
        change = cost + TIE_BREAK_SECONDS * tie_break - loom_score(plan, loom)
        other_cost, other_tie_break = 0.0, 0
        if other != loom:
            other_cost, other_tie_break = price(arrays, other, there, other_size)
            change += other_cost + TIE_BREAK_SECONDS * other_tie_break - loom_score(plan, other)
        if change > 0 and (change > _HOPELESS * temperature or change > tolerance(rng, temperature)):
            continue

        put_queue(plan, loom, here, size, cost, tie_break)
        if other != loom:
            put_queue(plan, other, there, other_size, other_cost, other_tie_break)
        workspace.changed[loom] = workspace.changed[other] = True
        workspace.excess[0] += change
        if workspace.excess[0] < -0.5 * TIE_BREAK_SECONDS:
            improved, workspace.excess[0] = True, 0.0
            for at in range(looms):
                if workspace.changed[at]:
                    put_queue(best, at, plan.queues[at], plan.lengths[at], plan.costs[at], plan.tie_break[at])
                    workspace.changed[at] = False
    return improved


def moves_in_a_slice(plan: LoomPlan) -> int:
    """How many moves to make in one call, given that a move takes as long as its queues are."""
    return _SUBJOBS_IN_A_SLICE // (_SUBJOBS_PER_MOVE + int(plan.lengths.max()))


def _score(plan: LoomPlan) -> float:
    return float(plan.costs.sum() + TIE_BREAK_SECONDS * plan.tie_break.sum())


class WeavingChain:
    """One thread's chain. It moves any pieces, or only `whole` batches as the paper does. It takes no goal."""

    def __init__(self, week: WeavingWeek, arrays: WeavingArrays, rng: Rng, whole: bool = False) -> None:
        self._week, self._arrays, self._whole = week, arrays, whole
        recent_looms = np.zeros((len(week.problem.articles), RECENT_LOOMS), np.int64)
        recent_looms[arrays.orders["article"]] = arrays.piece_seconds.argmax(axis=1)[arrays.orders["speeds"], None]
        mounted = np.flatnonzero(arrays.looms["article"] >= 0)
        recent_looms[arrays.looms["article"][mounted], 0] = mounted
        changed = np.zeros(len(arrays.looms), np.bool_)
        self._workspace = Workspace(np.zeros((2, 0), SUBJOB), recent_looms, changed, np.zeros(1), rng)

    def begin(self, plan: LoomPlan, goal: None = None) -> None:
        self.plan, self._best = copied(plan), copied(plan)
        # A candidate may hold two whole queues, and the subjobs that the ends of its blocks cut in two.
        self._workspace = self._workspace._replace(candidates=np.zeros((2, 2 * plan.queues.shape[1] + 8), SUBJOB))

    def advance(self, moves: int, heat: Heat) -> bool:
        # Summed afresh, so that rounding cannot pile up.
        self._workspace.excess[0] = _score(self.plan) - _score(self._best)
        return _try_moves(self._arrays, self.plan, self._best, self._workspace, moves, float(heat[0]), self._whole)

    def best(self) -> Found[LoomPlan]:
        return ranked(self._week, copied(self._best))
