"""A second, stronger lower bound: Lagrangian decomposition by machine, on a grid of open time.

Each machine finds its own best path (see `paths`), so changeovers count as they really follow each other. What ties
the machines together has a price: that each job runs once, that a co-extruded job takes both of its machines at one
time, that two jobs do not each follow the other, and the time of dies and crews. A quicker model, in which each job
finds its place alone after a usual changeover, gives no bound but the prices to start from.

Every plan fits the grid once its times are rounded down, so the bound is true on any grid and at any prices. Work
that ends after the grid does is charged as if it ended just then.
"""

from collections.abc import Iterable
from functools import partial

import numpy as np

from plantsched.app.search.kernels import FloatArray, IntArray
from plantsched.app.solvers.lines.bound import paths
from plantsched.app.solvers.lines.bound.ascent import ascend
from plantsched.app.solvers.lines.bound.grids import Ways
from plantsched.app.solvers.lines.bound.paths import CHANGEOVERS, Grid
from plantsched.app.solvers.lines.bound.remaining import Remaining
from plantsched.app.solvers.lines.timing.open_clock import OpenClock

# In cells of the grid on which the prices are searched.
COARSE_CELL = 4  # for the estimate
PERIOD = 8  # in which a toll stays the same; shorter ones can give a tighter bound, but settle later
FINE_CELLS = 3  # in each, for one last look at the best prices, which loses less to rounding

_LAG_RUNS = 8  # the usual runs by which a pair's starts differ for one price; with fewer, its steps overshoot
_NOISE = 1e-9  # of the sums of prices, as a share of them


class Decomposition:
    """The relaxed week, for so many periods. Costs are in the objective's unit times the seconds of an hour."""

    def __init__(self, remaining: Remaining, cell: int, periods: int) -> None:
        model, self._ways = remaining.model, Ways(remaining)
        self._cell, self._periods, self._span = cell, periods, PERIOD * cell * periods
        self._machines, self._setup_price = len(remaining.queues), remaining.prices.setup_hour
        self._first_choice = np.searchsorted(self._ways.job, np.arange(len(remaining.choices)))
        is_served = all(model.machines[machine].setters for machine in remaining.queues)
        members = sum(crew.size for crew in model.pools.values()) if is_served else 0
        copies = (len(die.copies) for die in model.tools.values())
        # By row of tolls. What has no limit has the capacity 0, and keeps the toll 0.
        self._capacity = np.array([*[1] * self._machines, 0, *copies, members])
        self._highest_tolls = np.repeat(np.where(self._capacity > 0, np.inf, 0), periods)
        self._run = float(self._ways.seconds.mean())  # a toll is for this long, and so about as large as other prices
        beyond = int(model.derived(OpenClock).first_at(np.array(self._span)))
        self._beyond = np.array(
            [
                remaining.late_cost(name, max(beyond, remaining.soonest[name]))
                + min(way.hourly_price * way.seconds for way in ways)
                for name, ways in remaining.choices.items()
            ]
        )

    def estimate(self, steps: Iterable[float]) -> FloatArray:
        """Tolls, on machines too, at which jobs that each find their place alone about fit."""
        grid = self._ways.grid(COARSE_CELL * self._cell, self._span, rounding=COARSE_CELL * self._cell // 2)
        none = np.zeros(len(self._highest_tolls))
        return ascend(partial(self._alone, grid), none, (none, self._highest_tolls), steps)[1]

    def bound(self, tolls: FloatArray, steps: Iterable[float], with_last_look: bool) -> float:
        """A true bound, from prices that start at what the estimate's tolls would have each job pay."""
        ways = self._ways
        grid, summed = ways.grid(self._cell, self._span), self._summed(tolls, self._span // self._cell)[0]
        paid, totals = np.zeros(grid.cost.shape), np.zeros((len(ways.choices), grid.cost.shape[1]))
        paths.price_starts(grid, summed, ways.choice, totals)
        of_jobs = np.minimum.reduceat(totals.min(axis=1), self._first_choice)
        # The two ways of a pair share their cost so that both would like the same start.
        paths.price_starts(grid._replace(cost=np.zeros(paid.shape)), summed, np.arange(len(paid)), paid)
        shifted = np.zeros(totals.shape)
        np.add.at(shifted, ways.choice, paid * ways.side[:, None] / 2)
        shifted = shifted[ways.choice] * ways.side[:, None]
        grid.cost[:] -= shifted

        highest_tolls, pairs = self._highest_tolls.copy(), np.full(2 * len(ways.choices), np.inf)
        highest_tolls[: self._machines * self._periods] = 0  # a path keeps its machine's time itself
        opposite = ways.opposite_links()
        on_paths = partial(self._on_paths, opposite, totals.argmin(axis=1)[ways.choice] * self._cell)
        cycles = np.zeros(opposite.shape[1])
        prices = np.concatenate([of_jobs, np.zeros(len(pairs)), cycles, tolls])
        least = np.concatenate([np.full(len(of_jobs), -np.inf), -pairs, cycles, np.zeros(len(tolls))])
        most = np.concatenate([self._beyond, pairs, cycles + np.inf, highest_tolls])
        bound, prices = ascend(partial(on_paths, grid), prices, (least, most), steps)
        if with_last_look:
            grid = ways.grid(self._cell // FINE_CELLS, self._span)
            grid.cost[:] -= shifted[:, np.arange(grid.cost.shape[1]) // FINE_CELLS]
            bound = max(bound, on_paths(grid, prices)[0])
        return bound

    def _summed(self, tolls: FloatArray, cells: int) -> tuple[FloatArray, float]:
        """The tolls from the first cell on, and what the plant's capacity is worth at them."""
        cell, summed = self._span // cells, np.zeros((len(self._capacity), cells + 1))
        by_cell = tolls.reshape(len(summed), -1) * (cell / self._run)
        np.cumsum(np.repeat(by_cell, cells // self._periods, axis=1), axis=1, out=summed[:, 1:])
        credit = float(summed[:, -1] @ self._capacity)
        summed[CHANGEOVERS] += self._setup_price * cell * np.arange(cells + 1)
        return summed, credit

    def _overbooked(self, usage: FloatArray) -> FloatArray:
        shares = usage.reshape(len(usage), self._periods, -1).mean(axis=2)
        overbooked: FloatArray = ((shares - self._capacity[:, None]) * (PERIOD * self._cell / self._run)).ravel()
        return overbooked

    def _alone(self, grid: Grid, tolls: FloatArray) -> tuple[float, FloatArray]:
        """The estimate's value and subgradient."""
        cells, choice = grid.cost.shape[1] - 1, self._ways.choice
        (summed, credit), costs = self._summed(tolls, cells), np.zeros((len(self._ways.job), cells + 1))
        paths.price_starts(grid, summed, choice, costs)
        starts = costs.argmin(axis=1)
        of_choices = costs[np.arange(len(costs)), starts]
        best = np.lexsort((of_choices, self._ways.job))[self._first_choice]
        is_taken = np.zeros(len(of_choices), bool)
        is_taken[best] = of_choices[best] < self._beyond
        made, starts = grid.ways[is_taken[choice]], starts[choice][is_taken[choice]]
        begins, ends = np.maximum(0, starts - made["usual_changeover"]), np.minimum(cells, starts + made["cells"])
        edges = np.zeros_like(summed)
        for rows, first, last in (
            (made["machine"], begins, ends),
            (made["die"], starts, ends),
            (np.full(len(made), CHANGEOVERS), begins, starts),
        ):
            np.add.at(edges, (rows, first), 1)
            np.add.at(edges, (rows, last), -1)
        value = float(np.minimum(of_choices[best], self._beyond).sum()) - credit
        return value, self._overbooked(np.cumsum(edges[:, :-1], axis=1))

    def _on_paths(
        self, opposite: IntArray, liked: IntArray, grid: Grid, prices: FloatArray
    ) -> tuple[float, FloatArray]:
        """The bound at these prices, and its subgradient.

        The two ways of a pair are taken equally often, and lag equally far behind the second that the estimate `liked`.
        A visit is made at least as often as one of its links and the opposite one are taken together.
        """
        ways, links, (one_way, other_way, reached) = self._ways, grid.links.ravel(), opposite
        sizes = np.cumsum([len(self._beyond), len(ways.job), len(ways.job), len(one_way)])
        of_jobs, of_pairs, of_lags, of_cycles, tolls = np.split(prices, sizes)
        cells, lag = grid.cost.shape[1] - 1, _LAG_RUNS * self._run
        (summed, credit), cell = self._summed(tolls, cells), self._span // cells
        slopes = ways.side * of_lags[ways.choice] / lag
        rewards = (of_jobs[ways.job] / ways.count)[ways.choice] + ways.side * of_pairs[ways.choice] - slopes * liked
        grid.ways["reward"] = rewards + np.bincount(reached, of_cycles, ways.visit[-1] + 1)[ways.visit]
        grid.ways["slope"], grid.ways["taken"], grid.ways["starts"], links["taken"] = slopes * cell, 0, 0, 0
        links["toll"] = np.bincount(one_way, of_cycles, len(links)) + np.bincount(other_way, of_cycles, len(links))
        usage = np.zeros((len(summed), cells))
        value = of_jobs.sum() + paths.best_paths(grid, summed, usage) - credit

        made = grid.ways["taken"]
        missing = 1 - np.bincount(ways.job, np.bincount(ways.choice, made) / ways.count)
        unpaired = np.bincount(ways.choice, -ways.side * made)
        lagging = np.bincount(ways.choice, -ways.side * (grid.ways["starts"] * cell - made * liked)) / lag
        cycling = links["taken"][one_way] + links["taken"][other_way] - np.bincount(ways.visit, made)[reached]
        noise = _NOISE * (np.abs(prices[: sizes[-1]]).sum() + credit)
        return float(value - noise), np.concatenate([missing, unpaired, lagging, cycling, self._overbooked(usage)])
