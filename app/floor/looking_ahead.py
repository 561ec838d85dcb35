"""A stored plant's outlook, and the week that it and a promise start from."""

from dataclasses import replace
from datetime import datetime
from typing import NamedTuple

from plantsched.app.engine.carried import Previous
from plantsched.app.engine.intake import read_problem
from plantsched.app.engine.outlook import Outlook, outlook
from plantsched.app.engine.records import JobsRead, zone_of
from plantsched.app.floor.publishing import published
from plantsched.app.gc_tuning import collector_paused
from plantsched.app.planning.clock import epoch_seconds
from plantsched.app.planning.faults import Fault, InvalidInput
from plantsched.app.planning.rules import AnyWeek
from plantsched.app.solves import stored
from plantsched.app.solves.remembered_jobs import with_removed_jobs
from plantsched.app.store.database import Database
from plantsched.app.store.plant_clock import plant_now
from plantsched.app.store.tables import Document

_MOST_EXPLAINED = 20  # of the orders that cannot be planned


class PublishedWeek(NamedTuple):
    week: AnyWeek  # that of a replan from the published plan
    previous: Previous
    version: int
    document: Document


def published_week(
    database: Database, plant: str, at: int | str | None, extra_jobs: list[Document] | None = None
) -> PublishedWeek:
    """A moment before the published plan's start is taken for that start."""
    with database.snapshot() as connection:
        found, version = stored.find_plant(connection, plant), stored.published_plan(connection, plant)
        plan, document = published(database, version), stored.plant_document(connection, found)
        now = plant_now(connection, found, plan.week.clock.epoch)
        zone, previous = zone_of(document), plan.as_previous(connection)
    try:
        instant = now // 60 * 60 if at is None else epoch_seconds(at, zone) if isinstance(at, str) else at
    except ValueError as error:
        raise InvalidInput([Fault(("start",), f"start {error}")]) from None
    document, warnings = with_removed_jobs(database, plant, document, plan.week.job)
    start = datetime.fromtimestamp(max(instant, plan.week.clock.epoch), zone).isoformat()
    previous = replace(previous, deducts_draws=True)
    week = read_problem(
        document | {"start": start},
        extra_jobs,
        previous,
        skip_unplannable=True,
        skip_broken_pins=True,
        memory=plan.week.derived(JobsRead),
    )
    if week.inherited:
        week.inherited.warnings += [*warnings, *(job.detail for job in week.remarks.unplanned[:_MOST_EXPLAINED])]
    return PublishedWeek(week, previous, version.version, document)


@collector_paused()
def plant_outlook(database: Database, plant: str, at: int | None) -> Outlook:
    week, previous, version, document = published_week(database, plant, at)
    reported = {
        job["id"]: job["actuals"]
        for job in document["jobs"]
        if "actuals" in job and ("end" in job["actuals"] or _is_counted_by_the_floor(job, previous.week))
    }
    return outlook(week, previous, version, reported)


def _is_counted_by_the_floor(job: Document, published: AnyWeek) -> bool:
    """Whether an open order has its last count from the floor. One that an export completes has no known end."""
    runs = job["actuals"].get("operations") or [job["actuals"]]
    closed = {step["id"]: step["status"] for step in job.get("steps") or () if step.get("status", "open") != "open"}
    follows = published.job[job["id"]].follows() if job["id"] in published.job else {}
    if steps := [step for step in follows if closed.get(str(step)) != "cancelled"]:
        runs = [run for run in runs if steps[-1] in (run.get("step"), run.get("coat")) and steps[-1] not in closed]
    return job.get("status", "open") == "open" and any("counted_before" not in run for run in runs)
