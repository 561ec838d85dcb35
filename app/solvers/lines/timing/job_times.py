"""When one job runs, given the jobs before it. The times of every method but `exact` come from here."""

import numpy as np
from numpy.typing import NDArray

from plantsched.app.planning.calendar import NEVER
from plantsched.app.planning.clock import HOUR
from plantsched.app.search.disturbance import compiled_nearness, haste_cost
from plantsched.app.search.hours import FAR_FUTURE, first_fit, run_back, run_through
from plantsched.app.search.kernels import IntArray, inline, kernel, step, unsigned
from plantsched.app.search.records import NONE
from plantsched.app.solvers.lines.timing.arrays import PlantArrays
from plantsched.app.solvers.lines.timing.plan import (
    CO_DIE,
    CO_LINE,
    DIE,
    LINE,
    SLOTS,
    TimedPlan,
    Weights,
    job_of,
    last_use_ends,
)
from plantsched.app.solvers.lines.timing.tables import BY_COLOR, BY_MATERIAL, BY_PRODUCT, listed_seconds

_OVERDUE_STEP = HOUR  # a deadline that is missed at all counts as missed by this much more
_NEAR_SECONDS = 48 * HOUR  # within this of its old start, a moved job is drawn back toward it
_NEARNESS_SHARE = 0.25  # of a moved job's weight, over the root of the jobs; more would rival the count of moved jobs


@inline
def _first_seconds(arrays: PlantArrays, machine: int, job: int) -> int:
    """Of the changeover on a line that has nothing mounted."""
    seconds, entries = arrays.tables.lines[unsigned(machine)], arrays.tables.entries
    first = entries[seconds.first_row, arrays.jobs[job].product_code]
    first = entries[seconds.first_row, 0] if first == NONE else first
    return int(seconds.first if first == NONE else first)


@inline
def _product_seconds(arrays: PlantArrays, machine: int, before: int, job: int) -> int:
    """What `by_product` lists for two jobs, or NONE."""
    old, new = arrays.jobs[before], arrays.jobs[job]
    differ = old.product != new.product
    return listed_seconds(arrays.tables, machine, BY_PRODUCT, old.product_code, new.product_code, differ)


@inline
def line_seconds(arrays: PlantArrays, machine: int, before: int, held_die: int, job: int) -> int:
    """The seconds of changeover on a job's own line, after the job `before` has left `held_die` on it."""
    old, new, tables = arrays.jobs[before], arrays.jobs[job], arrays.tables
    seconds = tables.lines[unsigned(machine)]
    if old.empty:
        return int(new.setup + _first_seconds(arrays, machine, job))
    new_material, new_color = old.material != new.material, old.color != new.color
    material, color = seconds.material * new_material, seconds.color * new_color
    if arrays.has_tables:
        listed = _product_seconds(arrays, machine, before, job)
        if listed != NONE:
            return int(new.setup + listed)
        listed = listed_seconds(tables, machine, BY_MATERIAL, old.material_code, new.material_code, new_material)
        material = material if listed == NONE else listed
        if not new_material:
            listed = listed_seconds(tables, machine, BY_COLOR, old.color_code, new.color_code, new_color)
            color = color if listed == NONE else listed
    return int(
        new.setup
        + seconds.die * (held_die != new.die)
        + material
        + color * (not new_material)
        + seconds.shape * (old.shape != new.shape)
        + seconds.secondary * (old.secondary != new.secondary)
    )


@inline
def fitting_seconds(arrays: PlantArrays, machine: int, before: int, held_die: int, job: int) -> int:
    """Those of `line_seconds` in which the job's die is fitted, as `Change.fitting_seconds` has them."""
    if arrays.jobs[job].die == NONE:
        return 0
    if arrays.jobs[before].empty:
        return _first_seconds(arrays, machine, job)
    if held_die == arrays.jobs[job].die:
        return 0
    listed = _product_seconds(arrays, machine, before, job) if arrays.has_tables else NONE
    return int(arrays.tables.lines[unsigned(machine)].die if listed == NONE else listed)


@kernel
def fill_changeovers(
    arrays: PlantArrays, machine: int, befores: IntArray, dies: IntArray, jobs: IntArray, seconds: NDArray[np.int32]
) -> None:
    """Fill in a table of `line_seconds`: from each of `befores`, which leaves its one of `dies`, to each of `jobs`."""
    for row in range(len(befores)):
        for column in range(len(jobs)):
            seconds[row, column] = line_seconds(arrays, machine, befores[row], dies[row], jobs[column])


@inline
def lay_changeover(
    arrays: PlantArrays, line_calendar: int, co_calendar: int, since: int, work: int, co_free: int, co_work: int
) -> tuple[int, int]:
    """The start and end of a changeover: `work` seconds on the line, then `co_work` for the co-die.

    The line's tasks wait if the co-die must, so that no crew stands idle between them.
    """
    if not arrays.ever_closed:
        end = max(since + work, co_free * (co_work > 0)) + co_work
        return end - co_work - work, end
    start, end = run_through(arrays.hours, line_calendar, since, work) if work else (since, since)
    if co_work:
        co_start, end = run_through(arrays.hours, co_calendar, max(end, co_free), co_work)
        start = run_back(arrays.hours, line_calendar, co_start, work) if work else co_start
    return start, end


@inline
def _begin_for_die(arrays: PlantArrays, calendar: int, since: int, die_free: int, before_fitting: int) -> int:
    """When a line's tasks may begin, from `since` on, so that the crew comes to the die only once it is free."""
    if die_free <= since:
        return since
    if not arrays.ever_closed:
        return max(since, die_free - before_fitting)
    return max(since, run_back(arrays.hours, calendar, die_free, before_fitting))


@inline
def _first_window(
    arrays: PlantArrays,
    plan: TimedPlan,
    number: int,
    wanted: tuple[int, int],
    work: int,
    co_free: int,
    co_work: int,
) -> tuple[int, int, int]:
    """The window and the span in which one way's crew can do a whole changeover soonest.

    Of the members that are idle for the `wanted` span, it takes the one that has been for least long.
    """
    way, (start, end), found, latest_opening = arrays.ways[number], wanted, NONE, NONE
    for index in range(way.first_window, way.end_window):
        window = plan.crews[index]
        if (latest_opening < window.opens) & (window.opens <= start) & (end <= window.closes):
            found, latest_opening = int(index), window.opens
    if found != NONE:
        return found, start, end
    first_opening = FAR_FUTURE
    for index in range(way.first_window, way.end_window):
        window = plan.crews[index]
        if wanted[0] < window.opens < first_opening and window.closes - window.opens >= work + co_work:
            span = lay_changeover(arrays, way.line_calendar, way.co_calendar, window.opens, work, co_free, co_work)
            if span[1] <= window.closes:
                found, (start, end), first_opening = int(index), span, window.opens
    return found, start, end


@inline
def find_crew(
    arrays: PlantArrays, plan: TimedPlan, job: int, work: int, co_free: int, co_work: int, die_free: int, fitting: int
) -> None:
    """Delay a changeover until someone is idle for the whole of it: of the job's chosen crew, or else the soonest."""
    timing, choice = plan.timing[job], plan.choices[job]
    option, wanted = arrays.options[choice.option], (timing.setup_start, timing.setup_end)
    line_free, soonest = plan.timing[job_of(plan.links[job * SLOTS + LINE].before)].end, FAR_FUTURE
    for number in range(option.first_way, option.first_way + option.ways):
        way = arrays.ways[number]
        if option.ways > 1:
            since = _begin_for_die(arrays, way.line_calendar, line_free, die_free, work - fitting)
            wanted = lay_changeover(arrays, way.line_calendar, way.co_calendar, since, work, co_free, co_work)
        window, start, end = _first_window(arrays, plan, number, wanted, work, co_free, co_work)
        if end < soonest or way.crew == choice.crew:
            timing.way, timing.window, timing.setup_start, timing.setup_end = number, window, start, end
            soonest = NONE if way.crew == choice.crew else end


@inline
def book_crew(arrays: PlantArrays, plan: TimedPlan, job: int) -> None:
    """Take a job's changeover out of its crew's idle window.

    The part of the window before the changeover is kept in place of the crew's window that closes first.
    """
    timing = plan.timing[job]
    if timing.window == NONE:
        return
    opens, plan.crews[timing.window].opens = plan.crews[timing.window].opens, timing.setup_end
    if plan.crews[timing.window].closes == timing.setup_end:
        plan.crews[timing.window].opens = plan.crews[timing.window].closes = 0
    if opens < timing.setup_start:
        way = arrays.ways[timing.way]
        oldest = way.first_window
        for index in range(way.first_window, way.end_window):
            oldest = index if plan.crews[index].closes < plan.crews[oldest].closes else oldest
        if plan.crews[oldest].closes < timing.setup_start:
            plan.crews[oldest].opens, plan.crews[oldest].closes = opens, timing.setup_start


@inline
def machines_ready(arrays: PlantArrays, plan: TimedPlan, job: int, with_crews: bool) -> tuple[int, int]:
    """Time the changeover. Returns when machines and crews let production start, and the link that decides it.

    A named crew fits the die last, and the co-die after that, and begins each only when it is free.
    """
    timing, line, co_line = plan.timing[job], plan.links[job * SLOTS + LINE], plan.links[job * SLOTS + CO_LINE]
    option = arrays.options[plan.choices[job].option]
    line_free, co_free = plan.timing[job_of(line.before)].end, plan.timing[job_of(co_line.before)].end
    work = line_seconds(arrays, option.machine, job_of(line.before), plan.links[line.before].holds, job)
    co_work = option.co_die * (plan.links[co_line.before].holds != co_line.holds)
    timing.setup, timing.co_setup = work + co_work, co_work
    since, line_slot, co_slot, die_free, fitting = line_free, LINE, CO_LINE, 0, 0
    if arrays.has_named_crews and option.ways:
        if last_use_ends(plan, job, DIE) > line_free:
            fitting = fitting_seconds(arrays, option.machine, job_of(line.before), plan.links[line.before].holds, job)
            die_free = last_use_ends(plan, job, DIE) if fitting else 0
            since = _begin_for_die(arrays, option.line_calendar, line_free, die_free, work - fitting)
            line_slot = DIE if since > line_free else LINE
        if co_work and last_use_ends(plan, job, CO_DIE) > co_free:
            co_free, co_slot = last_use_ends(plan, job, CO_DIE), CO_DIE
    timing.setup_start, timing.setup_end = lay_changeover(
        arrays, option.line_calendar, option.co_calendar, since, work, co_free, co_work
    )
    if with_crews and timing.setup:
        find_crew(arrays, plan, job, work, co_free, co_work, die_free, fitting)
    return int(max(timing.setup_end, co_free)), job * SLOTS + (co_slot if co_free > since + work else line_slot)


@inline
def _frozen_ready(arrays: PlantArrays, plan: TimedPlan, job: int) -> tuple[int, int]:
    """The same for a frozen job. Its changeover stands, and so its dies must be free when that fits them."""
    spec = arrays.jobs[job]
    if not (spec.die_lead or spec.co_die_lead):
        return 0, NONE
    die, co_die = last_use_ends(plan, job, DIE) + spec.die_lead, last_use_ends(plan, job, CO_DIE) + spec.co_die_lead
    return int(max(0, die, co_die)), job * SLOTS + (CO_DIE if co_die > die else DIE)


@inline
def die_ready(plan: TimedPlan, last_use: int, machine: int, move_seconds: int) -> int:
    """When a die can be on a machine. One that last ran on another has to be carried over and mounted first."""
    place = plan.links[last_use].holds
    return int(plan.timing[job_of(last_use)].end + move_seconds * ((place != machine) & (place != NONE)))


@inline
def _price_disturbance(arrays: PlantArrays, plan: TimedPlan, job: int, weights: Weights) -> None:
    """Charge a timed job if it has moved, and hand the latest turn on. A job that only co-extrudes here has none."""
    spec, timing, before = arrays.jobs[job], plan.timing[job], plan.links[job * SLOTS + LINE].before
    timing.latest_turn = plan.timing[job_of(before)].latest_turn if before % SLOTS == LINE else 0
    if spec.was_line == arrays.options[plan.choices[job].option].machine and spec.was_turn >= timing.latest_turn:
        timing.latest_turn = spec.was_turn
    elif spec.was_turn:
        timing.cost += weights.move_price * compiled_nearness(min(spec.was_start, timing.start) - weights.opens)


@inline
def time_job(arrays: PlantArrays, plan: TimedPlan, job: int, weights: Weights, with_crews: bool) -> None:
    """Time and price a job that is linked in. Its crew is found, but not yet booked."""
    spec, choice, timing = arrays.jobs[job], plan.choices[job], plan.timing[job]
    option = arrays.options[choice.option]
    timing.window = NONE
    ready, held_at = _frozen_ready(arrays, plan, job) if spec.frozen else machines_ready(arrays, plan, job, with_crews)
    for slot in range(DIE, CO_DIE + 1):
        link = plan.links[job * SLOTS + slot]
        there = die_ready(plan, link.before, link.holds, option.move if slot == DIE else option.co_move)
        ready, held_at = max(ready, there), held_at + (there > ready) * (job * SLOTS + slot - held_at)
    is_pinned = spec.pinned_start != NONE
    start = spec.pinned_start if is_pinned else max(ready, option.release, spec.old_start * choice.stays)
    timing.held_at = held_at if start == ready else NONE

    end = start + option.seconds
    if arrays.ever_closed and not spec.frozen:
        if spec.pausable:
            start, end = run_through(arrays.hours, option.calendar, start, option.seconds)
        else:
            start = first_fit(arrays.hours, option.calendar, start, option.seconds)
            end = start + option.seconds
    timing.start, timing.end = start, end

    timing.cost, timing.missed = spec.priority * max(0, end - spec.due), False
    if arrays.has_fees:
        timing.cost += spec.late_fee * (end > spec.due) + arrays.setup_price * timing.setup + option.cost
        if end > spec.deadline:
            timing.cost += weights.overdue * (end - spec.deadline + _OVERDUE_STEP)
    possible = max(ready, start, option.release * (not spec.frozen)) if is_pinned else NONE
    if possible > spec.pinned_start:
        timing.missed = True
        timing.cost += weights.pin * (1 + (min(possible, NEVER) - spec.pinned_start) / HOUR)
    timing.ties = weights.setup * timing.setup + weights.overrun * max(0, end - weights.finish_by)
    if weights.move_price and not spec.frozen:
        timing.cost += haste_cost(spec, end)
        _price_disturbance(arrays, plan, job, weights)
    if spec.old_start != NONE:
        if start != spec.old_start or choice.option != spec.old_option:
            # A job that is back on its machine, or near its old time, is that much closer to not having moved.
            away = (choice.option != spec.old_option) + min(1.0, abs(start - spec.old_start) / _NEAR_SECONDS)
            timing.ties += weights.moved * (1 + _NEARNESS_SHARE * away / arrays.job_count**0.5)
            timing.cost += arrays.moved_fee
        elif end != spec.old_end:
            timing.cost += arrays.moved_fee


@step
def time_and_book(arrays: PlantArrays, plan: TimedPlan, job: int, weights: Weights, book: bool) -> None:
    """Time a job and, if asked, book its crew. It is not inlined, which saves compile time outside hot loops."""
    time_job(arrays, plan, job, weights, len(plan.crews) > 0)
    if book:
        book_crew(arrays, plan, job)
