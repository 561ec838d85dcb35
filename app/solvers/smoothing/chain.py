"""One thread's Markov chain. The blur falls with the temperature."""

import math
from collections.abc import Callable

import numpy as np

from plantsched.app.search.annealing import Heat
from plantsched.app.search.incumbent import Found
from plantsched.app.search.rng import Rng
from plantsched.app.solvers.decoding.plan import Plan, TaskList
from plantsched.app.solvers.smoothing.network import new_network
from plantsched.app.solvers.smoothing.params import SmoothingParams
from plantsched.app.solvers.smoothing.sweeps import anneal, load_plan
from plantsched.app.solvers.tabu.encoding import PlainShop


class SmoothedChain:
    """`timed` makes a plan of a task list."""

    def __init__(
        self, shop: PlainShop, rng: Rng, params: SmoothingParams, timed: Callable[[TaskList], Found[Plan]]
    ) -> None:
        self._shop, self._rng, self._params, self._timed = shop, rng, params, timed
        self.network = new_network(shop)
        self._usual_seconds = max(1.0, float(self.network.options["seconds"].mean()))
        hot = float(np.clip(params.hot / len(np.unique(shop.machine)), *params.hottest))
        self.heat: Heat = hot, hot / params.cooling
        self._keys = shop.task * len(shop.free) + shop.machine  # by mode
        self._by_key = np.argsort(self._keys)

    def begin(self, plan: Plan, goal: None) -> None:
        network = self.network
        network.best_order[:], network.best_machine[:] = plan.order, self._shop.machine[plan.mode]
        load_plan(network)
        network.tally["best"] = np.iinfo(np.int64).max
        network.tally["length"] = max(self._shop.in_steps(int(plan.end.max())), self._shop.free.max())

    def advance(self, moves: int, heat: Heat) -> bool:
        params, network = self._params, self.network
        cooled = math.log(self.heat[0] / heat[1]) / math.log(params.cooling)
        blur = self._usual_seconds * params.blurs[0] * (params.blurs[1] / params.blurs[0]) ** cooled
        length = max(1, int(network.tally["length"][0]))
        blur = max(blur, length / params.most_blurs)
        rounds = 1 + moves * params.tasks_in_a_move // (2 * len(network.order))
        unit = -length / blur / 2 - params.headroom
        return anneal(network, self._rng, rounds, blur, unit, heat[1] * self._usual_seconds)

    def best(self) -> Found[Plan]:
        order, tasks = self.network.best_order.astype(np.int64), np.arange(len(self.network.order))
        keys = tasks * len(self._shop.free) + self.network.best_machine
        return self._timed(TaskList(order, self._by_key[np.searchsorted(self._keys, keys, sorter=self._by_key)], tasks))
