"""The tabu search takes the place of the annealing in the general search's stages, which supply all else.

It shares the budget with the smoothed search, by what each gains in a short trial from the same plan. If the smoothed
search is ahead, it has one long cooling. Otherwise, a budget that is long for the week's size goes on a population,
whose founders are smoothed and whose children each get one walk. With less, the threads walk on from the best plan.
"""

import numpy as np

from plantsched.app.model.model import Model
from plantsched.app.planning.schedule import Operation
from plantsched.app.search.annealing import Annealer, Round, Slicing
from plantsched.app.search.incumbent import Found
from plantsched.app.search.population import population_size
from plantsched.app.search.run import Pace, Run
from plantsched.app.solvers.annealing.search import Search, SearchThread
from plantsched.app.solvers.decoding.plan import Plan, TaskList
from plantsched.app.solvers.smoothing.chain import SmoothedChain
from plantsched.app.solvers.smoothing.params import SmoothingParams
from plantsched.app.solvers.tabu.encoding import PlainShop, new_graph
from plantsched.app.solvers.tabu.params import TabuParams
from plantsched.app.solvers.tabu.walk import walk

_PARAMS, _SMOOTHING = TabuParams(), SmoothingParams()


def solve(model: Model, run: Run[Operation]) -> None:
    Search(model, run).solve(_TabuThread, insists_on_proof=False)


def prove(model: Model, run: Run[Operation]) -> None:
    Search(model, run).solve(_TabuThread, insists_on_proof=True)


class _TabuThread(SearchThread):
    def __init__(self, search: Search, stream: int) -> None:
        super().__init__(search, stream)
        shop = search.model.derived(PlainShop)
        self._graph, self._pace = new_graph(shop), Pace(search.run, _PARAMS.tasks_in_a_slice // search.tasks)
        self._moves, self._moves_in_budget = 0, 0.0
        smoothed = SmoothedChain(shop, self.rng, _SMOOTHING, self.chain.timed)
        slicing = Slicing(_SMOOTHING.moves_in_a_slice, slices_per_offer=_SMOOTHING.slices_per_offer)
        self._smoother = Annealer[Plan, None](search.run, smoothed, search.incumbent.offer, slicing)
        self._heat = smoothed.heat
        self._lead = 0.0  # of the smoothed search in the trial, as a share of the makespan

    def first_round(self) -> None:
        search, run, began, first = self.search, self.run, self.run.fraction, self._best
        walked = self._walk(first, _PARAMS.patience * search.tasks, began + search.params.first_share)
        self._moves_in_budget = self._moves / max(run.fraction - began, 1e-9)
        smoothed = self._smooth(first, _SMOOTHING.trial_round * search.tasks, run.fraction + _SMOOTHING.trial_share)
        self._lead = 1 - smoothed.end.max() / max(1, walked.plan.end.max())

    def improve(self) -> None:
        """A walk makes about twice as many moves as its patience."""
        search, run, params = self.search, self.run, self.search.params
        moves = run.threads * self._moves_in_budget
        patience = int(max(moves / params.children / 2, _PARAMS.patience * search.tasks))
        may_breed = (children := moves / patience / 2) >= params.least_children
        if self._lead > (_SMOOTHING.clear_lead if may_breed else 0):
            self._smooth(self._best, np.inf, 1 - _SMOOTHING.last_share)
        elif may_breed:
            self._breed(children, patience)
        while not run.stopped and not run.proved:
            self._walk(self._best, patience, run.fraction + params.first_share)

    def _breed(self, children: float, patience: int) -> None:
        search = self.search

        def founder() -> Found[Plan]:
            shaken = search.breeder.shaken(self.draw, self._best, _PARAMS.shake)
            smoothed = self._smooth(self.chain.timed(shaken).plan, _SMOOTHING.founder_round * patience)
            return self._walk(smoothed, patience)

        def child(one: Plan, other: Plan) -> Found[Plan]:
            return self._walk(search.breeder.between(self.draw, one, other), patience)

        search.population.open(population_size(children), search.incumbent.best)
        search.population.breed(self.draw, founder, child, 1.0, lambda: self.run.proved)

    @property
    def _best(self) -> Plan:
        return self.search.incumbent.best.plan

    def _smooth(self, start: Plan, moves: float, until: float = 1.0) -> Plan:
        found = self._smoother.cool(start, Round(None, self._heat, moves, until), lambda: self.run.proved)
        return found.plan if found else start

    def _walk(self, start: Plan | TaskList, patience: int, until: float = 1.0) -> Found[Plan]:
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
