"""Solves a PyJobShop model of a week, and holds its plan to the product's checker."""

from collections.abc import Sequence

from pyjobshop import Model, SolveStatus

from plantsched.app.engine.checking import check_operations
from plantsched.app.planning.clock import HOUR
from plantsched.app.planning.rules import AnyWeek


def run_model(
    model: Model, week: AnyWeek, work: Sequence[dict[str, str]], grain: int, seconds: float, seed: int, threads: int
) -> tuple[float | None, bool, float]:
    """The checker's price of its plan, whether that is proved, and the solver's seconds. Building the model is free.

    `work` names the operations that the model's first tasks stand for. The model has the week's machines in their
    order, and counts time in units of `grain` seconds.
    """
    result = model.solve(time_limit=seconds, display=False, num_workers=threads, random_seed=seed)
    if not result.best.tasks:
        return None, False, result.runtime

    operations = [
        {
            **names,
            "machine": week.problem.machines[task.resources[0]].id,
            "start_hours": task.start * grain / HOUR,
            "end_hours": task.end * grain / HOUR,
        }
        for names, task in zip(work, result.best.tasks[: len(work)], strict=True)
    ]
    report = check_operations(week, operations)
    if report.violations:
        raise RuntimeError(f"the PyJobShop model misses a rule: {report.violations[0].detail}")
    return report.objective.value, result.status == SolveStatus.OPTIMAL, result.runtime
