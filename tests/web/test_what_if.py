"""Advice, trial changes, and the plant's rules in the page's forms."""

import re

from playwright.sync_api import expect

from tests.support.extrusion import job, plant, shift
from tests.support.floor import at
from tests.support.service import ok
from tests.web.days import Days, look_now


def test_a_late_plan_gets_advice_and_the_best_change_is_applied(planner):
    page = planner.page
    orders = [job(name, 4, line, die="D2", due=at("08:00")) for name, line in zip("PQRS", "AABB", strict=True)]
    planner.open_plan(plant(*orders))
    expect(planner.figures).to_contain_text("2 of 4")

    planner.what_if("Try a change")
    page.get_by_label("Name of this plan").fill("Faster A")
    page.get_by_label("What to change").select_option("Machine A")
    page.get_by_label("Efficiency").fill("2")
    machine = f"/v1/plants/{planner.plant}/machines/A"
    ok(planner.client.patch(machine, json={"efficiency": 3}))
    planner.click("Try it")
    expect(planner.dialog).to_contain_text("Machine A: Efficiency has changed since you opened this")
    ok(planner.client.patch(machine, json={"efficiency": None}))
    planner.plan("Try it")
    expect(page.locator(".notices")).to_contain_text("Trial: Faster A.")
    planner.what_if("Plans side by side")
    expect(planner.dialog.get_by_role("row", name="Hours late × priority")).to_contain_text("12 h4 h−8 h")
    planner.audit("plans side by side")
    planner.click("Current plan")

    planner.panel.get_by_role("button", name="What would help?").click()
    best = planner.dialog.get_by_role("listitem").first
    expect(best).to_contain_text("A second die D2 would bring")
    expect(best).to_contain_text("Effort: one more die.")
    best.get_by_text("Beside the plan with no change").click()
    expect(best.get_by_role("row", name="Late orders")).to_contain_text("20−2")
    planner.audit("advice")
    best.get_by_role("button", name="Apply").click()
    expect(planner.figures).to_contain_text("0 of 4")
    expect(page.locator(".notices")).to_be_empty()
    assert (planner.stored("dies", "D2")["copies"], planner.stored("machines", "A")) == (2, {"id": "A"})


def test_advice_on_a_published_plan_starts_now_and_the_next_replan_shows_its_gain(planner_of, timed):
    planner, order = planner_of(timed), job("J", 20, due=at("22:00", day=5))
    page, days = planner.page, Days(timed, plant(order, shifts=[shift("06:00", "14:00")]))
    days.open_tab(planner, "plan")
    page.get_by_label("Search for").select_option("2")
    planner.what_if("What would help?")
    expect(planner.dialog.get_by_role("listitem").first).to_contain_text("An extra shift on A from Mon 4 Jan 14:00")

    days.at("09:00", day=5)
    look_now(planner)
    expect(planner.dialog).to_contain_text("so it may offer time that has passed")
    planner.click("Search again")
    expect(planner.dialog).to_contain_text("From Tue 5 Jan 09:0")
    expect(planner.dialog).not_to_contain_text("time that has passed")
    best = planner.dialog.get_by_role("listitem").first
    expect(best).to_contain_text("from Tue 5 Jan 14:00 to 22:00 would bring J on time and save 12 weighted hours")
    expect(best).to_contain_text("Effort: 8 extra machine hours. Each machine hour saves 1.5 h.")
    planner.audit("advice on a published plan")
    best.get_by_role("button", name="Apply").click()
    expect(planner.toast).to_contain_text("Stored: An extra shift")

    days.at("10:00", day=5)
    look_now(planner)
    expect(page.get_by_label("Plan from")).to_have_value(re.compile("T10:0"))
    replan = planner.client.schedule(planner.plan("Replan"))
    assert (replan["start"][:15], replan["objective"]["value"]) == (at("10:0", day=5), 0)
    expect(planner.figures).to_contain_text("0 of 1")


def test_a_crew_an_extra_shift_and_a_colour_table_are_entered_and_planned(planner):
    page = planner.page
    orders = job("dark", 36, color="black", due=at("10:00", day=8)), job("light", 8, color="white", due="2027-01-09")
    planner.store(plant(*orders, shifts=[shift("06:00", "14:00")]))
    planner.open(view="crews")
    planner.click("Add crew")
    page.get_by_label("Id", exact=True).fill("Setters")
    planner.confirm("Save")

    planner.tab("Settings")
    page.locator("summary", has_text="By colour").click()
    for color in ("black", "white"):
        page.get_by_label("New label in by colour").fill(color)
        page.keyboard.press("Enter")
    page.get_by_label("By colour: black to white").fill("90")
    page.get_by_label("By colour: any other to black").fill("15")
    planner.audit("a colour table")
    planner.click("Save")
    expect(planner.toast).to_contain_text("Saved the settings")
    assert planner.stored()["changeovers"]["by_color"] == {"black": {"white": 90}, "*": {"black": 15}}

    planner.tab("Calendar")
    planner.click("Add overtime")
    for name, clock in (("Start", "06:00"), ("End", "14:00")):
        page.get_by_label(f"{name} date").fill("2027-01-09")
        page.get_by_label(f"{name} time").fill(clock)
    planner.confirm("Add")
    expect(page.get_by_role("cell", name="Sat 9 Jan 2027 06:00")).to_be_visible()
    planner.audit("overtime")

    planner.tab("Plan")
    planner.plan("Make the first plan")
    expect(planner.figures).to_contain_text("Sat 9 Jan 11:30")
    expect(planner.lane("Crew Setters")).to_be_visible()
    expect(page.locator(".vis-item.in-rows")).to_have_count(1)
    planner.audit("a crew's lane")
