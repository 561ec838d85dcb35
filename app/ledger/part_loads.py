"""A load or a shipment that began early holds only some of its step's units, and another follows it."""

import math
from collections.abc import Callable, Collection, Mapping

from plantsched.app.ledger.operation_tally import OperationTally
from plantsched.app.ledger.progress import Order, OrderProgress
from plantsched.app.ledger.stored_reports import LATE_SCAN_SECONDS, Document, StoredReport
from plantsched.app.planning.actuals import PartName


class PartLoads:
    """`operations` are an order's as they are being added up, and `progress` holds them against its routing."""

    def __init__(
        self,
        order: Order,
        operations: Mapping[PartName, OperationTally],
        load_machines: Collection[str],
        progress: Callable[[list[Document]], OrderProgress],
    ) -> None:
        self._order, self._operations = order, operations
        self._load_machines, self._progress = load_machines, progress

    def finish_as_a_pause(self, heard: StoredReport, part: PartName, operation: OperationTally) -> StoredReport | None:
        """The finish of a load or shipment that held only some of its step's units, as a pause with their count."""
        report, refilled_at = heard.report, operation.refilled_at
        if refilled_at is not None and heard.at <= refilled_at + LATE_SCAN_SECONDS:  # the next one was scanned first
            operation.refilled_at = refilled_at if heard.at == refilled_at else None
            return heard._replace(report=report | {"event": "progress"})
        is_doubled = operation.emptied_at is not None and heard.at <= operation.emptied_at + LATE_SCAN_SECONDS
        is_on = operation.is_under_way or (is_doubled and not operation.is_finished)
        if not (is_on and operation.taken_at and self._order.quantity and self._is_batched(part, operation)):
            return None
        began, fields = operation.taken_at[0] + LATE_SCAN_SECONDS, operation.fields | report
        counts = {feeder: units for feeder in self._feeders(part) if (units := feeder.passed_on_by(began))}
        held, scrap = min(counts.values(), default=math.inf), fields.get("scrap", 0)
        good = (
            fields["quantity_done"] if "quantity_done" in report else max(held - scrap, fields.get("quantity_done", 0))
        )
        # A step that has been silent since may be through, with its scans missed. Its last count then proves nothing.
        went_on = any(units == held and feeder.heard_at > began for feeder, units in counts.items())
        if held == math.inf or not (went_on or ("quantity_done" in report and good + scrap <= held)):
            return None
        steps = self._progress([one.fields for one in self._operations.values()]).steps
        if max(held, good + scrap) >= next(step.required for step in steps if step.part == part):
            return None
        operation.emptied_at = heard.at
        return heard._replace(report=report | {"event": "pause", "quantity_done": good})

    def is_a_further_one(self, heard: StoredReport, part: PartName, operation: OperationTally) -> bool:
        """A load or an outside step is started again, and a step before it has reported more units meanwhile."""
        began = operation.taken_at[0] if operation.taken_at else heard.at
        is_later = self._is_batched(part, operation) and heard.at > began + LATE_SCAN_SECONDS
        return is_later and any(feeder.heard_at > began for feeder in self._feeders(part))

    def _is_batched(self, part: PartName, operation: OperationTally) -> bool:
        stage = self._order.stages.get(part)
        return stage is not None and (stage.is_outside or operation.fields.get("machine") in self._load_machines)

    def _feeders(self, part: PartName) -> list[OperationTally]:
        return [self._operations[one] for one in self._order.stages[part].after if one in self._operations]
