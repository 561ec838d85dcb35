"""Celery on Redis: its settings, and the API's side of it."""

import logging
import threading
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import Any

from celery import Celery
from redis import Redis, RedisError
from redis.backoff import NoBackoff
from redis.retry import Retry

from plantsched.app.settings import Settings
from plantsched.app.store import presence
from plantsched.app.store.database import Database

log = logging.getLogger(__name__)

QUEUE = "plantsched"
TASK = "plantsched.run_solve"
_SOCKET_SECONDS = 2  # without timeouts, a frozen Redis hangs whoever talks to it


def broker_url(settings: Settings) -> str:
    assert settings.broker_url
    return settings.broker_url.get_secret_value()


def create_celery(settings: Settings, socket_seconds: float = _SOCKET_SECONDS) -> Any:
    celery = Celery("plantsched", broker=broker_url(settings), set_as_current=False)
    celery.conf.update(
        task_default_queue=QUEUE,
        task_ignore_result=True,
        task_publish_retry=False,
        # Together these keep a busy worker from reserving a solve that an idle one could run. A message that
        # outlives the visibility timeout comes again, and finds its solve claimed.
        task_acks_late=True,
        worker_prefetch_multiplier=1,
        worker_cancel_long_running_tasks_on_connection_loss=False,
        worker_enable_remote_control=False,
        broker_connection_retry_on_startup=True,
        broker_connection_max_retries=None,
        broker_transport_options={
            "socket_timeout": socket_seconds,
            "socket_connect_timeout": _SOCKET_SECONDS,
            "socket_keepalive": True,
        },
    )
    return celery


class CeleryQueue:
    """Nudges are published from a thread of their own, so that no request ever waits for Redis."""

    def __init__(self, settings: Settings, database: Database) -> None:
        self._database = database
        self._celery = create_celery(settings)
        self._redis = Redis.from_url(
            broker_url(settings),
            socket_timeout=_SOCKET_SECONDS,
            socket_connect_timeout=_SOCKET_SECONDS,
            retry=Retry(NoBackoff(), 0),
        )
        self._unsent: SimpleQueue[str | None] = SimpleQueue()
        self._publisher = threading.Thread(target=self._publish, name="publisher", daemon=True)

    def start(self) -> None:
        self._publisher.start()

    def nudge(self, solve: str) -> None:
        self._unsent.put(solve)

    def backlog(self) -> int | None:
        try:
            return self._redis.llen(QUEUE) + self._unsent.qsize()
        except RedisError:
            return None

    def slots(self) -> int:
        with self._database.read() as connection:
            return presence.slots(connection)

    def close(self) -> None:
        self._unsent.put(None)
        self._publisher.join(_SOCKET_SECONDS)
        self._redis.close()

    def _publish(self) -> None:
        while True:
            solve = self._unsent.get()
            try:
                with self._celery.connection_for_write() as connection:
                    while solve is not None:
                        connection.ensure_connection(max_retries=0)
                        self._celery.send_task(TASK, args=[solve], connection=connection)
                        solve = self._unsent.get()
                return
            except Exception as error:
                log.warning("the broker does not answer", extra={"solve_id": solve, "reason": str(error)})
                if solve is None:
                    return
                with suppress(Empty):  # each would wait out a timeout; the sweeper repeats them all later
                    while self._unsent.get_nowait() is not None:
                        pass
                    return
