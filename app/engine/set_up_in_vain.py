"""Work whose changeover is assumed to have begun, and which today's records no longer let run as planned.

The checker takes such work for a fact. But its production has not started, so it can still be planned again.
"""

from collections.abc import Iterator, Sequence

from plantsched.app.engine.auditing import audit_plan
from plantsched.app.engine.orders import with_their_parts
from plantsched.app.planning.audit import MISSING
from plantsched.app.planning.rules import AnyWeek, place
from plantsched.app.planning.schedule import Operation, setup_fields
from plantsched.app.planning.week import Week
from plantsched.app.shops.on_model import ShopOnModel
from plantsched.app.shops.shop import AnyShop

# These are broken by taking the changeover away, or have been seen to as the work was brought up to date.
_NOT_ITS_FAULT = {MISSING, "changeover", "setup", "crew", "crews", "operator", "duration", "load", "batch_times"}


def set_up_in_vain(
    shop: AnyShop, week: AnyWeek, before: AnyWeek, waiting: Sequence[Operation]
) -> Iterator[tuple[str, str]]:
    """Of the frozen operations that are `waiting` to start: each such job, and why."""
    changing = {place(op): op for op in waiting if op.opens < 0}
    if not (changing and week.inherited and isinstance(shop, ShopOnModel)):
        return
    model, then = shop.model(week), shop.model(before)
    for op in changing.values():
        rule = model.machines[op.machine].changeovers
        task, was = model.tasks.get(op.key), then.tasks.get(op.key)
        if task and was and not rule.is_trivial and rule.state_after(task) != rule.state_after(was):
            yield op.job, f"{op.machine} was being set up for what it was before"
    frozen = [op.model_copy(update=setup_fields(None)) if place(op) in changing else op for op in week.frozen]
    problem = week.given.model_copy(update={"jobs": with_their_parts(week.given.jobs, (op.job for op in frozen))})
    trial = Week(problem, week.inherited.model_copy(update={"frozen": frozen, "earlier": [], "retimed": []}))
    jobs = {op.job for op in changing.values()}
    for found in audit_plan(trial, frozen).audit.violations:
        if found.rule not in _NOT_ITS_FAULT and found.jobs and found.jobs[0] in jobs:
            yield from ((job, found.detail) for job in found.jobs if job in jobs)
