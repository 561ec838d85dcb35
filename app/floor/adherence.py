"""Planned beside actual: how far finished jobs slipped, and the rates at which they really ran."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from statistics import fmean, quantiles
from typing import NamedTuple

from pydantic import Field

from plantsched.app.engine.facts import Fact, Facts
from plantsched.app.engine.intake import read_closed_jobs
from plantsched.app.engine.orders import product_id
from plantsched.app.engine.reading_facts import read_facts
from plantsched.app.engine.records import zone_of
from plantsched.app.engine.registry import SHOPS
from plantsched.app.floor.publishing import published
from plantsched.app.ledger.stored_reports import LATE_SCAN_SECONDS
from plantsched.app.planning.actuals import ObservedRate, PartName, last_machine
from plantsched.app.planning.calendar import NEVER
from plantsched.app.planning.clock import HOUR, epoch_seconds, to_hours, whole_seconds
from plantsched.app.planning.limits import MAX_RECORDS, MAX_SPREAD
from plantsched.app.planning.output import Output
from plantsched.app.planning.products import making_fields
from plantsched.app.planning.rules import AnyWeek
from plantsched.app.planning.schedule import Operation
from plantsched.app.planning.week import part_key
from plantsched.app.shops.shop import AnyShop
from plantsched.app.solves import stored
from plantsched.app.solves.remembered_jobs import closed_job
from plantsched.app.store import plans, plants, tallies
from plantsched.app.store.database import Database
from plantsched.app.store.tables import Document
from plantsched.app.store.tallies import Tally

_ON_PLAN_HOURS = 1  # a job that slips no more than this is on plan
_MOST_OVERTIME = 4 * HOUR  # that reports alone can show, before or after a crew's hours
_FEWEST_RUNS = 10  # from which a spread is suggested

_RateKey = tuple[str, str, int | None, str | None]  # a product, a machine, a coat and a step


class _Sample(NamedTuple):
    """The last run at a rate."""

    job: Document  # under a number of its own
    order: str
    version: int | None  # of the plan that was published when it began


class FinishedJob(Output):
    id: str
    product: str | None
    machine: str | None = Field(description="The one on which its last reported work began.")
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
    planned: float = Field(
        description="That of the last of these runs, in the plan that was published when it began. If no plan had "
        "its order, the rate that the order had when it was finished."
    )
    current: float | None = Field(description="That of a new order for the product. Null if it would not run there.")
    observed: float
    runs: int
    patch: Document | None = Field(description="To adopt the rate, `PATCH` the product with this. Null if it has none.")


class Spread(Output):
    """The share by which runs take more or less than their time."""

    current: float | None = Field(description="The plant's `run_time_spread`.")
    observed: float = Field(description="Even noise of this size has nine runs in ten as near their time as these.")
    runs: int


class Adherence(Output):
    jobs: list[FinishedJob] = Field(description="Those finished in the span, the latest first.")
    on_time_share: float | None = Field(description="Of those, the share that kept its due date. Null with none.")
    on_plan_share: float | None = Field(description="Of those in a plan, the share that slipped an hour or less.")
    rates: list[Rate]
    spread: Spread | None = Field(None, description="A value for `run_time_spread`. Null with fewer than 10 runs.")


class _History(NamedTuple):
    """Finished orders as the ledger reads them, each under a number, since an id may have served several."""

    shop: AnyShop
    document: Document
    jobs: list[Document]
    facts: Facts
    runs: list[tuple[Fact, Document, int]]  # those that tell a pace: each with its tally's history and its seconds


def adherence(database: Database, plant: str, since: int, until: int) -> Adherence:
    with database.snapshot() as connection:
        found = stored.find_plant(connection, plant)
        collections = [name for name in SHOPS[found.kind].collections if name != "jobs"]
        document = found.body | {name: plants.all_records(connection, plant, name) for name in collections}
        breakdowns = tallies.bodies(connection, plant, "machines")
        finished = tallies.finished(connection, plant, since, until, MAX_RECORDS)
        versions = {plan.version: plan for plan in plans.page(connection, plant)}

    def week_of(version: int | None) -> AnyWeek | None:
        return published(database, versions[version]).week if version in versions else None

    document["machines"] = [tallies.laid_over(one, breakdowns.get(one["id"])) for one in document["machines"]]
    jobs = [_finished(document, tally) for tally in finished]
    slips = [job.slip_hours for job in jobs if job.slip_hours is not None]
    history = _history(document, finished)
    return Adherence(
        jobs=jobs,
        on_time_share=round(fmean(not job.late_hours for job in jobs), 4) if jobs else None,
        on_plan_share=round(fmean(slip <= _ON_PLAN_HOURS for slip in slips), 4) if slips else None,
        rates=list(_rates(history, week_of)) if history else [],
        spread=_spread(history) if history else None,
    )


def _finished(document: Document, tally: Tally) -> FinishedJob:
    job, plan, zone, due = tally.history["job"], tally.history["plan"] or {}, zone_of(document), tally.at
    with suppress(KeyError, ValueError):  # it has no due date, or one that the plant's new zone does not have
        due = epoch_seconds(job["due"], zone, is_end=True)
    return FinishedJob(
        id=job["id"],
        product=product_id(SHOPS[document["kind"]], job),
        machine=last_machine(tally.body["actuals"], partial(epoch_seconds, zone=zone)),
        version=plan.get("version"),
        planned_end=plan.get("end"),
        actual_end=tally.body["actuals"]["end"],
        slip_hours=to_hours(tally.at - epoch_seconds(plan["end"], zone)) if plan.get("end") else None,
        late_hours=to_hours(max(0, tally.at - due)),
    )


def _history(document: Document, finished: Sequence[Tally]) -> _History | None:
    """A load takes its time whatever is in it, so furnaces and ovens have no rates."""
    shop = SHOPS[document["kind"]]
    if shop.problem.runs_unattended or not finished:
        return None
    jobs = [closed_job(shop, tally) | {"id": str(number)} for number, tally in enumerate(finished)]
    document = document | {"start": finished[0].body["actuals"]["end"]}
    if (problem := read_closed_jobs(document | {"jobs": jobs})) is None:
        return None
    facts, runs = read_facts(shop, problem, None, []), []
    for fact in _timed_runs(shop, facts):
        history = finished[int(fact.job.id)].history
        if (seconds := _seconds_at_work(facts.week, fact, history["setups"])) > 0:
            runs.append((fact, history, seconds))
    return _History(shop, document, jobs, facts, runs)


def _spread(past: _History) -> Spread | None:
    """It goes by a quantile, so that the odd forgotten scan does not count."""
    errors = []
    for fact, history, seconds in past.runs:
        if not fact.job.ordered:
            errors.append(abs(seconds / fact.whole_seconds - 1))
        elif (units := _units(fact, history["done_before"])) > 0:
            errors.append(abs(seconds / HOUR * _planned_rate(fact) / units - 1))
    if len(errors) < _FEWEST_RUNS:
        return None
    observed = min(MAX_SPREAD, max(0.01, quantiles(errors, n=10, method="inclusive")[-1] / 0.9))
    return Spread(current=past.document.get("run_time_spread"), observed=round(observed, 2), runs=len(errors))


def _rates(past: _History, week_of: Callable[[int | None], AnyWeek | None]) -> Iterator[Rate]:
    shop, document, jobs, facts, _ = past
    runs, products = defaultdict(list), {one["id"]: one for one in document.get(shop.job.products_in, [])}
    samples: dict[_RateKey, _Sample] = {}
    for fact, history, seconds in past.runs:
        if fact.job.item and (units := _units(fact, history["done_before"])) > 0:
            runs[_key(fact)].append((units, seconds, _planned_rate(fact)))
            version = history.get("versions", {}).get(part_key(fact.op.run_name), history.get("version"))
            samples[_key(fact)] = _Sample(jobs[int(fact.job.id)], history["job"]["id"], version)
    current = _timed_again(shop, document, {key: _unmade(shop, one.job) for key, one in samples.items()})
    planned = dict(_planned_rates(shop, document, samples, week_of))
    for key, found in sorted(runs.items(), key=lambda pair: str(pair[0])):
        product, machine, coat, step = key
        observed = HOUR * sum(run[0] for run in found) / sum(run[1] for run in found)
        rate = ObservedRate(machine, coat, planned.get(key, _rounded(found[-1][2])), _rounded(observed), step)
        # A product's rate is what a machine makes at full efficiency.
        efficiency = getattr(facts.week.machine[machine], "efficiency", 1)
        at_full = rate._replace(planned=_rounded(found[-1][2] / efficiency), observed=_rounded(observed / efficiency))
        patch = shop.at_rate(products[product], at_full) if product in products else None
        yield Rate(product=product, runs=len(found), patch=patch, current=current.get(key), **rate._asdict())


def _key(fact: Fact) -> _RateKey:
    coat = fact.op.part if isinstance(fact.op.part, int) else None
    return str(fact.job.item), fact.op.machine, coat, fact.report.step


def _unmade(shop: AnyShop, job: Document) -> Document:
    """An order with all that says how it is made left to its product."""
    making = [*making_fields(shop.job), "pin", "step_pins"]
    return {name: value for name, value in job.items() if name not in making}


def _planned_rates(
    shop: AnyShop,
    document: Document,
    samples: dict[_RateKey, _Sample],
    week_of: Callable[[int | None], AnyWeek | None],
) -> Iterator[tuple[_RateKey, float]]:
    """Each run is timed again with its order and the plant's records as its plan had them."""
    fields = {*making_fields(shop.job), "quantity", "pieces"}
    for version in {one.version for one in samples.values()}:
        if (week := week_of(version)) is None:
            continue
        orders = {job.id: job for job in week.given.jobs}
        jobs = {
            key: _unmade(shop, one.job) | orders[one.order].model_dump(mode="json", exclude_unset=True, include=fields)
            for key, one in samples.items()
            if one.version == version and one.order in orders
        }
        then = week.given.model_dump(mode="json", exclude_unset=True, include=set(shop.collections) - {"jobs"})
        records = {name: [*{one["id"]: one for one in document[name] + own}.values()] for name, own in then.items()}
        yield from _timed_again(shop, document | records, jobs).items()


def _timed_again(shop: AnyShop, document: Document, samples: dict[_RateKey, Document]) -> dict[_RateKey, float]:
    """The rates of these finished orders by the document's records."""
    jobs = {job["id"]: job for job in samples.values()}
    if not jobs or (problem := read_closed_jobs(document | {"jobs": list(jobs.values())})) is None:
        return {}
    facts = read_facts(shop, problem, None, [])
    return {
        _key(fact): _rounded(_planned_rate(fact))
        for fact in _timed_runs(shop, facts)
        if samples.get(_key(fact), {}).get("id") == fact.job.id
        if fact.op.machine in shop.machines_for_step(facts.week, fact.job.id, str(fact.op.part))
    }


def _timed_runs(shop: AnyShop, facts: Facts) -> Iterator[Fact]:
    """The runs on machines. A step that ends no sooner than one after it has had its finish missed."""
    ends = {(fact.job.id, fact.op.lot_or_part): fact.op.ends for fact in facts.every}
    missed = {
        (job, part)
        for fact in facts.every
        if fact.report.end is not None
        for job, part in _all_that_feeds(shop, facts.week, fact)
        if ends.get((job, part), -NEVER) >= fact.op.ends
    }
    for fact in facts.every:
        if fact.op.machines and not fact.op.group and (fact.job.id, fact.op.lot_or_part) not in missed:
            yield fact


def _all_that_feeds(shop: AnyShop, week: AnyWeek, fact: Fact) -> set[tuple[str, PartName]]:
    """The steps straight before one, in its order or its parts, and the others that its order's units pass first."""
    found = {(job, part) for job, part, _ in shop.feeders(week, fact.op)}
    follows = week.job[fact.job.id].follows()
    waiting = list(follows.get(fact.op.part, ()))
    while waiting:
        earlier = [part for part in follows[waiting.pop()] if (fact.job.id, part) not in found]
        found.update((fact.job.id, part) for part in earlier)
        waiting += earlier
    return found


def _seconds_at_work(week: AnyWeek, fact: Fact, setups: dict[str, int]) -> int:
    """The open time of a run's spells. It is 0 where that says nothing of a rate, as on two machines or with rework."""
    run = fact.report
    if run.start is None or run.end is None or run.is_rework or any(one.machine != run.machine for one in run.spells):
        return 0
    if (
        run.paused_at is not None
        and week.clock.seconds(run.end) - week.clock.seconds(run.paused_at) > LATE_SCAN_SECONDS
    ):
        return 0  # it may have gone on beside the other work
    spells = [(spell.start, spell.end) for spell in run.spells]
    spells += [(run.running_since or run.start, run.end)] if run.paused_at is None else []
    worked = [_staffed_seconds(week, fact.op, *map(week.clock.seconds, spell)) for spell in spells]
    if None in worked:
        return 0
    seconds = sum(filter(None, worked))
    if week.problem.start_includes_setup and run.setup_start is None:
        return seconds - setups.get(part_key(fact.op.run_name), seconds)
    return seconds


def _staffed_seconds(week: AnyWeek, op: Operation, start: int, end: int) -> int | None:
    """Time in which its people were not in counts only where a report shows that they came early or stayed late.

    None if a report lies so deep in such time that nothing says how long they worked.
    """
    staffed, machine = week.working_time_of(op), week.machine_time_of(op)
    seconds = staffed.open_between(start, end)
    if staffed is machine or not seconds:
        return machine.open_between(start, end)
    (first, _), (_, last) = (worked := staffed.segments(start, end))[0], worked[-1]
    before, after = machine.open_between(start, first), machine.open_between(last, end)
    return None if max(before, after) > _MOST_OVERTIME else seconds + before + after


def _rounded(rate: float) -> float:
    """A loom makes a fraction of a piece an hour, so small rates keep four figures."""
    return round(rate, 2) if rate >= 10 else float(f"{rate:.4g}")


def _units(fact: Fact, done_before: float) -> float:
    """What the machine has worked on, good or not. A lot counts its own units, and a step the order's."""
    if not fact.job.ordered:
        return 0
    units = fact.step.good + fact.step.scrap
    if fact.step.part != fact.step.stage:  # a lot of a split step counts only its own pieces
        return max(units, fact.step.good + fact.step.lost)
    if fact.step.yields < 1:  # the losses that it expects need not be reported
        units = max(units, min(fact.step.required, fact.step.good / fact.step.yields))
    # If its finish gave no count, the ledger adds any rise since.
    if (then := fact.report.pieces_then) is not None and fact.report.end is not None:
        units -= max(0, fact.step.good - then) / fact.step.yields
    elif (then := fact.report.ordered_then) is not None:
        units -= max(0, fact.job.ordered - then)
    return units - (done_before if fact.op.units is None else 0)


def _planned_rate(fact: Fact) -> float:
    """Its time was rounded up to a whole second, so this is the roundest rate that comes to that time."""
    units, seconds = HOUR * (fact.op.units or (fact.job.ordered and fact.step.whole) or 0), fact.whole_seconds
    rates = (float(f"{units / (seconds - 0.5):.{figures}g}") for figures in range(1, 12))
    return next((rate for rate in rates if whole_seconds(units / rate) == seconds), units / seconds)
