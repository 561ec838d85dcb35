"""A plant's collections: its machines, its jobs, and whatever else its kind has."""

from contextlib import nullcontext
from typing import Annotated, Literal

from fastapi import APIRouter, Query, Response
from pydantic import create_model
from sqlalchemy import Connection

from plantsched.app.api import editing, shapes
from plantsched.app.api.bodies import JsonBody, reply
from plantsched.app.api.collection_sheets import export_sheet, label_warnings, read_sheet
from plantsched.app.api.context import Parts, Service
from plantsched.app.api.etags import Conditional, Conditions, etag
from plantsched.app.api.files import SHEET_CONTENT, Upload, Uploaded, gives_file
from plantsched.app.api.openapi import gives, refuses, takes
from plantsched.app.api.paging import DEFAULT_LIMIT, Cursor, Limit, bad_cursor, page_of, paged
from plantsched.app.api.shapes import CollectionName, DryRun, PlantId, RecordId
from plantsched.app.engine.registry import SHOPS
from plantsched.app.sheets.formats.detection import CSV, XLSX
from plantsched.app.sheets.formats.documents import read_json
from plantsched.app.solves.refusals import Refusal
from plantsched.app.store import plants
from plantsched.app.store.plants import StoredPlant
from plantsched.app.store.tables import Document

router = APIRouter(prefix="/v1/plants/{plant}/{collection}", tags=["records"])

_Records = list[shapes.Record]
_Written = create_model("Written", __base__=editing.Written, items=_Records)
_COLLECTION_WRITE: Document = {
    "openapi_extra": takes(_Records, shapes.COLLECTION_EXAMPLES, **SHEET_CONTENT),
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
        return [(str(position), body) for position, body in found]

    with service.database.snapshot() as connection:
        revision = editing.find_collection(connection, plant, collection).revision
        page = paged(fetch, cursor, limit)
    return reply(page, headers={"ETag": etag(revision)})


@router.post("", **_COLLECTION_WRITE)
def add_records(
    service: Service,
    plant: PlantId,
    collection: CollectionName,
    upload: Uploaded,
    conditions: Conditional,
    dry_run: DryRun = False,
) -> Response:
    """Add records, or update those whose ids exist. All or nothing."""
    return _write(service, plant, collection, upload, conditions, replace=False, dry_run=dry_run)


@router.put("", **_COLLECTION_WRITE)
def replace_records(
    service: Service,
    plant: PlantId,
    collection: CollectionName,
    upload: Uploaded,
    conditions: Conditional,
    dry_run: DryRun = False,
) -> Response:
    """Make these records the whole collection. All or nothing."""
    return _write(service, plant, collection, upload, conditions, replace=True, dry_run=dry_run)


def _write(
    service: Parts, plant: str, collection: str, upload: Upload, conditions: Conditions, *, replace: bool, dry_run: bool
) -> Response:
    with service.database.read() as connection:
        found = editing.find_collection(connection, plant, collection)
    # Reading may be slow, so it is done before the lock is taken.
    sheet = None if upload.format == "json" else read_sheet(service, found, collection, upload)
    records = sheet.document[collection] if sheet else read_json(upload.raw, service.settings)
    with service.database.write() as connection:
        found = editing.find_collection(connection, plant, collection, lock=True)
        conditions.require(found.revision, f"plant {plant}")
        with sheet.judged(collection) if sheet else nullcontext():
            written = editing.put_records(connection, found, collection, records, replace=replace, dry_run=dry_run)
        if sheet:
            written.sheets = sheet.understood()
            written.warnings += [
                *sheet.warnings,
                *label_warnings(connection, found, collection, written.items, replace),
            ]
        revision = editing.find_collection(connection, plant, collection).revision
    return reply(written, headers={"ETag": etag(revision)})


def _find(connection: Connection, plant: StoredPlant, collection: str, record: str) -> Document:
    if (found := plants.find_record(connection, plant.id, collection, record)) is None:
        raise Refusal("not_found", f"plant {plant.id} has no {_named(plant, collection, record)}")
    return found


def _named(plant: StoredPlant, collection: str, record: str) -> str:
    return f"{SHOPS[plant.kind].collections[collection].noun} {record}"


def _with_etag(record: Document, status: int = 200) -> Response:
    return reply(record, status, {"ETag": etag(record)})


@router.get("/{id:path}", responses=gives(shapes.Record))
def get_record(service: Service, plant: PlantId, collection: CollectionName, id: RecordId) -> Response:
    with service.database.read() as connection:
        return _with_etag(_find(connection, editing.find_collection(connection, plant, collection), collection, id))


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
        found = editing.find_collection(connection, plant, collection, lock=True)
        old = plants.find_record(connection, plant, collection, id)
        conditions.require(old, _named(found, collection, id))
        record = editing.put_record(connection, found, collection, editing.with_id(body, id))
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
        found = editing.find_collection(connection, plant, collection, lock=True)
        old = _find(connection, found, collection, id)
        conditions.require(old, _named(found, collection, id))
        record = editing.put_record(connection, found, collection, editing.with_id(editing.merged(old, body), id))
    return _with_etag(record)


@router.delete("/{id:path}", status_code=204, responses=refuses(409, 412))
def delete_record(
    service: Service, plant: PlantId, collection: CollectionName, id: RecordId, conditions: Conditional
) -> Response:
    """Refused while other records name this one."""
    with service.database.write() as connection:
        found = editing.find_collection(connection, plant, collection, lock=True)
        conditions.require(_find(connection, found, collection, id), _named(found, collection, id))
        editing.remove_record(connection, found, collection, id)
    return Response(status_code=204)
