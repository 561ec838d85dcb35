"""What every schedule of a random mill must hold."""

import json
from collections import Counter

import pytest

from plantsched.app.engine.checking import check_operations
from plantsched.app.engine.intake import read_problem, restore_week
from plantsched.app.planning.faults import InvalidInput
from tests.shops.weaving.mills import with_pins
from tests.support.extrusion import CAUSES, planned


def assert_sound(result):
    schedule, document = result.schedule, json.loads(result.schedule.model_dump_json())
    week = restore_week(json.loads(json.dumps(result.week.dump())))
    report = check_operations(week, document["operations"], document["setups"])
    assert (report.violations, report.objective.value, report.kpis) == ([], schedule.objective.value, document["kpis"])
    assert schedule.objective.value == pytest.approx(priced_piece_by_piece(week, schedule), abs=1e-4)

    woven, started = Counter(), Counter()
    for op in schedule.operations:
        woven[op.job] += op.pieces
        started[op.job] += op.pieces * (op.starts < 0)
    assert woven == {job.id: max(job.pieces, started[job.id]) for job in week.problem.jobs}
    assert len({lot.id for lot in schedule.lots}) == len(schedule.lots)
    for row in schedule.jobs:
        assert (row.why is not None) == (row.late_hours > 0) == (row.late_pieces > 0)
        if row.why:
            parts = [getattr(row.why, cause) for cause in CAUSES]
            assert min(parts) >= 0
            assert sum(parts) == pytest.approx(max(0, row.end_hours), abs=1e-5)
            assert 0 <= row.unavoidable_late_hours <= row.late_hours


def priced_piece_by_piece(week, schedule):
    seconds = sum(end - start for work in (*schedule.setups, *schedule.operations) for start, end in work.stretches)
    for op in schedule.operations:
        stretches, piece = op.stretches, sum(end - start for start, end in op.stretches) // op.pieces
        time = stretches[0][0]
        for _ in range(op.pieces):
            time += piece
            while time > stretches[0][1]:
                time += stretches[1][0] - stretches.pop(0)[1]
            seconds += week.problem.tardiness_penalty * week.job[op.job].priority * week.lateness(op.job, time)
    return seconds / 3600


def perhaps_pinned(rng, problem):
    if rng.random() < 0.5:
        pinned = with_pins(rng, problem, planned(problem, "planner_rule").schedule)
        try:
            read_problem(pinned)
        except InvalidInput:  # the job before it had shortened its setup
            return problem
        return pinned
    return problem
