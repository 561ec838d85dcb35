"""A Lagrangian decomposition by loom, which bounds the whole cost: weaving, setups and lateness.

Each piece has a price, and each loom weaves whatever earns it most, as `campaigns` finds, whether or not another loom
weaves the same pieces. Whatever the prices, no plan costs less than the price of all pieces less what the looms earn.

Good prices are found as in column generation. Each round adds the promising campaigns to a pool. The looms then share
themselves out over the pool's paths by the soft maximum of what those earn, and the price of a demand rises if too few
of its pieces are woven, and falls if too many are. The last prices are judged once more on a fine grid, for a true
bound.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from plantsched.app.search.kernels import FloatArray, kernel
from plantsched.app.search.run import Run
from plantsched.app.shops.weaving.bound.campaigns import CAMPAIGN, Grid, Layout, price_nodes, worth_at
from plantsched.app.shops.weaving.timing.arrays import Table
from plantsched.app.shops.weaving.timing.backlog import Backlog

_LEAST_CELLS = 48  # of the coarse grid
_FINE_BITS = 4  # the fine grid has two to this power times as many cells
_DEMANDS_IN_A_CALL = 100_000  # in all campaigns that it tries; few enough for a cancellation to be seen soon
_STEPS_PER_EVALUATION = 100  # of pricing, which take about as long as one move of the annealing
_STEPS_PER_SHARE = 8  # what sharing out over one campaign takes, in such steps
_PRICED_SHARE = 0.4  # of all campaigns, roughly, that pricing cannot cut short
_LEAST_EVALUATIONS = 30_000  # what the rounds take in Python
_MOST_NODES = 50_000  # of the coarse grid
_ROUNDS = 16
_UPDATES = 24  # of the prices in each round
_FIRST_SMOOTHING, _LAST_SMOOTHING = 0.2, 0.02  # times the mean change of article
# The pool holds only what pays near the present prices, so in one round a price may move only so far: at first this
# share of a change over the root of its pieces. That reach grows while it is used up, and shrinks on a turn.
_FIRST_REACH, _FURTHER, _NEARER = 0.3, 1.5, 0.7
_MARGIN = 4  # times the smoothing: campaigns that earn so much less than the best from their node are left out
_MOMENTUM = 0.9
_MOST_EXCESS = 1.0  # the logarithm of pieces wanted over pieces woven is cut off here, so that no update overshoots far
_LEAST_EXPONENT = -12.0  # shares below this power of e count as none


@kernel
def _share_out(
    grid: Grid,
    pool: Table,
    counts: NDArray[np.int32],
    prices: FloatArray,
    smoothing: float,
    work: FloatArray,
    woven: FloatArray,
) -> None:
    """Fill in, by demand, the pieces `woven` and in a second row those times the size of their campaigns.

    The pool is sorted by node. The rows of `work` are by node: its worth, and the looms that pass through it.
    """
    worths, passing, last = work[0], work[1], 0
    for node in range(len(grid.nodes)):
        first, best, total = last, 0.0, 0.0
        while last < len(pool) and pool[last].node == node:
            campaign = pool[last]
            worth = worth_at(worths, campaign.target, campaign.beyond) - campaign.cost
            for demand in range(campaign.demands):
                worth += counts[last, demand] * prices[campaign.first + demand]
            campaign.worth, best, last = worth, max(best, worth), last + 1
        for index in range(first, last):
            exponent = (pool[index].worth - best) / smoothing
            if exponent > _LEAST_EXPONENT:
                total += math.exp(exponent)
        worths[node] = best + smoothing * math.log(total + math.exp(-best / smoothing))  # a loom may also stop
        passing[node] = grid.nodes[node].looms
    for index in range(len(pool) - 1, -1, -1):
        campaign, size = pool[index], 0
        exponent = (campaign.worth - worths[campaign.node]) / smoothing
        if exponent > _LEAST_EXPONENT and passing[campaign.node] > 0:
            looms = passing[campaign.node] * math.exp(exponent)
            passing[campaign.target] += looms * (1 - campaign.beyond)
            passing[max(0, campaign.target - 1)] += looms * campaign.beyond
            for demand in range(campaign.demands):
                size += counts[index, demand]
            for demand in range(campaign.demands):
                woven[0, campaign.first + demand] += looms * counts[index, demand]
                woven[1, campaign.first + demand] += looms * counts[index, demand] * size


class Decomposition:
    """Bounds the cost of the work that is not frozen, in seconds. `until` lies beyond the end of a good plan."""

    def __init__(self, backlog: Backlog, run: Run[Any], until: int) -> None:
        self._run, self._layout = run, Layout(backlog, until)
        self._mill = mill = self._layout.mill
        fastest = np.where(mill.piece_seconds > 0, mill.piece_seconds, np.inf).min(axis=0)
        longest_cell = min(int((mill.articles["change"] + fastest).min()), self._layout.span // _LEAST_CELLS)
        self._bits = max(0, longest_cell.bit_length() - 1)
        self._width = int((mill.articles["last"] - mill.articles["first"]).max())
        self._pool, self._counts = np.zeros(0, CAMPAIGN), np.zeros((0, self._width), np.int32)
        self._ends = np.zeros(int(mill.pieces.sum()) + 1, np.int64)

        # Up to these prices no campaign that begins after the grid's end can earn anything.
        articles, own = mill.articles, self._layout.article_of
        pieces = np.add.reduceat(mill.pieces, articles["first"])
        end = self._layout.span + int(mill.closed[:, -1].min())
        self._most = (fastest + articles["change"] / pieces)[own] + articles["weight"][own] * np.maximum(
            0, end - mill.dues
        )

    @property
    def evaluations(self) -> float:
        """Roughly what `bound` takes, in moves of the annealing."""
        mill = self._mill
        nodes = len(mill.piece_seconds) * (self._layout.span >> self._bits)
        articles = mill.articles[self._layout.article_of]
        steps = float(mill.pieces @ (1 + articles["last"] - articles["first"]))
        needed = _PRICED_SHARE * nodes * steps * (_ROUNDS + 2**_FINE_BITS) / _STEPS_PER_EVALUATION
        return _LEAST_EVALUATIONS + float(needed) if nodes <= _MOST_NODES else math.inf

    def bound(self, prices: FloatArray, until: float = 1.0) -> float | None:
        """Improve on these prices by order, up to that share of the budget, and give the bound. None if interrupted."""
        mill, grid = self._mill, self._layout.grid(self._bits, blends=True)
        prices = np.bincount(self._layout.demand_of, prices) / np.bincount(self._layout.demand_of)
        prices, best = np.minimum(prices, self._most), (-math.inf, prices)
        change = max(1.0, float(mill.articles["change"].mean()))
        reach, moved = _FIRST_REACH * change / np.sqrt(mill.pieces), np.zeros_like(prices)
        for smoothing in np.geomspace(_FIRST_SMOOTHING * change, _LAST_SMOOTHING * change, _ROUNDS).tolist():
            if (value := self._priced(grid, prices, _MARGIN * smoothing)) is None:
                return None
            best = max(best, (value, prices), key=lambda pair: pair[0])
            if self._run.fraction > until:
                break
            before, prices = prices, self._updated(grid, prices, reach, smoothing)
            step = prices - before
            reach *= np.where(step * moved < 0, _NEARER, np.where(np.isclose(abs(step), reach), _FURTHER, 1))
            moved = step
        value = self._priced(grid, prices, 0.0)
        prices = prices if value is not None and value > best[0] else best[1]
        return self._priced(self._layout.grid(max(0, self._bits - _FINE_BITS), blends=False), prices, 0.0)

    def _priced(self, grid: Grid, prices: FloatArray, margin: float) -> float | None:
        """The price of all pieces less what the looms earn. Campaigns within the margin join the pool."""
        mill, worths = self._mill, np.zeros(len(grid.nodes))
        at_once = max(1, _DEMANDS_IN_A_CALL // (len(mill.articles) * self._width))
        found = np.zeros(at_once * len(mill.articles) if margin else 0, CAMPAIGN)
        pools, counts = [self._pool], [self._counts]
        for first in range(0, len(grid.nodes), at_once):
            if self._run.interrupted:
                return None
            nodes, taken = (
                (first, min(first + at_once, len(grid.nodes))),
                np.zeros((len(found) + 1, self._width), np.int32),
            )
            kept, steps = price_nodes(mill, grid, prices, worths, nodes, margin, found, taken, self._ends)
            self._run.count(steps // _STEPS_PER_EVALUATION)
            near = found["worth"][:kept] >= worths[found["node"][:kept]] - margin
            pools.append(found[:kept][near])
            counts.append(taken[:kept][near])
        if margin:
            pool, taken = np.concatenate(pools), np.concatenate(counts)
            # One number for each campaign, which sorts by node. Should two share one, the pool only lacks a campaign.
            mixed = (taken @ np.random.default_rng(0).integers(1 << 20, size=self._width) + pool["first"] * 7_919) % (
                1 << 32
            )
            distinct = np.unique((pool["node"].astype(np.int64) << 32) + mixed, return_index=True)[1]
            self._pool, self._counts = pool[distinct], taken[distinct]
        # The factor takes in the rounding of these sums.
        return float(mill.pieces @ prices * (1 - 1e-9) - worths @ grid.nodes["looms"])

    def _updated(self, grid: Grid, prices: FloatArray, reach: FloatArray, smoothing: float) -> FloatArray:
        """Better prices for the pool, by steps with momentum. Campaigns that fall far behind leave it."""
        pieces, work = self._mill.pieces, np.zeros((2, len(grid.nodes)))
        speed, least, most = (
            np.zeros_like(prices),
            np.maximum(0, prices - reach),
            np.minimum(self._most, prices + reach),
        )
        for _ in range(_UPDATES):
            woven = np.full((2, len(prices)), 1e-30)
            _share_out(grid, self._pool, self._counts, prices, smoothing, work, woven)
            step = smoothing * np.clip(np.log(pieces / woven[0]), -_MOST_EXCESS, _MOST_EXCESS) * woven[0] / woven[1]
            step = np.where(woven[0] > 1e-20, step, smoothing / pieces)
            speed[:] = np.where(speed * step > 0, _MOMENTUM * speed, 0) + step
            prices = np.clip(prices + speed, least, most)
        self._run.count(_UPDATES * len(self._pool) * _STEPS_PER_SHARE // _STEPS_PER_EVALUATION)
        near = self._pool["worth"] >= work[0, self._pool["node"]] + _LEAST_EXPONENT * smoothing
        self._pool, self._counts = self._pool[near], self._counts[near]
        return prices
