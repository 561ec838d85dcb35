"""Routings without changeovers, tools, loads or calendars, stated in PyJobShop."""

import math

from pyjobshop import Model

from benchmarks.compare.general_runs import run_model
from plantsched.app.engine.registry import SHOPS
from plantsched.app.planning.rules import AnyWeek
from plantsched.app.shops.jobshop.to_model import to_model


def can_state(week: AnyWeek) -> bool:
    if week.kind != "jobshop" or week.problem.objective == "cost" or any(SHOPS[week.kind].rules_in_use(week)):
        return False
    ours, jobs = week.derived(to_model), week.problem.jobs
    if any(machine.loads or not machine.changeovers.is_trivial for machine in ours.machines.values()):
        return False
    if any(job.release or job.priority % 1 or any(step.wait_hours for step in job.steps) for job in jobs):
        return False
    plain = not any(step.setup or step.demands or None in step.seconds for step in ours.tasks.values())
    return plain and (week.problem.objective == "makespan" or len(week.due) == len(jobs))


def solve(week: AnyWeek, seconds: float, seed: int, threads: int) -> tuple[float | None, bool, float]:
    steps, machines = list(week.derived(to_model).tasks.values()), [machine.id for machine in week.problem.machines]
    grain = math.gcd(*(time for step in steps for time in step.seconds.values()), *week.due.values())

    model = Model()
    resources = {machine: model.add_machine() for machine in machines}
    due = {job: time // grain for job, time in week.due.items()}
    orders = {job.id: model.add_job(int(job.priority), due_date=due.get(job.id)) for job in week.problem.jobs}
    tasks = {step: model.add_task(orders[step.job]) for step in steps}
    for step, task in tasks.items():
        for machine, time in step.seconds.items():
            model.add_mode(task, resources[machine], time // grain)
        for before, _, _ in step.follows:
            model.add_end_before_start(tasks[before], task)
    goal = "weight_makespan" if week.problem.objective == "makespan" else "weight_total_tardiness"
    model.set_objective(**{goal: 1})
    work = [{"job": step.job, "step": step.step} for step in steps]
    return run_model(model, week, work, grain, seconds, seed, threads)
