"""What reported work shows of the work before it that has no report, together with the previous plan."""

from collections.abc import Sequence
from dataclasses import replace

from plantsched.app.engine.carried import Carried, Previous
from plantsched.app.ledger.progress import Order, progress_of
from plantsched.app.ledger.remarks import work_name
from plantsched.app.ledger.step_progress import StepProgress
from plantsched.app.ledger.stored_reports import LATE_SCAN_SECONDS
from plantsched.app.planning.actuals import PartName, ReportedOperation
from plantsched.app.planning.calendar import NEVER
from plantsched.app.planning.rules import AnyWeek
from plantsched.app.planning.schedule import Operation


def with_its_feeders(
    week: AnyWeek, previous: Previous, order: Order, work: Sequence[Carried], warnings: list[str]
) -> Order:
    """`work` is the previous plan's for the order.

    Work on transfer lots shows that the step which makes them has begun, and that is taken to go as planned. Under
    `assumed`, work on a step shows that the lots or loads before it have run that were to end by then.
    """
    if not any(stage.hands_on_lots or stage.lots > 1 or stage.is_in_loads for stage in order.stages.values()):
        return order
    runs, stages, needed_at = list(order.runs), dict(order.stages), dict[PartName, int]()
    for step in reversed(progress_of(order).steps):
        stage, at = stages[step.part], needed_at.get(step.part, NEVER)
        planned = [item.op for item in work if item.op.stage == step.part and item.op.machine in week.machine]
        if at < NEVER and step.left and not step.has_reports and stage.hands_on_lots and len(planned) == 1:
            op, at = planned[0], min(planned[0].starts, at - 1)
            times = {"start": week.clock.iso(at)} | ({"end": week.clock.iso(op.ends)} if op.ends <= 0 else {})
            runs.append(ReportedOperation.model_validate({"step": step.part, "machine": op.machine, **times}))
            fact = f"{work_name(order.id, 'step', step.part)} has no report, but a step after it has begun"
            warnings.append(f"{fact}; it is taken to have gone as planned, so report how far it is")
        elif at < NEVER and step.left and week.problem.progress == "assumed":
            ended = [op for op in planned if not op.reported and op.ends <= min(0, at + LATE_SCAN_SECONDS)]
            if _is_through_with(step, ended, previous, order.id):
                stages[step.part] = stage._replace(status="done", quantity_done=0)
        for feeder in stage.after:
            needed_at[feeder] = min(at, _begun_at(week, step), needed_at.get(feeder, NEVER))
    return replace(order, runs=runs, stages=stages)


def _begun_at(week: AnyWeek, step: StepProgress) -> int:
    runs = (one.run for one in (step, *step.lots, *step.loads) if one.run)
    moments = (at for run in runs for at in (run.start, run.reported_at, run.end) if at is not None)
    return min(map(week.clock.seconds, moments), default=NEVER)


def _is_through_with(step: StepProgress, ended: Sequence[Operation], previous: Previous, job: str) -> bool:
    """Whether its reported lots or loads are finished, and the others make its rest, or did so for the last plan."""
    reported = [one for one in (*step.lots, *step.loads) if one.run]
    if not reported or any(one.state != "done" for one in reported):
        return False
    if previous.week.is_over(job, step.part):  # unless a report of it has been taken back since
        before = {op.run_name for op in previous.week.frozen if op.reported and (op.job, op.stage) == (job, step.part)}
        return before <= {one.part for one in reported}
    if step.lots:
        return {lot.part for lot in step.lots if lot.left} <= {op.lot_or_part for op in ended}
    counted = step.good - sum(one.good for one in reported) - previous.week.made_apart(job, step.part)
    return sum(op.units or 0 for op in ended) - max(0, counted) / step.yields >= step.left
