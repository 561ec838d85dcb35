"""A plant of each kind works through its orders, too fast or too slowly, and replans after each day."""

import random
from collections import Counter
from datetime import datetime, timedelta

import pytest

from plantsched.app.engine.registry import SHOPS
from tests.support.service import ok
from tests.support.solves import QUICK

MOST_DAYS = 12


def work_in(op):
    """Units of a job, or one of the stages that it passes."""
    return Counter({(op.job, op.part if op.units is None else None): op.units or 1})


def total(operations):
    return sum(map(work_in, operations), Counter())


def a_days_reports(draw, operations, start, hours, ordered):
    """The floor follows the plan at its own pace. Returns its reports, and the operations that it finished."""
    pace, reports, finished = draw.uniform(0.7, 1.4), {}, []

    def say(event, op, planned_hours, **fields):
        moment = start + timedelta(seconds=round(3600 * pace * planned_hours))
        named = {"job": op.job} | ({op.part_field: op.part} if op.part_field else {})
        named = {"batch": op.part} if op.part_field == "batch" and op.units is not None else named
        machine = {"machine": op.machine} if event == "start" and op.machine else {}
        reports[event, *named.values()] = {"event": event, "at": moment.isoformat(), **named, **machine, **fields}

    for op in operations:
        if not op.reported and pace * op.start_hours < hours:
            say("start", op, op.start_hours)
        if pace * op.end_hours <= hours:
            say("finish", op, op.end_hours)
            finished.append(op)
        elif pace * op.start_hours < hours and draw.random() < 0.7:
            share = (hours / pace - op.start_hours) / (op.end_hours - op.start_hours)
            is_counted = op.part is None and ordered.get(op.job)
            how_far = (
                {"quantity_done": round(0.9 * share * ordered[op.job], 1)} if is_counted else {"remaining_hours": 2}
            )
            say("progress", op, hours / pace, **how_far)
    return list(reports.values()), finished


def replan(floor, start):
    """Where due dates are hard, the planner puts off the orders that are named as being in conflict."""
    while True:
        body = {"plant": floor.plant, "previous": "published", "start": start.isoformat(), "options": QUICK}
        solve = floor.client.await_end(floor.client.submit(**body))
        if solve["status"] != "infeasible":
            floor.solve = solve["id"]
            return floor.client.schedule(solve["id"])
        for job in solve["error"]["jobs"]:
            later = datetime.fromisoformat(floor.get(f"jobs/{job}")["due"]) + timedelta(days=7)
            ok(floor.client.patch(f"{floor.path}/jobs/{job}", json={"due": later.isoformat()}))


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("kind", SHOPS)
def test_each_replan_passes_the_checker_and_every_unit_is_made_once(floor_of, kind, seed):
    draw, shop = random.Random(seed), SHOPS[kind]
    problem = shop.example() | {"progress": "reported"}
    floor, ordered = floor_of(problem), {job["id"]: job.get("quantity") for job in problem["jobs"]}
    schedule = shop.schedule.model_validate(floor.plan())
    everything, made, day = total(schedule.operations), Counter(), schedule.kpis.makespan_hours / 3

    for number in range(MOST_DAYS):
        floor.publish()
        start, hours = datetime.fromisoformat(schedule.start), round(day * draw.uniform(0.5, 1.5) * (1 + number), 1)
        to_come = [op for op in schedule.operations if op.end_hours > 0]
        reports, finished = a_days_reports(draw, to_come, start, hours, ordered)
        now = start + timedelta(hours=hours)
        stop = {"at": now.isoformat(), "until": (now + timedelta(hours=draw.randint(1, 9))).isoformat()}
        reports += [{"event": "down", "machine": draw.choice(problem["machines"])["id"], **stop}]
        reports += draw.sample(reports, len(reports) // 3)
        draw.shuffle(reports)
        floor.report(*reports)
        made += total(finished)
        outlook, served = floor.get("outlook", at=now.isoformat()), replan(floor, now)
        schedule = shop.schedule.model_validate(served)
        check = {"plant": floor.plant, "previous": "published", "start": now.isoformat()}
        checked = ok(floor.client.post("/v1/checks", json=check | {"operations": served["operations"]}))

        assert checked["violations"] == []
        assert made + total(op for op in schedule.operations if op.end_hours > 0) == everything
        assert {one["id"] for one in outlook["jobs"] if not one["done"]} == {row.id for row in schedule.jobs}
        if not schedule.operations:
            break
    assert made == everything
    assert len(floor.get("adherence")["jobs"]) == len(problem["jobs"])
