"""Running totals for /metrics. They are kept in the store so that they span processes, restarts and retention."""

import math
from collections import defaultdict

from sqlalchemy import Connection, select

from plantsched.app.store.database import upsert
from plantsched.app.store.tables import totals

BUCKET_SECONDS = (0.1, 0.5, 1.0, 2.5, 5.0, 15.0, 30.0, 60.0, 120.0, 300.0, 900.0, 3600.0, math.inf)
SUM = "sum"


def add(connection: Connection, name: str, kind: str, label: str = "", amount: float = 1) -> None:
    statement = upsert(connection, totals).values(name=name, kind=kind, label=label, value=amount)
    changes = {"value": totals.c.value + amount}
    connection.execute(statement.on_conflict_do_update(index_elements=totals.primary_key, set_=changes))


def observe(connection: Connection, name: str, kind: str, seconds: float) -> None:
    """Count a duration into a histogram."""
    add(connection, name, kind, SUM, seconds)
    add(connection, name, kind, str(next(bound for bound in BUCKET_SECONDS if seconds <= bound)))


def read(connection: Connection) -> dict[tuple[str, str], dict[str, float]]:
    """The value of each label, by name and kind."""
    found: dict[tuple[str, str], dict[str, float]] = defaultdict(dict)
    for row in connection.execute(select(totals)):
        found[row.name, row.kind][row.label] = row.value
    return found
