"""An outside step that is under way has no count to show it, and its status is open. The order's `meta` says so."""

from plantsched.app.planning.actuals import NAMES_APART, SENT_OUT
from plantsched.app.planning.order_notes import remark
from plantsched.app.sheets.columns import squashed
from plantsched.app.sheets.formats.grid import as_shown
from plantsched.app.sheets.importing.entries import Entry
from plantsched.app.sheets.importing.step_names import UNDER_WAY
from plantsched.app.sheets.importing.step_notes import set_remark
from plantsched.app.sheets.importing.table import Table
from plantsched.app.sheets.routings import STEP_STATUS, is_outside
from plantsched.app.shops.shop import Document

_WORDS = {squashed(word) for word in (*UNDER_WAY.split("|"), "progress")}  # the last is Odoo's
_SAP_PARTLY_CONFIRMED = "PCNF"


def note_shipments(table: Table, record: Document, old: Document, steps: list[Document], listed: list[Entry]) -> None:
    """`steps` are the order's after the merge. One that the sheet gives no status for stays as it was."""
    names = set(remark(old, SENT_OUT).split(NAMES_APART))
    if column := table.heading.column_of(STEP_STATUS):
        for step in (step for step in listed if not step.is_held):  # a hold does not bring it back
            names.discard(step.record["id"])
            if any(_is_under_way(as_shown(row.cells.get(column.at, ""))) for row in step.rows):
                names.add(step.record["id"])
    outside = (step for step in steps if is_outside(step) and step.get("status", "open") == "open")
    set_remark(record, SENT_OUT, NAMES_APART.join(step["id"] for step in outside if step.get("id") in names))


def _is_under_way(status: str) -> bool:
    return squashed(status) in _WORDS or _SAP_PARTLY_CONFIRMED in status.split()
