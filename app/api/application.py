"""Wires the routes together."""

from functools import cache
from importlib.metadata import version

from fastapi import APIRouter, Depends, FastAPI, Request
from fastapi.dependencies.utils import get_flat_params
from fastapi.params import Query
from fastapi_offline import FastAPIOffline

from plantsched.app.api import errors, openapi
from plantsched.app.api.access import Gate, admit
from plantsched.app.api.context import Parts
from plantsched.app.api.guard import Guard
from plantsched.app.api.routes import (
    changeovers,
    checks,
    floor,
    health,
    holidays,
    kinds,
    mappings,
    page,
    plants,
    records,
    reports,
    schedules,
    solves,
    what_if,
    workbooks,
)
from plantsched.app.planning.validation import instead_of_unknown

# Each of these is behind the key check.
# `records` takes any name for a collection, so it follows a plant's other routes.
_ROUTERS: list[APIRouter] = [
    kinds.router,
    plants.router,
    workbooks.router,
    mappings.router,
    changeovers.router,
    holidays.router,
    floor.router,
    reports.router,
    what_if.router,
    records.router,
    solves.router,
    schedules.router,
    checks.router,
    health.router,
]

_DESCRIPTION = """\
Plans a factory's week. To try it, run `POST /v1/solves` as it stands, then fetch the solve's schedule.

For a stored plant, run `PUT /v1/plants/{plant}` with the example of a kind. Then run
`PUT /v1/plants/{plant}/{collection}` with each example of that kind in turn, such as `oven: machines`, choosing the
collection that it names. Then solve with the example `a stored plant`."""


async def _refuse_unknown_parameters(request: Request) -> None:
    """A misspelt `dry_run` must not write. Names that begin with `_` are left to cache busters."""
    if request.scope["query_string"]:
        fields = get_flat_params(request.scope["route"].dependant)
        known = [field.alias for field in fields if isinstance(field.field_info, Query)]
        for name in request.query_params:
            if name not in known and not name.startswith("_"):
                way_out = instead_of_unknown(name, known)
                raise errors.bad_parameter(name, f"this route has no parameter {name}; {way_out}")


def create_app(parts: Parts) -> FastAPI:
    app = FastAPIOffline(
        title="plantsched",
        version=version("plantsched"),
        description=_DESCRIPTION,
        redoc_url=None,
        redirect_slashes=False,
        generate_unique_id_function=lambda route: route.name,
        swagger_ui_parameters={"validatorUrl": None, "defaultModelsExpandDepth": 0},
    )
    app.state.parts, app.state.gate = parts, Gate(parts.settings, parts.database)
    app.add_middleware(Guard, parts.settings, app.state.gate)
    errors.install(app)
    app.include_router(health.probes)
    for router in _ROUTERS:
        app.include_router(
            router,
            dependencies=[Depends(admit), Depends(_refuse_unknown_parameters)],
            responses=openapi.refuses(400, 401, 403, 404, 422, 429, 503),
        )
    page.install(app)
    app.openapi = cache(lambda: openapi.describe(app))  # type: ignore[method-assign]
    return app
