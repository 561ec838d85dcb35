import typer

from plantsched.app.cli.common import DataDir, open_store, read_settings


def migrate(data_dir: DataDir = None) -> None:
    """Create the store's tables, or bring them up to this release."""
    from plantsched.app.store import schema

    with open_store(read_settings(data_dir=data_dir), upgrade=True) as database:
        typer.echo(f"{database} is at store version {schema.version(database)}")
