"""How long a large sheet takes to go into a real service, and to come out again.

python -m benchmarks.sheets [orders | operations] [--rows N]
"""

import argparse
import csv
import io
import random
import statistics
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime, timedelta
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import httpx
import xlsxwriter

from tests.support.service import Service

REPEATS = 3
LINES = [f"E{number}" for number in range(1, 7)]
DIES = [f"D{number}" for number in range(1, 51)]
HEADER = ["Order No", "Qty", *(f"rate:{line}" for line in LINES), "Die", "Material", "Colour", "Due Date", "Customer"]
CENTRES = [f"WC{number}" for number in range(1, 21)]
STEPS_OF_AN_ORDER = 6
OPERATIONS_HEADER = [
    *("Order", "Part", "Order Qty", "Due Date", "Customer", "Op No", "Description", "Work Center"),
    *("Setup (min)", "Run (min/pc)", "Qty Complete", "Op Status"),
]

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


def operations(count: int) -> list[Row]:
    """Each order's first step is done, and its second has begun."""
    pick, monday = random.Random(0), datetime.fromisoformat("2027-04-05T06:00")
    rows: list[Row] = []
    while len(rows) < count:
        quantity, due = pick.randrange(10, 500), monday + timedelta(hours=pick.randrange(4000))
        order: Row = [f"WO-{len(rows):06}", f"P{pick.randrange(900)}", quantity, due, f"Müller {pick.randrange(300)}"]
        progress: list[Row] = [[quantity, "Complete"], [quantity // 2, "In Process"]]
        for at, centre in enumerate(pick.sample(CENTRES, STEPS_OF_AN_ORDER)):
            times = [pick.randrange(5, 90), pick.randrange(10, 2000) / 100]
            made = progress[at] if at < len(progress) else [None, "Open"]
            rows.append([*order, 10 * (at + 1), f"Work at {centre}", centre, *times, *made])
    return rows[:count]


class Case(NamedTuple):
    header: list[str]
    rows: Callable[[int], list[Row]]
    count: int
    target_seconds: int
    plant: dict[str, Any]


EXTRUSION = {"kind": "extrusion", "machines": [{"id": line} for line in LINES], "dies": [{"id": die} for die in DIES]}
JOBSHOP = {"kind": "jobshop", "machines": [{"id": name + side, "group": name} for name in CENTRES for side in "ab"]}
CASES = {
    "orders": Case(HEADER, orders, 10_000, 5, EXTRUSION),
    "operations": Case(OPERATIONS_HEADER, operations, 30_000, 8, JOBSHOP),
}


def german_csv(header: list[str], rows: list[Row]) -> bytes:
    """As Excel saves it there: cp1252, semicolons, decimal commas and dotted dates."""

    def text(cell: str | float | datetime | None) -> str:
        return f"{cell:%d.%m.%Y %H:%M}" if isinstance(cell, datetime) else str(cell or "").replace(".", ",")

    out = io.StringIO()
    csv.writer(out, delimiter=";").writerows([header, *([text(cell) for cell in row] for row in rows)])
    return out.getvalue().encode("cp1252")


def workbook(header: list[str], rows: list[Row]) -> bytes:
    out = io.BytesIO()
    with xlsxwriter.Workbook(out, {"in_memory": True, "default_date_format": "dd.mm.yyyy hh:mm"}) as book:
        tab = book.add_worksheet()
        for number, row in enumerate([header, *rows]):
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


def held_up(what: str, call: Callable[[], httpx.Response], write: Callable[[], httpx.Response]) -> None:
    """The longest that one of a stream of small writes to another plant has to wait, while an upload runs."""
    longest, began = 0.0, time.perf_counter()
    with ThreadPoolExecutor(1) as pool:
        upload = pool.submit(call)
        while not upload.done():
            sent = time.perf_counter()
            write().raise_for_status()
            longest = max(longest, time.perf_counter() - sent)
            time.sleep(0.1)
        upload.result().raise_for_status()
    length = time.perf_counter() - began
    print(f"{what:<12} held another plant's reports for {longest:.2f} s of {length:.2f} s ({longest / length:.0%})")


def main() -> None:
    parser = argparse.ArgumentParser(description="Time the import and export of a large sheet.")
    parser.add_argument("case", nargs="?", choices=CASES, default="orders")
    parser.add_argument("--rows", type=int)
    arguments = parser.parse_args()
    case = CASES[arguments.case]
    rows = case.rows(arguments.rows or case.count)
    as_csv, as_xlsx = german_csv(case.header, rows), workbook(case.header, rows)
    print(f"{len(rows):,} rows of {len(case.header)} columns, over HTTP into SQLite, {REPEATS} times each")
    with tempfile.TemporaryDirectory() as folder, Service(Path(folder), workers=1) as service:
        client = service.start().client
        jobs = f"/v1/plants/{client.store_plant(case.plant)}/jobs"
        slowest = max(
            timed("import CSV", lambda: client.put(jobs, content=as_csv)),
            timed("import XLSX", lambda: client.put(jobs, content=as_xlsx)),
            timed("merge CSV", lambda: client.put(jobs, content=as_csv, params={"merge": True})),
        )
        items = client.put(jobs, content=as_csv).json()["items"]
        stored = sum(len(job.get("steps", [job])) for job in items)
        reports = f"/v1/plants/{client.store_plant(EXTRUSION)}/reports"
        report = partial(client.post, reports, json=[{"event": "down", "machine": LINES[0]}])
        held_up("import CSV", lambda: client.put(jobs, content=as_csv), report)
        held_up("import JSON", lambda: client.put(jobs, json=items), report)
        timed("export CSV", lambda: client.get(jobs, params={"format": "csv"}))
        timed("export XLSX", lambda: client.get(jobs, params={"format": "xlsx"}))
    met = stored == len(rows) and slowest <= case.target_seconds
    verdict = "met" if met else "missed"
    print(f"{stored:,} rows stored; the target of {case.target_seconds} s for an import is {verdict}")


if __name__ == "__main__":
    main()
