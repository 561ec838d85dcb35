"""How often advice finds a planted bottleneck, and how near it comes to trying every lever at length.

python -m benchmarks.advice planted [--plants 100]
python -m benchmarks.advice levers CASE.json ... [--seconds 30] [--each 10]
"""

import argparse
import json
from collections import Counter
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


def against_every_lever(file: Path, seconds: float, each: float) -> None:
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
    if not each:
        return
    baseline = plantsched.solve(problem, previous=plan, time_limit_seconds=each)
    gains = {}
    for lever in candidates(plan._week, plan._schedule, most=10_000):
        tried = plantsched.solve(problem, changes=lever.changes, previous=plan, time_limit_seconds=each)
        before = baseline.schedule["objective"]["value"]
        if lever.job:
            before = min(before, audit_plan(tried._week, baseline._schedule.operations).audit.value)
        gains[lever.subject] = before - tried.schedule["objective"]["value"]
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
    given = parser.parse_args()
    if given.what == "planted":
        find_planted(given.plants)
    for file in given.cases:
        against_every_lever(file, given.seconds, given.each)


if __name__ == "__main__":
    main()
