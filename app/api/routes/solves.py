"""Submitting, following and cancelling solves."""

from functools import partial
from typing import Annotated

from fastapi import APIRouter, Header, Request, Response
from starlette.concurrency import run_in_threadpool

from plantsched.app.api import shapes
from plantsched.app.api.access import Caller
from plantsched.app.api.bodies import JsonBody, reply
from plantsched.app.api.context import Service
from plantsched.app.api.openapi import gives, refuses, takes
from plantsched.app.api.paging import DEFAULT_LIMIT, Cursor, Limit, page_of, paged
from plantsched.app.api.waiting import MAX_WAIT_SECONDS, Wait
from plantsched.app.solves import submit
from plantsched.app.solves.stored import find_solve, visible
from plantsched.app.solves.view import Solve, describe
from plantsched.app.store import solves
from plantsched.app.store.tables import Document

router = APIRouter(prefix="/v1/solves", tags=["solves"])

_CANCEL_SECONDS = 0.8  # for the worker to save its latest schedule, before the solve is ended without it

IdempotencyKey = Annotated[
    str | None,
    Header(min_length=1, max_length=255, description="A retry with the same key and body gets the same solve."),
]


@router.post(
    "",
    status_code=202,
    openapi_extra=takes(shapes.SolveRequest, shapes.SOLVE_EXAMPLES),
    responses=gives(Solve, 202, "Queued. `Location` is the solve.")
    | gives(submit.DryRun, 200, "Dry run")
    | refuses(413),
)
def submit_solve(
    service: Service,
    caller: Caller,
    request: Request,
    body: JsonBody,
    idempotency_key: IdempotencyKey = None,
    dry_run: shapes.DryRun = False,
) -> Response:
    """Plan an inline problem or a stored plant. The solve keeps its own copy, so later edits do not reach it."""
    settings, database = service.settings, service.database
    if dry_run:
        return reply(submit.try_out(submit.read_submission(settings, database, caller, body)))
    solve = submit.submit(settings, database, service.queue, caller, body, idempotency_key, request.state.request_id)
    return reply(describe(solve), 202, {"Location": f"{request.scope['root_path']}/v1/solves/{solve.id}"})


@router.get("", responses=gives(page_of("Solve", Solve)))
def list_solves(
    service: Service,
    caller: Caller,
    plant: str | None = None,
    status: solves.Status | None = None,
    limit: Limit = DEFAULT_LIMIT,
    cursor: Cursor = None,
) -> Response:
    """Newest first."""
    if plant is not None:
        caller.require_plant(plant)

    def fetch(after: str | None, count: int) -> list[tuple[str, Document]]:
        with service.database.read() as connection:
            found = solves.page(connection, caller.plants if plant is None else [plant], status, after, count)
        return [(solve.id, describe(solve).model_dump(mode="json")) for solve in found]

    return reply(paged(fetch, cursor, limit))


@router.get("/{solve}", responses=gives(Solve))
async def get_solve(service: Service, caller: Caller, solve: str, wait: Wait = 0) -> Response:
    found = visible(await service.lookups.find(solve), caller, solve)
    if wait and not found.ended:
        await service.waiting.until_ended(solve, min(wait, MAX_WAIT_SECONDS))
        found = visible(await service.lookups.find(solve), caller, solve)
    return reply(describe(found))


@router.post("/{solve}/cancel", responses=gives(Solve))
async def cancel_solve(service: Service, caller: Caller, solve: str) -> Response:
    """Stop within a second, and keep the best schedule so far. A solve that has ended stays as it is."""
    find = partial(find_solve, service.database, caller, solve)
    if not (await run_in_threadpool(find)).ended:
        await run_in_threadpool(submit.cancel, service.database, solve, outright=False)
        await service.waiting.until_ended(solve, _CANCEL_SECONDS)
        await run_in_threadpool(submit.cancel, service.database, solve, outright=True)
    return reply(describe(await run_in_threadpool(find)))
