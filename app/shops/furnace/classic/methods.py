"""The paper's methods: nine orders in which castings go onto shelves, and a genetic algorithm over such orders."""

from collections.abc import Callable

import numpy as np

from plantsched.app.model.model import Model
from plantsched.app.planning.schedule import Operation
from plantsched.app.search import genetic as operators
from plantsched.app.search.kernels import FloatArray, IntArray
from plantsched.app.search.run import Run
from plantsched.app.shops.furnace.classic.shelves import shelve
from plantsched.app.shops.furnace.parameters import Genetic
from plantsched.app.shops.shop import NoParameters
from plantsched.app.solvers.chambers.bound.lower import lower_bound
from plantsched.app.solvers.chambers.timing.arrays import FurnaceArrays, empty_plan, new_packing
from plantsched.app.solvers.chambers.timing.ranking import BestPlan


def _rule_orders(arrays: FurnaceArrays) -> dict[str, IntArray]:
    castings = arrays.castings
    volume = (castings["length"] - arrays.gap).astype(float) * (castings["width"] - arrays.gap) * castings["height"]
    due = np.maximum(castings["due"], 1)  # an overdue casting counts as due at once
    keys = {
        "slb": -castings["length"],
        "swb": -castings["width"],
        "shb": -castings["height"],
        "svb": -volume,
        "ssb": -castings["weight"],
        "sdb": castings["due"],
        "svdb": -volume / due,
        "ssdb": -castings["weight"] / due,
        "srb": castings["release"],
    }
    return {name: np.argsort(key, kind="stable") for name, key in keys.items()}


class _Shelving:
    def __init__(self, model: Model, run: Run[Operation]) -> None:
        self._incumbent = BestPlan(model, run)
        self.arrays = self._incumbent.arrays
        self._plan, self._packing = empty_plan(self.arrays), new_packing(self.arrays)

    def costs(self, orders: IntArray) -> FloatArray:
        """The objective of each row. Rows that the budget does not reach cost infinity; the first is always tried."""
        incumbent, costs = self._incumbent, np.full(len(orders), np.inf)
        for row, order in enumerate(orders):
            waiting, free = np.ones(len(order), dtype=np.bool_), incumbent.calendars.free_from.copy()
            shelve(self.arrays, incumbent.calendars, self._plan, self._packing, order, waiting, free)
            found = incumbent.timed(self._plan)
            if incumbent.offer(found):
                self._plan = empty_plan(self.arrays)
            costs[row] = incumbent.rank(found.plan.price)[0]
            incumbent.run.count(1)
            if incumbent.run.stopped:
                break
        return costs


def _rule(name: str) -> Callable[[Model, Run[Operation], NoParameters], None]:
    def method(model: Model, run: Run[Operation], parameters: NoParameters) -> None:
        shelving = _Shelving(model, run)
        shelving.costs(_rule_orders(shelving.arrays)[name][None])
        if not run.interrupted:
            run.raise_bound(lower_bound(model))

    return method


slb, swb, shb, svb, ssb = map(_rule, ("slb", "swb", "shb", "svb", "ssb"))
sdb, svdb, ssdb, srb = map(_rule, ("sdb", "svdb", "ssdb", "srb"))


def genetic(model: Model, run: Run[Operation], parameters: Genetic) -> None:
    """Section 3.2. The first generation holds the nine rules' orders, and random ones."""
    shelving, rng, size = _Shelving(model, run), np.random.default_rng(run.seed), parameters.population
    kept = max(1, round(parameters.migration * size))
    bred = min(size - kept, round(parameters.crossover * size))
    keys = rng.random((size, len(shelving.arrays.castings)))
    ruled = np.array(list(_rule_orders(shelving.arrays).values()))[:size]
    keys[: len(ruled)] = operators.keys_of(rng, ruled)
    costs = shelving.costs(operators.orders_of(keys))
    if not run.interrupted:
        run.raise_bound(lower_bound(model))
    for _ in range(parameters.generations):
        if run.stopped or run.proved or kept == size:
            return
        best, (mothers, fathers) = operators.fittest(costs, kept), operators.random_pairs(rng, size, bred)
        children = operators.uniform_crossover(rng, keys[mothers], keys[fathers], parameters.crossover_probability)
        keys = np.concatenate([keys[best], children, rng.random((size - kept - bred, keys.shape[1]))])
        costs = np.concatenate([costs[best], shelving.costs(operators.orders_of(keys[kept:]))])
