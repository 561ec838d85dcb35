"""Planned beside actual: how far finished jobs slipped, and the rates at which they really ran."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from statistics import fmean

from pydantic import Field

from plantsched.app.engine.facts import Fact, read_facts
from plantsched.app.engine.intake import read_closed_jobs
from plantsched.app.engine.records import zone_of
from plantsched.app.engine.registry import SHOPS
from plantsched.app.floor.publishing import Published
from plantsched.app.planning.actuals import ObservedRate
from plantsched.app.planning.clock import HOUR, epoch_seconds, to_hours
from plantsched.app.planning.limits import MAX_RECORDS
from plantsched.app.planning.rules import AnyWeek
from plantsched.app.planning.schedule import Output
from plantsched.app.solves import stored
from plantsched.app.store import plans, tallies
from plantsched.app.store.database import Database
from plantsched.app.store.plans import StoredPlan
from plantsched.app.store.tables import Document
from plantsched.app.store.tallies import Tally

_ON_PLAN_HOURS = 1  # a job that slips no more than this is on plan
_FRESH_COUNT_SECONDS = 900  # a total that is given this shortly before the finish is what was made


class FinishedJob(Output):
    id: str
    product: str | None
    machine: str | None
    version: int | None = Field(description="Of the plan that was published when it began.")
    planned_end: str | None = Field(description="Null if that plan lacked it.")
    actual_end: str
    slip_hours: float | None
    late_hours: float


class Rate(Output):
    """In units an hour of open time."""

    product: str
    machine: str
    coat: int | None
    step: str | None
    planned: float
    observed: float
    runs: int
    patch: Document | None = Field(description="To adopt the rate, `PATCH` the product with this. Null if it has none.")


class Adherence(Output):
    jobs: list[FinishedJob] = Field(description="Those finished in the span, the latest first.")
    on_time_share: float | None = Field(description="Of those, the share that kept its due date. Null with none.")
    on_plan_share: float | None = Field(description="Of those in a plan, the share that slipped an hour or less.")
    rates: list[Rate]


def adherence(database: Database, plant: str, since: int, until: int) -> Adherence:
    with database.snapshot() as connection:
        document = stored.plant_document(connection, stored.find_plant(connection, plant))
        finished, versions = (
            tallies.finished(connection, plant, since, until, MAX_RECORDS),
            plans.page(connection, plant),
        )
    records = {job["id"]: job for job in document["jobs"]}
    under = {tally.id: _plan_at_its_start(tally, versions) for tally in finished}
    ends = {plan: _planned_ends(database, plan) for plan in set(under.values()) if plan}
    jobs = [
        _finished(document, tally, records.get(tally.id), plan := under[tally.id], ends[plan] if plan else {})
        for tally in finished
    ]
    slips = [job.slip_hours for job in jobs if job.slip_hours is not None]
    return Adherence(
        jobs=jobs,
        on_time_share=round(fmean(not job.late_hours for job in jobs), 4) if jobs else None,
        on_plan_share=round(fmean(slip <= _ON_PLAN_HOURS for slip in slips), 4) if slips else None,
        rates=list(_rates(document, finished)) if finished else [],
    )


def _plan_at_its_start(tally: Tally, newest_first: Sequence[StoredPlan]) -> StoredPlan | None:
    """Never one that was published after its first report came in, whatever the clocks say."""
    known = [plan for plan in newest_first if plan.version <= (tally.history["version"] or 0)]
    earlier = (plan for plan in known if plan.published_at.timestamp() <= tally.history["began_at"] + 1)
    return next(earlier, known[0] if known else None)


def _planned_ends(database: Database, plan: StoredPlan) -> dict[str, str]:
    return {row.id: row.end for row in Published(database, plan.solve, plan.alternative).schedule.jobs}


def _finished(
    document: Document, tally: Tally, record: Document | None, plan: StoredPlan | None, ends: dict[str, str]
) -> FinishedJob:
    job, zone, planned = record or tally.history["job"], zone_of(document), ends.get(tally.id)
    due = epoch_seconds(job["due"], zone, is_end=True) if "due" in job else tally.at
    return FinishedJob(
        id=tally.id,
        product=job.get(SHOPS[document["kind"]].job.synonyms.get("product", "product")),
        machine=tally.machine,
        version=plan.version if plan else None,
        planned_end=planned,
        actual_end=tally.body["actuals"]["end"],
        slip_hours=to_hours(tally.at - epoch_seconds(planned, zone)) if planned else None,
        late_hours=to_hours(max(0, tally.at - due)),
    )


def _rates(document: Document, finished: Sequence[Tally]) -> Iterator[Rate]:
    """A load takes its time whatever is in it, so furnaces and ovens have no rates."""
    shop, by_id = SHOPS[document["kind"]], {tally.id: tally for tally in finished}
    jobs = [tally.history["job"] | tally.body for tally in finished]
    problem = read_closed_jobs(document | {"start": finished[0].body["actuals"]["end"], "jobs": jobs})
    if problem is None or problem.runs_unattended:
        return
    facts = read_facts(shop, problem, None, [])
    runs, products = defaultdict(list), {one["id"]: one for one in document.get(shop.job.products_in, [])}
    for fact in (fact for fact in facts.every if fact.op.machines and not fact.op.group):
        seconds = facts.week.working_time_of(fact.op).open_between(*fact.span)
        if fact.report.start and fact.job.item and seconds and (units := _units(fact, by_id[fact.job.id])) > 0:
            coat = fact.op.part if isinstance(fact.op.part, int) else None
            runs[fact.job.item, fact.op.machine, coat, fact.report.step].append(
                (units, seconds, _planned_rate(facts.week, fact))
            )
    for (product, machine, coat, step), found in sorted(runs.items(), key=lambda pair: str(pair[0])):
        observed = HOUR * sum(run[0] for run in found) / sum(run[1] for run in found)
        rate = ObservedRate(machine, coat, _rounded(found[-1][2]), _rounded(observed), step)
        # A product's rate is what a machine makes at full efficiency.
        efficiency = getattr(facts.week.machine[machine], "efficiency", 1)
        at_full = rate._replace(planned=_rounded(found[-1][2] / efficiency), observed=_rounded(observed / efficiency))
        patch = shop.at_rate(products[product], at_full) if product in products else None
        yield Rate(product=product, runs=len(found), patch=patch, **rate._asdict())


def _rounded(rate: float) -> float:
    """A loom makes a fraction of a piece an hour, so small rates keep four figures."""
    return round(rate, 2) if rate >= 10 else float(f"{rate:.4g}")


def _units(fact: Fact, tally: Tally) -> float:
    """Unless the floor counted them at the end, the order is taken to be made in full."""
    if fact.op.units is not None:
        return fact.report.quantity_done or fact.op.units
    if fact.report.step:  # each step makes the whole quantity
        return (fact.job.ordered or 0) - float(tally.history["done_before"])
    is_counted = (tally.history["counted_at"] or 0) >= tally.at - _FRESH_COUNT_SECONDS
    total: float = fact.job.quantity_done if is_counted else fact.job.ordered or 0
    return float(total - tally.history["done_before"])


def _planned_rate(week: AnyWeek, fact: Fact) -> float:
    return HOUR * (fact.op.units or fact.job.ordered or 0) / SHOPS[week.kind].work_seconds(week, fact.op)
