"""A stored order's routing and progress are of no use to another order that comes under its id."""

from collections.abc import Collection, Mapping
from typing import Any

from plantsched.app.engine.records import id_of
from plantsched.app.planning.faults import listing
from plantsched.app.planning.limits import MAX_RECORDS
from plantsched.app.planning.order_notes import MOVES, NOTES, OF_QUANTITIES
from plantsched.app.sheets.columns import META
from plantsched.app.sheets.importing.holds import own_status
from plantsched.app.sheets.routings import PROGRESS, STEPS, TIMES, steps_of
from plantsched.app.shops.shop import Document

_OF_A_ROUTING = ("quantity_done", "actuals", "pin", "step_pins")
_OF_AN_ORDER = ("release", "due", "deadline", "after")
_TO_THE_MINUTE = len("2027-01-04T06:00")
_WARNINGS = {
    "new": "these ids were finished and are now new orders, so their old progress, pins and dates are dropped: {}",
    "rerouted": "these orders have another product, so their old routing is dropped with its progress and pins, though"
    " the floor's reports and the work that a replan assumes stay with the steps' ids: {}",
    "unrouted": "these orders have another product, but keep the old one's routing, since nothing gives another: {}"
    "; if it differs, send their operations with times",
}


def is_finished(order: Document) -> bool:
    """By its record alone, which need not have been judged."""
    quantity, steps = order.get("quantity"), steps_of(order)

    def is_made(part: Document) -> bool:
        count = part.get("quantity_done")
        return isinstance(count, int | float) and isinstance(quantity, int | float) and count >= quantity

    left = [step for step in steps if step.get("status", "open") == "open" and not is_made(step)]
    return order.get("status") == "done" or is_made(order) or bool(steps and not left)


def still_true(
    sent: Any,
    stored: Mapping[str, Document],
    products: Mapping[str, Document],
    ended: Collection[str],
    decided: Collection[str],
) -> tuple[dict[str, Document], list[str]]:
    """What a merge of the orders that were `sent` may keep of the `stored` ones, and warnings.

    The floor has finished the `ended` orders, and the planner has held or closed the `decided` ones.
    """
    kept, named = dict(stored), {kind: list[str]() for kind in _WARNINGS}
    for new in sent if isinstance(sent, list) else ():
        old = stored.get(name := id_of(new) or "")
        if old is None:
            continue
        has_other_product = _differs(old, new, "product")
        if not (has_other_product or _is_repeated(old, new)):
            continue
        is_new = name not in decided and (name in ended or is_finished(old))
        product = str(new.get("product", old.get("product")))
        has_times = any(field in step for step in steps_of(new) for field in TIMES)
        has_routing = has_times or bool(steps_of(products.get(product)))
        if is_new or (has_other_product and has_routing and (old.get(STEPS) or old.get("quantity_done"))):
            kept[name] = _afresh(old, new, is_new, has_routing)
            named["new" if is_new else "rerouted"].append(name)
        if has_other_product and not has_routing and steps_of(old):
            named["unrouted"].append(name)
    return kept, [_WARNINGS[kind].format(listing(names, most=MAX_RECORDS)) for kind, names in named.items() if names]


def _differs(old: Document, new: Document, field: str) -> bool:
    return old.get(field) is not None and new.get(field) not in (None, old[field])


def _is_repeated(old: Document, new: Document) -> bool:
    """As for the ledger, a new quantity or a new due date alone is a correction."""
    has_other_due = "due" in new and str(new["due"])[:_TO_THE_MINUTE] != str(old.get("due"))[:_TO_THE_MINUTE]
    return has_other_due and _differs(old, new, "quantity") and not is_finished(new)


def _afresh(old: Document, new: Document, is_new: bool, has_routing: bool) -> Document:
    dropped = {STEPS, META, "status", *_OF_A_ROUTING, *(_OF_AN_ORDER if is_new else ()), *new.keys() & {"quantity"}}
    order = {field: value for field, value in old.items() if field not in dropped}
    if not is_new and "status" in old:
        order["status"] = own_status(old)
    if not has_routing and steps_of(old):
        used = (*PROGRESS, "key", "pin")
        order[STEPS] = [{field: value for field, value in step.items() if field not in used} for step in old[STEPS]]
    notes = set(NOTES) - (set() if has_routing else {*OF_QUANTITIES, MOVES})
    if remarks := {name: text for name, text in (old.get(META) or {}).items() if name not in notes}:
        order[META] = remarks
    return order
