"""The stages of the serial search: first lists, CP-SAT on small weeks, and annealing on orders and then on tasks."""

from collections.abc import Iterable, Sequence
from functools import cached_property, partial

from plantsched.app.model.checker.auditing import check
from plantsched.app.model.dispatching import dispatch
from plantsched.app.model.features import Feature, features_of
from plantsched.app.model.model import Model
from plantsched.app.planning.faults import NoPlan
from plantsched.app.planning.limits import HORIZON
from plantsched.app.planning.schedule import Operation
from plantsched.app.search.annealing import Annealer, Heat, Round, Slicing
from plantsched.app.search.incumbent import Found, Incumbent
from plantsched.app.search.racing import Race
from plantsched.app.search.rng import new_rng
from plantsched.app.search.run import Run
from plantsched.app.solvers.centre_bound import lower_bound
from plantsched.app.solvers.cpsat.overload import refuse_overload
from plantsched.app.solvers.cpsat.solver import CpSat
from plantsched.app.solvers.decoding.backlog import Backlog
from plantsched.app.solvers.decoding.encoding import scale_of
from plantsched.app.solvers.decoding.hard_dates import refuse_hopeless_deadlines, why_no_plan
from plantsched.app.solvers.serial.chain import SerialChain
from plantsched.app.solvers.serial.construction import TaskList, as_in, by_orders, listed
from plantsched.app.solvers.serial.earlier import disturbed_orders
from plantsched.app.solvers.serial.encoding import SupplyEncoding
from plantsched.app.solvers.serial.params import SerialParams, Stage
from plantsched.app.solvers.serial.placements import StaffedPlan, to_operations

_PARAMS = SerialParams()
_LOADS = {Feature.CAPACITY_LOADS, Feature.CHAMBERS}
_CHANGEOVERS = {Feature.FAMILY_CHANGEOVERS, Feature.LABEL_CHANGEOVERS}


def solve(model: Model, run: Run[Operation]) -> None:
    Search(model, run).solve(insists_on_proof=False)


def prove(model: Model, run: Run[Operation]) -> None:
    """The method `exact`. The search supplies the plan to beat, and has only what time CP-SAT leaves."""
    Search(model, run).solve(insists_on_proof=True)


class Search:
    """What the threads of one solve share. It starts from the best of some `lists`, or else from the run's hint."""

    def __init__(self, model: Model, run: Run[Operation], lists: Iterable[TaskList] = ()) -> None:
        refuse_hopeless_deadlines(model)
        self.model, self.run, self.params = model, run, _PARAMS
        self._backlog, self._supplies = model.derived(Backlog), model.derived(SupplyEncoding).supplies
        self._decoder, self._lists = (
            SerialChain(model, new_rng(run.seed), _PARAMS),
            by_orders(self._backlog, self._supplies),
        )
        self.tasks = len(self._backlog.tasks)
        given = min(map(self._decoder.decoded, lists), key=lambda found: found.cost, default=None)
        first = self._in_order_of_time(given) if given else self._first_plan()
        self.earlier = first.plan if run.hint and not given else None
        self.incumbent = Incumbent(run, partial(to_operations, model), first)

    def cost(self) -> tuple[float, ...]:
        return self.incumbent.best.cost

    def _first_plan(self) -> Found[StaffedPlan]:
        """A replan goes on from the earlier schedule, even if another list is better at first."""
        hint = self.run.hint
        first = self._decoder.decoded(self._as_in(hint, stays=True) if hint else next(self._lists))
        if hint and self.model.week.earlier and (disturbed := disturbed_orders(self.model)):
            around = self._decoder.decoded(self._as_in([op for op in hint if op.job not in disturbed], stays=True))
            return min(first, around, key=lambda found: found.cost)
        return first

    def _in_order_of_time(self, found: Found[StaffedPlan]) -> Found[StaffedPlan]:
        """Moves reach only so far along a list, so tasks that compete have to stand near each other."""
        times, choices = found.plan.times, found.plan.tasks.choices.copy()
        by_time = self._decoder.decoded(listed(self._backlog, times.start.astype(float), choices))
        return min(by_time, found, key=lambda one: one.cost)

    @cached_property
    def _threads(self) -> list["_Thread"]:
        return [_Thread(self, stream) for stream in range(self.run.threads)]

    def _try_first_lists(self) -> None:
        run, until = self.run, self.run.fraction + self.params.building_share
        if run.hint:
            self._try(self._as_in(run.hint, stays=False))
        for tasks in self._lists:
            self._try(tasks)
            run.count(1)
            with run.turnstile:  # the first plan is being written out by now, and has the processor to itself
                if run.fraction > until or run.stopped:
                    break
        if not run.stopped and (self.tasks <= self.params.tasks_by_rule or not self.model.week.attendance.has_runners):
            self._try_dispatching()

    def _try_dispatching(self) -> None:
        """The rule's plan is offered as it is too, since the decoder may give its list other people and times."""
        model = self.model
        placements = dispatch(model, "most_work" if model.objective == "makespan" else "atc")
        if all(placement.end <= HORIZON for placement in placements):
            operations = list(map(model.write, placements))
            self._try(self._as_in(operations, stays=False))
            if not (plan := check(model, [*model.week.frozen, *operations])).audit.violations:
                self.run.offer(plan.rank, lambda: operations)

    def _as_in(self, operations: Sequence[Operation], stays: bool) -> TaskList:
        return as_in(self._backlog, self._supplies, operations, stays)

    def _try(self, tasks: TaskList) -> None:
        self.incumbent.offer(self._decoder.decoded(tasks))

    def _adopt(self, operations: list[Operation]) -> None:
        for stays in (False, True):
            self._try(self._as_in(operations, stays))

    def solve(self, insists_on_proof: bool) -> None:
        self.begin(insists_on_proof)
        run, params, until = self.run, self.params, 1 - self.params.last_share
        if self.fine is not params.packing:
            is_single = self.model.derived(features_of).isdisjoint({Feature.ROUTINGS, *_LOADS})
            share = params.single_order_share if is_single else params.order_share
            self.anneal(params.orders, run.fraction + share * (until - run.fraction))
        self.anneal(self.fine, until)
        self.finish()

    @cached_property
    def fine(self) -> Stage:
        """How single tasks are moved."""
        features = self.model.derived(features_of)
        is_packing = self.model.objective == "makespan" and features.isdisjoint(_LOADS | _CHANGEOVERS)
        return self.params.packing if is_packing else self.params.tasks

    def begin(self, insists_on_proof: bool) -> None:
        """First plans, the bound and CP-SAT's turn."""
        run, params = self.run, self.params
        self._try_first_lists()
        run.raise_bound(self.model.derived(lower_bound))
        if run.offered is None:
            refuse_overload(self.model, run)
        may_prove = insists_on_proof or self.tasks <= params.few_tasks
        if self.earlier or may_prove or run.offered is None:
            self.repair()
        lacks_a_plan = run.offered is None and self.tasks <= params.some_tasks
        if not run.proved and not run.stopped and (may_prove or lacks_a_plan):
            CpSat(self.model, run, run.threads, self._adopt).improve(1.0 if insists_on_proof else params.proof_share)

    def repair(self) -> None:
        self.run.together(*(thread.repair for thread in self._threads))

    def anneal(self, stage: Stage, until: float) -> None:
        """One cooling from the best plan, on all threads, until this share of the budget is spent."""
        run, race, start = self.run, Race[StaffedPlan](self.run), self.incumbent.best
        if not run.proved and not run.stopped:
            run.together(*(partial(thread.race, race, start, stage, until) for thread in self._threads))

    def finish(self) -> None:
        """Settle the tie-breakers."""
        self._threads[0].cool_briefly(self.incumbent.best.plan, self.params.descent, 1.0)
        if self.run.offered is None and not self.run.hint:
            raise NoPlan(why_no_plan(self._backlog, self.incumbent.best.plan.times))


class _Thread:
    def __init__(self, search: Search, stream: int) -> None:
        self._search, self._run, self._params = search, search.run, search.params
        chain = SerialChain(search.model, new_rng(search.run.seed, stream), search.params)
        slicing = Slicing(1 + search.params.tasks_in_a_slice // search.tasks, slices_per_offer=3)
        self._annealer = Annealer[StaffedPlan, Stage](search.run, chain, search.incumbent.offer, slicing)

    def _heat(self, stage: Stage) -> Heat:
        usual_cost = self._search.model.derived(scale_of).usual_cost
        return stage.heat[0] * usual_cost, stage.heat[1] * usual_cost

    def cool_briefly(self, plan: StaffedPlan, stage: Stage, share: float) -> None:
        moves, until = self._params.first_round * self._search.tasks, min(1.0, self._run.fraction + share)
        self._annealer.cool(plan, Round(stage, self._heat(stage), moves, until))

    def repair(self) -> None:
        """An earlier schedule is only repaired at first, so that a plan that moves few jobs is the one to beat."""
        search, params = self._search, self._params
        if search.earlier:
            self.cool_briefly(search.earlier, params.descent, params.first_share)
        self.cool_briefly(search.incumbent.best.plan, search.fine, params.first_share)

    def race(self, race: Race[StaffedPlan], start: Found[StaffedPlan], stage: Stage, until: float) -> None:
        race.cool(self._annealer, start, stage, self._heat(stage), until, lambda: self._run.proved)
