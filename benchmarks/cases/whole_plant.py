"""What the pipe plant and the foundry share: their dates, and the work centres around their key shops."""

import random
from collections import Counter
from collections.abc import Mapping

from benchmarks.cases.shifts import Document

_END_OF_DAY = 16  # hours from the plan's start, at 06:00, to the end of that day's late shift


def dates(draw: random.Random, hours: float, lead_days: tuple[int, int]) -> Document:
    """Orders are due evenly over so many hours, on working days. The first are in already, and due within days."""
    due = lead_days[0] - 2 + draw.randrange(max(1, round(hours / 24)))
    due += {5: 2, 6: 1}.get(due % 7, 0)
    release = max(0, due - draw.randint(*lead_days))
    return {"release": 24 * release, "due": 24 * due + _END_OF_DAY, "priority": draw.choice([1, 1, 1, 2, 3])}


def machines_of(centres: Mapping[str, int]) -> list[Document]:
    return [{"id": f"{name} {number + 1}", "group": name} for name, count in centres.items() for number in range(count)]


def with_hours(jobs: list[Document], centres: Mapping[str, int], hours_each: float) -> list[Document]:
    """Scale the run times at these work centres, so that each machine has so many hours of runs and setups."""
    steps = [(name, step) for job in jobs for step in job["steps"] for name in step.get("hours", ()) if name in centres]
    runs, setups = Counter[str](), Counter[str]()
    for name, step in steps:
        runs[name] += step["hours"][name]
        setups[name] += step.get("setup_minutes", 0)
    for name, step in steps:
        scale = max(0, hours_each * centres[name] - setups[name] / 60) / runs[name]
        step["hours"][name] = max(0.05, round(scale * step["hours"][name], 2))
    return jobs
