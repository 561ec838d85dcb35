"""5,000 jobs on 200 lines through a real service, and how reading, checking and drawing grow with size.

python -m benchmarks.extrusion_scale [--jobs 5000] [--seconds 30] [--threads 2] [--seed 0]
"""

import argparse
import tempfile
import time
import timeit
from pathlib import Path

from benchmarks.cases.extrusion import generate
from benchmarks.scale import arguments, options
from plantsched.app import gc_tuning
from plantsched.app.engine.checking import check_operations
from plantsched.app.engine.compiling import warm_up
from plantsched.app.engine.intake import read_problem
from plantsched.app.engine.solving import solve
from plantsched.app.planning.gantt import draw_gantt
from plantsched.app.planning.options import Options
from plantsched.app.shops.extrusion.shop import SHOP
from tests.support.service import Service


def served(given: argparse.Namespace) -> None:
    problem = generate(given.jobs, given.seed)
    print(f"{given.jobs:,} jobs on {len(problem['machines'])} lines, in seconds from submission:")
    with tempfile.TemporaryDirectory() as folder, Service(Path(folder), workers=1, preload=True) as service:
        client = service.start().client
        [worker] = service.api.children()
        began, best, megabytes, next_line = time.monotonic(), None, 0.0, 0.0
        solve = client.submit(problem=problem, options=options(given, "auto").model_dump())
        print(f"  {time.monotonic() - began:5.1f} s: accepted")
        while not (state := client.status(solve))["finished_at"]:
            megabytes = max(megabytes, worker.memory_info().rss / 1e6)
            if state["has_schedule"] and time.monotonic() - began >= next_line:
                value = state["progress"]["best"] if best else client.schedule(solve)["objective"]["value"]
                print(f"  {time.monotonic() - began:5.1f} s: {value:12,.0f}{'' if best else ', the first plan'}")
                best, next_line = value, time.monotonic() - began + given.seconds / 6
            time.sleep(0.05)
        print(f"  {time.monotonic() - began:5.1f} s: {state['progress']['best']:12,.0f}, {state['status']}")
    print(f"  the worker's largest size: {megabytes:.0f} MB")


def step_seconds(jobs: int, seed: int) -> dict[str, float]:
    problem = generate(jobs, seed)
    week = read_problem(problem)
    schedule = solve(week, Options(method="edd")).schedule
    operations = schedule.model_dump(mode="json")["operations"]
    rounds = max(1, 15_000 // jobs)  # both sizes are timed for as long, so that they meet the same noise
    steps = {
        "reading": lambda: read_problem(problem),
        "checking": lambda: check_operations(week, operations),
        "drawing": lambda: draw_gantt(SHOP.chart(week, schedule)),
    }
    return {name: timeit.timeit(step, "gc.enable()", number=rounds) / rounds for name, step in steps.items()}


def main() -> None:
    given = arguments(__doc__, jobs=5_000, seconds=30).parse_args()
    warm_up("extrusion")
    served(given)
    gc_tuning.collect_seldom()  # as the service does
    small, large = (step_seconds(jobs, given.seed) for jobs in (given.jobs // 10, given.jobs))
    for name, seconds in large.items():
        print(f"{name}: {seconds:.2f} s, {seconds / small[name]:.1f} times as long as for a tenth of the jobs")


if __name__ == "__main__":
    main()
