"""Stores as past releases wrote them, each beside what that release answered from it. Never change or delete one.

A release that changes what is stored adds its own, by `python -m tests.stores.releases`.
"""

import json
import tempfile
from datetime import datetime, timedelta
from importlib.metadata import version
from pathlib import Path

from plantsched.app.engine.registry import SHOPS
from plantsched.app.store import transfer
from tests.support.service import Service, ok
from tests.support.solves import QUICK

FOLDER = Path(__file__).parent
STORES = sorted(FOLDER.glob("*/*.db"))


def fill(client, kind):
    """A plant with downtime and an order on hold, a published plan with a report and advice, and a replan with a trial
    order. Gives their paths.
    """
    problem = SHOPS[kind].example()
    start, first_job = datetime.fromisoformat(problem["start"]), problem["jobs"][0]
    holiday = (start + timedelta(days=200)).date().isoformat()
    problem["downtime"] = [*problem.get("downtime", []), {"start": holiday, "end": holiday, "reason": "holiday"}]
    problem["jobs"].append(first_job | {"id": "WH/MO/00012 é", "status": "on_hold", "meta": {"customer": "Müller"}})
    client.store_plant(problem, kind)
    plan = client.solve(plant=kind, start=problem["start"], options=QUICK)["id"]
    trial = first_job | {"id": "trial", "due": (start + timedelta(days=30)).date().isoformat()}
    trial = {field: value for field, value in trial.items() if field not in ("due_latest", "pin")}
    later = (start + timedelta(hours=6)).isoformat()
    replan = client.solve(previous=plan, start=later, freeze_hours=2, extra_jobs=[trial], options=QUICK)["id"]

    ok(client.put(f"/v1/plants/{kind}/mappings/jobs", json={"columns": {"id": "Auftrag"}}), 201)
    ok(client.put(f"/v1/plants/{kind}/plan", json={"solve": plan, "note": "Monday"}))
    first = next(op for op in client.schedule(plan)["operations"] if op["machine"])
    part = {name: first[name] for name in [SHOPS[kind].operation.part_field] if name}
    ok(
        client.post(
            f"/v1/plants/{kind}/reports", json=[{"event": "start", "job": first["job"], "at": first["start"], **part}]
        )
    )
    ok(client.post(f"/v1/solves/{plan}/advice", json={"max_evaluations": 2_000, "time_limit_seconds": 5}), 202)
    ok(client.get(f"/v1/solves/{plan}/advice", params={"wait": 200}))

    yield from (f"/v1/plants/{kind}{tail}" for tail in ("", "/problem", "/mappings/jobs", "/plans", "/reports"))
    yield f"/v1/solves/{plan}/advice"
    for solve in (plan, replan):
        yield from (f"/v1/solves/{solve}{tail}" for tail in ("", "/problem", "/schedule"))


def write_this_release():
    folder = FOLDER / version("plantsched")
    folder.mkdir(exist_ok=True)
    for kind in SHOPS:
        file = folder / f"{kind}.db"
        if not file.exists():
            with tempfile.TemporaryDirectory() as scratch, Service(Path(scratch), workers=1) as service:
                answers = {path: ok(service.client.get(path)) for path in fill(service.start().client, kind)}
                with service.database() as database:
                    transfer.back_up(database, file)
            file.with_suffix(".json").write_text(json.dumps(answers, separators=(",", ":")) + "\n")
            print("wrote", file)


if __name__ == "__main__":
    write_this_release()
