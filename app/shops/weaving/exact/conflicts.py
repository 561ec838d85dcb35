"""Proves that deadlines and pins cannot all be kept, and narrows the blame to few jobs.

The suspects are the jobs that the best plan misses, and those that compete with them. A set of them is tried by
counting, and by the dynamic programme if it is small. Both hold whatever else the looms weave, so jobs that conflict by
themselves conflict in the whole mill.
"""

import math
from collections.abc import Iterator
from typing import NoReturn

import numpy as np

from plantsched.app.planning.calendar import NEVER
from plantsched.app.planning.faults import Infeasible, listing
from plantsched.app.search.narrowing import narrowed
from plantsched.app.shops.weaving.bound.overload import least_change, overload
from plantsched.app.shops.weaving.bound.relaxation import Relaxation
from plantsched.app.shops.weaving.exact.dynamic import DynamicProgramme, is_within_reach
from plantsched.app.shops.weaving.timing.arrays import build_arrays
from plantsched.app.shops.weaving.timing.backlog import Backlog, Order
from plantsched.app.shops.weaving.timing.plan import WeavingRun

_MOST_MISSED = 6  # jobs around which one call looks for a conflict
_MOST_DATES = 8  # up to which sets are tried for each of those, besides its own
_FEW_COUNTS = 20_000  # ways to have woven some of each order, times the looms, up to which the programme is tried
_WIDTH = 20_000  # of its beam
_SHARE = 0.1  # of the budget, for one call to find a conflict


def hard_jobs(backlog: Backlog) -> list[str]:
    """The jobs that have a deadline or a pinned start."""
    return [job for job, own in backlog.orders_of.items() if _date(backlog.orders[own[0]]) < NEVER]


def _date(order: Order) -> int:
    return order.deadline if order.deadline is not None else NEVER if order.pin_start is None else order.pin_start


def refuse(backlog: Backlog, jobs: list[str], reason: str | None = None) -> NoReturn:
    week = backlog.week
    pinned, dated = (any(job in limits for job in jobs) for limits in (week.pin_start, week.deadline))
    ways = {
        "move a deadline": dated,
        "move a pin": any(job in week.pin_machine for job in jobs),
        "raise max_early_hours": dated and bool(week.end_from.keys() & set(jobs)),
        "shorten freeze_hours": any(not op.begun for op in week.frozen),
        "open more time": True,
    }
    what, names = listing(["deadlines"] * dated + ["pins"] * pinned), listing(jobs, most=12)
    fact = f"the {what} of job{'s' * (len(jobs) > 1)} {names} cannot all be kept" + (f": {reason}" if reason else "")
    raise Infeasible(f"{fact}; {listing((way for way, helps in ways.items() if helps), last='or')}", jobs)


class Conflicts:
    """Remembers the sets of jobs that it has tried."""

    def __init__(self, backlog: Backlog, run: WeavingRun) -> None:
        self._backlog, self._run = backlog, run
        self._first = {job: backlog.orders[backlog.orders_of[job][0]] for job in hard_jobs(backlog)}
        self._tried: set[frozenset[str]] = set()

    def refuse_around(self, missed: list[str]) -> None:
        """Raise `Infeasible` if a conflict is proved around some of the jobs that a plan misses."""
        run, until = self._run, self._run.fraction + _SHARE
        for job in sorted(missed, key=lambda job: _date(self._first[job]))[:_MOST_MISSED]:
            for jobs in self._suspects(self._first[job]):
                if run.stopped or run.fraction > until or math.isfinite(run.best[0]):
                    return
                if frozenset(jobs) not in self._tried and self._conflict(jobs):
                    jobs = narrowed(run, jobs, self._conflict)
                    refuse(self._backlog, jobs, overload(self._backlog.only(jobs)))
                self._tried.add(frozenset(jobs))

    def _suspects(self, missed: Order) -> Iterator[list[str]]:
        """Jobs that need its article, its looms or any, that are released with it or at any time, up to some date."""
        first = self._first
        yield [missed.job]
        rivals = [job for job, order in first.items() if not order.piece_seconds[missed.piece_seconds == 0].any()]
        alike = [job for job in rivals if first[job].article is missed.article]
        for jobs in (alike, rivals, list(first)):
            later = sorted({_date(first[job]) for job in jobs if _date(first[job]) >= _date(missed)})
            for date in dict.fromkeys([*later[:: 1 + len(later) // _MOST_DATES], later[-1]]):
                for release in {0, missed.release}:
                    yield [job for job in jobs if _date(first[job]) <= date and first[job].release >= release]
        nearest: list[str] = []
        for job in sorted(rivals, key=lambda job: abs(_date(first[job]) - _date(missed))):
            if not _is_small(self._backlog.only([*nearest, job])):
                break
            nearest.append(job)
        yield nearest or [missed.job]

    def _conflict(self, jobs: list[str]) -> bool:
        """Whether it is proved that these jobs cannot all keep their deadlines and pins. False proves nothing."""
        part = self._backlog.only(jobs)
        return bool(overload(part)) or (_is_small(part) and self._has_no_plan(part))

    def _has_no_plan(self, part: Backlog) -> bool:
        """No setup takes longer here than a detour over one of the jobs that are left out could."""
        arrays, least = build_arrays(part), part.week.derived(least_change)
        looms = arrays.looms
        # With several crews such a detour could also pass from one to the next, so there the crews are left out.
        several = np.flatnonzero(looms["last_service"] - looms["first_service"] > 1)
        services = arrays.services.copy()
        services["calendar"][looms["first_service"][several]] = looms["calendar"][several]
        arrays = arrays._replace(
            services=services,
            new_article=np.minimum(arrays.new_article, arrays.new_article.min(axis=0) + least).astype(np.int32),
            new_lot=min(arrays.new_lot, 2 * least),
        )
        outcome = DynamicProgramme(part, arrays, Relaxation(part)).solve(math.inf, _WIDTH, lambda: self._run.stopped)
        self._run.count(outcome.evaluations if outcome else 0)
        return outcome is not None and math.isinf(outcome.bound)


def _is_small(part: Backlog) -> bool:
    counts = math.prod(order.pieces + 1 for order in part.orders[:64])
    return counts * len(part.looms) <= _FEW_COUNTS and is_within_reach(part)
