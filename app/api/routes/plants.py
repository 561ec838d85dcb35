"""Plants: one shop floor each."""

from fastapi import APIRouter, Response
from pydantic import Field

from plantsched.app.api import converting, editing, shapes
from plantsched.app.api.access import Caller
from plantsched.app.api.bodies import JsonBody, reply
from plantsched.app.api.context import Service
from plantsched.app.api.etags import Conditional, etag
from plantsched.app.api.openapi import gives, refuses, takes
from plantsched.app.api.paging import DEFAULT_LIMIT, Cursor, Limit, page_of, paged
from plantsched.app.api.shapes import PlantId
from plantsched.app.planning.output import Output
from plantsched.app.solves.stored import document_etag, find_plant, plant_problem
from plantsched.app.store import plants, solves
from plantsched.app.store.tables import Document

router = APIRouter(prefix="/v1/plants", tags=["plants"])


@router.get("", responses=gives(page_of("Plant", shapes.NamedPlant)))
def list_plants(service: Service, caller: Caller, limit: Limit = DEFAULT_LIMIT, cursor: Cursor = None) -> Response:
    def fetch(after: str | None, count: int) -> list[tuple[str, Document]]:
        with service.database.read() as connection:
            found = plants.page(connection, caller.plants, after, count)
        return [(plant.id, {"id": plant.id, **plant.body}) for plant in found]

    return reply(paged(fetch, cursor, limit))


@router.put(
    "/{plant}",
    openapi_extra=takes(shapes.Plant, shapes.PLANT_EXAMPLES),
    responses=gives(shapes.NamedPlant) | gives(shapes.NamedPlant, 201, "Created") | refuses(409, 412, 413),
)
def put_plant(service: Service, plant: PlantId, body: JsonBody, conditions: Conditional) -> Response:
    """Create a plant or replace its body, which is the problem document without `start` and the collections."""
    with service.database.write() as connection:
        stored, is_new = editing.put_plant(connection, plant, body, conditions)
    return reply({"id": plant, **stored}, 201 if is_new else 200, {"ETag": etag(stored)})


@router.get("/{plant}", responses=gives(shapes.NamedPlant))
def get_plant(service: Service, plant: PlantId) -> Response:
    with service.database.read() as connection:
        body = find_plant(connection, plant).body
    return reply({"id": plant, **body}, headers={"ETag": etag(body)})


@router.delete("/{plant}", status_code=204, responses=refuses(412))
def delete_plant(service: Service, plant: PlantId, conditions: Conditional) -> Response:
    """Delete a plant with its records, reports and published plans. Its solves have their own copies, and stay."""
    with service.database.write() as connection:
        conditions.require(find_plant(connection, plant, lock=True).body, f"plant {plant}")
        plants.remove(connection, plant)
        solves.outlive(connection, plant)
    return Response(status_code=204)


class Converted(Output):
    plant: shapes.NamedPlant
    warnings: list[str] = Field(description="What has to be looked at before the next upload or solve.")


@router.post("/{plant}/convert", responses=gives(Converted) | refuses(409, 412))
def convert_plant(service: Service, plant: PlantId, conditions: Conditional) -> Response:
    """Make an extrusion, oven or furnace plant a routing plant, with its records, reports, pins and published plans.

    Each order and product gets the one step `10`. There is no way back.
    """
    with service.database.write() as connection:
        found = find_plant(connection, plant, lock=True)
        conditions.require(found.body, f"plant {plant}")
        body, warnings = converting.convert(connection, found)
    return reply({"plant": {"id": plant, **body}, "warnings": warnings}, headers={"ETag": etag(body)})


@router.get("/{plant}/problem", responses=gives(shapes.Problem))
def get_plant_problem(service: Service, plant: PlantId) -> Response:
    """The plant and all its records as one document, ready to send elsewhere."""
    document = plant_problem(service.database, plant)
    return reply(document, headers={"ETag": document_etag(document)})
