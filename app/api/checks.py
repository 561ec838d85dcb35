"""The product's own checker, for plans made anywhere."""

from fastapi import APIRouter, Response

from app.api import shapes
from app.api.access import Caller
from app.api.bodies import JsonBody, reply
from app.api.context import Service
from app.api.openapi import gives, refuses, takes
from app.planning.faults import refuse
from app.shops.checking import Report, check_operations
from app.solves.requests import CheckRequest, Reading

router = APIRouter(prefix="/v1/checks", tags=["checks"])


@router.post(
    "", openapi_extra=takes(shapes.CheckRequest, shapes.CHECK_EXAMPLES), responses=gives(Report) | refuses(413)
)
def check_plan(service: Service, caller: Caller, body: JsonBody) -> Response:
    """List the rules that some operations break, and price them. Nothing is stored, so a read-only key may ask."""
    reading = Reading(service.database, caller)
    request = reading.request(CheckRequest, body)
    week = reading.week(request)
    refuse(reading.faults)
    assert week is not None
    return reply(check_operations(week, request.operations, request.setups))
