"""An order is on hold for its own sake, for some of its steps, or both. Its `meta` says which, so each ends apart."""

from collections.abc import Iterable

from plantsched.app.planning.actuals import NAMES_APART
from plantsched.app.planning.order_notes import HELD_BY, HELD_ITSELF, remark
from plantsched.app.sheets.importing.step_notes import set_remark
from plantsched.app.shops.shop import Document


def held_steps(order: Document) -> list[str]:
    """None once the planner has released the order."""
    names = remark(order, HELD_BY) if order.get("status") == "on_hold" else ""
    return names.split(NAMES_APART) if names else []


def own_status(order: Document) -> str:
    """What its status would be if no step held it."""
    return "open" if held_steps(order) and not remark(order, HELD_ITSELF) else str(order.get("status", "open"))


def set_holds(order: Document, status: str, steps: Iterable[str]) -> None:
    """`status` is the order's own. A closed order has no use for a hold."""
    names = NAMES_APART.join(dict.fromkeys(steps)) if status in ("open", "on_hold") else ""
    set_remark(order, HELD_BY, names)
    set_remark(order, HELD_ITSELF, "yes" if names and status == "on_hold" else "")
    if names:
        order["status"] = "on_hold"
