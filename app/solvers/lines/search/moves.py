"""The neighbourhood of the annealing: insertions, swaps, ejections and block moves.

A move is a short list of edits, each with a job, an option for it and a new rank in the plan's order. Nothing here
changes the plan, which `delta.apply` does. `reach` is how many jobs away along a line a move may look.
"""

from typing import NamedTuple

import numpy as np

from plantsched.app.search.kernels import inline, step, unsigned
from plantsched.app.search.records import NONE, Records, record
from plantsched.app.search.rng import Rng, below
from plantsched.app.solvers.lines.timing.arrays import PlantArrays
from plantsched.app.solvers.lines.timing.plan import (
    CHOICE,
    DIE,
    LINE,
    LINK,
    RANKS,
    SLOTS,
    TimedPlan,
    job_of,
    last_before,
    waited_for,
)

MOST_EDITS = 12  # in a move, and so the longest block; it must stay below RANKS
_SHORT_BLOCK = 3  # the most jobs in a BLOCK; a LONG_BLOCK has more, and is weighted on its own
_EJECTION_REACH = 2  # jobs along a line, within which an ejected job lands

EDIT = record(job=np.uint32, option=np.uint32, rank=np.int64, stays=np.bool_, old_rank=np.int64)

# RELOCATE draws a new option for the job, and RETIME keeps the one that it has. `propose` leads to the others.
RELOCATE, RETIME, SWAP, EJECT, BLOCK, LONG_BLOCK, SWAP_TURNS, OVERTAKE, PUT_BACK = range(KINDS := 9)


class Move(NamedTuple):
    """The edits of the move being tried, and what they replaced, so that it can be undone."""

    edits: Records
    old_choices: Records
    old_links: Records


def new_move() -> Move:
    return Move(np.zeros(MOST_EDITS, EDIT), np.zeros(MOST_EDITS, CHOICE), np.zeros(MOST_EDITS * SLOTS, LINK))


@inline
def _edit(move: Move, index: int, job: int, option: int, position: int) -> None:
    """Put a job in just before a position, and after the edits that come before this one."""
    edit = move.edits[index]
    edit.job, edit.option, edit.rank, edit.stays = job, option, RANKS * position + index, False


@inline
def _position(arrays: PlantArrays, plan: TimedPlan, link: int, of_head: int) -> int:
    """The position in the plan's order of a link's job, or `of_head` if the link is the head of its ring."""
    job = job_of(link)
    return int(plan.rank[job] // RANKS) if job < arrays.job_count else of_head


@inline
def any_option(arrays: PlantArrays, rng: Rng, job: int) -> int:
    return unsigned(arrays.jobs[job].first_option + below(rng, arrays.jobs[job].option_count))


@inline
def _option_on(arrays: PlantArrays, plan: TimedPlan, rng: Rng, job: int, machine: int) -> int:
    """An option of the job on a machine: the one that it has, if that is there. NONE if it cannot run there."""
    if arrays.options[plan.choices[job].option].machine == machine:
        return int(plan.choices[job].option)
    return any_option_on(arrays, rng, job, machine)


@inline
def any_option_on(arrays: PlantArrays, rng: Rng, job: int, machine: int) -> int:
    """One of the job's options on a machine, or NONE."""
    first, count = arrays.jobs[job].first_option, arrays.jobs[job].option_count
    offset = below(rng, count)
    for _ in range(count):
        if arrays.options[unsigned(first + offset)].machine == machine:
            return int(first + offset)
        offset = offset + 1 if offset + 1 < count else 0
    return NONE


@step
def _nearby_link(arrays: PlantArrays, plan: TimedPlan, rng: Rng, job: int, machine: int, reach: int) -> int:
    """A link on a machine, fewer than `reach` jobs from where `job` would be if it kept its time."""
    own = unsigned(job * SLOTS + LINE)
    is_own = plan.links[own].resource == machine
    link = own if is_own else last_before(arrays, plan, machine, plan.rank[job])
    steps = below(rng, reach) + is_own
    if below(rng, 2):
        for _ in range(steps):
            if job_of(plan.links[link].after) >= arrays.job_count:
                break
            link = plan.links[link].after
    else:
        for _ in range(steps + is_own):
            if job_of(link) >= arrays.job_count:
                break
            link = plan.links[link].before
    plan.near[unsigned(machine)] = link
    return link


@step
def _gap_after(arrays: PlantArrays, plan: TimedPlan, rng: Rng, job: int, link: int) -> int:
    """Draw a position between a link and the next. It decides the job's turn at its dies and the crews."""
    job, link = unsigned(job), unsigned(link)
    first = _position(arrays, plan, link, NONE) + 1
    last = _position(arrays, plan, plan.links[link].after, arrays.job_count)
    if last == arrays.job_count:  # there is no next: go by when the machine comes free
        low, free = first, plan.timing[job_of(link)].end
        while low < last:
            middle = unsigned(low + last) >> 1
            low, last = (middle + 1, last) if plan.timing[plan.order[middle]].start < free else (low, middle)
        return min(arrays.job_count, last + below(rng, 2) * below(rng, 2 * arrays.machine_count))
    if below(rng, 2):
        return first + below(rng, last - first + 1)
    same_machine = plan.links[job * SLOTS + LINE].resource == plan.links[link].resource
    return first if same_machine and plan.rank[job] < RANKS * first else last


@inline
def _relocate(
    arrays: PlantArrays, plan: TimedPlan, move: Move, rng: Rng, index: int, job: int, option: int, reach: int
) -> None:
    link = _nearby_link(arrays, plan, rng, job, arrays.options[option].machine, reach)
    _edit(move, index, job, option, _gap_after(arrays, plan, rng, job, link))


@inline
def _displace(arrays: PlantArrays, plan: TimedPlan, move: Move, rng: Rng, job: int, reach: int, swap: bool) -> int:
    """Put a job in another's place. The other takes the job's place in a swap, if it can, or else goes near."""
    option = any_option(arrays, rng, job)
    other = job_of(_nearby_link(arrays, plan, rng, job, arrays.options[option].machine, reach))
    if other == job or other >= arrays.job_count:
        return 0
    _edit(move, 0, job, option, plan.rank[other] // RANKS)
    back = _option_on(arrays, plan, rng, other, plan.links[job * SLOTS + LINE].resource) if swap else NONE
    if back == NONE:
        _relocate(arrays, plan, move, rng, 1, other, any_option(arrays, rng, other), _EJECTION_REACH)
    else:
        _edit(move, 1, other, back, plan.rank[job] // RANKS)
    return 2


@inline
def _move_block(arrays: PlantArrays, plan: TimedPlan, move: Move, rng: Rng, job: int, reach: int, size: int) -> int:
    """Move a job with some that follow it on its line, which keeps the changeovers between them."""
    machine = arrays.options[any_option(arrays, rng, job)].machine
    link, count = job * SLOTS + LINE, 0
    while count < size and job_of(link) < arrays.job_count:
        option = _option_on(arrays, plan, rng, job_of(link), machine)
        if option == NONE:
            break
        move.edits[count].job, move.edits[count].option = job_of(link), option
        link, count = plan.links[link].after, count + 1
    if count < 2:
        return 0
    lead = move.edits[below(rng, 2) * (count - 1)].job
    position = _gap_after(arrays, plan, rng, lead, _nearby_link(arrays, plan, rng, lead, machine, reach))
    for index in range(count):
        _edit(move, index, move.edits[index].job, move.edits[index].option, position)
    return count


@inline
def _swap_turns(arrays: PlantArrays, plan: TimedPlan, move: Move, rng: Rng, job: int, reach: int) -> int:
    """Swap a job's turn with a later user of one of its dies or machines. Each keeps its own machines."""
    link = job * SLOTS + below(rng, SLOTS)
    link = link if plan.links[link].resource != NONE else job * SLOTS + DIE
    for _ in range(1 + below(rng, reach)):
        link = plan.links[link].after
        if job_of(link) >= arrays.job_count or arrays.jobs[job_of(link)].frozen:
            return 0
    other = job_of(link)
    _edit(move, 0, job, plan.choices[job].option, plan.rank[other] // RANKS)
    _edit(move, 1, other, plan.choices[other].option, plan.rank[job] // RANKS)
    return 2


@inline
def _overtake(arrays: PlantArrays, plan: TimedPlan, move: Move, rng: Rng, job: int, reach: int) -> int:
    """Move a job past the one that held it up, or past some that are near it in the plan's order."""
    ahead, here, option = waited_for(plan, job), plan.rank[job] // RANKS, plan.choices[job].option
    if reach > 1:
        position = here + below(rng, 4 * reach + 2) - 2 * reach
        _edit(move, 0, job, option, min(max(position, 0), arrays.job_count))
    elif not 0 <= ahead < arrays.job_count:
        return 0
    elif below(rng, 2):
        _edit(move, 0, job, option, plan.rank[ahead] // RANKS)
    else:
        _edit(move, 0, ahead, plan.choices[ahead].option, here + 1)
    return 1


@inline
def _put_back(arrays: PlantArrays, plan: TimedPlan, move: Move, job: int) -> int:
    """Return a job to where the previous schedule had it, or let it leave if it is waiting there."""
    spec, position = arrays.jobs[job], plan.rank[job] // RANKS
    if spec.old_start == NONE:
        return 0
    if plan.choices[job].stays and plan.timing[job].start == spec.old_start:
        _edit(move, 0, job, plan.choices[job].option, position)
        return 1
    while position > 0 and plan.timing[plan.order[position - 1]].start >= spec.old_start:
        position -= 1
    while position < arrays.job_count and plan.timing[plan.order[position]].start < spec.old_start:
        position += 1
    _edit(move, 0, job, spec.old_option, position)
    move.edits[0].stays = True
    return 1


@inline
def propose(arrays: PlantArrays, plan: TimedPlan, move: Move, rng: Rng, job: int, kind: int, reach: int) -> int:
    """Fill in a move around a job that is not frozen. Returns the number of its edits: 0 if there is no such move."""
    if kind in (RELOCATE, RETIME):
        option = any_option(arrays, rng, job) if kind == RELOCATE else plan.choices[job].option
        _relocate(arrays, plan, move, rng, 0, job, option, reach)
        return 1
    if kind in (SWAP, EJECT):
        return _displace(arrays, plan, move, rng, job, reach, kind == SWAP)
    if kind in (BLOCK, LONG_BLOCK):
        least, most = (2, _SHORT_BLOCK) if kind == BLOCK else (_SHORT_BLOCK + 1, MOST_EDITS)
        return _move_block(arrays, plan, move, rng, job, reach, least + below(rng, most - least + 1))
    if kind == SWAP_TURNS:
        return _swap_turns(arrays, plan, move, rng, job, reach)
    if kind == OVERTAKE:
        return _overtake(arrays, plan, move, rng, job, reach)
    return _put_back(arrays, plan, move, job)
