"""What the reports on each job and machine add up to, and the records as callers see them with that laid over."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

from sqlalchemy import ColumnElement, Connection, and_, delete, insert, select

from plantsched.app.store.reports import in_batches
from plantsched.app.store.tables import Document, records, tallies

REPORTED_ON = ("jobs", "machines")
EARLIER_JOBS = "earlier_jobs"  # finished orders whose ids new orders have taken
ORDER_CHANGES = "order_changes"  # rows with only a `history`, which `order_changes.py` keeps


class Tally(NamedTuple):
    id: str
    body: Document
    history: Document
    at: int
    machine: str | None
    is_running: bool
    has_left: bool = False


_COLUMNS = [tallies.c[name] for name in Tally._fields]


def _within(plant: str, collection: str) -> ColumnElement[bool]:
    return and_(tallies.c.plant == plant, tallies.c.collection == collection)


def remove(connection: Connection, plant: str, collection: str, ids: Collection[str]) -> None:
    for batch in in_batches(ids):
        connection.execute(delete(tallies).where(_within(plant, collection), tallies.c.id.in_(batch)))


def replace(connection: Connection, plant: str, collection: str, new: Sequence[Tally]) -> None:
    remove(connection, plant, collection, [one.id for one in new])
    if new:
        connection.execute(insert(tallies).values(plant=plant, collection=collection), [one._asdict() for one in new])


def find_all(connection: Connection, plant: str, collection: str, ids: Collection[str]) -> dict[str, Tally]:
    query = select(*_COLUMNS).where(_within(plant, collection))
    return {
        row.id: Tally(*row)
        for batch in in_batches(ids)
        for row in connection.execute(query.where(tallies.c.id.in_(batch)))
    }


def bodies(
    connection: Connection, plant: str, collection: str, ids: Collection[str] | None = None
) -> dict[str, Document]:
    """Of these records, or of all that are stored."""
    if collection not in REPORTED_ON:
        return {}
    query = select(tallies.c.id, tallies.c.body).where(_within(plant, collection))
    stored = select(records.c.id).where(records.c.plant == plant, records.c.collection == collection)
    batches = [stored] if ids is None else in_batches(ids)
    return {row.id: row.body for batch in batches for row in connection.execute(query.where(tallies.c.id.in_(batch)))}


def ids_from(connection: Connection, plant: str, collection: str, first: str) -> list[str]:
    return list(connection.scalars(select(tallies.c.id).where(_within(plant, collection), tallies.c.id >= first)))


def ids_since(connection: Connection, plant: str, collection: str, at: int) -> list[str]:
    return list(connection.scalars(select(tallies.c.id).where(_within(plant, collection), tallies.c.at > at)))


def any_has_left(connection: Connection, plant: str) -> bool:
    return (
        connection.scalar(select(tallies.c.id).where(_within(plant, "jobs"), tallies.c.has_left).limit(1)) is not None
    )


def running(connection: Connection, plant: str) -> dict[str, Document]:
    """The bodies of the jobs that have reports and no finish."""
    query = select(tallies.c.id, tallies.c.body).where(_within(plant, "jobs"), tallies.c.is_running, tallies.c.at != 0)
    return {row.id: row.body for row in connection.execute(query)}


def last_on(connection: Connection, plant: str, machine: str) -> Tally | None:
    """The job that the floor last spoke of on a machine."""
    query = select(*_COLUMNS).where(_within(plant, "jobs"), tallies.c.machine == machine)
    row = connection.execute(query.order_by(tallies.c.at.desc(), tallies.c.is_running.desc()).limit(1)).first()
    return Tally(*row) if row else None


def finished(connection: Connection, plant: str, since: int, until: int, limit: int) -> list[Tally]:
    """The jobs whose finish lies in a span, the latest first."""
    query = select(*_COLUMNS).where(tallies.c.plant == plant, tallies.c.collection.in_(("jobs", EARLIER_JOBS)))
    query = query.where(tallies.c.at.between(since, until), ~tallies.c.is_running)
    return [Tally(*row) for row in connection.execute(query.order_by(tallies.c.at.desc(), tallies.c.id).limit(limit))]


def laid_over(record: Document, tally: Document | None) -> Document:
    """A record as callers see it. Of the reported and the uploaded `quantity_done`, the larger counts."""
    if not tally:
        return record
    shown = record | tally
    if "downtime" in tally:
        shown["downtime"] = [*record.get("downtime", []), *tally["downtime"]]
    if "quantity_done" in tally:
        shown["quantity_done"] = max(tally["quantity_done"], record.get("quantity_done", 0))
    return shown


def taken_off(sent: Document, stored: Document | None, tally: Tally | None) -> Document:
    """A record without what it only repeats of the reports, even of those that have been taken back since it was read.

    `actuals` that were stored with the job itself outlast any write that lacks them. Null removes them.
    """
    stored, kept = stored or {}, dict(sent)
    was_reported = tally is not None and "totals" in tally.history
    if tally and isinstance(sent.get("downtime"), list):
        kept["downtime"] = [stop for stop in sent["downtime"] if not (isinstance(stop, dict) and stop.get("reported"))]
    if "actuals" in sent and sent["actuals"] is None:
        del kept["actuals"]
        return kept
    if tally and was_reported and isinstance(actuals := sent.get("actuals"), dict) and actuals != stored.get("actuals"):
        del kept["actuals"]
        is_repeated = {
            "status": kept.get("status") == "done" and "end" in actuals,
            "quantity_done": kept.get("quantity_done") in tally.history.get("totals", ()),
        }
        for name in (name for name, repeats in is_repeated.items() if repeats):
            del kept[name]
            kept |= {name: stored[name]} if name in stored else {}
    return kept | ({"actuals": stored["actuals"]} if "actuals" in stored and "actuals" not in kept else {})
