"""The plant's rules in a replan, and under reports from the floor."""

import pytest

from plantsched.app.engine.carried import Previous
from plantsched.app.engine.intake import read_problem
from plantsched.app.engine.outlook import outlook
from plantsched.app.planning.compare import compare
from tests.shops.loads.plants import KINDS, at, job, plant, replanning, runs, table
from tests.shops.oven.plants import plan, solved

pytestmark = pytest.mark.parametrize("kind", KINDS)


def heated(kind):
    """W runs from 0 to 2. The machine is then heated until 4, and X and Y run until 7."""
    jobs = job("W", deadline=at(2)), job("X", "B", 5), job("Y", "B", 5)
    document = plant(kind, *jobs, machines=[{"mounted": "A"}], changeovers=table(A={"B": 120}, B={"A": 300}))
    schedule = plan(document)
    assert runs(schedule) == [("M1", "W", 0, 2), ("M1", "XY", 4, 7)]
    return document, schedule


def test_a_load_whose_changeover_has_begun_stays_whole(kind):
    document, before = heated(kind)
    after = solved(replanning(document, before, 3))
    assert [(op.frozen, op.setup_start_hours) for op in after.operations] == [(True, None), (True, -1), (True, -1)]
    assert [(setup.start_hours, setup.frozen) for setup in after.setups] == [(-1, True)]


@pytest.mark.parametrize("gone", "XY")
def test_a_begun_changeover_outlives_any_one_job_of_its_load(kind, gone):
    document, before = heated(kind)
    jobs = [order for order in document["jobs"] if order["id"] != gone]
    after = solved(replanning(document, before, 3, jobs=jobs))
    assert [(setup.job, setup.start_hours, setup.end_hours) for setup in after.setups] == [
        ("XY".replace(gone, ""), -1, 1)
    ]


def test_a_breakdown_in_a_changeover_makes_it_start_again(kind):
    document, before = heated(kind)
    after = solved(replanning(document, before, 3, downtime=[{"start": at(3), "end": at(3.5)}]))
    assert runs(after)[1:] == [("M1", "XY", 2.5, 5.5)]


def test_a_machine_holds_the_family_of_its_last_load_also_when_that_is_done(kind):
    document, before = heated(kind)
    after = solved(replanning(document, before, 8, jobs=plant(kind, job("N"))["jobs"]))
    assert runs(after) == [("M1", "N", 5, 7)]


def test_a_reported_load_replaces_what_was_mounted(kind):
    done = job("X", "B", status="done", actuals={"machine": "M1", "start": at(-4), "end": at(-1)})
    document = plant(kind, done, job("N"), machines=[{"mounted": "A"}], changeovers=table(B={"A": 300}))
    assert runs(plan(document)) == [("M1", "N", 5, 7)]


def test_the_outlook_times_changeovers_around_a_breakdown(kind):
    document, before = heated(kind)
    week = replanning(document, before, 1, downtime=[{"start": at(3), "end": at(3.5)}])
    ahead = outlook(week, Previous(read_problem(document), before), 1, {})
    assert {row.id: row.slip_hours for row in ahead.jobs} == {"W": 0, "X": 1.5, "Y": 1.5}


@pytest.mark.parametrize(("price", "moved", "cost"), [(5, ["X", "Y"], 10), (30, [], 40)])
def test_a_rush_order_pushes_others_aside_only_if_that_is_worth_their_price(kind, price, moved, cost):
    costs = {"late_hour": 10, "moved_job": price}
    document = plant(kind, job("X", due=at(6), deadline=at(4)), job("Y", release=at(2)), objective="cost", costs=costs)
    before = plan(document)
    week = replanning(document, before, 0, jobs=document["jobs"] + plant(kind, job("R", "C", due=at(1)))["jobs"])
    after = solved(week)
    assert sorted(row.job for row in compare(after, before).moved) == moved
    assert (after.objective.value, after.objective.parts["moved_job"]) == (cost, price * len(moved))
    assert after.objective.optimal


def heated_before_the_shift(kind, **fields):
    """The machine is heated from 3 to 6, when the shift begins, and X runs until 9."""
    shifts = [{"days": ["mon", "tue"], "from": "06:00", "to": "14:00"}]
    order, heating = job("X", "B", deadline=at(9), **fields), table(A={"B": 180})
    return plant(kind, order, machines=[{"mounted": "A"}], changeovers=heating, shifts=shifts)


@pytest.mark.parametrize(("hours", "freeze_hours"), [(5, 0), (1, 8)])
def test_heating_outside_the_shifts_stays_frozen(kind, hours, freeze_hours):
    document = heated_before_the_shift(kind)
    after = solved(replanning(document, plan(document), hours, freeze_hours))
    assert [(op.frozen, op.start_hours + hours) for op in after.operations] == [(True, 6)]
    assert [(setup.start_hours + hours, setup.end_hours + hours) for setup in after.setups] == [(3, 6)]
    assert after.warnings == []


def test_heating_that_is_reported_goes_on_outside_the_shifts(kind):
    heating = {"batch": "L", "quantity": 1, "machine": "M1", "setup_start": at(3), "is_setting_up": True}
    after = plan(heated_before_the_shift(kind, actuals={"operations": [heating]}) | {"start": at(5)})
    assert runs(after) == [("M1", "X", 1, 4)]
    assert [setup.stretches for setup in after.setups] == [[(-7200, 3600)]]
