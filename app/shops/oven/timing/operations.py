"""Writes a plan's arrays out as operations."""

from plantsched.app.shops.loads.naming import load_names
from plantsched.app.shops.loads.schedule import LoadOperation
from plantsched.app.shops.oven.timing.arrays import OvenArrays, Records


def operations_of(arrays: OvenArrays, plan: Records) -> list[LoadOperation]:
    rows = [(arrays.ovens[oven], start, end) for oven, start, end in plan.tolist()]
    batches = load_names(arrays.week, ((oven, start) for oven, start, _ in rows))
    return [
        LoadOperation.at(start, end, job=job, machine=oven, batch=batches[oven, start])
        for job, (oven, start, end) in zip(arrays.names, rows, strict=True)
    ]
