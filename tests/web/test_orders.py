"""The grid of orders and the Floor tab follow the ledger, with the server's clock running."""

from itertools import combinations

from playwright.sync_api import expect

from tests.web.days import Days, look_now, press, region
from tests.web.test_tablet import LINES

TEXT_BOXES = """(labels) => labels.map((label) => {
    const text = document.createRange();
    text.selectNodeContents(label);
    return text.getBoundingClientRect().toJSON();
})"""


def row(planner, job):
    return planner.page.get_by_role("row").filter(has=planner.page.get_by_label(f"Select {job}"))


def test_the_grid_is_late_by_todays_due_date_and_hold_and_release_leave_closed_orders_alone(planner_of, timed):
    planner, days = planner_of(timed), Days(timed, LINES | {"progress": "reported"})
    page = planner.page
    days.change("J2", due="2027-W01")
    days.open_tab(planner, "jobs")
    expect(page.get_by_role("cell", name="On time")).to_have_count(3)
    expect(row(planner, "J2")).to_contain_text("Week of Mon 4 Jan 2027")
    row(planner, "J3").get_by_role("button", name="Mon 4 Jan 2027 21:00").click()
    page.get_by_label("Due time").fill("19:00")
    page.keyboard.press("Enter")
    expect(row(planner, "J3")).to_contain_text("▲ 2")

    days.at("07:00")
    days.report("start", job="J1")
    days.at("15:00")
    days.report("finish", job="J1", quantity_done=580)
    days.change("J2", status="on_hold")
    look_now(planner)
    expect(row(planner, "J1")).to_contain_text("Mon 4 Jan 15:00▲ 2 hDone, 20 short")
    expect(row(planner, "J2")).not_to_contain_text("On time")
    planner.audit("orders under way")

    for job in ("J1", "J2", "J3"):
        page.get_by_label(f"Select {job}").check()
    looks = []
    page.route("**/solves?*", lambda route: looks.append(route))  # the grid does not hear of what follows
    days.change("J3", status="done")
    with page.expect_response("**/jobs/J3"):
        planner.click("Hold")
    page.unroute_all()
    expect(planner.toast).to_contain_text("Hold does not apply: J1, J2, J3")
    ticked = page.get_by_role("checkbox", checked=True)
    expect(ticked).to_have_count(0)
    page.get_by_label("Select J2").check()
    planner.tab("Machines")
    planner.tab("Orders")
    expect(page.get_by_label("Select J2")).not_to_be_checked()
    for job in ("J1", "J2", "J3"):
        page.get_by_label(f"Select {job}").check()
    planner.click("Release")
    expect(planner.toast).to_contain_text("J2: open again. Left as before, since Release does not apply: J1, J3")
    assert [job["status"] for job in planner.stored("jobs")["items"]] == ["done", "open", "done"]


def test_the_floor_tab_keeps_up_and_a_form_does_not_make_a_report_permanent(planner_of, timed):
    planner, days = planner_of(timed), Days(timed, LINES | {"progress": "reported"})
    days.open_tab(planner, "floor")
    expect(region(planner, "Outlook")).to_contain_text("At Mon 4 Jan 06:0")
    days.at("09:00")
    look_now(planner)
    expect(region(planner, "Outlook")).to_contain_text("At Mon 4 Jan 09:0")
    days.report("start", job="J1", at="2027-01-04T07:00")
    days.report("pause", job="J1", quantity_done=200, scrap=7, operator="Line crew")
    days.report("finish", job="J2", quantity_done=400, at="2027-01-04T23:00")
    days.report("down", machine="B", note="heater band")
    look_now(planner)
    expect(region(planner, "Under way").get_by_role("row").last).to_have_text("AJ1PausedMon 4 Jan 07:00200 of 6007")
    expect(region(planner, "Latest reports")).to_contain_text("200 made, 7 scrap, by Line crew")
    planner.audit("the floor under way")

    for tab, record in (("Orders", "J2"), ("Machines", "B")):
        planner.tab(tab)
        planner.click(record)
        planner.confirm("Save")
    planner.refusals_expected = {412}
    planner.tab("Orders")
    planner.click("J1")
    planner.dialog.get_by_label("Priority").fill("3")
    days.report("progress", job="J1", quantity_done=250, note="late count")
    planner.confirm("Save")
    assert [planner.stored("jobs", "J1")[name] for name in ("priority", "quantity_done")] == [3, 250]
    planner.tab("Machines")
    planner.click("A")
    planner.dialog.get_by_label("Efficiency").fill("2")
    days.report("down", machine="A")
    planner.confirm("Save")
    assert (planner.stored("machines", "A")["efficiency"], len(planner.stored("machines", "A")["downtime"])) == (2, 1)
    planner.tab("Floor")
    for report in ("still to come", "heater band", "late count"):
        planner.page.get_by_role("row", name=report).get_by_role("button", name="Take back").click()
        planner.confirm("Take back")
        expect(planner.page.get_by_role("row", name=report)).to_have_count(0)
    assert (planner.stored("jobs", "J2")["quantity"], planner.stored("jobs", "J2").keys()) == (
        400,
        LINES["jobs"][1].keys(),
    )
    assert planner.stored("jobs", "J1")["quantity_done"] == 200
    assert not planner.stored("machines", "B").get("downtime")


def test_the_pages_follow_work_outside_a_closed_order_and_a_pin_to_another_machine(planner_of, timed):
    jobs = [
        {"id": "A", "steps": [{"id": "10", "outside_hours": 8}]},
        {"id": "B", "quantity": 160, "steps": [{"id": "10", "rates": {"Saw": 160}}, {"id": "20", "rates": {"M1": 20}}]},
        {
            "id": "C",
            "release": "2027-01-04T15:00",
            "due": "2027-01-04T17:00",
            "steps": [{"id": "10", "hours": {"M2": 1, "Saw": 3}}, {"id": "20", "hours": {"M1": 1}}],
        },
    ]
    machines = [{"id": name} for name in ("Saw", "M1", "M2")]
    planner = planner_of(timed)
    page, days = (
        planner.page,
        Days(timed, {"kind": "jobshop", "progress": "reported", "machines": machines, "jobs": jobs}),
    )
    days.report("start", job="A", step="10")
    days.at("07:00")
    days.report("start", job="B", step="20")
    days.at("12:00")
    days.report("progress", job="B", step="20", quantity_done=95, scrap=2)
    days.open_tab(planner, "plan")
    expect(page.locator(".vis-item.actual.away")).to_have_count(1)

    days.publish(previous="published")
    days.at("12:10")
    page.reload()
    planner.bar("C").first.click()
    expect(page.locator(".vis-custom-time-marker")).to_have_count(3)
    planner.audit("marked times")
    labels = page.locator(".vis-custom-time-marker, .vis-major:not(.vis-measure).vis-text").evaluate_all(TEXT_BOXES)
    for one, other in combinations(labels, 2):
        assert one["right"] <= other["left"] or other["right"] <= one["left"] or abs(one["top"] - other["top"]) > 11

    days.change("B", status="done")
    days.change("C", step_pins=[{"step": "10", "machine": "Saw"}])
    planner.tab("Orders")
    expect(row(planner, "B")).to_contain_text("Closed with 95 counted")
    expect(row(planner, "C")).to_contain_text("Saw, M1")
    days.open_tablet(planner, "M2")
    expect(region(planner, "Next")).to_contain_text("no more work")
    expect(region(planner, "Pinned to another machine")).to_contain_text("Pinned to Saw")
    days.open_tablet(planner, "M1")
    expect(region(planner, "Now")).to_contain_text("Stop. The planner has closed")
    expect(region(planner, "Next")).not_to_contain_text("Changed")
    press(planner, "Now", "Pause")
    expect(region(planner, "Now")).to_contain_text("Nothing is reported as running")
    assert planner.stored("jobs", "B")["status"] == "done"
