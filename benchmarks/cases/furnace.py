"""Furnace weeks in the style of the experiment of Ramasubramaniam and Mathirajan (their Table 3)."""

import random
from typing import Any

_FURNACE = {"max_weight_kg": 2500, "length_mm": 2500, "width_mm": 1000, "height_mm": 1250}
_FAMILY_HOURS = (13, 15, 12, 10, 22, 18)
_CASTINGS_PER_FURNACE = 300  # the paper has one furnace for up to 150; a larger week gets more of them


def generate(jobs: int, seed: int) -> dict[str, Any]:
    """The seed also picks one of the paper's two levels for each range."""
    rng = random.Random(seed)
    families = [{"id": f"F{at + 1}", "hours": hours} for at, hours in enumerate(_FAMILY_HOURS[: rng.choice((4, 6))])]
    most = {side: _FURNACE[side] // rng.choice((1, 2)) for side in ("length_mm", "width_mm", "height_mm")}
    most["weight_kg"] = _FURNACE["max_weight_kg"] // rng.choice((2, 4))
    last_release = rng.choice((42, 84))

    def casting(number: int) -> dict[str, Any]:
        release = rng.randint(0, last_release)
        return {
            "id": f"J{number}",
            "family": rng.choice(families)["id"],
            **{field: rng.randint(1, limit) for field, limit in most.items()},
            "release": release,
            "due": release + rng.randint(168, 240),
        }

    return {
        "kind": "furnace",
        "start": "2027-01-04T06:00:00",
        "machines": [{"id": f"HT{at + 1}", **_FURNACE} for at in range(max(1, jobs // _CASTINGS_PER_FURNACE))],
        "families": families,
        "jobs": [casting(number + 1) for number in range(jobs)],
    }
