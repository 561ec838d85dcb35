"""The embedded service's workers: child processes, each watched by a thread that replaces it when it dies."""

import logging
import os
import secrets
import subprocess
import sys
import threading
from contextlib import suppress

from plantsched.app.settings import PREFIX, Settings, cores
from plantsched.app.store import leases
from plantsched.app.store.database import UNAVAILABLE, Database

log = logging.getLogger(__name__)

_RESTART_SECONDS = 0.5
_HAND_BACK_SECONDS = 8


class LocalPool:
    """A child reads a solve's id as a line, and writes a line whenever it is free. It exits when its input closes."""

    def __init__(self, settings: Settings, database: Database) -> None:
        self._database = database
        self._environment = {**os.environ, f"{PREFIX}DATABASE_URL": settings.store_url}
        # At least two, so that one planner's long solve does not hold up another's.
        self._size = settings.workers or max(2, min(cores() // 2, 4))
        self._lock = threading.Lock()
        self._closed = threading.Event()
        self._children: dict[int, subprocess.Popen[bytes]] = {}
        self._started: set[int] = set()
        self._free: list[int] = []
        self._waiting: set[str] = set()

    def start(self) -> None:
        for slot in range(self._size):
            threading.Thread(target=self._supervise, args=(slot,), name=f"worker-{slot}", daemon=True).start()

    def nudge(self, solve: str) -> None:
        with self._lock:
            self._waiting.add(solve)
            self._dispatch()

    def backlog(self) -> int:
        return len(self._waiting)

    def slots(self) -> int:
        return len(self._started)

    def close(self) -> None:
        with self._lock:
            self._closed.set()
            children = list(self._children.values())
        for child in children:
            _close_input(child)
        for child in children:
            try:
                child.wait(_HAND_BACK_SECONDS)
            except subprocess.TimeoutExpired:
                child.kill()

    def _dispatch(self) -> None:
        """A nudge goes to the child that worked last, which is the likeliest to have its kind loaded."""
        while self._waiting and self._free and not self._closed.is_set():
            solve, slot = min(self._waiting), self._free.pop()
            orders = self._children[slot].stdin
            assert orders
            with suppress(OSError):
                orders.write(f"{solve}\n".encode())
                self._waiting.remove(solve)

    def _supervise(self, slot: int) -> None:
        while True:
            name = f"local-{slot}-{secrets.token_hex(4)}"
            try:
                self._run_child(slot, name)
            except OSError:
                log.exception("a worker could not be started")
            if self._closed.is_set():
                return
            with suppress(*UNAVAILABLE), self._database.write() as connection:
                leases.forfeit(connection, name)
            self._closed.wait(_RESTART_SECONDS)

    def _run_child(self, slot: int, name: str) -> None:
        # -P, so that nothing in the working folder is imported in place of our package or its libraries.
        command = [sys.executable, "-P", "-m", "plantsched.workers.child", name]
        with self._lock:
            if self._closed.is_set():
                return
            child = subprocess.Popen(
                command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0, env=self._environment
            )
            self._children[slot] = child
        assert child.stdout
        with child.stdout:
            for _ in child.stdout:
                with self._lock:
                    self._free.insert(len(self._free) if slot in self._started else 0, slot)
                    self._started.add(slot)
                    self._dispatch()
        with self._lock:
            self._started.discard(slot)
            self._free = [other for other in self._free if other != slot]
        _close_input(child)
        if (code := child.wait()) != 0:
            log.warning("a worker died", extra={"worker": name, "exit_code": code})


def _close_input(child: subprocess.Popen[bytes]) -> None:
    assert child.stdin
    with suppress(OSError):
        child.stdin.close()
