"""Rewrites what a plant has stored besides its records, when it changes its kind. The plant must be locked."""

import json
import secrets
from collections.abc import Callable

from sqlalchemy import Connection, bindparam, insert, select, update

from plantsched.app.store import documents
from plantsched.app.store.solves import TIME_DIGITS
from plantsched.app.store.tables import Document, plans, report_subjects, reports, solves, tallies
from plantsched.app.store.tallies import EARLIER_JOBS

Rewrite = Callable[[Document], Document]
OF_JOBS = ("jobs", EARLIER_JOBS)

_NOT_COPIED = ("idempotency_key", "request_digest", "callback_url", "callback_status", "callback_due_at", "parent")


def rewrite_reports(connection: Connection, plant: str, body: Rewrite, context: Rewrite) -> None:
    """`context` is for what was known of a job."""
    found = connection.execute(select(reports.c.id, reports.c.body).where(reports.c.plant == plant))
    if rows := [{"name": row.id, "body": body(row.body)} for row in found]:
        connection.execute(update(reports).where(reports.c.plant == plant, reports.c.id == bindparam("name")), rows)
    subjects = report_subjects.c
    keys = subjects.collection, subjects.record, subjects.report
    query = select(*keys, subjects.context).where(subjects.plant == plant, subjects.collection.in_(OF_JOBS))
    named = {f"old_{column.name}": column for column in keys}
    known = connection.execute(query).mappings()
    rows = [{name: row[key] for name, key in named.items()} | {"context": context(row["context"])} for row in known]
    if rows:
        same = (column == bindparam(name) for name, column in named.items())
        connection.execute(update(report_subjects).where(subjects.plant == plant, *same), rows)


def rewrite_remembered_jobs(connection: Connection, plant: str, collection: str, job: Rewrite) -> list[str]:
    """The copy of its order that each tally has. Returns their ids."""
    own = tallies.c.plant == plant, tallies.c.collection == collection
    found = connection.execute(select(tallies.c.id, tallies.c.history).where(*own)).all()
    if rows := [{"name": row.id, "history": row.history | {"job": job(row.history["job"])}} for row in found]:
        connection.execute(update(tallies).where(*own, tallies.c.id == bindparam("name")), rows)
    return [row.id for row in found]


def republish_copy(
    connection: Connection, plant: str, solve: str, problem: Rewrite, schedule: Rewrite, **values: object
) -> None:
    """Publish a rewritten copy in a solve's place. The solve stays as it is, since processes remember what it held."""
    row = dict(connection.execute(select(solves).where(solves.c.id == solve)).one()._mapping)
    name = solve[:TIME_DIGITS] + secrets.token_hex(9)
    connection.execute(insert(solves).values(row | dict.fromkeys(_NOT_COPIED) | values | {"id": name}))
    documents.put_problem(
        connection, name, documents.pack(json.dumps(problem(documents.problem(connection, solve) or {})))
    )
    rewritten = (schedule(json.loads(one)) for one in documents.all_schedules_json(connection, solve))
    packed = [documents.pack(json.dumps(one, separators=(",", ":"))) for one in rewritten]
    documents.put_schedules(connection, name, packed, row["default_alternative"])
    connection.execute(update(plans).where(plans.c.plant == plant, plans.c.solve == solve).values(solve=name))
