"""A plant for plastic pipe: six extrusion lines with dies, then cutting and packing, to which pipe goes by the pallet.

The lines are the key shop. They run around the clock on weekdays, and the horizon is as long as their work takes with
usual changeovers. Cutting and packing work two shifts, and are four fifths busy.
"""

import random

from benchmarks.cases.shifts import OPEN_SHARE, TWO_SHIFTS, Document
from benchmarks.cases.whole_plant import dates, machines_of, with_hours

_PRODUCTS = 70
_LINES = {"E1": (20, 63), "E2": (20, 63), "E3": (40, 125), "E4": (40, 125), "E5": (90, 250), "E6": (90, 250)}  # in mm
_DIAMETERS = 20, 25, 32, 40, 50, 63, 75, 90, 110, 125, 160, 200, 225, 250
_COLOURS = {"PE100": ["black", "blue", "yellow"], "PE80": ["black", "blue"], "PP": ["grey", "green"], "PERT": ["red"]}
_MATERIAL_SHARES = 5, 2, 2, 1
_CO_EXTRUDERS, _STRIPED_SHARE = ["Co1", "Co2"], 0.2
_CENTRES = {"Cutting": 3, "Packing": 2}  # machines
_OTHERS_BUSY = 0.8
_USUAL_CHANGEOVER_HOURS = 1.5
_WEEKDAYS = [{"days": TWO_SHIFTS[0]["days"], "from": "06:00", "to": "06:00"}]
_LINE_HOURS = 120 / 168
_LEAD_DAYS = 4, 10


def _product(draw: random.Random) -> Document:
    """Its pieces are lengths of pipe. Wide pipe runs slowly, and a pallet holds little of it."""
    diameter, (material,) = draw.choice(_DIAMETERS), draw.choices(list(_COLOURS), _MATERIAL_SHARES)
    rate = 4_000 / diameter
    lines = [line for line, (least, most) in _LINES.items() if least <= diameter <= most]
    step = {
        "rates": {line: round(rate * draw.uniform(0.85, 1.15), 1) for line in lines},
        "die": f"D{diameter}",
        "material": material,
        "color": draw.choice(_COLOURS[material]),
        "transfer_quantity": round(6_000 / diameter),
        "wait_hours": 1,
    }
    stripes = {"co_machines": _CO_EXTRUDERS} if draw.random() < _STRIPED_SHARE else {}
    return {"step": step | stripes, "rate": rate, "work": {centre: draw.uniform(0.5, 1.5) for centre in _CENTRES}}


def _job(draw: random.Random, name: str, product: Document, run_hours: float, hours: float) -> Document:
    extruding, work = product["step"], product["work"]
    by_pallet, quantity = {"transfer_quantity": extruding["transfer_quantity"]}, round(run_hours * product["rate"])
    steps = [
        {"id": "10", **extruding},
        {"id": "20", "hours": {"Cutting": run_hours * work["Cutting"]}, "setup_minutes": 15, **by_pallet},
        {"id": "30", "hours": {"Packing": run_hours * work["Packing"]}},
    ]
    return {"id": name, "quantity": quantity, "steps": steps, **dates(draw, hours, _LEAD_DAYS)}


def generate(jobs: int = 150, seed: int = 0, booked: float = 1.2) -> Document:
    """With `booked` above 1, the orders are due in so much less time than the key shop needs for them."""
    draw = random.Random(seed)
    products = [_product(draw) for _ in range(_PRODUCTS)]
    orders = [(product, draw.triangular(3, 30, 9)) for product in draw.choices(products, k=jobs)]
    hours = sum(run_hours + _USUAL_CHANGEOVER_HOURS for _, run_hours in orders) / len(_LINES) / _LINE_HOURS
    listed = [_job(draw, f"WO{number}", *order, hours / booked) for number, order in enumerate(orders, 1)]
    lines = [{"id": name, "kind": "extrusion", "shifts": _WEEKDAYS} for name in (*_LINES, *_CO_EXTRUDERS)]
    return {
        "kind": "jobshop",
        "start": "2027-01-04T06:00:00",
        "objective": "weighted_tardiness",
        "shifts": TWO_SHIFTS,
        "machines": [*lines, *machines_of(_CENTRES)],
        "dies": [{"id": f"D{diameter}"} for diameter in _DIAMETERS],
        "jobs": with_hours(listed, _CENTRES, _OTHERS_BUSY * OPEN_SHARE * hours),
    }
