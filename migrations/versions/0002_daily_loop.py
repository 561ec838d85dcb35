"""Who set a hold."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    # Nothing says who set the holds that exist already. They count as the planner's, so that no upload lifts one.
    op.add_column("records", sa.Column("held_by_upload", sa.Boolean, nullable=False, server_default=sa.false()))
