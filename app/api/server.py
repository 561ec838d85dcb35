"""Running the API under uvicorn, with the background chores beside it."""

import socket
from contextlib import closing
from functools import partial
from types import FrameType

import uvicorn

from app import garbage
from app.api.application import create_app
from app.api.context import Parts
from app.api.lookups import Lookups
from app.api.waiting import Waiting
from app.settings import Settings
from app.solves import callbacks
from app.solves.chores import Chores
from app.solves.queue import Queue
from app.solves.sweep import Sweeper
from app.store.database import Database

_CALLBACKS_AT_ONCE = 8


def run_server(settings: Settings, database: Database, queue: Queue, listener: socket.socket) -> None:
    """Serve until SIGINT or SIGTERM."""
    waiting = Waiting(database)

    class Server(uvicorn.Server):
        def handle_exit(self, sig: int, frame: FrameType | None) -> None:
            # uvicorn's own handler raises the signal again later, before the workers have handed their solves back.
            waiting.close()
            self.force_exit, self.should_exit = self.should_exit, True

    config = uvicorn.Config(
        create_app(Parts(settings, database, queue, waiting, Lookups(database))),
        log_config=None,
        access_log=False,
        server_header=False,
        lifespan="off",
        ws="none",
        timeout_keep_alive=75,  # longer than clients and proxies keep theirs, so that they are the ones to close
        timeout_graceful_shutdown=5,
    )
    with closing(Chores(settings.sweep_seconds)) as chores:
        sweeper = Sweeper(settings, database, queue)
        chores.repeat("leases", sweeper.recover_expired)
        chores.repeat("nudges", sweeper.repeat_lost_nudges)
        chores.repeat("retention", sweeper.forget_old)
        for _ in range(_CALLBACKS_AT_ONCE if settings.callback_hosts else 1):
            chores.repeat("callbacks", partial(callbacks.deliver_next, settings, database))
        garbage.collect_seldom()
        Server(config).run([listener])
