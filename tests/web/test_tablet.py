"""The operator's page, with the server's clock running."""

import re

from playwright.sync_api import expect

from tests.support.service import Service, ok
from tests.web.days import Days, look_now, press, region


def order(name, quantity, due):
    return {"id": name, "product": "SEAL", "quantity": quantity, "due": f"2027-01-{due}"}


LINES = {
    "kind": "extrusion",
    "timezone": "America/Toronto",
    "changeovers": {"minutes": {"first": 60}},
    "machines": [{"id": "A"}, {"id": "B"}],
    "products": [{"id": "SEAL", "unit": "m", "rates": {"A": 100}}],
    "jobs": [order("J1", 600, "04T13:00"), order("J2", 400, "04T17:00"), order("J3", 400, "04T21:00")],
}
FULL = {"Good m so far": "600", "Scrap": "12"}


def test_a_run_is_set_up_counted_paused_and_finished_on_the_servers_clock(planner_of, timed):
    jobs = [job | {"material": one} for job, one in zip(LINES["jobs"], ("PVC", "PVC", "TPE"), strict=True)]
    plant = {"progress": "reported", "jobs": jobs, "changeovers": {"minutes": {"first": 60, "material": 10}}}
    operator, days = planner_of(timed), Days(timed, LINES | plant)
    now, coming, paused = (region(operator, name) for name in ("Now", "Next", "Paused"))
    days.open_tablet(operator, "A")
    expect(coming.locator(".tasks strong")).to_have_text("Changeover as planned")
    press(operator, "Next", "Setup", {"Your name": "Line crew"})
    expect(now).to_contain_text("Setting up")
    days.at("07:00")
    press(operator, "Now", "Start")
    days.at("09:00")
    press(operator, "Now", "Pause", {"Good m so far": "200", "Scrap": "5"})
    expect(paused).to_contain_text("200 of 600 m made")
    expect(coming).to_contain_text("J2")
    operator.audit("a paused run")
    press(operator, "Paused", "Resume")
    expect(now).to_contain_text(re.compile(r"Started Mon 4 Jan 07:0\d, resumed Mon 4 Jan 09:0"))
    operator.click("Pause")
    expect(operator.dialog.get_by_label("Scrap")).to_have_value("5")
    operator.confirm("Cancel")
    days.at("13:00")
    operator.click("Finish")
    scan = {"event": "progress", "job": "J1", "scrap": 7, "id": "scan"}
    ok(days.client.post(f"{days.address}/reports", json=[scan]))
    expect(operator.page.locator("main")).to_contain_text("7 scrap")
    operator.dialog.get_by_role("button", name="Finish").click()
    expect(operator.dialog).to_contain_text("J1 or its counts have changed meanwhile")
    operator.confirm("Cancel")
    days.client.delete(f"{days.address}/reports/scan")
    expect(now).to_contain_text("5 scrap")
    press(operator, "Now", "Quantity", FULL)
    expect(now).to_contain_text("600 of 600 m made, 12 scrap. Press Finish")
    press(operator, "Now", "Finish")
    assert [(one["event"], one["at"][:15], one["operator"]) for one in days.reports()] == [
        (event, f"2027-01-04T{hour}:0", "Line crew")
        for event, hour in zip(
            ("setup", "start", "pause", "start", "progress", "finish"),
            ("06", "07", "09", "09", "13", "13"),
            strict=True,
        )
    ]

    press(operator, "Next", "Start")
    press(operator, "Now", "Quantity", {"Good m so far": "150", "Hours still to go": "1,5"})
    assert days.reports()[-1]["remaining_hours"] == 1.5
    operator.click("Finish")
    operator.dialog.get_by_label("When").fill("2027-01-05T17:00")
    operator.click("Finish")
    expect(operator.dialog).to_contain_text("That time is still to come")
    operator.click("Correct the time")
    expect(operator.dialog).to_contain_text("Nothing was reported")
    days.at("17:00")
    look_now(operator)
    expect(operator.page.locator(".clock")).to_contain_text("17:0")
    operator.dialog.get_by_label("When").fill("2027-01-04T16:55")
    operator.confirm("Finish")
    assert (days.reports()[-1]["at"][:16], days.reports()[-1]["quantity_done"]) == ("2027-01-04T16:55", 400)

    expect(coming.locator(".tasks strong")).to_have_text("Changeover as planned after J2")
    press(operator, "Next", "Start")
    days.change("J3", status="cancelled")
    look_now(operator)
    expect(now.get_by_role("alert")).to_contain_text("Stop. The planner has closed, cancelled, held or removed J3")
    expect(now).not_to_contain_text("Press Finish")
    operator.audit("a cancelled run")
    press(operator, "Now", "Pause")
    expect(now).to_contain_text("Nothing is reported as running")
    expect(paused).to_have_count(0)
    days.open_tab(operator, "floor")
    expect(region(operator, "Latest reports").get_by_role("row", name="Resume")).to_contain_text(["J1"])
    rate = region(operator, "Rates").get_by_role("row", name="SEAL").get_by_role("cell")
    expect(rate.nth(5)).to_have_text("100")
    operator.click("Adopt this rate")
    expect(rate.last).to_have_text("In use")
    expect(rate.nth(5)).to_have_text(rate.nth(4).text_content())


def test_an_edit_after_publishing_is_named_on_the_tablet_and_in_the_outlook(planner_of, timed):
    orders = [order("J1", 600, "04T12:00") | {"die": "D1", "priority": 9}, order("J2", 400, "05") | {"die": "D1"}]
    user, days = planner_of(timed), Days(timed, LINES | {"dies": [{"id": "D1"}, {"id": "D2"}], "jobs": orders})
    days.open_tablet(user, "A")
    coming, later, outlook = (region(user, name) for name in ("Next", "Later", "Outlook"))
    expect(coming).to_contain_text("Die D1")
    days.change("J1", quantity=500, die="D2", due="2027-01-04T11:00")
    stop = {"start": "2027-01-08T08:00", "end": "2027-01-08T09:00", "reason": "Service"}
    ok(days.client.patch(f"{days.address}/machines/A", json={"downtime": [stop]}))
    look_now(user)
    for words in (
        "Die: now D2, was D1",
        "Quantity500 m",
        "DueMon 4 Jan 11:00",
        "As planned, before the change: Die D1",
    ):
        expect(coming).to_contain_text(words)
    expect(later).to_contain_text("J1, which was planned before it, has changed")
    expect(region(user, "Stops")).to_contain_text("Fri 8 Jan 08:00 to 09:00: Service")
    user.audit("an edited order")

    days.change("J1", quantity=600, die="D1", due="2027-01-04T12:00")
    days.open_tab(user, "plan")
    expect(outlook.locator(".info")).to_contain_text("Late: 1 open order, by 1 h in all (planned: 1 h)")
    days.report("start", job="J1", at="2027-01-04T07:00")
    days.at("13:00")
    days.report("finish", job="J1")
    expect(outlook.locator(".good")).to_contain_text("no order is behind by 15 min or more. None ends late.")
    days.change("J2", due="2027-01-04T15:00")
    expect(outlook.locator(".warning")).to_contain_text("Late: 1 open order, by 2 h in all. Newly late: J2")
    expect(user.panel).to_contain_text("1 order worse than planned")
    user.audit("an order that an edit makes late")
    user.panel.get_by_role("button", name="J2").click()
    expect(user.panel).to_contain_text("2 h late")
    user.audit("the details of an edited order")
    days.publish(previous="published")
    user.page.reload()
    user.click("Compare")
    expect(user.dialog).to_contain_text("Not in this plan, now finished (1)J1")
    expect(user.dialog.get_by_role("row", name="Finishes")).to_contain_text("Mon 4 Jan 17:00Mon 4 Jan 17:0")
    expect(user.dialog).not_to_contain_text("Time to finish")
    days.change("J2", priority=2)
    look_now(user)
    expect(user.dialog).to_contain_text("the plant has changed since it was made")
    user.audit("a comparison")
    user.confirm("Close")
    user.tab("Calendar")
    days.report("down", machine="B", note="Heater band")
    expect(user.page.get_by_role("row", name="Heater band")).to_be_visible()


def test_a_co_extruders_breakdown_shows_on_the_main_line_and_a_finish_leaves_no_stop(planner_of, timed):
    jobs = [{"id": "X", "hours": {"A": 6}, "co_machines": ["B"], "co_die": "CD"}, order("J", 400, "08")]
    jobs[1]["release"] = "2027-01-05"
    user, days = planner_of(timed), Days(timed, LINES | {"dies": [{"id": "CD"}], "jobs": jobs})
    days.report("start", job="X")
    days.at("09:00")
    days.report("down", machine="B", until="2027-01-04T11:00")
    days.open_tablet(user, "A")
    expect(region(user, "Now")).to_contain_text("B, which it also needs, is down until Mon 4 Jan 11:00")
    days.at("14:00:30")
    days.report("finish", job="X")
    solve = days.client.solve(plant=days.plant, start="2027-01-04T14:00", options={"method": "edd"})["id"]
    lanes = ok(days.client.get(f"/v1/solves/{solve}/chart"))["lanes"]
    assert "job X" not in [closed["reason"] for lane in lanes for closed in lane["closed"]]


def test_the_scrap_of_one_order_in_a_load_is_planned_again(planner_of, timed):
    jobs = [{"id": name, "quantity": 4, "hours": 2, "size": 1} for name in "XY"]
    operator = planner_of(timed)
    days = Days(timed, {"kind": "oven", "machines": [{"id": "Oven", "capacity": 8}], "jobs": jobs})
    days.open_tablet(operator, "Oven")
    press(operator, "Next", "Start")
    days.at("08:00")
    operator.click("Finish")
    load = days.reports()[0]["batch"]
    days.report("progress", job="X", batch=load, scrap=1, id="scan")
    days.at("08:01")
    look_now(operator)
    expect(operator.page.locator(".clock")).to_contain_text("08:01")
    operator.click("Finish")
    expect(operator.dialog).to_contain_text("or its counts have changed meanwhile")
    operator.confirm("Cancel")
    operator.click("Finish")  # the card is as it was, but its button has the new counts
    operator.dialog.get_by_text("Scrap, or a lower count").click()
    expect(operator.dialog.get_by_role("group", name="X", exact=True).get_by_label("Scrap")).to_have_value("1")
    operator.confirm("Cancel")
    days.client.delete(f"{days.address}/reports/scan")
    days.at("08:02")
    look_now(operator)
    expect(operator.page.locator(".clock")).to_contain_text("08:02")
    operator.click("Finish")
    operator.dialog.get_by_text("Scrap, or a lower count").click()
    boxes = operator.dialog.get_by_role("group", name="Y", exact=True)
    boxes.get_by_label("Scrap").fill("1")
    expect(boxes.get_by_label("Good")).to_have_value("3")
    expect(operator.dialog.get_by_label("When")).to_have_value(re.compile("T08:0"))
    operator.audit("a load with scrap")
    operator.confirm("Finish")
    ledger = ok(days.client.get(f"{days.address}/progress"))["items"]
    assert [[(step["state"], step["required"], step["good"]) for step in one["steps"]] for one in ledger] == [
        [("done", 4, 4)],
        [("done", 4, 3), ("waiting", 1, 0)],
    ]

    days.publish()
    days.at("08:30")
    days.open_tab(operator, "jobs")
    expect(operator.page.get_by_role("cell", name="Begun by the plan, no report: 1 left after 3 made")).to_be_visible()
    operator.tab("Floor")
    expect(operator.page.get_by_text("Begun by the plan, no report: Y.")).to_be_visible()
    operator.tab("Plan")
    expect(operator.figures).to_contain_text("only the orders that were still open")
    operator.page.get_by_label("Find an order").fill("Y")
    operator.page.keyboard.press("Enter")
    expect(operator.panel.get_by_text("Shown with only the orders that were still open")).to_have_count(1)


def test_next_skips_what_the_plan_counts_as_made_and_an_interrupted_run_moves_with_the_plan(planner_of, timed):
    operator, days = planner_of(timed), Days(timed, LINES)
    coming = region(operator, "Next").get_by_role("heading", level=3)
    days.at("12:00")
    days.open_tablet(operator, "A")
    expect(coming).to_have_text("J1")
    days.at("14:00")
    look_now(operator)
    expect(coming).to_have_text("J2")  # by the outlook, with no replan
    expect(region(operator, "Next")).to_contain_text("Taken as made, with no report: J1.")
    operator.audit("work that is taken as made")
    days.publish(previous="published")
    look_now(operator)
    expect(operator.page.get_by_text("Plan version 2")).to_be_visible()
    expect(region(operator, "Not reported")).to_contain_text("J1")
    expect(coming).to_have_text("J2")
    days.open_tab(operator, "jobs")
    made = operator.page.get_by_role("row", name="J1")
    expect(made).to_contain_text("Taken as made")
    expect(made).not_to_contain_text(re.compile("Past due|Not planned"))
    expect(operator.page.get_by_role("row", name="J2")).to_contain_text("Begun by the plan, no report")
    expect(operator.page.get_by_role("row", name="J3")).to_contain_text("Not begun")
    operator.tab("Floor")
    expect(region(operator, "Under way")).to_contain_text("Begun by the plan, no report: J2.")
    settings = {name: LINES[name] for name in ("kind", "timezone", "changeovers")}
    ok(days.client.put(days.address, json=settings | {"progress": "reported"}))
    days.open_tablet(operator, "A")
    expect(coming).to_have_text("J1")  # the outlook plans it again
    ok(days.client.put(days.address, json=settings))
    operator.page.reload()
    days.open_tablet(operator, "A")
    expect(region(operator, "Next")).not_to_contain_text(
        re.compile("kept from|product SEAL|quantity 400", re.IGNORECASE)
    )

    days.report("start", job="J2", machine="A")
    days.report("start", job="J3", machine="A")  # J2's finish is not scanned
    look_now(operator)
    expect(region(operator, "Now").get_by_role("heading", level=3)).to_have_text(["J3"])
    expect(region(operator, "Paused")).to_contain_text("J2")
    days.change("J2", rates={"B": 100})
    days.at("15:00")
    days.publish(previous="published")
    look_now(operator)
    expect(region(operator, "Paused")).to_have_count(0)
    days.open_tablet(operator, "B")
    expect(region(operator, "Next")).to_contain_text("J2")
    press(operator, "Next", "Resume")
    expect(region(operator, "Now")).to_contain_text("J2")


def test_a_routings_load_is_one_card_and_a_missed_scan_leaves_the_list(planner_of, timed):
    cut, bake = {"id": "10", "name": "Cut", "hours": {"Saw": 1}}, {"hours": {"Oven": 8}, "family": "hot"}
    jobs = [
        {"id": name, "quantity": 5, "steps": [cut, bake | {"id": step}]} for name, step in (("X", "20"), ("Y", "25"))
    ]
    machines = [{"id": "Saw"}, {"id": "Oven", "capacity": 2}]
    problem = {"kind": "jobshop", "objective": "makespan", "machines": machines, "jobs": jobs}
    operator, days = planner_of(timed), Days(timed, problem)
    days.open_tablet(operator, "Saw")
    expect(region(operator, "Next")).to_contain_text("step 10 Cut")
    days.at("08:00")
    days.open_tablet(operator, "Oven")
    press(operator, "Next", "Start")
    expect(region(operator, "Now").get_by_role("heading", level=3)).to_have_count(1)
    for step in ("X, step 20", "Y, step 25"):
        expect(region(operator, "Now")).to_contain_text(step)
    days.open_tablet(operator, "Saw")
    expect(region(operator, "Now")).to_contain_text("Nothing is reported as running")
    expect(region(operator, "Next")).to_contain_text("no more work")
    days.at("16:00")
    days.open_tablet(operator, "Oven")
    operator.click("Finish")
    operator.dialog.get_by_text("Scrap, or a lower count").click()
    operator.dialog.get_by_role("group", name="Y, step 25", exact=True).get_by_label("Scrap").fill("2")
    operator.confirm("Finish")
    ledger = ok(days.client.get(f"{days.address}/progress"))["items"]
    assert [(one["state"], one["short_quantity"]) for one in ledger] == [("done", 0), ("done", 2)]

    steps = [cut, {"id": "20", "hours": {"Drill": 1}}]
    days = Days(
        timed,
        problem | {"machines": [{"id": "Saw"}, {"id": "Drill"}], "jobs": [{"id": "Z", "quantity": 50, "steps": steps}]},
    )
    good, scrap = (operator.dialog.get_by_label(name) for name in ("Good", "Scrap"))
    for machine, offered in (("Saw", "50"), ("Drill", "46")):  # only a first step makes its scrap again
        days.open_tablet(operator, machine)
        press(operator, "Next", "Start")
        operator.click("Finish")
        scrap.fill("4")
        expect(good).to_have_value(offered)
        good.fill("50" if machine == "Saw" else "45")
        scrap.fill("3")
        operator.confirm("Finish")
    finishes = [(one["step"], one["quantity_done"], one["scrap"]) for one in days.reports() if one["event"] == "finish"]
    assert sorted(finishes) == [("10", 50, 3), ("20", 45, 3)]


def test_a_rehearsal_says_so_and_keeps_the_order_of_its_reports_and_a_hung_request_is_outlived(planner_of, timed):
    operator = planner_of(timed)
    days = Days(timed, LINES | {"meta": {"plan_start": "2027-01-04T06:00"}})
    days.at("06:00", day=20)
    days.open_tablet(operator, "A")
    expect(operator.page.get_by_text("This plant is a rehearsal")).to_be_visible()
    for card, button in (
        ("Next", "Start"),
        ("Now", "Pause"),
        ("Paused", "Resume"),
        ("Now", "Finish"),
        ("Next", "Start"),
    ):
        press(operator, card, button)
        expect(operator.toast).to_have_text("Reported.Dismiss")
    assert [(one["event"], one["at"][:10]) for one in days.reports()] == [
        (event, "2027-01-04") for event in ("start", "pause", "start", "finish", "start")
    ]

    operator.page.clock.install()
    operator.page.reload()
    expect(region(operator, "Now")).to_contain_text("J2")
    hung = []
    with operator.page.expect_request("**/run-lists*"):
        operator.page.route("**/run-lists*", lambda route: hung.append(route), times=1)
    days.report("finish", job="J2")
    operator.page.clock.fast_forward(7_000)
    expect(operator.page.get_by_text("No connection")).to_be_visible()
    operator.page.clock.fast_forward(7_000)
    expect(region(operator, "Now")).to_contain_text("Nothing is reported as running")
    expect(operator.page.get_by_text("No connection")).to_have_count(0)
    hung[0].continue_()


def test_a_cancelled_key_and_a_mistyped_plant_have_a_way_on_and_the_operator_can_sign_out(planner_of, tmp_path):
    with Service(tmp_path, workers=1) as service:
        service.start_api().client.store_plant(LINES, "north")
        key = service.run("keys", "create", "tablet", "--operator", "--plant", "north").stdout.strip()
        operator = planner_of(service)
        page, operator.refusals_expected = operator.page, {401, 403, 404}
        page.goto(f"{service.url}/floor#plant=nrth")
        operator.confirm("Cancel")
        operator.click("Enter a key")
        page.get_by_label("API key").fill(key)
        operator.confirm("Sign in")
        expect(page.get_by_role("main")).to_contain_text("cannot reach plant nrth")
        page.get_by_role("link", name="Other plant").click()
        page.get_by_label("Plant").fill("north")
        operator.click("Open")
        expect(page.get_by_text("Plant north has no published plan yet", exact=True)).to_be_visible()
        operator.click("Sign out")
        expect(operator.dialog).to_contain_text("This service needs a key")
        page.close()
