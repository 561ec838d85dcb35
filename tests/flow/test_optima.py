"""The checker, the bounds, CP-SAT and the methods against the brute force, on tiny plants with flow."""

import pytest

from tests.flow.tiny_plants import tiny_plant
from tests.support.brute_force.optima import assert_the_best_plan_passes, assert_the_method_agrees


def suits_a_dispatch_rule(problem):
    records = (record for job in problem["jobs"] for record in (job, *job.get("steps", ())))
    return problem["kind"] == "jobshop" and not any({"deadline", "pin"} & record.keys() for record in records)


def test_the_checker_passes_the_best_plans_at_their_value_and_the_bound_lies_below_it():
    for seed in range(100):
        assert_the_best_plan_passes(tiny_plant(seed), seed)


@pytest.mark.parametrize(("method", "seeds"), [("CP-SAT alone", 60), ("exact", 10), ("auto", 20)])
def test_the_optimum_is_found_and_proved_and_so_is_that_there_is_none(method, seeds):
    for seed in range(seeds):
        assert_the_method_agrees(tiny_plant(seed), method, seed)


@pytest.mark.parametrize("method", ["fifo", "edd", "atc"])
def test_no_dispatch_rule_beats_the_optimum(method):
    for seed in range(40):
        if suits_a_dispatch_rule(problem := tiny_plant(seed)):
            assert_the_method_agrees(problem, method, seed)
