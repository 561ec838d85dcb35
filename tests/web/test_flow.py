"""Plants with several kinds of machine, and steps that overlap, are split or fill several loads."""

from urllib.parse import urlencode

from playwright.sync_api import expect

from plantsched.app.engine.registry import SHOPS
from tests.sheets.test_flow import PLANT as MIXED
from tests.support.service import ok
from tests.web.planner import SMALL_PLANT, START

CASTING = {"family": "anneal", "weight_kg": 200, "length_mm": 1000, "width_mm": 1000, "height_mm": 500}
FURNACE = {"kind": "furnace", "max_weight_kg": 5000, "length_mm": 2000, "width_mm": 2000, "height_mm": 500}
# Four hubs fit the furnace, so seven take two loads.
FOUNDRY = {
    "kind": "jobshop",
    "families": [{"id": "anneal", "hours": 8}],
    "machines": [{"id": "Mould"}, {"id": "HT1"} | FURNACE, {"id": "CNC"}],
    "jobs": [
        {
            "id": "HUB",
            "quantity": 7,
            "due": "2027-01-05T12:00",
            "steps": [
                {"id": "10", "hours": {"Mould": 3}},
                {"id": "20", "machines": ["HT1"]} | CASTING,
                {"id": "30", "hours": {"CNC": 4}},
            ],
        }
    ],
}
PIPE_STEPS = [
    {"id": "10", "hours": {"Line": 10}, "die": "D1", "color": "grey", "transfer_quantity": 10},
    {"id": "20", "hours": {"Saw": 10}},
    {"id": "30", "hours": {"Saw": 0}},
    {"id": "40", "hours": {"Benches": 12}, "split_into": 2},
]
PIPES = {
    "kind": "jobshop",
    "dies": [{"id": "D0"}, {"id": "D1"}],
    "machines": [
        {"id": "Line", "kind": "extrusion", "mounted": {"die": "D0", "color": "red"}},
        {"id": "Spare", "kind": "extrusion", "mounted": {"die": "D1"}},
        {"id": "Saw"},
        *({"id": name, "group": "Benches"} for name in ("B1", "B2")),
    ],
    "changeovers": {"minutes": {"die": 40, "color": 20}},
    "jobs": [{"id": "PIPE", "quantity": 100, "due": "2027-01-05T00:00", "steps": PIPE_STEPS}],
}


def shown(form):
    """The names of the fields on show that are a form's own, and not those of a part of it."""
    parts = form.locator(".fields").first.locator("> [data-field]:visible")
    return set(parts.evaluate_all("parts => parts.map((part) => part.dataset.field)"))


def at_machine(operator, plant, machine):
    operator.page.goto(f"{operator.service.url}/floor#{urlencode({'plant': plant, 'machine': machine})}")
    expect(operator.page.get_by_role("heading", name=machine, exact=True)).to_be_visible()
    return operator.page.get_by_role("region", name="Next"), operator.page.get_by_role("region", name="Now")


def report(operator, card, action, moment):
    card.get_by_role("button", name=action, exact=True).click()
    operator.dialog.get_by_label("When").fill(f"2027-01-{moment}")
    operator.confirm(action)


def publish(planner):
    planner.click("Publish")
    planner.confirm("Publish")


def test_a_form_shows_the_fields_of_its_machines_kind(planner):
    page = planner.page
    planner.store(MIXED)
    before = planner.stored("problem")
    planner.open(view="machines")
    expect(page.get_by_role("row").filter(has_text="L1")).to_contain_text("D1")
    planner.audit("machines of several kinds")
    planner.click("L1")
    expect(planner.dialog.locator("[data-field=mounted]").get_by_label("Die", exact=True)).to_have_value("D1")
    assert shown(planner.dialog).isdisjoint({"capacity", "length_mm"})
    planner.audit("an extrusion line's form")
    planner.confirm("Save")
    planner.click("S2")
    planner.dialog.get_by_label("Kind").select_option(label="Furnace")
    assert shown(planner.dialog) & {"length_mm", "capacity", "efficiency"} == {"length_mm"}
    planner.click("Cancel")

    planner.tab("Products")
    planner.click("P")
    steps = planner.dialog.locator("[data-field=steps] > div > .rows > .line")
    expect(steps).to_have_count(7)
    telling = {"die", "tool", "max_hours", "weight_kg", "hours"}
    assert [shown(steps.nth(index)) & telling for index in (0, 1, 3, 4)] == [
        {"die", "hours"},
        {"tool", "hours"},
        {"max_hours", "hours"},
        {"weight_kg"},
    ]
    steps.nth(4).scroll_into_view_if_needed()
    planner.audit("a furnace step's form")
    planner.confirm("Save")
    assert planner.stored("problem") == before

    planner.click("P")
    steps.nth(1).get_by_label("Setup minutes", exact=True).first.fill("9")
    planner.click("Save")
    expect(planner.dialog.get_by_role("alert")).to_contain_text("Setup minutes is filled in twice")
    steps.nth(1).get_by_label("Setup minutes", exact=True).first.fill("")
    steps.nth(1).get_by_label("Setup minutes", exact=True).last.fill("25")
    planner.click("Add to steps")
    steps.last.get_by_label("Id", exact=True).fill("80")
    assert shown(steps.last) & {"hours", "machines", "weight_kg"} == {"hours", "machines"}
    steps.last.locator("[data-field=machines] summary").click()
    planner.click("Add to machines")
    page.keyboard.type("HT")
    labels = ("Family", "Weight (kg)", "Length (mm)", "Width (mm)", "Height (mm)")
    for label, value in zip(labels, CASTING.values(), strict=True):
        steps.last.get_by_label(label, exact=True).fill(str(value))
    planner.confirm("Save")
    stored = planner.stored("products", "P")["steps"]
    assert (stored[1]["setup_minutes"], stored[-1]) == (
        {"H": 7.5, "Saws": 25},
        {"id": "80", "machines": ["HT"]} | CASTING,
    )


def test_a_plant_gains_routings_and_keeps_its_published_plan(planner):
    page = planner.page
    planner.open_plan(SMALL_PLANT, method="edd")
    publish(planner)
    planner.tab("Settings")
    planner.click("Convert to a routing plant")
    planner.audit("converting a plant")
    planner.confirm("Convert")
    expect(page.get_by_role("heading", name=SHOPS["jobshop"].title)).to_be_visible()
    expect(page.get_by_role("button", name="Convert to a routing plant")).to_have_count(0)
    expect(page.get_by_label("First", exact=True)).to_have_value("60")
    expect(page.get_by_label("Gap (mm)")).to_be_hidden()
    assert planner.stored("jobs", "late")["steps"] == [{"id": "10", "hours": {"C": 20}}]

    planner.tab("Plan")
    planner.drag("late", "C", 0.5)
    expect(planner.toast).to_contain_text("Pinned step 10 of late to C")


def test_lots_overlaps_and_booking_points_are_drawn_and_pinned(planner):
    page, planner.refusals_expected = planner.page, {422}
    planner.open_plan(PIPES, method="edd")
    page.locator(".vis-item.booking").click()
    expect(planner.panel.locator(".place strong")).to_have_text(["10: Line", "20: Saw", "30: Saw", "40: B1", "40: B2"])
    expect(page.get_by_label("Step").locator("option")).to_have_text(["10", "20", "40"])
    expect(page.locator(".vis-item.booking.vis-editable")).to_have_count(0)
    assert page.locator(".links path").get_attribute("d").count("M") == 4
    planner.audit("lots by machine")
    page.get_by_label("Lanes").select_option("orders")
    line, saw = (planner.bar(label).bounding_box() for label in ("10 · Line", "20 · Saw"))
    assert saw["x"] < line["x"] + line["width"]
    assert saw["y"] >= line["y"] + line["height"] - 1
    planner.audit("lots by order")

    page.get_by_label("Lanes").select_option("machines")
    planner.drag("PIPE/2", "B2", 0.5)
    expect(planner.toast).to_contain_text("Pinned step 40 of PIPE to B2, with all its lots, from Mon 4 Jan 21:00.")
    (pin,) = planner.stored("jobs", "PIPE")["step_pins"]
    assert (pin["step"], pin["machine"]) == ("40", "B2")
    lots = [op for op in planner.client.schedule(planner.plan("Replan"))["operations"] if op["step"] == "40"]
    assert ([op["machine"] for op in lots], lots[0]["start"][:19]) == (["B2", "B2"], pin["start"])
    planner.drag("PIPE/1", "B2", -1.5)
    expect(planner.toast).to_contain_text("cannot go there")
    assert planner.stored("jobs", "PIPE")["step_pins"] == [pin]


def test_a_later_load_is_dragged_by_its_steps_first(planner):
    planner.open_plan(FOUNDRY, method="edd")
    planner.drag("B2: HUB × 3", "HT1", 0.5)
    expect(planner.toast).to_contain_text("Pinned step 20 of HUB to HT1, with all its loads, from Mon 4 Jan 13:00.")


def test_the_tablet_has_a_lines_changeover_and_reports_each_lot(planner_of, embedded):
    planner, operator = planner_of(embedded), planner_of(embedded)
    solve = planner.open_plan(PIPES, method="edd")
    ok(planner.client.put(f"/v1/plants/{planner.plant}/plan", json={"solve": solve}))
    coming, _ = at_machine(operator, planner.plant, "Line")
    tasks = ["Die change: 40 min", "Colour change: 20 min", "Bring die D1 from Spare and mount it: 40 min"]
    expect(coming.get_by_role("listitem")).to_have_text(tasks)
    operator.audit("a line in a routing plant")
    at_machine(operator, planner.plant, "Saw")
    bookings = operator.page.get_by_role("region", name="To confirm")
    expect(bookings.get_by_role("button")).to_have_accessible_name("Finish PIPE, step 30")
    operator.audit("a booking point on the tablet")
    ends = {"10": "2027-01-04T17:00", "20": "2027-01-04T18:00"}
    done = [{"event": "finish", "job": "PIPE", "step": step, "at": at} for step, at in ends.items()]
    ok(planner.client.post(f"/v1/plants/{planner.plant}/reports", json=done))
    expect(operator.page.get_by_role("region", name="Next")).to_contain_text("no more work")
    operator.click("Finish PIPE, step 30")
    operator.confirm("Finish")
    expect(bookings).to_have_count(0)

    for machine, lot in (("B1", "1"), ("B2", "2")):
        coming, now = at_machine(operator, planner.plant, machine)
        expect(coming).to_contain_text(f"PIPE, step 40, lot {lot}")
        expect(coming).to_contain_text("Quantity50")
        report(operator, coming, "Start", "04T18:00")
        expect(now).to_contain_text("0 of 50 made")
    operator.audit("a lot on the tablet")
    planner.tab("Floor")
    running = planner.page.get_by_role("row").filter(has_text="Running")
    expect(running).to_contain_text(["B1PIPE, step 40, lot 1", "B2PIPE, step 40, lot 2"])
    for machine in ("B1", "B2"):
        report(operator, at_machine(operator, planner.plant, machine)[1], "Finish", "05T00:00")
    sent = [(one["step"], one["lot"], one["event"]) for one in planner.stored("reports")["items"] if one.get("lot")]
    assert sorted(sent) == [("40", lot, event) for lot in "12" for event in ("finish", "start")]
    (progress,) = planner.stored("progress")["items"]
    assert (progress["state"], progress["short_quantity"]) == ("done", 0)


def test_an_order_goes_from_moulding_through_a_drawn_load_to_machining(planner_of, embedded):
    planner, operator = planner_of(embedded), planner_of(embedded)
    planner.open_plan(FOUNDRY | {"start": START}, method="edd")
    planner.page.locator(".vis-item.run").filter(has_text="B1").click()
    expect(planner.panel.locator(".place strong")).to_have_text(["10: Mould", "20: HT1", "20: HT1", "30: CNC"])
    planner.audit("a step in two loads")
    planner.panel.get_by_role("button", name="Open the drawing").first.click()
    drawing = planner.dialog.get_by_role("img").get_attribute("src")
    planner.confirm("Close")
    publish(planner)

    coming, now = at_machine(operator, planner.plant, "Mould")
    report(operator, coming, "Start", "04T06:00")
    report(operator, now, "Finish", "04T09:00")
    coming, now = at_machine(operator, planner.plant, "HT1")
    expect(coming).to_contain_text("HUB, step 20 × 4")
    operator.audit("a furnace in a routing plant")
    operator.click("Drawing of Load B1")
    expect(operator.dialog.get_by_role("img")).to_have_attribute("src", drawing)
    operator.audit("a load's drawing on the tablet")
    operator.confirm("Close")
    report(operator, coming, "Start", "04T09:00")
    report(operator, now, "Finish", "04T18:00")
    expect(coming).to_contain_text("HUB, step 20 × 3")
    expect(planner.panel).to_contain_text("ExpectedTue 5 Jan 06:00, 1 h later")
    planner.tab("Orders")
    expect(planner.page.get_by_role("row").filter(has_text="HUB")).to_contain_text("step 20, 4 of 7")
    planner.audit("an order between two loads")

    report(operator, coming, "Start", "04T18:00")
    report(operator, now, "Finish", "05T02:00")
    coming, now = at_machine(operator, planner.plant, "CNC")
    report(operator, coming, "Start", "05T02:00")
    expect(now).to_contain_text("0 of 7 made")
    report(operator, now, "Finish", "05T06:00")
    expect(planner.page.get_by_role("row").filter(has_text="HUB")).to_contain_text("Done")
    (progress,) = planner.stored("progress")["items"]
    assert (progress["state"], progress["short_quantity"]) == ("done", 0)
