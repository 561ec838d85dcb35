"""Seeded plants with what the brute force does not know: odd times, many lots, co-dies, real packing, money."""

import random

from tests.flow.tiny_plants import is_in_units, takes_a_machine, tiny_routings
from tests.shops.jobshop.plants import moment
from tests.supplies.tiny_plants import some


def _rough_step(rng, step, scale):
    if not takes_a_machine(step):
        return step
    if "minutes_each" in step:
        step["minutes_each"] = {on: each / scale * rng.choice([1, 0.7]) for on, each in step["minutes_each"].items()}
    if "weight_kg" in step:
        step |= {"width_mm": rng.choice([20, 30]), "height_mm": rng.choice([20, 40]), "turnable": rng.random() < 0.5}
    if "co_machines" in step:
        step |= some(rng, co_die=(0.7, "Co"))
    if "transfer_quantity" in step:
        step["transfer_quantity"] = rng.choice([1, 3, scale])
    if "Tub" in step.get("hours", ()) and "size" in step:
        step |= some(rng, tool=(0.5, "T"))
    if "Tub" in step.get("hours", ()):
        step["hours"] |= some(rng, Vat=(0.5, 2)) | some(rng, Bench=(0.3 * ("size" in step), 1))
        step |= some(rng, setup_minutes=(0.4, {name: rng.choice([0, 30, 90]) for name in step["hours"]}))
    return step | some(rng, wait_hours=(0.1, 0.25), **{"yield": (0.05, 0.9)})


def _rough_order(rng, job):
    """Only an order without loads of many units gets many pieces."""
    scale = 1 if any(map(is_in_units, job["steps"])) else rng.choice([1, 4, 25, 500])
    steps = [_rough_step(rng, step, scale) for step in job["steps"]]
    for work in (one for one in (job, *steps) if "needs" in one):
        work["needs"] = {name: amount / scale for name, amount in work["needs"].items()}
    for step in steps[2:]:
        step |= some(rng, after=(0.3 * (job["quantity"] > 1), rng.choice([["1"], ["1", "2"]])))
    return job | {"steps": steps, "quantity": job["quantity"] * scale} | some(rng, max_early_hours=(0.1, 0))


def rough_plant(seed, rounds=1):
    """It has the orders of a tiny plant, so many times over. They have no hard dates."""
    rng, problem, jobs = random.Random(seed), tiny_routings(seed), []
    for turn in range(rounds):
        for job in tiny_routings(seed)["jobs"]:
            for record in (job, *job["steps"]):
                record.pop("deadline", None)
                record.pop("pin", None)
            dates = {name: moment(job[name] + 6 * turn) for name in ("due", "release") if name in job}
            jobs.append(_rough_order(rng, job | dates | {"id": job["id"] + "+" * turn}))
    for material in problem.get("materials", ()):
        material["receipts"][-1]["quantity"] *= rounds
    if "dies" in problem:
        problem["dies"].append({"id": "Co"})
        problem["changeovers"]["minutes"]["co_die"] = rng.choice([30, 45])
    if "crews" not in problem:
        problem |= some(rng, changeover_crews=(0.3, 1))
    if rng.random() < 0.35:
        costs = {"late_hour": rng.randint(1, 2), "late_job": 3, "setup_hour": 2, "run_hour": 1}
        problem |= {"objective": "cost", "costs": costs | some(rng, moved_job=(0.5, 4))}
    if any(machine["id"] == "Tub" for machine in problem["machines"]):
        problem["machines"] += [{"id": "Vat", "capacity": 6}, {"id": "Bench"}]
    return problem | {"jobs": jobs, "tools": [{"id": "T", "copies": rng.randint(1, 2)}]}
