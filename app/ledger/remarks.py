"""What a planner should be told of an order's progress, in words."""

import math
from collections.abc import Iterator

from plantsched.app.ledger.progress import OrderProgress
from plantsched.app.ledger.step_progress import DUST, StepProgress
from plantsched.app.planning.actuals import PartName, ReportedOperation, share_in, stage_of
from plantsched.app.planning.faults import listing

_MOST_NAMED = 12


def work_name(job: str, part_field: str | None, part: PartName) -> str:
    """Such as `step 10 of job WO-1`, or `job WO-1` where that is one run."""
    is_whole = part is None or (part_field is None and not share_in(part)[0])
    return f"job {job}" if is_whole else f"{part_name(part_field, part)} of job {job}"


def part_name(part_field: str | None, part: PartName) -> str:
    field, name = share_in(part)
    if field:
        step = stage_of(part)
        return part_name(field, name) + (f" of {part_name(part_field, step)}" if step else "")
    return f"{'load' if part_field == 'batch' else part_field} {part}"


def remarks(progress: OrderProgress, part_field: str | None) -> Iterator[str]:
    job = progress.order.id
    counted = {part: stage.quantity_done for part, stage in progress.order.stages.items()}
    unseen = (
        step for step in progress.steps if step.is_missed_scan and not progress.order.stages[step.part].is_booking_point
    )
    if missed := [str(step.part) for step in unseen if not 0 < step.required <= counted[step.part]]:
        proof = "is reported as finished" if progress.order.has_ended else "has on a later one"
        fact = f"job {job} has no report on {part_field} {listing(missed, most=_MOST_NAMED)}, but {proof}"
        yield f"{fact}; that is taken as a missed scan, and the work as done"
    yield from shortage(progress, part_field)
    yield from doubtful_scrap(progress, part_field)
    yield from _used_up_allowances(progress, part_field)
    for former in progress.former_runs if progress.state != "done" else ():
        fact = f"{work_name(job, part_field, former.name)} has no finish, but is no longer made in that way"
        yield f"{fact}; its count stands, and its rest is planned again, so report a start if it is running"
    for step in progress.parts if progress.state != "done" else ():
        name, run = work_name(job, part_field, step.part), step.run
        if step.is_missed_scan and step.waits:
            fact = f"{name} is taken as done, although {step.required - step.good:.12g} units have not reached it"
            yield f"{fact}; to have them planned there, report a pause of it with its count"
        if step.passed_when_ordered:
            fact = f"{name} has no report, and a later one began when {step.passed_when_ordered:.12g} were ordered"
            way_out = "if it has not, report a pause of it with its count"
            yield f"{fact}; it is taken to have made {step.good:.12g}, so {way_out}"
        if run and run.pieces and step.good > run.pieces and progress.order.quantity:
            fact = (
                f"{name} has {step.good:.12g} made of its {run.pieces:.12g}, and the surplus comes off the other lots"
            )
            yield f"{fact}; if that count is the step's total, report the lot's own"
        if share_in(step.part)[0] and not (run and run.set_up_for):
            continue
        if step.state == "done" and step.waits and step.lost > step.scrap:
            fact = f"{name} is finished with {step.good:.12g} of {step.required:.12g}, but more are still to come to it"
            yield f"{fact}; the plan does not take those through it, so take that finish back, or the order ends short"
        if run and run.counted_before is not None and progress.order.is_shared_out and step.left:
            more = f"{progress.good - run.counted_before:.12g} more made than the floor has reported"
            fact = f"{name} has no finish, and the order's record has {more}; those are taken to be other units"
            yield f"{fact}, so report that finish if they are its own"
        if run and run.set_up_for and step.state in ("setting_up", "running"):
            held = listing(f"{field} {value}" if value else f"no {field}" for field, value in run.set_up_for.items())
            fact = f"{name} has changed since it was begun, and its machine is taken to hold what it had then: {held}"
            yield f"{fact}; if it has been changed over, report a pause and a start"
        if run and step.state == "done" and (then := _less_was_wanted(run, step, progress)):
            fact = f"{name} was finished when {then}"
            way_out = "if it has not, replace its finish by a pause with its count"
            yield f"{fact}, and is taken to have made {step.good:.12g}; {way_out}"
    yield from stray_reports(progress, part_field)


def _less_was_wanted(run: ReportedOperation, step: StepProgress, progress: OrderProgress) -> str | None:
    """Of a step that finished with no count, before a larger quantity or a lower yield asked for more."""
    if (run.ordered_then or math.inf) < (progress.order.quantity or 0):
        return f"{run.ordered_then:.12g} were ordered"
    return (
        f"the yields after it asked for {run.pieces_then:.12g}" if (run.pieces_then or math.inf) < step.good else None
    )


def shortage(progress: OrderProgress, part_field: str | None) -> Iterator[str]:
    if progress.short_quantity:
        lossy = [f"{part_field} {step.part}" for step in progress.steps if step.part is not None and step.lost]
        order = progress.order
        fact = f"job {order.id} is {progress.short_quantity:.12g} short of the {order.quantity:.12g} ordered"
        yield fact + (f", after {listing(lossy, most=_MOST_NAMED)}" if lossy else "")


def doubtful_scrap(progress: OrderProgress, part_field: str | None) -> Iterator[str]:
    """A first step is taken to have made its scrap again. If that is all of its units, it may well not have."""
    for step in progress.steps if not progress.order.is_shared_out else ():
        is_uncounted = step.run and step.run.end is not None and not step.run.is_counted
        if is_uncounted and step.yields == 1 and step.scrap >= step.good > 0 and step.supply is None:
            name = work_name(progress.order.id, part_field, step.part)
            fact = f"{name} is finished with {step.scrap:.12g} scrapped and no count, and is taken to have made"
            yield f"{fact} {step.good:.12g} good ones too; if it has not, report its quantity_done"


def _used_up_allowances(progress: OrderProgress, part_field: str | None) -> Iterator[str]:
    """What is left of such a step is counted as all good. A first step makes its scrap again, so it has no limit."""
    for step in progress.steps:
        if step.supply is None or step.yields == 1 or not (step.scrap and step.left):
            continue
        if step.scrap >= math.floor(step.supply - step.required * step.yields + DUST):
            name = work_name(progress.order.id, part_field, step.part)
            fact = f"{name} has scrapped {step.scrap:.12g}, which uses up what its yield allows for"
            fate = "adds to what the order is short" if progress.short_quantity else "makes the order short"
            yield f"{fact}, and has {step.left:.12g} still to work on; any more scrap {fate}"


def stray_reports(progress: OrderProgress, part_field: str | None) -> Iterator[str]:
    for run in progress.strays:
        named = f" ({listing(run.reports, most=_MOST_NAMED)})" if run.reports else ""
        fact = f"job {progress.order.id} has reports{named} on {part_field} {run.part}, which its routing no longer has"
        yield f"{fact}, so they count for nothing; report that work on today's {part_field}, or restore the old name"


def part_load_text(name: str, step: StepProgress) -> str:
    """Of a step whose load has come out with only some of its units."""
    return f"{name} is through with only {step.good:.12g} of {step.required:.12g}"
