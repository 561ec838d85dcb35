"""How long a 10,000-row order sheet takes to go into a real service, and to come out again.

python -m benchmarks.sheets [--rows N]
"""

import argparse
import csv
import io
import random
import statistics
import tempfile
import time
from collections.abc import Callable
from datetime import datetime, timedelta
from pathlib import Path

import httpx
import xlsxwriter

from tests.support.service import Service

TARGET_SECONDS = 5
REPEATS = 3
LINES = [f"E{number}" for number in range(1, 7)]
DIES = [f"D{number}" for number in range(1, 51)]
HEADER = ["Order No", "Qty", *(f"rate:{line}" for line in LINES), "Die", "Material", "Colour", "Due Date", "Customer"]

Row = list[str | float | datetime | None]


def orders(count: int) -> list[Row]:
    pick, monday = random.Random(0), datetime.fromisoformat("2027-04-05T06:00")
    return [
        [
            f"{number:06}",
            pick.randrange(500, 5000),
            *(pick.randrange(800, 1600) / 10 if at == number % 6 or pick.random() < 0.5 else None for at in range(6)),
            pick.choice(DIES),
            f"M{pick.randrange(8)}",
            f"C{pick.randrange(12)}",
            monday + timedelta(hours=pick.randrange(4000)),
            f"Müller {pick.randrange(300)}",
        ]
        for number in range(count)
    ]


def german_csv(rows: list[Row]) -> bytes:
    """As Excel saves it there: cp1252, semicolons, decimal commas and dotted dates."""

    def text(cell: str | float | datetime | None) -> str:
        return f"{cell:%d.%m.%Y %H:%M}" if isinstance(cell, datetime) else str(cell or "").replace(".", ",")

    out = io.StringIO()
    csv.writer(out, delimiter=";").writerows([HEADER, *([text(cell) for cell in row] for row in rows)])
    return out.getvalue().encode("cp1252")


def workbook(rows: list[Row]) -> bytes:
    out = io.BytesIO()
    with xlsxwriter.Workbook(out, {"in_memory": True, "default_date_format": "dd.mm.yyyy hh:mm"}) as book:
        tab = book.add_worksheet()
        for number, row in enumerate([HEADER, *rows]):
            tab.write_row(number, 0, row)
    return out.getvalue()


def timed(what: str, call: Callable[[], httpx.Response]) -> float:
    times = []
    for _ in range(REPEATS):
        began = time.perf_counter()
        call().raise_for_status()
        times.append(time.perf_counter() - began)
    print(f"{what:<12} median {statistics.median(times):.2f} s, slowest {max(times):.2f} s", flush=True)
    return max(times)


def main() -> None:
    parser = argparse.ArgumentParser(description="Time the import and export of a large order sheet.")
    parser.add_argument("--rows", type=int, default=10_000)
    rows = orders(parser.parse_args().rows)
    as_csv, as_xlsx = german_csv(rows), workbook(rows)
    plant = {"kind": "extrusion", "machines": [{"id": line} for line in LINES], "dies": [{"id": die} for die in DIES]}
    print(f"{len(rows):,} rows of {len(HEADER)} columns, over HTTP into SQLite, {REPEATS} times each")
    with tempfile.TemporaryDirectory() as folder, Service(Path(folder), workers=1) as service:
        client = service.start().client
        jobs = f"/v1/plants/{client.store_plant(plant)}/jobs"
        slowest = max(
            timed("import CSV", lambda: client.put(jobs, content=as_csv)),
            timed("import XLSX", lambda: client.put(jobs, content=as_xlsx)),
        )
        stored = len(client.get(jobs, params={"format": "csv"}).text.splitlines()) - 1
        timed("export CSV", lambda: client.get(jobs, params={"format": "csv"}))
        timed("export XLSX", lambda: client.get(jobs, params={"format": "xlsx"}))
    met = stored == len(rows) and slowest <= TARGET_SECONDS
    print(f"{stored:,} rows stored; the target of {TARGET_SECONDS} s for an import is {'met' if met else 'missed'}")


if __name__ == "__main__":
    main()
