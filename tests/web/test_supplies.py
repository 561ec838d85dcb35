"""People and material on the planner's page and on the tablet."""

import json
import re
from pathlib import Path

from playwright.sync_api import expect

from tests.support.extrusion import EVERY_DAY, shift
from tests.web.days import Days, look_now, region
from tests.web.test_orders import row

EXAMPLE = Path(__file__).parents[2] / "docs" / "examples" / "material"


def order(name, place, hours, due, **more):
    return {"id": name, "due": f"2027-01-{due}", "steps": [{"id": "10", "hours": {place: hours}}], **more}


# Only the lathe hand and the miller are in, from 06:00 to 14:00. No brass can be had.
SHOP = {
    "kind": "jobshop",
    "timezone": "America/Toronto",
    "progress": "reported",
    "shifts": [shift("06:00", "14:00", EVERY_DAY)],
    "machines": [{"id": "L1", "group": "Lathes"}, {"id": "L2", "group": "Lathes"}, {"id": "Mill"}],
    "crews": [
        {"id": "Turner", "does": ["run"], "machines": ["Lathes"]},
        {"id": "Miller", "does": ["setup", "run"], "machines": ["Mill"]},
    ],
    "materials": [
        {"id": "steel", "unit": "kg", "stock": 100, "receipts": [{"id": "PO-7", "at": "2027-01-05", "quantity": 500}]},
        {"id": "brass", "unit": "kg", "stock": 5},
        {"id": "oil", "unit": "l", "lead_days": 1},
    ],
    "jobs": [
        order("Shaft", "L1", 6, "04T14:00", needs={"steel": 80}),
        order("Plate", "Mill", 4, "05T14:00", needs={"steel": 300, "oil": 2}),
        order("Bush", "Lathes", 2, "06T14:00", needs={"brass": 20}),
    ],
}


def test_a_sick_operator_and_a_late_delivery_show_what_slips_and_why_and_change_that_persons_day(planner_of, timed):
    planner, days = planner_of(timed), Days(timed, SHOP, at="05:00")  # however slow this is, the shift has not begun
    page, panel = planner.page, planner.panel
    days.open_tablet(planner, "Turner")
    expect(region(planner, "Today, Mon 4 Jan")).to_contain_text("06:00 to 12:00Run L1, step 10: Shaft")

    days.open_tab(planner, "crews")
    planner.audit("skills")
    page.get_by_role("button", name="Absent: Turner").click()
    planner.audit("an absence")
    planner.dialog.get_by_role("button", name=re.compile("^Today")).click()
    expect(planner.toast).to_contain_text("Turner is away Mon 4 Jan.")

    planner.tab("Materials")
    expect(page.locator("main")).to_contain_text("Order Bush is short of 15 kg of brass")
    expect(region(planner, "To buy").get_by_role("row").last).to_contain_text("oil2 lMon 4 Jan 06:00")
    page.get_by_role("button", name="steel").click()
    expect(region(planner, "As planned").get_by_role("row")).to_contain_text(
        ["Stock after", "Drawn by Shaft, step 10\u221280 kg20 kg", "Receipt PO-7+500 kg520 kg", "220 kg"]
    )
    page.get_by_role("button", name="Move PO-7").click()
    planner.audit("a receipt")
    planner.dialog.get_by_role("button", name="Two days later").click()
    expect(region(planner, "Receipts")).to_contain_text("Thu 7 Jan 2027The plan has it Tue 5 Jan 00:00")
    planner.audit("stock")

    planner.tab("Orders")
    expect(row(planner, "Shaft")).to_contain_text(re.compile("Tue 5 Jan 12:00.*Turner"))
    expect(row(planner, "Plate")).to_contain_text(re.compile("Thu 7 Jan 10:00.*PO-7"))
    expect(row(planner, "Bush")).to_contain_text(re.compile("Lacks material.*Short of 15 kg of brass"))
    planner.audit("orders that slip")
    planner.tab("Floor")
    expect(region(planner, "Outlook").get_by_role("row", name="Plate")).to_contain_text("PO-7")
    planner.tab("Plan")
    expect(panel.get_by_role("button", name="Shaft")).to_contain_text(re.compile("24 h later.*Turner"))
    expect(panel.get_by_role("button", name="Bush")).to_contain_text("Lacks material")
    expect(planner.bar("Shaft")).to_have_class(re.compile("blocked"))
    planner.audit("a plan hit by an absence")

    planner.plan("Replan")
    panel.get_by_role("button", name="Plate").click()
    expect(panel.locator(".why")).to_contain_text(re.compile("PO-7 arrives.*Waiting for material"))
    planner.bar("Shaft").click()
    expect(panel.locator(".why")).to_contain_text("Waiting for people8 h")
    planner.audit("waiting for people")
    planner.click("People")
    expect(planner.dialog.get_by_role("row", name="Turner")).to_contain_text("Away")
    planner.dialog.get_by_role("combobox", name="Day").select_option(label="Tomorrow, Tue 5 Jan")
    page.evaluate("window.print = () => {}")
    planner.click("Print the day of Turner")
    expect(page.locator("#paper")).to_contain_text(re.compile("Turner: Tue 5 JanNot published.*06:00 to 12:00Run L1"))
    planner.audit("who works where")
    planner.confirm("Close")
    planner.click("Publish")
    planner.confirm("Publish")

    days.open_tablet(planner, "Turner")
    expect(region(planner, "Today, Mon 4 Jan")).to_contain_text(re.compile("Away.*No work is planned"))
    expect(region(planner, "Tomorrow, Tue 5 Jan")).to_contain_text("06:00 to 12:00Run L1, step 10: Shaft")
    planner.audit("a person's days")
    page.get_by_role("link", name="Who works where").click()
    page.get_by_role("link", name="Tomorrow").click()
    expect(region(planner, "Turner").locator("summary")).to_have_text("06:00 to 12:00: L1")
    expect(region(planner, "Miller")).to_contain_text("No work is planned")
    planner.audit("everybody's day")
    days.at("06:00", day=5)
    days.report("start", job="Shaft", step="10")
    days.report("finish", job="Shaft", step="10", at="2027-01-05T06:30")
    page.get_by_role("link", name="Today").click()
    look_now(planner)
    expect(page.get_by_role("heading", name="Today, Tue 5 Jan")).to_be_visible()
    expect(region(planner, "Turner")).to_contain_text("No work is planned")


def test_the_panel_dates_a_shortage_that_is_over(planner_of, timed):
    planner, days = planner_of(timed), Days(timed, SHOP)
    days.open_tab(planner, "plan")
    bush = planner.panel.get_by_role("button", name="Bush")
    expect(bush).to_contain_text("Lacks material")

    assert days.client.patch(f"{days.address}/materials/brass", json={"stock": 100}).is_success
    look_now(planner)

    expect(bush).to_contain_text("Was left out")
    bush.click()
    expect(planner.panel).to_contain_text(re.compile("When the plan was made: .*Bush is short of 15 kg of brass"))


def test_the_skills_matrix_stores_each_tick_and_a_night_shifts_absence_lasts_until_morning(planner):
    page = planner.page
    nights = {"id": "Nights", "size": 3, "shifts": [shift("22:00", "06:00", EVERY_DAY)]}
    planner.store(SHOP | {"crews": [*SHOP["crews"], nights]})
    planner.open(view="crews")

    def tick(label, crew, field):
        with page.expect_response(lambda response: response.request.method == "PATCH"):
            page.get_by_label(f"{crew}: {label}").click()
        return planner.stored("crews", crew).get(field)

    assert tick("Mill", "Turner", "machines") == ["Lathes", "Mill"]
    assert tick("Mill", "Nights", "machines") == ["Lathes"]
    assert tick("Runs", "Nights", "does") == ["setup", "run"]
    page.get_by_label("Show each machine").check()
    assert tick("L2", "Turner", "machines") == ["L1", "Mill"]
    assert tick("L2", "Nights", "machines") == ["L1"]
    expect(planner.toast).to_contain_text("Nobody runs L2 now, so plans take that to need nobody")
    page.get_by_label("Miller: Mill").click()
    expect(planner.toast).to_contain_text("Miller needs at least one skill")
    expect(page.get_by_label("Miller: Mill")).to_be_checked()
    assert tick("Everywhere", "Miller", "machines") is None

    for _ in range(2):
        page.get_by_role("button", name="Absent: Nights").click()
        planner.dialog.get_by_role("button", name="Tomorrow").click()
        expect(page.get_by_role("dialog")).to_have_count(0)
    away = {"start": "2027-01-05T06:00:00", "end": "2027-01-06T06:00:00", "count": 1}
    assert planner.stored("crews", "Nights")["downtime"] == [away, away]
    planner.tab("Calendar")
    page.get_by_role("row", name="Crew Nights, 1 of 3").first.get_by_role("button", name="Remove").click()
    expect(page.get_by_role("row", name="Crew Nights, 1 of 3")).to_have_count(1)

    planner.tab("Orders")
    planner.click("Bush")
    needs = planner.dialog.locator("[data-field=needs]").first
    needs.get_by_role("button", name="Add to needs").click()
    needs.get_by_label("Material").last.fill("steel")
    needs.get_by_label("Amount").last.fill("2,5")
    planner.audit("an order's needs")
    planner.confirm("Save")
    assert planner.stored("jobs", "Bush")["needs"] == {"brass": 20, "steel": 2.5}


def test_stock_purchases_bills_and_people_come_in_through_the_import_dialog(planner):
    plant = json.loads((EXAMPLE / "plant.json").read_text())
    planner.store(plant)
    for view, name in (("materials", "stock"), ("materials", "purchases"), ("products", "bills"), ("crews", "crews")):
        planner.open(view=view)
        expect(planner.page.get_by_role("heading", name=view.capitalize(), exact=True)).to_be_visible()
        planner.drop(f"{name}.csv", (EXAMPLE / f"{name}.csv").read_text())
        expect(planner.dialog).to_contain_text("Ready to import")
        assert not re.search(r"[a-z]_[a-z]|[a-z]:[a-z]|=", planner.dialog.locator(".report").inner_text()), name
        planner.audit(f"importing {name}")
        planner.confirm("Import")
        expect(planner.toast).to_contain_text(f"Imported {name}.csv")
    stored = planner.stored("problem")
    assert any(material.get("stock") and material.get("receipts") for material in stored["materials"])
    assert "needs" in json.dumps(stored["products"])
    expect(planner.page.get_by_label(f"{stored['crews'][0]['id']}: Runs")).to_be_checked()
