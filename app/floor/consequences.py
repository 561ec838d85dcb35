"""Warnings of what reports have done to the ledger, where that may not be what the floor meant."""

from collections.abc import Collection, Iterator, Mapping

from plantsched.app.ledger.progress import OrderProgress
from plantsched.app.ledger.remarks import part_load_text, remarks, work_name
from plantsched.app.ledger.step_progress import DUST, StepProgress
from plantsched.app.store.recounting import Recounted


def consequences(
    recounted: Mapping[str, Recounted],
    part_field: str | None,
    own_pauses: Collection[str],
    finishes: Collection[tuple[str, str | None]],
    reported: Collection[str],
) -> Iterator[str]:
    """`own_pauses` are the jobs for which a pause was reported, among those with any new report.

    `finishes` has the job and machine of each new finish. One that leaves its step paused was of a part load.
    """
    for job, (before, after) in recounted.items():
        known = set(remarks(before, part_field))
        yield from (remark for remark in remarks(after, part_field) if remark not in known)
        yield from _overfull(before, after, part_field)
        was = {step.part: step for step in before.runs}
        for step in after.runs:
            name, old = work_name(job, part_field, step.part), was.get(step.part)
            if step.state == "paused" and step.left and job not in own_pauses and not (old and old.state == "paused"):
                machine = step.run.machine if step.run else None
                if step.part != step.stage and (job, machine) in finishes:
                    way_out = "to leave it at that, finish the whole step with its quantity_done"
                    fact = f"{name} is finished with only {step.good:.12g} of {step.required:.12g}"
                    yield f"{fact}, so its rest is planned again; {way_out}"
                elif after.order.stages and step.good and (job, machine) in finishes:
                    yield f"{part_load_text(name, step)}; it is run once more"
                else:
                    place = f" on {machine}" if machine else ""
                    yield f"{name} has no finish{place}; unless one comes, what is left of it is planned again"
            if old and _has_one_still_out(step, old) and job in {finished for finished, _ in finishes}:
                way_out = "if all are through, report a finish that counts them"
                yield f"{part_load_text(name, step)}, and the others are still under way; {way_out}"
            if step.is_rework and not (old and old.is_rework):
                yield f"{name} was finished, and is started again as rework; if that is wrong, take the start back"
        if job in reported and before.order.has_ended and after.order.has_ended and _is_at_work(after):
            yield f"job {job} was finished, and stays done; if that is wrong, take that report back"
        elif after.order.has_ended and not before.order.has_ended and (cut := list(_cut_short(after))):
            yield f"job {job} is finished as a whole, although {part_field} {', '.join(cut)} had no finish"


def _has_one_still_out(step: StepProgress, old: StepProgress) -> bool:
    """Whether a step has gained a count that left its time alone, as the finish of an earlier load or shipment does."""
    if not (step.run and old.run and step.run.resumed_at and step.state == "running" and step.left):
        return False
    is_counted = step.run.quantity_done > old.run.quantity_done and step.run.reported_at == old.run.reported_at
    return is_counted and step.run.resumed_at == old.run.resumed_at


def _overfull(before: OrderProgress, after: OrderProgress, part_field: str | None) -> Iterator[str]:
    """Lots and loads with new counts that they have no room for, and that no other reported one explains."""
    was = {one.part: (one.good, one.scrap) for one in before.runs}
    apart = {step: good - sum(one.good for one in shares) for step, good, shares in before.shared_out()}
    found = [(lot, 0.0) for step in after.steps for lot in step.lots if lot.supply is not None and lot.scrap]
    for step, good, shares in after.shared_out():
        surplus = max(0, good - sum(one.good for one in shares) - apart.get(step, 0))
        found += [(one, surplus * one.run.is_counted) for one in shares if one.run and one.run.batch]
    for share, surplus in found:
        counted, size = share.good + share.scrap + DUST, share.required
        if was.get(share.part) != (share.good, share.scrap) and counted >= size and counted + surplus > size + 1e-6:
            fact = f"{work_name(after.order.id, part_field, share.part)} holds {size:.12g}"
            fact += f", but is reported with {share.good + surplus:.12g} good and {share.scrap:.12g} scrapped"
            fact += f"; {surplus:.12g} good ones are taken to be of loads with no report" if surplus else ""
            yield f"{fact}; if a figure is wrong, take that report back"


def _is_at_work(progress: OrderProgress) -> bool:
    return any(run.end is None and run.paused_at is None for run in progress.order.runs)


def _cut_short(progress: OrderProgress) -> Iterator[str]:
    for step in progress.steps if progress.order.stages and None not in progress.order.stages else ():
        if step.run and step.run.end is None and step.good < step.required - step.scrap:
            yield str(step.part)
