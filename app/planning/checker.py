"""The checker: it holds operations from anywhere to the rules that all shops share, and to one shop's own."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

from plantsched.app.planning.audit import Audit, Plan
from plantsched.app.planning.completeness import nothing_vanishes
from plantsched.app.planning.rules import AnyWeek, by_job, place, shared_violations, unknown_names
from plantsched.app.planning.schedule import Operation


def check_plan(
    week: AnyWeek, operations: Iterable[Operation], own_rules: Callable[[Any, Sequence[Any]], Audit]
) -> Plan[Operation]:
    """Check and price operations. Only the week says which of them are frozen."""
    frozen: dict[object, list[Operation]] = {}  # several castings of one job share a place in a furnace
    for op in reversed(week.frozen):
        frozen.setdefault(_identity(op), []).append(op)
    known, violations = [], []
    for op in operations:
        if unknown := list(unknown_names(week, op)):
            violations += unknown
        elif frozen and frozen.get(_identity(op)):
            known.append(frozen[_identity(op)].pop())
        else:
            known.append(op.model_copy(update={"frozen": False}) if op.frozen else op)
    known.sort(key=lambda op: (op.start_hours, op.machines))
    audit = own_rules(week, known)
    audit.violations = [*violations, *shared_violations(week, known), *audit.violations]
    audit.violations += nothing_vanishes(week, known)
    return Plan(known, audit, _moved(week, known))


def _identity(op: Operation) -> object:
    """Steps that take no machine can share their times, and not all be frozen."""
    return place(op), None if op.machines else op.key


def _moved(week: AnyWeek, operations: list[Operation]) -> int:
    if week.inherited is None:
        return 0
    now = by_job([op for op in operations if not op.frozen])
    return sum(
        {(op.machines, op.starts) for op in before} != {(op.machines, op.starts) for op in now.get(job, [])}
        for job, before in by_job(week.inherited.earlier).items()
    )
