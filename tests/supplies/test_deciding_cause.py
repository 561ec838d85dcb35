"""A late order's sentence names what decides its end. Plans start on Monday at 06:00."""

import random

import pytest

from tests.shops.jobshop import plants as routings
from tests.shops.jobshop.plants import order, step
from tests.supplies.days import START, away, crew, edited, ends, hour, plan, plant_of, warned
from tests.supplies.test_replanning import reported, resin
from tests.support.extrusion import EVERY_DAY, shift

EARLY = [shift("06:00", "14:00", EVERY_DAY)]


def test_a_receipt_that_comes_after_the_operator_is_named():
    routed = order("J", step("10", 10), step("20", 2, "B", needs={"resin": 1}), due=hour(12))
    problem = routings.plant(routed, crews=[crew("Kai", "B", shifts=EARLY)], materials=resin(0, (27, 1)))

    result = plan(problem | {"start": START})

    assert result.why("J") == {"crew": 14, "material": 3, "run": 12}
    assert "at step 20 it waits 3 h for resin, until receipt PO27" in result.row("J").why.sentence


@pytest.mark.parametrize("kind", ["extrusion", "jobshop"])
@pytest.mark.parametrize("due", [8, -500], ids=["late", "overdue"])
def test_an_absence_is_named(kind, due):
    spells = [*away(-6, 30, reason="sick"), *away(9, 23, reason="off anyway")]
    problem = plant_of(kind, ("J", 2, "A", {"due": hour(due)}), crews=[crew("Ida", shifts=EARLY, downtime=spells)])

    sentence = plan(problem).row("J").why.sentence

    assert "it waits 30 h for an operator, as Ida is away until Tuesday 12:00 (sick)" in sentence


def mixed_plant(seed, lifted=None):
    """One order meets a receipt, an operator and running work at each step. `lifted` is a step and one of these."""
    rng, steps, crews, materials, running = random.Random(seed), [], [], [], {}
    for name, machine in zip(["10", "20", "30"][: rng.randint(1, 3)], "ABC", strict=False):
        steps.append(step(name, rng.randint(1, 6), machine, needs={name: 1}))
        comes, opens, busy = rng.randint(1, 40), rng.randint(0, 15), rng.randint(1, 40)
        has = {cause: rng.random() < 0.6 and lifted != (name, cause) for cause in CAUSES}
        receipt = {"id": "PO", "at": hour(comes), "quantity": 1}
        materials.append({"id": name, "stock": int(not has["receipt"]), "receipts": [receipt]})
        hours = [shift(f"{opens:02}:00", f"{opens + 8:02}:00", EVERY_DAY)]
        crews += [crew(f"P{name}", machine, shifts=hours)] * has["operator"]
        running |= {machine: busy} if has["frozen"] else {}
    others = [order(f"F{on}", step("10", hours, on, operators=0)) for on, hours in running.items()]
    problem = routings.plant(order("J", *steps, due=hour(rng.choice([-100, 1, 20]))), *others, materials=materials)
    runs = {f"F{on}": {"machine": on, "start": 0} for on in running}
    return reported(problem | {"start": START, "crews": crews}, **runs)


CAUSES = {"receipt": ["receipt"], "operator": ["an operator"], "frozen": ["frozen holds", "behind F"]}


def test_lifting_the_named_cause_makes_the_order_earlier_if_lifting_any_does():
    seen = set()
    for seed in (*range(60), 126, 429, 482):  # in the last three, a later shift swallows what the operator costs
        result = plan(mixed_plant(seed))
        if not (why := result.row("J").why):
            continue
        words = why.sentence.partition(" Before that")[0]
        named = {(why.step, cause) for cause, marks in CAUSES.items() if any(mark in words for mark in marks)}
        every = ((name, cause) for name in ("10", "20", "30") for cause in CAUSES)

        end = ends(result)["J"]

        def gains(lifted, seed=seed, end=end):
            return ends(plan(mixed_plant(seed, lifted)))["J"] < end

        assert any(map(gains, named)) or not any(map(gains, every)), (seed, why.sentence)
        seen |= {cause for _, cause in named}
    assert seen == set(CAUSES)


@pytest.mark.parametrize("is_begun", [True, False])
def test_no_operator_is_blamed_while_the_changeover_ahead_waits_for_its_setter(is_begun):
    jobs = ("J", 4, "A", {"setup_minutes": 90}), ("K", 2, "A", {"setup_minutes": 60, "due": hour(26)})
    setter = crew("Sam", does=["setup"], shifts=[shift("08:00", "12:00", EVERY_DAY)])
    problem = plant_of("jobshop", *jobs, crews=[crew("Ida", shifts=EARLY), setter])
    sick = edited(problem, "crews", Sam={"downtime": away(3 if is_begun else 0, 42)})

    result = plan(reported(sick, J={"machine": "A", "setup_start": 2}), 3, plan(problem)) if is_begun else plan(sick)

    sentence = result.row("K").why.sentence
    assert "operator" not in sentence
    assert ("as Sam is away" if is_begun else "behind J") in sentence


def test_absences_that_overlap_are_counted_together():
    team = crew("Team", size=3, downtime=[*away(0, 4, count=1, reason="course"), *away(2, 6, count=1)])
    problem = plant_of("jobshop", ("J", 4, "A", {"operators": 2, "due": hour(4)}), crews=[team])

    assert "(course), and up to 2 short with other absences" in plan(problem).row("J").why.sentence


def test_a_run_that_keeps_one_of_its_two_people_is_not_said_to_have_nobody():
    problem = plant_of("jobshop", ("J", 4, "A", {"operators": 2}), crews=[crew("Team", size=2)])

    result = plan(edited(problem, "crews", Team={"downtime": away(2, 5, count=1)}), 1, plan(problem))

    assert warned(result, "has too few people to run it from Mon 2027-01-04 08:00")
