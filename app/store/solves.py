"""The row of a solve: adding, finding and ending it. `leases` has what workers do to it."""

import secrets
import time
from collections.abc import Collection
from dataclasses import dataclass, fields
from datetime import datetime
from typing import Any, Literal

from sqlalchemy import Connection, bindparam, delete, false, func, select, update

from plantsched.app.store import totals
from plantsched.app.store.database import now, upsert
from plantsched.app.store.tables import Document, plans, solves
from plantsched.app.store.tables import plants as plant_rows

Status = Literal["queued", "running", "succeeded", "infeasible", "failed", "cancelled"]
Task = Literal["solve", "advice", "trial"]
TIME_DIGITS = 14  # with which an id begins
UNDER_WAY = ("queued", "running")
PLANT_DELETED = "deleted"  # in place of `plant_etag`, so that a new plant of that name does not inherit the solve


@dataclass(frozen=True, slots=True)
class StoredSolve:
    id: str
    kind: str
    plant: str | None
    start: str
    previous: str | None
    extra_jobs: list[str]
    options: Document
    warnings: list[Any]
    status: Status
    progress: Document
    error: Document | None
    default_alternative: int | None
    created_at: datetime
    started_at: datetime | None
    finished_at: datetime | None
    request_id: str | None
    request_digest: str | None
    attempts: int
    cancel_requested: bool
    callback_url: str | None
    callback_status: str | None
    callback_attempts: int
    callback_error: str | None
    plant_etag: str | None
    name: str | None
    changes: Document | None
    applied: bool
    task: Task
    parent: str | None
    submitted_by: str

    @property
    def ended(self) -> bool:
        return self.status not in UNDER_WAY

    @property
    def is_trial(self) -> bool:
        """It counts on orders or changes that are not stored in its plant."""
        return bool(self.extra_jobs or self.changes) and not self.applied

    @property
    def outlived_its_plant(self) -> bool:
        return self.plant_etag == PLANT_DELETED


COLUMNS = [solves.c[field.name] for field in fields(StoredSolve)]
NO_LEASE = {"lease": None, "lease_until": None}
_BY_ID = select(*COLUMNS).where(solves.c.id == bindparam("id"))
_BY_IDS = select(*COLUMNS).where(solves.c.id.in_(bindparam("ids", expanding=True)))


def add(connection: Connection, **values: Any) -> StoredSolve | None:
    """Queue a solve. None if this caller has used its `idempotency_key` before."""
    moment = now(connection)
    statement = upsert(connection, solves).values(
        id=f"{time.time_ns() // 1000:0{TIME_DIGITS}x}{secrets.token_hex(9)}",
        status="queued",
        progress={},
        created_at=moment,
        nudged_at=None if values.get("task") == "trial" else moment,  # a worker makes those, and cannot nudge
        turn=_next_turn(connection, values.get("plant"), values["submitted_by"]),
        attempts=0,
        cancel_requested=False,
        callback_status="pending" if values.get("callback_url") else None,
        callback_attempts=0,
        **values,
    )
    row = connection.execute(statement.on_conflict_do_nothing().returning(*COLUMNS)).first()
    return StoredSolve(*row) if row else None


def _next_turn(connection: Connection, plant: str | None, submitted_by: str) -> int:
    """Start-time fair queuing: plants take turns, and so do the keys that send inline problems.

    A solve follows its owner's last one by a turn. An owner with none under way joins the turn that is being served.
    """
    own = solves.c.plant == plant if plant else solves.c.plant.is_(None) & (solves.c.submitted_by == submitted_by)
    last, running, first = connection.execute(
        select(
            select(func.max(solves.c.turn)).where(solves.c.status.in_(UNDER_WAY), own).scalar_subquery(),
            select(func.max(solves.c.turn)).where(solves.c.status == "running").scalar_subquery(),
            select(func.min(solves.c.turn)).where(solves.c.status == "queued").scalar_subquery(),
        )
    ).one()
    served: int = running if running is not None else (first or 0) - 1
    return served if last is None else max(served, int(last) + 1)


def find(connection: Connection, solve: str, *, lock: bool = False) -> StoredSolve | None:
    row = connection.execute(_BY_ID.with_for_update() if lock else _BY_ID, {"id": solve}).first()
    return StoredSolve(*row) if row else None


def find_all(connection: Connection, ids: list[str]) -> list[StoredSolve]:
    return [StoredSolve(*row) for row in connection.execute(_BY_IDS, {"ids": ids})]


def find_repeat(connection: Connection, submitted_by: str, idempotency_key: str) -> StoredSolve | None:
    query = select(*COLUMNS).where(solves.c.submitted_by == submitted_by, solves.c.idempotency_key == idempotency_key)
    row = connection.execute(query).first()
    return StoredSolve(*row) if row else None


def page(
    connection: Connection, plants: Collection[str] | None, status: Status | None, before: str | None, limit: int
) -> list[StoredSolve]:
    """Newest first. A deleted plant's solves are listed under its name only until another plant takes that."""
    query = select(*COLUMNS).where(solves.c.task == "solve").order_by(solves.c.id.desc()).limit(limit)
    if plants is not None:
        is_own = solves.c.plant_etag.is_distinct_from(PLANT_DELETED) | solves.c.plant.not_in(select(plant_rows.c.id))
        query = query.where(solves.c.plant.in_(plants), is_own)
    if status is not None:
        query = query.where(solves.c.status == status)
    if before is not None:
        query = query.where(solves.c.id < before)
    return [StoredSolve(*row) for row in connection.execute(query)]


def outlive(connection: Connection, plant: str) -> None:
    """Mark the solves of a plant that is being deleted."""
    connection.execute(update(solves).where(solves.c.plant == plant).values(plant_etag=PLANT_DELETED))


def children(connection: Connection, parent: str) -> list[StoredSolve]:
    """A solve's advice, or the trials of some advice. Newest first."""
    query = select(*COLUMNS).where(solves.c.parent == parent).order_by(solves.c.id.desc())
    return [StoredSolve(*row) for row in connection.execute(query)]


def last_applied(connection: Connection, plant: str, previous: str) -> StoredSolve | None:
    """Of the solves that replanned from `previous` and have a schedule, the newest whose changes were stored."""
    own = solves.c.plant == plant, solves.c.previous == previous, solves.c.default_alternative.is_not(None)
    row = connection.execute(
        select(*COLUMNS).where(*own, solves.c.applied).order_by(solves.c.id.desc()).limit(1)
    ).first()
    return StoredSolve(*row) if row else None


def forget_trials(connection: Connection, advice: str, kept: Collection[str] = ()) -> None:
    unwanted = solves.c.parent == advice, solves.c.task == "trial", solves.c.id.not_in(kept)
    connection.execute(delete(solves).where(*unwanted, solves.c.id.not_in(select(plans.c.solve))))


def ended_among(connection: Connection, ids: Collection[str]) -> list[str]:
    return list(connection.scalars(select(solves.c.id).where(solves.c.id.in_(ids), solves.c.status.not_in(UNDER_WAY))))


def count(connection: Connection, status: Status) -> int:
    return connection.scalar(select(func.count()).where(solves.c.status == status)) or 0


def require_writable(connection: Connection) -> None:
    """Raise as a write would, on a Postgres that has turned read-only. It locks no row."""
    connection.execute(select(solves.c.id).where(false()).with_for_update())


def longest_wait_seconds(connection: Connection) -> float:
    oldest = connection.scalar(select(func.min(solves.c.created_at)).where(solves.c.status == "queued"))
    return (now(connection) - oldest).total_seconds() if oldest else 0.0


def change(connection: Connection, solve: str, **values: Any) -> None:
    connection.execute(update(solves).where(solves.c.id == solve).values(**values))


def end(connection: Connection, solve: StoredSolve, status: Status, error: Document | None = None) -> None:
    """The one way in which a solve ends. Its row must be locked, and still be under way."""
    moment = now(connection)
    change(
        connection,
        solve.id,
        status=status,
        error=error,
        finished_at=moment,
        callback_due_at=moment if solve.callback_url else None,
        **NO_LEASE,
    )
    if solve.task != "solve":
        return
    if solve.started_at:
        totals.observe(connection, "waiting", solve.kind, (solve.started_at - solve.created_at).total_seconds())
        totals.observe(connection, "solving", solve.kind, (moment - solve.started_at).total_seconds())
    totals.add(connection, "ended", solve.kind, status)


def forget_ended(connection: Connection, before: datetime, limit: int) -> int:
    """Delete old solves with their problems and schedules, but none that owes a callback or was ever published."""
    old = select(solves.c.id).where(solves.c.finished_at < before, solves.c.callback_due_at.is_(None))
    old = old.where(solves.c.id.not_in(select(plans.c.solve))).limit(limit)
    return connection.execute(delete(solves).where(solves.c.id.in_(old))).rowcount
