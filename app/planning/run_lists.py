"""What each machine and crew does, line by line, as the workbook, the printed lists and the floor's page show it."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import Any, Literal

from pydantic import Field

from plantsched.app.planning.chart import Bar, Chart, LaneType
from plantsched.app.planning.clock import to_hours
from plantsched.app.planning.output import Output
from plantsched.app.planning.rules import AnyWeek
from plantsched.app.planning.schedule import Operation, Schedule, Span

_CUSTOMER_NAMES = ("customer", "customername", "client", "kunde", "cliente")
_PAUSES_NAMED = 3
_WHAT = {"setup": "Changeover", "co_run": "Second machine", "wait": "Wait"}


class RunLine(Span):
    type: Literal["run", "co_run", "setup", "wait", "downtime"] = Field(description="A `setup` is work for a setter.")
    what: str
    hours: float = Field(description="Without its pauses.")
    job: str | None = None
    machine: str | None = Field(None, description="In a crew's list: where the changeover is.")
    part: dict[str, str | int] = Field({}, description="Its `coat`, `lot`, `step` or `batch`, as a report names it.")
    product: str | None = None
    customer: str | None = None
    quantity: float | None = None
    unit: str | None = None
    due: str | None = None
    late_hours: float = 0
    details: list[str] = []


class RunList(Output):
    machine: str = Field(description="Or the name of a crew's lane.")
    type: LaneType
    lines: list[RunLine]


def customer_of(meta: Mapping[str, Any] | None) -> str | None:
    """An order's customer is a remark, under one of a few usual names."""
    named = {"".join(filter(str.isalpha, name.casefold())): value for name, value in (meta or {}).items()}
    return next((str(named[name]) for name in _CUSTOMER_NAMES if isinstance(named.get(name), str | int)), None)


def run_lists(week: AnyWeek, schedule: Schedule, chart: Chart) -> list[RunList]:
    lines = defaultdict(list)
    outside = next((lane.machine for lane in chart.lanes if lane.type == "outside"), None)
    for machine, line in (*_runs(week, schedule), *_others(week, chart)):
        lines[machine or outside].append(line)
    for lane in chart.lanes:
        last = max((line.end_hours for line in lines[lane.machine]), default=chart.end_hours)
        stops = [stop for stop in lane.closed if stop.type == "downtime" and stop.start_hours < last]
        lines[lane.machine] += [
            _line(week, stop, [], type="downtime", what="Down", details=[stop.reason] if stop.reason else [])
            for stop in stops
        ]
    return [
        RunList(
            machine=lane.machine,
            type=lane.type,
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
    return RunLine(**span.model_dump(include=set(Span.model_fields)), hours=hours, details=details, **fields)


def _runs(week: AnyWeek, schedule: Schedule) -> Iterator[tuple[str, RunLine]]:
    """These come from the operations, since one bar may stand for a whole load of them."""
    rows, names = {row.id: row for row in schedule.jobs}, _product_names(week)
    for op in schedule.operations:
        job, row = week.job[op.job], rows[op.job]
        product = job.item and " ".join(filter(None, [job.item, names.get(job.item)]))
        order = {"product": product, "customer": customer_of(row.meta), "due": row.due, "late_hours": row.late_hours}
        amount = {"quantity": op.units or week.units_left(op) or job.ordered, "unit": job.unit}
        what, part = f"Load {op.group}" if op.group else "Run", {op.part_field: op.part} if op.part_field else {}
        what += f", step {op.part}" if op.part_field == "step" else ""
        details = [*op.notes, *_marks(op)]
        yield (
            op.machine,
            _line(week, op, op.segments, details, type="run", what=what, job=op.job, part=part, **order, **amount),
        )


def _product_names(week: AnyWeek) -> dict[str, str | None]:
    collection = next((job.products_in for job in week.job.values()), "products")
    return {product.id: product.name for product in getattr(week.problem, collection)}


def _marks(op: Operation) -> list[str]:
    kept = "reported by the floor" if op.reported else "kept from the previous plan"
    return ["pinned"] * op.pinned + [kept] * op.frozen


def _others(week: AnyWeek, chart: Chart) -> Iterator[tuple[str, RunLine]]:
    crews, outside = ({lane.machine for lane in chart.lanes if lane.type == one} for one in ("crew", "outside"))
    for bar in chart.bars:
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
