"""The timer and the checker look at a few transfer lots only. Here they are held against going through all of them."""

import random
from fractions import Fraction

import pytest

from plantsched.app.engine.intake import read_problem
from plantsched.app.engine.registry import SHOPS
from plantsched.app.model.checker.auditing import check
from plantsched.app.model.dispatching import dispatch
from plantsched.app.model.heads import Heads
from tests.shops.jobshop.plants import moment, order, plant, solved, step, times
from tests.support.extrusion import planned

HOUR = 3600


def moment_after(stretches, work, goes_on):
    for start, end in stretches:
        if work < end - start or (work == end - start and not goes_on):
            return start + work
        work -= end - start
    raise AssertionError("the run is shorter than that")


def never_runs_dry(feeder, follower, quantity, lot, lag):
    making, using = (Fraction(sum(end - start for start, end in run), quantity) for run in (feeder, follower))
    return all(
        moment_after(feeder, making * min(quantity, first + lot), goes_on=False) + lag
        <= moment_after(follower, using * first, goes_on=True)
        for first in range(0, quantity, lot)
    )


def stops(rng):
    starts = [rng.randrange(240) / 8 for _ in range(rng.randint(0, 5))]
    return {"downtime": [{"start": start, "end": start + rng.randint(1, 40) / 8} for start in starts]}


@pytest.mark.parametrize("seed", range(60))
def test_the_timer_starts_a_follower_as_soon_as_all_its_lots_allow_and_the_checker_agrees(seed):
    rng = random.Random(seed)
    quantity, wait = rng.choice([12, 97, 400]), rng.choice([0, 0, 0.75])
    lot, hours = rng.choice([1, 3, 10]), [rng.randint(8, 160) / 8 for _ in range(2)]
    steps = step(1, hours[0], "A", transfer_quantity=lot, wait_hours=wait), step(2, hours[1], "B")
    week = read_problem(plant(order("x", *steps, quantity=quantity), machines={"A": stops(rng), "B": stops(rng)}))
    model, calendar = SHOPS["jobshop"].model(week), week.calendar("B")
    feeder, follower = dispatch(model, "fifo")
    made_in, seconds = week.calendar("A").segments(feeder.start, feeder.end), round(hours[1] * HOUR)

    def is_sound(start):
        moved = follower._replace(start=start, end=calendar.finish(start, seconds))
        found = never_runs_dry(made_in, calendar.segments(start, moved.end), quantity, lot, round(wait * HOUR))
        assert found == (not check(model, map(model.write, (feeder, moved))).audit.violations)
        return found

    assert model.derived(Heads).order_end("x") == follower.end
    assert is_sound(follower.start)
    for sooner in (3, 60, rng.randrange(3, 5 * HOUR)):  # rounding to whole seconds may cost two
        if (start := calendar.latest_start(follower.start, sooner)) >= 0:
            assert not is_sound(start)


def test_three_steps_overlap_and_the_reason_counts_each_hour_once():
    steps = [step(number, 10, machine, transfer_quantity=10) for number, machine in enumerate("ABC")]
    result = solved(plant(order("x", *steps, quantity=100, due=moment(5))), "edd")

    assert times(result) == {"x/0": ("A", 0, 10), "x/1": ("B", 1, 11), "x/2": ("C", 2, 12)}
    assert (result.why("x"), result.row("x").unavoidable_late_hours) == ({"run": 12}, 7)


def test_a_follower_queues_from_the_moment_at_which_its_lots_let_it_start():
    steps = step(1, 10, "A", transfer_quantity=10), step(2, 10, "B")
    jobs = order("x", *steps, quantity=100, due=moment(11)), order("y", step(1, 4, "B"))
    result = solved(plant(*jobs), "edd")

    assert result.why("x") == {"run": 11, "machine": 3}
    assert result.row("x").why.sentence == "x is 3 h late: at step 2 it waits 3 h for B behind y."


@pytest.mark.parametrize("now", [0.5, 4, 10, 12])
@pytest.mark.parametrize("follower_hours", [5, 20])
def test_a_replan_knows_the_lots_that_are_made_and_still_cooling(now, follower_hours):
    steps = step(1, 10, "A", transfer_quantity=10, wait_hours=24), step(2, follower_hours, "B")
    first = planned(problem := plant(order("x", *steps, quantity=100)), "edd")
    again = planned(problem | {"start": moment(now)}, "edd", previous=first)

    assert times(first)["x/2"][1] == {5: 29.5, 20: 25}[follower_hours]
    assert times(again)["x/2"][1] == times(first)["x/2"][1] - now
