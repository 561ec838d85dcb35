"""One search under way: its budget, its best plan so far and what it has proved. Any thread may use it."""

import math
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Generic, TypeVar

from plantsched.app.planning.options import Options
from plantsched.app.planning.week import Op

T = TypeVar("T")
Cost = tuple[float, ...]

_SLICE_SECONDS = 0.02
_LEAST_SHARE = 1e-9  # of a budget, in place of none


def reaches(value: float, bound: float) -> bool:
    """Whether a value is down to a bound, float noise aside."""
    return value <= bound + 1e-9 + 1e-12 * abs(bound)


class Run(Generic[Op]):
    """A method is a function of a week, a run and its parameters. It offers plans, and returns when it is done."""

    def __init__(self, options: Options, threads: int, hint: Sequence[Op] = ()) -> None:
        self.seed, self.threads = options.seed, threads
        self.time_limit, self.max_evaluations = options.time_limit_seconds, options.max_evaluations
        # Where an earlier schedule had the work that is not frozen. It may be incomplete, or break today's rules.
        self.hint = hint
        self.is_auxiliary = False  # if so, another search has given a first plan and a bound, and no time goes on those
        self.evaluations = 0
        self.best: tuple[float, ...] = (math.inf,)
        self.bound: float | None = None
        self.offered: Callable[[], list[list[Op]]] | None = None
        self.news = threading.Event()
        self.turnstile = threading.Lock()  # while it is held, searches wait between their slices
        self._whole_limit = options.time_limit_seconds
        self._proved = self._stopped = False
        self._lock = threading.Lock()
        self._began = time.monotonic()

    @property
    def repeatable(self) -> bool:
        """If so, the clock may end the search but must not steer it."""
        return self.threads == 1 and self.max_evaluations is not None

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self._began

    @property
    def seconds_left(self) -> float:
        return max(0.0, self.time_limit - self.elapsed)

    @property
    def evaluations_left(self) -> int:
        return max(0, (self.max_evaluations or 1 << 62) - self.evaluations)

    @property
    def fraction(self) -> float:
        """The share of the budget that is spent, for cooling schedules and the like."""
        counted = self.evaluations / self.max_evaluations if self.max_evaluations else 0.0
        return min(1.0, counted if self.repeatable else max(counted, self.elapsed / self.time_limit))

    @property
    def interrupted(self) -> bool:
        """Cancelled, finished by another thread, or out of time."""
        return self._stopped or not self.seconds_left

    @property
    def stopped(self) -> bool:
        return self.interrupted or not self.evaluations_left

    def stop(self) -> None:
        self._stopped = True

    def end_early_by(self, seconds: float) -> None:
        """Keep some of the time limit for writing the last plan out. A tenth is always left for the search."""
        if not self.repeatable:
            self.time_limit = min(self.time_limit, max(self._whole_limit - seconds, self._whole_limit / 10))

    def count(self, evaluations: int) -> None:
        with self._lock:
            self.evaluations += evaluations

    def offer(self, cost: tuple[float, ...], build: Callable[[], list[Op]]) -> bool:
        """Keep a plan if it is the best so far.

        `cost` is the objective in its own unit, frozen work included, then the tie-breakers. `build` gives the
        operations that are not frozen. It is called later, from another thread, or never: it must own its data.
        """
        with self._lock:
            if better := cost < self.best:
                self.best, self.offered = cost, lambda: [build()]
                self.news.set()
        return better

    def offer_front(self, build: Callable[[], list[list[Op]]]) -> None:
        """Replace all earlier offers with several plans, none of which is best in every way."""
        self.offered = build
        self.news.set()

    def raise_bound(self, bound: float) -> None:
        """No plan that keeps every rule costs less than this."""
        with self._lock:
            self.bound = bound if self.bound is None else max(self.bound, bound)

    def prove(self) -> None:
        """What has been offered is optimal under every rule: the best plan, or the whole front."""
        self._proved = True

    def is_optimal(self, value: float) -> bool:
        return self._proved or (self.bound is not None and reaches(value, self.bound))

    @property
    def proved(self) -> bool:
        """The objective cannot improve. A method may still go on, for the sake of the tie-breakers."""
        return self.is_optimal(self.best[0])

    def stage(self, share: float, hint: Sequence[Op]) -> "Run[Op]":
        """For a search of the same problem, with a share of this budget. What it offers is offered here too."""
        stage = _Stage(self, share, hint)
        stage.is_auxiliary, stage.bound = self.offered is not None, self.bound
        return stage

    def aside(self, share: float, hint: Sequence[Op]) -> "Run[Op]":
        """The same for another problem, whose costs are never negative. Only a plan is wanted of it."""
        aside = _Part(self, share, hint)
        aside.is_auxiliary, aside.bound = True, 0.0
        return aside

    def under_other_costs(self, share: float, translate: Callable[[Cost], Cost]) -> "Run[Op]":
        """For a search of the same problem that leaves some of this run's costs out. Its bounds hold here too."""
        return _Relaxed(self, share, translate)

    def together(self, *tasks: Callable[[], T]) -> list[T]:
        """Run each task on a thread of its own. If one fails, the others are told to stop."""
        if len(tasks) == 1:
            return [tasks[0]()]

        def guarded(task: Callable[[], T]) -> T:
            try:
                return task()
            except BaseException:
                self.stop()
                raise

        with ThreadPoolExecutor(len(tasks), thread_name_prefix="search") as pool:
            return list(pool.map(guarded, tasks))


class _Part(Run[Op]):
    """It ends when the whole does, and counts its evaluations there too."""

    def __init__(self, whole: Run[Op], share: float, hint: Sequence[Op]) -> None:
        seconds = whole.time_limit * (1 if whole.repeatable else max(share, _LEAST_SHARE))
        most = whole.max_evaluations and max(1, int(share * whole.max_evaluations))
        options = Options.model_construct(seed=whole.seed, time_limit_seconds=seconds, max_evaluations=most)
        super().__init__(options, whole.threads, hint)
        self._whole, self.turnstile = whole, whole.turnstile

    @property
    def interrupted(self) -> bool:
        return super().interrupted or self._whole.interrupted

    def count(self, evaluations: int) -> None:
        super().count(evaluations)
        self._whole.count(evaluations)


class _Stage(_Part[Op]):
    def offer(self, cost: tuple[float, ...], build: Callable[[], list[Op]]) -> bool:
        self._whole.offer(cost, build)
        return super().offer(cost, build)

    def raise_bound(self, bound: float) -> None:
        self._whole.raise_bound(bound)
        super().raise_bound(bound)

    def prove(self) -> None:
        self._whole.prove()
        super().prove()


class _Relaxed(_Part[Op]):
    def __init__(self, whole: Run[Op], share: float, translate: Callable[[Cost], Cost]) -> None:
        super().__init__(whole, min(share, 1 - whole.fraction), whole.hint)
        self._translate = translate

    def offer(self, cost: Cost, build: Callable[[], list[Op]]) -> bool:
        self._whole.offer(self._translate(cost), build)
        return super().offer(cost, build)

    def raise_bound(self, bound: float) -> None:
        self._whole.raise_bound(bound)
        super().raise_bound(bound)


class Pace:
    """Sizes the calls to a kernel, which cannot be interrupted, so that each lasts about 20 ms.

    In a repeatable run every call has the `usual` size instead.
    """

    def __init__(self, run: Run[Op], usual: int) -> None:
        self._run, self._size = run, max(1, usual)
        self._asked: float | None = None

    def next(self) -> int:
        """How many evaluations to make now."""
        with self._run.turnstile:
            now = time.monotonic()
        if self._asked is not None and not self._run.repeatable:
            change = _SLICE_SECONDS / max(now - self._asked, 1e-6)
            self._size = min(max(1, round(self._size * min(max(change, 0.25), 2.0))), 1 << 30)
        self._asked = now
        return max(1, min(self._size, self._run.evaluations_left))

    def made(self, evaluations: int) -> None:
        """Say that the last call made only this many. If that is few, its duration says nothing about the size."""
        if evaluations < self._size / 2:
            self._asked = None
