"""Frozen work that cannot stay so, as only the whole new week shows."""

from collections.abc import Sequence

from plantsched.app.engine.assumed import AssumedWork
from plantsched.app.engine.auditing import audit_plan
from plantsched.app.engine.carried import Carried, Previous
from plantsched.app.engine.closed_time import planned_again
from plantsched.app.engine.facts import Facts
from plantsched.app.engine.set_up_in_vain import set_up_in_vain
from plantsched.app.engine.work_to_come import units_lacking
from plantsched.app.ledger.remarks import work_name
from plantsched.app.planning.actuals import stage_of
from plantsched.app.planning.audit import MISSING
from plantsched.app.planning.filled_loads import has_its_units
from plantsched.app.planning.rules import AnyWeek, job_ends
from plantsched.app.shops.shop import AnyShop


def hold_back_assemblies(week: AnyWeek, facts: Facts) -> bool:
    """A part that seemed to be through may be planned again after all. Its running assembly then has a rest."""

    def is_to_be_planned(job: str) -> bool:
        return job in week.job and bool(units_lacking(week, job, ()))

    running = (fact for fact in facts.every if fact.is_running and fact.step.state == "running")
    whole = (fact for fact in running if not fact.is_partial)
    early = [fact for fact in whole if any(map(is_to_be_planned, fact.job.parts_for(fact.op.part)))]
    for fact in early:
        fact.stop_short(facts.week)
    return bool(early)


def no_longer_fitting(
    shop: AnyShop, week: AnyWeek, previous: Previous | None, kept: Sequence[Carried], warnings: list[str]
) -> set[Carried]:
    """Frozen work that has not started must still pass the checker: an order, a pin or a die may have changed."""
    waiting = [item for item in kept if item.op.starts >= 0]
    if not waiting:
        return set()
    jobs = {item.op.job for item in waiting}
    blamed: dict[str, str] = {}
    if previous:
        blamed |= set_up_in_vain(shop, week, previous.week, [item.op for item in waiting])
    violations = audit_plan(week, week.frozen).audit.violations
    has_more = {job for found in violations if found.rule == MISSING for job in found.jobs}
    for name, end in job_ends(week.frozen).items():  # the checker lets frozen work end too early
        if name in jobs and name not in has_more and end < week.end_from.get(name, end):
            blamed[name] = f"max_early_hours lets it end only from {week.clock.text(week.end_from[name])}"
    for found in violations:
        if found.rule != MISSING and (job := next((job for job in found.jobs if job in jobs), None)):
            blamed.setdefault(job, found.detail)
    warnings += [f"job {job} was frozen, but is planned again: {detail}" for job, detail in blamed.items()]
    return {item for item in waiting if item.op.job in blamed}


def overtaking(
    shop: AnyShop, week: AnyWeek, kept: Sequence[Carried], assumed: AssumedWork, warnings: list[str]
) -> set[Carried]:
    """Frozen work that would now end before what feeds it. What it has made by now stays made."""
    found = set()
    unchanged = (item.op for item in kept if item.op.ends - item.op.starts == item.old.ends - item.old.starts)
    as_planned = {(op.job, op.lot_or_part) for op in unchanged}  # on transfer lots, a step may end before its feeder
    for item in (item for item in kept if item.op.ends > 0):
        for job, part, _ in shop.feeders(week, item.op):
            feeder = week.frozen_step.get((job, part))
            if feeder and feeder.units and (job, part) in units_lacking(week, job, ()):
                feeder = None  # only some of its loads are frozen
            if feeder and as_planned >= {(job, part), (item.op.job, item.op.lot_or_part)}:
                continue
            if not feeder and has_its_units(week, item.op, job, stage_of(part)):
                continue
            if feeder.ends > item.op.ends if feeder else not week.is_over(job, part):
                warnings.append(planned_again(item.op, f"it waits for {work_name(job, item.op.part_field, part)}"))
                if item.op.starts < 0:
                    assumed.take_as_made(item)
                found.add(item)
                break
    return found
