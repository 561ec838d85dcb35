import os
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support.clock import Clock
from tests.support.processes import require
from tests.support.service import Service
from tests.web.planner import Planner

_PATIENCE_MS = int(os.environ.get("PAGE_PATIENCE_MS", 90_000))
# The headless shell is the same engine without the browser's own windows, which cost more to draw than our pages do.
_NAMES = ("chromium-headless-shell", "chromium", "chromium-browser", "google-chrome")


@pytest.fixture(scope="module")
def browser():
    """Not for the whole session: while Playwright runs, no other test can start an event loop."""
    executable = require(next(filter(None, map(shutil.which, _NAMES)), None), "Chromium on PATH")
    expect.set_options(timeout=_PATIENCE_MS)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=executable)


@pytest.fixture
def planner_of(browser):
    """Any console error, or request to another host, fails the test. The browser is far from every plant's zone."""
    context = browser.new_context(viewport={"width": 1366, "height": 768}, timezone_id="Pacific/Auckland")
    context.set_default_timeout(_PATIENCE_MS)
    planners = []

    def make(service):
        planners.append(Planner(context.new_page(), service))
        return planners[-1]

    yield make
    complaints = [complaint for planner in planners for complaint in planner.complaints]
    context.close()
    assert complaints == []


@pytest.fixture
def planner(planner_of, embedded):
    return planner_of(embedded)


@pytest.fixture(scope="session")
def timed(tmp_path_factory):
    """A service whose clock runs, and can be moved. The browser's own clock is left wrong, as a tablet's may be."""
    folder = tmp_path_factory.mktemp("timed")
    with Service(folder, clock=Clock(folder / "clock", "2027-01-04T06:00:00-05:00"), workers=1) as service:
        yield service.start()
