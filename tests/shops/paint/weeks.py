"""Small paint problems, written by hand or drawn from a seed, and a way to plan them."""

import random
from dataclasses import dataclass
from datetime import datetime, timedelta

from plantsched.app.engine.carried import Previous
from plantsched.app.engine.intake import read_problem
from plantsched.app.engine.solving import solve
from plantsched.app.planning.options import Options

MONDAY = datetime.fromisoformat("2027-01-04T00:00:00")
WEEKDAYS = ["mon", "tue", "wed", "thu", "fri"]
DAY_SHIFT = [{"days": WEEKDAYS, "from": "08:00", "to": "16:00"}]
AMPLE = 400_000  # evaluations, which prove the front of a small line


def at(hours):
    return (MONDAY + timedelta(hours=hours)).isoformat()


def job(name, due, *coats, **fields):
    """Each coat is a colour, its hours and perhaps its drying hours."""
    listed = [dict(zip(("color", "hours", "drying_hours"), coat, strict=False)) for coat in coats]
    return {"id": name, "due": at(due), "coats": listed, **fields}


def pin(hours):
    return {"machine": "P1", "start": at(hours)}


def line(*jobs, mounted=None, **plant):
    return {"kind": "paint", "start": at(0), "machines": [{"id": "P1", "mounted": mounted}], "jobs": [*jobs], **plant}


@dataclass
class Planned:
    document: dict
    week: object
    schedules: list
    schedule: object  # the default

    @property
    def front(self):
        return [(point.color_changes, point.inventory) for point in self.schedule.alternatives]

    @property
    def starts(self):
        return {(op.job, op.coat): op.start_hours for op in self.schedule.operations}

    def replan(self, hours, freeze_hours=0, effort=AMPLE, **changes):
        previous = Previous(self.week, self.schedule, freeze_hours)
        return plan(self.document | {"start": at(hours)} | changes, effort=effort, previous=previous)


def plan(document, method="auto", effort=AMPLE, previous=None, seed=0, **parameters):
    week = read_problem(document, previous=previous)
    budget = {"threads": 1, "max_evaluations": effort, "time_limit_seconds": 600}
    result = solve(week, Options(method=method, seed=seed, parameters=parameters, **budget))
    return Planned(document, week, result.schedules, result.schedule)


def random_line(seed, coats):
    """About this many coats of whole hours, under a random mix of all the rules. Its dates may be impossible."""
    rng, jobs = random.Random(seed), []
    horizon = rng.choice([5, 8, 12]) * coats
    colors = ["red", "blue", "white"][: rng.randint(2, 3)]
    while coats > 0:
        own = [
            (rng.choice(colors), rng.randint(1, 4), rng.choice([None, None, 0, 7])) for _ in range(rng.randint(1, 3))
        ]
        due = rng.randint(horizon // 3, horizon)
        jobs.append(
            job(f"J{len(jobs)}", due, *own[:coats], quantity=rng.choice([1, 2.5, 7]), priority=rng.randint(0, 3))
        )
        coats -= len(own)
        if rng.random() < 0.2:
            jobs[-1]["release"] = at(rng.randint(0, due // 2))
        elif rng.random() < 0.12:
            jobs[-1]["pin"] = pin(rng.randint(0, due // 2))
    plant = {"drying_hours": rng.choice([0, 1, 3]), "color_change_minutes": rng.choice([0, 0, 60, 120])}
    if rng.random() < 0.5:
        plant["shifts"] = [{"days": [*WEEKDAYS, "sat"], "from": "02:00", "to": rng.choice(["14:00", "21:00"])}]
    if rng.random() < 0.4:
        plant["downtime"] = [{"start": at(stop := rng.randint(0, horizon)), "end": at(stop + rng.randint(1, 4))}]
    mounted = rng.choice([None, *colors])
    if rng.random() < 0.5:
        for order in jobs:
            due = (datetime.fromisoformat(order["due"]) - MONDAY) // timedelta(hours=1)
            order |= {"deadline": at(due + rng.randint(-5, 12))} if rng.random() < 0.4 else {}
            order |= {"max_early_hours": rng.choice([0, 3, 8])} if rng.random() < 0.2 else {}
        plant |= {"max_early_hours": rng.choice([6, 20])} if rng.random() < 0.4 else {}
    return line(*jobs, mounted=mounted, **plant)
