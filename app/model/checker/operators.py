"""The rules on operators: a run advances only while it is staffed, and is not paused merely to free somebody."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise

from plantsched.app.model.demands import Pool
from plantsched.app.model.model import Model, Stint
from plantsched.app.planning.attendance import PERSON, heads
from plantsched.app.planning.audit import Violation, violation
from plantsched.app.planning.calendar import Stretch
from plantsched.app.planning.faults import listing
from plantsched.app.planning.schedule import Operation, Setup

RULE = "operator"


def operator_violations(model: Model, operations: Sequence[Operation]) -> Iterator[Violation]:
    """Each run by itself. Those that need people have their `staffing` by now, as far as anybody could be found."""
    week = model.week
    for op in operations:
        if op.started or (task := model.tasks.get(op.key)) is None or op.starts < 0:
            continue
        attention = week.attention(op.job, op.part, op.machine) if op.machines else None
        if not attention and op.staffing:
            yield violation(RULE, f"{task.name} needs nobody to run it there, but is given staffing", op.job)
        if attention is None:
            continue
        if not week.attendance.enough_for(op.machine, attention).is_open(op.starts):
            who = "nobody is" if heads(attention) == 1 else f"fewer than {heads(attention)} people are"
            fact = f"{task.name} starts {week.clock.text(op.starts)}, when {who} in who can run {op.machine}"
            yield violation(RULE, fact, op.job)
        elif attention and (fault := _wrongly_staffed(model, op, attention) or _wrongly_paused(model, op)):
            yield violation(RULE, f"{task.name} {fault}", op.job)


def _teams(stints: Sequence[Stint]) -> Iterator[tuple[Stretch, dict[Pool, int]]]:
    """From a run's first stint to its last: each span in which its people do not change, with what each crew gives."""
    changes = defaultdict[int, Counter[Pool]](Counter)
    for pool, attention, (start, end) in stints:
        changes[start][pool] += attention
        changes[end][pool] -= attention
    team = Counter[Pool]()
    for span in pairwise(sorted(changes)):
        team.update(changes[span[0]])
        yield span, {pool: attention for pool, attention in team.items() if attention}


def _wrongly_staffed(model: Model, op: Operation, attention: int) -> str | None:
    week, when = model.week, model.week.clock.text
    for row in op.staffing:
        if row.crew not in week.attendance.runners[op.machine]:
            return f"is staffed by {row.crew}, which does not run {op.machine}"
        if row.ends <= row.starts:
            return f"has staffing that does not end after it starts, on {when(row.starts)}"
        if away := week.attendance.at_work[row.crew].closed(*row.span):
            return f"is staffed by {row.crew} on {when(away[0][0])}, when that crew is away"
        if closed := week.working_time_of(op).closed(*row.span):
            return f"is staffed on {when(closed[0][0])}, when it cannot run"
    teams = list(_teams(model.stints_of(op)))
    if not teams or teams[0][0][0] != op.starts:
        return f"starts {when(op.starts)}, but nobody is free then to run {op.machine}, or its staffing says otherwise"
    if teams[-1][0][1] != op.ends:
        return f"ends {when(op.ends)}, but is staffed until {when(teams[-1][0][1])}"
    for (start, _), team in teams:
        if team and sum(team.values()) != attention:
            return f"needs {attention / PERSON:g} operators, but has {sum(team.values()) / PERSON:g} on {when(start)}"
        if sum(given % PERSON > 0 for given in team.values()) > 1:
            return f"has shares of people from several crews on {when(start)}; one person gives all of a share"
    return None


def _wrongly_paused(model: Model, op: Operation) -> str | None:
    """It may stand still on an open machine only from a moment at which one of its crews has fewer in than before."""
    week, before = model.week, dict[Pool, int]()
    present, working = week.attendance.present, week.working_time_of(op)
    for (start, end), team in _teams(model.stints_of(op)):
        if team:
            before = team
        elif not week.may_pause(op.job, *op.machines):
            return f"may not pause, but has nobody to run it from {week.clock.text(start)}"
        elif (idle := working.next_open(start)) < end and not any(
            present(str(pool.id), idle) < present(str(pool.id), start - 1) for pool in before
        ):
            return f"is left standing on {week.clock.text(idle)}, though its people are in"
    return None


def overbookings(model: Model, operations: Sequence[Operation], setups: Sequence[Setup]) -> Iterator[Violation]:
    """Nobody does two things at once. Crews that only do changeovers, and are always whole, are left to `crews`."""
    changes = defaultdict[Pool, list[tuple[int, int, bool, str]]](list)

    def book(pool: Pool, attention: int, span: Stretch, is_a_fact: bool, job: str) -> None:
        changes[pool] += [(span[0], attention, is_a_fact, job), (span[1], -attention, is_a_fact, job)]

    for op in operations:
        for stint in model.stints_of(op):
            book(*stint, op.started, op.job)
    for pool in model.pools.values():
        for span, away in pool.short_handed:
            book(pool, away * PERSON, span, True, "")
    for is_a_fact, some in ((True, model.begun_setups), (False, setups)):
        for setup in some:
            if (crew := model.pool_named(setup.crew, setup.machine)) and crew in changes:
                for span in crew.taken(setup.stretches):
                    book(crew, PERSON, span, is_a_fact, setup.job)
    for pool, own in changes.items():
        yield from _too_many(model, pool, sorted(own))


def _too_many(model: Model, pool: Pool, changes: Sequence[tuple[int, int, bool, str]]) -> Iterator[Violation]:
    """Work that has started may clash with an absence, or with other such work: nothing can be done about that."""
    taken, total = dict[tuple[bool, str], int](), 0
    for at, change, is_a_fact, job in changes:
        total += change
        if attention := taken.pop((is_a_fact, job), 0) + change:
            taken[is_a_fact, job] = attention
        if change > 0 and total > pool.size * PERSON and not all(fact for fact, _ in taken):
            jobs = [name for _, name in sorted(taken, key=lambda key: not key[0])[::-1] if name]
            away = taken.get((True, ""), 0) // PERSON
            fact = f"{listing(dict.fromkeys(jobs))} would take {total / PERSON - away:g} of crew {pool.id}"
            yield violation(RULE, f"{fact} on {model.week.clock.text(at)}, when {pool.size - away} are in", *jobs)
