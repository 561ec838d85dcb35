"""Oven problems in the style of the source paper. Its table of ranges is lost, so these ranges are ours."""

import random
from typing import Any

_CAPACITY = 10


def generate(jobs: int, seed: int, ovens: int = 1) -> dict[str, Any]:
    """Dates are spread over a little less time than the work needs, so not every customer can be satisfied."""
    rng = random.Random(seed)
    largest = rng.choice([5, 10])
    orders: list[dict[str, Any]] = [
        {
            "id": f"J{number + 1}",
            "hours": rng.randint(1, 20),
            "size": rng.randint(1, largest),
            "priority": rng.randint(1, 10),
        }
        for number in range(jobs)
    ]
    work = sum(job["hours"] * job["size"] for job in orders) / _CAPACITY / ovens
    for job in orders:
        job["due"] = job["hours"] + rng.randint(0, round(0.8 * work))
        job["due_latest"] = job["due"] + rng.randint(1, max(1, round(0.5 * work)))
    machines = [{"id": f"OV{number + 1}", "capacity": _CAPACITY} for number in range(ovens)]
    return {"kind": "oven", "start": "2027-01-04T06:00:00", "machines": machines, "jobs": orders}
