"""Extrusion and routings give the same causes for the same week."""

import pytest

from tests.planning.test_replanning import at, stop
from tests.support.extrusion import job, planned, plant, shift

both_kinds = pytest.mark.parametrize("kind", ["extrusion", "jobshop"])


def one_machine(kind, *jobs, now=6, **fields):
    if kind == "extrusion":
        return plant(*jobs, start=at(now), **fields)
    orders = [{key: value for key, value in one.items() if key != "hours"} for one in jobs]
    orders = [order | {"steps": [{"id": "1", "hours": one["hours"]}]} for order, one in zip(orders, jobs, strict=True)]
    return {"kind": kind, "start": at(now), "machines": [{"id": "A"}], "jobs": orders, **fields}


@both_kinds
def test_a_frozen_changeover_that_pauses_for_its_crew_waits_for_the_crew(kind):
    def week(**away):
        crew = {"id": "S", "size": 1, "shifts": [shift("06:00", "14:00")], **away}
        order = job("a", setup_minutes=90, release=at(9), due=at(12))
        return one_machine(kind, order, crews=[crew], shifts=[shift("06:00", "22:00")])

    result = planned(week(**stop(8, 23.5)), previous=planned(week()), freeze_hours=8)
    assert result.why("a") == {"release": 2.5, "crew": 13, "closed": 8, "setup": 1.5, "run": 1}


@both_kinds
def test_a_changeover_before_the_release_counts_as_setup(kind):
    result = planned(one_machine(kind, job("a", setup_minutes=120, release=at(9), due=at(9))))
    assert result.why("a") == {"release": 1, "setup": 2, "run": 1}


@both_kinds
@pytest.mark.parametrize(
    ("release", "cause"),
    [(10, "holds A until Monday 11:00"), (11.5, "holds A until Monday 11:00"), (13, "released only")],
)
def test_a_release_is_named_only_if_frozen_work_is_out_of_the_way(kind, release, cause):
    jobs = job("a", 5, due=at(11), priority=9), job("b", 2, setup_minutes=60, release=at(release), due=at(13))
    result = planned(one_machine(kind, *jobs, now=7), previous=planned(one_machine(kind, *jobs)))
    assert cause in result.row("b").why.sentence


def test_the_open_time_of_a_co_extruded_job_is_that_of_both_machines():
    order = job("a", 2, co_machines=["C"], co_die="K", due=at(10))
    result = planned(plant(order, machines={"C": {"shifts": [shift("09:00", "17:00")]}}, start=at(6)))
    assert result.row("a").why.sentence.endswith("it takes 2 h, and A and C are both open 1 h until it is due.")


@both_kinds
def test_a_changeover_whose_crew_is_deleted_goes_on_with_a_warning(kind):
    order = job("a", setup_minutes=120, due=at(9))
    before = planned(one_machine(kind, order, crews=[{"id": "S", "size": 1}]))
    result = planned(one_machine(kind, order, now=7), previous=before)
    assert result.hours("a") == (1, 2)
    assert sum("no longer has crew S" in warning for warning in result.schedule.warnings) == 1
