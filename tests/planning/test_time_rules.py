"""Overtime, rotating shifts, summer hours and public holidays, each worked out by hand."""

import pytest

from tests.support.extrusion import faults_of, job, planned, plant, shift

EARLY = shift("06:00", "14:00")
SATURDAY = {"start": "2027-01-09T06:00", "end": "2027-01-09T14:00"}


def end_of(hours, machine=None, **fields):
    return planned(plant(job("a", hours), machines={"A": machine or {}}, **fields)).row("a").end[:16]


def test_overtime_opens_a_saturday_and_downtime_wins_over_it():
    assert end_of(44, shifts=[EARLY]) == "2027-01-11T10:00"
    assert end_of(44, shifts=[EARLY], overtime=[SATURDAY]) == "2027-01-09T10:00"
    assert end_of(44, {"overtime": [SATURDAY]}, shifts=[EARLY]) == "2027-01-09T10:00"
    stop = SATURDAY | {"end": "2027-01-09T08:00"}
    assert end_of(44, {"overtime": [SATURDAY]}, shifts=[EARLY], downtime=[stop]) == "2027-01-09T12:00"


@pytest.mark.parametrize("first", ["2027-01-04", "2026-12-29", "2027-01-16"])
def test_a_cycle_repeats_before_and_after_its_first_day(first):
    three_on = {"from": "06:00", "to": "18:00", "cycle": {"first": first, "pattern": "111000"}}
    assert end_of(40, shifts=[three_on]) == "2027-01-10T10:00"


def test_a_shift_begins_only_within_its_dates():
    winter, summer = EARLY | {"valid_until": "2027-01-05"}, shift("10:00", "20:00") | {"valid_from": "2027-01-06"}
    assert end_of(20, shifts=[winter, summer]) == "2027-01-06T14:00"


def test_no_shift_begins_on_a_holiday_but_the_night_before_runs_on():
    family_day = {"start": "2027-02-14T00:00", "holidays": {"country": "CA", "subdivision": "ON"}}  # 15 February
    assert end_of(10, shifts=[shift("22:00", "06:00", ["sun", "mon", "tue"])], **family_day) == "2027-02-17T00:00"
    assert end_of(30, **family_day) == "2027-02-16T06:00"
    assert end_of(30, overtime=[{"start": "2027-02-15", "end": "2027-02-15"}], **family_day) == "2027-02-15T06:00"


@pytest.mark.parametrize(
    ("fields", "pointer", "words"),
    [
        (
            {"shifts": [{"from": "06:00", "to": "18:00", "cycle": {"first": "2027-01-04", "pattern": "000"}}]},
            "/shifts/0/cycle/pattern",
            "no working day",
        ),
        ({"holidays": {"country": "Canada"}}, "/holidays", "CA"),
        ({"holidays": {"country": "CA", "subdivision": "XX"}}, "/holidays", "ON"),
        ({"jobs": [job("a", release=9, deadline=5)]}, "/jobs/0/deadline", "job a has its deadline before its release"),
        ({"objective": "cost"}, "/costs", "nothing has a price"),
        (
            {"shifts": [EARLY], "crews": [{"id": "N", "shifts": [shift("22:00", "05:00")]}]},
            "/crews/0/shifts",
            "crew N is never in",
        ),
    ],
)
def test_a_rule_that_cannot_be_meant_is_refused_by_name(fields, pointer, words):
    ((found, detail),) = faults_of(plant(job("a")) | fields).items()
    assert found.startswith(pointer)
    assert words in detail
