"""Finds a table's header among title rows, and settles what each column holds.

The plant's mapping has the first word, then the ERP that the headers are from, then the names in the vocabulary.
"""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from zoneinfo import ZoneInfo

from plantsched.app.planning.faults import listing, shown
from plantsched.app.sheets.columns import META, Field, Vocabulary, fields_within, is_numbered, squashed
from plantsched.app.sheets.formats.grid import Row, Tab, as_shown, letter
from plantsched.app.sheets.importing import step_claims
from plantsched.app.sheets.importing.claims import claims_of
from plantsched.app.sheets.importing.former_remarks import without_remarks
from plantsched.app.sheets.importing.heading import Column, Heading
from plantsched.app.sheets.importing.operation_exports import likely_export
from plantsched.app.sheets.importing.order_lists import further_order_columns
from plantsched.app.sheets.importing.rival_times import outranked_times
from plantsched.app.sheets.importing.skills import skill_columns
from plantsched.app.sheets.importing.step_names import LOOSE, UNDER_WAY, machine_named, order_field, time_named
from plantsched.app.sheets.importing.suggestions import likely_field
from plantsched.app.sheets.importing.systems import System, header_key, place_among, system_of, words_for
from plantsched.app.sheets.importing.time_columns import is_time, unit_columns
from plantsched.app.sheets.importing.words import Words
from plantsched.app.sheets.mapping import MACHINE, SheetMapping, mapped_field
from plantsched.app.sheets.routings import STEP, STEPS, TIME_COLUMNS
from plantsched.app.sheets.shapes import TEXT
from plantsched.app.sheets.values.cells import read_choice
from plantsched.app.sheets.values.times import split_measure

_ROWS_SEARCHED = 50
_CELLS_COUNTED = 200
_LONGEST_HEADER = 500
_COATS_OFFERED = 3
_MONEY = re.compile(r"[$€£¥₹]|\b(usd|eur|gbp|chf|cad|aud|inr)\b", re.IGNORECASE)
_RATE_PER_HOUR = re.compile(r"rate ?[(\[]?[^()\[\]/]{0,20}(/|per )(h|hr|hour)[)\]]?", re.IGNORECASE)


@dataclass
class Headers:
    """All that is known of the headers of one collection's sheets."""

    vocabulary: Vocabulary
    needed: Sequence[str] = ()  # the fields that a complete record has
    inherited: Collection[str] = ()  # those that may come from elsewhere in a sheet with a product column
    machine_maps: Sequence[str] = ()
    machines: Collection[str] = ()
    mapping: SheetMapping | None = None
    # For a sheet that is complete without products: its `Product` or `Unit` is a remark, and is kept in `meta`.
    plain: Vocabulary | None = None
    is_orders: bool = False
    is_merged: bool = False  # the stored records have what the sheet lacks
    exports: Sequence[System] = ()  # those that a sheet may be
    products: Collection[str] = ()
    materials: Collection[str] = ()
    # In a kind with routings: the headers for a sheet that turns out to have no steps.
    unrouted: "Headers | None" = None

    def count(self, row: Row) -> int:
        """How much a row looks like the header."""
        texts = [cell for cell in islice(row.cells.values(), _CELLS_COUNTED) if isinstance(cell, str)]
        keys = {squashed(text[:_LONGEST_HEADER]) for text in texts}
        mapped = {squashed(header) for _, header in self.mapping.headers()} if self.mapping else set()
        of_an_export = system_of({header_key(text[:_LONGEST_HEADER]) for text in texts}, self.exports)[1]
        guessed = {likely_field(text) for text in texts} - {None}
        return max(self.vocabulary.count(row), len(guessed)) + len(keys & mapped) + len(of_an_export)

    def find(self, tab: Tab) -> tuple[Row, int]:
        """The first row that names the most fields, or else the fullest one, and how many. The tab must have a row."""
        counted = ((row, self.count(row)) for row in tab.rows[:_ROWS_SEARCHED])
        return max(counted, key=lambda found: (found[1], 0 if found[1] else len(found[0].cells)))

    def read(self, header: Row, rows: Sequence[Row]) -> Heading:
        """A column for each header, and for each place that a row uses."""
        headers = texts_of(header)
        used = {at for row in rows for at in row.cells}
        heading = Heading([], choices=self._choices())
        stated = self._stated(headers, rows, heading)
        free = self._free(headers, rows, stated, heading)
        if self.unrouted:
            unstated = {at: text for at, text in free.items() if all(at != one.at for one in stated)}
            outranked = outranked_times(unstated, rows, heading, self.vocabulary)
            free = {at: text for at, text in free.items() if at not in outranked}
        claimed, clashes = claims_of(self.vocabulary, free, used, stated)
        is_complete = False
        if self.plain and not heading.export:
            plainly = claims_of(self.plain, free, used, stated)
            if is_complete := self._is_complete(plainly[0]):
                heading.also_remarks = step_claims.product_among(claimed, plainly[0], rows) if self.unrouted else []
                claimed, clashes = plainly[0] + heading.also_remarks, plainly[1]
        claimed = without_remarks(claimed, rows, heading) + skill_columns(free, claimed, self.machines)
        if self.unrouted:
            claimed = step_claims.without_rivals(claimed, rows)
        else:
            claimed += self._time_in_another_unit(free, claimed)
        claimed += self._by_their_cells(free, rows, claimed, is_complete)
        if self.is_orders and not self.unrouted:
            claimed += list(further_order_columns(free, rows, claimed, heading, self.vocabulary, self.is_merged))
        if self.unrouted and not heading.lacking and not step_claims.is_routed(claimed, stated, rows, heading):
            return replace(self.unrouted.read(header, rows), choices=heading.choices)
        if self.unrouted:
            claimed = step_claims.with_aids(claimed, free, rows, heading, self.vocabulary)
        heading.columns, heading.clashes = self._with_the_rest(headers, used, self._by_machine(claimed)), clashes
        for column in [column for column in heading.columns if not column.known and heading.is_aid(column.at)]:
            heading.change(replace(column, known=True, suggestion=None))
        return heading

    def missing(self, columns: Sequence[Column]) -> list[str]:
        """The fields that every record needs and that no column gives."""
        given = {column.field.path[0] for column in columns if column.known}
        given |= {STEPS} if STEP in given else set()
        optional = set(self.needed) - {"id"} if self.is_merged else self.inherited if "product" in given else ()
        return [name for name in self.needed if name not in given and name not in optional]

    def _field(self, name: str) -> Field | None:
        return mapped_field(self.vocabulary, name, bool(self.machine_maps))

    def _stated(self, headers: dict[int, str], rows: Sequence[Row], heading: Heading) -> list[Column]:
        """The columns that the mapping or the ERP's conventions name."""
        places = {squashed(text): at for at, text in reversed(headers.items())}
        exact = {text: at for at, text in reversed(headers.items())}
        mapping = self.mapping or SheetMapping()
        found = [(name, text, exact.get(text, places.get(squashed(text)))) for name, text in mapping.headers()]
        lacking = [(name, text) for name, text, at in found if at is None]
        own = [(text, self._field(text)) for text in headers.values()]
        is_export = all(known and known.header == text for text, known in own)
        is_own = is_export or bool(lacking and all(known and _is_own_name(text, known) for text, known in own))
        heading.mapped, heading.lacking = self.mapping is not None and not is_own, [] if is_own else lacking

        stated = []
        for name, _, at in [] if is_own else found:
            if at is not None and (known := self._field(name)):
                stated.append(column := Column(at, headers[at], known))
                if not isinstance(mapping.columns[name], str):
                    heading.joined.setdefault(known.path, []).append(column)
        heading.zone = ZoneInfo(mapping.timezone) if heading.mapped and mapping.timezone else None
        keys = {header_key(text): at for at, text in reversed(headers.items())}
        system, named = (None, {}) if is_own else system_of(keys, self.exports)
        if (
            system
            and system.is_progress
            and self._is_more_than_progress(headers, system, {keys[key] for key in named.values()})
        ):
            system, named = system_of(keys, [export for export in self.exports if not export.is_progress])
        if system is None and self.unrouted and not (is_own or self.is_orders or stated):
            system, named = likely_export(keys, rows)
        for name, key in named.items():
            known, at = self._field(name), keys[key]
            if known and not any(at == other.at or known.path == other.field.path for other in stated):
                stated.append(Column(at, headers[at], known))
        for name, labels in system.further.items() if system else ():
            at, known = place_among(headers, labels), self._field(name)
            if known and at is not None and name not in mapping.columns and all(at != one.at for one in stated):
                heading.further.append(Column(at, headers[at], known))
        mapped = {known.header: words for name, words in mapping.values.items() if (known := self._field(name))}
        usual = {
            known.header: how for name, how in (system.words if system else {}).items() if (known := self._field(name))
        }
        heading.export, heading.words = system, Words(mapped, usual, own_first=is_own)
        if self.is_orders:
            heading.words.fall_back("status", words_for({"open": UNDER_WAY}))
        return stated

    def _is_more_than_progress(self, headers: dict[int, str], system: System, own: set[int]) -> bool:
        """Whether a sheet has ids, quantities or times in other columns than this export's."""
        mapped = self.mapping.columns if self.mapping else {}
        skipped = {*own, place_among(headers, system.unread)}
        fields = (self.vocabulary.field(text) for at, text in headers.items() if at not in skipped)
        return "id" in mapped or any(known and known.path[0] in ("quantity", *TIME_COLUMNS) for known in fields)

    def _free(
        self, headers: dict[int, str], rows: Sequence[Row], stated: list[Column], heading: Heading
    ) -> dict[int, str]:
        """The headers that may be claimed by their names. A `Unit` that holds `MIN` is not the order's."""
        fields = {at: self.vocabulary.field(text) for at, text in headers.items()} | {
            one.at: one.field for one in (*stated, *heading.further)
        }
        times = {at: headers[at] for at, known in fields.items() if known and is_time(known)}
        if any(split_measure(text)[1].unit is None for text in times.values()):
            keyed = [at for at, known in fields.items() if known and known.path[1:] and known.header == headers[at]]
            settled = {*times, *keyed, *(one.at for one in stated)}
            others = {at: text for at, text in headers.items() if at not in settled}
            heading.unit_columns = unit_columns(others, rows, times)
        taken = {*heading.unit_columns, place_among(headers, heading.export.unread) if heading.export else None}
        return {at: text for at, text in headers.items() if at not in taken}

    def _time_in_another_unit(self, headers: dict[int, str], claimed: Sequence[Column]) -> list[Column]:
        """`Duration (min)` holds the hours, unless another column or the products say how long a job takes."""
        hours, given = self._field("hours"), {column.field.path[0] for column in claimed}
        if (
            hours is None
            or self.is_merged
            or not given.isdisjoint({hours.path[0], "product", "rate", *self.machine_maps})
        ):
            return []
        names = ("hours", "minutes_each") if self.machine_maps else ("hours",)
        found = [at for at, text in headers.items() if time_named(text) in names and split_measure(text)[1].unit]
        return [Column(at, headers[at], replace(hours, doubt=LOOSE)) for at in found[:1]]

    def _is_complete(self, claimed: Sequence[Column]) -> bool:
        """Whether these columns say how each record is made, with no help from products."""
        paths = {column.field.path for column in claimed}
        by_machine = not self.machine_maps or any(path[0] in self.machine_maps for path in paths)
        return by_machine and set(self.needed) - {STEPS} <= {path[0] for path in paths}

    def _by_their_cells(
        self, headers: dict[int, str], rows: Sequence[Row], claimed: Sequence[Column], is_complete: bool
    ) -> Iterator[Column]:
        """The columns whose headers could mean a field or a remark, so that the rest of the sheet has to decide."""
        paths, taken = {column.field.path for column in claimed}, {column.at for column in claimed}
        free = {at: text for at, text in headers.items() if at not in taken}
        status = self._field("status") if self.is_orders and ("status",) not in paths else None
        for at, text in free.items():
            if status and squashed(text) == "state":  # an order's, or its customer's
                words = {read_choice(as_shown(row.cells[at]), status.shape.choices) for row in rows if at in row.cells}
                if words & set(status.shape.choices) - ({"open"} if is_complete else set()):
                    yield Column(at, text, status)
                    break
        if any(path[0] in self.machine_maps and path[1:] for path in paths) or MACHINE.path in paths:
            return
        figures = [column.at for column in claimed if column.field.path[0] in self.machine_maps]
        rates = [
            (at, text)
            for at, text in free.items()
            if _RATE_PER_HOUR.fullmatch(text)
            and not (("rates",) in paths or _MONEY.search(text))
            and not any(at in row.cells and not row.cells.keys().isdisjoint(figures) for row in rows)
        ]
        named = [(known.doubt, at, text) for at, text in free.items() if (known := machine_named(text))]
        is_json = any(as_shown(row.cells.get(at, "")).startswith("{") for at in figures for row in rows)
        if self.machine_maps and named and (figures or rates) and not is_json:
            yield Column(*min(named)[1:], MACHINE)
            yield from (Column(at, text, known) for at, text in rates[:1] if (known := self._field("rates")))

    def _by_machine(self, claimed: list[Column]) -> list[Column]:
        """Beside a column of machines, a column of rates holds one rate a row."""
        if not any(column.field == MACHINE for column in claimed):
            return claimed
        return [
            replace(column, field=replace(column.field, shape=column.field.shape.item))
            if column.field.path[0] in self.machine_maps and not column.field.path[1:]
            else column
            for column in claimed
        ]

    def _with_the_rest(self, headers: dict[int, str], used: set[int], claimed: list[Column]) -> list[Column]:
        columns, paths = list(claimed), {column.field.path for column in claimed}
        suggested = set(paths)
        for at in sorted((used | set(headers)) - {column.at for column in claimed}):
            name = headers.get(at, f"column {letter(at)}")
            path = (META, f"{name} ({letter(at)})" if (META, name) in paths else name)
            paths.add(path)
            guess = self._field(likely_field(name) or "")
            guess = guess if guess and guess.path not in suggested else None
            suggested |= {guess.path} if guess else set()
            columns.append(Column(at, name, Field(path, TEXT), known=False, suggestion=guess.header if guess else None))
        return sorted(columns, key=lambda column: column.at)

    def _choices(self) -> list[str]:
        names = [MACHINE.header, *self.machine_maps] if self.machine_maps else []
        keyed = [Field((name, machine), TEXT).header for name in self.machine_maps for machine in self.machines]
        own = []
        for known in fields_within(self.vocabulary.shape):
            if is_numbered(str(known.path[-1]), known.shape):
                own += [f"{part}:{number + 1}" for number in range(_COATS_OFFERED) for part in known.shape.item.parts]
            elif known.shape.kind not in ("object", "map") and not known.shape.is_reported:
                own.append(known.header)
        return [*own, *names, *keyed]


def texts_of(header: Row) -> dict[int, str]:
    return {at: as_shown(cell)[:_LONGEST_HEADER] for at, cell in header.cells.items()}


def _is_own_name(header: str, known: Field) -> bool:
    return squashed(header) == squashed(known.header)


def unknown_column_warnings(heading: Heading, vocabulary: Vocabulary) -> Iterator[str]:
    columns = heading.columns
    if unread := [shown(column.header) for column in columns if not column.known and column.at in heading.spent]:
        yield f"these columns are not fields, and are left out: {listing(unread, most=30)}"
    if unknown := [column for column in columns if not column.known and column.at not in heading.spent]:
        fate = "kept in meta" if META in vocabulary.shape.parts else "left out"
        names = listing((shown(column.header) for column in unknown), most=30)
        yield f"these columns are not fields, and are {fate}: {names}"
    holders = {column.field.path: column for column in columns if column.known}
    taken = {column.field.header for column in holders.values()}
    run = next((column for path, column in holders.items() if path[0] in (*TIME_COLUMNS, "rate")), None)
    line = heading.place_of(f"{heading.export.line}|Line No.") if heading.export and heading.export.line else None
    for column in (column for column in unknown[:30] if column.at != line):
        known = vocabulary.field(column.header) or vocabulary.field(order_field(column.header) or "")
        is_a_run = (known.path[0] if known else time_named(column.header)) in TIME_COLUMNS
        if known and known.path in holders:
            yield f"{known.header} is read from column {shown(holders[known.path].header)}, not {shown(column.header)}"
        elif is_a_run and run:
            fact = f"run times are read from column {shown(run.header)}, not {shown(column.header)}"
            yield f"{fact}; if that is the wrong one, remove it, or map the other in the plant's mapping"
        elif (guess := vocabulary.nearest(column.header)) == "pin:machine" and machine_named(column.header):
            if ("machine",) not in holders:
                fact = f"column {shown(column.header)} does not decide where the work runs"
                yield f"{fact}; a machine counts only in a sheet that has its times or rates beside it"
            elif heading.export is None:
                yield f"machine is read from column {shown(holders['machine',].header)}, not {shown(column.header)}"
        elif guess and guess not in taken and "%" not in column.header:
            yield f"if column {shown(column.header)} means {guess}, rename it, or say so in the plant's mapping"
