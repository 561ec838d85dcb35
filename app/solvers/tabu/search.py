"""The tabu search takes the place of the annealing in the general search's stages, which supply all else.

A budget that is long for the week's size goes on a population, whose children each get one walk. Otherwise the threads
walk on from the best plan that any of them has.
"""

import numpy as np

from plantsched.app.model.model import Model
from plantsched.app.planning.schedule import Operation
from plantsched.app.search.incumbent import Found
from plantsched.app.search.population import population_size
from plantsched.app.search.run import Pace, Run
from plantsched.app.solvers.annealing.search import Search, SearchThread
from plantsched.app.solvers.decoding.plan import Plan, TaskList
from plantsched.app.solvers.tabu.encoding import new_graph
from plantsched.app.solvers.tabu.params import TabuParams
from plantsched.app.solvers.tabu.walk import walk

_PARAMS = TabuParams()


def solve(model: Model, run: Run[Operation]) -> None:
    Search(model, run).solve(_TabuThread, insists_on_proof=False)


def prove(model: Model, run: Run[Operation]) -> None:
    Search(model, run).solve(_TabuThread, insists_on_proof=True)


class _TabuThread(SearchThread):
    def __init__(self, search: Search, stream: int) -> None:
        super().__init__(search, stream)
        self._graph, self._pace = new_graph(search.model), Pace(search.run, _PARAMS.tasks_in_a_slice // search.tasks)
        self._moves, self._moves_in_budget = 0, 0.0

    def first_round(self) -> None:
        search, began = self.search, self.run.fraction
        self._walk(self._best, _PARAMS.patience * search.tasks, began + search.params.first_share)
        self._moves_in_budget = self._moves / max(self.run.fraction - began, 1e-9)

    def improve(self) -> None:
        """A walk makes about twice as many moves as its patience."""
        search, run, params = self.search, self.run, self.search.params
        moves = run.threads * self._moves_in_budget
        patience = int(max(moves / params.children / 2, _PARAMS.patience * search.tasks))
        if (children := moves / patience / 2) < params.least_children:
            while not run.stopped and not run.proved:
                self._walk(self._best, patience, run.fraction + params.first_share)
            return

        def founder() -> Found[Plan]:
            return self._walk(search.breeder.shaken(self.draw, search.incumbent.best.plan, _PARAMS.shake), patience)

        def child(one: Plan, other: Plan) -> Found[Plan]:
            return self._walk(search.breeder.between(self.draw, one, other), patience)

        search.population.open(population_size(children), search.incumbent.best)
        search.population.breed(self.draw, founder, child, 1.0, lambda: run.proved)

    @property
    def _best(self) -> TaskList:
        return TaskList(*self.search.incumbent.best.plan[:3])

    def _walk(self, start: TaskList, patience: int, until: float = 1.0) -> Found[Plan]:
        """Walk until so many moves in a row bring nothing, or until a share of the budget is spent."""
        run, graph, work_weight, slices = self.run, self._graph, self.draw.uniform(*_PARAMS.work_weights), 0
        graph.best_order[:], graph.best_mode[:] = start.order, start.mode
        while True:
            asked = self._pace.next()
            made = walk(graph, self.rng, work_weight, asked, patience, not slices)
            run.count(made + 1)
            self._pace.made(made)
            self._moves, slices = self._moves + made, slices + 1
            if made < asked or run.stopped or run.proved or run.fraction >= until:
                return self._offer_best()
            if slices % _PARAMS.slices_per_offer == 0:
                self._offer_best()

    def _offer_best(self) -> Found[Plan]:
        order, mode = self._graph.best_order.astype(np.int64), self._graph.best_mode.astype(np.int64)
        found = self.chain.timed(TaskList(order, mode, np.arange(len(order))))
        self.search.incumbent.offer(found)
        return found
