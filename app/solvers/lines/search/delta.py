"""Delta evaluation: prices a move by timing only the jobs that it disturbs, and stops once it cannot be accepted.

Each job has a *marginal cost*: what a second's delay of its end costs, in itself and in the jobs that wait for it.
Without calendars and crews the objective is convex in those delays. So once the move's own jobs are timed, delay ×
marginal cost is a lower bound on what the knock-on delays will cost, and most moves are turned down without following
them.

A move goes through `apply`, then `retime`, and then `commit` or `undo`.
"""

from typing import NamedTuple

import numpy as np

from plantsched.app.search.disturbance import haste_rate
from plantsched.app.search.hours import worked_by
from plantsched.app.search.kernels import FloatArray, Indices, IntArray, inline, step, trailing_zeros, unsigned
from plantsched.app.search.records import NONE, Records, record
from plantsched.app.search.rng import Rng, below
from plantsched.app.solvers.lines.search.moves import Move
from plantsched.app.solvers.lines.timing.arrays import PlantArrays
from plantsched.app.solvers.lines.timing.crews import WINDOW
from plantsched.app.solvers.lines.timing.job_times import book_crew, time_job
from plantsched.app.solvers.lines.timing.plan import (
    CO_LINE,
    LINE,
    RANK_BITS,
    RANKS,
    SETTLED,
    SLOTS,
    TIMING,
    TimedPlan,
    Weights,
    job_of,
    last_before,
    link_after,
    take_resources,
    unlink,
    waited_for,
)

# Open time that is gained may bring a job back before a weekend. More refuses fewer good moves, but follows more bad.
_GAIN_FACTOR = 2

TRIAL = record(
    number=np.int64,
    edits=np.int64,
    first=np.int64,  # the first and last positions that the edits touch
    last=np.int64,
    last_dirty=np.int64,
    forecast_from=np.int64,  # the rank from which on only knock-on delays are left
    retimed=np.int64,
    cost=np.float64,  # the changes so far
    ties=np.float64,
)
FORECAST = record(trial=np.int64, change=np.float64)


class DeltaEvaluation(NamedTuple):
    """The working arrays for pricing one move at a time."""

    trial: Records  # one record
    dirty: IntArray  # a bit for each position whose job must be timed again
    marginal_cost: FloatArray  # by job: of ending later, and the most that ending earlier gains
    forecast: Records  # by job: the share of the knock-on cost that timing it will settle
    retimed: Indices  # the jobs that were timed for this move, in turn
    old_timing: Records  # of each of those
    crews_before: Records  # the crews' windows before each of those
    by_rank: Indices  # the edits' numbers, in order of their new ranks


def new_delta(arrays: PlantArrays) -> DeltaEvaluation:
    count = arrays.job_count
    return DeltaEvaluation(
        trial=np.zeros(4, TRIAL)[:1],  # padded, as is `dirty`, so that two threads share no cache line
        dirty=np.zeros(count // 64 + 16, np.int64),
        marginal_cost=np.zeros((len(arrays.jobs), 2)),
        forecast=np.zeros(len(arrays.jobs), FORECAST),
        retimed=np.zeros(count, np.uint32),
        old_timing=np.zeros(count, TIMING),
        crews_before=np.zeros((count, len(arrays.crews)), WINDOW),
        by_rank=np.zeros(RANKS, np.uint32),
    )


@step
def set_marginal_costs(arrays: PlantArrays, plan: TimedPlan, delta: DeltaEvaluation, weights: Weights) -> None:
    """Give each job its own cost of delay, plus that of every job that waits for it, directly or not."""
    for job in range(arrays.job_count):
        spec, end = arrays.jobs[job], plan.timing[job].end
        late = weights.strictness * (spec.priority * (end > spec.due) + weights.overdue * (end > spec.deadline))
        late += haste_rate(spec, end) if weights.move_price else 0.0
        later = (late + weights.overrun * (end > weights.finish_by)) * (spec.pinned_start == NONE)
        fees = spec.late_fee / (end - spec.due) if spec.late_fee and end > spec.due else 0.0
        delta.marginal_cost[job, 0], delta.marginal_cost[job, 1] = later, later + weights.strictness * fees
    for position in range(arrays.job_count - 1, -1, -1):
        job = plan.order[position]
        ahead = waited_for(plan, job)
        if ahead != NONE:
            delta.marginal_cost[ahead, 0] += delta.marginal_cost[job, 0]
            delta.marginal_cost[ahead, 1] += delta.marginal_cost[job, 1]


@inline
def _mark_dirty(plan: TimedPlan, delta: DeltaEvaluation, job: int) -> None:
    """Mark a job for timing. Heads and the move's own jobs have no settled rank, and are passed over."""
    rank = max(0, plan.rank[job])
    position, is_settled = rank >> RANK_BITS, int(rank & SETTLED == SETTLED)
    delta.dirty[position >> 6] |= is_settled << (position & 63)
    delta.trial[0].last_dirty = max(delta.trial[0].last_dirty, position)


@inline
def _copy_for(arrays: PlantArrays, rng: Rng, die: int, copy: int, taken: int) -> int:
    """The copy of a die that an edited job takes: half the time its own, and else any that is not `taken`."""
    if not arrays.has_spare_dies or copy == NONE or arrays.dies[die].copies == 1 or below(rng, 2):
        return copy
    drawn = int(arrays.dies[die].first_copy + below(rng, arrays.dies[die].copies))
    return copy if drawn == taken else drawn


@inline
def apply(arrays: PlantArrays, plan: TimedPlan, delta: DeltaEvaluation, move: Move, count: int, rng: Rng) -> None:
    """Relink the edited jobs, and mark those that they leave or join."""
    trial = delta.trial[0]
    trial.edits = count
    trial.last_dirty, first, last, forecast_from = NONE, RANKS * arrays.job_count, 0, 0
    for index in range(count):
        edit = move.edits[index]
        edit.old_rank, plan.rank[edit.job] = plan.rank[edit.job], edit.rank
        first, last = min(first, edit.old_rank, edit.rank), max(last, edit.old_rank, edit.rank)
        place = index
        while place > 0 and move.edits[delta.by_rank[place - 1]].rank > edit.rank:
            delta.by_rank[place] = delta.by_rank[place - 1]
            place -= 1
        delta.by_rank[place] = index
    for index in range(count):
        job = move.edits[index].job
        move.old_choices[index] = plan.choices[job]
        for slot in range(SLOTS):
            link = plan.links[job * SLOTS + slot]
            move.old_links[index * SLOTS + slot] = link
            if link.resource != NONE:
                unlink(plan, job * SLOTS + slot)
                after = job_of(link.after)
                _mark_dirty(plan, delta, after)
                may_gain = (slot <= CO_LINE) | (plan.timing[after].held_at == link.after)
                forecast_from = max(forecast_from, plan.rank[after] * may_gain)
    for index in range(count):
        edit, choice, spec = move.edits[index], plan.choices[move.edits[index].job], arrays.jobs[move.edits[index].job]
        choice.option, choice.stays = edit.option, edit.stays
        choice.copy = _copy_for(arrays, rng, spec.die, choice.copy, choice.co_copy)
        choice.co_copy = _copy_for(arrays, rng, spec.co_die, choice.co_copy, choice.copy)
        option = arrays.options[edit.option]
        if option.ways > 1 and below(rng, 2):
            choice.crew = below(rng, 2) * arrays.ways[option.first_way + below(rng, option.ways)].crew
        take_resources(arrays, plan, edit.job)
        forecast_from = max(forecast_from, edit.rank)
        for slot in range(SLOTS):
            link = plan.links[edit.job * SLOTS + slot]
            if link.resource != NONE:
                link_after(plan.links, edit.job * SLOTS + slot, last_before(arrays, plan, link.resource, edit.rank))
                _mark_dirty(plan, delta, job_of(link.after))
                if slot == LINE:
                    forecast_from = max(forecast_from, plan.rank[job_of(link.after)])
    trial.first, trial.last, trial.forecast_from = first >> RANK_BITS, last >> RANK_BITS, forecast_from


@inline
def _next_dirty(arrays: PlantArrays, plan: TimedPlan, delta: DeltaEvaluation, position: int, with_crews: bool) -> int:
    """The first position from this one on whose job must be timed, or the number of jobs."""
    trial = delta.trial[0]
    if with_crews:  # any changeover may take or free the crew of any later one
        while position < arrays.job_count and plan.rank[plan.order[position]] & SETTLED != SETTLED:
            position += 1
        differ = position <= max(trial.last, trial.last_dirty)
        for index in range(0 if differ else len(plan.crews)):
            now, then = plan.crews[index], plan.crews_before[position, index]
            differ |= (now.opens != then.opens) | (now.closes != then.closes)
        return position if differ else arrays.job_count
    for word in range(position >> 6, (trial.last_dirty >> 6) + 1):
        if delta.dirty[unsigned(word)]:
            return (word << 6) + int(trailing_zeros(delta.dirty[unsigned(word)]))
    return arrays.job_count


@inline
def retime(
    arrays: PlantArrays,
    plan: TimedPlan,
    delta: DeltaEvaluation,
    move: Move,
    weights: Weights,
    most: float,
    with_crews: bool,
) -> bool:
    """Time what an applied move disturbs, in the plan's order. False if it costs more than `most`."""
    trial = delta.trial[0]
    trial.number += 1
    windows = len(plan.crews) * with_crews
    for window in range(windows):
        plan.crews[window] = plan.crews_before[trial.first, window]
    position, edits_done, retimed = int(trial.first), 0, 0
    cost = ties = foreseen = 0.0
    while True:
        dirty, edits_done = unsigned(_next_dirty(arrays, plan, delta, position, with_crews)), unsigned(edits_done)
        if edits_done < trial.edits and move.edits[delta.by_rank[edits_done]].rank < RANKS * dirty + SETTLED:
            job, edits_done = move.edits[delta.by_rank[edits_done]].job, edits_done + 1
        elif dirty < arrays.job_count:
            job, position = plan.order[dirty], dirty + 1
            delta.dirty[dirty >> 6] &= ~(1 << (dirty & 63))
        else:
            break
        job, retimed = unsigned(job), unsigned(retimed)
        delta.retimed[retimed], delta.old_timing[retimed] = job, plan.timing[job]
        for window in range(windows):
            delta.crews_before[retimed, window] = plan.crews[window]
        old, new = delta.old_timing[retimed], plan.timing[job]
        retimed += 1
        time_job(arrays, plan, job, weights, with_crews)
        if with_crews:
            book_crew(arrays, plan, job)
        cost, ties = cost + new.cost - old.cost, ties + new.ties - old.ties
        foreseen -= delta.forecast[job].change * (delta.forecast[job].trial == trial.number)
        if new.end != old.end or new.latest_turn != old.latest_turn:
            foreseen += _propagate(plan, delta, job, _delay(arrays, plan, job, old.end))
        if plan.rank[job] >= trial.forecast_from and weights.strictness * cost + ties + foreseen > most:
            trial.retimed = retimed
            return False
    trial.retimed, trial.cost, trial.ties = retimed, cost, ties
    return bool(weights.strictness * cost + ties <= most)


@inline
def _delay(arrays: PlantArrays, plan: TimedPlan, job: int, old_end: int) -> float:
    """How much later the jobs behind this one can be taken to run. With calendars, only open time counts."""
    end = plan.timing[job].end
    if not arrays.ever_closed:
        return float(end - old_end)
    calendar = arrays.options[plan.choices[job].option].calendar
    delay = worked_by(arrays.hours, calendar, end) - worked_by(arrays.hours, calendar, old_end)
    return float(delay if delay > 0 else _GAIN_FACTOR * delay)


@inline
def _propagate(plan: TimedPlan, delta: DeltaEvaluation, job: int, delay: float) -> float:
    """Mark the jobs next after this one, and forecast the change in those that were waiting for it."""
    foreseen, number = 0.0, delta.trial[0].number
    for slot in range(SLOTS):
        link = plan.links[job * SLOTS + slot].after
        after, forecast = job_of(link), delta.forecast[job_of(link)]
        _mark_dirty(plan, delta, after)
        change = delay * delta.marginal_cost[after, int(delay < 0)] * (plan.timing[after].held_at == link)
        forecast.trial, forecast.change = number, forecast.change * (forecast.trial == number) + change
        foreseen += change
    return foreseen


@inline
def restore_times(plan: TimedPlan, delta: DeltaEvaluation) -> None:
    """Give the jobs that were timed for this move their old times back."""
    for index in range(delta.trial[0].retimed):
        plan.timing[delta.retimed[index]] = delta.old_timing[index]


@inline
def undo(plan: TimedPlan, delta: DeltaEvaluation, move: Move, count: int) -> None:
    """Take a refused move back: its times, its links and its choices."""
    trial = delta.trial[0]
    restore_times(plan, delta)
    for word in range(trial.first >> 6, (trial.last_dirty >> 6) + 1):
        delta.dirty[unsigned(word)] = 0
    for index in range(count):
        job = move.edits[index].job
        for link in range(job * SLOTS, (job + 1) * SLOTS):
            if plan.links[link].resource != NONE:
                unlink(plan, link)
    for index in range(count - 1, -1, -1):  # backwards, so that each link finds its old neighbours in place
        job = move.edits[index].job
        plan.choices[job], plan.rank[job] = move.old_choices[index], move.edits[index].old_rank
        for slot in range(SLOTS):
            old = move.old_links[index * SLOTS + slot]
            plan.links[job * SLOTS + slot] = old
            if old.resource != NONE:
                link_after(plan.links, job * SLOTS + slot, old.before)


@inline
def commit(arrays: PlantArrays, plan: TimedPlan, delta: DeltaEvaluation, move: Move, count: int) -> None:
    """Write an accepted move into the plan's order."""
    first, end = delta.trial[0].first, min(delta.trial[0].last + 1, arrays.job_count)
    for index in range(delta.trial[0].retimed if len(plan.crews) else 0):
        for window in range(len(plan.crews)):
            plan.crews_before[first + index, window] = delta.crews_before[index, window]
    stayers, spare = 0, delta.retimed
    for position in range(first, end):
        spare[stayers] = plan.order[position]
        stayers += plan.rank[plan.order[position]] & SETTLED == SETTLED
    taken = edits_done = 0
    for position in range(first, end):
        edit = move.edits[delta.by_rank[min(edits_done, count - 1)]]
        if edits_done < count and (taken == stayers or edit.rank < plan.rank[spare[taken]]):
            job, edits_done = edit.job, edits_done + 1
        else:
            job, taken = spare[taken], taken + 1
        plan.order[position], plan.rank[job] = job, RANKS * position + SETTLED
