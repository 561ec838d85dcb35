"""Narrows the blame for an infeasible problem to few jobs, by a deletion filter."""

from collections.abc import Callable
from typing import Any, TypeVar

from plantsched.app.search.run import Run

T = TypeVar("T")


def narrowed(run: Run[Any], jobs: list[T], conflict: Callable[[list[T]], bool]) -> list[T]:
    """Leave out halves, then quarters, and at last single jobs, as long as it is proved that the rest `conflict`."""
    size = len(jobs) // 2
    while size:
        for first in reversed(range(0, len(jobs), size)):
            rest = jobs[:first] + jobs[first + size :]
            if rest and not run.stopped and conflict(rest):
                jobs = rest
        size //= 2
    return jobs
