"""The jobs that one request's reports are about: how each is made, and what the floor has said of it so far."""

import math
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

from sqlalchemy import Connection

from plantsched.app.engine.intake import read_problem
from plantsched.app.engine.records import zone_of
from plantsched.app.engine.registry import SHOPS
from plantsched.app.floor.progress import Entry, entries
from plantsched.app.ledger.breakdowns import breakdowns
from plantsched.app.ledger.remarks import work_name
from plantsched.app.ledger.step_progress import StepProgress, StepState
from plantsched.app.ledger.stored_reports import TAKES_A_MACHINE, StoredReport
from plantsched.app.planning.actuals import PartName, Stage, share_in, stage_of
from plantsched.app.planning.calendar import Stretch
from plantsched.app.planning.clock import Clock, epoch_seconds
from plantsched.app.planning.faults import InvalidInput, listing
from plantsched.app.planning.rules import AnyWeek
from plantsched.app.planning.schedule import Operation
from plantsched.app.planning.week import part_key
from plantsched.app.store import order_changes, plants, reports, tallies
from plantsched.app.store.plants import StoredPlant
from plantsched.app.store.recounting import as_it_is_made
from plantsched.app.store.tables import Document
from plantsched.app.store.tallies import Tally

_STATE_AFTER: dict[str, StepState] = {"setup": "setting_up", "start": "running", "pause": "paused", "finish": "done"}
_MOST_MACHINE_REPORTS = 100  # the latest; earlier ones are from before any lot that is still running
_HOURS_OF_WORK = ("shifts", "downtime", "overtime", "holidays", "max_early_hours", "deadline")


@dataclass
class Heard:
    """An operation on which the floor has reported."""

    state: StepState
    machine: str | None
    units: float = 0
    end: str | float | None = None
    running_since: str | float | None = None
    since: int | None = None  # the first instant that is known of it
    paused_at: int | None = None
    version: int | None = None  # of the plan under which it was first reported


class ReportedJobs:
    def __init__(self, connection: Connection, plant: StoredPlant) -> None:
        self._connection, self._plant, self.shop = connection, plant, SHOPS[plant.kind]
        self.machines = {machine["id"]: machine for machine in plants.all_records(connection, plant.id, "machines")}
        self._stored: dict[str, Document] = {}
        self._entries: dict[str, Entry] = {}
        self._tallies: dict[str, Tally] = {}
        self._changes: dict[str, list[order_changes.Change]] = {}
        self.heard: dict[str, dict[PartName, Heard]] = defaultdict(dict)  # by job and part
        self.made_apart: dict[tuple[str, PartName], float] = {}  # by split step: its units from before its first lot
        self.said_of_machines: dict[str, list[StoredReport]] = defaultdict(list)  # by this request
        self._machine_reports: dict[str, list[StoredReport]] = {}  # the stored ones
        self._started: dict[object, list[str]] = defaultdict(list)  # by load: the jobs put into it by this request
        self._finished_with: dict[object, dict[str, PartName]] = {}  # by load

    def load(self, names: Collection[str]) -> None:
        self._stored = plants.find_records(self._connection, self._plant.id, "jobs", names)
        self._tallies = tallies.find_all(self._connection, self._plant.id, "jobs", names)
        self._changes = order_changes.find_all(self._connection, self._plant.id, names)
        self._entries = entries(self._connection, self._plant, names, self._stored)
        for name, entry in self._entries.items():
            versions = self._tallies[name].history.get("versions", {}) if name in self._tallies else {}
            for run in (run for run in entry.progress.order.runs if run.lot and entry.progress.order.stages):
                self.made_apart[name, run.step] = self.made_apart.get((name, run.step), 0) + run.made_apart
            for run in entry.progress.former_runs:
                self.heard[name][run.name] = Heard("running", run.machine)
            for step in entry.progress.runs:
                if step.run:
                    units = step.required if step.state in ("setting_up", "running") else step.good
                    run = step.run
                    known = run.setup_start, run.start, run.first_counted_at, run.reported_at, run.paused_at, run.end
                    since = min((at for at in map(self._instant, known) if at is not None), default=None)
                    times = run.end, run.running_since, since, self._instant(run.paused_at)
                    version = versions.get(part_key(step.part))
                    self.heard[name][step.part] = Heard(step.state, run.machine, units, *times, version)

    def _instant(self, moment: str | float | None) -> int | None:
        """None for hours from a plan's start, which a job's own `actuals` may give."""
        return epoch_seconds(moment, zone_of(self._plant.body)) if isinstance(moment, str) else None

    @cached_property
    def _week(self) -> AnyWeek | None:
        """The jobs in a plant that never closes, as far as they can be planned: it tells which machines they suit."""

        def at_any_time(record: Document) -> Document:
            return {name: value for name, value in record.items() if name not in _HOURS_OF_WORK}

        connection, plant = self._connection, self._plant
        held = {name: plants.all_records(connection, plant.id, name) for name in self.shop.records if name != "jobs"}
        held["jobs"] = [as_it_is_made(entry.job) for entry in self._entries.values()]
        document = {name: list(map(at_any_time, records)) for name, records in held.items()}
        try:
            return read_problem(at_any_time(plant.body) | document, skip_unplannable=True)
        except InvalidInput:  # the plant has a fault that a solve will name
            return None

    def knows(self, collection: str, name: str) -> bool:
        """A job that an upload has removed while it was running can still be finished."""
        return name in (self.machines if collection == "machines" else self._entries)

    def stages(self, name: str) -> Mapping[PartName, Stage]:
        return self._entries[name].progress.order.stages

    def step(self, name: str, part: PartName) -> StepProgress | None:
        return next((step for step in self._entries[name].progress.parts if step.part == part), None)

    def recorded(self, name: str, step: PartName = None) -> float:
        """The count in the job's own record, or in its step's if that is larger."""
        count: float = self._stored.get(name, {}).get("quantity_done", 0)
        return max(count, self.stages(name).get(step, Stage()).quantity_done)

    def pieces(self, name: str, step: PartName, at: int | None) -> float:
        """What the order, or one of its steps, had to work on at that instant."""
        then, today = self.ordered(name, at) or 1, self.ordered(name) or 1
        grown = self.stages(name).get(step, Stage()).pieces
        return then if grown is None else grown if then == today else math.ceil(grown * then / today)

    def done_before(self, name: str) -> float:
        """What was made before the floor first reported on the job."""
        tally = self._tallies.get(name)
        done: float = (
            tally.history["done_before"] if tally and tally.body else self._stored[name].get("quantity_done", 0)
        )
        return done

    def is_shared_out(self, name: str) -> bool:
        return self._entries[name].progress.order.is_shared_out

    def is_over(self, name: str, part: PartName) -> bool:
        return part in self.heard[name] and self.heard[name][part].state == "done"

    def on_record(self, name: str, part: PartName, at: int) -> Document:
        """The order's quantity at that instant, its dies and labels, and the count that its record has for a step."""
        stage = self.stages(name).get(part, Stage())
        set_up = dict(stage.set_up or self._entries[name].progress.order.set_up) or None
        return {"ordered": self.ordered(name, at), "recorded": self.recorded(name, part), "set_up": set_up}

    def with_yields(self, name: str, part: PartName, at: int) -> Document:
        """The pieces that a step had to work on and to pass on at that instant, if its routing has a yield."""
        stage, then, today = self.stages(name).get(part, Stage()), self.ordered(name, at), self.ordered(name)
        if not (stage.good_pieces and then and today):
            return {}
        good = stage.good_pieces if then == today else math.ceil(stage.good_pieces * then / today)
        return {"to_work_on": self.pieces(name, part, at), "to_pass_on": good}

    def units_left(self, name: str, at: int | None = None, step: PartName = None) -> int:
        own = (heard.units for part, heard in self.heard[name].items() if step in (None, stage_of(part)))
        return max(1, math.ceil(self.pieces(name, step, at) - self.done_before(name) - sum(own)))

    def most_units(self, name: str, machine: str | None, step: PartName) -> int:
        """Of an order or its step, in one lot or load."""
        if self._week and name in self._week.job:
            return self.shop.most_units(self._week, name, machine, step)
        return self.units_left(name, step=step)

    def ordered(self, name: str, at: int | None = None) -> float | None:
        """Its quantity at that instant, or today."""
        then = (change.quantity for change in self._changes.get(name, ()) if at is not None and at < change.until)
        return next(then, self._entries[name].progress.order.quantity)

    def unfinished_in(self, batch: str) -> list[str]:
        return self._started[batch] or self._in_loads[batch, False]

    def paused_in(self, batch: str) -> list[str]:
        return self._in_loads[batch, True]

    def taken_out_of(self, batch: str, at: int) -> dict[str, PartName]:
        """The jobs that have a finish of their own in a load that still holds others, each with its part there."""
        running = (run for body in self._running.values() for run in body["actuals"].get("operations", ()))
        load: Document = next((run for run in running if run.get("batch") == batch and "end" not in run), {})
        if (since := self._instant(load.get("start"))) is None or "machine" not in load:
            return {}
        return self._finished_in(load["machine"], batch, (since, at), lambda end: end > since)

    def finished_with(self, op: Operation, clock: Clock) -> dict[str, PartName]:
        """The jobs that came out of a reported load, each with its part there. A plan has only those that are open."""
        span = clock.epoch + op.starts, clock.epoch + op.ends
        return self._finished_in(str(op.machine), str(op.group), span, lambda end: end == span[1])

    def _finished_in(
        self, machine: str, batch: str, span: Stretch, is_its_end: Callable[[int], bool]
    ) -> dict[str, PartName]:
        if (load := (machine, batch, span)) not in self._finished_with:
            connection, plant, field = self._connection, self._plant.id, self.shop.operation.part_field or ""
            names = reports.jobs_on(connection, plant, machine, *span)
            self._finished_with[load] = {
                job: run[field]
                for job, tally in tallies.find_all(connection, plant, "jobs", names).items()
                for run in tally.body.get("actuals", {}).get("operations", ())
                if run.get("batch") == batch and is_its_end(self._instant(run.get("end")) or 0)
            }
        return self._finished_with[load]

    @cached_property
    def _running(self) -> dict[str, Document]:
        return tallies.running(self._connection, self._plant.id)

    @cached_property
    def _in_loads(self) -> dict[tuple[object, bool], list[str]]:
        """The jobs of each load that has no finish, by its name and whether it is paused."""
        found: dict[tuple[object, bool], list[str]] = defaultdict(list)
        for job, body in self._running.items():
            for run in body["actuals"].get("operations", ()):
                if "end" not in run and job not in (jobs := found[run.get("batch"), "paused_at" in run]):
                    jobs.append(job)
        return found

    def note(self, name: str, report: Document, context: Document, machine: str | None) -> None:
        """Remember a report of this request for those that follow it."""
        first = Heard("running", machine, context.get("quantity", 0), version=context.get("version"))
        heard = self.heard[name].setdefault(context.get("part"), first)
        at = epoch_seconds(report["at"], zone_of(self._plant.body))
        heard.since = at if heard.since is None else min(heard.since, at)
        if report["event"] == "pause" and heard.state != "paused":
            heard.paused_at = at
        heard.state = _STATE_AFTER.get(report["event"], heard.state)
        heard.end = (heard.end or report["at"]) if heard.state == "done" else None
        if report["event"] in TAKES_A_MACHINE:
            heard.machine, heard.running_since = machine, report["at"] if report["event"] == "start" else None
            load = report.get("batch") or context.get("batch") or (None if self.stages(name) else context.get("part"))
            self._started[load] += [name] * (name not in self._started[load])

    def stops(self, machine: str) -> list[Stretch]:
        """A machine's reported breakdowns, with those of this request so far."""
        if machine not in self._machine_reports:
            stored = reports.about(self._connection, self._plant.id, "machines", [machine], _MOST_MACHINE_REPORTS)
            self._machine_reports[machine] = stored[machine]
        zone, heard = zone_of(self._plant.body), [*self._machine_reports[machine], *self.said_of_machines[machine]]
        return [(epoch_seconds(one["start"], zone), epoch_seconds(one["end"], zone)) for one in breakdowns(heard)]

    def warnings(self, name: str, report: Document, part: PartName, machine: str | None) -> Iterator[str]:
        """The planning rules that a report breaks."""
        stored, zone = self._stored.get(name, {}), zone_of(self._plant.body)
        at, work = epoch_seconds(report["at"], zone), work_name(name, self.shop.operation.part_field, part)
        if (status := stored.get("status", "open")) != "open" and report["event"] not in ("pause", "finish"):
            yield f"job {name} is {status.replace('_', ' ')}, but the floor reports work on it"
        step = stage_of(part)
        if report["event"] in TAKES_A_MACHINE and machine:
            if machine not in (able := self.machines_for(name, step) or [machine]):
                yield f"{work} is started on {machine}, though only {listing(able, last='or')} is meant to make it"
            pin = next((one for one in stored.get("step_pins", ()) if one["step"] == str(step)), stored.get("pin", {}))
            if pin.get("machine", machine) != machine and pin.get("step") in (None, str(step)):
                yield f"{work} is started on {machine}, though it is pinned to {pin['machine']}"
            if report["event"] == "start" and "release" in stored and at < epoch_seconds(stored["release"], zone):
                yield f"{work} is started before its release on {stored['release']}"
        if (total := report.get("quantity_done")) is not None:
            yield from self._doubtful_count(name, part, total, at)

    def _doubtful_count(self, name: str, part: PartName, total: float, at: int) -> Iterator[str]:
        progress, tally, is_a_lot = self._entries[name].progress, self._tallies.get(name), share_in(part)[0] == "lot"
        part = part if is_a_lot else stage_of(part)  # a load's count is that of its step
        counted, step = work_name(name, self.shop.operation.part_field, part), self.step(name, part)
        ordered, each = (
            progress.order.quantity or total,
            self.stages(name).get(stage_of(part), Stage()).counted_for_each,
        )
        before = tally.body.get("quantity_done", 0) if tally else 0
        if progress.order.stages and step:
            ordered = step.whole if progress.order.quantity else total
            before = round(each * sum(one.run.quantity_done for one in (step, *step.loads) if one.run), 6)
        if total > max(ordered, round(ordered * each, 6)):
            of_what = "in it; a lot counts only its own pieces" if is_a_lot else "ordered"
            yield f"{counted} has {total:.12g} made, more than the {ordered:.12g} {of_what}"
        elif tally and at > tally.at and total < before:
            yield f"{counted} has {total:.12g} made, after {before:.12g} earlier; quantity_done is a running total"

    def machines_for(self, name: str, part: PartName) -> list[str]:
        if (stages := self.stages(name)) and None not in stages:
            places = stages[part].places if part in stages else ()
            return [one for one, machine in self.machines.items() if one in places or machine.get("group") in places]
        return self.shop.machines_for(self._week, name) if self._week and name in self._week.job else []
