"""A load that is under way needs only the units that are in it. Those that its order gains go into further loads."""

from plantsched.app.planning.actuals import PartName, equal_parts, lot_part
from plantsched.app.planning.rules import AnyWeek
from plantsched.app.planning.schedule import Operation

_NOISE = 1e-6


def has_its_units(week: AnyWeek, load: Operation, feeder: str, step: PartName) -> bool:
    """Whether a step of the job `feeder` has made as much of the order as the begun loads of a later one hold."""
    job = week.job[load.job]
    if not (load.units and load.starts < 0 and job.ordered and feeder == load.job):
        return False
    own = [op for op in week.frozen if op.job == job.id and op.units]
    loaded = sum(op.units or 0 for op in own if op.stage == load.stage and op.started)
    pieces, made = job.units_at(step, job.ordered), 0.0
    if loads := [op for op in own if op.stage == step]:
        made = sum(op.units or 0 for op in loads if op.ends <= load.starts)
    else:
        sizes = equal_parts(pieces, job.lots_at(step))
        for number, size in enumerate(sizes, 1):
            part = lot_part(step, str(number)) if len(sizes) > 1 else step
            made += size * (1 - week.share_left(job.id, part))
    # With a yield, each step's pieces are rounded up by less than one.
    taken = job.units_at(load.stage, job.ordered)
    return (made + (pieces != taken)) / pieces + _NOISE >= loaded / taken
