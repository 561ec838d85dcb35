"""One worker process of the embedded service; `pool` starts it and says how they talk."""

import os
import signal
import sys
import threading
from queue import SimpleQueue

from plantsched.app import gc_tuning


class Orders:
    """Nudges from the parent, until it goes away or this process is told to stop."""

    def __init__(self) -> None:
        self.stopping = False
        self._ids: SimpleQueue[str | None] = SimpleQueue()
        signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches the parent too, which closes our input
        signal.signal(signal.SIGTERM, self._stop)
        threading.Thread(target=self._listen, daemon=True).start()

    def next(self) -> str | None:
        return None if self.stopping else self._ids.get()

    def _listen(self) -> None:
        for line in sys.stdin:
            self._ids.put(line.strip())
        self._stop()

    def _stop(self, *_: object) -> None:
        self.stopping = True
        self._ids.put(None)


def main(name: str) -> None:
    gc_tuning.prepare_for_loading()
    from plantsched.app import logs
    from plantsched.app.settings import Settings, cores
    from plantsched.app.solves.run import Worker, load_compiled_kinds, run_next
    from plantsched.app.store.database import Database

    replies = os.dup(sys.stdout.fileno())
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # a library's stray print must not pass for a reply
    orders, settings = Orders(), Settings()
    logs.configure(settings)
    database = Database(settings.store_url, settings.lease_seconds)
    worker = Worker(name, settings, database, settings.threads or cores(), lambda: orders.stopping)
    if settings.preload:
        load_compiled_kinds(worker.stopping)
    gc_tuning.collect_seldom()
    while not orders.stopping:
        try:
            os.write(replies, b"\n")
        except BrokenPipeError:
            break
        if orders.next():
            run_next(worker)
    database.close()
    os._exit(0)  # without waiting for a thread that may still be compiling


if __name__ == "__main__":
    main(sys.argv[1])
