"""Paint problems drawn as Le Hesran et al. (2020) describe in their section 5.1."""

import random
from typing import Any

_DRYING_HOURS = 4
_MOST_AT_THE_PAPERS_PACE = 2_000  # at an hour a unit, many more jobs would outlast the horizon


def generate(jobs: int, seed: int, colors: int = 2, two_coat_share: float = 0.5) -> dict[str, Any]:
    """The paper throws away draws whose dates cannot be met. Here such a date is put off until it can."""
    rng = random.Random(seed)
    orders: list[dict[str, Any]] = []
    for number in range(1, jobs + 1):
        quantity = max(1, round(rng.gauss(20, 5)))
        count = 1 + (rng.random() < two_coat_share)
        coats = [{"color": f"C{rng.randint(1, colors)}", "hours": quantity} for _ in range(count)]
        orders.append({"id": f"J{number}", "quantity": quantity, "coats": coats})
    horizon = round(1.5 * sum(len(order["coats"]) * (order["quantity"] + _DRYING_HOURS) for order in orders))
    for order in orders:
        earliest = len(order["coats"]) * order["quantity"] + _hours_alone(order)
        order["due"] = rng.randint(earliest, max(earliest, horizon))
    busy_until = 0
    for order in sorted(orders, key=lambda order: order["due"]):
        busy_until += _hours_alone(order)
        order["due"] = max(order["due"], busy_until)
    pace = 1 if jobs <= _MOST_AT_THE_PAPERS_PACE else 1 / 16
    for order in orders:
        order["due"] *= pace
        for coat in order["coats"]:
            coat["hours"] *= pace
    plant = {"kind": "paint", "start": "2027-01-04T06:00:00", "drying_hours": _DRYING_HOURS * pace}
    return plant | {"machines": [{"id": "P1"}], "jobs": orders}


def _hours_alone(order: dict[str, Any]) -> int:
    return int(len(order["coats"]) * (order["quantity"] + _DRYING_HOURS) - _DRYING_HOURS)
