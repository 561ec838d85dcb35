"""Taking reports in and back. What happened is never refused for breaking a planning rule; it gets a warning."""

import hashlib
import json
import secrets
from collections.abc import Collection, Iterator
from datetime import UTC, datetime, timedelta
from typing import Any

from pydantic import BaseModel, Field
from sqlalchemy import Connection

from plantsched.app.engine.records import Reader, count_faults, id_of, zone_of
from plantsched.app.floor.publishing import Published
from plantsched.app.floor.reported_jobs import ReportedJobs
from plantsched.app.floor.reports import MACHINE_EVENTS, PART_FIELDS, FloorReport, StoredReport, breakdowns
from plantsched.app.planning.clock import epoch_seconds
from plantsched.app.planning.faults import Fault, listing, refuse, shown
from plantsched.app.planning.limits import MAX_FAULTS
from plantsched.app.planning.schedule import Operation
from plantsched.app.planning.shifts import Shift, end_of_shift
from plantsched.app.solves.refusals import Refusal
from plantsched.app.store import plants, reports, tallies
from plantsched.app.store.plants import StoredPlant
from plantsched.app.store.reports import NewReport, Subject
from plantsched.app.store.tables import Document
from plantsched.app.store.tallies import Tally

_USUAL_BREAKDOWN = timedelta(hours=8)
_BREAKDOWN_REPORTS = 300  # the latest of a machine's, which make its downtime


class Received(BaseModel):
    items: list[Document] = Field(description="The reports as they are stored, each with its `id` and `at`.")
    created: int
    repeated: int = Field(description="How many were stored already.")
    warnings: list[str]


def receive(connection: Connection, plant: StoredPlant, plan: tuple[int, Published] | None, data: Any) -> Received:
    """Store reports, all or nothing. The plant must be locked. `plan` is the published one, after its version."""
    if not isinstance(data, list):
        refuse([Fault((), f"reports must be a list, even of one, not {shown(data)}")])
    refuse(count_faults("reports", len(data)))
    inbox = _Inbox(connection, plant, plan)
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
    _add_up(connection, plant, {subject for one in new for subject in one.subjects}, inbox.jobs)
    items = [stored[body["id"]] for body in bodies.values()]
    return Received(
        items=items, created=len(new), repeated=len(items) - len(new), warnings=list(dict.fromkeys(inbox.warnings))
    )


def take_back(connection: Connection, plant: StoredPlant, report: str) -> None:
    if not (subjects := reports.remove(connection, plant.id, report)):
        raise Refusal("not_found", f"plant {plant.id} has no report {report}")
    jobs = ReportedJobs(connection, plant)
    jobs.load([name for collection, name in subjects if collection == "jobs"])
    _add_up(connection, plant, subjects, jobs)


def _add_up(connection: Connection, plant: StoredPlant, subjects: Collection[Subject], jobs: ReportedJobs) -> None:
    names = [name for collection, name in subjects if collection == "jobs"]
    found = reports.about(connection, plant.id, "jobs", names)
    new = [jobs.tally(name, [StoredReport(*row) for row in rows]) for name, rows in found.items()]
    tallies.replace(connection, plant.id, "jobs", names, new)
    for machine in (name for collection, name in subjects if collection == "machines"):
        rows = reports.about(connection, plant.id, "machines", [machine], _BREAKDOWN_REPORTS)[machine]
        stops = breakdowns([StoredReport(*row) for row in rows])
        new = [Tally(machine, {"downtime": stops}, {}, rows[0][0], None, False)] if stops else []
        tallies.replace(connection, plant.id, "machines", [machine], new)
    if subjects:
        plants.touch(connection, plant.id)


class _Inbox:
    """Reads one request's reports, and finds the jobs or the machine that each is about."""

    def __init__(self, connection: Connection, plant: StoredPlant, plan: tuple[int, Published] | None) -> None:
        self._connection, self._plant, self._zone = connection, plant, zone_of(plant.body)
        self._version, self._plan = plan[0] if plan else None, plan[1] if plan else None
        self.jobs = ReportedJobs(connection, plant)
        self._part_field: str | None = self.jobs.shop.operation.part_field
        self._last_on: dict[str, str | None] = {}  # by machine: the job that is running there, if any
        self.faults: list[Fault] = []
        self.warnings: list[str] = []

    def well_formed(self, data: list[Any]) -> dict[int, Document]:
        """The reports without a fault of form, each with an id, and with its times on the plant's clock."""
        reader, bodies = Reader(self.jobs.shop, self._zone, None, {}), {}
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
                now = datetime.now(UTC).astimezone(self._zone).isoformat(timespec="seconds")
                bodies[index] = {
                    "id": digest if "at" in body else secrets.token_hex(8),
                    **body,
                    "at": body.get("at", now),
                }
        return bodies

    def placed(self, bodies: dict[int, Document]) -> list[NewReport]:
        """Each report with its subjects. They are taken in order of time, so that a load's start comes first."""
        in_order = sorted(
            bodies.items(), key=lambda pair: StoredReport(self._instant(pair[1]["at"]), pair[1], {}).order
        )
        named = {body["job"] for body in bodies.values() if "job" in body}
        self.jobs.load(named | {job for body in bodies.values() for job in self._jobs_of_load(body)})
        new = []
        for index, body in in_order:
            faults = list(self._faults(body, self._named(index, body if len(body["id"]) != 16 else {})))
            self.faults += [fault.under(index) for fault in faults]
            if not faults:
                new.append(self._of_machine(body) if body["event"] in MACHINE_EVENTS else self._of_jobs(body))
        return new

    @staticmethod
    def _named(index: int, item: Any) -> str:
        return f"report {name[:200]}" if (name := id_of(item)) else f"report number {index + 1}"

    def _instant(self, moment: str) -> int:
        return epoch_seconds(moment, self._zone)

    def _local(self, moment: str, is_end: bool = False) -> datetime:
        return datetime.fromtimestamp(epoch_seconds(moment, self._zone, is_end=is_end), self._zone)

    def _planned(self, job: str) -> list[Operation]:
        return self._plan.work_of_job.get(job, []) if self._plan else []

    def _jobs_of_load(self, body: Document) -> list[str]:
        """Those that were reported into it, since a later plan may have another load of that name; else the planned."""
        if "job" in body or "batch" not in body:
            return []
        if body["event"] != "start" and (inside := self.jobs.running_in(body["batch"])):
            return inside
        operations = self._plan.schedule.operations if self._plan else []
        return list(dict.fromkeys(op.job for op in operations if op.group == body["batch"]))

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
            if not any(self.jobs.knows("jobs", job) for job in self._jobs_of_load(body)):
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
        elif body["event"] == "start" and "machine" not in body:
            context = self._context(body, body["job"])
            stage = stages.get(body.get(field) or context.get("part") or "")
            if "machine" in context or (stage and stage.is_outside):
                return
            yield Fault(
                ("machine",), f"{name} starts job {body['job']}, which no published plan places; name its machine"
            )

    def _of_machine(self, body: Document) -> NewReport:
        context = {}
        if body["event"] == "down":
            at, own = self._local(body["at"]), self.jobs.machines[body["machine"]].get("shifts")
            shifts = [Shift.model_validate(shift) for shift in own or self._plant.body.get("shifts", [])]
            usual = end_of_shift(shifts, at) or at.astimezone(UTC) + _USUAL_BREAKDOWN
            body.setdefault("until", usual.astimezone(UTC).astimezone(self._zone).isoformat())
            context["until"] = self._instant(body["until"])
        return NewReport(self._instant(body["at"]), body, body["machine"], {("machines", body["machine"]): context})

    def _of_jobs(self, body: Document) -> NewReport:
        names = (
            [body["job"]]
            if "job" in body
            else [job for job in self._jobs_of_load(body) if self.jobs.knows("jobs", job)]
        )
        contexts = {job: self._context(body, job) for job in names}
        heard, planned = self.jobs.machine_of(names[0]), contexts[names[0]].get("machine")
        machine = body.get("machine") or (planned if self._part_field == "step" else heard or planned)
        for job, context in contexts.items():
            self.warnings += self._warnings(body, job, context, machine)
            self.jobs.note(job, body, context, machine)
        subjects = {("jobs", job): context for job, context in contexts.items()}
        return NewReport(self._instant(body["at"]), body, machine, subjects)

    def _context(self, body: Document, job: str) -> Document:
        """What the published plan has for the operation that a report is about."""
        part, planned = body.get(self._part_field or ""), self._planned(job)
        if part is None and self._part_field:
            unheard = [op for op in planned if not self.jobs.has_heard_of(job, op.part)]
            here = [op for op in unheard if op.machine == body.get("machine", "")]
            in_the_load = [op for op in planned if op.group == body.get("batch", "")]
            part = next((op.part for op in (*in_the_load, *here, *unheard)), None)
        planned = [op for op in planned if op.part == part]
        context: Document = {"done_before": self.jobs.done_before(job), "version": self._version}
        if planned:
            context |= {"machine": planned[0].machine, "co_machine": getattr(planned[0], "co_machine", None)}
        elif len(self.jobs.machines) == 1:
            context["machine"] = next(iter(self.jobs.machines))
        if self._part_field == "step":
            context |= {"part": part, "batch": planned[0].group if planned else None}
        elif self._part_field and not self.jobs.stages(job):
            context["part"] = part or f"R{self._local(body['at']):%m%d-%H%M}"
            context["quantity"] = sum(op.units or 0 for op in planned) or self.jobs.units_left(job)
        return {name: value for name, value in context.items() if value is not None}

    def _warnings(self, body: Document, job: str, context: Document, machine: str | None) -> Iterator[str]:
        yield from self.jobs.warnings(job, body, machine)
        if machine is None or self._part_field == "batch" or "capacity" in self.jobs.machines.get(machine, ()):
            return
        if machine not in self._last_on:
            last = tallies.last_on(self._connection, self._plant.id, machine)
            is_earlier = last is not None and last.is_running and last.at <= self._instant(body["at"])
            self._last_on[machine] = last.id if last and is_earlier and self.jobs.runs_on(last, machine) else None
        running = self._last_on[machine]
        if body["event"] == "start":
            if running not in (None, job):
                yield f"job {running} has no finish on {machine}; unless one comes, what is left of it is planned again"
            if self._plan and context.get("machine") != machine:
                places = listing(
                    dict.fromkeys(
                        op.machine for op in self._planned(job) if op.machine and body.get("step") in (None, op.part)
                    )
                )
                yield (
                    f"job {job} is started on {machine}, "
                    f"but the published plan has it {f'on {places}' if places else 'nowhere'}"
                )
            self._last_on[machine] = job
        elif body["event"] == "finish" and running == job:
            self._last_on[machine] = None
