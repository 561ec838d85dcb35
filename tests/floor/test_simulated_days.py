"""An untidy factory of each kind lives through some days on a service whose clock moves, and nothing is lost.

`python -m benchmarks.simulated_floor` runs many more seeds, and can keep the calls of a run that fails.
"""

from copy import deepcopy
from typing import get_args

import pytest

from benchmarks.simulated_floor.faults import Fault
from benchmarks.simulated_floor.flowing import FlowingFactory
from benchmarks.simulated_floor.link import Link
from benchmarks.simulated_floor.plants import PLANTS
from benchmarks.simulated_floor.run import Mode, Scenario, simulate
from plantsched.app.engine.registry import SHOPS
from tests.support.clock import Clock
from tests.support.service import Service

BUSY_DAYS = 4


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    folder = tmp_path_factory.mktemp("simulated")
    with Service(folder, clock=Clock(folder / "clock"), workers=1) as service:
        yield service.start()


@pytest.mark.parametrize("mode", get_args(Mode))
@pytest.mark.parametrize("kind", SHOPS)
def test_each_days_plan_outlook_and_progress_agree_with_the_floor(service, kind, mode):
    outcome = simulate(service, Scenario(kind, mode, busy_days=BUSY_DAYS))

    assert outcome.findings == []
    assert len(outcome.plans) > BUSY_DAYS
    assert sum(order.is_finished for order in outcome.orders) >= BUSY_DAYS * PLANTS[kind].orders_a_day


@pytest.mark.parametrize(("kind", "mode"), [("jobshop", "reported"), ("extrusion", "silent"), ("oven", "assumed")])
def test_each_days_plan_has_its_people_and_its_material(service, kind, mode):
    outcome = simulate(service, Scenario(kind, mode, busy_days=2, has_supplies=True))

    assert outcome.findings == []
    assert sum(order.is_finished for order in outcome.orders) >= 2 * PLANTS[kind].orders_a_day


@pytest.mark.parametrize(("mode", "seed"), [("reported", 0), ("assumed", 1), ("silent", 2)])
def test_each_plan_holds_what_is_left_of_lots_loads_and_yields(service, mode, seed):
    outcome = FlowingFactory(service, Scenario("flow", mode, seed)).run()

    assert outcome.findings == []
    assert len(outcome.plans) > 3


def test_the_floor_notices_a_plan_that_lacks_people_and_material(service, monkeypatch):
    plan_and_publish = Link.plan_and_publish

    def spoilt(link, request):
        schedule = plan_and_publish(link, request)
        if "previous" not in request:
            schedule["staffing"] += schedule["staffing"][:1]
            schedule["operations"][0] |= {"start": schedule["start"], "staffing": []}
        return schedule

    monkeypatch.setattr(Link, "plan_and_publish", spoilt)
    outcome = simulate(service, Scenario("jobshop", busy_days=1, has_supplies=True))

    assert {Fault.TWO_PLACES, Fault.UNSTAFFED, Fault.BELOW_ZERO} <= {finding.fault for _, finding in outcome.findings}


def drop_the_last(operations):
    operations.remove(max(operations, key=lambda operation: operation["end_hours"]))


def repeat_the_last(operations):
    last = deepcopy(max(operations, key=lambda operation: operation["end_hours"]))
    operations.append(last | {"machine": "OV1" if last["machine"] == "OV2" else "OV2"})


def swap_two_steps(operations):
    first, second = (
        next(one for one in operations if (one["job"], one["step"]) == ("WO-1", step)) for step in ("10", "20")
    )
    first["end"], second["end"] = second["end"], first["end"]


@pytest.mark.parametrize(
    ("kind", "spoil", "fault"),
    [
        ("jobshop", drop_the_last, Fault.VANISHED),
        ("weaving", drop_the_last, Fault.VANISHED),
        ("oven", repeat_the_last, Fault.PLANNED_AGAIN),
        ("jobshop", swap_two_steps, Fault.OUT_OF_ORDER),
    ],
)
def test_the_floor_notices_a_spoilt_plan(service, monkeypatch, kind, spoil, fault):
    plan_and_publish = Link.plan_and_publish

    def spoilt(link, request):
        schedule = plan_and_publish(link, request)
        if "previous" not in request:
            spoil(schedule["operations"])
        return schedule

    monkeypatch.setattr(Link, "plan_and_publish", spoilt)
    outcome = simulate(service, Scenario(kind, busy_days=1))

    assert (0, fault) in [(day, finding.fault) for day, finding in outcome.findings]
