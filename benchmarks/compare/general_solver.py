"""Extrusion problems without dies, co-extruders or calendars, stated in PyJobShop."""

import math

from pyjobshop import Model

from benchmarks.compare.general_runs import run_model
from plantsched.app.engine.registry import SHOPS
from plantsched.app.model.changeovers import State
from plantsched.app.model.model import Model as PlantModel
from plantsched.app.planning.rules import AnyWeek
from plantsched.app.shops.extrusion.to_model import to_model


def can_state(week: AnyWeek) -> bool:
    problem = week.problem
    if week.kind != "extrusion" or problem.objective == "makespan" or any(SHOPS[week.kind].rules_in_use(week)):
        return False
    plain = not any(job.die or job.co_machines or job.release or job.priority % 1 for job in problem.jobs)
    return plain and len(week.due) == len(problem.jobs) and min(week.due.values()) >= 0


def solve(week: AnyWeek, seconds: float, seed: int, threads: int) -> tuple[float | None, bool, float]:
    jobs, lines, ours = week.problem.jobs, week.problem.machines, week.derived(to_model)
    runs = {(job.id, line.id): job.run_seconds(line) for job in jobs for line in lines if line.id in job.run_hours}
    first = {
        (job.id, line.id): _changeover(ours, ours.machines[line.id].state, job.id) for job in jobs for line in lines
    }
    between = {
        (a.id, b.id): _changeover(ours, ours.tasks[a.id, None].labels, b.id) for a in jobs for b in jobs if a is not b
    }
    grain = math.gcd(*runs.values(), *first.values(), *between.values(), *week.due.values())

    model = Model()
    tasks = {
        job.id: model.add_task(model.add_job(int(job.priority), due_date=week.due[job.id] // grain)) for job in jobs
    }
    for line in lines:
        machine, able = model.add_machine(), [job for job in tasks if (job, line.id) in runs]
        for job in able:
            model.add_mode(tasks[job], machine, runs[job, line.id] // grain)
        for before in able:
            for job in able:
                if between.get((before, job)):
                    model.add_setup_time(machine, tasks[before], tasks[job], between[before, job] // grain)
        if any(first[job, line.id] for job in able):  # an empty task at the start stands for what is mounted
            mounted = model.add_task(latest_start=0)
            model.add_mode(mounted, machine, 0)
            for job in able:
                model.add_setup_time(machine, mounted, tasks[job], first[job, line.id] // grain)
                model.add_setup_time(machine, tasks[job], mounted, 1)
    model.set_objective(weight_total_tardiness=1)
    return run_model(model, week, [{"job": job} for job in tasks], grain, seconds, seed, threads)


def _changeover(ours: PlantModel, held: State, job: str) -> int:
    """Every line has the plant's rule."""
    rule, task = next(iter(ours.machines.values())).changeovers, ours.tasks[job, None]
    return rule.change(held, task.labels).seconds + task.setup
