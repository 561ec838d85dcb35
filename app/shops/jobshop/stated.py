"""An operation's run time for the checker, straight from the document. It takes nothing from the code that compiles."""

import math
from functools import cache
from graphlib import TopologicalSorter

from plantsched.app.planning.clock import DAY, HOUR
from plantsched.app.planning.limits import HORIZON_HOURS
from plantsched.app.planning.schedule import Operation, lot_of
from plantsched.app.shops.jobshop.schedule import JobshopWeek
from plantsched.app.shops.lots import stated_share

LONGEST_HOURS = 2 * HORIZON_HOURS  # a step that takes longer is refused all the same


class StatedSeconds:
    def __init__(self, week: JobshopWeek) -> None:
        self._week, self._jobs = week, {job.id: job for job in week.given.jobs}
        self._machines = {machine.id: machine for machine in week.problem.machines}
        self._cycles = {family.id: family.hours for family in week.problem.families}
        self._yields_from = cache(self._yields_of)

    def __call__(self, op: Operation) -> float | None:
        job = self._jobs[op.job]
        step = job.step[str(op.part)]
        if not op.machines:
            return (step.outside_hours or 0) * HOUR + (step.outside_days or 0) * DAY if step.is_outside else 0
        machine = self._machines[op.machine]
        if step.machines:
            return self._cycles[str(step.family)] * HOUR
        name = machine.id if machine.id in step.figures else machine.group
        if name is None or name not in step.figures:
            return None
        pieces = (job.quantity or 1) / self._yields_from(job.id).get(step.id, 1)
        if job.quantity and job.quantity == int(job.quantity):
            pieces = math.ceil(pieces - 5e-7)
        share = stated_share(self._week, job.id, step.id, lot_of(op.key), job.quantity and pieces, step.split_into)
        if step.hours:
            hours = step.hours[name] * (1 if machine.capacity else share * (pieces / (job.quantity or 1)))
        else:
            hours = (1 / step.rates[name] if step.rates else step.minutes_each[name] / 60) * share * pieces
        return min(hours / machine.efficiency, LONGEST_HOURS) * HOUR

    def _yields_of(self, name: str) -> dict[str, float]:
        """By step: the product of the yields from there on, along the way that loses most. Empty if none loses any."""
        job, products = self._jobs[name], dict[str, float]()
        if any(step.good_share for step in job.steps):
            followers = {step.id: list[str]() for step in job.steps}
            for later, earlier in job.follows().items():
                for step in earlier:
                    followers[step].append(later)
            for step in TopologicalSorter(followers).static_order():
                products[step] = job.step[step].yields * min((products[one] for one in followers[step]), default=1)
        return products
