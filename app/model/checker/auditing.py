"""Holds operations to every rule of a model, and prices them."""

from collections.abc import Iterable, Sequence
from math import fsum
from typing import NamedTuple

from plantsched.app.model.checker.changeovers import Changeover, fittings
from plantsched.app.model.checker.loads import load_violations
from plantsched.app.model.checker.machines import follow_machines
from plantsched.app.model.checker.manning import with_staffing
from plantsched.app.model.checker.operators import operator_violations, overbookings
from plantsched.app.model.checker.stocks import Draw, follow_stocks, stock_violations
from plantsched.app.model.checker.tasks import task_violations
from plantsched.app.model.checker.tools import follow_tools, too_few_copies
from plantsched.app.model.checker.waiting_for_dies import staffed_when_dies_are_free
from plantsched.app.model.loads import Run
from plantsched.app.model.model import Figure, Model
from plantsched.app.model.stocks import Stock
from plantsched.app.model.tool_copies import ToolUse
from plantsched.app.planning.audit import Audit, Plan
from plantsched.app.planning.checker import check_plan
from plantsched.app.planning.clock import HOUR
from plantsched.app.planning.costs import COST, cost_parts
from plantsched.app.planning.rules import by_job, job_ends, makespan, weighted_tardiness
from plantsched.app.planning.schedule import Operation


class Findings(NamedTuple):
    """What the checker worked out on its way, for notes and reasons. It is an audit's `evidence`."""

    runs: list[Run]
    changeovers: list[Changeover]  # those of the audit's `setups`, in the same order
    tool_uses: list[tuple[Operation, ToolUse]]
    draws: dict[Stock, list[Draw]]


def check(model: Model, operations: Iterable[Operation]) -> Plan[Operation]:
    """The whole check of a plan, frozen work included: the rules of every kind, and the model's."""
    return check_plan(model.week, operations, lambda _, known: audit(model, known))


def audit(model: Model, operations: Sequence[Operation]) -> Audit:
    """The model's own rules, on operations as `Shop.audit` gets them."""
    given, has_runners = operations, model.week.attendance.has_runners
    operations = with_staffing(model, operations) if has_runners else operations
    runs = model.runs(operations)
    changeovers, on_machines = follow_machines(model, runs)
    timed = [changeover for changeover in changeovers if changeover.seconds]
    setups, on_crews = staffed_when_dies_are_free(model, timed, operations)
    tool_uses, on_tools = follow_tools(model, operations, fittings=fittings(timed, setups))
    draws = follow_stocks(model, operations)
    violations = [
        *task_violations(model, given),
        *load_violations(model, runs),
        *on_machines,
        *on_tools,
        *too_few_copies(model, operations),
        *on_crews,
        *(operator_violations(model, operations) if has_runners or any(op.staffing for op in given) else ()),
        *(overbookings(model, operations, setups) if model.pools else ()),
        *stock_violations(model, draws),
    ]

    findings, parts = Findings(runs, timed, tool_uses, draws), None
    if model.objective == COST:
        parts = cost_parts(model.week, model.costs, operations, setups, fsum(one.cost for one in changeovers))
        value = fsum(parts.values())
    elif model.objective == "dissatisfaction":
        ends = job_ends(operations).items()
        value = fsum(model.orders[job].priority * (1 - model.orders[job].satisfaction(end)) for job, end in ends)
    else:
        value = makespan(operations) if model.objective == "makespan" else weighted_tardiness(model.week, operations)
    ties = tuple(_figure(model, name, operations, findings) for name in model.ties)
    found = {index: op.staffing for index, op in enumerate(operations) if op is not given[index]} if has_runners else {}
    return Audit(violations, value, ties, setups, parts=parts, staffing=found, evidence=findings)


def _figure(model: Model, name: Figure, operations: Sequence[Operation], findings: Findings) -> float:
    match name:
        case "weighted_tardiness":
            return round(weighted_tardiness(model.week, operations), 9)
        case "makespan":
            return makespan(operations)
        case "setup_hours":
            return sum(changeover.seconds for changeover in findings.changeovers) / HOUR
        case "busy_hours":
            return run_hours(findings.runs) + _figure(model, "setup_hours", operations, findings)
        case "hours_in_the_shop":
            return sum(max(op.ends for op in own) - own[0].starts for own in by_job(operations).values()) / HOUR


def run_hours(runs: Sequence[Run]) -> float:
    """A load counts once."""
    return sum(run.ends - run.starts for run in runs) / HOUR


def frozen_cost(model: Model) -> float:
    """What frozen work costs in machine time and changeovers, under the objective `cost`. No plan can change that."""
    parts = audit(model, sorted(model.week.frozen, key=lambda op: op.starts)).parts if model.week.frozen else None
    return parts["setup_hour"] + parts["run_hour"] + parts["changeovers"] if parts else 0.0
