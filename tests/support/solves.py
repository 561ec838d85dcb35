"""Problems and probes that the service's tests share."""

import random

from prometheus_client.parser import text_string_to_metric_families

from plantsched.app.engine.registry import SHOPS

QUICK = {"threads": 1, "max_evaluations": 2_000, "time_limit_seconds": 120}
ENDLESS = {"threads": 1, "time_limit_seconds": 3_600}


def example():
    return SHOPS["extrusion"].example()


def quick_solve(**fields):
    return {"problem": example(), "options": {"method": "edd"}, **fields}


def busy_week(jobs=80, lines=5, seed=0):
    """An overloaded extrusion week, too large to prove, so that a search runs until it is stopped."""
    draw = random.Random(seed)
    machines, dies = [f"E{line}" for line in range(lines)], [f"D{die}" for die in range(jobs // 4)]
    orders = [
        {
            "id": f"J{job}",
            "hours": {machine: round(draw.uniform(2, 12), 2) for machine in draw.sample(machines, 3)},
            "die": draw.choice(dies),
            "material": f"M{draw.randrange(4)}",
            "color": f"C{draw.randrange(6)}",
            "due": round(draw.uniform(4, 6 * jobs / lines), 1),
            "priority": draw.choice([1, 2, 5]),
        }
        for job in range(jobs)
    ]
    records = {"machines": [{"id": name} for name in machines], "dies": [{"id": name} for name in dies]}
    return {"kind": "extrusion", "start": "2027-01-04T06:00:00", **records, "jobs": orders}


def start_endless(client):
    """A solve that is running and has saved a schedule."""
    solve = client.submit(problem=busy_week(), options=ENDLESS)
    state = client.await_solve(solve, lambda state: state["has_schedule"] or state["finished_at"])
    assert state["status"] == "running", state
    return solve


def metric(client, name, **labels):
    """The sum of the samples that have this name and these labels."""
    families = text_string_to_metric_families(client.get("/metrics").raise_for_status().text)
    samples = [sample for family in families for sample in family.samples if sample.name == name]
    assert samples, f"/metrics has no {name}"
    return sum(sample.value for sample in samples if labels.items() <= sample.labels.items())
