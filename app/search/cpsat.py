"""Runs a CP-SAT model inside a run's budget."""

import threading
from collections.abc import Callable
from typing import Any, NamedTuple

from ortools.sat.python import cp_model

from plantsched.app.search.run import Run

Solution = cp_model.CpSolverSolutionCallback

# CP-SAT counts work, not evaluations. In a repeatable run, this many stand for one of its deterministic seconds.
_EVALUATIONS_PER_SECOND = 100_000
# In OR-Tools 9.15, the local searches that run beside a second worker can crash the process on a presolved model.
_LOCAL_SEARCHES = ["fj*", "ls*"]


class Outcome(NamedTuple):
    optimal: bool
    infeasible: bool
    bound: float | None  # in the model's own unit
    solver: cp_model.CpSolver


class _Listener(Solution):
    def __init__(self, on_solution: Callable[[Solution], None]) -> None:
        super().__init__()
        self._on_solution = on_solution

    def on_solution_callback(self) -> None:
        self._on_solution(self)


def share_for(run: Run[Any], seconds: float) -> float:
    """The share of the budget that is left in which CP-SAT works for so long."""
    left = run.evaluations_left / _EVALUATIONS_PER_SECOND if run.repeatable else run.seconds_left
    return min(1.0, seconds / max(1e-9, left))


def solve_model(
    model: cp_model.CpModel,
    run: Run[Any],
    on_solution: Callable[[Solution], None],
    *,
    workers: int,
    share: float = 1.0,
    until: Callable[[], bool] = lambda: False,
    **parameters: Any,
) -> Outcome:
    """Solve for `share` of the budget that is left, or until told to stop. `parameters` are CP-SAT's own."""
    solver = cp_model.CpSolver()
    settings = {"num_workers": workers, "random_seed": run.seed % 2**31, "catch_sigint_signal": False}
    share = max(0.0, share)  # a caller's share of the time may have run out while it built the model
    if run.repeatable:
        budget = {"max_deterministic_time": share * run.evaluations_left / _EVALUATIONS_PER_SECOND}
    else:
        budget = {"max_time_in_seconds": share * run.seconds_left}
    solver.parameters.use_feasibility_jump = False
    solver.parameters.ignore_subsolvers.extend(_LOCAL_SEARCHES)
    for name, value in (settings | budget | {"absolute_gap_limit": 0.0} | parameters).items():
        if isinstance(value, list):
            getattr(solver.parameters, name).extend(value)
        else:
            setattr(solver.parameters, name, value)

    done = threading.Event()

    def watch() -> None:
        while not done.wait(0.02):  # again and again, as a stop is ignored until the search has begun
            if run.interrupted or until():
                solver.stop_search()

    watcher = threading.Thread(target=watch, name="cp-sat watch")
    watcher.start()
    try:
        status = solver.solve(model, _Listener(on_solution))
    finally:
        done.set()
        watcher.join()
    if status == cp_model.MODEL_INVALID:
        raise RuntimeError(f"CP-SAT refused the model: {model.validate() or solver.solution_info()}")
    if run.repeatable:
        run.count(round(solver.deterministic_time * _EVALUATIONS_PER_SECOND))
    # Without a solution, the bound that CP-SAT reports may be a mere default.
    bound = solver.best_objective_bound if status in (cp_model.OPTIMAL, cp_model.FEASIBLE) else None
    return Outcome(status == cp_model.OPTIMAL, status == cp_model.INFEASIBLE, bound, solver)
