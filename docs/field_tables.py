"""Writes the manual's tables of fields and settings from the models, so that they cannot fall out of step.

python docs/field_tables.py

A field's meaning is its `description`, which the forms show as a hint too. One that holds an object may instead go by
that object's docstring, and a few whose names say it all go by `_PLAIN`.
"""

import json
import math
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import BaseModel
from pydantic.json_schema import models_json_schema

from plantsched.app.engine.registry import SHOPS
from plantsched.app.floor.reports import FloorReport
from plantsched.app.planning import limits
from plantsched.app.planning.options import Options
from plantsched.app.planning.problem import Product
from plantsched.app.settings import PREFIX, Settings
from plantsched.app.sheets.mapping import SheetMapping
from plantsched.app.shops.shop import AnyShop
from plantsched.app.solves.requests import SolveRequest

Schema = dict[str, Any]

DOCS = Path(__file__).parent

_INTRODUCTION = f"""<!-- `make docs` writes this page from the models. Change a field's description there. -->

# Fields

Everything that a request can say. A problem is one object with the plant's fields, `start`, and a list for each
collection. A stored plant has the same parts, each at [its own route](api.md#routes).

- An unknown field is refused, and null is the same as leaving a field out. "None:" says what leaving it out means.
- Text is one line of up to {limits.MAX_TEXT} characters. A [moment](real-week.md#moments) is a date-time, a date or a
  number of hours. [Limits](../settings.md#limits) has the largest sizes.
- A field marked † may come from the job's [product](erp.md#products) instead.
"""
_PLAIN = {
    "id": "Its own name, unique in its list.",
    "name": "A name for people to read.",
    "start": "When it begins.",
    "end": "When it ends. A bare date is the end of that day.",
    "reason": "Shown with it in charts and lists.",
    "kind": "The kind of shop.",
    "objective": "What the plan makes as small as it can. By default the first of these.",
    "meta": "The caller's own object, kept and returned untouched.",
    "machine": "The machine's id.",
    "die": "The id of one of the plant's `dies`.",
    "co_die": "The die that the co-extruder has to hold.",
    "article": "The id of one of the plant's `articles`.",
    "quantity": "How much, in its own unit.",
    "from": "When it begins, such as `06:00`.",
    "to": "When it ends. If that is not after `from`, it is on the next day.",
    "minutes": "How long a changeover takes.",
    "changeovers": "The time between one job and the next.",
    "setup_hours": "The time before each lot.",
    "population": "The plans in each generation.",
    "generations": "How many generations are bred.",
    **dict.fromkeys(("product", "material", "color", "shape", "secondary"), "A label. Changing it takes a changeover."),
}
_IN_EVERY_KIND = ("plant", "machines", "jobs")
_REQUESTS = {"Solve": SolveRequest, "Options": Options, "Report": FloorReport, "Mapping": SheetMapping}
# A bound that only guards against absurd values would crowd the tables.
_WORTH_SAYING = 100_000
_LOWER_BOUNDS = {"minimum": "≥", "ge": "≥", "exclusiveMinimum": ">", "gt": ">"}
_UPPER_BOUNDS = {"maximum": "≤", "le": "≤", "exclusiveMaximum": "<", "lt": "<"}
_SETTINGS_BLOCK = re.compile(r"(<!-- make docs: (\w+) to (\w+) -->\n).*?(<!-- end -->)", re.DOTALL)


class Row(NamedTuple):
    field: str
    type: str
    default: str
    meaning: str


def _table(header: Iterable[str], rows: Iterable[Iterable[str]]) -> str:
    titles = list(header)
    lines = ["| " + " | ".join(cells) + " |" for cells in (titles, *rows)]
    return "\n".join([lines[0], "|---" * len(titles) + "|", *lines[1:]]) + "\n"


def _described(meaning: str | None, field: str) -> str:
    if not meaning:
        raise ValueError(f"{field} has no description; give it one, for the manual")
    return meaning


def _heading(name: str) -> str:
    return re.sub(r"(?<!^)(?=[A-Z])", " ", name).capitalize()


def _link(heading: str) -> str:
    return f"[{heading.lower()}](#{heading.lower().replace(' ', '-')})"


def _value(value: Any) -> str:
    if value is None or value in ("", [], {}):
        return ""
    if type(value) in (int, float):
        return f"{value:,}".removesuffix(".0") if value >= 10_000 else f"{value:g}"
    return f"`{value if isinstance(value, str) else json.dumps(value)}`"


def _number(schema: Schema) -> str:
    # A bound that is declared after a validator keeps Pydantic's name for it, beside that of the field's type.
    lower = [(schema[key], sign) for key, sign in _LOWER_BOUNDS.items() if key in schema]
    upper = [(schema[key], sign) for key, sign in _UPPER_BOUNDS.items() if schema.get(key, math.inf) < _WORTH_SAYING]
    tightest = [
        max(lower, key=lambda bound: (bound[0], bound[1] == ">"), default=None),
        min(upper, key=lambda bound: (bound[0], bound[1] != "<"), default=None),
    ]
    bounds = ", ".join(f"{sign} {bound:,g}" for bound, sign in filter(None, tightest))
    return f"{'integer' if schema['type'] == 'integer' else 'number'} {bounds}".strip()


class Schemas:
    """The JSON schemas of some models, as rows. `parts` gathers the objects that those rows have linked to."""

    def __init__(self, models: Iterable[type[BaseModel]]) -> None:
        refs, document = models_json_schema([(model, "validation") for model in dict.fromkeys(models)])
        self._definitions: dict[str, Schema] = document["$defs"]
        self._refs = {model: ref for (model, _), ref in refs.items()}
        self.parts: dict[str, Schema] = {}

    def of(self, model: type[BaseModel]) -> list[Row]:
        return self.rows(self._target(self._refs[model]))

    def rows(self, schema: Schema) -> list[Row]:
        rows = []
        for name, field in schema["properties"].items():
            meaning = field.get("description") or self._docstring(field) or _PLAIN.get(name)
            type_ = "from reports" if field.get("x-from-the-floor") else self._type(field)
            default = "required" if name in schema.get("required", ()) else _value(field.get("default"))
            if isinstance(field.get("default"), dict):
                default = ""  # its own table has each field's
            rows.append(Row(f"`{name}`", type_, default, _described(meaning, f"{schema['title']}.{name}")))
        return rows

    def _target(self, reference: Schema) -> Schema:
        return self._definitions[reference["$ref"].rpartition("/")[2]]

    def _docstring(self, field: Schema) -> str:
        for inner in (field, field.get("items", {}), *field.get("anyOf", ())):
            if "$ref" in inner:
                return " ".join(self._target(inner).get("description", "").split("\n\n")[0].split())
        return ""

    def _type(self, schema: Schema) -> str:
        if "$ref" in schema:
            part = self._target(schema)
            self.parts[_heading(part["title"])] = part
            return _link(_heading(part["title"]))
        if "anyOf" in schema:
            outer = {key: value for key, value in schema.items() if key != "anyOf"}
            members = [self._type(outer | member) for member in schema["anyOf"] if member.get("type") != "null"]
            if members == ["text", "number"]:
                return "moment"
            # An integer is read as its text.
            return " or ".join(members).replace("text or integer", "text")
        if "enum" in schema or "const" in schema:
            return ", ".join(map(_value, schema.get("enum") or [schema["const"]]))
        match schema.get("type"):
            case "array":
                return f"list of {self._type(schema.get('items') or schema['prefixItems'][0])}"
            case "object" if isinstance(values := schema.get("additionalProperties"), dict):
                return f"map to {self._type(values)}"
            case "integer" | "number":
                return _number(schema)
            case "string":
                return "date" if schema.get("format") == "date" else "text"
            case "boolean":
                return "boolean"
        return schema.get("type", "JSON")


def _models(shop: AnyShop) -> dict[str, type[BaseModel]]:
    """A job as it is once its product has filled it in, so that the table says what is required."""
    return {"plant": shop.plant, **shop.records}


def _section(title: str, rows: Iterable[Row]) -> str:
    return f"### {title}\n\n" + _table(("Field", "Type", "Default", "Meaning"), rows)


def _shared_rows(schemas: Schemas, collection: str) -> list[Row]:
    """The fields that every kind has, as most have them. A kind that differs lists its own too."""
    tables = [schemas.of(_models(shop)[collection]) for shop in SHOPS.values()]
    counts = Counter(row for table in tables for row in table)
    everywhere = set.intersection(*({row.field for row in table} for table in tables))
    return [row for row, count in counts.items() if row.field in everywhere and count > len(tables) / 2]


def _marked(rows: Iterable[Row], shop: AnyShop) -> list[Row]:
    inherited = {f"`{name}`" for name in shop.collections[shop.job.products_in].model_fields} - {
        "`id`",
        "`meta`",
        "`unit`",
    }
    return [row._replace(field=f"{row.field} †") if row.field in inherited else row for row in rows]


def _kind(schemas: Schemas, shop: AnyShop, shared: dict[str, list[Row]]) -> Iterator[str]:
    yield f"## {shop.kind.title()}\n"
    links = (_link(_heading(model.__name__)) for name, model in shop.records.items() if name not in shared)
    names = (name for name in shop.records if name not in shared)
    others = ", ".join(f"`{name}` ({link})" for name, link in zip(names, links, strict=True))
    yield f"[Its page]({shop.kind}.md) has the rules. These fields come beside those of [every kind](#every-kind)." + (
        f"\nIts other collections are {others}.\n" if others else "\n"
    )
    rows = []
    for name in _IN_EVERY_KIND:
        own = [row for row in schemas.of(_models(shop)[name]) if row not in shared[name]]
        rows += [(name, *row) for row in (_marked(own, shop) if name == "jobs" else own)]
    yield _table(("On", "Field", "Type", "Default", "Meaning"), rows)
    parameters = [(f"`{name}`", *row) for name, method in shop.methods.items() for row in schemas.of(method.parameters)]
    if parameters:
        yield f"Its [methods]({shop.kind}.md#methods) take these `parameters`:\n"
        yield _table(("Method", "Parameter", "Type", "Default", "Meaning"), parameters)


def fields_page() -> str:
    shops = list(SHOPS.values())
    records = {model: None for shop in shops for name, model in shop.records.items() if name not in _IN_EVERY_KIND}
    schemas = Schemas(
        [
            *(model for shop in shops for model in _models(shop).values()),
            *(method.parameters for shop in shops for method in shop.methods.values()),
            *_REQUESTS.values(),
            Product,
        ]
    )
    shared = {name: _shared_rows(schemas, name) for name in _IN_EVERY_KIND}
    chapters = ["Every kind", *(kind.title() for kind in SHOPS), "Other records", "Requests", "Parts"]
    blocks = [_INTRODUCTION, "On this page: " + ", ".join(map(_link, chapters)) + ".\n", "## Every kind\n"]
    blocks += [_section("Plant", shared["plant"]), _section("Machines", shared["machines"])]
    blocks += [_section("Jobs", _marked(shared["jobs"], shops[0])), _section("Products", schemas.of(Product))]
    for shop in shops:
        blocks += _kind(schemas, shop, shared)
    blocks += ["## Other records\n", *(_section(_heading(model.__name__), schemas.of(model)) for model in records)]
    blocks += ["## Requests\n", *(_section(title, schemas.of(model)) for title, model in _REQUESTS.items())]
    parts: dict[str, str] = {}
    while waiting := [title for title in schemas.parts if title not in parts]:
        parts |= {title: _section(title, schemas.rows(schemas.parts[title])) for title in waiting}
    return "\n".join([*blocks, "## Parts\n", *(parts[title] for title in sorted(parts))])


def settings_page(page: str) -> str:
    """Each marked block gets the settings from its first name to its last, in the order of the model."""
    names = list(Settings.model_fields)

    def block(marked: re.Match[str]) -> str:
        rows = []
        for name in names[names.index(marked[2]) : names.index(marked[3]) + 1]:
            field = Settings.model_fields[name]
            default = "" if field.default_factory or isinstance(field.default, frozenset) else _value(field.default)
            rows.append((f"`{PREFIX}{name.upper()}`", default, _described(field.description, f"Settings.{name}")))
        return marked[1] + _table(("Variable", "Default", "Meaning"), rows) + marked[4]

    return _SETTINGS_BLOCK.sub(block, page)


def pages() -> dict[Path, str]:
    settings = DOCS / "settings.md"
    return {
        DOCS / "reference" / "fields.md": fields_page(),
        settings: settings_page(settings.read_text(encoding="utf-8")),
    }


if __name__ == "__main__":
    for file, text in pages().items():
        file.write_text(text, encoding="utf-8")
