"""A first plan that waits for no compiler: the same constructions and decoder, run by the interpreter.

Kernels read a record's fields as attributes, so they run as they are on lists of plain objects.
"""

import math
from types import SimpleNamespace
from typing import Any

import numpy as np

from plantsched.app.search.kernels import IntArray
from plantsched.app.search.records import Records
from plantsched.app.shops.extrusion.schedule import ExtrusionOperation, ExtrusionWeek
from plantsched.app.shops.extrusion.search.construction import build, first_plans
from plantsched.app.shops.extrusion.timing.arrays import Encoding, ExtrusionArrays
from plantsched.app.shops.extrusion.timing.operations import PlanReader
from plantsched.app.shops.extrusion.timing.plan import TimedPlan, Weights

_MOST_COMPARED_JOBS = 500  # with more, the first plan that keeps every rule is served


def first_plan(week: ExtrusionWeek) -> list[ExtrusionOperation] | None:
    """The operations that are not frozen, or None if no construction meets the pins and deadlines."""
    if len({op.job for op in week.frozen}) == len(week.job):
        return []
    encoding, best = Encoding(week), None
    reader, weights = PlanReader(encoding), Weights(by_makespan=week.problem.objective == "makespan")
    for plan in first_plans(encoding, weights, week.inherited.earlier if week.inherited else (), _interpret):
        found = reader.read(plan)
        if math.isfinite(found.cost[0]) and (best is None or found.cost < best.cost):
            best = found
            if len(week.job) > _MOST_COMPARED_JOBS:
                break
    return reader.operations(best.plan) if best else None


def _interpret(
    arrays: ExtrusionArrays,
    plan: TimedPlan,
    jobs: IntArray,
    pins: IntArray,
    wanted: IntArray,
    weights: Weights,
    first: int,
) -> None:
    """Do what the kernel `build` does."""
    written = {name: _objects(getattr(plan, name)) for name in ("choices", "links", "timing", "crews")}
    read = {name: _objects(getattr(arrays, name)) for name in ("jobs", "options", "dies", "resources", "crews", "ways")}
    hours = {name: getattr(arrays.hours, name).tolist() for name in ("opens", "closes", "worked")}
    tables = arrays.tables._replace(lines=_objects(arrays.tables.lines))
    plain = arrays._replace(**read, tables=tables, hours=arrays.hours._replace(**hours))
    build.py_func(plain, plan._replace(**written), jobs.tolist(), pins.tolist(), wanted.tolist(), weights, first)  # type: ignore[attr-defined]
    for name, rows in written.items():
        records = getattr(plan, name)
        records[:] = np.array([tuple(vars(row).values()) for row in rows], records.dtype)


def _objects(records: Records) -> Any:
    names = records.dtype.names or ()
    return [SimpleNamespace(**dict(zip(names, row, strict=True))) for row in records.tolist()]
