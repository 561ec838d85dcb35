"""Which levers are worth a trial."""

import plantsched
from plantsched.app.engine.registry import SHOPS
from tests.support.extrusion import job, plant

BRIEF = {"threads": 1, "max_evaluations": 3_000, "time_limit_seconds": 600}


def test_the_bound_prices_what_late_jobs_compete_for_and_nothing_else():
    sharing = [job(name, 4, line, die="Scarce", due=4) for name, line in zip("abc", "ABC", strict=True)]
    queueing = [job(name, 4, "D", due=4) for name in "def"]
    plan = plantsched.solve(plant(*sharing, *queueing, job("g", 1, "E", die="Spare", due=99)), **BRIEF)

    prices = SHOPS["extrusion"].shadow_prices(plan._week, plan._schedule)

    assert prices.tools["Scarce"] > 1
    assert prices.of_an_hour("D", 0) > 0.1
    assert prices.tools["Spare"] == prices.of_an_hour("E", 0) == prices.of_an_hour("D", 10**7) == 0
