"""What held each task up under the rules on people and material. `waits` has the other rules."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence

from plantsched.app.model.checker.auditing import Findings
from plantsched.app.model.checker.stocks import Draw
from plantsched.app.model.demands import Pool
from plantsched.app.model.model import Model
from plantsched.app.model.rota import Rota, headcounts
from plantsched.app.model.stocks import Need, Stock, StockLevels
from plantsched.app.planning.audit import Plan
from plantsched.app.planning.calendar import Stretch, joined, length, subtract
from plantsched.app.planning.going_on import going_on
from plantsched.app.planning.reasons import OPERATOR, moment_text
from plantsched.app.planning.roster import Headcount
from plantsched.app.planning.rules import by_machine
from plantsched.app.planning.schedule import Operation
from plantsched.app.planning.time_spent import Wait


def for_material(model: Model, plan: Plan[Operation]) -> Iterator[tuple[Operation, Wait]]:
    """Until it could have drawn its material, without taking any from the rest of the plan."""
    findings: Findings = plan.audit.evidence
    levels = StockLevels(model.stocks.values())
    for stock, draws in findings.draws.items():
        yield from _frozen_for_want_of_it(model, stock, draws)
        own: dict[object, tuple[Operation, int]] = {}  # the castings of one order in a load count together
        for op, amount, _ in draws if stock.can_be_short else ():
            levels.draw([Need(stock, amount)], op.starts)
            own[op.key, op.starts] = op, amount + own.get((op.key, op.starts), (op, 0))[1]
        for op, amount in own.values():
            levels.draw([Need(stock, -amount)], op.starts)
            ready = min(levels.ready([Need(stock, amount)]), op.starts)
            levels.draw([Need(stock, amount)], op.starts)
            if ready > 0:
                yield op, Wait("material", 0, ready, what=_delivery(model, stock, ready))


def _frozen_for_want_of_it(model: Model, stock: Stock, draws: Sequence[Draw]) -> Iterator[tuple[Operation, Wait]]:
    """A stock that does not show earlier draws seems to cover frozen work, which an earlier plan had to put off."""
    inherited = model.week.inherited
    if not (inherited and (unshown := inherited.stale_stocks.get(stock.id)) and stock.bought_from > 0):
        return
    wanted, (times, totals) = unshown * stock.scale, stock.periods()
    for op, amount, _ in draws:
        wanted += amount
        covered = (at for at, total in zip(times, totals, strict=True) if total + 1 >= wanted)
        if op.frozen and (ready := min(op.starts, next(covered, stock.bought_from))) > 0:
            yield op, Wait("material", 0, ready, what=_delivery(model, stock, ready))


def _delivery(model: Model, stock: Stock, at: int) -> str:
    when = moment_text(model.week, at)
    if receipt := next((arrival.receipt for arrival in stock.arrivals if arrival.at == at), None):
        return f"{stock.id}, until receipt {receipt} arrives {when}"
    return f"{stock.id}, which has to be bought and can arrive {when}"


def people_at_work(model: Model, plan: Plan[Operation]) -> dict[Pool, Headcount]:
    """Those who are away, run a machine or change one over."""
    booked = headcounts(model, plan.operations if model.pools else ())
    for setup in (*plan.audit.setups, *model.begun_setups):
        if pool := model.pool_named(setup.crew, setup.machine):
            booked[pool].add(pool.taken(setup.stretches), 1)
    return booked


def for_operators(model: Model, plan: Plan[Operation]) -> Iterator[tuple[Operation, Wait]]:
    """While its machine is free and nobody could take it on, and while it or its machine stands for want of people."""
    if not model.week.attendance.has_runners:
        return
    rota, week = Rota(model, people_at_work(model, plan)), model.week
    late = {op.job for op in plan.operations if week.lateness(op.job, op.ends)}  # only those are explained
    for machine, lane in by_machine([*going_on(week), *plan.operations]).items():
        ends = sorted(op.ends for op in lane)
        in_use = [part for one in (*lane, *plan.audit.setups) if one.machine == machine for part in one.stretches]
        in_use += _kept_for_setters(model, machine, lane)
        is_run = week.attendance.runners.get(machine) and ends[-1] > 0
        deserted = subtract(week.attendance.enough_for(machine, 0).closed(0, ends[-1]), in_use) if is_run else []
        for op in (
            op for op in lane if op.job in late and op.machine == machine and op.key in model.tasks and op.ends > 0
        ):
            if (attention := week.attention(op.job, op.part, machine)) is None:
                continue
            before = bisect_right(ends, op.starts)
            since = max(0, ends[before - 1]) if before else 0
            in_the_queue = subtract(deserted, [(since, ends[-1])])
            if attention:
                pauses = subtract([op.span], op.stretches)
                spans = [*joined(_unstaffable(model, rota, op, attention, since)), *pauses]
            else:
                spans = week.attendance.enough_for(machine, 0).closed(since, op.starts)
            yield from ((op, Wait("crew", *span, what=OPERATOR)) for span in (*in_the_queue, *spans))


def _kept_for_setters(model: Model, machine: str, lane: Sequence[Operation]) -> list[Stretch]:
    """When a changeover stands still, or cannot begin, as all its setters are out. No operator would help then."""
    people = model.week.attendance
    setters, changeovers = people.setters.get(machine, ()), [op.setup for op in lane if op.setup and op.setup[1] > 0]
    if not (setters and changeovers) or not set(setters).isdisjoint(people.runners.get(machine, ())):
        return []
    until = max(end for _, end in changeovers)
    out = subtract([(0, until)], [part for crew in setters for part in people.at_work[crew].segments(0, until)])
    return [(since, back) for since, back in out if any(start <= back and since < end for start, end in changeovers)]


def _unstaffable(model: Model, rota: Rota, op: Operation, attention: int, since: int) -> list[Stretch]:
    """The spans before a run in which it could not have begun, with the people that the rest of the plan leaves."""
    week, own, found = model.week, model.stints_of(op), list[Stretch]()
    working, pools = week.working_time_of(op), model.machines[op.machine].runners
    seconds, may_pause = length(op.stretches), week.may_pause(op.job, *op.machines)
    rota.book(stint._replace(attention=-stint.attention) for stint in own)
    at = since
    while at < op.starts:
        until = min(op.starts, rota.next_change(pools, at), working.next_edge(at))
        is_free = rota.team(pools, attention, at, {})
        if not is_free or (
            working.is_open(at) and not rota.attempt(op.machine, attention, working, at, seconds, may_pause).stints
        ):
            found.append((at, until))
        at = until
    rota.book(own)
    return found
