"""What the benchmarks of large cases share."""

import resource
import sys
import time
from collections.abc import Callable
from typing import Any

from app.planning.options import Options
from app.planning.schedule import Schedule
from app.shops.intake import read_problem
from app.shops.solving import Progress, Result, solve


def measured(document: dict[str, Any], options: Options, figures: Callable[[Schedule], str]) -> str:
    """Solve, and give a line with the kind's own figures and the times, reading and checking included."""
    began, seen = time.monotonic(), list[tuple[float, int]]()

    def watch(progress: Progress, result: Result | None) -> bool:
        if result:
            seen.append((time.monotonic() - began, progress.evaluations))
        return False

    schedule = solve(read_problem(document), options, watch).schedule
    times = f"first plan after {seen[0][0]:.1f} s, done after {time.monotonic() - began:.1f} s"
    return f"{figures(schedule)}, {seen[-1][1]:,} evaluations, {times}"


def peak_memory() -> str:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return f"peak memory {peak / 1e6:,.0f} MB"
