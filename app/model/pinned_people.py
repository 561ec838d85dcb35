"""Pinned starts that need more people at one moment than there are, however the rest is planned."""

from collections.abc import Iterable, Iterator, Sequence
from functools import reduce
from itertools import combinations
from typing import NamedTuple

from plantsched.app.model.checker.changeovers import Changeover
from plantsched.app.model.checker.crews import ways_to_do
from plantsched.app.model.demands import Pool
from plantsched.app.model.model import Model, Placement
from plantsched.app.model.rota import Rota
from plantsched.app.model.tasks import Task
from plantsched.app.model.timeline import Timeline
from plantsched.app.planning.attendance import PERSON
from plantsched.app.planning.audit import Violation, violation
from plantsched.app.planning.calendar import Stretch, subtract
from plantsched.app.planning.faults import listing

_MOST_COMBINED = 8  # groups of crews at one moment; of more, each is tried alone and all together


class _Claim(NamedTuple):
    """In every plan that keeps the pins, a task has this much of some of these crews throughout a span."""

    span: Stretch
    task: Task
    attention: int
    able: frozenset[Pool]


def too_few_people(model: Model, runs: Sequence[Placement], changeovers: Sequence[Changeover]) -> Iterator[Violation]:
    """`changeovers` are those of the pinned `runs` that no other work could shorten. Frozen work keeps its people."""
    rota = Timeline(model).rota
    claims = [claim for run in runs for claim in _for_run(model, rota, run)]
    claims += [claim for changeover in changeovers for claim in _for_changeover(model, changeover)]
    ahead, active = sorted(claims, key=lambda claim: claim.span[0])[::-1], list[_Claim]()
    for at in sorted({at for claim in claims for at in _changes(rota, claim.able, claim.span)}):
        while ahead and ahead[-1].span[0] <= at:
            active.append(ahead.pop())
        active = [claim for claim in active if at < claim.span[1]]
        for crews in _groups(active):
            within = [claim for claim in active if claim.able <= crews]
            needed, free = sum(one.attention for one in within), sum(max(0, rota.free(pool, at)) for pool in crews)
            if needed > free:
                names, who = listing(one.task.name for one in within), listing(sorted(str(pool.id) for pool in crews))
                fact = f"{names} would take {needed / PERSON:g} of {who} on {model.week.clock.text(at)}"
                jobs = dict.fromkeys(one.task.job for one in reversed(within))
                yield violation("operator", f"{fact}, with {free / PERSON:g} in and free of frozen work", *jobs)
                blamed = within[-1].task
                ahead, active = ([one for one in some if one.task is not blamed] for some in (ahead, active))
                break


def _for_run(model: Model, rota: Rota, run: Placement) -> Iterator[_Claim]:
    """One that may pause is sure to go on only until somebody leaves who could be running it."""
    task, machine, present = run.share.task, run.machines[0], model.week.attendance.present
    if not (attention := model.attention(task, machine)):
        return
    pools, end = model.machines[machine].runners, run.end
    if model.week.may_pause(task.job, *run.machines):
        changes = (at for at in _changes(rota, pools, (run.start, end)) if at > run.start)
        falls = (at for at in changes if any(present(str(one.id), at) < present(str(one.id), at - 1) for one in pools))
        end = next(falls, end)
    for span in model.run_calendars([task], run.machines)[1].segments(run.start, end):
        yield _Claim(span, task, attention, frozenset(pools))


def _for_changeover(model: Model, changeover: Changeover) -> Iterator[_Claim]:
    """The time that it takes whether it is done as soon or as late as can be, and by whichever crew."""
    ways = ways_to_do(model, changeover)
    able = frozenset(way.pool for way in ways if way.pool and way.pool.id)
    extremes = [way.stretches(end) for way in ways for end in (way.earliest()[1], way.window[1])]
    for span in reduce(lambda one, other: subtract(one, subtract(one, other)), extremes) if able else ():
        yield _Claim(span, changeover.run.tasks[0], PERSON, able)


def _changes(rota: Rota, pools: Iterable[Pool], span: Stretch) -> Iterator[int]:
    """A span's start, and each moment in it at which these crews may have more or less to spare."""
    at = span[0]
    while at < span[1]:
        yield at
        at = rota.next_change(pools, at)


def _groups(claims: Sequence[_Claim]) -> Iterator[frozenset[Pool]]:
    """The sets of crews to try for Hall's condition, the smallest first."""
    own = list(dict.fromkeys(claim.able for claim in claims))
    sizes = range(1, len(own) + 1) if len(own) <= _MOST_COMBINED else (1, len(own))
    return (frozenset[Pool]().union(*some) for size in sizes for some in combinations(own, size))
