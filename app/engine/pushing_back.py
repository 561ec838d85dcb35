"""Frozen work behind work that ends later keeps its machine and its turn, and begins as much later as it must."""

from collections.abc import Iterator, Sequence
from itertools import groupby

from plantsched.app.engine.auditing import audit_plan
from plantsched.app.engine.carried import Carried, in_stretches, to_be_planned
from plantsched.app.planning.audit import MISSING
from plantsched.app.planning.rules import AnyWeek
from plantsched.app.planning.schedule import Operation
from plantsched.app.shops.shop import AnyShop


def pushed_back(shop: AnyShop, week: AnyWeek, items: Sequence[Carried], freeze: int) -> dict[Carried, Operation]:
    """Those that can still begin before `freeze`, with their new times. `week` has them among its work to plan.

    None of them, if that would break a rule such as a deadline: another order of work may keep it.
    """
    timed = dict(_in_turn(shop, week, items, freeze))
    jobs = {op.job for op in timed.values()}
    violations = audit_plan(week, [*week.frozen, *timed.values()]).audit.violations
    return {} if any(found.rule != MISSING and not jobs.isdisjoint(found.jobs) for found in violations) else timed


def _in_turn(
    shop: AnyShop, week: AnyWeek, items: Sequence[Carried], freeze: int
) -> Iterator[tuple[Carried, Operation]]:
    retimer, placed, stuck = shop.retimer(week), set(week.frozen_step), set[str]()
    for _, together in groupby(items, lambda item: (item.op.machines, item.op.group or item)):
        load = list(together)
        old = [to_be_planned(item.op) for item in load]
        feeders = [(job, part) for op in old for job, part, _ in shop.feeders(week, op)]
        is_next = stuck.isdisjoint(old[0].machines) and all(one in placed or week.is_over(*one) for one in feeders)
        new = retimer.place(old, max(0, old[0].starts)) if is_next else []
        if list(map(_what_and_where, new)) != list(map(_what_and_where, old)) or new[0].opens >= freeze:
            stuck.update(old[0].machines)
            continue
        for item, op in zip(load, new, strict=True):
            placed.add((op.job, op.lot_or_part))
            yield item, in_stretches(op, week.stretches(op))


def _what_and_where(op: Operation) -> object:
    return op.job, op.lot_or_part, op.units, op.machines
