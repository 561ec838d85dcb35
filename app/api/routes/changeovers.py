"""One table of changeovers, of the plant or of a machine, as a matrix."""

from typing import Annotated, Literal

from fastapi import APIRouter, Path, Query, Response
from sqlalchemy import Connection

from plantsched.app.api import editing
from plantsched.app.api.bodies import reply
from plantsched.app.api.context import Service
from plantsched.app.api.etags import Conditional, Conditions, etag
from plantsched.app.api.files import SHEET_CONTENT, Uploaded, download_sheet, gives_file
from plantsched.app.api.openapi import gives, refuses, takes
from plantsched.app.api.shapes import PlantId
from plantsched.app.engine.registry import SHOPS
from plantsched.app.planning.faults import InvalidInput, listing
from plantsched.app.sheets.exporting.workbook import matrix_sheet
from plantsched.app.sheets.formats.detection import CSV, XLSX
from plantsched.app.sheets.formats.documents import read_json
from plantsched.app.sheets.importing.matrices import CHANGEOVERS, read_matrix, table_shapes
from plantsched.app.solves.refusals import Refusal
from plantsched.app.solves.stored import find_plant
from plantsched.app.store import plants
from plantsched.app.store.plants import StoredPlant
from plantsched.app.store.tables import Document

router = APIRouter(prefix="/v1/plants/{plant}/changeovers/{table}", tags=["sheets"])

_Table = dict[str, dict[str, float | dict[str, float]]]
_Name = Annotated[str, Path(openapi_examples={"by_color": {"value": "by_color"}})]
_Machine = Annotated[str | None, Query(description="That machine's own table, instead of the plant's.")]
_GIVEN = gives(_Table)
_GIVEN[200]["content"] |= gives_file(CSV, XLSX)[200]["content"]


def _owner(connection: Connection, plant: StoredPlant, table: str, machine: str | None) -> Document:
    if table not in (tables := table_shapes(SHOPS[plant.kind])):
        raise Refusal("not_found", f"the {plant.kind} kind has no table {table}; it has {listing(tables) or 'none'}")
    owner = plant.body if machine is None else plants.find_record(connection, plant.id, "machines", machine)
    if owner is None:
        raise Refusal("not_found", f"plant {plant.id} has no machine {machine}")
    return owner


@router.get("", responses=_GIVEN | refuses(415))
def get_changeover_table(
    service: Service,
    plant: PlantId,
    table: _Name,
    machine: _Machine = None,
    format: Literal["json", "csv", "xlsx"] = "json",
) -> Response:
    with service.database.read() as connection:
        entries = _owner(connection, find_plant(connection, plant), table, machine).get(CHANGEOVERS, {}).get(table, {})
    if format == "json":
        return reply(entries, headers={"ETag": etag(entries)})
    sheet = matrix_sheet(table, entries, machine)
    return download_sheet(sheet, f"{plant}-{sheet.name}", format, etag(entries))


@router.put(
    "",
    openapi_extra=takes(_Table, {"colours": {"black": {"white": 90}, "*": {"black": 15}}}, **SHEET_CONTENT),
    responses=gives(_Table) | refuses(409, 412, 413, 415),
)
def put_changeover_table(
    service: Service, plant: PlantId, table: _Name, upload: Uploaded, conditions: Conditional, machine: _Machine = None
) -> Response:
    """Replace the table. A sheet has a row for each label to change from, and a column for each to change to."""
    with service.database.read() as connection:
        _owner(connection, found := find_plant(connection, plant), table, machine)
    raw, settings = upload.raw, service.settings
    if upload.format == "json":
        try:
            return _store(service, plant, table, machine, read_json(raw, settings), conditions)
        except InvalidInput as error:
            raise InvalidInput(fault.at(*fault.path[2:]) for fault in error.faults) from None
    sheet = read_matrix(raw, upload.format, SHOPS[found.kind], table, upload.hints, settings)
    with sheet.judged():  # bad cells first, so that nothing is stored beside them
        pass
    with sheet.judged():
        return _store(service, plant, table, machine, sheet.document[CHANGEOVERS][table], conditions)


def _store(
    service: Service, plant: str, table: str, machine: str | None, entries: Document, conditions: Conditions
) -> Response:
    with service.database.write() as connection:
        found = find_plant(connection, plant, lock=True)
        owner = _owner(connection, found, table, machine)
        conditions.require(owner.get(CHANGEOVERS, {}).get(table, {}), f"the table {table}")
        owner = owner | {CHANGEOVERS: owner.get(CHANGEOVERS, {}) | {table: entries}}
        if machine is None:
            stored, _ = editing.put_plant(connection, plant, owner, Conditions())
        else:
            stored = editing.put_record(connection, found, "machines", owner, sets_status=False)
    kept = stored[CHANGEOVERS].get(table, {})
    return reply(kept, headers={"ETag": etag(kept)})
