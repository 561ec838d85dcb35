"""Accepting a solve, trying one without storing it, and cancelling one."""

import hashlib
import json
import logging
from dataclasses import dataclass
from typing import Any

from pydantic import Field
from sqlalchemy import Connection

from plantsched.app.engine.describing import warnings
from plantsched.app.engine.intake import read_options
from plantsched.app.engine.records import id_of
from plantsched.app.engine.registry import SHOPS
from plantsched.app.engine.starting_plan import starting_plan
from plantsched.app.planning.calendar import NEVER
from plantsched.app.planning.faults import Fault, InvalidInput, refuse
from plantsched.app.planning.options import Options
from plantsched.app.planning.output import Output
from plantsched.app.planning.rules import AnyWeek
from plantsched.app.planning.schedule import Operation, Span, Unplanned
from plantsched.app.settings import PREFIX, Settings
from plantsched.app.solves import callbacks, stored
from plantsched.app.solves.queue import Queue
from plantsched.app.solves.refusals import Refusal
from plantsched.app.solves.requests import Reading, SolveRequest
from plantsched.app.solves.rights import Rights
from plantsched.app.store import documents, solves
from plantsched.app.store.database import Database
from plantsched.app.store.solves import StoredSolve

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Submission:
    """A request that has no faults."""

    request: SolveRequest
    reading: Reading
    week: AnyWeek
    options: Options
    start: list[Operation]  # for the search to go on from


class PinnedJob(Span):
    job: str
    step: str | None = Field(None, description="A step's id or a coat's number, if the pin is that one's.")
    machine: str


class DryRun(Output):
    kind: str
    start: str
    jobs: int = Field(description="How many open jobs would be planned.")
    unplanned: list[Unplanned]
    warnings: list[str]
    pins: list[PinnedJob] = Field(description="Where each job or step that is pinned to a start would run.")


def read_submission(settings: Settings, database: Database, rights: Rights, body: Any) -> Submission:
    reading = Reading(database, rights)
    request = reading.request(SolveRequest, body)
    week, options = reading.week(request), None
    if shop := reading.shop:
        options = reading.attempt(lambda: read_options(shop, request.options, week), "options")
    start = reading.attempt(lambda: _start_of(database, rights, request, week), "start_from")
    if request.callback_url is not None and (objection := callbacks.objection(request.callback_url, settings)):
        reading.fault("callback_url", objection)
    refuse(reading.faults)
    assert week is not None
    assert options is not None
    if request.start_from is None and options.method == "auto":
        start = _applied_since(database, reading, week)
    return Submission(request, reading, week, options, start or [])


def _start_of(database: Database, rights: Rights, request: SolveRequest, week: AnyWeek | None) -> list[Operation]:
    if request.start_from is None and request.start_from_alternative is not None:
        raise InvalidInput([Fault((), "start_from_alternative needs start_from, the id of a solve")])
    if request.start_from is None or week is None:
        return []
    draft = stored.find_solve(database, rights, request.start_from)
    return starting_plan(week, stored.load_schedule(database, draft, request.start_from_alternative))


def _applied_since(database: Database, reading: Reading, week: AnyWeek) -> list[Operation]:
    """The plan of the change that was last tried on the previous plan and then applied, so that its gain is kept."""
    if reading.plant is None or reading.previous is None:
        return []
    with database.read() as connection:
        applied = solves.last_applied(connection, reading.plant, reading.previous)
    is_usable = applied and applied.kind == week.kind and not applied.outlived_its_plant
    return starting_plan(week, stored.load_schedule(database, applied)) if applied and is_usable else []


def try_out(submission: Submission) -> DryRun:
    week = submission.week
    pins = [
        PinnedJob.on(week.clock, run.start, run.end, job=run.job, step=run.step, machine=run.machine)
        for run in SHOPS[week.kind].pinned_runs(week)
        if run.end < NEVER
    ]
    return DryRun(
        kind=week.kind,
        start=week.clock.iso(0),
        jobs=len(week.job),
        unplanned=week.remarks.unplanned,
        warnings=warnings(week),
        pins=pins,
    )


def submit(
    settings: Settings,
    database: Database,
    queue: Queue,
    rights: Rights,
    body: Any,
    idempotency_key: str | None,
    request_id: str,
) -> StoredSolve:
    """A repeat is answered before it is judged: the plant may have changed since the first try was accepted."""
    digest = hashlib.sha256(json.dumps(body, sort_keys=True).encode()).hexdigest() if idempotency_key else None
    if repeat := _repeat(database, rights, idempotency_key, digest):
        return repeat
    submission = read_submission(settings, database, rights, body)
    request, week = submission.request, submission.week
    more = {"origin": submission.reading.origin, "start": [op.model_dump(mode="json") for op in submission.start]}
    packed = documents.pack(json.dumps(week.dump() | more, separators=(",", ":")))
    with database.write() as connection:
        solve = solves.add(
            connection,
            kind=week.kind,
            plant=submission.reading.plant,
            plant_etag=submission.reading.plant_etag,
            start=week.clock.iso(0),
            previous=submission.reading.previous,
            extra_jobs=[id_of(job) for job in request.extra_jobs or ()],
            name=request.name,
            changes=request.changes or None,
            options=submission.options.model_dump(mode="json"),
            warnings=warnings(week),
            callback_url=request.callback_url,
            request_id=request_id,
            submitted_by=rights.key_id,
            idempotency_key=idempotency_key,
            request_digest=digest,
        )
        if solve:
            refuse_if_full(settings, connection)
            documents.put_problem(connection, solve.id, packed)
    if solve is None:  # a retry of the same request overtook this one
        return submit(settings, database, queue, rights, body, idempotency_key, request_id)
    queue.nudge(solve.id)
    log.info("solve queued", extra={"solve_id": solve.id, "kind": solve.kind, "plant": solve.plant})
    return solve


def refuse_if_full(settings: Settings, connection: Connection) -> None:
    if solves.count(connection, "queued") > settings.max_queued_solves:
        limit = f"{settings.max_queued_solves:,} solves ({PREFIX}MAX_QUEUED_SOLVES)"
        raise Refusal("queue_full", f"the queue is at its limit of {limit}; try again later")


def inherited_from(solve: StoredSolve) -> dict[str, Any]:
    """The fields that advice takes from its solve, and a trial from its advice."""
    names = ("kind", "plant", "plant_etag", "start", "extra_jobs", "warnings", "request_id", "submitted_by")
    return {name: getattr(solve, name) for name in names}


def _repeat(database: Database, rights: Rights, idempotency_key: str | None, digest: str | None) -> StoredSolve | None:
    if idempotency_key is None:
        return None
    with database.read() as connection:
        solve = solves.find_repeat(connection, rights.key_id, idempotency_key)
    if solve and solve.request_digest != digest:
        detail = f"this Idempotency-Key made solve {solve.id} from another body; send a new key for a new request"
        raise Refusal("idempotency_key_reused", detail)
    return solve


def cancel(database: Database, solve: str, *, outright: bool) -> None:
    """Ask the worker to stop with its latest schedule or, `outright`, end the solve with the one last saved."""
    with database.write() as connection:
        found = solves.find(connection, solve, lock=True)
        if found is None or found.ended:
            return
        solves.change(connection, solve, cancel_requested=True)
        if outright or found.status == "queued":
            solves.end(connection, found, "cancelled")
