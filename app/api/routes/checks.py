"""The product's own checker, for plans made anywhere."""

from fastapi import APIRouter, Response

from plantsched.app.api import shapes
from plantsched.app.api.access import Caller
from plantsched.app.api.bodies import JsonBody, reply
from plantsched.app.api.context import Service
from plantsched.app.api.openapi import gives, refuses, takes
from plantsched.app.engine.checking import Report, check_operations
from plantsched.app.planning.faults import refuse
from plantsched.app.solves.requests import CheckRequest, Reading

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
