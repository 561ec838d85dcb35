"""What the commands share: reading the settings, opening the store, and failing in one plain line."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NoReturn

import typer

if TYPE_CHECKING:
    from plantsched.app.settings import Settings
    from plantsched.app.store.database import Database

DataDir = Annotated[
    Path | None,
    typer.Option(help="The folder of the SQLite store.", show_default="the user's data folder", file_okay=False),
]


def fail(message: str) -> NoReturn:
    typer.echo(f"plantsched: {message}", err=True)
    raise typer.Exit(1)


def read_settings(**flags: Any) -> "Settings":
    """The environment's settings, overridden by the flags that were given."""
    from pydantic import ValidationError

    from plantsched.app.settings import PREFIX, Settings

    try:
        settings = Settings(**{name: value for name, value in flags.items() if value is not None})
    except ValidationError as error:
        faults = [(fault["loc"], fault["msg"].removeprefix("Value error, ")) for fault in error.errors()]
        fail("; ".join(f"{PREFIX}{str(place[0]).upper()}: {text}" if place else text for place, text in faults))
    if flags.get("data_dir") and settings.database_url:
        fail(f"--data-dir and {PREFIX}DATABASE_URL name two stores; leave one of them out")
    return settings


@contextmanager
def open_store(settings: "Settings", *, upgrade: bool = False, must_exist: bool = False) -> Iterator["Database"]:
    from sqlalchemy import exc

    from plantsched.app.settings import PREFIX
    from plantsched.app.store import schema
    from plantsched.app.store.database import Database, reason

    try:
        database = Database(settings.store_url)
    except (exc.ArgumentError, ValueError):
        fail(f"{PREFIX}DATABASE_URL must look like postgresql://user:password@host:5432/database")
    except OSError as error:
        fail(f"cannot use the folder {error.filename}: {error.strerror}; choose another with --data-dir")
    try:
        with closing(database):
            if must_exist and schema.version(database) is None:
                fail(f"there is no store at {database}; name it with --data-dir or {PREFIX}DATABASE_URL")
            (schema.migrate if upgrade else schema.prepare)(database)
            yield database
    except schema.UnfitStore as error:
        fail(str(error))
    except exc.DBAPIError as error:
        fail(f"cannot use the store at {database}: {reason(error)}")


def summary(counts: dict[str, int]) -> str:
    nouns = {"plants": "plant", "records": "record", "solves": "solve", "api_keys": "key"}
    return ", ".join(
        f"{counts[table]} {noun}{'s' * (counts[table] != 1)}" for table, noun in nouns.items() if table in counts
    )
