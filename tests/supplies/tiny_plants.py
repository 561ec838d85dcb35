"""Seeded problems that are small and plain enough for the brute force, with work that is tight on people and stock."""

import random

from tests.shops.jobshop import plants as routings
from tests.shops.jobshop.plants import moment
from tests.shops.oven import plants as ovens
from tests.support import extrusion as lines
from tests.support.extrusion import EVERY_DAY, shift

TINY_KINDS = ("jobshop", "extrusion", "oven")


def shifts(rng):
    """Two stretches a day, both early, so that work meets their edges."""
    opens = rng.choice([0, 0, 1, 2, 3])
    closes = opens + rng.randint(2, 4)
    again = closes + rng.randint(1, 3)
    return [shift(f"{start:02}:00", f"{end:02}:00", EVERY_DAY) for start, end in ((opens, closes), (again, 23))]


def spells(rng, chance, most=0):
    start, count = rng.randint(0, 5), {"count": rng.randint(1, most)} if most and rng.random() < 0.8 else {}
    return [{"start": moment(start), "end": moment(start + rng.randint(1, 4)), **count}] * (rng.random() < chance)


def some(rng, **fields):
    """Each field comes with its chance."""
    return {name: value for name, (chance, value) in fields.items() if rng.random() < chance}


def _hours(rng, machines):
    return {name: rng.randint(1, 4) for name in rng.sample(machines, rng.choice([1, 1, 2]))}


def _routings(rng, machines):
    orders = []
    for name, steps in zip("JKL", rng.choice([(1, 1, 1), (2, 1, 1), (1, 1, 2), (2, 2)]), strict=False):
        own = [{"id": str(number), "hours": _hours(rng, machines)} for number in range(steps)]
        for step in own:
            step |= some(rng, setup_minutes=(0.3, rng.choice([60, 120])), tool=(0.35, "T"), wait_hours=(0.1, 2))
            step |= some(rng, release=(0.1, moment(rng.randint(1, 5))), after_jobs=(0.1 * bool(orders), ["J"]))
        orders.append(routings.order(name, *own))
    return routings.plant(*orders, machines={name: {} for name in machines})


def _extrusion(rng, machines):
    jobs = [{"id": name, "hours": _hours(rng, machines)} for name in "JKL"]
    jobs = [job | some(rng, die=(0.8, rng.choice(["D", "D", "E"])), setup_minutes=(0.2, 60)) for job in jobs]
    mounted = {name: some(rng, mounted=(0.4, {"die": rng.choice("DE")})) for name in machines}
    minutes = {"first": rng.choice([0, 60]), "die": rng.choice([0, 60, 120])}
    return lines.plant(*jobs, minutes=minutes, machines=mounted, dies={"D": {}, "E": {}})


def _ovens(rng, machines):
    quantities = zip("JKL", rng.choice([(1, 1, 1), (2, 1, 1), (3, 1)]), strict=False)
    jobs = [ovens.job(name, rng.randint(1, 4), rng.randint(3, 7), quantity=units) for name, units in quantities]
    return ovens.plant(*jobs, capacities=(10, 8)[: len(machines) - 1])


def crews(rng, problem, alike):
    """The first can run all that needs anybody. Crews that are `alike` keep the same hours, and are never away."""
    machines, hours = [one["id"] for one in problem["machines"]], some(rng, shifts=(0.6, shifts(rng)))
    run, found = rng.sample(machines, len(machines) - (len(machines) > 1 and rng.random() < 0.15)), []
    for number in range(rng.randint(1, 3)):
        roles = [["run"], ["run"], ["setup", "run"], ["setup"]][: 1 if problem["kind"] == "oven" else 3 + (number > 0)]
        crew = {"id": f"P{number}", "size": rng.choice([1, 1, 2]), "does": rng.choice(roles)}
        crew["machines"] = rng.sample(run, rng.randint(1, len(run))) if number else run
        own = some(rng, shifts=(0.6, shifts(rng))) | {"downtime": spells(rng, 0.4, crew["size"])}
        found.append(crew | (hours if alike else own))
    return found


def materials(rng, problem):
    """Every order can be covered."""
    wanted = 0
    for job in problem["jobs"]:
        for work in (one for one in [job, *job.get("steps", ())] if rng.random() < 0.6):
            work["needs"] = {"resin": rng.randint(1, 3)}
            wanted += work["needs"]["resin"] * job.get("quantity", 1)
    stock = rng.randint(0, wanted)
    first = rng.randint(1, wanted - stock + 1)
    receipts = [
        {"id": f"PO{at}", "at": moment(rng.randint(1, 9)), "quantity": n} for at, n in enumerate([first, wanted + 1])
    ]
    bought = {"receipts": receipts[:1], "lead_days": 0.25} if rng.random() < 0.3 else {}
    return [{"id": "resin", "stock": stock, "receipts": receipts} | bought]


def tiny_plant(seed, kind):
    rng = random.Random(seed)
    problem = {"jobshop": _routings, "extrusion": _extrusion, "oven": _ovens}[kind](rng, rng.choice(["AB", "ABC"]))
    problem |= {"objective": rng.choice(["makespan", "weighted_tardiness"])} | some(rng, shifts=(0.15, shifts(rng)))
    for machine in problem["machines"]:
        machine |= some(rng, shifts=(0.15, shifts(rng))) | {"downtime": spells(rng, 0.15)}
    for tool in (*problem.get("tools", ()), *problem.get("dies", ())):
        copies = rng.randint(1, 2)
        tool |= {"copies": copies, "downtime": spells(rng, 0.4, copies)}
    for job in problem["jobs"]:
        job |= {"due": rng.randint(1, 8), "priority": rng.randint(1, 3)}
        job |= some(rng, release=(0.2, rng.randint(1, 4)), deadline=(0.2, rng.randint(8, 12)))
        job |= {"pausable": rng.random() < 0.8} if kind != "oven" else {}
    if rng.random() < 0.9:
        problem["crews"] = crews(rng, problem, alike=rng.random() < 0.3)
        amounts = [0, 0.25, 0.5, 0.5, 0.75, 1, *[1.5, 2] * (problem["crews"][0]["size"] == 2)]
        steps = [step for job in problem["jobs"] for step in job.get("steps", ())]
        for record in (*problem["machines"], *problem["jobs"], *steps) if kind != "oven" else ():
            record |= some(rng, operators=(0.2, rng.choice(amounts)))
    return problem | ({"materials": materials(rng, problem)} if rng.random() < 0.4 else {})
