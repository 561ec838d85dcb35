"""A jobbing steel foundry: moulding, heat treatment in two furnaces that are packed in 3D, and machining.

Orders are drawn from a catalogue of patterns. The furnaces are the key shop: the horizon is as long as their work takes
at a usual fill, so they are never short of orders. The other shops work two shifts, and are four fifths busy.
"""

import math
import random

from benchmarks.cases.shifts import OPEN_SHARE, TWO_SHIFTS, Document
from benchmarks.cases.whole_plant import dates, machines_of, with_hours

_PATTERNS = 60
_FURNACES = {
    "HT1": {"max_weight_kg": 10_000, "length_mm": 3_500, "width_mm": 2_000, "height_mm": 1_400},
    "HT2": {"max_weight_kg": 6_000, "length_mm": 2_500, "width_mm": 1_600, "height_mm": 1_200},
}
_CYCLES = {"normalise": 10, "anneal": 16, "temper": 8, "solution": 12}  # hours
_CYCLE_SHARES = 4, 2, 2, 1
_CENTRES = {"Moulding": 3, "Turning": 3, "Milling": 3}  # machines
_OTHERS_BUSY = 0.8
_USUAL_FILL = 0.55  # of a chamber's volume, by the castings' boxes
_FURNACE_HOURS = 105 / 168  # loads go in on two shifts, and the last of a day runs through the night
_LEAD_DAYS = 7, 14


def _pattern(draw: random.Random) -> Document:
    """A casting weighs a tenth to a quarter of the steel in the box around it."""
    length = draw.uniform(400, 1_400)
    sides = length, length * draw.uniform(0.5, 1), min(900, length * draw.uniform(0.3, 0.7))
    length, width, height = (10 * round(side / 10) for side in sides)
    weight = round(length * width * height / 1e9 * 7_850 * draw.uniform(0.1, 0.25))
    (family,) = draw.choices(list(_CYCLES), _CYCLE_SHARES)
    casting = {"weight_kg": weight, "length_mm": length, "width_mm": width, "height_mm": height, "turnable": True}
    cuts = draw.choice([["Turning"], ["Milling"], ["Turning", "Milling"]])
    work = {centre: math.sqrt(weight) * draw.uniform(0.6, 1.4) for centre in ("Moulding", *cuts)}
    return {"casting": casting | {"family": family}, "work": work}


def _furnace_hours(casting: Document, quantity: int) -> float:
    """For how long an order takes both furnaces."""
    volume = sum(math.prod(one[side] for side in ("length_mm", "width_mm", "height_mm")) for one in _FURNACES.values())
    by_volume = casting["length_mm"] * casting["width_mm"] * casting["height_mm"] / (_USUAL_FILL * volume)
    by_weight = casting["weight_kg"] / sum(one["max_weight_kg"] for one in _FURNACES.values())
    return float(quantity * max(by_volume, by_weight) * _CYCLES[casting["family"]])


def _job(draw: random.Random, name: str, pattern: Document, quantity: int, hours: float) -> Document:
    casting, work = pattern["casting"], pattern["work"]
    cooling = 12 if casting["weight_kg"] < 300 else 24
    steps = [
        {"hours": {"Moulding": quantity * work["Moulding"]}, "setup_minutes": 20, "wait_hours": cooling},
        {"machines": list(_FURNACES), **casting, "wait_hours": 4},
        *({"hours": {centre: quantity * work[centre]}, "setup_minutes": 30} for centre in list(work)[1:]),
    ]
    numbered = [{"id": str(10 * number), **step} for number, step in enumerate(steps, 1)]
    return {"id": name, "quantity": quantity, "steps": numbered, **dates(draw, hours, _LEAD_DAYS)}


def generate(jobs: int = 150, seed: int = 0, booked: float = 1.2) -> Document:
    """With `booked` above 1, the orders are due in so much less time than the key shop needs for them."""
    draw = random.Random(seed)
    patterns = [_pattern(draw) for _ in range(_PATTERNS)]
    orders = [
        (pattern, min(24, max(1, round(draw.uniform(1_000, 5_000) / pattern["casting"]["weight_kg"]))))
        for pattern in draw.choices(patterns, k=jobs)
    ]
    hours = sum(_furnace_hours(pattern["casting"], quantity) for pattern, quantity in orders) / _FURNACE_HOURS
    listed = [_job(draw, f"WO{number}", *order, hours / booked) for number, order in enumerate(orders, 1)]
    return {
        "kind": "jobshop",
        "start": "2027-01-04T06:00:00",
        "objective": "weighted_tardiness",
        "shifts": TWO_SHIFTS,
        "gap_mm": 50,
        "min_support": 0.7,
        "families": [{"id": family, "hours": cycle} for family, cycle in _CYCLES.items()],
        "machines": [
            *machines_of(_CENTRES),
            *({"id": name, "kind": "furnace", **own} for name, own in _FURNACES.items()),
        ],
        "jobs": with_hours(listed, _CENTRES, _OTHERS_BUSY * OPEN_SHARE * hours),
    }
