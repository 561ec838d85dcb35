"""The checker's rule that nothing vanishes, from the jobs' records and `actuals`.

It shares no code with the ledger, and so asks less: only for the steps that are unfinished beyond doubt.
"""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from graphlib import TopologicalSorter
from typing import Any, NamedTuple

from plantsched.app.planning.actuals import ReportedOperation, share_in
from plantsched.app.planning.audit import MISSING, Violation, violation
from plantsched.app.planning.problem import Job
from plantsched.app.planning.rules import by_job
from plantsched.app.planning.schedule import Operation
from plantsched.app.planning.week import Week


class _Unfinished(NamedTuple):
    job: str
    part: Any
    is_reported: bool  # so no earlier plan can stand in for its finish
    feeders: set[Any]  # the nearest unfinished steps before it, but for those that hand on transfer lots


class _Later(NamedTuple):
    """What the steps after a step say of it."""

    units: float = 0
    has_reports: bool = False
    has_used_all: bool = False


def nothing_vanishes(week: Week[Any, Any], operations: Sequence[Operation]) -> Iterator[Violation]:
    if week.inherited is None or not week.inherited.from_ledger:
        return
    ends: dict[tuple[str, Any], int] = {}
    units = Counter[str]()
    for op in operations:
        units[op.job] += op.units if op.units and op.stage is None else 0
        if not op.is_partial:
            ends[op.job, op.part] = max(op.ends, ends.get((op.job, op.part), op.ends))
    for step in week.derived(_unfinished_steps):
        end, name = ends.get((step.job, step.part)), f"{step.part} of job {step.job}"
        if end is None or (end < 0 and step.is_reported):
            yield violation(MISSING, f"step {name} has no finish, but what is left of it is not planned", step.job)
        elif end > 0 and (later := [one for one in step.feeders if ends.get((step.job, one), end) > end]):
            yield violation("precedence", f"step {name} ends before step {later[0]}, which feeds it", step.job)
    of_job = by_job(operations)
    for job in week.given.jobs:
        yield from _lost_units(week, job, of_job.get(job.id, ()))
        counted = sum(run.quantity_done for run in job.actuals.operations) if job.actuals else 0
        if units[job.id] and units[job.id] + max(job.quantity_done, counted) < (job.ordered or 1) and counted:
            yield violation(MISSING, f"job {job.id} has units that are neither made nor planned", job.id)


def _lost_units(week: Week[Any, Any], job: Job, operations: Sequence[Operation]) -> Iterator[Violation]:
    """Each unit of a step in lots or loads is counted, in a finished run, or in the plan.

    That is beyond doubt only while no step after it has begun and none has ended short.
    """
    if not (job.actuals and job.ordered and week.inherited):
        return
    runs, records = job.actuals.operations, getattr(job, "step", {})
    shares = [run for run in runs if share_in(run.name)[0] and (run.step or job.lots_at(None) > 1)]
    if not shares or job.id in week.inherited.assumed or any(run.remaining_hours is not None for run in runs):
        return
    ended = [run.quantity_done for run in runs if run not in shares and run.end is not None and run.is_counted]
    ended += [step.quantity_done for step in records.values() if step.status == "done" and step.quantity_done]
    least = min([job.ordered, *ended]) - sum(run.scrap for run in runs)
    for step in {run.step for run in shares}:
        later = _steps_after(job, step)
        if any(run.step in later or (run.step == step and run not in shares) for run in runs):
            continue
        if any(records[one].status != "open" or records[one].quantity_done for one in records.keys() & {step, *later}):
            continue
        own = [run for run in shares if run.step == step]
        made = sum(run.made_apart + _made_at_most(run, job.ordered) for run in own)
        planned = sum(week.units_of(op) or 0 for op in operations if op.stage == step and not op.reported)
        if max(made, job.quantity_done) + planned < least - 1e-6:
            name = f"step {step} of job {job.id}" if step else f"job {job.id}"
            yield violation(MISSING, f"{name} has units that are neither made nor planned", job.id)


def _made_at_most(run: ReportedOperation, ordered: float) -> float:
    """By its end, if it is running."""
    is_stopped = run.paused_at is not None if run.end is None else run.is_counted
    size = run.quantity or run.pieces or ordered
    return run.quantity_done if is_stopped else ordered if run.end is None and run.lot else max(size, run.quantity_done)


def _steps_after(job: Job, step: str | None) -> set[Any]:
    follows, found = job.follows(), set[Any]()
    for part in TopologicalSorter(follows).static_order():
        found |= {part} if not {step, *found}.isdisjoint(follows[part]) else set()
    return found


def _unfinished_steps(week: Week[Any, Any]) -> list[_Unfinished]:
    return [step for job in week.given.jobs if job.actuals and job.actuals.operations for step in _of_job(job)]


def _runs_by_step(reported: Sequence[ReportedOperation]) -> dict[Any, ReportedOperation]:
    """The lots or loads of a step count as one run, which has been finished if any of them has."""
    runs: dict[Any, ReportedOperation] = {}
    for run in reported:
        if other := runs.get(part := run.step or run.part):
            counts = {"quantity_done": run.quantity_done + other.quantity_done, "scrap": run.scrap + other.scrap}
            run = (other if run.end is None else run).model_copy(update=counts)
        runs[part] = run
    return runs


def _of_job(job: Job) -> Iterator[_Unfinished]:
    follows, records = job.follows(), getattr(job, "step", {})
    runs = _runs_by_step(job.actuals.operations if job.actuals else ())
    counts = {part: step.quantity_done for part, step in records.items()}
    counts |= {part: max(run.quantity_done, counts.get(part, 0)) for part, run in runs.items()}
    was_finished = {part for part, run in runs.items() if run.end is not None or run.is_rework}
    # A booking point needs no finish.
    was_finished |= {
        part for part in runs.keys() & records.keys() if not any((records[part].hours or {"": 1}).values())
    }
    closed = {part for part, step in records.items() if step.status != "open"}
    passed_on = [counts[part] for part in was_finished | closed if counts[part] or (part in runs and runs[part].scrap)]
    least_given = min([job.ordered or 1, *passed_on]) - sum(run.scrap for run in runs.values())
    least_given *= math.prod(step.yields for step in records.values())
    in_order = list(TopologicalSorter(follows).static_order())
    later, unfinished = dict.fromkeys(follows, _Later()), set()
    for part in reversed(in_order):
        run, after = runs.get(part), later[part]
        made = max(counts.get(part, 0), after.units, job.quantity_done) if job.ordered else 0
        is_excused = part in was_finished | closed or after.has_used_all or (run is None and after.has_reports)
        if not is_excused and made < least_given - 1e-6:
            unfinished.add(part)
        uses_all = after.has_used_all or (run is not None and part in was_finished and not run.is_counted)
        for feeder in follows[part]:
            own = _Later(made + (run.scrap if run else 0), after.has_reports or run is not None, uses_all)
            later[feeder] = _Later._make(map(max, later[feeder], own))
    nearest: dict[Any, set[Any]] = {}
    for part in in_order:
        nearest[part] = {one for feeder in follows[part] for one in ({feeder} & unfinished or nearest[feeder])}
        if part in unfinished:
            whole = {one for one in nearest[part] if not getattr(records.get(one), "transfer_quantity", None)}
            whole = set() if getattr(records.get(part), "is_in_units", False) else whole  # a load may go in early
            yield _Unfinished(job.id, part, part in runs and runs[part].start is not None, whole)
