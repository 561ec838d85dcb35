"""One attempt at a solve or at advice, on a thread of its own so that nothing it does can delay the lease's renewal."""

import contextvars
import logging
import threading
import time
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Self

from plantsched.app.engine.solving import Result
from plantsched.app.planning.faults import Infeasible, NoPlan
from plantsched.app.store.solves import Status, StoredSolve
from plantsched.app.store.tables import Document

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class ProgressAndResult:
    """Progress and the result that it speaks of. They change together."""

    progress: Document
    result: Result | None = None


class Work(ABC):
    def __init__(self, solve: StoredSolve) -> None:
        self._solve = solve
        self.latest = ProgressAndResult(solve.progress | {"phase": "loading"})
        self.news = threading.Event()
        self.ending: tuple[Status, Document | None] | None = None
        self.cut_short = False
        self.due_at: float | None = None  # when its time is up; None until its clock starts
        self._stop = False
        self._thread = threading.Thread(target=contextvars.copy_context().run, args=(self._run,), daemon=True)

    def start(self) -> Self:
        self._thread.start()
        return self

    def stop(self) -> None:
        self._stop = True
        if self.due_at is not None:
            self.due_at = min(self.due_at, time.monotonic())

    def join(self, seconds: float) -> bool:
        self._thread.join(seconds)
        return not self._thread.is_alive()

    @abstractmethod
    def _work(self) -> None: ...

    def _run(self) -> None:
        try:
            self._work()
            self.ending = "succeeded", None
        except Infeasible as error:
            self.ending = "infeasible", {"code": "infeasible", "detail": str(error), "jobs": error.jobs}
        except NoPlan as error:
            self.ending = "failed", {"code": "no_plan", "detail": str(error)}
        except Exception as error:
            log.exception("the solver failed")
            fact = f"the solver failed with {type(error).__name__}"
            detail = f"{fact}; the worker's log has the cause under this solve's id"
            self.ending = "failed", {"code": "solver_error", "detail": detail}
        finally:
            self.news.set()

    def _tell(self, **progress: object) -> None:
        self.latest = replace(self.latest, progress=self.latest.progress | progress)
