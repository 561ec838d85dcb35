"""Reads a web page's tables, which many ERPs save under a name that ends in .xls. Together they are one tab."""

import email
import re
from html.parser import HTMLParser

from plantsched.app.sheets.faults import Unsupported
from plantsched.app.sheets.formats.grid import Allowance, Book, BookBuilder, damage_as_refusal
from plantsched.app.sheets.formats.text import decode, opening

_CHARSET = re.compile(rb"""<meta[^>]+charset=["']?([\w-]+)""", re.IGNORECASE)
_LONGEST_SPAN = 1_000  # as browsers cap a colspan
_TAG_CELLS = 3  # what a tag counts as among the empty cells, since it takes time to pass over
_TAB = "Table"


class _Tables(HTMLParser):
    """Browsers close a cell or a row that is left open, so this does too."""

    def __init__(self, allowance: Allowance) -> None:
        super().__init__()
        self.book = BookBuilder(allowance)
        self.book.begin_tab(_TAB)
        self._text: list[str] | None = None  # of the open cell
        self._columns = self._rows = 1
        self._taken_until: dict[int, int] = {}  # by column: the last row that a cell above reaches into
        self._in_row = self._is_code = False

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        self._is_code = tag in ("script", "style")
        if tag in ("tr", "table"):
            self._end_row()
        elif tag in ("td", "th"):
            self._end_cell()
            while self._taken_until.get(self.book.column, -1) >= self.book.row:
                self.book.add_cell(None)
            given = dict(attrs)
            self._columns, self._rows = _span(given.get("colspan")), _span(given.get("rowspan"))
            self._text, self._in_row = [], True
        elif tag in ("br", "p", "div"):
            self.handle_data(" ")

    def handle_endtag(self, tag: str) -> None:
        self._is_code = False
        if tag in ("tr", "table"):
            self._end_row()
        elif tag in ("td", "th"):
            self._end_cell()

    def handle_data(self, data: str) -> None:
        if self._text is not None and not self._is_code:
            self._text.append(data)

    def _end_cell(self) -> None:
        if self._text is not None:
            book = self.book
            if self._rows > 1:
                book.allowance.span(self._columns)
                covered = range(book.column, book.column + self._columns)
                self._taken_until |= dict.fromkeys(covered, book.row + self._rows - 1)
            book.add_cell(" ".join("".join(self._text).split()), rows=self._rows)
            book.column += self._columns - 1
            self._text = None

    def _end_row(self) -> None:
        self._end_cell()
        if self._in_row:
            self.book.end_row()
        self._in_row = False


def _span(text: str | None) -> int:
    return min(max(1, int(text[:9])), _LONGEST_SPAN) if text and text.isdecimal() else 1


def read_html(raw: bytes, encoding: str | None, allowance: Allowance) -> Book:
    allowance.span(_TAG_CELLS * raw.count(b"<"))
    if opening(raw).lower().startswith("mime-version:"):  # a page in a mail's wrapping: MHTML
        with damage_as_refusal():
            parts = [part for part in email.message_from_bytes(raw).walk() if part.get_content_type() == "text/html"]
            raw = b"".join(page for part in parts if isinstance(page := part.get_payload(decode=True), bytes))
    stated = _CHARSET.search(raw[:4096])
    text, _ = decode(raw, encoding or (stated[1].decode() if stated else None), may_be_western=True)
    tables = _Tables(allowance)
    with damage_as_refusal():
        tables.feed(text[: text.rfind(">") + 1])
        tables.handle_endtag("table")
    if not tables.book.row:
        raise Unsupported("the file is a web page with no table in it; export the list as .xlsx or CSV")
    return tables.book
