"""What the service can plan."""

from functools import cache

from fastapi import APIRouter, Response
from pydantic import BaseModel, Field

from plantsched.app.api import shapes
from plantsched.app.api.bodies import reply
from plantsched.app.api.context import Service
from plantsched.app.api.openapi import gives
from plantsched.app.api.paging import DEFAULT_LIMIT, Cursor, Limit, page_of, paged
from plantsched.app.engine.registry import SHOPS
from plantsched.app.planning import limits
from plantsched.app.planning.faults import listing
from plantsched.app.shops.jobshop.kinds import JOB_OF_KIND
from plantsched.app.solves.refusals import Refusal
from plantsched.app.store.tables import Document

router = APIRouter(prefix="/v1/kinds", tags=["kinds"])

_PLANNING_LIMITS = {
    "max_records": limits.MAX_RECORDS,
    "max_machines": limits.MAX_MACHINES,
    "horizon_days": limits.HORIZON_DAYS,
    "max_time_limit_seconds": limits.MAX_TIME_LIMIT_SECONDS,
    "max_threads": limits.MAX_THREADS,
}
_SERVICE_LIMITS = {"max_body_bytes", "max_json_values", "max_nesting", "max_queued_solves", "max_requests_per_second"}


class KindMethod(BaseModel):
    name: str
    summary: str
    parameters: dict[str, Document] = Field(description="The JSON Schema of each parameter, by its name.")
    refuses: list[str] = Field(description="The rules and options that it cannot honour.")
    max_jobs: int


class Kind(BaseModel):
    kind: str
    title: str
    objectives: list[str] = Field(description="The first is the default.")
    collections: list[str] = Field(description="A record names only records of collections before its own.")
    converts: bool = Field(description="A plant of this kind can become a routing plant.")
    methods: list[KindMethod]
    figures: dict[str, dict[str, str]] = Field(description="The `label` and `unit` of each objective and KPI.")
    limits: dict[str, int]


@cache
def _describe(kind: str) -> Kind:
    shop = SHOPS[kind]
    methods = [
        KindMethod(
            name=name,
            summary=method.summary,
            parameters=method.parameters.model_json_schema()["properties"],
            refuses=[*method.refused, *([] if shop.weighs_disturbance(name) else ["steadiness"])],
            max_jobs=method.max_jobs,
        )
        for name, method in shop.methods.items()
    ]
    lists = {"objectives": list(shop.objectives), "collections": list(shop.collections)}
    figures = {name: figure._asdict() for name, figure in shop.all_figures.items()}
    about = {"kind": kind, "title": shop.title, "converts": kind in JOB_OF_KIND}
    return Kind(**about, **lists, methods=methods, figures=figures, limits=_PLANNING_LIMITS)


@router.get("", responses=gives(page_of("Kind", Kind)))
def list_kinds(service: Service, limit: Limit = DEFAULT_LIMIT, cursor: Cursor = None) -> Response:
    """Each kind's objectives, collections, methods with their parameters, and limits."""
    every_limit = _PLANNING_LIMITS | service.settings.model_dump(include=_SERVICE_LIMITS)

    def fetch(after: str | None, _: int) -> list[tuple[str, Document]]:
        following = [kind for kind in sorted(SHOPS) if kind > (after or "")]
        return [(kind, _describe(kind).model_dump() | {"limits": every_limit}) for kind in following]

    return reply(paged(fetch, cursor, limit))


@router.get("/{kind}/example", responses=gives(shapes.Problem))
def get_example(kind: shapes.KindName) -> Response:
    """A problem that can be solved inline, or stored record by record."""
    if kind not in SHOPS:
        raise Refusal("not_found", f"there is no kind {kind}; use {listing(SHOPS, last='or')}")
    return reply(SHOPS[kind].example())
