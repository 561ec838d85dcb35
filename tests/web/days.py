"""A plant on a service whose clock moves: its published plan, its reports, and an operator at its tablet."""

import uuid
from datetime import datetime
from urllib.parse import urlencode
from zoneinfo import ZoneInfo

from playwright.sync_api import expect

from tests.support.service import ok


class Days:
    """It begins on Monday 4 January 2027 at 06:00 or `at`, with a published plan. The clock runs on from there."""

    def __init__(self, service, problem, at="06:00"):
        self.service, self.client, self._zone = service, service.client, ZoneInfo(problem.get("timezone", "UTC"))
        self.at(at)
        self.plant = self.client.store_plant(problem, f"works-{uuid.uuid4().hex[:8]}")
        self.address = f"/v1/plants/{self.plant}"
        self.publish()

    def at(self, time, day=4):
        self.service.clock.set(datetime.fromisoformat(f"2027-01-{day:02}T{time}").replace(tzinfo=self._zone))

    def publish(self, **more):
        solve = self.client.solve(plant=self.plant, options={"threads": 1, "max_evaluations": 2_000}, **more)
        ok(self.client.put(f"{self.address}/plan", json={"solve": solve["id"]}))

    def report(self, event, **fields):
        ok(self.client.post(f"{self.address}/reports", json=[{"event": event, **fields}]))

    def reports(self):
        return ok(self.client.get(f"{self.address}/reports"))["items"]

    def change(self, job, **fields):
        ok(self.client.patch(f"{self.address}/jobs/{job}", json=fields))

    def open_tablet(self, operator, machine):
        operator.page.goto(f"{self.service.url}/floor#{urlencode({'plant': self.plant, 'machine': machine})}")
        expect(operator.page.get_by_role("heading", name=machine, exact=True)).to_be_visible()

    def open_tab(self, planner, view):
        planner.plant = self.plant
        planner.open(view=view)


def region(user, name):
    return user.page.get_by_role("region", name=name, exact=True)


def press(operator, card, button, fields=None):
    """A button on one of the tablet's cards, and then its dialog."""
    region(operator, card).get_by_role("button", name=button).first.click()
    for label, value in (fields or {}).items():
        operator.dialog.get_by_label(label).fill(value)
    operator.dialog.locator("button.primary").click()
    expect(operator.page.get_by_role("dialog")).to_have_count(0)


def look_now(user):
    """As when its tab comes back, which saves waiting for the next look."""
    user.page.evaluate("document.dispatchEvent(new Event('visibilitychange'))")
