"""The paint kind, as the rest of the service sees it."""

import pkgutil
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial
from types import MappingProxyType

from plantsched.app.planning.actuals import ObservedRate, PartName, ReportedOperation, Stage
from plantsched.app.planning.audit import Audit
from plantsched.app.planning.chart import Bar, Chart, late_jobs, run_bar, setup_bar
from plantsched.app.planning.clock import duration_text, from_hours
from plantsched.app.planning.faults import Fault
from plantsched.app.planning.figures import Figure
from plantsched.app.planning.problem import Job
from plantsched.app.planning.rules import by_job
from plantsched.app.planning.step_pins import PinnedRun
from plantsched.app.planning.time_spent import Wait
from plantsched.app.shops.paint import faults, parameters, rules, state
from plantsched.app.shops.paint.alternatives import PaintPlan, alternatives, default_of, undominated
from plantsched.app.shops.paint.drawing import draw_front
from plantsched.app.shops.paint.pins import CoatPins
from plantsched.app.shops.paint.problem import MAX_OPEN_COATS, PaintJob, PaintLine, PaintPlant, PaintProblem
from plantsched.app.shops.paint.retiming import PaintRetimer
from plantsched.app.shops.paint.schedule import PaintOperation, PaintSchedule, PaintWeek
from plantsched.app.shops.paint.timing.backlog import Backlog
from plantsched.app.shops.shop import Document, Method, Shop

_MANY_COATS = f"more than {parameters.MOST_EXACT_COATS} coats"
_DATES = ("deadline", "max_early_hours")
_METHODS = {
    "auto": Method("The best front in the time given, under every rule.", "search.auto:auto", honours=_DATES),
    "exact": Method(
        "The least inventory for each limit on colour changes, with a proof if time allows.",
        "exact.method:exact",
        parameters.Exact,
        refuses=(_MANY_COATS,),
        max_jobs=parameters.MOST_EXACT_COATS,
        honours=_DATES,
    ),
    "genetic": Method(
        "The paper's genetic algorithm, on twenty weighted sums.", "classic:genetic", parameters.Genetic, honours=_DATES
    ),
}


class PaintShop(Shop[PaintProblem, PaintOperation, PaintSchedule]):
    kind = "paint"
    title = "Paint line"
    plant = PaintPlant
    problem = PaintProblem
    records = MappingProxyType({"machines": PaintLine, "jobs": PaintJob})
    operation = PaintOperation
    schedule = PaintSchedule
    objectives = ("inventory",)
    methods = _METHODS
    color_means = "colour"
    step_limit = "coats", MAX_OPEN_COATS
    traded_off = "color_changes"
    figures = MappingProxyType(
        {
            "inventory": Figure("Stock waiting", "units × h"),
            "color_changes": Figure("Colour changes"),
            "waste_kg": Figure("Paint wasted", "kg"),
            "change_cost": Figure("Cost of colour changes"),
            "inventory_cost": Figure("Cost of waiting stock"),
            "early_hours": Figure("Finished early by", "h"),
            "waited_hours": Figure("Waits beyond drying", "h"),
        }
    )

    def faults(self, week: PaintWeek) -> Iterable[tuple[str, Fault]]:
        return faults.week_faults(week)

    def warnings(self, week: PaintWeek) -> Iterator[str]:
        for job, coat in week.derived(CoatPins).lapsed:
            yield f"the pinned start of coat {coat} of job {job} has passed; it is planned again"

    def rules_in_use(self, week: PaintWeek) -> Iterator[str]:
        yield from super().rules_in_use(week)
        if sum(len(job.coats) for job in week.problem.jobs) - len(week.frozen) > parameters.MOST_EXACT_COATS:
            yield _MANY_COATS

    def audit(self, week: PaintWeek, operations: Sequence[PaintOperation]) -> Audit:
        return rules.audit(week, operations)

    def earliest_end(self, week: PaintWeek, job: str) -> int:
        return week.derived(Backlog).alone(job)[-1]

    def machines_for(self, week: PaintWeek, job: str) -> list[str]:
        return list(week.machine)

    def pinned_runs(self, week: PaintWeek) -> Iterator[PinnedRun]:
        yield from super().pinned_runs(week)
        for (job, number), start in week.derived(CoatPins).start.items():
            seconds = from_hours(week.derived(Backlog).job[job].coats[number - 1].hours)
            yield PinnedRun(job, str(number), week.derived(Backlog).machine, start, start + seconds)

    def work_seconds(self, week: PaintWeek, op: PaintOperation) -> int:
        return from_hours(week.derived(Backlog).job[op.job].coats[op.coat - 1].hours)

    def as_reported(
        self, week: PaintWeek, job: str, report: ReportedOperation, planned: Sequence[PaintOperation]
    ) -> list[PaintOperation]:
        number = report.coat or (planned[0].coat if planned else 1)
        as_planned = {"job": job, "machine": report.machine, "color_change": any(op.color_change for op in planned)}
        coats = week.derived(Backlog).job[job].coats[number - 1 : number]
        return [PaintOperation.at(0, 0, coat=number, color=coat.color, **as_planned) for coat in coats]

    def ways_to_make(self, week: PaintWeek, job: str) -> Iterator[list[list[PaintOperation]]]:
        backlog = week.derived(Backlog)
        fields = {"job": job, "machine": backlog.machine}
        yield [[PaintOperation.at(0, 0, coat=coat.number, color=coat.color, **fields)] for coat in backlog.coats[job]]

    def routing(self, job: Document) -> dict[PartName, Stage]:
        numbers = range(1, len(job.get("coats") or [None]) + 1)
        return {number: Stage([number - 1] * (number > 1)) for number in numbers}

    def feeders(self, week: PaintWeek, op: PaintOperation) -> list[tuple[str, PartName, int]]:
        before = week.derived(Backlog).job[op.job].coats[: op.coat - 1]
        return [(op.job, number, week.problem.drying_seconds(coat)) for number, coat in enumerate(before, 1)]

    def is_timed_by_quantity(self, job: Job, part: PartName) -> bool:
        coats = job.coats if isinstance(job, PaintJob) and isinstance(part, int) else []
        return any(coat.rate for coat in coats[int(part or 1) - 1 :][:1])

    def first_plan(self, week: PaintWeek) -> list[PaintOperation] | None:
        """Its module is imported only now, as a method's is, since it loads numba."""
        plan: list[PaintOperation] | None = pkgutil.resolve_name(f"{__package__}.first_plan:first_plan")(week)
        return plan

    def retimer(self, week: PaintWeek) -> PaintRetimer:
        return PaintRetimer(week, partial(self.work_seconds, week))

    def waits(self, week: PaintWeek, plan: PaintPlan) -> Mapping[str, Sequence[Wait]]:
        found = defaultdict(list)
        for job, start, end in plan.audit.evidence.drying:
            found[job].append(Wait("run", start, end))
        for op in plan.operations:  # the last coat of a job is not painted before `max_early_hours` lets it end
            if op.job in week.end_from and op.coat == len(week.derived(Backlog).job[op.job].coats):
                found[op.job].append(Wait("release", 0, week.end_from[op.job] - (op.ends - op.starts)))
        return found

    def at_rate(self, product: Document, rate: ObservedRate) -> Document | None:
        number = rate.coat or 1
        has_a_rate = any(coat.get("rate") for coat in product.get("coats", [])[number - 1 : number])
        return {"coats": {str(number): {"rate": rate.observed}}} if has_a_rate else None

    def left_behind(self, week: PaintWeek, begun: Sequence[PaintOperation], until: int) -> Document:
        return state.left_behind(week, begun, until)

    def select(self, week: PaintWeek, plans: Sequence[PaintPlan]) -> tuple[list[PaintPlan], int]:
        front = undominated(week, plans)
        return front, default_of(alternatives(week, front))

    def details(self, week: PaintWeek, plan: PaintPlan, served: Sequence[PaintPlan]) -> Document:
        for op, seen in zip(plan.operations, plan.audit.evidence.passes, strict=True):
            op.color, op.color_change = seen.color, seen.changed
        return {
            "alternatives": alternatives(week, served),
            "alternative": next(index for index, point in enumerate(served) if point.audit is plan.audit),
            "drawings": ["front"],
        }

    def notes(self, week: PaintWeek, plan: PaintPlan) -> Iterator[list[str]]:
        for op, seen in zip(plan.operations, plan.audit.evidence.passes, strict=True):
            if op.begun and not op.reported:
                yield op.notes
                continue
            job = week.derived(Backlog).job[op.job]
            notes = [f"coat {op.coat} of {len(job.coats)}, colour {seen.color}, quantity {job.quantity:.12g}"]
            notes += week.notes_on_the_rest(op)
            if seen.changed:
                notes.append(f"change colour from {seen.held} to {seen.color} first")
            if op.coat < len(job.coats) and (drying := week.problem.drying_seconds(job.coats[op.coat - 1])):
                notes.append(f"let it dry for {duration_text(drying)} before the next coat")
            yield notes

    def bars(self, week: PaintWeek, schedule: PaintSchedule) -> Iterator[Bar]:
        late, coats = late_jobs(schedule), {job.id: job.coats for job in week.problem.jobs}
        for job, own in by_job(schedule.operations).items():
            for op in own:
                label = f"{job}·{op.coat}" if len(coats[job]) > 1 else job
                yield run_bar(op, job in late, op.color).model_copy(update={"label": label})
                shared = {"machine": op.machine, "jobs": [job], "frozen": op.frozen}
                if op.color_change and not op.setup:  # it takes no time, but it is what the plan is about
                    details = [f"colour change to {op.color}"]
                    yield Bar.on(week.clock, op.starts, op.starts, type="setup", label="", details=details, **shared)
                if op.coat < len(coats[job]) and (drying := week.problem.drying_seconds(coats[job][op.coat - 1])):
                    details = [f"coat {op.coat} of {job} dries for {duration_text(drying)}"]
                    dry = op.ends + drying
                    yield Bar.on(week.clock, op.ends, dry, type="wait", label="drying", details=details, **shared)
        yield from map(setup_bar, schedule.setups)

    def chart(self, week: PaintWeek, schedule: PaintSchedule) -> Chart:
        chart, changes = super().chart(week, schedule), schedule.kpis.color_changes
        chart.summary = f"{changes:,} colour change{'s' * (changes != 1)} · {chart.summary}"
        return chart

    def draw(self, week: PaintWeek, schedule: PaintSchedule, name: str) -> str | None:
        return draw_front(week.problem, schedule) if name == "front" else None

    def warm_up_cases(self) -> Iterator[tuple[Document, Document]]:
        small = self.example() | {"jobs": self.example()["jobs"][:4]}
        for method in self.methods:
            yield small, {"method": method, "threads": 1, "max_evaluations": 20_000}


SHOP = PaintShop()
