"""What an order's `meta` keeps of an ERP's operations, so that a later sheet with no times can be read rightly."""

import json
from collections.abc import Mapping

from plantsched.app.sheets.columns import META
from plantsched.app.sheets.importing.table import put
from plantsched.app.shops.shop import Document


def note(record: Document, name: str, figures: Mapping[str, float]) -> None:
    set_remark(record, name, json.dumps(figures, ensure_ascii=False) if figures else "")


def set_remark(record: Document, name: str, text: str) -> None:
    if isinstance(record.get(META), dict):
        record[META].pop(name, None)
    if text:
        put(record, (META, name), text)
