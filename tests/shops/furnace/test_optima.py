"""Against brute force on tiny weeks."""

import random

import pytest

from plantsched.app.engine.intake import read_problem
from plantsched.app.shops.furnace.to_model import to_model
from plantsched.app.solvers.chambers.bound.lower import lower_bound
from tests.shops.furnace.brute_force import optimum
from tests.shops.furnace.foundries import casting, foundry, furnace, plan


def tiny(seed):
    rng = random.Random(seed)
    machines = [furnace("HT1", (4, 3, 3), 10), furnace("HT2", (2, 4, 2), 14)][: rng.randint(1, 2)]
    for machine in machines:
        down = rng.randint(0, 15)
        machine["downtime"] = [{"start": down, "end": down + 3}] * rng.randrange(2)
    jobs = [
        casting(
            f"J{number}",
            (rng.randint(1, 4), rng.randint(1, 3), rng.randint(1, 3)),
            rng.randint(1, 5),
            rng.choice("FFFG"),
            turnable=rng.random() < 0.5,
            release=rng.choice((0, 0, 3, 7)),
            due=rng.randint(5, 25),
            priority=rng.choice((0, 0.5, 1, 2)),
        )
        for number in range(5)
    ]
    rules = {"gap_mm": 0, "min_support": 0, "stacking": True}
    rules |= [{}, {"min_support": 1}, {"stacking": False}, {"stacking": False, "gap_mm": 1}][seed % 4]
    return foundry(*jobs, machines=machines, objective=rng.choice(("makespan", "weighted_tardiness")), **rules)


@pytest.mark.parametrize("seed", range(64))
def test_exact_and_auto_prove_the_optimum_and_no_bound_exceeds_it(seed):
    document = tiny(seed)
    if seed >= 40:
        quantities = [(3, 2), (2, 2, 1), (4, 1)][seed % 3]
        document["jobs"] = [job | {"quantity": n} for job, n in zip(document["jobs"], quantities, strict=False)]
    best = optimum(document)
    assert lower_bound(to_model(read_problem(document))) <= best + 1e-9
    for method in ("exact", "auto"):
        objective = plan(document, method, evaluations=2_000_000).objective
        assert (objective.value, objective.optimal) == (best, True)


def test_exact_finds_room_under_a_gap_and_a_share_of_support():
    pillars = [casting(name, (1, 1, 2)) for name in "AB"]
    document = foundry(*pillars, casting("slab", (3, 1, 1)), machines=[furnace(sides=(3, 1, 3))], gap_mm=1)
    assert plan(document | {"min_support": 0.66}, "exact").objective.value == 10


def test_exact_proves_that_support_costs_a_load():
    # Crossed, the two fit one above the other, and neither has more than half of its base on the other.
    document = foundry(casting("A", (100, 50, 50)), casting("B", (50, 100, 50)), min_support=0.51)
    objective = plan(document, "exact").objective
    assert (objective.value, objective.optimal) == (20, True)


@pytest.mark.parametrize(
    ("sides", "kg", "count", "loads"),
    [((51, 51, 51), 1, 5, 5), ((51, 51, 34), 1, 5, 3), ((34, 34, 100), 1, 9, 3), ((1, 1, 1), 334, 7, 4)],
)
def test_the_bound_counts_what_cannot_share_a_load(sides, kg, count, loads):
    document = foundry(*(casting(f"J{number}", sides, kg) for number in range(count)))
    assert lower_bound(to_model(read_problem(document))) == 10 * loads


def test_the_bound_takes_the_work_that_is_left_after_each_release():
    late = [casting(name, kg=600, release=30) for name in "BC"]
    assert lower_bound(to_model(read_problem(foundry(casting("A"), *late, casting("D", family="G", release=31))))) == 54
