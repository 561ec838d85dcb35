"""The checker names each kind of broken plan. A and B are cubes of 50 mm and 400 kg."""

import pytest

from tests.shops.furnace.foundries import broken_rules, casting, foundry, operation

A, B = (casting(name, (50, 50, 50), 400) for name in "AB")


@pytest.mark.parametrize(
    ("plant", "second", "expected"),
    [
        ({}, operation("B", (50, 0, 0)), []),
        ({}, operation("B", (49, 49, 50)), []),
        ({}, operation("B", (49.999, 0, 0)), ["collision"]),
        ({}, operation("B", (50.001, 0, 0)), ["chamber"]),
        ({}, operation("B", (50, -1, 0)), ["chamber"]),
        ({}, operation("B", (50, 0, 1)), ["floating"]),
        ({}, operation("B", (50, 0, 50)), ["floating"]),
        ({}, operation("B", (50, 0, 0), turned=True), ["turned"]),
        ({}, operation("B", (50, 0, 0), start=1, end=11), ["batch_times"]),
        ({}, operation("B", start=9, end=19, batch="B2"), ["overlap"]),
        ({}, operation("B", start=10, end=19, batch="B2"), ["duration"]),
        ({"gap_mm": 1}, operation("B", (50, 0, 0)), ["gap"]),
        ({"gap_mm": 1}, operation("B", (0, 0, 50)), []),
        ({"stacking": False}, operation("B", (0, 0, 50)), ["stacking"]),
        ({"min_support": 0.5}, operation("B", (25, 0, 50)), []),
        ({"min_support": 0.5}, operation("B", (25, 1, 50)), ["support"]),
        ({"jobs": [A, B | {"weight_kg": 600.001}]}, operation("B", (50, 0, 0)), ["weight"]),
        ({"jobs": [A, B | {"family": "G"}]}, operation("B", (50, 0, 0)), ["family"]),
        ({"jobs": [A, B | {"release": 1}]}, operation("B", (50, 0, 0)), ["release"]),
        ({}, operation("A", (50, 0, 0)), ["repeated", "missing"]),
    ],
)
def test_a_second_casting_breaks_just_these_rules(plant, second, expected):
    assert broken_rules(foundry(A, B, **plant), operation("A"), second) == expected


def test_support_adds_up_over_several_carriers():
    document = foundry(A, B, casting("lid", (100, 50, 10)), min_support=1)
    assert broken_rules(document, operation("A"), operation("B", (50, 0, 0)), operation("lid", (0, 0, 50))) == []


def test_a_turned_casting_is_checked_as_it_lies():
    document = foundry(casting("A", (100, 40, 10), turnable=True))
    assert broken_rules(document, operation("A", (60, 0, 0), turned=True)) == []
    assert broken_rules(document, operation("A", (0, 60, 0), turned=True)) == ["chamber"]


def test_the_noise_in_a_sum_of_floats_breaks_no_rule():
    jobs = [casting(name, (100, 100, height)) for name, height in zip("ABC", (0.1, 0.2, 99.7), strict=True)]
    stacked = operation("A"), operation("B", (0, 0, 0.1)), operation("C", (0, 0, 0.3))
    assert broken_rules(foundry(*jobs, min_support=1), *stacked) == []
