"""Seeded plants lose people and receipts from day to day, and each replan is held against the records."""

import random
from collections import Counter

import pytest

from plantsched.app.planning.calendar import length
from tests.supplies.days import dated_plant, look, plan
from tests.supplies.plants import KINDS, after


def unpinned(record):
    loose = {name: value for name, value in record.items() if name not in ("pin", "step_pins", "deadline")}
    return loose | ({"steps": list(map(unpinned, record["steps"]))} if "steps" in record else {})


def disturbed(rng, problem, now):
    def sick(crew):
        start = now + rng.randint(-3, 5)
        spell = {"start": after(problem, start), "end": after(problem, start + rng.randint(1, 12)), "count": 1}
        return crew | {"downtime": [*crew.get("downtime", ()), spell]} if rng.random() < 0.4 else crew

    def late(receipt):
        return receipt | {"at": after(problem, now + rng.randint(1, 20))} if rng.random() < 0.3 else receipt

    materials = [one | {"receipts": list(map(late, one["receipts"]))} for one in problem.get("materials", ())]
    return problem | {"crews": list(map(sick, problem.get("crews") or ())), "materials": materials}


def assert_staffed(result):
    """From the plan's start on, by the records alone: the checker takes begun work as it is."""
    week, people = result.week, result.week.attendance
    rows = [(op, row) for op in result.schedule.operations for row in op.staffing if row.ends > 0]
    for op in result.schedule.operations:
        needed = week.attention(op.job, op.part, op.machine) if op.machines else None
        ahead = length((max(0, start), end) for start, end in op.stretches if end > 0)
        given = sum(row.operators * (row.ends - max(0, row.starts)) for own, row in rows if own is op)
        assert given == pytest.approx(ahead * (needed or 0) / 1e6, abs=1), op
    for at in {max(0, row.starts) for _, row in rows} | {row.ends - 1 for _, row in rows}:
        busy = Counter()
        for op, row in rows:
            assert row.crew in people.runners[op.machine]
            busy[row.crew] += row.operators * (row.starts <= at < row.ends)
        assert all(taken <= people.present(crew, at) + 1e-6 for crew, taken in busy.items())


def live_through(seed, kind):
    rng, problem = random.Random(seed), dated_plant(seed, kind)
    problem = problem | {"jobs": list(map(unpinned, problem["jobs"]))}
    first = result = plan(problem)
    for now in (2, 5.5, 11):
        problem = disturbed(rng, problem, now)
        assert not look(problem, now, result).unplanned
        result = plan(problem, now, result, freeze_hours=rng.choice([0, 4, 30]))
        assert_staffed(result)
        for op in (op for op in result.schedule.operations if op.units is None and not op.group):
            same = (one for one in first.schedule.operations if (one.key, one.machine) == (op.key, op.machine))
            assert all(length(op.stretches) == length(one.stretches) for one in same if not one.group), op


def reported_at_random(rng, problem, result, now):
    """Some machines begin the changeover or the run of an order's first step, whoever was planned to be there."""
    actuals, firsts = {}, {op.job: op for op in reversed(result.schedule.operations)}
    for op in {op.machine: op for op in firsts.values() if len(op.machines) == 1 and not op.group}.values():
        at = after(problem, now - rng.choice([0, 0.5, 2]))
        run = {"machine": op.machine} | rng.choice([{"start": at}, {"setup_start": at, "is_setting_up": True}])
        actuals[op.job] = {"actuals": {"operations": [run | {"step": op.part}]} if op.part else run}
    return problem | {"jobs": [job | actuals.get(job["id"], {}) for job in problem["jobs"]]}


def live_through_reports(seed, kind):
    rng, problem = random.Random(seed), dated_plant(seed, kind)
    problem = problem | {"jobs": list(map(unpinned, problem["jobs"]))}
    result = plan(problem)
    problem = reported_at_random(rng, problem, result, 3)
    for now in (3, 4.5):
        problem = disturbed(rng, problem, now)
        look(problem, now, result)
        result = plan(problem, now, result, freeze_hours=rng.choice([0, 30]))
        assert_staffed(result)


@pytest.mark.parametrize("kind", ["jobshop", "extrusion"])
def test_reports_that_ignore_the_plan_leave_nobody_in_two_places(kind):
    for seed in range(3):
        live_through_reports(seed, kind)


@pytest.mark.parametrize("kind", KINDS)
def test_each_replan_staffs_all_its_work_and_loses_none(kind):
    for seed in range(3):
        live_through(seed, kind)
