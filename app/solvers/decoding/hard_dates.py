"""What a search on the backlog says when hard dates cannot be kept, or when it has found no plan that keeps them."""

from plantsched.app.model.heads import Heads
from plantsched.app.model.model import Model
from plantsched.app.planning.faults import Infeasible, listing
from plantsched.app.search.records import NONE
from plantsched.app.solvers.decoding.backlog import Backlog
from plantsched.app.solvers.decoding.plan import Plan


def refuse_hopeless_deadlines(model: Model) -> None:
    """The engine has seen to the jobs that have not begun."""
    heads = model.derived(Heads)
    if jobs := [job for job in model.week.deadline if heads.order_end(job) > model.orders[job].last_end]:
        fact = f"after the work that is under way or frozen, these jobs cannot end by their deadlines: {listing(jobs)}"
        raise Infeasible(f"{fact}; move the deadlines, or open more time", jobs)


def why_no_plan(backlog: Backlog, plan: Plan) -> str:
    missed = [
        order.source.id
        for order in backlog.orders
        if any(plan.end[task.number] > order.source.last_end for task in order.tasks)
        or any(task.pin_start not in (NONE, plan.start[task.number]) for task in order.tasks)
    ]
    if not missed:
        return "the work does not fit into the time that the machines are open; plan fewer jobs at once"
    fact = f"the best plan found misses the deadline or the pinned start of {listing(missed)}"
    return f"{fact}, which does not prove that every plan does; give it a longer time_limit_seconds, or loosen them"
