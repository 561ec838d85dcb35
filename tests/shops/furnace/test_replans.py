"""Going on from an earlier schedule. In it, A and B run from 0 to 10, and C from 10 to 20."""

import pytest

from tests.shops.furnace.foundries import at, casting, foundry, plan, replan, starts

A, B = (casting(name, (100, 100, 50), due=at(10)) for name in "AB")
C = casting("C", (100, 100, 60))
WEEK = foundry(A, B, C)


@pytest.fixture(scope="module")
def first():
    return plan(WEEK)


def test_a_running_load_stays_and_a_rush_order_joins_the_next(first):
    again = replan(WEEK, first, 4, jobs=[A, B, C, casting("rush")])
    assert starts(again) == {"A": -4, "B": -4, "C": 6, "rush": 6}
    assert [(batch.id, batch.frozen) for batch in again.batches] == [("B1", True), ("B2", False)]


def test_a_frozen_load_takes_no_new_casting(first):
    assert starts(replan(WEEK, first, 4, freeze_hours=7, jobs=[A, B, C, casting("rush")]))["rush"] == 16


def test_a_load_hit_by_a_breakdown_is_fired_again(first):
    again = replan(WEEK, first, 4, downtime=[{"start": at(3), "end": at(6)}])
    assert starts(again) == {"A": 2, "B": 2, "C": 12} or starts(again) == {"C": 2, "A": 12, "B": 12}
    assert any("planned again" in warning for warning in again.warnings)


def test_a_running_load_stays_though_the_casting_at_its_bottom_was_deleted(first):
    top = first.batches[0].loading_order[1]
    assert starts(replan(WEEK, first, 4, jobs=[job for job in (A, B) if job["id"] == top])) == {top: -4}


def test_a_waiting_casting_comes_down_when_its_carrier_is_deleted(first):
    top = first.batches[0].loading_order[1]
    again = replan(WEEK, first, 0, freeze_hours=1, jobs=[job for job in (A, B) if job["id"] == top])
    assert [(op.position_mm, op.start_hours) for op in again.operations] == [([0, 0, 0], 0)]


def test_a_load_is_not_brought_forward_for_nothing():
    jobs = [casting("A", due=at(10)), casting("B", family="G", due=at(14)), casting("Z", release=at(50))]
    again = replan(foundry(*jobs), plan(foundry(*jobs)), 0, jobs=[*jobs[1:], casting("new")])
    assert starts(again) == {"B": 10, "Z": 50, "new": 50}
