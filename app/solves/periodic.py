"""Background tasks that repeat for as long as the service runs, whatever goes wrong in one round."""

import logging
import threading
from collections.abc import Callable

from plantsched.app.store.database import UNAVAILABLE, reason

log = logging.getLogger(__name__)


class PeriodicTasks:
    def __init__(self, pause_seconds: float) -> None:
        self._pause_seconds = pause_seconds
        self._closed = threading.Event()

    def repeat(self, name: str, task: Callable[[], bool | None]) -> None:
        """Run `task` on a thread of its own, pausing between rounds unless it returns True: it has more to do."""
        threading.Thread(target=self._loop, args=(name, task), name=name, daemon=True).start()

    def close(self) -> None:
        self._closed.set()

    def _loop(self, name: str, task: Callable[[], bool | None]) -> None:
        complained = False
        while not self._closed.is_set():
            try:
                more, complained = task(), False
                if more:
                    continue
            except UNAVAILABLE as error:
                if not complained:
                    log.warning("the database does not answer", extra={"chore": name, "reason": reason(error)})
                complained = True
            except Exception:
                log.exception("a periodic task failed", extra={"chore": name})
            self._closed.wait(self._pause_seconds)
