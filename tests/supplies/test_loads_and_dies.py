"""Replans with paused and frozen loads, and with a die that frozen work holds. Plans start on Monday at 06:00."""

import pytest

from tests.supplies.days import START, away, crew, edited, ends, hour, look, plan, slips
from tests.support.extrusion import EVERY_DAY, planned, shift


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


def draws(result):
    return [(one.at_hours, -one.quantity) for one in result.schedule.stocks[0].changes if one.type == "draw"]


def test_a_paused_load_goes_back_in_while_the_other_units_wait_for_their_material(loads):
    first = plan(loads)

    result = plan(paused(loads), 4, first)

    assert sorted({op.start_hours for op in result.schedule.operations if op.end_hours > 0}) == [0, 47]
    assert (draws(result), ends(result)) == ([(47, 8)], {"A": 57})
    assert slips(look(paused(loads), 4, first)) == {}


@pytest.mark.parametrize("method", ["auto", "exact"])
@pytest.mark.parametrize(("quantity", "end"), [(4, 61), (3, 71)])
def test_each_method_gives_a_paused_loads_units_their_material_and_no_others(loads, method, quantity, end):
    problem = paused(loads) | {"start": hour(4), "objective": "makespan"}
    problem["jobs"][0]["actuals"]["operations"][0]["quantity"] = quantity
    problem["materials"][0]["receipts"][0]["quantity"] = 2 * (8 - quantity)

    objective = planned(problem, method).schedule.objective

    assert objective.value == end - 4
    assert objective.lower_bound <= objective.value


def test_a_reported_restart_takes_the_paused_units(loads):
    restart = {"batch": "B1", "machine": "H", "quantity": 4, "start": hour(4)}

    result = plan(paused(loads, restart), 5, plan(loads))

    assert ends(result) == {"A": 61 - 5}


def test_a_paused_load_with_all_open_units_goes_back_in_at_once(loads):
    result = plan(paused(loads, quantity=4), 4)

    assert ends(result) == {"A": 10}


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
