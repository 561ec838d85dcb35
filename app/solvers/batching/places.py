"""Where the previous schedule had each job, for kernels. A job has moved unless its places are just what they were.

A place is a job, a machine and a start, packed into one key, and an end. Jobs are numbered as in `jobs_of`.
"""

from typing import Any, NamedTuple

import numpy as np

from plantsched.app.model.model import Model
from plantsched.app.planning.limits import MAX_MACHINES
from plantsched.app.search.kernels import BoolArray, IntArray, inline


class EarlierPlaces(NamedTuple):
    places: IntArray  # a row of keys, sorted, and a row of their ends
    counts: IntArray  # by job


@inline
def place_key(job: Any, machine: Any, start: Any) -> Any:
    """Pack a place, or arrays of places. Starts within the horizon, either way, take less than 32 bits."""
    return ((job * MAX_MACHINES + machine) << 32) + start


@inline
def is_among(places: IntArray, key: int, end: int) -> bool:
    low, high = 0, places.shape[1]
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if places[0, middle] < key else (low, middle)
    return bool(low < places.shape[1] and places[0, low] == key and places[1, low] == end)


def are_among(places: IntArray, keys: IntArray, ends: IntArray) -> BoolArray:
    """`is_among`, for arrays."""
    padded = np.append(places, [[-1], [-1]], axis=1)[:, np.searchsorted(places[0], keys)]
    return np.asarray((padded[0] == keys) & (padded[1] == ends))


def earlier_places(model: Model) -> EarlierPlaces:
    job = {task.job: number for number, task in enumerate(model.open_tasks)}
    machine = {name: number for number, name in enumerate(model.machines)}
    earlier = model.week.earlier
    places = {(job[op.job], machine[op.machine], op.starts): op.ends for op in earlier if op.job in job}
    jobs, machines, starts = np.array(list(places), dtype=np.int64).reshape(-1, 3).T
    rows = np.array([place_key(jobs, machines, starts), list(places.values())], dtype=np.int64)
    return EarlierPlaces(np.ascontiguousarray(rows[:, np.argsort(rows[0])]), np.bincount(jobs, minlength=len(job)))
