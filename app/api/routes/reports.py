"""Reports from the floor."""

import re
from contextlib import nullcontext
from typing import Annotated, Literal

from fastapi import APIRouter, Path, Query, Response

from plantsched.app.api.bodies import reply
from plantsched.app.api.context import Service
from plantsched.app.api.files import SHEET_CONTENT, Uploaded
from plantsched.app.api.instants import From, To, instant_of
from plantsched.app.api.openapi import gives, refuses, takes
from plantsched.app.api.paging import DEFAULT_LIMIT, Cursor, Limit, bad_cursor, page_of, paged
from plantsched.app.api.shapes import PlantId
from plantsched.app.floor.receiving import Received, receive, take_back
from plantsched.app.floor.reports import FloorReport
from plantsched.app.sheets.formats.documents import read_json
from plantsched.app.sheets.importing.reports import REPORTS, read_reports
from plantsched.app.solves.stored import find_plant
from plantsched.app.store import reports
from plantsched.app.store.tables import Document

router = APIRouter(prefix="/v1/plants/{plant}/reports", tags=["floor"])

_EXAMPLES = {"a breakdown": [{"event": "down", "machine": "E3", "at": "2027-01-04T14:10", "note": "heater band"}]}


@router.post(
    "",
    openapi_extra=takes(list[FloorReport], _EXAMPLES, **SHEET_CONTENT),
    responses=gives(Received) | refuses(413, 415),
)
def add_reports(service: Service, plant: PlantId, upload: Uploaded) -> Response:
    """Store reports, all or nothing. They count in the order of `at`, however they arrive."""
    sheet = None if upload.format == "json" else read_reports(upload.raw, upload.format, upload.hints, service.settings)
    data = sheet.document[REPORTS] if sheet else read_json(upload.raw, service.settings)
    with service.database.write() as connection, sheet.judged(REPORTS) if sheet else nullcontext():
        received = receive(connection, service.database, find_plant(connection, plant, lock=True), data)
    received.warnings += sheet.warnings if sheet else []
    return reply(received)


@router.get("", responses=gives(page_of("Report", FloorReport)))
def list_reports(
    service: Service,
    plant: PlantId,
    job: str | None = None,
    machine: str | None = None,
    since: From = None,
    until: To = None,
    order: Annotated[Literal["oldest", "newest"], Query(description="Which come first, by `at`.")] = "oldest",
    limit: Limit = DEFAULT_LIMIT,
    cursor: Cursor = None,
) -> Response:
    span = instant_of(service, plant, "from", since), instant_of(service, plant, "to", until, is_end=True)

    def fetch(after: str | None, count: int) -> list[tuple[str, Document]]:
        last, chosen = None if after is None else _place_of(after), reports.Selection(job, machine, *span)
        with service.database.read() as connection:
            find_plant(connection, plant)
            found = reports.page(connection, plant, chosen, last, count, order == "newest")
        return [(f"{place.at}+{place.arrival} {place.id}", body) for place, body in found]

    return reply(paged(fetch, cursor, limit))


def _place_of(key: str) -> reports.Place:
    if not (found := re.fullmatch(r"(-?[0-9]{1,17})(?:\+([0-9]{1,19}))? (.*)", key, re.DOTALL)):
        raise bad_cursor()
    return reports.Place(int(found[1]), min(int(found[2] or 0), 2**63 - 1), found[3])


@router.delete("/{report:path}", status_code=204)
def delete_report(service: Service, plant: PlantId, report: Annotated[str, Path(description="Its id.")]) -> Response:
    """Take a mistake back, effects and all."""
    with service.database.write() as connection:
        take_back(connection, find_plant(connection, plant, lock=True), report)
    return Response(status_code=204)
