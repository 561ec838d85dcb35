"""A first plan that waits for no compiler."""

from plantsched.app.model.checker.auditing import check
from plantsched.app.model.dispatching import Rule, dispatch
from plantsched.app.model.model import Model
from plantsched.app.planning.limits import HORIZON
from plantsched.app.planning.schedule import Operation

_MOST_MODES = 2_000_000  # over all tasks; with more, the queues would take longer to fill than kernels to compile


def first_plan(model: Model) -> list[Operation] | None:
    """What is not frozen of a dispatch rule's plan or the previous one, whichever is sound and better."""
    if sum(len(task.allowed or task.seconds) for task in model.open_tasks) > _MOST_MODES:
        return None
    week, plans = model.week, []
    rules: list[Rule] = ["as_before"] if week.earlier else []
    rules.append("most_work" if model.objective == "makespan" else "atc")
    for rule in rules:
        placements = dispatch(model, rule)
        if all(placement.end <= HORIZON for placement in placements):
            plans.append(check(model, [*week.frozen, *map(model.write, placements)]))
    best = min((plan for plan in plans if not plan.audit.violations), key=lambda plan: plan.rank, default=None)
    return [op for op in best.operations if not op.frozen] if best else None
