"""Connections and transactions, and the few things that differ between Postgres and SQLite."""

import sqlite3
import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from filelock import FileLock
from sqlalchemy import URL, Connection, Engine, Table, create_engine, event, exc, func, make_url, select
from sqlalchemy.dialects import postgresql, sqlite
from sqlalchemy.engine import ExceptionContext

UNAVAILABLE = (exc.OperationalError, exc.InterfaceError, exc.TimeoutError)
"""What a query raises when the database is down, read-only, full or too busy. Trying again later may work."""

_POSTGRES_DEFAULTS = {
    "client_encoding": "utf8",
    "connect_timeout": "3",
    "keepalives_idle": "10",
    "keepalives_interval": "2",
    "keepalives_count": "3",
    "tcp_user_timeout": "15000",
}
# Each holds unless the operator has set one for the role or the database.
_POSTGRES_LIMITS = {"statement_timeout": "60s", "lock_timeout": "20s"}
_READ_ONLY = "25006"  # the SQLSTATE of a write on a standby


class Database:
    """A pool of connections. `stall_seconds` is how long Postgres lets a silent transaction keep its locks."""

    def __init__(self, url: str, stall_seconds: float | None = None) -> None:
        self.url = _parse(url)
        self.is_sqlite = self.url.get_backend_name() == "sqlite"
        self._engine = _open_sqlite(self.url) if self.is_sqlite else _open_postgres(self.url)
        self._stall_seconds = stall_seconds
        # SQLite's waiting writers sleep and poll. Taking turns within the process is both faster and fair.
        self._turn: AbstractContextManager[object] = threading.Lock() if self.is_sqlite else nullcontext()

    def __str__(self) -> str:
        return str(self.url.database) if self.is_sqlite else str(self.url.set(drivername="postgresql", query={}))

    def read(self) -> Connection:
        """A connection for queries that need not agree with each other."""
        return self._engine.connect()

    def snapshot(self) -> AbstractContextManager[Connection]:
        """Queries that all see the store as it was at one moment."""
        return self._transaction("BEGIN" if self.is_sqlite else "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY")

    @contextmanager
    def write(self) -> Iterator[Connection]:
        """All or nothing."""
        begin = "BEGIN IMMEDIATE" if self.is_sqlite else "BEGIN"
        if self._stall_seconds and not self.is_sqlite:
            begin += f"; SET LOCAL idle_in_transaction_session_timeout = {round(self._stall_seconds * 1000)}"
        with self._turn, self._transaction(begin) as connection:
            yield connection

    @contextmanager
    def write_at_length(self) -> Iterator[Connection]:
        """As `write`, with no time limits: for a migration or a restore."""
        with self.write() as connection:
            for name in () if self.is_sqlite else _POSTGRES_LIMITS:
                connection.exec_driver_sql(f"SET LOCAL {name} = 0")
            yield connection

    def close(self) -> None:
        self._engine.dispose()

    @contextmanager
    def _transaction(self, begin: str) -> Iterator[Connection]:
        try:
            with self._engine.begin() as connection:
                connection.exec_driver_sql(begin)
                yield connection
        except exc.DBAPIError as error:
            if error.connection_invalidated and not isinstance(error, UNAVAILABLE):
                raise exc.OperationalError(error.statement, None, error.orig or error) from error
            raise


def _parse(url: str) -> URL:
    if url.startswith("sqlite:///"):
        return URL.create("sqlite", database=url.removeprefix("sqlite:///"))  # a folder's name may hold ? or %
    return make_url(url).set(drivername="postgresql+psycopg")


def _open_postgres(url: URL) -> Engine:
    engine = create_engine(
        url.set(query={**_POSTGRES_DEFAULTS, **url.query}),
        isolation_level="AUTOCOMMIT",  # transactions are begun by hand, so a lone query is one round trip
        connect_args={"prepare_threshold": None},  # prepared statements break behind PgBouncer
        pool_size=10,
        max_overflow=10,
        pool_timeout=10,
        pool_pre_ping=True,
        hide_parameters=True,
    )

    @event.listens_for(engine, "connect")
    def limit(connection: Any, _: object) -> None:
        limits = "SELECT set_config(name, value, false) FROM unnest(%s::text[], %s::text[]) AS limits (name, value)"
        connection.execute(
            f"{limits} WHERE current_setting(name) = '0'", [[*_POSTGRES_LIMITS], [*_POSTGRES_LIMITS.values()]]
        )
        connection.commit()

    @event.listens_for(engine, "handle_error", retval=True)
    def reconnect_if_read_only(context: ExceptionContext) -> BaseException | None:
        """After a failover, the pool's connections lead to the old server. New ones find the one that writes."""
        if getattr(context.original_exception, "sqlstate", None) != _READ_ONLY:
            return None
        context.is_disconnect = True
        return exc.OperationalError(context.statement, None, context.original_exception, connection_invalidated=True)

    return engine


def _open_sqlite(url: URL) -> Engine:
    Path(str(url.database)).parent.mkdir(parents=True, exist_ok=True, mode=0o700)
    engine = create_engine(
        url,
        isolation_level="AUTOCOMMIT",
        connect_args={"timeout": 15},
        pool_size=10,
        max_overflow=-1,
        hide_parameters=True,
    )

    @event.listens_for(engine, "connect")
    def prepare(connection: sqlite3.Connection, _: object) -> None:
        connection.executescript("PRAGMA synchronous=FULL; PRAGMA foreign_keys=ON")
        if connection.execute("PRAGMA journal_mode").fetchone() != ("wal",):
            with FileLock(f"{url.database}.lock"):  # of two processes that switch at once, SQLite would fail one
                connection.executescript("PRAGMA journal_mode=WAL")

    return engine


def on_sqlite(connection: Connection) -> bool:
    return connection.dialect.name == "sqlite"


def now(connection: Connection) -> datetime:
    """The database's clock, so that leases hold between machines whose own clocks disagree."""
    if on_sqlite(connection):
        return datetime.now(UTC)
    moment: datetime = connection.execute(select(func.clock_timestamp())).scalar_one()
    return moment.astimezone(UTC)


def upsert(connection: Connection, table: Table) -> sqlite.Insert | postgresql.Insert:
    """An INSERT that takes an ON CONFLICT clause."""
    return sqlite.insert(table) if on_sqlite(connection) else postgresql.insert(table)


def reason(error: BaseException) -> str:
    """The driver's own first line, without the SQL that SQLAlchemy adds."""
    return str(getattr(error, "orig", None) or error).strip().partition("\n")[0]
