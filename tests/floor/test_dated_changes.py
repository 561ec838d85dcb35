"""A change of quantity and a hold count from when they were stored, whenever the reports and replans come."""

import pytest

from tests.floor.test_joints import PLANTS, change, warnings
from tests.support.clock import Clock
from tests.support.floor import Floor, at, report, steps_of, to_come
from tests.support.service import Service


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dated")
    with Service(folder, clock=Clock(folder / "clock", at("00:00+00:00")), workers=1) as service:
        yield service.start()


@pytest.fixture
def changed(service):
    """A published plant whose order J has had these changes, by time of day. It is then 20:00."""

    def floor_with(kind, changes):
        service.clock.set(at("00:00+00:00"))
        floor = Floor(service.client, PLANTS[kind] | {"start": at("01:00"), "timezone": "UTC"})
        floor.publish()
        for clock, fields in changes.items():
            service.clock.set(at(f"{clock}+00:00"))
            change(floor, "jobs/J", **fields)
        service.clock.set(at("20:00+00:00"))
        return floor

    return floor_with


@pytest.mark.parametrize(("kind", "part"), [("jobshop", {"step": "10"}), ("extrusion", {}), ("oven", {"batch": "B1"})])
@pytest.mark.parametrize(("clock", "good"), [("11:00", 100), ("13:00", 90), ("15:00", 80)])
def test_a_late_finish_has_made_the_quantity_of_its_time(changed, kind, part, clock, good):
    floor = changed(kind, {"12:00": {"quantity": 90}, "14:00": {"quantity": 80}})
    floor.report(report("finish", "J", clock, **part))
    assert next(iter(steps_of(floor, "J").values()))[2] == good


def test_a_late_finish_is_warned_of_if_the_order_has_grown_since(changed):
    floor = changed("jobshop", {"12:00": {"quantity": 150}})
    assert "was finished when 100 were ordered" in warnings(floor.report(report("finish", "J", "11:00", step="10")))


def test_late_remaining_hours_are_for_the_quantity_of_their_time(changed):
    floor = changed("extrusion", {"12:00": {"quantity": 150}})
    floor.report(report("start", "J", "01:00"), report("progress", "J", "11:00", remaining_hours=3))
    assert to_come(floor.replan(at("13:00"))) == {"J": [(0, 6)]}


@pytest.mark.parametrize(("clock", "good"), [("11:00", 100), ("13:00", 90)])
def test_a_rehearsals_change_is_dated_by_its_own_clock(floor_of, clock, good):
    floor = floor_of(PLANTS["extrusion"] | {"start": at("12:00"), "meta": {"plan_start": at("00:00")}})
    floor.publish()
    change(floor, "jobs/J", quantity=90)
    floor.report(report("finish", "J", clock))
    assert steps_of(floor, "J")[None][2] == good


@pytest.mark.parametrize(
    ("held", "lifted", "left", "warning"),
    [
        ("00:10", "00:50", {"J/20": [(0, 8)]}, None),
        (
            "00:30",
            "05:00",
            {"J/10": [(0, 10)], "J/20": [(10, 20)]},
            "step 10 of job J was on hold when it was to begin",
        ),
        ("03:00", "05:00", {"J/20": [(0, 8)]}, "step 10 of job J was on hold while under way"),
        ("10:00", "12:00", {"J/20": [(0, 10)]}, "step 20 of job J was on hold when it was to begin"),
    ],
)
def test_work_is_not_assumed_to_have_begun_during_a_hold(changed, held, lifted, left, warning):
    floor = changed("jobshop", {held: {"status": "on_hold"}, lifted: {"status": "open"}})
    outlook, schedule = floor.get("outlook", at=at("13:00")), floor.replan(at("13:00"))
    assert to_come(schedule) == left
    for answer in (outlook, schedule):
        assert warning in warnings(answer) if warning else "hold" not in warnings(answer)
    floor.publish()
    assert "hold" not in warnings(floor.replan(at("14:00")))
