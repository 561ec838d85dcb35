"""Splits an extrusion job or a step into lots, each of which is a task of its own."""

from collections.abc import Iterator, Sequence
from typing import Annotated, NamedTuple

from pydantic import Field

from plantsched.app.model.model import Model
from plantsched.app.model.tasks import Task
from plantsched.app.planning.actuals import ReportedOperation, equal_parts, lot_part
from plantsched.app.planning.fields import NotBoolean
from plantsched.app.planning.rules import AnyWeek
from plantsched.app.planning.schedule import Operation, TaskKey, lot_of

MAX_LOTS = 1_000  # of one job or step

SplitInto = Annotated[
    int, Field(ge=1, le=MAX_LOTS, description="That many equal lots, which may run side by side."), NotBoolean
]


class Lot(NamedTuple):
    name: str | None  # None for work that is not split
    quantity: float | None
    share: float  # of the time and the material that the whole job or step takes
    is_over: bool = False  # then its quantity and share are those that it had


def too_many_lots(count: int, pieces: float | None) -> str | None:
    """The end of a sentence that refuses them."""
    if pieces is None or pieces % 1 or count <= pieces:
        return None
    return f"is split into {count:,} lots, but makes only {pieces:,.0f}; lower split_into, or count in smaller units"


def lots_of(week: AnyWeek, job: str, step: str | None, pieces: float | None, count: int) -> list[Lot]:
    """What is left of each lot. If the ledger does not tell the lots apart, what is left of them all is split anew."""
    left, is_over = week.share_left(job, step) or 1, week.is_over(job, step)
    if count == 1:
        return [Lot(None, None, left, is_over)]
    names, whole = [str(number) for number in range(1, count + 1)], pieces or 1
    told = week.inherited.left.get(job, {}) if week.inherited else {}
    shares = [told.get(lot_part(step, name)) for name in names]
    if all(share is None for share in shares):
        sizes = equal_parts(round(whole * left, 9), count)
    else:
        sizes = [size * (share or 1) for size, share in zip(equal_parts(whole, count), shares, strict=True)]
    return [
        Lot(name, None if pieces is None else round(size, 9), size / whole, is_over or share == 0)
        for name, size, share in zip(names, sizes, shares, strict=True)
    ]


def stated_share(week: AnyWeek, job: str, step: str | None, lot: str | None, pieces: float | None, count: int) -> float:
    """A lot's `share` for the checker, which takes nothing from the code that compiles."""
    left = week.share_left(job, step) or 1
    if lot is None:
        return left
    told, whole = week.inherited.left.get(job, {}) if week.inherited else {}, pieces or 1
    is_told = any(part.startswith(lot_part(step, "")) for part in told)
    total = whole if is_told else round(whole * left, 9)
    own = (total + count - int(lot)) // count if total == int(total) >= count else total / count
    return own * (told.get(lot_part(step, lot)) or 1) / whole


def pin_lots(lots: Sequence[Task], machine: str, start: int | None) -> None:
    """The machine holds for all, and the start for the first. So that it is the first, no other starts sooner."""
    for task in lots:
        task.pin_machine = machine
    lots[0].pin_start = start
    for task in lots[1:] if start is not None else ():
        task.release = max(task.release, start or 0)


def last_lots(week: AnyWeek) -> dict[str, TaskKey]:
    """By machine: the job and step of the lot that it began last before the plan's start."""
    return {machine: (job, step) for machine, (job, step) in week.left_behind.get("lots", {}).items()}


def lots_left_behind(model: Model, begun: Sequence[Operation]) -> dict[str, dict[str, list[str | None]]]:
    """The part of `left_behind` that `last_lots` reads, after these operations in order of their start."""
    last: dict[str, TaskKey | None] = dict(last_lots(model.week))
    for op in (op for op in begun if not op.started and op.key in model.tasks):
        last |= {name: None if index else model.tasks[op.key].lot_of for index, name in enumerate(op.machines)}
    lots = {machine: [*key] for machine, key in last.items() if key}
    return {"lots": lots} if lots else {}


def reported_task(
    model: Model, job: str, step: str | None, report: ReportedOperation, planned: Sequence[Operation]
) -> Task | None:
    """A report that names no lot of work that is split means the one that was planned, or else the first."""
    own = {task.lot: task for task in model.orders[job].tasks if task.step == step}
    said = (report.lot, *(lot_of(op.key) for op in planned), *own)
    return next((own[lot] for lot in said if lot in own), None)


def lot_notes(lot: str | None, count: int, quantity: float | None) -> Iterator[str]:
    if lot is not None:
        yield f"lot {lot} of {count}" + (f", quantity {quantity:.12g}" if quantity else "")
