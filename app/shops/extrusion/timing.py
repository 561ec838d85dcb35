"""When one job runs, given the jobs before it. Every method's times come from here."""

from plantsched.app.planning.calendar import NEVER
from plantsched.app.planning.clock import HOUR
from plantsched.app.search.hours import first_fit, run_back, run_through
from plantsched.app.search.kernels import inline, step
from plantsched.app.shops.extrusion.arrays import NONE, Plant
from plantsched.app.shops.extrusion.floor import CO_DIE, CO_LINE, DIE, LINE, SLOTS, Floor, Weights, job_of


@inline
def line_seconds(plant: Plant, before: int, held_die: int, job: int) -> int:
    """The changeover on a job's own line."""
    old, new, seconds = plant.jobs[before], plant.jobs[job], plant.seconds
    if old.empty:
        return int(new.first_seconds)
    listed = plant.by_product[old.product, new.product]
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
def lay_changeover(plant: Plant, option: int, since: int, work: int, co_free: int, co_work: int) -> tuple[int, int]:
    """The line's tasks, then the co-die. The first waits if the second must, so that no crew stands idle."""
    if not plant.ever_closed:
        end = max(since + work, co_free * (co_work > 0)) + co_work
        return end - co_work - work, end
    place = plant.options[option]
    start, end = run_through(plant.hours, place.line_calendar, since, work) if work else (since, since)
    if co_work:
        co_start, end = run_through(plant.hours, place.calendar, max(end, co_free), co_work)
        start = run_back(plant.hours, place.line_calendar, co_start, work) if work else co_start
    return start, end


@inline
def find_crew(plant: Plant, floor: Floor, job: int, work: int, co_free: int, co_work: int) -> None:
    """Delay a changeover until a crew is idle for the whole of it. Of equals, take the one idle for least long."""
    timing, option = floor.timing[job], floor.choices[job].option
    wanted_start, wanted_end, latest_opening = timing.setup_start, timing.setup_end, NONE
    for index in range(len(floor.crews)):
        window = floor.crews[index]
        if (latest_opening < window.opens) & (window.opens <= wanted_start) & (wanted_end <= window.closes):
            timing.window, latest_opening = index, window.opens
    if timing.window != NONE:
        return
    first_opening = 1 << 62
    for index in range(len(floor.crews)):
        window = floor.crews[index]
        if wanted_start < window.opens < first_opening and window.closes - window.opens >= work + co_work:
            start, end = lay_changeover(plant, option, window.opens, work, co_free, co_work)
            if end <= window.closes:
                timing.window, timing.setup_start, timing.setup_end = index, start, end
                first_opening = window.opens


@inline
def book_crew(floor: Floor, job: int) -> None:
    """Split the crew's window. The part before the changeover takes the place of the window that closes first."""
    timing = floor.timing[job]
    if timing.window == NONE:
        return
    opens, floor.crews[timing.window].opens = floor.crews[timing.window].opens, timing.setup_end
    if floor.crews[timing.window].closes == timing.setup_end:
        floor.crews[timing.window].opens = floor.crews[timing.window].closes = 0
    if opens < timing.setup_start:
        oldest = 0
        for index in range(1, len(floor.crews)):
            oldest = index if floor.crews[index].closes < floor.crews[oldest].closes else oldest
        if floor.crews[oldest].closes < timing.setup_start:
            floor.crews[oldest].opens, floor.crews[oldest].closes = opens, timing.setup_start


@inline
def machines_ready(plant: Plant, floor: Floor, job: int, with_crews: bool) -> tuple[int, int]:
    """Time the changeover. Returns when machines and crews let production start, and the link that decides it."""
    timing, line, co_line = floor.timing[job], floor.links[job * SLOTS + LINE], floor.links[job * SLOTS + CO_LINE]
    line_free, co_free = floor.timing[job_of(line.before)].end, floor.timing[job_of(co_line.before)].end
    work = line_seconds(plant, job_of(line.before), floor.links[line.before].holds, job)
    co_work = plant.seconds.co_die * (floor.links[co_line.before].holds != co_line.holds)
    timing.setup, timing.co_setup = work + co_work, co_work
    option = floor.choices[job].option
    timing.setup_start, timing.setup_end = lay_changeover(plant, option, line_free, work, co_free, co_work)
    if with_crews and timing.setup:
        find_crew(plant, floor, job, work, co_free, co_work)
    return int(max(timing.setup_end, co_free)), job * SLOTS + CO_LINE * (co_free > line_free + work)


@inline
def die_ready(plant: Plant, floor: Floor, last_use: int, machine: int) -> int:
    """A die that ran on another machine has to be carried over and mounted first."""
    place = floor.links[last_use].holds
    return int(floor.timing[job_of(last_use)].end + plant.seconds.die * ((place != machine) & (place != NONE)))


@inline
def time_job(plant: Plant, floor: Floor, job: int, weights: Weights, with_crews: bool) -> None:
    """Time and price a job that is linked in. Its crew is found, but not yet booked."""
    spec, choice, timing = plant.jobs[job], floor.choices[job], floor.timing[job]
    option = plant.options[choice.option]
    timing.window = NONE
    ready, held_at = (0, NONE) if spec.frozen else machines_ready(plant, floor, job, with_crews)
    for slot in range(DIE, CO_DIE + 1):
        link = floor.links[job * SLOTS + slot]
        there = die_ready(plant, floor, link.before, link.holds)
        ready, held_at = max(ready, there), held_at + (there > ready) * (job * SLOTS + slot - held_at)
    start = max(ready, spec.release, spec.old_start * choice.stays) if spec.pinned_start == NONE else spec.pinned_start
    timing.held_at = held_at if start == ready else NONE

    end = start + option.seconds
    if plant.ever_closed and not spec.frozen:
        if spec.pausable:
            start, end = run_through(plant.hours, option.calendar, start, option.seconds)
        else:
            start = first_fit(plant.hours, option.calendar, start, option.seconds)
            end = start + option.seconds
    timing.start, timing.end = start, end

    timing.cost = spec.priority * max(0, end - spec.due)
    timing.missed = spec.pinned_start != NONE and max(ready, start) > spec.pinned_start
    if timing.missed:
        timing.cost += weights.pin * (1 + (min(max(ready, start), NEVER) - spec.pinned_start) / HOUR)
    timing.ties = weights.setup * timing.setup + weights.overrun * max(0, end - weights.deadline)
    if spec.old_start != NONE and (start != spec.old_start or choice.option != spec.old_option):
        # A job that is back on its machine, or near its old time, is that much closer to not having moved.
        away = (choice.option != spec.old_option) + min(1.0, abs(start - spec.old_start) / (48 * HOUR))
        timing.ties += weights.moved * (1 + away / plant.job_count**0.5 / 4)


@step
def time_and_book(plant: Plant, floor: Floor, job: int, weights: Weights, book: bool) -> None:
    """`time_job` as a call, for code that is not hot enough to be worth a copy of it."""
    time_job(plant, floor, job, weights, len(floor.crews) > 0)
    if book:
        book_crew(floor, job)
