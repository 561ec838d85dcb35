"""Finds the columns of components in a sheet of orders or products, and tells a bill of material from a routing."""

import re
from collections.abc import Sequence
from dataclasses import replace

from plantsched.app.planning.faults import shown
from plantsched.app.sheets.columns import META, Field
from plantsched.app.sheets.formats.grid import Row
from plantsched.app.sheets.importing.headers import Headers, texts_of
from plantsched.app.sheets.importing.heading import Column, Heading
from plantsched.app.sheets.importing.line_names import Names, lines_named
from plantsched.app.sheets.importing.systems import System
from plantsched.app.sheets.importing.words import Words
from plantsched.app.sheets.mapping import Meaning, SheetMapping
from plantsched.app.sheets.routings import STEP
from plantsched.app.sheets.shapes import TEXT
from plantsched.app.sheets.supplies import (
    BASE,
    COMPONENT,
    COMPONENT_FIELDS,
    COMPONENT_STEP,
    COMPONENT_UNIT,
    FOR_ALL,
    FOR_EACH,
    PARENT,
)

# A sales order has `Items` too, so only a product's are its components.
_OF_AN_ORDER = lines_named("required items|work order item", "components|move_raw_ids")
_OF_A_PRODUCT = lines_named("items|components|bom item", "bom.lines|bom_line_ids|components")
_CHILD = (
    "/Item Code|/Component/Internal Reference|/Product/Internal Reference|/product_id/default_code|/Component|/Product"
    "|/product_id"
)
_PLAIN = "Component|Component No|Component ID|Component Code|Component Item|Raw Material|Ingredient"
_MATERIAL = "Material|Material No|Material Code|Material ID"
_EACH = (
    "Qty per|Quantity per|Qty per Unit|Quantity per Unit|Qty per Piece|Qty/pc|Qty Each|Per Unit|Per Piece|Usage"
    "|Component Qty per Unit|Amount per Unit"
)
_FOR_SO_MANY = re.compile(r"(?:component)?(?:qty|quantity|amount|usage)(?:per)?(10{1,3})(?:units|pcs|pieces)?")
_LINE_AMOUNTS = "/Required Qty|/Demand|/Initial Demand|/To Consume|/product_uom_qty"
_ALL = _LINE_AMOUNTS + "|Component Qty|Component Quantity|Material Qty|Material Quantity|Required Qty"
_ALL += "|Qty Required|Required Quantity"
_OF_A_BILL = "/Qty|/Quantity|/product_qty"  # among an order's components, Odoo's Quantity is what has been picked
_QUANTITY = "Quantity|Qty|product_qty|Amount"
_BASE = (
    "Base Quantity|Base Qty|BOM Qty|BOM Quantity|Bill Quantity|Batch Size|Batch Qty|Output Qty|Per|Parent BoM/Quantity"
)
_UNIT = "/UOM|/Unit of Measure|/Product Unit of Measure|/Unit|/product_uom|/product_uom_id"
_UNIT += "|Component Unit|Component UOM|Material Unit|Material UOM"
_PLAIN_UNIT = "Unit|UOM|Unit of Measure|Product Unit of Measure|product_uom_id|Item UOM"
_CHILD_STEP = (
    "/Operation|/Item operation|/Consumed in Operation|/Operation To Consume|/Work Order To Consume|/operation_id"
)
_STEP = "Step|Operation|Op|Op No|Operation No|Consumed in Operation"
_PARENT = (
    "Product/Internal Reference|Item|Item to Manufacture|Product|product_tmpl_id|Parent|Parent Item|Parent Part"
    "|Assembly|Finished Good|Product Code|Product ID|Item Code|Item No|Part No|Part|Article|Parent BoM|ID"
)
BILL = "BOM|BOM No|BOM ID|Parent BoM|Version|Version Code|Alternative|ID|Reference"


def names_of(heading: Heading, is_orders: bool) -> Names:
    return Names({one.at: one.header for one in heading.columns}, _OF_AN_ORDER if is_orders else _OF_A_PRODUCT, {})


def units_in(names: Names, column: Column) -> int | None:
    """The 100 of `Qty per 100`."""
    found = _FOR_SO_MANY.fullmatch(names.keys[column.at])
    return int(found[1]) if found else None


class ComponentHeaders(Headers):
    """In a plant with no `materials`, only a sheet that is nothing but bills has components."""

    def count(self, row: Row) -> int:
        return super().count(row) + len(self._names(texts_of(row), []).taken)

    def read(self, header: Row, rows: Sequence[Row]) -> Heading:
        lacking: list[tuple[str, str]] = []
        names = self._names(texts_of(header), lacking)
        if COMPONENT not in names.taken or names.taken.keys().isdisjoint({FOR_ALL, FOR_EACH}):
            heading = self._without_components(header, rows)
            heading.lacking += lacking
            if self.materials and (column := names.taken.get(COMPONENT)) and names.find(_MATERIAL) != column.at:
                fact = f"column {shown(column.header)} draws no material, since no column is known as its quantity"
                heading.warnings.append(f"{fact}; add Component Qty or Qty per Unit, or name it in the plant's mapping")
            elif self.materials and (at := names.find(_LINE_AMOUNTS)) is not None:
                fact = f"column {shown(names.headers[at])} draws no material, since no column names its component"
                heading.warnings.append(f"{fact}; export the component's product or item code too")
            return heading
        hidden = {at for at in names.headers if names.is_child(at)} | {one.at for one in names.taken.values()}
        others = header._replace(cells={at: cell for at, cell in header.cells.items() if at not in hidden})
        heading = self._without_components(others, rows)
        is_bill = not self.is_orders and all(
            one.field.path[0] not in (STEP, "machine", *self.inherited) for one in heading.columns
        )
        if not (is_bill or self.materials or COMPONENT in names.mapped(self.mapping, [COMPONENT])):
            heading = self._without_components(header, rows)
            heading.warnings.append(
                "the components are not planned, since the plant has no materials; to plan them, upload the stock first"
            )
            return heading
        if heading.column_of(STEP) is None:
            names.take(COMPONENT_STEP, _STEP)
        if is_bill:
            heading, hidden = self._bill(names, heading), set(names.headers)
        elif parent := names.taken.pop(PARENT, None):
            names.take_at("id", None if heading.column_of("id") else parent.at)
        columns = {column.at: column for column in heading.columns}
        columns |= {
            at: Column(at, text, Field((META, text), TEXT), known=False)
            for at, text in names.headers.items()
            if at in hidden
        }
        columns |= {column.at: column for column in names.taken.values()}
        heading.columns = [columns[at] for at in sorted(columns)]
        heading.spent |= hidden
        if (
            FOR_EACH in names.taken
            and (at := names.find("Per|Base Quantity|Base Qty")) is not None
            and (is_bill or at - 1 == names.taken[FOR_EACH].at)
            and names.keys[names.taken[FOR_EACH].at].endswith("per")
        ):
            fact = f"this may be for one unit, or for as many as column {shown(names.headers[at])} says"
            heading.refusal = names.taken[FOR_EACH], f"{fact}; name it Qty per Unit or Component Qty"
        heading.lacking += lacking
        heading.mapped |= bool(names.mapped(self.mapping, [COMPONENT]))
        heading.words = Words({**heading.words.mapped, **self._values()}, heading.words.of_system)
        return heading

    def _values(self) -> dict[str, dict[str, Meaning]]:
        values = self.mapping.values if self.mapping else {}
        return {name: words for name, words in values.items() if name in COMPONENT_FIELDS}

    def _without_components(self, header: Row, rows: Sequence[Row]) -> Heading:
        mapping = self.mapping and _for_other_fields(self.mapping)
        unrouted = self.unrouted and replace(self.unrouted, mapping=mapping)
        heading = Headers.read(replace(self, mapping=mapping, unrouted=unrouted), header, rows)
        offered = [name for name in COMPONENT_FIELDS if not (self.is_orders and name in (BASE, PARENT))]
        heading.choices = [*heading.choices, *(offered if self.materials else ())]
        return heading

    def _names(self, headers: dict[int, str], lacking: list[tuple[str, str]]) -> Names:
        shapes = {**COMPONENT_FIELDS, "id": TEXT, "unit": TEXT}
        names = Names(headers, _OF_AN_ORDER if self.is_orders else _OF_A_PRODUCT, shapes)
        mapped = names.mapped(self.mapping, COMPONENT_FIELDS)
        names.leave_alone(self.mapping, lambda field: field not in COMPONENT_FIELDS and field != "id")
        if any(at is not None for _, at in mapped.get(COMPONENT, ())):
            for field, ((header, at), *_) in mapped.items():
                names.take_at(field, at)
                lacking += [(field, header)] if at is None else []
        component = names.take(COMPONENT, f"{_CHILD}|{_PLAIN}")
        is_label = "material" in self.vocabulary.shape.parts
        is_label = is_label and (self.is_orders or self._says_more(names))
        # An order's `Material` may be its product or a remark, and its `Required Qty` its own.
        has_own_amount = not self.is_orders or names.find(f"{_EACH}|Material Qty|Material Quantity") is not None
        if self.materials and has_own_amount and not (component or is_label):
            component = names.take(COMPONENT, _MATERIAL)
        if component:
            self._take_amount(names)
            self._take_aids(names, component)
        if (
            component
            and names.taken.keys().isdisjoint({FOR_ALL, FOR_EACH})
            and names.keys[component.at].startswith("material")
        ):
            names.taken.clear()
        return names

    def _says_more(self, names: Names) -> bool:
        """Beside rates or a die, `Material` is the label for changeovers."""
        fields = (self.vocabulary.field(text) for text in names.headers.values())
        return (
            any(one.path[0] in self.inherited and one.path[0] != "material" for one in fields if one)
            or names.find("Machine|Line") is not None
        )

    def _take_amount(self, names: Names) -> None:
        if FOR_ALL not in names.taken and names.take(FOR_EACH, _EACH):
            return
        if FOR_ALL not in names.taken:
            names.take_at(FOR_ALL, next((at for at, key in names.keys.items() if _FOR_SO_MANY.fullmatch(key)), None))
        if self.is_orders:
            names.take(FOR_ALL, _ALL)
        elif names.find("/Stock UOM") is not None and names.take(FOR_ALL, "/Stock Qty"):
            names.take(COMPONENT_UNIT, "/Stock UOM")
        elif not names.take(FOR_ALL, f"{_ALL}|{_OF_A_BILL}") and not names.is_child(names.taken[COMPONENT].at):
            names.take(FOR_ALL, _QUANTITY)

    def _take_aids(self, names: Names, component: Column) -> None:
        if not (amount := names.taken.get(FOR_EACH) or names.taken.get(FOR_ALL)):
            return
        names.take(COMPONENT_STEP, _CHILD_STEP)
        if not self.is_orders and FOR_ALL in names.taken and not units_in(names, amount):
            names.take(BASE, f"{_BASE}|Quantity|Qty|product_qty")
        if not names.take(COMPONENT_UNIT, f"{_UNIT}|/Stock UOM" if self.is_orders else _UNIT):
            # A plain `Unit` is the component's if it follows the component or its quantity.
            beside = Names(
                {at: text for at, text in names.headers.items() if at - 1 in (component.at, amount.at)},
                _OF_AN_ORDER,
                {},
            )
            names.take_at(COMPONENT_UNIT, None if names.is_child(component.at) else beside.find(_PLAIN_UNIT))

    def _bill(self, names: Names, usual: Heading) -> Heading:
        """Its other columns may be the product's or the component's, and are left out."""
        own = names.taken.pop(PARENT, None) or (usual.column_of("id") if usual.mapped and not usual.lacking else None)
        names.take_at("id", own.at if own else None)
        if not names.take("id", _PARENT) and (found := usual.column_of("id")):
            names.take_at("id", found.at)
        component = names.taken[COMPONENT]
        at, products = names.find(_PLAIN_UNIT), [names.taken[one].at for one in ("id", BASE) if one in names.taken]
        is_products = at is not None and at < component.at and at - 1 in products
        if is_products or names.is_child(component.at) or COMPONENT_UNIT in names.taken:
            names.take("unit", _PLAIN_UNIT)
        else:
            names.take_at(COMPONENT_UNIT, at)
        system = "Odoo" if "/" in component.header else "ERPNext"
        export = System(system, {}, "", has_group_rows=True) if names.is_child(component.at) else None
        columns = [Column(one.at, one.header, Field((META, one.header), TEXT), known=False) for one in usual.columns]
        return Heading(columns, export=export, mapped=usual.mapped, choices=usual.choices, is_bill=True)


def _for_other_fields(mapping: SheetMapping) -> SheetMapping:
    columns = {name: header for name, header in mapping.columns.items() if name not in COMPONENT_FIELDS}
    return mapping.model_copy(update={"columns": columns})
