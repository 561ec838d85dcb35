"""Replans with paused and frozen loads, and with a die that frozen work holds. Plans start on Monday at 06:00."""

import pytest

from tests.supplies.days import START, away, crew, edited, ends, hour, look, plan, warned
from tests.support.extrusion import EVERY_DAY, shift

SPREAD = "job A has material for 4 of its 8 open units", "spread over all 8", "report the load's restart"


@pytest.fixture(params=["furnace", "oven"])
def loads(request):
    """A load holds 4 of the 8 units and takes 10 h. The second load's material comes after 51 h."""
    job = {"id": "A", "quantity": 8, "needs": {"G": 2}, "due": hour(62)}
    receipts = [{"id": "P", "at": hour(51), "quantity": 8}]
    problem = {"kind": request.param, "start": START, "materials": [{"id": "G", "stock": 8, "receipts": receipts}]}
    if request.param == "oven":
        return problem | {"machines": [{"id": "H", "capacity": 4}], "jobs": [job | {"hours": 10, "size": 1}]}
    sides = ("length_mm", "width_mm", "height_mm")
    return problem | {
        "objective": "weighted_tardiness",
        "machines": [{"id": "H", "max_weight_kg": 400} | dict.fromkeys(sides, 1000)],
        "families": [{"id": "F", "hours": 10}],
        "jobs": [job | {"family": "F", "weight_kg": 100} | dict.fromkeys(sides, 100)],
    }


def paused(problem, *further, **job):
    load = {"batch": "B1", "machine": "H", "quantity": 4, "start": hour(0), "paused_at": hour(3)}
    changed = edited(problem, "jobs", A={"actuals": {"operations": [load, *further]}} | job)
    return edited(changed, "materials", G={"stock": 0})


def test_a_need_that_is_spread_over_a_paused_load_is_named(loads):
    first = plan(loads)

    assert warned(plan(paused(loads), 4, first), *SPREAD)
    assert any(all(words in text for words in SPREAD) for text in look(paused(loads), 4, first).warnings)


def test_a_reported_restart_ends_the_spreading(loads):
    restart = {"batch": "B1", "machine": "H", "quantity": 4, "start": hour(4)}

    result = plan(paused(loads, restart), 5, plan(loads))

    assert ends(result) == {"A": 61 - 5}
    assert not warned(result, "spread")


def test_a_paused_load_with_all_open_units_goes_back_in_at_once(loads):
    result = plan(paused(loads, quantity=4), 4)

    assert ends(result) == {"A": 10}
    assert not warned(result, "spread")


def test_a_frozen_load_that_loses_its_people_is_named_once(loads):
    problem = edited(loads, "jobs", A={"quantity": 4, "release": hour(2)}) | {"crews": [crew("Ann")]}

    result = plan(edited(problem, "crews", Ann={"downtime": away(0, 6)}), 1, plan(problem), freeze_hours=8)

    assert sum("job A was frozen, but is planned again: Ann is away" in text for text in result.schedule.warnings) == 1


SETTER = {"crews": [{"id": "Set", "shifts": [shift("06:00", "14:00", EVERY_DAY)]}]}


@pytest.mark.parametrize(
    ("people", "copies", "late"),
    [(SETTER, 1, 25), ({"crews": [{"id": "Set"}]}, 1, 10), ({}, 1, 10), (SETTER, 2, 4)],
    ids=["setter goes home", "setter is always in", "no crews", "spare copy"],
)
def test_unavoidable_lateness_counts_a_fitting_that_waits_for_frozen_work(people, copies, late):
    problem = people | {
        "kind": "extrusion",
        "start": START,
        "changeovers": {"minutes": {"die": 60}},
        "dies": [{"id": "D1", "copies": copies}, {"id": "D2"}],
        "machines": [{"id": "E1", "mounted": {"die": "D1"}}, {"id": "E2", "mounted": {"die": "D2"}}],
        "jobs": [
            {"id": "A", "hours": {"E1": 9}, "die": "D1", "actuals": {"machine": "E1", "start": hour(0)}},
            {"id": "B", "hours": {"E2": 4}, "die": "D1", "due": hour(4)},
        ],
    }

    row = next(row for row in plan(problem, 3).schedule.jobs if row.id == "B")

    assert (row.late_hours, row.unavoidable_late_hours) == (late, late)
