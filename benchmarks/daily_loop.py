"""The morning's import, the floor's reports, the outlook, adherence and a promise, over HTTP into SQLite.

python -m benchmarks.daily_loop [import] [reports] [outlook] [adherence] [promise]
"""

import random
import statistics
import sys
import tempfile
import time
from collections.abc import Callable
from datetime import datetime, timedelta
from functools import partial
from pathlib import Path
from typing import Any

import psutil

from benchmarks.cases.extrusion import generate
from benchmarks.page import TWO_SHIFTS
from benchmarks.sheets import DIES, LINES, timed
from tests.support.service import Client, Service, ok, refused

PRODUCTS, ORDERS, STORED_REPORTS, TIMED_REPORTS = 2_000, 10_000, 100_000, 300
OUTLOOK_ORDERS, ADHERENCE_ORDERS, FINISHED_ORDERS = 20_000, 500, 200
ODOO = "Priority,Reference,Product,Quantity To Produce,Unit of Measure,Deadline,Source,State"
MONDAY = datetime.fromisoformat("2027-01-04T06:00")


def export(day: int) -> str:
    """Each day a twentieth of the orders goes, as many come, and the quantities of a tenth change."""
    rows = [ODOO]
    for number in range(day * ORDERS // 20, ORDERS + day * ORDERS // 20):
        draw = random.Random(number)
        product, quantity = draw.randrange(PRODUCTS), draw.randrange(500, 5_000) + day * (number % 10 == 0)
        due, priority = MONDAY + timedelta(hours=draw.randrange(4_000)), draw.choice(["Normal", "Urgent"])
        rows.append(f"{priority},WH/MO/{number:05},[P{product}] Profile,{quantity}.00,m,{due},S{number // 3},Confirmed")
    return "\n".join(rows)


def morning_import(client: Client) -> None:
    records = {"machines": [{"id": line} for line in LINES], "dies": [{"id": die} for die in DIES]}
    plant = f"/v1/plants/{client.store_plant({'kind': 'extrusion', **records})}"
    rows = [
        f"P{at},{line},{80 + at % 70},{DIES[at % 50]},M{at % 8}"
        for at in range(PRODUCTS)
        for line in LINES[at % 4 :][:3]
    ]
    monday, tuesday = export(0), export(1)
    print(f"{ORDERS:,} orders as Odoo exports them, over {PRODUCTS:,} products with three lines each")
    timed(
        "products", lambda: client.put(f"{plant}/products", content="\n".join(["id,machine,rate,die,material", *rows]))
    )
    timed("import", lambda: client.put(f"{plant}/jobs", content=monday))
    days = iter([tuesday, monday, tuesday])
    timed("merge", lambda: client.put(f"{plant}/jobs?merge=true", content=next(days)))

    foundry = ok(client.get("/v1/kinds/furnace/example"))
    foundry["jobs"][0]["quantity"], began = 1_000_000, time.perf_counter()
    detail = refused(client.post("/v1/solves", json={"problem": foundry}), 422, "invalid_input")["detail"]
    print(f"a million castings are refused in {1000 * (time.perf_counter() - began):.0f} ms: {detail}")


def published(client: Client, jobs: int, slack: float = 1) -> tuple[str, dict[str, Any], dict[str, Any]]:
    """A stored plant on two shifts, its problem, and its published schedule."""
    problem = generate(jobs, seed=0) | {"shifts": TWO_SHIFTS, "start": MONDAY.isoformat(), "timezone": "UTC"}
    problem["run_time_spread"] = 0.2
    for job in problem["jobs"]:
        job |= {
            name: (MONDAY + timedelta(hours=round(slack * job[name]))).isoformat()
            for name in ("due", "release")
            if name in job
        }
    plant = client.store_plant(problem)
    solve = client.solve(plant=plant, start=problem["start"], options={"time_limit_seconds": 3})["id"]
    ok(client.put(f"/v1/plants/{plant}/plan", json={"solve": solve}))
    return f"/v1/plants/{plant}", problem, client.schedule(solve)


def after_a_day(client: Client, jobs: int) -> tuple[str, list[dict[str, Any]]]:
    """Report a published plan's first 30 hours. Returns the plant and the plan's operations."""
    plant, _, schedule = published(client, jobs)
    operations = schedule["operations"]
    scans = [
        {"event": event, "job": op["job"], "at": op[moment]}
        for op in operations
        for event, moment in (("start", "start"), ("finish", "end"))
        if op[f"{moment}_hours"] < 30
    ]
    ok(client.post(f"{plant}/reports", json=scans))
    print(f"{jobs:,} jobs, after 30 hours of reports")
    return plant, operations


def outlook(service: Service) -> None:
    """By the API's processor time, each a minute after the last. The first has to read every order."""
    (plant, _), api, times = after_a_day(service.client, OUTLOOK_ORDERS), psutil.Process(service.api.pid), []
    for minute in range(4):
        before, at = sum(api.cpu_times()[:2]), MONDAY + timedelta(hours=30, minutes=minute)
        ok(service.client.get(f"{plant}/outlook", params={"at": at.isoformat()}))
        times.append(sum(api.cpu_times()[:2]) - before)
    print(f"outlook: the first {times[0]:.2f} s of processor, then a median of {statistics.median(times[1:]):.2f} s")


def reports(client: Client) -> None:
    plant, operations = after_a_day(client, 1_000)
    noon = (MONDAY + timedelta(hours=30)).isoformat()
    timed("outlook", lambda: client.get(f"{plant}/outlook", params={"at": noon}))

    def progress(number: int) -> dict[str, Any]:
        op, at = operations[number % len(operations)], MONDAY + timedelta(seconds=10 * number)
        return {
            "id": f"scan-{number}",
            "event": "progress",
            "job": op["job"],
            "at": at.isoformat(),
            "remaining_hours": 1,
        }

    for first in range(0, STORED_REPORTS, 20_000):
        ok(client.post(f"{plant}/reports", json=[progress(number) for number in range(first, first + 20_000)]))
    send = partial(client.post, f"{plant}/reports")
    times = [seconds(partial(send, json=[progress(STORED_REPORTS + number)])) for number in range(TIMED_REPORTS)]
    cuts = statistics.quantiles(times, n=100)
    print(f"a report, with {STORED_REPORTS:,} stored: median {1000 * cuts[49]:.0f} ms, p95 {1000 * cuts[94]:.0f} ms")


def finished_under_plans(client: Client, plans: int) -> str:
    """A plant that has finished the same orders as any other here, an equal share under each of its published plans."""
    plant, problem, schedule = published(client, ADHERENCE_ORDERS)
    operations = sorted(schedule["operations"], key=lambda op: op["end_hours"])[:FINISHED_ORDERS]
    share = FINISHED_ORDERS // plans
    for first in range(0, FINISHED_ORDERS, share):
        if first:
            solve = client.solve(plant=plant.split("/")[-1], start=problem["start"], options={"method": "edd"})
            ok(client.put(f"{plant}/plan", json={"solve": solve["id"]}))
        scans = [
            {"event": event, "job": op["job"], "machine": op["machine"], "at": op[moment]}
            for op in operations[first : first + share]
            for event, moment in (("start", "start"), ("finish", "end"))
        ]
        ok(client.post(f"{plant}/reports", json=scans))
    return plant


def adherence(client: Client) -> None:
    print(f"adherence of {FINISHED_ORDERS} finished orders, of {ADHERENCE_ORDERS}")
    for plans in (10, 200):
        ask = partial(client.get, f"{finished_under_plans(client, plans)}/adherence")
        timed(f"{plans} plans", ask)
        jobs = ok(ask())["jobs"]
        assert (len(jobs), len({job["version"] for job in jobs})) == (FINISHED_ORDERS, plans)


def promise(client: Client) -> None:
    plant, problem, _ = published(client, 500, slack=3)
    orders = [job | {"id": "new"} for job in random.Random(0).sample(problem["jobs"], 10)]
    times = [
        seconds(partial(client.post, f"{plant}/promise", json={"job": job, "start": problem["start"]}))
        for job in orders
    ]
    print(f"a promise at 500 jobs, for 10 orders: median {statistics.median(times):.2f} s, slowest {max(times):.2f} s")


def seconds(call: Callable[[], Any]) -> float:
    began = time.perf_counter()
    ok(call())
    return time.perf_counter() - began


def main() -> None:
    parts: dict[str, Callable[[Client], object]] = {
        "import": morning_import,
        "reports": reports,
        "outlook": lambda _: outlook(service),
        "adherence": adherence,
        "promise": promise,
    }
    with tempfile.TemporaryDirectory() as folder, Service(Path(folder), workers=1) as service:
        for name in sys.argv[1:] or parts:
            parts[name](service.start().client if service.api is None else service.client)


if __name__ == "__main__":
    main()
