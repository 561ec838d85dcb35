"""The oven kind, as the rest of the service sees it."""

from collections.abc import Iterable, Iterator, Sequence
from statistics import fmean
from types import MappingProxyType
from typing import Any

from plantsched.app.model.checker.auditing import run_hours
from plantsched.app.model.loads import Capacity, Run
from plantsched.app.model.model import Model
from plantsched.app.planning.audit import Audit, Plan
from plantsched.app.planning.fields import Input
from plantsched.app.planning.figures import Figure
from plantsched.app.planning.materials import Material
from plantsched.app.planning.problem import Crew
from plantsched.app.shops.loads.schedule import units_by_job
from plantsched.app.shops.loads.shop import LOAD_RULES, LoadShop
from plantsched.app.shops.oven import parameters
from plantsched.app.shops.oven.describing import oven_batch, share_note, stay_note
from plantsched.app.shops.oven.problem import Oven, OvenJob, OvenPlant, OvenProblem
from plantsched.app.shops.oven.schedule import OvenOperation, OvenSchedule, OvenWeek, jobs_of, ovens_of
from plantsched.app.shops.oven.to_model import capacity_of, to_model
from plantsched.app.shops.shop import Document, Method, NoParameters
from plantsched.app.solvers.loads.exact import graphs

MOST_EXACT_JOBS = 150
TOO_LARGE = f"more than {MOST_EXACT_JOBS} jobs or units where arc flow does not apply"


def _classic(summary: str, name: str, settings: type[Input] = NoParameters) -> Method:
    return Method(summary, f"classic:{name}", settings, honours=("a job's machines", "max_hours"))


_METHODS = {
    "auto": Method("The best plan in the time given, under every rule.", None, honours=LOAD_RULES),
    "exact": Method(
        "CP-SAT, for a dozen jobs or so; for makespan by arc flow, hundreds.",
        None,
        refuses=(TOO_LARGE,),
        honours=LOAD_RULES,
    ),
    "edd": _classic("First fit, by the centroid of each job's satisfaction curve.", "edd"),
    "eddl": _classic("First fit, by due.", "eddl"),
    "eddu": _classic("First fit, by due_latest.", "eddu"),
    "annealing": _classic("The paper's simulated annealing.", "annealing", parameters.Annealing),
    "vns": _classic("The paper's variable neighbourhood search.", "vns", parameters.Vns),
    "genetic": _classic("The paper's genetic algorithm, on random keys.", "genetic", parameters.Genetic),
    "vns_sa": _classic("vns with annealing as its local search.", "vns_sa", parameters.VnsAnnealing),
    "ga_vns": _classic("genetic with vns on offspring; the paper's best.", "ga_vns", parameters.GeneticVns),
}


class OvenShop(LoadShop[OvenProblem, OvenOperation, OvenSchedule]):
    kind = "oven"
    title = "Batch ovens"
    plant = OvenPlant
    problem = OvenProblem
    records = MappingProxyType({"machines": Oven, "crews": Crew, "materials": Material, "jobs": OvenJob})
    operation = OvenOperation
    schedule = OvenSchedule
    objectives = ("dissatisfaction", "weighted_tardiness", "makespan", "cost")
    methods = _METHODS
    figures = MappingProxyType(
        {
            "dissatisfaction": Figure("Orders' worth lost to lateness", "× priority"),
            "loads": Figure("Loads"),
            "oven_hours": Figure("Oven time", "h"),
            "fill": Figure("Ovens filled", "%"),
            "satisfaction": Figure("Orders' worth kept", "%"),
            "lost_jobs": Figure("Orders past their last date"),
        }
    )

    def objective(self, problem: OvenProblem) -> str:
        return problem.objective_name

    def rules_in_use(self, week: OvenWeek) -> Iterator[str]:
        yield from super().rules_in_use(week)
        if any(job.max_hours is not None for job in week.problem.jobs):
            yield "max_hours"
        if self.units_to_plan(week) > MOST_EXACT_JOBS and not graphs.accepts(self.model(week)):
            yield TOO_LARGE

    def model(self, week: OvenWeek) -> Model:
        return week.derived(to_model)

    def in_load(self, units: int, planned: Sequence[OvenOperation], **fields: Any) -> list[OvenOperation]:
        return [OvenOperation.at(0, 0, quantity=units, **fields)]

    def audit(self, week: OvenWeek, operations: Sequence[OvenOperation]) -> Audit:
        audit, orders = super().audit(week, operations), self.model(week).orders
        loads: list[Run] = audit.evidence.runs
        last = {op.job: op for op in sorted(operations, key=lambda op: op.ends)}
        satisfied = {job: orders[job].satisfaction(op.ends) for job, op in last.items()}
        fills = [Capacity.size_of(load) / ovens_of(week)[load.machine].capacity for load in loads]
        audit.kpis = {
            "loads": len(loads),
            "oven_hours": round(run_hours(loads), 6),
            "fill": round(fmean(fills or [0]), 4),
            "satisfaction": round(fmean([*satisfied.values()] or [1]), 4),
            "lost_jobs": [*satisfied.values()].count(0),
        }
        for job, op in last.items():
            latest = week.clock.iso(week.lost_from[job]) if job in week.lost_from else None
            audit.job_fields[job] = {"batch": op.batch, "due_latest": latest, "satisfaction": round(satisfied[job], 6)}
        return audit

    def details(self, week: OvenWeek, plan: Plan[OvenOperation], served: Sequence[Plan[OvenOperation]]) -> Document:
        ovens, loads = ovens_of(week), self.model(week).runs(plan.operations)
        return {"batches": [oven_batch(capacity_of(ovens[load.machine]), load) for load in loads]}

    def notes(self, week: OvenWeek, plan: Plan[OvenOperation]) -> Iterable[list[str]]:
        total = units_by_job(plan.operations)
        for op in plan.operations:
            job = jobs_of(week)[op.job]
            family = f", family {job.family}" if job.family else ""
            yield [f"{share_note(op, total[op.job], job.size)}, {stay_note(job, job.seconds)}{family}"]

    def warm_up_cases(self) -> Iterator[tuple[Document, Document]]:
        """It takes a second oven to share sets of jobs out among ovens."""
        example, brief = self.example(), {"threads": 1, "max_evaluations": 5_000}
        jobs = [job | {"due": 0, "due_latest": 99} for job in example["jobs"][:5]]
        two_ovens = example | {"machines": [{"id": "A", "capacity": 5}, {"id": "B", "capacity": 6}], "jobs": jobs}
        for method in ("auto", "exact", "annealing"):
            yield two_ovens, brief | {"method": method}


SHOP = OvenShop()
