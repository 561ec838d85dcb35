"""How often advice finds a planted bottleneck, and how near it comes to trying every lever at length.

python -m benchmarks.advice planted [--plants 100]
python -m benchmarks.advice levers CASE.json ... [--seconds 30] [--each 10] [--due-dates N]
python -m benchmarks.advice plant FOLDER [--cases 01 02] [--seconds 30] [--each 10] [--of-each-sort 2]

Each lever is solved on one thread, as many at a time as there are cores. `plant` takes a folder of cases, such
as `jobshop-plant`, and holds the advice against the likeliest few levers of each sort.
"""

import argparse
import json
import os
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from unittest import mock

import plantsched
from benchmarks.cases.bottlenecks import LEVERS, planted
from plantsched.app.engine.auditing import audit_plan
from plantsched.app.planning.options import Options
from plantsched.app.what_if import advice
from plantsched.app.what_if.levers import Lever, candidates
from plantsched.app.what_if.situation import Situation
from plantsched.app.what_if.trials import Trial, solve_here

BRIEF = {"threads": 1, "max_evaluations": 20_000, "time_limit_seconds": 600}


def find_planted(plants: int) -> None:
    missed = Counter[str]()
    for seed in range(plants):
        lever = LEVERS[seed % len(LEVERS)]
        items = plantsched.advise(plantsched.solve(planted(lever, seed), **BRIEF), **BRIEF)["items"]
        if (first := items[0]["lever"] if items else "nothing") != lever:
            missed[f"{first} instead of {lever}"] += 1
    print(f"the planted lever comes first in {plants - missed.total()} of {plants} plants; otherwise {dict(missed)}")


def against_every_lever(file: Path, seconds: float, each: float, due_dates: int) -> None:
    problem = json.loads(file.read_text())["problem"]
    plan = plantsched.solve(problem, time_limit_seconds=each)
    found = plantsched.advise(plan, time_limit_seconds=seconds)
    cost = plan.schedule["objective"]["value"]
    print(f"{file.stem}: the plan costs {cost:,.0f}, and the baseline of the advice {found['baseline']:,.0f}")
    for item in found["items"]:
        print(f"  {item['gain']:,.0f}: {item['name']}")

    def idle(*given: object) -> list[Lever]:
        return [Lever(one.name, "Nothing", {"plant": {"meta": {}}}, 1) for one in candidates(*given)]

    with mock.patch.object(advice, "candidates", idle):
        print(
            f"  with idle levers: {len(plantsched.advise(plan, time_limit_seconds=seconds)['items'])} items", flush=True
        )
    each_alone = partial(plantsched.solve, problem, previous=plan, time_limit_seconds=each, threads=1)
    baseline = each_alone()

    def gain(lever: Lever) -> float:
        tried, before = each_alone(changes=lever.changes), baseline.schedule["objective"]["value"]
        if lever.job:
            before = min(before, audit_plan(tried._week, baseline._schedule.operations).audit.value)
        return before - tried.schedule["objective"]["value"]

    levers = candidates(plan._week, plan._schedule, most=10_000)
    left_out = [lever for lever in levers if lever.job][due_dates:]
    levers = [lever for lever in levers if lever not in left_out]
    print(f"  solving {dict(Counter(lever.name for lever in levers))}; {len(left_out)} are left out", flush=True)
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        gains = dict(zip((lever.subject for lever in levers), pool.map(gain, levers), strict=True))
    for name in sorted(gains, key=gains.__getitem__, reverse=True)[:5]:
        print(f"  {gains[name]:,.0f}: {name}")
    best, first = max(gains, key=gains.__getitem__), found["items"][0] if found["items"] else {"gain": 0, "name": ""}
    print(f"  of {len(gains)} levers at {each:g} s each, the best gains {gains[best]:,.0f}: {best}")
    reported, there = first["gain"] / gains[best], gains.get(first["name"], 0) / gains[best]
    print(f"  the first item reports {reported:.0%} of that, and its lever gains {there:.0%} in those solves")


def against_the_best_lever(file: Path, seconds: float, each: float, of_each_sort: int) -> None:
    problem = json.loads(file.read_text())["problem"]
    plan = plantsched.solve(problem, time_limit_seconds=each)
    plantsched.advise(plan, time_limit_seconds=0.1, max_evaluations=1)  # loads each solver that a lever needs
    began, used = time.monotonic(), time.process_time()
    found = plantsched.advise(plan, time_limit_seconds=seconds)
    took, used = time.monotonic() - began, time.process_time() - used
    print(f"{file.stem}: {len(problem['jobs'])} orders cost {found['baseline']:,.0f}; load {os.getloadavg()[0]:.1f}")
    print(f"  advice tried {found['levers_tried']} levers in {took:.1f} s, with {used:.1f} s of processor time")
    for item in found["items"]:
        print(f"  {item['gain']:,.0f} for {item['effort']}: {item['name']}", flush=True)

    def cost(lever: Lever | None) -> float:
        """As a trial goes on from the plan, but for longer."""
        week = Situation.of_a_plan(plan._week, plan._schedule).week_with(lever and lever.changes)
        trials = [Trial(lever, week, plan._schedule.operations)]
        return solve_here(trials, Options(time_limit_seconds=each, threads=1), 1)[0].result.schedule.objective.value

    every = [lever for lever in candidates(plan._week, plan._schedule, most=10_000) if not lever.job]
    sorts = dict.fromkeys(lever.name for lever in every)
    levers = [lever for sort in sorts for lever in [one for one in every if one.name == sort][:of_each_sort]]
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        baseline, *costs = pool.map(cost, [None, *levers])
    gain, best = max((baseline - one, lever.subject) for one, lever in zip(costs, levers, strict=True))
    print(f"  of {len(levers)} levers at {each:g} s each, the best gains {gain:,.0f}: {best}")
    alone = max((item["gain"] for item in found["items"] if not item["levers"]), default=0)
    first = found["items"][0]["gain"] if found["items"] else 0
    print(
        f"  the best single item reports {alone / gain:.0%} of that, and the first item {first / gain:.0%}", flush=True
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("what", choices=["planted", "levers", "plant"])
    parser.add_argument(
        "paths", nargs="*", type=Path, help="cases, each with a `problem`; for `plant`, folders of them"
    )
    parser.add_argument("--cases", nargs="*", help="the names of those to take from a folder")
    parser.add_argument("--of-each-sort", type=int, default=2)
    parser.add_argument("--plants", type=int, default=100)
    parser.add_argument("--seconds", type=float, default=30)
    parser.add_argument("--each", type=float, default=10)
    parser.add_argument("--due-dates", type=int, default=10_000, help="try only so many, the likeliest first")
    given = parser.parse_args()
    if given.what == "planted":
        find_planted(given.plants)
    for path in given.paths:
        if given.what == "levers":
            against_every_lever(path, given.seconds, given.each, given.due_dates)
        for file in sorted(path.glob("*.json")) if given.what == "plant" else ():
            if not given.cases or file.stem in given.cases:
                against_the_best_lever(file, given.seconds, given.each, given.of_each_sort)


if __name__ == "__main__":
    main()
