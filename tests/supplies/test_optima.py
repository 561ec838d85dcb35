"""The checker, CP-SAT and the methods against the brute force, on tiny plants with people and material."""

import pytest

from tests.supplies.tiny_plants import TINY_KINDS, tiny_plant
from tests.support.brute_force.optima import assert_the_best_plan_passes, assert_the_method_agrees


@pytest.mark.parametrize("kind", TINY_KINDS)
def test_the_checker_passes_the_best_plans_at_their_value(kind):
    for seed in range(40):
        assert_the_best_plan_passes(tiny_plant(seed, kind), seed)


@pytest.mark.parametrize("kind", TINY_KINDS)
@pytest.mark.parametrize(("method", "seeds"), [("CP-SAT alone", 40), ("exact", 12), ("auto", 12)])
def test_the_optimum_is_found_and_proved_and_no_bound_lies_above_it(kind, method, seeds):
    for seed in range(seeds):
        assert_the_method_agrees(tiny_plant(seed, kind), method, seed)
