"""A metalworking plant of 40 machines on two shifts, with four weeks of six-step orders; and the classic job shop."""

import random
from typing import Any

from benchmarks.cases.shifts import TWO_SHIFTS

Document = dict[str, Any]

_OPEN_HOURS = 4 * 5 * 16
_USUAL_JOBS = 500
# Each work centre's machines, and the share of their open time that production takes, without changeovers.
_CENTRES = {
    "Saw": (4, 0.7),
    "Press": (7, 0.75),
    "Lathe": (8, 0.8),
    "Mill": (8, 0.8),
    "Grinder": (5, 0.75),
    "Paint": (3, 0.65),
    "Pack": (4, 0.6),
}
_SHAPES, _COLORS = [f"shape {n}" for n in range(8)], [f"colour {n}" for n in range(5)]
_CYCLES = {"anneal": 6, "harden": 4, "temper": 3}  # hours in the oven


def _routing(draw: random.Random, tool: str) -> list[Document]:
    """A step's `work` is its time for one unit, against the other steps at its work centre."""
    middle = draw.sample(["Lathe", "Mill", "Grinder"], 3)
    steps: list[Document] = [{"centre": name} for name in ("Saw", "Press", *middle[:2], "Paint", "Pack")]
    steps[1] |= {"family": draw.choice(_SHAPES), "tool": tool}
    steps[4] |= {"family": draw.choice(_COLORS), "wait_hours": 4}
    for step in steps[2:4]:
        step["setup_minutes"] = draw.choice([10, 20, 30])
    if draw.random() < 0.4:
        steps[2] = {"centre": "Oven", "family": draw.choice(list(_CYCLES)), "wait_hours": 2}
    return [step | {"work": draw.uniform(0.5, 1.5)} for step in steps]


def generate(jobs: int = _USUAL_JOBS, seed: int = 0, crews: bool = False) -> Document:
    """With more orders the horizon grows, so that the machines are as busy."""
    draw, length = random.Random(seed), jobs / _USUAL_JOBS
    tools = [f"T{number}" for number in range(30)]
    products = [_routing(draw, draw.choice(tools)) for _ in range(80)]
    orders = [(draw.choice(products), draw.randint(2, 10)) for _ in range(jobs)]
    work = dict.fromkeys([*_CENTRES, "Oven"], 0.0)
    for routing, quantity in orders:
        for step in routing:
            work[step["centre"]] += step["work"] * quantity

    def step_of(number: int, step: Document, quantity: int) -> Document:
        centre, own = step["centre"], {name: value for name, value in step.items() if name not in ("centre", "work")}
        if centre == "Oven":
            return {"id": 10 * number, "hours": {centre: _CYCLES[step["family"]]}, "size": quantity, **own}
        count, load = _CENTRES[centre]
        hours = step["work"] * quantity * count * load * _OPEN_HOURS * length / work[centre]
        return {"id": 10 * number, "hours": {centre: round(hours, 2)}, **own}

    def job(number: int, routing: list[Document], quantity: int) -> Document:
        due = 24 * draw.randint(3, max(3, round(25 * length))) - 6
        release = max(0, due - 24 * draw.randint(6, 14))
        steps = [step_of(at, step, quantity) for at, step in enumerate(routing, 1)]
        priority = draw.choice([1, 1, 1, 2, 2, 5])
        return {"id": f"WO{number}", "steps": steps, "release": release, "due": due, "priority": priority}

    machines: list[Document] = [
        {"id": f"{centre} {number + 1}", "group": centre, "efficiency": draw.choice([0.9, 1, 1.1])}
        for centre, (count, _) in _CENTRES.items()
        for number in range(count)
    ]
    table = {
        before: {after: draw.choice(minutes) for after in labels if after != before}
        for labels, minutes in ((_SHAPES, [45, 60, 90, 120]), (_COLORS, [15, 30, 45, 60]))
        for before in labels
    }
    presses = [machine["id"] for machine in machines if machine["group"] == "Press"]
    return {
        "kind": "jobshop",
        "start": "2027-01-04T06:00:00",
        "shifts": TWO_SHIFTS,
        "changeovers": {"by_family": table},
        "machines": [*machines, {"id": "Oven", "capacity": 24}],
        "tools": [{"id": tool} for tool in tools],
        "crews": [{"id": "Setters", "size": 1, "machines": presses}] * crews,
        "jobs": [job(number, *order) for number, order in enumerate(orders, 1)],
    }


def classic(jobs: int, machines: int, seed: int) -> Document:
    """Every job visits every machine once, in an order of its own, for up to 1,000 minutes."""
    draw, names = random.Random(seed), [f"M{number + 1}" for number in range(machines)]

    def routing() -> list[Document]:
        visits = enumerate(draw.sample(names, machines), 1)
        return [{"id": 10 * at, "hours": {name: draw.randint(1, 1_000) / 60}} for at, name in visits]

    orders = [{"id": f"J{number + 1}", "steps": routing()} for number in range(jobs)]
    return {"kind": "jobshop", "objective": "makespan", "machines": [{"id": name} for name in names], "jobs": orders}
