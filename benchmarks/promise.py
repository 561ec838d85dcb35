"""How near a promise comes to what a replan achieves on the same terms, and how long it takes.

python -m benchmarks.promise [routing] [extrusion] [--orders 500] [--promises 5] [--seconds 10]

Each new order is a copy of a published one, released at once. The replan starts from the published plan with that
order last, and weighs its end above all else. For the safe date, every other order has a deadline: its due date, or
its end if it is late. Both sides run on one thread. Their processor time is printed, since load stretches the clock.
"""

import argparse
import os
import random
import time
from collections.abc import Callable, Sequence
from statistics import fmean, median
from typing import Any

from benchmarks.cases import extrusion, jobshop
from benchmarks.cases.shifts import TWO_SHIFTS
from plantsched.app.engine import compiling, solving
from plantsched.app.engine.carried import Previous
from plantsched.app.engine.intake import read_problem
from plantsched.app.engine.registry import SHOPS
from plantsched.app.engine.work_to_come import work_to_come
from plantsched.app.gc_tuning import collector_paused
from plantsched.app.planning.calendar import NEVER
from plantsched.app.planning.clock import HOUR
from plantsched.app.planning.options import Options
from plantsched.app.planning.rules import job_ends
from plantsched.app.planning.schedule import Operation
from plantsched.app.what_if.promise import promise

Document = dict[str, Any]

WORKING_DAY = 16 * HOUR
FOREMOST = 10_000  # the new order's priority in the replan


def extrusion_plant(orders: int) -> Document:
    """Its dates are drawn for lines that never close, so they are stretched to fit two shifts."""
    problem = extrusion.generate(orders, seed=0) | {"shifts": TWO_SHIFTS, "start": "2027-01-04T06:00"}
    for job in problem["jobs"]:
        job |= {name: round(3 * job[name]) for name in ("due", "release") if name in job}
    return problem


PLANTS: dict[str, Callable[[int], Document]] = {"routing": jobshop.generate, "extrusion": extrusion_plant}


def new_orders(problem: Document, count: int) -> list[Document]:
    models = random.Random(0).sample(problem["jobs"], count)
    return [model | {"id": "new", "release": 0, "due": 0, "priority": FOREMOST} for model in models]


def solved(problem: Document, seconds: float, start: Sequence[Operation] = ()) -> Previous:
    week = read_problem(problem)
    compiling.warm_up(SHOPS[week.kind].compiled_with(week, "auto"))
    options = Options(time_limit_seconds=seconds, threads=1)
    return Previous(week, solving.solve(week, options, start=start).schedule)


def replanned_end(problem: Document, published: Previous, order: Document, is_safe: bool, seconds: float) -> int:
    jobs, ends = problem["jobs"], job_ends(published.schedule.operations)
    if is_safe:
        limits = {job: max(end, published.week.due.get(job, NEVER)) for job, end in ends.items()}
        jobs = [job | {"deadline": published.week.clock.iso(limits[job["id"]])} for job in jobs]
    shop, week = SHOPS[problem["kind"]], read_problem(problem, [order], published)
    retimer, order_of_work = shop.retimer(week), [*work_to_come(week), *next(shop.ways_to_make(week, "new"))]
    start = [op for group in order_of_work for op in retimer.place(group)]
    found = solved(problem | {"jobs": [*jobs, order]}, seconds, start)
    return job_ends(found.schedule.operations)["new"]


def measure(name: str, orders: int, promises: int, seconds: float) -> None:
    problem = PLANTS[name](orders)
    published = solved(problem, seconds)
    print(f"{name}: {orders} orders, {published.schedule.kpis.late_jobs} late; the load is {os.getloadavg()[0]:.1f}")
    open_time, took, replans = published.week.plant_open, [], []
    behind: dict[str, list[float]] = {"safe": [], "rushed": []}
    for order in new_orders(problem, promises):
        began = time.process_time()
        with collector_paused():  # as the service has it
            answer = promise(read_problem(problem, [order], published), "new")
        took.append(time.process_time() - began)
        for terms, end in (("safe", answer.end), ("rushed", answer.rushed.end)):
            began = time.process_time()
            best = replanned_end(problem, published, order, terms == "safe", seconds)
            replans.append(time.process_time() - began)
            print(f"  {terms}: {end[:16]}, and the replan {published.week.clock.iso(best)[:16]}")
            # A promise that beats the replan counts as level with it.
            behind[terms].append(open_time.open_between(best, published.week.clock.seconds(end)) / WORKING_DAY)
    for terms, days in behind.items():
        print(f"  {terms}: {fmean(days):.2f} working days behind in {len(days)} replans, and {max(days):.2f} at most")
    print(
        f"  processor time: a promise {median(took):.2f} s, at most {max(took):.2f} s; a replan {fmean(replans):.1f} s"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("plants", nargs="*", help=" or ".join(PLANTS))
    parser.add_argument("--orders", type=int, default=500)
    parser.add_argument("--promises", type=int, default=5)
    parser.add_argument("--seconds", type=float, default=10, help="for the published plan, and for each replan")
    given = parser.parse_args()
    for name in given.plants or PLANTS:
        measure(name, given.orders, given.promises, given.seconds)


if __name__ == "__main__":
    main()
