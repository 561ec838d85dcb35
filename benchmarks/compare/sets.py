"""The cases to compare on: from a folder, or generated."""

import json
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from benchmarks.cases import extrusion, furnace, jobshop, oven, paint, weaving

Document = dict[str, Any]


# Sets of a single case are filled up with cases of the same size, by seed. Those have no reference.
_MORE_CASES: dict[str, Callable[[int], Document]] = {
    "extrusion-large": lambda seed: extrusion.generate(1_000, seed, machines=60),
    "weaving-mill": lambda seed: weaving.generate(232, seed),
    "public-jobshop-large": lambda seed: jobshop.classic(100, 100, seed),
}


@dataclass(frozen=True)
class CaseSet:
    name: str
    seconds: float
    cases: list[Document]  # each has a `problem`, and perhaps a `reference` with its `best` or its `front`
    mean_of_cases: bool = False  # its gap is the mean of its cases' gaps, not that of their sums


def from_folder(folder: Path, most: int) -> Iterator[CaseSet]:
    """Cases are taken at even steps through each set, from the middle of the first step."""
    for name, target in json.loads((folder / "targets.json").read_text()).items():
        files = sorted((folder / name).glob("*.json"))
        count = min(most, len(files))
        given = [json.loads(files[(2 * step + 1) * len(files) // (2 * count)].read_text()) for step in range(count)]
        more = [{"problem": _MORE_CASES[name](seed)} for seed in range(most - count)] if name in _MORE_CASES else []
        yield CaseSet(name, target["seconds"], more + given, target.get("mean_of_cases", False))


def generated(most: int, seconds: float) -> Iterator[CaseSet]:
    sizes = {
        "extrusion-35": lambda seed: extrusion.generate(35, seed),
        "extrusion-140": lambda seed: extrusion.generate(140, seed),
        "plain-lines-60": lambda seed: _without_tools(extrusion.generate(60, seed)),
        "furnace-50": lambda seed: furnace.generate(50, seed),
        "oven-100": lambda seed: oven.generate(100, seed),
        "paint-30": lambda seed: paint.generate(30, seed),
        "weaving-60": lambda seed: weaving.generate(60, seed),
        "jobshop-30": lambda seed: jobshop.generate(30, seed),
    }
    for name, generate in sizes.items():
        yield CaseSet(name, seconds, [{"problem": generate(seed)} for seed in range(1, most + 1)])


def _without_tools(problem: Document) -> Document:
    tools = ("die", "co_die", "co_machines")
    jobs = [{name: value for name, value in job.items() if name not in tools} for job in problem["jobs"]]
    return problem | {"dies": [], "jobs": jobs}
