import os
import socket
from contextlib import nullcontext
from typing import TYPE_CHECKING, Annotated

import typer

from plantsched.app.cli.common import DataDir, fail, open_store, read_settings

if TYPE_CHECKING:
    from plantsched.app.settings import Settings
    from plantsched.app.solves.queue import Queue
    from plantsched.app.store.database import Database


def serve(
    host: Annotated[
        str | None, typer.Option(help="Where to listen. Anything but loopback needs a key.", show_default="127.0.0.1")
    ] = None,
    port: Annotated[
        int | None, typer.Option(min=0, max=65_535, help="0 picks a free one.", show_default="8000")
    ] = None,
    data_dir: DataDir = None,
    workers: Annotated[
        int | None,
        typer.Option(min=1, help="How many solves to run at once, without a broker.", show_default="from 2 to 4"),
    ] = None,
) -> None:
    """Run the API and the planner's page, and also the workers unless PLANTSCHED_BROKER_URL is set."""
    settings = read_settings(host=host, port=port, data_dir=data_dir, workers=workers)
    if workers and settings.broker_url:
        fail("with PLANTSCHED_BROKER_URL, `serve` runs no solves; give --workers to `plantsched worker`")
    from plantsched.app import logs

    logs.configure(settings)
    with open_store(settings) as database:
        _require_key_beyond_loopback(settings, database, f" --data-dir {data_dir}" if data_dir else "")
        with _listen(settings.host, settings.port) as listener:
            queue = _queue(settings, database)
            queue.start()  # first, so that the workers load while the API does
            try:
                from plantsched.app.api.server import run_server
                from plantsched.app.solves.compiler import compiling_for_stored_plants

                address = f"[{settings.host}]" if ":" in settings.host else settings.host
                typer.echo(
                    f"plantsched is at http://{address}:{listener.getsockname()[1]} with its store in {database}"
                )
                with nullcontext() if settings.broker_url else compiling_for_stored_plants(settings):
                    run_server(settings, database, queue, listener)
            finally:
                queue.close()


def _require_key_beyond_loopback(settings: "Settings", database: "Database", flags: str) -> None:
    from plantsched.app.settings import is_loopback
    from plantsched.app.store import keys

    with database.read() as connection:
        has_key = any(key.revoked_at is None for key in keys.every(connection))
    if not has_key and not is_loopback(settings.host):
        fail(
            f"listening on {settings.host} would let anyone on the network in, as there is no API key. "
            f"Make one with `plantsched keys create NAME{flags}`, then start again."
        )


def _listen(host: str, port: int) -> socket.socket:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        return socket.create_server((host, port), family=family, backlog=2048)
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno and error.errno > 0 else "no such address"
        fail(f"cannot listen on {host} port {port}: {cause}; choose another with --host or --port")


def _queue(settings: "Settings", database: "Database") -> "Queue":
    if settings.broker_url:
        from plantsched.workers.broker import CeleryQueue

        return CeleryQueue(settings, database)
    from plantsched.workers.pool import LocalPool

    return LocalPool(settings, database)
