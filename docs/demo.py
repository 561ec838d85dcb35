"""Plans the week of an invented plant that extrudes, cuts and packs, over HTTP, as an ERP would.

It starts and stops a service of its own.

python docs/demo.py FOLDER
"""

import json
import os
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from itertools import takewhile
from pathlib import Path

import plantsched

EXPORTS = Path(__file__).parent / "examples" / "demo"
PLANT, TUESDAY, FOLLOWED = "demo", "2027-01-05T10:00", "WH/MO/04111"
BREAKDOWN = {"event": "down", "machine": "Line 2", "at": TUESDAY, "until": "2027-01-05T20:00", "note": "Heater fault"}
RUSH_ORDER = {"id": "RUSH-1", "product": "CD-40/1", "quantity": 2400, "due": "2027-01-06", "priority": 9}


@contextmanager
def embedded_service() -> Iterator[plantsched.Client]:
    """Its store is temporary, and settings that point at a real one are left out."""
    settings = {name: value for name, value in os.environ.items() if not name.startswith("PLANTSCHED_")}
    settings |= {"PLANTSCHED_LOG_LEVEL": "warning", "PLANTSCHED_CACHE_DIR": os.environ.get("PLANTSCHED_CACHE_DIR", "")}
    settings["PLANTSCHED_CENTRE_SPECIALISTS"] = "false"  # this plant gains nothing from one, and it is slow to compile
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-P", "-m", "plantsched", "serve", "--port", "0", "--data-dir", folder]
        with subprocess.Popen(command, env=settings, stdout=subprocess.PIPE, text=True) as server:
            try:
                url = next(word for word in server.stdout.readline().split() if word.startswith("http://"))
                with plantsched.Client(url) as client:
                    yield client
            finally:
                server.terminate()


def show(title: str, plan: plantsched.Plan) -> None:
    lateness, kpis = plan.schedule["objective"]["value"], plan.schedule["kpis"]
    print(f"  {title:<12}{lateness:8.1f} weighted hours late{kpis['late_jobs']:4} late orders", end="")
    print(f"{kpis['setup_hours']:7.1f} h of changeovers", flush=True)


def when(moment: str) -> str:
    return f"{datetime.fromisoformat(moment):%a %H:%M}"


def save(plan: plantsched.Plan, file: Path) -> None:
    plan.save(file)
    print(f"  {'Chart' if file.suffix == '.svg' else 'Run lists'}: {file}")


def tell_of_flow_and_resin(schedule: dict) -> None:
    print(f"  Profiles go on in lots of 500 m, so the steps of an order can overlap. This is {FOLLOWED}:")
    for op in (op for op in schedule["operations"] if op["job"] == FOLLOWED):
        print(f"    {op['step']:<9}{op['machine']:<9}{when(op['start'])} to {when(op['end'])}")
    (resin,) = schedule["stocks"]
    lowest = min(change["stock"] for change in takewhile(lambda one: one["type"] == "draw", resin["changes"]))
    print(f"  {resin['material']} is down to {lowest:,.0f} of {resin['on_hand']:,.0f} kg before the next delivery.")


def monday(client: plantsched.Client, folder: Path) -> None:
    plant = json.loads((EXPORTS / "plant.json").read_text(encoding="utf-8"))
    start = plant.pop("start")
    records = {name: plant.pop(name) for name in ("dies", "machines", "crews", "materials")}
    client.put_plant(PLANT, plant)
    for name, collection in records.items():
        client.upload(PLANT, name, collection)
    products = client.upload(PLANT, "products", EXPORTS / "products.csv")
    orders = client.upload(PLANT, "jobs", EXPORTS / "odoo.csv", replace=True, merge=True)
    print(f"Monday: {len(records['machines'])} machines, {products['created']} products,", end=" ")
    print(f"and {orders['created']} orders as {orders['sheets'][0]['system']} exports them.", flush=True)

    told = threading.Event()

    def tell_of_the_first_plan(progress: plantsched.Progress) -> None:
        if progress.best is not None and not progress.elapsed_seconds and not told.is_set():
            told.set()
            print(f"  A first plan is {progress.best:.1f} weighted hours late. On this machine the solver", end=" ")
            print("now compiles, once, for about half a minute.", flush=True)

    best = client.solve(plant=PLANT, start=start, time_limit_seconds=5, on_progress=tell_of_the_first_plan)
    by_date = client.solve(plant=PLANT, start=start, method="edd")
    show("By due date", by_date)
    show("auto, 5 s", best)
    before, after = (plan.schedule for plan in (by_date, best))
    lateness = before["objective"]["value"] - after["objective"]["value"]
    setups = before["kpis"]["setup_hours"] - after["kpis"]["setup_hours"]
    print(f"  auto saves {lateness:.1f} weighted hours of lateness and {setups:.1f} h of changeovers.")
    tell_of_flow_and_resin(after)
    client.publish(PLANT, best)
    save(best, folder / "monday.svg")
    save(best, folder / "monday.xlsx")


def tuesday(client: plantsched.Client, folder: Path) -> None:
    print("Tuesday 10:00: the floor reports Line 2 down for ten hours, and sales asks about a rush order.")
    client.report(PLANT, [BREAKDOWN])
    outlook = client.outlook(PLANT, at=TUESDAY)["objective"]["value"]
    print(f"  As it stands, the published plan would be {outlook:.1f} weighted hours late.")
    promise = client.promise(PLANT, RUSH_ORDER, start=TUESDAY)
    print(f"  RUSH-1 can end {promise['end'][:16]} at nobody's cost, or {promise['rushed']['end'][:16]} if rushed.")
    client.upload(PLANT, "jobs", [RUSH_ORDER])
    plan = client.solve(plant=PLANT, start=TUESDAY, previous="published", freeze_hours=2, time_limit_seconds=5)
    show("Replanned", plan)
    save(plan, folder / "tuesday.svg")
    print("What would help?", flush=True)
    advice = client.advise(plan, start=TUESDAY, time_limit_seconds=10)
    for line in [f"{item['sentence']} Effort: {item['effort']}." for item in advice["items"][:3]] or [
        advice["sentence"]
    ]:
        print(f"  {line}")


def main(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    with embedded_service() as client:
        monday(client, folder)
        tuesday(client, folder)


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "out/demo").resolve())
