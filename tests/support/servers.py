"""Private Postgres and Redis servers on loopback, which a test may stop, restart or freeze."""

import os
import shutil
import signal
import subprocess
import tempfile
import uuid
from contextlib import AbstractContextManager
from pathlib import Path

import psycopg
import redis

from tests.support.processes import Process, eventually, free_port, require


def _postgres_programs():
    """Debian keeps the server's programs off the PATH."""
    on_path = [Path(found).resolve()] if (found := shutil.which("initdb")) else []
    candidates = on_path + sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"), reverse=True)
    servers = [initdb.parent for initdb in candidates if initdb.with_name("postgres").exists()]
    return require(servers, "a Postgres server's programs (initdb and postgres)")[0]


class Postgres(AbstractContextManager):
    def __init__(self, *, durable=False):
        self._programs, self._durable = _postgres_programs(), durable
        self._folder = Path(tempfile.mkdtemp(prefix="plantsched-postgres-"))
        self._as_user = {"cwd": self._folder, "env": {**os.environ, "LC_ALL": "C"}}
        if os.geteuid() == 0:  # Postgres refuses to run as root
            self._as_user["user"] = "nobody"
            shutil.chown(self._folder, "nobody")
        self.port = free_port()
        flags = ["--auth=trust", "--username=plantsched", "--encoding=UTF8", "--no-sync"]
        subprocess.run([self._programs / "initdb", *flags, "data"], check=True, capture_output=True, **self._as_user)
        self.start()

    def start(self):
        flags = ["-D", "data", "-p", self.port, "-h", "127.0.0.1", "-k", "", *([] if self._durable else ["-F"])]
        self._process = Process([self._programs / "postgres", *flags], self._folder / "log", **self._as_user)
        eventually(self._answers, "Postgres to start")

    def stop(self):
        self._process.signal(signal.SIGINT)  # its fast shutdown, which drops every connection
        self._process.wait()

    def run(self, statement, database="postgres"):
        with psycopg.connect(self._url(database), autocommit=True) as connection:
            connection.execute(statement)

    def new_database(self, options=""):
        name = f"test_{uuid.uuid4().hex}"
        self.run(f"CREATE DATABASE {name} {options}")
        return self._url(name)

    def _url(self, database):
        return f"postgresql://plantsched@127.0.0.1:{self.port}/{database}"

    def _answers(self):
        self._process.assert_running()
        try:
            psycopg.connect(self._url("postgres")).close()
        except psycopg.OperationalError:
            return False
        return True

    def __exit__(self, *_):
        self.stop()
        shutil.rmtree(self._folder)


class Redis(AbstractContextManager):
    """It keeps nothing on disk, so it restarts empty. `flags` are further settings."""

    def __init__(self, *flags):
        self._flags = flags
        self._program = require(shutil.which("redis-server"), "redis-server on the PATH")
        self._folder = Path(tempfile.mkdtemp(prefix="plantsched-redis-"))
        self.port = free_port()
        self.url = f"redis://127.0.0.1:{self.port}/0"
        self.start()

    def start(self):
        command = [self._program, "--bind", "127.0.0.1", "--port", self.port, "--save", "", *self._flags]
        self._process = Process(command, self._folder / "log", cwd=self._folder)
        eventually(self._answers, "Redis to start")

    def stop(self):
        self._process.kill()

    def freeze(self):
        self._process.signal(signal.SIGSTOP)

    def thaw(self):
        self._process.signal(signal.SIGCONT)

    def _answers(self):
        self._process.assert_running()
        try:
            with redis.Redis.from_url(self.url) as client:
                return client.ping()
        except redis.RedisError:
            return False

    def __exit__(self, *_):
        self.stop()
        shutil.rmtree(self._folder)
