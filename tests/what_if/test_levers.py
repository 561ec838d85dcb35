"""Which levers are worth a trial."""

import plantsched
from plantsched.app.engine.registry import SHOPS
from plantsched.app.what_if import budget
from plantsched.app.what_if.levers import candidates
from tests.support.extrusion import job, planned, plant, shift

BRIEF = {"threads": 1, "max_evaluations": 3_000, "time_limit_seconds": 600}


def test_the_bound_prices_what_late_jobs_compete_for_and_nothing_else():
    sharing = [job(name, 4, line, die="Scarce", due=4) for name, line in zip("abc", "ABC", strict=True)]
    queueing = [job(name, 4, "D", due=4) for name in "def"]
    plan = plantsched.solve(plant(*sharing, *queueing, job("g", 1, "E", die="Spare", due=99)), **BRIEF)

    prices = SHOPS["extrusion"].shadow_prices(plan._week, plan._schedule)

    assert prices.tools["Scarce"] > 1
    assert prices.of_an_hour("D", 0) > 0.1
    assert prices.tools["Spare"] == prices.of_an_hour("E", 0) == prices.of_an_hour("D", 10**7) == 0


def test_a_short_list_begins_with_what_the_late_jobs_wait_for_and_else_with_the_largest_lever():
    def first(die_of):
        jobs = (job(name, 8, line, die=die_of(line), due=0) for name, line in zip("abcd", "AABB", strict=True))
        plan = planned(plant(*jobs, shifts=[shift("06:00", "14:00")]), "edd")
        return candidates(plan.week, plan.schedule, 1)[0].name

    assert (first(lambda line: "shared"), first(lambda line: line)) == ("die_copy", "second_shift")


def test_a_plant_that_is_slow_to_read_gets_fewer_trials():
    time = budget.Budget(30, threads=2, operations=500)
    at_first, time.reading_seconds = time.room(0.5), 1

    assert at_first > 20 > time.room(0.5) == 2
