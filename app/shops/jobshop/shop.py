"""The jobshop kind, as the rest of the service sees it."""

from collections.abc import Iterable, Iterator, Sequence
from types import MappingProxyType
from typing import cast

from plantsched.app.model.faults import TaskFault
from plantsched.app.model.heads import Heads
from plantsched.app.model.loads import Share
from plantsched.app.model.model import Model, Placement
from plantsched.app.model.tasks import Labels, Task
from plantsched.app.planning.actuals import ObservedRate, PartName, ReportedOperation, Stage
from plantsched.app.planning.audit import Plan
from plantsched.app.planning.chart import Bar, Chart
from plantsched.app.planning.faults import Path
from plantsched.app.planning.materials import Material
from plantsched.app.planning.order_notes import RATIOS, SAMPLES, noted
from plantsched.app.planning.problem import Crew, Job
from plantsched.app.planning.step_pins import PinnedRun
from plantsched.app.shops.extrusion import state as extrusion_state
from plantsched.app.shops.extrusion.describing import likely_co_machine
from plantsched.app.shops.extrusion.problem import LABELS, Die, ExtrusionJob
from plantsched.app.shops.furnace import shop as furnace
from plantsched.app.shops.furnace.describing import draw_named_load
from plantsched.app.shops.furnace.problem import Family
from plantsched.app.shops.jobshop import describing
from plantsched.app.shops.jobshop.problem import MAX_STEPS, CountedTool, JobshopPlant, JobshopProblem
from plantsched.app.shops.jobshop.routings import RoutedJob, pieces_by_step
from plantsched.app.shops.jobshop.schedule import JobshopSchedule, JobshopWeek, StepOperation
from plantsched.app.shops.jobshop.stations import Station
from plantsched.app.shops.jobshop.step_records import StepRecords
from plantsched.app.shops.jobshop.to_model import to_model
from plantsched.app.shops.jobshop.warnings import routing_warnings
from plantsched.app.shops.loads.shop import most_in_a_load
from plantsched.app.shops.lots import lots_left_behind, reported_task
from plantsched.app.shops.on_model import ShopOnModel
from plantsched.app.shops.oven import shop as oven
from plantsched.app.shops.shop import SUPPLY_RULES, Document, Method
from plantsched.app.shops.solvers import solver_for
from plantsched.app.solvers.catalogue import SERIAL
from plantsched.app.solvers.loads.exact import graphs

_SOFT_RULES = (
    *("max_early_hours", "crews", "tool downtime", "efficiency", "setup_minutes"),
    *("changeover tables", "a machine's changeovers", "cost", "max_hours", "split_into"),
    *SUPPLY_RULES,
)
_EVERY_RULE = (*_SOFT_RULES, "deadline")


def _rule(name: str, summary: str) -> Method:
    """A dispatch rule never looks ahead, so it can neither promise a date nor put work off."""
    return Method(summary, f"methods:{name}", refuses=("pin.start", "put_off_margin_hours"), honours=_SOFT_RULES)


_METHODS = {
    "auto": Method("The best plan in the time given, under every rule.", None, honours=_EVERY_RULE),
    "exact": Method(
        "CP-SAT under every rule; it proves plans of some dozens of steps.",
        None,
        refuses=(furnace.TOO_LARGE, oven.TOO_LARGE),
        max_jobs=200,
        honours=_EVERY_RULE,
    ),
    "fifo": _rule("fifo", "Each machine takes the step that arrived first."),
    "edd": _rule("edd", "Each machine takes the step of the order that is due first."),
    "atc": _rule("atc", "Apparent tardiness cost: urgent, short steps that need little changeover come first."),
}


class JobshopShop(ShopOnModel[JobshopProblem, StepOperation, JobshopSchedule]):
    kind = "jobshop"
    title = "Work centres"
    plant = JobshopPlant
    problem = JobshopProblem
    records = MappingProxyType(
        {
            "tools": CountedTool,
            "dies": Die,
            "families": Family,
            "machines": Station,
            "crews": Crew,
            "materials": Material,
            "jobs": RoutedJob,
        }
    )
    optional_collections = ("dies", "families")
    operation = StepOperation
    schedule = JobshopSchedule
    objectives = ("weighted_tardiness", "makespan", "cost", "dissatisfaction")
    methods = _METHODS
    color_means = "family"
    step_limit = "steps", MAX_STEPS
    set_up_by_step = ("die", "co_die", *(label for label in LABELS if label != "product"))
    figures = MappingProxyType({"dissatisfaction": oven.OvenShop.figures["dissatisfaction"]})

    def objective(self, problem: JobshopProblem) -> str:
        return problem.objective_name

    def model(self, week: JobshopWeek) -> Model:
        return week.derived(to_model)

    def compiled_with(self, week: JobshopWeek, method: str) -> str:
        """A dispatch rule uses the general search's kernels only where those know all the plant's rules."""
        is_plain_python = self.methods[method].entry and SERIAL.accepts(self.model(week))
        return "" if is_plain_python else super().compiled_with(week, method)

    def path_of(self, week: JobshopWeek, fault: TaskFault) -> Path:
        job, step = week.job[fault.task.job], str(fault.task.step)
        assert isinstance(job, RoutedJob)
        return (*job.pin_path(step), "start") if fault.about == "pin" else ("steps", list(job.step).index(step))

    def warnings(self, week: JobshopWeek) -> Iterator[str]:
        yield from super().warnings(week)
        yield from routing_warnings(week.derived(StepRecords), {product.id for product in week.problem.products})
        for task in self.model(week).tasks.values() if week.inherited else ():
            if task.pin_machine and task.pin_start is None and task.lot in (None, "1") and not task.frozen:
                pin = week.job[task.job].pin_of(task.step)
                if pin and pin.start is not None:
                    yield f"the pinned start of {task.name} has passed; it keeps its machine"

    def rules_in_use(self, week: JobshopWeek) -> Iterator[str]:
        yield from super().rules_in_use(week)
        model = self.model(week)
        if any(task.pin_start is not None and not task.frozen for task in model.tasks.values()):
            yield "pin.start"
        if model.put_off_margin is not None:
            yield "put_off_margin_hours"
        if sum(task.units_to_plan for task in model.open_tasks if task.piece) > furnace.MOST_EXACT_CASTINGS:
            yield furnace.TOO_LARGE
        units = sum(task.units_to_plan for task in model.open_tasks if task.units > 1 and not task.piece)
        if units > oven.MOST_EXACT_JOBS and not (solver_for(model).name == "loads" and graphs.accepts(model)):
            yield oven.TOO_LARGE

    def machines_for_step(self, week: JobshopWeek, job: str, step: str) -> list[str]:
        order = self.model(week).orders.get(job)
        task = next((task for task in order.tasks if task.step == step), None) if order else None
        return [machine for machine in task.seconds if machine] if task else []

    def pinned_runs(self, week: JobshopWeek) -> Iterator[PinnedRun]:
        model = self.model(week)
        for task in model.tasks.values():
            if task.pin_machine and task.pin_start is not None and not task.is_passed:
                end = model.derived(Heads).end(task) if task.frozen_end is None else task.frozen_end
                yield PinnedRun(task.job, task.step, task.pin_machine, task.pin_start, end)

    def as_reported(
        self, week: JobshopWeek, job: str, report: ReportedOperation, planned: Sequence[StepOperation]
    ) -> list[StepOperation]:
        model = self.model(week)
        name = report.step or next((op.step for op in planned), model.orders[job].tasks[0].step)
        if (task := reported_task(model, job, name, report, planned)) is None:
            return []
        machine = None if None in task.seconds else report.machine or next(iter(task.seconds), None)
        here, machines = [op for op in planned if op.machine == machine], tuple(filter(None, [machine]))
        records, batch = week.derived(StepRecords), None
        if isinstance(record := records.as_job.get((job, name)), ExtrusionJob):
            said = [report.co_machine, *(op.co_machine for op in planned)]
            machines += tuple(filter(None, [likely_co_machine(model, record, machine, said)]))
        if machine in model.machines and model.machines[machine].loads:
            batch = report.batch or next((op.batch for op in here), None) or "R"
        shares = _shares_of_a_load(task, report, [op for op in here if op.batch == batch])
        return [cast(StepOperation, model.write(Placement(share, machines, batch=batch))) for share in shares]

    def most_units(self, week: JobshopWeek, job: str, machine: str | None, step: PartName = None) -> int:
        model = self.model(week)
        return most_in_a_load(model, [task for task in model.orders[job].tasks if task.step == step], machine)

    def routing(self, job: Document) -> dict[PartName, Stage]:
        """A stored job that cannot be planned may lack its steps."""
        steps = job.get("steps") or []
        before = [[], *([step["id"]] for step in steps)]
        ratios, samples = noted(job, RATIOS), noted(job, SAMPLES)
        stages: dict[PartName, Stage] = {
            step["id"]: Stage(
                after=usual if step.get("after") is None else step["after"],
                name=step.get("name"),
                is_outside=bool(step.get("outside_hours") or step.get("outside_days")),
                wait_hours=step.get("wait_hours", 0),
                places=step.get("hours") or step.get("rates") or step.get("minutes_each") or step.get("machines") or (),
                status=step.get("status", "open"),
                quantity_done=step.get("quantity_done", 0),
                key=step.get("key"),
                pieces_each=ratios.get(step["id"], 1),
                is_sample=step["id"] in samples,
                lots=step.get("split_into") or 1,
                is_in_loads=bool(step.get("size_each") or step.get("machines")),
                transfer_quantity=step.get("transfer_quantity") or 0,
                is_booking_point=_is_booking_point(job, step),
                is_in_working_days=bool(step.get("outside_days")),
                set_up={name: step.get(name) for name in self.set_up_by_step}
                if any(map(step.get, self.set_up_by_step))
                else {},
            )
            for step, usual in zip(steps, before, strict=False)
        }
        yields = {step["id"]: step.get("yield", step.get("good_share")) or 1 for step in steps}
        yields |= {step["id"]: 1 for step in steps if step.get("status") == "cancelled"}
        if any(share != 1 for share in yields.values()):
            follows = {name: list(map(str, stages[name].after)) for name in yields}
            ordered = job.get("quantity") or 1
            pieces = pieces_by_step(follows, yields, ordered, is_whole=bool(job.get("quantity")) and not ordered % 1)
            for name, own in pieces.items():
                good = max((pieces[later] for later in follows if name in follows[later]), default=ordered)
                stages[name] = stages[name]._replace(pieces=own, good_pieces=good, stated_yield=yields[name])
        return stages

    def says_how_far(self, job: Job, part: PartName) -> bool:
        step = job.step.get(str(part)) if isinstance(job, RoutedJob) else None
        return step is not None and not step.model_fields_set.isdisjoint(("status", "quantity_done"))

    def is_timed_by_quantity(self, job: Job, part: PartName) -> bool:
        step = job.step.get(str(part)) if isinstance(job, RoutedJob) else None
        return step is not None and bool(step.rates or step.minutes_each)

    def at_rate(self, product: Document, rate: ObservedRate) -> Document | None:
        step: Document = next((step for step in product.get("steps", []) if step["id"] == rate.step), {})
        if step.get("minutes_each"):
            return {"steps": {rate.step: {"minutes_each": {rate.machine: float(f"{60 / rate.observed:.4g}")}}}}
        return {"steps": {rate.step: {"rates": {rate.machine: rate.observed}}}} if step.get("rates") else None

    def left_behind(self, week: JobshopWeek, begun: Sequence[StepOperation], until: int) -> Document:
        model, started = self.model(week), [op for op in begun if op.starts < until]
        families = {name: held for name, held in model.states_after(started).items() if not isinstance(held, Labels)}
        has_lines = any(machine.kind == "extrusion" for machine in week.problem.machines)
        others = extrusion_state.left_behind(model, begun, until) if has_lines else lots_left_behind(model, started)
        return {"families": week.left_behind.get("families", {}) | families, **others}

    def details(self, week: JobshopWeek, plan: Plan[StepOperation], served: Sequence[Plan[StepOperation]]) -> Document:
        return describing.details(self.model(week), plan)

    def notes(self, week: JobshopWeek, plan: Plan[StepOperation]) -> Iterable[list[str]]:
        return describing.notes(self.model(week), plan)

    def warm_up_cases(self) -> Iterator[tuple[Document, Document]]:
        """The second case is a plain job shop, so that it reaches the tabu search and the smoothed one."""
        options = {"threads": 1, "max_evaluations": 2_000}
        yield self.example(), options
        routes = [[("A", 3), ("B", 2), ("C", 2)], [("A", 2), ("C", 1), ("B", 4)], [("B", 4), ("C", 3)]]
        steps = [[{"id": machine, "hours": {machine: hours}} for machine, hours in route] for route in routes]
        jobs = [{"id": number, "steps": own} for number, own in enumerate(steps)]
        machines = [{"id": name} for name in "ABC"]
        yield {"kind": self.kind, "objective": "makespan", "machines": machines, "jobs": jobs}, options

    def bars(self, week: JobshopWeek, schedule: JobshopSchedule) -> Iterator[Bar]:
        return describing.bars(self.model(week), schedule)

    def chart(self, week: JobshopWeek, schedule: JobshopSchedule) -> Chart:
        return describing.with_color_means(self.model(week), super().chart(week, schedule))

    def draw(self, week: JobshopWeek, schedule: JobshopSchedule, name: str) -> str | None:
        return draw_named_load(self.model(week), schedule.operations, name)


def _is_booking_point(job: Document, step: Document) -> bool:
    """As `RoutedJob.is_booking_point`, of a stored record."""
    setup = step.get("setup_minutes", job.get("setup_minutes"))
    takes = (*(step.get("hours") or {"": 1}).values(), *map(step.get, ("tool", "die", "co_machines")))
    return not any((*takes, *(setup.values() if isinstance(setup, dict) else [setup])))


def _shares_of_a_load(task: Task, report: ReportedOperation, planned: Sequence[StepOperation]) -> list[Share]:
    """Castings stand where they were planned, as far as that is known."""
    units = report.quantity or sum(op.units or 0 for op in planned) or task.units
    if task.piece is None:
        return [Share(task, units)]
    return [Share(task, 1, planned[index].position if index < len(planned) else None) for index in range(units)]


SHOP = JobshopShop()
