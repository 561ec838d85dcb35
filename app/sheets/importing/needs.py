"""Turns components into `needs` for each unit, of an order or product and of its steps, so that each is drawn once."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from plantsched.app.planning.faults import listing, shown
from plantsched.app.sheets.faults import FileFault
from plantsched.app.sheets.importing.amounts import split_unit, unit_disagreement
from plantsched.app.sheets.importing.components import amount_column
from plantsched.app.sheets.importing.entries import Component, Entry
from plantsched.app.sheets.importing.line_names import Ids
from plantsched.app.sheets.importing.step_progress import by_label, label
from plantsched.app.sheets.importing.table import Table
from plantsched.app.sheets.routings import STEP, STEPS, steps_of
from plantsched.app.sheets.supplies import BASE, COMPONENT, MATERIALS, NEEDS
from plantsched.app.shops.shop import Document

_MOST_NAMED = 30
_WARNINGS = {
    "made": "these components are products and no materials, so nothing waits for them: {}; to plan with their stock,"
    " add them to materials",
    "other": "these orders have another product, so they take its needs in place of their own: {}",
    "stepless": "these components name a step that the routing lacks, and are drawn by the first step: {}",
}


@dataclass
class Bills:
    """`stored` are the records that the sheet is merged with."""

    table: Table
    materials: Mapping[str, Document]
    products: Mapping[str, Document]
    stored: Mapping[str, Document]
    _named: dict[str, dict[str, None]] = field(default_factory=dict)

    def settle(self, entries: Sequence[Entry]) -> None:
        table, heading = self.table, self.table.heading
        self._id_of = Ids(self.materials)
        self._made = {*self.products, *self.stored} if table.holds == "products" else set(self.products)
        self._made |= {entry.record.get("id" if table.holds == "products" else "product", "") for entry in entries}
        self._refuse_other_units()
        has_components = amount_column(table) is not None
        for entry in entries:
            old = self.stored.get(entry.record.get("id", ""), {})
            product = self.products.get(str((old | entry.record).get("product")), {})
            if has_components:
                self._add(entry, old, product)
            elif heading.column_of(STEP):
                self._keep_needs_of_steps(entry.record, old, product)
            if not has_components:
                self._drop_needs_of_another_product(entry.record, old)
        if has_components:
            heading.also_spoken.add((NEEDS,))
        table.warnings += [
            _WARNINGS[name].format(listing(names, most=_MOST_NAMED)) for name, names in self._named.items()
        ]

    def _refuse_other_units(self) -> None:
        """As in the header `needs:resin (g)`."""
        for column in (one for one in self.table.columns if one.field.path[0] == NEEDS and one.field.path[1:]):
            name, unit = str(column.field.path[1]), split_unit(column.header)[1]
            if (
                unit
                and not column.header.endswith(name)
                and (detail := unit_disagreement(name, unit, self.materials.get(name, {}).get("unit")))
            ):
                self.table.faults.append(self.table.fault(self.table.header, column, detail.replace("row", "column")))

    def _add(self, entry: Entry, old: Document, product: Document) -> None:
        """An order's components replace all that its product needs. One with none listed takes its product's."""
        record = entry.record
        if self.table.heading.is_bill and old.get("unit") and record.get("unit"):
            self._keep_unit(entry, old)
        own = steps_of(record) or steps_of(old)
        routing = own or steps_of(product)
        if not entry.components:
            if any(NEEDS in step for step in own):
                record[STEPS] = [_with(step, None) for step in own]
            self._keep_needs_of_steps(record, {}, product)
            return
        by_step = self._amounts(entry, record.get("quantity", old.get("quantity")), routing, product)
        if by_step.keys() - {None} or any(step.get(NEEDS) for step in routing):
            record[STEPS] = [_with(step, by_step.get(step.get("id"))) for step in routing]
        record[NEEDS] = by_step.get(None, {})

    def _drop_needs_of_another_product(self, record: Document, old: Document) -> None:
        has_other = old.get("product") is not None and record.get("product") not in (None, old["product"])
        if has_other and NEEDS in old and NEEDS not in record:
            record[NEEDS] = None  # which a merge takes for its removal
            self._named.setdefault("other", {})[old["id"]] = None

    def _keep_unit(self, entry: Entry, old: Document) -> None:
        given, entry.record["unit"] = entry.record["unit"], old["unit"]
        if given.casefold() != old["unit"].casefold():
            fact = f"product {old['id']} is counted in {shown(old['unit'])}, and its bill in {shown(given)}"
            column = self.table.heading.column_of("unit")
            self.table.faults.append(
                self.table.fault(entry.rows[0], column, f"{fact}; convert the bill's quantity, or correct a unit")
            )

    def _amounts(
        self, entry: Entry, quantity: object, routing: list[Document], product: Document
    ) -> dict[str | None, dict[str, float]]:
        """By step, and under None for the record itself. Each machine's row may repeat a component."""
        is_closed = entry.record.get("status") in ("done", "cancelled")
        whole = quantity if isinstance(quantity, int | float) and quantity > 0 else entry.base
        steps = by_label(routing)
        drawn_by = self._drawn_by(routing, product)
        totals: dict[tuple[str | None, str], dict[str, float]] = defaultdict(lambda: defaultdict(float))
        for one in entry.components:
            name = self._id_of(one.name)
            per = next((figure for figure in (one.per, whole) if figure is not None), 1)
            if name not in self.materials and name in self._made:
                self._named.setdefault("made", {})[name] = None
            elif fault := self._fault(entry, one, name, per):
                self.table.faults += [] if is_closed else [fault]
            else:
                step = steps.get(label(one.step), {}).get("id") if one.step else drawn_by.get(name)
                if one.step and step is None and routing:
                    self._named.setdefault("stepless", {})[f"{name} of {entry.record.get('id')}"] = None
                totals[step, name][one.machine] += one.amount / per
        found: dict[str | None, dict[str, float]] = {}
        for (step, name), by_machine in totals.items():
            found.setdefault(step, {})[name] = by_machine.pop("", 0) + max(by_machine.values(), default=0)
        return found

    def _drawn_by(self, routing: list[Document], product: Document) -> dict[str, str]:
        """The first step that has needed each material so far. A bill of material says all that there is to say."""
        known = {} if self.table.holds == "products" else by_label(routing)
        pairs = ((known.get(label(step.get("id"))), step) for step in reversed([*routing, *steps_of(product)]))
        return {name: own["id"] for own, step in pairs if own for name in _needs(step)}

    def _fault(self, entry: Entry, one: Component, name: str, per: float) -> FileFault | None:
        table, owner = self.table, entry.record.get("id")
        if name not in self.materials:
            fact = f"{owner} needs material {name}, which the plant does not have"
            way_out = "add it to materials, with lead_days of 0 if it is never short, or correct the name"
            found = table.fault(one.row, table.heading.column_of(COMPONENT), f"{fact}; {way_out}")
            return replace(found, missing=(MATERIALS, name))
        if per <= 0:
            return table.fault(
                one.row,
                table.heading.column_of(BASE),
                f"the bill of {owner} is for {per:g}; give the quantity that it makes",
            )
        if one.amount < 0:
            return table.fault(
                one.row, amount_column(table), f"{owner} gives {name} back, which cannot be planned; leave the row out"
            )
        for unit, column in one.units:
            if detail := unit_disagreement(name, unit, self.materials[name].get("unit")):
                return table.fault(one.row, column, detail)
        return None

    def _keep_needs_of_steps(self, record: Document, old: Document, product: Document) -> None:
        """A sheet of operations says nothing of the materials that it has no column for.

        Its steps keep what they needed. Those of a new order, which replace its product's, need what these did.
        """
        heading, steps = self.table.heading, steps_of(record)
        spoken = {column.field.path[1:] for column in heading.columns if column.field.path[0] == NEEDS}
        has_own = NEEDS in old or any(NEEDS in step for step in steps_of(old))
        is_exported = heading.column_of("max_early_hours") is not None  # our own sheet has every column
        if not steps or () in spoken or (is_exported and not has_own):
            return
        known, kept = by_label(steps), defaultdict[int, dict[str, float]](lambda: defaultdict(float))
        for before in steps_of(old if has_own else product):
            step = known.get(label(before.get("id"))) or known.get(label(before.get("name")))
            if (
                step is None and has_own and self.table.holds == "jobs"
            ):  # it has left the export, and has drawn its share
                continue
            for name, amount in _needs(before).items():
                if step is None:
                    self._named.setdefault("stepless", {})[f"{name} of {record.get('id')}"] = None
                if (name,) not in spoken:
                    kept[id(step or steps[0])][name] += amount
        for step in (step for step in steps if id(step) in kept):
            step[NEEDS] = {**_needs(step), **kept[id(step)]}


def _needs(part: Document) -> dict[str, float]:
    """Of a record or step that need not have been judged."""
    needs = part.get(NEEDS)
    return {name: one for name, one in needs.items() if isinstance(one, int | float)} if isinstance(needs, dict) else {}


def _with(step: Document, needs: dict[str, float] | None) -> Document:
    return {name: value for name, value in step.items() if name != NEEDS} | ({NEEDS: needs} if needs else {})


def products_without_bills(
    table: Table, entries: Sequence[Entry], stored: Mapping[str, Document], is_whole: bool
) -> list[Document]:
    """The stored products that a sheet of bills lacks, as they are to be: without needs, if it `is_whole`."""
    listed = {entry.record.get("id") for entry in entries}
    if stored and (new := sorted(name for name in listed if name and name not in stored)):
        fact = f"these products are new, and have only a bill: {listing(new, most=_MOST_NAMED)}"
        table.warnings.append(f"{fact}; if they are stored ones, spell their ids alike")
    others = [dict(old) for name, old in stored.items() if name not in listed]
    billed = [old for old in others if has_needs(old)]
    if is_whole and billed and None not in listed and not table.shifted:
        names = listing((old["id"] for old in billed), most=_MOST_NAMED)
        table.warnings.append(f"these products have no bill in the file, and now need no material: {names}")
        for old in billed:
            old.pop(NEEDS, None)
            old |= {STEPS: [_with(step, None) for step in old[STEPS]]} if steps_of(old) else {}
    return others


def has_needs(record: Document) -> bool:
    return any(part.get(NEEDS) for part in (record, *steps_of(record)))
