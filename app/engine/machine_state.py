"""What the machines hold at a plan's start, after the reported work and the work that is assumed."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

from plantsched.app.engine.carried import Previous, earlier_by
from plantsched.app.engine.counted_setups import counted_setups, without_setups
from plantsched.app.engine.facts import Fact, Facts
from plantsched.app.engine.orders import as_set_up, with_their_parts
from plantsched.app.planning.calendar import NEVER
from plantsched.app.planning.problem import Problem
from plantsched.app.planning.rules import AnyWeek
from plantsched.app.planning.schedule import Operation, setup_fields
from plantsched.app.planning.week import Holdings, Week
from plantsched.app.shops.on_model import ShopOnModel
from plantsched.app.shops.shop import AnyShop


def machine_state(
    shop: AnyShop,
    problem: Problem,
    previous: Previous | None,
    begun: Sequence[Operation],
    stopped: Collection[Operation],
    facts: Facts,
) -> dict[str, Any]:
    """The fields of an `Inheritance` that say so. `begun` is the assumed work, on the previous schedule's clock.
    That schedule has counted the changeovers of the `stopped` work as done, and they are not.

    Each plan goes on from the one before. It also keeps what the machines would hold had nothing been reported, to go
    back to if a report is taken back.
    """
    every = sorted([*facts.moved_from, *facts.every], key=lambda fact: fact.op.starts)
    facts = replace(facts, every=[fact for fact in every if not fact.only_dates_a_wait])
    inherited = previous.week.inherited if previous else None
    last_reported = dict(inherited.last_reported) if inherited else {}
    unreported = _without_reports(previous) if previous else None
    if previous and unreported and stopped:
        is_same, previous = previous is unreported, without_setups(previous, stopped)
        unreported = previous if is_same else without_setups(unreported, stopped)
    jobs, places = (
        {job.id for job in problem.jobs},
        {(name, fact.job.id) for fact in facts.every for name in fact.op.machines},
    )
    if any(job in jobs and (machine, job) not in places for machine, job in last_reported.items()):
        previous, last_reported = unreported, {}
    last_reported |= {machine: fact.job.id for fact in facts.every for machine in fact.op.machines}
    held = _after(shop, previous, begun, facts, is_from_reports=previous is not unreported)
    without = _after(shop, unreported, begun, replace(facts, every=[]), False) if last_reported else None
    return dict(held) | {"last_reported": last_reported, "unreported": without}


def _without_reports(previous: Previous) -> Previous:
    inherited = previous.week.inherited
    if inherited is None or inherited.unreported is None:
        return previous
    assumed = {"frozen": [op for op in inherited.frozen if not op.reported], **dict(inherited.unreported)}
    return replace(previous, week=Week(previous.week.given, inherited.model_copy(update=assumed)))


def _after(
    shop: AnyShop, previous: Previous | None, begun: Sequence[Operation], facts: Facts, is_from_reports: bool
) -> Holdings:
    epoch = facts.week.clock.epoch
    inherited = previous.week.inherited if previous else None
    last_begun = dict(inherited.last_begun) if inherited else {}
    # A week of 0.2.0 has its reports in `left_behind`, and nothing to go back to.
    knows_reports = is_from_reports or (inherited is not None and not inherited.from_ledger)
    fresh = dict.fromkeys(
        fact
        for fact in facts.every
        if not (knows_reports and _is_known(fact))
        if _is_later(fact, last_begun.get(fact.op.machine, -NEVER) - epoch)
    )
    past = _week_of_the_past(shop, previous, begun, facts, fresh)
    elapsed = epoch - past.clock.epoch
    stale = [fact for fact in facts.every if fact not in fresh and knows_reports]
    known = [earlier_by(op, -elapsed) for fact in stale if _is_known(fact) for op in fact.operations]
    as_if_planned: dict[str, Any] = {"frozen": False, "reported": False, **setup_fields(None)}
    replayed = [earlier_by(op, -elapsed, **as_if_planned) for fact in fresh for op in fact.operations]
    happened = sorted([*begun, *known, *replayed], key=lambda op: op.start_hours)
    until = max([elapsed, *(op.starts + 1 for op in replayed)])
    for op in happened:
        for machine in op.machines if op.starts < until else ():
            last_begun[machine] = max(last_begun.get(machine, -NEVER), past.clock.epoch + op.starts)
    setups = counted_setups(shop, past, begun, replayed, until)
    return Holdings(left_behind=shop.left_behind(past, happened, until), last_begun=last_begun, counted_setups=setups)


def _is_known(fact: Fact) -> bool:
    """Whether the previous week's `left_behind` has it."""
    op = fact.op
    return any(
        item.op.reported and (item.op.machines, item.op.starts) == (op.machines, op.starts) for item in fact.planned
    )


def _is_later(fact: Fact, last_begun: int) -> bool:
    return fact.is_running or (fact.op.ends > last_begun and fact.op.starts != last_begun)


def _week_of_the_past(
    shop: AnyShop, previous: Previous | None, begun: Sequence[Operation], facts: Facts, fresh: Collection[Fact]
) -> AnyWeek:
    """A week to replay the fresh facts in: the previous one with their jobs, or else one that begins with them."""
    first, now = min([0, *(fact.op.starts for fact in fresh)]), facts.week
    set_up = {fact.job.id for fact in fresh}
    whole = {job.id: job for job in now.given.jobs}
    for fact in (fact for fact in fresh if fact.report.set_up_for):
        whole[fact.job.id] = as_set_up(shop, now.given, whole[fact.job.id], fact.op.stage, fact.report.set_up_for)
    jobs = list(whole.values())
    if previous is None:
        return Week[Any, Any](now.given.model_copy(update={"start": now.clock.iso(first), "jobs": jobs}))
    if not fresh:
        return previous.week
    before = previous.week.given
    together = {name: list(_each_once(getattr(before, name), getattr(now.given, name))) for name in shop.records}
    today = [job for job in jobs if job.id in set_up]  # their routings may have changed
    together["jobs"] = list(_each_once(today, together["jobs"]))
    if isinstance(shop, ShopOnModel):  # compiling a large plant's other orders would take most of the time
        work = (*begun, *previous.week.frozen, *(fact.op for fact in facts.every))
        together["jobs"] = with_their_parts(together["jobs"], (op.job for op in work))
    since = min(0, first + now.clock.epoch - previous.week.clock.epoch)
    return Week[Any, Any](before.model_copy(update=together), previous.week.inherited, since)


def _each_once(records: Iterable[Any], more: Iterable[Any]) -> Iterator[Any]:
    known = {record.id: record for record in records}
    yield from known.values()
    yield from (record for record in more if record.id not in known)
