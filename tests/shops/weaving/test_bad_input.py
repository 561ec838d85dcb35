"""Whatever cannot be planned is refused at submission, by name. Whatever is merely odd gets a plan."""

import pytest

from plantsched.app.planning.faults import NoPlan
from plantsched.app.shops.weaving.shop import SHOP
from tests.shops.weaving.mills import job, mill
from tests.support.extrusion import faults_of, planned, shift

DAYS = [shift("08:00", "16:00")]
SLOW = {"A": {"hours_per_piece": 10_000}}


def pinned(name, pieces, start, article="A", **fields):
    return job(name, pieces, article, pin={"machine": "L", "start": start}, **fields)


@pytest.mark.parametrize(
    ("problem", "pointer", "words"),
    [
        (mill(job("J", 1), articles={"A": {"width_cm": 240}}), "/articles/0/width_cm", ["A is 240", "L, takes 200"]),
        (
            mill(job("J", 1), looms={"L": {}, "M": {"width_cm": 90}}, articles={"A": {"machines": ["M"]}}),
            "/articles/0/width_cm",
            ["A is 180", "M, takes 90"],
        ),
        (mill(job("J", 1), articles={"A": {"machines": ["X"]}}), "/articles/0/machines/0", ["article A", "X"]),
        (mill(job("J", 1)) | {"articles": []}, "/jobs/0/article", ["job J needs article A"]),
        (mill(job("J", 1)) | {"machines": []}, "/jobs/0", ["job J needs a loom"]),
        (mill(job("J", 1), looms={"L": {"mounted": "X"}}), "/machines/0/mounted", ["machine L", "X"]),
        (mill(job("J", 1), looms={"L": {"speed": 0}}), "/machines/0/speed", ["machine L"]),
        (mill(job("J", 2.5)), "/jobs/0/pieces", ["job J", "whole number"]),
        (mill(job("J", 0)), "/jobs/0/pieces", ["job J", "at least 1"]),
        (mill(job("J", 1), articles={"A": {"max_lot": 0}}), "/articles/0/max_lot", ["article A"]),
        (mill(job("J", 1), setup_hours={"by_article": {"A": {"X": 1}}}), "/setup_hours/by_article/A/X", ["article X"]),
        (mill(job("a", 1), job("b", 10**9)), "/jobs/1/pieces", ["job b", "limit of 500,000"]),
        (mill(job("J", 300_000)), "/jobs/0/pieces", ["job J", "30,000 lots"]),
        (mill(job("J", 20), articles=SLOW), "/jobs/0/pieces", ["job J has 20", "only 17", "horizon"]),
        (mill(job("J", 1), looms={"L": {"speed": 1e-300}}), "/jobs/0/pieces", ["job J", "horizon"]),
        (mill(job("a", 9), job("b", 10), articles=SLOW), "/jobs/1/pieces", ["job b", "horizon"]),
        (
            mill(job("J", 1), articles={"A": {"hours_per_piece": 9}}, shifts=DAYS, pausable=False),
            "/jobs/0/pausable",
            ["job J may not pause", "9 h", "8 h"],
        ),
        (
            mill(job("J", 1, pin={"machine": "M"}), looms={"L": {}, "M": {"width_cm": 90}}),
            "/jobs/0/pin/machine",
            ["job J is pinned to M", "180", "90"],
        ),
        (mill(pinned("J", 1, 4)), "/jobs/0/pin/start", ["job J", "setup of 5 h"]),
        (mill(pinned("a", 12, 5), pinned("b", 1, 18)), "/jobs/1/pin/start", ["job b", "job a has machine L"]),
        (mill(pinned("a", 1, 5), pinned("b", 1, 9, "B")), "/jobs/1/pin/start", ["job b", "machine L", "after job a"]),
        (mill(pinned("J", 1, 15.5, pausable=False), shifts=DAYS), "/jobs/0/pin/start", ["job J", "may not pause"]),
    ],
)
def test_a_fault_names_the_record_and_the_facts(problem, pointer, words):
    faults = faults_of(problem)
    assert list(faults) == [pointer]
    assert [word for word in words if word not in faults[pointer]] == []


def test_pins_hold_if_opening_a_lot_early_makes_them_fit():
    result = planned(mill(pinned("a", 6, 5), pinned("b", 8, 20), pinned("c", 1, 28)), "planner_rule")
    assert [lot.jobs for lot in result.schedule.lots] == [["a"], ["b", "c"]]


def test_a_job_that_fits_the_horizon_only_when_split_is_planned_by_auto_alone():
    problem = mill(job("J", 30), looms={"L": {}, "M": {}}, articles=SLOW)
    kpis = planned(problem).schedule.kpis
    assert (kpis.pieces, kpis.saving_share) == (30, None)
    with pytest.raises(NoPlan, match="horizon"):
        planned(problem, "planner_rule")


@pytest.mark.parametrize("method", SHOP.methods)
@pytest.mark.parametrize(
    "problem",
    [
        mill(job("a", 3), job("b", 2, "B"), setup_hours={"new_lot": 0, "new_article": 0}),
        mill(job("a", 300_000, due=1), job("b", 7, due=0), articles={"A": {"hours_per_piece": 1e-9, "max_lot": 10**9}}),
        mill(job("a", 9, due=-900_000, priority=1e6), job("b", 9, "B", due="9999-12-31"), tardiness_penalty=1e9),
        mill(job("a", 5, due=3, priority=1e-9), job("b", 4, due=3, priority=0), looms={"L": {}, "M": {"speed": 1e-9}}),
        mill(job("a", 25), looms={"L" * 200: {}, "M": {"downtime": [{"start": 0, "end": "9999-12-31"}]}}),
    ],
)
def test_extreme_numbers_get_a_plan(problem, method):
    schedule = planned(problem, method).schedule
    assert schedule.kpis.pieces == sum(order["pieces"] for order in problem["jobs"])
    assert schedule.objective.lower_bound <= schedule.objective.value
