"""Storing a change that was tried, advice on what would help, and delivery promises."""

from functools import partial

from fastapi import APIRouter, Request, Response
from starlette.concurrency import run_in_threadpool

from plantsched.app.api import applying, shapes
from plantsched.app.api.access import Caller
from plantsched.app.api.bodies import JsonBody, OptionalJsonBody, reply
from plantsched.app.api.context import Service
from plantsched.app.api.openapi import gives, refuses, takes
from plantsched.app.api.shapes import PlantId
from plantsched.app.api.waiting import MAX_WAIT_SECONDS, Wait
from plantsched.app.floor.promising import PromiseRequest, plant_promise
from plantsched.app.planning.validation import valid
from plantsched.app.solves import advice, submit
from plantsched.app.solves.advice import AdviceJob, AdviceRequest
from plantsched.app.solves.stored import find_solve
from plantsched.app.solves.view import Solve, describe
from plantsched.app.what_if.promise import Promise

router = APIRouter(prefix="/v1", tags=["what if"])


@router.post("/solves/{solve}/apply", responses=gives(Solve) | refuses(409))
def apply_solve(service: Service, caller: Caller, solve: str) -> Response:
    """Store the solve's `changes` and `extra_jobs` in its plant, all or nothing."""
    found = find_solve(service.database, caller, solve)
    with service.database.write() as connection:
        applying.apply(connection, found)
    return reply(describe(find_solve(service.database, caller, solve)))


@router.post(
    "/solves/{solve}/advice",
    status_code=202,
    openapi_extra=takes(AdviceRequest, {"half a minute": {"time_limit_seconds": 30}}, is_required=False),
    responses=gives(AdviceJob, 202, "Queued. `Location` is the advice.") | refuses(409, 413),
)
def ask_for_advice(service: Service, caller: Caller, request: Request, solve: str, body: OptionalJsonBody) -> Response:
    """Search for the changes that would help this plan most. Each is proved by a checked schedule."""
    options, found = valid(AdviceRequest, body, "the request"), find_solve(service.database, caller, solve)
    job = advice.ask(
        service.settings, service.database, service.queue, caller, found, options, request.state.request_id
    )
    return reply(advice.describe(job), 202, {"Location": f"{request.scope['root_path']}/v1/solves/{solve}/advice"})


@router.get("/solves/{solve}/advice", responses=gives(AdviceJob))
async def get_advice(service: Service, caller: Caller, solve: str, wait: Wait = 0) -> Response:
    """The advice that was last asked for."""
    found = await run_in_threadpool(find_solve, service.database, caller, solve)
    latest = partial(run_in_threadpool, advice.latest, service.database, found)
    if wait and not (job := await latest()).ended:
        await service.waiting.until_ended(job.id, min(wait, MAX_WAIT_SECONDS))
    return reply(advice.describe(await latest()))


@router.post("/solves/{solve}/advice/cancel", responses=gives(AdviceJob))
def cancel_advice(service: Service, caller: Caller, solve: str) -> Response:
    """Stop it and its trials. No gain is certain before the last round, so it gives no items."""
    found = find_solve(service.database, caller, solve)
    submit.cancel(service.database, advice.latest(service.database, found).id, outright=True)
    return reply(advice.describe(advice.latest(service.database, found)))


@router.post(
    "/plants/{plant}/promise",
    openapi_extra=takes(shapes.PromiseRequest, shapes.PROMISE_EXAMPLES),
    responses=gives(Promise) | refuses(409, 413),
)
async def promise_order(service: Service, plant: PlantId, body: JsonBody) -> Response:
    """When a new order could be delivered, against the published plan. Nothing is stored."""

    def read() -> Response:
        return reply(plant_promise(service.database, plant, valid(PromiseRequest, body, "the request")))

    return await service.heavy_reads.run((plant, "promise"), read)
