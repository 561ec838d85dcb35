"""Where and until when work ran whose start or finish was not scanned."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from plantsched.app.engine.carried import Carried
from plantsched.app.engine.facts import Fact, takes_its_time
from plantsched.app.ledger.progress import Order
from plantsched.app.planning.actuals import ReportedOperation
from plantsched.app.planning.rules import AnyWeek, by_job, by_machine


def placed_by_counts(
    week: AnyWeek, orders: dict[str, Order], work: Sequence[Carried], planned_at: int
) -> dict[str, Order]:
    """Work that is counted before its planned start has begun early, if it was next on a machine that stood free."""
    unplaced = [
        (order.id, index, run, week.clock.seconds(run.reported_at))
        for order in orders.values()
        for index, run in enumerate(order.runs)
        if run.machine is None and run.end is None and run.reported_at is not None and not order.is_shared_out
    ]
    if not unplaced:
        return orders
    operations, placed = [item.op for item in work], dict(orders)
    of_job, lanes, reported = by_job(operations), by_machine(operations), defaultdict(list)
    finished = {
        (order.id, run.part if order.is_shared_out else run.name)
        for order in orders.values()
        for run in order.runs
        if run.end is not None
    }
    for run in (run for order in orders.values() for run in order.runs):
        reported[run.machine].append(run)
    for job, index, run, counted_at in unplaced:
        op = next((op for op in of_job.get(job, ()) if run.name in (None, op.run_name)), None)
        if op is None or not planned_at <= counted_at < op.opens or takes_its_time(week, op):
            continue
        before = (one for one in lanes[str(op.machine)] if one.opens < op.opens)
        is_next = all(one.ends <= counted_at or (one.job, one.run_name) in finished for one in before)
        if is_next and not any(_runs_at(week, one, counted_at) for one in reported[op.machine]):
            runs = list(placed[job].runs)
            runs[index] = run.model_copy(update={"machine": op.machine})
            placed[job] = replace(placed[job], runs=runs)
    return placed


def _runs_at(week: AnyWeek, run: ReportedOperation, moment: int) -> bool:
    began = next((at for at in (run.setup_start, run.running_since, run.reported_at) if at is not None), None)
    stopped = run.end if run.paused_at is None else run.paused_at
    has_begun = began is not None and week.clock.seconds(began) <= moment
    return has_begun and (stopped is None or week.clock.seconds(stopped) > moment)


def end_without_a_finish(week: AnyWeek, facts: Sequence[Fact]) -> None:
    """A step that a later one shows to be through took its usual time, but ended before that one said so.

    `facts` are those of one order, each after the steps that feed it.
    """
    for index, fact in enumerate(facts):
        run, step = fact.report, fact.step
        if step.left or step.state != "running" or run.end is not None or run.quantity_done >= step.good:
            continue
        proofs = (one for one in facts[index + 1 :] if one.report.end is not None or one.step.run is step.shown_by)
        if (by := min((one.heard_at for one in proofs), default=fact.heard_at)) > fact.heard_at and not fact.op.units:
            share = 1 if takes_its_time(week, fact.op) else (step.good - run.quantity_done) / (step.whole * step.yields)
            usual = week.working_time_of(fact.op).finish(fact.heard_at, round(share * fact.whole_seconds))
            fact.lay(week, (fact.op.starts, max(fact.heard_at, min(usual, by - 1))))
