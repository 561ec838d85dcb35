"""Tells a file's format by what it holds, since names and media types are often wrong."""

from typing import Literal

from plantsched.app.sheets.faults import Unreadable, Unsupported
from plantsched.app.sheets.formats.text import opening

Format = Literal["json", "csv", "xlsx"]

CSV = "text/csv"
XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"

_OLE = b"\xd0\xcf\x11\xe0"


def format_of(raw: bytes, label: str = "") -> Format:
    """`label` is the file's name or media type. It decides only between JSON and CSV."""
    if raw.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return "xlsx"
    if raw.startswith(_OLE):
        raise Unsupported("the file is an old .xls workbook, or has a password; save it as .xlsx without one, or CSV")
    label, text = label.partition(";")[0].strip().lower(), opening(raw)
    if label.endswith("json"):
        return "json"
    if not raw:
        raise Unreadable("the file is empty; check that it was saved, and how it is sent")
    if text.startswith("%PDF") or text[:9].lower().startswith(("<?xml", "<html", "<!doctype", "<table")):
        raise Unsupported("the file is a PDF, XML or a web page, not a sheet; save it as .xlsx or CSV")
    if label.endswith(("csv", "tsv", "tab-separated-values", "xlsx", XLSX)):
        return "csv"
    return "json" if not text or text.startswith(("[", "{", "//", "/*")) else "csv"
