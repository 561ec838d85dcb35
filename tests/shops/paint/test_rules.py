"""Each rule on a case that is worked by hand. Hours count from Monday 00:00."""

import pytest

from benchmarks.cases.paint import generate
from plantsched.app.planning.faults import Infeasible, NoPlan
from tests.shops.paint.weeks import DAY_SHIFT, at, job, line, pin, plan


def test_coats_are_painted_as_late_as_drying_allows():
    result = plan(line(job("A", 20, ("red", 2), ("red", 3, 1), ("red", 1, 9)), drying_hours=4))
    assert result.starts == {("A", 1): 9, ("A", 2): 15, ("A", 3): 19}
    assert result.front == [(0, 0)]


def test_inventory_is_quantity_times_hours_early():
    result = plan(line(job("A", 10, ("red", 2), quantity=2.5), job("B", 10, ("red", 3), quantity=10)))
    assert result.starts == {("A", 1): 5, ("B", 1): 7}
    assert result.front == [(0, 7.5)]


def test_waiting_beyond_drying_is_inventory_too():
    orders = job("A", 10, ("red", 1), ("red", 1), quantity=2), job("B", 9, ("red", 3), quantity=50)
    row = plan(line(*orders, drying_hours=1)).schedule.jobs[0]
    assert (row.early_hours, row.waited_hours, row.inventory) == (0, 2, 4)


def test_saving_a_change_costs_inventory():
    result = plan(line(job("A", 5, ("red", 1)), job("B", 10, ("blue", 1)), job("C", 20, ("red", 1))))
    assert result.front == [(1, 6), (2, 0)]


@pytest.mark.parametrize(("mounted", "changes"), [(None, 0), ("red", 0), ("blue", 1), ({"color": "blue"}, 1)])
def test_the_first_coat_is_a_change_if_the_line_holds_another_colour(mounted, changes):
    assert plan(line(job("A", 5, ("red", 1)), mounted=mounted)).front == [(changes, 0)]


def test_a_change_takes_time_while_the_coat_before_it_dries():
    result = plan(line(job("A", 10, ("red", 1), ("blue", 1)), drying_hours=1, color_change_minutes=90))
    assert result.starts == {("A", 1): 6.5, ("A", 2): 9}
    assert [(setup.start_hours, setup.end_hours) for setup in result.schedule.setups] == [(7.5, 9)]


def test_a_coat_fits_in_one_shift_and_dries_overnight():
    result = plan(line(job("A", 34, ("red", 3), ("red", 2)), drying_hours=18, shifts=DAY_SHIFT))
    assert result.starts == {("A", 1): 11, ("A", 2): 32}


def test_a_change_uses_open_time_only():
    orders = job("A", 33.5, ("blue", 1), quantity=100), job("B", 16, ("red", 1))
    result = plan(line(*orders, shifts=DAY_SHIFT, color_change_minutes=60))
    assert result.starts == {("B", 1): 14.5, ("A", 1): 32.5}
    assert [part.span for part in result.schedule.setups[0].segments] == [(55_800, 57_600), (115_200, 117_000)]


def test_no_coat_meets_downtime():
    result = plan(line(job("A", 10, ("red", 2)), downtime=[{"start": at(7), "end": at(9)}]))
    assert result.starts == {("A", 1): 5}


def test_a_release_decides_which_job_goes_first():
    orders = job("A", 10, ("red", 2), release=at(7)), job("B", 10, ("red", 2), quantity=9)
    assert plan(line(*orders)).starts == {("B", 1): 6, ("A", 1): 8}


def test_a_pin_fixes_the_first_coat_and_others_flow_around_it():
    orders = job("A", 20, ("red", 2), ("red", 1), pin=pin(4)), job("B", 7, ("red", 2))
    assert plan(line(*orders)).starts == {("B", 1): 2, ("A", 1): 4, ("A", 2): 19}


def test_fractions_of_a_second_round_up():
    (op,) = plan(line(job("A", 1, ("red", 1e-9), quantity=1e-9))).schedule.operations
    assert (op.starts, op.ends) == (3599, 3600)


@pytest.mark.parametrize("method", ["auto", "exact", "genetic"])
def test_huge_and_tiny_numbers_plan(method):
    orders = job("A", 170_000, ("red", 5e4), ("blue", 1e-4), quantity=1e9), job("B", 9e4, ("red", 1), quantity=1e-12)
    rates = {"cost_per_change": 1e9, "cost_per_unit_hour": 1e-300, "waste_kg_per_change": 0}
    assert plan(line(*orders, **rates), method, effort=5_000).front[0][0] == 1


@pytest.mark.parametrize("document", [line(), {"kind": "paint"}, line(job("A", 1, ("red", 9), status="on_hold"))])
def test_a_plant_with_nothing_to_do_has_one_empty_point(document):
    assert plan(document).front == [(0, 0)]


def conflict(document):
    with pytest.raises(Infeasible) as refusal:
        plan(document, effort=10**7)
    return refusal.value.jobs, str(refusal.value)


def test_a_date_in_the_past_is_infeasible_by_itself():
    jobs, detail = conflict(line(job("A", -5, ("red", 1)), job("B", 9, ("red", 1))))
    assert jobs == ["A"]
    assert "even with the line to itself" in detail
    assert "allow_late" in detail


def test_a_conflict_among_hundreds_of_jobs_names_only_its_own():
    document = generate(300, 1)
    document["jobs"] += [job(name, 5_016, ("red", 6), release=at(5_006)) for name in "AB"]
    jobs, detail = conflict(document)
    assert sorted(jobs) == ["A", "B"]
    assert "need 12 h of a span in which it is open for 10 h" in detail


def test_coats_that_would_fit_only_if_they_could_pause_are_a_conflict():
    document = generate(5, 1) | {"start": at(0), "shifts": DAY_SHIFT}
    document["jobs"] = [job(name, 40, ("red", 5)) for name in "ABC"] + [
        job(f"J{n}", 900, ("red", 1)) for n in range(40)
    ]
    assert sorted(conflict(document)[0]) == ["A", "B", "C"]


def test_pins_that_leave_no_room_for_a_second_coat_name_both_jobs():
    orders = job("A", 6, ("red", 2), ("red", 2), pin=pin(0)), job("B", 9, ("red", 3), pin=pin(3))
    jobs, detail = conflict(line(*orders))
    assert jobs == ["A", "B"]
    assert "dates and pins of jobs A and B cannot all be kept on machine P1" in detail


def test_running_out_of_budget_is_no_proof():
    with pytest.raises(NoPlan, match="does not prove"):
        plan(line(*(job(name, 40, ("red", 5)) for name in "ABC"), shifts=DAY_SHIFT), effort=1)


def test_allow_late_lets_the_job_of_lower_priority_slip_and_says_why():
    orders = job("A", 4, ("red", 3), priority=5), job("B", 4, ("red", 1), ("red", 1))
    result = plan(line(*orders, drying_hours=4, allow_late=True))
    assert result.starts == {("B", 1): 0, ("A", 1): 1, ("B", 2): 5}
    row = result.schedule.jobs[1]
    assert (row.late_hours, row.unavoidable_late_hours, row.why.run) == (2, 2, 6)


def test_allow_late_changes_nothing_when_the_dates_can_be_met():
    document = generate(8, 2)
    lenient = plan(document | {"allow_late": True}, effort=10**7)
    assert (lenient.front, lenient.schedule.objective.optimal) == (plan(document, effort=10**7).front, True)
