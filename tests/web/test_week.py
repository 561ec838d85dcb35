"""A planner's week on extrusion lines, in a real browser."""

import io
import json
import uuid
from importlib import resources

import openpyxl
from playwright.sync_api import expect

from tests.support.service import ok
from tests.web.planner import SMALL_PLANT, START

SHEET = """\
Order No;Qty;rate:A;rate:B;Material;Due Date;Customer
00123;412,5;100;50;PVC;04.01.2027 18:00;Acme
00124;{quantity};100;;ABS;04.01.2027 09:00;Borg
"""


def test_a_planner_goes_from_a_sheet_to_printed_run_lists(planner):
    page, planner.refusals_expected = planner.page, {422}
    planner.open()
    planner.click("New plant")
    planner.plant = f"Hall é #{uuid.uuid4().hex[:6]}"
    page.get_by_label("Name").fill(planner.plant)
    page.get_by_label("Kind").select_option("extrusion")
    page.get_by_label("Time zone").fill("America/Toronto")
    planner.confirm("Create")
    for line in "AB":
        planner.click("Add machine")
        page.get_by_label("Id", exact=True).fill(line)
        planner.confirm("Save")
        expect(page.get_by_role("cell", name=line, exact=True)).to_be_visible()

    planner.tab("Orders")
    planner.drop("orders.csv", SHEET.format(quantity="lots"))
    expect(page.locator("td.fault")).to_contain_text("lots")
    expect(planner.dialog.get_by_role("alert")).to_contain_text("B3")
    expect(planner.dialog.get_by_role("button", name="Import")).to_be_disabled()
    planner.confirm("Cancel")
    planner.drop("orders.csv", SHEET.format(quantity="300"))
    expect(planner.dialog).to_contain_text("Orders: 2 new.")
    expect(planner.dialog.get_by_role("cell", name="412.5", exact=True)).to_be_visible()
    assert planner.stored("jobs")["items"] == []
    planner.confirm("Import")

    planner.click("00123")
    page.get_by_label("Priority").fill("4")
    before = planner.stored("jobs", "00123")
    planner.confirm("Save")
    assert planner.stored("jobs", "00123") == before | {"priority": 4}

    planner.tab("Calendar")
    planner.click("Add downtime")
    page.get_by_label("Where").select_option("B")
    page.get_by_label("Start date").fill("2027-01-04")
    page.get_by_label("End date").fill("2027-01-04")
    page.get_by_label("End time").fill("08:00")
    page.get_by_label("Reason").fill("New screw")
    planner.confirm("Add")
    expect(page.get_by_role("cell", name="New screw")).to_be_visible()

    planner.tab("Plan")
    page.get_by_label("Plan from").fill(START[:16])
    planner.plan("Make the first plan")
    expect(planner.figures).to_contain_text("1 of 2")
    expect(page.locator(".timeline .downtime")).to_have_text("New screw")

    workbook = openpyxl.load_workbook(io.BytesIO(planner.export("Workbook with run lists")))
    assert "00124" in {cell for sheet in workbook for row in sheet.values for cell in row}
    page.evaluate("window.print = () => { document.body.dataset.printed = 'yes'; }")
    page.get_by_text("Export", exact=True).click()
    planner.click("Print")
    expect(page.locator("body")).to_have_attribute("data-printed", "yes")
    page.emulate_media(media="print")
    expect(page.get_by_role("img", name="Gantt chart")).to_be_visible()
    run_list = page.locator("#paper section").filter(has=page.get_by_role("heading", name="A", exact=True))
    expect(run_list.get_by_role("row").nth(2)).to_contain_text("Mon 4 Jan 07:15Mon 4 Jan 10:1500124 ▲ late")
    expect(run_list).to_contain_text("First setup: ")
    expect(run_list).not_to_contain_text("quantity ")
    expect(page.locator("#view")).to_be_hidden()


def test_the_chart_is_on_the_plants_clock_and_says_why_a_job_is_late(planner):
    page = planner.page
    solve = planner.open_plan(SMALL_PLANT)
    planner.bar("WH/1").click()
    expect(planner.panel).to_contain_text("Mon 4 Jan 07:00 to 13:00")
    noon = page.locator(".vis-text.vis-minor:not(.vis-measure)", has_text="12:00").first.bounding_box()["x"]
    bar = planner.bar("WH/1").bounding_box()
    assert abs(noon - (bar["x"] + bar["width"] * 5 / 6)) < 3
    expect(page.locator(".timeline .off_shift").first).to_be_visible()
    expect(page.locator(".vis-item.setup")).to_have_count(2)

    page.get_by_label("Find an order").fill("LAT")
    page.keyboard.press("Enter")
    why = next(row["why"] for row in planner.client.schedule(solve)["jobs"] if row["id"] == "late")
    expect(planner.panel).to_contain_text(why["sentence"])
    expect(planner.panel).to_contain_text("23 h late")
    sign = "bar => getComputedStyle(bar, '::after').clipPath"
    assert [planner.bar(job).evaluate(sign).startswith("polygon") for job in ("late", "WH/1")] == [True, False]

    width = planner.bar("late").bounding_box()["width"]
    planner.click("Zoom out")
    page.wait_for_function(
        "([bar, width]) => bar.offsetWidth < width", arg=[planner.bar("late").element_handle(), width * 0.7]
    )


def test_a_dragged_job_takes_its_new_machines_rate_and_calendar(planner):
    page, planner.refusals_expected = planner.page, {422}
    planner.open_plan(SMALL_PLANT)
    planner.drag("WH/1", "C")
    expect(planner.toast).to_contain_text("cannot run it; pin it to A or B")
    assert "pin" not in planner.stored("jobs", "WH/1")

    planner.drag("WH/1", "B", lengths=1)
    expect(planner.toast).to_contain_text("Pinned WH/1 to B, Mon 4 Jan 13:00 to Tue 5 Jan 09:00")  # 9 h, a night, 3 h
    assert planner.stored("jobs", "WH/1")["pin"] == {"machine": "B", "start": "2027-01-04T13:00:00"}
    page.reload()
    expect(page.locator(".vis-item.pending")).to_have_text("WH/1")

    solve = planner.plan("Replan around it")
    run = next(op for op in planner.client.schedule(solve)["operations"] if op["job"] == "WH/1")
    assert (run["machine"], run["end"]) == ("B", "2027-01-05T09:00:00-05:00")
    expect(page.locator(".vis-item.pinned")).to_have_text("WH/1")
    planner.click("Compare")
    expect(planner.dialog).to_contain_text("Newly late (1)WH/1")
    expect(planner.dialog.get_by_role("row", name="WH/1")).to_contain_text("20 h later")


def test_the_keyboard_pins_and_unpins(planner):
    page, planner.refusals_expected = planner.page, {422}
    planner.open_plan(SMALL_PLANT)
    page.get_by_label("Find an order").fill("WH/1")
    page.keyboard.press("Enter")
    page.get_by_label("Start time").fill("23:00")
    page.keyboard.press("Enter")
    expect(planner.panel.get_by_role("alert")).to_contain_text("closed")
    page.get_by_label("Start time").fill("09:30")
    page.keyboard.press("Enter")
    expect(planner.panel).to_contain_text("it runs on A, Mon 4 Jan 09:30 to 15:30")

    page.get_by_role("button", name="Unpin").press("Enter")
    expect(page.locator(".vis-item.pending")).to_have_count(0)
    assert "pin" not in planner.stored("jobs", "WH/1")


def test_a_rush_order_is_stored_only_once_it_is_accepted(planner):
    page = planner.page
    planner.open_plan(SMALL_PLANT | {"jobs": [{"id": "J1", "hours": {"A": 6}, "due": "2027-01-04T13:00"}]})
    planner.click("Publish")
    planner.confirm("Publish")
    planner.what_if("Rush order")
    page.get_by_label("Copy from").fill("J1")
    page.get_by_label("Priority").fill("9")
    planner.click("When can we deliver?")
    expect(planner.dialog).to_contain_text("Safe: Mon 4 Jan 19:00, starting on A.")
    expect(planner.dialog).to_contain_text("Rushed: Mon 4 Jan 13:00, starting on A. Newly late: J1.")
    page.get_by_text("Who pays: 1 order, 6 h × priority").click()
    expect(planner.dialog.get_by_role("row", name="J1")).to_contain_text("J116 h6 h")
    planner.audit("a promise")
    planner.plan("Try it")
    expect(page.locator(".notices")).to_contain_text("RUSH-1 would end Mon 4 Jan 13:00, on time. Newly late: J1.")
    assert [job["id"] for job in planner.stored("jobs")["items"]] == ["J1"]

    planner.click("Accept the order")
    expect(planner.toast).to_contain_text("It is stored in the plant")
    assert planner.stored("jobs", "RUSH-1")["priority"] == 9
    expect(planner.bar("RUSH-1")).to_be_visible()
    expect(page.locator(".notices")).to_be_empty()


def test_a_long_search_shows_its_plan_and_can_be_stopped(planner):
    page = planner.page
    planner.store(
        json.loads((resources.files("plantsched.app.shops.extrusion") / "demo.json").read_text(encoding="utf-8"))
    )
    planner.open()
    page.get_by_label("Search for").select_option("600")
    planner.click("Plan")
    expect(planner.figures).to_contain_text("Solving")
    expect(page.locator(".vis-item.run").first).to_be_visible()
    planner.click("Stop")
    expect(planner.figures).to_contain_text("Stopped early")
    [solve] = planner.solves()
    assert solve["status"] == "cancelled"
    late = planner.client.schedule(solve["id"])["kpis"]["late_jobs"]
    expect(planner.figures).to_contain_text(f"Late orders{late} of")


def test_an_edit_does_not_overwrite_someone_elses(planner):
    planner.refusals_expected = {412}
    planner.store(SMALL_PLANT)
    planner.open(view="jobs")
    planner.click("late")
    planner.page.get_by_label("Priority").fill("2")
    ok(planner.client.patch(f"/v1/plants/{planner.plant}/jobs/late", json={"priority": 7}))
    planner.click("Save")
    expect(planner.dialog.get_by_role("alert")).to_contain_text("Someone else has changed late")
    assert planner.stored("jobs", "late")["priority"] == 7


def test_markup_in_names_shows_as_text(planner):
    page, name = planner.page, "<img src=x onerror=alert(1)>"
    job = {"id": name, "hours": {name: 30}, "material": name, "due": "2027-01-04T08:00", "meta": {name: name}}
    stop = {"start": "2027-01-04T10:00", "end": "2027-01-04T12:00", "reason": name}
    planner.open_plan({"kind": "extrusion", "machines": [{"id": name, "downtime": [stop]}], "jobs": [job]})
    planner.bar(name).click()
    expect(planner.panel.get_by_role("heading", name=name)).to_be_visible()
    expect(planner.lane(name)).to_be_visible()
    expect(page.locator(".timeline .downtime")).to_have_text(name)
    expect(page.locator("#view img")).to_have_count(0)
    planner.tab("Orders")
    page.locator("td.id").get_by_role("button").click()
    expect(planner.dialog.get_by_role("heading")).to_have_text(f"Order {name}")
    expect(page.locator("#view img, dialog img")).to_have_count(0)
