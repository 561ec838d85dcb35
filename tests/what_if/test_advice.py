"""What would help: the levers, their gains, and the job that finds them."""

import json

import pytest

import plantsched
from benchmarks.cases.bottlenecks import LEVERS, planted
from plantsched.app.engine.registry import SHOPS
from plantsched.app.store import solves
from plantsched.app.store.tables import solves as solves_table
from plantsched.app.what_if import advice as advising
from plantsched.app.what_if.levers import Lever
from tests.support.extrusion import job, plant, shift
from tests.support.floor import Floor, at
from tests.support.processes import eventually
from tests.support.service import ok, refused
from tests.support.solves import QUICK, busy_week

BRIEF = {"threads": 1, "max_evaluations": 3_000, "time_limit_seconds": 600}
SHARED_DIE = plant(*(job(name, 4, line, die="D", due=at("08:00")) for name, line in zip("abcd", "AABB", strict=True)))


def advice_on(problem, **options):
    return plantsched.advise(plantsched.solve(problem, **BRIEF | options), **BRIEF)


@pytest.mark.parametrize("lever", LEVERS)
def test_a_planted_bottleneck_comes_first_and_its_gain_is_that_of_a_checked_plan(lever):
    problem = planted(lever, seed=0)
    advice = advice_on(problem)
    first = advice["items"][0]
    checked = plantsched.check(problem, first["plan"], changes=first["changes"])

    assert first["lever"] == lever
    assert checked["violations"] == []
    assert first["gain"] == pytest.approx(advice["baseline"] - checked["objective"]["value"])
    assert [item["gain"] for item in advice["items"]] == sorted(
        (item["gain"] for item in advice["items"]), reverse=True
    )


def test_an_item_names_the_orders_that_it_rescues_and_its_gain_in_money():
    first = advice_on(SHARED_DIE | {"costs": {"late_hour": 50}})["items"][0]

    assert (first["gain"], first["money"], first["changes"]) == (12, 600, {"dies": {"D": {"copies": 2}}})
    rescued = " and ".join(first["rescued"])
    assert (
        first["sentence"]
        == f"A second die D would bring {rescued} on time and save 12 weighted hours, which is 600 in money."
    )


def test_an_orders_own_lateness_is_no_gain_from_its_due_date():
    assert advice_on(plant(job("a", 5, due=1)))["items"] == []
    (item,) = advice_on(plant(job("a", 4, due=1, priority=9), job("b", 2, due=2)))["items"]
    assert (item["lever"], item["gain"], item["rescued"]) == ("due_date", 4, ["b"])


def test_a_reported_breakdown_is_never_put_off():
    down = {"downtime": [{"start": 1, "end": 9, "reported": True}]}

    assert advice_on(plant(job("a", 5, due=5), machines={"A": down}))["items"] == []


def test_a_plan_with_nothing_to_gain_says_so():
    advice = advice_on(plant(job("a", 5, due=5), shifts=[shift("00:00", "08:00")]))

    assert (advice["items"], advice["sentence"]) == ([], "This plan costs nothing, so there is nothing to gain.")


def test_what_a_longer_search_finds_is_not_sold_as_a_levers_gain(monkeypatch):
    idle = [Lever("crew", "Nothing", {"plant": {"meta": {"try": number}}}, 1) for number in range(4)]
    monkeypatch.setattr(advising, "candidates", lambda *_: idle)
    advice = advice_on(busy_week(40), method="edd")

    assert (advice["items"], advice["levers_tried"]) == ([], 4)
    assert "A longer search, with no change, saves" in advice["sentence"]


@pytest.mark.parametrize("kind", SHOPS)
def test_every_kind_gets_advice_whose_plans_pass_the_checker(kind):
    problem = SHOPS[kind].example() | {"downtime": [{"start": "2027-01-04T12:00", "end": "2027-01-04T15:00"}]}
    advice = advice_on(problem)

    assert advice["levers_tried"] > 0
    for item in advice["items"]:
        assert plantsched.check(problem, item["plan"], changes=item["changes"])["violations"] == []


def test_the_command_gives_advice_and_takes_its_changes(embedded, tmp_path):
    week, found, changes = (tmp_path / name for name in ("week.json", "advice.json", "changes.json"))
    week.write_text(json.dumps(SHARED_DIE))
    run = embedded.run("solve", week, "--advice", 20, "--advice-output", found)
    assert "1. A second die D would bring" in run.stdout, run.stderr

    changes.write_text(json.dumps(json.loads(found.read_text())["items"][0]["changes"]))
    assert json.loads(embedded.run("solve", week, "--changes", changes, "-o", "-").stdout)["objective"]["value"] == 0


def ask(client, solve, **options):
    answer = client.post(f"/v1/solves/{solve}/advice", json=options)
    assert ok(answer, 202)["items"] == []
    return answer.headers["Location"]


def test_advice_runs_on_the_workers_out_of_the_list_of_solves_and_an_item_can_be_applied(service):
    floor, client = Floor(service.client, SHARED_DIE), service.client
    floor.plan()
    refused(client.get(f"/v1/solves/{floor.solve}/advice"), 404, "not_found")
    advice = ok(client.get(ask(client, floor.solve, max_evaluations=3_000), params={"wait": 200}))
    first = advice["items"][0]

    assert (advice["status"], advice["baseline"], first["lever"], first["gain"]) == ("succeeded", 12, "die_copy", 12)
    assert ok(client.get(f"/v1/solves/{first['solve']}/compare/{floor.solve}"))["objective"]["change"] == -12
    assert [one["id"] for one in ok(client.get("/v1/solves", params={"plant": floor.plant}))["items"]] == [floor.solve]
    ok(client.post(f"/v1/solves/{first['solve']}/apply"))
    assert floor.get("dies/D")["copies"] == 2


def test_trials_run_on_several_workers_and_end_with_cancelled_advice(embedded):
    client = embedded.client
    solve = client.solve(problem=busy_week(), options=QUICK)["id"]
    address = ask(client, solve, time_limit_seconds=40, threads=1)
    with embedded.database() as database:

        def running():
            with database.read() as connection:
                (advice,) = solves.children(connection, solve)
                own = solves_table.c.parent == advice.id, solves_table.c.status == "running"
                return {row.worker for row in connection.execute(solves_table.select().where(*own))}

        assert ask(client, solve) == address
        eventually(lambda: len(running()) == 2, "two workers to run trials")
        assert 0 < ok(client.get(address))["progress"]["fraction"] < 1
        cancelled = ok(client.post(f"{address}/cancel"))
        eventually(lambda: not running(), "the trials to end")

    assert (cancelled["status"], cancelled["items"]) == ("cancelled", [])
