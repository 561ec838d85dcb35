"""Taking reports in and back. What happened is never refused for breaking a planning rule; it gets a warning."""

import hashlib
import json
import secrets
import time
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from datetime import UTC, datetime, timedelta
from typing import Any

from pydantic import BaseModel, Field
from sqlalchemy import Connection

from plantsched.app.engine.records import Reader, count_faults, id_of, zone_of
from plantsched.app.floor.consequences import consequences
from plantsched.app.floor.naming_runs import RunNamer
from plantsched.app.floor.plans_in_force import InForce, PlansInForce
from plantsched.app.floor.report_context import ReportContext
from plantsched.app.floor.reported_jobs import Heard, ReportedJobs
from plantsched.app.floor.reports import MACHINE_EVENTS, PART_FIELDS, FloorReport
from plantsched.app.ledger.remarks import work_name
from plantsched.app.ledger.stored_reports import TAKES_A_MACHINE, StoredReport, Turn
from plantsched.app.planning.actuals import Stage, stage_of
from plantsched.app.planning.clock import HOUR, epoch_seconds
from plantsched.app.planning.faults import Fault, listing, refuse, shown
from plantsched.app.planning.limits import MAX_FAULTS
from plantsched.app.planning.public_holidays import Holidays
from plantsched.app.planning.shifts import Shift, end_of_shift
from plantsched.app.solves.refusals import Refusal
from plantsched.app.store import plants, reports
from plantsched.app.store.database import Database
from plantsched.app.store.plant_clock import plant_now, rehearsal_start
from plantsched.app.store.plants import StoredPlant
from plantsched.app.store.recounting import Recount, Recounted
from plantsched.app.store.reports import NewReport, Subject
from plantsched.app.store.tables import Document
from plantsched.app.store.tallies import EARLIER_JOBS

_DECIDES_WHO_RUNS = (*TAKES_A_MACHINE, "finish")  # a finish undoes a start of the same moment
_USUAL_BREAKDOWN = timedelta(hours=8)
_AHEAD_SECONDS = HOUR  # a report that is dated farther ahead of the server's clock gets a warning


class Received(BaseModel):
    items: list[Document] = Field(description="The reports as they are stored, each with its `id` and `at`.")
    created: int
    repeated: int = Field(description="How many were stored already.")
    warnings: list[str]


def receive(connection: Connection, database: Database, plant: StoredPlant, data: Any) -> Received:
    """Store reports, all or nothing. The plant must be locked."""
    if not isinstance(data, list):
        refuse([Fault((), f"reports must be a list, even of one, not {shown(data)}")])
    refuse(count_faults("reports", len(data)))
    inbox = _Inbox(connection, database, plant)
    bodies = inbox.well_formed(data)
    stored = reports.find_all(connection, plant.id, [body["id"] for body in bodies.values()])
    fresh: dict[int, Document] = {}
    for index, body in bodies.items():
        if body["id"] not in stored:
            fresh[index] = stored[body["id"]] = body
        elif any(stored[body["id"]].get(name) != body[name] for name in data[index] if name in body):
            inbox.warnings.append(f"report {body['id']} is stored already, with other contents; it stays as it was")
    new = inbox.placed(fresh)
    refuse(sorted(inbox.faults, key=lambda fault: fault.path[:1]))
    reports.add(connection, plant.id, new)
    taken = [(one.machine, one.at) for one in new if one.body["event"] in _DECIDES_WHO_RUNS]
    recounted = _add_up(connection, plant, {subject for one in new for subject in one.subjects}, taken)
    pausing = {job for one in new if one.body["event"] == "pause" for _, job in one.subjects}
    reported = {job for one in new for _, job in one.subjects}
    finishes = {(job, one.machine) for one in new if one.body["event"] == "finish" for _, job in one.subjects}
    inbox.warnings += consequences(recounted, inbox.jobs.shop.operation.part_field, pausing, finishes, reported)
    inbox.warnings += inbox.dated_ahead(new)
    items = [stored[body["id"]] for body in bodies.values()]
    return Received(
        items=items, created=len(new), repeated=len(items) - len(new), warnings=list(dict.fromkeys(inbox.warnings))
    )


def take_back(connection: Connection, plant: StoredPlant, report: str) -> None:
    if (removed := reports.remove(connection, plant.id, report)) is None:
        raise Refusal("not_found", f"plant {plant.id} has no report {report}")
    _add_up(connection, plant, removed.subjects, [(removed.machine, removed.at)] * (removed.event in _DECIDES_WHO_RUNS))


def _add_up(
    connection: Connection, plant: StoredPlant, subjects: Collection[Subject], taken: Sequence[tuple[str | None, int]]
) -> dict[str, Recounted]:
    """`taken` has the machine and time of each report that may pause other work there, or undo that."""
    named, moments, recount = defaultdict(list), defaultdict(list), Recount(connection, plant)
    for collection, name in subjects:
        named[collection].append(name)
    for machine, at in taken:
        moments[machine or ""].append(at)
    moments.pop("", None)
    recount.machines(named["machines"])
    if named[EARLIER_JOBS]:
        recount.jobs(named[EARLIER_JOBS], EARLIER_JOBS)
    if subjects:
        plants.touch(connection, plant.id)
    return recount.jobs(sorted({*named["jobs"], *recount.held_by(moments)}))


class _Inbox:
    """Reads one request's reports, and finds the jobs or the machine that each is about."""

    def __init__(self, connection: Connection, database: Database, plant: StoredPlant) -> None:
        self._plant, self._zone = plant, zone_of(plant.body)
        self._plans = PlansInForce(connection, database, plant)
        self._version, self._plan = self._plans.current  # and later, the plan of the report that is being read
        self._is_rehearsal = rehearsal_start(plant) is not None
        plan_start = self._plan.week.clock.epoch if self._plan and self._is_rehearsal else None
        self._now = plant_now(connection, plant, plan_start) + self._is_rehearsal  # each request takes a second
        self._arrival: dict[int, int] = {}  # by index: a number that keeps the order of reports that give no time
        self.jobs = ReportedJobs(connection, plant)
        self._context = ReportContext(plant, self.jobs, self._version, self._plan, self._now)
        self._part_field: str | None = self.jobs.shop.operation.part_field
        self.faults: list[Fault] = []
        self.warnings: list[str] = []

    def well_formed(self, data: list[Any]) -> dict[int, Document]:
        """The reports without a fault of form, each with an id, and with its times on the plant's clock."""
        reader, bodies = Reader(self.jobs.shop, self._zone, None, {}), {}
        now, arrived = datetime.fromtimestamp(self._now, self._zone).isoformat(), time.time_ns()
        for index, item in enumerate(data):
            report, faults = reader.part(FloorReport, item, self._named(index, item))
            self.faults += [fault.under(index) for fault in faults]
            if len(self.faults) > MAX_FAULTS:
                break
            if report is not None:
                body = report.model_dump(mode="json", exclude_none=True)
                body |= {
                    name: self._local(body[name], name == "until").isoformat()
                    for name in ("at", "until")
                    if name in body
                }
                digest = hashlib.sha256(json.dumps(body, sort_keys=True).encode()).hexdigest()[:16]
                self._arrival[index] = 0 if "at" in body else arrived + index
                bodies[index] = {
                    "id": digest if "at" in body else secrets.token_hex(8),
                    **body,
                    "at": body.get("at", now),
                }
        return bodies

    def placed(self, bodies: dict[int, Document]) -> list[NewReport]:
        """Each report with its subjects. They are taken in order of time, so that a load's start comes first."""

        def turn(index: int) -> Turn:
            return StoredReport(
                self._instant(bodies[index]["at"]), bodies[index], {"arrival": self._arrival[index]}
            ).turn

        in_order = [(index, bodies[index]) for index in sorted(bodies, key=turn)]
        named = {body["job"] for body in bodies.values() if "job" in body}
        for body in (body for body in bodies.values() if "job" not in body):
            self._go_by_the_plan_of(body)
            named.update(self._context.jobs_of_load(body))
        self.jobs.load(named)
        new = []
        for index, body in in_order:
            self._go_by_the_plan_of(body)
            faults = list(self._faults(body, self._named(index, body if len(body["id"]) != 16 else {})))
            self.faults += [fault.under(index) for fault in faults]
            if not faults:
                one = self._of_machine(body) if body["event"] in MACHINE_EVENTS else self._of_jobs(body)
                new.append(one._replace(arrival=self._arrival[index]))
        return new

    def _go_by_the_plan_of(self, body: Document) -> None:
        name, at = body.get("batch") or (self._part_field == "lot" and body.get("lot")), self._instant(body["at"])
        if name:
            self._go_by(self._plans.that_named(name, at))
        elif "job" in body and self.jobs.knows("jobs", body["job"]):
            self._go_by(self._plans.that_placed(body["job"], at))
            is_of_a_share = self._version != self._plans.current[0] and self.jobs.is_shared_out(body["job"])
            if is_of_a_share and (part := self._context.part(body, body["job"])):
                meant = self._plans.that_named(str(part), at)
                if meant[1] and any(op.part == part and op.begun for op in meant[1].work_of_job.get(body["job"], ())):
                    self._go_by(meant)

    def _go_by(self, plan: InForce) -> None:
        self._version, self._plan = plan
        self._context = ReportContext(self._plant, self.jobs, self._version, self._plan, self._now)

    def dated_ahead(self, new: Sequence[NewReport]) -> list[str]:
        ahead = [one for one in new if one.at > self._now + _AHEAD_SECONDS and not self._is_rehearsal]
        named = (f"{one.body['event']} of {next(iter(one.subjects))[1]} at {one.body['at']}" for one in ahead)
        fact = "these reports are dated more than an hour ahead of the server's clock, and count all the same"
        return [f"{fact}: {listing(named)}; if a date is wrong, take that report back"] if ahead else []

    @staticmethod
    def _named(index: int, item: Any) -> str:
        return f"report {name[:200]}" if (name := id_of(item)) else f"report number {index + 1}"

    def _instant(self, moment: str) -> int:
        return epoch_seconds(moment, self._zone)

    def _local(self, moment: str, is_end: bool = False) -> datetime:
        return datetime.fromtimestamp(epoch_seconds(moment, self._zone, is_end=is_end), self._zone)

    def _faults(self, body: Document, name: str) -> Iterator[Fault]:
        for field, collection in (("job", "jobs"), ("machine", "machines"), ("co_machine", "machines")):
            if field in body and not self.jobs.knows(collection, body[field]):
                fact = f"{name} names {collection[:-1]} {body[field]}, which the plant does not have"
                yield Fault((field,), f"{fact}; correct the name, or add it first", missing=(collection, body[field]))
                return
        for field in (*PART_FIELDS, "co_machine"):
            if field in body and field not in self.jobs.shop.operation.model_fields:
                yield Fault(
                    (field,), f"{name} names a {field}, which the {self._plant.kind} kind has none of; leave it out"
                )
                return
        if body["event"] in MACHINE_EVENTS:
            if "until" in body and self._instant(body["until"]) <= self._instant(body["at"]):
                yield Fault(("until",), f"{name} must have its until after its at; swap or correct the times")
        elif "job" not in body:
            if not any(self.jobs.knows("jobs", job) for job in self._context.jobs_of_load(body)):
                yield Fault(
                    ("batch",),
                    f"{name} names load {body['batch']}, which the published plan does not have; name each job",
                )
        else:
            yield from self._job_faults(body, name)

    def _job_faults(self, body: Document, name: str) -> Iterator[Fault]:
        field, stages = self._part_field or "", self.jobs.stages(body["job"])
        if stages and field in body and body[field] not in stages:
            known = len(stages) if field == "coat" else listing(map(str, stages), most=12)
            yield Fault((field,), f"{name} names {field} {body[field]}, but job {body['job']} has {known}; correct it")
            return
        if self._part_field in (None, "step"):
            namer = RunNamer(self.jobs, self._context, body, name)
            if faults := list(namer.complete()):
                yield from faults
                return
            self.warnings += namer.warnings
        if body["event"] in TAKES_A_MACHINE:
            context = self._context.of(body, body["job"])
            stage = stages.get(context.get("part"))
            if self._machine(body, body["job"], context) is None and not (
                stage and (stage.is_outside or stage.is_booking_point)
            ):
                work = work_name(body["job"], self._part_field, context.get("part") if stages else None)
                yield Fault(("machine",), f"{name} starts {work}, which no published plan places; name its machine")

    def _of_machine(self, body: Document) -> NewReport:
        context = {}
        if body["event"] == "down":
            at, own = self._local(body["at"]), self.jobs.machines[body["machine"]].get("shifts")
            shifts = [Shift.model_validate(shift) for shift in own or self._plant.body.get("shifts", [])]
            holidays = Holidays.model_validate(given) if (given := self._plant.body.get("holidays")) else None
            usual = end_of_shift(shifts, at, holidays) or at.astimezone(UTC) + _USUAL_BREAKDOWN
            body.setdefault("until", usual.astimezone(UTC).astimezone(self._zone).isoformat())
            context["until"] = self._instant(body["until"])
        self.jobs.said_of_machines[body["machine"]].append(StoredReport(self._instant(body["at"]), body, context))
        return NewReport(self._instant(body["at"]), body, body["machine"], {("machines", body["machine"]): context})

    def _of_jobs(self, body: Document) -> NewReport:
        names = (
            [body["job"]]
            if "job" in body
            else [job for job in self._context.jobs_of_load(body) if self.jobs.knows("jobs", job)]
        )
        contexts = {job: self._context.of(body, job) for job in names}
        machine = self._machine(body, names[0], contexts[names[0]])
        for job, context in contexts.items():
            if machine != context.get("machine"):
                context.pop("setup_seconds", None)
            self.warnings += self._warnings(body, job, context, machine)
            self.jobs.note(job, body, context, machine)
        subjects = {("jobs", job): context for job, context in contexts.items()}
        return NewReport(self._instant(body["at"]), body, machine, subjects)

    def _machine(self, body: Document, job: str, context: Document) -> str | None:
        """Begun work stays where it is. Other work starts where the plan has it, or else where it was."""
        if self.jobs.stages(job).get(context.get("part"), Stage()).is_booking_point:
            return None
        heard = self.jobs.heard[job].get(context.get("part"))
        was_on, planned = heard.machine if heard else None, context.get("machine")
        at = self._instant(body["at"])
        stays = heard and (body["event"] not in TAKES_A_MACHINE or self._stays(job, heard, at, context))
        machine: str | None = body.get("machine") or (was_on if stays else None) or planned or was_on
        return machine

    def _stays(self, job: str, heard: Heard, at: int, context: Document) -> bool:
        """Whether a setup or start is on the machine that other reports have given its work."""
        version_at = self._plans.version_at
        if heard.since is not None and heard.since > at and version_at(heard.since) > version_at(at):
            return False  # they are all from after a later replan
        if heard.state == "done":  # it is rework, unless a later plan has other units under a lot's or load's name
            is_other_work = context.get("is_planned") and context.get("version") != heard.version
            return not is_other_work and self.jobs.knows("machines", heard.machine or "")
        if heard.state != "paused" or heard.paused_at is None:
            return heard.state in ("setting_up", "running")
        is_published_since = version_at(at) > version_at(heard.paused_at)
        return not (is_published_since or self._context.was_planned_after_pause(job, heard.paused_at))

    def _is_placed_by_a_later_plan(self, body: Document, job: str, context: Document) -> bool:
        """Nothing says which of several machines the work began on, but a plan that came after it."""
        part = context.get("part")
        if "machine" in body or part in self.jobs.heard[job] or not context.get("machine"):
            return False
        if (self._version or 0) <= self._plans.version_at(self._instant(body["at"])):
            return False
        is_begun = any(op.begun for op in self._context.planned(job) if op.run_name == part)
        return not is_begun and len(self.jobs.machines_for(job, stage_of(part))) > 1

    def _warnings(self, body: Document, job: str, context: Document, machine: str | None) -> Iterator[str]:
        part = context.get("part") if self.jobs.stages(job) else None
        yield from self.jobs.warnings(job, body, part, machine)
        if self._part_field == "lot" and body.get("lot", context.get("part")) != context.get("part"):
            fact = f"{work_name(job, 'lot', body['lot'])} is over, so its {body['event']} is taken to be of"
            yield f"{fact} the job's next run there, {context['part']}; if that is wrong, take the report back"
        if body["event"] in TAKES_A_MACHINE and self._is_placed_by_a_later_plan(body, job, context):
            fact = f"{work_name(job, self._part_field, part)} was in no published plan at {body['at']}"
            guess = f"is taken to be on {machine}, where a later plan has it"
            yield f"{fact}, and {guess}; if that is wrong, take the report back and name its machine"
        is_a_new_share = "quantity" in context and context["part"] not in self.jobs.heard[job]
        if is_a_new_share and not (context["is_planned"] or context.get("is_reported")):
            name = work_name(job, self._part_field, context["part"])
            yield f"{name} is in no published plan, and is taken to hold {context['quantity']} of its units"
        elif body["event"] in TAKES_A_MACHINE and self._plan and machine not in (None, context.get("machine")):
            part = context.get("part")
            places = listing(
                dict.fromkeys(
                    op.machine for op in self._context.planned(job) if op.machine and part in (None, op.run_name)
                )
            )
            planned = f"the published plan has it {f'on {places}' if places else 'nowhere'}"
            yield f"{work_name(job, self._part_field, part)} is started on {machine}, but {planned}"
