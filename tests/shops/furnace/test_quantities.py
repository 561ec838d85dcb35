"""Orders for several castings: cases worked out by hand, then seeded ones. A load takes 10 h and 1,000 kg."""

import random
from collections import Counter

import pytest

from plantsched.app.engine.auditing import audit_plan
from plantsched.app.engine.carried import Previous
from plantsched.app.engine.checking import check_operations
from plantsched.app.engine.intake import read_options, read_problem
from plantsched.app.engine.storing import read_records
from plantsched.app.planning.faults import InvalidInput
from plantsched.app.planning.options import Options
from plantsched.app.search.run import Run
from plantsched.app.shops.furnace.shop import SHOP
from plantsched.app.shops.furnace.to_model import to_model
from plantsched.app.solvers.chambers.search.construction import first_plans
from tests.shops.furnace.foundries import (
    at,
    broken_rules,
    casting,
    faults,
    foundry,
    furnace,
    holds_in_plain_floats,
    operation,
    plan,
    random_foundry,
    replan,
    solve_week,
)

LATE = {"objective": "weighted_tardiness"}
TWO = [furnace(), furnace("HT2")]


def castings(schedule):
    return Counter((op.job, op.start_hours) for op in schedule.operations)


def with_quantities(seed, jobs, **options):
    document, rng = random_foundry(seed, jobs, **options), random.Random(seed)
    return document | {"jobs": [job | {"quantity": rng.choice((1, 2, 3, 7))} for job in document["jobs"]]}


@pytest.mark.parametrize("method", SHOP.methods)
def test_seven_castings_take_three_loads_and_are_late_once_by_the_last(method):
    schedule = plan(foundry(casting("A", kg=300, quantity=7, due=5, priority=2), **LATE), method)
    assert ([op.units for op in schedule.operations], len(schedule.batches)) == ([1] * 7, 3)
    assert (schedule.objective.value, schedule.objective.optimal) == (2 * (30 - 5), True)
    assert (schedule.jobs[0].unavoidable_late_hours, schedule.jobs[0].why.run) == (25, 30)


@pytest.mark.parametrize("method", ["auto", "exact"])
def test_a_large_order_counts_no_more_than_a_small_one(method):
    # Small first costs 2 × 10 + 40. If each casting counted, the large order would go first.
    jobs = casting("large", kg=300, quantity=9, due=0), casting("small", kg=1_000, due=0, priority=2)
    schedule = plan(foundry(*jobs, **LATE), method)
    assert (schedule.operations[0].job, schedule.objective.value) == ("small", 60)


def test_no_casting_of_an_order_trails_the_others():
    # Each order fills two loads, so they should go whole, by priority: 20 × 6 + 40 × 5 + ... + 120 × 1.
    jobs = [casting(f"J{number}", kg=200, quantity=10, due=number, priority=number + 1) for number in range(6)]
    assert plan(foundry(*jobs, **LATE)).objective.value == 1_120 - sum(number * (number + 1) for number in range(6))


@pytest.mark.parametrize(
    ("sides", "fields", "rules", "most"),
    [
        ((34, 26, 51), {}, {}, 6),
        ((50, 50, 50), {}, {"gap_mm": 1}, 2),
        ((50, 50, 50), {}, {"stacking": False}, 4),
        ((60, 40, 100), {"turnable": True}, {}, 4),  # around a hole in the middle
        ((10, 10, 10), {"kg": 334}, {}, 2),
    ],
)
def test_the_most_castings_of_an_order_in_one_load(sides, fields, rules, most):
    week = read_problem(foundry(casting("A", sides, quantity=12, **fields), **rules))
    assert SHOP.earliest_end(week, "A") == 12 // most * 36_000


@pytest.mark.parametrize("method", ["auto", "exact"])
def test_a_pin_holds_the_furnace_of_every_casting_and_the_start_of_the_first(method):
    order = casting("A", kg=300, quantity=6, pin={"machine": "HT2", "start": 15})
    schedule = plan(foundry(order, machines=TWO), method)
    assert castings(schedule) == {("A", 15): 3, ("A", 25): 3}
    assert {op.machine for op in schedule.operations} == {"HT2"}


def test_only_what_is_not_yet_made_is_planned():
    assert castings(plan(foundry(casting("A", quantity=10**6, quantity_done=10**6 - 2)))) == {("A", 0): 2}


def test_a_pinned_order_that_has_begun_stays_in_its_furnace():
    document = foundry(casting("A", kg=600, quantity=3, pin={"machine": "HT1", "start": at(0)}), machines=TWO)
    assert castings(replan(document, plan(document), 1)) == {("A", -1): 1, ("A", 9): 1, ("A", 19): 1}


@pytest.mark.parametrize(("quantity", "planned"), [(6, 6), (8, 8), (4, 4), (1, 3)])
def test_a_replan_keeps_the_running_castings_and_plans_the_rest(quantity, planned):
    document = foundry(casting("A", kg=300, quantity=6))
    again = replan(document, plan(document), 1, jobs=[casting("A", kg=300, quantity=quantity)])
    assert (castings(again)["A", -1], len(again.operations)) == (3, planned)
    assert len({(op.batch, *op.position_mm) for op in again.operations}) == planned


@pytest.mark.parametrize(
    ("corners", "rules"),
    [((0, 10), []), ((0,), ["missing"]), ((0, 10, 20), ["repeated"]), ((0, 5), ["collision"])],
)
def test_the_checker_counts_castings_and_keeps_them_apart(corners, rules):
    assert broken_rules(foundry(casting("A", quantity=2)), *(operation("A", (x, 0, 0)) for x in corners)) == rules


def test_the_checker_weighs_every_casting():
    report = check_operations(
        read_problem(foundry(casting("A", kg=600, quantity=2))), [operation("A"), operation("A", (10, 0, 0))]
    )
    assert [found.detail for found in report.violations] == ["load B1 weighs 1200 kg, but HT1 takes 1000 kg"]


def test_bars_notes_and_the_drawing_show_each_casting():
    week = read_problem(foundry(casting("A", quantity=3)))
    schedule = solve_week(week)
    assert [bar.label for bar in SHOP.bars(week, schedule)] == ["B1: A × 3"]
    assert (schedule.batches[0].jobs, schedule.batches[0].loading_order) == (["A"], ["A"] * 3)
    assert [op.notes[-1] for op in schedule.operations] == [f"casting {n} of the job's 3" for n in (1, 2, 3)]
    assert "3 castings" in SHOP.draw(week, schedule, "batches/B1")


def test_a_million_castings_are_refused_when_stored_and_when_solved():
    document = foundry(casting("A", quantity=10**6))
    detail = faults(document)["/jobs/0/quantity"]
    assert [word for word in ("job A", "1,000,000", "20,000", "split the order") if word not in detail] == []
    with pytest.raises(InvalidInput, match="job A has a quantity of 1,000,000"):
        read_records({"kind": "furnace"}, "jobs", document["jobs"], document)


def test_orders_that_are_too_many_castings_together_are_refused_by_the_one_that_passes_the_limit():
    jobs = [casting(name, quantity=quantity) for name, quantity in zip("ABC", (15_000, 6_000, 5_000), strict=True)]
    assert list(faults(foundry(*jobs))) == ["/jobs/1/quantity"]
    assert faults(foundry(jobs[0], jobs[1] | {"status": "on_hold"}, jobs[2])) == {}


def test_exact_counts_castings_toward_its_limit():
    with pytest.raises(InvalidInput, match="more than 60 castings"):
        read_options(SHOP, {"method": "exact"}, read_problem(foundry(casting("A", quantity=61))))


@pytest.mark.parametrize("seed", range(16))
def test_every_casting_is_planned_within_every_rule_and_all_lateness_is_explained(seed):
    document = with_quantities(seed, 10, real_week=seed % 4 > 0)
    schedule = plan(document, "auto" if seed % 4 else "genetic", evaluations=30_000 if seed % 4 else 60)
    assert Counter(op.job for op in schedule.operations) == {job["id"]: job["quantity"] for job in document["jobs"]}
    assert holds_in_plain_floats(document, schedule)
    for row in (row for row in schedule.jobs if row.late_hours):
        assert sum(row.why.model_dump(exclude={"behind", "sentence"}).values()) == pytest.approx(row.end_hours)


@pytest.mark.parametrize("seed", range(16))
def test_in_a_replan_the_search_prices_a_plan_as_the_checker_does(seed):
    document, rng = with_quantities(seed, 10), random.Random(seed)
    previous = Previous(read_problem(document), plan(document, evaluations=10_000), rng.choice((0, 12)))
    jobs = [job | {"quantity": max(1, job["quantity"] + rng.choice((-2, 0, 0, 1)))} for job in document["jobs"]]
    changes = {"start": at(rng.randint(1, 32)), "jobs": [*jobs, casting("rush", quantity=2)]}
    week = read_problem(document | changes, previous=previous)
    run = Run(Options(time_limit_seconds=600), 1, week.inherited.earlier)
    first_plans(to_model(week), run)
    checked = audit_plan(week, week.frozen + run.offered()[0])
    gone = {op.job for op in week.inherited.earlier} - {op.job for op in checked.operations if not op.frozen}
    assert checked.audit.violations == []
    assert (run.best[0], run.best[1] + len(gone), run.best[2]) == pytest.approx(checked.rank[:3])
    assert solve_week(week, evaluations=20_000).objective.value <= checked.audit.value + 1e-6


@pytest.mark.parametrize("seed", range(4))
def test_with_nothing_changed_no_casting_moves_unless_that_pays(seed):
    document = with_quantities(seed, 8)
    first = plan(document, evaluations=30_000)
    again = replan(document, first, 0)
    assert again.objective.value < first.objective.value or castings(again).keys() == castings(first).keys()
