"""A plant's collections: its machines, its jobs, and whatever else its kind has."""

from dataclasses import dataclass
from typing import Annotated, Literal

from fastapi import APIRouter, Depends, Query, Response
from pydantic import create_model
from sqlalchemy import Connection

from plantsched.app.api import editing, shapes, uploads
from plantsched.app.api.bodies import JsonBody, reply
from plantsched.app.api.collection_sheets import export_sheet, label_warnings, read_sheet
from plantsched.app.api.context import Parts, Service
from plantsched.app.api.etags import Conditional, Conditions, etag
from plantsched.app.api.files import SHEET_CONTENT, Upload, Uploaded, gives_file
from plantsched.app.api.openapi import gives, refuses, takes
from plantsched.app.api.paging import DEFAULT_LIMIT, Cursor, Limit, bad_cursor, page_of, paged
from plantsched.app.api.shapes import CollectionName, DryRun, PlantId, RecordId
from plantsched.app.engine.merging import merge_patch
from plantsched.app.engine.records import in_own_words
from plantsched.app.engine.registry import SHOPS
from plantsched.app.gc_tuning import collector_paused
from plantsched.app.sheets.formats.detection import CSV, XLSX
from plantsched.app.sheets.formats.documents import read_json
from plantsched.app.solves.refusals import Refusal
from plantsched.app.solves.stored import find_plant
from plantsched.app.store import plants, tallies
from plantsched.app.store.plants import StoredPlant
from plantsched.app.store.tables import Document

router = APIRouter(prefix="/v1/plants/{plant}/{collection}", tags=["records"])

_Records = list[shapes.Record]
_Written = create_model("Written", __base__=uploads.Written, items=_Records)
_COLLECTION_WRITE: Document = {
    "openapi_extra": takes(shapes.Records, shapes.COLLECTION_EXAMPLES, **SHEET_CONTENT),
    "responses": gives(_Written) | refuses(409, 412, 413, 415),
}


_LISTED = gives(page_of("Record", shapes.Record))
_LISTED[200]["content"] |= gives_file(CSV, XLSX)[200]["content"]
_Format = Annotated[
    Literal["json", "csv", "xlsx"],
    Query(description="A sheet holds the whole collection and imports again unchanged. An empty one is the template."),
]


@router.get("", responses=_LISTED | refuses(415))
def list_records(
    service: Service,
    plant: PlantId,
    collection: CollectionName,
    limit: Limit = DEFAULT_LIMIT,
    cursor: Cursor = None,
    format: _Format = "json",
) -> Response:
    """In the order in which they were first stored. The `ETag` changes with any write to the plant."""
    if format != "json":
        return export_sheet(service, plant, collection, format)

    def fetch(after: str | None, count: int) -> list[tuple[str, Document]]:
        if after is not None and not (after.isdecimal() and len(after) < 18):
            raise bad_cursor()
        found = plants.page_of_records(connection, plant, collection, int(after or 0), count)
        reported = tallies.bodies(connection, plant, collection, [body["id"] for _, body in found])
        return [(str(position), tallies.laid_over(body, reported.get(body["id"]))) for position, body in found]

    with service.database.snapshot() as connection:
        stored, collection = editing.find_collection(connection, plant, collection)
        page = paged(fetch, cursor, limit)
    return reply(page, headers={"ETag": etag(stored.revision)})


@dataclass(frozen=True)
class _Choices:
    dry_run: DryRun = False
    merge: Annotated[
        bool,
        Query(description="Keep each stored field that the upload has no column or key for, and the planner's holds."),
    ] = False
    on_error: Annotated[
        Literal["refuse", "skip"], Query(description="`skip` stores the good rows, and lists the others in `skipped`.")
    ] = "refuse"
    mapping: Annotated[
        str | None, Query(description="A mapping as JSON, to read this sheet by instead of the stored one.")
    ] = None


Chosen = Annotated[_Choices, Depends()]


@router.post("", **_COLLECTION_WRITE)
def add_records(
    service: Service,
    plant: PlantId,
    collection: CollectionName,
    upload: Uploaded,
    conditions: Conditional,
    chosen: Chosen,
) -> Response:
    """Add records, or update those whose ids exist. All or nothing, unless bad rows are to be skipped."""
    return _write(service, plant, collection, upload, conditions, chosen, replace=False)


@router.put("", **_COLLECTION_WRITE)
def replace_records(
    service: Service,
    plant: PlantId,
    collection: CollectionName,
    upload: Uploaded,
    conditions: Conditional,
    chosen: Chosen,
) -> Response:
    """Make these records the whole collection. All or nothing, unless bad rows are to be skipped."""
    return _write(service, plant, collection, upload, conditions, chosen, replace=True)


@collector_paused()
def _write(
    service: Parts,
    plant: str,
    collection: str,
    upload: Upload,
    conditions: Conditions,
    chosen: _Choices,
    *,
    replace: bool,
) -> Response:
    """It is prepared before the lock is taken, and again under the lock only if the plant has changed meanwhile."""
    options = uploads.UploadOptions(replace, chosen.merge, chosen.on_error == "skip", chosen.dry_run)

    def find(connection: Connection, lock: bool = False) -> StoredPlant:
        found, _ = editing.find_collection(connection, plant, collection, lock=lock)
        conditions.require(found.revision, f"plant {plant}")
        return found

    def prepare(connection: Connection, found: StoredPlant) -> uploads.Prepared:
        name, is_json = SHOPS[found.kind].collection_named(collection), upload.format == "json"
        settings = service.settings
        sheet = None if is_json else read_sheet(connection, settings, found, name, upload, chosen.mapping, chosen.merge)
        records = sheet.document[name] if sheet else read_json(upload.raw, settings)
        prepared = uploads.prepare(connection, found, name, records, sheet, options)
        if sheet:
            written = prepared.written
            written.warnings += [*sheet.warnings, *label_warnings(connection, found, name, written.items, replace)]
        return prepared

    with service.database.snapshot() as connection:
        found = find(connection)
        prepared = prepare(connection, found)
        if options.dry_run:
            return reply(prepared.store(connection), headers={"ETag": etag(found.revision)})
        stored = uploads.stored_state(connection, found)
    with service.database.write() as connection:
        found = find(connection, lock=True)
        if not prepared.still_holds(connection, found, stored):
            prepared = prepare(connection, found)
        written, revision = prepared.store(connection), find_plant(connection, plant).revision
    return reply(written, headers={"ETag": etag(revision)})


def _find(connection: Connection, plant: StoredPlant, collection: str, record: str) -> Document:
    if (found := plants.find_record(connection, plant.id, collection, record)) is None:
        raise Refusal("not_found", f"plant {plant.id} has no {_named(plant, collection, record)}")
    return editing.as_shown(connection, plant, collection, found)


def _named(plant: StoredPlant, collection: str, record: str) -> str:
    return f"{SHOPS[plant.kind].collections[collection].noun} {record}"


def _with_etag(record: Document, status: int = 200) -> Response:
    return reply(record, status, {"ETag": etag(record)})


@router.get("/{id:path}", responses=gives(shapes.Record))
def get_record(service: Service, plant: PlantId, collection: CollectionName, id: RecordId) -> Response:
    with service.database.read() as connection:
        return _with_etag(_find(connection, *editing.find_collection(connection, plant, collection), id))


@router.put(
    "/{id:path}",
    openapi_extra=takes(shapes.Record, shapes.RECORD_EXAMPLES),
    responses=gives(shapes.Record) | gives(shapes.Record, 201, "Created") | refuses(412, 413),
)
def put_record(
    service: Service, plant: PlantId, collection: CollectionName, id: RecordId, body: JsonBody, conditions: Conditional
) -> Response:
    """Create or replace one record. The body may leave the id out."""
    with service.database.write() as connection:
        found, collection = editing.find_collection(connection, plant, collection, lock=True)
        old = plants.find_record(connection, plant, collection, id)
        conditions.require(old and editing.as_shown(connection, found, collection, old), _named(found, collection, id))
        sets_status = isinstance(body, dict) and body.get("status") != (old or {}).get("status")
        record = editing.put_record(connection, found, collection, editing.with_id(body, id), sets_status=sets_status)
    return _with_etag(record, 200 if old else 201)


@router.patch(
    "/{id:path}",
    openapi_extra=takes(Document, shapes.PATCH_EXAMPLES),
    responses=gives(shapes.Record) | refuses(412, 413),
)
def patch_record(
    service: Service, plant: PlantId, collection: CollectionName, id: RecordId, body: JsonBody, conditions: Conditional
) -> Response:
    """Change some fields, as a JSON merge patch: objects merge, lists are replaced, and null removes a field."""
    with service.database.write() as connection:
        found, collection = editing.find_collection(connection, plant, collection, lock=True)
        old = _find(connection, found, collection, id)
        conditions.require(old, _named(found, collection, id))
        if collection == "jobs" and isinstance(body, dict):
            body = in_own_words(SHOPS[found.kind].job, body, "the patch")[0]
        patched, sets_status = editing.with_id(merge_patch(old, body), id), isinstance(body, dict) and "status" in body
        if collection == "jobs" and isinstance(body, dict) and body.get("actuals", {}) is None:
            own = plants.find_record(connection, plant, collection, id)  # without what the floor has reported
            patched = editing.with_id(merge_patch(own, body), id) | {"actuals": None}
        record = editing.put_record(connection, found, collection, patched, sets_status=sets_status)
    return _with_etag(record)


@router.delete("/{id:path}", status_code=204, responses=refuses(409, 412))
def delete_record(
    service: Service, plant: PlantId, collection: CollectionName, id: RecordId, conditions: Conditional
) -> Response:
    """Refused while other records name this one."""
    with service.database.write() as connection:
        found, collection = editing.find_collection(connection, plant, collection, lock=True)
        conditions.require(_find(connection, found, collection, id), _named(found, collection, id))
        editing.remove_record(connection, found, collection, id)
    return Response(status_code=204)
