"""The decoders' start for a task that is fed in transfer lots, against a look at every lot."""

import random

import pytest

from plantsched.app.model.transfers import Transfer
from plantsched.app.planning.calendar import Calendar
from plantsched.app.search.hours import open_hours
from plantsched.app.solvers.decoding.arrays import Feed
from plantsched.app.solvers.decoding.feeds import fed_from


def calendar(rng):
    if rng.random() < 0.3:
        return Calendar.always()
    period, share = rng.choice([3_600, 10_000, 86_400]), rng.uniform(0.3, 0.9)
    return Calendar([(at, at + int(share * period)) for at in range(rng.randrange(period), 3_000_000, period)])


@pytest.mark.parametrize("seed", range(60))
def test_it_never_runs_dry_and_starts_within_two_seconds_of_the_first_moment_at_which_it_would_not(seed):
    rng = random.Random(seed)
    pieces, lot, lag = rng.choice([7, 100, 997]), rng.choice([1, 1, 2.5, 10]), rng.choice([0, 1_800])
    made = rng.choice([0, 0, pieces // 3])
    transfer = Transfer(lot, made, pieces - made, taken := rng.choice([0, made]), pieces - taken)
    making, using = calendar(rng), calendar(rng)
    seconds = [rng.choice([36_000, 36_000, 36_001, rng.randint(1, 90_000)]) for _ in range(2)]
    start = making.next_open(rng.randrange(200_000))
    hours, numbers = open_hours([making, using])
    feed = Feed(feeder=0, lag=lag, first_lot=transfer.lots[0], last_lot=transfer.lots[-1], **transfer._asdict())

    found = fed_from(hours, feed, making.finish(start, seconds[0]), numbers[0], seconds[0], numbers[1], seconds[1])

    marks = (transfer.mark_in_seconds(number, *seconds) for number in transfer.lots)
    arrivals = ((making.finish(start, completed) + lag, needed) for completed, needed in marks)
    first = max(0, *(using.open_between(0, arrival) - needed for arrival, needed in arrivals))
    is_round = not made and all(length * lot % pieces == 0 for length in seconds)
    assert 0 <= using.open_between(0, found) - first <= (0 if is_round else 2)
