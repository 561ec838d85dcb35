"""The checker names each kind of broken plan."""

import pytest

from tests.shops.weaving.mills import job, mill
from tests.support.extrusion import broken_rules

LOOMS = {"L": {}, "narrow": {"width_cm": 170}}
PROBLEM = mill(job("a", 12), job("b", 2, "B"), looms=LOOMS, articles={"B": {"width_cm": 150}})


def run(name, pieces, lot, start, loom="L", **fields):
    times = {"start_hours": start, "end_hours": start + pieces}
    return {"job": name, "machine": loom, "pieces": pieces, "lot": lot, **times, **fields}


FIRST, SECOND, OTHER = run("a", 10, 1, 5), run("a", 2, 2, 17), run("b", 2, 3, 24)


def test_a_sound_plan_passes_with_lots_that_are_numbered_loom_by_loom():
    assert broken_rules(PROBLEM, FIRST, SECOND, OTHER) == []
    assert broken_rules(PROBLEM, FIRST, SECOND, run("b", 2, 1, 5, "narrow")) == []


@pytest.mark.parametrize(
    ("operations", "expected"),
    [
        ([FIRST, OTHER], ("missing", "a")),
        ([FIRST, run("a", 3, 2, 17), run("b", 2, 3, 30)], ("repeated", "a")),
        ([FIRST, run("a", 2, 1, 15), OTHER], ("lot_size", "a")),
        ([FIRST, SECOND, run("b", 2, 2, 24)], ("lot_article", "b")),
        ([FIRST, run("a", 2, 2, 5, "narrow"), OTHER], ("eligibility", "a")),
        ([FIRST, SECOND, OTHER | {"end_hours": 25}], ("duration", "b")),
        ([FIRST, SECOND, OTHER | {"end_hours": 20}], ("duration", "b")),
        ([FIRST, SECOND, run("b", 2, 3, 18)], ("overlap", "b", "a")),
        ([FIRST, SECOND, run("b", 2, 3, 23)], ("changeover", "b", "a")),
        ([FIRST, run("a", 2, 2, 16), OTHER], ("changeover", "a")),
        ([run("a", 10, 1, 4), SECOND, OTHER], ("changeover", "a")),
    ],
)
def test_a_broken_rule_is_named_with_its_jobs(operations, expected):
    assert broken_rules(PROBLEM, *operations) == [expected]


def test_a_setup_needs_open_time():
    problem = mill(job("a", 1), downtime=[{"start": 1, "end": 3}])
    assert broken_rules(problem, run("a", 1, 1, 6)) == [("changeover", "a")]


def test_a_setup_that_is_given_too_little_time_is_caught():
    setups = [{"job": "a", "machine": "L", "start_hours": 8, "end_hours": 10}]
    assert broken_rules(mill(job("a", 1)), run("a", 1, 1, 10), setups=setups) == [("changeover", "a")]


def test_nothing_comes_between_the_runs_of_a_job_with_a_pinned_start():
    problem = mill(job("a", 2, pin={"machine": "L", "start": 5}), job("b", 1))
    assert broken_rules(problem, run("a", 1, 1, 5), run("b", 1, 1, 6), run("a", 1, 1, 7)) == [("pin", "a", "b")]
