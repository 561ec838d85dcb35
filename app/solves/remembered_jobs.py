"""The orders that a plant's records no longer have, and that a plan still has to know of."""

from collections.abc import Collection
from typing import Any

from sqlalchemy import Connection

from plantsched.app.engine.orders import with_product
from plantsched.app.engine.registry import SHOPS
from plantsched.app.planning.limits import MAX_RECORDS
from plantsched.app.planning.products import making_fields
from plantsched.app.shops.shop import AnyShop
from plantsched.app.store import tallies
from plantsched.app.store.database import Database
from plantsched.app.store.tables import Document
from plantsched.app.store.tallies import Tally


def with_removed_jobs(
    database: Database, plant: str, document: Document, planned: Collection[str]
) -> tuple[Document, list[str]]:
    """The document with those orders in it, closed, and warnings. Its finished orders are as they were made.

    They are the last job on each machine and the reported jobs that were `planned` last time, which say what the
    machines hold, and the parts that an order waits for.
    """
    stored = {job["id"] for job in document["jobs"]}
    awaited = {part: job for job in document["jobs"] for part in job.get("after", ()) if part not in stored}
    with database.read() as connection:
        document = _with_products_as_made(connection, plant, document)
        if not tallies.any_has_left(connection, plant):
            return document, []
        found = tallies.find_all(connection, plant, "jobs", [*awaited, *(job for job in planned if job not in stored)])
        last = (tallies.last_on(connection, plant, machine["id"]) for machine in document["machines"])
        found |= {tally.id: tally for tally in last if tally and tally.id not in stored}
    shop = SHOPS[document["kind"]]
    removed = [closed_job(shop, tally) for name, tally in found.items() if tally.body or name in awaited]
    removed = [job for job in removed if job.keys() <= shop.job.model_fields.keys()][: MAX_RECORDS - len(stored)]
    warnings = [
        f"job {job['id']} waits no longer for job {part}, which has left the plant's orders without a finish"
        for part, job in awaited.items()
        if job.get("status", "open") == "open" and part in found and found[part].is_running
        if found[part].history.get("left_as", "open") == "open"
    ]
    return document | {"jobs": document["jobs"] + removed}, warnings


def _with_products_as_made(connection: Connection, plant: str, document: Document) -> Document:
    """A product's new die or colour is not what a finished order has left on its machine."""
    finished = [job["id"] for job in document["jobs"] if "product" in job and "end" in job.get("actuals", ())]
    if not (finished and document.get("products")):
        return document
    shop, found = SHOPS[document["kind"]], tallies.find_all(connection, plant, "jobs", finished)
    made_as = {name: tally.history["job"] for name, tally in found.items() if not tally.is_running}
    making = making_fields(shop.job)
    jobs = [
        with_product(shop, job, {name: then[name] for name in making if name in then})
        if (then := made_as.get(job["id"]))
        else job
        for job in document["jobs"]
    ]
    return document | {"jobs": jobs}


def closed_job(shop: AnyShop, tally: Tally) -> Document:
    """An order as its tally remembers it, without its dates, which the plant's time zone may no longer have."""
    job = tally.history["job"]
    for path in (path for path in shop.job.moments if not path.startswith("actuals/")):
        job = _without(job, path.removesuffix("/start").split("/"))
    if shop.job.model_fields["due"].is_required():
        job["due"] = 0
    was_given_up = tally.is_running and tally.history.get("left_as") in ("cancelled", "on_hold")
    closed: Document = job | tally.body | {"status": "cancelled" if was_given_up else "done"}
    return closed


def _without(value: Any, path: list[str]) -> Any:
    if path[0] == "*" and isinstance(value, list):
        return [_without(item, path[1:]) for item in value] if path[1:] else []
    if not isinstance(value, dict):
        return value
    if len(path) == 1 or path[0] not in value:
        return {name: kept for name, kept in value.items() if name != path[0]}
    return value | {path[0]: _without(value[path[0]], path[1:])}
