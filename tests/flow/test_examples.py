"""The examples of docs/reference/flow.md and mixed-plant.md, and what a schedule says of each kind of machine."""

import json
import re
from pathlib import Path

import pytest

from plantsched.app.engine.carried import Previous
from plantsched.app.engine.intake import read_problem
from plantsched.app.planning.run_lists import run_lists
from plantsched.app.shops.jobshop.shop import SHOP
from tests.shops.jobshop.plants import moment, order, plant, solved, step, times
from tests.support import extrusion
from tests.support.extrusion import MONDAY, shift

LINES = {name: {"kind": "extrusion"} for name in "EFG"}
PRESSES = {name: {"group": "Presses"} for name in "ABC"}


def shortest(*jobs, **fields):
    return solved(plant(*jobs, objective="makespan", **fields))


def lines_of(result, machine):
    lists = run_lists(result.week, result.schedule, SHOP.chart(result.week, result.schedule))
    return [(line.what, line.details) for one in lists if one.machine == machine for line in one.lines]


@pytest.mark.parametrize(("lot", "hours"), [(10, 12), (None, 30)])
def test_transfer_lots_let_three_steps_overlap(lot, hours):
    steps = step(1, 10, "A", transfer_quantity=lot), step(2, 10, "B", transfer_quantity=lot), step(3, 10, "C")
    assert shortest(order("J", *steps, quantity=100)).value == hours


def test_three_lots_run_on_three_presses():
    result = shortest(order("J", {"id": 1, "rates": {"Presses": 100}, "split_into": 3}, quantity=900), machines=PRESSES)

    assert result.value == 3
    assert sorted((op.lot, op.quantity) for op in result.schedule.operations) == [("1", 300), ("2", 300), ("3", 300)]


def test_lots_have_whole_pieces_and_share_a_setup_on_one_machine():
    result = shortest(order("J", step(1, 10, split_into=3, setup_minutes=60), quantity=100))

    assert (result.value, result.setups()) == (11, [(0, 1)])
    assert {op.lot: op.quantity for op in result.schedule.operations} == {"1": 34, "2": 33, "3": 33}


def test_a_replan_does_not_set_up_again_for_the_next_lot():
    problem = plant(order("J", step(1, 4, split_into=2, setup_minutes=60), quantity=2))
    first = solved(problem)
    again = solved(problem | {"start": moment(2)}, previous=Previous(first.week, first.schedule))

    assert max(op.end_hours for op in again.schedule.operations) == 3


@pytest.mark.parametrize(("copies", "hours"), [(3, 3), (1, 9)])
def test_each_lot_of_an_extrusion_job_needs_a_copy_of_its_die(copies, hours):
    job = {"id": "J", "quantity": 900, "rates": dict.fromkeys("ABC", 100), "die": "D", "split_into": 3}
    machines = [{"id": name} for name in "ABC"]
    records = {"machines": machines, "dies": [{"id": "D", "copies": copies}], "jobs": [job]}
    settings = {"objective": "makespan", "changeovers": {"minutes": {"first": 0}}}
    result = extrusion.planned({"kind": "extrusion", "start": MONDAY, **records, **settings})

    assert result.value == hours
    assert sorted(op.notes[0] for op in result.schedule.operations) == [f"lot {n} of 3, quantity 300" for n in "123"]


@pytest.mark.parametrize("kind", [None, "oven"])
def test_a_step_takes_as_many_loads_as_its_units_need(kind):
    job = order("J", step(1, 4, size_each=240), quantity=100)
    result = shortest(job, machines={"A": {"capacity": 5_000, "kind": kind}})

    assert [(batch.size, batch.capacity) for batch in result.schedule.batches] == [(4_800, 5_000)] * 5
    assert [bar.label for bar in SHOP.chart(result.week, result.schedule).bars] == [f"B{n}: J × 20" for n in "12345"]


def test_the_steps_up_to_a_yield_work_on_more():
    steps = {"id": 10, "rates": {"A": 25}, "needs": {"steel": 2}}, step(20, 4, "B", **{"yield": 0.8}), step(30, 4, "C")
    result = shortest(order("J", *steps, quantity=100), machines={"A": {}}, materials=[{"id": "steel", "stock": 300}])

    assert times(result) == {"J/10": ("A", 0, 5), "J/20": ("B", 5, 10), "J/30": ("C", 10, 14)}
    assert [change.quantity for change in result.schedule.stocks[0].changes] == [-250]


def test_a_subcontractor_rests_at_the_weekend():
    job = order("J", {"id": 1, "outside_days": 2}, release="2027-01-08T10:00")
    (op,) = shortest(job, machines={"A": {}}, shifts=[shift("06:00", "14:00")]).schedule.operations

    assert (op.start[:16], op.end[:16]) == ("2027-01-08T10:00", "2027-01-12T10:00")


@pytest.mark.parametrize(("machine", "minutes"), [("A", 10), ("B", 20), ("D", 30)])
def test_a_setup_is_the_machines_or_its_groups_or_the_jobs(machine, minutes):
    own = step(1, 1, "ABD", setup_minutes={"A": 10, "Presses": 20}, pin={"machine": machine})
    assert shortest(order("J", own, setup_minutes=30), machines=PRESSES).value == pytest.approx(1 + minutes / 60)


def test_a_booking_point_takes_neither_time_nor_its_machine():
    busy = order("K", step(1, 9, "B", pin={"machine": "B", "start": 0}))
    result = shortest(order("J", step(1, 2), step(2, 0, "B"), step(3, 7)), busy)

    assert (result.value, times(result)["J/2"]) == (9, ("B", 2, 2))


def test_seven_hubs_take_two_drawn_loads():
    manual = (Path(__file__).parents[2] / "docs" / "reference" / "mixed-plant.md").read_text(encoding="utf-8")
    result = solved(json.loads(re.search(r"```json\n(.*?)```", manual, re.DOTALL)[1]))
    schedule, bars = result.schedule, SHOP.chart(result.week, result.schedule).bars

    assert (schedule.kpis.makespan_hours, sorted(len(batch.loading_order) for batch in schedule.batches)) == (
        19,
        [3, 4],
    )
    assert len({(op.batch, *op.position_mm) for op in schedule.operations if op.step == "20"}) == 7
    assert [bar.drawing for bar in bars if bar.machine == "HT1"] == schedule.drawings == ["batches/B1", "batches/B2"]
    assert "Load B2 in HT1" in SHOP.draw(result.week, schedule, "batches/B2")


def test_a_line_brings_its_changeovers_die_moves_and_co_extruders():
    first = order("a", step(1, 2, "E", die="D", color="red"), step(2, 1, "A"), due=0)
    second = order("b", step(1, 2, "F", die="D", co_machines=["G"], co_die="X"), step(2, 1, "A"), release=3)
    machines = LINES | {"E": {"kind": "extrusion", "mounted": {"die": "D", "color": "grey"}}}
    result = solved(plant(first, second, machines=machines, dies=[{"id": "D"}, {"id": "X"}]))

    assert lines_of(result, "E") == [("Changeover", ["color: 30 min"]), ("Run, step 1", ["step 1", "die D, color red"])]
    assert [(move.die, move.from_machine, move.to_machine) for move in result.schedule.die_moves] == [("D", "E", "F")]
    assert lines_of(result, "F")[-1][1] == ["step 1", "die D", "co-extruder G with die X", "bring die D from E to F"]
    assert [what for what, _ in lines_of(result, "G")] == ["Changeover", "Second machine"]


def test_a_replan_starts_from_what_each_kind_of_machine_holds():
    routing = step(1, 1, "E", die="D", color="red"), step(2, 1, "O", family="hot"), step(3, 1, "A", family="thin")
    machines = LINES | {"O": {"kind": "oven", "capacity": 1}}
    problem = plant(order("a", *routing), machines=machines, dies=[{"id": "D"}])
    first = solved(problem)
    later = problem | {"start": moment(9), "jobs": [order("b", *routing)]}
    model = SHOP.model(read_problem(later, previous=Previous(first.week, first.schedule)))

    assert (model.machines["E"].state[:3], model.tools["D"].copies[0].place) == (("D", None, "red"), "E")
    assert (model.machines["O"].state, model.machines["A"].state) == ("hot", "thin")
