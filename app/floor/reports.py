"""A report from the floor, and what a job's or a machine's reports add up to. They count in the order of their time."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Annotated, ClassVar, Literal, NamedTuple, Self, get_args

from pydantic import Field, model_validator

from plantsched.app.planning.actuals import Stage
from plantsched.app.planning.fields import Count, Id, NonNegative, Start, Text, WaitHours
from plantsched.app.planning.problem import Part
from plantsched.app.shops.shop import Document

Event = Literal["start", "progress", "finish", "down", "up"]
MACHINE_EVENTS = ("down", "up")
PART_FIELDS = ("coat", "lot", "step", "batch")

_EVENTS_OF = {
    "until": ("down",),
    "quantity_done": ("start", "progress", "finish"),
    "remaining_hours": ("start", "progress"),
    **dict.fromkeys(("co_machine", *PART_FIELDS), ("start", "progress", "finish")),
}


class FloorReport(Part):
    noun = "report"
    moments: ClassVar = {"at": False, "until": True}

    id: Id | None = Field(None, description="A repeated id is stored once, so that a scanner can retry.")
    event: Event
    job: Id | None = None
    machine: Id | None = None
    at: Start | None = Field(None, description="By default now.")
    quantity_done: NonNegative | None = Field(None, description="The running total of good units.")
    remaining_hours: WaitHours | None = None
    until: Annotated[Start | None, Field(description="By default the end of the shift, or in 8 hours.")] = None
    co_machine: Id | None = Field(None, description="An extrusion job's co-extruder, if not the planned one.")
    coat: Count | None = None
    lot: Id | None = None
    step: Id | None = None
    batch: Id | None = Field(None, description="A load of the published plan, instead of each of its jobs.")
    note: Text | None = None

    @model_validator(mode="after")
    def _has_what_its_event_needs(self) -> Self:
        for name, events in _EVENTS_OF.items():
            if getattr(self, name) is not None and self.event not in events:
                raise ValueError(f"is a {self.event}, which takes no {name}; leave that out")
        if self.event in MACHINE_EVENTS and self.machine is None:
            raise ValueError(f"says {self.event}, but names no machine; give one")
        if self.event not in MACHINE_EVENTS and self.job is None and self.batch is None:
            raise ValueError(f"is a {self.event}, but names no job; give one, or the batch of a load")
        if self.event == "progress" and self.quantity_done is None and self.remaining_hours is None:
            raise ValueError("says nothing of progress; give quantity_done or remaining_hours")
        if self.quantity_done is not None and self.job is None:
            raise ValueError("gives quantity_done for a whole load; name the job too")
        return self


class StoredReport(NamedTuple):
    """A stored report, with what was known of one of its jobs when it came in."""

    at: int  # seconds since 1970
    report: Document
    context: Document  # the planned `machine`, `co_machine`, `part`, `batch`, `quantity`, `done_before` and `version`

    @property
    def order(self) -> tuple[int, int, float, str]:
        """Reports of one moment count in an order that does not depend on how they arrived."""
        report = self.report
        return self.at, get_args(Event).index(report["event"]), report.get("quantity_done", 0), report["id"]


@dataclass
class JobTally:
    """Adds up one job's reports.

    `part_field` is how the kind names a job's operations. They are `stages` that the whole quantity passes in turn, or
    else they share out its units.
    """

    ordered: float | None
    part_field: str | None
    stages: Mapping[str | int, Stage]
    total: float = 0
    end: str | None = None
    counted_at: int | None = None  # when the total was last given
    parts: dict[object, Document] = field(default_factory=dict)

    def add_up(self, heard: Sequence[StoredReport]) -> Document:
        """The job's `actuals`, its `quantity_done` if any is known, and its `status` if it is finished."""
        in_order = sorted(heard, key=lambda one: one.order)
        self.total = before = min(one.context.get("done_before", 0) for one in heard)
        for one in in_order:
            self._add(one)
        parts = list(self.parts.values())
        actuals = dict(parts[0]) if parts and not self.part_field else {}
        if parts and self.part_field:
            actuals = {name: parts[0][name] for name in ("machine", "start") if name in parts[0]}
            actuals["operations"] = parts
        tally: Document = {"actuals": actuals | ({"end": self.end} if self.end else {})}
        for run in (tally["actuals"], *parts):  # a start and a finish in one moment are a finish
            if "start" in run and run["start"] == run.get("end"):
                del run["start"]
        if self.counted_at is not None or self.total != before:
            tally["quantity_done"] = self.total
        return tally | ({"status": "done"} if self.end else {})

    def _add(self, heard: StoredReport) -> None:
        report, event = heard.report, heard.report["event"]
        is_of_the_job = (
            self.part_field not in report and "batch" not in report and (event == "finish" or self.end is not None)
        )
        part = None if is_of_the_job and self.parts else self._part(heard)
        if "quantity_done" in report:
            self._count(heard, part)
        if part is not None and "end" not in part:
            self._place(heard, part)
            if event == "finish":
                self._finish(report, part)
        if event == "finish" and (is_of_the_job or self._is_complete()) and not self.end:
            self.end = report["at"]
            for running in self.parts.values():
                running.setdefault("end", self.end)
                running.pop("remaining_hours", None)

    def _part(self, heard: StoredReport) -> Document:
        """The operation that a report names or, failing that, the one that it most likely means."""
        name, running = (
            heard.report.get(self.part_field or ""),
            [key for key, part in self.parts.items() if "end" not in part],
        )
        if name is None and self.part_field:
            if "batch" in heard.report:  # its step in that load
                inside = (key for key in running if self.parts[key].get("batch") == heard.report["batch"])
                name = next(inside, heard.context.get("part"))
            elif running and (heard.report["event"] != "start" or not self.stages):
                name = running[-1]
            elif self.stages:
                names = list(self.stages)
                following = max((names.index(key) + 1 for key in names if key in self.parts), default=0)
                name = heard.context.get("part") or names[min(following, len(names) - 1)]
                name = names[-1] if heard.report["event"] == "finish" else name
            else:
                name = heard.context.get("part")
        if name not in self.parts:
            self.parts[name] = {self.part_field: name} if self.part_field and name else {}
            self.parts[name] |= {"quantity": heard.context["quantity"]} if "quantity" in heard.context else {}
        return self.parts[name]

    def _place(self, heard: StoredReport, part: Document) -> None:
        report, context = heard.report, heard.context
        machine = (
            report.get("machine") or part.get("machine") or (report["event"] != "progress" and context.get("machine"))
        )
        if report["event"] == "start" and ("start" not in part or machine != part.get("machine")):
            part["start"] = report["at"]
            part.pop("reported_at", None)
        elif "quantity_done" in report or "remaining_hours" in report:
            part["reported_at"] = report["at"]
        elif report["event"] == "start":  # it goes on after a break, or the same scan came twice
            return
        part.pop("remaining_hours", None)
        co_machine = report.get("co_machine") or part.get("co_machine") or context.get("co_machine")
        found = {"machine": machine, "co_machine": machine and co_machine != machine and co_machine}
        if self.part_field != "batch" and "batch" not in part:
            found["batch"] = report.get("batch") or (machine == context.get("machine") and context.get("batch"))
        part.pop("co_machine", None)
        part |= {name: value for name, value in found.items() if value}
        part |= {"remaining_hours": report["remaining_hours"]} if "remaining_hours" in report else {}

    def _count(self, heard: StoredReport, part: Document | None) -> None:
        total = heard.report["quantity_done"]
        if part is not None and self.stages:
            part["quantity_done"] = total
            if part[str(self.part_field)] != self._last_stages()[-1]:  # no unit is through yet
                return
        elif part is not None and "quantity" in part and "end" not in part:
            part["quantity_done"] = min(max(0, part.get("quantity_done", 0) + total - self.total), part["quantity"])
        self.total, self.counted_at = total, heard.at

    def _finish(self, report: Document, part: Document) -> None:
        """A lot or load counts in full, unless its finish gives a total that says otherwise."""
        part["end"] = report["at"]
        if "quantity" in part and "quantity_done" not in report:
            self.total += part["quantity"] - part.get("quantity_done", 0)
            self.total = min(self.total, self.ordered or self.total)
            part["quantity_done"] = part["quantity"]

    def _last_stages(self) -> list[str | int]:
        followed = {name for stage in self.stages.values() for name in stage.after}
        return [name for name in self.stages if name not in followed]

    def _is_complete(self) -> bool:
        if self.stages:
            return all("end" in self.parts.get(name, ()) for name in self._last_stages())
        return self.total >= (self.ordered or 1)


def breakdowns(heard: Sequence[StoredReport]) -> list[Document]:
    """A machine's downtime, from its `down` and `up` reports. A `down` has its `until` in its context."""
    stops: list[tuple[int, int, Document]] = []
    for one in sorted(heard, key=lambda one: one.order):
        report = one.report
        if report["event"] == "down":
            stop = {"start": report["at"], "end": report["until"], "reason": report.get("note", "breakdown")}
            stops.append((one.at, one.context["until"], stop | {"reported": True}))
        else:
            stops = [
                (start, one.at, stop | {"end": report["at"]}) if end > one.at else (start, end, stop)
                for start, end, stop in stops
                if start < one.at
            ]
    return [stop for _, _, stop in stops]
