"""The tables. A change here needs a migration."""

import json
from datetime import UTC, datetime
from typing import Any

from sqlalchemy import (
    BigInteger,
    Boolean,
    Column,
    DateTime,
    Dialect,
    Double,
    ForeignKey,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    Table,
    Text,
    TypeDecorator,
    UniqueConstraint,
    false,
)

Document = dict[str, Any]


class Json(TypeDecorator[Any]):
    """JSON as plain text, because jsonb would reorder a caller's keys and refuse a NUL in their `meta`."""

    impl = Text
    cache_ok = True

    def process_bind_param(self, value: Any, dialect: Dialect) -> str | None:
        return None if value is None else json.dumps(value, separators=(",", ":"), allow_nan=False)

    def process_result_value(self, value: str | None, dialect: Dialect) -> Any:
        return None if value is None else json.loads(value)


class Instant(TypeDecorator[datetime]):
    """A time in UTC, also on SQLite, which forgets zones."""

    impl = DateTime(timezone=True)
    cache_ok = True

    def process_bind_param(self, value: datetime | None, dialect: Dialect) -> datetime | None:
        return value and value.astimezone(UTC)

    def process_result_value(self, value: datetime | None, dialect: Dialect) -> datetime | None:
        return value and (value.astimezone(UTC) if value.tzinfo else value.replace(tzinfo=UTC))


metadata = MetaData(
    naming_convention={
        "pk": "pk_%(table_name)s",
        "fk": "fk_%(table_name)s_%(column_0_name)s",
        "uq": "uq_%(table_name)s_%(column_0_N_name)s",
        "ix": "ix_%(table_name)s_%(column_0_N_name)s",
    }
)

plants = Table(
    "plants",
    metadata,
    Column("id", Text, primary_key=True),
    Column("kind", Text, nullable=False),
    Column("body", Json, nullable=False),
    Column("revision", Text, nullable=False),  # new with every write to the plant or its records
    Column("updated_at", Instant, nullable=False),
)

records = Table(
    "records",
    metadata,
    Column("plant", Text, ForeignKey("plants.id", ondelete="CASCADE"), primary_key=True),
    Column("collection", Text, primary_key=True),
    Column("id", Text, primary_key=True),
    Column("position", BigInteger, nullable=False),
    Column("body", Json, nullable=False),
    Column("held_by_upload", Boolean, nullable=False, server_default=false()),  # a job's hold is not the planner's
    Index(None, "plant", "collection", "position"),
)

solves = Table(
    "solves",
    metadata,
    Column("id", Text, primary_key=True),  # sorts by the time of submission
    Column("kind", Text, nullable=False),
    Column("plant", Text),  # no foreign key: a solve has its own copy, and outlives its plant
    Column("start", Text, nullable=False),
    Column("previous", Text),
    Column("extra_jobs", Json, nullable=False),
    Column("options", Json, nullable=False),
    Column("warnings", Json, nullable=False),
    Column("status", Text, nullable=False),
    Column("progress", Json, nullable=False),
    Column("error", Json),
    Column("default_alternative", Integer),  # null until there is a schedule
    Column("created_at", Instant, nullable=False),
    Column("started_at", Instant),
    Column("finished_at", Instant, index=True),
    Column("request_id", Text),
    Column("submitted_by", Text, nullable=False),  # a key's id, or empty
    Column("idempotency_key", Text),
    Column("request_digest", Text),
    Column("nudged_at", Instant),
    Column("attempts", Integer, nullable=False),
    Column("worker", Text),
    Column("lease", Text),
    Column("lease_until", Instant),
    Column("cancel_requested", Boolean, nullable=False),
    Column("callback_url", Text),
    Column("callback_status", Text),
    Column("callback_attempts", Integer, nullable=False),
    Column("callback_error", Text),
    Column("callback_due_at", Instant, index=True),
    Column("plant_etag", Text),  # of the plant's document when the solve took its copy
    Column("name", Text),
    Column("changes", Json),
    Column("applied", Boolean, nullable=False, server_default=false()),  # its changes and extra jobs are stored
    Column("task", Text, nullable=False, server_default="solve"),  # or `advice`, or a `trial` that advice makes
    Column("parent", Text, index=True),  # of advice, the solve that it is about; of a trial, its advice
    Column("turn", BigInteger, nullable=False, server_default="0"),  # workers take the lowest first
    UniqueConstraint("submitted_by", "idempotency_key"),
    Index(None, "status", "turn", "id"),
    Index(None, "status", "id"),
    Index(None, "plant", "id"),
)

# Problems and schedules run to megabytes, so they lie apart from the row that clients poll, as zlib-packed JSON.
problems = Table(
    "problems",
    metadata,
    Column("solve", Text, ForeignKey("solves.id", ondelete="CASCADE"), primary_key=True),
    Column("body", LargeBinary, nullable=False),
)

schedules = Table(
    "schedules",
    metadata,
    Column("solve", Text, ForeignKey("solves.id", ondelete="CASCADE"), primary_key=True),
    Column("alternative", Integer, primary_key=True, autoincrement=False),
    Column("body", LargeBinary, nullable=False),
)

plans = Table(
    "plans",
    metadata,
    Column("plant", Text, ForeignKey("plants.id", ondelete="CASCADE"), primary_key=True),
    Column("version", Integer, primary_key=True, autoincrement=False),
    Column("solve", Text, nullable=False, index=True),
    Column("alternative", Integer, nullable=False),
    Column("note", Text),
    Column("published_at", Instant, nullable=False),
)

# A report changes only with its plant's kind, and changes no record. Each `at` here counts seconds since 1970.
reports = Table(
    "reports",
    metadata,
    Column("plant", Text, ForeignKey("plants.id", ondelete="CASCADE"), primary_key=True),
    Column("id", Text, primary_key=True),
    Column("machine", Text),
    Column("at", BigInteger, nullable=False),
    Column("body", Json, nullable=False),
    Column("event", Text, nullable=False, server_default=""),
    Column("arrival", BigInteger, nullable=False, server_default="0"),  # orders the reports that the server has dated
    Index(None, "plant", "at", "id"),
    Index(None, "plant", "machine", "at"),
)

# The jobs or the machine that a report is about, each with what was known of it when the report came in.
report_subjects = Table(
    "report_subjects",
    metadata,
    Column("plant", Text, ForeignKey("plants.id", ondelete="CASCADE"), primary_key=True),
    Column("collection", Text, primary_key=True),
    Column("record", Text, primary_key=True),
    Column("report", Text, primary_key=True),
    Column("at", BigInteger, nullable=False),
    Column("context", Json, nullable=False),
    Index(None, "plant", "report"),
)

# What the reports on one job or machine add up to. It outlives the record, which an upload may remove and bring back.
tallies = Table(
    "tallies",
    metadata,
    Column("plant", Text, ForeignKey("plants.id", ondelete="CASCADE"), primary_key=True),
    Column("collection", Text, primary_key=True),
    Column("id", Text, primary_key=True),
    Column("body", Json, nullable=False),  # the fields that are laid over the record
    Column("history", Json, nullable=False),  # for looking back: the job as it was, and the plan that it began under
    Column("at", BigInteger, nullable=False),  # of a job's finish, or else of its last report
    Column("machine", Text),  # that a job was last on
    Column("is_running", Boolean, nullable=False),  # the floor has not finished it
    Column("has_left", Boolean, nullable=False, server_default=false()),  # its record has been removed
    Index(None, "plant", "machine", "at"),
)

api_keys = Table(
    "api_keys",
    metadata,
    Column("id", Text, primary_key=True),
    Column("name", Text, nullable=False),
    Column("digest", Text, nullable=False, unique=True),
    Column("read_only", Boolean, nullable=False),
    Column("plants", Json),  # null: every plant
    Column("created_at", Instant, nullable=False),
    Column("revoked_at", Instant),
    Column("operator", Boolean, nullable=False, server_default=false()),
)

workers = Table(
    "workers",
    metadata,
    Column("name", Text, primary_key=True),
    Column("slots", Integer, nullable=False),
    Column("alive_until", Instant, nullable=False),
)

totals = Table(
    "totals",
    metadata,
    Column("name", Text, primary_key=True),
    Column("kind", Text, primary_key=True),
    Column("label", Text, primary_key=True),
    Column("value", Double, nullable=False),
)
