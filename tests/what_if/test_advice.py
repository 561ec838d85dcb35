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
from tests.support.floor import Floor, at, report
from tests.support.processes import eventually
from tests.support.service import ok, refused
from tests.support.solves import QUICK, busy_week

BRIEF = {"threads": 1, "max_evaluations": 3_000, "time_limit_seconds": 600}
EARLY = [shift("06:00", "14:00")]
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


def test_a_later_start_offers_no_time_that_has_passed_and_moves_no_date():
    plan = plantsched.solve(plant(job("a", 20, due=46), shifts=EARLY), **BRIEF)
    advice = plantsched.advise(plan, start=at("09:00", day=5), **BRIEF)

    assert advice["baseline"] == plan.schedule["objective"]["value"] == 12
    assert [item["name"] for item in advice["items"]] == ["An extra shift on A from Tue 5 Jan 14:00 to 22:00"]


def routings(*jobs, machines=("M1",), **fields):
    stations = [{"id": name, "group": name[0]} for name in machines]
    return {"kind": "jobshop", "start": at("00:00"), "machines": stations, "jobs": list(jobs), **fields}


def order(name, hours, on="M", **fields):
    return {"id": name, "steps": [{"id": "10", "hours": {on: hours}}], **fields}


def test_an_assembly_whose_part_is_done_gets_advice():
    part, assembly = order("PART", 2, status="done"), order("ASSY", 12, after=["PART"], due="2027-01-04")
    item = advice_on(routings(part, assembly, shifts=EARLY))["items"][0]

    assert (item["lever"], item["rescued"]) == ("overtime", ["ASSY"])


def test_levers_are_as_large_as_the_problem_and_each_has_its_effort_beside_its_gain():
    backlog = [order(f"{on}{number}", 8, on, due=0) for on in "MS" for number in range(14)]
    problem = routings(*backlog, machines=("M1", "S1"), shifts=EARLY)
    items = plantsched.advise(plantsched.solve(problem, method="edd"), **BRIEF | {"max_evaluations": 50})["items"]
    named = {item["name"]: item for item in items}
    week = named["One more shift in the whole plant after each working day from Mon 4 Jan to Fri 8 Jan"]
    weekend = named["Working Sat 9 Jan and Sun 10 Jan in the whole plant"]

    assert (items[0]["lever"], items[0]["levers"][:2]) == ("together", ["second_shift", "weekend"])
    assert items[0]["gain"] > week["gain"] > weekend["gain"]
    assert (week["extra_hours"], weekend["effort"]) == (80, "32 extra machine hours")
    assert weekend["gain_per_extra_hour"] == pytest.approx(weekend["gain"] / 32)
    assert 8 in [item["extra_hours"] for item in items]
    assert plantsched.check(problem, items[0]["plan"], changes=items[0]["changes"])["violations"] == []


def test_a_work_centres_weekend_calls_in_its_own_people_and_no_others():
    crews = [
        {"id": name, "does": ["run"], "machines": [centre], "size": 2} for name, centre in (("Mill", "M"), ("Saw", "S"))
    ]
    jobs = [order(name, 16, release="2027-01-09", due="2027-01-10") for name in "ab"]
    best = advice_on(routings(*jobs, machines=("M1", "M2", "S1"), shifts=EARLY, crews=crews))["items"][0]

    assert (best["name"], best["rescued"]) == ("Working Sat 9 Jan and Sun 10 Jan on M", ["a", "b"])
    assert best["effort"] == "32 extra machine hours and 32 person hours"
    assert {part: list(records) for part, records in best["changes"].items()} == {
        "machines": ["M1", "M2"],
        "crews": ["Mill"],
    }


def test_advice_says_which_receipt_to_chase():
    receipts = [{"id": "PO-1", "at": 96, "quantity": 5}, {"id": "PO-2", "at": 200, "quantity": 5}]
    (item,) = advice_on(
        routings(order("a", 4, due=30, needs={"bar": 5}), materials=[{"id": "bar", "receipts": receipts}])
    )["items"]

    assert (item["name"], item["gain"]) == ("Getting receipt PO-1 of bar by Tue 5 Jan 00:00", 70)
    assert item["changes"] == {"materials": {"bar": {"receipts": {"PO-1": {"at": at("00:00", day=5)}}}}}


def test_advice_says_whom_to_train_on_what():
    crews = [{"id": name, "does": ["run"], "machines": [centre]} for name, centre in (("Ann", "M"), ("Bob", "S"))]
    best = advice_on(routings(order("a", 4, due=4), order("b", 4, due=4), machines=("M1", "M2", "S1"), crews=crews))[
        "items"
    ][0]

    assert (best["name"], best["gain"], best["effort"]) == ("Training Bob to run M", 4, "training for 1 person")


@pytest.mark.parametrize(
    "problem",
    [
        plant(job("a", 8, "AB", due=4)),
        routings(order("a", 8, due=4), machines=("M1", "M2")),
        routings({"id": "a", "product": "P", "due": 4}, machines=("M1", "M2"), products=[order("P", 8)]),
    ],
    ids=["extrusion", "own routing", "product's routing"],
)
def test_advice_says_which_order_to_split(problem):
    (item,) = advice_on(problem)["items"]

    assert (item["lever"], item["gain"], list(item["changes"])) == ("split", 4, ["jobs"])
    assert plantsched.check(problem, item["plan"], changes=item["changes"])["violations"] == []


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
    advice = ok(client.get(ask(client, floor.solve, start=floor.start, max_evaluations=3_000), params={"wait": 200}))
    first = advice["items"][0]

    assert (advice["status"], advice["baseline"], first["lever"], first["gain"]) == ("succeeded", 12, "die_copy", 12)
    assert ok(client.get(f"/v1/solves/{first['solve']}/compare/{floor.solve}"))["objective"]["change"] == -12
    assert [one["id"] for one in ok(client.get("/v1/solves", params={"plant": floor.plant}))["items"]] == [floor.solve]
    ok(client.post(f"/v1/solves/{first['solve']}/apply"))
    assert floor.get("dies/D")["copies"] == 2


def advised(floor, **options):
    advice = ok(floor.client.get(ask(floor.client, floor.solve, **BRIEF | options), params={"wait": 200}))
    assert advice["status"] == "succeeded", advice
    return advice


def test_advice_works_from_todays_records_reports_and_pins_and_the_next_replan_shows_its_gain(embedded):
    problem = plant(job("a", 12, due=at("14:00", day=5)), shifts=EARLY, meta={"plan_start": at("00:00")})
    floor, client = Floor(embedded.client, problem), embedded.client
    floor.publish()
    floor.report(report("start", "a", "06:00"), {"event": "finish", "job": "a", "at": at("12:00", day=5)})
    pin = {"machine": "A", "start": at("12:00", day=5)}
    orders = job("b", 8, due=at("22:00", day=5)), job("pinned", 2, due="2027-02-01", pin=pin)
    for order in orders:
        ok(client.put(f"{floor.path}/jobs/{order['id']}", json=order), 201)
    advice = advised(floor)
    best, now = advice["items"][0], advice["start"]

    assert (now[:16], advice["baseline"]) == (at("12:00", day=5), floor.replan(now)["objective"]["value"])
    assert (best["name"], best["gain"]) == ("An extra shift on A from Tue 5 Jan 14:00 to 22:00", 16)
    assert "Lifting the pin of pinned" in [item["name"] for item in advice["items"]]
    ok(client.post(f"/v1/solves/{best['solve']}/apply"))
    assert floor.replan(now)["objective"]["value"] == advice["baseline"] - best["gain"]


def test_the_next_replan_goes_on_from_an_applied_items_plan(embedded):
    week, client = busy_week(40, 3), embedded.client
    jobs = [one | {"due": at(f"{10 + number % 12}:00", day=5 + number // 6)} for number, one in enumerate(week["jobs"])]
    floor = Floor(client, week | {"jobs": jobs, "shifts": EARLY})
    floor.publish()
    advice = advised(floor, start=floor.start, max_evaluations=500)
    best = advice["items"][0]
    ok(client.post(f"/v1/solves/{best['solve']}/apply"))
    no_search = {"threads": 1, "max_evaluations": 1}
    replan = client.schedule(
        client.solve(plant=floor.plant, start=floor.start, previous="published", options=no_search)["id"]
    )

    for found in (replan, floor.replan(floor.start)):
        assert found["objective"]["value"] <= advice["baseline"] - 0.95 * best["gain"]


def test_advice_on_a_trial_keeps_its_changes_and_extra_orders(embedded):
    floor = Floor(embedded.client, SHARED_DIE | {"jobs": SHARED_DIE["jobs"][:3]})
    floor.plan(extra_jobs=SHARED_DIE["jobs"][3:], changes={"jobs": {"a": {"priority": 2}}})
    best = advised(floor, start=floor.start)["items"][0]
    ok(floor.client.post(f"/v1/solves/{best['solve']}/apply"))

    assert (best["gain"], floor.get("dies/D")["copies"], floor.get("jobs/a")["priority"]) == (12, 2, 2)
    assert floor.get("jobs/d")["die"] == "D"


def test_a_start_before_an_inline_plans_is_refused(embedded):
    solve = embedded.client.solve(problem=SHARED_DIE, options=QUICK)["id"]
    answer = embedded.client.post(f"/v1/solves/{solve}/advice", json={"start": at("00:00", day=1)})

    assert [error["pointer"] for error in refused(answer, 422, "invalid_input")["errors"]] == ["/start"]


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
