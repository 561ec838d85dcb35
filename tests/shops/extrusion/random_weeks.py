"""Seeded weeks that mix every rule, and the changes that a day brings to them."""

import copy
from datetime import datetime, timedelta

from tests.support.extrusion import EVERY_DAY, TASKS, WEEKDAYS, shift

_MACHINES = ["E1", "E2", "E3", "E4"]
_DIES = ["D1", "D2", "D3", "D4"]
# Two of them have a clock change in their first week.
_STARTS = [
    ("2027-01-04T06:00:00+00:00", "UTC"),
    ("2027-03-26T09:30:00+01:00", "Europe/Berlin"),
    ("2027-04-01T07:00:00+11:00", "Australia/Sydney"),
]
_SHIFTS = [[shift("06:00", "22:00")], [shift("18:00", "12:00", EVERY_DAY)], [shift("00:00", "24:00", WEEKDAYS)]]
_CREW_SHIFTS = [[shift("07:00", "15:00")], [shift("09:00", "21:00", EVERY_DAY)]]


def _maybe(rng, chance, **fields):
    return fields if rng.random() < chance else {}


def moment(problem, hours):
    return (datetime.fromisoformat(problem["start"]) + timedelta(seconds=round(hours * 3600))).isoformat()


def _labels(rng):
    values = {"material": "mn", "color": "rgb", "shape": "st", "secondary": "op", "product": "PQR"}
    return {name: rng.choice(choices) for name, choices in values.items() if rng.random() < 0.9}


def _stop(rng, problem, earliest=0, latest=40):
    start = rng.uniform(earliest, latest)
    return {"start": moment(problem, start), "end": moment(problem, start + rng.uniform(0.2, 8))}


def _job(rng, problem, name):
    machines, dies = rng.sample(_MACHINES, 4), rng.sample(_DIES, 2)
    return (
        {"id": name, "quantity": rng.randint(50, 600), "priority": rng.choice([0, 0.5, 1, 1, 3])}
        | {"rates": {machine: rng.randint(90, 140) for machine in machines[: rng.randint(1, 3)]}}
        | _labels(rng)
        | _maybe(rng, 0.9, due=moment(problem, rng.uniform(-5, 30)))
        | _maybe(rng, 0.85, die=dies[0])
        | _maybe(rng, 0.25, co_machines=machines[rng.randint(2, 3) :], **_maybe(rng, 0.8, co_die=dies[1]))
        | _maybe(rng, 0.2, release=moment(problem, rng.uniform(-3, 20)))
        | _maybe(rng, 0.2, pausable=False)
        | _maybe(rng, 0.1, pin={"machine": machines[0]})
    )


def random_week(rng, jobs):
    start, zone = rng.choice(_STARTS)
    problem = {"kind": "extrusion", "start": start, "timezone": zone}
    products = {"by_product": {"P": {"Q": 0, "R": 400}, "Q": {"R": 10.5}}, "first_by_product": {"P": 5}}
    minutes = {task: rng.choice([0, 7.5, 45, 200]) for task in rng.sample(TASKS, 2)}
    return (
        problem
        | {"changeovers": {"minutes": minutes} | _maybe(rng, 0.3, **products)}
        | _maybe(rng, 0.5, shifts=rng.choice(_SHIFTS))
        | _maybe(rng, 0.3, downtime=[_stop(rng, problem)])
        | _maybe(rng, 0.5, changeover_crews=rng.randint(1, 2))
        | _maybe(rng, 0.2, objective="makespan")
        | {"dies": [{"id": name} | _maybe(rng, 0.3, copies=rng.randint(2, 3)) for name in _DIES]}
        | {
            "machines": [
                {"id": name}
                | _maybe(rng, 0.15, shifts=rng.choice(_SHIFTS[::2]))
                | _maybe(rng, 0.3, downtime=[_stop(rng, problem)])
                | _maybe(rng, 0.5, mounted=_labels(rng) | _maybe(rng, 0.8, die=rng.choice(_DIES)))
                for name in _MACHINES
            ],
            "jobs": [_job(rng, problem, f"J{number}") for number in range(jobs)],
        }
    )


def with_plant_rules(rng, problem):
    """A random few of the plant rules. Deadlines need a plan to go by, and come from `with_deadlines`."""

    def tables():
        colors = {rng.choice("rgb*"): {rng.choice("rgb*"): rng.choice([0, 20, 95.5]) for _ in "12"} for _ in "123"}
        by_product = {"*": {"Q": 33}, "R": {"*": 250}}
        materials = {"m": {"n": 300, "m": 5}}
        return (
            _maybe(rng, 0.5, by_color=colors)
            | _maybe(rng, 0.4, by_material=materials)
            | _maybe(rng, 0.2, by_product=by_product)
        )

    def crew(name):
        own = _maybe(rng, 0.5, shifts=rng.choice(_CREW_SHIFTS)) | _maybe(rng, 0.3, downtime=[_stop(rng, problem)])
        return {"id": name, "size": rng.randint(1, 2)} | own | _maybe(rng, 0.5, machines=rng.sample(_MACHINES, 2))

    problem = copy.deepcopy(problem)
    if rng.random() < 0.7:
        problem.pop("changeover_crews", None)
        problem["crews"] = [crew(f"C{number}") for number in range(rng.randint(1, 3))]
    problem["changeovers"] |= tables()
    for machine in problem["machines"]:
        own = {"minutes": {task: rng.choice([0, 10, 100]) for task in rng.sample(TASKS, 3)}} | tables()
        machine |= _maybe(rng, 0.3, efficiency=rng.uniform(0.7, 1.3)) | _maybe(rng, 0.3, changeovers=own)
        machine |= _maybe(rng, 0.3, cost_per_hour=rng.uniform(0, 9))
    for die in problem["dies"]:
        die |= _maybe(rng, 0.3, downtime=[_stop(rng, problem, latest=20)])
    for job in problem["jobs"]:
        job |= _maybe(rng, 0.3, setup_minutes=rng.uniform(0, 50)) | _maybe(rng, 0.2, max_early_hours=rng.uniform(0, 9))
    prices = {name: rng.choice([0, 2, 12.5]) for name in ("late_hour", "late_job", "run_hour", "moved_job")}
    problem |= _maybe(rng, 0.5, objective="cost", costs=prices | {"setup_hour": 3})
    return problem | _maybe(rng, 0.2, overtime=[_stop(rng, problem)])


def with_deadlines(rng, problem, schedule, share=0.5):
    """Deadlines at the very ends that a schedule has, so that they can all hold."""
    problem, ends = copy.deepcopy(problem), {op.job: op.end for op in schedule.operations}
    for job in problem["jobs"]:
        job |= _maybe(rng, share, deadline=ends[job["id"]])
    return problem


def with_pins(rng, problem, schedule, share=0.3):
    """Pins where a schedule has the jobs, so that they can all hold."""
    problem = copy.deepcopy(problem)
    where = {op.job: {"machine": op.machine, "start": op.start} for op in schedule.operations}
    for job in problem["jobs"]:
        job |= _maybe(rng, share, pin=where[job["id"]])
    return problem


def some_hours_later(rng, problem, schedule):
    """Work is reported done, or not; machines break; orders come, go and change."""
    problem = copy.deepcopy(problem)
    elapsed = rng.choice([0, rng.uniform(0, 3), rng.uniform(0, 15), rng.choice(schedule.operations).start_hours])
    problem["start"] = moment(problem, max(0, elapsed))
    over = {op.job for op in schedule.operations if op.end_hours <= elapsed}
    for job in problem["jobs"]:
        job |= _maybe(rng, 0.7 if job["id"] in over else 0.03, status="done") | _maybe(rng, 0.03, status="on_hold")
        job |= _maybe(rng, 0.05, quantity=rng.randint(50, 600)) | _maybe(rng, 0.05, **_labels(rng))
        if rng.random() < 0.03 and "co_die" not in job:
            job["die"] = rng.choice(_DIES)
    problem["jobs"] = [job for job in problem["jobs"] if rng.random() > 0.05]
    problem["jobs"].append(_job(rng, problem, f"N{rng.randrange(10**6)}"))
    for holder in [problem, *problem["machines"]]:
        if rng.random() < 0.2:
            holder.setdefault("downtime", []).append(_stop(rng, problem, -2, 4))
    for die in problem["dies"]:
        die |= _maybe(rng, 0.05, copies=1)
    if crews := problem.get("crews"):
        rng.choice(crews).update(
            rng.choice([{"size": 1}, {"downtime": [_stop(rng, problem, -2, 4)]}, {"machines": ["E1"]}])
        )
        rng.choice(problem["dies"]).update(_maybe(rng, 0.5, downtime=[_stop(rng, problem, -2, 4)]))
        problem |= _maybe(rng, 0.1, crews=[{"id": "Agency"}])
    return problem | _maybe(rng, 0.05 * (not crews), changeover_crews=1) | _maybe(rng, 0.05, shifts=rng.choice(_SHIFTS))
