"""The plan screen on a clock that moves, with a published plan. The browser's own clock is years out."""

import io
import re
import uuid

import openpyxl
import pytest
from playwright.sync_api import expect

from tests.support.clock import Clock
from tests.support.service import Service, ok
from tests.support.solves import QUICK
from tests.web.days import look_now

MONDAY = "2027-01-11"
WEEKDAYS = [{"days": ["mon", "tue", "wed", "thu", "fri"], "from": "07:00", "to": "15:00"}]


ARROWS_MEET_BARS = """(count) => {
    const path = document.querySelector(".links path"), origin = path.parentElement.getBoundingClientRect();
    const bars = [...document.querySelectorAll(".vis-item.chosen")].map((bar) => bar.getBoundingClientRect());
    const meets = (edge, x, y) => bars.some((bar) =>
        Math.abs(bar[edge] - origin.left - x) < 3 && Math.abs((bar.top + bar.bottom) / 2 - origin.top - y) < 3);
    const arrows = path.getAttribute("d").split("M").slice(1).map((arrow) => arrow.split(/[ Cm]/).map(Number));
    return arrows.length === count && arrows.every((at) => meets("right", at[0], at[1]) && meets("left", at[6], at[7]));
}"""


def routed(name, *steps, **fields):
    listed = [{"id": str(10 * place), "hours": hours} for place, hours in enumerate(steps, 1)]
    return {"id": name, "steps": listed, "due": "2027-01-22", **fields}


SHOP = {
    "kind": "jobshop",
    "machines": [{"id": "L1", "group": "Lathes"}, {"id": "Saw"}, {"id": "L2", "group": "Lathes"}],
    "jobs": [routed("W1", {"Saw": 2}, {"Lathes": 3}, {"Saw": 2}, quantity=10)],
}


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    folder = tmp_path_factory.mktemp("moving")
    with Service(folder, clock=Clock(folder / "clock"), workers=1) as service:
        yield service.start()


@pytest.fixture
def planner(planner_of, service):
    service.clock.set(f"{MONDAY}T07:00:00+00:00")
    return planner_of(service)


def begin(planner, problem, publish=True):
    """A plant on the server's clock, with a plan from Monday 07:00 on show."""
    planner.plant = planner.client.store_plant(problem, f"shop-{uuid.uuid4().hex[:8]}")
    solve = planner.client.solve(plant=planner.plant, start=f"{MONDAY}T07:00", options=QUICK)["id"]
    if publish:
        planner.client.put(f"/v1/plants/{planner.plant}/plan", json={"solve": solve}).raise_for_status()
    planner.open()
    expect(planner.page.locator(".vis-item.run").first).to_be_visible()
    return solve


def move_clock(planner, moment):
    planner.service.clock.set(f"{moment}:00+00:00")
    expect(planner.page.get_by_label("Plan from")).to_have_value(re.compile(moment[:-1]))


def edit(planner, *path, **fields):
    ok(planner.client.patch("/".join(["/v1/plants", planner.plant, *path]), json=fields))


def drag(planner, bar, machine, lengths):
    """Returns what the page said while the bar was in hand."""
    bar.hover()
    box, lane, mouse = bar.bounding_box(), planner.lane(machine).bounding_box(), planner.page.mouse
    x = box["x"] + box["width"] / 2
    mouse.down()
    mouse.move(x, box["y"] + box["height"] / 2 + 24, steps=3)
    for below in (0, 1):  # the second time makes up for a last move that a busy browser drops
        mouse.move(x + lengths * box["width"], lane["y"] + lane["height"] / 2 + below, steps=3)
    target = planner.page.locator(".landing")
    expect(target).to_be_visible()
    assert target.evaluate("it => it.scrollWidth <= it.clientWidth && it.scrollHeight <= it.clientHeight")
    said = target.text_content()
    mouse.up()
    return said


def select(planner, job):
    planner.page.get_by_label("Find an order").fill(job)
    planner.page.keyboard.press("Enter")
    planner.page.get_by_label("Find an order").fill("")


def test_steps_of_a_begun_order_are_dragged_pinned_and_unpinned_one_by_one(planner):
    page = planner.page
    page.set_viewport_size({"width": 1280, "height": 720})
    begin(planner, SHOP)
    move_clock(planner, f"{MONDAY}T08:00")
    assert page.locator("#top").bounding_box()["height"] < 60
    expect(page.locator(".lane strong")).to_have_text(["Lathes", "L1", "L2", "Saw"])
    planner.click("Zoom out")
    planner.click("Zoom out")
    on_saw = page.locator(".vis-foreground .vis-group").last.locator(".vis-item.run")
    first, last = sorted(on_saw.all(), key=lambda bar: bar.bounding_box()["x"])

    drag(planner, first, "Saw", 1)
    expect(planner.toast).to_contain_text("Step 10 of W1 has begun")
    assert drag(planner, last, "Saw", 1) == "Mon 11 Jan 14:00 on Saw: W1"
    expect(planner.toast).to_contain_text("Pinned step 30 of W1 to Saw, Mon 11 Jan 14:00 to 16:00")
    drag(planner, page.locator(".vis-foreground .vis-group").nth(1).locator(".vis-item.run"), "L2", 1 / 3)
    expect(planner.toast).to_contain_text("Pinned step 20 of W1 to L2, Mon 11 Jan 10:00 to 13:00")
    expect(page.locator(".vis-item.pending")).to_have_count(2)
    expect(page.locator(".vis-item.run")).to_have_count(3)
    select(planner, "W1")
    page.wait_for_function(ARROWS_MEET_BARS, arg=2)

    too_soon = {"step": "20", "machine": "L1", "start": f"{MONDAY}T09:00"}
    stuck = f"/v1/plants/{planner.plant}/jobs/W2"
    ok(planner.client.put(stuck, json=routed("W2", {"Saw": 4}, {"L1": 1}, step_pins=[too_soon])), 201)
    planner.tab("Orders")
    planner.tab("Plan")
    expect(page.locator(".vis-item.pending")).to_have_count(2)  # though another order cannot be planned
    planner.refusals_expected = {422}
    planner.click("Replan around it")
    expect(planner.dialog).to_contain_text("Unpin step 20 of W2")
    assert planner.dialog.locator("footer").evaluate("it => it.scrollWidth <= it.clientWidth")
    planner.confirm("Unpin step 20 of W2")
    assert "step_pins" not in planner.stored("jobs", "W2")
    planner.client.delete(stuck).raise_for_status()

    solve = planner.plan("Replan around it")
    planned = [(op["machine"], op["start"][11:16], op["pinned"]) for op in planner.client.schedule(solve)["operations"]]
    assert planned == [("Saw", "07:00", False), ("L2", "10:00", True), ("Saw", "14:00", True)]
    select(planner, "W1")
    planner.audit("two pinned steps")
    planner.panel.locator(".pinned", has_text="Step 20").get_by_role("button", name="Unpin").click()
    expect(planner.toast).to_contain_text("Unpinned step 20 of W1")
    assert [pin["step"] for pin in planner.stored("jobs", "W1")["step_pins"]] == ["30"]
    expect(page.locator(".vis-item.pinned")).to_have_count(1)
    expect(planner.panel.locator(".tag", has_text="Pinned")).to_be_visible()
    planner.click("Unpin")
    expect(planner.panel.locator(".tag", has_text="Pinned")).to_have_count(0)

    page.get_by_label("Find an order").fill("lathes")
    expect(page.locator(".hint")).to_contain_text("1 order on L1, L2")
    planner.click("Load by day")
    expect(planner.dialog.get_by_role("row", name="Lathes (2 machines)")).to_contain_text("3 of 32 h")
    expect(planner.lane("Lathes")).to_contain_text("9% busy")


@pytest.mark.parametrize("obstacle", ["an overrun", "downtime"])
def test_work_that_is_held_up_has_not_begun_although_its_planned_start_has_passed(planner, obstacle):
    jobs = [routed("A", {"Saw": 2}, due=f"{MONDAY}T09:00"), routed("B", {"Saw": 1}, {"L1": 1})]
    begin(planner, SHOP | {"jobs": jobs})
    planner.service.clock.set(f"{MONDAY}T11:30:00+00:00")
    if obstacle == "downtime":
        edit(planner, "machines", "Saw", downtime=[{"start": f"{MONDAY}T08:00", "end": f"{MONDAY}T13:00"}])
    else:
        reports = [{"event": "start", "at": f"{MONDAY}T07:00"}, {"event": "progress", "remaining_hours": 3}]
        reports = [report | {"job": "A", "step": "10"} for report in reports]
        ok(planner.client.post(f"/v1/plants/{planner.plant}/reports", json=reports))
    planner.tab("Orders")
    expect(planner.page.get_by_role("row").filter(has=planner.page.get_by_label("Select B"))).to_contain_text(
        "Not begun"
    )
    planner.tab("Plan")
    expect(planner.bar("A")).to_be_visible()
    expect(planner.page.locator(".notices")).to_contain_text("shifts and overtime as they were then")
    select(planner, "A")
    expect(planner.panel).to_contain_text("Step 10 of A has begun")
    select(planner, "B")
    planner.panel.get_by_label("Step").select_option("20")
    planner.panel.get_by_label("Start time").fill("18:00")
    planner.panel.get_by_label("Start date").fill("")
    planner.click("Pin")
    expect(planner.panel).to_contain_text("has a time but no date")
    planner.panel.get_by_label("Start date").fill(MONDAY)
    expect(planner.panel).not_to_contain_text("has a time but no date")
    planner.click("Pin")
    expect(planner.panel).to_contain_text("step 20 of B runs on L1, Mon 11 Jan 18:00")

    edit(planner, "jobs", "B", step_pins=[{"step": "20", "machine": "L1", "start": f"{MONDAY}T11:45"}])
    look_now(planner)
    notices = planner.page.locator(".notices")
    expect(notices).to_contain_text(re.compile("Pinned since this plan was made: step 20 of B.*drop the pin"))
    expect(planner.page.locator(".vis-item.pinned:not(.pending)")).to_have_count(1)


def test_a_load_is_unpinned_whole_and_so_is_a_steps_own_pin(planner):
    pin = {"machine": "Oven", "start": f"{MONDAY}T12:00"}
    jobs = [{"id": name, "steps": [{"id": "10", "hours": {"Oven": 3}, "pin": pin}]} for name in "ABCD"]
    begin(planner, {"kind": "jobshop", "machines": [{"id": "Oven", "capacity": 4}], "jobs": jobs})
    select(planner, "B")
    planner.click("Unpin the load of 4 orders")
    expect(planner.toast).to_contain_text("Unpinned step 10 of B")
    assert [job["steps"][0].get("pin") for job in planner.stored("jobs")["items"]] == [None] * 4
    planner.click("Undo")
    expect(planner.toast).to_contain_text("Undone")
    assert [job["steps"][0]["pin"] for job in planner.stored("jobs")["items"]] == [pin] * 4

    planner.refusals_expected = {412}
    planner.click("Unpin only this order")
    undo = planner.toast.get_by_role("button", name="Undo", exact=True).element_handle()
    edit(planner, "jobs", "B", steps=[{"id": "10", "hours": {"Oven": 5}}])
    undo.evaluate("it => it.click()")  # its toast may have gone by now
    expect(planner.toast).to_contain_text("Someone else has changed this")
    assert planner.stored("jobs", "B")["steps"][0]["hours"] == {"Oven": 5}


def test_an_ovens_load_is_dragged_and_unpinned_whole(planner):
    jobs = [{"id": name, "size": 1, "hours": 3, "due": f"{MONDAY}T12:00"} for name in "ABCD"]
    begin(planner, {"kind": "oven", "progress": "reported", "machines": [{"id": "Oven", "capacity": 4}], "jobs": jobs})
    planner.click("Zoom out")
    drag(planner, planner.page.locator(".vis-item.run"), "Oven", 1 / 3)
    expect(planner.toast).to_contain_text("and 1 more to Oven")
    assert all("pin" in job for job in planner.stored("jobs")["items"])
    planner.page.locator(".vis-item.pending").click()
    planner.click("Unpin the load")
    expect(planner.toast).to_contain_text("Unpinned")
    assert not any("pin" in job for job in planner.stored("jobs")["items"])


def test_a_dragged_second_coat_stays_where_it_is_dropped(planner):
    coats = [{"color": "red", "hours": 2}, {"color": "blue", "hours": 2}]
    job = {"id": "P", "due": f"{MONDAY}T19:00", "coats": coats, "pin": {"machine": "Line", "start": f"{MONDAY}T07:00"}}
    begin(planner, {"kind": "paint", "machines": [{"id": "Line"}], "jobs": [job]})
    move_clock(planner, f"{MONDAY}T08:00")
    drag(planner, planner.bar("P·2"), "Line", -2)
    expect(planner.toast).to_contain_text("Pinned coat 2 of P to Line, Mon 11 Jan 13:00 to 15:00")
    expect(planner.page.locator(".vis-item.pending")).to_have_text("P·2")
    solve = planner.plan("Replan around it")
    assert [op["start"][11:16] for op in planner.client.schedule(solve)["operations"]] == ["07:00", "13:00"]


def test_closed_time_and_downtime_lie_under_their_days_at_every_zoom(planner):
    stop = {"start": "2027-01-13T00:00", "end": "2027-01-14T00:00", "reason": "spindle"}
    machines = [{"id": "M1", "downtime": [stop]}]
    begin(planner, {"kind": "jobshop", "shifts": WEEKDAYS, "machines": machines, "jobs": [routed("W", {"M1": 32})]})
    # Wednesday is down, and Thursday's shift begins 7 h after that. The bar runs from Monday 07:00 to Friday 15:00.
    measure = """() => {
        const box = (selector, at = 0) => document.querySelectorAll(selector)[at].getBoundingClientRect();
        const label = [...document.querySelectorAll(".vis-text.vis-major:not(.vis-measure), .vis-text.vis-minor")]
            .filter((text) => text.textContent.startsWith("Thu 14")).map((text) => text.getBoundingClientRect().left);
        const down = box(".timeline .downtime");
        const night = [...document.querySelectorAll(".timeline .off_shift")].map((span) => span.getBoundingClientRect())
            .find(({ left }) => Math.abs(left - down.right) < 2);
        return label.some((left) => Math.abs(left - down.right) < 3) && Math.abs(night.width - down.width * 7 / 24) < 2;
    }"""
    chart = planner.page.get_by_role("group", name="Gantt chart")
    for keys in ([], ["+"], ["ArrowRight", "+"], ["+"], ["-", "-", "-", "-"]):
        for key in keys:
            chart.press(key)
        planner.page.wait_for_function(measure)
    before, bar = (planner.page.locator(name).bounding_box() for name in (".vis-item.before", ".vis-item.run"))
    assert before["x"] + before["width"] == pytest.approx(bar["x"], abs=3)

    planner.click("Today")  # the bar now reaches several screens to the right
    planner.page.wait_for_function("""() => {
        const bar = document.querySelector(".vis-item.run"), { left, width } = bar.getBoundingClientRect();
        const pause = left + width * bar.style.getPropertyValue("--pauses").match(/([\\d.]+)%/)[1] / 100;
        const night = document.querySelector(".timeline .off_shift").getBoundingClientRect();
        return width > innerWidth && Math.abs(pause - night.left) < 3;
    }""")


def test_arrows_meet_stacked_work_outside_and_a_tools_downtime_hits_the_step_that_needs_it(planner):
    page = planner.page
    steps = [{"id": "10", "hours": {"Saw": 1}}, {"id": "20", "outside_hours": 9}, {"id": "30", "hours": {"Mill": 1}}]
    jobs = [{"id": name, "steps": steps} for name in "ABC"]
    jobs.append({"id": "D", "steps": [*steps[:2], steps[2] | {"tool": "T1"}]})
    machines = [{"id": "Saw"}, {"id": "Mill"}]
    begin(planner, {"kind": "jobshop", "machines": machines, "tools": [{"id": "T1"}], "jobs": jobs})
    for job in "AD":
        select(planner, job)
        page.wait_for_function(ARROWS_MEET_BARS, arg=2)

    edit(planner, "tools", "T1", downtime=[{"start": f"{MONDAY}T08:00", "end": "2027-01-12", "reason": "regrind"}])
    look_now(planner)
    expect(page.locator(".vis-item.blocked")).to_have_text(["D"])
    expect(planner.lane("Tool T1")).to_be_visible()
    expect(page.locator(".timeline .downtime")).to_have_text("regrind")
    expect(planner.panel.locator(".place", has_text="30: Mill")).to_contain_text("Hit by downtime of Tool T1")
    planner.audit("a tool away")


def test_the_panel_labels_a_rest_and_warns_of_a_pin_that_cannot_hold(planner):
    jobs = [
        {"id": "X", "quantity": 600, "rates": {"E1": 100}, "die": "D1", "due": f"{MONDAY}T14:00"},
        {"id": "X 2", "hours": {"E1": 2}, "pin": {"machine": "E1", "start": f"{MONDAY}T15:00"}},
    ]
    plant = {"kind": "extrusion", "progress": "reported", "machines": [{"id": "E1"}], "dies": [{"id": "D1"}]}
    begin(planner, plant | {"jobs": jobs})
    planner.service.clock.set(f"{MONDAY}T09:00:00+00:00")
    reports = [{"event": "start", "at": f"{MONDAY}T07:00"}, {"event": "progress", "quantity_done": 200}]
    ok(planner.client.post(f"/v1/plants/{planner.plant}/reports", json=[one | {"job": "X"} for one in reports]))
    solve = planner.client.solve(plant=planner.plant, options=QUICK)["id"]
    ok(planner.client.put(f"/v1/plants/{planner.plant}/plan", json={"solve": solve}))
    edit(planner, "dies", "D1", downtime=[{"start": f"{MONDAY}T10:00", "end": f"{MONDAY}T16:00"}])
    planner.page.reload()
    expect(planner.panel).to_contain_text("Order X 2 is pinned to start")
    planner.audit("orders worse than planned")
    row = planner.panel.locator(".orders li").first
    tag, remark = row.locator(".tag").bounding_box(), row.locator("small").bounding_box()
    assert tag["y"] + tag["height"] <= remark["y"] + 1
    select(planner, "X")
    expect(planner.panel).to_contain_text("400 left to make when planned (600 ordered)")
    expect(planner.panel).to_contain_text("Hit by downtime of Die D1")
    expect(planner.panel).not_to_contain_text("is pinned to start")
    planner.audit("the rest of an order")


def test_a_draft_freezes_nothing_and_a_double_click_does_not_stop_the_replan(planner):
    page = planner.page
    begin(planner, SHOP, publish=False)
    move_clock(planner, f"{MONDAY}T10:00")
    expect(page.locator(".notices")).to_contain_text("over 3 h ago, and the floor is not working to it")
    expect(page.locator("#top")).to_contain_text("Mon 11 Jan 10:0")
    page.get_by_role("button", name="Replan", exact=True).dblclick(delay=150)
    expect(page.locator(".notices")).to_have_text("")
    expect(page.get_by_role("button", name="Replan", exact=True)).to_be_enabled()
    new, _ = planner.solves()
    assert (new["status"], new["previous"]) == ("succeeded", None)
    assert all(op["start_hours"] >= 0 for op in planner.client.schedule(new["id"])["operations"])

    edit(planner, "jobs", "W1", due="2027-01-10")
    select(planner, "W1")
    expect(planner.panel).to_contain_text("It is now due Sun 10 Jan 2027. Replan")
    expect(planner.panel).not_to_contain_text("On time")
    expect(planner.figures).to_contain_text("As planned, before the changes")


def test_a_promise_goes_when_it_no_longer_holds_and_a_trial_is_marked_on_paper(planner):
    page = planner.page
    begin(planner, SHOP)
    move_clock(planner, f"{MONDAY}T08:00")
    planner.what_if("Rush order")
    page.get_by_label("Copy from").fill("W1")
    report = {"event": "start", "job": "W1", "step": "10", "at": f"{MONDAY}T07:00"}
    ok(planner.client.post(f"/v1/plants/{planner.plant}/reports", json=[report]))  # before the page has looked again
    planner.click("When can we deliver?")
    expect(page.locator(".vis-item.actual")).to_have_count(1)
    expect(planner.dialog).to_contain_text(re.compile(r"Safe: Mon 11 Jan \d\d:\d\d, starting on Saw"))
    page.get_by_label("Quantity", exact=True).fill("20")
    expect(planner.dialog).to_contain_text("The order has changed, so the dates no longer hold")
    planner.click("Ask again")
    expect(planner.dialog).to_contain_text("Safe:")
    edit(planner, "machines", "L1", efficiency=2)
    expect(planner.dialog).to_contain_text("The plant has changed, so the dates no longer hold")
    planner.click("Ask again")
    promised = planner.dialog.get_by_text("Safe:").text_content()[-5:]
    planner.click("Use the safe date")
    planner.plan("Try it")

    workbook = openpyxl.load_workbook(io.BytesIO(planner.export("Workbook with run lists")))
    assert workbook["Saw"]["A1"].value.startswith("TRIAL")
    page.evaluate("window.print = () => {}")
    page.get_by_text("Export", exact=True).click()
    expect(page.get_by_role("button", name="Orders' dates for the ERP (CSV)")).to_be_disabled()
    planner.click("Print")
    expect(page.locator("#paper section").last).to_contain_text("TRIAL: not a plan to work to")
    move_clock(planner, f"{MONDAY}T09:00")
    expect(page.locator(".notices")).to_contain_text(re.compile(r"tried from Mon 11 Jan 08:0\d, so its dates may no"))
    planner.click("Accept the order")
    expect(planner.toast).to_contain_text("It is stored in the plant")
    stored = planner.stored("jobs", "RUSH-1")
    assert (stored["due"], stored["quantity"]) == (f"{MONDAY}T{promised}:00", 20)


def test_neither_trials_nor_a_failed_request_for_advice_nor_a_deleted_namesake_mislead(planner):
    page, planner.refusals_expected = planner.page, {404, 503}
    real = begin(planner, SHOP)
    tried = {"plant": planner.plant, "changes": {"jobs": {"W1": {"priority": 2}}}, "options": {"method": "edd"}}
    for solve in [planner.client.submit(**tried) for _ in range(31)]:
        planner.client.post(f"/v1/solves/{solve}/cancel")
    page.reload()
    expect(page.get_by_label("Showing")).to_have_value(real)

    page.route("**/advice", lambda route: route.fulfill(status=503, json={"status": 503, "detail": "busy"}), times=1)
    planner.what_if("What would help?")
    expect(planner.dialog.get_by_role("alert")).to_contain_text("Busy")
    planner.confirm("Close")
    planner.what_if("What would help?")
    expect(planner.dialog.get_by_role("button", name="Search again")).to_be_visible()
    page.evaluate("location.hash = ''")
    expect(page.get_by_role("dialog")).to_have_count(0)
    planner.click("New plant")
    planner.dialog.get_by_role("textbox").first.fill("typed")
    page.go_back()
    planner.click("Keep editing")
    expect(planner.dialog.get_by_role("textbox").first).to_have_value("typed")
    planner.open()
    planner.confirm("Discard")
    planner.what_if("What would help?")

    planner.client.delete(f"/v1/plants/{planner.plant}").raise_for_status()
    look_now(planner)
    expect(page.get_by_role("dialog")).to_have_count(0)
    planner.client.store_plant(SHOP | {"meta": {"plan_start": MONDAY}}, planner.plant)
    page.reload()
    expect(page.get_by_role("heading", name="No plan yet")).to_be_visible()
    expect(page.locator("#top")).to_contain_text("Rehearsal")


def test_a_pause_a_breakdown_and_a_short_order_show_as_the_floor_reports_them(planner):
    page = planner.page
    begin(planner, SHOP | {"progress": "reported"})
    move_clock(planner, f"{MONDAY}T12:00")

    def report(event, clock, **fields):
        return {"event": event, "at": f"{MONDAY}T{clock}", **fields}

    reports = [
        report("start", "07:00", job="W1", step="10", machine="Saw"),
        report("finish", "09:00", job="W1", step="10", quantity_done=8),
        report("start", "09:00", job="W1", step="20", machine="L1"),
        report("pause", "10:00", job="W1", step="20"),
        report("down", "11:00", machine="Saw", until=f"{MONDAY}T20:00", note="blade"),
    ]
    planner.client.post(f"/v1/plants/{planner.plant}/reports", json=reports).raise_for_status()
    expect(page.locator(".vis-item.blocked")).to_have_count(1)
    expect(page.locator(".vis-item.actual:not(.running)")).to_have_count(2)
    assert page.get_by_text("blade", exact=True).evaluate("it => it.scrollWidth <= it.clientWidth")
    planner.audit("a breakdown")
    paused, finished = (strip.bounding_box()["width"] for strip in page.locator(".vis-item.actual").all())
    assert finished == pytest.approx(2 * paused, abs=3)

    select(planner, "W1")
    expect(planner.panel.locator(".tag", has_text="2 short")).to_be_visible()
    planner.panel.get_by_label("Step").select_option("20")
    planner.panel.get_by_label("Machine").select_option("L2")
    planner.panel.get_by_label("Start time").fill("15:00")
    edit(planner, "jobs", "W1", due="2027-01-21")
    look_now(planner)
    expect(planner.panel).to_contain_text("It is now due Thu 21 Jan")
    expect(planner.panel.get_by_label("Start time")).to_be_focused()
    page.keyboard.press("Escape")
    planner.plan("Replan now")  # what was typed outlasts all three
    expect(page.locator(".notices .warning")).to_contain_text(re.compile("hen this plan was made: .*2 short"))
    planner.click("Pin")
    expect(planner.panel).to_contain_text("step 20 of W1 runs on L2, Mon 11 Jan 15:00")
