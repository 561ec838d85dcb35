"""Changes a loose plan: loads it, applies a move and takes it back, and sorts it by time."""

from plantsched.app.search.kernels import inline, kernel, step, unsigned
from plantsched.app.search.records import NONE
from plantsched.app.search.rng import Rng, below
from plantsched.app.solvers.lines.search.rolling.arrays import OpenWeek
from plantsched.app.solvers.lines.search.rolling.plan import (
    DIRTY,
    SPACING,
    TAKEN,
    LoosePlan,
    flip,
    last_on,
    mark_dirty,
    set_lag,
    take_option,
)
from plantsched.app.solvers.lines.timing.arrays import PlantArrays
from plantsched.app.solvers.lines.timing.plan import (
    CO_DIE,
    CO_LINE,
    DIE,
    LINE,
    SLOTS,
    Solution,
    head,
    job_of,
    link_after,
)


@kernel
def load(arrays: PlantArrays, week: OpenWeek, plan: LoosePlan, solution: Solution) -> None:
    """Make `plan` hold a solution. Its turns and times are left to `spread` and the timing."""
    for resource in range(len(arrays.resources)):
        link = head(arrays, resource)
        own, is_machine = plan.links[link], resource < arrays.machine_count
        own.before, own.after, own.free, own.resource = link, link, week.free[resource], NONE
        own.holds = arrays.jobs[job_of(link)].die if is_machine else arrays.resources[resource].place
        plan.jobs[job_of(link)].turn = len(plan.job_at)
    for position in range(arrays.job_count):
        job = plan.order[position] = solution.order[position]
        choice, first = solution.choices[job], job * SLOTS
        plan.jobs[job].option, plan.jobs[job].begins = choice.option, position
        plan.links[first + LINE].holds, plan.links[first + CO_LINE].holds = (
            arrays.jobs[job].die,
            arrays.jobs[job].co_die,
        )
        plan.links[first + DIE].resource, plan.links[first + CO_DIE].resource = choice.copy, choice.co_copy
        take_option(arrays, plan, job)
        for link in range(first, first + SLOTS):
            own = plan.links[link]
            own.before = own.after = head(arrays, len(arrays.resources) - 1)
            own.lag = own.fitting = own.slope = 0.0
            if own.resource != NONE:
                link_after(plan.links, link, plan.links[head(arrays, own.resource)].before)
                set_lag(arrays, plan, link)
        plan.jobs[job].turn = SPACING * (position + 1)
        plan.job_at[SPACING * (position + 1)] = job
    _fill_bits(arrays, plan)


@inline
def _flip_job(plan: LoosePlan, job: int) -> None:
    """Put a job's turn into the bit sets, or take it out."""
    turn = unsigned(plan.jobs[job].turn)
    flip(plan, TAKEN, turn)
    for link in range(job * SLOTS, job * SLOTS + DIE):
        if plan.links[link].resource != NONE:
            flip(plan, unsigned(plan.links[link].resource), turn)


@step
def _fill_bits(arrays: PlantArrays, plan: LoosePlan) -> None:
    for row in range(len(plan.bits)):
        for word in range(plan.bits.shape[1]):
            plan.bits[row, word] = 0
    for job in range(arrays.job_count):
        _flip_job(plan, job)


@step
def spread(arrays: PlantArrays, plan: LoosePlan) -> None:
    """Sort the jobs by time, keeping every ring as it is, and space their turns evenly again.

    Moves rely on jobs that are near in turn being near in time.
    """
    count = 0
    for turn in range(len(plan.job_at)):
        if plan.bits[TAKEN, turn >> 6] >> (turn & 63) & 1:
            job = unsigned(plan.job_at[turn])
            own = plan.jobs[job]
            for link in range(job * SLOTS, (job + 1) * SLOTS):
                own.begins = max(own.begins, plan.jobs[job_of(plan.links[link].before)].begins)
            place, count = count, count + 1
            while place > 0 and plan.jobs[unsigned(plan.order[place - 1])].begins > own.begins:
                plan.order[place], place = plan.order[place - 1], place - 1
            plan.order[place] = job
    for position in range(count):
        plan.jobs[plan.order[position]].turn = SPACING * (position + 1)
        plan.job_at[SPACING * (position + 1)] = plan.order[position]
    _fill_bits(arrays, plan)


@inline
def _save(plan: LoosePlan, link: int, trial: int, saved: int) -> int:
    """Keep a link as it was before this trial. Returns the number of links that are kept."""
    own = plan.links[unsigned(link)]
    plan.saved[unsigned(saved)], plan.old_links[unsigned(saved)] = link, own
    is_new, own.trial = own.trial != trial, trial
    return int(saved + is_new)


@inline
def _place_for_die(arrays: PlantArrays, plan: LoosePlan, rng: Rng, link: int, trial: int) -> int:
    """The link after which an edited job takes its die. Of several copies, it draws one half of the time."""
    own, spec, turn = plan.links[link], arrays.jobs[job_of(link)], plan.jobs[job_of(link)].turn
    die, before = arrays.dies[unsigned(spec.die if link & 1 == 0 else spec.co_die)], unsigned(own.before)
    if die.copies > 1 and below(rng, 2):
        drawn = die.first_copy + below(rng, die.copies)
        own.resource = own.resource if drawn == plan.links[link ^ 1].resource else drawn
    if plan.jobs[job_of(before)].trial == trial or die.copies > 1:
        before = unsigned(head(arrays, own.resource))
    while job_of(before) < arrays.job_count and plan.jobs[job_of(before)].turn > turn:
        before = unsigned(plan.links[before].before)
    while plan.jobs[job_of(plan.links[before].after)].turn < turn:
        before = unsigned(plan.links[before].after)
    return before


@inline
def apply(arrays: PlantArrays, plan: LoosePlan, rng: Rng, count: int, trial: int) -> tuple[int, float]:
    """Relink the edited jobs, and mark those that they leave or join.

    Returns the number of links saved, and what the slopes forecast for the others' new lags and predecessors.
    """
    saved = 0
    for number in range(count):
        edit = plan.edits[number]
        job, own = unsigned(edit.job), plan.jobs[edit.job]
        edit.old_option, edit.old_turn, own.trial = own.option, own.turn, trial
        _flip_job(plan, job)
        for link in range(job * SLOTS, (job + 1) * SLOTS):
            old = plan.links[link]
            if old.resource != NONE:
                saved = _save(plan, old.after, trial, _save(plan, old.before, trial, _save(plan, link, trial, saved)))
                plan.links[old.before].after, plan.links[old.after].before, old.slope = old.after, old.before, 0.0
    for number in range(count):
        edit = plan.edits[number]
        job = unsigned(edit.job)
        plan.jobs[job].option, plan.jobs[job].turn, plan.job_at[edit.turn] = edit.option, edit.turn, job
        take_option(arrays, plan, job)
        for link in range(job * SLOTS, (job + 1) * SLOTS):
            if plan.links[link].resource != NONE:
                if link & DIE:
                    before = _place_for_die(arrays, plan, rng, link, trial)
                else:
                    before = unsigned(last_on(arrays, plan, plan.links[link].resource, unsigned(edit.turn)))
                saved = _save(plan, plan.links[before].after, trial, _save(plan, before, trial, saved))
                link_after(plan.links, link, before)
        _flip_job(plan, job)
    forecast = 0.0
    for number in range(saved):
        link = unsigned(plan.saved[number])
        own = plan.links[link]
        is_edited = (plan.jobs[job_of(link)].trial == trial) | (plan.jobs[job_of(own.before)].trial == trial)
        if (own.resource != NONE) & (is_edited | (own.before != plan.old_links[number].before)):
            set_lag(arrays, plan, link)
            forecast += own.slope * (plan.links[own.before].free + own.lag - own.ready)
            mark_dirty(plan, link, True)
    return saved, forecast


@inline
def undo(plan: LoosePlan, count: int, saved: int, timed: int, first: int) -> None:
    """Take a refused move back. `first` is the first turn that it touched."""
    for number in range(timed):
        old = plan.old_times[number]
        own, link = plan.jobs[old.job], unsigned(old.job * SLOTS)
        own.cost, own.begins = old.cost, old.begins
        plan.links[link + LINE].free, plan.links[link + CO_LINE].free = old.line_free, old.co_free
        plan.links[link + DIE].free = plan.links[link + CO_DIE].free = old.end
    for word in range(unsigned(first) >> 6, plan.bits.shape[1]):
        plan.bits[DIRTY, word] = 0
    for number in range(count):
        _flip_job(plan, unsigned(plan.edits[number].job))
    for number in range(saved):
        plan.links[unsigned(plan.saved[number])] = plan.old_links[number]
    for number in range(count):
        edit = plan.edits[number]
        plan.jobs[edit.job].option, plan.jobs[edit.job].turn = edit.old_option, edit.old_turn
        plan.job_at[edit.old_turn] = edit.job
        _flip_job(plan, unsigned(edit.job))
