"""Running the next solve. Celery's workers and the embedded ones both come here."""

import logging
import os
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from sqlalchemy import Connection

from plantsched.app import gc_tuning, logs
from plantsched.app.engine import compiling, solving
from plantsched.app.settings import Settings, cores
from plantsched.app.solves.advising import Advising
from plantsched.app.solves.search import Search
from plantsched.app.solves.work import Work
from plantsched.app.store import documents, leases, solves
from plantsched.app.store.database import UNAVAILABLE, Database, reason
from plantsched.app.store.leases import Lease
from plantsched.app.store.solves import StoredSolve

log = logging.getLogger(__name__)

_BEAT_SECONDS = 0.2
_HAND_BACK_SECONDS = 2  # for the search to stop and write out its best plan
_OVERDUE_SECONDS = 300  # past its time limit, a search counts as hung

Closing = Callable[[Connection, StoredSolve], None]


@dataclass(frozen=True)
class Worker:
    name: str
    settings: Settings
    database: Database
    threads: int  # for a solve that names none
    stopping: Callable[[], bool]


def load_compiled_kinds(stopping: Callable[[], bool]) -> None:
    """Nothing is compiled here, since a kind may never be used. `compiler` sees to those that plants need."""
    for kind in compiling.COMPILED_APART:
        try:
            if not stopping() and compiling.is_compiled(kind):
                compiling.warm_up(kind)
        except Exception:
            log.exception("a solver could not be loaded", extra={"kind": kind})


def run_next(worker: Worker) -> None:
    """Run the queued solve whose turn it is. There may be none, so a nudge that comes twice does no harm."""
    if _run(worker, None):
        gc_tuning.collect_between_tasks()  # a search leaves large arrays in cycles, and an idle process keeps them


def _run(worker: Worker, wanted: str | None) -> bool:
    if worker.stopping():
        return False
    try:
        with worker.database.write() as connection:
            name = wanted or leases.next_in_turn(connection)
            if not name or not (claimed := leases.claim(connection, name, worker.name, worker.settings.lease_seconds)):
                return False
            dump, saved = documents.problem(connection, name), documents.all_schedules_json(connection, name)
    except UNAVAILABLE as error:  # it stays queued, and the sweeper will nudge again
        log.warning("the database does not answer", extra={"solve_id": wanted, "reason": reason(error)})
        return False
    lease, solve = claimed
    threads = min(solve.options.get("threads") or worker.threads, max(worker.threads, cores()))
    with logs.tagged(solve_id=solve.id, request_id=solve.request_id, worker=worker.name):
        log.info("solve started", extra={"attempt": solve.attempts, "resumed": bool(saved), "pid": os.getpid()})
        work: Work = (
            Advising(solve, dump or {}, threads, worker.database, partial(_run, worker))
            if solve.task == "advice"
            else Search(solve, dump or {}, saved, threads)
        )
        _Attempt(worker, lease, work.start()).see_through()
    return True


class _Attempt:
    """Keeps the lease, and is the only writer of what the search finds."""

    def __init__(self, worker: Worker, lease: Lease, search: Work) -> None:
        self._worker, self._lease, self._search = worker, lease, search
        self._saved: solving.Result | None = None
        self._held = self._database_is_up = True

    def see_through(self) -> None:
        try:
            self._keep_up()
        finally:  # also on the SystemExit that SIGTERM raises in a Celery child
            self._close()
        while not (self._search.join(_BEAT_SECONDS) or self._worker.stopping()):
            if self._is_hung():
                log.error("the search does not stop, so this process ends and is replaced")
                os._exit(1)

    def _keep_up(self) -> None:
        search = self._search
        while self._held and not (self._worker.stopping() or self._is_hung()):
            search.news.wait(_BEAT_SECONDS)
            search.news.clear()
            if search.ending:
                return
            self._write()

    def _is_hung(self) -> bool:
        return self._search.due_at is not None and time.monotonic() > self._search.due_at + _OVERDUE_SECONDS

    def _close(self) -> None:
        is_hung = self._is_hung()
        self._search.stop()
        self._search.join(_HAND_BACK_SECONDS if self._search.due_at else 0)
        ending = None if self._search.cut_short else self._search.ending
        if is_hung:
            ending = "failed", {"code": "solver_error", "detail": "the solver hung; its best schedule so far is kept"}
        outcome = "queued"

        def conclude(connection: Connection, solve: StoredSolve) -> None:
            nonlocal outcome
            if solve.cancel_requested or ending:
                outcome, error = ending or ("cancelled", None)
                solves.end(connection, solve, outcome, error)
            else:  # handing back is no fault of the solve's, so it costs no attempt
                leases.requeue(connection, solve.id, solve.attempts - 1)

        while self._held and not self._write(conclude) and not self._worker.stopping():
            time.sleep(_BEAT_SECONDS)
        if self._held and self._database_is_up:
            log.info("solve handed back" if outcome == "queued" else "solve ended", extra={"status": outcome})

    def _write(self, closing: Closing | None = None) -> bool:
        """Renew the lease and save what is new. False if the database is away."""
        latest = self._search.latest
        fresh = latest.result if latest.result is not self._saved else None
        packed = [documents.pack(schedule.model_dump_json()) for schedule in fresh.schedules] if fresh else []
        try:
            with self._worker.database.write() as connection:
                solve = leases.renew(connection, self._lease, progress=latest.progress)
                if solve and fresh:
                    documents.put_schedules(connection, solve.id, packed, fresh.default)
                if solve and closing:
                    closing(connection, solve)
        except UNAVAILABLE as error:
            if self._database_is_up:
                log.warning("the database does not answer; the search goes on", extra={"reason": reason(error)})
            self._database_is_up = False
            return False
        self._saved, self._held, self._database_is_up = latest.result, solve is not None, True
        if solve is None:
            log.warning("the lease is lost, so this attempt is dropped")
        elif solve.cancel_requested:
            self._search.stop()
        return True
