"""The search of whole plants, in which a specialist plans a work centre. `solve` itself refuses a broken plan."""

import random

import pytest

from benchmarks.cases import pipe_plant
from benchmarks.usual_practice import planned_around
from plantsched.app.engine.carried import Previous
from plantsched.app.engine.intake import read_problem
from plantsched.app.engine.registry import SHOPS
from plantsched.app.engine.solving import solve
from plantsched.app.planning.clock import HOUR
from plantsched.app.planning.options import Options
from plantsched.app.shops import solvers
from plantsched.app.solvers.catalogue import GENERAL, SERIAL
from plantsched.app.solvers.centres.dates import Dates, Queueing, dates_for, spans_of
from plantsched.app.solvers.decoding.packed import with_loads_of
from tests.flow.rough_plants import rough_plant
from tests.solvers import test_general_search as general
from tests.supplies import test_search as serial

SHOP = SHOPS["jobshop"]


def budget(evaluations):
    return Options(threads=1, max_evaluations=evaluations, time_limit_seconds=600)


def planned(week, evaluations):
    return solve(week, budget(evaluations)).schedule


def foundry_of_large_castings():
    """Few of them fit into a load, and only if they are packed well."""
    rng, chamber = random.Random(0), {"length_mm": 2_500, "width_mm": 1_600, "height_mm": 1_200}

    def order(number):
        casting = {side: round(room * rng.uniform(0.25, 0.8)) for side, room in chamber.items()}
        treating = {"id": "20", "machines": ["HT"], "family": "anneal", "weight_kg": 1, "turnable": True, **casting}
        steps = [{"id": "10", "hours": {"Mould": 0.2}}, treating, {"id": "30", "hours": {"Mill": 0.2}}]
        return {"id": f"K{number}", "quantity": 1, "due": 10, "steps": steps}

    return {
        "kind": "jobshop",
        "start": "2027-01-04T06:00",
        "families": [{"id": "anneal", "hours": 10}],
        "machines": [{"id": "Mould"}, {"id": "HT", "kind": "furnace", "max_weight_kg": 99, **chamber}, {"id": "Mill"}],
        "jobs": list(map(order, range(45))),
    }


def test_a_setting_leaves_the_specialists_out_and_uncompiled(monkeypatch):
    monkeypatch.setenv("PLANTSCHED_CENTRE_SPECIALISTS", "false")

    assert SHOP.compiled_with(read_problem(foundry_of_large_castings()), "auto") == "jobshop"


def test_a_furnace_within_routings_is_packed_as_well_as_by_its_specialist(monkeypatch):
    week = read_problem(foundry_of_large_castings())
    assert SHOP.compiled_with(week, "auto") == "supplies+jobshop+furnace"
    led = planned(week, 20_000)

    monkeypatch.setattr(solvers, "SOLVERS", [GENERAL])

    assert led.objective.value < 0.85 * planned(week, 20_000).objective.value


def test_a_replan_keeps_loads_that_the_decoder_could_not_pack():
    problem = foundry_of_large_castings()
    before = planned(week := read_problem(problem), 10_000)
    rush = {"id": "rush", "steps": [{"id": "10", "hours": {"Mill": 1}}]}
    costs = {"objective": "cost", "costs": {"late_hour": 1, "moved_job": 10_000}, "jobs": [*problem["jobs"], rush]}

    later = planned(read_problem(problem | costs, previous=Previous(week, before, 0)), 500)

    assert {(op.key, op.span) for op in before.operations} < {(op.key, op.span) for op in later.operations}


def test_a_pipe_plant_is_planned_better_than_around_its_lines_alone():
    problem, options = pipe_plant.generate(40, booked=2), budget(60_000)

    assert solve(read_problem(problem), options).schedule.objective.value < planned_around(problem, 0, 1, options)


@pytest.mark.parametrize(("transfer", "due"), [(None, 27), (10, 31.5)])
def test_a_centre_has_the_dates_that_the_other_steps_and_their_calendars_leave(transfer, due):
    """Packing takes 5 h up to hour 34, after a wait of 2 h. In lots of 10, only its last 0.5 h follow the line."""
    steps = [
        {"id": "mix", "hours": {"Mixer": 3}},
        {"id": "extrude", "hours": {"Line": 10}, "wait_hours": 2, "transfer_quantity": transfer},
        {"id": "pack", "hours": {"Packer": 5}},
    ]
    machines = [{"id": "Mixer"}, {"id": "Line", "kind": "extrusion"}, {"id": "Packer"}]
    machines[2] |= {"downtime": [{"start": 34, "end": 50}]}
    jobs = [{"id": "A", "quantity": 100, "due": 40, "steps": steps}]
    model = SHOP.model(week := read_problem({"kind": "jobshop", "machines": machines, "jobs": jobs}))
    task, spans = model.tasks["A", "extrude"], spans_of(model, SHOP.first_plan(week))

    assert dates_for(model, [task], spans, Queueing(0, 0))[task] == Dates(3 * HOUR, due * HOUR)


def hold_to_every_rule(seed):
    """Through every stage, and with the loads of its plan given to each decoder that knows its rules."""
    problem = rough_plant(seed, 14)
    model = SHOP.model(week := read_problem(problem))
    assert solvers.solver_for(model).name == "centres"
    serial.hold_to_every_rule(problem, seed)
    packed = with_loads_of(model, planned(week, 2_000).operations)
    serial.assert_every_plan_met_is_sound(packed, seed)
    if not SERIAL.accepts(model):
        general.assert_every_plan_met_is_sound(packed, seed)


@pytest.mark.parametrize("seed", [11, 37])
def test_plans_and_replans_of_mixed_plants_keep_every_rule(seed):
    hold_to_every_rule(seed)
