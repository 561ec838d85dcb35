from typing import Annotated

import typer

from plantsched.app.cli.common import DataDir, fail, open_store, read_settings


def worker(
    workers: Annotated[
        int | None, typer.Option(min=1, help="How many solves to run at once.", show_default="one for every two cores")
    ] = None,
    data_dir: DataDir = None,
) -> None:
    """Run solves for an API that has the same PLANTSCHED_DATABASE_URL and PLANTSCHED_BROKER_URL."""
    settings = read_settings(workers=workers, data_dir=data_dir)
    if not settings.broker_url:
        fail(
            "a worker needs PLANTSCHED_BROKER_URL, such as redis://localhost:6379/0. "
            "Without a broker, `plantsched serve` runs its own workers."
        )
    from plantsched.app import logs
    from plantsched.workers.consumer import work

    logs.configure(settings)
    with open_store(settings, must_exist=not settings.database_url):
        pass  # only to check it: each child opens its own connections
    raise typer.Exit(work(settings))
