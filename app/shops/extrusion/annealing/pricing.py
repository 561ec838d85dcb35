"""Prices a move by re-timing only the jobs that it disturbs, and gives up as soon as it cannot be accepted.

Each job has a *price*: what a second's delay of its end costs, in itself and in the jobs that wait for it. Without
calendars and crews the objective is convex in those delays. So once the move's own jobs are timed, delay × price is a
lower bound on what the ripples will cost, and most moves are turned down without following them.
"""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from plantsched.app.search.hours import worked_by
from plantsched.app.search.kernels import FloatArray, IntArray, inline, step
from plantsched.app.search.rng import Rng, below
from plantsched.app.shops.extrusion.annealing.moves import Move
from plantsched.app.shops.extrusion.arrays import NONE, WINDOW, Plant, Records, record
from plantsched.app.shops.extrusion.floor import (
    CO_LINE,
    LINE,
    RANKS,
    SETTLED,
    SLOTS,
    TIMING,
    Floor,
    Weights,
    holder,
    job_of,
    last_before,
    link_after,
    take_resources,
    unlink,
)
from plantsched.app.shops.extrusion.timing import book_crew, time_job

TRIAL = record(
    number=np.int64,
    edits=np.int64,
    first=np.int64,  # the first and last positions that the edits touch
    last=np.int64,
    last_dirty=np.int64,
    horizon=np.int64,  # the rank from which on only ripples are left
    retimed=np.int64,
    cost=np.float64,  # the changes so far
    ties=np.float64,
)
FORECAST = record(trial=np.int64, change=np.float64)


class Ripples(NamedTuple):
    trial: Records  # one record
    dirty: IntArray  # a bit for each position whose job must be timed again
    price: FloatArray
    forecast: Records  # by job: the share of the ripples' cost that timing it will settle
    retimed: IntArray
    old_timing: Records
    crews_before: Records  # each job that was timed
    by_rank: IntArray  # the edits' numbers


def new_ripples(plant: Plant) -> Ripples:
    count = plant.job_count
    return Ripples(
        trial=np.zeros(4, TRIAL)[:1],
        dirty=np.zeros(count // 64 + 16, np.int64),
        price=np.zeros(len(plant.jobs)),
        forecast=np.zeros(len(plant.jobs), FORECAST),
        retimed=np.zeros(count, np.int64),
        old_timing=np.zeros(count, TIMING),
        crews_before=np.zeros((count, len(plant.crews)), WINDOW),
        by_rank=np.zeros(RANKS, np.int64),
    )


@step
def set_prices(plant: Plant, floor: Floor, ripples: Ripples, weights: Weights) -> None:
    for job in range(plant.job_count):
        spec, end = plant.jobs[job], floor.timing[job].end
        late = weights.strictness * spec.priority * (end > spec.due)
        ripples.price[job] = (late + weights.overrun * (end > weights.deadline)) * (spec.pinned_start == NONE)
    for position in range(plant.job_count - 1, -1, -1):
        job = floor.order[position]
        if holder(floor, job) != NONE:
            ripples.price[holder(floor, job)] += ripples.price[job]


@inline
def _disturb(floor: Floor, ripples: Ripples, job: int) -> None:
    """Mark a job for timing. Heads and the move's own jobs have no settled rank, and are passed over."""
    rank = max(0, floor.rank[job])
    position, is_settled = rank >> 5, int(rank & SETTLED == SETTLED)
    ripples.dirty[position >> 6] |= is_settled << (position & 63)
    ripples.trial[0].last_dirty = max(ripples.trial[0].last_dirty, position)


@inline
def _copy_for(plant: Plant, rng: Rng, die: int, copy: int, taken: int) -> int:
    if copy == NONE or plant.dies[die].copies == 1 or below(rng, 2):
        return copy
    drawn = int(plant.dies[die].first_copy + below(rng, plant.dies[die].copies))
    return copy if drawn == taken else drawn


@inline
def apply(plant: Plant, floor: Floor, ripples: Ripples, move: Move, count: int, rng: Rng) -> None:
    """Relink the edited jobs, and mark those that they leave or join."""
    trial = ripples.trial[0]
    trial.edits = count
    trial.first, trial.last, trial.last_dirty, trial.horizon = plant.job_count, 0, NONE, 0
    for index in range(count):
        edit = move.edits[index]
        edit.old_rank, floor.rank[edit.job] = floor.rank[edit.job], edit.rank
        trial.first = min(trial.first, min(edit.old_rank, edit.rank) >> 5)
        trial.last = max(trial.last, max(edit.old_rank, edit.rank) >> 5)
        place = index
        while place > 0 and move.edits[ripples.by_rank[place - 1]].rank > edit.rank:
            ripples.by_rank[place] = ripples.by_rank[place - 1]
            place -= 1
        ripples.by_rank[place] = index
    for index in range(count):
        job = move.edits[index].job
        move.old_choices[index] = floor.choices[job]
        for slot in range(SLOTS):
            link = floor.links[job * SLOTS + slot]
            move.old_links[index * SLOTS + slot] = link
            if link.resource != NONE:
                unlink(floor, job * SLOTS + slot)
                after = job_of(link.after)
                _disturb(floor, ripples, after)
                if slot <= CO_LINE or floor.timing[after].held_at == link.after:
                    trial.horizon = max(trial.horizon, floor.rank[after])
    for index in range(count):
        edit, choice, spec = move.edits[index], floor.choices[move.edits[index].job], plant.jobs[move.edits[index].job]
        choice.option, choice.stays = edit.option, edit.stays
        choice.copy = _copy_for(plant, rng, spec.die, choice.copy, choice.co_copy)
        choice.co_copy = _copy_for(plant, rng, spec.co_die, choice.co_copy, choice.copy)
        take_resources(plant, floor, edit.job)
        trial.horizon = max(trial.horizon, edit.rank)
        for slot in range(SLOTS):
            link = floor.links[edit.job * SLOTS + slot]
            if link.resource != NONE:
                link_after(floor, edit.job * SLOTS + slot, last_before(plant, floor, link.resource, edit.rank))
                _disturb(floor, ripples, job_of(link.after))
                if slot == LINE:
                    trial.horizon = max(trial.horizon, floor.rank[job_of(link.after)])


@inline
def _next_dirty(plant: Plant, floor: Floor, ripples: Ripples, position: int, with_crews: bool) -> int:
    """The first position from this one on whose job must be timed, or the number of jobs."""
    trial = ripples.trial[0]
    if with_crews:  # any changeover may take or free the crew of any later one
        while position < plant.job_count and floor.rank[floor.order[position]] & SETTLED != SETTLED:
            position += 1
        differ = position <= max(trial.last, trial.last_dirty)
        for index in range(0 if differ else len(floor.crews)):
            now, then = floor.crews[index], floor.crews_before[position, index]
            differ |= (now.opens != then.opens) | (now.closes != then.closes)
        return position if differ else plant.job_count
    for word in range(position >> 6, (trial.last_dirty >> 6) + 1):
        if ripples.dirty[word]:
            return (word << 6) + int(trailing_zeros(ripples.dirty[word]))
    return plant.job_count


@inline
def retime(
    plant: Plant, floor: Floor, ripples: Ripples, move: Move, weights: Weights, most: float, with_crews: bool
) -> bool:
    """Time what an applied move disturbs, in the plan's order. False if it costs more than `most`."""
    trial = ripples.trial[0]
    trial.number += 1
    windows = len(floor.crews) * with_crews
    for window in range(windows):
        floor.crews[window] = floor.crews_before[trial.first, window]
    position, edits_done, retimed = int(trial.first), 0, 0
    cost = ties = foreseen = 0.0
    while True:
        dirty = _next_dirty(plant, floor, ripples, position, with_crews)
        if edits_done < trial.edits and move.edits[ripples.by_rank[edits_done]].rank < RANKS * dirty + SETTLED:
            job, edits_done = move.edits[ripples.by_rank[edits_done]].job, edits_done + 1
        elif dirty < plant.job_count:
            job, position = floor.order[dirty], dirty + 1
            ripples.dirty[dirty >> 6] &= ~(1 << (dirty & 63))
        else:
            break
        job = job_of(job * SLOTS)
        ripples.retimed[retimed], ripples.old_timing[retimed] = job, floor.timing[job]
        for window in range(windows):
            ripples.crews_before[retimed, window] = floor.crews[window]
        old, new = ripples.old_timing[retimed], floor.timing[job]
        retimed += 1
        time_job(plant, floor, job, weights, with_crews)
        book_crew(floor, job)
        cost, ties = cost + new.cost - old.cost, ties + new.ties - old.ties
        foreseen -= ripples.forecast[job].change * (ripples.forecast[job].trial == trial.number)
        if new.end != old.end:
            foreseen += _pass_on(floor, ripples, job, _delay(plant, floor, job, old.end))
        if floor.rank[job] >= trial.horizon and weights.strictness * cost + ties + foreseen > most:
            trial.retimed = retimed
            return False
    trial.retimed, trial.cost, trial.ties = retimed, cost, ties
    return bool(weights.strictness * cost + ties <= most)


@inline
def _delay(plant: Plant, floor: Floor, job: int, old_end: int) -> float:
    """How much later the jobs behind this one can be taken to run.

    With calendars only open time counts, and time gained counts double: it may bring a job back before a weekend.
    """
    end = floor.timing[job].end
    if not plant.ever_closed:
        return float(end - old_end)
    calendar = plant.options[floor.choices[job].option].line_calendar
    delay = worked_by(plant.hours, calendar, end) - worked_by(plant.hours, calendar, old_end)
    return float(delay if delay > 0 else 2 * delay)


@inline
def _pass_on(floor: Floor, ripples: Ripples, job: int, delay: float) -> float:
    """Mark the jobs next after this one, and forecast the change in those that were waiting for it."""
    foreseen, number = 0.0, ripples.trial[0].number
    for slot in range(SLOTS):
        link = floor.links[job * SLOTS + slot].after
        after, forecast = job_of(link), ripples.forecast[job_of(link)]
        _disturb(floor, ripples, after)
        change = delay * ripples.price[after] * (floor.timing[after].held_at == link)
        forecast.trial, forecast.change = number, forecast.change * (forecast.trial == number) + change
        foreseen += change
    return foreseen


@inline
def untime(floor: Floor, ripples: Ripples) -> None:
    for index in range(ripples.trial[0].retimed):
        floor.timing[ripples.retimed[index]] = ripples.old_timing[index]


@inline
def undo(floor: Floor, ripples: Ripples, move: Move, count: int) -> None:
    trial = ripples.trial[0]
    untime(floor, ripples)
    for word in range(trial.first >> 6, (trial.last_dirty >> 6) + 1):
        ripples.dirty[word] = 0
    for index in range(count):
        job = move.edits[index].job
        for link in range(job * SLOTS, (job + 1) * SLOTS):
            if floor.links[link].resource != NONE:
                unlink(floor, link)
    for index in range(count - 1, -1, -1):  # backwards, so that each link finds its old neighbours in place
        job = move.edits[index].job
        floor.choices[job], floor.rank[job] = move.old_choices[index], move.edits[index].old_rank
        for slot in range(SLOTS):
            old = move.old_links[index * SLOTS + slot]
            floor.links[job * SLOTS + slot] = old
            if old.resource != NONE:
                link_after(floor, job * SLOTS + slot, old.before)


@inline
def keep(plant: Plant, floor: Floor, ripples: Ripples, move: Move, count: int) -> None:
    """Write an accepted move into the plan's order."""
    first, end = ripples.trial[0].first, min(ripples.trial[0].last + 1, plant.job_count)
    for index in range(ripples.trial[0].retimed if len(floor.crews) else 0):
        for window in range(len(floor.crews)):
            floor.crews_before[first + index, window] = ripples.crews_before[index, window]
    stayers, spare = 0, ripples.retimed
    for position in range(first, end):
        spare[stayers] = floor.order[position]
        stayers += floor.rank[floor.order[position]] & SETTLED == SETTLED
    taken = edits_done = 0
    for position in range(first, end):
        edit = move.edits[ripples.by_rank[min(edits_done, count - 1)]]
        if edits_done < count and (taken == stayers or edit.rank < floor.rank[spare[taken]]):
            job, edits_done = edit.job, edits_done + 1
        else:
            job, taken = spare[taken], taken + 1
        floor.order[position], floor.rank[job] = job, RANKS * position + SETTLED
