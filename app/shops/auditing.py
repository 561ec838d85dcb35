"""The checker's front door: the shared rules and the shop's own, on operations from anywhere."""

from collections.abc import Iterable

from app.planning.audit import Plan
from app.planning.rules import AnyWeek, by_job, place, shared_violations, unknown_names
from app.planning.schedule import Operation
from app.shops.registry import SHOPS


def audit_plan(week: AnyWeek, operations: Iterable[Operation]) -> Plan[Operation]:
    """Check and price operations. Only the week says which of them are frozen."""
    frozen = {place(op): op for op in week.frozen}
    known, violations = [], []
    for op in operations:
        if unknown := list(unknown_names(week, op)):
            violations += unknown
        elif frozen and place(op) in frozen:
            known.append(frozen.pop(place(op)))
        else:
            known.append(op.model_copy(update={"frozen": False}) if op.frozen else op)
    known.sort(key=lambda op: (op.start_hours, op.machine))
    audit = SHOPS[week.kind].audit(week, known)
    audit.violations = [*violations, *shared_violations(week, known), *audit.violations]
    return Plan(known, audit, _moved(week, known))


def _moved(week: AnyWeek, operations: list[Operation]) -> int:
    if week.inherited is None:
        return 0
    now = by_job([op for op in operations if not op.frozen])
    return sum(
        {(op.machines, op.starts) for op in before} != {(op.machines, op.starts) for op in now.get(job, [])}
        for job, before in by_job(week.inherited.earlier).items()
    )
