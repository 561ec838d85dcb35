"""A schedule as tables, with a row for each operation or for each job, on the plant's clock."""

import json
from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime
from typing import Any, NamedTuple

from plantsched.app.engine.registry import SHOPS
from plantsched.app.planning.clock import to_hours
from plantsched.app.planning.figures import Figure
from plantsched.app.planning.order_notes import NOTES
from plantsched.app.planning.rules import AnyWeek, by_job
from plantsched.app.planning.schedule import JobRow, Operation, Schedule, Setup
from plantsched.app.sheets.exporting.writing import Sheet, Value
from plantsched.app.sheets.routings import STEPS, step_column
from plantsched.app.shops.jobshop.schedule import StepOperation

_MOST_META_COLUMNS = 50
_LONGEST_TEXT = 2_000


def local(moment: str | None) -> datetime | None:
    """A schedule's times are on the plant's clock already. A date cell has no room for their offset."""
    return datetime.fromisoformat(moment).replace(tzinfo=None) if moment else None


def real_starts(week: AnyWeek, schedule: Schedule) -> dict[str, datetime]:
    """By job: when its first work began or begins, even if that was paused or is over, and is in the plan no more."""
    starts = {job: [op.starts for op in own] for job, own in by_job(schedule.operations).items()}
    for op in (*week.inherited.assumed_ended, *week.inherited.broken_off) if week.inherited else ():
        starts.get(op.job, []).append(op.starts)
    for job in (job for job in week.given.jobs if job.id in starts and job.actuals):
        assert job.actuals is not None
        runs = (job.actuals, *job.actuals.operations)
        starts[job.id] += (week.clock.seconds(run.start) for run in runs if run.start is not None)
    return {job: week.clock.local(min(own)).replace(tzinfo=None) for job, own in starts.items()}


def tasks_text(setup: Setup) -> str:
    return ", ".join(f"{task.what.replace('_', ' ')} {task.minutes:g} min" for task in setup.tasks)


def as_value(value: Any) -> Value:
    if isinstance(value, list | tuple):
        value = "|".join(f"{item:g}" if isinstance(item, float) else str(item) for item in value) or None
    elif isinstance(value, dict):
        value = json.dumps(value, ensure_ascii=False)
    elif isinstance(value, int) and abs(value) >= 10**15:  # more digits than a spreadsheet keeps
        value = str(value)
    return value[:_LONGEST_TEXT] if isinstance(value, str) else value


def own_fields(rows: Sequence[Operation | JobRow], base: type[Operation | JobRow]) -> list[str]:
    """The fields that a kind adds, if any row uses them."""
    names = [name for name in type(rows[0]).model_fields if name not in base.model_fields] if rows else []
    unused = {"booking_point": False}
    return [name for name in names if any(getattr(row, name) is not unused.get(name) for row in rows)]


def _meta_names(schedule: Schedule) -> list[str]:
    names = dict.fromkeys(name for job in schedule.jobs for name in job.meta or ())
    return [name for name in names if name not in NOTES][:_MOST_META_COLUMNS]


def _step_labels(week: AnyWeek) -> tuple[list[str], dict[tuple[str, object], list[Value]]]:
    """The headers for what the ERP knows its operations by, if any step has that, and each step's values."""
    steps = {(job.id, step.id): step for job in week.given.jobs for step in getattr(job, STEPS, ())}
    fields = [name for name in ("name", "key") if any(getattr(step, name) for step in steps.values())]
    return list(map(step_column, fields)), {at: [getattr(step, name) for name in fields] for at, step in steps.items()}


def _step_spans(schedule: Schedule) -> dict[tuple[str, object], list[Value]]:
    """Each step's first start and last end, if any has a row for each lot, load or casting. An ERP has one for all."""
    if not any(op.lot or op.units for op in schedule.operations if isinstance(op, StepOperation)):
        return {}
    steps: dict[tuple[str, object], list[Operation]] = defaultdict(list)
    for op in schedule.operations:
        steps[op.job, op.part].append(op)
    return {
        step: [local(min(own, key=lambda op: op.starts).start), local(max(own, key=lambda op: op.ends).end)]
        for step, own in steps.items()
    }


def operations_sheet(week: AnyWeek, schedule: Schedule) -> Sheet:
    """It is also what goes back to an ERP that plans operations."""
    labelled, labels = _step_labels(week)
    jobs = {job.id: job for job in schedule.jobs}
    setups = {(setup.job, setup.machine, setup.start_hours): setup for setup in schedule.setups}
    own, meta = own_fields(schedule.operations, Operation), _meta_names(schedule)
    headers = ["job", "machine", *own, "start", "end", "run_hours", "setup_start", "setup_end", "setup_tasks"]
    headers += ["due", "late_hours", "pinned", "frozen", "start_hours", "end_hours", "notes", *labelled]
    headers += ["step:start", "step:end"] if (spans := _step_spans(schedule)) else []
    rows: list[list[Value]] = []
    for op in schedule.operations:
        job = jobs[op.job]
        setup = None if op.setup_start_hours is None else setups.get((op.job, op.machine, op.setup_start_hours))
        rows.append(
            [
                op.job,
                op.machine,
                *(as_value(getattr(op, name)) for name in own),
                local(op.start),
                local(op.end),
                to_hours(sum(end - start for start, end in op.stretches)),
                *([local(setup.start), local(setup.end), tasks_text(setup)] if setup else [None] * 3),
                local(job.due),
                job.late_hours,
                op.pinned,
                op.frozen,
                op.start_hours,
                op.end_hours,
                as_value("; ".join(op.notes) or None),
                *labels.get((op.job, op.part), [None] * len(labelled)),
                *spans.get((op.job, op.part), ()),
                *(as_value((job.meta or {}).get(name)) for name in meta),
            ]
        )
    return Sheet("Operations", [*headers, *(f"meta:{name[:_LONGEST_TEXT]}" for name in meta)], rows)


def jobs_sheet(week: AnyWeek, schedule: Schedule) -> Sheet:
    starts = real_starts(week, schedule)
    own, meta = own_fields(schedule.jobs, JobRow), _meta_names(schedule)
    headers = ["job", "start", "end", "due", "priority", "late_hours", "unavoidable_late_hours", *own, "why"]
    rows = [
        [
            job.id,
            starts[job.id],
            local(job.end),
            local(job.due),
            job.priority,
            round(job.late_hours, 2) or job.late_hours,
            job.unavoidable_late_hours and round(job.unavoidable_late_hours, 2),
            *(as_value(getattr(job, name)) for name in own),
            as_value(job.why.sentence if job.why else None),
            *(as_value((job.meta or {}).get(name)) for name in meta),
        ]
        for job in schedule.jobs
    ]
    return Sheet("Jobs", [*headers, *(f"meta:{name[:_LONGEST_TEXT]}" for name in meta)], rows)


def orders_sheet(week: AnyWeek, schedule: Schedule) -> Sheet:
    """What goes back to the ERP: a row for each order, the unplanned ones first."""
    work, meta, why_not = by_job(schedule.operations), _meta_names(schedule), ["unplanned"] * bool(schedule.unplanned)
    starts = real_starts(week, schedule)
    is_short = any(job.short_quantity for job in schedule.jobs)
    headers = [
        "id",
        "product",
        "machine",
        "start",
        "end",
        "due",
        "late_hours",
        *["short_quantity"] * is_short,
        *(f"meta:{name[:_LONGEST_TEXT]}" for name in meta),
    ]
    blank: list[Value] = [None] * (len(headers) - 1)
    rows: list[list[Value]] = [[job.id, *blank, as_value(job.detail)] for job in schedule.unplanned]
    for job in schedule.jobs:
        machines = as_value(list(dict.fromkeys(op.machine for op in work[job.id] if op.machine)))
        remarks = [as_value((job.meta or {}).get(name)) for name in meta]
        times, short = (starts[job.id], local(job.end), local(job.due)), [job.short_quantity] * is_short
        rows.append([job.id, job.product, machines, *times, job.late_hours, *short, *remarks, *(None for _ in why_not)])
    return Sheet("Jobs", headers + why_not, rows, {0, 1, 2})


def staffing_sheet(schedule: Schedule) -> Sheet:
    rows: list[list[Value]] = [
        [
            row.crew,
            row.machine,
            row.job,
            row.step,
            row.operators,
            local(row.start),
            local(row.end),
            to_hours(row.ends - row.starts),
        ]
        for row in sorted(schedule.staffing, key=lambda row: (row.crew, row.start_hours))
    ]
    return Sheet(
        "Staffing", ["crew", "machine", "job", "step", "operators", "start", "end", "hours"], rows, {0, 1, 2, 3}
    )


def purchases_sheet(schedule: Schedule) -> Sheet:
    rows: list[list[Value]] = [
        [one.material, one.quantity, one.unit, one.job, local(one.order_by), local(one.needed_by)]
        for one in schedule.purchases
    ]
    return Sheet("Purchases", ["material", "quantity", "unit", "job", "order_by", "needed_by"], rows, {0, 2, 3})


class Headline(NamedTuple):
    name: str  # that of its field, with spaces; programs that read the workbook look it up by this
    label: str  # in a planner's words, with its unit
    value: str | float


def figures(schedule: Schedule) -> list[Headline]:
    objective, known = schedule.objective, SHOPS[schedule.kind].all_figures
    found: dict[str, Any] = {objective.name: objective.value, "lower_bound": objective.lower_bound}
    found |= {"proved_optimal": "yes" if objective.optimal else "no", "jobs": len(schedule.jobs)}
    headlines = []
    for field, value in (found | schedule.kpis.model_dump() | {"method": schedule.method}).items():
        name = field.replace("_", " ").capitalize()
        label, unit = known.get(field) or Figure(name)
        if isinstance(value, str | int | float):
            unit = "share of 1" if unit == "%" else unit
            headlines.append(Headline(name, f"{label} ({unit})" if unit else label, value))
    return headlines
