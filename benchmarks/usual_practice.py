"""The usual way to plan a plant around a key shop: that shop alone first, and then the rest around it.

1. The key shop's specialist plans it. Each order's dates are offset by the time of its other steps, times an allowance
   for queueing.
2. The steps before it are planned alone, due when the key shop wants them.
3. Since some of those are late, the specialist mends its plan for the times at which the orders really come.
4. The steps after it are planned with all of that frozen.

Every shop is planned by `auto`, with the whole budget. The checker passes the joined plan, and prices it.
"""

from collections.abc import Sequence

from benchmarks.cases.shifts import OPEN_SHARE, Document
from plantsched.app.engine.auditing import audit_plan
from plantsched.app.engine.intake import read_problem
from plantsched.app.engine.solving import solve
from plantsched.app.planning.clock import HOUR, to_hours
from plantsched.app.planning.options import Options
from plantsched.app.planning.schedule import Operation
from plantsched.app.planning.week import Inheritance, Week

_OF_THE_FLOW = "transfer_quantity", "wait_hours"


def planned_around(problem: Document, key: int, allowance: float, options: Options) -> float:
    """The cost of the plan. The key shop has each order's step number `key`, which is the first or the second."""
    week, key_shop = read_problem(problem), _key_shop(problem, key, allowance)
    settled = _plan(key_shop, options)
    if key:
        before = _plan(_shop_before(problem, settled), options)
        waits = {job["id"]: round(job["steps"][0]["wait_hours"] * HOUR) for job in problem["jobs"]}
        arrivals = {op.job: op.ends + waits[op.job] for op in before}
        key_shop["jobs"] = [job | {"release": to_hours(arrivals[job["id"]])} for job in key_shop["jobs"]]
        settled = [*before, *_plan(key_shop, options, settled)]
    frozen = Inheritance[Operation].model_construct(frozen=[op.model_copy(update={"frozen": True}) for op in settled])
    whole = solve(Week(week.given, frozen), options).schedule.operations
    audit = audit_plan(week, [op.model_copy(update={"frozen": False}) for op in whole]).audit
    assert not audit.violations, audit.violations[0]
    return audit.value


def _plan(problem: Document, options: Options, start: Sequence[Operation] = ()) -> list[Operation]:
    return list(solve(read_problem(problem), options, start=start).schedule.operations)


def _one_step(job: Document, number: int, **dates: float) -> Document:
    step = {name: value for name, value in job["steps"][number].items() if name not in _OF_THE_FLOW}
    return job | dates | {"steps": [step]}


def _elapsed(steps: Sequence[Document], allowance: float) -> float:
    """The hours that pass while these steps are done on two shifts."""
    work = sum(min(step["hours"].values()) + step.get("setup_minutes", 0) / 60 for step in steps)
    return float(allowance * work / OPEN_SHARE + sum(step.get("wait_hours", 0) for step in steps))


def _key_shop(problem: Document, key: int, allowance: float) -> Document:
    def alone(job: Document) -> Document:
        steps = job["steps"]
        after = steps[key].get("wait_hours", 0) + _elapsed(steps[key + 1 :], allowance)
        return _one_step(job, key, release=job["release"] + _elapsed(steps[:key], allowance), due=job["due"] - after)

    machines = [machine for machine in problem["machines"] if "kind" in machine]
    return problem | {"machines": machines, "jobs": list(map(alone, problem["jobs"]))}


def _shop_before(problem: Document, key_shop: Sequence[Operation]) -> Document:
    wanted = {op.job: op.start_hours for op in sorted(key_shop, key=lambda op: -op.starts)}
    jobs = [_one_step(job, 0, due=wanted[job["id"]] - job["steps"][0]["wait_hours"]) for job in problem["jobs"]]
    return problem | {"machines": [machine for machine in problem["machines"] if "kind" not in machine], "jobs": jobs}
