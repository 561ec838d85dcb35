"""A plant's published plans."""

from dataclasses import asdict, dataclass, fields
from datetime import datetime

from sqlalchemy import Connection, insert, select

from plantsched.app.store.database import now
from plantsched.app.store.tables import plans


@dataclass(frozen=True, slots=True)
class StoredPlan:
    version: int
    solve: str
    alternative: int
    note: str | None
    published_at: datetime


_COLUMNS = [plans.c[field.name] for field in fields(StoredPlan)]


def page(connection: Connection, plant: str, before: int | None = None, limit: int | None = None) -> list[StoredPlan]:
    """Newest first."""
    query = select(*_COLUMNS).where(plans.c.plant == plant).order_by(plans.c.version.desc()).limit(limit)
    return [
        StoredPlan(*row)
        for row in connection.execute(query if before is None else query.where(plans.c.version < before))
    ]


def current(connection: Connection, plant: str) -> StoredPlan | None:
    return next(iter(page(connection, plant, limit=1)), None)


def published_by(connection: Connection, plant: str, moment: datetime, before: int | None = None) -> StoredPlan | None:
    """The newest of those that had been published by then, and have a version below `before`."""
    query = select(*_COLUMNS).where(plans.c.plant == plant, plans.c.published_at <= moment)
    query = query if before is None else query.where(plans.c.version < before)
    row = connection.execute(query.order_by(plans.c.version.desc()).limit(1)).first()
    return StoredPlan(*row) if row else None


def publish(connection: Connection, plant: str, solve: str, alternative: int, note: str | None) -> StoredPlan:
    """The plant must be locked."""
    last = current(connection, plant)
    plan = StoredPlan(last.version + 1 if last else 1, solve, alternative, note, now(connection))
    connection.execute(insert(plans).values(plant=plant, **asdict(plan)))
    return plan
