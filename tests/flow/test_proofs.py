"""Proofs and bounds with flow and machines of several kinds, worked out by hand."""

import pytest

from plantsched.app.planning.faults import Infeasible
from plantsched.app.solvers.centre_bound import lower_bound
from plantsched.app.solvers.cpsat import marks
from plantsched.app.solvers.cpsat.overload import refuse_overload
from plantsched.app.solvers.cpsat.solver import CpSat
from tests.shops.jobshop.plants import moment, order, plant, step
from tests.solvers.test_cpsat import fresh_run, model_of
from tests.support.extrusion import shift

CHAMBER = {"length_mm": 10, "width_mm": 10, "height_mm": 10}


def value_and_bound(problem):
    CpSat(model_of(problem), run := fresh_run()).improve(1.0)
    return run.best[0], run.bound


@pytest.mark.parametrize(("pieces", "lot", "hours"), [(100, 10, 12), (100, 30, 16), (1_000, 1, 10.02)])
def test_steps_overlap_in_the_proof_and_in_the_bound(pieces, lot, hours):
    steps = (step(name, 10, name, transfer_quantity=lot) for name in "ABC")
    problem = plant(order("J", *steps, quantity=pieces), objective="makespan")

    assert (*value_and_bound(problem), lower_bound(model_of(problem))) == pytest.approx([hours] * 3)


def test_lots_that_are_not_all_stated_give_a_sound_plan_and_a_true_bound(monkeypatch):
    """A makes piece 4 by 10, after its stop, so B starts at 7. Its own stop leaves time enough for the last two."""
    stops = {"A": {"downtime": [{"start": 5, "end": 9}]}, "B": {"downtime": [{"start": 12, "end": 16}]}}
    pinned = order("K", step("1", 2, pin={"machine": "A", "start": moment(0)}))
    fed = order("J", step("1", 10, transfer_quantity=1), step("2", 10, "B"), quantity=10)
    exactly = value_and_bound(problem := plant(pinned, fed, machines=stops, objective="makespan"))
    monkeypatch.setattr(marks, "_MOST_MARKS_WITH_PAUSES", 5)
    value, bound = value_and_bound(problem)

    assert exactly == (21, 21)
    assert bound < 21 < value <= 26


def test_a_run_may_start_on_its_first_lot_if_it_then_waits_for_an_operator():
    """From 5 on, K has the one person who is left. J then stands still until its second piece is there."""
    crew = {"id": "P", "size": 2, "does": ["run"], "machines": ["B", "C"]}
    crew["downtime"] = [{"start": 5, "end": 99, "count": 1}]
    first = order("J", step("1", 8, "A", transfer_quantity=1), step("2", 4, "B"), quantity=2, due=11)

    assert value_and_bound(plant(first, order("K", step("1", 3, "C"), release=5, due=8), crews=[crew])) == (0, 0)


def test_lots_count_one_setup_in_the_bound():
    jobs = [order(name, step("1", 3, split_into=3, setup_minutes=60), quantity=3) for name in "JK"]
    problem = plant(*jobs, objective="makespan")

    assert (*value_and_bound(problem), lower_bound(model_of(problem))) == (8, 8, 8)


def test_a_deadline_on_the_weekend_cannot_hold_for_goods_that_are_out_on_friday():
    away = {"id": "2", "outside_days": 1}
    jobs = [order(name, step("1", 4), away, release=3 * 24 + 10, deadline=6 * 24) for name in "JK"]
    with pytest.raises(Infeasible, match="deadlines of jobs J and K cannot all hold"):
        value_and_bound(plant(*jobs, shifts=[shift("06:00", "14:00")]))


def test_an_overloaded_furnace_is_named_in_a_plant_that_has_an_oven_too():
    machines = {"O": {"kind": "oven", "capacity": 9}, "HT": {"kind": "furnace", "max_weight_kg": 9, **CHAMBER}}
    casting = {"id": "2", "machines": ["HT"], "family": "F", "weight_kg": 1, **CHAMBER}
    jobs = [order(name, step("1", 1, "O", family="F"), casting, quantity=1, deadline=9) for name in "JKL"]
    model = model_of(plant(*jobs, machines=machines, families=[{"id": "F", "hours": 4}]))
    with pytest.raises(Infeasible, match=r"at least 12 h of machine HT .* there is 9 h"):
        refuse_overload(model, fresh_run())
