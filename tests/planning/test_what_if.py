"""Trial orders, and comparing two schedules."""

from plantsched.app.planning.compare import compare
from tests.support.extrusion import faults_of, job, planned, plant

WEEK = plant(job("a", 2, due="2027-01-04T02:00", priority=2), job("b", 3, due="2027-01-04T05:00"), job("c", 1, "B"))
RUSH = job("rush", 1, due="2027-01-04T03:00", priority=5)


def test_a_trial_order_shows_when_it_could_be_delivered_and_who_would_pay():
    before = planned(WEEK)
    after = planned(WEEK, previous=before, extra_jobs=[RUSH])
    assert after.row("rush").end == "2027-01-04T03:00:00+00:00"
    assert len(WEEK["jobs"]) == 3

    change = compare(after.schedule, before.schedule)
    assert change.objective.model_dump() == {"before": 0, "after": 1, "change": 1}
    assert (change.kpis["late_jobs"].change, change.kpis["makespan_hours"].change) == (1, 1)
    assert [(one.job, one.shift_hours) for one in change.moved] == [("b", 1)]
    assert (change.newly_late, change.rescued, change.added, change.removed) == (["b"], [], ["rush"], [])
    assert (change.end_before[11:16], change.end_after[11:16]) == ("05:00", "06:00")

    back = compare(before.schedule, after.schedule)
    assert (back.newly_late, back.rescued, back.added, back.removed) == ([], ["b"], [], ["rush"])


def test_a_trial_orders_faults_point_at_it():
    faults = faults_of(WEEK, extra_jobs=[job("a"), job("x", die="D9"), job("y", pin={"machine": "A", "start": -1})])
    assert list(faults) == ["/extra_jobs/1/die", "/extra_jobs/0/id", "/extra_jobs/2/pin/start"]


def test_a_job_has_not_moved_if_only_the_start_or_the_zone_of_the_plan_differs():
    before = planned(plant(job("a", release="2027-01-05T00:00Z")))
    after = planned(plant(job("a", release="2027-01-05T00:00Z"), start="2027-01-04T12:00", timezone="Asia/Tokyo"))
    assert compare(after.schedule, before.schedule).moved == []


def test_a_job_on_another_machine_at_the_same_time_has_moved():
    before, after = (planned(plant(job("a", on="AB", pin={"machine": line}))) for line in "AB")
    (moved,) = compare(after.schedule, before.schedule).moved
    assert (moved.machines_before, moved.machines_after, moved.shift_hours) == (["A"], ["B"], 0)


def test_a_job_that_a_breakdown_delays_has_moved_though_it_started_as_planned():
    before = planned(plant(job("a", 4)))
    after = planned(plant(job("a", 4), start="2027-01-04T01:00", downtime=[{"start": 0, "end": 2}]), previous=before)
    assert [(one.job, one.shift_hours) for one in compare(after.schedule, before.schedule).moved] == [("a", 2)]


def test_different_objectives_are_not_compared():
    assert compare(planned(WEEK | {"objective": "makespan"}).schedule, planned(WEEK).schedule).objective is None
