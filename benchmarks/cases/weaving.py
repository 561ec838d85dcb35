"""Mills in the proportions of the paper's: 232 orders, 87 articles, 48 looms and 10 weeks. The ranges are ours."""

import random
from typing import Any

_WEEK_HOURS = 168
_LOOM_GROUPS = ((1.0, 220), (1.2, 220), (1.5, 190), (1.8, 190))  # speed, and width in cm
_LOAD = 0.7  # the share of the looms' time that weaving alone would fill


def generate(jobs: int, seed: int) -> dict[str, Any]:
    rng = random.Random(seed)
    weeks = min(10, max(2, round(jobs**0.5 / 1.5)))
    articles: list[dict[str, Any]] = [
        {"id": f"A{number + 1}", "width_cm": rng.choice((180, 180, 210)), "max_lot": rng.randint(25, 60)}
        for number in range(max(1, round(jobs * 87 / 232)))
    ]
    machines = [
        {"id": f"L{number + 1}", "speed": speed, "width_cm": width, "mounted": rng.choice(articles)["id"]}
        for number in range(max(2, round(jobs * 48 / 232)))
        for speed, width in [_LOOM_GROUPS[number % len(_LOOM_GROUPS)]]
    ]
    orders = [
        {
            "id": f"J{number + 1}",
            "article": (articles[number] if number < len(articles) else rng.choice(articles))["id"],
            "pieces": rng.randint(1, 49),
            "due": _WEEK_HOURS * rng.randint(1, weeks),
        }
        for number in range(jobs)
    ]
    capacity = sum(loom["speed"] for loom in machines) * weeks * _WEEK_HOURS
    usual_hours = _LOAD * capacity / sum(order["pieces"] for order in orders)
    for article in articles:
        article["hours_per_piece"] = max(0.1, round(usual_hours * rng.uniform(0.6, 1.4), 1))
    return {"kind": "weaving", "start": "2027-01-04T06:00", "machines": machines, "articles": articles, "jobs": orders}
