"""Oven and furnace weeks with a calendar, and with every rule of a real plant."""

import random
from collections.abc import Callable
from functools import partial
from typing import Any

from benchmarks.cases import furnace, oven, shifts

Document = dict[str, Any]

_STRETCH = 1.4  # of the dates, about as much as the calendar slows the loads, which run on unattended

with_two_shifts = partial(shifts.with_two_shifts, stretch=_STRETCH)


def with_every_rule(document: Document, seed: int) -> Document:
    """A second machine makes up for the changeovers. Heating up is quicker than cooling down."""
    rng, document = random.Random(seed), with_two_shifts(document)
    families = [family["id"] for family in document.get("families", [])] or ["F1", "F2", "F3", "F4"]
    changes = {
        before: {
            after: {"minutes": (30 if up > at else 90) * abs(up - at), "cost": 20} for up, after in enumerate(families)
        }
        for at, before in enumerate(families)
    }
    machines = [machine | {"mounted": rng.choice(families)} for machine in document["machines"]]
    machines.append(machines[0] | {"id": "spare", "cost_per_hour": 45, "downtime": [{"start": 50, "end": 74}]})

    def ruled(job: Document) -> Document:
        rules = {
            "deadline": job["due"] + rng.randint(72, 168),
            "max_early_hours": 72,
            "machines": [machine["id"] for machine in machines[:-1]],
            **({"max_hours": job["hours"] + rng.randint(0, 6)} if "hours" in job else {}),
        }
        return (
            {"family": rng.choice(families)}
            | job
            | {rule: value for rule, value in rules.items() if rng.random() < 0.2}
        )

    costs = {"late_hour": 2, "late_job": 50, "setup_hour": 40, "run_hour": 30}
    fields = {"objective": "cost", "costs": costs, "changeovers": {"by_family": changes}, "machines": machines}
    return document | fields | {"jobs": list(map(ruled, document["jobs"]))}


def _late_furnace(jobs: int, seed: int) -> Document:
    """The paper's due dates are so loose that they are brought forward here."""
    document = furnace.generate(jobs, seed)
    castings = [job | {"due": job["release"] + (job["due"] - job["release"]) // 2} for job in document["jobs"]]
    return document | {"objective": "weighted_tardiness", "jobs": castings}


# By name: from a number of jobs and a seed to a problem.
WEEKS: dict[str, Callable[[int, int], Document]] = {
    "oven": oven.generate,
    "oven-shifts": lambda jobs, seed: with_two_shifts(oven.generate(jobs, seed)),
    "oven-late-shifts": lambda jobs, seed: (
        with_two_shifts(oven.generate(jobs, seed)) | {"objective": "weighted_tardiness"}
    ),
    "oven-rules": lambda jobs, seed: with_every_rule(oven.generate(jobs, seed), seed),
    "furnace": furnace.generate,
    "furnace-shifts": lambda jobs, seed: with_two_shifts(furnace.generate(jobs, seed)),
    "furnace-late-shifts": lambda jobs, seed: with_two_shifts(_late_furnace(jobs, seed)),
    "furnace-rules": lambda jobs, seed: with_every_rule(_late_furnace(jobs, seed), seed),
}
