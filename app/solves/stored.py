"""Reading plants and solves back out of the store, as the planning layer's own types."""

import hashlib
import json

from sqlalchemy import Connection

from plantsched.app.engine.intake import restore_week
from plantsched.app.engine.registry import SHOPS
from plantsched.app.planning.rules import AnyWeek
from plantsched.app.planning.schedule import Schedule
from plantsched.app.solves.refusals import Refusal
from plantsched.app.solves.rights import Rights
from plantsched.app.store import documents, plans, plants, solves, tallies
from plantsched.app.store.database import Database
from plantsched.app.store.plans import StoredPlan
from plantsched.app.store.plants import StoredPlant
from plantsched.app.store.solves import StoredSolve
from plantsched.app.store.tables import Document


def find_plant(connection: Connection, plant: str, *, lock: bool = False) -> StoredPlant:
    if found := plants.find(connection, plant, lock=lock):
        return found
    raise Refusal("not_found", f"there is no plant {plant}; PUT /v1/plants/{{plant}} makes one")


def plant_document(connection: Connection, plant: StoredPlant, *, with_reports: bool = True) -> Document:
    """A plant with its records, and no `start`. Optional collections are left out if they are empty."""
    parts: Document = {}
    for name in SHOPS[plant.kind].collections:
        reported = tallies.bodies(connection, plant.id, name) if with_reports else {}
        stored = plants.all_records(connection, plant.id, name)
        parts[name] = [tallies.laid_over(record, reported.get(record["id"])) for record in stored]
    parts["mappings"] = plants.mappings(connection, plant.id)
    optional = ("products", "crews", "materials", "mappings", *SHOPS[plant.kind].optional_collections)
    return plant.body | {name: part for name, part in parts.items() if part or name not in optional}


def plant_problem(database: Database, plant: str) -> Document:
    """A plant's document as it was at one moment."""
    with database.snapshot() as connection:
        return plant_document(connection, find_plant(connection, plant))


def document_etag(document: Document) -> str:
    """It changes with whatever could change a plan."""
    essence = document | {"mappings": None}
    return f'"{hashlib.sha256(json.dumps(essence, sort_keys=True).encode()).hexdigest()[:24]}"'


def digests(document: Document) -> Document:
    """A short hash of a plant's settings and, by collection and id, of each record: to tell later what has changed."""

    def digest(part: Document) -> str:
        return hashlib.blake2b(json.dumps(part, sort_keys=True).encode(), digest_size=6).hexdigest()

    collections = SHOPS[document["kind"]].collections
    settings = {name: value for name, value in document.items() if name not in (*collections, "mappings")}
    records = {name: {record["id"]: digest(record) for record in document.get(name, ())} for name in collections}
    return {"plant": digest(settings), **records}


def published_plan(connection: Connection, plant: str) -> StoredPlan:
    if found := plans.current(connection, plant):
        return found
    find_plant(connection, plant)
    raise Refusal("not_found", f"plant {plant} has no published plan yet; PUT /v1/plants/{{plant}}/plan publishes one")


def find_solve(database: Database, rights: Rights, solve: str) -> StoredSolve:
    with database.read() as connection:
        return visible(solves.find(connection, solve), rights, solve)


def visible(found: StoredSolve | None, rights: Rights, solve: str) -> StoredSolve:
    """To a key that does not cover it, a solve does not exist."""
    if found is None or found.task == "advice" or not rights.covers(found.plant):
        raise no_solve(solve)
    return found


def no_solve(solve: str) -> Refusal:
    return Refusal("not_found", f"there is no solve {solve}; GET /v1/solves lists those that are kept")


def frozen_copy(database: Database, solve: StoredSolve) -> Document:
    with database.read() as connection:
        dump = documents.problem(connection, solve.id)
    if dump is None:
        raise no_solve(solve.id)
    return dump


def load_week(database: Database, solve: StoredSolve) -> AnyWeek:
    return restore_week(frozen_copy(database, solve))


def schedule_json(database: Database, solve: StoredSolve, alternative: int | None = None) -> bytes:
    if solve.default_alternative is None:
        if not solve.ended:
            raise Refusal("no_schedule", f"solve {solve.id} has no schedule yet; wait for it with ?wait=30")
        cause = f": {solve.error['detail']}" if solve.error else ""
        raise Refusal("no_schedule", f"solve {solve.id} ended as {solve.status}, without a schedule{cause}")
    with database.read() as connection:
        found = documents.schedule_json(connection, solve.id, alternative)
    if found is None:
        raise Refusal("not_found", f"solve {solve.id} has no alternative {alternative}; they are counted from 0")
    return found


def load_schedule(database: Database, solve: StoredSolve, alternative: int | None = None) -> Schedule:
    schedule: Schedule = SHOPS[solve.kind].schedule.model_validate_json(schedule_json(database, solve, alternative))
    return schedule
