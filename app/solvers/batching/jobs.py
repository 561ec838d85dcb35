"""What is left to plan of orders that are one task each, and take equally long on every machine."""

from collections import defaultdict
from typing import NamedTuple

from plantsched.app.model.model import Model
from plantsched.app.model.tasks import Order, Task
from plantsched.app.planning.limits import HORIZON
from plantsched.app.search.records import NONE


class Job(NamedTuple):
    """The units of an order that are not frozen."""

    order: Order
    task: Task
    units: int
    seconds: int
    ready: int  # none of them starts sooner: its pinned start, or else its release
    pin_start: int  # of its first load, or NONE
    due: int  # after which they make it later than its frozen work already does
    end_from: int  # of its last load; 0 if that may end at any time
    deadline: int  # the horizon without one


def jobs_of(model: Model) -> list[Job]:
    """Get them with `model.derived(jobs_of)`. Arrays number jobs in this order."""
    return [_job(model.orders[task.job], task) for task in model.open_tasks]


def _job(order: Order, task: Task) -> Job:
    return Job(
        order,
        task,
        task.units_to_plan,
        seconds=min(task.seconds.values()),
        ready=task.ready if task.pin_start is None else task.pin_start,
        pin_start=NONE if task.pin_start is None else task.pin_start,
        due=order.due if order.frozen_end is None else max(order.due, order.frozen_end),
        end_from=min(order.end_from, HORIZON) if order.held_back else 0,
        deadline=min(max(0, order.last_end), HORIZON),
    )


class PinnedLoad(NamedTuple):
    """The jobs that are pinned to one machine and start, and so to one load. It has a unit of each; more may join."""

    machine: str
    starts: int
    ends: int  # with these jobs alone
    jobs: list[int]


def pinned_loads(model: Model) -> list[PinnedLoad]:
    """In order of their start."""
    jobs, together = model.derived(jobs_of), defaultdict(list)
    for number, job in enumerate(jobs):
        if job.task.pin_machine and job.pin_start != NONE:
            together[job.pin_start, job.task.pin_machine].append(number)
    return [
        PinnedLoad(machine, start, start + max(jobs[number].seconds for number in numbers), numbers)
        for (start, machine), numbers in sorted(together.items())
    ]
