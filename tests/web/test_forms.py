"""Forms keep what the planner did not touch, and speak the planner's words."""

import json
import re

import pytest
from playwright.sync_api import expect

from plantsched.app.engine.registry import SHOPS
from plantsched.app.floor.reports import FloorReport
from plantsched.app.planning.clock import duration_text, to_hours
from tests.support.service import ok
from tests.web.planner import SMALL_PLANT

ROUTED = {
    "kind": "jobshop",
    "machines": [{"id": "Saw"}, {"id": "L1", "group": "Lathes"}],
    "products": [
        {
            "id": "FRAME",
            "steps": [
                {"id": "10", "hours": {"Saw": 1}, "family": "Steel"},
                {"id": "20", "hours": {"Lathes": 2}, "after": []},
                {"id": "30", "minutes_each": {"Saw": 3}, "after": ["10", "20"]},
            ],
        }
    ],
    "jobs": [{"id": "WO-1", "product": "FRAME", "quantity": 5, "due": "2027-01-05"}],
}

# Reads each form untouched, and then with each box for a number changed in turn.
READ_FORMS = """async ([kind, records]) => {
    const { recordForm } = await import("./web/js/forms/form.js");
    const { fieldsOf } = await import("./web/js/forms/schema.js");
    const all = await fieldsOf(kind);
    return Object.entries(records).map(([collection, record]) => {
        const form = recordForm(all[collection], record, { zone: "Europe/Berlin" });
        const changed = [...form.element.querySelectorAll("[inputmode=decimal][value]:not(.matrix *)")].map((box) => {
            box.value = 987;
            const read = JSON.stringify(form.read());
            box.value = box.defaultValue;
            return read;
        });
        return [collection, JSON.stringify(form.read()), changed];
    });
}"""


def sample(schema, definitions, *, hollow):
    """A value with every field of a schema. If it is `hollow`, its lists and maps of plain values are empty."""
    forms = [form for form in schema.get("anyOf", [schema]) if form.get("type") != "null"]
    form = definitions[forms[0]["$ref"].rpartition("/")[2]] if "$ref" in forms[0] else forms[0]
    if "enum" in form or "const" in form:
        return form.get("enum", [form.get("const")])[-1]
    if "properties" in form:
        return {name: sample(part, definitions, hollow=hollow) for name, part in form["properties"].items()}
    if form.get("type") == "array":
        item = sample(form["items"], definitions, hollow=hollow)
        return [item, item] if isinstance(item, dict) else [] if hollow else [item]
    if form.get("type") == "object":
        entry = form.get("additionalProperties")
        return {} if hollow else {"a/b": sample(entry, definitions, hollow=False) if isinstance(entry, dict) else [1]}
    if form.get("type") == "string":
        is_moment = forms[-1].get("type") == "number"
        return (
            "2027-01-04" if "date" in str(schema) and not is_moment else "2027-01-04T06:30:15Z" if is_moment else " x "
        )
    return False if form.get("type") == "boolean" else 0.125


@pytest.mark.parametrize("hollow", [False, True])
def test_every_form_gives_back_every_field_of_every_kind_and_an_edit_changes_only_its_own(planner, hollow):
    planner.open()
    edits = 0
    definitions = ok(planner.client.get("/openapi.json"))["components"]["schemas"]
    for kind in ok(planner.client.get("/v1/kinds"))["items"]:
        (schema,) = (
            one
            for one in definitions.values()
            if one.get("properties", {}).get("kind", {}).get("const") == kind["kind"]
            and {"jobs", "machines"} <= one["properties"].keys()
        )
        problem = sample(schema, definitions, hollow=hollow)
        records = {name: problem[name][0] for name in kind["collections"]}
        del records["jobs"]["actuals"]
        elsewhere = ("kind", "start", "mappings", "products", *kind["collections"])
        records["plant"] = {name: value for name, value in problem.items() if name not in elsewhere}
        for collection, untouched, changed in planner.page.evaluate(READ_FORMS, [kind, records]):
            assert json.loads(untouched) == records[collection], (kind["kind"], collection)
            edits += len(changed)
            for text in changed:
                assert text.count("987") == 1
                assert json.loads(text.replace("987", "0.125")) == records[collection], (kind["kind"], collection)
    assert edits > 100


def test_a_routings_form_keeps_its_branches_names_its_boxes_and_marks_only_the_bad_step(planner):
    page, dialog = planner.page, planner.dialog
    planner.refusals_expected.add(422)
    planner.store(ROUTED)
    planner.open(view="products")
    planner.click("FRAME")
    steps = dialog.locator("[data-field=steps] > div > .rows > .line")
    machine = steps.nth(1).get_by_role("combobox", name="Machine", exact=True).first
    machine.focus()
    assert machine.evaluate("box => [...box.list.options].map(({value}) => value)") == ["Lathes", "Saw", "L1"]
    hours = steps.nth(1).get_by_role("textbox", name="Hours", exact=True)
    hours.fill("-2")
    planner.click("Save")
    expect(dialog.get_by_role("alert")).to_contain_text("2nd step \u203a hours \u203a Lathes must be at least 0")
    assert [step.locator(".faulty").count() for step in steps.all()] == [0, 1, 0]
    expect(dialog.locator(".faulty")).to_have_count(1)
    planner.audit("a routing's form")

    hours.fill("1,500")
    planner.click("Save")
    expect(dialog.get_by_role("alert")).to_contain_text("can be read in two ways; write 1500 or 1.5")
    hours.fill("2,0")
    steps.first.get_by_label("Name").fill("Cut")
    for _ in range(2):  # a browser lets only the first be refused as a `cancel`
        page.keyboard.press("Escape")
        expect(dialog).to_contain_text("Discard your changes?")
        page.keyboard.press("Escape")
        expect(dialog).to_contain_text("Product FRAME")
    planner.confirm("Save")
    first, *others = ROUTED["products"][0]["steps"]
    assert planner.stored("products", "FRAME")["steps"] == [first | {"name": "Cut"}, *others]

    planner.tab("Orders")
    planner.click("WO-1")
    dialog.get_by_text("Steps").first.click()
    planner.click("Add to steps")
    for field in ("name", "status", "quantity_done", "minutes_each"):
        expect(steps.first.locator(f"[data-field={field}]")).to_be_visible()


def test_settings_ask_before_they_are_left_and_name_a_label_that_matches_nothing(planner):
    page = planner.page
    planner.store(ROUTED | {"changeovers": {"by_family": {"steel": {"*": 30}}}})
    page.set_viewport_size({"width": 1280, "height": 720})
    planner.open(view="settings")
    expect(page.get_by_text("No product, order or machine has steel (they spell it Steel)")).to_be_visible()
    assert page.locator("#top").bounding_box()["height"] < 60
    page.get_by_label("Max early hours").fill("12")
    orders = page.get_by_role("navigation").get_by_role("link", name="Orders")
    orders.click()
    planner.confirm("Keep editing")
    expect(page.get_by_label("Max early hours")).to_have_value("12")
    assert "view=settings" in page.url
    orders.click()
    planner.confirm("Discard")
    expect(page.get_by_role("heading", name="Orders")).to_be_visible()
    assert "max_early_hours" not in planner.stored()


def test_a_year_of_two_digits_is_of_this_century_and_one_of_three_is_refused(planner):
    page = planner.page
    planner.store(SMALL_PLANT | {"jobs": [{"id": "J", "hours": {"A": 1}, "due": "2027-01-05"}]})
    planner.open(view="jobs")
    planner.click("Tue 5 Jan 2027")
    page.keyboard.type("020227\n")
    planner.click("Tue 2 Feb 2027")
    page.keyboard.type("0303202\n")
    expect(planner.toast).to_contain_text("J is unchanged. Due is in the year 202")
    assert planner.stored("jobs", "J")["due"] == "2027-02-02"


def test_the_services_sentences_lose_its_names_and_routes_but_not_the_users_text(planner):
    def plain(sentences):
        script = "async (all) => { const words = await import('./web/js/messages.js'); "
        return planner.page.evaluate(script + "return all.map((one) => words.plainWords(one)) }", sentences)

    planner.open()
    reworded = {
        "the plant: shifts.0 needs days, or a cycle": "the plant: 1st shift needs days, or a cycle",
        "job rush_job has 'job on_hold'": "order rush_job has 'job on_hold'",
        "report 1x2abcdefghijk9 names job job-7": "this report names order job-7",
        "job A has its release on 2027-01-05T01:00:00": "order A has its release on Tue 5 Jan 2027 01:00",
        "2027-03-14T02:30:00 does not exist in America/Toronto, where the clocks change then; add an offset, as in "
        "2027-03-14T02:30:00-05:00 or 2027-03-14T02:30:00-04:00": "Sun 14 Mar 2027 02:30 does not exist in "
        "America/Toronto, where the clocks change then; choose a time before or after the change",
        "there is no plant nrth; PUT /v1/plants/{plant} makes one": "there is no plant nrth",
    }
    assert plain(list(reworded)) == list(reworded.values())
    seconds = range(3_600, 36_000, 9)  # with every half of a hundredth
    script = "async (all) => all.map((await import('./web/js/words.js')).duration)"
    assert planner.page.evaluate(script, list(map(to_hours, seconds))) == list(map(duration_text, seconds))
    schemas = [FloorReport.model_json_schema(), *(shop.problem.model_json_schema() for shop in SHOPS.values())]
    names = {
        name
        for schema in schemas
        for model in (schema, *schema.get("$defs", {}).values())
        if not re.search("Actual|Reported", model.get("title", ""))
        for name in model.get("properties", ())
    }
    assert [words for words in plain(sorted(names)) if "_" in words] == []
