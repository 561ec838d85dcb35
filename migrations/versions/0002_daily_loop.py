"""Who set a hold, published plans, reports from the floor, operators' keys, trials, advice, and turns in the queue."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def required(type_: Any, *names: str) -> list[sa.Column[Any]]:
    return [sa.Column(name, type_, nullable=False) for name in names]


def create_table_of_plant(name: str, key: list[str], *parts: Any) -> None:
    op.create_table(
        name,
        *required(sa.Text, "plant"),
        *parts,
        sa.PrimaryKeyConstraint("plant", *key, name=f"pk_{name}"),
        sa.ForeignKeyConstraint(["plant"], ["plants.id"], name=f"fk_{name}_plant", ondelete="CASCADE"),
    )


def upgrade() -> None:
    # Nothing says who set the holds that exist already. They count as the planner's, so that no upload lifts one.
    op.add_column("records", sa.Column("held_by_upload", sa.Boolean, nullable=False, server_default=sa.false()))
    op.add_column("api_keys", sa.Column("operator", sa.Boolean, nullable=False, server_default=sa.false()))
    for name in ("plant_etag", "name", "changes", "parent"):
        op.add_column("solves", sa.Column(name, sa.Text))
    op.add_column("solves", sa.Column("applied", sa.Boolean, nullable=False, server_default=sa.false()))
    op.add_column("solves", sa.Column("task", sa.Text, nullable=False, server_default="solve"))
    op.add_column("solves", sa.Column("turn", sa.BigInteger, nullable=False, server_default="0"))
    op.create_index("ix_solves_parent", "solves", ["parent"])
    op.create_index("ix_solves_status_turn_id", "solves", ["status", "turn", "id"])

    published_at = required(sa.DateTime(timezone=True), "published_at")
    numbers = required(sa.Integer, "version", "alternative")
    create_table_of_plant(
        "plans", ["version"], *numbers, *required(sa.Text, "solve"), sa.Column("note", sa.Text), *published_at
    )
    op.create_index("ix_plans_solve", "plans", ["solve"])

    machine, at = sa.Column("machine", sa.Text), required(sa.BigInteger, "at")
    create_table_of_plant("reports", ["id"], *required(sa.Text, "id", "body"), machine, *at)
    op.create_index("ix_reports_plant_at_id", "reports", ["plant", "at", "id"])
    op.create_index("ix_reports_plant_machine_at", "reports", ["plant", "machine", "at"])

    texts, at = required(sa.Text, "collection", "record", "report", "context"), required(sa.BigInteger, "at")
    create_table_of_plant("report_subjects", ["collection", "record", "report"], *texts, *at)
    op.create_index("ix_report_subjects_plant_report", "report_subjects", ["plant", "report"])

    texts, at = required(sa.Text, "collection", "id", "body", "history"), required(sa.BigInteger, "at")
    running = required(sa.Boolean, "is_running")
    create_table_of_plant("tallies", ["collection", "id"], *texts, *at, sa.Column("machine", sa.Text), *running)
    op.create_index("ix_tallies_plant_machine_at", "tallies", ["plant", "machine", "at"])
