"""First plans, by dispatching rules: the jobs are sorted by a key, and each goes to the machines that finish it first.

A job with a pinned start is not sorted with the others. It goes in just before the first job that might make it miss
its pin.
"""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from plantsched.app.search.incumbent import Incumbent
from plantsched.app.search.kernels import IntArray, kernel, step
from plantsched.app.search.run import Run
from plantsched.app.shops.extrusion.schedule import ExtrusionOperation
from plantsched.app.shops.extrusion.timing.arrays import NONE, Encoding, ExtrusionArrays
from plantsched.app.shops.extrusion.timing.decoder import append, try_option, try_soonest
from plantsched.app.shops.extrusion.timing.job_times import lay_changeover, line_seconds
from plantsched.app.shops.extrusion.timing.operations import PlanReader, Snapshot
from plantsched.app.shops.extrusion.timing.plan import TimedPlan, Weights, clear, new_timed_plan


@step
def _endangers(arrays: ExtrusionArrays, plan: TimedPlan, job: int, pin: int) -> bool:
    """Whether a job, as last tried, might leave too little time before a pinned one."""
    own, other, end = arrays.jobs[job], arrays.jobs[pin], plan.timing[job].end
    for die in (own.die, own.co_die):
        if die != NONE and die in (other.die, other.co_die) and end + arrays.seconds.die > other.pinned_start:
            return True
    here = arrays.options[plan.choices[job].option]
    for option in range(other.first_option, other.first_option + other.option_count):
        there = arrays.options[option]
        for machine, die in ((here.machine, own.die), (here.co_machine, own.co_die)):
            if machine != NONE and machine in (there.machine, there.co_machine) and not other.frozen:
                work, co_work = line_seconds(arrays, job, die, pin), arrays.seconds.co_die * (there.co_machine != NONE)
                if lay_changeover(arrays, option, end, work, end, co_work)[1] > other.pinned_start:
                    return True
    return False


@step
def _try(arrays: ExtrusionArrays, plan: TimedPlan, job: int, wanted: IntArray, weights: Weights) -> None:
    """Time a job with its `wanted` option, or with the soonest if it has none or would miss its pin."""
    if wanted[job] != NONE:
        try_option(arrays, plan, job, wanted[job], weights)
    if wanted[job] == NONE or plan.timing[job].missed:
        try_soonest(arrays, plan, job, weights)


@kernel
def build(
    arrays: ExtrusionArrays,
    plan: TimedPlan,
    jobs: IntArray,
    pins: IntArray,
    wanted: IntArray,
    weights: Weights,
    first: int,
) -> None:
    """Append `jobs`, each with its `wanted` option or else the soonest.

    The `first` of the pins, which are in order of their start, go in at once; the others before a job would harm them.
    """
    clear(arrays, plan)
    placed, placed_pins, due_pins = 0, 0, first
    while placed + placed_pins < arrays.job_count:
        position = placed + placed_pins
        if placed_pins < due_pins or placed == len(jobs):
            _try(arrays, plan, pins[placed_pins], wanted, weights)
            append(plan, pins[placed_pins], position)
            placed_pins += 1
            continue
        _try(arrays, plan, jobs[placed], wanted, weights)
        for index in range(placed_pins, len(pins)):
            if _endangers(arrays, plan, jobs[placed], pins[index]):
                due_pins = index + 1
                break
        if placed_pins >= due_pins:
            append(plan, jobs[placed], position)
            placed += 1


def first_incumbent(
    encoding: Encoding, reader: PlanReader, run: Run[ExtrusionOperation], weights: Weights
) -> tuple[Incumbent[Snapshot, ExtrusionOperation], Snapshot]:
    """Serve each first plan as it is made. Returns the incumbent, and the very first: the hint's, if there is one."""
    plans = map(reader.read, first_plans(encoding, weights, run.hint))
    first = next(plans)
    incumbent = Incumbent(run, reader.operations, first)
    for found in plans:
        incumbent.offer(found)
    return incumbent, first.plan


def first_plans(encoding: Encoding, weights: Weights, hint: Sequence[ExtrusionOperation]) -> Iterator[TimedPlan]:
    """The hint's plan if there is one, two by dispatching rules, and the safest for the pins."""
    arrays = encoding.arrays
    jobs, by_keys = arrays.jobs[: arrays.job_count], partial(plan_by, arrays, weights)
    if hint:
        starts, wanted = np.full(arrays.job_count, np.inf), np.full(arrays.job_count, NONE)
        for op in hint:
            starts[encoding.number[op.job]], wanted[encoding.number[op.job]] = op.starts, encoding.option_of(op)
        yield by_keys(starts, wanted)
    shortest = np.minimum.reduceat(arrays.options["seconds"], jobs["first_option"])
    soonest_end = jobs["release"] + shortest
    due = np.maximum(jobs["due"], soonest_end)
    yield by_keys(jobs["release"] - shortest if weights.by_makespan else due)
    # When much is late, what counts is how much priority each hour of a machine buys.
    yield by_keys(np.maximum(due / np.maximum(jobs["priority"], 1e-9) * jobs["priority"].mean(), soonest_end))
    if (jobs["pinned_start"] != NONE).any():
        yield by_keys(due, pins_first=True)


def plan_by(
    arrays: ExtrusionArrays,
    weights: Weights,
    keys: NDArray[Any],
    wanted: IntArray | None = None,
    pins_first: bool = False,
) -> TimedPlan:
    """Plan the jobs in the order of their keys, each with its `wanted` option or else the soonest."""
    jobs, plan = arrays.jobs[: arrays.job_count], new_timed_plan(arrays)
    wanted = np.full(arrays.job_count, NONE) if wanted is None else wanted
    is_pinned = jobs["pinned_start"] != NONE
    pins = np.flatnonzero(is_pinned)[np.argsort(jobs["pinned_start"][is_pinned], kind="stable")]
    order = np.lexsort((jobs["color"], jobs["die"], jobs["material"], keys))
    plan.choices["stays"] = (wanted == jobs["old_option"]) & (wanted != NONE)
    build(arrays, plan, order[~is_pinned[order]], pins, wanted, weights, len(pins) * pins_first)
    return plan
