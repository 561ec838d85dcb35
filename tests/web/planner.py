"""The page as a planner uses it: by the names that are on the screen."""

import os
import re
import uuid
from pathlib import Path
from urllib.parse import quote, urlencode

from playwright.sync_api import expect

from tests.support.service import ok

AXE = Path(__file__).parents[2] / "node_modules" / "axe-core" / "axe.min.js"
START = "2027-01-04T06:00:00"

# Line B is half as fast as A, and C can run only `late`. Nothing runs from 22:00 to 06:00.
SMALL_PLANT = {
    "kind": "extrusion",
    "timezone": "America/Toronto",
    "shifts": [{"days": ["mon", "tue", "wed", "thu", "fri"], "from": "06:00", "to": "22:00"}],
    "changeovers": {"minutes": {"first": 60}},
    "machines": [{"id": "A"}, {"id": "B"}, {"id": "C"}],
    "jobs": [
        {"id": "WH/1", "quantity": 600, "rates": {"A": 100, "B": 50}, "due": "2027-01-04T13:00"},
        {"id": "late", "hours": {"C": 20}, "due": "2027-01-04T12:00"},
    ],
}


class Planner:
    def __init__(self, page, service):
        self.page, self.service, self.client = page, service, service.client
        self.plant = None
        self.complaints, self.refusals_expected = [], set()
        page.on("pageerror", lambda error: self.complaints.append(error.stack))
        page.on("console", self._hear)
        page.on("request", self._watch)

    def _hear(self, message):
        """Chromium logs every 4xx answer as an error, so a test names those that it provokes."""
        status = re.match(r"Failed to load resource: .* status of (\d+)", message.text)
        if message.type in ("error", "warning") and not (status and int(status[1]) in self.refusals_expected):
            self.complaints.append(f"{message.text} at {message.location['url']}")

    def _watch(self, request):
        if not request.url.removeprefix("blob:").startswith((f"{self.service.url}/", "data:")):
            self.complaints.append(f"a request to {request.url}")

    def store(self, problem):
        """As a plant whose plans start at the problem's start, whatever today is."""
        dated = problem | {"meta": {"plan_start": problem.get("start", START)}}
        self.plant = self.client.store_plant(dated, f"hall {uuid.uuid4().hex[:8]}")

    def open(self, **route):
        named = {"plant": self.plant} if self.plant else {}
        self.page.goto(f"{self.service.url}/#{urlencode(named | route)}")

    def open_plan(self, problem, **options):
        self.store(problem)
        options = {"threads": 1, "max_evaluations": 2_000} | options
        solve = self.client.solve(plant=self.plant, start=problem.get("start", START), options=options)
        self.open()
        expect(self.page.locator(".vis-item.run").first).to_be_visible()
        return solve["id"]

    def stored(self, *parts):
        return ok(self.client.get("/".join(["/v1/plants", *(quote(part, safe="") for part in (self.plant, *parts))])))

    def solves(self):
        return ok(self.client.get("/v1/solves", params={"plant": self.plant}))["items"]

    @property
    def dialog(self):
        return self.page.get_by_role("dialog").last

    @property
    def panel(self):
        return self.page.get_by_role("complementary", name="Details")

    @property
    def figures(self):
        return self.page.get_by_role("region", name="Key figures")

    @property
    def toast(self):
        return self.page.locator("#toasts")

    def click(self, name):
        self.page.get_by_role("button", name=name, exact=True).last.click()

    def confirm(self, name):
        """Submit the open dialog, and see it close."""
        self.dialog.get_by_role("button", name=name, exact=True).click()
        expect(self.page.get_by_role("dialog")).to_have_count(0)

    def tab(self, name):
        self.page.get_by_role("navigation").get_by_role("link", name=name).click()
        expect(self.page.locator(".controls" if name == "Plan" else f"h1:text-is('{name}')")).to_be_visible()

    def plan(self, button):
        """Press a button that makes a plan, and wait until that plan is on show."""
        self.page.get_by_label("Search for").select_option("2")
        with self.page.expect_response(lambda response: response.status == 202) as answer:
            self.click(button)
        solve = answer.value.json()["id"]
        expect(self.page.get_by_label("Showing")).to_have_value(solve)
        expect(self.page.get_by_role("button", name="Replan", exact=True)).to_be_visible()
        return solve

    def bar(self, label):
        return self.page.locator(".vis-item.run").filter(has=self.page.get_by_text(label, exact=True))

    def lane(self, machine):
        return self.page.locator(".lane").filter(has=self.page.get_by_text(machine, exact=True))

    def drag(self, label, machine, lengths=0.0):
        """To a machine's lane, and later by so many of the bar's own lengths."""
        self.bar(label).hover()  # waits until it stands still
        bar, lane, mouse = self.bar(label).bounding_box(), self.lane(machine).bounding_box(), self.page.mouse
        x = bar["x"] + bar["width"] / 2
        mouse.down()
        mouse.move(x, bar["y"] + bar["height"] / 2 + 24, steps=4)  # a drag counts from where it is recognised
        for below in (0, 1):  # the second time makes up for a last move that a busy browser drops
            mouse.move(x + lengths * bar["width"], lane["y"] + lane["height"] / 2 + below, steps=3)
        mouse.up()

    def drop(self, name, content):
        make = """([name, content]) => {
            const transfer = new DataTransfer();
            transfer.items.add(new File([content], name));
            return transfer;
        }"""
        transfer = self.page.evaluate_handle(make, [name, content])
        self.page.locator(".page").dispatch_event("drop", {"dataTransfer": transfer})

    def what_if(self, entry):
        self.page.get_by_text("What if", exact=True).click()
        self.page.locator(".menu").get_by_role("button", name=entry).click()

    def export(self, entry):
        self.page.get_by_text("Export", exact=True).click()
        with self.page.expect_download() as download:
            self.click(entry)
        return download.value.path().read_bytes()

    def audit(self, screen):
        """axe-core finds nothing serious. With PAGE_PICTURES set, that folder gets the screen at two sizes."""
        if not self.page.evaluate("'axe' in window"):
            self.page.evaluate(AXE.read_text(encoding="utf-8"))
        found = self.page.evaluate("axe.run(document, {resultTypes: ['violations']})")["violations"]
        self.complaints += [
            f"{screen}: {rule['id']} at {node['target']}: {node['failureSummary']}"
            for rule in found
            if rule["impact"] in ("serious", "critical")
            for node in rule["nodes"][:2]
        ]
        if folder := os.environ.get("PAGE_PICTURES"):
            for device, size in {"tablet": {"width": 820, "height": 1180}, "laptop": self.page.viewport_size}.items():
                self.page.set_viewport_size(size)
                self.page.wait_for_timeout(1_200)  # the chart looks at its size once a second
                self.page.screenshot(path=Path(folder) / f"{screen}, {device}.png")
