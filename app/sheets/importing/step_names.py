"""The further headers and words of a sheet that has a row for each step."""

import re
from dataclasses import replace

from plantsched.app.sheets.columns import Field, Vocabulary, child_of, squashed
from plantsched.app.sheets.importing.systems import words_for
from plantsched.app.sheets.routings import STEP, STEP_COUNT, STEP_KEY, STEP_NAME, STEP_STATUS
from plantsched.app.sheets.shapes import TEXT, Shape
from plantsched.app.sheets.values.times import pieces_per, split_measure

LOOSE = 200  # the doubt of the names here, so that each name in the plain vocabulary comes first

UNDER_WAY = "Started|Running|Active|In Process|In Progress|Work in Progress|WIP|Partial|Partially Complete"
STEP_WORDS = words_for(
    {
        "open": "Open|Released|Planned|Scheduled|New|Not Started|Pending|Waiting|Queued|Queue|Ready|To Do|Setup|Paused|"
        + UNDER_WAY,
        "on_hold": "On Hold|Hold|Held",
        "done": "Done|Complete|Completed|Finished|Closed",
        "cancelled": "Cancelled|Canceled|Skipped|Deleted|Void",
    }
)

_COUNT = (
    "Quantity Done|Qty Done|Done Qty|Qty Complete|Quantity Complete|Qty Completed|Quantity Completed|Completed Qty"
    "|Completed Quantity|Complete Qty|Qty Good|Good Qty|Good Quantity|Qty Produced|Quantity Produced|Confirmed Yield"
)
_NAMES = words_for(
    {
        STEP: "Oper|Oper No|Opr|Op Num|Op Seq|Opr Seq|Oper Seq|Operation Seq|Operation Sequence|Operation/Activity",
        STEP_KEY: "Job Card",
        "quantity": "Job Qty|Job Quantity|WO Qty|Qty Ordered|Quantity Ordered|Qty Required|Required Qty",
        "quantity_done": _COUNT,
        "status": "Order Status|Job Status|Work Order Status|WO Status|MO Status|Production Order Status|"
        "Manufacturing Order Status",
        "rates": "Pcs/h|Pcs/hr|Pcs per Hour|Pieces per Hour|Pieces/hr|Units per Hour|Units/hr|Parts per Hour",
    }
)
# After `Op`, or in a child column.
_OF_A_STEP = words_for(
    {
        STEP_STATUS: "Status|State",
        STEP_COUNT: _COUNT,
        STEP_NAME: "Name|Description|Desc|Text|Short Text",
        STEP_KEY: "Key|ID|External ID",
    }
)
_ORDER_PREFIX = re.compile(r"(?:order|job|workorder|wo|mo|productionorder|manufacturingorder)(.+)")
_STEP_PREFIX = re.compile(r"(?:operation|oper|opr|op|step|activity|routing)(.+)")
_TIMES = words_for(
    {
        "hours": "|Run|Running|Duration|Processing|Process|Cycle|Machine|Machining|Operation|Op|Production|Takt",
        "setup_minutes": "Setup|Changeover",
        "wait_hours": "Wait|Waiting",
        "outside_hours": "Outside|Subcontract",
    }
)
_MACHINE_NAMES = Vocabulary(Shape("object", parts={"machine": TEXT}))
_STEP_NAMES = Vocabulary(Shape("object", parts={STEP: TEXT}))
_SAYS_TIME = re.compile("time|duration|run|set ?up")
_BEFORE_A_RATE = re.compile(r"^(?:(?:run|rate|time|speed|output|std|standard)\b\W*)+", re.IGNORECASE)
_FILLERS = re.compile(r"time|\b(standard|std|planned|expected|estimated|est|required)\b")


class StepVocabulary(Vocabulary):
    def field(self, header: str) -> Field | None:
        if (inner := child_of(header)) is not None:
            return self._of_a_child(inner)
        if found := super().field(header):
            return found
        if pieces_per(_BEFORE_A_RATE.sub("", header)):
            return self._loosely("rates")
        after_prefix = _STEP_PREFIX.fullmatch(squashed(header))
        of_a_step = after_prefix and _OF_A_STEP(after_prefix[1])
        return self._loosely(_NAMES(header) or order_field(header) or of_a_step or time_named(header))

    def _of_a_child(self, header: str) -> Field | None:
        """Whatever it is called, it is never the order's."""
        if found := self._loosely(_OF_A_STEP(header) or (STEP if squashed(header) == "workorder" else None)):
            return found
        found = self.field(header)
        return found if found and found.path[0] in (STEP, *self.step_fields) else None

    def _loosely(self, name: object) -> Field | None:
        found = super().field(name) if isinstance(name, str) else None
        return found and replace(found, doubt=LOOSE)


def is_of_the_order(header: str) -> bool:
    return _ORDER_PREFIX.fullmatch(squashed(header)) is not None


def order_field(header: str) -> str | None:
    """The order's status, quantity or count, by a name that the plain vocabulary lacks."""
    after_prefix = _ORDER_PREFIX.fullmatch(squashed(header))
    name = "quantity_done" if after_prefix and _NAMES(after_prefix[1]) == "quantity_done" else _NAMES(header)
    return str(name) if name in ("status", "quantity", "quantity_done") and not child_of(header) else None


def names_a_step(header: str) -> bool:
    return _NAMES(header) == STEP or _STEP_NAMES.field(header) is not None


def machine_named(header: str) -> Field | None:
    return _MACHINE_NAMES.field(child_of(header) or header)


def time_named(header: str) -> str | None:
    """The field that a header such as `Setup (min)` or `Std run time/100` is a time for."""
    subject, measure = split_measure(header)
    if measure.unit and measure.per:  # `Rate (min/pc)` is a time, whatever it is called
        subject = re.sub(r"\brate\b", "", subject)
    name = _TIMES(_FILLERS.sub("", subject))
    if name is None or not (measure.unit or _SAYS_TIME.search(subject)):  # a `Machine` with no unit is no time
        return None
    return "minutes_each" if name == "hours" and measure.per not in (None, "order") else str(name)


def is_move_time(header: str) -> bool:
    """As `Move (min)`: a further part of the wait after a step. It has to say its unit."""
    subject, measure = split_measure(header)
    return squashed(_FILLERS.sub("", subject)) == "move" and measure.unit is not None and not measure.per
