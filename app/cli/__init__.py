"""The `plantsched` command. Each command imports what it needs when it runs, so that all of them start quickly."""

from importlib.metadata import version
from typing import Annotated

import typer

from plantsched.app import gc_tuning
from plantsched.app.cli import backup, keys, migrate, restore, serve, solve, warm, worker

cli = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)


def _show_version(asked: bool) -> None:
    if asked:
        typer.echo(f"plantsched {version('plantsched')}")
        raise typer.Exit


@cli.callback()
def _root(
    _: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version and exit.")] = False,
) -> None:
    """Plans a factory's week. Settings are environment variables that begin with PLANTSCHED_."""


cli.command()(solve.solve)
cli.command()(serve.serve)
cli.command()(worker.worker)
cli.command()(migrate.migrate)
cli.command()(warm.warm)
cli.add_typer(keys.cli, name="keys")
cli.command()(backup.backup)
cli.command()(restore.restore)


def main() -> None:
    gc_tuning.prepare_for_loading()
    cli(prog_name="plantsched")
