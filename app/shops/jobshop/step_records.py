"""The steps of a week's open orders, as compiling and describing look them up."""

from plantsched.app.planning.actuals import Actuals
from plantsched.app.planning.problem import Job
from plantsched.app.planning.schedule import Operation, step_of
from plantsched.app.shops.extrusion.problem import ExtrusionJob
from plantsched.app.shops.jobshop.kinds import JOB_OF_KIND, fields_as_job, kind_of
from plantsched.app.shops.jobshop.schedule import JobshopWeek
from plantsched.app.shops.jobshop.stations import Named


class StepRecords:
    """Get it with `week.derived(StepRecords)`. Its orders are whole, whatever has been made of them."""

    def __init__(self, week: JobshopWeek) -> None:
        self.named = named = Named(week.problem.machines)
        self.jobs = {job.id: job for job in week.given.jobs}
        self.pieces = {job.id: job.pieces() for job in week.given.jobs}
        self.as_job: dict[tuple[str, str | None], Job] = {}  # by order and step, for those on machines of a kind
        for job in week.given.jobs if any(machine.kind for machine in week.problem.machines) else ():
            reported = {run.step: run.set_up_for for run in job.actuals.operations} if job.actuals else {}
            for step in job.steps:
                if kind := kind_of(job, step, named):
                    fields = fields_as_job(kind, job, step, named, self.pieces[job.id][step.id])
                    given = {name: value for name, value in fields.items() if value is not None}
                    actuals = Actuals(set_up_for=reported[step.id]) if step.id in reported else None
                    self.as_job[job.id, step.id] = JOB_OF_KIND[kind].model_construct(**given, actuals=actuals)

    def on_a_line(self, op: Operation) -> ExtrusionJob | None:
        record = self.as_job.get((op.job, step_of(op.key)))
        return record if isinstance(record, ExtrusionJob) else None
