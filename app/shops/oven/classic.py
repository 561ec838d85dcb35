"""The paper's methods. Each orders the jobs and batches them by first fit; a search runs once on every thread."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from plantsched.app.model.model import Model
from plantsched.app.planning.schedule import Operation
from plantsched.app.search import genetic as operators
from plantsched.app.search.kernels import FloatArray, IntArray
from plantsched.app.search.rng import new_rng
from plantsched.app.search.run import Pace, Run
from plantsched.app.shops.oven import parameters
from plantsched.app.shops.shop import NoParameters
from plantsched.app.solvers.loads.bound import lower_bound
from plantsched.app.solvers.loads.search.neighborhoods import ANY, INSERTION, INVERSION, SWAP, walk
from plantsched.app.solvers.loads.timing.arrays import OvenArrays
from plantsched.app.solvers.loads.timing.decoder import costs_of, first_fit, plan_of
from plantsched.app.solvers.loads.timing.ranking import BestPlan

_SHAKE = 1e200  # a temperature at which every move is taken
_SLICE_STEPS = 200_000  # between two looks at the clock; one first fit takes up to the square of the jobs


def edd(model: Model, run: Run[Operation], _: NoParameters) -> None:
    """By the centroid of the area under the satisfaction curve, from the plan's start on."""
    arrays = OvenArrays(model)
    due, latest = np.maximum(0.0, arrays.jobs["due"]), np.maximum(0.0, arrays.due_latest)
    centroid = (due**2 + due * latest + latest**2) / (3 * np.maximum(due + latest, 1))
    _by_rule(arrays, run, np.where(latest > 0, centroid, arrays.due_latest))


def eddl(model: Model, run: Run[Operation], _: NoParameters) -> None:
    arrays = OvenArrays(model)
    _by_rule(arrays, run, arrays.jobs["due"])


def eddu(model: Model, run: Run[Operation], _: NoParameters) -> None:
    arrays = OvenArrays(model)
    _by_rule(arrays, run, arrays.due_latest)


def _by_rule(arrays: OvenArrays, run: Run[Operation], index: FloatArray | IntArray) -> None:
    order = arrays.unpinned[np.argsort(index[arrays.unpinned], kind="stable")]
    BestPlan(arrays, run).consider(plan_of(first_fit(arrays), order))
    run.count(1)
    run.raise_bound(lower_bound(arrays, run))


class _Search:
    """One thread's search over orders."""

    def __init__(self, best: BestPlan, thread: int) -> None:
        arrays, run = best.arrays, best.run
        self._best, self.arrays, self.run, self.fit = best, arrays, run, first_fit(arrays)
        self.rng, self.generator = new_rng(run.seed, thread), np.random.default_rng([run.seed, thread])
        self._pace = Pace(run, _SLICE_STEPS // (len(arrays.tasks) * arrays.least_lots))
        self._least = math.inf

    @property
    def over(self) -> bool:
        return self.run.stopped or self.run.proved

    def note(self, order: IntArray, cost: float) -> None:
        if cost < self._least:
            self._least = cost
            self._best.consider(plan_of(self.fit, order))

    def orders(self, keys: FloatArray) -> IntArray:
        return self.arrays.unpinned[operators.orders_of(keys)]

    def costs(self, orders: IntArray) -> FloatArray:
        """Rows that the budget does not reach cost infinity."""
        costs, done = np.full(len(orders), math.inf), 0
        while done < len(orders) and not self.over:
            found = costs_of(self.fit, orders[done : done + self._pace.next()])
            costs[done : done + len(found)] = found
            done += len(found)
            self.run.count(len(found))
        self.note(orders[costs.argmin()], costs.min())
        return costs

    def random_order(self) -> tuple[IntArray, float]:
        order = self.generator.permutation(self.arrays.unpinned)
        return order, float(self.costs(order[None])[0])

    def walk(self, order: IntArray, cost: float, neighborhood: int, temperature: float, moves: int) -> float:
        best, least = order.copy(), cost
        while moves and not self.over:
            now = min(moves, self._pace.next())
            cost, least = walk(self.fit, self.rng, order, cost, best, least, neighborhood, temperature, now)
            moves -= now
            self.run.count(now)
            self.note(best, least)
        return cost

    def vns_round(
        self, order: IntArray, cost: float, moves: int, temperature: Callable[[], float] = lambda: 0.0
    ) -> tuple[IntArray, float]:
        """Shake and search in each neighbourhood in turn. A gain leads back to the first."""
        neighborhoods, turn = (SWAP, INSERTION, INVERSION), 0
        while turn < len(neighborhoods) and not self.over:
            trial = order.copy()
            shaken = self.walk(trial, cost, neighborhoods[turn], _SHAKE, 1)
            found = self.walk(trial, shaken, neighborhoods[turn], temperature(), moves)
            turn = 0 if found < cost else turn + 1
            if found <= cost:
                order, cost = trial, found
        return order, cost


def _on_every_thread(model: Model, run: Run[Operation], method: Callable[[_Search], None]) -> None:
    arrays = OvenArrays(model)
    best = BestPlan(arrays, run)
    searches = [_Search(best, thread) for thread in range(run.threads)]
    best.consider(plan_of(searches[0].fit, searches[0].generator.permutation(arrays.unpinned)))
    run.raise_bound(lower_bound(arrays, run))
    if len(arrays.unpinned) > 1:
        run.together(*(partial(method, search) for search in searches))


def annealing(model: Model, run: Run[Operation], settings: parameters.Annealing) -> None:
    def anneal(search: _Search) -> None:
        (order, cost), temperature = search.random_order(), float(settings.temperature)
        while not search.over:
            cost = search.walk(order, cost, ANY, temperature, settings.neighbors)
            temperature *= settings.cooling

    _on_every_thread(model, run, anneal)


def vns(model: Model, run: Run[Operation], settings: parameters.Vns) -> None:
    _on_every_thread(model, run, lambda search: _vns(search, settings.neighbors, 0.0, 0.0))


def vns_sa(model: Model, run: Run[Operation], settings: parameters.VnsAnnealing) -> None:
    _on_every_thread(
        model, run, lambda search: _vns(search, settings.neighbors, settings.temperature, settings.cooling)
    )


def _vns(search: _Search, moves: int, temperature: float, cooling: float) -> None:
    def cooled() -> float:
        nonlocal temperature
        now, temperature = float(temperature), temperature * cooling
        return now

    order, cost = search.random_order()
    while not search.over:
        order, cost = search.vns_round(order, cost, moves, cooled)


def genetic(model: Model, run: Run[Operation], settings: parameters.Genetic) -> None:
    _on_every_thread(model, run, lambda search: _evolve(search, settings, 0))


def ga_vns(model: Model, run: Run[Operation], settings: parameters.GeneticVns) -> None:
    _on_every_thread(model, run, lambda search: _evolve(search, settings, settings.neighbors))


def _evolve(search: _Search, settings: parameters.Genetic, vns_moves: int) -> None:
    """With `vns_moves`, the best child of each generation gets a round of VNS."""
    rng, unpinned = search.generator, search.arrays.unpinned
    births = min(max(1, round(settings.population * settings.crossover)), settings.population - 1)
    keys = rng.random((settings.population, len(unpinned)))
    costs = search.costs(search.orders(keys))
    while not search.over:
        mothers, fathers = operators.by_rank(rng, costs, 2 * math.ceil(births / 2)).reshape(2, -1)
        children = operators.one_point_crossover(rng, keys[mothers], keys[fathers])[:births]
        children = operators.swapped(rng, children, settings.mutation)
        orders = search.orders(children)
        found = search.costs(orders)
        if vns_moves:
            best = found.argmin()
            order, found[best] = search.vns_round(orders[best], float(found[best]), vns_moves)
            children[best] = operators.keys_of(rng, np.searchsorted(unpinned, order))
        kept = operators.fittest(costs, settings.population - births)
        keys, costs = np.concatenate([keys[kept], children]), np.concatenate([costs[kept], found])
