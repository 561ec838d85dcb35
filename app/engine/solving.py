"""Solves a week: runs a method, checks what it offers, and tells a watcher how it goes."""

import math
import os
import sys
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import dataclass
from typing import Any

from plantsched.app.engine.auditing import audit_plan
from plantsched.app.engine.describing import describe
from plantsched.app.engine.late_setups import with_late_setups
from plantsched.app.engine.outlook import moved_up
from plantsched.app.engine.registry import SHOPS
from plantsched.app.model.steadiness import Steadiness
from plantsched.app.planning.audit import Plan
from plantsched.app.planning.faults import Infeasible, NoPlan, listing
from plantsched.app.planning.limits import HORIZON, HORIZON_YEARS
from plantsched.app.planning.options import Options
from plantsched.app.planning.reasons import AFTER_FROZEN_WORK
from plantsched.app.planning.rules import AnyWeek
from plantsched.app.planning.schedule import Objective, Operation, Schedule
from plantsched.app.search.run import Run, reaches

_TICK_SECONDS = 0.1
_PUBLISH_SECONDS = 0.5  # the least time between two schedules for the watcher
_PUBLISH_SHARE = 0.04  # of a search's time, what goes on checking and writing out; but see the next
_LEAST_UPDATES = 4  # a plan so large that writing it takes seconds still shows its progress
_GRACE_SECONDS = 0.5  # how long after the time limit the last plan may be written
_MOST_JOBS_AT_FIRST = 2_000  # with more, the first plan comes without reasons, which double the time to write it
_MOST_STAFFED_JOBS_AT_FIRST = 100  # the same with operators, whose waits take far longer to explain
_REASONS_FACTOR = 2  # how much longer a plan takes to write with its reasons
_WRITING_MARGIN = 1.2  # the last plan may take this many times as long to write as the one before
_LEAST_PAUSE_FACTOR = 3  # after writing a plan, the search has at least this many times as long to itself
_NICENESS = 5  # of the search's threads; more would let other programs starve them


@dataclass(frozen=True)
class Progress:
    fraction: float
    elapsed_seconds: float
    best: float | None
    lower_bound: float | None
    evaluations: int


@dataclass(frozen=True)
class Result:
    """One checked schedule, or one for each point of a front."""

    schedules: list[Schedule]
    default: int = 0

    @property
    def schedule(self) -> Schedule:
        return self.schedules[self.default]


# Called about ten times a second, with a result if there is a new one, and once more at the end. True means stop.
Watcher = Callable[[Progress, Result | None], bool]


class BrokenPlan(RuntimeError):
    """A method offered a plan or a bound that the checker refutes. That is a bug of ours."""


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def solve(
    week: AnyWeek,
    options: Options,
    watcher: Watcher | None = None,
    resume: Result | None = None,
    start: Sequence[Operation] = (),
) -> Result:
    """Call `compiling.warm_up` first, or compiling counts toward the time limit. Raises `Infeasible` or `NoPlan`.

    `resume` is what an interrupted solve of the same week had found; the answer is no worse. `start` is a plan to go on
    from, which need not keep this week's rules.
    """
    week, shop = moved_up(week), SHOPS[week.kind]
    steadiness = shop.steadiness(week, options)
    method, search = shop.methods[options.method], shop.solver(week, options.method, steadiness)
    starts = [list(schedule.operations) for schedule in resume.schedules] if resume else []
    starts += [list(start)] if start else []
    starts += [week.frozen + week.starting_work] if week.inherited else []
    hint = [op for op in starts[resume.default if resume else 0] if not op.frozen] if starts else []
    run = Run[Any](options, options.threads or usable_cores(), hint)
    checker = ResultChecker(week, options.method, run, watcher or (lambda progress, result: False), steadiness)

    if checker.keep_if_sound(week.frozen):  # there is nothing left to plan
        run.prove()
    else:
        _refuse_hopeless_deadlines(week)
        for operations in starts:
            checker.keep_if_sound(operations)
        parameters = method.parameters.model_validate(options.parameters)
        with _naming_the_freeze(week), ThreadPoolExecutor(1, "method", initializer=_lower_priority) as pool:
            try:
                checker.watch(pool.submit(search, run, parameters))
            finally:
                run.stop()
    return checker.close()


def first_result(week: AnyWeek) -> Result | None:
    """A checked plan that needs no kernel, to serve while those compile. None if no rule of thumb finds one."""
    operations = SHOPS[week.kind].first_plan(week)
    checker = ResultChecker(week, "auto", Run[Any](Options(), 1), lambda progress, result: False)
    is_sound = operations is not None and all(op.ends <= HORIZON for op in operations)
    return checker.first() if is_sound and checker.keep_if_sound(week.frozen + (operations or [])) else None


def _refuse_hopeless_deadlines(week: AnyWeek) -> None:
    """A job that misses its deadline with the plant to itself misses it in every plan."""
    shop, when, frozen = SHOPS[week.kind], week.clock.text, {op.job for op in week.frozen}
    ends = {job: shop.earliest_end(week, job) for job in week.deadline if job not in frozen}
    if jobs := [job for job, end in ends.items() if end > week.deadline[job]]:
        facts = (f"{job} by {when(week.deadline[job])}" for job in jobs)
        alone = "even with the plant to itself" + AFTER_FROZEN_WORK * any(op.ends > 0 for op in week.frozen)
        fact = f"{alone}, each of these jobs cannot end by its deadline: {listing(facts)}"
        with _naming_the_freeze(week):
            raise Infeasible(f"{fact}; move the deadline, or open more time", jobs)


@contextmanager
def _naming_the_freeze(week: AnyWeek) -> Iterator[None]:
    """Every proof takes frozen work as given, though the caller may free what has not begun."""
    try:
        yield
    except Infeasible as proof:
        if all(op.begun for op in week.frozen) or "shorten freeze_hours" in str(proof):
            raise
        raise Infeasible(f"{proof}; if frozen work is in the way, shorten freeze_hours", proof.jobs) from None


def _lower_priority() -> None:
    """Writing plans out and answering callers come before this thread, and those that it starts."""
    if sys.platform == "linux":  # elsewhere, niceness belongs to the whole process
        with suppress(OSError):
            os.nice(_NICENESS)


class ResultChecker:
    """Checks each plan that a run offers, writes it out as a schedule, and passes that on to the watcher."""

    def __init__(
        self, week: AnyWeek, method: str, run: Run[Any], watcher: Watcher, steadiness: Steadiness | None = None
    ) -> None:
        self._week, self._method, self._run, self._watcher = week, method, run, watcher
        self._shop, self._steadiness = SHOPS[week.kind], steadiness
        self._kept: list[Plan[Operation]] = []
        self._seen: object = None
        self._served: list[Plan[Operation]] = []
        self._result: Result | None = None
        self._has_reasons = False
        most_jobs = _MOST_STAFFED_JOBS_AT_FIRST if week.attendance.has_runners else _MOST_JOBS_AT_FIRST
        self._explains_at_first = len(week.job) <= most_jobs

    def keep_if_sound(self, operations: Sequence[Operation]) -> bool:
        plan = self._audited(operations)
        self._kept += [] if plan.audit.violations else [plan]
        return not plan.audit.violations

    def first(self) -> Result | None:
        return self._publish(with_reasons=self._explains_at_first)

    def watch(self, search: Future[None]) -> None:
        run = self._run
        search.add_done_callback(lambda _: run.news.set())
        quiet_until = took = 0.0
        while not search.done():
            fresh, began = None, run.elapsed
            if began >= quiet_until and not run.stopped and run.seconds_left > 2 * took:
                with nullcontext() if self._result else run.turnstile:  # the first plan has the processor to itself
                    fresh = self._publish(with_reasons=bool(self._result) or self._explains_at_first)
            if fresh:
                took = run.elapsed - began
                pause = min(took / _PUBLISH_SHARE, max(_LEAST_PAUSE_FACTOR * took, run.time_limit / _LEAST_UPDATES))
                quiet_until = began + max(_PUBLISH_SECONDS, pause)
                run.end_early_by((_WRITING_MARGIN if self._has_reasons else _REASONS_FACTOR) * took - _GRACE_SECONDS)
            if self._watcher(self._progress(self._run.fraction), fresh):
                self._run.stop()
            if self._result is None:  # the first plan is passed on the moment that it is there
                self._run.news.wait(_TICK_SECONDS)
                self._run.news.clear()
            else:
                wait([search], _TICK_SECONDS)
        search.result()

    def close(self) -> Result:
        self._publish()
        if self._result is None:
            raise NoPlan(
                "the search ended before it found a plan, which does not prove that there is none; "
                "give it a longer time_limit_seconds, or loosen the pins and hard dates"
            )
        for schedule, plan in zip(self._result.schedules, self._served, strict=True):
            schedule.objective = self._objective(plan, is_final=True)
        self._watcher(self._progress(1.0), self._result)
        return self._result

    def _publish(self, *, with_reasons: bool = True) -> Result | None:
        """A new result, if anything has been offered since the last one."""
        offered = self._run.offered
        if offered is self._seen and (self._has_reasons if self._result else not self._kept):
            return None
        self._seen = offered
        plans = self._kept + [self._checked(operations) for operations in (offered() if offered else [])]
        if not plans:
            return None
        chosen, default = self._shop.select(self._week, plans)
        self._served = [with_late_setups(self._week, plan) for plan in chosen]
        schedules = [
            describe(
                self._week,
                plan,
                self._served,
                self._method,
                self._objective(plan, is_final=False),
                with_reasons=with_reasons,
            )
            for plan in self._served
        ]
        self._result, self._has_reasons = Result(schedules, default), with_reasons
        return self._result

    def _audited(self, operations: Sequence[Operation]) -> Plan[Operation]:
        plan = audit_plan(self._week, operations)
        plan.surcharge = self._steadiness.cost_of(plan.operations) if self._steadiness else 0
        return plan

    def _checked(self, operations: list[Operation]) -> Plan[Operation]:
        if any(op.ends > HORIZON for op in operations):
            raise NoPlan(f"the work does not fit into the horizon of {HORIZON_YEARS} years; plan fewer jobs at once")
        plan = self._audited(self._week.frozen + operations)
        if broken := plan.audit.violations:
            raise BrokenPlan(f"method {self._method} offered a plan that breaks a rule: {broken[0].detail}")
        return plan

    def _objective(self, plan: Plan[Operation], is_final: bool) -> Objective:
        """A proof may be about a plan that is not written out yet, so only the last result is called optimal."""
        value, bound = plan.audit.value, self._run.bound
        if bound is not None and not reaches(bound, value + 1e-6):
            raise BrokenPlan(f"method {self._method} claims a bound of {bound}, but has a plan that costs {value}")
        optimal = is_final and self._run.is_optimal(min(value, round(value, 9)))  # methods see the rounded value
        shown = None if bound is None else math.floor(min(bound, value) * 1e6) / 1e6
        name, rounded = self._shop.objective(self._week.problem), round(value, 6)
        bound, parts = rounded if optimal else shown, plan.audit.rounded_parts
        return Objective(name=name, value=rounded, lower_bound=bound, optimal=optimal, parts=parts)

    def _progress(self, fraction: float) -> Progress:
        run, objective = self._run, self._result.schedule.objective if self._result else None
        bound = objective.value if objective and objective.optimal else run.bound
        return Progress(
            fraction=round(fraction, 4),
            elapsed_seconds=round(run.elapsed, 3),
            best=objective.value if objective else None,
            lower_bound=None if bound is None else round(bound, 6),
            evaluations=run.evaluations,
        )
