"""Running the API under uvicorn, with the periodic tasks beside it."""

import socket
from contextlib import closing
from types import FrameType

import uvicorn

from plantsched.app import gc_tuning
from plantsched.app.api.application import create_app
from plantsched.app.api.context import Parts
from plantsched.app.api.heavy_reads import HeavyReads
from plantsched.app.api.lookups import Lookups
from plantsched.app.api.waiting import Waiting
from plantsched.app.settings import Settings
from plantsched.app.solves import callbacks
from plantsched.app.solves.periodic import PeriodicTasks
from plantsched.app.solves.queue import Queue
from plantsched.app.solves.sweep import Sweeper
from plantsched.app.store.database import Database


def run_server(settings: Settings, database: Database, queue: Queue, listener: socket.socket) -> None:
    """Serve until SIGINT or SIGTERM."""
    waiting = Waiting(database)

    class Server(uvicorn.Server):
        def handle_exit(self, sig: int, frame: FrameType | None) -> None:
            # uvicorn's own handler raises the signal again later, before the workers have handed their solves back.
            waiting.close()
            self.force_exit, self.should_exit = self.should_exit, True

    config = uvicorn.Config(
        create_app(Parts(settings, database, queue, waiting, Lookups(database), HeavyReads(settings.max_heavy_reads))),
        log_config=None,
        access_log=False,
        server_header=False,
        lifespan="off",
        ws="none",
        timeout_keep_alive=75,  # longer than clients and proxies keep theirs, so that they are the ones to close
        timeout_graceful_shutdown=5,
    )
    with closing(PeriodicTasks(settings.sweep_seconds)) as periodic:
        sweeper = Sweeper(settings, database, queue)
        periodic.repeat("leases", sweeper.recover_expired)
        periodic.repeat("nudges", sweeper.repeat_lost_nudges)
        periodic.repeat("retention", sweeper.forget_old)
        periodic.repeat("callbacks", callbacks.Sender(settings, database).send_next)
        gc_tuning.collect_seldom()
        Server(config).run([listener])
