"""Steps in several lots or loads, yields, transfer lots and outside days, from the floor's reports to the replan."""

from collections import Counter

import pytest

from tests.support.floor import at, report, steps_of, to_come
from tests.support.service import ok, refused

PRESSES = [{"id": name, "group": "Presses"} for name in ("P1", "P2", "P3")]
SPLIT = {"id": "10", "rates": {"Presses": 100}, "split_into": 3}
LOADS = {"id": "10", "hours": {"Oven": 2}, "size_each": 1}
PACK = {"id": "20", "hours": {"Pack": 1}}
MODES = pytest.mark.parametrize("progress", ["reported", "assumed"])


@pytest.fixture
def floor_with(floor_of):
    def published(quantity, *steps, progress="reported", **fields):
        machines = [*PRESSES, {"id": "Pack"}, {"id": "Saw"}, {"id": "Oven", "capacity": 20}]
        job = {"id": "J", "quantity": quantity, "steps": list(steps), "due": at("00:30")}
        plant = {"kind": "jobshop", "start": at("00:00"), "progress": progress, "machines": machines, "jobs": [job]}
        floor = floor_of(plant | fields)
        floor.first = floor.plan()["operations"]
        floor.publish()
        return floor

    return published


def lot(event, name, clock, **fields):
    return report(event, "J", clock, step="10", lot=name, **fields)


def runs_of(floor):
    (order,) = floor.get("progress", job="J")["items"]
    runs = [run for step in order["steps"] for run in step.get("runs", ())]
    return {run["lot"] or run["batch"]: (run["state"], run["required"], run["good"]) for run in runs}


def unstarted(schedule, step="10"):
    """By lot, or else in all, the pieces of the operations that are still to start."""
    found = Counter()
    for op in schedule["operations"]:
        if op.get("step", step) == step and not op["reported"] and op["start_hours"] >= 0:
            found[op["lot"]] += op["quantity"]
    return found


def short_of(floor):
    return floor.get("progress", job="J")["items"][0]["short_quantity"]


def change(floor, **fields):
    ok(floor.client.patch(f"{floor.path}/jobs/J", json=fields))


def test_each_lot_has_its_own_state_count_and_end(floor_with):
    floor = floor_with(900, SPLIT, PACK)
    floor.report(
        lot("start", "1", "00:00"), lot("start", "2", "00:00"), lot("progress", "2", "01:00", quantity_done=50)
    )
    assert runs_of(floor) == {"1": ("running", 300, 0), "2": ("running", 300, 50), "3": ("waiting", 300, 0)}
    assert steps_of(floor, "J")["10"] == ("running", 900, 50, 0)
    ahead = to_come(floor.replan(at("01:00")))
    assert (sorted(ahead["J/10"]), ahead["J/20"]) == ([(0, 2), (0, 2.5), (0, 3)], [(3, 4)])

    lines = [line for machine in floor.get("plan/run-lists")["run_lists"] for line in machine["lines"]]
    shown = {line["part"]["lot"]: (line["state"], line["quantity_done"]) for line in lines if "lot" in line["part"]}
    assert shown == {"1": ("running", 0), "2": ("running", 50), "3": ("planned", 0)}

    floor.report(*(lot("finish", name, "04:00") for name in "123"))
    assert steps_of(floor, "J")["10"] == ("done", 900, 900, 0)
    assert to_come(floor.replan(at("04:00"))) == {"J/20": [(0, 1)]}


@MODES
def test_a_lot_that_is_paused_or_finished_short_has_its_rest_planned(floor_with, progress):
    floor = floor_with(900, SPLIT, PACK, progress=progress)
    floor.report(lot("start", "1", "00:00"), lot("pause", "1", "01:00", quantity_done=100))
    short = lot("finish", "2", "02:00", quantity_done=200, id="short")
    assert "so its rest is planned again" in floor.warnings_of(lot("start", "2", "00:00"), short)[0]
    schedule = floor.replan(at("05:00"))
    assert unstarted(schedule) == {"1": 200, "2": 100} | ({"3": 300} if progress == "reported" else {})
    assert "J/20" in to_come(schedule)

    floor.publish()
    floor.report(lot("start", "2", "05:00"), lot("finish", "2", "06:00"))
    assert runs_of(floor)["2"] == ("done", 300, 300)


def test_a_lot_takes_the_machine_of_another(floor_with):
    floor = floor_with(900, SPLIT, PACK)
    floor.report(lot("start", "1", "00:00", machine="P1"), lot("start", "2", "01:00", machine="P1", id="wrong"))
    assert runs_of(floor)["1"][0] == "paused"
    floor.client.delete(f"{floor.path}/reports/wrong")
    assert [state for state, _, _ in runs_of(floor).values()] == ["running", "waiting", "waiting"]


def test_lots_follow_a_new_quantity_and_the_scrap_before_them(floor_with):
    floor = floor_with(90, {"id": "05", "hours": {"Saw": 1}}, SPLIT, PACK)
    floor.report(report("finish", "J", "01:00", step="05"), lot("finish", "1", "01:30"))
    change(floor, quantity=120)
    assert unstarted(floor.replan(at("02:00"))) == {"1": 10, "2": 40, "3": 40}
    change(floor, quantity=60)
    assert sum(unstarted(floor.replan(at("02:00"))).values()) == 30
    change(floor, quantity=90)
    floor.report(lot("finish", "2", "02:00", scrap=5), lot("finish", "3", "02:00"))
    assert (steps_of(floor, "J")["10"], short_of(floor)) == (("done", 90, 85, 5), 5)


@MODES
def test_a_count_from_the_records_is_not_made_again_or_counted_twice(floor_with, progress):
    floor = floor_with(900, SPLIT | {"rates": {"P1": 100}}, progress=progress)
    change(floor, quantity_done=300)
    assert sum(unstarted(floor.replan(at("03:00"))).values()) == 600
    floor.publish()
    floor.report(lot("finish", "1", "05:00", quantity_done=200))
    assert steps_of(floor, "J")["10"] == ("running", 900, 500, 0)


def test_a_report_that_names_no_lot(floor_with):
    floor = floor_with(900, SPLIT, PACK)

    def refusal(*reports):
        return refused(floor.client.post(f"{floor.path}/reports", json=reports), 422, "invalid_input")["detail"]

    assert "name its lot" in refusal(report("start", "J", "00:00", step="10"))
    assert "has lots 1 to 3" in refusal(lot("start", "4", "00:00"))
    assert "is not split" in refusal(report("start", "J", "00:00", step="20", lot="1"))
    (stored,) = floor.report(report("start", "J", "00:00", machine="P2"))["items"]
    assert stored["lot"] == next(op["lot"] for op in floor.first if op["machine"] == "P2")
    assert "count that lot's own" in refusal(report("progress", "J", "01:00", step="10", quantity_done=50))
    assert "as a whole" in floor.warnings_of(report("finish", "J", "03:00", step="10", quantity_done=880))[0]
    assert (short_of(floor), to_come(floor.replan(at("03:00")))) == (20, {"J/20": [(0, 0.98)]})


@MODES
def test_a_step_is_split_while_it_runs_and_joined_again(floor_with, progress):
    floor = floor_with(900, SPLIT | {"split_into": 1}, progress=progress)
    floor.report(report("start", "J", "00:00"), report("progress", "J", "03:00", quantity_done=300))
    change(floor, steps=[SPLIT])
    assert to_come(floor.replan(at("03:00"))) == {"J/10": [(0, 2)] * 3}
    floor.publish()
    floor.report(lot("finish", "2", "04:00"), lot("finish", "1", "04:00"))
    change(floor, steps=[SPLIT | {"split_into": 1}])
    assert steps_of(floor, "J")["10"] == ("running", 900, 700, 0)
    assert list(to_come(floor.replan(at("04:00")))) == ["J/10"]


def test_the_lots_of_an_extrusion_job(floor_of):
    job = {"id": "J", "quantity": 200, "rates": {"A": 50, "B": 50}, "split_into": 2, "due": at("02:00")}
    machines = [{"id": "A"}, {"id": "B"}]
    floor = floor_of({"kind": "extrusion", "start": at("00:00"), "machines": machines, "jobs": [job]})
    floor.publish()
    floor.report(report("start", "J", "01:15", lot="1"), report("pause", "J", "02:15", lot="1", quantity_done=25))
    schedule = floor.replan(at("02:15"))
    assert (unstarted(schedule), sorted(to_come(schedule)["J"])) == ({"1": 75}, [(0, 1), (0, 1.5)])
    floor.report(report("finish", "J", "02:45", lot="2"))
    assert floor.get("jobs/J").get("status", "open") == "open"
    floor.report(report("finish", "J", "03:00", lot="1"))
    assert (floor.get("jobs/J")["status"], floor.get("jobs/J")["quantity_done"]) == ("done", 200)


@MODES
def test_a_reported_load_leaves_the_other_loads(floor_with, progress):
    floor = floor_with(100, LOADS, PACK, progress=progress)
    first, second = ({"batch": op["batch"]} for op in floor.first[:2])
    floor.report({"event": "start", "at": at("00:00"), **first})
    assert unstarted(floor.replan(at("01:00"))) == {None: 80}
    floor.report(report("finish", "J", "02:00", quantity_done=15, **first), report("start", "J", "02:00", **second))
    assert runs_of(floor) == {first["batch"]: ("done", 20, 15), second["batch"]: ("running", 20, 0)}
    for clock in ("02:30", "03:00"):
        assert unstarted(floor.replan(at(clock))) == {None: 65}
        floor.publish()
    floor.report(report("pause", "J", "03:00", **second))
    assert unstarted(floor.replan(at("03:00"))) == {None: 85}


def test_assumed_loads_and_a_total_that_takes_them_in(floor_with):
    floor = floor_with(100, LOADS, PACK, progress="assumed")
    floor.report(report("finish", "J", "06:00", batch=floor.first[2]["batch"], quantity_done=60))
    for _ in range(2):
        assert unstarted(floor.replan(at("06:00"))) == {None: 40}
        floor.publish()


def test_what_follows_loads_that_a_total_leaves_out_is_planned_again(floor_with):
    floor = floor_with(60, LOADS, PACK, progress="assumed")
    floor.report(report("finish", "J", "06:00", batch=floor.first[2]["batch"], quantity_done=50))
    assert to_come(floor.replan(at("08:00"))) == {"J/10": [(0, 2)], "J/20": [(2, 3)]}


@pytest.mark.parametrize("first", [LOADS, SPLIT | {"rates": {"P1": 10}}], ids=["loads", "lots"])
def test_work_on_a_step_confirms_the_assumed_runs_before_it(floor_with, first):
    floor = floor_with(60, first, PACK, progress="assumed")
    name = {field: floor.first[0][field] for field in ("lot", "batch") if floor.first[0][field]}
    floor.report(report("finish", "J", "02:00", step="10", **name), report("start", "J", "06:00", step="20"))
    for clock, hours in (("06:15", 0.75), ("06:30", 0.5)):
        assert to_come(floor.replan(at(clock))) == {"J/20": [(0, hours)]}
        floor.publish()


@pytest.mark.parametrize(("after", "hours"), [([PACK], 1), ([{"id": "15", "outside_hours": 3}, PACK], 4)])
def test_units_that_are_added_behind_assumed_loads_pass_every_later_step(floor_with, after, hours):
    floor = floor_with(20, LOADS, *after, progress="assumed")
    change(floor, quantity=40)
    ahead = to_come(floor.replan(at("02:30")))
    assert ahead["J/10"] == [(0, 2)]
    assert ahead[f"J/{after[0]['id']}"][0][0] == 2
    assert ahead["J/20"][-1][1] >= 1.5 + hours


@MODES
def test_a_made_lot_stays_made_when_its_order_is_cut_and_grows_again(floor_with, progress):
    floor = floor_with(80, SPLIT | {"rates": {"P1": 20}, "split_into": 2}, PACK, progress=progress)
    first, second = (op["lot"] for op in floor.first[:2])
    floor.report(*[lot("finish", first, "02:00")] * (progress == "reported"))
    change(floor, quantity=50)
    for _ in range(2):
        schedule = floor.replan(at("02:00"))
        assert (unstarted(schedule), schedule["operations"][0]["quantity"]) == ({second: 10}, 40)
        floor.publish()
    if progress == "assumed":
        assert to_come(floor.replan(at("02:15")))["J/10"] == [(0, 0.25)]
        floor.publish()
        change(floor, quantity=80)
        assert unstarted(floor.replan(at("02:45"))) == {second: 30}


def test_a_count_above_a_lots_size_is_doubted_in_each_plan(floor_with):
    floor = floor_with(900, SPLIT, PACK)
    floor.report(
        lot("finish", "1", "03:00"), lot("start", "2", "00:00"), lot("progress", "2", "01:00", quantity_done=400)
    )
    assert any("if that count is the step's total" in text for text in floor.replan(at("03:00"))["warnings"])


def test_a_booking_point_takes_no_machine_and_needs_no_scan(floor_with):
    point = {"id": "15", "hours": {"Saw": 0}}
    floor = floor_with(10, SPLIT | {"split_into": 1}, point, point | {"id": "16"}, PACK)
    ok(floor.client.put(f"{floor.path}/jobs/R", json={"steps": [{"id": "1", "hours": {"Saw": 5}}]}), 201)
    floor.report(report("start", "R", "00:00", machine="Saw"), report("finish", "J", "00:06", step="10"))
    booked = report("start", "J", "01:00", step="15", machine="Saw")
    assert floor.warnings_of(booked, report("start", "J", "01:30", step="20")) == []
    schedule = floor.replan(at("02:00"))
    assert (to_come(schedule), schedule["warnings"]) == ({"R/1": [(0, 3)], "J/20": [(0, 0.5)]}, [])
    assert all(op["end_hours"] - op["start_hours"] < 0.001 for op in schedule["operations"] if op["booking_point"])


def test_loads_make_only_what_reaches_them(floor_with):
    floor = floor_with(40, {"id": "05", "hours": {"Saw": 1}}, LOADS, PACK)
    floor.report(report("finish", "J", "01:00", step="05", quantity_done=38))
    floor.report(*({"event": "finish", "batch": op["batch"], "at": op["end"]} for op in floor.first if op["batch"]))
    assert (steps_of(floor, "J")["10"], short_of(floor)) == (("done", 38, 38, 0), 2)


@pytest.mark.parametrize("runs", [{}, {"split_into": 2}])
def test_scrap_within_the_yield_makes_no_order_short(floor_with, runs):
    floor = floor_with(100, {"id": "05", "rates": {"Saw": 25}}, {"id": "10", "rates": {"P1": 25}, "yield": 0.8} | runs)
    floor.report(report("progress", "J", "02:00", step="05", quantity_done=50))
    assert [one[1] for one in steps_of(floor, "J").values()] == [125, 125]
    assert to_come(floor.replan(at("02:00")))["J/05"] == [(0, 3)]
    named = {"step": "10"} | ({"lot": "1"} if runs else {})
    floor.report(report("finish", "J", "05:00", step="05"), report("start", "J", "05:00", **named))
    floor.report(report("progress", "J", "07:00", quantity_done=40, scrap=10, **named))
    assert (short_of(floor), to_come(floor.replan(at("07:00")))["J/10"][-1][1]) == (0, 3)
    floor.report(report("progress", "J", "07:30", quantity_done=30, scrap=30, **named))
    assert short_of(floor) == 5


@pytest.mark.parametrize(("scrap", "is_warned"), [(24, False), (25, True), (30, True)])
def test_scrap_that_uses_up_a_yields_allowance_gets_a_warning(floor_with, scrap, is_warned):
    floor = floor_with(100, {"id": "05", "rates": {"Saw": 25}}, {"id": "10", "rates": {"P1": 25}, "yield": 0.8})
    floor.report(report("finish", "J", "05:00", step="05"), report("start", "J", "05:00", step="10"))
    floor.report(report("progress", "J", "07:00", step="10", quantity_done=20, scrap=scrap))
    said = f"step 10 of job J has scrapped {scrap}, which uses up what its yield allows for, and has {105 - scrap}"
    assert any(said in text for text in floor.replan(at("07:00"))["warnings"]) == is_warned


@MODES
@pytest.mark.parametrize("reported", [["05", "20"], ["20"]])
def test_a_step_that_began_on_transfer_lots_stays_one_run(floor_with, progress, reported):
    saw = {"id": "05", "hours": {"Saw": 10}, "transfer_quantity": 10}
    floor = floor_with(100, saw, PACK | {"hours": {"Pack": 10}}, progress=progress)
    floor.report(*(report("start", "J", {"05": "00:00", "20": "01:00"}[step], step=step) for step in reported))
    for clock, hours in (("04:00", 6), ("05:00", 5)):
        assert to_come(floor.replan(at(clock))) == {"J/05": [(0, hours)], "J/20": [(0, hours + 1)]}
        floor.publish()


def test_a_step_that_is_being_set_up_waits_only_for_its_first_lot(floor_with):
    saw = {"id": "05", "hours": {"Saw": 10}, "transfer_quantity": 10}
    floor = floor_with(100, saw, PACK | {"hours": {"Pack": 10}, "setup_minutes": 30})
    floor.report(report("start", "J", "00:00", step="05"), report("setup", "J", "00:30", step="20"))
    assert to_come(floor.replan(at("00:45")))["J/20"] == [(0.25, 10.25)]


def test_a_reported_shipment_counts_working_days(floor_with):
    shifts = [{"days": ["mon", "wed", "thu"], "from": "00:00", "to": "16:00"}]
    floor = floor_with(1, {"id": "10", "outside_days": 2}, PACK, shifts=shifts)
    floor.report(report("start", "J", "10:00", step="10"))
    assert floor.replan(at("11:00"))["operations"][0]["end"].startswith(at("10:00", day=7))


def test_a_step_on_a_line_keeps_the_die_that_it_was_begun_with(floor_of):
    step = {"id": "10", "hours": {"E": 4}, "die": "A"}
    plant = {"kind": "jobshop", "start": at("00:00"), "machines": [{"id": "E", "kind": "extrusion"}]}
    floor = floor_of(plant | {"dies": [{"id": "A"}, {"id": "B"}], "jobs": [{"id": "J", "steps": [step]}]})
    floor.publish()
    refused(floor.client.delete(f"{floor.path}/dies/A"), 409, "in_use")
    floor.report(report("start", "J", "01:00"))
    change(floor, steps=[step | {"die": "B"}])
    assert any("taken to hold what it had then: die A" in text for text in floor.replan(at("02:00"))["warnings"])


def test_a_family_that_a_furnace_step_uses_cannot_be_deleted(floor_of):
    sides = {"length_mm": 100, "width_mm": 100, "height_mm": 100}
    step = {"id": "10", "machines": ["F"], "family": "anneal", "weight_kg": 1, **sides}
    machines = [{"id": "F", "kind": "furnace", "max_weight_kg": 9, **sides}]
    plant = {"kind": "jobshop", "start": at("00:00"), "machines": machines, "families": [{"id": "anneal", "hours": 2}]}
    floor = floor_of(plant | {"jobs": [{"id": "J", "steps": [step]}]})
    refused(floor.client.delete(f"{floor.path}/families/anneal"), 409, "in_use")


@pytest.mark.parametrize("step", [SPLIT, LOADS], ids=["lots", "loads"])
def test_the_rest_of_a_paused_lot_or_load_has_its_material(floor_with, step):
    floor = floor_with(60, step | {"needs": {"Resin": 1}}, materials=[{"id": "Resin", "stock": 60}])
    name = {field: floor.first[0][field] for field in ("lot", "batch") if floor.first[0][field]}
    floor.report(
        *(report(event, "J", clock, step="10", **name) for event, clock in (("start", "00:00"), ("pause", "00:06")))
    )
    ok(floor.client.patch(f"{floor.path}/materials/Resin", json={"stock": 40}))
    schedule = floor.replan(at("00:06"))
    assert (sum(unstarted(schedule).values()), schedule["unplanned"]) == (60, [])
    assert sum(one["quantity"] for one in schedule["stocks"][0]["changes"] if one["type"] == "draw") == -40


def test_each_lot_is_a_run_at_its_own_rate(floor_of):
    products = [{"id": "P", "steps": [SPLIT | {"rates": {"P1": 100}}]}]
    jobs = [{"id": "J", "product": "P", "quantity": 300}]
    floor = floor_of({"kind": "jobshop", "start": at("00:00"), "machines": PRESSES, "products": products, "jobs": jobs})
    floor.publish()
    for name in (1, 2, 3):
        floor.report(lot("start", str(name), f"0{2 * name - 2}:00"), lot("finish", str(name), f"0{2 * name}:00"))
    (rate,) = floor.get("adherence", **{"from": "2027-01-04", "to": "2027-01-04"})["rates"]
    assert (rate["runs"], rate["planned"], rate["observed"]) == (3, 100, 50)


def test_of_two_lots_that_start_on_one_machine_in_one_moment_one_is_planned_again(floor_with):
    floor = floor_with(100, {"id": "10", "rates": {"P1": 10}, "split_into": 2})
    first, second = (op["lot"] for op in sorted(floor.first, key=lambda op: op["start_hours"]))
    (warning,) = floor.warnings_of(lot("start", first, "00:00"), lot("start", second, "00:00"))

    assert f"lot {second} of step 10 of job J has no finish on P1" in warning
    assert runs_of(floor) == {first: ("running", 50, 0), second: ("paused", 50, 0)}
    assert to_come(floor.replan(at("00:00"))) == {"J/10": [(0, 5), (5, 10)]}


def test_loads_with_no_count_make_whole_pieces(floor_with):
    saw, press = {"id": "05", "rates": {"Saw": 40}}, {"id": "20", "rates": {"Presses": 5}, "split_into": 2}
    floor = floor_with(15, saw, LOADS | {"size_each": 2, "yield": 0.75}, press)
    first, second = (op["batch"] for op in floor.first if op["step"] == "10")
    floor.report(report("finish", "J", "01:00", step="05"), report("finish", "J", "03:00", batch=first))
    floor.report(report("finish", "J", "05:00", batch=second))
    assert (runs_of(floor)[first][2], runs_of(floor)[second][2], short_of(floor)) == (7, 8, 0)

    floor.report(report("progress", "J", "03:10", batch=first, quantity_done=6, scrap=4))
    assert (short_of(floor), unstarted(floor.replan(at("05:00")), "20")) == (2, {"1": 7, "2": 6})


@pytest.mark.parametrize(
    ("ordered", "size_each", "share", "said", "left"),
    [(10, 5, 0.9, {}, 8), (10, 5, 0.9, {"quantity_done": 3, "scrap": 1}, 8), (30, 2, 0.75, {}, 30)],
)
def test_a_load_that_yields_its_share_adds_no_piece(floor_with, ordered, size_each, share, said, left):
    floor = floor_with(ordered, LOADS | {"size_each": size_each, "yield": share})
    name = floor.first[0]["batch"]
    floor.report(report("start", "J", "00:00", batch=name), report("finish", "J", "02:00", batch=name, **said))
    operations = floor.replan(at("02:00"))["operations"]
    assert sum(op["quantity"] for op in operations if not op["reported"]) == left
    assert len(operations) == len(floor.first)


@pytest.mark.parametrize(
    ("named", "place", "is_reopened"), [({"step": "20"}, 2, True), ({"step": "20"}, 1, False), ({}, 2, False)]
)
def test_a_step_added_to_a_finished_order_is_planned_or_warned_of(floor_with, named, place, is_reopened):
    steps = [{"id": "05", "hours": {"Saw": 1}}, PACK]
    floor = floor_with(40, *steps)
    floor.report(report("finish", "J", "01:00", step="05"), report("finish", "J", "03:00", **named))
    steps.insert(place, {"id": "new", "hours": {"P1": 2}})
    answer = floor.client.post(f"{floor.path}/jobs", json=[{"id": "J", "quantity": 40, "steps": steps}]).json()
    assert any("stay done although they have a new step" in text for text in answer["warnings"]) != is_reopened
    assert (steps_of(floor, "J")["new"][0] == "waiting") == is_reopened


def test_lots_have_whole_pieces_after_a_count_at_a_step_with_a_yield(floor_with):
    floor = floor_with(100, SPLIT | {"yield": 0.75})
    floor.report(lot("start", "1", "00:00"), lot("pause", "1", "00:10", quantity_done=10))
    assert unstarted(floor.replan(at("00:10"))) == {"1": 31, "2": 45, "3": 44}  # 90 / 0.75 in all


@pytest.mark.parametrize(("said", "left"), [({}, 10), ({"quantity_done": 4, "scrap": 6}, 15)])
def test_a_finished_load_keeps_what_its_yield_has_lost(floor_with, said, left):
    floor = floor_with(16, LOADS | {"size_each": 2, "yield": 0.8})
    name = floor.first[0]["batch"]
    floor.report(report("start", "J", "00:00", batch=name), report("finish", "J", "02:00", batch=name, **said))
    for _ in range(2):
        schedule = floor.replan(at("02:00"))
        floor.publish()
        assert [op["quantity"] for op in schedule["operations"] if op["reported"]] == [10]
        assert unstarted(schedule) == {None: left}


@pytest.mark.parametrize(("good", "scrap", "is_too_many"), [(15, 5, False), (15, 10, True), (0, 25, True)])
def test_more_pieces_than_a_load_holds_get_a_warning(floor_with, good, scrap, is_too_many):
    floor = floor_with(60, LOADS)
    finish = report("finish", "J", "02:00", batch=floor.first[0]["batch"], quantity_done=good, scrap=scrap)
    said = f"holds 20, but is reported with {good} good and {scrap} scrapped"
    assert any(said in text for text in floor.warnings_of(finish)) == is_too_many


@MODES
@pytest.mark.parametrize("is_counted", [False, True])
@pytest.mark.parametrize(("until", "lost"), [(None, 0), ("04:15", 0.25), ("05:15", 1.25)])
def test_steps_that_run_on_transfer_lots_wait_for_them(floor_with, progress, is_counted, until, lost):
    machines = {"1": "Saw", "2": "P1", "3": "P2"}
    steps = ({"id": name, "rates": {machine: 10}, "transfer_quantity": 10} for name, machine in machines.items())
    floor = floor_with(100, *steps, progress=progress)
    floor.report(*(report("start", "J", f"0{hour}:00", step=name) for hour, name in enumerate(machines)))
    counts = {"1": 40, "2": 30, "3": 20} if is_counted else {"1": 40}
    floor.report(*(report("progress", "J", "04:00", step=name, quantity_done=done) for name, done in counts.items()))
    floor.report(*[{"event": "down", "machine": "Saw", "at": at("04:00"), "until": at(until)}] * bool(until))

    assert floor.get("outlook", at=at("04:00"))["jobs"][0]["slip_hours"] == lost
    assert to_come(floor.replan(at("04:00"))) == {f"J/{name}": [(0, 5 + int(name) + lost)] for name in machines}
    floor.publish()
    sawn = f"{10 + int(lost)}:{round(lost % 1 * 60):02}"
    floor.report(report("finish", "J", sawn, step="1"))
    assert to_come(floor.replan(at(sawn))) == {"J/2": [(0, 1)], "J/3": [(0, 2)]}


@pytest.mark.parametrize(
    "first",
    [{"rates": {"Saw": 60}}, {"rates": {"Presses": 30}, "split_into": 2}, {"hours": {"Kiln": 1}, "size_each": 1}],
)
def test_a_larger_quantity_leaves_an_assumed_load_in_its_oven(floor_with, first):
    machines = [*PRESSES, {"id": "Pack"}, {"id": "Saw"}, {"id": "Oven", "capacity": 20}, {"id": "Kiln", "capacity": 60}]
    floor = floor_with(60, {"id": "05"} | first, LOADS, PACK, progress="assumed", machines=machines)
    change(floor, quantity=72)
    for clock, hours in (("04:00", 1), ("04:06", 0.9)):
        schedule = floor.replan(at(clock))
        floor.publish()
        ahead = to_come(schedule)
        assert (ahead["J/10"][0], unstarted(schedule), ahead["J/20"]) == (
            (0, hours),
            {None: 32},
            [(hours + 4, hours + 5)],
        )
