"""People and material, on plants small enough to solve by hand. Plans start on Monday at 06:00."""

import pytest

from plantsched.app.engine.intake import read_problem
from plantsched.app.engine.solving import first_result
from tests.shops.furnace.foundries import casting, foundry
from tests.shops.jobshop import plants as routings
from tests.shops.oven import plants as ovens
from tests.support import extrusion as lines
from tests.support.extrusion import EVERY_DAY, Planned, planned, shift

START = "2027-01-04T06:00"
EARLY, LATE = [shift("06:00", "14:00", EVERY_DAY)], [shift("14:00", "22:00", EVERY_DAY)]


@pytest.fixture(params=["first plan", "auto", "exact"])
def plan(request):
    def solve(problem):
        problem = {"objective": "makespan"} | problem | {"start": START}
        if request.param == "first plan":
            return Planned(week := read_problem(problem), first_result(week).schedule)
        return planned(problem, request.param, max_evaluations=2_000)

    return solve


@pytest.fixture(params=["extrusion", "jobshop"])
def plant(request):
    """Each job is a name, its hours, its machine and its other fields."""

    def make(*jobs, **fields):
        if request.param == "extrusion":
            return lines.plant(*(lines.job(name, hours, on, **more) for name, hours, on, more in jobs), **fields)
        orders = (routings.order(name, routings.step("10", hours, on), **more) for name, hours, on, more in jobs)
        return routings.plant(*orders, **fields)

    return make


def crew(name, does=("run",), **fields):
    return {"id": name, "does": list(does), **fields}


def staffing(result):
    return [(row.crew, row.machine, row.operators, row.start_hours, row.end_hours) for row in result.schedule.staffing]


@pytest.mark.parametrize(("operators", "hours"), [(1, 8), (0.5, 4), (0, 4)])
def test_one_operator_minds_as_many_machines_as_their_needs_allow(plan, plant, operators, hours):
    jobs = [(name, 4, name, {"operators": operators}) for name in "AB"]

    assert plan(plant(*jobs, crews=[crew("Ann")])).value == hours


def test_a_run_passes_to_the_next_shift_and_pauses_for_the_night(plan, plant):
    result = plan(plant(("J", 20, "A", {}), crews=[crew("Early", shifts=EARLY), crew("Late", shifts=LATE)]))

    assert staffing(result) == [("Early", "A", 1, 0, 8), ("Late", "A", 1, 8, 16), ("Early", "A", 1, 24, 28)]
    assert result.segments("J") == [(0, 16), (24, 28)]


def test_work_that_runs_alone_needs_somebody_to_start_it(plan, plant):
    job = ("J", 20, "A", {"operators": 0, "release": "2027-01-04T15:00"})
    result = plan(plant(job, crews=[crew("Early", shifts=EARLY)]))

    assert (result.value, staffing(result)) == (44, [("Early", "A", 0, 24, 24)])


def test_somebody_who_sets_up_and_runs_does_one_thing_at_a_time(plan, plant):
    jobs = [(name, 2, name, {"setup_minutes": 60}) for name in "AB"]

    assert plan(plant(*jobs, crews=[crew("Ann", ["setup", "run"])])).value == 6


def test_a_machine_that_no_crew_runs_needs_nobody(plan, plant):
    result = plan(plant(("J", 4, "A", {}), ("K", 4, "B", {}), crews=[crew("Ann", machines=["A"])]))

    assert (result.value, staffing(result)) == (4, [("Ann", "A", 1, 0, 4)])


def test_two_operators_may_come_from_two_crews(plan, plant):
    result = plan(plant(("J", 3, "A", {"operators": 2}), crews=[crew("Ann"), crew("Late", shifts=LATE)]))

    assert sorted(staffing(result)) == [("Ann", "A", 1, 8, 11), ("Late", "A", 1, 8, 11)]


def test_an_absence_with_a_count_takes_only_so_many_away(plan, plant):
    away = [{"start": START, "end": "2027-01-04T10:00", "count": 2}]
    jobs = [(name, 4, name, {}) for name in "ABCD"]

    assert plan(plant(*jobs, crews=[crew("Day", size=3, downtime=away)])).value == 8


def test_a_tools_downtime_with_a_count_leaves_its_other_copies(plan):
    tool = {"id": "T", "copies": 2, "downtime": [{"start": START, "end": "2027-01-04T09:00", "count": 1}]}
    orders = [routings.order(name, routings.step("10", 4, name, tool="T")) for name in "AB"]

    assert plan(routings.plant(*orders, tools=[tool])).value == 7


def test_a_group_is_a_skill(plan):
    orders = [routings.order(name, routings.step("10", 4, name)) for name in "AB"]
    machines = {name: {"group": "Mills"} for name in "AB"}

    assert plan(routings.plant(*orders, machines=machines, crews=[crew("Ann", machines=["Mills"])])).value == 8


@pytest.mark.parametrize("shop", [ovens.plant(ovens.job("J", 10)), foundry(casting("J"))], ids=["oven", "furnace"])
def test_a_load_needs_somebody_to_start_it_and_then_runs_alone(plan, shop):
    result = plan(shop | {"objective": "makespan", "crews": [crew("Late", shifts=LATE)]})

    assert result.hours("J") == (8, 18)


def test_a_crew_fits_a_die_only_when_it_is_free(plan):
    first = lines.job("A", 16, "X", die="D1", due="2027-01-04T23:00", priority=9)
    second = lines.job("B", 8, "Y", die="D1", due="2027-01-05T10:00")
    problem = lines.plant(first, second, minutes={"first": 60, "die": 150}, machines={"Y": {"mounted": {"die": "D2"}}})
    problem["dies"].append({"id": "D2"})
    result = plan(problem | {"crews": [{"id": "Setter", "shifts": EARLY}], "objective": "weighted_tardiness"})

    assert (result.setups("B"), result.row("B").late_hours) == ([(24, 26.5)], 6.5)


def resin(**fields):
    return [{"id": "resin", "unit": "t", "stock": 10, **fields}]


def test_the_dearer_order_gets_what_is_scarce(plan, plant):
    jobs = [(name, 4, "A", {"needs": {"resin": 8}, "due": 4, "priority": cost}) for name, cost in (("J", 1), ("K", 5))]
    materials = resin(receipts=[{"id": "PO1", "at": 72, "quantity": 20}])
    result = plan(plant(*jobs, materials=materials, objective="weighted_tardiness"))

    assert (result.hours("K"), result.hours("J")) == ((0, 4), (72, 76))
    assert [(one.type, one.at_hours, one.stock) for one in result.schedule.stocks[0].changes] == [
        ("draw", 0, 2),
        ("receipt", 72, 22),
        ("draw", 72, 14),
    ]


def test_what_is_lacking_is_bought_and_arrives_after_its_lead_time(plan, plant):
    result = plan(plant(("J", 4, "A", {"quantity": 100, "needs": {"resin": 0.16}}), materials=resin(lead_days=2)))
    (purchase,) = result.schedule.purchases

    assert result.hours("J") == (48, 52)
    assert (purchase.quantity, purchase.needed_by_hours, purchase.order_by[:16]) == (6, 48, START)


def test_orders_that_cannot_be_covered_are_left_out_latest_due_first(plan, plant):
    wants = {"J": (8, 30), "K": (8, 20), "L": (2, 40)}
    jobs = [(name, 1, "A", {"needs": {"resin": amount}, "due": due}) for name, (amount, due) in wants.items()]
    schedule = plan(plant(*jobs, materials=resin())).schedule

    assert [row.id for row in schedule.jobs] == ["K", "L"]
    assert [(one.id, "short of 6 t of resin" in one.detail) for one in schedule.unplanned] == [("J", True)]


def test_an_overdue_receipt_counts_from_the_start_with_a_warning(plan, plant):
    materials = resin(receipts=[{"id": "PO1", "at": "2027-01-01", "quantity": 5}])
    result = plan(plant(("J", 4, "A", {"needs": {"resin": 15}}), materials=materials))

    assert result.value == 4
    assert ["PO1 of resin" in warning for warning in result.schedule.warnings] == [True]


def test_each_load_draws_for_its_own_units(plan):
    job = ovens.job("J", 2, size=1, quantity=10, needs={"resin": 2})
    problem = ovens.plant(job, objective="makespan", materials=resin(receipts=[{"id": "PO1", "at": 5, "quantity": 10}]))

    assert plan(problem).value == 7


def test_a_step_waits_for_its_own_release_and_parts_while_earlier_steps_go_ahead(plan):
    step = routings.step
    assembly = routings.order("S", step("10", 2), step("20", 1, release=4), step("30", 1, after_jobs=["P"]))
    result = plan(routings.plant(assembly, routings.order("P", step("10", 5, "B"))))

    assert (result.value, routings.times(result)["S/20"]) == (6, ("A", 4, 5))
