"""The checker names the rule and the jobs for each kind of broken plan."""

import pytest

from plantsched.app.engine.carried import Previous
from plantsched.app.engine.checking import check_operations
from plantsched.app.engine.intake import read_problem
from plantsched.app.planning.faults import InvalidInput
from tests.support.extrusion import broken_rules, job, op, planned, plant, shift

MORNINGS = [shift("00:00", "08:00")]
ONE = plant(job("a", 2), machines={"B": {}})
CO = plant(job("a", 2, co_machines=["B"], co_die="C"), job("b", 2, "B"), machines={"X": {}}, minutes={"co_die": 60})
DIE = plant(job("a", 2, die="D"), job("b", 2, "B", die="D"), minutes={"die": 60})
MATERIALS = plant(job("a", 2, material="m"), job("b", 2, material="n"), minutes={"material": 60})
CREW = plant(job("a"), job("b", on="B"), minutes={"first": 60}, changeover_crews=1)
PINNED = plant(job("a", 2, "AB", pin={"machine": "A", "start": 3}))

CASES = {
    "left out": (ONE, [], [("missing", "a")]),
    "twice": (ONE, [op("a", "A", 0, 2), op("a", "A", 2, 4)], [("repeated", "a")]),
    "unknown job": (ONE, [op("a", "A", 0, 2), op("z", "A", 2, 4)], [("unknown_job", "z")]),
    "unknown machine": (ONE, [op("a", "Z", 0, 2)], [("unknown_machine", "a"), ("missing", "a")]),
    "wrong machine": (ONE, [op("a", "B", 0, 2)], [("eligibility", "a")]),
    "too short": (ONE, [op("a", "A", 0, 1.99)], [("duration", "a")]),
    "too long": (ONE, [op("a", "A", 0, 2.01)], [("duration", "a")]),
    "backwards": (ONE, [op("a", "A", 2, 0)], [("duration", "a")]),
    "in the past": (ONE, [op("a", "A", -1, 1)], [("before_start", "a")]),
    "falsely frozen": (ONE, [op("a", "A", -1, 1, frozen=True)], [("before_start", "a")]),
    "two times": (ONE, [op("a", "A", 0, 2) | {"start": "2027-01-04T05:00"}], [("times", "a")]),
    "needless co-extruder": (ONE, [op("a", "A", 0, 2, co_machine="B")], [("co_machine", "a")]),
    "before release": (plant(job("a", 2, release=1)), [op("a", "A", 0, 2)], [("release", "a")]),
    "overlap": (MATERIALS, [op("a", "A", 0, 2), op("b", "A", 1, 3)], [("overlap", "b", "a")]),
    "no room to change over": (MATERIALS, [op("a", "A", 0, 2), op("b", "A", 2.9, 4.9)], [("changeover", "b", "a")]),
    "changeover in closed time": (
        MATERIALS | {"shifts": MORNINGS},
        [op("a", "A", 6, 8), op("b", "A", 24, 26)],
        [("changeover", "b", "a")],
    ),
    "no co-extruder": (CO, [op("a", "A", 1, 3), op("b", "B", 3, 5)], [("co_machine", "a")]),
    "wrong co-extruder": (CO, [op("a", "A", 1, 3, co_machine="X"), op("b", "B", 3, 5)], [("co_machine", "a")]),
    "busy co-extruder": (CO, [op("a", "A", 1, 3, co_machine="B"), op("b", "B", 0, 2)], [("overlap", "a", "b")]),
    "no room for a co-die": (CO, [op("a", "A", 2, 4, co_machine="B"), op("b", "B", 0, 2)], [("changeover", "a", "b")]),
    "die in two places": (DIE, [op("a", "A", 0, 2), op("b", "B", 1, 3)], [("die", "b", "a")]),
    "no time to move a die": (DIE, [op("a", "A", 0, 2), op("b", "B", 2.9, 4.9)], [("die", "b", "a")]),
    "too few crews": (CREW, [op("a", "A", 1, 2), op("b", "B", 1.9, 2.9)], [("crews", "b", "a")]),
    "off its pinned machine": (PINNED, [op("a", "B", 3, 5)], [("pin", "a")]),
    "off its pinned start": (PINNED, [op("a", "A", 4, 6)], [("pin", "a")]),
    "starts when closed": (ONE | {"shifts": MORNINGS}, [op("a", "A", 23, 26)], [("closed", "a")]),
    "ends when closed": (ONE | {"shifts": MORNINGS}, [op("a", "A", 6, 9)], [("closed", "a")]),
    "closed time as work": (ONE | {"downtime": [{"start": 1, "end": 1.5}]}, [op("a", "A", 0, 2)], [("duration", "a")]),
    "pauses but may not": (
        ONE | {"shifts": MORNINGS, "pausable": False},
        [op("a", "A", 7, 25)],
        [("closed", "a"), ("duration", "a")],
    ),
}


@pytest.mark.parametrize(("problem", "operations", "expected"), CASES.values(), ids=CASES)
def test_a_broken_plan_is_caught(problem, operations, expected):
    assert broken_rules(problem, *operations) == expected


def test_without_setups_any_way_for_the_crews_will_do_and_with_them_only_theirs():
    operations = op("a", "A", 2, 3), op("b", "B", 2, 3)
    assert broken_rules(CREW, *operations) == []
    assert broken_rules(CREW, *operations, setups=[op("a", "A", 0, 1), op("b", "B", 1, 2)]) == []
    assert broken_rules(CREW, *operations, setups=[op("a", "A", 1, 2), op("b", "B", 1, 2)]) == [("crews", "b", "a")]


def test_a_given_setup_that_is_too_short_is_caught():
    operations = op("a", "A", 0, 2), op("b", "A", 5, 7)
    assert broken_rules(MATERIALS, *operations, setups=[op("b", "A", 4.5, 5)]) == [("changeover", "b", "a")]


def test_moving_frozen_work_is_caught():
    problem = plant(job("a", 4, due=0), job("b", 1))
    monday = planned(problem)
    week = read_problem(problem | {"start": "2027-01-04T01:00"}, previous=Previous(monday.week, monday.schedule))
    assert check_operations(week, [op("a", "A", -1, 3), op("b", "A", 3, 4)]).violations == []
    moved = check_operations(week, [op("b", "A", 3, 4), op("a", "A", 4, 8)])
    assert [(found.rule, *found.jobs) for found in moved.violations] == [("frozen", "a")]


@pytest.mark.parametrize(
    ("operation", "pointer"),
    [
        ("a", "/operations/0"),
        ({"job": "a", "machine": "A", "start_hours": 0}, "/operations/0/end_hours"),
        (op("a", "A", 0, float("inf")), "/operations/0/end_hours"),
        (op("a", "A", 0, 2, mashine="A"), "/operations/0/mashine"),
        ({"job": "a", "machine": "A", "start": "noon", "end": 2}, "/operations/0/start"),
        (op("a", "A", 0, 2, setup_start_hours=[1]), "/operations/0/setup_start_hours"),
    ],
)
def test_a_malformed_operation_is_refused_by_its_pointer(operation, pointer):
    with pytest.raises(InvalidInput) as caught:
        check_operations(read_problem(ONE), [operation])
    assert [fault.pointer for fault in caught.value.faults] == [pointer]
