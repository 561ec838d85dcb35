"""A delivery promise against a stored plant's published plan."""

from typing import Any

from pydantic import Field

from plantsched.app.engine.intake import EXTRA_JOBS
from plantsched.app.engine.records import id_of
from plantsched.app.floor.looking_ahead import published_week
from plantsched.app.gc_tuning import collector_paused
from plantsched.app.planning.faults import Fault, InvalidInput, NoPlan, listing, shown
from plantsched.app.planning.fields import Input, Start
from plantsched.app.planning.rules import AnyWeek
from plantsched.app.solves.refusals import Refusal
from plantsched.app.store.database import Database
from plantsched.app.what_if.promise import Promise, promise

_NAMELESS = "(new order)"


class PromiseRequest(Input):
    job: Any = Field(description="An order as it would be stored. It needs no id.")
    start: Start | None = Field(None, description="By default the plant's now.")


@collector_paused()
def plant_promise(database: Database, plant: str, request: PromiseRequest) -> Promise:
    if not isinstance(request.job, dict):
        raise InvalidInput([Fault(("job",), f"job must be an object, not {shown(request.job)}")])
    job = {"id": _NAMELESS} | request.job
    try:
        week = published_week(database, plant, request.start, [job]).week
    except InvalidInput as error:
        raise InvalidInput(map(_in_the_request, error.faults)) from None
    name = str(id_of(job))
    if week.remarks.lacking_material:
        _refuse_unless_covered(week, published_week(database, plant, request.start).week, name)
    if name not in week.job:
        cause = next((one.detail for one in week.remarks.unplanned if one.id == name), None)
        raise InvalidInput([Fault(("job",), cause or f"job {name} is not open, so there is nothing to promise")])
    try:
        return promise(week, name)
    except NoPlan as error:
        raise Refusal("no_promise", str(error)) from None


def _refuse_unless_covered(week: AnyWeek, without_it: AnyWeek, job: str) -> None:
    """An order that is due sooner is served first, but a promise may take no other order's material."""
    lacking = week.remarks.lacking_material
    if job in lacking:
        raise Refusal("no_promise", next(one.detail for one in week.remarks.unplanned if one.id == job))
    if robbed := [name for name in lacking if name not in without_it.remarks.lacking_material]:
        fact = f"job {job} can be covered only with the material of {listing(robbed)}"
        raise Refusal("no_promise", f"{fact}; add stock or a receipt, or give lead_days if more can be bought")


def _in_the_request(fault: Fault) -> Fault:
    if fault.path[:1] == (EXTRA_JOBS,):
        return fault.at("job", *fault.path[2:])
    return fault if fault.path == ("start",) else fault.at()
