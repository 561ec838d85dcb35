"""Raises a run's bound by `decomposition`: chooses the grid, and divides the time that it gets."""

import math
import time
from collections.abc import Iterator

from plantsched.app.model.model import Model
from plantsched.app.planning.clock import HOUR
from plantsched.app.planning.schedule import Operation
from plantsched.app.search.run import Run
from plantsched.app.solvers.lines.bound.decomposition import FINE_CELLS, PERIOD, Decomposition
from plantsched.app.solvers.lines.bound.remaining import Remaining
from plantsched.app.solvers.lines.timing.open_clock import OpenClock

_CELL_SECONDS = (3, 6, 15, 30, 60, 120, 300, 450, 900, 1_800, 3_600, 7_200)  # round, so that changeovers fill cells
_CELLS_A_RUN = 35  # at least, in a usual run; more lose less to rounding, but make each step slower
_MOST_CELLS = 5_000_000  # ways × cells; a grid of that many takes about 200 MB
_PATH_CELLS_A_SECOND, _CELLS_OF_OVERHEAD = 1e8, 30_000  # on a plain core
_SECONDS_A_JOB, _EVALUATIONS_A_SECOND = 1e-3, 1e6  # to set a grid up; what a limit on evaluations is worth
_MOST_SECONDS = 6.0
_LEAST_PATH_STEPS, _MOST_PATH_STEPS = 60, 600
_ESTIMATE_SHARE, _PATHS_SHARE = 0.35, 0.93  # of the seconds, by which the estimate and the search for prices end
_FIRST_TOLL_STEP, _FIRST_PRICE_STEP, _LAST_STEP_SHARE = 0.4, 0.2, 0.05  # the first two in units of a job's mean cost


def path_seconds(model: Model, run: Run[Operation], share: float) -> float:
    """How long `bound_by_paths` should get, within a share of the budget: no time if that is too little."""
    seconds = min(_MOST_SECONDS, share * min(run.time_limit, (run.max_evaluations or math.inf) / _EVALUATIONS_A_SECOND))
    if model.objective == "makespan" or not math.isfinite(run.best[0]) or run.proved:
        return 0.0
    if len(model.orders) * _SECONDS_A_JOB > seconds and not run.repeatable:
        return 0.0
    grid = _grid_for(model.derived(Remaining), run)
    return seconds if grid and (run.repeatable or seconds >= _LEAST_PATH_STEPS * grid[2]) else 0.0


def _grid_for(remaining: Remaining, run: Run[Operation]) -> tuple[int, int, float] | None:
    """The seconds in a cell, the number of periods, and the seconds that a step takes. None if it is too large."""
    choices = [choice for own in remaining.choices.values() for choice in own]
    runs = [choice.seconds for choice in choices]
    fitting = [cell for cell in _CELL_SECONDS if cell <= min(*runs, sum(runs) / len(runs) / _CELLS_A_RUN)]
    if not fitting or not all(remaining.choices.values()):
        return None
    span = remaining.model.derived(OpenClock).calendar.open_between(0, round(run.best[3] * HOUR))
    periods = 1 + span // (PERIOD * fitting[-1])
    rows = sum(1 + 3 * bool(choice.co_machine) for choice in choices) + len(remaining.model.tools)
    cells, pairs = PERIOD * periods * rows, sum(len(queue.visits) ** 2 for queue in remaining.queues.values())
    return (
        (fitting[-1], periods, (cells + _CELLS_OF_OVERHEAD) / _PATH_CELLS_A_SECOND)
        if max(cells, pairs) <= _MOST_CELLS
        else None
    )


def bound_by_paths(model: Model, run: Run[Operation], seconds: float) -> None:
    """Raise the run's bound by decomposition, in about `seconds`. The run must have a plan, and a good one helps."""
    began, remaining = time.monotonic(), model.derived(Remaining)
    if run.proved or run.interrupted or not (grid := _grid_for(remaining, run)):
        return
    cell, periods, step_seconds = grid
    unit = (run.best[0] - remaining.least_cost) * HOUR / len(remaining.choices)

    def steps(first: float, count: float, until: float) -> Iterator[float]:
        """Lengths that fall geometrically over so many steps, or up to a share of the seconds if that is sooner."""
        since = time.monotonic()
        for number in range(int(count)):
            spent = (time.monotonic() - since) / max(1e-9, began + until * seconds - since)
            if (progress := max(number / count, 0 if run.repeatable else spent)) >= 1 or run.interrupted:
                return
            yield unit * first * _LAST_STEP_SHARE**progress

    affordable = min(_MOST_PATH_STEPS, seconds / step_seconds) if run.repeatable else _MOST_PATH_STEPS
    decomposition = Decomposition(remaining, cell, periods)
    tolls = decomposition.estimate(steps(_FIRST_TOLL_STEP, min(_MOST_PATH_STEPS, 3 * affordable), _ESTIMATE_SHARE))
    is_small = step_seconds * _PATH_CELLS_A_SECOND * FINE_CELLS <= _MOST_CELLS
    bound = decomposition.bound(tolls, steps(_FIRST_PRICE_STEP, affordable, _PATHS_SHARE), with_last_look=is_small)
    run.raise_bound(remaining.cost({}) + bound / HOUR)
