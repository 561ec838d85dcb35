"""The extrusion kind, as the rest of the service sees it."""

from collections.abc import Iterable, Iterator, Sequence
from pkgutil import resolve_name
from types import MappingProxyType

from plantsched.app.model.model import Model
from plantsched.app.planning.actuals import ObservedRate, PartName, ReportedOperation, Stage
from plantsched.app.planning.audit import Plan
from plantsched.app.planning.chart import Bar, late_jobs, run_bar
from plantsched.app.planning.costs import COST
from plantsched.app.planning.fields import Input
from plantsched.app.planning.limits import MAX_RECORDS
from plantsched.app.planning.materials import Material
from plantsched.app.planning.problem import Crew, Job
from plantsched.app.planning.shadow_prices import ShadowPrices
from plantsched.app.shops.extrusion import describing, parameters, state
from plantsched.app.shops.extrusion.problem import LABELS, Die, ExtrusionJob, ExtrusionPlant, ExtrusionProblem, Line
from plantsched.app.shops.extrusion.schedule import ExtrusionOperation, ExtrusionSchedule, ExtrusionWeek
from plantsched.app.shops.extrusion.to_model import to_model
from plantsched.app.shops.lots import lot_notes, reported_task
from plantsched.app.shops.on_model import ShopOnModel
from plantsched.app.shops.shop import SUPPLY_RULES, Document, Method, NoParameters

_HONOURED = (
    *("max_early_hours", "crews", "tool downtime", "efficiency", "setup_minutes", "changeover tables"),
    *("a machine's changeovers", "cost"),
)
_WITH_DEADLINES = (*_HONOURED, *SUPPLY_RULES, "deadline", "split_into")


def _paper_method(name: str, summary: str, settings: type[Input] = NoParameters, max_jobs: int = MAX_RECORDS) -> Method:
    """The paper's decoder only appends jobs, so it cannot keep to a pinned start, a deadline or an earlier plan."""
    return Method(summary, f"classic.methods:{name}", settings, ("pin.start", "previous"), max_jobs, _HONOURED)


_METHODS = {
    "auto": Method("The best plan in the time given, under every rule.", None, honours=_WITH_DEADLINES),
    "exact": Method(
        "CP-SAT under every rule; it proves weeks of about 20 jobs.",
        None,
        max_jobs=200,
        honours=_WITH_DEADLINES,
    ),
    "edd": _paper_method("edd", "Earliest due date first."),
    "ewdd": _paper_method("ewdd", "Earliest due date over priority first."),
    "erdd": _paper_method("erdd", "Earliest due date less the longest run time first."),
    "ewrdd": _paper_method("ewrdd", "As erdd, weighted by priority."),
    "onward": _paper_method("onward", "Next comes the job that would cost most."),
    "annealing": _paper_method("annealing", "The paper's simulated annealing.", parameters.Annealing),
    "tabu": _paper_method("tabu", "The paper's tabu search.", parameters.Tabu),
    "genetic": _paper_method(
        "genetic", "The paper's genetic algorithm, on random keys.", parameters.Genetic, max_jobs=5_000
    ),
    "grasp": _paper_method("grasp", "The paper's randomised greedy search.", parameters.Grasp, max_jobs=1_000),
}


class ExtrusionShop(ShopOnModel[ExtrusionProblem, ExtrusionOperation, ExtrusionSchedule]):
    kind = "extrusion"
    title = "Extrusion lines"
    plant = ExtrusionPlant
    problem = ExtrusionProblem
    records = MappingProxyType(
        {"dies": Die, "machines": Line, "crews": Crew, "materials": Material, "jobs": ExtrusionJob}
    )
    operation = ExtrusionOperation
    schedule = ExtrusionSchedule
    objectives = ("weighted_tardiness", "makespan", COST)
    methods = _METHODS
    color_means = "material"
    set_up_by = ("die", "co_die", *LABELS)

    def model(self, week: ExtrusionWeek) -> Model:
        return week.derived(to_model)

    def rules_in_use(self, week: ExtrusionWeek) -> Iterator[str]:
        yield from super().rules_in_use(week)
        problem = week.problem
        used = {
            "changeover_crews": problem.changeover_crews,
            "copies": any(die.copies > 1 for die in problem.dies),
            "tool downtime": week.tool_downtime,
            "efficiency": any(line.efficiency != 1 for line in problem.machines),
            "setup_minutes": any(job.setup_minutes for job in problem.jobs),
            "changeover tables": problem.changeovers.by_color or problem.changeovers.by_material,
            "a machine's changeovers": any(line.changeovers for line in problem.machines),
            "split_into": any(job.split_into > 1 for job in problem.jobs),
            "cost": problem.objective == COST,
        }
        yield from (rule for rule, evidence in used.items() if evidence)

    def as_reported(
        self, week: ExtrusionWeek, job: str, report: ReportedOperation, planned: Sequence[ExtrusionOperation]
    ) -> list[ExtrusionOperation]:
        model, said = self.model(week), [report.co_machine, *(op.co_machine for op in planned)]
        co_machine = describing.likely_co_machine(model, week.derived(state.jobs_of)[job], report.machine, said)
        task = reported_task(model, job, None, report, planned)
        lot = {"lot": task.lot, "quantity": task.quantity} if task else {}
        return [ExtrusionOperation.at(0, 0, job=job, machine=report.machine, co_machine=co_machine, **lot)]

    def routing(self, job: Document) -> dict[PartName, Stage]:
        return {None: Stage(lots=lots)} if (lots := job.get("split_into") or 1) > 1 else {}

    def is_timed_by_quantity(self, job: Job, part: PartName) -> bool:
        return isinstance(job, ExtrusionJob) and bool(job.rates)

    def shadow_prices(self, week: ExtrusionWeek, schedule: ExtrusionSchedule) -> ShadowPrices:
        prices: ShadowPrices = resolve_name("plantsched.app.solvers.lines.bound.lagrangian:shadow_prices")(
            self.model(week), schedule
        )
        return prices

    def at_rate(self, product: Document, rate: ObservedRate) -> Document | None:
        return {"rates": {rate.machine: rate.observed}} if product.get("rates") else None

    def left_behind(self, week: ExtrusionWeek, begun: Sequence[ExtrusionOperation], until: int) -> Document:
        return state.left_behind(self.model(week), begun, until)

    def details(
        self, week: ExtrusionWeek, plan: Plan[ExtrusionOperation], served: Sequence[Plan[ExtrusionOperation]]
    ) -> Document:
        return {"die_moves": list(describing.die_moves(self.model(week), plan.audit))}

    def notes(self, week: ExtrusionWeek, plan: Plan[ExtrusionOperation]) -> Iterable[list[str]]:
        jobs, of_dies = week.derived(state.jobs_of), describing.die_notes(self.model(week), plan.audit)
        for op in plan.operations:
            job = jobs[op.job]
            own = describing.line_notes(job, op, None if op.lot else job.quantity)
            yield [*lot_notes(op.lot, job.split_into, op.quantity), *own, *of_dies.get(op.key, ())]

    def warm_up_cases(self) -> Iterator[tuple[Document, Document]]:
        """One more case has no dies or co-extruders, for independent lines. Another is large enough for sweeps."""
        yield from super().warm_up_cases()
        example = self.example()
        jobs = [job | {"die": None, "co_die": None, "co_machines": []} for job in example["jobs"]]
        yield example | {"jobs": jobs}, {"threads": 1, "max_evaluations": 2_000}
        jobs = [job | {"id": f"{job['id']}-{copy}"} for job in example["jobs"] for copy in range(7)]
        yield example | {"jobs": jobs}, {"threads": 1, "max_evaluations": 2_000}

    def bars(self, week: ExtrusionWeek, schedule: ExtrusionSchedule) -> Iterator[Bar]:
        jobs, late = state.jobs_of(week), late_jobs(schedule)
        for op in schedule.operations:
            yield (bar := run_bar(op, op.job in late, jobs[op.job].material))
            yield from describing.co_extruder_bars(op, bar)
        yield from describing.changeover_bars(week.clock, schedule.setups, schedule.die_moves)


SHOP = ExtrusionShop()
