"""A whole plant as one workbook, and a schedule as a table or as run lists."""

from contextlib import suppress

from fastapi import APIRouter, Response
from pydantic import BaseModel, Field
from sqlalchemy import Connection

from plantsched.app.api import editing
from plantsched.app.api.bodies import reply
from plantsched.app.api.context import Service
from plantsched.app.api.etags import Conditional, Conditions, etag
from plantsched.app.api.files import WORKBOOK_CONTENT, Uploaded, download, gives_file
from plantsched.app.api.openapi import gives, refuses
from plantsched.app.api.routes.schedules import FoundOutcome
from plantsched.app.api.shapes import DryRun, PlantId
from plantsched.app.engine.records import Reader, ids_in, read_plant, shop_of, zone_of
from plantsched.app.engine.registry import SHOPS
from plantsched.app.planning.faults import InvalidInput, refuse
from plantsched.app.sheets.exporting.records import workbook_sheets
from plantsched.app.sheets.exporting.runlists import schedule_workbook
from plantsched.app.sheets.exporting.schedules import operations_sheet
from plantsched.app.sheets.exporting.writing import as_csv, as_xlsx
from plantsched.app.sheets.faults import Unreadable, Unsupported
from plantsched.app.sheets.formats.detection import CSV, XLSX
from plantsched.app.sheets.importing.labels import near_twin_labels
from plantsched.app.sheets.importing.reading import Reading
from plantsched.app.sheets.importing.workbook import read_workbook
from plantsched.app.sheets.understood import Understood
from plantsched.app.solves.stored import find_plant
from plantsched.app.store import plants
from plantsched.app.store.tables import Document

router = APIRouter(prefix="/v1", tags=["sheets"])


class Counts(BaseModel):
    created: int
    updated: int
    removed: int


class WorkbookWritten(BaseModel):
    """What a workbook did to a plant or, in a dry run, would do."""

    plant: Document = Field(description="The plant's body, as it is stored.")
    collections: dict[str, Counts]
    dry_run: bool
    warnings: list[str]
    sheets: list[Understood]


class _RollBack(Exception):
    pass


@router.get("/plants/{plant}/workbook", response_class=Response, responses=gives_file(XLSX) | refuses(415))
def get_workbook(service: Service, plant: PlantId) -> Response:
    """The plant, its records, its shifts and its downtime, each on a tab. It imports again unchanged."""
    with service.database.snapshot() as connection:
        found = find_plant(connection, plant)
        held = {name: plants.all_records(connection, plant, name) for name in SHOPS[found.kind].collections}
    return download(as_xlsx(workbook_sheets(found.body | held)), f"{plant}.xlsx", etag(found.revision))


@router.put(
    "/plants/{plant}/workbook",
    openapi_extra={"requestBody": {"required": True, "content": WORKBOOK_CONTENT}},
    responses=gives(WorkbookWritten) | gives(WorkbookWritten, 201, "Created") | refuses(409, 412, 413, 415),
)
def put_workbook(
    service: Service, plant: PlantId, upload: Uploaded, conditions: Conditional, dry_run: DryRun = False
) -> Response:
    """Create a plant from a workbook, or replace it with all its records. All or nothing."""
    if upload.format != "xlsx":
        raise Unsupported("a whole plant must be an .xlsx workbook; send CSV or JSON to one collection at a time")
    reading = read_workbook(upload.raw, upload.hints, service.settings)
    if reading.document.pop("start", None) is not None:
        reading.notes.append("the start is left out: a stored plant has none, and each solve gives its own")
    with reading.judged():
        body, records = _checked(reading.document)
    with suppress(_RollBack), service.database.write() as connection:
        old = plants.find(connection, plant, lock=True)
        conditions.require(old.revision if old else None, f"plant {plant}")
        before = _emptied(connection, plant, records) if old and old.kind == body["kind"] else {}
        stored, counts = _store(connection, plant, body, reading, before)
        headers = {} if dry_run else {"ETag": etag(find_plant(connection, plant).revision)}
        if dry_run:
            raise _RollBack
    warnings = [*reading.warnings, *near_twin_labels(shop_of(body), records)]
    written = WorkbookWritten(
        plant=stored, collections=counts, dry_run=dry_run, warnings=warnings, sheets=reading.understood()
    )
    return reply(written, 200 if old or dry_run else 201, headers)


def _checked(document: Document) -> tuple[Document, dict[str, list[Document]]]:
    """The plant's body and its collections. Unlike storing them, this finds the faults of every tab at once."""
    shop = shop_of(document)
    body = {name: value for name, value in document.items() if name not in shop.collections}
    records = {name: document[name] for name in shop.collections if name in document}
    reader = Reader(shop, zone_of(body), None, {name: ids_in(records.get(name)) for name in shop.collections})
    faults = [fault.under(name) for name, data in records.items() for fault in reader.records(name, data)[1]]
    try:
        read_plant(body)
    except InvalidInput as error:
        faults = error.faults + faults
    refuse(faults)
    return body, records


def _emptied(connection: Connection, plant: str, records: Document) -> dict[str, set[str]]:
    """Remove a plant's records, and return their ids. A misnamed tab must not cost a plant its orders."""
    before = {}
    for name in SHOPS[find_plant(connection, plant).kind].collections:
        before[name] = plants.record_ids(connection, plant, name)
        if before[name] and name not in records:
            fact = f"the workbook has no tab named {name}, and the plant holds {len(before[name]):,} of them"
            raise Unreadable(f"{fact}; add the tab, and leave it empty if they are to go")
        plants.put_records(connection, plant, name, [], replace=True)
    return before


def _store(
    connection: Connection, plant: str, body: Document, reading: Reading, before: dict[str, set[str]]
) -> tuple[Document, dict[str, Counts]]:
    stored, _ = editing.put_plant(connection, plant, body, Conditions())
    found, counts = find_plant(connection, plant), {}
    for name in SHOPS[found.kind].collections:
        with reading.judged(name):
            written = editing.put_records(connection, found, name, reading.document.get(name, []))
        new, old = ids_in(written.items), before.get(name, set())
        counts[name] = Counts(created=len(new - old), updated=len(new & old), removed=len(old - new))
    return stored, counts


@router.get("/solves/{solve}/schedule.csv", response_class=Response, responses=gives_file(CSV) | refuses(409))
def get_schedule_csv(outcome: FoundOutcome) -> Response:
    """A row for each operation, with its changeover, on the plant's clock."""
    return download(as_csv(operations_sheet(outcome.schedule)), f"schedule-{outcome.solve.id}.csv")


@router.get("/solves/{solve}/schedule.xlsx", response_class=Response, responses=gives_file(XLSX) | refuses(409))
def get_schedule_xlsx(outcome: FoundOutcome) -> Response:
    """A summary, the jobs, the operations, and a run list for each machine that is ready to print."""
    workbook = schedule_workbook(outcome.schedule, outcome.shop.chart(outcome.week, outcome.schedule))
    return download(workbook, f"schedule-{outcome.solve.id}.xlsx")
