"""A proof of infeasibility that works at any size: more work must be done between two dates than there is time for.

This is the overload check of constraint-based scheduling. It needs no search.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterator
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from plantsched.app.model.demands import Pool
from plantsched.app.model.heads import Heads
from plantsched.app.model.model import Model
from plantsched.app.model.stocks import Stock
from plantsched.app.model.tasks import Task
from plantsched.app.planning.attendance import PERSON
from plantsched.app.planning.clock import duration_text
from plantsched.app.planning.faults import Infeasible, listing
from plantsched.app.planning.limits import HORIZON
from plantsched.app.search.run import Run
from plantsched.app.solvers.packing_bounds import least_time

# More of each of these proves more, and takes longer.
_MOST_GROUPS = 200  # of machines, those that most tasks are confined to
_MOST_RELEASES = 12  # from which work is added up
_MOST_WINDOWS = 3  # for each of those, the fullest, in which the loads are counted

_MOST_NAMED = 20  # orders in a sentence

MORE_TIME, MORE_PEOPLE, MORE_MATERIAL = "open more time", "bring more people in", "get the material sooner"


class _Work(NamedTuple):
    """Units of a task that have to be made between two moments."""

    task: Task
    ready: int
    last: int
    units: int
    seconds: int  # on its quickest machine
    machines: frozenset[str]


class _Resource(NamedTuple):
    """Some machines, some crews or a tool, and the work that nothing else can do."""

    name: str
    work: list[_Work]
    open_between: Callable[[int, int], int]
    rooms: list[float]  # of the largest load, in each measure of bulk; empty if tasks run one at a time
    remedy: str = MORE_TIME


def refuse_overload(model: Model, run: Run[Any]) -> None:
    """Raise `Infeasible` if the tasks that need the same machines, tool, crews or material cannot all be in time."""
    work = sorted(_dated_work(model), key=lambda one: one.last)
    for resources in (_machine_groups(model, work), _tools(model, work), _crews(model, work)):
        for resource in resources:
            if run.interrupted:
                return
            _check(model, resource)
    _check_material(model, work)


def _dated_work(model: Model) -> Iterator[_Work]:
    """A task that is pinned to a load and has no deadline counts with its first unit alone."""
    for task in model.open_tasks:
        last, units = model.orders[task.job].last_end, task.units_to_plan
        if (
            last > HORIZON
            and task.pin_machine
            and task.pin_start is not None
            and model.machines[task.pin_machine].loads
        ):
            last, units = task.pin_start + model.derived(Heads).longest_load(task), 1
        if last <= HORIZON and (machines := frozenset(filter(None, task.machines))):
            seconds = min(task.seconds[machine] for machine in machines)
            yield _Work(task, max(task.ready, task.pin_start or 0), last, units, seconds, machines)


def _machine_groups(model: Model, work: list[_Work]) -> Iterator[_Resource]:
    """Each task's own machines, the fewest first, and then all of a sort: single runs, loads by size, or chambers."""
    week, by_group = model.week, defaultdict(list)
    for one in work:
        by_group[one.machines].append(one)
    sorts = defaultdict[int, frozenset[str]](frozenset)  # by how many measures of bulk they have
    for name in frozenset[str]().union(*by_group):
        sorts[len(rule.room) if (rule := model.machines[name].loads) else 0] |= {name}
    busiest = sorted(by_group, key=lambda group: -len(by_group[group]))[:_MOST_GROUPS]
    for group in sorted({*busiest, *sorts.values()}, key=lambda own: (len(own), sorted(own))):
        if not any(group <= sort for sort in sorts.values()):
            continue
        alike = Counter((week.calendar(name), week.working_time(name), week.free_from(name)) for name in group)

        def open_between(since: int, until: int, alike: Counter[Any] = alike) -> int:
            return sum(
                count * working.open_between(starting.next_open(max(since, free)), until)
                for (starting, working, free), count in alike.items()
            )

        own = [one for machines, some in by_group.items() if machines <= group for one in some]
        rooms = [rule.room for name in group if (rule := model.machines[name].loads)]
        name = f"machine{'s' * (len(group) > 1)} {listing(sorted(group))}"
        yield _Resource(name, own, open_between, list(map(max, zip(*rooms, strict=True))))


def _tools(model: Model, work: list[_Work]) -> Iterator[_Resource]:
    by_tool = defaultdict(list)
    for one in work:
        for demand in one.task.tools:
            by_tool[demand.any_of[0]].append(one._replace(units=1))
    for tool, own in by_tool.items():
        machines = frozenset[str]().union(*(one.machines for one in own))
        calendars = {model.week.with_tools(model.week.working_time(machine), tool.id) for machine in machines}

        def open_between(
            since: int, until: int, calendars: set[Any] = calendars, copies: int = len(tool.copies)
        ) -> int:
            return copies * min(max(0, until - since), sum(one.open_between(since, until) for one in calendars))

        if tool.copies:
            yield _Resource(f"{model.names.tool} {tool.id}", own, open_between, [])


def _crews(model: Model, work: list[_Work]) -> Iterator[_Resource]:
    """The crews that can run each task, and then all. Time is counted for each person."""
    attendance, by_crews = model.week.attendance, defaultdict(list)
    for one in work if attendance.has_runners else ():
        efforts = (one.task.seconds[name] * (model.attention(one.task, name) or 0) // PERSON for name in one.machines)
        if seconds := min(efforts):
            able = frozenset(crew for name in one.machines for crew in model.machines[name].runners)
            by_crews[able].append(one._replace(seconds=seconds))
    busiest = sorted(by_crews, key=lambda crews: -len(by_crews[crews]))[:_MOST_GROUPS]
    for crews in dict.fromkeys([*sorted(busiest, key=len), frozenset[Pool]().union(*by_crews)]):

        def open_between(since: int, until: int, crews: frozenset[Pool] = crews) -> int:
            total = 0
            for crew in crews:
                hours = attendance.at_work[str(crew.id)].open_between
                total += crew.size * hours(since, until)
                total -= sum(
                    away * hours(max(since, start), min(until, end)) for (start, end), away in crew.short_handed
                )
            return total

        if own := [one for able, some in by_crews.items() if able <= crews for one in some]:
            yield _Resource(crew_names(crews), own, open_between, [], MORE_PEOPLE)


def crew_names(crews: Collection[Pool]) -> str:
    return f"crew{'s' * (len(crews) > 1)} {listing(sorted(str(crew.id) for crew in crews))}"


def _check_material(model: Model, work: list[_Work]) -> None:
    """The tasks that have to start by some moment may draw no more than has come by then."""
    drawn, jobs = Counter[Stock](), defaultdict[Stock, set[str]](set)
    for one in sorted(work, key=lambda one: one.last - one.seconds) if model.stocks else ():
        latest_start = max(0, one.last - one.seconds)
        for stock, amount in one.task.needs_for(one.units):
            drawn[stock] += amount
            jobs[stock].add(one.task.job)
            there = sum(arrival.amount for arrival in stock.arrivals if arrival.at <= latest_start)
            if drawn[stock] > there and latest_start < stock.bought_from:
                fact = (
                    f"the work draws {stock.text(drawn[stock])} of {stock.id} by {model.week.clock.text(latest_start)}"
                )
                raise dates_in_conflict(model, jobs[stock], f"{fact}, and there is {stock.text(there)}", MORE_MATERIAL)


def _check(model: Model, resource: _Resource) -> None:
    """From some releases on, find the fullest windows by bulk, and count the loads that those need."""
    work, rooms, when = sorted(resource.work, key=lambda one: one.last), resource.rooms, model.week.clock.text
    if not work:
        return
    ready, last, units, seconds = np.array([(one.ready, one.last, one.units, one.seconds) for one in work]).T
    families = np.unique([repr(one.task.family) for one in work], return_inverse=True)[1]
    sizes = np.array([one.task.bulk for one in work]).T if rooms else np.ones((1, len(work)))
    open_between = cache(resource.open_between)

    def needed(some: NDArray[np.intp]) -> int:
        by_measure = zip(sizes[:, some], rooms, strict=False)
        in_loads = (least_time(families[some], seconds[some], size, units[some], room) for size, room in by_measure)
        return max(in_loads, default=int(seconds[some] @ units[some]))

    releases = np.unique(ready)
    for since in releases[:: len(releases) // _MOST_RELEASES + 1].tolist():
        later = np.flatnonzero(ready >= since)
        bulk = (sizes[:, later] / np.array(rooms or [1])[:, None] * (units * seconds)[later]).cumsum(axis=1).max(axis=0)
        given = [open_between(since, until) for until in last[later].tolist()]
        for most in (np.argsort(-bulk / np.maximum(given, 0.5), kind="stable")[:_MOST_WINDOWS] + 1).tolist():
            if needed(later[:most]) > given[most - 1]:
                counts = (*(1 << power for power in range((most - 1).bit_length())), most)
                count = next(count for count in counts if needed(later[:count]) > given[count - 1])
                fact = f"the work takes at least {duration_text(needed(later[:count]))} of {resource.name}"
                span = f"from {when(since)} to {when(int(last[later[count - 1]]))}"
                why = f"{fact} {span}, and there is {duration_text(given[count - 1])}"
                raise dates_in_conflict(model, {work[at].task.job for at in later[:count]}, why, resource.remedy)


def dated_jobs(model: Model) -> list[str]:
    """The orders whose work to plan has a deadline or a pinned start."""
    tasks = (task for task in model.open_tasks if task.pin_start is not None or task.job in model.week.deadline)
    return list(dict.fromkeys(task.job for task in tasks))


def dates_in_conflict(model: Model, jobs: Collection[str], why: str, remedy: str = MORE_TIME) -> Infeasible:
    """Every proof's refusal: whose dates they are, why they cannot hold, the dates themselves and the way out."""
    week, named = model.week, [job for job in model.week.job if job in jobs]
    pins = [task for task in model.open_tasks if task.job in jobs and task.pin_start is not None]
    dates = [f"{task.name} is pinned to start {week.clock.text(task.pin_start or 0)}" for task in pins]
    dates += [f"job {job} has to end by {week.clock.text(week.deadline[job])}" for job in named if job in week.deadline]
    nouns = ["pin"] * bool(pins) + ["deadline"] * (len(dates) > len(pins))
    fact = f"the {' and '.join(nouns)} of job {named[0]} cannot hold"
    if len(named) > 1:
        fact = f"the {'s and '.join(nouns)}s of jobs {listing(named, most=_MOST_NAMED)} cannot all hold"
    way_out = f"move or drop a {' or a '.join(nouns)}, or {remedy}"
    return Infeasible(f"{fact}: {why} ({listing(dates)}); {way_out}", named)
