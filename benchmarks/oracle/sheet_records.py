"""The records that sheets are read as. Run it with a release's Python to record that release's anew:

    RELEASE/venv/bin/python -I benchmarks/oracle/sheet_records.py

It uses only what 0.2.0 has too. To add a sheet, add a case with no `records` to the recording first.
"""

import json
import lzma
from pathlib import Path
from typing import Any

from plantsched.app.engine.registry import SHOPS
from plantsched.app.settings import Settings
from plantsched.app.sheets.importing.reading import Reading, read_collection
from plantsched.app.sheets.understood import Hints

RECORDING = Path(__file__).resolve().parents[2] / "tests" / "oracle" / "0.2.0" / "sheets.json.xz"


def recorded_cases() -> list[dict[str, Any]]:
    """Each has a `name`, a `kind`, a `collection`, the ids that are `known`, a `sheet` of CSV and its `records`."""
    cases: list[dict[str, Any]] = json.loads(lzma.decompress(RECORDING.read_bytes()))
    return cases


def reading_of(case: dict[str, Any]) -> Reading:
    shop, raw = SHOPS[case["kind"]], case["sheet"].encode()
    return read_collection(raw, "csv", shop, case["collection"], case["known"], Hints(), Settings())


def records_of(reading: Reading, collection: str) -> Any:
    with reading.judged(collection):
        return reading.document[collection]


if __name__ == "__main__":
    anew = [case | {"records": records_of(reading_of(case), case["collection"])} for case in recorded_cases()]
    RECORDING.write_bytes(lzma.compress(json.dumps(anew).encode()))
