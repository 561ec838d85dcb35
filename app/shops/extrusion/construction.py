"""First plans for `auto`: a list of jobs, laid out around the pins."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from plantsched.app.search.kernels import IntArray, kernel, step
from plantsched.app.search.run import Run
from plantsched.app.shops.extrusion.arrays import NONE, Encoding, Plant
from plantsched.app.shops.extrusion.decoder import append, try_option, try_soonest
from plantsched.app.shops.extrusion.floor import Floor, Solution, Weights, clear, new_floor
from plantsched.app.shops.extrusion.readout import Readout
from plantsched.app.shops.extrusion.schedule import ExtrusionOperation, ExtrusionWeek
from plantsched.app.shops.extrusion.timing import lay_changeover, line_seconds


@step
def _endangers(plant: Plant, floor: Floor, job: int, pin: int) -> bool:
    """Whether a job, as last tried, might leave too little time before a pinned one."""
    own, other, end = plant.jobs[job], plant.jobs[pin], floor.timing[job].end
    for die in (own.die, own.co_die):
        if die != NONE and die in (other.die, other.co_die) and end + plant.seconds.die > other.pinned_start:
            return True
    here = plant.options[floor.choices[job].option]
    for option in range(other.first_option, other.first_option + other.option_count):
        there = plant.options[option]
        for machine, die in ((here.machine, own.die), (here.co_machine, own.co_die)):
            if machine != NONE and machine in (there.machine, there.co_machine) and not other.frozen:
                work, co_work = line_seconds(plant, job, die, pin), plant.seconds.co_die * (there.co_machine != NONE)
                if lay_changeover(plant, option, end, work, end, co_work)[1] > other.pinned_start:
                    return True
    return False


@step
def _try(plant: Plant, floor: Floor, job: int, wanted: IntArray, weights: Weights) -> None:
    if wanted[job] != NONE:
        try_option(plant, floor, job, wanted[job], weights)
    if wanted[job] == NONE or floor.timing[job].missed:
        try_soonest(plant, floor, job, weights)


@kernel
def build(
    plant: Plant, floor: Floor, jobs: IntArray, pins: IntArray, wanted: IntArray, weights: Weights, first: int
) -> None:
    """Append `jobs`, each with its `wanted` option or else the soonest.

    The `first` of the pins, which are in order of their start, go in at once; the others before a job would harm them.
    """
    clear(plant, floor)
    placed, placed_pins, due_pins = 0, 0, first
    while placed + placed_pins < plant.job_count:
        position = placed + placed_pins
        if placed_pins < due_pins or placed == len(jobs):
            _try(plant, floor, pins[placed_pins], wanted, weights)
            append(floor, pins[placed_pins], position)
            placed_pins += 1
            continue
        _try(plant, floor, jobs[placed], wanted, weights)
        for index in range(placed_pins, len(pins)):
            if _endangers(plant, floor, jobs[placed], pins[index]):
                due_pins = index + 1
                break
        if placed_pins >= due_pins:
            append(floor, jobs[placed], position)
            placed += 1


def offer_first_plan(week: ExtrusionWeek, run: Run[ExtrusionOperation]) -> None:
    """Something to serve while a slower method gets going."""
    encoding = Encoding(week)
    floor, readout = new_floor(encoding.plant), Readout(encoding, run)
    for _ in first_plans(encoding, floor, Weights(by_makespan=week.problem.objective == "makespan"), run.hint):
        readout.offer(floor)


def first_plans(
    encoding: Encoding, floor: Floor, weights: Weights, hint: Sequence[ExtrusionOperation]
) -> Iterator[Solution]:
    """The hint's plan if there is one, some by simple rules, and the safest for the pins. Each is left on the floor."""
    plant = encoding.plant
    jobs, plan = plant.jobs[: plant.job_count], partial(plan_by, plant, floor, weights)
    if hint:
        starts, wanted = np.full(plant.job_count, np.inf), np.full(plant.job_count, NONE)
        for op in hint:
            starts[encoding.number[op.job]], wanted[encoding.number[op.job]] = op.starts, encoding.option_of(op)
        yield plan(starts, wanted)
    shortest = np.minimum.reduceat(plant.options["seconds"], jobs["first_option"])
    soonest_end = jobs["release"] + shortest
    due = np.maximum(jobs["due"], soonest_end)
    yield plan(jobs["release"] - shortest if weights.by_makespan else due)
    # When much is late, what counts is how much priority each hour of a machine buys.
    yield plan(np.maximum(due / np.maximum(jobs["priority"], 1e-9) * jobs["priority"].mean(), soonest_end))
    if (jobs["pinned_start"] != NONE).any():
        yield plan(due, pins_first=True)


def plan_by(
    plant: Plant,
    floor: Floor,
    weights: Weights,
    keys: NDArray[Any],
    wanted: IntArray | None = None,
    pins_first: bool = False,
) -> Solution:
    """The jobs in the order of their keys, each with its `wanted` option or else the soonest."""
    jobs = plant.jobs[: plant.job_count]
    wanted = np.full(plant.job_count, NONE) if wanted is None else wanted
    is_pinned = jobs["pinned_start"] != NONE
    pins = np.flatnonzero(is_pinned)[np.argsort(jobs["pinned_start"][is_pinned], kind="stable")]
    order = np.lexsort((jobs["color"], jobs["die"], jobs["material"], keys))
    floor.choices["stays"] = (wanted == jobs["old_option"]) & (wanted != NONE)
    build(plant, floor, order[~is_pinned[order]], pins, wanted, weights, len(pins) * pins_first)
    return Solution(floor.order, floor.choices).copy()
