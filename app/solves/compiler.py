"""Compiles solvers in a process of its own, which leaves them in the cache on disk for the workers to load.

Its arguments are the kinds to compile. With none, it compiles what the stored plants will need.
"""

import logging
import os
import subprocess
import sys
import threading
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager, suppress

from plantsched.app import gc_tuning, logs
from plantsched.app.engine import compiling
from plantsched.app.engine.intake import read_problem
from plantsched.app.engine.registry import SHOPS
from plantsched.app.planning.faults import InvalidInput
from plantsched.app.search.cache import cache_root
from plantsched.app.settings import PREFIX, Settings
from plantsched.app.solves.refusals import Refusal
from plantsched.app.solves.stored import plant_problem
from plantsched.app.store import plants
from plantsched.app.store.database import UNAVAILABLE, Database
from plantsched.app.store.tables import Document

_MODULE = "plantsched.app.solves.compiler"
_NICENESS = 5  # it yields to searches. With more, a solve that waits for it would starve on a busy machine

log = logging.getLogger(_MODULE)


@contextmanager
def compiling_for_stored_plants(settings: Settings) -> Iterator[None]:
    with ExitStack() as stack:
        if settings.preload and _has_plants(settings):
            stack.enter_context(_process([], {f"{PREFIX}DATABASE_URL": settings.store_url}))
        yield


def _has_plants(settings: Settings) -> bool:
    """Its connection is closed again, since a Celery worker's children would inherit it."""
    with suppress(*UNAVAILABLE), closing(Database(settings.store_url)) as database, database.read() as connection:
        return bool(plants.page(connection, None, None, 1))
    return False


@contextmanager
def compiling_on_other_cores(kind: str, cores: int) -> Iterator[None]:
    """While the caller warms up the first of several solvers, others compile the rest. numba uses one core."""
    missing = [one for one in kind.split("+") if not compiling.is_compiled(one)]
    with ExitStack() as stack:
        for one in missing[1:cores]:
            stack.enter_context(_process([one], {}))
        yield


@contextmanager
def _process(kinds: list[str], variables: Mapping[str, str]) -> Iterator[None]:
    """It ends with the block, or when its input closes because this process has died. numba writes whole files only."""
    environment = {**os.environ, **variables, f"{PREFIX}CACHE_DIR": str(cache_root())}
    command = [sys.executable, "-P", "-m", _MODULE, *kinds]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL, env=environment) as process:
        threading.Thread(target=process.wait, daemon=True).start()
        try:
            yield
        finally:
            process.kill()


def needed_by(plant: Document) -> str:
    """What `auto` would wait for. A plant that cannot be planned as it stands is taken to need its kind's solver."""
    try:
        week = read_problem(plant, skip_unplannable=True, skip_broken_pins=True)
    except InvalidInput:
        return str(plant["kind"])
    return SHOPS[week.kind].compiled_with(week, "auto")


def _compile_for_stored_plants(database: Database) -> None:
    after = None
    while not compiling.is_compiled("+".join(compiling.COMPILED_APART)):
        with database.read() as connection:
            found = plants.page(connection, None, after, 1)
        if not found:
            return
        after = found[0].id
        with suppress(Refusal):  # it has just been deleted
            if not compiling.is_compiled(kind := needed_by(plant_problem(database, after))):
                log.info("compiling a solver ahead", extra={"kind": kind, "plant": after})
                compiling.warm_up(kind)
                log.info("solver compiled", extra={"kind": kind})


def _end_with_the_parent() -> None:
    os.read(sys.stdin.fileno(), 1)
    os._exit(0)


def main(kinds: list[str]) -> None:
    threading.Thread(target=_end_with_the_parent, daemon=True).start()
    gc_tuning.collect_seldom()
    if kinds:
        compiling.warm_up("+".join(kinds))
        return
    if hasattr(os, "nice"):
        os.nice(_NICENESS)
    logs.configure(settings := Settings())
    try:
        with closing(Database(settings.store_url)) as database:
            _compile_for_stored_plants(database)
    except Exception:
        log.exception("compiling ahead failed, so each solve compiles what it needs")


if __name__ == "__main__":
    with suppress(KeyboardInterrupt):  # Ctrl-C reaches the parent too
        main(sys.argv[1:])
