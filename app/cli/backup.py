from pathlib import Path
from typing import Annotated

import typer

from plantsched.app.cli.common import DataDir, fail, open_store, read_settings, summary


def backup(
    file: Annotated[Path, typer.Argument(help="The file to write.", dir_okay=False)],
    plant: Annotated[list[str] | None, typer.Option(help="Only this plant and its solves. Repeatable.")] = None,
    replace: Annotated[bool, typer.Option("--replace", help="Overwrite the file if it exists.")] = False,
    data_dir: DataDir = None,
) -> None:
    """Write plants, solves and keys to one file, as they are at one moment. The service can go on running."""
    from plantsched.app.store.transfer import TransferRefused, back_up

    if file.exists() and not replace:
        fail(f"{file} exists; choose another name, or add --replace")
    with open_store(read_settings(data_dir=data_dir), must_exist=True) as database:
        if database.is_sqlite and file.exists() and file.samefile(str(database)):
            fail(f"{file} is the store itself; choose another name")
        try:
            counts = back_up(database, file, plant or ())
        except TransferRefused as error:
            fail(str(error))
        except OSError as error:
            fail(f"cannot write {file}: {error.strerror}")
    typer.echo(f"Wrote {summary(counts)} to {file}.")
