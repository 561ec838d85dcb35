"""Which operation of its order a report is about."""

from collections.abc import Mapping

from plantsched.app.ledger.operation_tally import OperationTally
from plantsched.app.ledger.progress import Order
from plantsched.app.ledger.stored_reports import TAKES_A_MACHINE, StoredReport
from plantsched.app.planning.actuals import PartName


def meant_part(
    heard: StoredReport, order: Order, part_field: str | None, operations: Mapping[PartName, OperationTally]
) -> PartName:
    """The operation that a report names or, failing that, the one that it most likely means."""
    report, planned, stages = heard.report, heard.context.get("part"), list(order.stages)
    if "lot" in report:  # it may mean a further run in that lot
        return planned or str(report["lot"])
    if not part_field or part_field in report:
        return report.get(part_field or "")
    unfinished = [part for part, operation in operations.items() if not operation.is_finished]
    if "batch" in report:  # its step in that load
        inside = (part for part in unfinished if operations[part].fields.get("batch") == report["batch"])
        return next(inside, planned)
    is_set_up = [part for part in unfinished if operations[part].fields.get("is_setting_up")]
    under_way = [part for part, operation in operations.items() if operation.is_under_way]
    if report["event"] not in TAKES_A_MACHINE:
        likely = under_way or (unfinished if stages else [])
    else:
        likely = is_set_up or [part for part in unfinished if (part in under_way) != bool(stages)]
    if likely:
        return likely[-1]
    if not stages:
        return planned
    following = max((stages.index(part) + 1 for part in stages if part in operations), default=0)
    return planned or stages[min(following, len(stages) - 1)]


def is_another_share(heard: StoredReport, known: OperationTally) -> bool:
    """A later plan may give the name of a lot or load that is finished or paused to other units."""
    if known.is_under_way:
        return False
    context = heard.context
    was_running_in_that_plan = not known.is_finished and context.get("is_reported")
    if context.get("version") == known.version or was_running_in_that_plan:
        return False
    if heard.report["event"] in TAKES_A_MACHINE:
        return bool(context.get("is_planned", True))
    return bool(context.get("is_planned") and context.get("is_due") and not context.get("is_reported"))
