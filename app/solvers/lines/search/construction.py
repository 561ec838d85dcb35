"""First plans, by dispatching rules: the jobs are sorted by a key, and each goes to the machines that finish it first.

A job with a pinned start is not sorted with the others. It goes in just before the first job that might make it miss
its pin.
"""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from plantsched.app.planning.calendar import NEVER
from plantsched.app.planning.schedule import Operation
from plantsched.app.search.incumbent import Incumbent
from plantsched.app.search.kernels import FloatArray, IntArray, kernel, step
from plantsched.app.search.records import NONE
from plantsched.app.search.run import Run
from plantsched.app.solvers.lines.timing.arrays import PlantArrays
from plantsched.app.solvers.lines.timing.decoder import append, try_option, try_soonest
from plantsched.app.solvers.lines.timing.encoding import Encoding, dies_of
from plantsched.app.solvers.lines.timing.job_times import fitting_seconds, lay_changeover, line_seconds
from plantsched.app.solvers.lines.timing.operations import PlanReader, Snapshot
from plantsched.app.solvers.lines.timing.plan import TimedPlan, Weights, clear, head, job_of, new_timed_plan


class PreferredPlacements(NamedTuple):
    """How jobs should be placed where that is possible."""

    options: IntArray  # by job, or NONE
    crews: IntArray  # by job, or 0
    stays: bool  # a job that has its old option waits for its old start


@step
def _fitted_by(arrays: PlantArrays, plan: TimedPlan, pin: int, option: int, free: int) -> int:
    """When a pinned job might have its dies brought and fitted, if they come free then and it is next on its line."""
    spec, there = arrays.jobs[pin], arrays.options[option]
    brought = int(free + max(there.move, there.co_move, spec.die_lead, spec.co_die_lead))
    if spec.frozen or not (arrays.has_named_crews and there.ways):
        return brought
    last = plan.links[head(arrays, there.machine)].before
    work = max(there.move, fitting_seconds(arrays, there.machine, job_of(last), plan.links[last].holds, pin))
    return max(
        brought, lay_changeover(arrays, there.line_calendar, there.co_calendar, free, work, free, there.co_die)[1]
    )


@step
def _endangers(arrays: PlantArrays, plan: TimedPlan, job: int, pin: int) -> bool:
    """Whether a job, as last tried, might leave too little time before a pinned one."""
    own, other, end = arrays.jobs[job], arrays.jobs[pin], plan.timing[job].end
    here = arrays.options[plan.choices[job].option]
    for option in range(other.first_option, other.first_option + other.option_count):
        there = arrays.options[option]
        for machine, die in ((here.machine, own.die), (here.co_machine, own.co_die)):
            shares_die = die != NONE and die in (other.die, other.co_die)
            if shares_die and _fitted_by(arrays, plan, pin, option, end) > other.pinned_start:
                return True
            if machine != NONE and machine in (there.machine, there.co_machine) and not other.frozen:
                work = line_seconds(arrays, there.machine, job, die, pin)
                span = lay_changeover(arrays, there.line_calendar, there.co_calendar, end, work, end, there.co_die)
                if span[1] > other.pinned_start:
                    return True
    return False


@step
def _try(arrays: PlantArrays, plan: TimedPlan, job: int, wanted: IntArray, weights: Weights) -> None:
    """Time a job with its `wanted` option, or with the soonest if it has none or would miss its pin."""
    if wanted[job] != NONE:
        try_option(arrays, plan, job, wanted[job], weights)
    if wanted[job] == NONE or plan.timing[job].missed:
        try_soonest(arrays, plan, job, weights)


@kernel
def build(
    arrays: PlantArrays,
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
            append(arrays, plan, pins[placed_pins], position)
            placed_pins += 1
            continue
        _try(arrays, plan, jobs[placed], wanted, weights)
        for index in range(placed_pins, len(pins)):
            if _endangers(arrays, plan, jobs[placed], pins[index]):
                due_pins = index + 1
                break
        if placed_pins >= due_pins:
            append(arrays, plan, jobs[placed], position)
            placed += 1


def first_incumbent(
    encoding: Encoding, reader: PlanReader, run: Run[Operation], weights: Weights
) -> tuple[Incumbent[Snapshot, Operation], Snapshot]:
    """Serve each first plan as it is made. Returns the incumbent, and the very first: the hint's, if there is one."""
    plans = map(reader.read, first_plans(encoding, weights, run.hint))
    first = next(plans)
    incumbent = Incumbent(run, reader.operations, first)
    for found in plans:
        incumbent.offer(found)
    return incumbent, first.plan


def first_plans(encoding: Encoding, weights: Weights, hint: Sequence[Operation]) -> Iterator[TimedPlan]:
    """The hint's plan if there is one, two by dispatching rules, and the safest for deadlines and pins."""
    arrays = encoding.arrays
    jobs, by_keys = arrays.jobs[: arrays.job_count], partial(plan_by, arrays, weights)
    if hint:
        yield from (by_keys(*how) for how in as_hinted(encoding, hint))
    shortest = np.minimum.reduceat(arrays.options["seconds"], jobs["first_option"])
    release = np.minimum.reduceat(arrays.options["release"], jobs["first_option"])
    soonest_end = release + shortest
    due = np.maximum(np.minimum(jobs["due"], jobs["deadline"]), soonest_end)
    yield by_keys(release - shortest if weights.by_makespan else due)
    # When much is late, what counts is how much priority each hour of a machine buys.
    yield by_keys(np.maximum(due / np.maximum(jobs["priority"], 1e-9) * jobs["priority"].mean(), soonest_end))
    if (is_hard := jobs["deadline"] < NEVER).any():
        yield by_keys(np.where(is_hard, jobs["deadline"], due + jobs["deadline"][is_hard].max() - due.min() + 1))
    if (jobs["pinned_start"] != NONE).any():
        yield by_keys(due, pins_first=True)


def as_hinted(encoding: Encoding, hint: Sequence[Operation]) -> Iterator[tuple[FloatArray, PreferredPlacements]]:
    """Keys and placements for the hint's machines and order: at its old times, and then as early as can be.

    Crews are booked in the plan's order, so with crews it goes by the changeovers' starts too.
    """
    arrays, count = encoding.arrays, encoding.arrays.job_count
    starts, opens = np.full(count, np.inf), np.full(count, np.inf)
    wanted, crews = np.full(count, NONE), np.zeros(count, np.int64)
    turn: dict[tuple[str, str | None], float] = {}  # by machine or die: the key of its last job so far
    for op in sorted(hint, key=lambda op: op.start_hours):
        number = encoding.number[op.job]
        starts[number], wanted[number] = op.starts, encoding.option_of(op)
        crews[number] = encoding.crews.number.get(op.setup_crew, 0)
        dies = filter(None, dies_of(encoding.free[number]))
        used = [*(("machine", name) for name in op.machines), *(("die", die) for die in dies)]
        opens[number] = max(op.opens, *(turn.get(resource, -np.inf) + 1 / count for resource in used))
        turn |= dict.fromkeys(used, opens[number])
    for stays in (True, False):
        for keys in [opens, starts] if len(arrays.crews) else [starts]:
            yield keys, PreferredPlacements(wanted, crews, stays)


def plan_by(
    arrays: PlantArrays,
    weights: Weights,
    keys: NDArray[Any],
    preferred: PreferredPlacements | None = None,
    pins_first: bool = False,
) -> TimedPlan:
    """Plan the jobs in the order of their keys, each as preferred or else where it ends soonest."""
    jobs, plan = arrays.jobs[: arrays.job_count], new_timed_plan(arrays)
    wanted, plan.choices["crew"], stays = preferred or (np.full(arrays.job_count, NONE), 0, False)
    is_pinned = jobs["pinned_start"] != NONE
    pins = np.flatnonzero(is_pinned)[np.argsort(jobs["pinned_start"][is_pinned], kind="stable")]
    order = np.lexsort((jobs["color"], jobs["die"], jobs["material"], keys))
    plan.choices["stays"] = (wanted == jobs["old_option"]) & (wanted != NONE) & stays
    build(arrays, plan, order[~is_pinned[order]], pins, wanted, weights, len(pins) * pins_first)
    return plan
