"""Asking for advice on a solve, and reading it. As a row of `solves`, it has their queue, leases and retention."""

import json
from datetime import datetime

from pydantic import Field, StrictInt

from plantsched.app.settings import Settings
from plantsched.app.solves import stored, submit
from plantsched.app.solves.queue import Queue
from plantsched.app.solves.refusals import Refusal
from plantsched.app.solves.requests import MAX_ALTERNATIVE
from plantsched.app.solves.rights import Rights
from plantsched.app.solves.view import SolveError, SolveProgress, progress_of
from plantsched.app.store import documents, solves
from plantsched.app.store.database import Database
from plantsched.app.store.solves import Status, StoredSolve
from plantsched.app.store.tables import Document
from plantsched.app.what_if.advice import AdviceOptions
from plantsched.app.what_if.items import Advice


class AdviceRequest(AdviceOptions):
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
    facts = {name: getattr(advice, name) for name in ("status", "created_at", "finished_at", "error")}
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
    schedule = json.loads(stored.schedule_json(database, solve, request.alternative))
    packed = documents.pack(json.dumps(stored.frozen_copy(database, solve) | {"schedule": schedule}))
    with database.write() as connection:
        if (current := solves.find(connection, solve.id, lock=True)) is None:
            raise stored.no_solve(solve.id)
        if under_way := [one for one in solves.children(connection, solve.id) if not one.ended]:
            return under_way[0]
        # What has been applied is part of the plant, and must not be applied again with a lever.
        trial: Document = {"extra_jobs": [], "changes": None} if current.applied else {"changes": current.changes}
        fields = submit.inherited_from(current) | trial | {"submitted_by": rights.key_id, "request_id": request_id}
        options = request.model_dump(mode="json", exclude={"alternative"})
        advice = solves.add(connection, **fields, task="advice", parent=solve.id, options=options)
        assert advice is not None
        submit.refuse_if_full(settings, connection)
        documents.put_problem(connection, advice.id, packed)
    queue.nudge(advice.id)
    return advice
