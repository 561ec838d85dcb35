"""The changes that the annealer proposes. Each is a short list of edits: a job, a choice for it and a new rank."""

from typing import NamedTuple

import numpy as np

from plantsched.app.search.kernels import inline, step
from plantsched.app.search.rng import Rng, below
from plantsched.app.shops.extrusion.arrays import NONE, Plant, Records, record
from plantsched.app.shops.extrusion.floor import (
    CHOICE,
    DIE,
    LINE,
    LINK,
    RANKS,
    SLOTS,
    Floor,
    holder,
    job_of,
    last_before,
)

MOST_EDITS = 12

EDIT = record(job=np.int64, rank=np.int64, option=np.int64, stays=np.bool_, old_rank=np.int64)

RELOCATE, RETIME, SWAP, EJECT, BLOCK, LONG_BLOCK, TRADE, OVERTAKE, PUT_BACK = range(KINDS := 9)


class Move(NamedTuple):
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
def _position(plant: Plant, floor: Floor, link: int, of_head: int) -> int:
    job = job_of(link)
    return int(floor.rank[job] // RANKS) if job < plant.job_count else of_head


@inline
def _any_option(plant: Plant, rng: Rng, job: int) -> int:
    return int(plant.jobs[job].first_option + below(rng, plant.jobs[job].option_count))


@inline
def _option_on(plant: Plant, floor: Floor, rng: Rng, job: int, machine: int) -> int:
    """An option of the job on a machine: the one that it has, if that is there. NONE if it cannot run there."""
    if plant.options[floor.choices[job].option].machine == machine:
        return int(floor.choices[job].option)
    first, count = plant.jobs[job].first_option, plant.jobs[job].option_count
    offset = below(rng, count)
    for _ in range(count):
        if plant.options[first + offset].machine == machine:
            return int(first + offset)
        offset = offset + 1 if offset + 1 < count else 0
    return NONE


@step
def _spot(plant: Plant, floor: Floor, rng: Rng, job: int, machine: int, reach: int) -> int:
    """A link on a machine, fewer than `reach` jobs from where `job` would be if it kept its time."""
    own = job * SLOTS + LINE
    is_own = floor.links[own].resource == machine
    link = own if is_own else last_before(plant, floor, machine, floor.rank[job])
    steps = below(rng, reach) + is_own
    if below(rng, 2):
        for _ in range(steps):
            if job_of(floor.links[link].after) >= plant.job_count:
                break
            link = floor.links[link].after
    else:
        for _ in range(steps + is_own):
            if job_of(link) >= plant.job_count:
                break
            link = floor.links[link].before
    floor.near[machine] = link
    return link


@step
def _gap_after(plant: Plant, floor: Floor, rng: Rng, job: int, link: int) -> int:
    """A position between a link and the next. Which one decides the job's turn at its dies and the crews."""
    first = _position(plant, floor, link, NONE) + 1
    last = _position(plant, floor, floor.links[link].after, plant.job_count)
    if last == plant.job_count:  # there is no next: go by when the machine comes free
        low, free = first, floor.timing[job_of(link)].end
        while low < last:
            middle = (low + last) >> 1
            low, last = (middle + 1, last) if floor.timing[floor.order[middle]].start < free else (low, middle)
        return min(plant.job_count, last + below(rng, 2) * below(rng, 2 * plant.machine_count))
    if below(rng, 2):
        return first + below(rng, last - first + 1)
    same_machine = floor.links[job * SLOTS + LINE].resource == floor.links[link].resource
    return first if same_machine and floor.rank[job] < RANKS * first else last


@inline
def _relocate(plant: Plant, floor: Floor, move: Move, rng: Rng, index: int, job: int, option: int, reach: int) -> None:
    link = _spot(plant, floor, rng, job, plant.options[option].machine, reach)
    _edit(move, index, job, option, _gap_after(plant, floor, rng, job, link))


@inline
def _displace(plant: Plant, floor: Floor, move: Move, rng: Rng, job: int, reach: int, swap: bool) -> int:
    """Take another job's place. That one takes this one's in a swap, if it can, and else goes anywhere near."""
    option = _any_option(plant, rng, job)
    other = job_of(_spot(plant, floor, rng, job, plant.options[option].machine, reach))
    if other == job or other >= plant.job_count:
        return 0
    _edit(move, 0, job, option, floor.rank[other] // RANKS)
    back = _option_on(plant, floor, rng, other, floor.links[job * SLOTS + LINE].resource) if swap else NONE
    if back == NONE:
        _relocate(plant, floor, move, rng, 1, other, _any_option(plant, rng, other), 2)
    else:
        _edit(move, 1, other, back, floor.rank[job] // RANKS)
    return 2


@inline
def _move_block(plant: Plant, floor: Floor, move: Move, rng: Rng, job: int, reach: int, size: int) -> int:
    """Move a job with some that follow it on its line, which keeps the changeovers between them."""
    machine = plant.options[_any_option(plant, rng, job)].machine
    link, count = job * SLOTS + LINE, 0
    while count < size and job_of(link) < plant.job_count:
        option = _option_on(plant, floor, rng, job_of(link), machine)
        if option == NONE:
            break
        move.edits[count].job, move.edits[count].option = job_of(link), option
        link, count = floor.links[link].after, count + 1
    if count < 2:
        return 0
    lead = move.edits[below(rng, 2) * (count - 1)].job
    position = _gap_after(plant, floor, rng, lead, _spot(plant, floor, rng, lead, machine, reach))
    for index in range(count):
        _edit(move, index, move.edits[index].job, move.edits[index].option, position)
    return count


@inline
def _trade(plant: Plant, floor: Floor, move: Move, rng: Rng, job: int, reach: int) -> int:
    """Trade turns with a later user of one of the job's dies or machines. Each keeps its own machines."""
    link = job * SLOTS + below(rng, SLOTS)
    link = link if floor.links[link].resource != NONE else job * SLOTS + DIE
    for _ in range(1 + below(rng, reach)):
        link = floor.links[link].after
        if job_of(link) >= plant.job_count or plant.jobs[job_of(link)].frozen:
            return 0
    other = job_of(link)
    _edit(move, 0, job, floor.choices[job].option, floor.rank[other] // RANKS)
    _edit(move, 1, other, floor.choices[other].option, floor.rank[job] // RANKS)
    return 2


@inline
def _overtake(plant: Plant, floor: Floor, move: Move, rng: Rng, job: int, reach: int) -> int:
    """Change turns with the job that held this one up, or with those near it in the plan's order."""
    ahead, here, option = holder(floor, job), floor.rank[job] // RANKS, floor.choices[job].option
    if reach > 1:
        position = here + below(rng, 4 * reach + 2) - 2 * reach
        _edit(move, 0, job, option, min(max(position, 0), plant.job_count))
    elif not 0 <= ahead < plant.job_count:
        return 0
    elif below(rng, 2):
        _edit(move, 0, job, option, floor.rank[ahead] // RANKS)
    else:
        _edit(move, 0, ahead, floor.choices[ahead].option, here + 1)
    return 1


@inline
def _put_back(plant: Plant, floor: Floor, move: Move, job: int) -> int:
    """Return a job to where the previous schedule had it, or let it leave if it is waiting there."""
    spec, position = plant.jobs[job], floor.rank[job] // RANKS
    if spec.old_start == NONE:
        return 0
    if floor.choices[job].stays and floor.timing[job].start == spec.old_start:
        _edit(move, 0, job, floor.choices[job].option, position)
        return 1
    while position > 0 and floor.timing[floor.order[position - 1]].start >= spec.old_start:
        position -= 1
    while position < plant.job_count and floor.timing[floor.order[position]].start < spec.old_start:
        position += 1
    _edit(move, 0, job, spec.old_option, position)
    move.edits[0].stays = True
    return 1


@inline
def propose(plant: Plant, floor: Floor, move: Move, rng: Rng, job: int, kind: int, reach: int) -> int:
    """Fill in a move around a job that is not frozen. Returns the number of its edits: 0 if there is no such move."""
    if kind in (RELOCATE, RETIME):
        option = _any_option(plant, rng, job) if kind == RELOCATE else floor.choices[job].option
        _relocate(plant, floor, move, rng, 0, job, option, reach)
        return 1
    if kind in (SWAP, EJECT):
        return _displace(plant, floor, move, rng, job, reach, kind == SWAP)
    if kind in (BLOCK, LONG_BLOCK):
        size = 2 + below(rng, 2) if kind == BLOCK else 4 + below(rng, MOST_EDITS - 3)
        return _move_block(plant, floor, move, rng, job, reach, size)
    if kind == TRADE:
        return _trade(plant, floor, move, rng, job, reach)
    if kind == OVERTAKE:
        return _overtake(plant, floor, move, rng, job, reach)
    return _put_back(plant, floor, move, job)
