"""A work centre as a model of its own, in which each task is an order with a release and a due date.

It leaves out what no specialist knows, such as operators and material. Only its plan's order of work, machines and
loads are used, and the whole plant's decoder then times those under every rule.
"""

from collections.abc import Iterable, Mapping, Sequence
from copy import copy
from dataclasses import replace
from typing import Any, NamedTuple

from plantsched.app.model.demands import Demand
from plantsched.app.model.model import Machine, Model, Placement
from plantsched.app.model.tasks import Task
from plantsched.app.planning.calendar import NEVER
from plantsched.app.planning.costs import COST
from plantsched.app.planning.problem import Job
from plantsched.app.planning.rules import AnyWeek
from plantsched.app.planning.schedule import Operation


class Dates(NamedTuple):
    release: int
    due: int  # NEVER without one
    weight: float = 1  # times its order's priority


class Alone:
    """The orders of its `model` are named by the tasks' numbers in `dates`."""

    def __init__(self, whole: Model, machines: Sequence[str], dates: Mapping[Task, Dates]) -> None:
        self._whole, self._dates, self._tasks = whole, dates, {str(number): task for number, task in enumerate(dates)}
        self._names = {task.key: name for name, task in self._tasks.items()}
        tools = {name: replace(tool, at_hand=()) for name, tool in whole.tools.items()}
        pools = {name: replace(pool, short_handed=()) for name, pool in whole.pools.items()}
        self._never_away = dict(
            zip([*whole.tools.values(), *whole.pools.values()], [*tools.values(), *pools.values()], strict=True)
        )
        self.model = Model(
            self._week(machines),
            {name: self._machine(name) for name in machines},
            {task.key: task for task in map(self._task, self._tasks)},
            tools,
            pools,
            objective=whole.objective if whole.objective in (COST, "makespan") else "weighted_tardiness",
            ties=("weighted_tardiness", "busy_hours")
            if whole.machines[machines[0]].loads
            else ("setup_hours", "makespan"),
            costs=whole.costs,
            names=whole.names,
            write=self._write,
            stated_seconds=lambda op: whole.stated_seconds(self.in_the_plant(op)),
        )

    def share_of(self, operations: Iterable[Operation]) -> list[Operation]:
        """Those of the whole plant's operations that it has, under its own names."""
        return [self._renamed(op) for op in operations if op.key in self._names]

    def in_the_plant(self, op: Operation) -> Operation:
        task = self._tasks[op.job]
        return op.model_copy(update={"job": task.job} | ({"lot": task.lot} if task.lot else {}))

    def _renamed(self, op: Operation) -> Operation:
        name = self._names[op.key]
        return op.model_copy(update={"job": name} | ({"lot": None} if self._tasks[name].lot else {}))

    def _write(self, placement: Placement) -> Operation:
        share = placement.share._replace(task=self._tasks[placement.share.task.job])
        return self._renamed(self._whole.write(placement._replace(share=share)))

    def _task(self, name: str) -> Task:
        """A pinned start is only a release, and of its tools it keeps the dies."""
        task = self._tasks[name]
        fixtures = [one for one in task.tools if not one.on_second_machine and one.any_of[0].id != task.labels.die]
        return replace(
            task,
            job=name,
            lot=None,
            release=self._dates[task].release,
            rest_from=-NEVER,
            pin_start=None,
            follows=[],
            is_final=True,
            frozen=[],
            units=task.units_to_plan,
            setup=min(map(task.setup_on, task.seconds)),
            setups={},
            needs=(),
            demands=self._demands(one for one in task.demands if one not in fixtures),
        )

    def _machine(self, name: str) -> Machine:
        machine = self._whole.machines[name]
        setters = self._demands(demand for demand in machine.demands if demand.phase == "setup")
        return replace(machine, state=self._whole.states_after_frozen[name], demands=setters, last_lot_of=None)

    def _demands(self, demands: Iterable[Demand[Any]]) -> tuple[Demand[Any], ...]:
        return tuple(
            one._replace(any_of=tuple(self._never_away.get(its, its) for its in one.any_of)) for one in demands
        )

    def _week(self, machines: Sequence[str]) -> AnyWeek:
        """It keeps the calendars, and when each machine is through with its frozen work."""
        whole, dates = self._whole.week, {name: self._dates[task] for name, task in self._tasks.items()}
        week = copy(whole)
        vars(week).pop("_derived", None)
        week.frozen_until, week.inherited, week.frozen, week.earlier = whole.frozen_until, None, [], []
        week.machine = {name: whole.machine[name] for name in machines}
        week.job = {name: _weighted(whole.job[task.job], dates[name].weight) for name, task in self._tasks.items()}
        week.release = {name: own.release for name, own in dates.items()}
        week.due = {name: own.due for name, own in dates.items() if own.due < NEVER}
        week.deadline, week.end_from, week.lost_from, week.pin_start, week.pin_machine = {}, {}, {}, {}, {}
        return week


def _weighted(job: Job, weight: float) -> Job:
    return job.model_copy(update={"priority": job.priority * weight})
