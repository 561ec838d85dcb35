"""A Celery worker: one parent that listens to Redis, and a forked child for each solve that it runs at once."""

import logging
import mmap
import os
import secrets
import socket
from contextlib import closing
from functools import cache
from typing import Any

from celery import bootsteps, signals

from plantsched.app import gc_tuning, logs
from plantsched.app.settings import Settings, cores
from plantsched.app.solves.compiler import compiling_for_stored_plants
from plantsched.app.solves.run import Worker, load_compiled_kinds, run_next
from plantsched.app.store import presence
from plantsched.app.store.database import UNAVAILABLE, Database, reason
from plantsched.workers.broker import TASK, create_celery

log = logging.getLogger(__name__)

_SOCKET_SECONDS = 10


def work(settings: Settings) -> int:
    """Take solves until told to stop. Returns the exit code."""
    name = f"{socket.gethostname()}-{os.getpid()}-{secrets.token_hex(2)}"
    slots = settings.workers or max(1, cores() // (settings.threads or 2))
    threads = settings.threads or max(1, cores() // slots)
    stopping = mmap.mmap(-1, 1)  # one byte that the forked children share: Celery itself would let them run on

    @cache
    def this_child() -> Worker:
        database = Database(settings.store_url, settings.lease_seconds)
        return Worker(name, settings, database, threads, lambda: bool(stopping[0]))

    def run(solve: str) -> None:
        """The message names the solve that it was sent for, but whose turn it is may have changed since."""
        run_next(this_child())

    def hand_back(**_: object) -> None:
        stopping[0] = 1

    celery = create_celery(settings, _SOCKET_SECONDS)
    celery.task(name=TASK, shared=False)(run)
    celery.steps["consumer"].add(_announcer(settings, name, slots))
    signals.worker_shutting_down.connect(hand_back, weak=False)
    signals.setup_logging.connect(lambda **_: logs.configure(settings), weak=False)
    if settings.preload:
        load_compiled_kinds(lambda: False)  # before the fork, so that children share it and a replacement is warm
    gc_tuning.collect_seldom()
    log.info("worker started", extra={"worker": name, "slots": slots, "threads": threads})
    worker = celery.Worker(
        hostname=f"plantsched@{name}",
        pool="prefork",
        concurrency=slots,
        quiet=True,
        redirect_stdouts=False,
        without_gossip=True,
        without_mingle=True,
        without_heartbeat=True,
    )
    with compiling_for_stored_plants(settings):
        worker.start()
    return int(worker.exitcode or 0)


def _announcer(settings: Settings, name: str, slots: int) -> type:
    """A step of Celery's consumer, so that the worker counts as alive only while it can hear the broker."""

    def announce(slots: int) -> None:
        try:
            # A connection kept open here would be inherited by every child forked later.
            database = Database(settings.store_url, settings.lease_seconds)
            with closing(database), database.write() as connection:
                presence.announce(connection, name, slots, settings.lease_seconds)
        except UNAVAILABLE as error:
            log.warning("the database does not answer", extra={"worker": name, "reason": reason(error)})

    class Announcer(bootsteps.StartStopStep):  # type: ignore[misc]
        requires = ("celery.worker.consumer.tasks:Tasks",)
        timer: Any = None

        def start(self, consumer: Any) -> None:
            announce(slots)
            self.timer = consumer.timer.call_repeatedly(settings.lease_seconds / 4, announce, (slots,))

        def stop(self, consumer: Any) -> None:
            if self.timer:
                self.timer.cancel()
                self.timer = None
                announce(0)

        shutdown = stop

    return Announcer
