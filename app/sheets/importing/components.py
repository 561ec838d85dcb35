"""Takes each row's component out of its record. They become `needs` once the plant's records are at hand."""

from collections.abc import Mapping, Sequence

from plantsched.app.planning.faults import listing, shown
from plantsched.app.sheets.formats.grid import as_shown
from plantsched.app.sheets.importing.component_headers import BILL, names_of, units_in
from plantsched.app.sheets.importing.entries import Component, Entry
from plantsched.app.sheets.importing.heading import Column
from plantsched.app.sheets.importing.table import Table
from plantsched.app.sheets.routings import STEP
from plantsched.app.sheets.supplies import (
    BASE,
    COMPONENT,
    COMPONENT_FIELDS,
    COMPONENT_STEP,
    COMPONENT_UNIT,
    FOR_ALL,
    FOR_EACH,
)


def amount_column(table: Table) -> Column | None:
    """None in a sheet without components."""
    return table.heading.column_of(FOR_EACH) or table.heading.column_of(FOR_ALL)


def split_off_components(
    table: Table, entries: Sequence[Entry], units: Mapping[int, list[tuple[str, Column]]], is_orders: bool
) -> None:
    """Each entry is still one row. Child tables stand side by side, so there a row's step is not its component's."""
    heading, names, amounts = table.heading, names_of(table.heading, is_orders), amount_column(table)
    column, unit_column = heading.column_of(COMPONENT), heading.column_of(COMPONENT_UNIT)
    assert column
    assert amounts
    is_child, status = names.is_child(column.at), names.find("/Status|/State")
    per = 1 if heading.column_of(FOR_EACH) else units_in(names, amounts)
    step, bad = None, table.bad_rows()
    for entry in entries:
        record, row = entry.record, entry.rows[0]
        given = {name: record.pop(name) for name in COMPONENT_FIELDS if name in record}
        step = record.get(STEP, None if "id" in record else step)
        amount, entry.base = given.get(amounts.field.header), given.get(BASE)
        entry.is_line = bool(given) or any(map(names.is_child, row.cells))
        if (COMPONENT in given) != (amount is not None) and amount != 0 and row.number not in bad:
            fact = "names a component but gives no quantity" if amount is None else "gives a quantity but no component"
            table.faults.append(
                table.fault(row, amounts if amount is None else column, f"this row {fact}; fill in both, or neither")
            )
        elif (
            amount
            and COMPONENT in given
            and (status is None or not as_shown(row.cells.get(status, "")).casefold().startswith("cancel"))
        ):
            stated = [(given[COMPONENT_UNIT], unit_column)] if unit_column and COMPONENT_UNIT in given else []
            own_step = given.get(COMPONENT_STEP, None if is_child else step)
            machine = "" if is_child else str(record.get("machine", ""))
            entry.components.append(
                Component(
                    given[COMPONENT],
                    amount,
                    per or entry.base,
                    [*stated, *units.get(row.number, [])],
                    own_step,
                    machine,
                    row,
                )
            )
    if per is None and not is_orders and not heading.column_of(BASE):
        fact = f"column {shown(amounts.header)} is read as for one unit, since no column gives the bill's own quantity"
        table.warnings.append(f"{fact}; add {'Quantity' if is_child else 'Base Quantity'}, or name it Qty per Unit")
    elif (base := heading.column_of(BASE)) and "batch" in base.header.casefold() and not heading.mapped:
        fact = f"column {shown(amounts.header)} is read as for as many units as {shown(base.header)} says"
        table.warnings.append(f"{fact}; if it is for one, name it Qty per Unit")
    elif per is None and is_orders and not (is_child or heading.mapped):
        fact = f"column {shown(amounts.header)} is read as for the whole order"
        table.warnings.append(f"{fact}; if it is for each unit, name it Qty per Unit")


def refuse_second_bills(table: Table, entries: Sequence[Entry]) -> None:
    """The components of two bills for one product would add up."""
    names, column, component = (
        names_of(table.heading, False),
        table.heading.column_of("id"),
        table.heading.column_of(COMPONENT),
    )
    if not (column and component):
        return
    names.taken = {one.field.header: one for one in table.columns if one.field.path in (("id",), (COMPONENT,))}
    is_child = names.is_child(component.at)
    at = names.find(BILL if is_child else BILL.removesuffix("|ID|Reference"))
    # Odoo names a product once for each bill. So does any export that leaves the cell blank in further rows.
    is_named_once = is_child and ("/" in component.header or any(column.at not in row.cells for row in table.rows))
    for entry in entries:
        heads = [row for row in entry.rows if column.at in row.cells]
        bills = {as_shown(row.cells[at]): row for row in reversed(heads) if at in row.cells}
        if len(bills) > 1 or (is_named_once and heads[1:]):
            which = f" ({listing(map(shown, reversed(bills)))})" if len(bills) > 1 else ""
            fact = f"product {entry.record.get('id')} has several bills of material{which}"
            table.faults.append(table.fault(heads[-1], column, f"{fact}; export only the one that is in use"))
