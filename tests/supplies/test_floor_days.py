"""Days that go as published, and then lose a person or a delivery. Plans start on Monday at 06:00."""

import random

import pytest

from tests.shops.jobshop import plants as routings
from tests.shops.jobshop.plants import order, step
from tests.supplies.days import START, away, crew, dated_plant, edited, hour, look, plan, plant_of, slips, warned
from tests.supplies.plants import KINDS
from tests.supplies.test_random_days import disturbed, unpinned
from tests.supplies.test_replanning import reported, resin
from tests.support.extrusion import EVERY_DAY, shift

both_kinds = pytest.mark.parametrize("kind", ["extrusion", "jobshop"])
PEOPLE = [
    crew("Olaf", "AB", ("setup", "run"), shifts=[shift("14:00", "22:00", EVERY_DAY)]),
    crew("Per", "B", ("setup", "run"), shifts=[shift("09:00", "17:00", EVERY_DAY)]),
]


@both_kinds
@pytest.mark.parametrize("began", [4, 10])
def test_a_changeover_that_is_over_stays_with_the_setter_who_was_in(kind, began):
    jobs = ("X", 8, "A", {}), ("Y", 2, "B", {"setup_minutes": 60, "release": hour(27)})
    problem = plant_of(kind, *jobs, crews=PEOPLE, progress="reported")
    runs = {"X": {"machine": "A", "start": 8}, "Y": {"machine": "B", "setup_start": began, "is_setting_up": True}}
    published = plan(problem)

    assert slips(look(reported(problem, **runs), 13, published)) == {}
    assert [setup.crew for setup in plan(reported(problem, **runs), 13, published).schedule.setups] == ["Per"]


@pytest.mark.parametrize(("now", "other_starts"), [(0.5, 0.5), (3, 0)])
def test_a_changeover_ahead_of_its_feeder_lists_no_run(now, other_starts):
    job = order("Y", step("10", 2, "A", release=hour(5)), step("20", 2, "B", setup_minutes=60))
    crews = [crew("Ann", does=("setup", "run"), size=2)]
    problem = routings.plant(job, order("Z", step("10", 1, "B")), crews=crews, progress="reported") | {"start": START}
    report = {"step": "20", "machine": "B", "setup_start": hour(0), "is_setting_up": True}

    result = plan(edited(problem, "jobs", Y={"actuals": {"operations": [report]}}), now)

    assert sorted((op.job, op.step, op.reported) for op in result.schedule.operations) == [
        ("Y", "10", False),
        ("Y", "20", False),
        ("Z", "10", False),
    ]
    assert all(row.end_hours - row.start_hours >= 1 for row in result.schedule.staffing)
    assert result.hours("Z")[0] == pytest.approx(other_starts, abs=0.11)
    assert not warned(result, "was started before")


@both_kinds
@pytest.mark.parametrize("now", [0, 5, 9])
def test_work_whose_operator_stands_in_elsewhere_names_the_absence(kind, now):
    problem = plant_of(kind, ("X", 8, "B", {}), ("Y", 8, "A", {}), crews=PEOPLE)
    published = plan(problem)

    found = slips(look(edited(problem, "crews", Per={"downtime": away(8, 11)}), now, published))

    assert found
    assert all("Per is away until" in cause for _, cause in found.values())


def slips_without_a_cause(seed, kind):
    rng, problem = random.Random(seed), dated_plant(seed, kind)
    problem = problem | {"jobs": list(map(unpinned, problem["jobs"]))}
    published = plan(problem)
    for now in (0, 2, 5.5):
        anyway = slips(look(problem, now, published))
        found = slips(look(disturbed(rng, problem, now), now, published))
        later = {job: cause for job, (hours, cause) in found.items() if hours > 0 and job not in anyway}
        yield from ((now, job) for job, cause in later.items() if not cause)


@pytest.mark.parametrize("kind", KINDS)
def test_each_slip_after_absences_and_late_receipts_has_a_cause(kind):
    assert [(seed, *one) for seed in range(6) for one in slips_without_a_cause(seed, kind)] == []


@pytest.mark.parametrize("rival", [False, True])
@pytest.mark.parametrize("due", [-1, 32])
def test_the_sentence_names_the_receipt_that_decides_the_end(rival, due):
    jobs = [order("B", step("1", 3, "A", needs={"cloth": 1}), step("2", 4, "B", needs={"zip": 1}), due=hour(due))]
    jobs += [order("A", step("1", 4, "B", needs={"zip": 1}), due=hour(-2), priority=9)] * rival
    materials = [resin(0, (28, 1))[0] | {"id": "cloth"}, resin(int(rival), (48, 1))[0] | {"id": "zip"}]

    why = plan(routings.plant(*jobs, materials=materials) | {"start": START}).row("B").why

    assert "at step 2 it waits 17 h for zip, until receipt PO48" in why.sentence
    assert why.step == "2"


@both_kinds
def test_work_that_is_assumed_to_have_run_on_an_overdue_receipt_is_named(kind):
    problem = plant_of(kind, ("J", 4, "A", {"needs": {"resin": 8}}), materials=resin(0, (24, 8)))

    warnings = look(problem, 26, plan(problem)).warnings

    assert any("taken to have had its resin, but receipt PO24 of resin is overdue" in text for text in warnings)


@both_kinds
def test_a_machine_that_loses_its_last_operator_is_warned_of(kind):
    problem = plant_of(kind, ("X", 4, "B", {}), ("Y", 1, "A", {}), crews=[crew("Ann", "AB")])
    published = plan(problem)

    assert warned(plan(edited(problem, "crews", Ann={"machines": ["A"]}), 0, published), "with nobody: B;")
    assert not warned(plan(problem, 0, published), "with nobody")
