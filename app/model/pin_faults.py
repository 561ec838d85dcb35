"""Refuses at submission the pinned starts that cannot hold: each alone, and then all together, by the checker."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice, product
from math import prod
from typing import NamedTuple

from plantsched.app.model.checker.crews import staffed
from plantsched.app.model.checker.machines import follow_machines
from plantsched.app.model.checker.stocks import follow_stocks, stock_violations
from plantsched.app.model.checker.tools import follow_tools, too_few_copies
from plantsched.app.model.faults import TaskFault
from plantsched.app.model.heads import Heads
from plantsched.app.model.loads import Run, Share
from plantsched.app.model.model import Model, Placement
from plantsched.app.model.pinned_people import too_few_people
from plantsched.app.model.tasks import Task
from plantsched.app.model.timeline import first_run
from plantsched.app.planning.audit import Violation
from plantsched.app.planning.clock import duration_text
from plantsched.app.planning.faults import listing
from plantsched.app.planning.limits import HORIZON, HORIZON_YEARS

_MOST_CHOICES = 32  # of second machines, over all pins; beyond this, the search has to find out


class PinnedWork(NamedTuple):
    """A task that is pinned to a start, or those pinned to one load. That has a unit of each; more may join."""

    machine: str
    start: int
    tasks: list[Task]

    @property
    def seconds(self) -> int:
        return max(task.seconds_on(self.machine) for task in self.tasks)


def pinned_work(model: Model) -> list[PinnedWork]:
    """In order of its start, without frozen work."""
    together = defaultdict(list)
    for number, task in enumerate(model.open_tasks):
        if task.pin_machine and task.pin_start is not None and not task.frozen:
            together[task.pin_start, task.pin_machine, 0 if model.machines[task.pin_machine].loads else number].append(
                task
            )
    return [PinnedWork(machine, start, tasks) for (start, machine, _), tasks in sorted(together.items())]


def pin_faults(model: Model) -> Iterator[TaskFault]:
    heads, choices = model.derived(Heads), list[list[list[Placement]]]()
    for work in model.derived(pinned_work):
        if any(one.units_to_plan and heads.end(one) > HORIZON for task in work.tasks for one, _, _ in task.follows):
            continue
        ways = list(_ways(model, work))
        if fact := _too_soon(model, work) or _not_one_load(model, work) or (not ways and _why_no_way(model, work)):
            names = [task.name for task in work.tasks]
            who = f"{names[0]} is" if len(names) == 1 else f"{listing(names)} are"
            who = (
                f"jobs {listing(task.job for task in work.tasks)} are" if names[1:] and not work.tasks[0].step else who
            )
            detail = f"{who} pinned to start {model.week.clock.text(work.start)} on {work.machine}, {fact}"
            yield TaskFault(work.tasks[-1], "pin", f"{detail}; move or drop {'a' if names[1:] else 'the'} pin")
        else:
            choices.append(ways)
    for task, found in _conflicts(model, choices):
        yield TaskFault(task, "pin", f"a pin cannot hold: {found.detail}; move or drop a pin")


def _too_soon(model: Model, work: PinnedWork) -> str | None:
    week, when, machine = model.week, model.week.clock.text, work.machine
    if work.start < 0:
        return f"before the plan's start on {when(0)}"
    if work.start < (release := max(task.release for task in work.tasks)):
        return f"before its release on {when(release)}"
    if not week.calendar(machine).is_open(work.start):
        return f"when {machine} is closed"
    if work.start < week.free_from(machine):
        holder = max((op for op in week.frozen if machine in op.machines), key=lambda op: op.ends)
        return f"but frozen job {holder.job} has machine {machine} until {when(holder.ends)}"
    if work.start < (ready := max(map(model.derived(Heads).ready, work.tasks))):
        return f"but what it follows lets it start only {when(ready)}"
    for need in (need for task in work.tasks for need in task.needs_for(1)):
        if work.start < (there := model.derived(Heads).stocks.ready([need])):
            return f"but enough {need.stock.id} is there only {when(min(there, HORIZON))}"
    attention = model.attention(work.tasks[0], machine)
    if attention is not None and not week.attendance.enough_for(machine, attention).is_open(work.start):
        return f"when too few people are in who can run {machine}"
    return None


def _not_one_load(model: Model, work: PinnedWork) -> str | None:
    if len(work.tasks) == 1 or (rule := model.machines[work.machine].loads) is None:
        return None
    if len(families := dict.fromkeys(task.family or "no family" for task in work.tasks)) > 1:
        return f"but one load cannot mix {listing(families)}"
    if fact := rule.overfills(work.tasks):
        return f"but {fact}"
    if (strict := min(work.tasks, key=lambda task: task.most_seconds)).most_seconds < min(work.seconds, HORIZON):
        length, most = duration_text(work.seconds), duration_text(strict.most_seconds)
        return f"but the load takes {length}, and {strict.job} may stay in for only {most}"
    return None


def _ways(model: Model, work: PinnedWork) -> Iterator[list[Placement]]:
    """The work at its pinned start, with each second machine whose calendar lets it run then."""
    batch = f"pinned at {work.start}" if model.machines[work.machine].loads else None
    for mode in work.tasks[0].modes():
        start, end = first_run(model, work.tasks, mode.machines, work.start, work.seconds)
        if start == work.start and end <= HORIZON and not _ends_too_early(model, work, end):
            yield [Placement(Share(task), mode.machines, start, end, batch) for task in work.tasks]


def _ends_too_early(model: Model, work: PinnedWork, end: int) -> Task | None:
    """A task that ends its order too early, even if a longer one joins its load."""
    heads, is_load = model.derived(Heads), model.machines[work.machine].loads
    latest = max(end, work.start + min(map(heads.longest_load, work.tasks))) if is_load else end
    for task in work.tasks:
        order = model.orders[task.job]
        finals = [one for one in order.tasks if one.is_final and one.units_to_plan]
        if order.held_back and finals == [task] and task.units_to_plan == 1 and latest < order.end_from:
            return task
    return None


def _why_no_way(model: Model, work: PinnedWork) -> str:
    week, when, (machine, start, tasks) = model.week, model.week.clock.text, work
    pauses = week.may_pause(tasks[0].job, machine)
    needed = start + (1 if pauses else work.seconds)
    if start + work.seconds > HORIZON:
        return f"but it would end beyond the horizon of {HORIZON_YEARS} years"
    if closed := week.working_time(machine).closed(start, needed):
        if model.machines[machine].loads:
            return f"but the load takes {duration_text(work.seconds)}, and {machine} is down from {when(closed[0][0])}"
        return f"but it may not pause, and {machine} closes {when(closed[0][0])}"
    for tool in (demand.any_of[0].id for task in tasks for demand in task.tools):
        for (since, until), _ in week.tool_downtime.get(tool, ()):
            if since < needed and start < until:
                return f"but {model.names.tool} {tool} is away until {when(until)}"
    attention = model.attention(tasks[0], machine)
    if attention and (away := week.attendance.enough_for(machine, attention).closed(start, needed)):
        return f"but it may not pause, and its operators leave {when(away[0][0])}"
    if early := _ends_too_early(model, work, first_run(model, tasks, (machine,), start, work.seconds)[1]):
        who = early.job if len(tasks) > 1 else "it"
        return f"but max_early_hours lets {who} end only from {when(week.end_from[early.job])}"
    if others := tasks[0].second_machines:
        return f"but no co-extruder ({listing(others)}) is open for it then"
    return f"but {machine} is not open long enough after that"


def _conflicts(model: Model, choices: list[list[list[Placement]]]) -> list[tuple[Task, Violation]]:
    """What the pinned work breaks even with the plant to itself, whichever second machines it takes."""
    if prod(map(len, choices)) > _MOST_CHOICES:
        choices = [ways for ways in choices if len(ways) == 1]
    pinned: dict[str, list[Task]] = defaultdict(list)
    for placement in (placement for ways in choices for placement in ways[0]):
        pinned[placement.share.task.job].append(placement.share.task)
    attempts = []
    for choice in islice(product(*choices), _MOST_CHOICES) if choices else ():
        found = list(_violations(model, [placement for way in choice for placement in way]))
        attempts.append([(task, one) for one in found if (task := _blamed(one, pinned))])
        if not attempts[-1]:
            break
    return min(attempts, key=len, default=[])


def _blamed(found: Violation, pinned: dict[str, list[Task]]) -> Task | None:
    """The first pinned task that a violation names."""
    tasks = [task for job in found.jobs for task in pinned.get(job, ())]
    return next((task for task in tasks if task.step and task.name in found.detail), next(iter(tasks), None))


def _violations(model: Model, placements: Sequence[Placement]) -> Iterator[Violation]:
    """Those of the rules between operations that no further work could mend."""
    operations = sorted([*model.week.frozen, *map(model.write, placements)], key=lambda op: op.start_hours)
    runs = [replace(run, is_only_pinned=not run.frozen) for run in model.runs(operations)]
    changeovers, on_machines = follow_machines(model, runs)
    yield from (found for found in on_machines if found.rule == "overlap")
    yield from follow_tools(model, operations)[1]
    yield from stock_violations(model, follow_stocks(model, operations))
    yield from too_few_copies(model, operations)
    placed = {one.share.task for one in placements if one.share.task.units_to_plan == 1}
    unsure = {
        one.op.job for one in changeovers if _might_be_shortened(model, one.run, one.free, one.second_free, placed)
    }
    overlapping = {found.jobs[0] for found in on_machines if found.rule == "overlap"}
    yield from (
        one for one in on_machines if one.rule != "overlap" and unsure.union(overlapping).isdisjoint(one.jobs[:1])
    )
    on_crews: list[Violation] = []
    if all(pool.stays_through_pauses for pool in model.pools.values()):  # or else the checker may miss a tight way
        clashes = staffed(model, [one for one in changeovers if one.seconds])[1]
        yield from (on_crews := [found for found in clashes if unsure.isdisjoint(found.jobs)])
    if any(model.pools) and not (on_machines or on_crews):
        sure = [one for one in changeovers if one.seconds and not one.run.frozen and one.op.job not in unsure]
        yield from too_few_people(model, placements, sure)


def _might_be_shortened(model: Model, run: Run, free: int, second_free: int, placed: set[Task]) -> bool:
    """Whether other work fits in before a run, and so might shorten its changeover or do a part of it."""
    heads, task, machines = model.derived(Heads), run.tasks[0], run.operations[0].machines
    least = heads.least_change(task, run.machine) + task.least_setup(run.machine)
    rooms = zip(machines, (run.starts - free - least, run.starts - second_free), strict=False)
    return not run.frozen and any(
        seconds <= room and other not in placed for machine, room in rooms for other, seconds in heads.visits(machine)
    )
