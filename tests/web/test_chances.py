"""The outlook's chances on the page, and adopting the spread that finished runs show."""

from playwright.sync_api import expect

from tests.support.extrusion import job, plant
from tests.support.floor import at
from tests.support.service import ok


def test_adopting_the_observed_spread_gives_each_open_order_its_chance(planner_of, embedded):
    planner, finished = planner_of(embedded), [job(f"J{number}", 10, "B") for number in range(10)]
    planner.open_plan(plant(job("Seal", 10, due=at("11:00", 14)), *finished, progress="reported"), method="edd")
    planner.click("Publish")
    planner.confirm("Publish")
    scans = [
        {"event": event, "job": f"J{day}", "at": at(time, day + 4 + later)}
        for day in range(10)
        for event, time, later in (("start", "12:12", 0), ("finish", "00:00", 1))
    ]
    ok(planner.client.post(f"/v1/plants/{planner.plant}/reports", json=scans))
    planner.tab("Floor")
    outlook, spread = (
        planner.page.get_by_role("region", name=name, exact=True) for name in ("Outlook", "Run time spread")
    )
    expect(outlook).to_contain_text("the plant has no run time spread")
    expect(spread).to_contain_text("Going by 10 finished runs, runs take up to 20% more or less")

    planner.click("Adopt this spread")

    expect(outlook.get_by_role("row", name="Seal")).to_contain_text("75%Thu 14 Jan 11:36")
    expect(spread).to_contain_text("The plant's setting is 20%.")
    planner.audit("the floor with chances")
