"""One attempt at a solve's search."""

import time
from dataclasses import replace

from plantsched.app.engine import compiling, solving
from plantsched.app.engine.intake import restore_week
from plantsched.app.engine.registry import SHOPS
from plantsched.app.engine.solving import Progress, Result
from plantsched.app.planning.options import Options
from plantsched.app.solves.compiler import compiling_on_other_cores
from plantsched.app.solves.work import ProgressAndResult, Work
from plantsched.app.store.solves import StoredSolve
from plantsched.app.store.tables import Document

_LEAST_SECONDS = 0.5  # for an attempt that resumes with next to nothing of the time limit left


class Search(Work):
    def __init__(self, solve: StoredSolve, dump: Document, saved: list[bytes], threads: int) -> None:
        super().__init__(solve)
        self._dump, self._saved, self._threads = dump, saved, threads

    def _work(self) -> None:
        shop = SHOPS[self._solve.kind]
        week, options = restore_week(self._dump), self._remaining(Options.model_validate(self._solve.options))
        start = [shop.operation.model_validate(op) for op in self._dump.get("start", ())]
        schedules = [shop.schedule.model_validate_json(text) for text in self._saved]
        resume = Result(schedules, self._solve.default_alternative or 0) if schedules else None
        self._dump, self._saved = {}, []
        kind = shop.compiled_with(week, options.method)
        with compiling_on_other_cores(kind, self._threads):
            if not compiling.is_compiled(kind):
                first = solving.first_result(week) if options.method == "auto" and not resume else None
                self.latest = replace(self.latest, result=first)
                self._tell(phase="compiling", **({"best": first.schedule.objective.value} if first else {}))
                self.news.set()
            compiling.warm_up(kind)
        self._tell(phase="solving")
        if self._stop:
            self.cut_short = True
            return
        self.due_at = time.monotonic() + options.time_limit_seconds
        solving.solve(week, options, self._watch, resume, start)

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
        spent, before = self._solve.progress, self.latest
        fraction = round(1 - (1 - spent.get("fraction", 0)) * (1 - progress.fraction), 4)
        figures = {
            "phase": "solving",
            "fraction": before.progress.get("fraction", 0) if self.cut_short else fraction,
            "elapsed_seconds": round(spent.get("elapsed_seconds", 0) + progress.elapsed_seconds, 3),
            "best": before.progress.get("best") if progress.best is None else progress.best,
            "lower_bound": progress.lower_bound,
            "evaluations": spent.get("evaluations", 0) + progress.evaluations,
        }
        # A copy, because the last result can be an earlier one, changed in place to say that it is optimal.
        self.latest = ProgressAndResult(figures, replace(result) if result else before.result)
        if result and not before.result:
            self.news.set()
        self.cut_short = self._stop
        return self._stop
