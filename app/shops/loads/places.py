"""Where the previous schedule had each job, for kernels. A job has moved unless its places are just what they were.

A place is a job, a machine and a start, packed into one number. Jobs are numbered as `jobs_to_plan` lists them.
"""

from typing import Any, NamedTuple

import numpy as np

from plantsched.app.planning.limits import MAX_MACHINES
from plantsched.app.planning.rules import AnyWeek
from plantsched.app.search.kernels import IntArray, inline
from plantsched.app.shops.loads.units import jobs_to_plan


class EarlierPlaces(NamedTuple):
    keys: IntArray  # sorted
    counts: IntArray  # by job


@inline
def place_key(job: Any, machine: Any, start: Any) -> Any:
    """Pack a place, or arrays of places. Starts within the horizon, either way, take less than 32 bits."""
    return ((job * MAX_MACHINES + machine) << 32) + start


@inline
def is_among(keys: IntArray, key: int) -> bool:
    low, high = 0, len(keys)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if keys[middle] < key else (low, middle)
    return bool(low < len(keys) and keys[low] == key)


def earlier_places(week: AnyWeek) -> EarlierPlaces:
    job = {name: number for number, name in enumerate(jobs_to_plan(week))}
    machine = {name: number for number, name in enumerate(week.machine)}
    earlier = week.inherited.earlier if week.inherited else []
    places = {(job[op.job], machine[op.machine], op.starts) for op in earlier if op.job in job}
    jobs, machines, starts = np.array(list(places), dtype=np.int64).reshape(-1, 3).T
    return EarlierPlaces(np.sort(place_key(jobs, machines, starts)), np.bincount(jobs, minlength=len(job)))
