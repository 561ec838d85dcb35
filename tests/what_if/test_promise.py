"""When a new order could be delivered."""

import random

import pytest

from plantsched.app.engine.auditing import audit_plan
from plantsched.app.engine.carried import Previous
from plantsched.app.engine.intake import read_problem
from plantsched.app.engine.registry import SHOPS
from plantsched.app.planning.rules import job_ends
from plantsched.app.what_if.promise import PublishedOrder, promise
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
        kept = queue.earliest(queue.limits)
        ends = job_ends(kept)

        assert audit_plan(week, kept).audit.violations == []
        assert answer.rushed.end <= answer.end == week.clock.iso(ends["new"])
        for row in published.schedule.jobs:
            assert week.lateness(row.id, ends[row.id]) <= round(3600 * row.late_hours)
