"""Seeded plants of several kinds of machine, with the rules of flow, that are small enough for the brute force.

Every run takes whole hours, and so does each of its transfer lots.
"""

import random

from tests.shops.jobshop.plants import moment, order, plant
from tests.supplies import tiny_plants as supplied
from tests.supplies.tiny_plants import crews, materials, shifts, some, spells
from tests.support.extrusion import EVERY_DAY, TASKS

_FAMILIES = {"soft": 2, "hard": 3}
_CHAMBER = {"length_mm": 100, "width_mm": 40, "height_mm": 40}
_MACHINES = {
    "A": {},
    "B": {},
    "E1": {"kind": "extrusion"},
    "E2": {"kind": "extrusion"},
    "Tub": {"capacity": 4},
    "OV": {"kind": "oven", "capacity": 4},
    "HT": {"kind": "furnace", "max_weight_kg": 5, **_CHAMBER},
}
_SHOPS = {"plain": ["A", "B"], "lines": ["E1", "E2"], "tub": ["Tub"], "oven": ["OV"], "furnace": ["HT"]}
_MOST_RUNS = 7


def _setup(rng, machines):
    by_machine = {name: rng.choice([0, 60, 120]) for name in machines if rng.random() < 0.7}
    return some(rng, setup_minutes=(0.5, rng.choice([60, by_machine or 120])))


def _run(rng, shop, pieces):
    machines = rng.sample(_SHOPS[shop], rng.choice([1, 1, 2]))
    each = {name: rng.choice([1, 1, 2]) if pieces < 3 else 1 for name in machines}
    step = {"minutes_each": {name: 60 * hours for name, hours in each.items()}} | _setup(rng, machines)
    step |= some(rng, transfer_quantity=(0.8 * (pieces > 1), rng.choice([1, 1, 2])))
    step |= some(rng, split_into=(0.25 * (pieces > 1), 2))
    if shop == "plain":
        return step | some(rng, family=(0.4, rng.choice(list(_FAMILIES))), tool=(0.2, "T"))
    step |= some(rng, color=(0.4, rng.choice(["red", "blue"])), co_machines=(0.2, _SHOPS[shop]))
    return step | some(rng, die=(0.7, rng.choice("DDE")))


def _load(rng, shop):
    (machine,), family = _SHOPS[shop], rng.choice(["soft", "soft", "hard"])
    if shop == "furnace":
        casting = _CHAMBER | {"length_mm": rng.choice([30, 50, 60]), "weight_kg": rng.randint(1, 3)}
        return {"machines": [machine], "family": family, **casting}
    size = {rng.choice(["size", "size_each", "size_each"]): rng.randint(1, 3)}
    step = {"hours": {machine: rng.randint(1, 3)}, "family": family} | size
    return step | _setup(rng, [machine]) if shop == "tub" else step


def _step(rng, shops, pieces):
    if rng.random() < 0.17:
        booking = {"hours": {rng.choice(_SHOPS[shops[0]]): 0}}
        ways = [{"outside_hours": 2}, {"outside_days": 0.125}, {"outside_days": 1}]
        return rng.choice(ways if shops == ["furnace"] else [booking, *ways])
    shop = rng.choice(shops)
    return _run(rng, shop, pieces) if shop in ("plain", "lines") else _load(rng, shop)


def _order(rng, name, shops, length):
    """Its steps are drawn from the last to the first, since a yield changes the pieces of those before it."""
    steps, quantity = [], rng.choice([1, 2, 2, 3, 3])
    pieces = quantity
    for number in range(length, 0, -1):
        scrap = some(rng, **{"yield": (0.15 * (pieces < 3), 0.5)})
        pieces *= 1 + len(scrap)
        steps.insert(0, {"id": str(number), **_step(rng, shops, pieces), **scrap} | some(rng, wait_hours=(0.2, 1)))
        if "minutes_each" in steps[0] and rng.random() < 0.4:
            steps[0]["hours"] = {on: quantity * each // 60 for on, each in steps[0].pop("minutes_each").items()}
    dates = {"due": rng.randint(2, 9), "priority": rng.randint(1, 3)}
    dates |= some(rng, release=(0.15, rng.randint(1, 3)), deadline=(0.15, rng.randint(9, 18)))
    return order(name, *steps, quantity=quantity, **dates) | some(rng, pausable=(0.15, False), setup_minutes=(0.1, 60))


def machines_of(step):
    return [*step.get("hours", ()), *step.get("minutes_each", ()), *step.get("machines", ())]


def takes_a_machine(step):
    return bool(machines_of(step)) and 0 not in step.get("hours", {}).values()


def is_in_units(step):
    return "size_each" in step or "weight_kg" in step


def _runs(job):
    return sum(job["quantity"] if is_in_units(step) else step.get("split_into", 1) for step in job["steps"])


def _orders(rng, shops, shapes):
    while True:
        lengths = rng.choice(shapes)
        orders = [_order(rng, name, shops, length) for name, length in zip("JKL", lengths, strict=False)]
        if sum(map(_runs, orders)) <= _MOST_RUNS and any(map(takes_a_machine, orders[0]["steps"])):
            break
    for job in orders:
        if not all(map(takes_a_machine, job["steps"])):
            job.pop("setup_minutes", None)  # it would make a run of a booking point
        for step in filter(takes_a_machine, job["steps"]):
            pin = {"machine": rng.choice(machines_of(step))} | some(rng, start=(0.6, moment(rng.randint(3, 12))))
            step |= some(rng, pin=(0.07, pin), after_jobs=(0.07 * (job["id"] != "J"), ["J"]))
    return orders


def _hours_of_the_plant(rng):
    days = rng.choice([EVERY_DAY, [day for day in EVERY_DAY if day != "tue"]])
    return [one | {"days": days} for one in shifts(rng)]


def _with_people(rng, problem):
    problem["crews"] = crews(rng, problem, alike=rng.random() < 0.5)
    for record in problem["machines"]:
        record |= some(rng, operators=(0.2, rng.choice([0, 0.5, 0.5])))


def _with_material(rng, problem):
    """The brute force begins work that needs no machine at once, so that draws nothing."""
    problem["materials"] = materials(rng, problem)
    for job in problem["jobs"]:
        for work, step in ((job, job["steps"][0]), *((step, step) for step in job["steps"])):
            if not takes_a_machine(step):
                work.pop("needs", None)
    problem["materials"][0]["receipts"][-1]["quantity"] += 50  # for the scrap


def _split_extrusion(seed):
    rng, problem = random.Random(seed), supplied.tiny_plant(seed, "extrusion")
    job = rng.choice(problem["jobs"])
    job |= {"quantity": 3, "split_into": rng.randint(2, 3), "hours": dict.fromkeys(job["hours"], 3), "needs": {}}
    return problem | {"jobs": [one | {"setup_minutes": 60} for one in problem["jobs"]]}


def tiny_plant(seed):
    """One in ten is of the kind `extrusion`, which has split jobs too."""
    return _split_extrusion(seed) if seed % 10 == 9 else tiny_routings(seed)


def tiny_routings(seed):
    rng = random.Random(seed)
    shops = [rng.choice(["plain", "plain", "lines"]), *rng.sample(list(_SHOPS), rng.choice([0, 1, 1]))]
    shapes = [(2, 2), (2, 1), (3, 1), (3,), (3, 2), (2, 1, 1)]  # each order's number of steps
    if rng.random() < 0.15:  # a specialist may take such a plant whole
        shops, shapes = [rng.choice(list(_SHOPS))], [(1, 1), (1, 1, 1)]
    machines = {name: dict(_MACHINES[name]) for shop in shops for name in _SHOPS[shop]}
    for name, machine in machines.items():
        held = {"die": rng.choice("DE")} if name in _SHOPS["lines"] else "soft"
        machine |= some(rng, shifts=(0.2, shifts(rng)), mounted=(0.3, held)) | {"downtime": spells(rng, 0.2)}
    table = {"soft": {"hard": rng.choice([0, 60])}, "hard": {"soft": rng.choice([0, 120])}}
    problem = plant(*_orders(rng, shops, shapes), changeovers={"by_family": table})
    problem |= {"machines": [{"id": name, **more} for name, more in machines.items()]}
    problem |= {"objective": rng.choice(["makespan", "weighted_tardiness"])}
    problem |= some(rng, shifts=(0.3, _hours_of_the_plant(rng)))
    if "lines" in shops:
        minutes = {name: rng.choice([0, 60]) for name in ("first", "die", "color")}
        problem["changeovers"]["minutes"] = dict.fromkeys(TASKS, 0) | minutes
        problem["dies"] = [{"id": name, "copies": rng.choice([1, 1, 2])} for name in "DE"]
    if "furnace" in shops:
        problem["families"] = [{"id": name, "hours": hours} for name, hours in _FAMILIES.items()]
    if rng.random() < 0.4:
        _with_people(rng, problem)
    if rng.random() < 0.25:
        _with_material(rng, problem)
    return problem
