"""Proofs by CP-SAT that hard dates cannot all hold. Those that are named are cut down until the proof needs each."""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from plantsched.app.model.demands import Pool, Tool
from plantsched.app.model.heads import Heads
from plantsched.app.model.model import Model
from plantsched.app.model.stocks import Stock
from plantsched.app.planning.faults import Infeasible, listing
from plantsched.app.planning.limits import HORIZON, HORIZON_YEARS
from plantsched.app.search.cpsat import share_for, solve_model
from plantsched.app.search.run import Run
from plantsched.app.solvers.cpsat.formulation import Formulation
from plantsched.app.solvers.cpsat.outline import Abandoned, Outline, Scope
from plantsched.app.solvers.cpsat.overload import (
    MORE_MATERIAL,
    MORE_PEOPLE,
    MORE_TIME,
    crew_names,
    dated_jobs,
    dates_in_conflict,
    refuse_overload,
)

# More of each of these proves more or names fewer dates, and takes longer.
_MOST_SUSPECTS = 3  # orders with missed dates, around which a conflict is looked for
_GROUP_SIZES = (4, 10, 24)  # orders that are timed together
_GROUP_SHARE = 0.05  # of what is left of the budget, for one group
_QUESTION_SECONDS = 2.0  # for one question about a week that is known to have no plan


def refute_dates(model: Model, run: Run[Any], suspects: Sequence[str]) -> None:
    """Raise `Infeasible` if a few orders of a week, which may be large, show that it has no plan.

    `suspects` miss their dates in the best try. The orders around each are timed as if no others were there.
    """
    refuse_overload(model, run)
    dated, tried = dated_jobs(model), set[frozenset[str]]()
    suspects = sorted(filter(set(dated).__contains__, suspects), key=lambda job: _window(model, job)[1])
    rankings = [_around(model, job, dated) for job in suspects[:_MOST_SUSPECTS]]

    def is_impossible(jobs: Sequence[str]) -> bool:
        return _has_plan(model, run, Scope(jobs=set(jobs)), _GROUP_SHARE) is False

    for group in (ranking[:size] for size in _GROUP_SIZES for ranking in rankings):
        if frozenset(group) not in tried and is_impossible(group):
            needed = _cut_down(group[::-1], is_impossible)
            raise _conflict(model, needed, _machine_time(model, needed))
        tried.add(frozenset(group))


def explain(model: Model, run: Run[Any]) -> Infeasible:
    """Word the refusal of a week that is proved to have no plan: the dates in conflict, and what they compete for."""

    def has_plan(scope: Scope) -> bool | None:
        return _has_plan(model, run, scope, share_for(run, _QUESTION_SECONDS))

    if not (needed := _cut_down(dated_jobs(model), lambda jobs: has_plan(Scope(dated=set(jobs))) is False)):
        jobs = list(dict.fromkeys(task.job for task in model.open_tasks))
        fact = f"jobs {listing(jobs)} do not all fit into the open time of the next {HORIZON_YEARS} years"
        return Infeasible(f"{fact}; open more time, or put some on hold", jobs)
    for scarce, name, remedy in _suspects(model, needed):
        if has_plan(Scope(dated=needed, unlimited=scarce)):
            return _conflict(model, needed, name, remedy)
    return _conflict(model, needed, _machine_time(model, needed))


def _suspects(model: Model, jobs: list[str]) -> Iterator[tuple[Sequence[Pool | Tool | Stock], str, str]]:
    """What these orders may be short of besides machines, each with its name and the way to get more."""
    tasks = [task for job in jobs for task in model.orders[job].tasks]
    stocks = list(dict.fromkeys(need.stock for task in tasks for need in task.needs if need.stock.can_be_short))
    for some in [*([stock] for stock in stocks), *[stocks] * (len(stocks) > 1)]:
        yield some, f"material {listing(stock.id for stock in some)}", MORE_MATERIAL
    running = {crew for machine in model.machines.values() for crew in machine.runners}
    if setters := [pool for pool in model.pools.values() if pool not in running]:
        yield setters, "changeover crews", MORE_TIME
    for tool in dict.fromkeys(demand.any_of[0] for task in tasks for demand in task.tools):
        if tool.copies or tool.at_hand:
            yield [tool], f"{model.names.tool} {tool.id}", MORE_TIME
    machines = (model.machines[name] for job in jobs for name in _machines(model, job))
    if crews := list(dict.fromkeys(crew for machine in machines for crew in machine.runners)):
        yield list(model.pools.values()), f"operators of {crew_names(crews)}", MORE_PEOPLE


def _has_plan(model: Model, run: Run[Any], scope: Scope, share: float) -> bool | None:
    """None if that could not be settled in time."""
    try:
        formulation = Formulation(Outline(model, scope), lambda: run.stopped, math.inf)
    except Abandoned:
        return None
    outcome = solve_model(formulation.cp, run, lambda _: None, workers=1, share=share, **formulation.parameters(1))
    return True if outcome.optimal else False if outcome.infeasible and not formulation.is_restricted else None


def _cut_down(jobs: list[str], is_impossible: Callable[[Sequence[str]], bool]) -> list[str]:
    """A deletion filter: drop the orders that the proof can spare, many at a time at first."""
    for size in [len(jobs) >> halvings for halvings in range(len(jobs).bit_length())]:
        for dropped in [jobs[first : first + size] for first in range(0, len(jobs), size)]:
            if is_impossible(rest := [job for job in jobs if job not in dropped]):
                jobs = rest
    return jobs


def _window(model: Model, job: str) -> tuple[int, int]:
    """From when to when an order's hard dates keep it in the plant."""
    order, heads = model.orders[job], model.derived(Heads)
    pinned = [task.pin_start + heads.longest_load(task) for task in order.tasks if task.pin_start is not None]
    last = order.last_end if order.last_end <= HORIZON else max(pinned, default=HORIZON)
    return min(max(task.ready, task.pin_start or 0) for task in order.tasks), last


def _around(model: Model, job: str, dated: list[str]) -> list[str]:
    """The order, and those that may take its machines, by how little their own dates let them get out of its way."""
    own, (ready, last) = set(_machines(model, job)), _window(model, job)

    def distance(other: str) -> tuple[bool, bool, int]:
        its_ready, its_last = _window(model, other)
        beyond = max(0, ready - its_ready) + max(0, its_last - last)
        return other != job, own.isdisjoint(_machines(model, other)), beyond

    return sorted(dated, key=distance)


def _machines(model: Model, job: str) -> list[str]:
    modes = (mode for task in model.orders[job].tasks if task.units_to_plan for mode in task.modes())
    return list(dict.fromkeys(machine for mode in modes for machine in mode.machines))


def _machine_time(model: Model, jobs: list[str]) -> str:
    """Names the machines that several of these orders want, if there are any, and else all."""
    wishes = Counter(machine for job in jobs for machine in _machines(model, job))
    machines = [machine for machine, count in wishes.items() if count > 1] or list(wishes)
    return f"time on machine{'s' * (len(machines) > 1)} {listing(machines)}" if machines else "time"


def _conflict(model: Model, jobs: list[str], scarce: str, remedy: str = MORE_TIME) -> Infeasible:
    return dates_in_conflict(model, jobs, f"they compete for {scarce}" if jobs[1:] else f"it lacks {scarce}", remedy)
