"""Newer fields whose names also head remarks, such as `Operators` and `Kind`. Earlier releases kept those in `meta`."""

from collections.abc import Sequence

from plantsched.app.sheets.formats.grid import Row, as_shown
from plantsched.app.sheets.importing.heading import Column, Heading
from plantsched.app.sheets.routings import ONLY_WITH_PREFIX, STEP
from plantsched.app.sheets.supplies import NEEDS
from plantsched.app.sheets.values.cells import DASHES, NULLS

_OF_A_ROUTING = (*ONLY_WITH_PREFIX, "transfer_quantity", "split_into", "size_each", "outside_days", "due_latest")
_OF_A_KIND = ("kind", "max_weight_kg", "length_mm", "width_mm", "height_mm", "mounted:", "changeovers:minutes")
# By kind of plant. An ERP's `Length` or `Transfer Quantity` may mean anything, so it takes our own name or a mapping.
ONLY_BY_OWN_NAME = {"jobshop": (*_OF_A_ROUTING, *_OF_A_KIND), "extrusion": ("split_into",)}


def without_remarks(claimed: list[Column], rows: Sequence[Row], heading: Heading) -> list[Column]:
    """Such a column is a field only if its cells can be. A number of operators also stays in `meta`."""
    kept = []
    for column in claimed:
        if column.field.path == ("kind",):
            texts = texts_in(column, rows)
            if texts and not any(text.casefold() in column.field.shape.choices for text in texts):
                continue
        elif column.field.path in (("operators",), (NEEDS,)):
            texts = texts_in(column, rows)
            if column.field.path == (NEEDS,):
                if not all(text.startswith("{") for text in texts) or not (texts or column.header == NEEDS):
                    continue
            elif texts and all(text[0].isalpha() for text in texts):
                continue
            elif column.header != column.field.header:
                if _differs_by_machine(column, claimed, rows):
                    continue
                heading.also_remarks.append(column)
        kept.append(column)
    return kept


def texts_in(column: Column, rows: Sequence[Row]) -> set[str]:
    texts = {as_shown(row.cells[column.at]) for row in rows if column.at in row.cells}
    return {text for text in texts if text not in DASHES and text.casefold() not in NULLS}


def _differs_by_machine(column: Column, claimed: Sequence[Column], rows: Sequence[Row]) -> bool:
    places = [one.at for one in claimed if one.field.path in (("id",), (STEP,))]
    first: dict[object, object] = {}
    owner: tuple[object, ...] = ()
    for row in rows:
        own = tuple(row.cells.get(at) for at in places)
        owner = tuple(cell or above for cell, above in zip(own, owner or own, strict=True))
        if column.at in row.cells and first.setdefault(owner, row.cells[column.at]) != row.cells[column.at]:
            return True
    return False
