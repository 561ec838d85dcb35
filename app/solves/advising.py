"""One attempt at advice. Its trials are queued as solves: it runs them itself, and any idle worker joins in."""

import json
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait

from plantsched.app.engine import compiling, solving
from plantsched.app.engine.changes import combined
from plantsched.app.engine.intake import restore_week
from plantsched.app.engine.registry import SHOPS
from plantsched.app.planning.faults import NoPlan
from plantsched.app.planning.limits import MAX_TEXT
from plantsched.app.planning.options import Options
from plantsched.app.planning.rules import AnyWeek
from plantsched.app.solves import submit
from plantsched.app.solves.work import Work
from plantsched.app.store import documents, solves
from plantsched.app.store.database import UNAVAILABLE, Database
from plantsched.app.store.solves import StoredSolve
from plantsched.app.store.tables import Document
from plantsched.app.what_if.advice import AdviceOptions, Adviser
from plantsched.app.what_if.situation import Situation
from plantsched.app.what_if.trials import Trial, Tried

_PROGRESS_SECONDS = 0.25  # between two reports, while this worker runs trials itself
_POLL_SECONDS = 0.05  # while it only waits for the last trials of other workers
_STRAGGLER_SECONDS = 10  # past a trial's time limit, for another worker that has to load the solver, or has died


class Advising(Work):
    """An attempt that follows a lost one begins anew."""

    def __init__(
        self, advice: StoredSolve, dump: Document, threads: int, database: Database, run: Callable[[str], object]
    ) -> None:
        super().__init__(advice)
        self._dump, self._database, self._run_trial = dump, database, run
        self._options = AdviceOptions.model_validate(advice.options | {"threads": threads})
        self._began = time.monotonic()

    def _work(self) -> None:
        schedule = SHOPS[self._solve.kind].schedule.model_validate(self._dump["schedule"])
        if "situation" in self._dump:
            situation = Situation.restored(self._dump["situation"])
        else:  # it was queued by an earlier release
            situation = Situation.of_a_plan(restore_week(self._dump), schedule)
        self._began = time.monotonic()
        try:
            adviser = Adviser(situation, schedule, self._options, self._solve_all, self._compile, lambda: self._stop)
            advice, stopped = adviser.run(), self._stop
            kept = [] if stopped else [tried for tried in (adviser.baseline, *adviser.tried) if tried.solve]
            with self._database.write() as connection:
                solves.forget_trials(connection, self._solve.id, [str(tried.solve) for tried in kept])
                for tried in kept:
                    point = tried.result.schedules.index(adviser.schedule_of(tried))
                    solves.change(connection, str(tried.solve), default_alternative=point)
        except UNAVAILABLE:
            stopped = True
        except NoPlan:
            if not (stopped := self._stop):
                raise
        self.cut_short = stopped  # unless it was cancelled, it is queued again
        if not stopped:
            self._tell(fraction=1.0, advice=advice.model_dump(mode="json"))

    def _compile(self, week: AnyWeek) -> None:
        """Its clock stands still meanwhile."""
        began, kind = time.monotonic(), SHOPS[week.kind].compiled_with(week, "auto")
        self.due_at = None
        if not compiling.is_compiled(kind):
            self._tell(phase="compiling")
        compiling.warm_up(kind)
        self._tell(phase="solving")
        self._began += time.monotonic() - began
        self.due_at = self._began + self._options.time_limit_seconds

    def _solve_all(self, trials: Sequence[Trial], options: Options, at_once: int) -> list[Tried]:
        queued = {self._queue(trial, options): trial for trial in trials}
        with ThreadPoolExecutor(at_once, thread_name_prefix="trial") as pool:
            own = [pool.submit(self._run_trial, name) for name in queued]
            while wait(own, _PROGRESS_SECONDS).not_done:
                self._keep_up(list(queued), give_up=self._stop)
        patience = time.monotonic() + options.time_limit_seconds + _STRAGGLER_SECONDS
        while self._keep_up(list(queued), give_up=self._stop or time.monotonic() > patience):
            time.sleep(_POLL_SECONDS)
        with self._database.read() as connection:
            ended = [one for one in solves.find_all(connection, list(queued)) if one.default_alternative is not None]
            saved = {one.id: documents.all_schedules_json(connection, one.id) for one in ended}
        read = SHOPS[self._solve.kind].schedule.model_validate_json
        return [
            Tried(queued[one.id], solving.Result(list(map(read, saved[one.id])), one.default_alternative or 0), one.id)
            for one in sorted(ended, key=lambda one: one.id)
        ]

    def _keep_up(self, trials: list[str], give_up: bool) -> bool:
        """Whether any of the trials is still under way."""
        elapsed = time.monotonic() - self._began
        self._tell(
            elapsed_seconds=round(elapsed, 3), fraction=round(min(1, elapsed / self._options.time_limit_seconds), 4)
        )
        with self._database.read() as connection:
            under_way = [one.id for one in solves.find_all(connection, trials) if not one.ended]
        for name in under_way if give_up else ():
            submit.cancel(self._database, name, outright=True)
        return bool(under_way)

    def _queue(self, trial: Trial, options: Options) -> str:
        advice, lever = self._solve, trial.lever
        start = [op.model_dump(mode="json", exclude_defaults=True) for op in trial.start]
        dump = trial.week.dump() | {"start": start, "origin": self._dump.get("origin")}
        packed = documents.pack(json.dumps(dump, separators=(",", ":")))
        with self._database.write() as connection:
            solve = solves.add(
                connection,
                **submit.inherited_from(advice),
                task="trial",
                parent=advice.id,
                previous=advice.previous if "situation" in self._dump else advice.parent,
                name=(lever.subject if lever else "A longer search")[:MAX_TEXT],
                changes=combined(advice.changes, lever.changes) if lever else advice.changes,
                options=options.model_dump(mode="json"),
            )
            assert solve is not None
            documents.put_problem(connection, solve.id, packed)
        return solve.id
