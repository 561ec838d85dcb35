"""How a plant's sheets are read: a mapping for each collection."""

from fastapi import APIRouter, Response
from sqlalchemy import Connection

from plantsched.app.api import editing
from plantsched.app.api.bodies import JsonBody, reply
from plantsched.app.api.context import Service
from plantsched.app.api.etags import Conditional, etag
from plantsched.app.api.openapi import gives, refuses, takes
from plantsched.app.api.shapes import CollectionName, PlantId
from plantsched.app.engine.registry import SHOPS
from plantsched.app.sheets.mapping import SheetMapping, read_mapping
from plantsched.app.solves.refusals import Refusal
from plantsched.app.store import plants
from plantsched.app.store.tables import Document

router = APIRouter(prefix="/v1/plants/{plant}/mappings/{collection}", tags=["sheets"])

_EXAMPLES = {"jobs": {"columns": {"id": "Nummer"}, "decimal": "comma", "date_order": "dmy"}}


def _find(connection: Connection, plant: str, collection: str) -> Document:
    if (found := plants.mappings(connection, plant).get(collection)) is None:
        raise Refusal("not_found", f"plant {plant} has no mapping for {collection}; PUT one here")
    return found


@router.put(
    "",
    openapi_extra=takes(SheetMapping, _EXAMPLES),
    responses=gives(SheetMapping) | gives(SheetMapping, 201, "Created") | refuses(412, 413),
)
def put_mapping(
    service: Service, plant: PlantId, collection: CollectionName, body: JsonBody, conditions: Conditional
) -> Response:
    """Say which column holds which field, and what the sheet's own words mean."""
    with service.database.write() as connection:
        found, collection = editing.find_collection(connection, plant, collection, lock=True)
        old = plants.mappings(connection, plant).get(collection)
        conditions.require(old, f"the mapping for {collection}")
        mapping = read_mapping(SHOPS[found.kind], collection, body).model_dump(mode="json", exclude_unset=True)
        plants.put_mappings(connection, plant, {collection: mapping})
    return reply(mapping, 201 if old is None else 200, {"ETag": etag(mapping)})


@router.get("", responses=gives(SheetMapping))
def get_mapping(service: Service, plant: PlantId, collection: CollectionName) -> Response:
    with service.database.read() as connection:
        mapping = _find(connection, plant, editing.find_collection(connection, plant, collection)[1])
    return reply(mapping, headers={"ETag": etag(mapping)})


@router.delete("", status_code=204, responses=refuses(412))
def delete_mapping(service: Service, plant: PlantId, collection: CollectionName, conditions: Conditional) -> Response:
    with service.database.write() as connection:
        _, collection = editing.find_collection(connection, plant, collection, lock=True)
        conditions.require(_find(connection, plant, collection), f"the mapping for {collection}")
        plants.remove_record(connection, plant, plants.MAPPINGS, collection)
    return Response(status_code=204)
