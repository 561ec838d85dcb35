"""A floor that keeps the published times of lots and loads, with scrap and new quantities. Nothing may go missing."""

import random
from datetime import datetime, timedelta

import pytest

from tests.support.floor import at
from tests.support.service import ok


def after(hours):
    return (datetime.fromisoformat(at("00:00")) + timedelta(hours=hours)).isoformat(timespec="seconds")


def mill(rng, ordered):
    return {
        "setup_hours": {"new_lot": 1, "new_article": 2},
        "articles": [{"id": name, "width_cm": 100, "hours_per_piece": 1, "max_lot": 10} for name in "tu"],
        "machines": [{"id": name, "width_cm": 200} for name in "LM"],
        "jobs": [{"id": job, "article": rng.choice("tu"), "pieces": units} for job, units in ordered.items()],
    }


def ovens(rng, ordered):
    return {
        "machines": [{"id": "O", "capacity": 10}, {"id": "P", "capacity": 6}],
        "jobs": [{"id": job, "hours": rng.randint(4, 5), "size": 1, "quantity": n} for job, n in ordered.items()],
    }


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(
    ("kind", "records", "units", "part"), [("weaving", mill, "pieces", "lot"), ("oven", ovens, "quantity", "batch")]
)
def test_what_is_made_and_what_is_planned_add_up_to_the_order(floor_of, seed, kind, records, units, part):
    rng = random.Random(seed)
    ordered = {job: rng.randint(6, 24) for job in "abc"}
    problem = {"kind": kind, "start": after(0), "progress": ["assumed", "reported"][seed % 2], **records(rng, ordered)}
    problem["meta"] = {"plan_start": after(0)}  # so that a change of quantity is dated among the reports
    problem["jobs"] = [job | {"due": after(rng.randint(10, 40))} for job in problem["jobs"]]
    floor, made, now = floor_of(problem), dict.fromkeys(ordered, 0), 0
    schedule = floor.plan()
    for _ in range(4):
        floor.publish()
        hours, reports, running = rng.choice([3.25, 5.25, 7.25]), [], dict.fromkeys(ordered, 0)
        for op in sorted(schedule["operations"], key=lambda op: op["end_hours"]):
            job, named = op["job"], {"job": op["job"], part: op[part]}
            if 0 <= op["start_hours"] < hours:
                reports.append({"event": "start", "at": after(now + op["start_hours"]), **named})
            if 0 < op["end_hours"] <= hours:
                scrap = min(rng.choice([0, 0, 1, 2]), op[units] - 1)
                made[job] += op[units] - scrap
                said = {"quantity_done": made[job]} if rng.random() < 0.5 else {}
                reports.append({"event": "finish", "at": after(now + op["end_hours"]), "scrap": scrap, **named, **said})
            elif op["start_hours"] < hours < op["end_hours"]:
                running[job] += op[units]
        if reports:
            floor.report(*reports)
        job, now = rng.choice("abc"), now + hours
        ordered[job] = max(made[job] + running[job], ordered[job] + rng.randint(-5, 6), 1)
        ok(floor.client.patch(f"{floor.path}/jobs/{job}", json={units: ordered[job]}))
        if made == ordered:
            break
        schedule, planned = floor.replan(after(now)), dict(made)
        for op in schedule["operations"]:
            planned[op["job"]] += op[units] * (op["end_hours"] > 0)
        assert planned == ordered, reports
