"""The ways in which a service can fail the floor."""

from enum import StrEnum
from typing import NamedTuple


class Fault(StrEnum):
    SERVER_ERROR = "a call is a 5xx"
    REFUSED = "a right call is refused"
    NO_PLAN = "a solve gives no plan"
    VANISHED = "unfinished work is not in the plan"
    PLANNED_AGAIN = "finished or withdrawn work is in the plan"
    WRONG_HOURS = "the plan gives work the wrong time"
    OUT_OF_ORDER = "a step ends before one that feeds it"
    MOVED = "running work is moved or put off"
    WRONG_SETUP = "a changeover under way gets the wrong time"
    WRONG_DOWNTIME = "the plan keeps a breakdown that is over, or ignores one"
    WRONG_SHORT = "an order's short quantity is wrong"
    UNSTAFFED = "work lacks somebody who is in and can do it"
    TWO_PLACES = "somebody is in two places at once"
    BELOW_ZERO = "a stock goes below zero"
    OUTLOOK_LACKS = "the outlook lacks an open order"
    OUTLOOK_STATE = "the outlook is wrong about what is done"
    OUTLOOK_TOO_SOON = "the outlook ends an order sooner than it can"
    WRONG_PROGRESS = "the progress differs from the scans"
    WRONG_CLOCK = "the plant's clock is not the server's"
    TRACE_LEFT = "a scan that was taken back leaves a trace"
    NEVER_MADE = "an order is never finished"


class Finding(NamedTuple):
    fault: Fault
    subject: str  # the order, step or call
    detail: str
