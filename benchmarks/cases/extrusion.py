"""Extrusion problems drawn as in section 6.1 of Boctor, Zaatour and Renaud (2024), at any size."""

import random
from typing import Any

Document = dict[str, Any]

_WEEKDAYS = ["mon", "tue", "wed", "thu", "fri"]


def generate(jobs: int, seed: int, machines: int | None = None) -> Document:
    """The paper's 11 lines and 20 dies up to 275 jobs, then a line for every 25 jobs and a die for every 5."""
    rng = random.Random(seed)
    machines = machines or max(11, jobs // 25)
    lines = [f"E{number}" for number in range(1, machines + 1)]
    dies = [f"D{number}" for number in range(1, 1 + (20 if machines <= 11 else jobs // 5))]
    shifts_of_work = max(5, round(1.5 * jobs / machines))
    return {
        "kind": "extrusion",
        "start": "2027-01-04T06:00:00",
        "machines": [{"id": line} for line in lines],
        "dies": [{"id": die} for die in dies],
        "jobs": [_job(rng, f"J{number}", lines, dies, shifts_of_work) for number in range(1, jobs + 1)],
    }


def _job(rng: random.Random, name: str, lines: list[str], dies: list[str], shifts_of_work: int) -> Document:
    able, (die, co_die) = rng.sample(lines, rng.randint(1, 3)), rng.sample(dies, 2)
    job = {
        "id": name,
        "quantity": rng.randint(1200, 3000),
        "rates": {line: rng.randint(120, 250) for line in able},
        "die": die,
        "material": f"M{rng.randint(1, 17)}",
        "color": f"C{rng.randint(1, 5) if rng.random() < 0.75 else rng.randint(6, 60)}",
        "shape": f"S{rng.randint(1, 7)}",
        "secondary": f"O{rng.randint(1, 5)}",
        "due": 8 * rng.randint(1, shifts_of_work),
        "priority": rng.randint(1, 3),
    }
    if rng.random() < 0.25:
        others = [line for line in lines if line not in able]
        job |= {"co_machines": rng.sample(others, rng.randint(1, 2)), "co_die": co_die}
    return job


def with_plant_rules(problem: Document, seed: int) -> Document:
    """The same orders under every plant rule at once, in a plant that works around the clock on weekdays."""
    rng = random.Random(seed)
    machines, dies, jobs = ([dict(record) for record in problem[name]] for name in ("machines", "dies", "jobs"))
    for machine in rng.sample(machines, 4):
        own = {"minutes": {"die": 30}, "by_color": {"C1": {"*": 20}}}
        machine |= {"efficiency": rng.uniform(0.8, 1.2), "cost_per_hour": rng.randint(20, 60), "changeovers": own}
    for die in rng.sample(dies, 3):
        die["downtime"] = [{"start": (start := rng.randint(10, 90)), "end": start + 12, "reason": "repair"}]
    for job in jobs:
        job["setup_minutes"] = rng.choice([0, 0, 10, 20])
    for job in rng.sample(jobs, 8):
        job["deadline"] = job["due"] + 240
    for job in rng.sample([job for job in jobs if "deadline" not in job], 8):
        job["max_early_hours"] = 24
    days = [{"days": _WEEKDAYS, "from": "06:00", "to": "22:00"}]
    own_lines = [machine["id"] for machine in machines[:6]]
    return problem | {
        "objective": "cost",
        "costs": {"late_hour": 10, "late_job": 100, "setup_hour": 50, "run_hour": 30},
        "shifts": [{"days": _WEEKDAYS, "from": "06:00", "to": "06:00"}],
        "overtime": [{"start": 120, "end": 128}],
        "changeovers": {"by_color": {"C1": {"C2": 90}, "*": {"C3": 60}}, "by_material": {"M1": {"*": 180}}},
        "crews": [{"id": "setters", "size": 2}, {"id": "days", "shifts": days, "machines": own_lines}],
        "machines": machines,
        "dies": dies,
        "jobs": jobs,
    }


def with_real_week(problem: Document, seed: int) -> Document:
    """The same orders in a plant that shuts at weekends, with maintenance stops, three crews and five pins."""
    rng = random.Random(seed)
    machines = [dict(machine) for machine in problem["machines"]]
    for machine in rng.sample(machines, 3):
        start = 168 * rng.randint(0, 1) + 24 * rng.randint(1, 4) + 12
        machine["downtime"] = [{"start": start, "end": start + 8, "reason": "maintenance"}]
    jobs = [dict(job) for job in problem["jobs"]]
    for number, job in enumerate(rng.sample([job for job in jobs if "co_die" not in job], 5)):
        job["pin"] = {"machine": rng.choice(list(job["rates"])), "start": (6, 54, 102, 174, 222)[number]}
    shifts = [{"days": _WEEKDAYS, "from": "06:00", "to": "06:00"}]
    return problem | {"shifts": shifts, "changeover_crews": 3, "machines": machines, "jobs": jobs}
