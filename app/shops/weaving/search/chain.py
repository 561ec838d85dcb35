"""The Markov chain that the annealing driver cools: the looms' queues under the Metropolis rule.

The temperature is in seconds of cost. The best plan is kept beside the
current one, and only the looms that have changed since are copied into it.

Deadlines are soft: a second by which one is missed has a price, which rises after each slice that ends with a miss and
falls after the others. Crews tie all looms together, so a move is first priced on its own two looms, as if they never
had to wait. Only if it looks good enough there are all looms dispatched again.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from plantsched.app.planning.calendar import NEVER
from plantsched.app.search.annealing import Heat
from plantsched.app.search.incumbent import Found
from plantsched.app.search.kernels import BoolArray, IntArray, copy_into, inline, kernel
from plantsched.app.search.rng import Rng, below, tolerance, uniform
from plantsched.app.shops.weaving.schedule import WeavingWeek
from plantsched.app.shops.weaving.search.delta import TIE_BREAK_SECONDS, is_same, score, weaving_beside, write_candidate
from plantsched.app.shops.weaving.search.moves import RECENT_LOOMS, Block, choose_batches, choose_freely, choose_rescue
from plantsched.app.shops.weaving.search.retouching import retouch
from plantsched.app.shops.weaving.timing.arrays import Table, WeavingArrays
from plantsched.app.shops.weaving.timing.decoder import OVERRUN, PROGRESS, SUBJOB, restart, weave_on
from plantsched.app.shops.weaving.timing.dispatching import Dispatch, new_dispatch, price_together
from plantsched.app.shops.weaving.timing.plan import LoomPlan, copied, ranked

_RETOUCH_ONE_IN = 25  # moves changes only how one subjob is set up, which pays only where looms may wait
_MOST_DRAWS = 8  # for a late subjob to start a move from
_RESCUE_PERCENT = 60  # of the moves that find one
_UNSCREENED_ONE_IN = 200  # moves is dispatched however bad it looks, since it may relieve a third loom
_SUBJOBS_IN_A_SLICE = 100_000  # that its moves price, which takes a few milliseconds
_SUBJOBS_PER_MOVE = 10  # what choosing a move takes, counted in subjobs priced
_DISPATCHED_SHARE = 0.1  # of the moves under crews, roughly

_DEARER, _CHEAPER = 1.5, 1.2  # what the price of a miss is multiplied or divided by after a slice
_FIRST_MISS_PRICE = 4  # times what the dearest second of lateness or weaving costs
_LEAST_FACTOR, _MOST_FACTOR = 0.02, 1e9  # of that first price

_EXCESS = np.dtype([("cost", np.float64), ("missed", np.int64)])


class Goal(NamedTuple):
    """The price of a miss in one round, as a factor of the chain's `first_price`."""

    factor: float
    adapts: bool


STRICT = Goal(_MOST_FACTOR, adapts=False)


class Prices(NamedTuple):
    """What the chain weighs a move by, in seconds of cost."""

    heat: Heat
    miss: float  # for a second by which a deadline or a pin is missed
    setup: float  # roughly, what a second of a crew's time costs the other looms


class Workspace(NamedTuple):
    """The arrays that one thread's moves work in, beside the plans. A side is one of a move's two looms."""

    candidates: Table  # by side: the queue that a move would leave; and after those, the one that it would replace
    sizes: IntArray  # the lengths of these
    trials: Table  # by side: the candidate's price
    together: Table  # by loom: the price under the crews
    in_hand: BoolArray  # by loom: moves may change it. One of these must have work
    recent_looms: IntArray  # by article: looms on which it was lately seen
    changed: BoolArray  # by loom: it differs from the best plan's
    excess: Table  # one row: by how much the plan is worse than the best
    dispatch: Dispatch
    rng: Rng


@inline
def _looks_good(plan: LoomPlan, workspace: Workspace, prices: Prices, loom: int, other: int, margin: float) -> bool:
    """Whether a move that is `margin` within the tolerance on its own looms is worth dispatching."""
    hope = 0.0
    for side in range(1 + (other != loom)):
        at = other if side else loom
        hope += score(plan.prices[at], prices.miss) - score(plan.alone[at], prices.miss)
        hope += prices.setup * (plan.alone[at].setups - workspace.trials[side].setups)
    return margin + hope * uniform(workspace.rng) ** 4 >= 0 or below(workspace.rng, _UNSCREENED_ONE_IN) == 0


@inline
def _is_late(arrays: WeavingArrays, subjob: Any) -> bool:
    return bool(subjob.ends > arrays.orders[subjob.order].due)


@inline
def _draw_subjob(arrays: WeavingArrays, plan: LoomPlan, in_hand: BoolArray, rng: Rng, draws: int) -> tuple[int, int]:
    """The loom and position of the first late subjob in so many draws, or else of the last."""
    loom = position = 0
    while draws:
        loom = below(rng, len(plan.lengths))
        if plan.lengths[loom] and in_hand[loom]:
            position = below(rng, plan.lengths[loom])
            draws = 0 if _is_late(arrays, plan.queues[loom, position]) else draws - 1
    return loom, position


@inline
def _add_change(excess: Any, new: Any, old: Any) -> None:
    excess.cost += new.cost - old.cost + TIE_BREAK_SECONDS * (new.ties - old.ties)
    excess.missed += new.missed - old.missed


@kernel
def _try_moves(
    arrays: WeavingArrays, plan: LoomPlan, best: LoomPlan, workspace: Workspace, moves: int, prices: Prices, whole: bool
) -> bool:
    """Try some moves, of `whole` batches or of any pieces. Returns whether `best` has improved."""
    rng, candidates, sizes, trials = workspace.rng, workspace.candidates, workspace.sizes, workspace.trials
    (looms, most), in_hand, excess, improved = plan.queues.shape, workspace.in_hand, workspace.excess[0], False
    never = bool(np.bool_(False))  # a literal would have `weave_on` compiled a second time
    excess.cost, excess.missed = 0.0, 0
    for at in range(looms):  # summed afresh, so that rounding cannot pile up
        _add_change(excess, plan.prices[at], best.prices[at])
    temperature, cooling = prices.heat[0], math.exp(math.log(prices.heat[1] / prices.heat[0]) / moves)
    for _ in range(moves):
        loom, position = _draw_subjob(arrays, plan, in_hand, rng, 1 if whole else 1 + below(rng, _MOST_DRAWS))
        temperature *= cooling
        retouches = arrays.waits and not whole and below(rng, _RETOUCH_ONE_IN) <= arrays.has_crews
        if retouches:
            one = two = Block(loom, position, position)
            sizes[0] = retouch(arrays, candidates[0], plan.queues[loom], plan.lengths[loom], loom, position, rng)
        else:
            if whole:
                one, two = choose_batches(arrays, plan.queues, plan.lengths, in_hand, loom, position, rng)
            elif _is_late(arrays, plan.queues[loom, position]) and below(rng, 100) < _RESCUE_PERCENT:
                one, two = choose_rescue(arrays, plan.queues, plan.lengths, in_hand, loom, position, rng)
            else:
                one, two = choose_freely(
                    arrays, plan.queues, plan.lengths, in_hand, workspace.recent_looms, loom, position, rng
                )
            if two.loom == loom and two.first <= one.first:
                one, two = two, one
            if two.loom == loom and (one.last > two.first or one.first == two.first or one.last == two.last):
                continue
        other, change, allowed = two.loom, 0.0, tolerance(rng, temperature)
        sides = 1 + (other != loom)
        # The loom that takes the block is priced first, as most moves fail there. The other saves `relief` at most.
        relief = 0.0
        if sides == 2:
            stays = weaving_beside(arrays, plan.queues[loom], plan.lengths[loom], one)
            relief = score(plan.alone[loom], prices.miss) - stays
        for side in range(sides - 1, -1, -1):
            leaves, comes = (two, one) if side else (one, two)
            if not retouches:
                sizes[side] = write_candidate(arrays.orders, candidates[side], plan, leaves, comes)
            old, nothing = score(plan.alone[leaves.loom], prices.miss), Block(leaves.loom, leaves.first, leaves.first)
            spare = (
                allowed + side * relief + old - change - weaving_beside(arrays, candidates[side], sizes[side], nothing)
            )
            spare = math.inf if arrays.has_crews or old >= OVERRUN else spare
            restart(arrays, leaves.loom, trials[side])
            weave_on(arrays, leaves.loom, candidates[side], sizes[side], trials[side], never, spare)
            change += score(trials[side], prices.miss) - old if sizes[side] <= most else math.inf
            if change == math.inf:
                break
        if change == math.inf or (
            change == 0 and is_same(candidates[0], sizes[0], plan.queues[loom], plan.lengths[loom])
        ):
            continue

        if not (
            _looks_good(plan, workspace, prices, loom, other, allowed - change)
            if arrays.has_crews
            else change <= allowed
        ):
            continue
        for side in range(sides):
            at = other if side else loom
            sizes[2 + side] = plan.lengths[at]
            copy_into(candidates[2 + side], plan.queues[at], plan.lengths[at] * arrays.has_crews)
            copy_into(plan.queues[at], candidates[side], sizes[side])
            plan.lengths[at] = sizes[side]
        if arrays.has_crews:
            price_together(arrays, plan.queues, plan.lengths, workspace.together, workspace.dispatch, arrays.has_crews)
            change = 0.0
            for at in range(looms):
                change += score(workspace.together[at], prices.miss) - score(plan.prices[at], prices.miss)
            # A wish that changes nothing now would only get in the way of later moves.
            if change > allowed or (retouches and 0 <= change < 1):
                for side in range(sides):
                    at = other if side else loom
                    copy_into(plan.queues[at], candidates[2 + side], sizes[2 + side])
                    plan.lengths[at] = sizes[2 + side]
                continue
        for at in range(looms if arrays.has_crews else 0):
            _add_change(excess, workspace.together[at], plan.prices[at])
            plan.prices[at] = workspace.together[at]
        for side in range(sides):
            at = other if side else loom
            plan.alone[at], workspace.changed[at] = trials[side], True
            if not arrays.has_crews:
                _add_change(excess, trials[side], plan.prices[at])
                plan.prices[at] = trials[side]

        is_better = excess.missed < 0 or (excess.missed == 0 and excess.cost < -0.5 * TIE_BREAK_SECONDS)
        if excess.cost < -OVERRUN / 2 or (is_better and excess.cost < OVERRUN / 2):
            improved, excess.cost, excess.missed = True, 0.0, 0
            for at in range(looms):
                if workspace.changed[at] or arrays.has_crews:
                    copy_into(best.queues[at], plan.queues[at], plan.lengths[at])
                    best.lengths[at], best.prices[at], best.alone[at] = (
                        plan.lengths[at],
                        plan.prices[at],
                        plan.alone[at],
                    )
                    workspace.changed[at] = False
    return improved


def moves_in_a_slice(arrays: WeavingArrays, plan: LoomPlan) -> int:
    """How many moves to make in one call, given that a move takes as long as the queues that it prices."""
    dispatched = int(_DISPATCHED_SHARE * arrays.has_crews * plan.lengths.sum())
    return max(1, _SUBJOBS_IN_A_SLICE // (_SUBJOBS_PER_MOVE + int(plan.lengths.max()) + dispatched))


class WeavingChain:
    """One thread's chain. It moves any pieces, or only `whole` batches as the paper does."""

    def __init__(self, week: WeavingWeek, arrays: WeavingArrays, rng: Rng, whole: bool = False) -> None:
        self._week, self._arrays, self._whole, self.rng = week, arrays, whole, rng
        recent_looms = np.zeros((len(week.problem.articles), RECENT_LOOMS), np.int64)
        recent_looms[arrays.orders["article"]] = arrays.piece_seconds.argmax(axis=1)[arrays.orders["speeds"], None]
        mounted = np.flatnonzero(arrays.looms["article"] >= 0)
        recent_looms[arrays.looms["article"][mounted], 0] = mounted
        self._workspace = Workspace(
            candidates=np.zeros((4, 0), SUBJOB),
            sizes=np.zeros(4, np.int64),
            trials=np.zeros(2, PROGRESS),
            together=np.zeros(len(arrays.looms), PROGRESS),
            in_hand=np.ones(len(arrays.looms), np.bool_),
            recent_looms=recent_looms,
            changed=np.zeros(len(arrays.looms), np.bool_),
            excess=np.zeros(1, _EXCESS),
            dispatch=new_dispatch(arrays),
            rng=rng,
        )
        self.can_miss = arrays.has_crews or bool((arrays.orders["deadline"] < NEVER).any())
        self.first_price = _FIRST_MISS_PRICE * max(1.0, float(arrays.orders["weight"].max()))

    def begin(self, plan: LoomPlan, goal: Goal = STRICT) -> None:
        self.plan, self._best = copied(plan), copied(plan)
        self._factor, self._adapts, self._hottest = goal.factor, goal.adapts and self.can_miss, 0.0
        # A candidate may hold two whole queues, and the subjobs that the ends of its blocks cut in two.
        self._workspace = self._workspace._replace(candidates=np.zeros((4, 2 * plan.queues.shape[1] + 8), SUBJOB))

    def advance(self, moves: int, heat: Heat) -> bool:
        plan, temperature = self.plan, float(heat[0])
        prices = Prices((temperature, float(heat[1])), self._factor * self.first_price, self._setup_price())
        improved = _try_moves(self._arrays, plan, self._best, self._workspace, moves, prices, self._whole)
        if self._adapts:
            self._adapt(temperature)
        return improved

    def advance_part(self, looms: IntArray, moves: int, heat: Heat) -> None:
        """Try moves among these looms alone, one of which must have work, and keep no best plan."""
        in_hand = np.zeros(len(self.plan.lengths), np.bool_)
        in_hand[looms] = True
        prices = Prices((float(heat[0]), float(heat[1])), self.first_price, 0.0)
        _try_moves(self._arrays, self.plan, self.plan, self._workspace._replace(in_hand=in_hand), moves, prices, False)

    def _setup_price(self) -> float:
        """Waiting for crews costs about the square of their work, so a further second costs twice the mean."""
        if not self._arrays.has_crews or self.plan.cost >= OVERRUN:
            return 0.0
        waiting = self.plan.cost - float(self.plan.alone["cost"].sum())
        return 2 * waiting / max(1, int(self.plan.alone["setups"].sum()))

    def _adapt(self, temperature: float) -> None:
        """Until a plan misses nothing, the price rises only as the chain cools: a high one would freeze the misses."""
        self._hottest = max(self._hottest, temperature)
        most = (self._hottest / temperature) ** 2 if self._best.missed else _MOST_FACTOR
        factor = self._factor * _DEARER if self.plan.missed else self._factor / _CHEAPER
        self._factor = min(max(factor, _LEAST_FACTOR), most, _MOST_FACTOR)

    def best(self) -> Found[LoomPlan]:
        return ranked(self._week, copied(self._best))
