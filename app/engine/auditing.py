"""Runs the checker with the rules of a week's own kind."""

from collections.abc import Iterable

from plantsched.app.engine.registry import SHOPS
from plantsched.app.planning.audit import Plan
from plantsched.app.planning.checker import check_plan
from plantsched.app.planning.rules import AnyWeek
from plantsched.app.planning.schedule import Operation


def audit_plan(week: AnyWeek, operations: Iterable[Operation]) -> Plan[Operation]:
    return check_plan(week, operations, SHOPS[week.kind].audit)
