from pathlib import Path
from typing import Annotated

import typer

from plantsched.app.cli.common import DataDir, fail, open_store, read_settings, summary


def restore(
    file: Annotated[Path, typer.Argument(help="A file written by `plantsched backup`.", exists=True, dir_okay=False)],
    plant: Annotated[list[str] | None, typer.Option(help="Only this plant and its solves. Repeatable.")] = None,
    replace: Annotated[bool, typer.Option("--replace", help="Overwrite plants that the store has already.")] = False,
    data_dir: DataDir = None,
) -> None:
    """Add a backup to the store, all or nothing. A backup of SQLite restores into Postgres, and the other way round."""
    from plantsched.app.store import transfer

    with open_store(read_settings(data_dir=data_dir)) as database:
        try:
            counts = transfer.restore(database, file, plant or (), replace=replace)
        except transfer.TransferRefused as error:
            fail(str(error))
        except OSError as error:
            fail(f"cannot read {file}: {error.strerror}")
    typer.echo(f"Restored {summary(counts)} into {database}.")
