"""API keys. Only a hash is stored; a key is 256 random bits, so a fast hash is enough."""

import hashlib
import secrets
from collections.abc import Sequence
from dataclasses import dataclass, fields
from datetime import UTC, datetime

from sqlalchemy import Connection, func, insert, select, update

from plantsched.app.store.tables import api_keys

REMEMBERED_SECONDS = 0.25
"""How long a running API may go on using what it last read about a key."""


@dataclass(frozen=True, slots=True)
class Key:
    id: str
    name: str
    read_only: bool
    plants: list[str] | None
    created_at: datetime
    revoked_at: datetime | None
    operator: bool


_COLUMNS = [api_keys.c[field.name] for field in fields(Key)]


def _digest(secret: str) -> str:
    return hashlib.sha256(secret.encode()).hexdigest()


def create(
    connection: Connection,
    name: str,
    *,
    read_only: bool = False,
    plants: Sequence[str] | None = None,
    operator: bool = False,
) -> tuple[Key, str]:
    """Return the key and its secret, which cannot be had again."""
    key = Key(
        secrets.token_hex(4), name, read_only, list(plants) if plants else None, datetime.now(UTC), None, operator
    )
    secret = f"ps_{key.id}_{secrets.token_urlsafe(32)}"
    values = {field.name: getattr(key, field.name) for field in fields(Key)}
    connection.execute(insert(api_keys).values(digest=_digest(secret), **values))
    return key, secret


def find(connection: Connection, secret: str) -> Key | None:
    """The key with this secret, unless it is revoked."""
    query = select(*_COLUMNS).where(api_keys.c.digest == _digest(secret), api_keys.c.revoked_at.is_(None))
    row = connection.execute(query).first()
    return Key(*row) if row else None


def every(connection: Connection) -> list[Key]:
    return [Key(*row) for row in connection.execute(select(*_COLUMNS).order_by(api_keys.c.created_at))]


def any_made(connection: Connection) -> bool:
    """Revoked keys count: revoking the last one must lock the service, not open it."""
    return connection.scalar(select(api_keys.c.id).limit(1)) is not None


def revoke(connection: Connection, key: str) -> bool:
    revoked_at = func.coalesce(api_keys.c.revoked_at, datetime.now(UTC))
    return connection.execute(update(api_keys).where(api_keys.c.id == key).values(revoked_at=revoked_at)).rowcount > 0
