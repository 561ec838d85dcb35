"""What the benchmarks of large cases share."""

import argparse
import resource
import sys
import time
from collections.abc import Callable
from typing import Any

from plantsched.app.engine.intake import read_problem
from plantsched.app.engine.solving import Progress, Result, solve
from plantsched.app.planning.options import Options
from plantsched.app.planning.schedule import Schedule


def arguments(description: str | None, jobs: int, seconds: float, seed: int = 0) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--jobs", type=int, default=jobs)
    parser.add_argument("--seconds", type=float, default=seconds)
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--seed", type=int, default=seed, help="of the case and of the search")
    return parser


def options(given: argparse.Namespace, method: str, share: float = 1) -> Options:
    return Options(method=method, time_limit_seconds=share * given.seconds, threads=given.threads, seed=given.seed)


def final_progress(document: dict[str, Any], options: Options) -> Progress:
    seen = list[Progress]()
    solve(read_problem(document), options, lambda progress, _: bool(seen.append(progress)))
    return seen[-1]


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
