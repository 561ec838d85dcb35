"""A problem past a limit is refused before it is expanded, and reading one within the limits does no work twice."""

import random
import sys
from itertools import count

import pytest

from plantsched.app.engine import intake
from plantsched.app.engine.intake import read_problem
from plantsched.app.engine.registry import SHOPS
from plantsched.app.engine.storing import judge_records
from plantsched.app.model import faults
from plantsched.app.planning.faults import InvalidInput
from plantsched.app.shops.jobshop.shop import SHOP

SHIFTS = [{"days": ["mon", "tue", "wed", "thu", "fri"], "from": "06:00", "to": "22:00"}]


def calls_in(work):
    """How many Python functions it calls: a measure of work that no other load on the machine changes."""
    calls = count()
    sys.setprofile(lambda frame, event, argument: event == "call" and next(calls))
    try:
        work()
    finally:
        sys.setprofile(None)
    return next(calls)


def routings(jobs, machines=({"id": "A"},), **fields):
    return {"kind": "jobshop", "start": "2027-01-04T06:00", "machines": list(machines), "jobs": jobs, **fields}


def orders(number, **fields):
    return [{"id": f"J{index}", **fields} for index in range(number)]


def long_routing(number, **fields):
    steps = [{"id": str(index), "hours": {"A": 0.01}} for index in range(1_000)]
    return routings(orders(number, product="P", **fields), products=[{"id": "P", "steps": steps}])


def copies_of_an_order(kind, number, **fields):
    example = SHOPS[kind].example()
    return example | {"jobs": [example["jobs"][0] | fields | order for order in orders(number)]}


def many_coats():
    product = {"id": "P", "coats": [{"color": "red", "hours": 1}] * 1_000}
    return SHOPS["paint"].example() | {"products": [product], "jobs": orders(200, product="P", due=99)}


@pytest.mark.parametrize(
    ("problem", "limit"),
    [
        (lambda: long_routing(2_000), "with job J50 the open orders have 51,000 steps, and a plan takes 50,000"),
        (many_coats, "with job J60 the open orders have 61,000 coats, and a plan takes 60,000"),
        (lambda: routings(orders(200, steps=[{"id": 1, "hours": {"A": 1}, "split_into": 1_000}])), "takes 50,000"),
        (lambda: copies_of_an_order("extrusion", 200, split_into=500), "more than 20,000 runs"),
        (lambda: copies_of_an_order("furnace", 200, quantity=1_000), "at most 20,000"),
        (lambda: copies_of_an_order("oven", 200, quantity=100_000), "at most 20,000"),
        (lambda: copies_of_an_order("weaving", 200, pieces=10_000), "limit of 500,000"),
    ],
)
def test_a_problem_past_a_limit_is_refused_before_a_week_is_made_of_it(problem, limit, monkeypatch):
    monkeypatch.setattr(intake, "week_of", lambda *_: pytest.fail("it was expanded"))

    with pytest.raises(InvalidInput, match=limit):
        read_problem(problem())


def test_orders_past_the_step_limit_cost_no_work_for_their_steps():
    def refuse(number):
        with pytest.raises(InvalidInput):
            read_problem(long_routing(number))

    assert calls_in(lambda: refuse(160)) - calls_in(lambda: refuse(60)) < 100 * 200


def test_only_open_orders_count_and_those_past_the_limit_can_be_skipped(monkeypatch):
    monkeypatch.setattr(SHOP, "step_limit", ("steps", 2_000))
    problem = long_routing(5)
    problem["jobs"][0]["status"], problem["jobs"][1]["status"] = "on_hold", "done"

    week = read_problem(problem, skip_unplannable=True)
    judged = judge_records({"kind": "jobshop"}, "jobs", problem["jobs"], problem)

    assert (list(week.job), [order.id for order in week.remarks.unplanned]) == (["J2", "J3"], ["J4"])
    assert [fault.path for fault in judged.faults] == [(4,)]
    assert week.job["J2"].steps[0] is week.job["J3"].steps[0]


def test_a_mill_past_its_limit_loses_its_largest_orders_in_one_pass():
    mill = copies_of_an_order("weaving", 4, pieces=10**6)
    mill["jobs"][2]["pieces"] = 1

    with pytest.raises(InvalidInput) as refusal:
        read_problem(mill)

    assert [fault.path[1] for fault in refusal.value.faults] == [0, 1, 3]


def on_a_group(jobs, machines, crews):
    steps = [{"id": name, "hours": {"G": 20}, "setup_minutes": 5} for name in "ab"]
    people = [{"id": f"C{index}", "does": ["setup", "run"], "machines": ["G"]} for index in range(crews)]
    group = [{"id": f"M{index}", "group": "G"} for index in range(machines)]
    return routings(orders(jobs, steps=steps, operators=2), group, crews=people, shifts=SHIFTS)


def test_orders_machines_and_crews_add_to_the_work_of_reading_and_do_not_multiply_it():
    read_problem(on_a_group(2, 2, 2))  # whatever is set up once
    half, whole = (calls_in(lambda size=size: read_problem(on_a_group(size, size, size))) for size in (100, 200))

    assert whole < 2.05 * half


def test_the_machines_of_a_group_keep_their_own_times_and_their_order():
    machines = [
        {"id": "A", "group": "G"},
        {"id": "Quick", "group": "G", "efficiency": 2},
        {"id": "Small", "group": "G", "capacity": 1},
        {"id": "Named", "group": "G"},
        {"id": "B", "group": "G"},
    ]
    step = {"id": "1", "hours": {"G": 2, "Named": 3}, "size": 2, "setup_minutes": {"G": 10, "B": 1}}

    (task,) = SHOP.model(read_problem(routings(orders(1, steps=[step]), machines))).open_tasks

    assert list(task.seconds.items()) == [("A", 7_200), ("Quick", 3_600), ("B", 7_200), ("Named", 10_800)]
    assert [task.setup_on(machine) for machine in task.seconds] == [600, 600, 60, 600]


def near_the_horizon(rng):
    def step(name):
        hours = {machine: rng.uniform(1, 60_000) for machine in rng.sample("AB", rng.randint(1, 2))}
        extra = rng.choice([{}, {"split_into": 3}, {"transfer_quantity": 2}, {"wait_hours": 50_000}])
        return {"id": name, "hours": hours, "setup_minutes": 600, **extra}

    crews = [{"id": "Days", "shifts": SHIFTS}, {"id": "Always"}][: rng.randint(0, 2)]
    order = {"id": "J", "quantity": 6, "steps": [step(name) for name in "abcd"]}
    return routings([order], [{"id": "A", "shifts": SHIFTS}, {"id": "B"}], crews=crews)


def test_timing_a_step_on_its_first_machine_alone_changes_no_refusal(monkeypatch):
    def refusal(seed):
        try:
            read_problem(near_the_horizon(random.Random(seed)))
        except InvalidInput as error:
            return str(error)

    quick = list(map(refusal, range(60)))
    monkeypatch.setattr(faults, "_fits_in_its_first_mode", lambda *_: False)

    assert quick == list(map(refusal, range(60)))
    assert 10 < quick.count(None) < 50
