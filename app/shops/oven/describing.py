"""What a schedule says of loads whose sizes add up, in this kind and in a routing plant."""

from plantsched.app.model.loads import Capacity, Run
from plantsched.app.planning.clock import duration_text
from plantsched.app.planning.faults import shown
from plantsched.app.planning.schedule import Operation
from plantsched.app.shops.loads.describing import batch_fields
from plantsched.app.shops.oven.problem import OvenJob
from plantsched.app.shops.oven.schedule import OvenBatch


def oven_batch(rule: Capacity, load: Run) -> OvenBatch:
    size, capacity = Capacity.size_of(load) / rule.scale, rule.capacity / rule.scale
    return OvenBatch(
        **batch_fields(load), size=float(f"{size:.12g}"), capacity=capacity, fill=round(size / capacity, 4)
    )


def share_note(op: Operation, total: int, size: float) -> str:
    """`total` are the units in all of its task's operations."""
    units = f"{op.units or 1:,} of the job's {total:,} units, each of " * (total > 1)
    return f"load {op.group}: {units}size {shown(size)}"


def stay_note(job: OvenJob, seconds: int) -> str:
    most = "" if job.max_hours is None else f" and at most {duration_text(job.most_seconds)}"
    return f"needs {duration_text(seconds)}{most}"
