"""Plans worked out by hand, and what the checker says of them."""

import pytest

from plantsched.app.engine.checking import check_operations
from plantsched.app.engine.intake import read_problem
from tests.shops.jobshop.plants import order, plant, step
from tests.support.extrusion import EVERY_DAY, TASKS, shift


def on(name, machine, start, end, **fields):
    """`name` is a job's letter and its step's digit."""
    return {"job": name[0], "step": name[1], "machine": machine, "start_hours": start, "end_hours": end, **fields}


def faults(problem, *operations):
    return check_operations(read_problem(problem), list(operations), None).violations


def rules(problem, *operations):
    return {found.rule for found in faults(problem, *operations)}


def two_steps(feeder_hours, follower_hours, lot=10, wait_hours=0, quantity=100, **fields):
    first = step(1, feeder_hours, "A", transfer_quantity=lot, wait_hours=wait_hours)
    return plant(order("x", first, step(2, follower_hours, "B"), quantity=quantity), **fields)


def down(machine, start, end):
    return {"machines": {machine: {"downtime": [{"start": start, "end": end}]}}}


@pytest.mark.parametrize(
    ("problem", "feeder_ends", "follower", "lot"),
    [
        (two_steps(10, 20), 10, (1, 21), 1),  # a slower follower waits for the first lot
        (two_steps(10, 5), 10, (5.5, 10.5), 10),  # a faster one begins the last lot as that arrives
        (two_steps(10, 20, wait_hours=2), 10, (3, 23), 1),
        (two_steps(10, 10, lot=40), 10, (4, 14), 1),
        (two_steps(10, 5, lot=40), 10, (6, 11), 2),  # the second lot and the short third are both just in time
        (two_steps(10, 20, **down("A", 3, 9)), 16, (4, 24), 4),  # lot 4 comes at 10, after 6 h of the follower's work
        (two_steps(10, 5, **down("B", 6, 9)), 10, (3.5, 11.5), 6),  # it may use five lots before it stops at 6
        (two_steps(10, 5, lot=1, quantity=1_000_000), 10, (5 + 1 / 3600, 10 + 1 / 3600), 1_000_000),
    ],
)
def test_a_follower_starts_just_late_enough_for_every_transfer_lot(problem, feeder_ends, follower, lot):
    feeder, sooner = on("x1", "A", 0, feeder_ends), [hours - 1 / 3600 for hours in follower]
    (too_soon,) = faults(problem, feeder, on("x2", "B", *sooner))

    assert rules(problem, feeder, on("x2", "B", *follower)) == set()
    assert too_soon.rule == "precedence"
    assert f"needs transfer lot {lot:,} " in too_soon.detail


def test_a_feeder_makes_nothing_while_its_operator_is_away():
    crews = [{"id": "Ann", "does": ["run"], "machines": ["A"], "downtime": [{"start": 3, "end": 9}]}]
    problem, feeder = two_steps(10, 20, crews=crews), on("x1", "A", 0, 16)

    assert rules(problem, feeder, on("x2", "B", 4, 24)) == set()
    assert rules(problem, feeder, on("x2", "B", 3, 23)) == {"precedence"}


def test_a_follower_uses_nothing_while_its_operator_is_away():
    crews = [{"id": "Ann", "does": ["run"], "machines": ["B"], "downtime": [{"start": 1.5, "end": 10}]}]

    assert rules(two_steps(10, 5, crews=crews), on("x1", "A", 0, 10), on("x2", "B", 1, 14.5)) == set()


def test_lots_share_a_setup_only_straight_after_each_other():
    split = order("x", step(1, 4, "AB", split_into=2, setup_minutes=60), step(2, 1, "C"))
    problem, first = plant(split, order("y", step(1, 1, "A"))), on("x1", "A", 1, 3, lot="1")

    def with_second_lot(machine, start, other_from=10, last_from=20):
        second = on("x1", machine, start, start + 2, lot="2")
        others = on("y1", "A", other_from, other_from + 1), on("x2", "C", last_from, last_from + 1)
        return rules(problem, first, second, *others)

    assert with_second_lot("A", 3) == set()
    assert with_second_lot("B", 0) == {"changeover"}
    assert with_second_lot("A", 4, other_from=3) == {"changeover"}
    assert with_second_lot("A", 5, other_from=3) == set()
    assert with_second_lot("A", 3, last_from=4) == {"precedence"}
    assert rules(problem, first, on("y1", "A", 3, 4), on("x2", "C", 3, 4)) == {"missing"}


def test_each_lot_needs_a_copy_of_the_tool():
    problem = plant(order("x", step(1, 4, "AB", split_into=2, tool="T")))
    side_by_side = on("x1", "A", 0, 2, lot="1"), on("x1", "B", 0, 2, lot="2")

    assert rules(problem, *side_by_side) == {"tool"}
    assert rules(problem | {"tools": [{"id": "T", "copies": 2}]}, *side_by_side) == set()


@pytest.mark.parametrize(("machine", "setup_hours"), [("A", 2), ("B", 1), ("C", 0.5)])
def test_a_setup_is_that_of_the_machine_or_its_group_or_else_the_jobs(machine, setup_hours):
    job = order("x", step(1, 1, "ABC", setup_minutes={"A": 120, "Saws": 60}), setup_minutes=30)
    problem = plant(job, machines={"B": {"group": "Saws"}})

    assert rules(problem, on("x1", machine, setup_hours, setup_hours + 1)) == set()
    assert rules(problem, on("x1", machine, setup_hours - 0.25, setup_hours + 0.75)) == {"changeover"}


FRIDAY, SATURDAY, NEXT_MONDAY, NEXT_TUESDAY = 96, 120, 168, 192


@pytest.mark.parametrize(
    ("hours", "days", "leaves", "back", "broken"),
    [
        (("06:00", "14:00"), 2, FRIDAY + 10, NEXT_TUESDAY + 10, set()),
        (("06:00", "14:00"), 2, FRIDAY + 10, FRIDAY + 58, {"duration"}),
        (("06:00", "14:00"), 2, FRIDAY + 14, NEXT_TUESDAY + 14, set()),
        (("06:00", "14:00"), 2, FRIDAY + 15, NEXT_TUESDAY + 15, {"closed"}),
        (("06:00", "14:00"), 0.5, FRIDAY + 10, NEXT_MONDAY + 6, set()),
        (("06:00", "14:00"), 0.5, FRIDAY + 10, FRIDAY + 22, {"duration"}),
        (("06:00", "06:00"), 2, FRIDAY + 10, NEXT_TUESDAY + 10, set()),  # Friday's night shift makes no Saturday
        (("06:00", "06:00"), 1, SATURDAY + 3, NEXT_TUESDAY, set()),
    ],
)
def test_outside_days_are_those_on_which_the_plant_works(hours, days, leaves, back, broken):
    problem = plant(order("x", {"id": 1, "outside_days": days}), machines={"A": {}}, shifts=[shift(*hours)])

    assert rules(problem, on("x1", None, leaves, back)) == broken


def test_a_plant_without_shifts_is_open_while_any_machine_is():
    machines = {"A": {"shifts": [shift("06:00", "14:00")]}, "B": {"shifts": [shift("09:00", "12:00", ["sat"])]}}
    problem = plant(order("x", {"id": 1, "outside_days": 1}), machines=machines)

    assert rules(problem, on("x1", None, FRIDAY + 10, SATURDAY + 10)) == set()


def test_a_booking_point_takes_neither_time_nor_its_machine():
    jobs = order("x", step(1, 2, "B"), step(2, 0, "A")), order("y", step(1, 4, "A"))
    problem, others = plant(*jobs), (on("x1", "B", 0, 2), on("y1", "A", 0, 4))

    assert rules(problem, *others, on("x2", "A", 2, 2, booking_point=True)) == set()
    assert rules(problem, *others, on("x2", "A", 2, 2)) == set()
    assert rules(problem, *others, on("x2", "A", 1, 1, booking_point=True)) == {"precedence"}
    assert rules(problem, *others, on("x2", "A", 4, 5)) == {"duration"}


def test_a_step_takes_as_many_loads_as_it_needs_and_its_pin_is_for_the_first():
    heat = step(1, 2, "O", size_each=2, pin={"machine": "O", "start": 1})
    problem = plant(order("x", heat, step(2, 1), quantity=5), machines={"O": {"capacity": 6}})

    def with_loads(first, second, starts=1, last_from=5):
        loads = on("x1", "O", starts, starts + 2, batch="a"), on("x1", "O", 3, 5, batch="b")
        shares = [load | {"quantity": units} for load, units in zip(loads, (first, second), strict=True)]
        return rules(problem, *shares, on("x2", "A", last_from, last_from + 1))

    assert with_loads(3, 2) == set()
    assert with_loads(4, 1) == {"capacity"}
    assert with_loads(3, 1) == {"missing"}
    assert with_loads(3, 3) == {"repeated"}
    assert with_loads(3, 2, starts=0) == {"pin"}
    assert with_loads(3, 2, last_from=3) == {"precedence"}


def test_two_steps_of_one_order_may_share_a_load():
    steps = step(1, 2, "O", size_each=1), step(2, 2, "O", size_each=1, after=[])
    problem = plant(order("x", *steps, quantity=3), machines={"O": {"capacity": 6}})

    assert rules(problem, *(on(name, "O", 0, 2, batch="a", quantity=3) for name in ("x1", "x2"))) == set()


def test_heating_takes_no_setter_and_goes_on_while_the_plant_is_closed():
    jobs = order("x", step(1, 1, "E", die="D")), order("y", step(1, 2, "O", family="hot"))
    problem = plant(
        *jobs,
        machines={"E": {"kind": "extrusion"}, "O": {"kind": "oven", "capacity": 1, "mounted": "cold"}},
        dies=[{"id": "D"}],
        changeovers={"minutes": dict.fromkeys(TASKS, 0) | {"first": 60}, "by_family": {"cold": {"hot": 180}}},
        changeover_crews=1,
        shifts=[shift("02:00", "12:00", EVERY_DAY)],
    )

    assert rules(problem, on("x1", "E", 3, 4), on("y1", "O", 3, 5, batch="a")) == set()
    assert rules(problem, on("x1", "E", 3, 4), on("y1", "O", 2, 4, batch="a")) == {"changeover"}
