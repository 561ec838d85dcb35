"""Shifts, holidays and downtime, on the plant's own clock."""

import random
import time

import pytest

from plantsched.app.engine.intake import read_problem
from plantsched.app.planning.calendar import NEVER, Calendar, subtract
from plantsched.app.planning.clock import DAY, HOUR
from tests.support.extrusion import EVERY_DAY, WEEKDAYS, faults_of, job, planned, plant, shift

both_methods = pytest.mark.parametrize("method", ["auto", "exact"])
DAYS = [shift("08:00", "16:00")]


def open_hours(days=7, machine=None, **fields):
    week = read_problem(plant(machines={"A": machine or {}}, **fields))
    return [(start / HOUR, end / HOUR) for start, end in week.calendar("A").segments(0, days * DAY)]


@pytest.fixture(params=["UTC", "America/Los_Angeles"])
def _server_zone(request):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("TZ", request.param)
        time.tzset()
        yield
    time.tzset()


@pytest.mark.usefixtures("_server_zone")
@pytest.mark.parametrize(
    ("zone", "start", "first_work"),
    [
        ("Australia/Sydney", "2027-01-04", "2027-01-04T07:00:00+11:00"),
        ("Australia/Sydney", "2027-01-03T19:00Z", "2027-01-04T07:00:00+11:00"),  # still Sunday in UTC
        ("Australia/Sydney", "2027-04-02T15:00", "2027-04-05T07:00:00+10:00"),  # summer time ends that weekend
        ("Asia/Kathmandu", "2027-01-04", "2027-01-04T07:00:00+05:45"),
        ("Pacific/Honolulu", "2027-01-09T00:00Z", "2027-01-08T14:00:00-10:00"),  # Saturday already in UTC
    ],
)
def test_a_shift_is_on_the_plants_clock_whatever_the_servers(zone, start, first_work):
    result = planned(plant(job("a"), timezone=zone, start=start, shifts=[shift("07:00", "15:00")]))
    assert result.op("a").start == first_work


@pytest.mark.parametrize(
    ("zone", "saturday", "hours"),
    [
        ("Europe/Berlin", "2027-03-27", 7),
        ("Europe/Berlin", "2027-10-30", 9),
        ("Europe/Berlin", "2027-06-05", 8),
        ("Australia/Sydney", "2027-04-03", 9),
        ("America/Santiago", "2027-09-04", 7),
        ("America/Santiago", "2027-04-03", 9),
    ],
)
def test_a_night_shift_over_a_clock_change_is_shorter_or_longer(zone, saturday, hours):
    nights = [shift("22:00", "06:00", EVERY_DAY)]
    result = planned(plant(job("a", 10), timezone=zone, start=f"{saturday}T12:00", shifts=nights))
    first, second = result.op("a").segments
    assert (first.start[11:16], first.end[11:16], second.start[11:16]) == ("22:00", "06:00", "22:00")
    assert first.end_hours - first.start_hours == hours


@pytest.mark.parametrize("sunday", ["2027-03-28", "2027-10-31"])
def test_shifts_that_hand_over_within_a_clock_change_leave_no_gap(sunday):
    shifts = [shift("02:30", "14:30", EVERY_DAY), shift("14:30", "02:30", EVERY_DAY)]
    assert open_hours(2, timezone="Europe/Berlin", start=sunday, shifts=shifts) == [(0, 48)]


def test_a_night_shift_belongs_to_the_day_that_it_begins():
    assert open_hours(shifts=[shift("22:00", "06:00", ["fri", "sun"])]) == [(0, 6), (118, 126), (166, 168)]


@pytest.mark.parametrize("closes", ["24:00", "00:00"])
def test_whole_days_join_up(closes):
    assert open_hours(shifts=[shift("00:00", closes)]) == [(0, 120)]


def test_a_machines_shifts_replace_the_plants_and_their_downtimes_add_up():
    own = {"shifts": [shift("06:00", "20:00")], "downtime": [{"start": 10, "end": 12}]}
    assert open_hours(1, own, shifts=DAYS, downtime=[{"start": 11, "end": 13}]) == [(6, 10), (13, 20)]


@both_methods
def test_no_work_lands_on_a_holiday_and_a_short_friday_is_honoured(method):
    shifts = [shift("08:00", "16:00", WEEKDAYS[:4]), shift("08:00", "12:00", ["fri"])]
    holiday = [{"start": "2027-01-06", "end": "2027-01-06", "reason": "Epiphany"}]
    result = planned(plant(job("a", 30), shifts=shifts, downtime=holiday, timezone="Europe/Vienna"), method)
    assert result.segments("a") == [(8, 16), (32, 40), (80, 88), (104, 108), (176, 178)]


@both_methods
def test_a_job_longer_than_a_shift_pauses_and_keeps_its_machine_and_die(method):
    jobs = job("long", 10, die="D", due=0, priority=99), job("other", 1, "B", die="D", release=9, due=0)
    result = planned(plant(*jobs, machines={"A": {"shifts": DAYS}}), method)
    assert (result.hours("long"), result.segments("long")) == ((8, 34), [(8, 16), (32, 34)])
    assert result.hours("other") == (34, 35)


@pytest.mark.parametrize(("of_plant", "of_job"), [({"pausable": False}, {}), ({}, {"pausable": False})])
def test_a_job_that_may_not_pause_and_fits_no_shift_is_refused_by_name(of_plant, of_job):
    faults = faults_of(plant(job("fits", 8), job("long", 10, **of_job), shifts=DAYS, **of_plant))
    assert list(faults) == ["/jobs/1/pausable"]
    assert "job long may not pause and runs 10 h, but A is open 8 h at most" in faults["/jobs/1/pausable"]


@both_methods
def test_a_job_that_may_not_pause_waits_for_a_stretch_or_takes_a_machine_with_one(method):
    jobs = job("waits", 6, release=12), job("moves", 10, "AB"), job("pauses", 9, "C", pausable=True)
    result = planned(
        plant(*jobs, shifts=DAYS, pausable=False, machines={"B": {"shifts": [shift("06:00", "22:00")]}}), method
    )
    assert (result.hours("waits"), result.hours("moves"), result.hours("pauses")) == ((32, 38), (6, 16), (8, 33))


@both_methods
def test_a_changeover_uses_open_time_only(method):
    result = planned(plant(job("a"), shifts=DAYS, start="2027-01-04T15:30", minutes={"first": 60}), method)
    (setup,) = result.schedule.setups
    assert [(part.start_hours, part.end_hours) for part in setup.segments] == [(0, 0.5), (16.5, 17)]
    assert result.hours("a") == (17, 18)


@both_methods
def test_co_extrusion_needs_both_machines_open(method):
    lines = {"A": {"shifts": DAYS}, "B": {"shifts": [shift("12:00", "20:00")]}}
    problem = plant(job("a", 5, co_machines=["B"], co_die="C"), machines=lines, minutes={"first": 60, "co_die": 30})
    result = planned(problem, method)
    assert (result.setups(), result.segments("a")) == ([(11, 12.5)], [(12.5, 16), (36, 37.5)])


def test_machines_that_are_never_open_together_cannot_co_extrude():
    lines = {"A": {"shifts": DAYS}, "B": {"shifts": [shift("16:00", "20:00")]}}
    assert "together with a co-extruder" in faults_of(plant(job("a", co_machines=["B"]), machines=lines))["/jobs/0"]


@both_methods
def test_the_search_optimises_under_the_calendar(method):
    # In a plant that never closes, the short job would go first and both be on time.
    jobs = job("short", 1, due=12), job("whole shift", 8, due=20)
    result = planned(plant(*jobs, {"id": "c", "hours": {"B": 1}}, shifts=DAYS), method)
    assert result.value == min(33 - 20, 33 - 12)
    jobs[1]["priority"] = 2
    assert planned(plant(*jobs, shifts=DAYS), method).hours("whole shift") == (8, 16)


@pytest.mark.parametrize("seed", range(30))
def test_a_calendar_agrees_with_counting_seconds(seed):
    rng = random.Random(seed)

    def spans():
        return [(start := rng.randrange(60), start + rng.randrange(12)) for _ in range(rng.randrange(7))]

    def seconds(stretches):
        return {second for start, end in stretches for second in range(start, end)}

    one, other, down = spans(), spans() + spans(), spans()
    calendar, is_open = (Calendar(one) & Calendar(other)).without(down), seconds(one) & seconds(other) - seconds(down)
    assert seconds(calendar.segments(0, 99)) == is_open
    assert seconds(subtract([(0, 99)], down)) == set(range(99)) - seconds(down)
    for at, work in ((rng.randrange(70), rng.randint(1, 8)) for _ in range(20)):
        later, sooner = sorted(s for s in is_open if s >= at), sorted(s for s in is_open if s < at)
        assert calendar.next_open(at) == [*later, NEVER][0]
        assert calendar.open_between(0, at) == len(sooner)
        assert calendar.finish(at, work) == (later[work - 1] + 1 if len(later) >= work else NEVER)
        assert calendar.latest_start(at, work) == (sooner[-work] if len(sooner) >= work else -NEVER)
        assert calendar.first_fit(at, work) == next((s for s in later if seconds([(s, s + work)]) <= is_open), NEVER)
