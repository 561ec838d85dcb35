"""A stored plant's outlook, and its run lists as they stand now."""

import time
from collections.abc import Iterator
from datetime import datetime
from typing import Literal, NamedTuple

from pydantic import Field
from sqlalchemy import Connection

from plantsched.app.engine.intake import read_problem
from plantsched.app.engine.outlook import Outlook, outlook
from plantsched.app.engine.records import zone_of
from plantsched.app.engine.registry import SHOPS
from plantsched.app.engine.storing import is_closed
from plantsched.app.floor.publishing import Published, published
from plantsched.app.planning.chart import LaneType
from plantsched.app.planning.clock import epoch_seconds
from plantsched.app.planning.faults import Fault, InvalidInput
from plantsched.app.planning.rules import AnyWeek
from plantsched.app.planning.run_lists import RunLine
from plantsched.app.planning.schedule import Output
from plantsched.app.shops.shop import AnyShop
from plantsched.app.solves import stored
from plantsched.app.store import plants, reports, tallies
from plantsched.app.store.database import Database
from plantsched.app.store.plants import StoredPlant
from plantsched.app.store.tables import Document


def plant_now(connection: Connection, plant: StoredPlant, plan: Published | None) -> int:
    """The instant that counts as now: a report or a plan that is dated ahead of the server's clock moves it on."""
    meta = plant.body.get("meta", {})
    fixed = [plan.week.clock.epoch] if plan else []
    now = [] if plan and "plan_start" in meta else [int(time.time()) // 60 * 60]
    return max(*now, *fixed, reports.latest_instant(connection, plant.id) or 0)


class PublishedWeek(NamedTuple):
    week: AnyWeek  # that of a replan from the published plan
    plan: Published
    version: int
    document: Document


def published_week(
    database: Database, plant: str, at: int | str | None, extra_jobs: list[Document] | None = None
) -> PublishedWeek:
    """A moment before the published plan's start is taken for that start."""
    with database.snapshot() as connection:
        found, version = stored.find_plant(connection, plant), stored.published_plan(connection, plant)
        plan, document = published(database, version), stored.plant_document(connection, found)
        now, zone = plant_now(connection, found, plan), zone_of(document)
    try:
        instant = now if at is None else epoch_seconds(at, zone) if isinstance(at, str) else at
    except ValueError as error:
        raise InvalidInput([Fault(("start",), f"start {error}")]) from None
    document = stored.with_removed_jobs(database, plant, document, plan.week.job)
    start = datetime.fromtimestamp(max(instant, plan.week.clock.epoch), zone).isoformat()
    week = read_problem(document | {"start": start}, extra_jobs, plan.as_previous, skip_unplannable=True)
    return PublishedWeek(week, plan, version.version, document)


def plant_outlook(database: Database, plant: str, at: int | None) -> Outlook:
    week, plan, version, document = published_week(database, plant, at)
    finished = {job["id"]: job["actuals"] for job in document["jobs"] if "end" in job.get("actuals", {})}
    return outlook(week, plan.as_previous, version, finished)


class LineNow(RunLine):
    state: Literal["planned", "running", "done", "withdrawn"] = Field(
        description="`withdrawn` work is on hold, cancelled, removed, or was started on another machine."
    )
    started: str | None = None
    quantity_done: float = 0
    ordered: float | None = Field(None, description="The whole order's quantity, which `quantity_done` counts toward.")


class MachineNow(Output):
    machine: str
    type: LaneType
    down_until: str | None = Field(description="If the floor has reported a breakdown that is not over.")
    lines: list[LineNow]


class FloorNow(Output):
    version: int
    timezone: str
    now: str = Field(description="The server's time, or that of the plan's start or the last report if that is later.")
    machines: list[str]
    run_lists: list[MachineNow]


def floor_now(database: Database, plant: str, machine: str | None) -> FloorNow:
    """The published run lists, each line with what has become of it. Work that was started elsewhere goes with it."""
    with database.snapshot() as connection:
        found, version = stored.find_plant(connection, plant), stored.published_plan(connection, plant)
        plan = published(database, version)
        now, stops = plant_now(connection, found, plan), tallies.bodies(connection, plant, "machines")
        reported = tallies.bodies(connection, plant, "jobs")
        jobs = {
            job["id"]: tallies.laid_over(job, reported.get(job["id"]))
            for job in plants.all_records(connection, plant, "jobs")
        }
    shop, zone = SHOPS[found.kind], zone_of(found.body)
    lines: dict[str, list[LineNow]] = {one.machine: [] for one in plan.run_lists}
    for place, line in _lines_now(shop, plan, jobs):
        lines.get(place, []).append(line)

    def down_until(name: str) -> str | None:
        ends = [
            stop["end"]
            for stop in stops.get(name, {}).get("downtime", [])
            if epoch_seconds(stop["start"], zone) < now + 60
        ]
        return max((end for end in ends if epoch_seconds(end, zone) >= now + 60), default=None)

    shown = {one.machine: one.type for one in plan.run_lists if machine in (None, one.machine)}
    return FloorNow(
        version=version.version,
        timezone=zone.key,
        now=datetime.fromtimestamp(now, zone).isoformat(),
        machines=list(lines),
        run_lists=[
            MachineNow(machine=name, type=shown[name], down_until=down_until(name), lines=lines[name]) for name in shown
        ],
    )


def _lines_now(shop: AnyShop, plan: Published, jobs: dict[str, Document]) -> Iterator[tuple[str, LineNow]]:
    field, seen = shop.operation.part_field or "", set()
    runs = {
        (name, run.get(field)): run
        for name, job in jobs.items()
        if "actuals" in job
        for run in job["actuals"].get("operations") or [job["actuals"]]
    }
    for run_list in plan.run_lists:
        for line in run_list.lines:
            job, key = jobs.get(line.job or ""), (line.job or "", line.part.get(field))
            run = runs.get(key, {}) if line.type == "run" else {}
            seen |= {key} if run else set()
            now = _line_now(shop, line, job, run) if line.type != "downtime" else LineNow(**dict(line), state="planned")
            if now.state == "running" and run.get("machine", run_list.machine) != run_list.machine:
                yield run["machine"], now
                now = now.model_copy(update={"state": "withdrawn"})
            yield run_list.machine, now
    for (name, part), run in runs.items():
        if (name, part) not in seen and "machine" in run and "end" not in run and not is_closed(shop, jobs[name]):
            order = {"job": name, "product": jobs[name].get("product"), "part": {field: part} if part else {}}
            line = RunLine.on(
                plan.week.clock, 0, 0, type="run", what="Run", hours=0, details=["not in the plan"], **order
            )
            yield run["machine"], _line_now(shop, line, jobs[name], run)


def _line_now(shop: AnyShop, line: RunLine, job: Document | None, run: Document) -> LineNow:
    state = "planned"
    if "end" in run or (job and job.get("status") != "cancelled" and is_closed(shop, job)):
        state = "done"
    elif job and ("machine" in run or "step" in run):
        state = "running"
    elif job is None or job.get("status", "open") != "open":
        state = "withdrawn"
    job = job or {}
    done = run.get("quantity_done", 0) if shop.stages(job) is not None or "step" in run else job.get("quantity_done", 0)
    return LineNow(
        **dict(line), state=state, started=run.get("start"), quantity_done=done, ordered=job.get(shop.job.counted_in)
    )
