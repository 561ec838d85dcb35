"""Puts each changeover of a plan as close before its run as the crews allow, and moves no run.

Timing work books a setter at the first free moment, which may be days before an order is released. The next replan
would take such a changeover as done, and keep the machine for that order.
"""

from collections.abc import Iterator, Sequence

from plantsched.app.engine.auditing import audit_plan
from plantsched.app.engine.registry import SHOPS
from plantsched.app.model.checker.changeovers import Changeover
from plantsched.app.model.demands import Pool
from plantsched.app.model.model import Model
from plantsched.app.model.rota import headcounts
from plantsched.app.planning.audit import Plan
from plantsched.app.planning.calendar import Stretch
from plantsched.app.planning.roster import Headcount
from plantsched.app.planning.rules import AnyWeek
from plantsched.app.planning.schedule import Operation, Setup, setup_fields
from plantsched.app.shops.on_model import ShopOnModel

_Booking = tuple[Pool, list[Stretch]]  # who does a changeover, and when it is worked on


def with_late_setups(week: AnyWeek, plan: Plan[Operation]) -> Plan[Operation]:
    """`plan` is sound. It stays as it is if the checker finds fault with the later changeovers, or they cost more."""
    shop = SHOPS[week.kind]
    if not (isinstance(shop, ShopOnModel) and (model := shop.model(week)).pools):
        return plan
    found = plan.audit.staffing
    operations = [
        op.model_copy(update={"staffing": found[index]}) if index in found else op
        for index, op in enumerate(plan.operations)
    ]
    moves = _moves(model, operations, plan.audit.evidence.changeovers, plan.audit.setups)
    moved = {
        (changeover.run.machine, changeover.run.starts): setup_fields((stretches[0][0], stretches[-1][1]))
        | {"setup_crew": pool.id}
        for changeover, (pool, stretches) in moves
    }
    if not moved:
        return plan
    later = audit_plan(
        week, (op.model_copy(update=new) if (new := moved.get((op.machine, op.starts))) else op for op in operations)
    )
    later.surcharge = plan.surcharge
    return plan if later.audit.violations or later.audit.value > plan.audit.value + 1e-9 else later


def _moves(
    model: Model, operations: Sequence[Operation], changeovers: Sequence[Changeover], setups: Sequence[Setup]
) -> Iterator[tuple[Changeover, _Booking]]:
    """One at a time, into time that is free, until none can move. So no step makes a clash."""
    booked = headcounts(model, operations)
    for setup in (*model.begun_setups, *setups):
        if (pool := model.pool_named(setup.crew, setup.machine)) and not model.machines[setup.machine].heats_up:
            booked[pool].add(pool.taken(setup.stretches), 1)
    bookings = {
        index: (pool, setup.stretches)
        for index, (setup, one) in enumerate(zip(setups, changeovers, strict=True))
        if setup.ends < one.run.starts
        and not (one.op.frozen or model.machines[setup.machine].heats_up)
        and (pool := model.pool_named(setup.crew, setup.machine))
    }
    has_moved = True
    while has_moved:
        has_moved = False
        for index in sorted(bookings, key=lambda index: -_end(bookings[index])):
            changeover, own = changeovers[index], bookings[index]
            booked[own[0]].add(own[0].taken(own[1]), -1)
            pools = dict.fromkeys([own[0], *model.machines[changeover.run.machine].setters])
            offers = (_last_free(changeover, pool, booked[pool], after=_end(own)) for pool in pools)
            bookings[index] = pool, stretches = max([own, *filter(None, offers)], key=_end)
            booked[pool].add(pool.taken(stretches), 1)
            if bookings[index] != own:
                has_moved = True
                yield changeover, (pool, stretches)


def _last_free(changeover: Changeover, pool: Pool, booked: Headcount, after: int) -> _Booking | None:
    way = changeover.by(pool)
    soonest, end = max(after + 1, way.earliest()[1]), changeover.run.starts
    while end >= soonest:
        if (full_from := booked.full_from(pool.taken(stretches := way.stretches(end)))) is None:
            return pool, stretches
        end = full_from
    return None


def _end(booking: _Booking) -> int:
    return booking[1][-1][1]
