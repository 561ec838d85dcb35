"""Small extrusion plants that would be on time but for one planted bottleneck."""

import random
from typing import Any

LEVERS = ("die_copy", "crew", "overtime", "unpin", "downtime")
_WEEKDAYS = ["mon", "tue", "wed", "thu", "fri"]
_TASKS = ("first", "die", "co_die", "material", "color", "shape", "secondary")


def planted(lever: str, seed: int) -> dict[str, Any]:
    """Four lines with five orders each. Every order is due shortly after it would end with the lever pulled."""
    draw, lines = random.Random(seed), ["E1", "E2", "E3", "E4"]
    line, other = draw.sample(lines, 2)
    minutes = 150 if lever == "crew" else 10
    jobs: list[dict[str, Any]] = []
    for name in lines:
        end = 0.0
        for number in range(5):
            hours = round(draw.uniform(2, 4) if lever == "crew" else draw.uniform(3, 7), 1)
            end += hours + minutes / 60
            die = "shared" if lever == "die_copy" and name in (line, other) else f"{name}-{number}"
            order = {"id": f"{name}/{number}", "hours": {name: hours}, "die": die, "priority": draw.choice([1, 2, 3])}
            jobs.append(order | {"due": round(end + draw.uniform(0.2, 1), 1)})
    machines: dict[str, dict[str, Any]] = {name: {"id": name} for name in lines}
    plant: dict[str, Any] = {"changeovers": {"minutes": dict.fromkeys(_TASKS, 0) | {"first": minutes, "die": minutes}}}
    if lever == "crew":
        plant["changeover_crews"] = 1
    elif lever == "overtime":  # the line lacks Monday's early shift
        machines[line]["shifts"] = [
            {"days": ["mon"], "from": "08:00", "to": "24:00"},
            {"days": _WEEKDAYS[1:], "from": "00:00", "to": "24:00"},
        ]
    elif lever == "downtime":
        start = draw.randint(1, 5)
        machines[line]["downtime"] = [{"start": start, "end": start + 10, "reason": "maintenance"}]
    elif lever == "unpin":  # an order that is in no hurry holds the line first
        pin = {"machine": line, "start": 1}
        jobs.append({"id": "stock", "hours": {line: draw.randint(8, 12)}, "die": "stock", "due": 200, "pin": pin})
    dies = [{"id": name} for name in dict.fromkeys(job["die"] for job in jobs)]
    records = {"machines": list(machines.values()), "dies": dies, "jobs": jobs}
    return {"kind": "extrusion", "start": "2027-01-04T00:00", **plant, **records}
