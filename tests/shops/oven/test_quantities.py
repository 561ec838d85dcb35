"""Orders for several units: cases worked out by hand, then seeded ones. The oven holds 10 unless a case says more."""

import random
from itertools import accumulate

import pytest

from plantsched.app.engine.checking import check_operations
from plantsched.app.engine.intake import read_options, read_problem
from plantsched.app.engine.storing import read_records
from plantsched.app.planning.faults import InvalidInput
from plantsched.app.planning.options import Options
from plantsched.app.search.rng import new_rng
from plantsched.app.search.run import Run
from plantsched.app.shops.oven.shop import SHOP
from plantsched.app.shops.oven.to_model import to_model
from plantsched.app.solvers.loads.bound import lower_bound
from plantsched.app.solvers.loads.search.chain import LoadChain
from plantsched.app.solvers.loads.search.construction import constructions
from plantsched.app.solvers.loads.search.linking import Weights
from plantsched.app.solvers.loads.timing.arrays import OvenArrays
from tests.shops.oven.brute_force import optimum
from tests.shops.oven.plants import following, job, pin, plan, plant, random_plant, refusal, replanned_week, solved

AN_HOUR_ON = {"start": "2027-01-04T01:00:00"}


def lots(schedule):
    return [(op.job, op.quantity, op.start_hours) for op in schedule.operations]


def units(schedule):
    return {row.id: sum(op.units for op in schedule.operations if op.job == row.id) for row in schedule.jobs}


@pytest.mark.parametrize("method", SHOP.methods)
def test_an_order_fills_loads_in_turn_and_is_late_once_by_its_last(method):
    schedule = plan(plant(job("A", size=3, quantity=7, due=1, priority=2)), method)
    assert (units(schedule), len(schedule.batches), schedule.objective.value) == ({"A": 7}, 3, 2 * (6 - 1))
    (row,) = schedule.jobs
    assert (row.unavoidable_late_hours, row.why.run, row.batch, schedule.objective.optimal) == (5, 6, "B3", True)


@pytest.mark.parametrize("method", ["auto", "exact"])
def test_a_large_order_counts_no_more_than_a_small_one(method):
    # Small first costs 2 × 2 + 8. If each unit counted, the large order would go first.
    document = plant(job("large", quantity=6, due=0), job("small", size=10, due=0, priority=2))
    schedule = plan(document, method)
    assert (lots(schedule)[0], schedule.objective.value) == (("small", 1, 0), 12)


def test_two_orders_are_split_to_fill_every_load():
    document = plant(job("A", size=3, quantity=40), job("B", size=4, quantity=20), objective="makespan")
    assert {(batch.size, len(batch.jobs)) for batch in plan(document, evaluations=300_000).batches} == {(10, 2)}


@pytest.mark.parametrize("method", ["auto", "edd", "genetic"])
@pytest.mark.parametrize("objective", ["weighted_tardiness", "makespan"])
def test_five_thousand_boards_fill_fifty_loads(method, objective):
    schedule = plan(plant(job("boards", size=0.1, quantity=5_000, due=0), objective=objective), method)
    assert [op.quantity for op in schedule.operations] == [100] * 50
    assert (schedule.objective.value, schedule.objective.optimal, schedule.kpis.fill) == (100, True, 1)


def test_orders_of_many_loads_go_whole_by_priority_for_their_work():
    orders = [job(f"J{n}", size=0.1, quantity=100 * (n + 3), due=5, priority=1 + n * 7 % 5) for n in range(12)]
    by_smith = sorted(orders, key=lambda order: order["quantity"] / order["priority"])
    ends = accumulate(order["quantity"] / 50 for order in by_smith)
    least = sum(order["priority"] * (end - 5) for order, end in zip(by_smith, ends, strict=True))
    assert plan(plant(*orders)).objective.value == least


def test_unlike_ovens_share_an_order():
    document = plant(job("A", size=0.5, quantity=90, due=0), capacities=[10, 5])
    assert (plan(document).objective.value, plan(document).jobs[0].unavoidable_late_hours) == (6, 6)


@pytest.mark.parametrize("method", ["auto", "exact", "edd"])
def test_a_pin_holds_the_oven_of_every_unit_and_the_start_of_the_first(method):
    schedule = plan(plant(job("A", quantity=4, due=0, pin=pin(5, "OV2")), capacities=[10, 10]), method)
    assert lots(schedule) == [("A", 2, 5), ("A", 2, 7)]
    assert {op.machine for op in schedule.operations} == {"OV2"}


def test_only_what_is_not_yet_made_is_planned():
    assert lots(plan(plant(job("A", quantity=7, quantity_done=5)))) == [("A", 2, 0)]


@pytest.mark.parametrize("method", ["auto", "exact", "edd"])
@pytest.mark.parametrize(("quantity", "planned"), [(6, 6), (9, 9), (3, 3), (1, 2)])
def test_a_replan_keeps_the_running_units_and_plans_the_rest(method, quantity, planned):
    document = plant(job("A", quantity=6, due=0))
    week = following(document, plan(document), plant(job("A", quantity=quantity, due=0), **AN_HOUR_ON))
    schedule = solved(week, method)
    assert (lots(schedule)[0], units(schedule)) == (("A", 2, -1), {"A": planned})
    assert schedule.objective.value == 2 * -(-planned // 2) - 1


def test_a_pinned_order_that_has_begun_stays_on_its_oven():
    document = plant(job("A", quantity=4, due=0, pin=pin("2027-01-04T00:00")), capacities=[10, 10])
    week = following(document, plan(document), document | AN_HOUR_ON)
    schedule = solved(week)
    assert lots(schedule) == [("A", 2, -1), ("A", 2, 1)]
    first, second = (op.model_dump() for op in schedule.operations)
    assert [found.rule for found in check_operations(week, [first, second | {"machine": "OV2"}]).violations] == ["pin"]


@pytest.mark.parametrize(
    ("quantities", "batches", "rules"),
    [
        ((2, 1), "12", []),
        ((1, 1), "12", ["missing"]),
        ((2, 2), "12", ["repeated"]),
        ((3,), "1", ["capacity"]),
        ((1, 1, 1), "112", ["repeated"]),
    ],
)
def test_the_checker_counts_units(quantities, batches, rules):
    operations = [
        {"job": "A", "machine": "OV1", "batch": batch, "quantity": quantity}
        | {"start_hours": 2 * int(batch), "end_hours": 2 * int(batch) + 2}
        for quantity, batch in zip(quantities, batches, strict=True)
    ]
    report = check_operations(read_problem(plant(job("A", quantity=3))), operations)
    assert [found.rule for found in report.violations] == rules


def test_bars_and_notes_give_the_quantities():
    week = read_problem(plant(job("A", quantity=4)))
    schedule = solved(week)
    assert [bar.label for bar in SHOP.bars(week, schedule)] == ["B1: A × 2", "B2: A × 2"]
    assert schedule.operations[0].notes == ["load B1: 2 of the job's 4 units, each of size 5, needs 2 h"]


@pytest.mark.parametrize(
    ("document", "words"),
    [
        (plant(job("A", quantity=10**6)), ["job A", "1,000,000", "500,000 loads", "on hold"]),
        (plant(job("A", 1_000, quantity=1_000)), ["job A", "1,000 units", "20 years"]),
        (plant(job("A", quantity=2.5)), ["job A", "quantity"]),
        (plant(job("A", quantity=0)), ["job A", "quantity"]),
    ],
)
def test_a_quantity_that_cannot_be_planned_is_refused(document, words):
    ((pointer, detail),) = refusal(document).items()
    assert (pointer, [word for word in words if word not in detail]) == ("/jobs/0/quantity", [])


def test_an_order_that_only_a_tiny_oven_is_open_for_is_refused():
    document = plant(job("A", 0.01, 1, quantity=10**6), capacities=[1, 1_000])
    document["machines"][1]["downtime"] = [{"start": 0, "end": "9999-12-31"}]
    assert "more than 100,000 loads" in refusal(document)["/jobs/0/quantity"]


def test_too_large_an_order_is_refused_when_it_is_stored():
    with pytest.raises(InvalidInput, match="job A has a quantity of 1,000,000"):
        read_records({"kind": "oven"}, "jobs", [job("A", quantity=10**6)], {"machines": plant()["machines"]})


def test_exact_counts_units_toward_its_limit():
    with pytest.raises(InvalidInput, match="more than 150 jobs or units"):
        read_options(SHOP, {"method": "exact"}, read_problem(plant(job("A", quantity=151))))


def few(rng, number):
    return {"quantity": (rng.randint(2, 3), rng.randint(1, 2), 1)[min(number, 2)]}


def many(rng, number):
    return {"quantity": rng.choice([1, 2, 5, 40]), "size": rng.choice([0.01, 0.07, 1 / 7, 0.3, 0.55])}


@pytest.mark.parametrize("seed", range(36))
def test_auto_and_exact_prove_the_brute_force_optimum(seed):
    week = read_problem(random_plant(seed, 2, few)) if seed < 18 else replanned_week(seed, 4, few)
    least = optimum(week)
    assert lower_bound(OvenArrays(to_model(week)), Run(Options(time_limit_seconds=600), 1)) <= least + 1e-9
    for method in ("auto", "exact"):
        objective = solved(week, method, 300_000).objective
        assert (objective.value, objective.optimal) == (pytest.approx(least, abs=1e-6), True)


@pytest.mark.parametrize("method", [name for name in SHOP.methods if name != "exact"])
@pytest.mark.parametrize("seed", range(3))
def test_every_method_plans_every_unit(method, seed):
    week = read_problem(random_plant(seed, 15, many))
    assert units(solved(week, method, 2_000)) == {order.id: order.quantity for order in week.problem.jobs}


@pytest.mark.parametrize("seed", range(18))
def test_a_replan_keeps_every_rule_and_explains_all_lateness(seed):
    for row in (row for row in solved(replanned_week(seed, 15, many), evaluations=20_000).jobs if row.late_hours):
        parts = row.why.model_dump(exclude={"behind", "sentence"}).values()
        assert (sum(parts), min(parts) >= 0) == (pytest.approx(max(0, row.end_hours), abs=1e-4), True)


@pytest.mark.parametrize("seed", range(12))
def test_annealing_prices_each_job_once_by_its_last_end(seed):
    arrays = OvenArrays(to_model(replanned_week(seed, 15, many)))
    chain = LoadChain(arrays, new_rng(seed))
    chain.begin(next(constructions(arrays)), Weights(objective=1, moved=0.3, tardiness=1e-5, oven_time=1e-4, lots=0.01))
    chain.advance(0, (1.0, 1.0))
    first = chain.best()
    for temperature in (5.0, 0.5, 0.01):
        chain.advance(5_000, (temperature, temperature))

    def cost(found):
        value, moved, tardiness, _, oven_time, count = found.cost
        return value * (not arrays.by_makespan) + 0.3 * moved + 0.036 * tardiness + 1e-4 * oven_time + 0.01 * count

    assert chain.gain > 0
    assert cost(first) - cost(chain.best()) == pytest.approx(chain.gain, abs=1e-5)


@pytest.mark.parametrize("seed", range(6))
def test_with_nothing_changed_no_unit_moves_unless_that_pays(seed):
    document = random_plant(seed, random.Random(seed).randint(5, 12), many)
    first = plan(document)
    again = solved(following(document, first, document))
    places = [{(op.job, op.machine, op.starts) for op in schedule.operations} for schedule in (first, again)]
    assert again.objective.value < first.objective.value or places[0] == places[1]
