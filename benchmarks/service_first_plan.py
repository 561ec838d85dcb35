"""How soon a warm embedded service serves a first schedule, and what its workers weigh.

python -m benchmarks.service_first_plan [--jobs 35] [--lines 5]
"""

import argparse
import json
import statistics
import tempfile
import time
from pathlib import Path

from tests.support.service import Service, ok
from tests.support.solves import busy_week


def timed_solve(service: Service, problem: dict[str, object], seconds: float) -> tuple[float, float]:
    """Seconds from submission until the first schedule is in hand, and until the solve has ended."""
    client, body = service.client, json.dumps({"problem": problem, "options": {"time_limit_seconds": seconds}})
    began = time.perf_counter()
    solve = ok(client.post("/v1/solves", content=body), 202)["id"]
    while not (state := client.status(solve))["has_schedule"]:
        assert not state["finished_at"], state
        time.sleep(0.01)
    client.get(f"/v1/solves/{solve}/schedule").raise_for_status()
    first = time.perf_counter() - began
    client.await_end(solve)
    return first, time.perf_counter() - began


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int, default=35)
    parser.add_argument("--lines", type=int, default=5)
    parser.add_argument("--seconds", type=float, default=1, help="each solve's time limit")
    parser.add_argument("--solves", type=int, default=10)
    args = parser.parse_args()

    with tempfile.TemporaryDirectory() as folder, Service(Path(folder), preload=True) as service:
        service.run("warm").check_returncode()
        began = time.perf_counter()
        slots = ok(service.start().client.get("/ready"))["workers"]
        print(f"ready after {time.perf_counter() - began:.1f} s, with every kind loaded in {slots} of its workers")
        problems = [busy_week(args.jobs, args.lines, seed) for seed in range(args.solves)]
        firsts, ends = zip(*(timed_solve(service, problem, args.seconds) for problem in problems), strict=True)
        megabytes = max(worker.memory_info().rss for worker in service.api.children()) / 1e6

    print(f"{args.solves} solves of {args.jobs:,} jobs on {args.lines} lines, {args.seconds:g} s each")
    print(f"first schedule: median {statistics.median(firsts):.3f} s, slowest {max(firsts):.3f} s after submission")
    print(f"ended: at most {max(ends) - args.seconds:.2f} s past the time limit")
    print(f"largest worker: {megabytes:.0f} MB resident")


if __name__ == "__main__":
    main()
