"""The callbacks that ended solves still owe."""

from collections.abc import Collection
from datetime import timedelta

from sqlalchemy import ColumnElement, Connection, or_, select

from plantsched.app.store.database import now
from plantsched.app.store.solves import COLUMNS, StoredSolve, change
from plantsched.app.store.tables import solves


def take_due(connection: Connection, hold_seconds: float, busy: Collection[str] = ()) -> StoredSolve | None:
    """Reserve the callback that has been due longest. If its sender dies, it falls due again after the hold.

    Callbacks to the `busy` receivers wait. Each is the start of a URL, up to its path.
    """
    moment = now(connection)
    query = select(*COLUMNS).where(solves.c.callback_due_at <= moment).order_by(solves.c.callback_due_at)
    query = query.where(*(~_goes_to(receiver) for receiver in busy))
    row = connection.execute(query.limit(1).with_for_update(skip_locked=True)).first()
    if row is None:
        return None
    change(connection, row.id, callback_due_at=moment + timedelta(seconds=hold_seconds))
    return StoredSolve(*row)


def _goes_to(receiver: str) -> ColumnElement[bool]:
    """A receiver's host and port must end where the URL's do: port 4418 is not port 44181."""
    url = solves.c.callback_url
    return or_(url == receiver, *(url.startswith(receiver + mark, autoescape=True) for mark in "/?#"))


def record(connection: Connection, solve: StoredSolve, error: str | None, retry_seconds: float | None) -> None:
    """Note one try. A failure with no retry abandons the callback."""
    retry_at = now(connection) + timedelta(seconds=retry_seconds) if error and retry_seconds else None
    change(
        connection,
        solve.id,
        callback_status="pending" if retry_at else "abandoned" if error else "delivered",
        callback_attempts=solve.callback_attempts + 1,
        callback_error=error,
        callback_due_at=retry_at,
    )
