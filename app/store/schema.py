"""Bringing a store to the version of the tables that this release uses."""

from importlib import resources

from alembic import command
from alembic.config import Config
from alembic.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import Connection, func, select

from plantsched.app.store.database import Database

_MIGRATION_LOCK = 0x706C616E74  # any number will do, so long as every release uses the same


class UnfitStore(Exception):
    """The store was written by another release, or cannot hold what this one writes."""


def _config(connection: Connection | None = None) -> Config:
    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(resources.files("plantsched.migrations")).replace("%", "%%"))
    return config


def latest() -> str:
    return str(ScriptDirectory.from_config(_config()).get_current_head())


def version(database: Database) -> str | None:
    """The store's version, or None if it is empty."""
    with database.read() as connection:
        if (
            not database.is_sqlite
            and (encoding := connection.exec_driver_sql("SHOW server_encoding").scalar()) != "UTF8"
        ):
            way_out = "make it with `CREATE DATABASE name ENCODING 'UTF8' TEMPLATE template0`"
            raise UnfitStore(f"{database} has the encoding {encoding}, but plantsched needs UTF-8; {way_out}")
        found = MigrationContext.configure(connection).get_current_revision()
    known = {script.revision for script in ScriptDirectory.from_config(_config()).walk_revisions()}
    if found is not None and found not in known:
        raise UnfitStore(f"{database} was written by a newer plantsched (store version {found}); upgrade this one")
    return found


def migrate(database: Database) -> None:
    """Apply the missing migrations in one transaction. Several processes may try at once."""
    if version(database) == latest():
        return
    from plantsched.app.store.order_history import recount_everything  # it loads every kind, which takes a second

    with database.write_at_length() as connection:
        if not database.is_sqlite:
            connection.execute(select(func.pg_advisory_xact_lock(_MIGRATION_LOCK)))
        command.upgrade(_config(connection), "head")
        recount_everything(connection)


def prepare(database: Database) -> None:
    """Make a store ready for use. Others may be using a Postgres store, so only its operator upgrades it."""
    found = version(database)
    if found not in (None, latest()) and not database.is_sqlite:
        raise UnfitStore(f"{database} is at store version {found}, not {latest()}; run `plantsched migrate`")
    migrate(database)
