"""Each rule on a plant small enough to solve by hand."""

import pytest

from plantsched.app.engine.carried import Previous
from plantsched.app.engine.intake import read_problem
from plantsched.app.planning.faults import Infeasible
from plantsched.app.shops.jobshop.shop import SHOP
from tests.shops.jobshop.plants import moment, order, plant, solved, step, times
from tests.support.extrusion import EVERY_DAY, shift

DAYS = [shift("00:00", "08:00", EVERY_DAY)]


def test_waits_and_outside_work_go_on_around_the_clock_while_machines_pause():
    job = order("J", step("a", 10, wait_hours=3), {"id": "b", "outside_hours": 12}, step("c", 1, "B"))

    assert times(solved(plant(job, shifts=DAYS, objective="makespan")))["J/c"] == ("B", 48, 49)


def test_branches_run_side_by_side_and_an_assembly_waits_for_its_parts():
    part = order("P", step("a", 2), step("b", 3, "B", after=[]), step("c", 1, after=["a", "b"], wait_hours=2))
    found = times(solved(plant(order("S", step("a", 1, "C"), after=["P"]), part, objective="makespan")))

    assert (found["P/c"], found["S/a"]) == (("A", 3, 4), ("C", 6, 7))


def test_a_machines_own_rate_wins_over_its_groups_and_efficiency_divides_the_rest_of_the_order():
    job = order("J", {"id": 1, "rates": {"Mills": 10, "A": 1}}, quantity=100, quantity_done=20)
    machines = {"A": {"group": "Mills"}, "B": {"group": "Mills", "efficiency": 0.5}}

    assert times(solved(plant(job, machines=machines, objective="makespan"))) == {"J/1": ("B", 0, 16)}


def test_a_changeover_is_done_before_the_order_arrives():
    job = order("J", step("a", 3), step("b", 1, "B", family="red", setup_minutes=30))
    result = solved(plant(job, machines={"B": {"mounted": "blue"}}, changeovers={"by_family": {"*": {"red": 60}}}))
    (setup,) = result.schedule.setups

    assert (setup.start_hours, setup.end_hours, times(result)["J/b"]) == (1.5, 3, ("B", 3, 4))
    assert [(task.what, task.minutes) for task in setup.tasks] == [("family", 60), ("setup", 30)]


@pytest.mark.parametrize("method", ["auto", "exact"])
@pytest.mark.parametrize(
    ("machine", "hours"),
    [({"capacity": 1, "mounted": "f"}, 6), ({"capacity": 1}, 6), ({"mounted": "f"}, 4), ({}, 5)],
)
def test_a_wildcard_holds_between_loads_of_one_family_and_on_a_machine_with_nothing_mounted(method, machine, hours):
    jobs, table = [order(name, step("a", 2, family="f")) for name in "JK"], {"by_family": {"*": {"*": 60}}}
    problem = plant(*jobs, machines={"A": machine}, changeovers=table, objective="makespan")

    assert solved(problem, method).schedule.objective.value == hours


def test_a_load_has_one_family_lasts_as_its_longest_step_and_runs_on_after_the_shift():
    jobs = [
        order(name, step(1, hours, family=family))
        for name, hours, family in [("x", 9, "f"), ("y", 4, "f"), ("z", 1, "g")]
    ]
    result = solved(plant(*jobs, machines={"A": {"capacity": 3}}, shifts=DAYS, objective="makespan"))

    assert times(result) == {"z/1": ("A", 0, 1), "x/1": ("A", 1, 10), "y/1": ("A", 1, 10)}
    assert [op.batch for op in result.schedule.operations] == ["B1", "B2", "B2"]


@pytest.mark.parametrize(("copies", "makespan"), [(1, 4), (2, 2)])
def test_steps_share_the_copies_of_a_tool(copies, makespan):
    jobs = order("x", step(1, 2, "A", tool="T")), order("y", step(1, 2, "B", tool="T"))

    assert solved(plant(*jobs, tools=[{"id": "T", "copies": copies}], objective="makespan")).value == makespan


def test_one_setter_changes_two_machines_over_in_turn():
    jobs = [order(name, step(1, 1, name, setup_minutes=120)) for name in "AB"]
    result = solved(plant(*jobs, crews=[{"id": "Setter"}], objective="makespan"))

    assert (result.value, [setup.crew for setup in result.schedule.setups]) == (5, ["Setter", "Setter"])


def test_an_order_that_is_put_off_starts_no_earlier_than_its_end_needs():
    result = solved(
        plant(
            order("x", step(1, 9, "B"), due=9), order("y", step(1, 1), step(2, 1, "B"), due=10), put_off_margin_hours=0
        )
    )

    assert times(result)["y/1"] == ("A", 8, 9)


def test_a_jobs_own_pin_names_its_step_and_other_work_flows_around_it():
    pinned = order("p", step(1, 1, "B"), step(2, 2, "AB"), pin={"step": 2, "machine": "A", "start": 3})
    result = solved(plant(pinned, order("x", step(1, 3), due=3), order("y", step(1, 4), due=4)))

    assert [times(result)[key] for key in ("x/1", "p/2", "y/1")] == [("A", 0, 3), ("A", 3, 5), ("A", 5, 9)]
    assert [op.key for op in result.schedule.operations if op.pinned] == [("p", "2")]


def test_max_early_hours_holds_the_last_step_back():
    assert times(solved(plant(order("J", step(1), step(2), due=20, max_early_hours=4))))["J/2"] == ("A", 15, 16)


@pytest.mark.parametrize("method", ["auto", "exact"])
def test_deadlines_that_cannot_both_hold_are_named(method):
    jobs = (
        order("x", step(1, 3), deadline=4),
        order("y", step(1, 3), deadline=5),
        order("z", step(1, 1, "B"), deadline=2),
    )
    with pytest.raises(Infeasible) as raised:
        solved(plant(*jobs), method, evaluations=10**6)

    assert raised.value.jobs == ["x", "y"]


def test_a_reason_names_the_step_at_which_the_order_waited():
    jobs = order("x", step(1, 9, "B"), due=9, priority=9), order("y", step("cut", 1), step("weld", 1, "B"), due=3)
    why = solved(plant(*jobs)).row("y").why

    assert (why.step, why.behind, why.machine, why.run) == ("weld", ["x"], 8, 2)
    assert why.sentence == "y is 7 h late: at step weld it waits 8 h for B behind x."


def test_the_cost_counts_a_load_once():
    jobs = [order(name, step(1, 2, family="f"), due=1) for name in "xy"]
    prices = {"costs": {"run_hour": 10, "late_job": 1}, "changeovers": {"by_family": {"*": {"f": {"cost": 5}}}}}
    parts = solved(plant(*jobs, machines={"A": {"capacity": 2}}, objective="cost", **prices)).schedule.objective.parts

    assert {name: part for name, part in parts.items() if part} == {"late_job": 2, "run_hour": 20, "changeovers": 5}


def test_a_replan_with_nothing_new_moves_nothing():
    first = solved(SHOP.example(), evaluations=50_000)
    again = solved(SHOP.example() | {"start": "2027-01-04T12:00"}, previous=Previous(first.week, first.schedule))

    assert [(op.key, op.start) for op in again.schedule.operations] == [
        (op.key, op.start) for op in first.schedule.operations
    ]


def test_a_changeover_that_has_begun_freezes_the_steps_before_it():
    problem = plant(order("J", step(1, 1), step(2, 1, "B", setup_minutes=300)), put_off_margin_hours=0)
    first = solved(problem)
    again = solved(problem | {"start": moment(1)}, previous=Previous(first.week, first.schedule))

    assert [(op.frozen, op.start_hours) for op in again.schedule.operations] == [(True, 3), (True, 4)]


def test_a_step_that_a_breakdown_delays_takes_those_after_it_along():
    problem = plant(order("J", step(1, 2), step(2, 2, "B")))
    first = solved(problem)
    problem["machines"][0]["downtime"] = [{"start": moment(1), "end": moment(6)}]
    again = solved(problem | {"start": moment(3)}, previous=Previous(first.week, first.schedule))

    assert times(again) == {"J/1": ("A", -3, 4), "J/2": ("B", 4, 6)}


def test_the_first_plan_needs_no_search():
    week = read_problem(SHOP.example())

    assert SHOP.audit(week, sorted(SHOP.first_plan(week), key=lambda op: op.starts)).violations == []
    assert SHOP.first_plan(read_problem(plant(*(order(name, step(1, 3), deadline=4) for name in "xy")))) is None


def test_frozen_work_is_planned_again_if_its_changeover_now_needs_a_crew():
    jobs = [
        order(name, step(1, 1, machine, setup_minutes=60)) for name, machine in (("J", "A"), ("K", "A"), ("L", "B"))
    ]
    first = solved(plant(*jobs[:2]))
    problem = plant(*jobs, crews=[{"id": "Setters"}]) | {"start": moment(2)}
    again = solved(problem, previous=Previous(first.week, first.schedule, 5)).schedule

    assert [(one.start_hours, one.crew) for one in again.setups if one.ends > 0] == [(0, "Setters"), (1, "Setters")]
    assert any("has no crew; it needs Setters" in warning for warning in again.warnings)


@pytest.mark.parametrize("method", ["fifo", "auto"])
def test_a_step_that_follows_two_steps_of_one_load_is_planned_once(method):
    job = order("J", step("a", 2), step("b", 2, after=[]), step("c", 1, "B", after=["a", "b"]))
    problem = plant(job, machines={"A": {"capacity": 2}}, objective="makespan")

    assert times(solved(problem, method)) == {"J/a": ("A", 0, 2), "J/b": ("A", 0, 2), "J/c": ("B", 2, 3)}
