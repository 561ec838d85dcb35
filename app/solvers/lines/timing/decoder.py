"""Turns orders of jobs into timed plans, by list scheduling (a serial schedule generation scheme).

Each job in turn goes to the end of its resources' queues and starts as early as it can there. The `try_` functions time
a job without adding it, so that options can be compared, and `append` adds the job as it was last tried.
"""

from plantsched.app.search.hours import FAR_FUTURE
from plantsched.app.search.kernels import FloatArray, IntArray, inline, kernel, step
from plantsched.app.search.records import NONE
from plantsched.app.solvers.lines.timing.arrays import PlantArrays
from plantsched.app.solvers.lines.timing.job_times import book_crew, die_ready, time_and_book
from plantsched.app.solvers.lines.timing.plan import (
    RANKS,
    SETTLED,
    SLOTS,
    Solution,
    TimedPlan,
    Weights,
    clear,
    head,
    job_of,
    last_end,
    link_after,
    take_resources,
)


@step
def soonest_copy(arrays: PlantArrays, plan: TimedPlan, job: int, die: int, machine: int, taken: int, lead: int) -> int:
    """The copy of a die that can be on a machine first. Of those in time, one that is there, or else just in time.

    A frozen job needs it `lead` seconds before its start. A named crew may need it as soon as the machine is free.
    """
    if die == NONE:
        return NONE
    needed = arrays.jobs[job].pinned_start
    if needed == NONE or (arrays.has_named_crews and not arrays.jobs[job].frozen):
        needed = plan.timing[job_of(plan.links[head(arrays, machine)].before)].end
    best, soonest = NONE, (FAR_FUTURE, True, 0)
    for copy in range(arrays.dies[die].first_copy, arrays.dies[die].first_copy + arrays.dies[die].copies):
        last_use = plan.links[head(arrays, copy)].before
        ready = die_ready(plan, last_use, machine, arrays.tables.lines[machine].die)
        ready = max(ready, plan.timing[job_of(last_use)].end + lead)
        merit = max(ready, needed), plan.links[last_use].holds != machine, -ready
        if copy != taken and merit < soonest:
            best, soonest = copy, merit
    return best


@step
def try_last(arrays: PlantArrays, plan: TimedPlan, job: int, weights: Weights) -> None:
    """Time a job, as chosen, at the end of its queues. Nothing else changes."""
    take_resources(arrays, plan, job)
    for link in range(job * SLOTS, (job + 1) * SLOTS):
        if plan.links[link].resource != NONE:
            plan.links[link].before = plan.links[head(arrays, plan.links[link].resource)].before
    time_and_book(arrays, plan, job, weights, False)


@step
def try_option(arrays: PlantArrays, plan: TimedPlan, job: int, option: int, weights: Weights) -> None:
    """Time a job at the end of the queues of one option, with the die copies that can be there first."""
    spec, choice, place = arrays.jobs[job], plan.choices[job], arrays.options[option]
    choice.option = option
    choice.copy = soonest_copy(arrays, plan, job, spec.die, place.machine, NONE, spec.die_lead)
    choice.co_copy = soonest_copy(arrays, plan, job, spec.co_die, place.co_machine, int(choice.copy), spec.co_die_lead)
    try_last(arrays, plan, job, weights)


@step
def try_soonest(arrays: PlantArrays, plan: TimedPlan, job: int, weights: Weights) -> None:
    """Time a job on the machines that finish it first, which is the paper's rule."""
    first = int(arrays.jobs[job].first_option)
    best, soonest, last = first, (True, FAR_FUTURE), first + arrays.jobs[job].option_count - 1
    for option in range(first, last + 1):
        try_option(arrays, plan, job, option, weights)
        if (plan.timing[job].missed, plan.timing[job].end) < soonest:
            best, soonest = option, (plan.timing[job].missed, plan.timing[job].end)
    if best != last:
        try_option(arrays, plan, job, best, weights)


@step
def append(arrays: PlantArrays, plan: TimedPlan, job: int, position: int) -> None:
    """Make the job that was last tried a part of the plan."""
    for link in range(job * SLOTS, (job + 1) * SLOTS):
        if plan.links[link].resource != NONE:
            link_after(plan.links, link, plan.links[link].before)
    book_crew(arrays, plan, job)
    plan.order[position], plan.rank[job] = job, RANKS * position + SETTLED


@inline
def objective(arrays: PlantArrays, plan: TimedPlan, weights: Weights) -> float:
    """The plan's objective in seconds, weighted or not, and without the frozen jobs' lateness."""
    total = float(last_end(arrays, plan)) if weights.by_makespan else 0.0
    for job in range(arrays.job_count):
        total += plan.timing[job].cost
    return total


@step
def decode(arrays: PlantArrays, plan: TimedPlan, sequence: IntArray, weights: Weights) -> float:
    """Lay a sequence out with each job on the machines that finish it first, and return its objective."""
    clear(arrays, plan)
    for position in range(len(sequence)):
        try_soonest(arrays, plan, sequence[position], weights)
        append(arrays, plan, sequence[position], position)
    return objective(arrays, plan, weights)


@kernel
def decode_population(
    arrays: PlantArrays, plan: TimedPlan, sequences: IntArray, weights: Weights, costs: FloatArray
) -> None:
    """Fill in the objective of each sequence. `plan` is left with the last one's times."""
    for index in range(len(sequences)):
        costs[index] = decode(arrays, plan, sequences[index], weights)


@kernel
def lay_out(arrays: PlantArrays, plan: TimedPlan, solution: Solution, weights: Weights) -> None:
    """Make `plan` the timed form of a solution."""
    clear(arrays, plan)
    for position in range(arrays.job_count):
        job = solution.order[position]
        plan.choices[job] = solution.choices[job]
        try_last(arrays, plan, job, weights)
        append(arrays, plan, job, position)
