"""The neighbourhood of a loose plan. A move is a few edits, each with a job, its new option and its new turn.

Most moves put a job into the very place that another leaves, since that disturbs the rest of a line least.
"""

from plantsched.app.search.kernels import inline, unsigned
from plantsched.app.search.records import NONE
from plantsched.app.search.rng import Rng, below
from plantsched.app.solvers.lines.search.moves import any_option, any_option_on
from plantsched.app.solvers.lines.search.rolling.plan import MOST_EDITS, SPACING, LoosePlan, is_taken, last_on
from plantsched.app.solvers.lines.timing.arrays import PlantArrays
from plantsched.app.solvers.lines.timing.plan import SLOTS, job_of

OVERTAKE, RELOCATE, BLOCK, ROTATE, SWAP, EJECT, EJECT_AND_FILL, CYCLE = range(8)
# Each as often as it is drawn.
KINDS = (OVERTAKE, BLOCK, EJECT, EJECT_AND_FILL, CYCLE, CYCLE, *(RELOCATE, ROTATE, SWAP) * 3, SWAP)

# In jobs along a line, each as often as it is drawn. Those of a move's own line begin at its neighbour.
_REACHES = (1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 2, 2, 2, 2, 2, 2, 2, 2, 3, 3, 3, 4, 5, 7, 11)
_LONGEST_BLOCK = 4


@inline
def _edit(plan: LoosePlan, number: int, job: int, option: int, turn: int) -> bool:
    """Fill in one edit. False if it has no option or no turn, or clashes with an earlier one."""
    edit = plan.edits[number]
    edit.job, edit.option, edit.turn = job, option, turn
    is_sound = (option != NONE) & (turn != NONE)
    for other in range(number):
        is_sound &= (plan.edits[other].job != job) & (plan.edits[other].turn != turn)
    return is_sound


@inline
def _turn_of(plan: LoosePlan, link: int) -> int:
    return unsigned(plan.jobs[job_of(link)].turn)


@inline
def _near(arrays: PlantArrays, plan: LoosePlan, rng: Rng, machine: int, turn: int, as_gap: bool) -> int:
    """A link on a machine, a few jobs from a turn: another job's, or `as_gap`, one that a job may come after."""
    draw, link = below(rng, 2 * len(_REACHES)), unsigned(last_on(arrays, plan, machine, turn))
    steps, is_own = _REACHES[draw >> 1], _turn_of(plan, plan.links[link].after) == turn
    if draw & 1:
        for _ in range(steps + is_own - (as_gap and not is_own)):
            after = unsigned(plan.links[link].after)
            link = after if job_of(after) < arrays.job_count else link
    else:
        for _ in range(steps - (not as_gap)):
            link = unsigned(plan.links[link].before) if job_of(link) < arrays.job_count else link
    return link


@inline
def _free_turn(plan: LoosePlan, rng: Rng, low: int, high: int) -> int:
    """A turn that is not taken, from `low` up to but not `high`, or NONE."""
    turn = low + below(rng, max(0, high - low))
    while turn < high and is_taken(plan, turn):
        turn += 1
    return turn if turn < high else NONE


@inline
def _gap_after(arrays: PlantArrays, plan: LoosePlan, link: int) -> tuple[int, int]:
    """The turns between a link and the next. After a machine's last, they are about those of its next two jobs."""
    low = _turn_of(plan, link) + 1 if job_of(link) < arrays.job_count else 0
    high = _turn_of(plan, plan.links[link].after)
    return low, high if high < len(plan.job_at) else min(high, low + 2 * SPACING * arrays.machine_count)


@inline
def propose(arrays: PlantArrays, plan: LoosePlan, rng: Rng, job: int, kind: int) -> int:
    """Fill in a move around a job that is not frozen. Returns the number of its edits: 0 if there is no such move."""
    link, turn, option = job * SLOTS, unsigned(plan.jobs[job].turn), any_option(arrays, rng, job)
    line, machine = plan.links[link].resource, arrays.options[option].machine
    if kind == OVERTAKE:  # only its turn at dies and crews changes, or its co-extruder
        reach = SPACING * (2 + arrays.machine_count) // (1 + 2 * below(rng, 2))
        new_turn = _free_turn(plan, rng, max(0, turn - reach), min(len(plan.job_at), turn + reach))
        return int(_edit(plan, 0, job, option if machine == line else unsigned(plan.jobs[job].option), new_turn))
    if kind == ROTATE:
        return _rotate(arrays, plan, rng, job)

    count = 0
    if kind >= SWAP:  # the job takes the place of another, which then has to be placed
        other = job_of(_near(arrays, plan, rng, machine, turn, False))
        if other >= arrays.job_count or other == job:
            return 0
        count = int(_edit(plan, 0, job, option, unsigned(plan.jobs[other].turn)))
        back = any_option_on(arrays, rng, other, line) if kind == SWAP else NONE
        if back != NONE:
            return 2 * _edit(plan, 1, other, back, turn)
        job, option = other, any_option(arrays, rng, other)
        machine = arrays.options[option].machine
    place = _near(arrays, plan, rng, machine, unsigned(plan.jobs[job].turn), kind != CYCLE)
    if kind == CYCLE:
        third = job_of(place)
        if third >= arrays.job_count or not _edit(plan, 1, job, option, _turn_of(plan, place)):
            return 0
        return 3 * _edit(plan, 2, third, any_option_on(arrays, rng, third, line), turn)
    low, high = _gap_after(arrays, plan, place)
    if kind == BLOCK:
        return _move_block(arrays, plan, rng, job, machine, low, high)
    if not _edit(plan, count, job, option, _free_turn(plan, rng, low, high)):
        return 0
    if kind == EJECT_AND_FILL:  # a later job of the line that was left moves up into the hole
        for _ in range(_REACHES[below(rng, len(_REACHES))]):
            link = unsigned(plan.links[link].after) if job_of(link) < arrays.job_count else link
        filler = job_of(link)
        return 3 * (filler < arrays.job_count and _edit(plan, 2, filler, unsigned(plan.jobs[filler].option), turn))
    return count + 1


@inline
def _rotate(arrays: PlantArrays, plan: LoosePlan, rng: Rng, job: int) -> int:
    """Move a job along its line, while each job that it passes takes its neighbour's turn."""
    draw, link, count = below(rng, 2 * len(_REACHES)), job * SLOTS, 0
    for _ in range(min(_REACHES[draw >> 1], MOST_EDITS - 1)):
        neighbor = unsigned(plan.links[link].after if draw & 1 else plan.links[link].before)
        if job_of(neighbor) >= arrays.job_count:
            break
        _edit(plan, count, job_of(neighbor), unsigned(plan.jobs[job_of(neighbor)].option), _turn_of(plan, link))
        link, count = neighbor, count + 1
    _edit(plan, count, job, unsigned(plan.jobs[job].option), _turn_of(plan, link))
    return count + 1 if count else 0


@inline
def _move_block(arrays: PlantArrays, plan: LoosePlan, rng: Rng, job: int, machine: int, low: int, high: int) -> int:
    """Move a job with some that follow it on its line, which keeps the changeovers between them."""
    link, size = job * SLOTS, 2 + below(rng, _LONGEST_BLOCK - 1) * below(rng, 2)
    for count in range(size):
        job = job_of(link)
        if job >= arrays.job_count:
            return count
        turn = _free_turn(plan, rng, low, low + max(2, (high - low) // (size - count)) if low + 2 < high else high)
        if not _edit(plan, count, job, any_option_on(arrays, rng, job, machine), turn):
            return count
        link, low = unsigned(plan.links[link].after), turn + 1
    return size
