"""Repairs what crashes leave behind: expired leases and lost nudges. Any number of sweepers may run at once."""

import logging
import time
from datetime import timedelta

from plantsched.app.settings import Settings
from plantsched.app.solves.queue import Queue
from plantsched.app.store import leases, solves, totals
from plantsched.app.store.database import UNAVAILABLE, Database, now

log = logging.getLogger(__name__)

_BATCH = 100
_GRACE_SECONDS = 5


class Sweeper:
    def __init__(self, settings: Settings, database: Database, queue: Queue) -> None:
        self._settings, self._database, self._queue = settings, database, queue
        self._patient_until = 0.0

    def recover_expired(self) -> bool:
        """Requeue one solve whose worker has gone silent, or end it if it has had its attempts."""
        try:
            with self._database.write() as connection:
                solve = leases.next_expired(connection) if time.monotonic() >= self._patient_until else None
                if solve is None:
                    return False
                totals.add(connection, "lost_leases", solve.kind)
                if solve.cancel_requested:
                    solves.end(connection, solve, "cancelled")
                elif solve.attempts >= self._settings.max_attempts:
                    solves.end(connection, solve, "failed", _gave_up(solve))
                else:
                    leases.requeue(connection, solve.id, solve.attempts)
        except UNAVAILABLE:
            # While the database was away, no worker could renew its lease. Let them, before judging.
            self._patient_until = time.monotonic() + self._settings.sweep_seconds + _GRACE_SECONDS
            raise
        log.warning("a solve lost its worker", extra={"solve_id": solve.id, "attempt": solve.attempts})
        return True

    def repeat_lost_nudges(self) -> None:
        """Nudges are repeated only while there are fewer of them than queued solves, so they cannot pile up."""
        with self._database.read() as connection:
            queued = solves.count(connection, "queued")
        if not queued or (backlog := self._queue.backlog()) is None or backlog >= queued:
            return
        with self._database.write() as connection:
            unnudged = leases.take_unnudged(connection, 2 * self._settings.sweep_seconds, _BATCH)
        for solve in unnudged:
            self._queue.nudge(solve)

    def forget_old(self) -> bool:
        if self._settings.retention_days is None:
            return False
        with self._database.write() as connection:
            before = now(connection) - timedelta(days=self._settings.retention_days)
            forgotten = solves.forget_ended(connection, before, _BATCH)
        if forgotten:
            log.info("deleted solves past the retention period", extra={"count": forgotten})
        return forgotten == _BATCH


def _gave_up(solve: solves.StoredSolve) -> dict[str, str]:
    detail = (
        f"the worker died or went silent on each of {solve.attempts} attempts, most often for lack of memory; "
        "see the worker's log, then submit the solve again"
    )
    return {"code": "worker_lost", "detail": detail}
