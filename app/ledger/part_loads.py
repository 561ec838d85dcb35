"""A load or a shipment that began early holds only some of its step's units, and another follows it."""

import math
from collections.abc import Callable, Collection, Mapping, Sequence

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
        self.heard: Sequence[StoredReport] = ()  # all that are being added up

    def note_one_still_out(self, part: PartName, operation: OperationTally) -> None:
        """A load or shipment that has no finish is about to be followed by another."""
        if operation.taken_at and not operation.fields.get("is_setting_up") and self._is_batched(part, operation):
            operation.still_out.append((operation.taken_at[0], operation.fields.get("machine")))

    def finish_of_an_earlier_one(
        self, heard: StoredReport, part: PartName, operation: OperationTally
    ) -> StoredReport | None:
        """The finish of a load or shipment while a later one is under way, as a count of the step."""
        if operation.is_finished or operation.fields.get("is_rework") or not self._order.quantity:
            return None
        report, scrap = heard.report, (operation.fields | heard.report).get("scrap", 0)
        count = {name: value for name, value in report.items() if name not in ("machine", "batch")}
        count["event"] = "progress"
        if (
            operation.is_under_way
            and _is_doubled(heard, operation)
            and report.get("quantity_done", 0) <= operation.good
        ):
            return heard._replace(report=count)
        if not (operation.still_out and operation.taken_at):
            return None
        with_the_last = min(self._held_from(operation.taken_at[0], part), self._required(part))
        for began, machine in operation.still_out:
            held = self._held_from(began, part)
            if 0 < held < with_the_last and self._is_meant(heard, part, operation, held, machine):
                operation.still_out = [one for one in operation.still_out if self._held_from(one[0], part) > held]
                operation.emptied_at, operation.refilled_at = heard.at, None
                return heard._replace(report={"quantity_done": max(held - scrap, operation.good)} | count)
        return None

    def _is_meant(
        self, heard: StoredReport, part: PartName, operation: OperationTally, held: float, machine: str | None
    ) -> bool:
        """Whether a finish is of an earlier load or shipment, which brings the step's units up to `held`.

        Shipments come back in turn. A load is taken to have come out when the next went into the same machine.
        """
        report, fields = heard.report, operation.fields
        if "quantity_done" in report:
            return bool(report["quantity_done"] + (fields | report).get("scrap", 0) <= held)
        if machine != fields.get("machine"):
            return report.get("machine") == machine
        return self._order.stages[part].is_outside and operation.good + fields.get("scrap", 0) < held

    def _held_from(self, began: int, part: PartName) -> float:
        """The units that had reached a step when a load or shipment began."""
        return min((one.passed_on_by(began + LATE_SCAN_SECONDS) for one in self._feeders(part)), default=math.inf)

    def _required(self, part: PartName) -> float:
        steps = self._progress([one.fields for one in self._operations.values()]).steps
        return next(step.required for step in steps if step.part == part)

    def finish_as_a_pause(self, heard: StoredReport, part: PartName, operation: OperationTally) -> StoredReport | None:
        """The finish of a load or shipment that held only some of its step's units, as a pause with their count."""
        report, refilled_at = heard.report, operation.refilled_at
        if refilled_at is not None and heard.at <= refilled_at + LATE_SCAN_SECONDS:  # the next one was scanned first
            operation.refilled_at = refilled_at if heard.at == refilled_at else None
            del operation.still_out[:1]
            return heard._replace(report=report | {"event": "progress"})
        is_on = operation.is_under_way or (_is_doubled(heard, operation) and not operation.is_finished)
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
        if max(held, good + scrap) >= self._required(part):
            return None
        operation.emptied_at, operation.still_out = heard.at, []
        return heard._replace(report=report | {"event": "pause", "quantity_done": good})

    def is_a_further_one(self, heard: StoredReport, part: PartName, operation: OperationTally) -> bool:
        """A load or an outside step is started again, and a step before it has reported more units meanwhile."""
        began = operation.taken_at[0] if operation.taken_at else heard.at
        is_later = self._is_batched(part, operation) and heard.at > began + LATE_SCAN_SECONDS
        if not is_later:
            return False
        after, until = self._order.stages[part].after, heard.at + LATE_SCAN_SECONDS
        # The start may have been scanned just before the count or finish that passes its units on.
        soon = (one.report for one in self.heard if heard.at <= one.at <= until and one.context.get("part") in after)
        is_counted_next = any("quantity_done" in one or one["event"] == "finish" for one in soon)
        return is_counted_next or any(feeder.heard_at > began for feeder in self._feeders(part))

    def _is_batched(self, part: PartName, operation: OperationTally) -> bool:
        stage = self._order.stages.get(part)
        return stage is not None and (stage.is_outside or operation.fields.get("machine") in self._load_machines)

    def _feeders(self, part: PartName) -> list[OperationTally]:
        return [self._operations[one] for one in self._order.stages[part].after if one in self._operations]


def _is_doubled(heard: StoredReport, operation: OperationTally) -> bool:
    """Whether a finish only repeats that of a load or shipment which held some of the units."""
    return operation.emptied_at is not None and heard.at <= operation.emptied_at + LATE_SCAN_SECONDS
