"""Counts, changed yields and short finishes in routings whose steps work on other quantities than their order's."""

import pytest

from tests.support.floor import at, report, steps_of, to_come
from tests.support.service import ok

CUT = {"id": "10", "rates": {"A": 10}}
MILL = {"id": "20", "rates": {"B": 10}}
LOSSY = MILL | {"yield": 0.8}
OTHER = {"id": "X", "quantity": 10, "steps": [{"id": "10", "rates": {"C": 1}, "quantity_done": 1}]}


@pytest.fixture
def floor_with(floor_of):
    def published(*steps, progress="reported", others=(), **fields):
        presses = [{"id": name, "group": "Presses"} for name in ("P1", "P2")]
        machines = [*({"id": name} for name in "ABC"), *presses, {"id": "Oven", "capacity": 25}]
        jobs = [{"id": "J", "steps": list(steps), "due": at("00:30"), **fields}, *others]
        plant = {"kind": "jobshop", "start": at("00:00"), "progress": progress, "machines": machines, "jobs": jobs}
        floor = floor_of(plant)
        floor.first = floor.plan()
        floor.publish()
        return floor

    return published


def on(step, event, clock, **fields):
    return report(event, "J", clock, step=step, **fields)


def change(floor, **fields):
    ok(floor.client.patch(f"{floor.path}/jobs/J", json=fields))


def first_step(schedule, field="quantity"):
    return [op[field] for op in schedule["operations"] if (op["job"], op["step"]) == ("J", "10")]


@pytest.mark.parametrize("others", [(), (OTHER,)])
def test_finished_units_have_used_up_what_a_later_yield_loses(floor_with, others):
    floor = floor_with(CUT | {"split_into": 2}, LOSSY, quantity=1000, quantity_done=960, others=others)
    assert first_step(floor.first) == [25, 25]
    assert steps_of(floor, "J")["10"][1:3] == (1250, 1200)
    lines = [line for machine in floor.get("plan/run-lists")["run_lists"] for line in machine["lines"]]
    assert [line["required"] for line in lines if "lot" in line["part"]] == [25, 25]
    for lot, start, end in ("1", "00:00", "02:30"), ("2", "02:30", "05:00"):
        floor.report(on("10", "start", start, lot=lot), on("10", "finish", end, lot=lot, quantity_done=25))
    ahead = to_come(floor.replan(at("05:00")))
    assert ("J/10" in ahead, ahead["J/20"]) == (False, [(0, 5)])


def test_lots_of_a_part_made_order_are_assumed_to_run_as_planned(floor_with):
    floor = floor_with(CUT | {"split_into": 2}, LOSSY, quantity=1000, quantity_done=960, progress="assumed")
    schedule = floor.replan(at("03:00"))
    assert (to_come(schedule), schedule["warnings"]) == ({"J/10": [(0, 2)], "J/20": [(2, 7)]}, [])


def test_loads_add_to_what_finished_units_have_used_up(floor_with):
    floor = floor_with({"id": "10", "hours": {"Oven": 2}, "size_each": 1}, LOSSY, quantity=1000, quantity_done=960)
    sizes, load = first_step(floor.first), first_step(floor.first, "batch")[0]
    assert sum(sizes) == 50
    floor.report(on("10", "start", "00:00", batch=load), on("10", "finish", "02:00", batch=load))
    assert steps_of(floor, "J")["10"][1:3] == (1250, 1200 + sizes[0])
    assert sum(first_step(floor.replan(at("02:00")))) == 50  # with the load that is through


@pytest.mark.parametrize(("own_count", "hours"), [(0, 5), (1100, 15)])
def test_a_later_steps_count_includes_its_losses_unless_the_step_has_its_own(floor_with, own_count, hours):
    floor = floor_with(CUT | {"quantity_done": own_count}, LOSSY | {"quantity_done": 960}, quantity=1000)
    assert to_come(floor.first)["J/10"] == [(0, hours)]


def test_a_yield_that_is_added_after_a_finish_with_no_count_is_warned_of(floor_with):
    floor = floor_with(CUT, MILL, quantity=80)
    floor.report(on("10", "start", "00:00"), on("10", "finish", "08:00"))
    change(floor, steps={"20": {"yield": 0.8}})
    (warning,) = floor.replan(at("08:00"))["warnings"]
    assert "was finished when the yields after it asked for 80, and is taken to have made 100" in warning


def test_a_yield_that_is_removed_unmakes_nothing(floor_with):
    floor = floor_with(CUT, LOSSY, quantity=80)
    floor.report(on("10", "start", "00:00"), on("10", "finish", "10:00"))
    assert floor.replan(at("10:00"))["warnings"] == []
    change(floor, steps={"20": {"yield": 1}})
    assert (steps_of(floor, "J")["10"][2], floor.replan(at("10:00"))["warnings"]) == (100, [])


def test_a_yield_that_is_added_gives_assumed_work_a_rest(floor_with):
    floor = floor_with({"id": "05", "hours": {"C": 0}}, CUT, LOSSY | {"yield": 1}, quantity=80, progress="assumed")
    change(floor, steps={"20": {"yield": 0.8}})
    assert to_come(floor.replan(at("08:00"))) == {"J/10": [(0, 2)], "J/20": [(2, 12)]}


@pytest.mark.parametrize(
    ("later", "said", "edit", "ends"),
    [
        (MILL, {"remaining_hours": 3}, {"steps": {"20": {"yield": 0.8}}}, 4),
        (LOSSY, {"remaining_hours": 3}, {"quantity": 120}, 7),
        (MILL, {"quantity_done": 80}, {"steps": {"20": {"yield": 0.8}}}, 2),
    ],
)
def test_running_work_gets_the_time_for_its_further_pieces(floor_with, later, said, edit, ends):
    floor = floor_with(CUT, later, quantity=80)
    floor.report(on("10", "start", "00:00"), on("10", "progress", "04:00", **said))
    change(floor, **edit)
    assert to_come(floor.replan(at("05:00")))["J/10"] == [(0, ends)]


def test_transfer_lots_of_a_short_finish_arrive_as_they_were_made(floor_with):
    floor = floor_with(CUT | {"transfer_quantity": 10, "wait_hours": 6}, MILL, quantity=100)
    floor.report(on("10", "start", "00:00"), on("10", "finish", "06:00", quantity_done=60))
    assert to_come(floor.replan(at("06:00"))) == {"J/20": [(1, 7)]}


def test_transfer_lots_after_a_short_step_are_counted_from_the_first_piece(floor_with):
    floor = floor_with({"id": "05", "hours": {"C": 1}}, CUT | {"transfer_quantity": 30}, MILL, quantity=100)
    floor.report(on("05", "finish", "01:00", quantity_done=40))
    assert to_come(floor.replan(at("01:00"))) == {"J/10": [(0, 4)], "J/20": [(3, 7)]}


@pytest.mark.parametrize("start", ["03:00", "09:00"])
def test_an_order_that_lacks_only_a_booking_is_not_called_finished(floor_with, start):
    floor = floor_with(CUT, {"id": "20", "hours": {"B": 0}}, quantity=30)
    floor.report(on("10", "start", "00:00"), on("10", "finish", "03:00"))
    (job,) = floor.replan(at(start))["jobs"]
    assert "late: its work is done, but it has no report at booking point 20" in job["why"]["sentence"]


def test_a_lot_that_is_planned_again_is_not_also_said_to_take_longer(floor_with):
    lots = {"id": "20", "rates": {"Presses": 10}, "split_into": 2, "yield": 0.8}
    floor = floor_with({"id": "10", "rates": {"A": 50}}, lots, quantity=80, progress="assumed")
    change(floor, quantity=120)
    schedule = floor.replan(at("04:00"))
    of_the_lot = [text for text in schedule["warnings"] if "lot 1 of step 20" in text]
    assert ["is planned again" in text for text in of_the_lot] == [True]
