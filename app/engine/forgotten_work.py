"""Work that was only assumed is in no ledger, so it is lost with its place in the plan."""

from collections.abc import Iterator, Sequence

from plantsched.app.engine.carried import Carried, Previous
from plantsched.app.engine.orders import order_of
from plantsched.app.engine.overruled import lacks_its_step
from plantsched.app.engine.undated import sent_out
from plantsched.app.ledger.progress import progress_of
from plantsched.app.ledger.remarks import work_name
from plantsched.app.planning.actuals import PartName
from plantsched.app.planning.faults import listing
from plantsched.app.planning.problem import Job, Problem
from plantsched.app.planning.rules import AnyWeek
from plantsched.app.planning.schedule import Operation
from plantsched.app.shops.shop import AnyShop


def forgotten(
    shop: AnyShop, problem: Problem, week: AnyWeek, previous: Previous | None, over: Sequence[Carried]
) -> Iterator[str]:
    """A warning of such work. `over` is what the previous plan had under way or ended by now."""
    past = {item.op.job for item in over}
    held = {job.id: job for job in problem.jobs if job.status == "on_hold" and job.id in past}
    recorded = {(job.id, part) for job in held.values() for part in (*_recorded_steps(shop, job), *sent_out(job))}
    lost = [
        work_name(op.job, op.part_field, op.stage if op.units else op.lot_or_part)
        for op in (item.op for item in over if item.op.starts < 0 and problem.progress == "assumed")
        if op.job in held or (op.job in week.job and lacks_its_step(week, op) and _is_planned_anew(week, previous, op))
        if (op.job, op.part) not in recorded
    ]
    if lost:
        fact = "this work was assumed to have run, but is on hold or no longer in its routing, and counts for nothing"
        yield f"{fact}: {listing(dict.fromkeys(lost), most=12)}; report what has been made of it"


def _is_planned_anew(week: AnyWeek, previous: Previous | None, op: Operation) -> bool:
    """With no new steps or lots, a step has only left the routing, as finished ones leave an export."""
    before, steps = previous.week.job.get(op.job) if previous else None, week.job[op.job].follows().keys()
    return before is None or op.stage in (None, *steps) or not steps <= before.follows().keys()


def _recorded_steps(shop: AnyShop, job: Job) -> list[PartName]:
    """The steps whose progress the ledger has, by a record or a later step, so that nothing was assumed of them."""
    order = order_of(shop, job)
    steps = progress_of(order).steps if order.stages else []
    return [step.part for step in steps if step.good or step.state == "done"]
