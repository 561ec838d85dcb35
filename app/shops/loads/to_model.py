"""What ovens and furnaces share in compiling a week into the model: each job is a task of one or more units."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from typing import Any, cast

from plantsched.app.model.changeovers import EMPTY, FamilyRule
from plantsched.app.model.demands import Pool
from plantsched.app.model.drawing_stock import add_needs
from plantsched.app.model.loads import LoadRule
from plantsched.app.model.model import Figure, Machine, Model, Placement, RuleNames, crew_demands, pools_of
from plantsched.app.model.tasks import Task
from plantsched.app.planning.changeover_tables import overlaid
from plantsched.app.planning.rules import AnyWeek, job_ends
from plantsched.app.planning.schedule import Operation
from plantsched.app.shops.loads.problem import LoadJob, LoadMachine, LoadProblem, quantity_of

LOAD_NAMES = RuleNames(eligibility="machine", changeover="setup", load_times="batch_times")


class _WhereItFits(Mapping[str | None, int]):
    """A task's seconds, which are the same on each machine that takes it. Listing those for all tasks would be slow."""

    def __init__(self, task: Task, seconds: int, rules: Mapping[str, LoadRule]) -> None:
        self._task, self._seconds, self._rules = task, seconds, rules

    def __getitem__(self, machine: str | None) -> int:
        task = self._task
        if machine is not None and machine in (task.allowed or ()) and self._rules[machine].fits(task):
            return self._seconds
        raise KeyError(machine)

    def __iter__(self) -> Iterator[str]:
        return (machine for machine in self._rules if machine in self)

    def __len__(self) -> int:
        return sum(1 for _ in self)

    def values(self) -> Any:
        """They are all alike."""
        return [self._seconds]


def load_task(week: AnyWeek, job: LoadJob, seconds: int, rules: Mapping[str, LoadRule], **fields: Any) -> Task:
    """A pinned machine holds for the units still to plan even if others have begun."""
    allowed: Collection[str] = dict.fromkeys(job.machines) or rules
    task = Task(job.id, None, {}, week.release[job.id], units=quantity_of(job), allowed=allowed, **fields)
    task.seconds = _WhereItFits(task, seconds, rules)
    task.pin_machine, task.pin_start = job.pin.machine if job.pin else None, week.derived(_pinned_starts).get(job.id)
    return task


def _pinned_starts(week: AnyWeek) -> dict[str, int]:
    """Of the jobs whose first load is still to plan."""
    frozen = job_ends(week.frozen)
    return {job: start for job, start in week.pin_start.items() if job not in frozen}


def load_machines(
    week: AnyWeek, machines: Sequence[LoadMachine], rules: Mapping[str, LoadRule], pools: dict[str | None, Pool]
) -> Iterator[Machine]:
    """One that has run nothing, and has no `mounted`, needs no changeover before its first load."""
    held, plants = week.left_behind.get("families", {}), week.problem.changeovers.by_family
    tables = {repr(one.changeovers): one.changeovers.by_family for one in machines}
    changeovers = {key: FamilyRule(overlaid(plants, own), also_alike=True) for key, own in tables.items()}
    for one in machines:
        yield Machine(
            one.id,
            changeovers[repr(one.changeovers)],
            held.get(one.id, EMPTY if one.mounted is None else one.mounted),
            one.hourly_price(week.problem.costs),
            rules[one.id],
            tuple(demand for demand in crew_demands(week, pools, one.id) if demand.phase == "run"),
            heats_up=True,
        )


def load_ties(objective: str, ties: Iterable[Figure]) -> tuple[Figure, ...]:
    return (*(figure for figure in ties if figure != objective), "busy_hours")


def load_model(
    week: AnyWeek,
    rules: Mapping[str, LoadRule],
    tasks: Iterable[Task],
    objective: str,
    ties: Iterable[Figure],
    write: Callable[[Placement], Operation],
    stated_seconds: Callable[[Operation], float],
) -> Model:
    problem: LoadProblem = week.problem
    pools, by_key = pools_of(week), {task.key: task for task in tasks}
    machines = {one.id: one for one in load_machines(week, problem.machines, rules, pools)}
    return Model(
        week,
        machines,
        by_key,
        tools={},
        pools=pools,
        objective=objective,
        ties=load_ties(objective, ties),
        costs=problem.costs,
        names=LOAD_NAMES,
        write=write,
        stated_seconds=stated_seconds,
        stocks=add_needs(week, by_key, lambda task: cast(LoadJob, week.job[task.job]).needs),
    )
