"""Writes packed loads out as operations."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from plantsched.app.model.chambers.measures import UNITS
from plantsched.app.model.chambers.stack import piece_of
from plantsched.app.model.loads import Share
from plantsched.app.model.model import Model, Placement
from plantsched.app.model.naming import load_names
from plantsched.app.planning.schedule import Operation, Position
from plantsched.app.search.kernels import FloatArray, IntArray
from plantsched.app.search.records import NONE
from plantsched.app.solvers.chambers.timing.arrays import Plan, arrays_of, chambers_of

_NEAR = UNITS // 1_000  # castings this near each other might touch once their sides are floats


class Packed(NamedTuple):
    """One load, in the kernels' numbers."""

    furnace: int
    start: int
    castings: list[int]
    boxes: IntArray  # a row for each casting: its low corner, then its high corner with the gap


def packed_loads(plan: Plan) -> Iterator[Packed]:
    rows = plan.spots.view(np.int64).reshape(len(plan.spots), -1)
    following = rows[:, 0].tolist()
    for furnace, start, number in plan.used[["furnace", "start", "first"]].tolist():
        castings = []
        while number != NONE:
            castings.append(number)
            number = following[number]
        yield Packed(furnace, start, castings, rows[castings, 1:])


def operations_of(model: Model, loads: Sequence[Packed]) -> list[Operation]:
    """Each load's castings are listed from the floor up."""
    furnaces, operations = [chamber.interior for chamber in chambers_of(model)], list[Operation]()
    names = load_names(model.week, [(furnaces[load.furnace].id, load.start) for load in loads])
    for load in loads:
        furnace, castings = furnaces[load.furnace], model.derived(arrays_of).castings[load.castings]
        tasks = [model.open_tasks[job] for job in castings["job"].tolist()]
        turned = (load.boxes[:, 3] - load.boxes[:, 0] != castings["length"]).tolist()
        sides = np.array([piece_of(task).sides(turn) for task, turn in zip(tasks, turned, strict=True)])
        corners = _corners(load.boxes, sides, furnace.sides).tolist()
        place = (furnace.id,), load.start, load.start + int(castings["seconds"][0]), names[furnace.id, load.start]
        for at in sorted(range(len(tasks)), key=lambda at: (corners[at][2], *corners[at][:2])):
            share = Share(tasks[at], position=Position(tuple(corners[at]), turned[at]))
            operations.append(model.write(Placement(share, *place)))
    return operations


def _corners(boxes: IntArray, sides: FloatArray, chamber: Sequence[float]) -> FloatArray:
    """Low corners in millimetres, with each casting let down onto what is beneath it.

    A reader who adds sides to these corners in floats finds no overlap, and each casting exactly on its carrier.
    """
    corners = boxes[:, :3] / UNITS
    if len(boxes) == 1:
        return corners * (1, 1, 0)
    for axis in (0, 1) if (sides % 1).any() or (corners % 1).any() else ():
        corners[:, axis] = _pushed_apart(boxes, axis, sides[:, axis], corners[:, axis])
        if (corners[:, axis] + sides[:, axis] > chamber[axis]).any():
            corners[:, axis] = _pushed_apart(boxes, axis, sides[:, axis], boxes[:, axis] / UNITS * (1 - 1e-14))
    low, high, tops = corners[:, :2], corners[:, :2] + sides[:, :2], np.zeros(len(boxes))
    above_another = np.asarray(((low[:, None] < high) & (low < high[:, None])).all(axis=2))
    for index in np.argsort(boxes[:, 2], kind="stable").tolist():
        corners[index, 2] = tops[above_another[index]].max(initial=0.0)
        tops[index] = corners[index, 2] + sides[index, 2]
    return corners


def _pushed_apart(boxes: IntArray, axis: int, sides: FloatArray, least: FloatArray) -> FloatArray:
    """Corners along a level axis, raised by the last bit where a float sum would reach into the next casting."""
    low, high = boxes[:, 1 - axis], boxes[:, 4 - axis] + _NEAR
    behind = (boxes[:, 3 + axis] <= boxes[:, axis, None]) & (low[:, None] < high) & (low < high[:, None])
    corners = least.copy()
    for index in np.argsort(boxes[:, axis], kind="stable").tolist():
        corners[index] = (corners + sides)[behind[index]].max(initial=least[index])
    return corners
