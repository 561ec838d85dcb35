"""Moments and durations, as callers write them."""

import pytest

from plantsched.app.engine.intake import read_problem
from plantsched.app.planning.clock import HOUR, Clock, from_hours, from_minutes
from tests.support.extrusion import faults_of, job, planned, plant


@pytest.mark.parametrize(
    ("zone", "due"),
    [
        ("America/Los_Angeles", "2027-01-06T00:00:00-08:00"),
        ("Pacific/Pago_Pago", "2027-01-06T00:00:00-11:00"),
        ("Asia/Kolkata", "2027-01-06T00:00:00+05:30"),
        ("Pacific/Kiritimati", "2027-01-06T00:00:00+14:00"),
    ],
)
def test_a_bare_date_is_the_local_days_beginning_as_a_release_and_its_end_as_a_due_date(zone, due):
    result = planned(plant(job("a", 25, release="2027-01-05", due="2027-01-05"), timezone=zone))
    assert (result.hours("a"), result.row("a").due, result.row("a").late_hours) == ((24, 49), due, 1)


@pytest.mark.parametrize("due", ["2027-01-02", "2027-01-03T00:00", "2027-01-03T01:00+01:00", -24])
def test_a_due_date_in_the_past_counts_from_that_date(due):
    result = planned(plant(job("a", 2, due=due, priority=3), job("b", 1, due=1)))
    assert (result.hours("a"), result.row("a").late_hours, result.value) == ((0, 2), 26, 3 * 26 + 2)
    assert result.row("a").unavoidable_late_hours == 26


@pytest.mark.filterwarnings("error")
def test_a_moment_is_stored_as_it_was_written():
    (stored,) = read_problem(plant(job("a", release=1.5, due=8))).dump()["problem"]["jobs"]
    assert (repr(stored["release"]), repr(stored["due"])) == ("1.5", "8")


def test_a_release_in_the_past_is_the_start():
    assert planned(plant(job("a", release="2026-12-01"))).hours("a") == (0, 1)


@pytest.mark.parametrize(
    ("zone", "day", "hours"),
    [
        ("Europe/Berlin", "2027-03-28", 23),
        ("Europe/Berlin", "2027-10-31", 25),
        ("America/Santiago", "2027-09-05", 23),  # it has no midnight
        ("America/Havana", "2027-11-07", 25),  # it has two
        ("Australia/Lord_Howe", "2027-10-03", 23.5),
    ],
)
def test_a_day_with_a_clock_change_is_as_long_as_it_really_is(zone, day, hours):
    assert Clock(day, zone).seconds(day, is_end=True) == hours * HOUR


@pytest.mark.parametrize(
    ("moment", "fact"), [("2027-03-28T02:30", "does not exist"), ("2027-10-31T02:30", "exists twice")]
)
def test_a_local_time_that_is_not_one_instant_needs_an_offset(moment, fact):
    jobs = job("a", due=moment), job("b", pin={"machine": "A", "start": moment})
    stop = [{"start": moment, "end": "2028-01-01"}]
    faults = faults_of(plant(*jobs, timezone="Europe/Berlin", start=moment, downtime=stop))
    assert set(faults) == {"/start", "/downtime/0/start", "/jobs/0/due", "/jobs/1/pin/start"}
    assert all(fact in detail and "add an offset" in detail for detail in faults.values())
    assert planned(plant(job("a", due=moment + "+01:00"), timezone="Europe/Berlin")).value == 0


def test_moments_are_rounded_to_the_nearest_second():
    clock = Clock("2027-01-04T00:00", "UTC")
    moments = ["2027-01-04T00:00:01.4", "2027-01-04T00:00:01.6", 1.4 / HOUR, 1.6 / HOUR]
    assert [clock.seconds(moment) for moment in moments] == [1, 2, 1, 2]


def test_durations_are_rounded_up_but_not_for_float_noise():
    assert [from_hours(hours) for hours in (0, 1e-12, 0.1 + 0.2, 1.1, 1.0001)] == [0, 1, 1080, 3960, 3601]
    assert [from_minutes(minutes) for minutes in (0, 0.001, 8.2)] == [0, 1, 492]
