"""Extrusion, oven and furnace cases, each as it is and as a routing plant of one step, at equal evaluations.

python -m benchmarks.as_routings FOLDER [--most 3] [--evaluations 20000]

Each folder within FOLDER is a set, and each JSON file in that with a `problem` is a case.
"""

import argparse
import json
from pathlib import Path
from statistics import fmean

from benchmarks.cases.shifts import Document
from plantsched.app.engine.intake import read_problem
from plantsched.app.engine.registry import SHOPS
from plantsched.app.engine.solving import solve
from plantsched.app.planning.limits import MAX_TIME_LIMIT_SECONDS
from plantsched.app.planning.options import Options
from plantsched.app.shops.jobshop.converting import as_routing_plant
from plantsched.app.shops.on_model import ShopOnModel
from plantsched.app.shops.solvers import solver_for

_KINDS = "extrusion", "oven", "furnace"


def _planned(problem: Document, evaluations: int) -> tuple[str, float]:
    """The solver that it reaches, and the cost of its plan."""
    week, shop = read_problem(problem), SHOPS[problem["kind"]]
    assert isinstance(shop, ShopOnModel)
    options = Options(threads=1, max_evaluations=evaluations, time_limit_seconds=MAX_TIME_LIMIT_SECONDS)
    return solver_for(shop.model(week)).name, solve(week, options).schedule.objective.value


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--most", type=int, default=3, help="cases of each set, taken at even steps")
    parser.add_argument("--evaluations", type=int, default=20_000)
    given, gaps = parser.parse_args(), list[float]()
    for folder in sorted(given.folder.iterdir()):
        files = sorted(folder.glob("*.json"))
        for file in files[:: 1 + (len(files) - 1) // given.most or 1]:
            if (problem := json.loads(file.read_text()).get("problem", {})).get("kind") in _KINDS:
                solver, cost = _planned(problem, given.evaluations)
                other, routed = _planned(as_routing_plant(problem), given.evaluations)
                gaps.append((routed - cost) / (cost or 1))
                print(f"{folder.name} {file.stem}: {cost:,.1f} by {solver}, {routed:,.1f} by {other}", flush=True)
    if gaps:
        print(f"{len(gaps)} cases: as routings they cost {fmean(gaps):+.2%} on average, and {max(gaps):+.2%} at most")


if __name__ == "__main__":
    main()
