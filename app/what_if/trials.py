"""The solves that advice is made of, and running them in this process."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Protocol

from plantsched.app.engine import compiling, solving
from plantsched.app.engine.registry import SHOPS
from plantsched.app.planning.faults import Infeasible, NoPlan
from plantsched.app.planning.options import Options
from plantsched.app.planning.rules import AnyWeek
from plantsched.app.planning.schedule import Operation
from plantsched.app.what_if.levers import Lever


@dataclass(frozen=True, eq=False)
class Trial:
    """The plant with one lever pulled or, with none, as it is."""

    lever: Lever | None
    week: AnyWeek
    start: Sequence[Operation]  # the search goes on from this plan, which may be of the plant with another lever


@dataclass(frozen=True, eq=False)
class Tried:
    trial: Trial
    result: solving.Result
    solve: str | None = None  # its id, if it is stored


class Solver(Protocol):
    def __call__(self, trials: Sequence[Trial], options: Options, at_once: int) -> list[Tried]:
        """Solve each trial with these options. Those that find no plan are left out."""


def compile_for(week: AnyWeek) -> None:
    compiling.warm_up(SHOPS[week.kind].compiled_with(week, "auto"))


def solve_here(trials: Sequence[Trial], options: Options, at_once: int) -> list[Tried]:
    def solve(trial: Trial) -> Tried | None:
        try:
            return Tried(trial, solving.solve(trial.week, options, start=trial.start))
        except (Infeasible, NoPlan):
            return None

    with ThreadPoolExecutor(at_once, thread_name_prefix="trial") as pool:
        return list(filter(None, pool.map(solve, trials)))
