"""2,000 oven jobs: `auto` against the paper's three rules and its best method.

python -m benchmarks.oven_scale [--jobs 2000] [--ovens 1] [--seconds 30] [--threads 2] [--seed 0]
"""

import argparse
import resource
import sys
import time
from typing import Any

from app.planning.options import Options
from app.shops.intake import read_problem
from app.shops.solving import Progress, Result, solve, warm_up
from benchmarks.cases.oven import generate


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--jobs", type=int, default=2_000)
    parser.add_argument("--ovens", type=int, default=1)
    parser.add_argument("--seconds", type=float, default=30)
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--methods", nargs="+", default=["edd", "eddl", "eddu", "ga_vns", "auto"])
    given = parser.parse_args()

    document = generate(given.jobs, given.seed, given.ovens)
    warm_up("oven")
    for method in given.methods:
        options = Options(method=method, time_limit_seconds=given.seconds, threads=given.threads, seed=given.seed)
        print(f"{method:>7}: {_measured(document, options)}", flush=True)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    print(f"peak memory {peak / 1e6:,.0f} MB")


def _measured(document: dict[str, Any], options: Options) -> str:
    began, seen = time.monotonic(), list[tuple[float, int]]()

    def watch(progress: Progress, result: Result | None) -> bool:
        if result:
            seen.append((time.monotonic() - began, progress.evaluations))
        return False

    schedule = solve(read_problem(document), options, watch).schedule
    objective, kpis = schedule.objective, schedule.kpis.model_dump()
    return (
        f"{objective.name} {objective.value:,.1f} (bound {objective.lower_bound or 0:,.1f}), "
        f"{kpis['lost_jobs']:,} jobs lost, {kpis['loads']:,} loads, {seen[-1][1]:,} evaluations, "
        f"first plan after {seen[0][0]:.1f} s, done after {time.monotonic() - began:.1f} s"
    )


if __name__ == "__main__":
    main()
