"""What a kind of shop provides. Nothing that a shop's class imports may load numba or OR-Tools."""

import json
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from importlib import resources
from pkgutil import resolve_name
from types import MappingProxyType
from typing import Any, Generic, TypeVar, cast

from plantsched.app.model.steadiness import Steadiness
from plantsched.app.planning.actuals import ObservedRate, PartName, ReportedOperation, Stage
from plantsched.app.planning.audit import Audit, Plan
from plantsched.app.planning.chart import Bar, Chart, make_chart
from plantsched.app.planning.faults import Fault
from plantsched.app.planning.fields import Input
from plantsched.app.planning.figures import SHARED_FIGURES, Figure
from plantsched.app.planning.limits import MAX_RECORDS
from plantsched.app.planning.options import Options
from plantsched.app.planning.problem import Job, Plant, Record
from plantsched.app.planning.products import as_sent, product_of
from plantsched.app.planning.reasons import Reasons
from plantsched.app.planning.schedule import Operation, Schedule, Setup, TaskKey
from plantsched.app.planning.shadow_prices import ShadowPrices
from plantsched.app.planning.step_pins import PinnedRun
from plantsched.app.planning.time_spent import Wait
from plantsched.app.planning.week import Op, P, Week
from plantsched.app.search.run import Run
from plantsched.app.shops.retiming import Retimer, Retiming

S = TypeVar("S", bound=Schedule)
Document = dict[str, Any]


# The rules on people and material, which only the solvers of the model know.
SUPPLY_RULES = ("operators", "needs", "downtime.count")

# A method refuses each of these, as `Shop.rules_in_use` names them, unless it says that it honours it.
PLANT_RULES = (
    *("deadline", "max_early_hours", "crews", "tool downtime", "efficiency", "setup_minutes", "changeover tables"),
    *("a machine's changeovers", "a job's machines", "max_hours", "cost", "split_into"),
    *SUPPLY_RULES,
)


class ToolStore:
    """Hands dies and tools to work that is timed outside a search, after the frozen work. This one has none to lack."""

    def ready(self, op: Operation) -> int:
        """When an operation can have its tools on its machines."""
        return 0

    def take(self, op: Operation) -> None:
        """It has them until it ends."""


class NoParameters(Input):
    pass


@dataclass(frozen=True)
class Method:
    summary: str
    # `module:function` within the kind's folder, called with the week, the run and the parameters. None if it goes
    # to the solver that accepts the week's model.
    entry: str | None
    parameters: type[Input] = NoParameters
    refuses: tuple[str, ...] = ()  # the rules, as `Shop.rules_in_use` names them, that it cannot honour
    max_jobs: int = MAX_RECORDS
    honours: tuple[str, ...] = ()  # of the `PLANT_RULES`

    @property
    def refused(self) -> tuple[str, ...]:
        return (*self.refuses, *(rule for rule in PLANT_RULES if rule not in self.honours))


class Shop(ABC, Generic[P, Op, S]):
    kind: str
    title: str  # "Extrusion lines"
    plant: type[Plant]
    problem: type[P]
    records: Mapping[str, type[Record]]  # by collection, in an order in which they can be stored; `jobs` is last
    optional_collections: tuple[str, ...] = ()  # a stored plant's document leaves these out too, if they are empty
    operation: type[Op]
    schedule: type[S]
    objectives: tuple[str, ...]
    methods: Mapping[str, Method]
    color_means: str | None = None  # what the colours of the chart's bars stand for
    set_up_by: tuple[str, ...] = ()  # of a job that is one run: the fields that its machine then holds
    set_up_by_step: tuple[str, ...] = ()  # likewise, of a step
    traded_off: str | None = None  # in a kind whose answer is a front: the KPI that is set against the objective
    # In a kind whose jobs list steps or coats: that field, and how many the open jobs may have together.
    step_limit: tuple[str, int] | None = None
    figures: Mapping[str, Figure] = MappingProxyType({})  # its own objectives and KPIs, in a planner's words

    @cached_property
    def collections(self) -> Mapping[str, type[Record]]:
        """What a caller may send to each collection: products too, and jobs that leave fields to them."""
        collections = {name: model for name, model in self.records.items() if name != "jobs"}
        if self.job.products_in not in collections:
            collections[self.job.products_in] = product_of(self.job, f"{self.kind.title()}Product")
        return collections | {"jobs": as_sent(self.job)}

    @property
    def all_figures(self) -> dict[str, Figure]:
        return {**SHARED_FIGURES, **self.figures}

    @property
    def job(self) -> type[Job]:
        """The model of a job that is complete."""
        return cast(type[Job], self.records["jobs"])

    def collection_named(self, name: str) -> str:
        """`products` is a name for a kind's products, whatever it calls them itself."""
        return self.job.products_in if name == "products" else name

    def example(self) -> Document:
        """The `example.json` in the shop's folder. Its records can be stored as they stand."""
        file = resources.files(f"{__package__}.{self.kind}") / "example.json"
        return dict(json.loads(file.read_text(encoding="utf-8")))

    def weighs_disturbance(self, method: str) -> bool:
        """Whether a method honours the option `steadiness`."""
        return False

    def steadiness(self, week: Week[P, Op], options: Options) -> Steadiness | None:
        """What a solve weighs besides the objective, if anything."""
        return None

    def solver(
        self, week: Week[P, Op], method: str, steadiness: Steadiness | None = None
    ) -> Callable[[Run[Op], Input], None]:
        """A method's function, for this week. It is imported only to solve, since that loads numba."""
        return partial(resolve_name(f"{__package__}.{self.kind}.{self.methods[method].entry}"), week)

    def compiled_with(self, week: Week[P, Op], method: str) -> str:
        """The kind to warm up, so that `solver` waits for no compiler."""
        return self.kind

    def solver_modules(self) -> set[str]:
        """The modules whose kernels `warm_up_cases` reach."""
        entries = (method.entry for method in self.methods.values() if method.entry)
        return {f"{__package__}.{self.kind}.{entry.partition(':')[0]}" for entry in entries}

    def objective(self, problem: P) -> str:
        return problem.objective or self.objectives[0]

    def faults(self, week: Week[P, Op]) -> Iterable[tuple[str, Fault]]:
        """Faults that depend on the start, calendars or frozen work: a job's id, and a fault with a path within it."""
        return ()

    def shortages(self, week: Week[P, Op]) -> Iterable[tuple[str, str]]:
        """The jobs that are left out for want of material, each with what it is short of, in words."""
        return ()

    def rules_in_use(self, week: Week[P, Op]) -> Iterator[str]:
        """The optional rules that this week brings into play, by the names of their fields."""
        problem = week.problem
        used = {
            "shifts": problem.shifts or problem.holidays or any(machine.shifts for machine in problem.machines),
            "downtime": problem.downtime or any(machine.downtime for machine in problem.machines),
            "pin": week.pin_machine,
            "pin.start": week.pin_start,
            "deadline": week.deadline,
            "max_early_hours": week.end_from,
            "crews": any(crew.sets_up for crew in problem.all_crews) and not problem.runs_unattended,
            "previous": week.is_a_replan,
        }
        return (rule for rule, evidence in used.items() if evidence)

    @abstractmethod
    def audit(self, week: Week[P, Op], operations: Sequence[Op]) -> Audit:
        """Check the shop's own rules, and price the plan. `planning.rules` checks the rules that all shops share.

        The operations are in order of their start, frozen ones included. Their jobs and machines exist, but they may
        come from anywhere and be wrong in any other way. Those that have `begun` are facts: they take their resources
        until they end and they count in the objective, but what they leave on a machine is in `week.left_behind`.
        """

    @abstractmethod
    def earliest_end(self, week: Week[P, Op], job: str) -> int:
        """No plan ends the job sooner. Proofs rest on this."""

    def end_alone(self, week: Week[P, Op], job: str) -> int:
        """With the plant to itself, after the frozen work and keeping to its pin, the job would end no sooner."""
        return self.earliest_end(week, job)

    @abstractmethod
    def machines_for(self, week: Week[P, Op], job: str) -> list[str]:
        """The machines that can take a job, keeping to its pin."""

    def machines_for_step(self, week: Week[P, Op], job: str, step: str) -> list[str]:
        """The machines that one step could be pinned to, in a kind whose steps differ in that."""
        return self.machines_for(week, job)

    def pinned_runs(self, week: Week[P, Op]) -> Iterator[PinnedRun]:
        """Where each job or step that is pinned to a start would run."""
        for job, start in week.pin_start.items():
            yield PinnedRun(job, None, week.pin_machine[job], start, self.earliest_end(week, job))

    @abstractmethod
    def work_seconds(self, week: Week[P, Op], op: Op) -> int:
        """How long an operation takes on its machine. The floor may have put it on one that is not meant for it."""

    @abstractmethod
    def as_reported(self, week: Week[P, Op], job: str, report: ReportedOperation, planned: Sequence[Op]) -> list[Op]:
        """The operations that a report stands for, on its machine and not yet timed. `planned` may be empty."""

    def first_plan(self, week: Week[P, Op]) -> list[Op] | None:
        """The operations that are not frozen, by a rule of thumb that needs no compiling. None if it finds no plan."""
        return None

    def shadow_prices(self, week: Week[P, Op], schedule: S) -> ShadowPrices:
        """The prices of machines and tools in the kind's lower bound, if it has any. Advice looks at the dearest."""
        return ShadowPrices()

    def routing(self, job: Document) -> Mapping[PartName, Stage]:
        """The steps or coats that the job's whole quantity passes. Empty if it is one run, or is shared out."""
        return {}

    def feeders(self, week: Week[P, Op], op: Op) -> Iterable[tuple[str, PartName, int]]:
        """What has to end before an operation starts: each a job, its part, and the seconds that it then waits."""
        return ()

    def says_how_far(self, job: Job, part: PartName) -> bool:
        """Whether a job's record gives a status or a count for one of its steps."""
        return False

    def most_units(self, week: Week[P, Op], job: str, machine: str | None, step: PartName = None) -> int:
        """Of a job in one lot or load. One of which nothing else is known is taken to be that full."""
        return int(week.job[job].ordered or 1)

    def is_timed_by_quantity(self, job: Job, part: PartName) -> bool:
        """Whether a run's, step's or coat's time follows from a rate, and is not given in hours."""
        return True

    def at_rate(self, product: Document, rate: ObservedRate) -> Document | None:
        """The merge patch that makes a stored product run at an observed rate, if the product is what sets it."""
        return None

    @abstractmethod
    def ways_to_make(self, week: Week[P, Op], job: str) -> Iterator[list[list[Op]]]:
        """The ways to add a job to a plan: its operations, not yet timed, in the groups that `Retimer.place` takes."""

    def tool_store(self, week: Week[P, Op]) -> ToolStore:
        return ToolStore()

    def retimer(self, week: Week[P, Op]) -> Retiming[Op]:
        return Retimer(week, partial(self.work_seconds, week))

    def warnings(self, week: Week[P, Op]) -> Iterable[str]:
        """What a caller should know about a week, beyond what holds for every kind."""
        return ()

    def reasons(
        self, week: Week[P, Op], plan: Plan[Op], setups: Sequence[Setup], machines_for: Callable[[str], list[str]]
    ) -> Reasons:
        """Says why each late job is late. The operations and setups here have their segments."""
        waits: dict[TaskKey, Sequence[Wait]] = {(job, None): own for job, own in self.waits(week, plan).items()}
        return Reasons(week, plan.operations, setups, waits, machines_for)

    def waits(self, week: Week[P, Op], plan: Plan[Op]) -> Mapping[str, Sequence[Wait]]:
        """In a kind that is not on the model: what held jobs up, besides release, machine and closed time."""
        return {}

    def left_behind(self, week: Week[P, Op], begun: Sequence[Op], until: int) -> Document:
        """What the machines hold at `until`, after the operations begun by then: the next week's `left_behind`.

        Start from this week's `left_behind`, and leave out machines that have run nothing: they keep their `mounted`.
        """
        return {}

    def select(self, week: Week[P, Op], plans: Sequence[Plan[Op]]) -> tuple[list[Plan[Op]], int]:
        """The plans worth serving, and the index of the default."""
        return [min(plans, key=lambda plan: plan.rank)], 0

    def named_apart(self, operations: Sequence[Op]) -> Iterable[Op]:
        """The same operations in the same order, with names by which a report can tell each from its job's others."""
        return operations

    def details(self, week: Week[P, Op], plan: Plan[Op], served: Sequence[Plan[Op]]) -> Document:
        """The fields that the shop's schedule adds, and `drawings`. The operations here are complete and final."""
        return {}

    def supplies(self, week: Week[P, Op], plan: Plan[Op]) -> Document:
        """The schedule's `staffing`, `purchases` and `stocks`, in a kind that has people and material."""
        return {}

    def notes(self, week: Week[P, Op], plan: Plan[Op]) -> Iterable[list[str]]:
        """For each operation in turn, what an operator should know."""
        return ([] for _ in plan.operations)

    @abstractmethod
    def bars(self, week: Week[P, Op], schedule: S) -> Iterable[Bar]:
        """The bars of the Gantt chart."""

    def chart(self, week: Week[P, Op], schedule: S) -> Chart:
        return make_chart(week, schedule, self.title, self.color_means, self.bars(week, schedule))

    def draw(self, week: Week[P, Op], schedule: S, name: str) -> str | None:
        """One of the schedule's `drawings` as SVG, or None if it has none by that name."""
        return None

    def warm_up_cases(self) -> Iterator[tuple[Document, Document]]:
        """Problems and options that between them call every kernel, and are over in a moment once compiled."""
        for method in self.methods:
            yield self.example(), {"method": method, "threads": 1, "max_evaluations": 2_000}


AnyShop = Shop[Any, Any, Any]
