"""How soon a 1,000-job chart is usable in a browser, and how the printed chart's time grows.

Run `python -m benchmarks.page`. It needs Chromium on PATH.
"""

import shutil
import statistics
import tempfile
import time
from pathlib import Path
from typing import Any

from playwright.sync_api import Browser, sync_playwright

from benchmarks.cases.extrusion import generate
from benchmarks.cases.shifts import TWO_SHIFTS
from plantsched.app.planning.chart import Chart
from plantsched.app.planning.gantt import draw_gantt
from tests.support.service import Service, ok

RUNS = 5
PAINTED = "new Promise((done) => requestAnimationFrame(() => setTimeout(done)))"


def planned(service: Service, jobs: int) -> str:
    problem = generate(jobs, seed=0) | {"shifts": TWO_SHIFTS}
    return str(service.client.solve(problem=problem, options={"method": "edd", "time_limit_seconds": 60})["id"])


def visit(browser: Browser, url: str) -> dict[str, float]:
    """Seconds for each step, in a browser with nothing cached."""
    page = browser.new_page(viewport={"width": 1366, "height": 768})
    seconds, began = {}, time.perf_counter()

    def lap(step: str, selector: str) -> None:
        nonlocal began
        page.wait_for_function(
            "(s) => document.querySelector(s)?.checkVisibility({visibilityProperty: true})", arg=selector
        )
        page.evaluate(PAINTED)
        seconds[step], began = time.perf_counter() - began, time.perf_counter()

    page.goto(url, wait_until="commit")
    lap("from opening the address to a painted chart", ".vis-item.run")
    page.locator("input[type=search]").fill("J777")
    page.keyboard.press("Enter")
    lap("find and select a job", ".vis-item.run.chosen")
    page.locator("button", has_text="Whole plan").click()
    lap("zoom out to the whole plan", ".vis-item.run")
    page.context.close()
    return seconds


def drawing_seconds(chart: Any) -> float:
    parsed, began = Chart.model_validate(chart), time.process_time()
    draw_gantt(parsed)
    return time.process_time() - began


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, Service(Path(folder)) as service, sync_playwright() as playwright:
        service.start()
        solves = {jobs: planned(service, jobs) for jobs in (500, 1_000, 5_000)}
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        visits = [visit(browser, f"{service.url}/#solve={solves[1_000]}") for _ in range(RUNS)]
        print(f"The page with 1,000 jobs on 40 lines, over {RUNS} visits:")
        for step in visits[0]:
            times = [each[step] for each in visits]
            print(f"  {step}: median {statistics.median(times):.2f} s, worst {max(times):.2f} s")
        print("The printed chart:")
        for jobs, solve in solves.items():
            chart = ok(service.client.get(f"/v1/solves/{solve}/chart"))
            print(f"  {jobs:,} jobs on {len(chart['lanes'])} lines: {drawing_seconds(chart):.2f} s of CPU")


if __name__ == "__main__":
    main()
