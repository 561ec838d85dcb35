"""Starting, awaiting and ending the processes of a test. Only processes that were started here are ever signalled."""

import os
import signal
import socket
import subprocess
import time
from contextlib import suppress

import psutil
import pytest

PATIENCE_SECONDS = 240  # a kind's first solve compiles it, perhaps on a slow and busy machine


def require(found, what):
    """Leave the test out on a machine that lacks something. In CI nothing may be left out."""
    if found:
        return found
    if os.environ.get("CI", "").lower() == "true":
        pytest.fail(f"CI needs {what}")
    pytest.skip(f"needs {what}")


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def eventually(condition, what="the condition", seconds=PATIENCE_SECONDS):
    """Wait until `condition()` gives something true, and return that."""
    began = time.monotonic()
    while not (result := condition()):
        waited = time.monotonic() - began
        assert waited < seconds, f"gave up waiting for {what}"
        time.sleep(min(max(0.05, waited / 10), 0.3))  # asking often would slow what is awaited
    return result


class Process:
    """A command in a process group of its own, with its output in a file."""

    def __init__(self, command, log, **options):
        self.log = log
        with log.open("ab") as output:
            self._popen = subprocess.Popen(
                [str(word) for word in command],
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                process_group=0,  # in a new session, Linux would give an endless search as much time as all the tests
                **options,
            )
        self.pid = self._popen.pid
        self._ended = False

    def output(self):
        return self.log.read_text(errors="replace")

    def running(self):
        return self._popen.poll() is None

    def assert_running(self):
        assert self.running(), f"{self._popen.args} ended with {self._popen.returncode}:\n{self.output()[-3000:]}"

    def children(self):
        return psutil.Process(self.pid).children(recursive=True)

    def signal(self, number):
        self._popen.send_signal(number)

    def signal_group(self, number):
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(self.pid, number)

    def wait(self):
        return self._popen.wait(PATIENCE_SECONDS)

    def kill(self):
        """End it with all its children, as a power cut would."""
        if not self._ended:
            self.signal_group(signal.SIGKILL)
            self.wait()
            self._ended = True
