import time
from typing import Annotated

import typer

from plantsched.app.cli.common import DataDir, fail, open_store, read_settings

cli = typer.Typer(
    no_args_is_help=True, help="Create, list and revoke API keys. Once one is made, all callers need one."
)


@cli.command()
def create(
    name: Annotated[str, typer.Argument(help="Who or what will use it.")] = "unnamed",
    read_only: Annotated[bool, typer.Option("--read-only", help="It can read, but not write or solve.")] = False,
    plant: Annotated[list[str] | None, typer.Option(help="Limit it to this plant and its solves. Repeatable.")] = None,
    operator: Annotated[
        bool, typer.Option("--operator", help="It can read the published plan and post reports, and nothing else.")
    ] = False,
    data_dir: DataDir = None,
) -> None:
    """Make a key and print it. It is stored hashed, so it cannot be shown again."""
    from plantsched.app.store import keys, plants

    if not all(text.strip() and text.isprintable() for text in (name, *(plant or ()))):
        fail("the names of a key and of its plants must be printable text")
    if operator and (read_only or not plant):
        fail("an operator's key posts reports for its own plant; give --plant, and leave --read-only out")
    with open_store(read_settings(data_dir=data_dir)) as database, database.write() as connection:
        key, secret = keys.create(connection, name, read_only=read_only, plants=plant, operator=operator)
        missing = [one for one in plant or () if plants.find(connection, one) is None]
    time.sleep(keys.REMEMBERED_SECONDS)
    typer.echo(f"Made key {key.id} in {database}. Send it as `Authorization: Bearer KEY`; it is shown once.", err=True)
    if missing:
        typer.echo(f"There is no plant {', '.join(missing)} yet.", err=True)
    typer.echo(secret)


@cli.command("list")
def list_keys(data_dir: DataDir = None) -> None:
    """Show every key's id and rights."""
    from rich.console import Console
    from rich.table import Table

    from plantsched.app.store import keys

    with open_store(read_settings(data_dir=data_dir)) as database, database.read() as connection:
        found = keys.every(connection)
    if not found:
        typer.echo(f"There are no keys in {database}, so the service answers on loopback only.")
        return
    table = Table("id", "name", "rights", "plants", "created", "revoked", box=None, pad_edge=False)
    for key in found:
        rights = "operator" if key.operator else "read-only" if key.read_only else "read-write"
        plants = ", ".join(key.plants or ["all"])
        revoked = str(key.revoked_at.date()) if key.revoked_at else ""
        table.add_row(key.id, key.name, rights, plants, str(key.created_at.date()), revoked)
    Console(markup=False, emoji=False, highlight=False, width=200).print(table)


@cli.command()
def revoke(
    key: Annotated[str, typer.Argument(help="The id that `keys list` shows.")], data_dir: DataDir = None
) -> None:
    """Stop a key from working, at once and for good."""
    from plantsched.app.store import keys

    with open_store(read_settings(data_dir=data_dir), must_exist=True) as database, database.write() as connection:
        if not keys.revoke(connection, key):
            fail(f"{database} has no key with that id; `plantsched keys list` shows the ids")
    time.sleep(keys.REMEMBERED_SECONDS)
    typer.echo(f"Revoked key {key}.")
