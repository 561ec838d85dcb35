"""A first plan by list scheduling, which calls no compiled code and so can be served while that is compiled."""

from plantsched.app.planning.rules import job_ends
from plantsched.app.shops.weaving.schedule import WeavingOperation, WeavingWeek
from plantsched.app.shops.weaving.search.construction import constructions
from plantsched.app.shops.weaving.timing.backlog import Backlog
from plantsched.app.shops.weaving.timing.operations import to_operations
from plantsched.app.shops.weaving.timing.runs import Queues


def first_plan(week: WeavingWeek) -> list[WeavingOperation] | None:
    """The operations that are not frozen, or None if no rule keeps every deadline and pin."""
    if not week.job:
        return []
    plans = (in_time(week, queues) for queues in constructions(week))
    return next((plan for plan in plans if plan is not None), None)


def in_time(week: WeavingWeek, queues: Queues) -> list[WeavingOperation] | None:
    """The queues' operations, or None if they miss a deadline or a pin, or do not fit into the horizon."""
    backlog = week.derived(Backlog)
    if (operations := to_operations(backlog, queues)) is None or not week.deadline:
        return operations
    ends = job_ends(operations)
    missed = any(order.deadline is not None and ends[order.job] > order.deadline for order in backlog.orders)
    return None if missed else operations
