"""Finds a table's header among title rows, and settles what each column holds.

The plant's mapping has the first word, then the ERP that the headers are from, then the names in the vocabulary.
"""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice

from plantsched.app.planning.faults import Path, listing, shown
from plantsched.app.sheets.columns import META, Field, Vocabulary, fields_within, is_numbered, squashed
from plantsched.app.sheets.formats.grid import Row, Tab, as_shown, letter
from plantsched.app.sheets.importing.suggestions import likely_field
from plantsched.app.sheets.importing.systems import system_of
from plantsched.app.sheets.importing.words import Words
from plantsched.app.sheets.mapping import MACHINE, SheetMapping, mapped_field
from plantsched.app.sheets.routings import STEP, STEPS
from plantsched.app.sheets.shapes import TEXT, Shape
from plantsched.app.sheets.values.cells import read_choice

_ROWS_SEARCHED = 50
_CELLS_COUNTED = 200
_LONGEST_HEADER = 500
_COATS_OFFERED = 3
_DOUBT_OF_A_DEADLINE = 5.5  # as a due date: after `Due by`, and before `Delivery date`
_MACHINE_NAMES = Vocabulary(Shape("object", parts={"machine": TEXT}))
_RATE_PER_HOUR = re.compile(r"rate ?[(\[]?[^()\[\]/]{0,20}(/|per )(h|hr|hour)[)\]]?", re.IGNORECASE)


@dataclass(frozen=True)
class Column:
    at: int
    header: str  # as it is written
    field: Field
    known: bool = True
    suggestion: str | None = None


@dataclass
class Heading:
    """What a header row was taken to mean."""

    columns: list[Column]
    clashes: list[tuple[Column, Column]] = field(default_factory=list)  # pairs that claim one field with equal right
    lacking: list[tuple[str, str]] = field(default_factory=list)  # the mapping's fields and headers that it lacks
    joined: dict[Path, list[Column]] = field(default_factory=dict)  # the fields that are made of several columns
    words: Words = field(default_factory=Words)
    system: str | None = None
    mapped: bool = False
    choices: Sequence[str] = ()  # what a mapping can take a column for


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
    # In a kind with routings: the fields of a step, and the headers for a sheet that turns out to have no steps.
    step_fields: Collection[str] = ()
    unrouted: "Headers | None" = None

    def count(self, row: Row) -> int:
        """How much a row looks like the header."""
        texts = [cell for cell in islice(row.cells.values(), _CELLS_COUNTED) if isinstance(cell, str)]
        keys = {squashed(text[:_LONGEST_HEADER]) for text in texts}
        mapped = {squashed(header) for _, header in self.mapping.headers()} if self.mapping else set()
        guessed = {likely_field(text) for text in texts} - {None}
        return max(self.vocabulary.count(row), len(guessed)) + len(keys & mapped) + len(system_of(keys)[1])

    def find(self, tab: Tab) -> tuple[Row, int]:
        """The first row that names the most fields, or else the fullest one, and how many. The tab must have a row."""
        counted = ((row, self.count(row)) for row in tab.rows[:_ROWS_SEARCHED])
        return max(counted, key=lambda found: (found[1], 0 if found[1] else len(found[0].cells)))

    def read(self, header: Row, rows: Sequence[Row]) -> Heading:
        """A column for each header, and for each place that a row uses."""
        headers = {at: as_shown(cell)[:_LONGEST_HEADER] for at, cell in header.cells.items()}
        used = {at for row in rows for at in row.cells}
        heading = Heading([], choices=self._choices())
        stated = self._stated(headers, heading)
        claimed, clashes = _claims(self.vocabulary, headers, used, stated)
        is_complete = False
        if self.plain and not heading.system:
            plainly = _claims(self.plain, headers, used, stated)
            if is_complete := self._is_complete(plainly[0]):
                claimed, clashes = plainly
        claimed += self._by_their_cells(headers, rows, claimed, is_complete)
        given = {column.field.path[0] for column in claimed}
        is_routed = STEP in given and (given & {*self.machine_maps, "outside_hours"} or heading.mapped)
        if self.unrouted and not is_routed and not heading.lacking:
            return replace(self.unrouted.read(header, rows), choices=heading.choices)
        heading.columns, heading.clashes = self._with_the_rest(headers, used, self._by_machine(claimed)), clashes
        return heading

    def missing(self, columns: Sequence[Column]) -> list[str]:
        """The fields that every record needs and that no column gives."""
        given = {column.field.path[0] for column in columns if column.known}
        given |= {STEPS} if STEP in given else set()
        optional = set(self.needed) - {"id"} if self.is_merged else self.inherited if "product" in given else ()
        return [name for name in self.needed if name not in given and name not in optional]

    def _field(self, name: str) -> Field | None:
        return mapped_field(self.vocabulary, name, bool(self.machine_maps))

    def _stated(self, headers: dict[int, str], heading: Heading) -> list[Column]:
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
        system, named = system_of(places) if self.is_orders and not is_own else (None, {})
        for name, key in named.items():
            known, at = self._field(name), places[key]
            if known and not any(at == other.at or known.path == other.field.path for other in stated):
                stated.append(Column(at, headers[at], known))
        mapped = {known.header: words for name, words in mapping.values.items() if (known := self._field(name))}
        usual = {
            known.header: how for name, how in (system.words if system else {}).items() if (known := self._field(name))
        }
        heading.system, heading.words = system.name if system else None, Words(mapped, usual, own_first=is_own)
        return stated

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
        rates = [(at, text) for at, text in free.items() if _RATE_PER_HOUR.fullmatch(text) and ("rates",) not in paths]
        named = [(known.doubt, at, text) for at, text in free.items() if (known := _MACHINE_NAMES.field(text))]
        is_json = any(as_shown(row.cells.get(at, "")).startswith("{") for at in figures for row in rows)
        if self.machine_maps and named and (figures or rates) and not is_json:
            yield Column(*min(named)[1:], MACHINE)
            yield from (Column(at, text, known) for at, text in rates[:1] if (known := self._field("rates")))

    def _by_machine(self, claimed: list[Column]) -> list[Column]:
        """Beside a column of machines, a column of rates holds one rate a row."""
        if not any(column.field == MACHINE for column in claimed):
            return claimed
        return [
            replace(column, field=Field(column.field.path, column.field.shape.item))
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


def _is_own_name(header: str, known: Field) -> bool:
    return squashed(header) == squashed(known.header)


def _claims(
    vocabulary: Vocabulary, headers: dict[int, str], used: set[int], stated: list[Column]
) -> tuple[list[Column], list[tuple[Column, Column]]]:
    """The stated columns and the likeliest one for each other field, and the pairs that claim one with equal right."""
    places, paths = {column.at for column in stated}, {column.field.path for column in stated}
    claims = [Column(at, text, known) for at, text in headers.items() if (known := vocabulary.field(text))]
    claims = _with_soft_deadlines(claims, stated, vocabulary)
    holders: dict[Path, Column] = {}
    clashes = []
    for claim in sorted(claims, key=lambda column: column.field.doubt):
        if claim.at in places or claim.field.path in paths:
            continue
        holder = holders.setdefault(claim.field.path, claim)
        if holder is not claim and holder.field.doubt == claim.field.doubt and {holder.at, claim.at} <= used:
            clashes.append((holder, claim))
        elif holder.field.doubt == claim.field.doubt and holder.at not in used:
            holders[claim.field.path] = claim
    if ("id",) not in {*holders, *paths} and (name := holders.pop(("name",), None)):  # records known by name alone
        holders["id",] = replace(name, field=Field(("id",), vocabulary.shape.parts["id"]))
    return [*stated, *holders.values()], clashes


def _with_soft_deadlines(claims: list[Column], stated: list[Column], vocabulary: Vocabulary) -> list[Column]:
    """ERPs call a due date its deadline. Only `deadline` in lower case, beside a due date, is the hard one."""
    has_due = any(column.field.path == ("due",) for column in (*claims, *stated))

    def meant(column: Column) -> Column:
        is_plain = column.field.path == ("deadline",) and "hard" not in column.header.casefold()
        if not is_plain or (has_due and column.header == "deadline"):
            return column
        return replace(column, field=Field(("due",), vocabulary.shape.parts["due"], _DOUBT_OF_A_DEADLINE))

    return list(map(meant, claims))


def unknown_column_warnings(columns: list[Column], vocabulary: Vocabulary) -> Iterator[str]:
    if unknown := [column for column in columns if not column.known]:
        fate = "kept in meta" if META in vocabulary.shape.parts else "left out"
        names = listing((shown(column.header) for column in unknown), most=30)
        yield f"these columns are not fields, and are {fate}: {names}"
    holders = {column.field.path: column for column in columns if column.known}
    taken = {column.field.header for column in holders.values()}
    for column in unknown[:30]:
        if (known := vocabulary.field(column.header)) and known.path in holders:
            yield f"{known.header} is read from column {shown(holders[known.path].header)}, not {shown(column.header)}"
        elif (guess := vocabulary.nearest(column.header)) and guess not in taken:
            yield f"if column {shown(column.header)} means {guess}, rename it, or say so in the plant's mapping"
