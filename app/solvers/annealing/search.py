"""The stages of the general search: a first plan by rule, a tuned rule, CP-SAT on small weeks, and then annealing.

A budget that is long for the week's size goes on a population, whose children are each annealed for a short time.
Otherwise the threads race through one cooling. The end of the budget goes to the tie-breakers.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from plantsched.app.model.model import Model
from plantsched.app.planning.faults import NoPlan
from plantsched.app.planning.schedule import Operation
from plantsched.app.search.annealing import Annealer, Heat, Round, Slicing
from plantsched.app.search.incumbent import Found, Incumbent
from plantsched.app.search.population import Population, population_size
from plantsched.app.search.racing import Race
from plantsched.app.search.rng import new_rng
from plantsched.app.search.run import Run
from plantsched.app.solvers.annealing.chain import AnnealingChain, has_families
from plantsched.app.solvers.annealing.params import AnnealingParams
from plantsched.app.solvers.centre_bound import lower_bound
from plantsched.app.solvers.cpsat.overload import refuse_overload
from plantsched.app.solvers.cpsat.solver import CpSat
from plantsched.app.solvers.decoding.backlog import Backlog
from plantsched.app.solvers.decoding.breeding import Breeder
from plantsched.app.solvers.decoding.construction import as_before, by_rule
from plantsched.app.solvers.decoding.encoding import Encoding, scale_of
from plantsched.app.solvers.decoding.hard_dates import refuse_hopeless_deadlines, why_no_plan
from plantsched.app.solvers.decoding.placements import to_operations
from plantsched.app.solvers.decoding.plan import Plan, TaskList
from plantsched.app.solvers.tuning.evolution import Tuner
from plantsched.app.solvers.tuning.rule import Rule, suits

_PARAMS = AnnealingParams()


def solve(model: Model, run: Run[Operation]) -> None:
    Search(model, run).solve(AnnealingThread, insists_on_proof=False)


def prove(model: Model, run: Run[Operation]) -> None:
    """The method `exact`. The search supplies the plan to beat, and has only what time CP-SAT leaves."""
    Search(model, run).solve(AnnealingThread, insists_on_proof=True)


def _by_the_usual_rule(model: Model) -> TaskList:
    return by_rule(model, "most_work" if model.objective == "makespan" else "atc")


class Search:
    """What the threads of one solve share."""

    def __init__(self, model: Model, run: Run[Operation]) -> None:
        refuse_hopeless_deadlines(model)
        self.model, self.run, self.params, self.tasks = model, run, _PARAMS, len(model.derived(Backlog).tasks)
        self._timer = timer = AnnealingChain(model, new_rng(run.seed), self.params)
        rule_plan = partial(model.derived, _by_the_usual_rule)
        # A replan goes on from the earlier schedule, even if the rule's plan is better at first.
        hinted = as_before(model, run.hint) if run.hint else None
        first = timer.timed(*hinted) if hinted else timer.timed(rule_plan())
        self.earlier = first.plan if hinted else None
        self.incumbent = Incumbent(run, partial(to_operations, model), first)
        with run.turnstile:  # the first plan is being written out by now, and has the processor to itself
            self.breeder, self.race, self.tuner = Breeder(model), Race[Plan](run), Tuner()
        if not run.is_auxiliary:
            run.raise_bound(model.derived(lower_bound))
        if hinted:
            self.incumbent.offer(timer.timed(hinted[0]))
        if hinted and not run.is_auxiliary:
            self.incumbent.serve(timer.timed(rule_plan()))
        self.population = Population(run, self.breeder.traits)

    def solve(self, new_thread: "Callable[[Search, int], SearchThread]", insists_on_proof: bool) -> None:
        run, params = self.run, self.params
        if run.offered is None:
            refuse_overload(self.model, run)
        threads = [new_thread(self, stream) for stream in range(run.threads)]
        run.together(*(thread.begin for thread in threads))
        lacks_a_plan = run.offered is None and self.tasks <= params.some_tasks
        if not run.proved and not run.stopped and (insists_on_proof or lacks_a_plan or self.tasks <= params.few_tasks):
            solver = CpSat(self.model, run, run.threads, self._adopt)
            solver.improve(1.0 if insists_on_proof else params.proof_share)
        if not run.proved and not run.stopped:
            run.together(*(thread.improve for thread in threads))
        threads[0].descend(self.incumbent.best.plan)
        if run.offered is None and not run.hint:
            raise NoPlan(why_no_plan(self.model.derived(Backlog), self.incumbent.best.plan))

    def _adopt(self, operations: list[Operation]) -> None:
        tasks, stays = as_before(self.model, operations)
        for waiting in (False, stays):
            self.incumbent.offer(self._timer.timed(tasks, waiting))


class SearchThread:
    """One thread of a solve. Whichever search a subclass runs, annealing repairs an earlier plan and breaks ties."""

    def __init__(self, search: Search, stream: int) -> None:
        self.search, self.run, self._usual_cost = search, search.run, search.model.derived(scale_of).usual_cost
        self.rng, self.draw = new_rng(search.run.seed, stream), np.random.default_rng([search.run.seed, stream])
        self.chain = AnnealingChain(search.model, self.rng, search.params)
        slicing = Slicing(search.params.moves_in_a_slice)
        self.annealer = Annealer[Plan, bool](search.run, self.chain, search.incumbent.offer, slicing)
        self.stays = bool(search.model.prices.moved_job)  # orders that have not moved keep their times

    def first_round(self) -> None:
        """Improve the best plan briefly, and learn how many moves the budget holds."""
        raise NotImplementedError

    def improve(self) -> None:
        """Spend the rest of the budget."""
        raise NotImplementedError

    def begin(self) -> None:
        """An earlier schedule is only repaired at first, so that a plan that moves few jobs is the one to beat."""
        if self.search.earlier:
            self.descend(self.search.earlier, self.run.fraction + self.search.params.first_share)
            self.cool_briefly()
        self.first_round()

    def scaled(self, heat: Heat) -> Heat:
        """Temperatures in the objective's unit."""
        return heat[0] * self._usual_cost, heat[1] * self._usual_cost

    def cool(self, plan: Plan, heat: Heat, moves: float, until: float) -> Found[Plan] | None:
        return self.annealer.cool(plan, Round(self.stays, self.scaled(heat), moves, until), lambda: self.run.proved)

    def cool_briefly(self) -> None:
        search, params = self.search, self.search.params
        until = self.run.fraction + params.first_share
        self.cool(search.incumbent.best.plan, params.first_heat, params.first_round * search.tasks, until)

    def descend(self, plan: Plan, until: float = 1.0) -> None:
        """Take only moves that cost nothing, which settles the tie-breakers."""
        params = self.search.params
        moves = params.first_round * self.search.tasks
        self.annealer.cool(plan, Round(True, self.scaled(params.descent_heat), moves, until))


class AnnealingThread(SearchThread):
    def first_round(self) -> None:
        if suits(self.search.model.derived(Encoding).arrays):
            self._tune()
        self.cool_briefly()

    def _tune(self) -> None:
        search, run, params, began = self.search, self.run, self.search.params, self.run.fraction
        rule = Rule(search.model)
        trials = 1 + search.tasks**2 // (params.pairs_a_replan_trial if search.earlier else params.pairs_a_trial)
        for made in range(trials):
            with run.turnstile:
                progress = max(made / trials, (run.fraction - began) / params.tuning_share)
            if search.tuner.trial(rule, self.draw, progress):
                search.incumbent.offer(self.chain.found(rule.state))
            run.count(1 + search.tasks // 4)
            if progress >= 1 or run.stopped or run.proved:
                break

    def improve(self) -> None:
        search, run, params = self.search, self.run, self.search.params
        until, in_families = 1 - params.last_share, has_families(search.model.derived(Encoding).arrays)
        budget = self.annealer.moves_in_budget * (until - run.fraction)
        least = max(params.child_round, search.tasks / 2) * search.tasks
        moves = max(least * (params.round_with_families if in_families else 1), run.threads * budget / params.children)
        if (children := run.threads * budget / moves) < params.least_children:
            self._race(budget, until)
        else:
            self._breed(children, moves, in_families, until)

    def _race(self, budget: float, until: float) -> None:
        search, params, best = self.search, self.search.params, self.search.incumbent.best
        hottest = np.clip(params.shuffling_heat * math.sqrt(abs(best.cost[0] / self._usual_cost)), *params.hottest)
        hot = min(hottest, params.hot * (max(1, budget / search.tasks) / params.usual_moves) ** params.heat_exponent)
        hot *= self._usual_cost
        search.race.cool(self.annealer, best, self.stays, (hot, hot / params.cooling), until, lambda: self.run.proved)

    def _breed(self, children: float, moves: float, in_families: bool, until: float) -> None:
        """A plan between two others would break their loads and campaigns up, so there a child has one parent."""
        search, (hot, cold) = self.search, self.search.params.child_heat

        def child(one: Plan, other: Plan) -> Found[Plan] | None:
            if not in_families:
                one = self.chain.timed(search.breeder.between(self.draw, one, other)).plan
            cooler = 1 - self.run.fraction * self.draw.uniform()
            return self.cool(one, (hot * cooler, cold * cooler), moves, until)

        search.population.open(population_size(children, 0.5 if in_families else 1.0), search.incumbent.best)
        founder = partial(self.cool, search.incumbent.best.plan, search.params.founder_heat, moves, until)
        search.population.breed(self.draw, founder, child, until, lambda: self.run.proved)
