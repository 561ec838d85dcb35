"""Plans an invented extrusion plant's week over HTTP, as an ERP would, on a service that it starts and stops itself.

python docs/demo.py FOLDER
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import resources
from pathlib import Path
from typing import Any

import httpx

PLANT = "/v1/plants/demo"
TUESDAY = "2027-01-05T10:00"
BREAKDOWN = {"start": TUESDAY, "end": "2027-01-05T20:00", "reason": "Heater fault"}
RUSH_ORDER = {
    "id": "RUSH-1",
    "product": "Cable duct 40",
    "quantity": 2400,
    "rates": {"Line 5": 210, "Line 6": 260},
    "die": "CD-40",
    "material": "Rigid PVC",
    "color": "white",
    "shape": "straight",
    "due": "2027-01-06",
    "priority": 9,
}


@contextmanager
def embedded_service() -> Iterator[httpx.Client]:
    """Its store is temporary, and settings that point at a real one are left out."""
    settings = {name: value for name, value in os.environ.items() if not name.startswith("PLANTSCHED_")}
    settings |= {"PLANTSCHED_LOG_LEVEL": "warning", "PLANTSCHED_CACHE_DIR": os.environ.get("PLANTSCHED_CACHE_DIR", "")}
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-P", "-m", "plantsched", "serve", "--port", "0", "--data-dir", folder]
        with subprocess.Popen(command, env=settings, stdout=subprocess.PIPE, text=True) as server:
            try:
                url = next(word for word in server.stdout.readline().split() if word.startswith("http://"))
                with httpx.Client(base_url=url, timeout=120, trust_env=False) as client:
                    while client.get("/ready").is_error:
                        time.sleep(0.2)
                    yield client
            finally:
                server.terminate()


def call(client: httpx.Client, method: str, path: str, body: Any = None) -> Any:
    answer = client.request(method, path, json=body)
    if answer.is_error:
        raise SystemExit(f"{method} {path}: {answer.json()['detail']}")
    return answer.json()


def plan(client: httpx.Client, **request: Any) -> tuple[str, Any]:
    """The path of a finished solve, and its schedule."""
    solve = call(client, "POST", "/v1/solves", {"plant": "demo", **request})
    path = f"/v1/solves/{solve['id']}"
    while solve["status"] in ("queued", "running"):
        solve = call(client, "GET", f"{path}?wait=30")
    if solve["status"] != "succeeded":
        raise SystemExit(f"the solve ended as {solve['status']}: {solve['error']}")
    return path, call(client, "GET", f"{path}/schedule")


def report(title: str, schedule: Any) -> None:
    lateness, kpis = schedule["objective"]["value"], schedule["kpis"]
    print(f"  {title:<12}{lateness:8.1f} weighted hours late{kpis['late_jobs']:4} late orders", end="")
    print(f"{kpis['setup_hours']:7.1f} h of changeovers")


def save(client: httpx.Client, path: str, file: Path) -> None:
    file.write_bytes(client.get(path).raise_for_status().content)
    print(f"  {'Chart' if file.suffix == '.svg' else 'Run lists'}: {file}")


def monday(client: httpx.Client, folder: Path) -> str:
    week = json.loads((resources.files("plantsched.app.shops.extrusion") / "demo.json").read_text(encoding="utf-8"))
    start, records = week.pop("start"), {name: week.pop(name) for name in ("dies", "machines", "jobs")}
    call(client, "PUT", PLANT, week)
    for name, collection in records.items():
        call(client, "PUT", f"{PLANT}/{name}", collection)
    print("Monday: {} dies, {} lines and {} orders.".format(*map(len, records.values())))
    print("  (A machine's first solve compiles the solver, which takes about half a minute.)", flush=True)

    by_date, schedule = plan(client, start=start, options={"method": "edd"})
    report("By due date", schedule)
    best, schedule = plan(client, start=start, options={"time_limit_seconds": 5})
    report("auto, 5 s", schedule)
    change = call(client, "GET", f"{best}/compare/{by_date.rpartition('/')[2]}")
    lateness, setups = (-figure["change"] for figure in (change["objective"], change["kpis"]["setup_hours"]))
    print(f"  auto saves {lateness:.1f} weighted hours of lateness and {setups:.1f} h of changeovers.")
    save(client, f"{best}/gantt.svg", folder / "monday.svg")
    save(client, f"{best}/schedule.xlsx", folder / "monday.xlsx")
    return best.rpartition("/")[2]


def tuesday(client: httpx.Client, folder: Path, previous: str) -> None:
    print("Tuesday 10:00: Line 2 is down for ten hours, and a rush order comes in.", flush=True)
    call(client, "PATCH", f"{PLANT}/machines/Line 2", {"downtime": [BREAKDOWN]})
    call(client, "POST", f"{PLANT}/jobs", [RUSH_ORDER])
    path, schedule = plan(client, start=TUESDAY, previous=previous, freeze_hours=2, options={"time_limit_seconds": 5})
    report("Replanned", schedule)
    change = call(client, "GET", f"{path}/compare/{previous}")
    rows = {row["id"]: row for row in schedule["jobs"]}
    print(f"  RUSH-1 ends {rows['RUSH-1']['end']}, and {len(change['moved'])} orders move.")
    for job in change["newly_late"][:3]:
        print(f"  {rows[job]['why']['sentence']}")
    save(client, f"{path}/gantt.svg", folder / "tuesday.svg")


def main(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    with embedded_service() as client:
        tuesday(client, folder, monday(client, folder))


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "out/demo").resolve())
