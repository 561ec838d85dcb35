"""Alembic's entry point. `store.schema` passes a connection; the `alembic` command uses the settings."""

from alembic import context
from sqlalchemy import Connection

from plantsched.app.settings import Settings
from plantsched.app.store.database import Database
from plantsched.app.store.tables import metadata


def run(connection: Connection) -> None:
    context.configure(connection=connection, target_metadata=metadata, render_as_batch=True)
    with context.begin_transaction():
        context.run_migrations()


if given := context.config.attributes.get("connection"):
    run(given)
else:
    with Database(Settings().store_url).write() as opened:
        run(opened)
