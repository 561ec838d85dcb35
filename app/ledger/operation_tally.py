"""What the reports on one operation of an order have said so far."""

import math
from dataclasses import dataclass, field

from plantsched.app.ledger.stored_reports import TAKES_A_MACHINE, Document, StoredReport
from plantsched.app.planning.actuals import MOST_SPELLS

PROGRESS_SINCE = ("reported_at", "remaining_hours")
SCRAP_SINCE = ("scrap_before", "scrap_at")


@dataclass(eq=False)
class OperationTally:
    """One run, coat, step, lot or share of a load, while its reports are being added up."""

    fields: Document  # those of a `ReportedOperation`
    taken_at: tuple[int, int] | None = None  # the turn of the report that last gave it its machine
    heard_at: int = 0  # the time of its last report
    counted_at: int | None = None
    counted_at_text: str | None = None  # the `at` of the report that first gave its count
    version: int | None = None  # of the plan under which it was first reported
    context: Document = field(default_factory=dict)  # of its last report
    estimated_at: int | None = None  # when its `remaining_hours` were given
    ordered_when_estimated: float | None = None  # the order's quantity then
    pieces_when_estimated: float | None = None  # what its step had to work on then, if its routing had a yield
    ordered_at: dict[str, float] = field(default_factory=dict)  # its `ordered_at_start` and `ordered_at_finish`
    set_up: Document = field(default_factory=dict)  # its order's dies and labels when it last took a machine
    reports: list[str] = field(default_factory=list)
    passed_on: list[tuple[int, float]] = field(default_factory=list)  # each count's time and units; inf for a finish
    refilled_at: int | None = None  # of a load or an outside step: when it was started again with no finish between
    # Of a load or an outside step: the start and machine of each earlier one that has had no finish.
    still_out: list[tuple[int, str | None]] = field(default_factory=list)
    emptied_at: int | None = None  # of a load or an outside step: when it was through with only some of the units
    began_at: int | None = None  # of a lot or load: the time of its start or, failing that, of its planned one
    good_at_its_start: float = 0  # of a lot: what it had made before its latest start
    ordered_at_first: float = 0  # of a lot or load: its order's quantity at its first report
    counted_before_its_finish: float | None = None  # of a lot or load whose finish gave no count

    @property
    def good(self) -> float:
        return float(self.fields.get("quantity_done", 0))

    @property
    def most_good(self) -> float:
        """Of a lot or load: the units in it that are not scrap."""
        return float(max(0, self.fields.get("quantity", math.inf) - self.fields.get("scrap", 0)))

    @property
    def is_finished(self) -> bool:
        return "end" in self.fields

    @property
    def is_under_way(self) -> bool:
        return not self.is_finished and "paused_at" not in self.fields

    def drop(self, *names: str) -> None:
        for name in names:
            self.fields.pop(name, None)

    def count_is_outdated(self) -> None:
        """A larger count or a finish follows. The next step cannot have had the further units any sooner."""
        self.fields["previous_count"] = self.fields.pop("quantity_done")
        self.drop("previous_count_at")
        self.fields |= {"previous_count_at": self.counted_at_text} if self.counted_at_text else {}

    def passed_on_by(self, moment: int) -> float:
        return next((units for at, units in reversed(self.passed_on) if at <= moment), 0)

    def pause(self, at: str) -> None:
        fields = self.fields
        since = None if fields.get("is_setting_up") else fields.get("resumed_at", fields.get("start"))
        if since not in (None, at):
            spell = {name: fields[name] for name in ("machine",) if name in fields} | {"start": since, "end": at}
            fields["spells"] = [*fields.get("spells", []), spell][-MOST_SPELLS:]
        if fields.get("is_setting_up"):  # those hours were the changeover's
            self.drop(*PROGRESS_SINCE)
        elif since and "remaining_hours" in fields:
            fields.setdefault("reported_at", since)
        fields["paused_at"] = at

    def note_how_far(self, heard: StoredReport) -> None:
        report, fields = heard.report, self.fields
        if "remaining_hours" in report or ("quantity_done" in report and not fields.get("is_rework")):
            if "reported_at" in fields and "start" not in fields:
                fields.setdefault("first_counted_at", fields["reported_at"])
            is_in_that_moment = self.estimated_at == heard.at and not heard.context.get("arrival")
            hours = report.get("remaining_hours", fields.get("remaining_hours") if is_in_that_moment else None)
            self.drop(*PROGRESS_SINCE)
            self.ordered_when_estimated = heard.context.get("ordered")
            self.pieces_when_estimated = heard.context.get("to_work_on")
            if hours is not None:
                fields["remaining_hours"], self.estimated_at = hours, heard.at
            if report["event"] not in TAKES_A_MACHINE or self.taken_at != heard.turn[:2]:
                fields["reported_at"] = report["at"]
        elif report["event"] == "progress" and not any(name in fields for name in ("start", "setup_start")):
            fields.setdefault("reported_at", report["at"])
