"""One month: each morning the plan is made again from the last one and the floor's reports."""

import math
from dataclasses import dataclass, field

from benchmarks.cases.shifts import Document
from benchmarks.steady_plans.floor import Floor, lateness, model_of, real_model
from benchmarks.steady_plans.plants import DAYS, Month, morning
from plantsched.app.engine.carried import Previous
from plantsched.app.engine.intake import read_problem
from plantsched.app.engine.solving import solve
from plantsched.app.model.dispatching import Rule, dispatch
from plantsched.app.planning.options import Options
from plantsched.app.planning.schedule import Disturbance


@dataclass
class Outcome:
    lateness: float = 0
    ordinary: list[Disturbance] = field(default_factory=list)  # of the mornings with no new breakdown
    after_breakdowns: list[Disturbance] = field(default_factory=list)


def _problem(month: Month, floor: Floor, day: int) -> Document:
    now, before = morning(day), morning(max(0, day - 1))
    known = [order.planned for order in month.orders if order.arrives <= now]
    jobs = [floor.reported(job, now) for job in known if not floor.was_done_by(job["id"], before)]
    return month.problem(now, jobs, known_until=now)


def _hours_of(day: int) -> tuple[int, float]:
    """After the last morning no more orders come, and the floor works its plan off."""
    return morning(day), morning(day + 1) if day + 1 < DAYS else math.inf


def lateness_of_daily_rule(month: Month, rule: Rule) -> float:
    """Each morning's plan is a dispatch rule's."""
    real = real_model(month)
    floor = Floor(real)
    for day in range(DAYS):
        model = model_of(_problem(month, floor, day))
        plan = [*model.week.frozen, *map(model.write, dispatch(model, rule))]
        floor.work(sorted(plan, key=lambda op: op.starts), *_hours_of(day))
    return lateness(real, floor.begun.values())


def live_through(month: Month, options: Options) -> Outcome:
    model, outcome, previous = real_model(month), Outcome(), None
    floor = Floor(model)
    for day in range(DAYS):
        week = read_problem(_problem(month, floor, day), previous=previous)
        schedule = solve(week, options.model_copy(update={"seed": options.seed * DAYS + day})).schedule
        if schedule.disturbance:
            has_broken_down = any(morning(day - 1) <= one.start < morning(day) for one in month.breakdowns)
            (outcome.after_breakdowns if has_broken_down else outcome.ordinary).append(schedule.disturbance)
        floor.work(schedule.operations, *_hours_of(day))
        previous = Previous(week, schedule)
    outcome.lateness = lateness(model, floor.begun.values())
    return outcome
