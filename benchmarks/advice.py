"""How often advice finds a planted bottleneck, and how near it comes to trying every lever at length.

python -m benchmarks.advice planted [--plants 100]
python -m benchmarks.advice levers CASE.json ... [--seconds 30] [--each 10] [--due-dates N]

Each lever is solved on one thread, as many at a time as there are cores.
"""

import argparse
import json
import os
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from unittest import mock

import plantsched
from benchmarks.cases.bottlenecks import LEVERS, planted
from plantsched.app.engine.auditing import audit_plan
from plantsched.app.what_if import advice
from plantsched.app.what_if.levers import Lever, candidates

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


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("what", choices=["planted", "levers"])
    parser.add_argument("cases", nargs="*", type=Path, help="each with a `problem`")
    parser.add_argument("--plants", type=int, default=100)
    parser.add_argument("--seconds", type=float, default=30)
    parser.add_argument("--each", type=float, default=10)
    parser.add_argument("--due-dates", type=int, default=10_000, help="try only so many, the likeliest first")
    given = parser.parse_args()
    if given.what == "planted":
        find_planted(given.plants)
    for file in given.cases:
        against_every_lever(file, given.seconds, given.each, given.due_dates)


if __name__ == "__main__":
    main()
