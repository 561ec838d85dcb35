"""A loose plan: each job has a *turn*, and each machine and die a doubly linked ring of its jobs in order of turn.

Turns are numbers with gaps between them, so that a job can move without renumbering the others. Bit sets tell which
turns are taken, in all and on each machine. Link `job * SLOTS + slot` is numbered as in `timing.plan`, and caches the
changeover or die move that separates it from the link before.
"""

from typing import NamedTuple

import numpy as np

from plantsched.app.search.kernels import FloatArray, IntArray, inline, leading_zeros, trailing_zeros, unsigned
from plantsched.app.search.records import NONE, Records, record
from plantsched.app.solvers.lines.search.rolling.arrays import OpenWeek
from plantsched.app.solvers.lines.timing.arrays import PlantArrays
from plantsched.app.solvers.lines.timing.job_times import fitting_seconds, line_seconds
from plantsched.app.solvers.lines.timing.plan import CO_DIE, CO_LINE, DIE, LINE, SLOTS, head, job_of

SPACING = 4  # turns for each job; more leave room for more moves between two sortings, but make the bit sets longer
MOST_EDITS = 8  # jobs in one move

LOOSE_LINK = record(
    free=np.float64,  # when its resource comes free after it
    ready=np.float64,  # `free` of the link before, plus `lag`, as of the last accepted move
    slope=np.float64,  # what a second's rise of `ready` adds to the plan's cost
    lag=np.float64,
    fitting=np.float64,  # on a machine: the last seconds of `lag`, which wait until the die is free
    before=np.uint32,
    after=np.uint32,
    resource=np.int32,
    holds=np.int32,  # on a machine, the die; on a die, the machine
    trial=np.int64,  # the last one that saved it
)
LOOSE_JOB = record(
    cost=np.float64,
    begins=np.float64,  # the time by which it is sorted: that of its changeover if it needs a crew, or else its start
    crew_slope=np.float64,  # what it costs if a member of a crew comes free a second later before its turn
    turn=np.uint32,
    option=np.uint32,
    trial=np.int64,  # the last one that edited it
)
EDIT = record(job=np.uint32, option=np.uint32, turn=np.uint32, old_option=np.uint32, old_turn=np.uint32)
OLD_TIMES = record(
    line_free=np.float64, co_free=np.float64, end=np.float64, cost=np.float64, begins=np.float64, job=np.uint32
)


class LoosePlan(NamedTuple):
    """One thread's plan, with what it takes to undo one move."""

    jobs: Records  # LOOSE_JOB
    links: Records  # LOOSE_LINK
    job_at: IntArray  # by turn, where that is taken
    firmness: FloatArray  # by turn
    bits: IntArray  # by machine and word: its turns. Then a row of all turns, and one of those to be timed again
    members: FloatArray  # by job: when each member of a crew is free before it. The last row is the running state
    order: IntArray  # the jobs, as last sorted
    edits: Records  # EDIT
    saved: IntArray  # the links that a move has changed
    old_links: Records
    old_times: Records  # of the jobs that were timed for a move
    new_members: FloatArray  # before each of those


TAKEN, DIRTY = -2, -1  # rows of `bits`


def new_loose_plan(arrays: PlantArrays, week: OpenWeek) -> LoosePlan:
    count, words = arrays.job_count, SPACING * (arrays.job_count + 2) // 64 + 1
    most_links = MOST_EDITS * SLOTS * 5  # its own, and two neighbours at either place
    return LoosePlan(
        jobs=np.zeros(len(arrays.jobs), LOOSE_JOB),
        links=np.zeros(len(arrays.jobs) * SLOTS, LOOSE_LINK),
        job_at=np.zeros(64 * words, np.int64),
        firmness=np.ones(64 * words),
        bits=np.zeros((arrays.machine_count + 2, words + 1), np.int64),  # the heads' turn is in a word of its own
        members=np.zeros((count + 1, len(week.members))),
        order=np.arange(count),
        edits=np.zeros(2 * MOST_EDITS, EDIT),
        saved=np.zeros(most_links, np.int64),
        old_links=np.zeros(most_links, LOOSE_LINK),
        old_times=np.zeros(count, OLD_TIMES),
        new_members=np.zeros((count, len(week.members))),
    )


@inline
def flip(plan: LoosePlan, row: int, turn: int) -> None:
    plan.bits[row, unsigned(turn) >> 6] ^= 1 << (turn & 63)


@inline
def is_taken(plan: LoosePlan, turn: int) -> bool:
    return bool(plan.bits[TAKEN, unsigned(turn) >> 6] >> (turn & 63) & 1)


@inline
def mark_dirty(plan: LoosePlan, link: int, is_wanted: bool) -> None:
    turn = unsigned(plan.jobs[job_of(link)].turn)
    plan.bits[DIRTY, turn >> 6] |= int(is_wanted) << (turn & 63)


@inline
def first_taken(plan: LoosePlan, turn: int) -> int:
    """The first turn from this one on that is taken. There must be one."""
    word = unsigned(turn) >> 6
    bits = plan.bits[TAKEN, word] & (-1 << (turn & 63))
    while not bits:
        word += 1
        bits = plan.bits[TAKEN, word]
    return (word << 6) + int(trailing_zeros(bits))


@inline
def last_on(arrays: PlantArrays, plan: LoosePlan, machine: int, turn: int) -> int:
    """The last link on a machine before a turn, or its head."""
    word = unsigned(turn) >> 6
    bits = plan.bits[unsigned(machine), word] & ~(-1 << (turn & 63))
    while not bits:
        if word == 0:
            return head(arrays, machine)
        word -= 1
        bits = plan.bits[unsigned(machine), unsigned(word)]
    link = unsigned(plan.job_at[unsigned((word << 6) + 63 - leading_zeros(bits))] * SLOTS)
    return int(link + (plan.links[link].resource != machine))


@inline
def take_option(arrays: PlantArrays, plan: LoosePlan, job: int) -> None:
    """Say in a job's links which machines it is on. They are in no ring."""
    option, first, is_frozen = arrays.options[plan.jobs[job].option], unsigned(job * SLOTS), arrays.jobs[job].frozen
    plan.links[first + LINE].resource = NONE if is_frozen else option.machine
    plan.links[first + CO_LINE].resource = NONE if is_frozen else option.co_machine
    plan.links[first + DIE].holds, plan.links[first + CO_DIE].holds = option.machine, option.co_machine


@inline
def _lag_of(arrays: PlantArrays, plan: LoosePlan, link: int) -> int:
    """The seconds of changeover, or of a die's move, that a link needs after the one before it."""
    own, slot = plan.links[link], link & (SLOTS - 1)
    held = plan.links[own.before].holds
    if slot == LINE:
        return line_seconds(arrays, unsigned(own.resource), job_of(own.before), held, job_of(link))
    option = arrays.options[plan.jobs[job_of(link)].option]
    if slot == CO_LINE:
        return int(option.co_die * (held != own.holds))
    return int((option.move if slot == DIE else option.co_move) * ((held != own.holds) & (held != NONE)))


@inline
def set_lag(arrays: PlantArrays, plan: LoosePlan, link: int) -> None:
    """Cache what separates a link from the one before it."""
    own, slot, job = plan.links[link], link & (SLOTS - 1), job_of(link)
    own.lag, own.fitting = _lag_of(arrays, plan, link), 0.0
    if arrays.has_named_crews and slot <= CO_LINE and arrays.options[plan.jobs[job].option].ways:
        own.fitting = own.lag
        if slot == LINE:
            held = plan.links[own.before].holds
            own.fitting = fitting_seconds(arrays, unsigned(own.resource), job_of(own.before), held, job)
