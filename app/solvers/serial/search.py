"""The stages of the serial search: first lists, CP-SAT on small weeks, and annealing on orders and then on tasks."""

from collections.abc import Sequence
from functools import partial

from plantsched.app.model.checker.auditing import check
from plantsched.app.model.dispatching import dispatch
from plantsched.app.model.features import Feature, features_of
from plantsched.app.model.model import Model
from plantsched.app.planning.faults import NoPlan
from plantsched.app.planning.limits import HORIZON
from plantsched.app.planning.schedule import Operation
from plantsched.app.search.annealing import Annealer, Heat, Round, Slicing
from plantsched.app.search.incumbent import Incumbent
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
from plantsched.app.solvers.serial.construction import TaskList, as_in, by_orders
from plantsched.app.solvers.serial.earlier import disturbed_orders
from plantsched.app.solvers.serial.encoding import SupplyEncoding
from plantsched.app.solvers.serial.params import SerialParams, Stage
from plantsched.app.solvers.serial.placements import StaffedPlan, to_operations

_PARAMS = SerialParams()
_LOADS = {Feature.CAPACITY_LOADS, Feature.CHAMBERS}
_CHANGEOVERS = {Feature.FAMILY_CHANGEOVERS, Feature.LABEL_CHANGEOVERS}


def solve(model: Model, run: Run[Operation]) -> None:
    _Search(model, run).solve(insists_on_proof=False)


def prove(model: Model, run: Run[Operation]) -> None:
    """The method `exact`. The search supplies the plan to beat, and has only what time CP-SAT leaves."""
    _Search(model, run).solve(insists_on_proof=True)


class _Search:
    """What the threads of one solve share."""

    def __init__(self, model: Model, run: Run[Operation]) -> None:
        refuse_hopeless_deadlines(model)
        self.model, self.run, self.params = model, run, _PARAMS
        self._backlog, self._supplies = model.derived(Backlog), model.derived(SupplyEncoding).supplies
        self._decoder, self._lists = (
            SerialChain(model, new_rng(run.seed), _PARAMS),
            by_orders(self._backlog, self._supplies),
        )
        self.tasks, self.races = len(self._backlog.tasks), (Race[StaffedPlan](run), Race[StaffedPlan](run))
        # A replan goes on from the earlier schedule, even if another list is better at first.
        first = self._decoder.decoded(self._as_in(run.hint, stays=True) if run.hint else next(self._lists))
        if run.hint and model.week.earlier and (disturbed := disturbed_orders(model)):
            around = self._decoder.decoded(self._as_in([op for op in run.hint if op.job not in disturbed], stays=True))
            first = min(first, around, key=lambda found: found.cost)
        self.earlier = first.plan if run.hint else None
        self.incumbent = Incumbent(run, partial(to_operations, model), first)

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
        is_quick = self.tasks <= self.params.tasks_by_rule or not self.model.week.attendance.has_runners
        if is_quick and not run.stopped and not run.is_auxiliary:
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
        run, params = self.run, self.params
        self._try_first_lists()
        if not run.is_auxiliary:
            run.raise_bound(self.model.derived(lower_bound))
        if run.offered is None:
            refuse_overload(self.model, run)
        threads = [_Thread(self, stream) for stream in range(run.threads)]
        may_prove = insists_on_proof or self.tasks <= params.few_tasks
        if self.earlier or may_prove or run.offered is None:
            run.together(*(thread.begin for thread in threads))
        lacks_a_plan = run.offered is None and self.tasks <= params.some_tasks
        if not run.proved and not run.stopped and (may_prove or lacks_a_plan):
            CpSat(self.model, run, run.threads, self._adopt).improve(1.0 if insists_on_proof else params.proof_share)
        if not run.proved and not run.stopped:
            run.together(*(thread.improve for thread in threads))
        threads[0].cool_briefly(self.incumbent.best.plan, params.descent, 1.0)
        if run.offered is None and not run.hint:
            raise NoPlan(why_no_plan(self._backlog, self.incumbent.best.plan.times))


class _Thread:
    def __init__(self, search: _Search, stream: int) -> None:
        self._search, self._run, self._params = search, search.run, search.params
        chain = SerialChain(search.model, new_rng(search.run.seed, stream), search.params)
        slicing = Slicing(1 + search.params.tasks_in_a_slice // search.tasks, slices_per_offer=3)
        self._annealer = Annealer[StaffedPlan, Stage](search.run, chain, search.incumbent.offer, slicing)
        params, features = search.params, search.model.derived(features_of)
        self._fine, self._order_share = params.tasks, params.order_share
        if search.model.objective == "makespan" and features.isdisjoint(_LOADS | _CHANGEOVERS):
            self._fine, self._order_share = params.packing, 0
        elif features.isdisjoint({Feature.ROUTINGS, *_LOADS}):
            self._order_share = params.single_order_share

    def _heat(self, stage: Stage) -> Heat:
        usual_cost = self._search.model.derived(scale_of).usual_cost
        return stage.heat[0] * usual_cost, stage.heat[1] * usual_cost

    def cool_briefly(self, plan: StaffedPlan, stage: Stage, share: float) -> None:
        moves, until = self._params.first_round * self._search.tasks, min(1.0, self._run.fraction + share)
        self._annealer.cool(plan, Round(stage, self._heat(stage), moves, until))

    def begin(self) -> None:
        """An earlier schedule is only repaired at first, so that a plan that moves few jobs is the one to beat."""
        search, params = self._search, self._params
        if search.earlier:
            self.cool_briefly(search.earlier, params.descent, params.first_share)
        self.cool_briefly(search.incumbent.best.plan, self._fine, params.first_share)

    def improve(self) -> None:
        search, run, params = self._search, self._run, self._params
        until = 1 - params.last_share
        for race, stage, share in zip(search.races, (params.orders, self._fine), (self._order_share, 1), strict=True):
            if share:
                end = run.fraction + share * (until - run.fraction)
                race.cool(self._annealer, search.incumbent.best, stage, self._heat(stage), end, lambda: run.proved)
