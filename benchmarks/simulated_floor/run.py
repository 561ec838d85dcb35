"""One seeded run: some busy days, and then as many quiet ones as it takes to finish every order."""

from collections.abc import Iterable
from copy import deepcopy
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from random import Random
from typing import Literal

from benchmarks.simulated_floor.faults import Fault, Finding
from benchmarks.simulated_floor.floor import Floor
from benchmarks.simulated_floor.habits import Habits
from benchmarks.simulated_floor.link import Link
from benchmarks.simulated_floor.mistakes import wrong_scan
from benchmarks.simulated_floor.office import Office
from benchmarks.simulated_floor.opening_hours import ZONE, written
from benchmarks.simulated_floor.orders import Document, Order
from benchmarks.simulated_floor.people import People
from benchmarks.simulated_floor.plan import Plan
from benchmarks.simulated_floor.plan_checks import check_plan, check_short_quantities
from benchmarks.simulated_floor.plants import PLANTS
from benchmarks.simulated_floor.scans import Scan, Scanner
from benchmarks.simulated_floor.silent_floor import SilentFloor
from benchmarks.simulated_floor.stores import Stores
from benchmarks.simulated_floor.supply_checks import check_people, check_stocks
from benchmarks.simulated_floor.told import Told, ToldOrder
from benchmarks.simulated_floor.view_checks import check_clock, check_outlook, check_progress
from benchmarks.simulated_floor.work_left import Knowledge
from tests.support.service import Service

# The plant's `progress`, with a floor that scans. `silent` is `assumed` with one that never does.
Mode = Literal["reported", "assumed", "silent"]

FIRST_DAY = datetime(2027, 3, 24, tzinfo=ZONE)  # a Wednesday, four days before the clocks go forward
PLANNING_HOURS = (6, 10, 15)
PLANNING_SECONDS = 180  # no scan is dated so soon after the morning's export that it could have come before it
DELIVERIES_A_DAY = 3
MOST_IDLE_DAYS = 6  # on which nothing is made; more than a weekend with a late scan and a breakdown
REPEATABLE_SEARCH = {"threads": 1, "max_evaluations": 300, "time_limit_seconds": 120}


@dataclass(frozen=True)
class Scenario:
    kind: str
    mode: Mode = "reported"
    seed: int = 0
    busy_days: int = 6
    habits: Habits = field(default_factory=Habits)
    options: Document = field(default_factory=REPEATABLE_SEARCH.copy)
    has_supplies: bool = False  # operators who fall sick, and materials that come late

    def __str__(self) -> str:
        return f"{self.kind} {self.mode} {self.seed}" + " with supplies" * self.has_supplies


@dataclass
class Outcome:
    findings: list[tuple[int, Finding]] = field(default_factory=list)  # each after its day, once for a subject
    plans: list[Plan] = field(default_factory=list)
    orders: list[Order] = field(default_factory=list)  # as they were really made
    calls: list[Document] = field(default_factory=list)


def simulate(service: Service, scenario: Scenario) -> Outcome:
    """Run a scenario on a service that was started with a `Clock`, and has it to itself meanwhile."""
    return _Factory(service, scenario).run()


class _Factory:
    def __init__(self, service: Service, scenario: Scenario) -> None:
        def draw(purpose: str) -> Random:
            """Each part has its own, so that the office takes the same orders however the floor fares."""
            return Random(f"{scenario} {purpose}")

        self.scenario, self.habits, self.draw = scenario, scenario.habits, draw("days")
        self.day, self.hour = 0, self.draw.choice(PLANNING_HOURS)
        self.is_silent, now = scenario.mode == "silent", self._morning(0)
        self.plant = PLANTS[scenario.kind](draw("plant"))
        self.office = Office(self.plant, self.habits, draw("office"), self.is_silent)
        self.scanner = Scanner(self.plant, self.habits, draw("scans"))
        self.people = People(self.plant, self.habits, draw("people")) if scenario.has_supplies else None
        self.stores = Stores(self.plant, self.habits, draw("stores")) if scenario.has_supplies else None
        self.floor = (
            SilentFloor(now, self.stores)
            if self.is_silent
            else Floor(self.plant, self.habits, self.scanner, draw("floor"), now, self.people, self.stores)
        )
        self.link = Link(service, now, lambda finding: self._note([finding]))
        self.told, self.fallen_due = Told(), set[tuple[Order, str]]()
        self.outcome = Outcome(orders=self.office.every_order, calls=self.link.calls)

    def run(self) -> Outcome:
        progress = "reported" if self.scenario.mode == "reported" else "assumed"
        self.link.call("PUT", body=self.plant.document() | {"progress": progress})
        for collection, records in self.plant.records.items():
            self.link.call("PUT", f"/{collection}", records)
        idle_days = 0
        while idle_days < MOST_IDLE_DAYS:
            is_busy, standing = self.day < self.scenario.busy_days, self._standing()
            self._export(is_busy)
            self._plan(is_busy)
            if not is_busy and not any(order.is_wanted for order in self.office.export):
                break
            self._work_a_day()
            idle_days = 0 if is_busy or self._standing() != standing else idle_days + 1
            self.day += 1
        unfinished = [order for order in self.office.export if order.is_wanted]
        self._note(Finding(Fault.NEVER_MADE, order.id, "the floor is still waiting") for order in unfinished)
        return self.outcome

    def _morning(self, day: int) -> int:
        return round((FIRST_DAY + timedelta(days=day, hours=self.hour)).timestamp())

    def _standing(self) -> list[tuple[str, float]]:
        return [(work.state, work.good) for order in self.office.every_order for work in order.all_work()]

    def _note(self, findings: Iterable[Finding]) -> None:
        for finding in findings:
            if all(finding[:2] != earlier[:2] for _, earlier in self.outcome.findings):
                self.outcome.findings.append((self.day, finding))

    def _knowledge(self) -> Knowledge:
        export = self.office.export
        told = {order: ToldOrder(order) for order in export} if self.is_silent else self.told.orders(export)
        orders = {order.id: told[order] for order in export}
        fallen_due = {(order.id, name) for order, name in self.fallen_due if order in told}
        hours, has_operators = self.plant.opening_hours, self.people is not None
        return Knowledge(self.link.now, hours, orders, self.told.stops(), self.is_silent, fallen_due, has_operators)

    def _export(self, is_busy: bool) -> None:
        office, known = self.office, self._knowledge()
        office.release_holds()
        if is_busy:
            finished = [order for order in office.export if known.orders[order.id].order.is_finished]
            office.change_records([] if self.is_silent else finished)
            office.take_orders(self.link.now, self.plant.orders_a_day * (1 if self.day else 2))
            office.close([order for order in finished if order.is_finished and not self.scanner.is_behind_with(order)])
        if self.people and self.stores:
            self.people.fall_sick(self.link.now, is_known_ahead=self.is_silent)
            views = office.export, self._knowledge().orders.values()
            self.link.call("PUT", "/crews", self.people.records())
            self.link.call(
                "PUT", "/materials", self.stores.export(self.link.now, *views, is_known_ahead=self.is_silent)
            )
        self.link.call("PUT", f"/{self.plant.products_in}", deepcopy(list(self.plant.products.values())))
        self.link.call("PUT", "/jobs", office.records())

    def _plan(self, is_busy: bool) -> None:
        mistake = progress_before = None
        if is_busy and self.day and isinstance(self.floor, Floor) and self.draw.random() < self.habits.wrong_scan:
            progress_before = self._progress()
            mistake = wrong_scan(self.floor, self.draw)
            mistake = mistake if self._deliver([mistake]) else None
        if is_busy and self.draw.random() < self.habits.write_back and (jobs := self.link.items("/jobs")):
            self.link.call("POST", "/jobs", jobs)
        self._look()
        request = {"start": written(self.link.now), "options": self.scenario.options}
        request |= {"previous": "published"} if self.outcome.plans else {}
        if schedule := self.link.plan_and_publish(request):
            plan, known = Plan(schedule, self.plant.part_field), self._knowledge()
            self._note(check_plan(plan, known))
            if self.people and self.stores:
                self._note([*check_people(schedule, self.people), *check_stocks(plan, self.stores.exported, known)])
            if not self.habits.old_events_only:
                self._note(check_short_quantities(plan, known))
            self.outcome.plans.append(plan)
            self.floor.follow(plan, self.office.export)
        if mistake:
            self._take_back(mistake, progress_before)

    def _take_back(self, mistake: Scan, progress_before: list[Document] | None) -> None:
        self.link.call("DELETE", f"/reports/{mistake.report['id']}")
        self.told.forget(mistake)
        if self.scenario.mode == "reported" and (progress := self._progress()) != progress_before:
            changed = [item for item in progress or [] if item not in (progress_before or [])]
            self._note([Finding(Fault.TRACE_LEFT, mistake.report["id"], f"the progress now has {changed}")])
        self._look()

    def _progress(self) -> list[Document] | None:
        return None if self.habits.old_events_only or self.is_silent else self.link.items("/progress")

    def _look(self) -> None:
        """Check what a planner and the tablets see now."""
        known = self._knowledge()
        if (progress := self._progress()) is not None:
            self._note(check_progress(progress, known))
        if self.outcome.plans:
            if outlook := self.link.call("GET", "/outlook"):
                self._note(check_outlook(outlook, self.outcome.plans[-1], known))
            if run_lists := self.link.call("GET", "/plan/run-lists"):
                self._note(check_clock(run_lists["now"], known))

    def _work_a_day(self) -> None:
        today, tomorrow = self.link.now, self._morning(self.day + 1)
        self.scanner.begin_day(today + PLANNING_SECONDS, tomorrow)
        for delivery in range(1, DELIVERIES_A_DAY + 1):
            self.link.move_to(today + (tomorrow - today) * delivery // DELIVERIES_A_DAY)
            self.floor.work_until(self.link.now)
            if scans := self.scanner.arrived(self.link.now):
                self._deliver(scans)
        if self.scenario.mode == "assumed" and self.outcome.plans:
            plan = self.outcome.plans[-1]
            for order in self.office.export:
                self.fallen_due |= {(order, one.name) for one in plan.of(order.id) if one.begins <= tomorrow}

    def _deliver(self, scans: list[Scan]) -> bool:
        """Whether they were taken. One refused scan would hold up the others, so after a refusal each goes alone."""
        if self.link.call("POST", "/reports", [scan.report for scan in scans]) is None:
            for scan in sorted(scans, key=lambda one: one.at) if len(scans) > 1 else ():
                self._deliver([scan])
            return False
        for scan in scans:
            self.told.hear(scan)
        return True
