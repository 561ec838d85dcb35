"""A machine shop of 25 machines on two shifts, with 15 named people and 200 materials, and four weeks of orders.

People are the bottleneck: their work comes to about 85% of their hours without changeovers, while the machines are
about 40% busy. Most materials are plentiful. One in six of those in use runs out, and is delivered in the second or
third week, or else can be bought with a lead time.
"""

import random
from collections import Counter
from datetime import datetime, timedelta
from typing import Any

Document = dict[str, Any]

_START, _USUAL_JOBS = datetime.fromisoformat("2027-01-04T06:00"), 300
_PEOPLE, _MATERIALS, _PRODUCTS = 15, 200, 90
_HOURS_EACH, _BUSY = 4 * 5 * 8, 0.85  # of one person in four weeks, and the share of them that runs take
_WEEKDAYS = ["mon", "tue", "wed", "thu", "fri"]
_SHIFTS = [{"days": _WEEKDAYS, "from": start, "to": end} for start, end in (("06:00", "14:00"), ("14:00", "22:00"))]
# Each work centre's machines, the operators that one needs, and the length of a step there against the others.
_CENTRES = {
    "Saw": (3, 0.5, 0.8),
    "Press": (4, 1, 1.0),
    "Lathe": (5, 0.5, 2.0),
    "Mill": (5, 0.5, 2.0),
    "Grinder": (3, 1, 1.0),
    "Weld": (2, 1, 0.8),
    "Assembly": (3, 1, 0.8),
}
_SHAPES = [f"shape {number}" for number in range(6)]


def _day(days: float) -> str:
    return (_START + timedelta(days=days)).isoformat()


def _routing(draw: random.Random) -> list[Document]:
    """Stock is cut, worked at two to four centres, and put together with bought parts."""
    middle = draw.sample(["Press", "Lathe", "Mill", "Grinder", "Weld"], draw.randint(2, 4))
    steps: list[Document] = [{"centre": name} for name in ("Saw", *middle, "Assembly")]
    for step in steps:
        step["work"] = _CENTRES[step["centre"]][2] * draw.uniform(0.5, 1.5)
        step |= {"family": draw.choice(_SHAPES)} if step["centre"] == "Press" else {}
        step |= {"setup_minutes": draw.choice([10, 15, 30])} if step["centre"] in ("Lathe", "Mill") else {}
    bars = _MATERIALS // 5
    steps[0]["needs"] = {f"M{draw.randrange(bars)}": draw.randint(2, 20)}
    steps[-1]["needs"] = {f"M{number}": draw.randint(1, 4) for number in draw.sample(range(bars, _MATERIALS), 3)}
    return steps


def _people(draw: random.Random) -> list[Document]:
    """Eight work early and seven late. Each knows three centres, most can set up, and some take a few days off."""
    centres, people = list(_CENTRES), []
    for number in range(_PEOPLE):
        skills = [centres[(number // 2 + ahead) % len(centres)] for ahead in (0, 1, 3)]
        does, leave = ["run"] if number in (4, 9, 14) else ["setup", "run"], draw.randint(0, 22)
        away = [{"start": _day(leave), "end": _day(leave + draw.randint(1, 3))}] * (draw.random() < 0.3)
        shifts = [_SHIFTS[number % 2]]
        people.append({"id": f"P{number + 1}", "machines": skills, "does": does, "shifts": shifts, "downtime": away})
    return people


def _material(draw: random.Random, name: str, wanted: float, length: float) -> Document:
    if not wanted or draw.random() >= 1 / 6:
        return {"id": name, "stock": round(wanted * draw.uniform(1.1, 3)) + 10}
    stock, days = round(wanted * draw.uniform(0.3, 0.7)), round(draw.randint(7, 16) * length)
    if draw.random() < 0.3:
        return {"id": name, "stock": stock, "lead_days": days}
    return {"id": name, "stock": stock, "receipts": [{"id": f"PO-{name}", "at": _day(days), "quantity": wanted}]}


def generate(jobs: int = _USUAL_JOBS, seed: int = 0) -> Document:
    """With more orders the horizon grows, so that people are as busy."""
    draw, length = random.Random(seed), jobs / _USUAL_JOBS
    products = [_routing(draw) for _ in range(_PRODUCTS)]
    orders = [(draw.choice(products), draw.randint(2, 20)) for _ in range(jobs)]
    attended, wanted = 0.0, Counter[str]()
    for step, quantity in ((step, quantity) for routing, quantity in orders for step in routing):
        attended += step["work"] * quantity * _CENTRES[step["centre"]][1]
        wanted.update({name: amount * quantity for name, amount in step.get("needs", {}).items()})
    hours_for_work = _BUSY * _PEOPLE * _HOURS_EACH * length / attended

    def step_of(number: int, step: Document, quantity: int) -> Document:
        own = {name: value for name, value in step.items() if name not in ("centre", "work")}
        return {"id": 10 * number, "hours": {step["centre"]: round(step["work"] * quantity * hours_for_work, 2)}, **own}

    def job(number: int, routing: list[Document], quantity: int) -> Document:
        due = draw.randint(3, max(3, round(26 * length))) - 1 / 3  # days from the start: the end of a late shift
        dates = {"release": _day(max(0, due - draw.randint(7, 14))), "due": _day(due)}
        steps = [step_of(at, step, quantity) for at, step in enumerate(routing, 1)]
        priority = draw.choice([1, 1, 1, 2, 2, 5])
        return {"id": f"WO{number}", "quantity": quantity, "steps": steps, "priority": priority, **dates}

    table = {old: {new: draw.choice([20, 30, 45, 60]) for new in _SHAPES if new != old} for old in _SHAPES}
    return {
        "kind": "jobshop",
        "start": _START.isoformat(),
        "shifts": _SHIFTS,
        "changeovers": {"by_family": table},
        "machines": [
            {"id": f"{centre} {number + 1}", "group": centre, "operators": operators}
            for centre, (count, operators, _) in _CENTRES.items()
            for number in range(count)
        ],
        "crews": _people(draw),
        "materials": [_material(draw, f"M{number}", wanted[f"M{number}"], length) for number in range(_MATERIALS)],
        "jobs": [job(number, *order) for number, order in enumerate(orders, 1)],
    }
