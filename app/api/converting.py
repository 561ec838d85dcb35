"""Turns a stored extrusion, oven or furnace plant into a routing plant, within the caller's transaction."""

from collections.abc import Iterator
from functools import partial

from sqlalchemy import Connection

from plantsched.app.engine.intake import EXTRA_JOBS
from plantsched.app.engine.registry import SHOPS
from plantsched.app.engine.storing import judge_records, read_plant
from plantsched.app.planning.faults import InvalidInput, listing
from plantsched.app.sheets.mapping import read_mapping
from plantsched.app.shops.jobshop import converting_plans
from plantsched.app.shops.jobshop.converting import Conversion
from plantsched.app.shops.jobshop.kinds import JOB_OF_KIND
from plantsched.app.solves import stored
from plantsched.app.solves.refusals import Refusal
from plantsched.app.store import plans, plants, rewriting, solves
from plantsched.app.store.plants import StoredPlant
from plantsched.app.store.recounting import Recount
from plantsched.app.store.tables import Document

_ROUTINGS = SHOPS["jobshop"]
_MOST_NAMED = 20


def convert(connection: Connection, plant: StoredPlant) -> tuple[Document, list[str]]:
    """The plant must be locked. Returns its new body, and warnings."""
    if plant.kind not in JOB_OF_KIND:
        fact = "is a routing plant already" if plant.kind == _ROUTINGS.kind else f"is of the {plant.kind} kind"
        raise Refusal("not_applicable", f"plant {plant.id} {fact}; only {listing(JOB_OF_KIND)} plants can become one")
    etag = stored.document_etag(stored.plant_document(connection, plant))
    conversion = Conversion(before := stored.plant_document(connection, plant, with_reports=False))
    document = conversion.document()
    body = read_plant({name: document[name] for name in document if name not in (*_ROUTINGS.collections, "mappings")})
    plants.change(connection, plant.id, body)
    _store_records(connection, plant, body, before, document)

    converted = stored.find_plant(connection, plant.id)
    context = partial(converting_plans.context_with_step, kind=plant.kind)
    rewriting.rewrite_reports(connection, plant.id, converting_plans.report_with_step, context)
    for collection in rewriting.OF_JOBS:
        names = rewriting.rewrite_remembered_jobs(connection, plant.id, collection, conversion.job)
        Recount(connection, converted).jobs(names, collection)
    _republish(connection, converted, etag)
    return body, [*conversion.warnings(), *_mapping_warnings(before.get("mappings", {}))]


def _store_records(connection: Connection, plant: StoredPlant, body: Document, old: Document, new: Document) -> None:
    """A record that had a fault before is kept with it, for a solve to name. No other may get one."""
    for name in ("machines", "products", "jobs"):
        records = new.get(name, [])
        judged = judge_records(body, name, records, new)
        faulty = judged.faults and {one.path[:1] for one in judge_records(plant.body, name, old[name], old).faults}
        if broken := [fault.detail for fault in judged.faults if fault.path[:1] not in faulty]:
            fact = f"plant {plant.id} has records that a routing plant would not take, so change them first"
            raise Refusal("in_use", f"{fact}: {'; '.join(broken[:_MOST_NAMED])}")
        holds = plants.held_by_upload(connection, plant.id) if name == "jobs" else ()
        kept = [judged.sound.get(index, record) for index, record in enumerate(records)]
        plants.put_records(connection, plant.id, name, kept, uploaded_holds=holds)


def _mapping_warnings(mappings: dict[str, Document]) -> Iterator[str]:
    for collection, mapping in mappings.items():
        try:
            read_mapping(_ROUTINGS, collection, mapping)
        except InvalidInput as error:
            yield f"the mapping for {collection} has to be mended before the next upload: {error.faults[0].detail}"


def _republish(connection: Connection, plant: StoredPlant, old_etag: str) -> None:
    """A plan that was up to date with the plant stays so."""
    document = stored.plant_document(connection, plant)
    for name in dict.fromkeys(plan.solve for plan in plans.page(connection, plant.id)):
        solve = solves.find(connection, name, lock=True)
        assert solve is not None, "a published solve is never swept away"
        is_current = solve.plant_etag == old_etag
        origin = {"digests": stored.digests(document) if is_current else {}, EXTRA_JOBS: None}
        etag = stored.document_etag(document) if is_current else solve.plant_etag
        problem, schedule = partial(_problem_with_step, origin), converting_plans.schedule_with_step
        rewriting.republish_copy(connection, plant.id, name, problem, schedule, kind=plant.kind, plant_etag=etag)


def _problem_with_step(origin: Document, dump: Document) -> Document:
    """The solve has ended, so it needs no plan to start from."""
    return converting_plans.week_with_step(dump) | {"origin": origin, "start": []}
