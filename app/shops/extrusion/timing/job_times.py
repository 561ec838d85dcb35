"""When one job runs, given the jobs before it. The times of every method but `exact` come from here."""

from plantsched.app.planning.calendar import NEVER
from plantsched.app.planning.clock import HOUR
from plantsched.app.search.hours import first_fit, run_back, run_through
from plantsched.app.search.kernels import inline, step
from plantsched.app.shops.extrusion.timing.arrays import FAR_FUTURE, NONE, ExtrusionArrays
from plantsched.app.shops.extrusion.timing.plan import CO_DIE, CO_LINE, DIE, LINE, SLOTS, TimedPlan, Weights, job_of

_NEAR_SECONDS = 48 * HOUR  # within this of its old start, a moved job is drawn back toward it
_NEARNESS_SHARE = 0.25  # of a moved job's weight, over the root of the jobs; more would rival the count of moved jobs


@inline
def line_seconds(arrays: ExtrusionArrays, before: int, held_die: int, job: int) -> int:
    """The seconds of changeover on a job's own line, after the job `before` has left `held_die` on it."""
    old, new, seconds = arrays.jobs[before], arrays.jobs[job], arrays.seconds
    if old.empty:
        return int(new.first_seconds)
    listed = arrays.by_product[old.product, new.product]
    if listed != NONE:
        return int(listed)
    same_material = old.material == new.material
    return int(
        seconds.die * (held_die != new.die)
        + seconds.material * (not same_material)
        + seconds.color * (same_material & (old.color != new.color))
        + seconds.shape * (old.shape != new.shape)
        + seconds.secondary * (old.secondary != new.secondary)
    )


@inline
def lay_changeover(
    arrays: ExtrusionArrays, option: int, since: int, work: int, co_free: int, co_work: int
) -> tuple[int, int]:
    """The start and end of a changeover: `work` seconds on the line, then `co_work` for the co-die.

    The line's tasks wait if the co-die must, so that no crew stands idle between them.
    """
    if not arrays.ever_closed:
        end = max(since + work, co_free * (co_work > 0)) + co_work
        return end - co_work - work, end
    place = arrays.options[option]
    start, end = run_through(arrays.hours, place.line_calendar, since, work) if work else (since, since)
    if co_work:
        co_start, end = run_through(arrays.hours, place.calendar, max(end, co_free), co_work)
        start = run_back(arrays.hours, place.line_calendar, co_start, work) if work else co_start
    return start, end


@inline
def find_crew(arrays: ExtrusionArrays, plan: TimedPlan, job: int, work: int, co_free: int, co_work: int) -> None:
    """Delay a changeover until a crew is idle for the whole of it. Of equals, take the one idle for least long."""
    timing, option = plan.timing[job], plan.choices[job].option
    wanted_start, wanted_end, latest_opening = timing.setup_start, timing.setup_end, NONE
    for index in range(len(plan.crews)):
        window = plan.crews[index]
        if (latest_opening < window.opens) & (window.opens <= wanted_start) & (wanted_end <= window.closes):
            timing.window, latest_opening = index, window.opens
    if timing.window != NONE:
        return
    first_opening = FAR_FUTURE
    for index in range(len(plan.crews)):
        window = plan.crews[index]
        if wanted_start < window.opens < first_opening and window.closes - window.opens >= work + co_work:
            start, end = lay_changeover(arrays, option, window.opens, work, co_free, co_work)
            if end <= window.closes:
                timing.window, timing.setup_start, timing.setup_end = index, start, end
                first_opening = window.opens


@inline
def book_crew(plan: TimedPlan, job: int) -> None:
    """Take a job's changeover out of its crew's idle window.

    The part of the window before the changeover is kept in place of the window that closes first.
    """
    timing = plan.timing[job]
    if timing.window == NONE:
        return
    opens, plan.crews[timing.window].opens = plan.crews[timing.window].opens, timing.setup_end
    if plan.crews[timing.window].closes == timing.setup_end:
        plan.crews[timing.window].opens = plan.crews[timing.window].closes = 0
    if opens < timing.setup_start:
        oldest = 0
        for index in range(1, len(plan.crews)):
            oldest = index if plan.crews[index].closes < plan.crews[oldest].closes else oldest
        if plan.crews[oldest].closes < timing.setup_start:
            plan.crews[oldest].opens, plan.crews[oldest].closes = opens, timing.setup_start


@inline
def machines_ready(arrays: ExtrusionArrays, plan: TimedPlan, job: int, with_crews: bool) -> tuple[int, int]:
    """Time the changeover. Returns when machines and crews let production start, and the link that decides it."""
    timing, line, co_line = plan.timing[job], plan.links[job * SLOTS + LINE], plan.links[job * SLOTS + CO_LINE]
    line_free, co_free = plan.timing[job_of(line.before)].end, plan.timing[job_of(co_line.before)].end
    work = line_seconds(arrays, job_of(line.before), plan.links[line.before].holds, job)
    co_work = arrays.seconds.co_die * (plan.links[co_line.before].holds != co_line.holds)
    timing.setup, timing.co_setup = work + co_work, co_work
    option = plan.choices[job].option
    timing.setup_start, timing.setup_end = lay_changeover(arrays, option, line_free, work, co_free, co_work)
    if with_crews and timing.setup:
        find_crew(arrays, plan, job, work, co_free, co_work)
    return int(max(timing.setup_end, co_free)), job * SLOTS + CO_LINE * (co_free > line_free + work)


@inline
def die_ready(arrays: ExtrusionArrays, plan: TimedPlan, last_use: int, machine: int) -> int:
    """When a die can be on a machine. One that last ran on another has to be carried over and mounted first."""
    place = plan.links[last_use].holds
    return int(plan.timing[job_of(last_use)].end + arrays.seconds.die * ((place != machine) & (place != NONE)))


@inline
def time_job(arrays: ExtrusionArrays, plan: TimedPlan, job: int, weights: Weights, with_crews: bool) -> None:
    """Time and price a job that is linked in. Its crew is found, but not yet booked."""
    spec, choice, timing = arrays.jobs[job], plan.choices[job], plan.timing[job]
    option = arrays.options[choice.option]
    timing.window = NONE
    ready, held_at = (0, NONE) if spec.frozen else machines_ready(arrays, plan, job, with_crews)
    for slot in range(DIE, CO_DIE + 1):
        link = plan.links[job * SLOTS + slot]
        there = die_ready(arrays, plan, link.before, link.holds)
        ready, held_at = max(ready, there), held_at + (there > ready) * (job * SLOTS + slot - held_at)
    start = max(ready, spec.release, spec.old_start * choice.stays) if spec.pinned_start == NONE else spec.pinned_start
    timing.held_at = held_at if start == ready else NONE

    end = start + option.seconds
    if arrays.ever_closed and not spec.frozen:
        if spec.pausable:
            start, end = run_through(arrays.hours, option.calendar, start, option.seconds)
        else:
            start = first_fit(arrays.hours, option.calendar, start, option.seconds)
            end = start + option.seconds
    timing.start, timing.end = start, end

    timing.cost = spec.priority * max(0, end - spec.due)
    timing.missed = spec.pinned_start != NONE and max(ready, start) > spec.pinned_start
    if timing.missed:
        timing.cost += weights.pin * (1 + (min(max(ready, start), NEVER) - spec.pinned_start) / HOUR)
    timing.ties = weights.setup * timing.setup + weights.overrun * max(0, end - weights.deadline)
    if spec.old_start != NONE and (start != spec.old_start or choice.option != spec.old_option):
        # A job that is back on its machine, or near its old time, is that much closer to not having moved.
        away = (choice.option != spec.old_option) + min(1.0, abs(start - spec.old_start) / _NEAR_SECONDS)
        timing.ties += weights.moved * (1 + _NEARNESS_SHARE * away / arrays.job_count**0.5)


@step
def time_and_book(arrays: ExtrusionArrays, plan: TimedPlan, job: int, weights: Weights, book: bool) -> None:
    """Time a job and, if asked, book its crew. It is not inlined, which saves compile time outside hot loops."""
    time_job(arrays, plan, job, weights, len(plan.crews) > 0)
    if book:
        book_crew(plan, job)
