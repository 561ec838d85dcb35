"""Reports as the ledger is given them, and the order in which they count."""

import math
from typing import Any, NamedTuple

from plantsched.app.planning.actuals import PartName

Document = dict[str, Any]

LATE_SCAN_SECONDS = 900  # a scan may come this long after what it reports
TAKES_A_MACHINE = ("setup", "start")
# Of the reports of one moment, a pause comes before the start that resumes the work, and a finish comes last.
_EVENTS_IN_TURN = ("pause", "setup", "start", "progress", "finish", "down", "up")

Turn = tuple[int, int, int, float, str]


class StoredReport(NamedTuple):
    """A stored report, with what was known of one of its jobs when it came in."""

    at: int  # seconds since 1970
    report: Document
    context: Document  # `floor/report_context.py` lists its fields

    @property
    def turn(self) -> Turn:
        """Reports that the server has dated count as they arrived. Others of one moment count however they arrive."""
        report, rank = self.report, _EVENTS_IN_TURN.index(self.report["event"])
        if self.context.get("goes_on_with_a_lot"):  # it follows the finish of that lot's earlier run
            rank += len(_EVENTS_IN_TURN)
        return self.at, self.context.get("arrival", 0), rank, report.get("quantity_done", 0), report["id"]


class Takeover(NamedTuple):
    """A setup or a start on a machine that runs one thing at a time. It pauses what was under way there."""

    turn: tuple[int, int]  # the first two parts of its report's `turn`
    at: str
    job: str
    part: PartName  # as far as its report names one
    lot: str | None = None
    is_setup: bool = False
    is_over: bool = False  # its work has a finish in the same moment
    planned_start: float = math.inf

    @property
    def claim(self) -> tuple[bool, bool, float, str, str, str]:
        """Of those in one turn, the least has the machine."""
        return self.is_over, self.is_setup, self.planned_start, self.job, str(self.part), str(self.lot)
