"""The weaving kind, as the rest of the service sees it."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cache, partial
from types import MappingProxyType

from plantsched.app.planning.actuals import ObservedRate, PartName, ReportedOperation
from plantsched.app.planning.audit import Audit, Plan
from plantsched.app.planning.chart import Bar, Chart, run_bar, setup_bar
from plantsched.app.planning.faults import Fault
from plantsched.app.planning.figures import Figure
from plantsched.app.planning.lot_runs import run_name
from plantsched.app.planning.problem import ChangeoverCrew
from plantsched.app.planning.time_spent import Wait
from plantsched.app.shops.shop import Document, Method, Shop
from plantsched.app.shops.weaving import faults, parameters, reasons, retiming, rules, state
from plantsched.app.shops.weaving.first_plan import first_plan
from plantsched.app.shops.weaving.problem import Article, Loom, WeavingJob, WeavingPlant, WeavingProblem
from plantsched.app.shops.weaving.schedule import Lot, WeavingOperation, WeavingSchedule, WeavingWeek

_DATES = ("deadline", "max_early_hours")
_METHODS = {
    "auto": Method(
        "The best plan in the time given; it splits and merges lots.", "search.auto:auto", honours=(*_DATES, "crews")
    ),
    "exact": Method("Proves the optimum for a few dozen pieces.", "search.auto:exact", honours=_DATES),
    "planner_rule": Method(
        "Whole jobs by due date, each to the least busy loom.",
        "classic:planner_rule",
        honours=("max_early_hours", "crews"),
    ),
    "annealing": Method(
        "The paper's annealing of whole batches.",
        "classic:annealing",
        parameters.Annealing,
        honours=("max_early_hours",),
    ),
}


class WeavingShop(Shop[WeavingProblem, WeavingOperation, WeavingSchedule]):
    kind = "weaving"
    title = "Looms"
    plant = WeavingPlant
    problem = WeavingProblem
    records = MappingProxyType({"articles": Article, "machines": Loom, "crews": ChangeoverCrew, "jobs": WeavingJob})
    operation = WeavingOperation
    schedule = WeavingSchedule
    objectives = ("total_time",)
    methods = _METHODS
    color_means = "article"
    figures = MappingProxyType(
        {
            "total_time": Figure("Loom time plus lateness", "h"),
            "processing_hours": Figure("Weaving", "h"),
            "late_piece_hours": Figure("Lateness of pieces", "pieces × h"),
            "planner_rule_cost": Figure("Planned by due date alone", "h"),
            "saving_share": Figure("Saved against that", "%"),
        }
    )

    def faults(self, week: WeavingWeek) -> Iterable[tuple[str, Fault]]:
        return faults.week_faults(week)

    def audit(self, week: WeavingWeek, operations: Sequence[WeavingOperation]) -> Audit:
        audit = rules.audit(week, operations)
        if not audit.violations:
            audit.kpis |= reasons.saving(week, audit.value)
        return audit

    def earliest_end(self, week: WeavingWeek, job: str) -> int:
        return week.derived(reasons.EarliestEnds).end(job)

    def machines_for(self, week: WeavingWeek, job: str) -> list[str]:
        article, pin = week.derived(state.Records).article_of(job), week.pin_machine.get(job)
        return [pin] if pin else week.derived(_looms_of_articles)(article.id)

    def work_seconds(self, week: WeavingWeek, op: WeavingOperation) -> int:
        records = week.derived(state.Records)
        return op.pieces * records.article_of(op.job).piece_seconds(records.looms[op.machine])

    def as_reported(
        self, week: WeavingWeek, job: str, report: ReportedOperation, planned: Sequence[WeavingOperation]
    ) -> list[WeavingOperation]:
        lot = report.lot or (planned[0].lot if planned else "reported")
        return [WeavingOperation.at(0, 0, job=job, machine=report.machine, lot=lot, pieces=report.quantity)]

    def most_units(self, week: WeavingWeek, job: str, machine: str | None, step: PartName = None) -> int:
        return next(article.max_lot for article in week.problem.articles if article.id == week.job[job].item)

    def at_rate(self, product: Document, rate: ObservedRate) -> Document | None:
        """An article has one time for all looms, which their speeds scale."""
        return {"hours_per_piece": round(product["hours_per_piece"] * rate.planned / rate.observed, 4)}

    def first_plan(self, week: WeavingWeek) -> list[WeavingOperation] | None:
        return first_plan(week)

    def retimer(self, week: WeavingWeek) -> retiming.WeavingRetimer:
        return retiming.WeavingRetimer(week, partial(self.work_seconds, week))

    def ways_to_make(self, week: WeavingWeek, job: str) -> Iterator[list[list[WeavingOperation]]]:
        return retiming.ways_to_make(week, job)

    def waits(self, week: WeavingWeek, plan: Plan[WeavingOperation]) -> Mapping[str, Sequence[Wait]]:
        return reasons.waits(week, plan)

    def left_behind(self, week: WeavingWeek, begun: Sequence[WeavingOperation], until: int) -> Document:
        return state.left_behind(week, begun, until)

    def named_apart(self, operations: Sequence[WeavingOperation]) -> Iterator[WeavingOperation]:
        taken, runs = {(op.job, op.lot) for op in operations if op.frozen}, Counter[tuple[str, str]]()
        for op in operations:
            name, lot = op.lot, (op.job, op.whole_lot)
            while not op.frozen and (op.job, name) in taken and runs[lot] < len(operations):
                runs[lot] += 1
                name = run_name(op.whole_lot, runs[lot] + 1)
            taken.add((op.job, name))
            yield op if name == op.lot else op.model_copy(update={"lot": name})

    def details(
        self, week: WeavingWeek, plan: Plan[WeavingOperation], served: Sequence[Plan[WeavingOperation]]
    ) -> Document:
        return {"lots": [_lot(week, runs) for runs in plan.audit.evidence]}

    def notes(self, week: WeavingWeek, plan: Plan[WeavingOperation]) -> Iterator[list[str]]:
        jobs = week.derived(state.Records).jobs
        for op in plan.operations:
            job = jobs[op.job]
            share = f"{op.pieces:,} of {job.pieces:,}" if op.pieces < job.pieces else f"{op.pieces:,}"
            yield [f"article {job.article}, {share} piece{'s' * (max(op.pieces, job.pieces) != 1)}, lot {op.lot}"]

    def bars(self, week: WeavingWeek, schedule: WeavingSchedule) -> Iterator[Bar]:
        jobs = week.derived(state.Records).jobs
        for op in schedule.operations:
            yield run_bar(op, week.lateness(op.job, op.ends) > 0, jobs[op.job].article)
        yield from map(setup_bar, schedule.setups)

    def chart(self, week: WeavingWeek, schedule: WeavingSchedule) -> Chart:
        chart, kpis = super().chart(week, schedule), schedule.kpis
        chart.summary += f" · {kpis.lots:,} lots · {kpis.late_pieces:,} of {kpis.pieces:,} pieces late"
        if kpis.saving_share and kpis.saving_share > 0:
            chart.summary += f" · {kpis.saving_share:.1%} below the planner's rule"
        return chart

    def warm_up_cases(self) -> Iterator[tuple[Document, Document]]:
        document = self.example()
        yield document, {"threads": 1, "max_evaluations": 300_000}  # enough for the decomposition
        document = self.example()
        document["jobs"] = [job | {"pieces": 2, "due": 0} for job in document["jobs"]]
        yield document, {"method": "exact", "threads": 1, "max_evaluations": 20_000}


def _looms_of_articles(week: WeavingWeek) -> Callable[[str], list[str]]:
    records = week.derived(state.Records)
    return cache(lambda name: [loom.id for loom in records.looms.values() if not records.articles[name].misfit(loom)])


def _lot(week: WeavingWeek, runs: list[WeavingOperation]) -> Lot:
    return Lot.on(
        week.clock,
        runs[0].starts,
        runs[-1].ends,
        id=runs[0].whole_lot,
        machine=runs[0].machine,
        article=week.derived(state.Records).jobs[runs[0].job].article,
        pieces=sum(op.pieces for op in runs),
        jobs=list(dict.fromkeys(op.job for op in runs)),
    )


SHOP = WeavingShop()
