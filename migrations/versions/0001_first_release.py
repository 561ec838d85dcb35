"""Plants, solves, keys and what workers keep."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

INSTANT = sa.DateTime(timezone=True)


def required(type_: Any, *names: str) -> list[sa.Column[Any]]:
    return [sa.Column(name, type_, nullable=False) for name in names]


def optional(type_: Any, *names: str) -> list[sa.Column[Any]]:
    return [sa.Column(name, type_) for name in names]


def upgrade() -> None:
    create_plants()
    create_solves()
    create_housekeeping()


def create_plants() -> None:
    op.create_table(
        "plants",
        *required(sa.Text, "id", "kind", "body", "revision"),
        *required(INSTANT, "updated_at"),
        sa.PrimaryKeyConstraint("id", name="pk_plants"),
    )
    op.create_table(
        "records",
        *required(sa.Text, "plant", "collection", "id"),
        *required(sa.BigInteger, "position"),
        *required(sa.Text, "body"),
        sa.PrimaryKeyConstraint("plant", "collection", "id", name="pk_records"),
        sa.ForeignKeyConstraint(["plant"], ["plants.id"], name="fk_records_plant", ondelete="CASCADE"),
    )
    op.create_index("ix_records_plant_collection_position", "records", ["plant", "collection", "position"])


def create_solves() -> None:
    op.create_table(
        "solves",
        *required(sa.Text, "id", "kind", "start", "extra_jobs", "options", "warnings", "status", "progress"),
        *optional(sa.Text, "plant", "previous", "error"),
        *optional(sa.Integer, "default_alternative"),
        *required(INSTANT, "created_at"),
        *optional(INSTANT, "started_at", "finished_at", "nudged_at", "lease_until", "callback_due_at"),
        *required(sa.Text, "submitted_by"),
        *optional(sa.Text, "request_id", "idempotency_key", "request_digest", "worker", "lease"),
        *required(sa.Integer, "attempts", "callback_attempts"),
        *required(sa.Boolean, "cancel_requested"),
        *optional(sa.Text, "callback_url", "callback_status", "callback_error"),
        sa.PrimaryKeyConstraint("id", name="pk_solves"),
        sa.UniqueConstraint("submitted_by", "idempotency_key", name="uq_solves_submitted_by_idempotency_key"),
    )
    for columns in (["status", "id"], ["plant", "id"], ["finished_at"], ["callback_due_at"]):
        op.create_index(f"ix_solves_{'_'.join(columns)}", "solves", columns)
    op.create_table(
        "problems",
        *required(sa.Text, "solve"),
        *required(sa.LargeBinary, "body"),
        sa.PrimaryKeyConstraint("solve", name="pk_problems"),
        sa.ForeignKeyConstraint(["solve"], ["solves.id"], name="fk_problems_solve", ondelete="CASCADE"),
    )
    op.create_table(
        "schedules",
        *required(sa.Text, "solve"),
        *required(sa.Integer, "alternative"),
        *required(sa.LargeBinary, "body"),
        sa.PrimaryKeyConstraint("solve", "alternative", name="pk_schedules"),
        sa.ForeignKeyConstraint(["solve"], ["solves.id"], name="fk_schedules_solve", ondelete="CASCADE"),
    )


def create_housekeeping() -> None:
    op.create_table(
        "api_keys",
        *required(sa.Text, "id", "name", "digest"),
        *required(sa.Boolean, "read_only"),
        *optional(sa.Text, "plants"),
        *required(INSTANT, "created_at"),
        *optional(INSTANT, "revoked_at"),
        sa.PrimaryKeyConstraint("id", name="pk_api_keys"),
        sa.UniqueConstraint("digest", name="uq_api_keys_digest"),
    )
    op.create_table(
        "workers",
        *required(sa.Text, "name"),
        *required(sa.Integer, "slots"),
        *required(INSTANT, "alive_until"),
        sa.PrimaryKeyConstraint("name", name="pk_workers"),
    )
    op.create_table(
        "totals",
        *required(sa.Text, "name", "kind", "label"),
        *required(sa.Double, "value"),
        sa.PrimaryKeyConstraint("name", "kind", "label", name="pk_totals"),
    )
