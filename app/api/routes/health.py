"""For load balancers and monitoring."""

from typing import Literal

from fastapi import APIRouter, Response
from pydantic import BaseModel, Field

from plantsched.app.api import metrics
from plantsched.app.api.access import Caller
from plantsched.app.api.bodies import reply
from plantsched.app.api.context import Service
from plantsched.app.api.openapi import gives, gives_text, refuses
from plantsched.app.solves.refusals import Refusal
from plantsched.app.store import solves

probes = APIRouter(tags=["operating"], responses=refuses(400, 403, 503))
router = APIRouter(tags=["operating"])


class Health(BaseModel):
    status: Literal["ok"]


class Readiness(BaseModel):
    status: Literal["ready"]
    workers: int = Field(description="How many solves can run at once.")


@probes.get("/health", responses=gives(Health))
async def get_health() -> Response:
    """The process is alive. Needs no key."""
    return reply(Health(status="ok"))


@probes.get("/ready", responses=gives(Readiness))
def get_readiness(service: Service) -> Response:
    """The database, the broker and a worker are there. Needs no key."""
    with service.database.read() as connection:
        solves.require_writable(connection)
    if service.queue.backlog() is None:
        raise Refusal("not_ready", "the broker does not answer; solves are still accepted, and run when it is back")
    if not (slots := service.queue.slots()):
        raise Refusal("not_ready", "no worker is running yet; solves are still accepted, and run when one is")
    return reply(Readiness(status="ready", workers=slots))


@router.get("/metrics", response_class=Response, responses=gives_text("text/plain"))
def get_metrics(service: Service, caller: Caller) -> Response:
    """Prometheus text. It covers every plant, so a key that is limited to some cannot read it."""
    caller.require_plant(None)
    return Response(metrics.render(service), media_type="text/plain; version=0.0.4")
