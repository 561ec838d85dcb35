"""Single fields of a replan's `Inheritance`, each worked out from the ledger and the previous plan."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

from plantsched.app.engine.carried import Carried, Previous
from plantsched.app.engine.facts import Facts
from plantsched.app.engine.history import apart_from_its_lots
from plantsched.app.ledger.progress import OrderProgress
from plantsched.app.planning.actuals import PartName
from plantsched.app.planning.problem import Problem
from plantsched.app.planning.rules import AnyWeek
from plantsched.app.planning.schedule import Operation, Setup
from plantsched.app.planning.week import part_key


def parts_ready(week: AnyWeek, previous: Previous | None, facts: Facts) -> dict[str, Any]:
    """A part that only its record has finished is in no plan, so the wait that it was given is handed on."""
    cooled_at, before = facts.cooled_at, previous.week if previous else None
    of_orders = before.inherited.parts_ready if before and before.inherited else {}
    of_steps = before.inherited.step_parts_ready if before and before.inherited else {}
    elapsed = week.clock.epoch - before.clock.epoch if before else 0

    def ready(parts: Sequence[str], earlier: int) -> int:
        finished = (part for part in parts if part in cooled_at or part not in week.job)
        return max((cooled_at.get(part, earlier - elapsed) for part in finished), default=0)

    orders, steps = {}, defaultdict[str, dict[str, int]](dict)
    for job in week.given.jobs if cooled_at or of_orders or of_steps else ():
        if (for_all := ready(job.parts_for(None), of_orders.get(job.id, 0))) > 0:
            orders[job.id] = for_all
        for step in job.follows() if len(job.parts) > len(set(job.parts_for(None))) else ():
            if (own := ready(job.parts_for(step), of_steps.get(job.id, {}).get(step, 0))) > max(0, for_all):
                steps[job.id][step] = own
    return {"parts_ready": orders, "step_parts_ready": steps}


def has_reports(problem: Problem, previous: Previous | None) -> bool:
    problems = [problem, *([previous.week.given] if previous else [])]
    stops = (stop for one in problems for machine in one.machines for stop in machine.downtime)
    return any(job.has_reports for one in problems for job in one.jobs) or any(one.reported for one in stops)


def units_left(progress: OrderProgress, rests: dict[str, float]) -> dict[str, float]:
    """A step that runs on the units at hand has only the others still to come. Each counts in its own pieces.

    `rests` has the share that is left of the steps of which some is assumed to be made.
    """
    found = {}
    for step in (step for step in progress.steps if step.left and progress.order.quantity):
        units = step.left - (step.at_hand if step.waits and step.state == "running" else 0)
        if rest := round(rests.get(part_key(step.part), 0) * step.whole, 3):
            units = min(units, rest)
        found[part_key(step.part)] = round(units * progress.order.stages[step.part].pieces_each, 6)
    return found


def of_shared_work(
    made: Mapping[tuple[str, PartName], float],
    frozen: Sequence[Operation],
    facts: Facts,
    left: dict[str, dict[str, float]],
) -> dict[str, Any]:
    """`made_apart`, and `left` with each step that takes several loads. Its share includes its frozen units.

    `made` is as `made_elsewhere` gives it. Units that a count has beyond those are the assumed loads' own.
    """
    left, apart, reported = dict(left), defaultdict[str, dict[str, float]](dict), Counter[object]()
    for op in (op for op in frozen if op.reported):
        reported[op.job, op.stage] += op.units or 0
    for job, progress in facts.progress.items():
        apart[job] |= {part_key(step.part): apart_from_its_lots(step) for step in progress.steps if step.lots}
        for step in (step for step in progress.steps if step.is_in_loads and step.left and (job, step.part) in made):
            apart[job][str(step.part)] = made[job, step.part]
            to_load = step.in_no_reported_load(made[job, step.part])
            left[job] = left[job] | {str(step.part): (reported[job, step.part] + to_load) / step.whole}
    return {"left": left, "made_apart": {job: own for job, own in apart.items() if own}}


def begun_setups(kept: list[Carried]) -> list[Setup]:
    """Each operation of a load carries its changeover, which takes one member of a crew all the same."""
    begun = [item.setup for item in kept if item.setup and item.op.opens < 0]
    return list({(setup.machine, setup.span): setup for setup in reversed(begun)}.values())[::-1]


def lapsed_pins(week: AnyWeek, previous: Previous | None, frozen: list[Operation]) -> list[str]:
    """Pinned work that was cut short cannot start in the past again. A new pin in the past is still a fault."""
    stays, before = {op.job for op in frozen}, previous.week.job if previous else {}
    return [
        job
        for job, start in week.pin_start.items()
        if start < 0 and job not in stays
        if week.job[job].actuals or (job in before and before[job].pin == week.job[job].pin)
    ]
