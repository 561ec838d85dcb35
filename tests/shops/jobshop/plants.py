"""Plants with routings: small ones written by hand, and seeded ones that mix all the rules."""

from datetime import datetime, timedelta

from plantsched.app.engine.intake import read_problem
from plantsched.app.engine.solving import solve
from plantsched.app.planning.options import Options
from tests.support.extrusion import EVERY_DAY, MONDAY, Planned, shift

FAMILIES = ["red", "green", "blue"]


def step(name, hours=1, on="A", **fields):
    """`on` has a letter for each machine that can run it."""
    return {"id": name, "hours": dict.fromkeys(on, hours), **fields}


def order(name, *steps, **fields):
    return {"id": name, "steps": list(steps), **fields}


def plant(*jobs, machines=None, **fields):
    """A problem with the machines and tools that its steps name."""
    steps = [one for job in jobs for one in job.get("steps", ())]
    named = {name: {} for one in steps for name in one.get("hours", ()) if len(name) == 1} | (machines or {})
    tools = [{"id": name} for name in dict.fromkeys(one["tool"] for one in steps if "tool" in one)]
    records = [{"id": name, **more} for name, more in named.items()]
    return {"kind": "jobshop", "start": MONDAY, "machines": records, "tools": tools, "jobs": list(jobs), **fields}


def solved(problem, method="auto", evaluations=4_000, previous=None):
    week = read_problem(problem, previous=previous)
    options = Options(method=method, threads=1, max_evaluations=evaluations, time_limit_seconds=600)
    return Planned(week, solve(week, options).schedule)


def times(result):
    """By job and step: its machine, start and end in hours."""
    return {f"{op.job}/{op.step}": (op.machine, op.start_hours, op.end_hours) for op in result.schedule.operations}


def moment(hours):
    return (datetime.fromisoformat(MONDAY) + timedelta(hours=hours)).isoformat()


def _stop(rng):
    start = rng.randint(1, 20)
    return [{"start": moment(start), "end": moment(start + rng.randint(1, 4))}]


def _random_step(rng, number, machines, has):
    if has["outside"] and rng.random() < 0.15:
        return {"id": str(number), "outside_hours": rng.randint(1, 9)}
    found = {"id": str(number), "hours": {name: rng.randint(1, 4) for name in rng.sample(machines, rng.randint(1, 2))}}
    rules = {
        "family": ("families", rng.choice(FAMILIES[: 2 + (len(machines) > 2)])),
        "setup_minutes": ("setups", 60),
        "tool": ("tools", rng.choice("ST")),
        "wait_hours": ("waits", rng.randint(1, 5)),
        "size": ("loads", 2),
        "after": ("branches", [str(other) for other in range(number) if rng.random() < 0.4]),
    }
    return found | {name: value for name, (rule, value) in rules.items() if has[rule] and rng.random() < 0.6}


def random_plant(rng, jobs=6, steps=4, machines="ABCD"):
    """Every time is in whole hours. Each rule is there in about half of the plants."""
    rules = [
        "outside",
        "families",
        "setups",
        "tools",
        "waits",
        "loads",
        "branches",
        "shifts",
        "stops",
        "crews",
        "parts",
        "early",
        "rigid",
    ]
    has, machines = {rule: rng.random() < 0.5 for rule in rules}, list(machines)
    orders = []
    for number in range(jobs):
        job = order(f"J{number}", *(_random_step(rng, at, machines, has) for at in range(rng.randint(1, steps))))
        job |= {"due": moment(rng.randint(2, 4 * jobs)), "priority": rng.choice([1, 2, 5])}
        job |= {"release": moment(rng.randint(0, 6))} if rng.random() < 0.3 else {}
        job |= {"after": [f"J{rng.randrange(number)}"]} if has["parts"] and number and rng.random() < 0.3 else {}
        job |= (
            {"max_early_hours": rng.randint(0, 3)} if has["early"] and not has["shifts"] and rng.random() < 0.3 else {}
        )
        orders.append(job | ({"pausable": False} if has["rigid"] and rng.random() < 0.5 else {}))
    records = {name: {"downtime": _stop(rng)} if has["stops"] and rng.random() < 0.5 else {} for name in machines}
    records["A"] |= {"capacity": 3} if has["loads"] else {}
    records["B"] |= {"mounted": "red", "cost_per_hour": 3}
    table = {
        a: {b: {"minutes": 60 * rng.randint(0, 3), "cost": rng.randint(0, 4)} for b in FAMILIES if a != b}
        for a in FAMILIES
    }
    crews = [{"id": "Day", "size": rng.randint(1, 2), "shifts": [shift("02:00", "12:00", EVERY_DAY)]}]
    crews += [{"id": "Any", "machines": machines[:2]}] * (rng.random() < 0.4)
    costs = {
        "late_hour": rng.randint(0, 2),
        "late_job": 3,
        "setup_hour": 2,
        "run_hour": 1,
        "moved_job": rng.choice([0, 4]),
    }
    return plant(
        *orders,
        machines=records,
        objective=rng.choice(["weighted_tardiness", "weighted_tardiness", "makespan", "cost"]),
        costs=costs,
        shifts=[shift("01:00", "09:00", EVERY_DAY), shift("11:00", "17:00", EVERY_DAY)] if has["shifts"] else [],
        changeovers={"by_family": table | {"*": {"*": 60}} if has["families"] else {}},
        crews=crews if has["crews"] else [],
        tools=[{"id": "S", "copies": rng.randint(1, 2)}, {"id": "T", "downtime": _stop(rng) if has["stops"] else []}],
    )


def with_hard_dates(rng, problem, schedule):
    """The problem with some pins and deadlines that this schedule keeps."""
    jobs = {job["id"]: job | {"steps": [dict(one) for one in job["steps"]]} for job in problem["jobs"]}
    firsts = {(op.job, op.step): op for op in sorted(schedule.operations, key=lambda op: -op.starts)}
    for op in (op for op in schedule.operations if firsts[op.job, op.step] is op and op.lot in (None, "1")):
        others = (one for one in schedule.operations if (one.job, one.step) == (op.job, op.step))
        if op.machines and all(one.machine == op.machine for one in others) and rng.random() < 0.12:
            pin = {"machine": op.machine} | ({"start": op.start} if rng.random() < 0.6 else {})
            if op.start_hours % 2:
                jobs[op.job].setdefault("step_pins", []).append({"step": op.step, **pin})
            else:
                next(one for one in jobs[op.job]["steps"] if one["id"] == op.step)["pin"] = pin
    for row in schedule.jobs:
        jobs[row.id] |= {"deadline": row.end} if rng.random() < 0.2 else {}
    return problem | {"jobs": list(jobs.values())}
