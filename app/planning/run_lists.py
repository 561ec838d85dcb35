"""What each machine and crew does, line by line, as the workbook, the printed lists and the floor's page show it."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import Any, Literal

from pydantic import Field

from plantsched.app.planning.chart import Bar, Chart, LaneType
from plantsched.app.planning.clock import to_hours
from plantsched.app.planning.duties import Duties, Duty
from plantsched.app.planning.going_on import GOES_ON, going_on
from plantsched.app.planning.output import Output
from plantsched.app.planning.rules import AnyWeek
from plantsched.app.planning.schedule import Operation, Schedule, Span, lot_of, step_of, task_key

_CUSTOMER_NAMES = ("customer", "customername", "client", "kunde", "cliente")
_PAUSES_NAMED = 3
_WHAT = {"setup": "Changeover", "co_run": "Second machine", "wait": "Wait"}


class RunLine(Span):
    type: Literal["run", "co_run", "setup", "wait", "downtime", "staffing"] = Field(
        description="A `setup` is work for a setter. `staffing` is a crew's part in a run, or its start of one."
    )
    what: str
    hours: float = Field(description="Without its pauses.")
    job: str | None = None
    machine: str | None = Field(None, description="In a crew's list: where the work is.")
    segments: list[Span] = Field([], description="The worked stretches, if it pauses.")
    part: dict[str, str | int] = Field({}, description="Its `coat`, `lot`, `step` or `batch`, as a report names it.")
    product: str | None = None
    customer: str | None = None
    quantity: float | None = None
    unit: str | None = None
    due: str | None = None
    late_hours: float = 0
    details: list[str] = []
    drawing: str | None = Field(None, description="Of its load: one of the schedule's `drawings`.")


class RunList(Output):
    machine: str = Field(description="Or the name of a crew's lane.")
    type: LaneType
    crew: str | None = Field(None, description="The crew whose list it is.")
    lines: list[RunLine]


def customer_of(meta: Mapping[str, Any] | None) -> str | None:
    """An order's customer is a remark, under one of a few usual names."""
    named = {"".join(filter(str.isalpha, name.casefold())): value for name, value in (meta or {}).items()}
    return next((str(named[name]) for name in _CUSTOMER_NAMES if isinstance(named.get(name), str | int)), None)


def run_lists(week: AnyWeek, schedule: Schedule, chart: Chart) -> list[RunList]:
    lines = defaultdict(list)
    outside = next((lane.machine for lane in chart.lanes if lane.type == "outside"), None)
    duties, orders = Duties(schedule), _Orders(week, schedule)
    crews = {lane.crew: lane.machine for lane in chart.lanes if lane.crew}
    staffing = [(crews[duty.row.crew], _duty_line(week, duty, orders)) for duty in duties if duty.row.crew in crews]
    drawings = {(bar.machine, bar.start_hours): bar.drawing for bar in chart.bars if bar.drawing}
    for machine, line in (*_runs(week, schedule, duties, orders), *staffing, *_others(week, chart)):
        if drawings and line.type == "run":
            line.drawing = drawings.get((machine, line.start_hours))
        lines[machine or outside].append(line)
    for place, line in _of_orders_left_out(week, crews):
        lines[place].append(line)
    for lane in chart.lanes:
        last = max((line.end_hours for line in lines[lane.machine]), default=chart.end_hours)
        last = math.inf if lane.type == "crew" else last  # a person's day says why it is empty
        stops = [stop for stop in lane.closed if stop.type != "off_shift" and stop.start_hours < last]
        what = "Away" if lane.type == "crew" else "Down"
        lines[lane.machine] += [
            _line(week, stop, [], type="downtime", what=what, details=[stop.reason] if stop.reason else [])
            for stop in stops
        ]
    return [
        RunList(
            machine=lane.machine,
            type=lane.type,
            crew=lane.crew,
            lines=sorted(lines[lane.machine], key=lambda line: (line.start_hours, line.end_hours)),
        )
        for lane in chart.lanes
    ]


def _line(week: AnyWeek, span: Span, segments: list[Span], details: list[str], **fields: Any) -> RunLine:
    clock = week.clock
    pauses = [
        f"{clock.local(one.ends):%a %H:%M} to {clock.local(two.starts):%a %H:%M}" for one, two in pairwise(segments)
    ]
    more = f" and {len(pauses) - _PAUSES_NAMED} times more" if len(pauses) > _PAUSES_NAMED else ""
    details = [*details, *([f"pauses {', '.join(pauses[:_PAUSES_NAMED])}{more}"] if pauses else [])]
    hours = to_hours(sum(part.ends - part.starts for part in segments or [span]))
    times = span.model_dump(include=set(Span.model_fields))
    return RunLine(**times, hours=hours, segments=segments if pauses else [], details=details, **fields)


class _Orders:
    def __init__(self, week: AnyWeek, schedule: Schedule) -> None:
        self._week, self._rows, self._names = week, {row.id: row for row in schedule.jobs}, _product_names(week)

    def fields(self, op: Operation) -> dict[str, Any]:
        """What a line says of an operation's order."""
        job, row = self._week.job[op.job], self._rows[op.job]
        product = job.item and " ".join(filter(None, [job.item, self._names.get(job.item)]))
        order = {"product": product, "customer": customer_of(row.meta), "due": row.due, "late_hours": row.late_hours}
        return order | {"quantity": self._week.units_of(op), "unit": job.unit}


def _part(op: Operation) -> dict[str, Any]:
    part: dict[str, Any] = {op.part_field: op.part} if op.part_field else {}
    if lot := lot_of(op.key):
        return part | {"lot": lot}
    return part | {"batch": op.group} if op.group and op.units else part


def _step_text(op: Operation) -> str:
    names = {"step": step_of(op.key), "lot": lot_of(op.key)}
    return "".join(f", {noun} {name}" for noun, name in names.items() if name)


def _run_text(op: Operation) -> str:
    noun = "Run" if op.machines or op.ends > op.starts else "Booking"
    return (f"Load {op.group}" if op.group else noun) + _step_text(op)


def _of_orders_left_out(week: AnyWeek, crews: Mapping[str, str]) -> Iterator[tuple[str, RunLine]]:
    """Their running work, in the lists of its machines and its people. An order has one line for a load."""
    remarks = [GOES_ON]
    for op in {(op.key, op.machine, op.starts): op for op in going_on(week) if op.machines}.values():
        fields: dict[str, Any] = {"job": op.job, "part": _part(op)}
        span, segments = Span.on(week.clock, *op.span), [Span.on(week.clock, *one) for one in op.stretches]
        yield op.machine, _line(week, span, segments, remarks, type="run", what=_run_text(op), **fields)
        for machine in op.machines[1:]:
            yield machine, _line(week, span, segments, remarks, type="co_run", what=_WHAT["co_run"], **fields)
        fields |= {"type": "staffing", "what": f"Run {op.machine}{_step_text(op)}", "machine": op.machine}
        for row in (row for row in op.staffing if row.crew in crews):
            yield crews[row.crew], _line(week, Span.on(week.clock, *row.span), [], remarks, **fields)


def _runs(week: AnyWeek, schedule: Schedule, duties: Duties, orders: _Orders) -> Iterator[tuple[str, RunLine]]:
    """These come from the operations, since one bar may stand for a whole load of them."""
    draws = _draws(schedule)
    for op in schedule.operations:
        supplies = [*duties.people_of(op), *draws.pop((*op.key, op.start_hours), ())]
        fields = {"type": "run", "what": _run_text(op), "job": op.job, "part": _part(op), **orders.fields(op)}
        yield op.machine, _line(week, op, op.segments, [*op.notes, *supplies, *_marks(op)], **fields)


def _draws(schedule: Schedule) -> dict[object, list[str]]:
    """In words, by task and hour."""
    found: dict[object, list[str]] = defaultdict(list)
    for stock in schedule.stocks:
        for draw in (change for change in stock.changes if change.type == "draw"):
            amount = " ".join(filter(None, [f"{-draw.quantity:,.10g}", stock.unit]))
            task = task_key(str(draw.job), draw.step, draw.lot)
            found[*task, draw.at_hours].append(f"draws {amount} of {stock.material}")
    return found


def _duty_line(week: AnyWeek, duty: Duty, orders: _Orders) -> RunLine:
    row, op = duty.row, duty.work[0]
    place = f"load {op.group} on {row.machine}" if op.group else row.machine + _step_text(op)
    fields = {"what": f"{'Run' if row.operators else 'Start'} {place}", "machine": row.machine, "part": _part(op)}
    order = {} if op.group else orders.fields(op)
    return _line(week, row, [], duty.details, type="staffing", job=", ".join(duty.jobs), **fields, **order)


def _product_names(week: AnyWeek) -> dict[str, str | None]:
    collection = next((job.products_in for job in week.job.values()), "products")
    return {product.id: product.name for product in getattr(week.problem, collection)}


def _marks(op: Operation) -> list[str]:
    kept = "reported by the floor" if op.reported else "kept from the previous plan"
    return ["pinned"] * op.pinned + [kept] * op.frozen


def _others(week: AnyWeek, chart: Chart) -> Iterator[tuple[str, RunLine]]:
    crews, outside = ({lane.machine for lane in chart.lanes if lane.type == one} for one in ("crew", "outside"))
    for bar in (bar for bar in chart.bars if bar.jobs and bar.type != "staffing"):
        if bar.machine in crews:
            where = {"what": f"Changeover on {bar.label}", "machine": bar.label, "job": ", ".join(bar.jobs)}
            yield bar.machine, _line(week, bar, bar.segments, bar.details, type="setup", **where)
        elif bar.type != "run" and bar.machine not in outside:
            kind = "setup" if bar.needs_setter else bar.type
            yield (
                bar.machine,
                _line(week, bar, bar.segments, bar.details, type=kind, what=_what(bar), job=", ".join(bar.jobs)),
            )


def _what(bar: Bar) -> str:
    return bar.label.capitalize() if bar.type == "wait" and bar.label else _WHAT[bar.type]
