"""The constraints on the people who do changeovers."""

from collections import defaultdict

from ortools.sat.python.cp_model import IntervalVar

from plantsched.app.model.demands import Pool
from plantsched.app.planning.calendar import Stretch
from plantsched.app.solvers.cpsat.outline import frozen_audit
from plantsched.app.solvers.cpsat.variables import Variables


def changeovers_have_setters(variables: Variables) -> None:
    """A changeover that takes time is done by one of the pools that serve its machine."""
    cp = variables.cp
    for unit in (unit for unit in variables.units if unit.setters):
        is_needed = variables.flag()
        cp.add(unit.changeover_steps == 0).only_enforce_if(~is_needed)
        cp.add(unit.changeover_steps >= 1).only_enforce_if(is_needed)
        for machine, is_there in unit.on.items():
            serving = [unit.setters[pool] for pool in variables.outline.setters(machine) if pool in unit.setters]
            cp.add(sum(unit.setters.values()) == (is_needed if serving else 0)).only_enforce_if(is_there)
            if 0 < len(serving) < len(unit.setters):
                cp.add(sum(serving) == is_needed).only_enforce_if(is_there)


def setters_suffice(variables: Variables) -> None:
    """A changeover keeps its member from its beginning to its end.

    Some pools lend a member out while the changeover pauses. That makes no difference if all their changeovers pause
    together. If they do not, or if the pool also runs machines, `operators` cuts its work into spells.
    """
    cp, model, outline = variables.cp, variables.model, variables.outline
    work: dict[Pool, list[IntervalVar]] = defaultdict(list)
    for unit in variables.units:
        if unit.changeover and unit.setters:
            (begins, _, done), length = unit.changeover, variables.up_to(unit.latest)
            cp.add(length >= unit.changeover_steps)
            for pool, does_it in unit.setters.items():
                work[pool].append(cp.new_optional_interval_var(begins, length, done, does_it, ""))
    if not work:
        return
    fixed = fixed_changeovers(variables)
    running = {pool for machine in model.machines.values() for pool in machine.runners}
    for pool, spans in work.items():
        if pool in running and not pool.stays_through_pauses:
            continue
        taken = [*fixed[pool], *(span for span, away in pool.short_handed for _ in range(away))]
        if not pool.stays_through_pauses and len(spans) + len(taken) > pool.size:
            served = (machine for machine in outline.visits if pool in outline.setters(machine))
            calendars = [model.changeover_calendar(pool, one) for one in served if outline.needs_changeover(one)]
            if len({(bytes(one.opens), bytes(one.closes)) for one in calendars}) > 1:
                variables.lending.append(pool)
                continue
            taken = [stretch for span in taken for stretch in calendars[0].segments(*span)]
        variables.share(spans, taken, pool.size)


def fixed_changeovers(variables: Variables) -> dict[Pool, list[Stretch]]:
    """When changeovers that are frozen or have begun take a member. One without times might lie elsewhere."""
    model, taken = variables.model, defaultdict[Pool, list[Stretch]](list)
    frozen = model.derived(frozen_audit)
    variables.is_restricted |= any(not one.op.setup for one in frozen.evidence.changeovers)
    begun = model.week.inherited.begun_setups if model.week.inherited else []
    for setup in {(setup.machine, setup.span): setup for setup in (*frozen.setups, *begun)}.values():
        if pool := model.pool_named(setup.crew, setup.machine):
            taken[pool] += pool.taken(setup.stretches)
    return taken
