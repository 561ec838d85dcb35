"""An order's own needs are drawn by its first step, and only once, even if another step has since become the first."""

from collections.abc import Iterator, Sequence

from plantsched.app.engine.carried import Carried, Previous
from plantsched.app.planning.problem import Job
from plantsched.app.planning.rules import AnyWeek


def drawn_by_a_former_step(week: AnyWeek, previous: Previous, work: Sequence[Carried]) -> Iterator[str]:
    """The orders of which that is so. `work` is the previous plan's, on the new plan's clock."""
    then, inherited = previous.week, previous.week.inherited
    old_jobs = {job.id: job for job in then.given.jobs if job.id not in previous.reused}
    is_assumed = week.problem.progress == "assumed"
    begun = {(item.op.job, item.op.part) for item in work if item.old.started or (is_assumed and item.op.starts < 0)}
    for job in (job for job in week.given.jobs if job.id in old_jobs and getattr(job, "needs", None)):
        if inherited and job.id in inherited.own_needs_drawn:
            yield job.id
        elif (first := _first_step(old_jobs[job.id])) is not None and first != _first_step(job):
            had_drawn = then.share_left(job.id, first) < 1 or (inherited and first in inherited.drawn.get(job.id, ()))
            is_cancelled = any(step.id == first and step.status == "cancelled" for step in getattr(job, "steps", ()))
            if had_drawn or _is_reported(job, first) or ((job.id, first) in begun and not is_cancelled):
                yield job.id


def _first_step(job: Job) -> str | None:
    return next((step.id for step in getattr(job, "steps", ()) if step.status != "cancelled"), None)


def _is_reported(job: Job, step: str) -> bool:
    runs = job.actuals.each_operation() if job.actuals else ()
    return any(run.step == step and not run.is_setting_up for run in runs)
