"""How an order's record has moved on since the floor's reports on one of its runs, coats or steps."""

import math

from plantsched.app.ledger.operation_tally import OperationTally
from plantsched.app.ledger.progress import Order
from plantsched.app.ledger.stored_reports import Document
from plantsched.app.planning.actuals import PartName, Stage


def record_changes(order: Order, part: PartName, operation: OperationTally, total: float) -> Document:
    """As fields of its `actuals`. `total` is the floor's count, for an order that is one run."""
    larger = {name: then for name, then in operation.ordered_at.items() if then > (order.quantity or math.inf)}
    began_for = operation.ordered_at.get("ordered_at_start", 0)
    smaller = {"ordered_at_start": began_for} if order.stages and 0 < began_for < (order.quantity or 0) else {}
    today = order.stages.get(part, Stage()).set_up or order.set_up
    held = {name: then for name, then in operation.set_up.items() if then != today.get(name)}
    since = _since_its_last_report(order, part, operation, total) | _with_yields(order, part, operation)
    return since | larger | smaller | ({"set_up_for": held} if held else {})


def _with_yields(order: Order, part: PartName, operation: OperationTally) -> Document:
    """A yield changes what a step has to make, just as its order's quantity does."""
    fields, context, stage = operation.fields, operation.context, order.stages.get(part, Stage())
    if not order.quantity or not (stage.pieces or "to_pass_on" in context or operation.pieces_when_estimated):
        return {}
    then, now = context.get("to_pass_on", context.get("ordered")), stage.good_pieces or order.quantity
    if operation.is_finished:
        matters = "quantity_done" not in fields
    elif matters := "remaining_hours" in fields:
        then, now = operation.pieces_when_estimated or operation.ordered_when_estimated, stage.pieces or order.quantity
    else:
        matters = then is not None and fields.get("quantity_done", 0) >= then < now
    return {"pieces_then": then} if matters and then not in (None, now) else {}


def _since_its_last_report(order: Order, part: PartName, operation: OperationTally, total: float) -> Document:
    fields, then = operation.fields, operation.context
    if operation.is_finished:
        has_changed = "quantity_done" not in fields and then.get("ordered") not in (None, order.quantity)
        return {"ordered_then": then["ordered"]} if has_changed else {}
    if "remaining_hours" in fields and operation.ordered_when_estimated not in (None, order.quantity):
        return {"ordered_then": operation.ordered_when_estimated}
    own_count = fields.get("quantity_done", 0) if order.stages else total
    if own_count >= then.get("ordered", math.inf) < (order.quantity or 0) and "remaining_hours" not in fields:
        return {"ordered_then": then["ordered"]}
    counted = max(then.get("recorded", math.inf), own_count)
    recorded = max(order.quantity_done, order.stages[part].quantity_done if order.stages else 0)
    return {"counted_before": counted} if recorded > counted else {}
