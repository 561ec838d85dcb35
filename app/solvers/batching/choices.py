"""Which machines each job may use, for kernels.

A job's choice is one number, so that the usual cases need no table: ANY, a machine, or below ANY a row of `allowed`.
"""

from typing import NamedTuple

import numpy as np

from plantsched.app.model.model import Model
from plantsched.app.search.kernels import BoolArray, IntArray, inline

ANY = -1


class Choices(NamedTuple):
    of_jobs: IntArray  # by open task
    allowed: BoolArray  # by row and machine


def choices_of(model: Model) -> Choices:
    """A pin leaves one machine. Whether a job fits into those that it may use is for the kernels to see."""
    number = {name: index for index, name in enumerate(model.machines)}
    rows: dict[frozenset[str], int] = {}
    choices = []
    for task in model.open_tasks:
        own = [task.pin_machine] if task.pin_machine else task.allowed or [name for name in task.seconds if name]
        if len(own) == len(number) and not task.pin_machine:
            choices.append(ANY)
        elif len(own) == 1:
            choices.append(number[min(own)])
        else:
            choices.append(ANY - 1 - rows.setdefault(frozenset(own), len(rows)))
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
