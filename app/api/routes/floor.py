"""The published plan, and looking ahead and back from it."""

from datetime import datetime
from typing import Annotated

from fastapi import APIRouter, Query, Response
from pydantic import BaseModel

from plantsched.app.api import shapes
from plantsched.app.api.access import Caller
from plantsched.app.api.bodies import JsonBody, reply
from plantsched.app.api.context import Service
from plantsched.app.api.etags import Conditional, etag
from plantsched.app.api.instants import From, To, instant_of
from plantsched.app.api.openapi import gives, gives_text, refuses, takes
from plantsched.app.api.paging import DEFAULT_LIMIT, Cursor, Limit, bad_cursor, page_of, paged
from plantsched.app.api.routes.schedules import SVG, DrawingName, drawn
from plantsched.app.api.shapes import PlantId
from plantsched.app.engine.outlook import Outlook
from plantsched.app.floor.adherence import Adherence, adherence
from plantsched.app.floor.lists_now import FloorNow, floor_now
from plantsched.app.floor.looking_ahead import plant_outlook
from plantsched.app.floor.progress import OrderRow, entries, order_row
from plantsched.app.floor.publishing import PublishRequest, publish, published
from plantsched.app.planning.validation import valid
from plantsched.app.solves import stored
from plantsched.app.store import plans, plants
from plantsched.app.store.plans import StoredPlan
from plantsched.app.store.tables import Document

router = APIRouter(prefix="/v1/plants/{plant}", tags=["floor"])

_ALL_TIME = 1 << 40


class PublishedPlan(BaseModel):
    version: int
    solve: str
    alternative: int
    note: str | None
    published_at: datetime


def _shown(plan: StoredPlan) -> Document:
    return PublishedPlan.model_validate(plan, from_attributes=True).model_dump(mode="json")


def _with_etag(plan: StoredPlan, status: int = 200) -> Response:
    return reply(_shown(plan), status, {"ETag": etag(_shown(plan))})


@router.put(
    "/plan",
    openapi_extra=takes(PublishRequest, {"a solve": {"solve": "the id of an ended solve", "note": "Monday's plan"}}),
    responses=gives(PublishedPlan) | refuses(409, 412, 413),
)
def publish_plan(service: Service, caller: Caller, plant: PlantId, body: JsonBody, conditions: Conditional) -> Response:
    """Make a solve's schedule the plan that the plant follows. Trying things out never changes what the floor sees."""
    request = valid(PublishRequest, body, "the request")

    def require(current: StoredPlan | None) -> None:
        conditions.require(_shown(current) if current else None, f"the plan of plant {plant}")

    return _with_etag(publish(service.database, caller, plant, request, require))


@router.get("/plan", responses=gives(PublishedPlan))
def get_plan(service: Service, plant: PlantId) -> Response:
    with service.database.read() as connection:
        return _with_etag(stored.published_plan(connection, plant))


@router.get("/plan/schedule", responses=gives(shapes.Schedule))
def get_plan_schedule(service: Service, caller: Caller, plant: PlantId) -> Response:
    with service.database.read() as connection:
        plan = stored.published_plan(connection, plant)
    solve = stored.find_solve(service.database, caller, plan.solve)
    return reply(stored.schedule_json(service.database, solve, plan.alternative))


@router.get("/plan/run-lists", responses=gives(FloorNow))
def get_plan_run_lists(service: Service, plant: PlantId, machine: str | None = None) -> Response:
    """Each machine's lines in the published plan, with what the floor has reported of them."""
    return reply(floor_now(service.database, plant, machine))


@router.get("/plan/{drawing:path}.svg", response_class=Response, responses=gives_text(SVG))
def get_plan_drawing(service: Service, plant: PlantId, drawing: DrawingName) -> Response:
    """`gantt`, or one of the published schedule's `drawings`, as a line of a run list names it."""
    with service.database.read() as connection:
        version = stored.published_plan(connection, plant)
    plan = published(service.database, version)
    return drawn(plan.week, plan.schedule, drawing)


@router.get("/plans", responses=gives(page_of("Plan", PublishedPlan)))
def list_plans(service: Service, plant: PlantId, limit: Limit = DEFAULT_LIMIT, cursor: Cursor = None) -> Response:
    """Every version, newest first."""

    def fetch(after: str | None, count: int) -> list[tuple[str, Document]]:
        if after is not None and not (after.isdecimal() and len(after) < 10):
            raise bad_cursor()
        with service.database.read() as connection:
            stored.find_plant(connection, plant)
            found = plans.page(connection, plant, None if after is None else int(after), count)
        return [(str(plan.version), _shown(plan)) for plan in found]

    return reply(paged(fetch, cursor, limit))


@router.get("/progress", responses=gives(page_of("Progress", OrderRow)))
def list_progress(
    service: Service, plant: PlantId, job: str | None = None, limit: Limit = DEFAULT_LIMIT, cursor: Cursor = None
) -> Response:
    """The ledger: what has been made of each order, step by step. With `job`, also of one that has been removed."""

    def fetch(after: str | None, count: int) -> list[tuple[str, Document]]:
        if after is not None and not (after.isdecimal() and len(after) < 18):
            raise bad_cursor()
        with service.database.snapshot() as connection:
            found = stored.find_plant(connection, plant)
            if job is not None:
                return [("0", order_row(entry).model_dump()) for entry in entries(connection, found, [job]).values()]
            listed = plants.page_of_records(connection, plant, "jobs", int(after or 0), count)
            records = {record["id"]: record for _, record in listed}
            ledger = entries(connection, found, records, records)
        return [(str(position), order_row(ledger[record["id"]]).model_dump()) for position, record in listed]

    return reply(paged(fetch, cursor, limit))


@router.get("/outlook", responses=gives(Outlook))
async def get_outlook(
    service: Service,
    plant: PlantId,
    at: Annotated[str | None, Query(description="By default the plant's now.")] = None,
) -> Response:
    """The published order of work, timed again by the reports and today's calendar. It tells whether to replan."""

    def read() -> Response:
        return reply(plant_outlook(service.database, plant, instant_of(service, plant, "at", at)))

    return await service.heavy_reads.run((plant, "outlook"), read)


@router.get("/adherence", responses=gives(Adherence))
async def get_adherence(service: Service, plant: PlantId, since: From = None, until: To = None) -> Response:
    """Planned beside actual, for the jobs that were finished in a span."""

    def read() -> Response:
        first, last = instant_of(service, plant, "from", since), instant_of(service, plant, "to", until, is_end=True)
        return reply(adherence(service.database, plant, first or -_ALL_TIME, _ALL_TIME if last is None else last))

    return await service.heavy_reads.run((plant, "adherence"), read)
