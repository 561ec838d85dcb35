"""Asking for advice on a solve, and reading it. As a row of `solves`, it has their queue, leases and retention."""

import json
from datetime import datetime

from pydantic import Field, StrictInt

from plantsched.app.engine.changes import combined, with_changes
from plantsched.app.engine.describing import warnings
from plantsched.app.engine.intake import EXTRA_JOBS, restore_week
from plantsched.app.engine.records import id_of
from plantsched.app.planning.faults import refuse
from plantsched.app.planning.schedule import Schedule
from plantsched.app.settings import Settings
from plantsched.app.solves import stored, submit
from plantsched.app.solves.queue import Queue
from plantsched.app.solves.refusals import Refusal
from plantsched.app.solves.requests import MAX_ALTERNATIVE, PUBLISHED, Reading, WeekRequest
from plantsched.app.solves.rights import Rights
from plantsched.app.solves.view import SolveError, SolveProgress, progress_of
from plantsched.app.store import documents, plans, plants, solves
from plantsched.app.store.database import Database
from plantsched.app.store.plant_clock import plant_now
from plantsched.app.store.plants import StoredPlant
from plantsched.app.store.solves import Status, StoredSolve
from plantsched.app.store.tables import Document
from plantsched.app.what_if.advice import AdviceOptions, AdviceStart
from plantsched.app.what_if.items import Advice
from plantsched.app.what_if.situation import Situation, elapsed_until, hours_still_frozen


class AdviceRequest(AdviceOptions, AdviceStart):
    alternative: StrictInt | None = Field(
        None, ge=0, le=MAX_ALTERNATIVE, description="The point of a front to improve."
    )


class AdviceJob(Advice):
    """It has items once it has succeeded."""

    status: Status
    solve: str = Field(description="The solve that it is about.")
    progress: SolveProgress
    created_at: datetime
    finished_at: datetime | None
    error: SolveError | None


def describe(advice: StoredSolve) -> AdviceJob:
    found = advice.progress.get("advice", {}) if advice.status == "succeeded" else {}
    facts = {name: getattr(advice, name) for name in ("status", "start", "created_at", "finished_at", "error")}
    return AdviceJob.model_validate(found | facts | {"solve": advice.parent, "progress": progress_of(advice)})


def latest(database: Database, solve: StoredSolve) -> StoredSolve:
    with database.read() as connection:
        if found := solves.children(connection, solve.id):
            return found[0]
    raise Refusal("not_found", f"solve {solve.id} has no advice yet; POST to this address asks for it")


def ask(
    settings: Settings,
    database: Database,
    queue: Queue,
    rights: Rights,
    solve: StoredSolve,
    request: AdviceRequest,
    request_id: str,
) -> StoredSolve:
    """While advice on this solve is under way, asking again gives that."""
    if not solve.ended:
        raise Refusal("no_schedule", f"solve {solve.id} is still {solve.status}; wait for its end, or cancel it")
    schedule = stored.load_schedule(database, solve, request.alternative)
    situation, own = _situation(database, rights, solve, schedule, request)
    dump = {"situation": situation.dump(), "schedule": schedule.model_dump(mode="json"), "origin": own.pop("origin")}
    packed = documents.pack(json.dumps(dump, separators=(",", ":")))
    with database.write() as connection:
        if solves.find(connection, solve.id, lock=True) is None:
            raise stored.no_solve(solve.id)
        if under_way := [one for one in solves.children(connection, solve.id) if not one.ended]:
            return under_way[0]
        fields = submit.inherited_from(solve) | own | {"submitted_by": rights.key_id, "request_id": request_id}
        options = request.model_dump(mode="json", include=set(AdviceOptions.model_fields))
        advice = solves.add(connection, **fields, task="advice", parent=solve.id, options=options)
        assert advice is not None
        submit.refuse_if_full(settings, connection)
        documents.put_problem(connection, advice.id, packed)
    queue.nudge(advice.id)
    return advice


def _situation(
    database: Database, rights: Rights, solve: StoredSolve, schedule: Schedule, request: AdviceRequest
) -> tuple[Situation, Document]:
    """Also the fields of the advice's row that differ from its solve's, and the `origin` for applying an item."""
    copy = stored.frozen_copy(database, solve)
    with database.read() as connection:
        plant = None if solve.outlived_its_plant or not solve.plant else plants.find(connection, solve.plant)
    if plant and plant.kind == solve.kind:
        return _as_the_plant_is(database, rights, plant, solve, copy, request)
    situation = Situation.of_a_plan(restore_week(copy), schedule, request.start, request.freeze_hours)
    own = {"start": situation.week_with(None).clock.iso(0), "previous": solve.id, "changes": solve.changes}
    return situation, own | {"origin": copy.get("origin")}


def _as_the_plant_is(
    database: Database, rights: Rights, plant: StoredPlant, solve: StoredSolve, copy: Document, request: AdviceRequest
) -> tuple[Situation, Document]:
    """As the next replan would read it: today's records and reports, after the published plan if that has begun."""
    planned = restore_week(copy)
    with database.read() as connection:
        now, published = plant_now(connection, plant), plans.current(connection, plant.id)
        followed = published and solves.find(connection, published.solve)
        ids = plants.record_ids(connection, plant.id, "jobs")
    elapsed = elapsed_until(request.start, planned) if request.start else max(0, now // 60 * 60 - planned.clock.epoch)
    previous = None
    if followed and followed.kind == solve.kind and planned.clock.seconds(followed.start) <= elapsed:
        previous = PUBLISHED
    elif solve.previous and elapsed >= 0:
        previous = solve.id
    # What has been applied is part of the plant, and must not be applied again with a lever.
    changes = None if solve.applied else solve.changes
    tried = (copy.get("origin") or {EXTRA_JOBS: copy["problem"].get("jobs")})[EXTRA_JOBS] or ()
    extra = {
        name: job for job in tried if (name := id_of(job)) in solve.extra_jobs and name not in ids and not solve.applied
    }
    frozen = hours_still_frozen(planned, elapsed) if request.freeze_hours is None else request.freeze_hours
    replan = WeekRequest(
        plant=plant.id,
        start=planned.clock.iso(elapsed),
        previous=previous,
        previous_alternative=request.alternative if previous == solve.id else None,
        freeze_hours=frozen if previous else 0,
        extra_jobs=list(extra.values()) or None,
        changes=changes,
        skip_unplannable=True,
    )
    reading = Reading(database, rights)
    week = reading.week(replan)
    refuse(fault if fault.path == ("start",) else fault.at() for fault in reading.faults)
    assert week is not None
    document = with_changes(reading.document, combined({"jobs": extra}, changes or {}))
    own = {"start": week.clock.iso(0), "previous": reading.previous, "changes": changes, "extra_jobs": list(extra)}
    own |= {"plant_etag": reading.plant_etag, "warnings": warnings(week), "origin": reading.origin}
    return Situation(document, reading.follows, is_followed=previous is not None), own
