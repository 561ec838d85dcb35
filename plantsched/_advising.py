"""Advice within the caller's own process."""

from datetime import date
from typing import Any

from plantsched._plan import Plan, load
from plantsched.app.engine import solving
from plantsched.app.planning.validation import valid
from plantsched.app.sheets.importing.files import FilePath, naming
from plantsched.app.what_if.advice import AdviceOptions, AdviceStart, Adviser
from plantsched.app.what_if.situation import Situation
from plantsched.app.what_if.trials import solve_here


def advise(
    plan: Plan | FilePath,
    *,
    start: str | date | None = None,
    freeze_hours: float | None = None,
    time_limit_seconds: float = 30,
    seed: int = 0,
    threads: int | None = None,
    max_evaluations: int | None = None,
) -> dict[str, Any]:
    """Search for the changes that would help a plan most: `baseline`, `sentence`, and `items` by their `gain`.

    Each item has its `lever`, a `sentence`, its `effort`, the `changes` to give to `solve`, and the checked `plan` that
    proves it. With a later `start`, the plan is taken to have been followed until then, and `freeze_hours` beyond.
    The time limit is for all the solves that this takes, and `max_evaluations` for each of them.
    """
    given = plan if isinstance(plan, Plan) else load(plan)
    asked = {"time_limit_seconds": time_limit_seconds, "seed": seed, "max_evaluations": max_evaluations}
    with naming(None):
        options = valid(AdviceOptions, asked | {"threads": threads or solving.usable_cores()}, "the advice")
        since = valid(AdviceStart, {"start": start, "freeze_hours": freeze_hours}, "the advice")
        situation = Situation.of_a_plan(given._week, given._schedule, since.start, since.freeze_hours)
        adviser = Adviser(situation, given._schedule, options, solve_here)
        found = adviser.run()
    advice = found.model_dump(mode="json", exclude={"baseline_solve": True, "items": {"__all__": {"solve"}}})
    for item, tried in zip(advice["items"], adviser.tried, strict=True):
        schedules = tried.result.schedules
        item["plan"] = Plan(tried.trial.week, schedules, schedules.index(adviser.schedule_of(tried)))
    return advice
