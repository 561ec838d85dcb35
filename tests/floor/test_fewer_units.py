"""Shipments, loads and lots that hold fewer units than their step was planned for."""

import pytest

from tests.floor.test_overlapping_steps import count, start
from tests.support.floor import at, report, steps_of, to_come

SIDES = {"length_mm": 500, "width_mm": 500, "height_mm": 500}
MACHINES = [
    *({"id": name} for name in "ABCD"),
    *({"id": name, "capacity": 4} for name in ("O1", "O2")),
    {"id": "F", "kind": "furnace", "max_weight_kg": 4, **SIDES, "length_mm": 4000},
]
SPLIT = {"rates": {"C": 1, "D": 1}, "split_into": 3}


@pytest.fixture
def routed(floor_of):
    def published(quantity, *steps, progress="reported", **fields):
        steps = [{"id": f"{number}0", **step} for number, step in enumerate(steps, 1)]
        plant = {"kind": "jobshop", "start": at("00:00"), "progress": progress, "machines": MACHINES}
        jobs = [{"id": "J", "quantity": quantity, "due": at("01:00"), "steps": steps, **fields}]
        floor = floor_of(plant | {"families": [{"id": "a", "hours": 4}], "jobs": jobs})
        floor.first = floor.plan()
        floor.publish()
        return floor

    return published


def finish(step, clock, day=4, **fields):
    return report("finish", "J", clock, step=step, **fields) | {"at": at(clock, day)}


def units_by(schedule, step, field):
    found = {}
    for op in sorted(schedule["operations"], key=lambda op: op["start_hours"]):
        if op["step"] == step:
            found[op[field]] = found.get(op[field], 0) + (op.get("quantity") or 1)
    return list(found.values())


@pytest.mark.parametrize("scans", [1, 2])
@pytest.mark.parametrize("said", [{}, {"quantity_done": 50}])
def test_the_first_shipment_comes_back_while_the_second_is_out(routed, said, scans):
    floor = routed(100, {"rates": {"A": 10}}, {"outside_days": 1}, {"rates": {"B": 20}})
    floor.report(start("10", "06:00"), count("10", "11:00", 50), start("20", "11:00"))
    floor.report(count("10", "16:00", 100, "finish"), start("20", "17:00"))

    (warning,) = floor.warnings_of(*(finish("20", f"11:0{scan}", 5, **said) for scan in range(scans)))
    assert "only 50 of 100" in warning
    assert steps_of(floor, "J")["20"] == ("running", 100, 50, 0)
    assert to_come(floor.replan(at("12:00", 5))) == {"J/20": [(0, 5)], "J/30": [(5, 10)]}

    floor.report(finish("20", "17:00", 5))
    assert steps_of(floor, "J")["20"] == ("done", 100, 100, 0)


@pytest.mark.parametrize(
    ("finishes", "expected"),
    [
        ([{}], ("running", 100, 30, 0)),
        ([{"scrap": 2}, {}], ("running", 100, 58, 2)),
        ([{}, {}, {}], ("done", 100, 100, 0)),
        ([{"quantity_done": 60}, {}], ("done", 100, 100, 0)),
        ([{"quantity_done": 100}], ("done", 100, 100, 0)),
        ([{"quantity_done": 97, "scrap": 3}], ("done", 100, 97, 3)),
    ],
)
def test_three_shipments_come_back_in_turn(routed, finishes, expected):
    floor = routed(100, {"rates": {"A": 10}}, {"outside_hours": 12}, {"rates": {"B": 20}})
    floor.report(start("10", "00:00"), count("10", "03:00", 30), start("20", "03:00"))
    floor.report(count("10", "06:00", 60), start("20", "06:00"), finish("10", "10:00"), start("20", "10:00"))
    floor.report(*(finish("20", f"{20 + hour}:00", **said) for hour, said in enumerate(finishes)))
    assert steps_of(floor, "J")["20"] == expected


def test_the_first_load_comes_out_while_the_second_is_in_another_oven(routed):
    floor = routed(100, {"rates": {"A": 10}}, {"hours": {"O1": 8, "O2": 8}}, {"rates": {"B": 20}})
    floor.report(start("10", "00:00"), count("10", "05:00", 50), start("20", "05:00") | {"machine": "O1"})
    floor.report(finish("10", "10:00"), start("20", "10:00") | {"machine": "O2"}, finish("20", "13:00", machine="O1"))
    assert to_come(floor.replan(at("13:00"))) == {"J/20": [(0, 5)], "J/30": [(5, 10)]}


@pytest.mark.parametrize(
    "loads",
    [{"hours": {"O1": 4}, "size_each": 1}, {"machines": ["F"], "family": "a", "weight_kg": 1, **SIDES}],
    ids=["oven", "furnace"],
)
@pytest.mark.parametrize(("good", "held"), [(3, [3]), (6, [4, 2])])
def test_assumed_loads_hold_only_what_reached_them(routed, loads, good, held):
    floor = routed(12, {"rates": {"A": 12}}, {"rates": {"B": 12}}, loads, {"rates": {"C": 1}}, progress="assumed")
    floor.report(finish("10", "01:00"), finish("20", "02:00", quantity_done=good, scrap=12 - good))
    for clock in ("07:00", "07:30", "23:00"):
        schedule = floor.replan(at(clock))
        assert units_by(schedule, "30", "batch") == held
        assert schedule["jobs"][0]["end"].startswith(at("10:00" if good == 3 else "16:00"))
        floor.publish()


@pytest.mark.parametrize(("progress", "now"), [("reported", "02:00"), ("assumed", "02:30")])
def test_scrap_leaves_fewer_pieces_than_lots(routed, progress, now):
    floor = routed(12, {"rates": {"A": 12}}, {"rates": {"B": 12}}, SPLIT, {"rates": {"A": 1}}, progress=progress)
    floor.report(finish("10", "01:00"), finish("20", "02:00", quantity_done=2, scrap=10))
    for _ in range(2):
        assert units_by(floor.replan(at(now)), "30", "lot") == [1, 1]
        floor.publish()
    floor.report(finish("30", "04:00", lot="1"), finish("30", "04:00", lot="2"))
    assert steps_of(floor, "J")["30"] == ("done", 2, 2, 0)
    assert to_come(floor.replan(at("04:00"))) == {"J/40": [(0, 2)]}


def test_a_lot_that_has_begun_gets_one_of_the_few_pieces(routed):
    floor = routed(12, {"rates": {"A": 12}}, SPLIT)
    floor.report(finish("10", "01:00", quantity_done=2), start("20", "01:00") | {"lot": "3", "machine": "C"})
    lots = {op["lot"]: op["quantity"] for op in floor.replan(at("01:30"))["operations"] if op["step"] == "20"}
    assert lots == {"1": 1, "3": 1}


def test_an_orders_count_leaves_fewer_pieces_than_lots(routed):
    floor = routed(12, SPLIT, quantity_done=10)
    assert units_by(floor.first, "10", "lot") == [1, 1]
    floor.report(finish("10", "01:00", lot="2"))
    assert steps_of(floor, "J")["10"] == ("running", 12, 11, 0)


def test_a_lot_that_is_begun_with_no_piece_left_for_it_gets_no_time(routed):
    floor = routed(12, {"rates": {"A": 12}}, SPLIT | {"rates": dict.fromkeys("BCD", 1)})
    begun = (start("20", "01:00") | {"lot": lot, "machine": machine} for lot, machine in zip("123", "BCD", strict=True))
    floor.report(finish("10", "01:00", quantity_done=2), *begun)
    assert to_come(floor.replan(at("01:30"))) == {"J/20": [(0, 0.5), (0, 0.5)]}
