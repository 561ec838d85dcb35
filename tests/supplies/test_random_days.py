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


@pytest.mark.parametrize("kind", KINDS)
def test_each_replan_staffs_all_its_work_and_loses_none(kind):
    for seed in range(3):
        live_through(seed, kind)
