"""Who may work on a solve. Each claim draws a new token, and a write counts only with the row's current one."""

import secrets
from dataclasses import dataclass
from datetime import timedelta
from typing import Any

from sqlalchemy import Connection, func, or_, select, update

from plantsched.app.store.database import now
from plantsched.app.store.solves import COLUMNS, NO_LEASE, StoredSolve, change
from plantsched.app.store.tables import solves


@dataclass(frozen=True, slots=True)
class Lease:
    solve: str
    token: str
    seconds: float


def next_in_turn(connection: Connection) -> str | None:
    """Lock the queued solve whose turn it is."""
    query = select(solves.c.id).where(solves.c.status == "queued").order_by(solves.c.turn, solves.c.id).limit(1)
    return connection.scalars(query.with_for_update(skip_locked=True)).first()


def claim(connection: Connection, solve: str, worker: str, seconds: float) -> tuple[Lease, StoredSolve] | None:
    """None if the solve is not waiting for a worker: someone has it, or it has ended."""
    lease, moment = Lease(solve, secrets.token_hex(16), seconds), now(connection)
    statement = update(solves).where(solves.c.id == solve, solves.c.status == "queued")
    statement = statement.values(
        status="running",
        worker=worker,
        lease=lease.token,
        lease_until=moment + timedelta(seconds=seconds),
        attempts=solves.c.attempts + 1,
        started_at=func.coalesce(solves.c.started_at, moment),
    )
    row = connection.execute(statement.returning(*COLUMNS)).first()
    return (lease, StoredSolve(*row)) if row else None


def renew(connection: Connection, lease: Lease, **values: Any) -> StoredSolve | None:
    """Extend the lease, set `values` and lock the row for the rest of the transaction. None if the lease is lost."""
    statement = update(solves).where(solves.c.id == lease.solve, solves.c.lease == lease.token)
    statement = statement.values(lease_until=now(connection) + timedelta(seconds=lease.seconds), **values)
    row = connection.execute(statement.returning(*COLUMNS)).first()
    return StoredSolve(*row) if row else None


def requeue(connection: Connection, solve: str, attempts: int) -> None:
    change(connection, solve, status="queued", attempts=attempts, nudged_at=None, **NO_LEASE)


def forfeit(connection: Connection, worker: str) -> None:
    """Let the leases of a worker that is known to be dead run out at once."""
    statement = update(solves).where(solves.c.status == "running", solves.c.worker == worker)
    connection.execute(statement.values(lease_until=now(connection)))


def next_expired(connection: Connection) -> StoredSolve | None:
    """Lock a solve whose worker has gone silent."""
    query = select(*COLUMNS).where(solves.c.status == "running", solves.c.lease_until <= now(connection))
    row = connection.execute(query.limit(1).with_for_update(skip_locked=True)).first()
    return StoredSolve(*row) if row else None


def take_unnudged(connection: Connection, quiet_seconds: float, limit: int) -> list[str]:
    """Those at the head of the queue that no worker was told of lately. They now count as nudged."""
    moment = now(connection)
    head = select(solves.c.id).where(solves.c.status == "queued").order_by(solves.c.turn, solves.c.id).limit(limit)
    quiet = or_(solves.c.nudged_at.is_(None), solves.c.nudged_at <= moment - timedelta(seconds=quiet_seconds))
    query = select(solves.c.id).where(solves.c.id.in_(head), quiet).order_by(solves.c.id)
    ids = list(connection.scalars(query.with_for_update(skip_locked=True)))
    if ids:
        connection.execute(update(solves).where(solves.c.id.in_(ids)).values(nudged_at=moment))
    return ids
