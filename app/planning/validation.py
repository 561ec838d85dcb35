"""Checks one plant or record as the caller wrote it, and words each fault for a person."""

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import cache, reduce
from operator import getitem
from typing import Any, TypeVar, get_args
from zoneinfo import ZoneInfo

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from plantsched.app.planning.clock import Clock, epoch_seconds, parse_moment
from plantsched.app.planning.faults import Fault, InvalidInput, Path, listing, nearest, shown
from plantsched.app.planning.fields import as_text
from plantsched.app.planning.limits import MAX_FAULTS
from plantsched.app.planning.problem import Part

M = TypeVar("M", bound=BaseModel)

_MOST_ERRORS_READ = 50_000
_NEAR_ENOUGH = 0.7  # of difflib's ratio, by which `notes` and `rates` have 0.6
_WORDING = {
    "missing": "is required",
    "greater_than": "must be more than {gt}, not {input}",
    "greater_than_equal": "must be at least {ge}, not {input}",
    "less_than": "must be less than {lt}, not {input}",
    "less_than_equal": "must be at most {le}, not {input}",
    "finite_number": "must be a finite number, not {input}",
    "literal_error": "must be {expected}, not {input}",
    "too_long": "may hold at most {max_length} entries, not {actual_length}",
    "too_short": "must hold at least {min_length}",
    "string_too_long": "may be at most {max_length} characters long",
    "value_error": "{error}",
}
_EXPECTED = {
    "float": "a number",
    "int": "a whole number",
    "bool": "true or false",
    "string": "text",
    "list": "a list",
    "sequence": "a list",
    "tuple": "a list",
    "dict": "an object",
    "model": "an object",
}


def validate(model: type[M], data: Any, name: str) -> tuple[M | None, list[Fault]]:
    """Read `data`, which messages call `name`."""
    try:
        return model.model_validate(data), []
    except ValidationError as error:
        if (count := error.error_count()) > _MOST_ERRORS_READ:
            return None, [Fault((), f"{name} has {count:,} faults, too many to list; check its form against /docs")]
        return None, [_fault(model, details, name) for details in error.errors(include_url=False)[: MAX_FAULTS + 1]]


def valid(model: type[M], data: Any, name: str) -> M:
    """As `validate`, but it raises if there is any fault."""
    found, faults = validate(model, data, name)
    if found is None:
        raise InvalidInput(faults)
    return found


def _fault(model: type[BaseModel], error: ErrorDetails, name: str) -> Fault:
    path, kind = tuple(part for part in error["loc"] if part != "[key]"), error["type"]
    field = dotted(path)[:200]
    if kind == "extra_forbidden":
        way_out = instead_of_unknown(str(path[-1]), _field_names(model, path[:-1]))
        return Fault(path, f"{name} has the unknown field {field}; {way_out}")
    context = {key: f"{at:,.12g}" if type(at) in (int, float) else at for key, at in error.get("ctx", {}).items()}
    if kind in _WORDING:
        fact = _WORDING[kind].format(**context, input=shown(error["input"]))
    elif expected := _EXPECTED.get(kind.split("_")[0]):
        fact = f"must be {expected}, not {shown(error['input'])}"
    else:
        fact = f"is wrong: {error['msg']}"
    return Fault(path, f"{name}: {field} {fact}" if field else f"{name} {fact}")


def instead_of_unknown(name: str, known: Sequence[str]) -> str:
    """The way out of an unknown field or parameter: the name that it may be a slip for, or else all the names."""
    longer = [one for one in known if one.startswith(f"{name.casefold()}_")]
    if hint := nearest(name, known, cutoff=_NEAR_ENOUGH) or (len(longer) == 1 and longer[0]):
        return f"the nearest known name is {hint}"
    return f"it takes {listing(known, most=len(known))}" if known else "it takes none"


def dotted(path: Path) -> str:
    return ".".join(map(str, path))


def _field_names(model: type[BaseModel], path: Path) -> list[str]:
    """The names that the object at `path` takes."""
    fields = {field.alias or name: field for name, field in model.model_fields.items()}
    for depth, part in enumerate(path):
        if part in fields and (inner := model_within(fields[str(part)].annotation)):
            return _field_names(inner, path[depth + 1 :])
    return list(fields)


def model_within(annotation: Any) -> type[BaseModel] | None:
    """The model in a type such as `list[Shift] | None`."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(model_within, get_args(annotation))), None)


def values_at(data: Any, pattern: str) -> list[tuple[Path, Any]]:
    """What a path such as `downtime/*/end` leads to in a document, which may be malformed."""
    if isinstance(data, dict) and pattern.partition("/")[0] not in data:  # as most are, in most records
        return []
    if isinstance(data, dict) and "/" not in pattern:
        return [((pattern,), data[pattern])]
    found: list[tuple[Path, Any]] = [((), data)]
    for step in pattern.split("/"):
        if step == "*":
            lists = [(path, items) for path, items in found if isinstance(items, list)]
            found = [((*path, index), item) for path, items in lists for index, item in enumerate(items)]
        else:
            found = [((*path, step), at[step]) for path, at in found if isinstance(at, dict) and step in at]
    return found


def references(model: type[Part], data: Any) -> Iterator[tuple[Path, str, str]]:
    """Each record that a document names: where, of which collection, and its id.

    A pattern such as `a/b?c` names one only where `a/c` is given too.
    """
    for pattern, collection in model.references.items():
        if not isinstance(data, dict) or ("/" not in pattern and pattern not in data):  # as most are, in most records
            continue
        pattern, _, beside = pattern.partition("?")
        for path, value in values_at(data, pattern):
            if beside and not reduce(getitem, path[:-1], data).get(beside):
                continue
            if isinstance(value, dict):
                named = [((*path, key), key) for key in value]
            elif isinstance(value, list):
                named = [((*path, index), item) for index, item in enumerate(value)]
            else:
                named = [(path, value)]
            yield from ((at, collection, text) for at, name in named if isinstance(text := as_text(name), str))


def _moments_in(model: type[Part], data: Any) -> Iterator[tuple[str, bool]]:
    """The model's `moments` that begin with a field which the document has."""
    for field, moments in _moments_by_field(model).items():
        if isinstance(data, dict) and field in data:
            yield from moments


@cache
def _moments_by_field(model: type[Part]) -> dict[str, list[tuple[str, bool]]]:
    found: dict[str, list[tuple[str, bool]]] = {}
    for pattern, is_end in model.moments.items():
        found.setdefault(pattern.partition("/")[0], []).append((pattern, is_end))
    return found


def moment_faults(model: type[Part], data: Any, name: str, zone: ZoneInfo, clock: Clock | None) -> Iterator[Fault]:
    """Faults that depend on the zone. Without a clock the document is being stored, and takes no numbers."""
    instants: dict[Path, int] = {}
    for pattern, is_end in _moments_in(model, data):
        for path, value in values_at(data, pattern):
            if type(value) in (int, float):
                if clock is None:
                    reason = "a stored record outlives any one start, so give a date or a date-time"
                    yield Fault(path, f"{name}: {dotted(path)} is the number {shown(value)}; {reason}")
                elif abs(value) < 1e9:
                    instants[path] = clock.epoch + clock.seconds(value)
            elif _is_moment(text := value.isoformat() if hasattr(value, "isoformat") else value):
                try:
                    instants[path] = epoch_seconds(text, zone, is_end=is_end)
                except ValueError as error:
                    yield Fault(path, f"{name}: {dotted(path)} {error}")
    yield from _backward_spans(instants, name)
    if instants.get(("deadline",), math.inf) <= instants.get(("release",), -math.inf):
        yield Fault(("deadline",), f"{name} has its deadline before its release; move one of them")


def _is_moment(value: Any) -> bool:
    try:
        return parse_moment(value).year >= 1900
    except (TypeError, ValueError):
        return False


def _backward_spans(instants: Mapping[Path, int], name: str) -> Iterator[Fault]:
    for path, end in instants.items():
        if path[-1] == "end" and end <= instants.get((*path[:-1], "start"), end - 1):
            yield Fault(path, f"{name}: {dotted(path[:-1])} must end after it starts; swap or correct its times")
