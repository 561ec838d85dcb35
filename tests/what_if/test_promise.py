"""When a new order could be delivered."""

import random

import pytest

from benchmarks.cases.jobshop import generate as routing_plant
from plantsched.app.engine.auditing import audit_plan
from plantsched.app.engine.carried import Previous
from plantsched.app.engine.intake import read_problem
from plantsched.app.engine.registry import SHOPS
from plantsched.app.planning.rules import job_ends
from plantsched.app.what_if.promise import promise
from plantsched.app.what_if.published_order import PublishedOrder
from tests.support.extrusion import job, planned, plant, shift
from tests.support.floor import Floor, at
from tests.support.service import ok, refused
from tests.support.solves import busy_week

QUEUE = job("a", 4, due=at("04:00")), job("b", 4, due=at("12:00")), job("c", 4, due=at("20:00"))


def ask(floor, order):
    return floor.client.post(f"{floor.path}/promise", json={"job": order, "start": floor.start})


def test_the_promise_uses_slack_and_the_rushed_date_names_who_pays(embedded):
    floor = Floor(embedded.client, plant(*QUEUE))
    refused(ask(floor, job("new", 3)), 404, "not_found")
    floor.publish()
    before = floor.get("problem")
    answer = ok(ask(floor, {"hours": {"A": 3}}))

    assert (answer["end"][:16], answer["machine"]) == (at("07:00"), "A")
    assert (answer["rushed"]["end"][:16], answer["rushed"]["newly_late"]) == (at("03:00"), ["a"])
    assert floor.get("problem") == before


def test_a_rushed_order_leaves_pinned_work_where_it_is(embedded):
    floor = Floor(
        embedded.client, plant(job("a", 4, due=at("04:00")), job("p", 2, pin={"machine": "A", "start": at("05:00")}))
    )
    floor.publish()

    assert [ok(ask(floor, job("new", size)))["rushed"]["end"][11:16] for size in (3, 6)] == ["03:00", "13:00"]


@pytest.mark.parametrize(
    ("order", "pointer"),
    [(job("new", 1, "Z"), "/job"), (job("a"), "/job/id"), (job("new", -1), "/job/hours/A"), (3, "/job")],
)
def test_an_order_that_cannot_be_made_is_refused(embedded, order, pointer):
    floor = Floor(embedded.client, plant(*QUEUE))
    floor.publish()

    assert [error["pointer"] for error in refused(ask(floor, order), 422, "invalid_input")["errors"]] == [pointer]


@pytest.mark.parametrize("date", ["deadline", "due"])
def test_orders_that_are_promised_and_stored_in_turn_get_different_slots(embedded, date):
    floor, ends = Floor(embedded.client, plant(*QUEUE)), {}
    floor.publish()
    for name in ("first", "second", "third"):
        answer = ok(ask(floor, job(name, 3)))
        assert answer["counted"] == list(ends)
        ends[name] = answer["end"]
        ok(floor.client.put(f"{floor.path}/jobs/{name}", json=job(name, 3, **{date: answer["end"]})), 201)
    replan = floor.replan(floor.start)

    assert [end[11:16] for end in ends.values()] == ["07:00", "14:00", "21:00"]
    assert replan["objective"]["value"] == 0
    assert all(row["end"] <= ends[row["id"]] for row in replan["jobs"] if row["id"] in ends)


def promised(problem, order, stored=()):
    """Against the plan by due dates, which lacks the `stored` orders."""
    published = planned(problem, "edd")
    today = problem | {"jobs": [*problem["jobs"], *stored]}
    return promise(read_problem(today, [order], Previous(published.week, published.schedule)), order["id"])


def test_a_rushed_order_takes_no_slot_that_a_deadline_holds():
    answer = promised(plant(*QUEUE), job("new", 3), [job("firm", 3, deadline=3)])

    assert answer.rushed.end[11:16] == "06:00"


def test_a_stored_order_whose_deadline_cannot_be_kept_is_warned_of():
    (warning,) = promised(plant(*QUEUE), job("new", 3), [job("firm", 3, deadline=2)]).warnings

    assert "stored job firm" in warning


def test_a_safe_date_moves_work_that_can_wait_to_another_machine_or_behind_late_work():
    elsewhere = plant(job("free", 4, "AB", due=4), job("tight", 4, due=8), job("other", 1, "B", due=99))
    behind = plant(job("idle", 4, due=99), job("late", 4, due=1, release=4), job("next", 9, due=9, release=8))

    assert promised(elsewhere, job("new", 4)).end[11:16] == "04:00"
    assert promised(behind, job("new", 4)).end[11:16] == "04:00"


def test_each_step_of_a_rushed_order_takes_its_best_machine_and_a_load_that_has_room():
    def order(name, *hours, **fields):
        steps = [{"id": number, "hours": own, "family": "F"} for number, own in enumerate(hours, 1)]
        return {"id": name, "steps": steps, **fields}

    down = {"downtime": [{"start": 0, "end": 50}]}
    machines = [{"id": "A", **down}, {"id": "B"}, {"id": "C"}, {"id": "D", **down}, {"id": "Oven", "capacity": 2}]
    jobs = [order("hot", {"Oven": 10}, release=3, due=13)]
    problem = {"kind": "jobshop", "start": at("00:00"), "machines": machines, "jobs": jobs}
    answer = promised(problem, order("new", {"A": 1, "B": 2}, {"C": 1, "D": 2}, {"Oven": 10}))

    assert (answer.end[11:16], answer.rushed.end[11:16], answer.rushed.who_pays) == ("13:00", "13:00", [])


def test_a_rushed_date_names_the_late_orders_that_slip_and_by_how_much():
    queue = job("a", 4, due=1, priority=3), job("b", 4, due=2), job("c", 4, due=13), job("d", 1, due=99)
    rushed = promised(plant(*queue), job("new", 3)).rushed
    paid = [(one.job, one.added_late_hours, one.late_hours) for one in rushed.who_pays]

    assert paid == [("a", 3, 6), ("b", 3, 9), ("c", 2, 2)]
    assert (rushed.newly_late, rushed.added_weighted_hours) == (["c"], 14)


def test_one_order_gives_up_its_place_to_a_rushed_one_if_that_spares_many():
    dear = [job(f"dear {at}", 4, due=8 + 4 * at, priority=9) for at in range(3)]
    rushed = promised(plant(job("cheap", 4, due=4), *dear), job("new", 3)).rushed

    assert [(one.job, one.added_late_hours) for one in rushed.who_pays] == [("cheap", 15)]


def test_an_order_whose_deadline_has_no_safe_date_gets_the_rushed_one(embedded):
    floor = Floor(embedded.client, plant(*QUEUE))
    floor.publish()
    easy, tight, hopeless = (ask(floor, job("new", 3, deadline=at(clock))) for clock in ("07:00", "05:00", "02:00"))

    assert ok(easy)["meets_deadline"]
    assert (ok(tight)["meets_deadline"], ok(tight)["end"][11:16]) == (False, "07:00")
    assert (ok(tight)["rushed"]["end"][11:16], ok(tight)["rushed"]["newly_late"]) == ("03:00", ["a"])
    assert "ends Mon 2027-01-04 03:00" in refused(hopeless, 409, "no_promise")["detail"]


@pytest.mark.parametrize("seed", range(3))
def test_many_stored_orders_all_count_and_keep_the_dates_that_they_were_promised(seed):
    problem = routing_plant(30, seed, crews=seed == 2)
    published, stored = planned(problem, "atc"), []
    for number, model in enumerate(random.Random(seed).sample(problem["jobs"], 6)):
        order = {"id": f"new {number}", "steps": model["steps"]}
        today = problem | {"jobs": [*problem["jobs"], *stored]}
        week = read_problem(today, [order], Previous(published.week, published.schedule))
        queue = PublishedOrder(week, order["id"])
        safe = queue.earliest(order["id"], queue.limits)

        assert audit_plan(week, safe.operations).audit.violations == []
        assert all(end <= queue.limits.get(name, end) for name, end in safe.ends.items())
        stored.append(order | {"deadline": week.clock.iso(safe.ends[order["id"]])})


def problems():
    yield from (pytest.param(shop.example(), id=kind) for kind, shop in SHOPS.items())
    for seed in range(4):
        roomy = [one | {"due": 4 * one["due"]} for one in busy_week(25, seed=seed)["jobs"]]
        rules = {"shifts": [shift("06:00", "22:00")], "changeover_crews": 1 + seed % 2, "jobs": roomy}
        yield pytest.param(busy_week(25, seed=seed) | rules, id=f"shifts-{seed}")


@pytest.mark.parametrize("problem", list(problems()))
def test_keeping_a_promise_makes_no_published_order_late_or_later(problem):
    published, draw = planned(problem, max_evaluations=3_000), random.Random(0)
    for model in draw.sample(problem["jobs"], 3):
        order = {name: value for name, value in model.items() if name not in ("pin", "deadline", "after", "due_latest")}
        order |= {"id": "new", "due": "2027-06-01"}
        week = read_problem(problem, [order], Previous(published.week, published.schedule))
        answer, queue = promise(week, "new"), PublishedOrder(week, "new")
        kept = queue.earliest("new", queue.limits).operations
        ends = job_ends(kept)

        assert audit_plan(week, kept).audit.violations == []
        rushed = audit_plan(week, queue.earliest("new", queue.deadlines).operations).audit
        assert {found.rule for found in rushed.violations} <= {"due"}  # on a paint line, being late breaks a rule
        assert answer.rushed.end <= answer.end == week.clock.iso(ends["new"])
        for row in published.schedule.jobs:
            assert week.lateness(row.id, ends[row.id]) <= round(3600 * row.late_hours)
