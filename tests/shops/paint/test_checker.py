"""The checker catches each kind of broken plan."""

import pytest

from plantsched.app.engine.checking import check_operations
from plantsched.app.engine.intake import read_problem
from tests.shops.paint.weeks import at, job, line

JOBS = job("A", 20, ("red", 2), ("blue", 1), quantity=2), job("B", 20, ("blue", 2), release=at(1))
PLANT = {"drying_hours": 3, "color_change_minutes": 60, "downtime": [{"start": at(15), "end": at(16)}]}
SOUND = [("A", 1, 0, 2), ("B", 1, 3, 5), ("A", 2, 6, 7)]


def check(operations, **plant):
    names = ("job", "coat", "start_hours", "end_hours")
    listed = [{"machine": "P1", **dict(zip(names, op, strict=True))} for op in operations]
    return check_operations(read_problem(line(*JOBS, **PLANT, **plant)), listed)


def test_a_sound_plan_is_priced():
    report = check(SOUND)
    assert report.violations == []
    assert (report.kpis["color_changes"], report.objective.value) == (1, 2 * (1 + 13) + 15)


@pytest.mark.parametrize(
    ("rule", "operations"),
    [
        ("missing", SOUND[:2]),
        ("repeated", [*SOUND, ("B", 1, 8, 10)]),
        ("coat", [*SOUND, ("B", 2, 9, 10)]),
        ("coat_order", [("A", 2, 0, 1), ("B", 1, 1, 3), ("A", 1, 6, 8)]),
        ("drying", [("A", 1, 0, 2), ("A", 2, 4, 5), ("B", 1, 5, 7)]),
        ("duration", [*SOUND[:2], ("A", 2, 6, 8)]),
        ("overlap", [("A", 1, 0, 2), ("B", 1, 5, 7), ("A", 2, 6, 7)]),
        ("changeover", [("A", 1, 0, 2), ("B", 1, 2.5, 4.5), ("A", 2, 6, 7)]),
        ("closed", [*SOUND[:2], ("A", 2, 14.5, 15.5)]),
        ("due", [*SOUND[:2], ("A", 2, 19.5, 20.5)]),
        ("release", [("B", 1, 0, 2), ("A", 1, 3, 5), ("A", 2, 8, 9)]),
        ("before_start", [("A", 1, -1, 1), *SOUND[1:]]),
    ],
)
def test_a_broken_plan_breaks_just_that_rule(rule, operations):
    assert [found.rule for found in check(operations).violations] == [rule]


def test_the_change_from_the_mounted_colour_needs_room_too():
    assert [found.rule for found in check(SOUND, mounted="white").violations] == ["changeover"]


def test_a_late_job_breaks_no_rule_under_allow_late():
    report = check([*SOUND[:2], ("A", 2, 21, 22)], allow_late=True)
    assert (report.violations, report.kpis["late_hours"]) == ([], 2)
