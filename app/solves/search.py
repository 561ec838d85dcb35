"""One attempt at a solve's search, on a thread of its own so that nothing it does can delay the lease's renewal."""

import contextvars
import logging
import threading
import time
from dataclasses import dataclass, replace

from plantsched.app.engine import solving
from plantsched.app.engine.intake import restore_week
from plantsched.app.engine.registry import SHOPS
from plantsched.app.engine.solving import Progress, Result
from plantsched.app.planning.faults import Infeasible, NoPlan
from plantsched.app.planning.options import Options
from plantsched.app.store.solves import Status, StoredSolve
from plantsched.app.store.tables import Document

log = logging.getLogger(__name__)

_LEAST_SECONDS = 0.5  # for an attempt that resumes with next to nothing of the time limit left


@dataclass(frozen=True)
class Standing:
    """Progress and the result that it speaks of. They change together."""

    progress: Document
    result: Result | None = None


class Search:
    def __init__(self, solve: StoredSolve, dump: Document, saved: list[bytes], threads: int) -> None:
        self._solve, self._dump, self._saved, self._threads = solve, dump, saved, threads
        self.standing = Standing(solve.progress | {"phase": "loading"})
        self.news = threading.Event()
        self.ending: tuple[Status, Document | None] | None = None
        self.cut_short = False
        self.due_at: float | None = None  # when its time is up; None until its clock starts
        self._stop = False
        self._thread = threading.Thread(target=contextvars.copy_context().run, args=(self._run,), daemon=True)
        self._thread.start()

    def stop(self) -> None:
        self._stop = True
        if self.due_at is not None:
            self.due_at = min(self.due_at, time.monotonic())

    def join(self, seconds: float) -> bool:
        self._thread.join(seconds)
        return not self._thread.is_alive()

    def _run(self) -> None:
        try:
            self._search()
            self.ending = "succeeded", None
        except Infeasible as error:
            self.ending = "infeasible", {"code": "infeasible", "detail": str(error), "jobs": error.jobs}
        except NoPlan as error:
            self.ending = "failed", {"code": "no_plan", "detail": str(error)}
        except Exception as error:
            log.exception("the solver failed")
            detail = (
                f"the solver failed with {type(error).__name__}; the worker's log has the cause under this solve's id"
            )
            self.ending = "failed", {"code": "solver_error", "detail": detail}
        finally:
            self._dump, self._saved = {}, []
            self.news.set()

    def _search(self) -> None:
        kind = self._solve.kind
        if not solving.is_compiled(kind):
            self._enter("compiling")
            self.news.set()
        solving.warm_up(kind)
        week, options = restore_week(self._dump), self._remaining(Options.model_validate(self._solve.options))
        schedules = [SHOPS[kind].schedule.model_validate_json(text) for text in self._saved]
        resume = Result(schedules, self._solve.default_alternative or 0) if schedules else None
        self._enter("solving")
        if self._stop:
            self.cut_short = True
            return
        self.due_at = time.monotonic() + options.time_limit_seconds
        solving.solve(week, options, self._watch, resume)

    def _enter(self, phase: str) -> None:
        self.standing = replace(self.standing, progress=self.standing.progress | {"phase": phase})

    def _remaining(self, options: Options) -> Options:
        """What earlier attempts have left of the budget."""
        spent, limit = self._solve.progress, options.time_limit_seconds
        left = {
            "threads": self._threads,
            "time_limit_seconds": max(limit - spent.get("elapsed_seconds", 0), min(limit, _LEAST_SECONDS)),
            "max_evaluations": options.max_evaluations
            and max(1, options.max_evaluations - spent.get("evaluations", 0)),
        }
        return options.model_copy(update=left)

    def _watch(self, progress: Progress, result: Result | None) -> bool:
        spent, before = self._solve.progress, self.standing
        fraction = round(1 - (1 - spent.get("fraction", 0)) * (1 - progress.fraction), 4)
        figures = {
            "phase": "solving",
            "fraction": before.progress.get("fraction", 0) if self.cut_short else fraction,
            "elapsed_seconds": round(spent.get("elapsed_seconds", 0) + progress.elapsed_seconds, 3),
            "best": spent.get("best") if progress.best is None else progress.best,
            "lower_bound": progress.lower_bound,
            "evaluations": spent.get("evaluations", 0) + progress.evaluations,
        }
        # A copy, because the last result can be an earlier one, changed in place to say that it is optimal.
        self.standing = Standing(figures, replace(result) if result else before.result)
        if result and not before.result:
            self.news.set()
        self.cut_short = self._stop
        return self._stop
