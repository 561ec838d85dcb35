"""The kernels' calendars give the same answers as the checker's."""

import random

import pytest

from plantsched.app.planning.calendar import NEVER, Calendar
from plantsched.app.planning.clock import HOUR
from plantsched.app.planning.limits import HORIZON
from plantsched.app.search import hours


def random_calendar(rng):
    stretches = [(start := rng.randrange(200), start + rng.randrange(30)) for _ in range(rng.randrange(12))]
    tail = [(250 * HOUR, HORIZON)] * rng.randrange(2)
    return Calendar([(start * HOUR, end * HOUR) for start, end in stretches] + tail, since=rng.choice([0, -5 * HOUR]))


@pytest.mark.parametrize("seed", range(25))
def test_kernels_agree_with_the_calendar(seed):
    rng = random.Random(seed)
    calendars = [random_calendar(rng), Calendar.always(), random_calendar(rng)]
    table, numbers = hours.open_hours(calendars)
    for calendar, number in zip(calendars, numbers, strict=True):
        for _ in range(40):
            at = rng.choice([rng.randrange(260) * HOUR, rng.randrange(260 * HOUR), HORIZON - HOUR])
            work = rng.choice([1, rng.randint(1, 40) * HOUR])
            start, end = hours.run_through(table, number, at, work)
            assert min(NEVER, hours.next_open(table, number, at)) == min(NEVER, start) == calendar.next_open(at)
            assert min(NEVER, end) == calendar.finish(at, work)
            assert min(NEVER, hours.first_fit(table, number, at, work)) == calendar.first_fit(at, work)
            assert max(-1, hours.run_back(table, number, at, work)) == max(-1, calendar.latest_start(at, work))
            fits = [closes - work for opens, closes in calendar.segments(0, at) if closes - opens >= work]
            assert max(-1, hours.last_fit(table, number, at, work)) == max(fits, default=-1)


def test_equal_calendars_share_a_number():
    one, other = Calendar.always(), Calendar([(0, HOUR)])
    assert hours.open_hours([one, other, one])[1].tolist() == [0, 1, 0]
