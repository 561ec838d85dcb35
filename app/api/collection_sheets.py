"""One collection as a sheet, in and out."""

from fastapi import Response
from sqlalchemy import Connection

from plantsched.app.api import editing
from plantsched.app.api.context import Parts
from plantsched.app.api.errors import BadInput, InputFault
from plantsched.app.api.etags import etag
from plantsched.app.api.files import SheetFormat, Upload, download_sheet
from plantsched.app.engine.records import groups_in
from plantsched.app.engine.registry import SHOPS
from plantsched.app.planning.faults import InvalidInput
from plantsched.app.settings import Settings
from plantsched.app.sheets.exporting.records import collection_sheet
from plantsched.app.sheets.formats.documents import parse_json
from plantsched.app.sheets.importing.labels import label_doubts
from plantsched.app.sheets.importing.reading import Known, Reading, read_collection
from plantsched.app.sheets.mapping import read_mapping
from plantsched.app.store import plants
from plantsched.app.store.plants import StoredPlant
from plantsched.app.store.tables import Document


def _known(connection: Connection, plant: StoredPlant, collection: str) -> Known:
    """The ids that a collection's records may name, in the order in which they were stored."""
    targets = set(SHOPS[plant.kind].collections[collection].references.values())
    targets |= {"products"} if collection == "jobs" else set()
    targets |= {collection} & {"products", "materials"}
    return {name: [record["id"] for record in plants.all_records(connection, plant.id, name)] for name in targets}


def read_sheet(
    connection: Connection,
    settings: Settings,
    plant: StoredPlant,
    collection: str,
    upload: Upload,
    trial_mapping: str | None,
    is_merged: bool,
) -> Reading:
    shop = SHOPS[plant.kind]
    known, stored = _known(connection, plant, collection), plants.mappings(connection, plant.id).get(collection)
    if "machines" in known:
        groups = groups_in(plants.all_records(connection, plant.id, "machines")) - set(known["machines"])
        known = {**known, "machines": [*known["machines"], *sorted(groups)]}
    try:
        body = stored if trial_mapping is None else parse_json(trial_mapping, settings)
        mapping = None if body is None else read_mapping(shop, collection, body)
    except InvalidInput as error:
        raise BadInput(InputFault(parameter="mapping", detail=fault.detail) for fault in error.faults) from None
    return read_collection(
        upload.raw, upload.format, shop, collection, known, upload.hints, settings, mapping, is_merged
    )


def label_warnings(
    connection: Connection, plant: StoredPlant, collection: str, sent: list[Document], replace: bool
) -> list[str]:
    """Of the plant as the write leaves it, since `pvc` in today's sheet may meet `PVC` in yesterday's."""
    shop, new = SHOPS[plant.kind], {record["id"] for record in sent}
    if not shop.collections[collection].labels:
        return []
    labelled = [
        name for name, model in shop.collections.items() if model.labels and (name != collection or not replace)
    ]
    held = {name: plants.all_records(connection, plant.id, name) for name in labelled}
    held[collection] = [*(record for record in held.get(collection, []) if record["id"] not in new), *sent]
    return list(label_doubts(shop, plant.body, held))


def export_sheet(service: Parts, plant: str, collection: str, format: SheetFormat) -> Response:
    with service.database.snapshot() as connection:
        found, collection = editing.find_collection(connection, plant, collection)
        records, known = plants.all_records(connection, plant, collection), _known(connection, found, collection)
    sheet = collection_sheet(SHOPS[found.kind], collection, records, known)
    return download_sheet(sheet, f"{plant}-{collection}", format, etag(found.revision))
