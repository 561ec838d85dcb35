"""The relaxed timing, on the open clock, and the pricing of a move with it.

A job starts when its line, co-extruder, dies and crew are all ready, as it really does. But a machine or a member of a
crew that had to wait for it comes free earlier than the job ends: it keeps the loose share of the time that it waited.
A named crew waits in the same way for a die that it has to fit.
Lateness is relaxed too. A loose job pays for closed time evenly, so that a weekend is no step in its cost.

Pricing is delta evaluation with a forecast. Each link has the slope of the cost, from a backward pass (reverse-mode
differentiation), and a move is dropped as soon as what it has cost and what the slopes forecast are too much.
"""

import numpy as np

from plantsched.app.planning.clock import HOUR
from plantsched.app.search.hours import OpenHours, first_fit, run_back, run_through, stretch_at
from plantsched.app.search.kernels import inline, step, trailing_zeros, unsigned
from plantsched.app.search.records import NONE
from plantsched.app.solvers.lines.search.rolling.arrays import OpenWeek
from plantsched.app.solvers.lines.search.rolling.plan import DIRTY, TAKEN, LoosePlan, mark_dirty
from plantsched.app.solvers.lines.timing.arrays import PlantArrays
from plantsched.app.solvers.lines.timing.plan import CO_DIE, CO_LINE, DIE, LINE, SLOTS, Weights

_NEGLIGIBLE_SECONDS = 1.0  # a smaller change is not passed on to later jobs
_NOW = -1  # the row of `members` that holds the running state


@step
def _work_through(hours: OpenHours, calendar: int, start: float, work: float, pausable: bool) -> float:
    """When work ends that has to mind a calendar."""
    if pausable:
        return float(run_through(hours, calendar, int(start), int(work))[1]) if work else start
    return first_fit(hours, calendar, int(start), int(work)) + work


@step
def _work_back(hours: OpenHours, calendar: int, end: float, work: float) -> float:
    """When work that may pause begins, at the latest."""
    return float(run_back(hours, calendar, int(end), int(work)))


@inline
def _first_member(week: OpenWeek, plan: LoosePlan, row: int, way: int) -> int:
    member = unsigned(week.ways[unsigned(way)].first_window)
    for other in range(member + 1, unsigned(week.ways[unsigned(way)].end_window)):
        member = other if plan.members[row, other] < plan.members[row, member] else member
    return member


@inline
def _time_with_stops(
    arrays: PlantArrays, week: OpenWeek, plan: LoosePlan, job: int, since: float, start: float, firmness: float
) -> tuple[float, float, float, float]:
    """The times of a job that has calendars to mind: when it begins, ends, and frees its line and co-extruder."""
    number, line, co_line = plan.jobs[job].option, plan.links[job * SLOTS + LINE], plan.links[job * SLOTS + CO_LINE]
    option, own, hours, pausable = arrays.options[number], week.options[number], week.hours, arrays.jobs[job].pausable
    work, line_free = line.lag + co_line.lag, plan.links[line.before].free
    line_ready = done = _work_through(hours, int(option.co_calendar), line_free, work, True)
    begins = -1.0
    if option.ways and work > 0:
        done, member, calendar = np.inf, 0, 0
        die_free = plan.links[plan.links[job * SLOTS + DIE].before].free if line.fitting > 0 else 0.0
        for way in range(option.first_way, option.first_way + option.ways):
            first = _first_member(week, plan, _NOW, way)
            way_begins = max(since, plan.members[_NOW, first])
            if die_free > way_begins:
                for_die = _work_back(hours, week.ways[way].co_calendar, die_free, line.lag - line.fitting)
                way_begins = max(way_begins, for_die)
            way_done = _work_through(hours, week.ways[way].co_calendar, way_begins, work, True)
            if way_done < done:
                begins, done, member, calendar = way_begins, way_done, first, week.ways[way].co_calendar
        idle_from = plan.members[_NOW, member]
        plan.members[_NOW, member] = _work_through(
            hours, calendar, idle_from + firmness * (begins - idle_from), work, True
        )
    elif since > line_free:
        done = _work_through(hours, int(option.co_calendar), since, work, True)
    start, line_ready, calendar = max(start, done), max(line_ready, own.release), int(option.calendar)
    end = line_free = co_free = _work_through(hours, calendar, start, own.seconds, pausable)
    if firmness < 1 and start > line_ready:
        line_free = _work_through(hours, calendar, line_ready + firmness * (start - line_ready), own.seconds, pausable)
    if firmness < 1 and co_line.resource != NONE:
        co_ready = max(plan.links[co_line.before].free + co_line.lag, own.release)
        co_free = _work_through(hours, calendar, co_ready + firmness * (start - co_ready), own.seconds, pausable)
    return start if begins < 0 else begins, end, line_free, co_free


@inline
def _cost(arrays: PlantArrays, week: OpenWeek, number: int, end: float, firmness: float, weights: Weights) -> float:
    """What it costs that an option ends then."""
    own = week.options[number]
    late = max(0.0, end - own.due)
    cost = own.priority * late
    if week.ever_closed and late > 0:
        true_late = end + week.closed_before[stretch_at(week.hours, week.plant, int(end - 0.5))] - own.true_due
        cost = own.priority * (firmness * true_late + (1 - firmness) * week.pace * late)
    if arrays.has_fees:
        # A loose job's fee grows with its lateness, up to a run's length, which shows the way to being on time.
        cost += arrays.options[number].cost + own.late_fee * min(1.0, late / (1 + (1 - firmness) * own.seconds))
    if end > own.latest_end + _NEGLIGIBLE_SECONDS:
        cost += weights.overdue * (end - own.latest_end + firmness * HOUR)
    return float(cost)


@inline
def _pass_on(plan: LoosePlan, link: int, free: float) -> float:
    """Give a link its new time, mark the job after it if that matters, and forecast what it will cost."""
    own = plan.links[link]
    change, own.free = free - own.free, free
    mark_dirty(plan, own.after, abs(change) > _NEGLIGIBLE_SECONDS)
    return float(plan.links[own.after].slope * change)


@inline
def _time_job(
    arrays: PlantArrays, week: OpenWeek, plan: LoosePlan, job: int, firmness: float, weights: Weights
) -> float:
    """Time and price a job, and book its crew. Returns the change in the forecast for the jobs not yet timed."""
    first, state = job * SLOTS, plan.jobs[job]
    line, co_line, die = plan.links[first + LINE], plan.links[first + CO_LINE], plan.links[first + DIE]
    own, since = week.options[state.option], plan.links[line.before].free
    line_ready, die_ready, work = since + line.lag, plan.links[die.before].free + die.lag, line.lag
    forecast = line.slope * (line.ready - line_ready) + die.slope * (die.ready - die_ready)
    start, co_ready = max(own.release, die_ready), 0.0
    if own.has_co:
        co_die, co_free = plan.links[first + CO_DIE], plan.links[co_line.before].free
        co_ready, die_ready = co_free + co_line.lag, plan.links[co_die.before].free + co_die.lag
        forecast += co_line.slope * (co_line.ready - co_ready) + co_die.slope * (co_die.ready - die_ready)
        since = max(since, co_free - work) if co_line.lag > 0 else since
        since = max(since, plan.links[co_die.before].free - work) if co_line.fitting > 0 else since
        start, work, line_ready = max(start, co_free, die_ready), work + co_line.lag, line_ready + co_line.lag
    if own.has_stops:
        begins, end, line_free, co_free = _time_with_stops(arrays, week, plan, job, since, start, firmness)
    else:
        if own.way != NONE and work > 0:
            member = _first_member(week, plan, _NOW, own.way)
            if line.fitting > 0:
                since = max(since, plan.links[die.before].free - (line.lag - line.fitting))
            begins = max(since, plan.members[_NOW, member])
            plan.members[_NOW, member] += firmness * (begins - plan.members[_NOW, member]) + work
            start = max(start, begins + work)
        else:
            begins = start = max(start, since + work)
        end = start + own.seconds
        line_free = end - (1 - firmness) * (start - max(line_ready, own.release))
        co_free = end - (1 - firmness) * (start - max(co_ready, own.release))
    state.begins = begins
    state.cost = _cost(arrays, week, state.option, end, firmness, weights) + (weights.setup + arrays.setup_price) * work
    forecast += _pass_on(plan, first + LINE, line_free) + _pass_on(plan, first + DIE, end)
    if own.has_co:
        forecast += _pass_on(plan, first + CO_LINE, co_free) + _pass_on(plan, first + CO_DIE, end)
    return float(forecast)


@inline
def price(
    arrays: PlantArrays,
    week: OpenWeek,
    plan: LoosePlan,
    weights: Weights,
    turns: tuple[int, int],
    forecast: float,
    most: float,
) -> tuple[int, float]:
    """Time the marked jobs and all that they disturb. `turns` are the first and the last that a move has touched.

    Returns how many were timed, and the change in cost: infinity once that seems to exceed `most`. With crews, every
    later job is disturbed, as any changeover may take or free the crew of any later one.
    """
    (first, last), members, words = turns, len(week.members), plan.bits.shape[1] - 1
    word, timed, change = unsigned(first) >> 6, 0, 0.0
    bits = plan.bits[TAKEN, word] & (-1 << (first & 63))
    while True:
        bits = bits if members else plan.bits[DIRTY, word]
        if not bits:
            plan.bits[DIRTY, word], word = 0, word + 1
            if word == words:
                return timed, change
            bits = plan.bits[TAKEN, word]
            continue
        turn, bits = unsigned((word << 6) + trailing_zeros(bits)), bits & (bits - 1)
        plan.bits[DIRTY, word] = bits
        job = unsigned(plan.job_at[turn])
        state, old, crews_later = plan.jobs[job], plan.old_times[timed], 0.0
        for member in range(members):
            plan.new_members[timed, member] = plan.members[_NOW, member]
            crews_later += plan.members[_NOW, member] - plan.members[job, member]
        if turn > last and change + forecast + crews_later * state.crew_slope > most:
            return timed, np.inf
        old.job, old.cost, old.begins, old.end = job, state.cost, state.begins, plan.links[job * SLOTS + DIE].free
        old.line_free, old.co_free = plan.links[job * SLOTS + LINE].free, plan.links[job * SLOTS + CO_LINE].free
        forecast += _time_job(arrays, week, plan, job, plan.firmness[turn], weights)
        timed, change = timed + 1, change + state.cost - old.cost


@inline
def commit(week: OpenWeek, plan: LoosePlan, timed: int) -> None:
    """Make the times of an accepted move those that later forecasts start from."""
    for number in range(timed):
        job = unsigned(plan.old_times[number].job)
        for link in range(job * SLOTS, (job + 1) * SLOTS):
            plan.links[link].ready = plan.links[plan.links[link].before].free + plan.links[link].lag
        for member in range(len(week.members)):
            plan.members[job, member] = plan.new_members[number, member]


@step
def set_slopes(arrays: PlantArrays, week: OpenWeek, plan: LoosePlan, weights: Weights) -> None:
    """Go backward through a plan that is sorted and timed. A job's cost of delay goes to what it waited for longest."""
    of_members = plan.members[_NOW]
    for member in range(len(of_members)):
        of_members[member] = 0.0
    for position in range(arrays.job_count - 1, -1, -1):
        job = unsigned(plan.order[position])
        state, first = plan.jobs[job], job * SLOTS
        own, firmness = week.options[state.option], plan.firmness[state.turn]
        line, co_line, die, co_die = (
            plan.links[first],
            plan.links[first + 1],
            plan.links[first + 2],
            plan.links[first + 3],
        )
        after_line, after_co = plan.links[line.after].slope, plan.links[co_line.after].slope
        slope = plan.links[die.after].slope + plan.links[co_die.after].slope + firmness * (after_line + after_co)
        slope += weights.overdue * (die.free > own.latest_end + _NEGLIGIBLE_SECONDS)
        if die.free > own.due:
            slope += own.priority * week.pace + own.late_fee / (own.seconds + die.free - own.due)
        line_ready, crew_ready, member = line.ready + co_line.lag, -1.0, 0
        if own.way != NONE and line.lag + co_line.lag > 0:
            member = _first_member(week, plan, job, own.way)
            crew_ready = plan.members[job, member] + line.lag + co_line.lag
        die_ready, co_die_ready = die.ready, co_die.ready
        if line.fitting > 0:
            die_ready = max(die_ready, die.ready - die.lag + line.fitting + co_line.lag)
        if co_line.fitting > 0:
            co_die_ready = max(co_die_ready, co_die.ready - co_die.lag + co_line.fitting)
        start = max(line_ready, crew_ready, co_line.ready, die_ready, co_die_ready, own.release)
        line.slope = slope * (line_ready == start) + (1 - firmness) * after_line
        slope *= line_ready < start
        co_line.slope = (slope * (co_line.ready == start) + (1 - firmness) * after_co) * (co_line.resource != NONE)
        slope *= co_line.ready < start
        die.slope = slope * (die_ready == start)
        co_die.slope = slope * (die_ready < start) * (co_die_ready == start)
        if crew_ready >= 0:
            passed = firmness * of_members[member] * (line_ready > crew_ready)
            line.slope += passed
            of_members[member] += slope * (crew_ready == start) - passed
        state.crew_slope = 0.0
        for member in range(len(of_members)):
            state.crew_slope += of_members[member] / len(of_members)
