"""A whole plant as one workbook."""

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
from plantsched.app.api.shapes import DryRun, PlantId
from plantsched.app.engine.differences import differing_fields
from plantsched.app.engine.merging import ChangedField, Changes, changes, dropped_decisions, set_aside
from plantsched.app.engine.records import Reader, groups_in, id_of, ids_in, shop_of, zone_of
from plantsched.app.engine.storing import Judged, judge_records, read_plant
from plantsched.app.planning.faults import InvalidInput, refuse
from plantsched.app.sheets.exporting.workbook import workbook_sheets
from plantsched.app.sheets.exporting.writing import as_xlsx
from plantsched.app.sheets.faults import Unreadable, Unsupported
from plantsched.app.sheets.formats.detection import XLSX
from plantsched.app.sheets.importing.labels import label_doubts
from plantsched.app.sheets.importing.reading import Reading, records_by_id
from plantsched.app.sheets.importing.workbook import read_workbook
from plantsched.app.sheets.mapping import MAPPINGS
from plantsched.app.sheets.understood import Understood
from plantsched.app.solves.stored import find_plant, plant_document
from plantsched.app.store import order_history, plants
from plantsched.app.store.plants import StoredPlant
from plantsched.app.store.tables import Document

router = APIRouter(prefix="/v1", tags=["sheets"])

Tabs = dict[str, list[Document]]  # records, by collection


class Counts(BaseModel):
    created: int
    updated: int = Field(description="Stored records that the workbook has too, changed or not.")
    removed: int
    changes: Changes


class WorkbookWritten(BaseModel):
    """What a workbook did to a plant or, in a dry run, would do."""

    plant: Document = Field(description="The plant's body, as it is stored.")
    plant_changes: list[ChangedField] = Field(description="Each of its settings, calendars and mappings that differs.")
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
        document = plant_document(connection, found, with_reports=False)
    return download(as_xlsx(workbook_sheets(document)), f"{plant}.xlsx", etag(found.revision))


@router.put(
    "/plants/{plant}/workbook",
    openapi_extra={"requestBody": {"required": True, "content": WORKBOOK_CONTENT}},
    responses=gives(WorkbookWritten) | gives(WorkbookWritten, 201, "Created") | refuses(409, 412, 413, 415),
)
def put_workbook(
    service: Service, plant: PlantId, upload: Uploaded, conditions: Conditional, dry_run: DryRun = False
) -> Response:
    """Create a plant from a workbook, or replace it with all its records. All or nothing.

    A dry run gives the `ETag` of the plant that it was compared with.
    """
    if upload.format in ("json", "csv", "html"):
        raise Unsupported("a whole plant must be a workbook; send CSV or JSON to one collection at a time")
    reading = read_workbook(upload.raw, upload.format, upload.hints, service.settings)
    if reading.document.pop("start", None) is not None:
        reading.notes.append("the start is left out: a stored plant has none, and each solve gives its own")
    mappings = reading.document.pop(MAPPINGS, None)
    with reading.judged():
        body, records = _checked(reading.document)
    with service.database.snapshot() as connection:
        sent = _as_stored(connection, _replaced(connection, plant, conditions, body, records), body, records)
    judged = _judged(body, sent, reading)  # most of the work, so no other writer waits for it
    with suppress(_RollBack), service.database.write() as connection:
        old = _replaced(connection, plant, conditions, body, records, lock=True)
        if (sent_now := _as_stored(connection, old, body, records)) != sent:  # the floor has reported meanwhile
            judged = _judged(body, sent_now, reading)
        before = plant_document(connection, old, with_reports=False) if old else {}
        earlier, jobs = records_by_id(before.get("jobs")), list(judged["jobs"].sound.values())
        by_upload = plants.held_by_upload(connection, plant)
        stored, remarks = _store(connection, plant, body, judged, before)
        _restore_holders(connection, plant, earlier, jobs, by_upload)
        if mappings is not None:
            plants.put_mappings(connection, plant, mappings, replace=True)
        after = plant_document(connection, new := find_plant(connection, plant), with_reports=False)
        headers = {"ETag": etag(tagged.revision)} if (tagged := old if dry_run else new) else {}
        if dry_run:
            raise _RollBack
    dropped = dropped_decisions(shop_of(body), earlier, jobs, sorted(earlier.keys() - ids_in(jobs)), can_merge=False)
    warnings = [*reading.warnings, *label_doubts(shop_of(body), body, records), *remarks, *dropped]
    written = WorkbookWritten(
        plant=stored,
        plant_changes=_plant_changes(plant, before, after) if old else [],
        collections={name: _counts(name, before, after) for name in shop_of(body).collections},
        dry_run=dry_run,
        warnings=warnings,
        sheets=reading.understood(),
    )
    return reply(written, 200 if old or dry_run else 201, headers)


def _checked(document: Document) -> tuple[Document, Tabs]:
    """The plant's body and its collections. Unlike storing them, this finds the faults of every tab at once."""
    shop = shop_of(document)
    body = {name: value for name, value in document.items() if name not in shop.collections}
    records = {name: document[name] for name in shop.collections if name in document}
    known = {name: ids_in(records.get(name)) for name in shop.collections}
    reader = Reader(shop, zone_of(body), None, known, groups=groups_in(records.get("machines", [])))
    reader.products = {name: one for one in records.get(shop.job.products_in, []) if (name := id_of(one))}
    faults = [fault.under(name) for name, data in records.items() for fault in reader.records(name, data)[1]]
    try:
        read_plant(body)
    except InvalidInput as error:
        faults = error.faults + faults
    refuse(faults)
    return body, records


def _replaced(
    connection: Connection, plant: str, conditions: Conditions, body: Document, records: Tabs, *, lock: bool = False
) -> StoredPlant | None:
    """The plant that the workbook may replace, if there is one. A misnamed tab must not cost it its orders."""
    old = plants.find(connection, plant, lock=lock)
    conditions.require(old.revision if old else None, f"plant {plant}")
    for name in shop_of(body).collections if old and old.kind == body["kind"] else ():
        if name not in records and (held := plants.count_records(connection, plant, name)):
            fact = f"the workbook has no tab named {name}, and the plant holds {held:,} of them"
            raise Unreadable(f"{fact}; add the tab, and leave it empty if they are to go")
    return old


def _as_stored(connection: Connection, old: StoredPlant | None, body: Document, records: Tabs) -> Tabs:
    """The records without what they only repeat of the floor's reports. Judging needs nothing else from the store."""
    if old is None or old.kind != body["kind"]:
        return records
    return {name: editing.as_stored(connection, old, name, sent, {}) for name, sent in records.items()}


def _judged(body: Document, records: Tabs, reading: Reading) -> dict[str, Judged]:
    """Each collection, held against those that are stored before it."""
    plant, judged, sound = read_plant(body), dict[str, Judged](), Tabs()
    for name in shop_of(body).collections:
        with reading.judged(name):
            judged[name] = judge_records(plant, name, records.get(name, []), sound)
            refuse(judged[name].faults)
        sound[name] = list(judged[name].sound.values())
    return judged


def _store(
    connection: Connection, plant: str, body: Document, judged: dict[str, Judged], before: Document
) -> tuple[Document, list[str]]:
    """Returns the plant's body as it is stored, and warnings."""
    for name in judged if before.get("kind") == body["kind"] else ():
        plants.put_records(connection, plant, name, [], replace=True)
    stored, _ = editing.put_plant(connection, plant, body, Conditions())
    found, warnings = find_plant(connection, plant), []
    for name, (sound, _, remarks) in judged.items():
        records = list(sound.values())
        plants.put_records(connection, plant, name, records, uploaded_holds=set_aside(records_by_id(records)))
        warnings += [*order_history.follow_write(connection, found, name, {}, records), *remarks]
    kept = plants.record_ids(connection, plant, "jobs")
    order_history.follow_removal(connection, found, [job for job in before.get("jobs", []) if job["id"] not in kept])
    return stored, warnings


def _restore_holders(
    connection: Connection, plant: str, before: dict[str, Document], jobs: list[Document], by_upload: set[str]
) -> None:
    """A status of the planner's that comes back in a workbook is still theirs."""
    decided = {name: before[name]["status"] for name in set_aside(before) - by_upload}
    plants.put_records(
        connection, plant, "jobs", [job for job in jobs if decided.get(job["id"], "") == job.get("status")]
    )


def _counts(collection: str, before: Document, after: Document) -> Counts:
    old, new = {record["id"]: record for record in before.get(collection, [])}, after.get(collection, [])
    kept = ids_in(new)
    found = changes(shop_of(after), collection, old, new, [name for name in old if name not in kept], in_full=True)
    return Counts(created=len(found.new), updated=len(new) - len(found.new), removed=len(found.gone), changes=found)


def _plant_changes(plant: str, before: Document, after: Document) -> list[ChangedField]:
    collections = {*shop_of(before).collections, *shop_of(after).collections}
    old, new = ({name: part for name, part in one.items() if name not in collections} for one in (before, after))
    return [
        ChangedField(id=plant, field=name, before=old.get(name), after=new.get(name))
        for name in differing_fields(shop_of(after).plant, old, new)
    ]
