"""A day on two pages: the planner's and an operator's."""

from urllib.parse import urlencode

import pytest
from playwright.sync_api import expect

from tests.web.planner import SMALL_PLANT


def order(name, quantity, due, customer):
    return {"id": name, "product": "PR-1", "quantity": quantity, "due": due, "meta": {"customer": customer}}


PLANT = SMALL_PLANT | {
    "progress": "reported",
    "machines": [{"id": "A"}, {"id": "B"}],
    "products": [{"id": "PR-1", "name": "Door seal", "unit": "m", "rates": {"A": 100, "B": 40}}],
    "jobs": [order("J1", 600, "2027-01-04T13:00", "Nordbau"), order("J2", 400, "2027-01-04T17:00", "Acme")],
}


def report(operator, button, clock, action, **fields):
    operator.click(button)
    for label, value in {"When": f"2027-01-04T{clock}", **fields}.items():
        operator.dialog.get_by_label(label).fill(value)
    operator.confirm(action)


def test_a_slow_run_and_a_breakdown_reach_the_planner_and_the_new_plan_reaches_the_operator(planner_of, embedded):
    planner, operator = planner_of(embedded), planner_of(embedded)
    planner.open_plan(PLANT, method="edd")
    planner.click("Publish")
    planner.confirm("Publish")
    outlook = planner.page.get_by_role("region", name="Outlook")
    expect(outlook).to_contain_text("no order is behind by 15 min or more")

    operator.page.goto(f"{embedded.url}/floor#{urlencode({'plant': planner.plant})}")
    expect(operator.page.get_by_role("heading", name="Which machine?")).to_be_visible()
    operator.audit("the operator's choice of machine")
    operator.page.get_by_role("link", name="A", exact=True).click()
    now, coming = (operator.page.get_by_role("region", name=name) for name in ("Now", "Next"))
    expect(coming).to_contain_text("J1")
    expect(coming).to_contain_text("First setup: 60 min")
    report(operator, "Start", "07:00", "Start")
    report(operator, "Quantity", "11:00", "Report", **{"Good m so far": "200"})
    expect(now).to_contain_text("200 of 600 m made")
    expect(coming).to_contain_text("J2")
    operator.audit("the operator's machine")
    report(operator, "Breakdown", "11:30", "Report", **{"What is wrong": "heater band", "Until": "2027-01-05T20:00"})
    expect(operator.page.get_by_role("alert")).to_contain_text("A is down until Tue 5 Jan 20:00")

    expect(outlook).to_contain_text("Its outlook at Mon 4 Jan 11:30: 2 orders behind by 15 min or more")
    expect(planner.page.locator(".timeline .downtime")).to_have_text("heater band")
    expect(planner.page.locator(".vis-item.actual")).to_have_count(1)
    strip, line = (planner.page.locator(one).bounding_box() for one in (".vis-item.actual", ".vis-custom-time.now"))
    assert strip["x"] + strip["width"] == pytest.approx(line["x"], abs=4)
    planner.audit("a plan that slips")
    planner.plan("Replan")
    planner.bar("J1").click()
    expect(planner.panel).to_contain_text("A is down until Tuesday 20:00 (heater band)")
    planner.audit("a late order")
    planner.click("Publish")
    planner.confirm("Publish")

    expect(operator.page.get_by_text("Plan version 2")).to_be_visible()
    expect(coming).to_contain_text("The plan has no more work here")
    operator.page.get_by_label("Machine").select_option("B")
    expect(coming).to_contain_text("J2")

    planner.tab("Floor")
    planner.audit("the floor")
    planner.page.get_by_role("row", name="heater band").get_by_role("button", name="Take back").click()
    planner.confirm("Take back")
    assert "downtime" not in planner.stored("machines", "A")


def test_the_orders_grid_sorts_filters_and_edits_in_place(planner):
    page = planner.page
    planner.open_plan(SMALL_PLANT)
    page.get_by_label("Search for").select_option("30")
    page.get_by_label("Colour by").select_option("lateness")
    expect(page.locator(".legend")).to_contain_text("up to a day late")
    planner.click("Load by day")
    expect(planner.dialog.get_by_role("row").last).to_contain_text("16 of 16 h")
    planner.audit("load by day")
    planner.confirm("Close")

    planner.tab("Orders")
    rows = page.locator("tbody tr")
    planner.click("Late by")
    planner.click("Late by")
    expect(rows.first).to_contain_text("late")
    expect(rows.first).to_contain_text("Tue 5 Jan 11:00▲ 23 hC")
    planner.click("600")
    page.get_by_label("Quantity of WH/1").fill("750")
    page.keyboard.press("Enter")
    expect(page.get_by_role("button", name="750")).to_be_focused()
    page.get_by_label("Show", exact=True).select_option("Late")
    expect(rows).to_have_count(1)
    page.get_by_label("Select late").check()
    planner.audit("orders")
    planner.click("Hold")
    expect(planner.toast).to_contain_text("late: on hold")
    assert [(job.get("quantity"), job.get("status")) for job in planner.stored("jobs")["items"]] == [
        (750, None),
        (None, "on_hold"),
    ]

    for tab in ("Machines", "Calendar", "Settings"):
        planner.tab(tab)
        planner.audit(tab.lower())
    planner.tab("Plan")
    expect(page.get_by_label("Search for")).to_have_value("30")
    page.goto(planner.service.url)
    planner.click("New plant")
    expect(planner.dialog).to_contain_text("put in your own")
    planner.audit("a new plant")
    planner.confirm("Cancel")
    planner.audit("plants")
