"""Celery on Redis: its settings, and the API's side of it."""

import logging
import os
import threading
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import Any

from celery import Celery
from redis import Redis, RedisError
from redis.backoff import NoBackoff
from redis.retry import Retry

from plantsched.app.settings import Settings, broker_options
from plantsched.app.store import presence
from plantsched.app.store.database import Database

log = logging.getLogger(__name__)

QUEUE = "plantsched"
TASK = "plantsched.run_solve"
_SOCKET_SECONDS = 2  # without timeouts, a frozen Redis hangs whoever talks to it


def _address_and_options(settings: Settings, socket_seconds: float) -> tuple[str, dict[str, Any]]:
    """Celery and redis-py read a URL's query differently, so both get it apart from the address."""
    assert settings.broker_url
    url = settings.broker_url.get_secret_value()
    usual = {"socket_timeout": socket_seconds, "socket_connect_timeout": _SOCKET_SECONDS, "socket_keepalive": True}
    return url.partition("?")[0], usual | broker_options(url)


def create_celery(settings: Settings, socket_seconds: float = _SOCKET_SECONDS) -> Any:
    for name in [name for name in os.environ if name.startswith("CELERY_")]:
        del os.environ[name]  # they are meant for some other program, and Celery lets them win over its settings
    address, options = _address_and_options(settings, socket_seconds)
    celery = Celery("plantsched", broker=address, set_as_current=False)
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
        broker_transport_options={name: value for name, value in options.items() if not name.startswith("ssl_")},
        broker_use_ssl={name: value for name, value in options.items() if name.startswith("ssl_")},
    )
    return celery


class CeleryQueue:
    """Nudges are published from a thread of their own, so that no request ever waits for Redis."""

    def __init__(self, settings: Settings, database: Database) -> None:
        self._database = database
        self._celery = create_celery(settings)
        address, options = _address_and_options(settings, _SOCKET_SECONDS)
        self._redis = Redis.from_url(address, retry=Retry(NoBackoff(), 0), **options)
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
