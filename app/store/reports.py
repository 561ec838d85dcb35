"""Reports from the floor, and the jobs and machines that each is about."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

from sqlalchemy import ColumnElement, Connection, and_, delete, func, insert, select, tuple_, update

from plantsched.app.ledger.stored_reports import TAKES_A_MACHINE, StoredReport
from plantsched.app.store.tables import Document, report_subjects, reports

_IDS_A_QUERY = 500

Subject = tuple[str, str]  # a collection and an id


class NewReport(NamedTuple):
    at: int
    body: Document
    machine: str | None
    subjects: dict[Subject, Document]  # each with its context
    arrival: int = 0


class Selection(NamedTuple):
    job: str | None
    machine: str | None
    since: int | None
    until: int | None


def in_batches(ids: Collection[str]) -> Iterator[list[str]]:
    listed = list(ids)
    return (listed[first : first + _IDS_A_QUERY] for first in range(0, len(listed), _IDS_A_QUERY))


def find_all(connection: Connection, plant: str, ids: Collection[str]) -> dict[str, Document]:
    query = select(reports.c.id, reports.c.body).where(reports.c.plant == plant)
    return {
        row.id: row.body
        for batch in in_batches(ids)
        for row in connection.execute(query.where(reports.c.id.in_(batch)))
    }


def add(connection: Connection, plant: str, new: Sequence[NewReport]) -> None:
    if new:
        rows = [{"id": one.body["id"], "machine": one.machine, "at": one.at, "body": one.body} for one in new]
        rows = [row | {"event": one.body["event"], "arrival": one.arrival} for row, one in zip(rows, new, strict=True)]
        connection.execute(insert(reports).values(plant=plant), rows)
        rows = [
            {"collection": collection, "record": record, "report": one.body["id"], "at": one.at, "context": context}
            for one in new
            for (collection, record), context in one.subjects.items()
        ]
        connection.execute(insert(report_subjects).values(plant=plant), rows)


class Removed(NamedTuple):
    subjects: list[Subject]
    event: str
    machine: str | None
    at: int


def remove(connection: Connection, plant: str, report: str) -> Removed | None:
    own = delete(reports).where(reports.c.plant == plant, reports.c.id == report)
    if (row := connection.execute(own.returning(reports.c.event, reports.c.machine, reports.c.at)).first()) is None:
        return None
    statement = delete(report_subjects).where(report_subjects.c.plant == plant, report_subjects.c.report == report)
    removed = connection.execute(statement.returning(report_subjects.c.collection, report_subjects.c.record))
    return Removed([(collection, record) for collection, record in removed], *row)


def move_subject(connection: Connection, plant: str, old: Subject, new: Subject) -> None:
    subjects = report_subjects.c
    statement = update(report_subjects).where(subjects.plant == plant, subjects.collection == old[0])
    connection.execute(statement.where(subjects.record == old[1]).values(collection=new[0], record=new[1]))


_WITH_SUBJECTS = report_subjects.join(
    reports, (reports.c.plant == report_subjects.c.plant) & (reports.c.id == report_subjects.c.report)
)


def about(
    connection: Connection, plant: str, collection: str, ids: Collection[str], latest: int | None = None
) -> dict[str, list[StoredReport]]:
    """By record, each of its reports, or so many of the `latest` in all."""
    subjects, own = report_subjects.c, reports.c
    query = select(subjects.record, subjects.at, own.body, subjects.context, own.machine, own.arrival)
    query = query.select_from(_WITH_SUBJECTS).where(subjects.plant == plant, subjects.collection == collection)
    query = query if latest is None else query.order_by(subjects.at.desc()).limit(latest)
    found = defaultdict(list)
    for batch in in_batches(ids):
        for record, at, body, context, machine, arrival in connection.execute(query.where(subjects.record.in_(batch))):
            found[record].append(StoredReport(at, body, context | {"taken": machine, "arrival": arrival}))
    return found


def _taking(plant: str, machine: str) -> ColumnElement[bool]:
    return and_(reports.c.plant == plant, reports.c.machine == machine, reports.c.event.in_(TAKES_A_MACHINE))


def takeovers(connection: Connection, plant: str, machine: str, since: int, until: int) -> list[StoredReport]:
    """Each setup, start and finish on a machine in a span, and the first setup or start after it."""
    own = reports.c
    query = select(own.at, own.arrival, own.body, report_subjects.c.context).select_from(_WITH_SUBJECTS)
    query = query.where(own.plant == plant, own.machine == machine).order_by(own.at, own.arrival)
    within = query.where(own.event.in_((*TAKES_A_MACHINE, "finish")), own.at.between(since, until))
    after = query.where(_taking(plant, machine), own.at > until).limit(1)
    rows = (row for part in (within, after) for row in connection.execute(part))
    return [StoredReport(at, body, context | {"arrival": arrival}) for at, arrival, body, context in rows]


def jobs_on(connection: Connection, plant: str, machine: str, since: int, until: int) -> set[str]:
    """The jobs with a report on a machine in a span, or since the last setup or start there before it."""
    earlier = select(reports.c.at).where(_taking(plant, machine), reports.c.at < since)
    first = connection.scalar(earlier.order_by(reports.c.at.desc()).limit(1))
    query = select(report_subjects.c.record).select_from(_WITH_SUBJECTS).where(report_subjects.c.collection == "jobs")
    query = query.where(reports.c.plant == plant, reports.c.machine == machine, reports.c.at <= until)
    return set(connection.scalars(query if first is None else query.where(reports.c.at >= first)))


class Place(NamedTuple):
    """Where a report stands in a list. Those that the server dated in one second are in the order of their arrival."""

    at: int
    arrival: int
    id: str


def page(
    connection: Connection, plant: str, chosen: Selection, after: Place | None, limit: int, newest_first: bool
) -> list[tuple[Place, Document]]:
    columns = reports.c.at, reports.c.arrival, reports.c.id
    key, order = tuple_(*columns), [column.desc() if newest_first else column.asc() for column in columns]
    query = select(*columns, reports.c.body).where(reports.c.plant == plant).order_by(*order).limit(limit)
    if chosen.job is not None:
        subjects = report_subjects.c
        own = select(subjects.report).where(
            subjects.plant == plant, subjects.collection == "jobs", subjects.record == chosen.job
        )
        query = query.where(reports.c.id.in_(own))
    if chosen.machine is not None:
        query = query.where(reports.c.machine == chosen.machine)
    if chosen.since is not None:
        query = query.where(reports.c.at >= chosen.since)
    if chosen.until is not None:
        query = query.where(reports.c.at <= chosen.until)
    if after is not None:
        query = query.where(key < after if newest_first else key > after)
    return [(Place(row.at, row.arrival, row.id), row.body) for row in connection.execute(query)]


def latest_instant(connection: Connection, plant: str) -> int | None:
    instant: int | None = connection.scalar(select(func.max(reports.c.at)).where(reports.c.plant == plant))
    return instant
