"""Why an order is late for want of people or material, in plans that a rule of thumb makes."""

import pytest

from plantsched.app.engine.intake import read_problem
from plantsched.app.engine.solving import first_result
from tests.shops.jobshop import plants as routings
from tests.shops.jobshop.plants import order, step
from tests.supplies.days import START, crew, hour, plan, plant_of
from tests.supplies.plants import KINDS, supplied_plant
from tests.supplies.test_replanning import resin
from tests.support import extrusion as lines
from tests.support.extrusion import CAUSES, EVERY_DAY, Planned, job, shift

RESIN = {"id": "resin", "stock": 10, "receipts": [{"id": "PO7", "at": 72, "quantity": 20}]}


def first_plan(problem):
    return Planned(week := read_problem(problem), first_result(week).schedule)


def test_the_wait_for_material_names_the_receipt():
    jobs = [job(name, 4, needs={"resin": 8}, due=4, priority=cost) for name, cost in (("J", 1), ("K", 5))]
    result = first_plan(lines.plant(*jobs, materials=[RESIN]))

    assert result.why("J") == {"material": 72, "run": 4}
    assert (
        result.row("J").why.sentence
        == "J is 72 h late: it waits 72 h for resin, until receipt PO7 arrives Thursday 00:00."
    )


def test_a_step_waits_for_its_material_from_when_the_order_reaches_it():
    routed = order("J", step("10", 2), step("20", 1, "B", needs={"resin": 15}), due=3)
    result = first_plan(routings.plant(routed, materials=[RESIN | {"receipts": [], "lead_days": 1}]))

    assert (result.why("J"), result.row("J").unavoidable_late_hours) == ({"material": 22, "run": 3}, 22)
    assert "at step 20 it waits 22 h for resin, which has to be bought" in result.row("J").why.sentence


def test_a_steps_own_release_is_named():
    result = first_plan(routings.plant(order("J", step("10", 2), step("20", 1, release=9), step("30", 1), due=4)))

    assert result.why("J") == {"release": 7, "run": 4}
    assert (
        "step 20 is released only Monday 09:00, and it cannot then be through before Monday 11:00"
        in result.row("J").why.sentence
    )


def test_a_free_machine_without_its_operator_counts_as_crew():
    jobs = [job("J", 4, "A", due=4, priority=5), job("K", 4, "B", due=4)]
    result = first_plan(lines.plant(*jobs, crews=[{"id": "Ann", "does": ["run"]}]))

    assert (result.why("K"), result.row("K").why.sentence) == (
        {"crew": 4, "run": 4},
        "K is 4 h late: it waits 4 h for an operator.",
    )


def test_a_pause_for_the_night_counts_as_crew_while_the_machine_is_open():
    crew = {"id": "Ann", "does": ["run"], "shifts": [shift("00:00", "08:00", EVERY_DAY)]}
    result = first_plan(routings.plant(order("J", step("10", 10), due=10), crews=[crew]))

    assert (result.why("J"), result.row("J").unavoidable_late_hours) == ({"crew": 16, "run": 10}, 16)


@pytest.mark.parametrize("kind", KINDS)
def test_the_causes_add_up_and_name_only_rules_that_the_plant_has(kind):
    for seed in range(15):
        problem = supplied_plant(seed, kind)
        for row in (row for row in first_plan(problem).schedule.jobs if row.why):
            assert sum(getattr(row.why, cause) for cause in CAUSES) == pytest.approx(row.end_hours, abs=1e-3), seed
            assert problem.get("materials") or not row.why.material, seed
            assert row.unavoidable_late_hours <= row.late_hours, seed


def test_a_queue_at_a_machine_with_nobody_to_run_it_counts_as_crew():
    crews = [{"id": "Ann", "does": ["run"], "downtime": [{"start": 0, "end": 48}]}]
    on_a_line = lines.plant(job("J", 1, "A", due=49, priority=5), job("K", 2, "A", due=49), crews=crews)
    routed = [order("J", step("10", 1), due=49, priority=5), order("K", step("10", 2), due=49)]

    for result in map(first_plan, (on_a_line, routings.plant(*routed, crews=crews))):
        assert result.why("K") == {"crew": 48, "machine": 1, "run": 2}
        assert "48 h for an operator" in result.row("K").why.sentence


@pytest.mark.parametrize("kind", ["extrusion", "jobshop"])
@pytest.mark.parametrize("does", ["run", "setup"])
@pytest.mark.parametrize(("arrives", "material"), [(7, 0), (31, 23)])
def test_a_receipt_counts_only_from_when_somebody_is_in(kind, does, arrives, material):
    late_shift = crew("Olaf", does=[does], shifts=[shift("14:00", "22:00", EVERY_DAY)])
    work = "J", 4, "A", {"needs": {"resin": 5}, "setup_minutes": 30 * (does == "setup")}

    result = plan(plant_of(kind, work, crews=[late_shift], materials=resin(0, (arrives, 5))))

    if not material:
        assert (result.why("J")["crew"], result.row("J").why.material) == (8, 0)
    assert ("receipt" in result.row("J").why.sentence) == bool(material)
    assert does == "setup" or result.row("J").why.material == material


def test_a_longer_wait_for_an_earlier_receipt_is_named_too():
    routed = order("J", step("10", 2, needs={"resin": 15}), step("20", 2, "B", needs={"zip": 1}), due=24)
    zips = {"id": "zip", "receipts": [{"id": "PO8", "at": 75, "quantity": 1}]}

    why = first_plan(routings.plant(routed, materials=[RESIN, zips])).row("J").why

    assert "at step 20 it waits 1 h for zip, until receipt PO8" in why.sentence
    assert why.sentence.endswith("at step 10 it waits 72 h for resin, until receipt PO7 arrives Thursday 00:00.")


def test_a_receipt_that_just_misses_the_shift_is_named():
    work = {"id": "J", "hours": 4, "size": 1, "quantity": 8, "needs": {"resin": 1}, "due": hour(6)}
    oven = {"kind": "oven", "start": START, "machines": [{"id": "A", "capacity": 4}], "jobs": [work]}
    early = crew("Ann", shifts=[shift("06:00", "14:00", EVERY_DAY)])

    result = plan(oven | {"crews": [early], "materials": resin(4, (9, 4))})

    assert result.why("J") == {"crew": 15, "material": 5, "run": 8}
    assert "until receipt PO9 arrives Monday 15:00" in result.row("J").why.sentence
