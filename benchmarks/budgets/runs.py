"""The solves behind the curves. Each is logged as it ends, so that a benchmark of hours can be stopped and go on."""

import json
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import NamedTuple

from benchmarks.budgets.weeks import WEEKS
from benchmarks.cases.shifts import Document
from benchmarks.compare.scores import Point, points_of
from plantsched.app.engine.compiling import warm_up
from plantsched.app.engine.intake import read_problem
from plantsched.app.engine.solving import solve, usable_cores
from plantsched.app.planning.options import Options


class Solve(NamedTuple):
    case: str
    threads: int
    seconds: float
    seed: int


def problem_of(case: str) -> Document:
    """A file with a `problem`, the name of a generated week, or such a name with a number of jobs, as in `oven:200`."""
    name, _, jobs = case.partition(":")
    if name not in WEEKS:
        return json.loads(Path(case).read_text())["problem"]
    generate, usual = WEEKS[name]
    return generate(int(jobs or usual), 0)


def _run(one: Solve) -> list[Point]:
    problem = problem_of(one.case)
    warm_up(problem["kind"])
    options = Options(time_limit_seconds=one.seconds, threads=one.threads, seed=one.seed)
    return points_of(solve(read_problem(problem), options))


def results(solves: Sequence[Solve], log: Path) -> dict[Solve, list[Point]]:
    """Run those that the log lacks, as many at a time as the cores hold. All have the same number of threads."""
    logged = [json.loads(line) for line in log.read_text().splitlines()] if log.exists() else []
    found = {Solve(*one): list(map(tuple, points)) for one, points in logged}
    missing = sorted({*solves} - {*found}, key=lambda one: (-one.seconds, one))
    with ProcessPoolExecutor(max(1, usable_cores() // solves[0].threads), get_context("spawn")) as pool:
        for one, points in zip(missing, pool.map(_run, missing), strict=True):
            found[one] = points
            with log.open("a") as file:
                print(json.dumps([one, points]), file=file)
    return {one: found[one] for one in solves}
