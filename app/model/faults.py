"""Refuses at submission the work that fits nowhere. Each refusal is a proof that needs no search."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import islice
from operator import truediv
from typing import Literal, NamedTuple

from plantsched.app.model.heads import MOST_LOADS, FirstChoices, Heads
from plantsched.app.model.model import Model
from plantsched.app.model.staff_faults import too_few_operators
from plantsched.app.model.tasks import Task
from plantsched.app.planning.calendar import NEVER
from plantsched.app.planning.clock import duration_text
from plantsched.app.planning.faults import listing
from plantsched.app.planning.limits import HORIZON, HORIZON_YEARS
from plantsched.app.planning.schedule import TaskKey

_HORIZON = f"the horizon of {HORIZON_YEARS} years"


class TaskFault(NamedTuple):
    """The kind knows where, in its job's record, the thing that it is `about` stands."""

    task: Task
    about: Literal["task", "pausable", "quantity", "pin"]
    detail: str


def work_faults(model: Model) -> Iterator[TaskFault]:
    """A task that is pinned to a start is left to `pin_faults`, as far as its first units go."""
    heads, fitting, loads = model.derived(Heads), [], 0
    ends_by: dict[TaskKey, int] = {}
    for task in model.open_tasks:
        if model.week.attendance.has_runners and (detail := too_few_operators(model, task)):
            yield TaskFault(task, "task", detail)
            continue
        if _has_years_to_spare(model, task) or _fits_in_its_first_mode(model, task, ends_by):
            fitting.append(task)
            continue
        if any(before.units_to_plan and heads.end(before) > HORIZON for before, _, _ in task.follows):
            continue
        ends = list(islice(heads.load_ends(task), MOST_LOADS + 1)) if task.units > 1 else [heads.end(task)]
        loads += len(ends)
        if ends[0] > HORIZON:
            yield from [_fits_nowhere(model, task)] if task.pin_start is None else []
        elif ends[-1] > HORIZON:
            units = f"the {task.units_to_plan:,} units of {task.name}"
            fact = f"{units} do not fit into the open time of {HORIZON_YEARS} years"
            yield TaskFault(task, "quantity", f"{fact}; correct the quantity, or open more time")
        elif loads > MOST_LOADS:
            fact = f"with {task.name} the orders come to more than {MOST_LOADS:,} loads on the machines that are open"
            yield TaskFault(task, "quantity", f"{fact}; pin large orders to large machines, or put some on hold")
        else:
            fitting.append(task)
        if loads > MOST_LOADS:
            return
    yield from _beyond_the_horizon(model, fitting)


def _has_years_to_spare(model: Model, task: Task) -> bool:
    """A quick test that most orders of one task pass: it may pause, and fits into the second half of the horizon."""
    week, half = model.week, HORIZON // 2
    if task.step is not None or task.pin_machine or max(task.release, week.end_from.get(task.job, 0)) > half:
        return False
    mode = next(task.modes(), None) if week.may_pause(task.job) else None
    if mode is None or (len(mode.machines) > 1 and model.pools):
        return False
    return model.run_calendars([task], mode.machines)[1].finish(half, mode.seconds) <= HORIZON


def _fits_in_its_first_mode(model: Model, task: Task, ends_by: dict[TaskKey, int]) -> bool:
    """A quick test that most steps pass, with their lots one after the other. It adds their ends to `ends_by`."""
    if task.step is None or task.units > 1:
        return False
    before = (ends_by.get((one.job, one.step), NEVER) + lag for one, lag, _ in task.follows if one.units_to_plan)
    frozen = (one.frozen_end + lag for one, lag, _ in task.follows if one.frozen_end is not None)
    ready = max([ends_by.get((task.job, task.step), 0), *before, *frozen])
    end = model.derived(FirstChoices).end_after(task, ready) if ready < HORIZON else NEVER
    ends_by[task.job, task.step] = end
    return end <= HORIZON


def _fits_nowhere(model: Model, task: Task) -> TaskFault:
    week, modes = model.week, list(task.modes())
    if task.outside_days is not None:
        fact = f"{task.name} is away for {task.outside_days:g} of the plant's working days, and cannot be back within"
        return TaskFault(task, "task", f"{fact} {_HORIZON}; check outside_days, or open more time")
    machines = [model.machines[name] for name in dict.fromkeys(mode.machine for mode in modes) if name]
    where = listing((machine.id for machine in machines), last="or")
    needs = duration_text(least := min((mode.seconds for mode in modes), default=0))
    if away := [demand.any_of[0].id for demand in task.tools if demand.any_of[0].id in week.tool_downtime]:
        where += f", with {model.names.tool} {listing(away)} at hand,"
    if machines and all(machine.loads for machine in machines):
        fact = f"{task.name} takes {needs}, but no shift of {where} has a start with that long clear of downtime"
        return TaskFault(task, "task", f"{fact}, within {HORIZON_YEARS} years; open more time")
    if any(machine.runners for machine in machines):
        where += ", with its operators in,"
    longest = max((model.run_calendars([task], mode.machines)[1].longest(task.release) for mode in modes), default=0)
    if machines and 0 < longest < least and not week.may_pause(task.job):
        fact = f"{task.name} may not pause and runs {needs}, but {where} is open {duration_text(longest)} at most"
        return TaskFault(task, "pausable", f"{fact}; let it pause, split it, or lengthen a shift")
    fact = f"{task.name} runs {needs}, and cannot end within {_HORIZON}"
    if machines:
        fact += f": {where} is never open that long" + " together with a co-extruder" * bool(task.second_machines)
        fact += " after a crew has changed it over" * any(pool.id for one in machines for pool in one.setters)
    return TaskFault(task, "task", f"{fact}; check its hours, quantity and rate, or open more time")


def _beyond_the_horizon(model: Model, tasks: Sequence[Task]) -> Iterator[TaskFault]:
    """Refuse tasks that need more time than their machines have, which most likely comes from a wrong unit."""
    week, everywhere, groups = model.week, frozenset(model.machines), defaultdict(list)
    for task in tasks:
        places = task.machines if task.pin_machine or not task.allowed else task.allowed
        if None not in places:
            groups[everywhere if len(places) == len(everywhere) else frozenset(map(str, places))].append(task)
    open_seconds = {machine: week.working_time(machine).open_between(0, HORIZON) for machine in model.machines}
    for machines, own in groups.items():
        rules = [rule for machine in machines if (rule := model.machines[machine].loads)]
        rooms = list(map(max, zip(*(rule.room for rule in rules), strict=True)))
        shares = (max(map(truediv, task.bulk, rooms), default=1) * task.units_to_plan for task in own)
        seconds = [
            min(task.seconds.values()) * (share if rooms else 1) for task, share in zip(own, shares, strict=True)
        ]
        if sum(seconds) > sum(open_seconds[machine] for machine in machines):
            most, longest = max([*zip(seconds, own, strict=True)][::-1], key=lambda pair: pair[0])
            fact = f"the work for {listing(sorted(machines))} does not fit into {_HORIZON}"
            way_out = f"check the longest, {longest.name} with {duration_text(most)}, or put some on hold"
            yield TaskFault(longest, "task", f"{fact}; {way_out}")
