"""What a schedule says of any load, in the two kinds and in a routing plant."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from plantsched.app.model.loads import Run
from plantsched.app.model.model import Model
from plantsched.app.planning.chart import Bar, late_jobs, setup_bar
from plantsched.app.planning.faults import listing
from plantsched.app.planning.schedule import Schedule, Setup, Span
from plantsched.app.shops.loads.schedule import Batch, units_by_job

_MOST_NAMED = 4  # jobs in the label of a bar


def drawing_name(batch: str | None) -> str:
    return f"batches/{batch}"


def batch_fields(load: Run) -> dict[str, Any]:
    """The fields of `Batch`, for a load whose operations are complete and final."""
    return load.operations[0].model_dump(include={*Span.model_fields, "machine"}) | {
        "id": load.batch,
        "family": load.tasks[0].family,
        "jobs": load.jobs,
        "pinned": any(op.pinned for op in load.operations),
        "frozen": load.frozen,
    }


def heating_bars(setups: Iterable[Setup], batches: Sequence[Batch]) -> Iterator[Bar]:
    following = {(batch.machine, batch.starts): batch for batch in batches}
    for setup in setups:
        bar = setup_bar(setup)
        if batch := following.get((setup.machine, setup.ends)):
            bar.jobs = batch.jobs
            bar.details.append(f"for load {batch.id}" + f", family {batch.family}" * bool(batch.family))
        yield bar


def load_bars(model: Model, schedule: Schedule, batches: Sequence[Batch]) -> Iterator[tuple[Run, Bar]]:
    late, drawings = late_jobs(schedule), set(schedule.drawings)
    loads = {(load.machine, load.batch): load for load in model.runs(schedule.operations)}
    for batch in batches:
        load = loads[batch.machine, batch.id]
        units = units_by_job(load.operations)
        names = [f"{job} × {count:,}" if count > 1 else job for job, count in units.items()]
        drawing, overdue = drawing_name(batch.id), [job for job in batch.jobs if job in late]
        details = [f"family {batch.family}"] * bool(batch.family) + batch.details()
        details += [f"{units.total():,} units"] * (units.total() > len(units))
        bar = Bar(
            **batch.model_dump(include={*Span.model_fields, "machine", "jobs", "pinned", "frozen"}),
            type="run",
            label=f"{batch.id}: {', '.join(names) if len(names) <= _MOST_NAMED else f'{len(names)} jobs'}",
            details=details + [f"late: {listing(overdue)}"] * bool(overdue),
            color=batch.family,
            late=bool(overdue),
            reported=any(op.reported for op in load.operations),
            drawing=drawing if drawing in drawings and load.tasks[0].piece else None,
        )
        yield load, bar
