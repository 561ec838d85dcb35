"""One collection as a sheet, in and out."""

from typing import Literal

from fastapi import Response
from sqlalchemy import Connection

from app.api import editing
from app.api.context import Parts
from app.api.etags import etag
from app.api.sheets_transfer import Upload, download
from app.sheets.exporting import collection_sheet
from app.sheets.labels import near_twin_labels
from app.sheets.reading import Known, Reading, read_collection
from app.sheets.writing import as_csv, as_xlsx
from app.shops.registry import SHOPS
from app.store import plants
from app.store.plants import StoredPlant
from app.store.tables import Document

SheetFormat = Literal["csv", "xlsx"]


def _known(connection: Connection, plant: StoredPlant, collection: str) -> Known:
    """The ids that a collection's records may name, in the order in which they were stored."""
    targets = set(SHOPS[plant.kind].collections[collection].references.values())
    return {name: [record["id"] for record in plants.all_records(connection, plant.id, name)] for name in targets}


def read_sheet(service: Parts, plant: StoredPlant, collection: str, upload: Upload) -> Reading:
    with service.database.read() as connection:
        known = _known(connection, plant, collection)
    shop, is_workbook = SHOPS[plant.kind], upload.format == "xlsx"
    return read_collection(upload.raw, is_workbook, shop, collection, known, upload.hints, service.settings)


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
    return list(near_twin_labels(shop, held))


def export_sheet(service: Parts, plant: str, collection: str, format: SheetFormat) -> Response:
    with service.database.snapshot() as connection:
        found = editing.find_collection(connection, plant, collection)
        records, known = plants.all_records(connection, plant, collection), _known(connection, found, collection)
    sheet = collection_sheet(SHOPS[found.kind], collection, records, known)
    content = as_csv(sheet) if format == "csv" else as_xlsx([sheet])
    return download(content, f"{plant}-{collection}.{format}", etag(found.revision))
