"""Over all its plans, a step draws once for each unit, however its order grows, shrinks or is planned again."""

import random
from collections import Counter

import pytest

from tests.shops.jobshop import plants as routings
from tests.supplies.days import START, away, edited, hour, look, plan, warned
from tests.supplies.test_drawn import stored
from tests.supplies.test_replanning import draws


def routed(quantity, rates, stocks, *others):
    """Steps 0, 1 and so on of order J each have a machine and a material of that name, and need one for each unit."""
    steps = [{"id": name, "rates": {name: rate}, "needs": {name: 1}} for name, rate in zip("012", rates, strict=False)]
    machines = {step["id"]: {} for step in steps}
    materials = [{"id": name, "stock": stock} for name, stock in zip(machines, stocks, strict=True)]
    order = routings.order("J", *steps, quantity=quantity)
    return routings.plant(order, *others, machines=machines, materials=materials, start=START)


def test_a_step_under_way_that_has_to_wait_for_added_units_draws_only_for_those():
    other = routings.order("K", routings.step("10", 1, "A"), needs={"1": 5}, release=hour(40))
    first = plan(routed(10, [1, 1], [10, 15], other))
    grown = routed(25, [1, 1], [15, 20], other)

    second = plan(grown, 12, first)
    third = plan(grown, 12, stored(second))

    assert warned(second, "planned again: it waits for")
    assert draws(second) == draws(third) == [("J", 15), ("J", 15), ("K", 5)]
    assert not warned(second, "no material for the added units")
    assert look(grown, 13, second).left_out == []


@pytest.mark.parametrize(
    ("fields", "now", "quantity", "drawn"),
    [
        ({"split_into": 2}, 12, 25, [8, 12]),
        ({"split_into": 2}, 17, 25, [7, 8]),
        ({"yield": 0.75}, 16, 21, [14]),
        ({"rates": {}, "hours": {"1": 4}}, 12, 25, [15]),
        ({"rates": {}, "hours": {"1": 4}, "size_each": 1}, 12, 25, [15]),
    ],
    ids=["one lot has begun", "both lots have", "a yield", "a fixed time", "loads"],
)
def test_a_rest_draws_for_the_whole_pieces_that_it_has_gained(fields, now, quantity, drawn):
    before, grown = (routed(units, [1, 1], [99, 99]) for units in (10, quantity))
    for problem in (before, grown):
        problem["jobs"][0]["steps"][1] |= fields
        problem["machines"][1] |= {"capacity": 25} if "size_each" in fields else {}

    result = plan(grown, now, plan(before))

    (row,) = [row for row in result.schedule.stocks if row.material == "1"]
    assert sorted(-one.quantity for one in row.changes) == pytest.approx(drawn)


@pytest.mark.parametrize("seed", range(40))
def test_each_unit_is_drawn_for_once(seed):
    rng = random.Random(seed)
    rates, now, stops = [rng.choice([1, 2, 4]) for _ in "012"], 0, {name: [] for name in "012"}
    drawn, made, supplied, result = Counter(), Counter(), Counter(), None  # in units, by step
    quantity = rng.randint(4, 12)
    for _ in range(8):
        problem = routed(quantity, rates, [1000 - drawn[name] for name in "012"])
        problem = edited(problem, "machines", **{name: {"downtime": own} for name, own in stops.items()})
        result = stored(plan(problem, now, result, freeze_hours=seed % 2 * 6))
        planned = {row.material: -sum(one.quantity for one in row.changes) for row in result.schedule.stocks}
        elapsed = rng.choice([0.5, 1.5, 3.5, 6.5])
        for op in result.schedule.operations:
            due = max(0, quantity - max(supplied[op.step], made[op.step])) if op.start_hours >= 0 else 0
            assert planned.get(op.step, 0) == pytest.approx(due, abs=0.01), (now, op.step)
            if 0 <= op.start_hours < elapsed:
                drawn[op.step] += due
                supplied[op.step] = max(supplied[op.step], quantity)
            hours = (min(elapsed, one.end_hours) - max(0, one.start_hours) for one in op.segments)
            made[op.step] += rates[int(op.step)] * sum(max(0, one) for one in hours)
        now += elapsed
        quantity = max(2, quantity + rng.choice([0, 0, -5, -2, 3, 9]))
        for op in (op for op in result.schedule.operations if op.start_hours < elapsed < op.end_hours):
            made[op.step] = min(made[op.step], quantity)  # work under way is taken to have stopped in time for a cut
        if rng.random() < 0.3:
            stops[rng.choice("012")] += away(now, now + rng.randint(1, 5))
