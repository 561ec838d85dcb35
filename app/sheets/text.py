"""The one place where the bytes of a text file become text."""

import codecs
import re

from app.planning.faults import shown
from app.sheets.faults import Unreadable

WESTERN = "cp1252"

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # it begins like the UTF-16 mark, so it comes first
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_NOT_FOR_FILES = ("idna", "punycode", "unicode-escape", "raw-unicode-escape", "utf-7", "undefined")
_OPENING_FENCE = re.compile(r"\s*```[^\n]*")


def _marked_encoding(raw: bytes) -> str | None:
    """The encoding that a byte order mark states, or that the zero bytes between Latin letters betray."""
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    even, odd = raw[0:400:2].count(0), raw[1:400:2].count(0)
    if abs(odd - even) > len(raw[:400]) // 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _named_encoding(name: str) -> str:
    try:
        b"a".decode(name, errors="replace")
        if (encoding := codecs.lookup(name).name) not in _NOT_FOR_FILES:
            return encoding
    except (LookupError, ValueError):
        pass
    raise Unreadable(f"{shown(name)} is not an encoding; use a name such as cp1250 or shift_jis", "encoding")


def opening(raw: bytes) -> str:
    """The first characters of a text file, to tell its format by."""
    return _tidy(raw[:4096].decode(_marked_encoding(raw) or "utf-8", errors="ignore")).lstrip()


def decode(raw: bytes, encoding: str | None = None, fallback: str | None = None) -> tuple[str, str]:
    """The text and its encoding. What the file marks comes first, then `encoding`, then UTF-8, then `fallback`."""
    stated = _marked_encoding(raw) or (encoding and _named_encoding(encoding))
    tried = [stated] if stated else ["utf-8", *filter(None, [fallback])]
    for candidate in tried:
        try:
            return _tidy(raw.decode(candidate)), candidate
        except UnicodeDecodeError as error:
            line = raw.count(b"\n", 0, error.start) + 1
    fact = f"the text is not {' or '.join(tried).upper()} in line {line}; save it as UTF-8"
    raise Unreadable(f"{fact}, or name its encoding", "encoding") if fallback else Unreadable(fact)


def _tidy(text: str) -> str:
    """One kind of line end, and no code fence from a chat or a README. Every line keeps its number."""
    text = text.lstrip("\ufeff").rstrip("\x1a").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if fence := _OPENING_FENCE.match(text):
        return "\n" * fence[0].count("\n") + text[fence.end() :].rstrip().removesuffix("```")
    return text
