"""The base of a kind that is a front end to the model: it compiles its week, and gets the rest from `app/model`."""

from abc import abstractmethod
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pkgutil import resolve_name
from typing import cast

from plantsched.app.model.checker.auditing import audit, check
from plantsched.app.model.demands import Tool
from plantsched.app.model.faults import TaskFault, work_faults
from plantsched.app.model.features import Feature, features_of
from plantsched.app.model.first_plan import first_plan
from plantsched.app.model.heads import Heads, HeadsAlone
from plantsched.app.model.model import Model
from plantsched.app.model.pin_faults import pin_faults
from plantsched.app.model.reasons import ModelReasons
from plantsched.app.model.retiming import ModelRetimer, ways_to_make
from plantsched.app.model.shortages import shortages
from plantsched.app.model.steadiness import Steadiness
from plantsched.app.model.stock_report import purchases, stock_rows
from plantsched.app.model.timeline import Timeline, mounted_tools
from plantsched.app.planning.actuals import PartName
from plantsched.app.planning.audit import Audit, Plan
from plantsched.app.planning.disturbance import PreviousOrder
from plantsched.app.planning.faults import Fault, Path
from plantsched.app.planning.fields import Input
from plantsched.app.planning.options import USUAL_STEADINESS, Options
from plantsched.app.planning.reasons import Reasons
from plantsched.app.planning.schedule import Operation, Setup
from plantsched.app.planning.staffing import staffing_rows
from plantsched.app.planning.week import Op, P, Week
from plantsched.app.search.run import Run
from plantsched.app.shops.retiming import Retiming
from plantsched.app.shops.shop import Document, S, Shop, ToolStore
from plantsched.app.shops.solvers import SOLVERS, solver_for
from plantsched.app.solvers.steady.scope import annealed_by

_STEADY_SOLVE = "plantsched.app.solvers.steady.search:solve"


class _ModelsTools(ToolStore):
    def __init__(self, model: Model) -> None:
        self._tasks, self._copies = model.tasks, Timeline(model).copies

    def _mounted(self, op: Operation) -> list[tuple[Tool, str]]:
        return mounted_tools(self._tasks[op.key], op.machines) if op.key in self._tasks else []

    def ready(self, op: Operation) -> int:
        return self._copies.all_ready(self._mounted(op))

    def take(self, op: Operation) -> None:
        for tool, machine in self._mounted(op):
            self._copies.take(tool, machine, op.starts, op.ends, op.job)


class ShopOnModel(Shop[P, Op, S]):
    @abstractmethod
    def model(self, week: Week[P, Op]) -> Model:
        """`week.derived(to_model)`, with the kind's own `to_model`."""

    def weighs_disturbance(self, method: str) -> bool:
        return method == "auto"

    def _has_work_to_move(self, week: Week[P, Op], method: str) -> bool:
        if not (week.earlier and self.weighs_disturbance(method)):
            return False
        return bool(week.derived(PreviousOrder) and self.model(week).open_tasks)

    def steadiness(self, week: Week[P, Op], options: Options) -> Steadiness | None:
        """A plant that has its own price for a moved job gets no other unless it asks.

        Slack is sought only in a plant that is under way, and never at the cost of a plan that still holds as it is.
        """
        if not self._has_work_to_move(week, options.method):
            return None
        model = self.model(week)
        usual = 0 if model.prices.moved_job else USUAL_STEADINESS
        if not (level := usual if options.steadiness is None else options.steadiness):
            return None
        is_under_way = any(op.begun for op in week.frozen) or bool(week.inherited and week.inherited.has_reports)
        with_haste = is_under_way and bool(check(model, [*week.frozen, *week.previous_work]).audit.violations)
        return Steadiness(model, level, with_haste)

    def solver(
        self, week: Week[P, Op], method: str, steadiness: Steadiness | None = None
    ) -> Callable[[Run[Op], Input], None]:
        """Its methods are called with the model, in place of the week."""
        model = self.model(week)
        if entry := self.methods[method].entry:
            return partial(resolve_name(f"{__package__}.{self.kind}.{entry}"), model)
        solve = resolve_name(f"{solver_for(model).path}:{'prove' if method == 'exact' else 'solve'}")
        if steadiness:
            solve = partial(resolve_name(_STEADY_SOLVE), steadiness=steadiness, afresh=solve)
        return lambda run, parameters: solve(model, run)

    def compiled_with(self, week: Week[P, Op], method: str) -> str:
        model = self.model(week)
        if self.methods[method].entry or not model.open_tasks:
            return self.kind
        solvers = [solver_for(model), *([annealed_by(model)] if self._has_work_to_move(week, method) else [])]
        return "+".join(dict.fromkeys(kind for solver in solvers for kind in solver.compiled_with.split("+")))

    def solver_modules(self) -> set[str]:
        return super().solver_modules() | {solver.path for solver in SOLVERS if solver.compiled_with == self.kind}

    def rules_in_use(self, week: Week[P, Op]) -> Iterator[str]:
        yield from super().rules_in_use(week)
        features = self.model(week).derived(features_of)
        rules = {
            "operators": Feature.OPERATORS,
            "needs": Feature.SCARCE_MATERIAL,
            "downtime.count": Feature.SHORT_HANDED,
        }
        yield from (rule for rule, feature in rules.items() if feature in features)

    def supplies(self, week: Week[P, Op], plan: Plan[Op]) -> Document:
        model, draws = self.model(week), plan.audit.evidence.draws
        return {
            "staffing": staffing_rows(week, plan.operations),
            "purchases": purchases(model, draws),
            "stocks": stock_rows(model, draws),
        }

    def audit(self, week: Week[P, Op], operations: Sequence[Op]) -> Audit:
        return audit(self.model(week), operations)

    def faults(self, week: Week[P, Op]) -> Iterator[tuple[str, Fault]]:
        model = self.model(week)
        for found in (*work_faults(model), *pin_faults(model)):
            yield found.task.job, Fault(self.path_of(week, found), found.detail)

    def shortages(self, week: Week[P, Op]) -> Iterator[tuple[str, str]]:
        return shortages(self.model(week))

    def path_of(self, week: Week[P, Op], fault: TaskFault) -> Path:
        """Where the thing that a fault is about stands in its job's record."""
        return {"task": (), "pin": ("pin", "start")}.get(fault.about, (fault.about,))

    def earliest_end(self, week: Week[P, Op], job: str) -> int:
        return self.model(week).derived(Heads).order_end(job)

    def end_alone(self, week: Week[P, Op], job: str) -> int:
        return self.model(week).derived(HeadsAlone).order_end(job)

    def first_plan(self, week: Week[P, Op]) -> list[Op] | None:
        return cast(list[Op] | None, first_plan(self.model(week)))

    def machines_for(self, week: Week[P, Op], job: str) -> list[str]:
        modes = (mode for task in self.model(week).orders[job].tasks for mode in task.modes())
        return list(dict.fromkeys(mode.machine for mode in modes if mode.machine))

    def work_seconds(self, week: Week[P, Op], op: Op) -> int:
        return self.model(week).tasks[op.key].seconds_on(op.machine)

    def feeders(self, week: Week[P, Op], op: Op) -> list[tuple[str, PartName, int]]:
        task = self.model(week).tasks.get(op.key)
        return [(*before.key, lag) for before, lag, _ in task.follows] if task else []

    def reasons(
        self, week: Week[P, Op], plan: Plan[Op], setups: Sequence[Setup], machines_for: Callable[[str], list[str]]
    ) -> Reasons:
        return ModelReasons(self.model(week), cast(Plan[Operation], plan), setups, machines_for)

    def tool_store(self, week: Week[P, Op]) -> ToolStore:
        return _ModelsTools(self.model(week))

    def retimer(self, week: Week[P, Op]) -> Retiming[Op]:
        return cast(Retiming[Op], ModelRetimer(self.model(week)))

    def ways_to_make(self, week: Week[P, Op], job: str) -> Iterator[list[list[Op]]]:
        return cast(Iterator[list[list[Op]]], ways_to_make(self.model(week), job))
