"""Reports from the floor, and the jobs and machines that each is about."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

from sqlalchemy import Connection, delete, func, insert, select, tuple_

from plantsched.app.store.tables import Document, report_subjects, reports

_IDS_A_QUERY = 500

Subject = tuple[str, str]  # a collection and an id


class NewReport(NamedTuple):
    at: int
    body: Document
    machine: str | None
    subjects: dict[Subject, Document]  # each with its context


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
        connection.execute(insert(reports).values(plant=plant), rows)
        rows = [
            {"collection": collection, "record": record, "report": one.body["id"], "at": one.at, "context": context}
            for one in new
            for (collection, record), context in one.subjects.items()
        ]
        connection.execute(insert(report_subjects).values(plant=plant), rows)


def remove(connection: Connection, plant: str, report: str) -> list[Subject]:
    """Returns what it was about, which is nothing if there is no such report."""
    connection.execute(delete(reports).where(reports.c.plant == plant, reports.c.id == report))
    statement = delete(report_subjects).where(report_subjects.c.plant == plant, report_subjects.c.report == report)
    removed = connection.execute(statement.returning(report_subjects.c.collection, report_subjects.c.record))
    return [(row.collection, row.record) for row in removed]


def about(
    connection: Connection, plant: str, collection: str, ids: Collection[str], latest: int | None = None
) -> dict[str, list[tuple[int, Document, Document]]]:
    """By record, the time, body and context of each of its reports, or of so many of the `latest` in all."""
    subjects = report_subjects.c
    query = select(subjects.record, subjects.at, reports.c.body, subjects.context).join(
        reports, (reports.c.plant == subjects.plant) & (reports.c.id == subjects.report)
    )
    query = query.where(subjects.plant == plant, subjects.collection == collection)
    query = query if latest is None else query.order_by(subjects.at.desc()).limit(latest)
    found = defaultdict(list)
    for batch in in_batches(ids):
        for record, at, body, context in connection.execute(query.where(subjects.record.in_(batch))):
            found[record].append((at, body, context))
    return found


def page(
    connection: Connection, plant: str, chosen: Selection, after: tuple[int, str] | None, limit: int, newest_first: bool
) -> list[tuple[int, Document]]:
    key = tuple_(reports.c.at, reports.c.id)
    order = [column.desc() if newest_first else column.asc() for column in (reports.c.at, reports.c.id)]
    query = select(reports.c.at, reports.c.body).where(reports.c.plant == plant).order_by(*order).limit(limit)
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
    return [(row.at, row.body) for row in connection.execute(query)]


def latest_instant(connection: Connection, plant: str) -> int | None:
    instant: int | None = connection.scalar(select(func.max(reports.c.at)).where(reports.c.plant == plant))
    return instant
