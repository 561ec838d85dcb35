"""Where the ledger meets scrap, counts at later steps, efficiencies, freezes and the published plan."""

import pytest

from plantsched.app.engine.registry import SHOPS
from tests.shops.jobshop.plants import order
from tests.support import extrusion
from tests.support.floor import at, report, to_come
from tests.support.service import ok

STEPS = [{"id": "10", "rates": {"A": 10}}, {"id": "20", "rates": {"B": 10}}]
PLANTS = {
    "jobshop": {"kind": "jobshop", "machines": [{"id": "A"}, {"id": "B"}], "jobs": [order("J", *STEPS, quantity=100)]},
    "extrusion": extrusion.plant(
        {"id": "J", "product": "X", "quantity": 100}, machines={"A": {}}, products=[{"id": "X", "rates": {"A": 10}}]
    ),
    "oven": {
        "kind": "oven",
        "machines": [{"id": "A", "capacity": 100}],
        "jobs": [{"id": "J", "quantity": 100, "size": 1, "hours": 5}],
    },
}


@pytest.fixture
def published(floor_of):
    def floor(problem):
        floor = floor_of(problem | {"start": at("00:00")})
        floor.publish()
        return floor

    return floor


def change(floor, record, **fields):
    ok(floor.client.patch(f"{floor.path}/{record}", json=fields))


def warnings(answer):
    return " ".join(answer["warnings"])


def test_a_later_steps_count_is_not_added_to_what_a_step_has_made_since_its_start(published):
    floor = published(PLANTS["jobshop"])
    down = {"event": "down", "machine": "A", "at": at("05:00"), "until": at("12:00")}
    floor.report(report("start", "J", "00:00", step="10"), report("start", "J", "01:00", step="20"), down)
    floor.report(report("progress", "J", "08:00", step="20", quantity_done=40))
    assert to_come(floor.replan(at("12:00")))["J/10"] == [(0, 5)]


@pytest.mark.parametrize(
    ("kind", "fields"),
    [
        ("jobshop", {"step": "10", "quantity_done": 0}),
        ("jobshop", {"step": "20"}),
        ("extrusion", {"quantity_done": 0}),
        ("oven", {}),
        ("oven", {"quantity_done": 0}),
    ],
)
def test_the_planner_is_told_once_of_an_order_that_is_wholly_scrapped(published, kind, fields):
    floor, short = published(PLANTS[kind]), "job J is 100 short of the 100 ordered"
    floor.report(report("start", "J", "00:00"))
    assert short in warnings(floor.report(report("finish", "J", "05:00", scrap=100, **fields)))
    assert [(row["state"], row["short_quantity"]) for row in floor.get("progress")["items"]] == [("done", 100)]
    assert short in warnings(floor.get("outlook", at=at("06:00")))
    assert short in warnings(floor.plan(at("06:00")))
    assert short in warnings(floor.replan(at("06:00")))
    floor.publish()
    assert short not in warnings(floor.replan(at("07:00")))


@pytest.mark.parametrize(("kind", "part"), [("extrusion", {}), ("jobshop", {"step": "10"})])
@pytest.mark.parametrize("scrap", [10, 100])
def test_a_first_step_that_scraps_all_and_gives_no_count_is_doubted(published, kind, part, scrap):
    floor = published(PLANTS[kind])
    received = floor.report(report("finish", "J", "10:00", scrap=scrap, **part))
    for answer in (received, floor.replan(at("10:00"))):
        assert ("is taken to have made 100 good ones too" in warnings(answer)) == (scrap == 100)


def in_turn(kind, progress):
    """J of 10 h, and then a and b of 2 h and 1 h, on one machine."""
    jobs = {"J": (100, "10:00"), "a": (20, "12:00"), "b": (10, "13:00")}
    rows = [{"id": name, "quantity": units, "due": at(due), "product": "X"} for name, (units, due) in jobs.items()]
    product = {"id": "X", "steps": STEPS[:1]} if kind == "jobshop" else {"id": "X", "rates": {"A": 10}}
    return PLANTS[kind] | {"jobs": rows, "products": [product], "progress": progress}


@pytest.mark.parametrize("kind", ["jobshop", "extrusion"])
@pytest.mark.parametrize("progress", ["assumed", "reported"])
@pytest.mark.parametrize(("count", "frozen"), [(89.8, {"a": 1.02, "b": 3.02}), (70, {"a": 3})])
def test_frozen_work_keeps_its_turn_behind_a_count_that_is_late(published, kind, progress, count, frozen):
    floor = published(in_turn(kind, progress))
    floor.report(report("start", "J", "00:00"), report("progress", "J", "09:00", quantity_done=count))
    change(floor, "jobs/b", priority=100, due=at("10:00"))
    schedule = floor.replan(at("09:00"), freeze_hours=4)
    assert {op["job"]: round(op["start_hours"], 2) for op in schedule["operations"][1:] if op["frozen"]} == frozen
    assert "stay frozen, but begin later" in warnings(schedule)
    assert ("ends later than planned, and are planned again: b" in warnings(schedule)) == ("b" not in frozen)
    assert "no report" not in warnings(schedule)


@pytest.mark.parametrize("kind", SHOPS)
def test_every_kind_keeps_its_freeze_behind_late_work(floor_of, kind):
    problem = SHOPS[kind].example()
    floor = floor_of(problem)
    before = floor.plan()["operations"]
    floor.publish()
    first = min(before, key=lambda op: op["start_hours"])
    part = {"batch": first["batch"]} if first.get("batch") else {"job": first["job"]}
    part |= {name: first[name] for name in ("step", "coat", "lot") if name in first and "job" in part}
    hours = first["end_hours"] - first["start_hours"] + 0.02
    floor.report({"event": "start", "at": first["start"], "remaining_hours": hours, **part})
    for job in problem["jobs"] if kind == "paint" else ():  # its due dates must hold
        change(floor, f"jobs/{job['id']}", due=at("00:00", 30), max_early_hours=2_000)
    after = floor.replan(first["start"], freeze_hours=2_000)["operations"]

    def turns(operations):
        return sorted((op.get("machine") or "", op["start"], op["job"]) for op in operations)

    assert all(op["frozen"] for op in after)
    assert [turn[::2] for turn in turns(after)] == [turn[::2] for turn in turns(before)]


def test_late_work_does_not_push_frozen_work_past_its_deadline(published):
    floor = published(in_turn("extrusion", "reported"))
    floor.report(report("start", "J", "00:00"), report("progress", "J", "09:00", quantity_done=85))
    change(floor, "jobs/b", deadline=at("13:00"))
    assert to_come(floor.replan(at("09:00"), freeze_hours=8)) == {"J": [(0, 1.5)], "b": [(1.5, 2.5)], "a": [(2.5, 4.5)]}


@pytest.mark.parametrize("kind", ["jobshop", "extrusion"])
@pytest.mark.parametrize(
    "reports", [[], [report("start", "J", "00:00")], [report("progress", "J", "04:00", quantity_done=40)]]
)
@pytest.mark.parametrize(("efficiency", "left"), [(0.5, 4), (2, 1)])
def test_a_new_efficiency_is_only_for_what_is_still_to_run(published, kind, reports, efficiency, left):
    floor, name = published(PLANTS[kind]), "J/10" if kind == "jobshop" else "J"
    floor.report(*reports)
    change(floor, "machines/A", efficiency=efficiency)
    for clock, hours in (("08:00", left), ("08:30", left - 0.5)):
        assert to_come(floor.replan(at(clock)))[name] == [(0, hours)]
        floor.publish()
    change(floor, "machines/A", efficiency=1)
    assert to_come(floor.replan(at("08:30")))[name] == [(0, (left - 0.5) * efficiency)]


@pytest.mark.parametrize("kind", SHOPS)
def test_the_outlook_of_a_plan_that_leaves_gaps_is_that_plan(floor_of, kind):
    floor = floor_of(SHOPS[kind].example())
    first = min(floor.plan()["operations"], key=lambda op: op["start_hours"])
    floor.publish()
    change(floor, f"jobs/{first['job']}", status="done")
    floor.replan(floor.start)
    floor.publish()
    assert {job["slip_hours"] for job in floor.get("outlook", at=floor.start)["jobs"]} == {0}


def test_the_outlook_keeps_a_planned_wait_and_moves_up_what_follows_early_work(published):
    floor = published(in_turn("extrusion", "assumed"))
    floor.change_settings(objective="cost", costs={"moved_job": 1})  # so the cancelled order's time stays free
    change(floor, "jobs/J", status="cancelled")
    assert to_come(floor.replan(at("00:00"))) == {"a": [(10, 12)], "b": [(12, 13)]}
    floor.publish()
    assert [job["slip_hours"] for job in floor.get("outlook", at=at("00:00"))["jobs"]] == [0, 0]
    change(floor, "jobs/a", quantity=10)
    assert [job["slip_hours"] for job in floor.get("outlook", at=at("00:00"))["jobs"]] == [-1, -1]


@pytest.mark.parametrize(("down", "hours_left"), [("A", 8), ("B", 5)])
@pytest.mark.parametrize("says_how_long", [False, True])
def test_a_step_that_moves_has_worked_by_its_old_machines_hours(published, down, hours_left, says_how_long):
    job = {"id": "J", "steps": [{"id": "10", "hours": {"A": 10, "B": 10}}]}
    floor = published(PLANTS["jobshop"] | {"jobs": [job], "progress": "reported"})
    floor.report(report("start", "J", "00:00", step="10", machine="A"))
    if says_how_long:
        floor.report(report("progress", "J", "01:00", step="10", remaining_hours=9))
    floor.report({"event": "down", "machine": down, "at": at("02:00"), "until": at("05:00")})
    floor.report(report("pause", "J", "05:00", step="10"))
    floor.report(report("start", "J", "05:00", step="10", machine="B"))
    assert to_come(floor.replan(at("05:00"))) == {"J/10": [(0, hours_left)]}


@pytest.mark.parametrize(("now", "part_left"), [("02:30", 7.5), ("03:30", 6.5)])
@pytest.mark.parametrize("is_on_its_step", [False, True])
def test_an_assembly_has_not_begun_on_a_finish_that_is_taken_back(published, now, part_left, is_on_its_step):
    step = {"id": "10", "hours": {"B": 2}} | ({"after_jobs": ["X"]} if is_on_its_step else {})
    assembly = {"id": "J", "steps": [step]} | ({} if is_on_its_step else {"after": ["X"]})
    floor = published(PLANTS["jobshop"] | {"jobs": [order("X", STEPS[0], quantity=100), assembly]})
    floor.report(report("start", "X", "00:00", step="10"), report("finish", "X", "01:00", step="10"))
    floor.replan(at("01:00"))
    floor.publish()
    (finish,) = (one for one in floor.get("reports")["items"] if one["event"] == "finish")
    floor.client.delete(f"{floor.path}/reports/{finish['id']}").raise_for_status()
    assert to_come(floor.replan(at(now))) == {"X/10": [(0, part_left)], "J/10": [(part_left, part_left + 2)]}


def test_rework_that_is_taken_back_has_held_nothing_up(published):
    jobs = [order("X", STEPS[0], STEPS[1], quantity=20, due=at("04:00")), order("J", STEPS[0], quantity=50)]
    floor = published(PLANTS["jobshop"] | {"jobs": jobs})
    floor.report(report("start", "X", "00:00", step="10"), report("finish", "X", "02:00", step="10"))
    floor.replan(at("02:00"))
    floor.publish()
    floor.report(report("start", "X", "02:10", step="10", id="mistake"))
    floor.replan(at("02:20"))
    floor.publish()
    floor.client.delete(f"{floor.path}/reports/mistake").raise_for_status()
    assert to_come(floor.replan(at("03:00")))["J/10"] == [(0, 4)]


def test_a_changeover_keeps_its_person_while_its_step_waits_for_another(published):
    steps = [{"id": "10", "hours": {"A": 1}}, {"id": "20", "hours": {"B": 1}, "setup_minutes": 120}]
    crews = [{"id": "Ida", "machines": ["A", "B"], "does": ["setup", "run"]}]
    floor = published(
        PLANTS["jobshop"] | {"jobs": [{"id": "J", "steps": steps}], "crews": crews, "progress": "reported"}
    )
    floor.report(report("setup", "J", "00:00", step="20", machine="B"))
    assert to_come(floor.replan(at("00:30")))["J/10"] == [(1.5, 2.5)]
