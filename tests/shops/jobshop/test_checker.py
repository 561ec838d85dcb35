"""One sound plan, and the rule that each change to it breaks."""

import pytest

from plantsched.app.engine.checking import check_operations
from plantsched.app.engine.intake import read_problem
from tests.shops.jobshop.plants import order, plant, step

PROBLEM = plant(
    order("x", step(1, 2, tool="T", wait_hours=1), step(2, 3, "O", family="f"), {"id": 3, "outside_hours": 2}),
    order("y", step(1, 2, "AB", tool="T", setup_minutes=60), step(2, 1, "O", family="f")),
    order(
        "z", step(1, 3, "O", family="g", size=2), step(2, 1, "C", setup_minutes=60, pin={"machine": "C", "start": 3})
    ),
    machines={"O": {"capacity": 2, "downtime": [{"start": 30, "end": 31}]}},
    crews=[{"id": "Setter"}],
)
SOUND = {
    "x1": ("A", 0, 2),
    "y1": ("B", 2, 4),
    "z1": ("O", 0, 3, "first"),
    "z2": ("C", 3, 4),
    "x2": ("O", 4, 7, "second"),
    "y2": ("O", 4, 7, "second"),
    "x3": (None, 7, 9),
}


def broken_rules(setups=None, **changes):
    fields = ("machine", "start_hours", "end_hours", "batch")
    places = {key: place for key, place in (SOUND | changes).items() if place}
    operations = [
        {"job": key[0], "step": key[1], **dict(zip(fields, place, strict=False))} for key, place in places.items()
    ]
    return {found.rule for found in check_operations(read_problem(PROBLEM), operations, setups).violations}


@pytest.mark.parametrize(
    ("changes", "rules"),
    [
        ({}, set()),
        ({"x3": None}, {"missing"}),
        ({"x4": ("A", 20, 21)}, {"unknown_step"}),
        ({"x3": (None, 6, 8)}, {"precedence"}),
        ({"x3": ("A", 7, 9)}, {"eligibility"}),
        ({"x3": (None, 7, 10)}, {"duration"}),
        ({"y1": ("B", 1, 3)}, {"tool"}),
        ({"y1": ("A", 2, 4)}, {"changeover"}),
        ({"y2": ("O", 5, 6, "third")}, {"overlap"}),
        ({"y2": ("O", 4, 5, "second")}, {"load"}),
        ({"z2": ("C", 5, 6)}, {"pin"}),
        ({"z1": ("O", 4, 7, "second"), "z2": None}, {"family", "capacity", "missing"}),
        ({"x2": ("O", 29, 32, "third"), "y2": ("O", 4, 5), "x3": (None, 32, 34)}, {"closed"}),
    ],
)
def test_a_change_breaks_its_rule(changes, rules):
    assert broken_rules(**changes) == rules


def test_two_changeovers_at_once_need_two_setters():
    setups = [
        {"job": job, "machine": on, "crew": "Setter", "start_hours": 1, "end_hours": 2} for job, on in ("yB", "zC")
    ]

    assert broken_rules(setups) == {"crew"}
