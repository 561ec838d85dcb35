"""Which machines each job may use, for kernels.

A job's choice is one number, so that the usual cases need no table: ANY, a machine, or below ANY a row of `allowed`.
"""

from typing import Any, NamedTuple

import numpy as np

from plantsched.app.planning.rules import AnyWeek
from plantsched.app.search.kernels import BoolArray, IntArray, inline
from plantsched.app.shops.loads.units import jobs_to_plan, pinned_machines

ANY = -1


class Choices(NamedTuple):
    of_jobs: IntArray  # as `jobs_to_plan` lists them
    allowed: BoolArray  # by row and machine


def choices_of(week: AnyWeek) -> Choices:
    """A pin leaves one machine, and otherwise a job's `machines` count."""
    number, pins = {name: index for index, name in enumerate(week.machine)}, week.derived(pinned_machines)
    rows: dict[frozenset[str], int] = {}
    choices = []
    for name in jobs_to_plan(week):
        job: Any = week.job[name]
        own = frozenset([pins[name]] if name in pins else job.machines)
        if len(own) == 1:
            choices.append(number[min(own)])
        else:
            choices.append(ANY - 1 - rows.setdefault(own, len(rows)) if own else ANY)
    allowed = np.array([[machine in row for machine in number] for row in rows], dtype=np.bool_)
    return Choices(np.array(choices, dtype=np.int64), allowed.reshape(len(rows), len(number)))


@inline
def allows(allowed: BoolArray, choice: int, machine: int) -> bool:
    if choice >= ANY:
        return choice in (ANY, machine)
    return bool(allowed[ANY - 1 - choice, machine])


def all_allowing(allowed: BoolArray, choices: IntArray, machine: int) -> BoolArray:
    """`allows`, for an array of choices."""
    by_row = np.append(True, allowed[:, machine])
    return np.where(choices > ANY, choices == machine, by_row[np.maximum(0, ANY - choices)])
