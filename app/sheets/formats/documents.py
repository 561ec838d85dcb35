"""The one place where JSON is read, from a request, a file or a cell."""

import json
from collections import Counter
from collections.abc import Iterable
from typing import Any

from plantsched.app.planning.faults import Fault, InvalidInput, shown
from plantsched.app.settings import PREFIX, Settings
from plantsched.app.sheets.faults import TooLarge
from plantsched.app.sheets.formats.text import decode


def read_json(raw: bytes, settings: Settings) -> Any:
    """Reads UTF-8, UTF-16 and UTF-32, with or without a byte order mark."""
    try:
        text, _ = decode(raw)
    except InvalidInput as error:
        raise _unreadable(error.faults[0].detail) from None
    return parse_json(text, settings)


def parse_json(text: str, settings: Settings) -> Any:
    # Each value costs up to some 70 bytes once parsed, so the size alone does not bound the memory.
    if text.count(",") + text.count("[") + text.count("{") > settings.max_json_values:
        limit = f"{settings.max_json_values:,} values ({PREFIX}MAX_JSON_VALUES)"
        raise TooLarge(f"the document holds more than the limit of {limit}")
    if not text.strip():
        raise _unreadable("the document is empty; check the file, and how it is sent")
    try:
        document = json.loads(text, object_pairs_hook=_object)
    except RecursionError:
        raise _too_deep(settings) from None
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        raise _unreadable(f"the document is not JSON at {place}: {_cause(error)}") from None
    except ValueError:
        raise _unreadable("the document holds a number with thousands of digits") from None
    level = [document]
    for _ in range(settings.max_nesting):
        if not (level := [part for node in level for part in _parts(node) if type(part) in (dict, list)]):
            return document
    raise _too_deep(settings)


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Python would keep the last of two values for one name, and lose the first without a word."""
    found = dict(pairs)
    if len(found) < len(pairs):
        name = Counter(name for name, _ in pairs).most_common(1)[0][0]
        owner = f"the object with id {shown(found['id'])}" if "id" in found else "an object"
        raise _unreadable(f"{owner} has the field {shown(name)} more than once; keep only one")
    return found


def _cause(error: json.JSONDecodeError) -> str:
    """Name the slips that people make when they edit JSON by hand."""
    before, after = error.doc[: error.pos].rstrip(), error.doc[error.pos :]
    if after.startswith(("//", "/*", "#")):
        return "JSON has no comments; remove this one"
    if (before.endswith(",") and after.startswith(("]", "}"))) or "trailing comma" in error.msg:
        return "JSON allows no comma after the last item; remove it"
    if after.startswith(("'", "“", "”", "„", "’")):
        return 'JSON takes only straight double quotes (")'
    if after.startswith(("True", "False", "None")):
        return "JSON spells these true, false and null"
    if not after:
        return "it ends too early; was it cut off?"
    if error.msg == "Extra data":
        return "more follows the end of the document; put several records into one list, [...]"
    return f"{error.msg.removesuffix(' at').lower()}, near {shown(after[:20])}"


def _parts(node: Any) -> Iterable[Any]:
    return node.values() if isinstance(node, dict) else node if isinstance(node, list) else ()


def _unreadable(detail: str) -> InvalidInput:
    return InvalidInput([Fault((), detail)])


def _too_deep(settings: Settings) -> InvalidInput:
    limit = f"{settings.max_nesting} levels ({PREFIX}MAX_NESTING)"
    return _unreadable(f"the document nests deeper than the limit of {limit}")
