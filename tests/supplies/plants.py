"""Seeded problems of the four kinds that mix people and material with all the other rules. Times are whole hours."""

import random
from datetime import datetime, timedelta

from tests.shops.extrusion.random_weeks import random_week, with_plant_rules
from tests.shops.furnace.foundries import casting, foundry, furnace
from tests.shops.jobshop.plants import random_plant
from tests.shops.oven.plants import draw_plant
from tests.support.extrusion import EVERY_DAY, shift

KINDS = ("jobshop", "extrusion", "oven", "furnace")
_HOURS = [None, None, ("00:00", "08:00"), ("02:00", "12:00"), ("08:00", "16:00"), ("06:00", "22:00")]


def after(problem, hours):
    return (datetime.fromisoformat(problem["start"]) + timedelta(hours=hours)).isoformat()


def _base(rng, kind, jobs):
    if kind == "jobshop":
        return random_plant(rng, jobs, steps=3)
    if kind == "extrusion":
        problem = with_plant_rules(rng, random_week(rng, jobs))
        return {name: value for name, value in problem.items() if name != "changeover_crews"}
    if kind == "oven":
        problem = draw_plant(rng, jobs, rng.choice(["weighted_tardiness", "makespan"]))
        return problem | {"jobs": [job | {"pin": None, "quantity": rng.randint(1, 3)} for job in problem["jobs"]]}
    sides = [(rng.choice([40, 50, 100]), 50, rng.choice([50, 100])) for _ in range(jobs)]
    castings = [casting(f"K{at}", own, quantity=rng.randint(1, 4)) for at, own in enumerate(sides)]
    return foundry(*castings, machines=[furnace("HT1"), furnace("HT2")])


def _absence(rng, problem, most):
    start = rng.randint(0, 14)
    count = {"count": rng.randint(1, most)} if rng.random() < 0.7 else {}
    return {"start": after(problem, start), "end": after(problem, start + rng.randint(1, 8)), **count}


def _work_of(problem):
    return [one for job in problem["jobs"] for one in [job, *job.get("steps", ())] if not one.get("outside_hours")]


def with_people(rng, problem):
    """One crew of two is always able to run every machine that needs anybody, so that all work can be done."""
    machines, crews = [machine["id"] for machine in problem["machines"]], list(problem.get("crews") or [])
    run = rng.sample(machines, rng.randint(max(1, len(machines) - 1), len(machines)))
    for number in range(rng.randint(1, 3)):
        crew = {"id": f"P{number}", "size": rng.randint(1, 2), "does": rng.choice([["run"], ["run"], ["setup", "run"]])}
        crew["machines"] = rng.sample(run, rng.randint(1, len(run))) if number else run
        hours = rng.choice(_HOURS if number else [None, ("00:00", "20:00")])
        crew |= {"shifts": [shift(*hours, EVERY_DAY)]} if hours else {}
        crews.append(crew | {"downtime": [_absence(rng, problem, 2) for _ in range(rng.choice([0, 0, 1, 2]))]})
    amounts = [0, 0.5, 0.5, 1, *[1.5, 2] * (next(crew for crew in crews if crew["id"] == "P0")["size"] == 2)]
    for record in (*problem["machines"], *_work_of(problem)):
        record |= {"operators": rng.choice(amounts)} if rng.random() < 0.3 else {}
    for tool in (*problem.get("tools", ()), *problem.get("dies", ())):
        if tool.get("copies", 1) > 1 and rng.random() < 0.6:
            tool["downtime"] = [*tool.get("downtime", ()), _absence(rng, problem, 1)]
    return problem | {"crews": crews}


def with_material(rng, problem):
    """Every order can be covered: by stock, receipts or buying."""
    wanted = dict.fromkeys(["resin", "steel"], 0)
    for job in problem["jobs"]:
        for work in (one for one in [job, *job.get("steps", ())] if rng.random() < 0.5):
            work["needs"] = {name: rng.choice([0.1, 1, 2]) for name in rng.sample(sorted(wanted), rng.randint(1, 2))}
            for name, amount in work["needs"].items():
                wanted[name] += amount * (job.get("quantity") or 1)
    materials = []
    for name, total in wanted.items():
        shares = [rng.choice([0, 0.25, 0.5]) for _ in range(2)]
        receipts = [
            {"id": f"PO{at}", "at": after(problem, rng.randint(1, 20)), "quantity": total * share + 0.01}
            for at, share in enumerate([shares[1], 1 - sum(shares)])
        ]
        bought = {"receipts": receipts[:1], "lead_days": rng.choice([0.25, 0.5])} if rng.random() < 0.3 else {}
        materials.append({"id": name, "unit": "kg", "stock": total * shares[0], "receipts": receipts} | bought)
    for job in problem["jobs"]:
        for step in (step for step in job.get("steps", ()) if rng.random() < 0.1):
            step["release"] = after(problem, rng.randint(1, 12))
    return problem | {"materials": materials}


def supplied_plant(seed, kind, jobs=5):
    """A third each have people, material, or both."""
    rng = random.Random(seed)
    problem, has = _base(rng, kind, jobs), rng.randrange(3)
    problem = with_people(rng, problem) if has != 0 else problem
    return with_material(rng, problem) if has != 1 else problem
