"""A mapping: how one plant's sheets for one collection are read."""

from collections.abc import Iterator
from typing import Annotated, Any, Literal

from pydantic import Field, StrictBool, TypeAdapter, ValidationError

from plantsched.app.planning.faults import Fault, listing, refuse, shown
from plantsched.app.planning.fields import Input, Positive, Priority, Text, ZoneName
from plantsched.app.planning.validation import validate
from plantsched.app.sheets import columns as column_names
from plantsched.app.sheets.columns import Vocabulary
from plantsched.app.sheets.formats.text import is_encoding
from plantsched.app.sheets.routings import step_maps, with_step_columns
from plantsched.app.sheets.shapes import TEXT, Shape, shape_of
from plantsched.app.sheets.supplies import line_fields
from plantsched.app.sheets.understood import DateOrder, DecimalMark, Hints, TimeUnit
from plantsched.app.shops.shop import AnyShop, Document

MAPPINGS = "mappings"
MACHINE = column_names.Field(("machine",), TEXT)  # of a sheet with a row for each machine

_MOST_ENTRIES = 2_000

Header = Annotated[str, Field(min_length=1, max_length=500)]
Word = Annotated[str, Field(min_length=1, max_length=200)]
Meaning = StrictBool | int | float | Text


class ColumnUnit(Input):
    """What the plain numbers in a column of times mean. For a part that is left out, the sheet's own word holds."""

    unit: TimeUnit | None = Field(None, description="What the column counts in.")
    per: Literal["order"] | Positive | None = Field(None, description="The whole order, or so many pieces: 1, 100.")


class SheetMapping(Input):
    """Fields that it leaves out are found by their usual names."""

    columns: dict[Header, Header | Annotated[list[Header], Field(min_length=1, max_length=10)]] = Field(
        {}, max_length=_MOST_ENTRIES, description="The header of each field. Several are joined by `/`."
    )
    values: dict[Header, Annotated[dict[Word, Meaning], Field(max_length=_MOST_ENTRIES)]] = Field(
        {}, max_length=_MOST_ENTRIES, description="For a field, what each of the sheet's words means."
    )
    units: dict[Header, ColumnUnit] = Field({}, max_length=_MOST_ENTRIES, description="By the header of a time.")
    timezone: ZoneName | None = Field(None, description="Of the sheet's times, if it is not the plant's.")
    decimal: DecimalMark | None = Field(None, description="The decimal sign. By default it is found from the file.")
    date_order: DateOrder | None = Field(
        None, description="Of day, month and year. By default it is found from the file."
    )
    encoding: Text | None = Field(None, description="Of a text file. By default it is found from the file.")
    sheet: Text | None = Field(None, description="The tab to read, in a workbook that has it.")
    header_row: int | None = Field(None, ge=1, description="The header's row, in a sheet that has names there.")

    @property
    def hints(self) -> Hints:
        return Hints(self.decimal, self.date_order, self.encoding, self.sheet, self.header_row)

    def headers(self) -> Iterator[tuple[str, str]]:
        """Each field with each of its headers."""
        for name, headers in self.columns.items():
            yield from ((name, header) for header in ([headers] if isinstance(headers, str) else headers))


def machine_maps(shop: AnyShop, collection: str) -> list[str]:
    """The fields that give a figure for each machine, such as `rates`."""
    model = shop.collections[collection]
    shape = shape_of(model)
    own = [
        name for name, to in model.references.items() if to == "machines" and shape.parts.get(name, TEXT).kind == "map"
    ]
    return own + step_maps(shape)


def mapped_field(vocabulary: Vocabulary, name: str, has_machine_maps: bool) -> column_names.Field | None:
    """The field that a mapping means by a name."""
    if shape := line_fields(vocabulary.shape).get(name):
        return column_names.Field((name,), shape)
    found = MACHINE if name == "machine" and has_machine_maps else vocabulary.field(name)
    return found and column_names.Field(found.path, found.shape)


def read_mapping(shop: AnyShop, collection: str, body: Any) -> SheetMapping:
    mapping, faults = validate(SheetMapping, body, "the mapping")
    if mapping is not None:
        faults += _faults(mapping, shop, collection)
    refuse(faults)
    assert mapping is not None
    return mapping


def read_mappings(shop: AnyShop, data: Any) -> dict[str, Document]:
    """A document's `mappings`, as they are to be stored."""
    if not isinstance(data, dict):
        refuse([Fault((), f"mappings must be an object with a mapping for each collection, not {shown(data)}")])
    read, faults = {}, []
    for name, body in data.items():
        mapping, found = validate(SheetMapping, body, f"the mapping for {name}")
        if (collection := shop.collection_named(name)) not in shop.collections:
            found = [Fault((), f"there is a mapping for {name}; name {listing(shop.collections, last='or')} instead")]
        elif mapping is not None:
            found += _faults(mapping, shop, collection)
            read[collection] = mapping.model_dump(mode="json", exclude_unset=True)
        faults += [fault.under(name) for fault in found]
    refuse(faults)
    return read


def _faults(mapping: SheetMapping, shop: AnyShop, collection: str) -> Iterator[Fault]:
    vocabulary, by_machine = (
        Vocabulary(with_step_columns(shape_of(shop.collections[collection]))),
        bool(machine_maps(shop, collection)),
    )
    holders: dict[object, str] = {}
    for part, names in (("columns", mapping.columns), ("values", mapping.values)):
        for name in names:
            if (field := mapped_field(vocabulary, name, by_machine)) is None:
                fact = f"the mapping names {shown(name)}, which is no field of {collection}"
                yield Fault((part, name), f"{fact}; the nearest is {vocabulary.nearest(name, 0)}")
            elif part == "values":
                yield from (fault.under(part, name) for fault in _word_faults(name, field.shape, mapping.values[name]))
            elif holders.setdefault(field.path, name) != name:
                yield Fault((part, name), f"{name} and {holders[field.path]} are one field; keep only one of them")
            elif not isinstance(headers := mapping.columns[name], str) and headers[1:] and field.shape.kind != "text":
                yield Fault((part, name), f"only text such as an id can be joined; give {name} one header")
    if mapping.encoding and not is_encoding(mapping.encoding):
        yield Fault(("encoding",), f"{shown(mapping.encoding)} is not an encoding; use a name such as cp1250")


def _word_faults(name: str, shape: Shape, words: dict[str, Meaning]) -> Iterator[Fault]:
    for word, value in words.items():
        if shape.kind == "choice" and value not in shape.choices:
            expected = listing(shape.choices, last="or")
        elif name == "priority" and not _is_priority(value):
            expected = "a number of 0 or more, such as 1 for normal and 5 for urgent"
        else:
            continue
        yield Fault((word,), f"the mapping reads {name} {shown(word)} as {shown(value)}; it must be {expected}")


def _is_priority(value: Meaning) -> bool:
    try:
        return TypeAdapter(Priority).validate_python(value) == value
    except ValidationError:
        return False
