"""What a planner should know of a routing that can be planned, but perhaps not as it was meant."""

from collections import defaultdict
from collections.abc import Iterator

from plantsched.app.planning.faults import listing
from plantsched.app.shops.jobshop.routings import RoutedJob
from plantsched.app.shops.jobshop.step_records import StepRecords
from plantsched.app.shops.jobshop.steps import Step
from plantsched.app.shops.jobshop.to_tasks import why_no_overlap

_MOST_WARNINGS = 30


def routing_warnings(records: StepRecords, products: set[str]) -> Iterator[str]:
    """The orders that share a routing share its warnings."""
    jobs_with: dict[tuple[str, str], list[str]] = defaultdict(list)
    for job in records.jobs.values():
        for step in (step for step in job.steps if step.status == "open"):
            for fact in (*_size_warnings(job, step, records, products), *_transfer_warnings(job, step, records)):
                jobs_with[step.id, fact].append(job.id)
    for (name, fact), jobs in list(jobs_with.items())[:_MOST_WARNINGS]:
        yield f"step {name} of job{'s' * (len(jobs) > 1)} {listing(jobs)} {fact}"
    if len(jobs_with) > _MOST_WARNINGS:
        yield f"{len(jobs_with) - _MOST_WARNINGS:,} more steps have such a warning of their size or transfer_quantity"


def _size_warnings(job: RoutedJob, step: Step, records: StepRecords, products: set[str]) -> Iterator[str]:
    is_for_any_quantity = job.product in products and "size" in step.model_fields_set and (job.quantity or 1) > 1
    if is_for_any_quantity and any(machine.capacity for machine in step.able(records.named).sorts):
        fact = f"has size {step.size:g}, which is the room for a whole order of {job.product}, whatever its quantity"
        yield f"{fact}; if that is one unit's room, give it as size_each"


def _transfer_warnings(job: RoutedJob, step: Step, records: StepRecords) -> Iterator[str]:
    if not step.transfer_quantity:
        return
    followers = [job.step[name] for name, before in job.follows().items() if step.id in before]
    if not followers:
        yield "has a transfer_quantity, but no step of its order follows it; give it to the step that feeds"
    elif reason := why_no_overlap(job, step, records.named):
        yield f"has a transfer_quantity, but {reason}, so what follows waits for the whole quantity"
    else:
        for later in followers:
            if reason := why_no_overlap(job, later, records.named):
                yield f"has a transfer_quantity, but step {later.id} {reason}, and waits for the whole quantity"
