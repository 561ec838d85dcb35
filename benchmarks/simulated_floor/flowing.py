"""A routing plant whose steps run in lots, in several loads, on transfer lots and with a yield.

It is replanned every few hours. Each plan must hold, step by step, just the pieces that the floor has still to work on.
Its scans all arrive in time. Under `assumed`, half of the runs that go as planned have none.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from random import Random

from benchmarks.simulated_floor.faults import Fault, Finding
from benchmarks.simulated_floor.link import Link
from benchmarks.simulated_floor.opening_hours import HOUR, ZONE, moment_of, written
from benchmarks.simulated_floor.orders import CRUMB, Document
from benchmarks.simulated_floor.plan import Plan
from benchmarks.simulated_floor.run import FIRST_DAY, Outcome, Scenario
from tests.support.service import Service

RATE = 20  # pieces an hour, on any machine but the kiln
YIELD = 0.8
ORDERS = 4
MOST_ROUNDS = 60
MACHINES: list[Document] = [
    *({"id": name, "group": "Presses"} for name in ("P1", "P2", "P3")),
    *({"id": name} for name in ("Saw", "Bench")),
    {"id": "Kiln", "capacity": 30},
]


@dataclass(eq=False)
class Step:
    """The truth about one step of an order, without its runs that are under way."""

    job: Document
    record: Document
    before: "Step | None"
    worked: float = 0  # good or not
    good: float = 0
    spoilt: float = 0  # beyond its yield
    ended_at: int = 0
    has_unscanned_loads: bool = False  # a low total could then be read in two ways
    good_by_lot: dict[str | None, tuple[float, float]] = field(default_factory=dict)  # with its scrap

    @property
    def given(self) -> float:
        """A first step makes its scrap again, and a later one has only what the others pass on."""
        from_here = self.job["steps"][self.job["steps"].index(self.record) :]
        pieces: float = self.job["quantity"] / math.prod(step.get("yield", 1) for step in from_here)
        return pieces + self.spoilt if self.before is None else pieces - self.before.lost

    @property
    def lost(self) -> float:
        return 0 if self.before is None else self.spoilt + self.before.lost


@dataclass(eq=False)
class Run:
    step: Step
    operation: Document
    start: int
    end: int
    pieces: float  # that it works on before it stops
    stops_with: str = "finish"
    is_whole: bool = True  # it stops only when it is through
    spoilt: int = 0
    is_scanned: bool = True


def _routing(draw: Random) -> list[Document]:
    kinds: list[Document] = [
        {"rates": {"Saw": RATE}},
        {"rates": {"Presses": RATE}, "split_into": draw.randint(2, 4)},
        {"hours": {"Kiln": 2}, "size_each": 1},
        {"rates": {"Bench": RATE}},
    ]
    steps = [{"id": str(place)} | kind for place, kind in enumerate(draw.sample(kinds, draw.randint(2, 4)), 1)]
    for step, following in pairwise(steps):
        step |= {"transfer_quantity": 10} if step.keys() == following.keys() == {"id", "rates"} else {}
    if draw.random() < 0.4:
        draw.choice(steps[1:])["yield"] = YIELD
    return steps


class FlowingFactory:
    def __init__(self, service: Service, scenario: Scenario) -> None:
        self._scenario, self._draw, self._round = scenario, Random(str(scenario)), 0
        self._link = Link(service, round(FIRST_DAY.timestamp()), self._note)
        self.outcome = Outcome(calls=self._link.calls)
        self._jobs: list[Document] = []
        self._steps: dict[tuple[str, str], Step] = {}
        self._runs: list[Run] = []  # those that are under way
        for number in range(1, ORDERS + 1):
            job: Document = {"id": f"WO-{number}", "quantity": 4 * self._draw.randint(10, 25)}
            job |= {"due": written(self._link.now + HOUR * number), "steps": _routing(self._draw)}
            self._jobs.append(job)
            before = None
            for record in job["steps"]:
                before = self._steps[job["id"], record["id"]] = Step(job, record, before)

    def _note(self, finding: Finding) -> None:
        if all(finding[:2] != earlier[:2] for _, earlier in self.outcome.findings):
            self.outcome.findings.append((self._round, finding))

    def run(self) -> Outcome:
        link, progress = self._link, "reported" if self._scenario.mode == "reported" else "assumed"
        link.call("PUT", body={"kind": "jobshop", "timezone": ZONE.key, "progress": progress})
        link.call("PUT", "/machines", MACHINES)
        while self._round < MOST_ROUNDS and not self.outcome.findings:
            if not (open_steps := [step for step in self._steps.values() if step.given - step.worked > CRUMB]):
                link.call("GET", "/adherence", **{"from": "2027-03-01", "to": "2027-04-30"})
                return self.outcome
            self._change_a_quantity(self._draw.choice(open_steps).job)
            link.call("PUT", "/jobs", [job.copy() for job in self._jobs])
            request = {"start": written(link.now), "options": self._scenario.options}
            if schedule := link.plan_and_publish(request | ({"previous": "published"} if self._round else {})):
                self.outcome.plans.append(Plan(schedule, "step"))
                for finding in self._check(schedule):
                    self._note(finding)
                self._work(schedule, link.now + 60 * self._draw.randint(70, 260))
            self._round += 1
        if not self.outcome.findings:
            self._note(Finding(Fault.NEVER_MADE, "the orders", "the floor is still waiting"))
        return self.outcome

    def _change_a_quantity(self, job: Document) -> None:
        """Only of an order that is at its first step, in lots or loads, and upward."""
        first, *later = (self._steps[job["id"], record["id"]] for record in job["steps"])
        is_in_several_runs = not first.record.keys().isdisjoint(("split_into", "size_each"))
        is_untouched = not any(step.worked or self._running(step) for step in later) and not self._running(first)
        if is_in_several_runs and is_untouched and self._draw.random() < self._scenario.habits.quantity_change:
            job["quantity"] += 12

    def _running(self, step: Step) -> list[Run]:
        return [run for run in self._runs if run.step is step]

    def _made_so_far(self, run: Run) -> int:
        share = (self._link.now - run.start) / (run.end - run.start)
        return 0 if run.operation["batch"] else math.floor(run.pieces * share)

    def _check(self, schedule: Document) -> Iterator[Finding]:
        for (job, name), step in self._steps.items():
            own = [op for op in schedule["operations"] if (op["job"], op["step"]) == (job, name)]
            planned = sum(_pieces(op) for op in own if op["end_hours"] > 0)
            running = self._running(step)
            left = step.given - step.worked - sum(map(self._made_so_far, running))
            slack = 0.1 + 1.5 * len(running) + 2 * any("yield" in record for record in step.job["steps"])
            if abs(planned - left) > slack:
                fault = Fault.VANISHED if planned < left else Fault.PLANNED_AGAIN
                yield Finding(fault, f"{job} {name}", f"{left:g} pieces are left, and {planned:g} planned")
        self._link.call("GET", "/plan/run-lists")
        if (outlook := self._link.call("GET", "/outlook")) and outlook["unplanned"]:
            yield Finding(Fault.OUTLOOK_LACKS, str(outlook["unplanned"]), "its plan has just been published")
        for item in self._link.items("/progress") or () if self._scenario.mode == "reported" else ():
            last = self._steps[item["id"], item["steps"][-1]["step"]]
            if abs(item["short_quantity"] - last.lost) > 2 * any("yield" in one for one in last.job["steps"]) + CRUMB:
                yield Finding(Fault.WRONG_SHORT, item["id"], f"it says {item['short_quantity']:g}, not {last.lost:g}")

    def _work(self, schedule: Document, until: int) -> None:
        """Each machine keeps to its list, as far as the pieces have come."""
        since, new, stuck = self._link.now, list[Run](), set[str]()
        for op in (op for op in schedule["operations"] if op["start_hours"] >= 0 and not op["reported"]):
            step, runs = self._steps[op["job"], op["step"]], [*self._runs, *new]
            mates = [run for run in new if op["batch"] and run.operation["batch"] == op["batch"]]
            load = [one for one in schedule["operations"] if op["batch"] and one["batch"] == op["batch"]] or [op]
            free = (run.end for run in runs if run.operation["machine"] == op["machine"])
            fed = (self._fed_at(self._steps[one["job"], one["step"]], runs, schedule) for one in load)
            start = mates[0].start if mates else max(moment_of(op["start"]), *free, *fed)
            if start >= until or op["machine"] in stuck:
                stuck.add(op["machine"])
            else:
                new.append(self._begin(step, op, int(start), mates))
        scans = [self._scan(run, "start", max(run.start, since)) for run in new if run.is_scanned]
        self._link.move_to(until)
        self._runs += new
        for run in sorted((run for run in self._runs if run.end <= until), key=lambda run: run.end):
            self._runs.remove(run)
            scans += self._stop(run)
        counted = (run for run in self._runs if run.is_scanned and not run.operation["batch"])
        scans += (self._scan(run, "progress", until, self._counts(run, self._made_so_far(run))) for run in counted)
        if scans:
            self._link.call("POST", "/reports", scans)
        self._link.call("GET", "/outlook")

    def _fed_at(self, step: Step, runs: list[Run], schedule: Document) -> float:
        if (before := step.before) is None:
            return 0
        own = [run for run in runs if run.step is before]
        if before.given - before.worked - sum(run.pieces - run.spoilt * (before.before is None) for run in own) > CRUMB:
            return math.inf
        ends = {
            moment_of(op["end"]) for op in schedule["operations"] if self._steps[op["job"], op["step"]] is before
        } | {0}
        if "transfer_quantity" in before.record and all(
            run.end <= max(ends) + 60 for run in own
        ):  # it keeps to the plan
            return 0
        return max([before.ended_at, *(run.end for run in own)])

    def _begin(self, step: Step, op: Document, start: int, mates: list[Run]) -> Run:
        draw, habits, mode = self._draw, self._scenario.habits, self._scenario.mode
        pieces = op["quantity"] or step.given - step.worked
        run = Run(step, op, start, start + moment_of(op["end"]) - moment_of(op["start"]), pieces)
        is_a_rest = not op["batch"] and op["lot"] in step.good_by_lot  # only a start resumes paused work
        is_as_planned = start == moment_of(op["start"]) and not is_a_rest
        may_be_silent = mode == "silent" or (mode == "assumed" and is_as_planned and draw.random() < 0.5)
        run.is_scanned = mates[0].is_scanned if mates else not may_be_silent
        is_steady = any(one.keys() & {"transfer_quantity", "yield"} for one in step.job["steps"])
        step.has_unscanned_loads |= bool(op["batch"]) and not run.is_scanned
        if not run.is_scanned or step.has_unscanned_loads or is_steady or pieces < 4:
            return run
        is_last = step.record is step.job["steps"][-1]  # so that the plan's lots and loads all get their pieces
        if draw.random() < habits.scrap and (is_last if step.before else op["batch"]):
            run.spoilt = draw.randint(1, 3)
        elif draw.random() < habits.pause + habits.short_finish:
            run.pieces, run.is_whole = draw.randint(1, math.floor(pieces) - 1), False
            is_paused = not op["batch"] and (op["lot"] is None or draw.random() < 0.5)
            run.stops_with = "pause" if is_paused else "finish"
        if not op["batch"]:
            run.end = start + round(HOUR * run.pieces / RATE)
        return run

    def _counts(self, run: Run, pieces: float, spoilt: int = 0) -> Document:
        """As the floor reports them once a run has worked on so many pieces."""
        step, lot = run.step, run.operation["lot"]
        good = pieces - spoilt
        if share := step.record.get("yield"):
            good = math.floor((step.worked + pieces) * share + CRUMB) - step.good
        if run.operation["batch"]:
            return {"quantity_done": step.good + good, "scrap": pieces - good}
        good_before, scrap_before = step.good_by_lot.get(lot, (0, 0))
        return {"quantity_done": good_before + good, "scrap": scrap_before + pieces - good}

    def _stop(self, run: Run) -> list[Document]:
        step, lot, counts = run.step, run.operation["lot"], self._counts(run, run.pieces, run.spoilt)
        step.good += counts["quantity_done"] - (
            step.good if run.operation["batch"] else step.good_by_lot.get(lot, (0,))[0]
        )
        step.good_by_lot[lot] = counts["quantity_done"], counts["scrap"]
        step.worked, step.spoilt, step.ended_at = step.worked + run.pieces, step.spoilt + run.spoilt, run.end
        needs_a_count = (
            not run.is_whole or counts["scrap"] or self._draw.random() < self._scenario.habits.finish_counted
        )
        return [self._scan(run, run.stops_with, run.end, counts if needs_a_count else {})] * run.is_scanned

    def _scan(self, run: Run, event: str, at: int, counts: Document | None = None) -> Document:
        names = {name: run.operation[name] for name in ("job", "step", "lot", "batch", "machine")}
        return {
            "event": event,
            "at": written(at),
            **{name: one for name, one in names.items() if one},
            **(counts or {}),
        }


def _pieces(operation: Document) -> float:
    """That it works on from the plan's start."""
    if operation["batch"]:
        return float(operation["quantity"])
    return float(RATE * (operation["end_hours"] - max(0, operation["start_hours"])))
