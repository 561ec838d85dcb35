"""Changeovers that the floor has begun. A replan gives each only the time that it has left, and then runs its job."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any

from plantsched.app.engine.auditing import audit_plan
from plantsched.app.engine.carried import in_stretches
from plantsched.app.engine.facts import OVERRUN_SHARE, Fact, Facts
from plantsched.app.model.feeding import frozen_feeds
from plantsched.app.model.model import Model
from plantsched.app.planning.absences import shortfalls
from plantsched.app.planning.calendar import NEVER, Calendar, Stretch, subtract
from plantsched.app.planning.clock import DAY, from_hours, from_minutes, whole_seconds
from plantsched.app.planning.crews import Crews
from plantsched.app.planning.limits import HORIZON
from plantsched.app.planning.rules import AnyWeek
from plantsched.app.planning.schedule import Operation, Setup, Task, setup_fields
from plantsched.app.planning.week import Inheritance, Week
from plantsched.app.shops.on_model import ShopOnModel
from plantsched.app.shops.retiming import Retimer
from plantsched.app.shops.shop import AnyShop, Document

_ROOM_FOR_ANY_CHANGEOVER = 20 * DAY  # of open time


def changing_over(facts: Facts) -> list[Fact]:
    """The running facts whose time begins with a changeover."""
    scans_early = facts.week.problem.start_includes_setup
    return [
        fact
        for fact in facts.every
        if fact.is_running and fact.op.machines
        if fact.report.is_setting_up or (scans_early and fact.may_be_in_its_setup)
    ]


def time_setups(
    shop: AnyShop, facts: Facts, changing: Sequence[Fact], held: Document, week: AnyWeek
) -> Iterator[Setup]:
    """Times these facts anew, each after its changeover.

    `held` is what the machines held before them, and `week` is the new plan's, with all other frozen work.
    """
    loads: dict[object, list[Fact]] = defaultdict(list)
    for fact in changing:
        loads[fact.op.machine, fact.op.group or fact].append(fact)
    booked: dict[str | None, list[Stretch]] = defaultdict(list)  # by crew: its changeovers, from the plan's start on
    tools = shop.tool_store(week)
    for load in loads.values():
        first, began = load[0], load[0].op.starts
        if first.report.is_setting_up:
            began = facts.week.clock.seconds(first.report.setup_start or began / 3600)
        setup = _changeover(facts.week, load, held)
        if has_operators := facts.week.attendance.has_runners and setup.crew is not None:
            setup = _by_whoever_is_free(facts.week, first, setup, began, booked)
        calendar = _calendar(facts.week, setup, booked)
        end = _end_of(facts, first, setup, began, calendar)
        booked[setup.crew] += [(max(0, began), end)] if has_operators and end > 0 else []
        if first.report.is_setting_up:
            supplied = (tools.ready(op) for fact in load for op in fact.operations[:1])
            _produce_after(shop, facts, week, load, max(0, end), max(supplied))
        else:
            for fact in load:
                fact.run_on(facts.week, end, max(end, fact.heard_at))
        for op in (op for fact in load if not fact.is_partial for op in fact.operations[:1]):
            tools.take(op)
        if end > began:
            worked = calendar if has_operators else facts.week.changeover_time(setup.machine)
            segments = worked.segments(began, end) or [(began, end)]
            if has_operators:
                segments = subtract(segments, _beyond_its_length(setup, began, end, calendar)) or segments
            if has_operators and segments[0][0] > began:  # it waits for its setter
                segments.insert(0, (began - 1, began))
            segments[0] = min(began, segments[0][0]), segments[0][1]
            for fact in load:
                times = setup_fields((segments[0][0], end)) | {"setup_crew": setup.crew}
                fact.operations = [op.model_copy(update=times) for op in fact.operations]
            yield in_stretches(setup, segments)


def _changeover(week: AnyWeek, load: Sequence[Fact], held: Document) -> Setup:
    """What the checker asks for, or what the previous plan had begun: the machine counts as changed over since."""
    planned = next((item for fact in load for item in fact.planned if item.op.machine == fact.op.machine), None)
    if planned and planned.setup and planned.old.begun:
        return planned.setup
    jobs, op = [job for job in week.given.jobs if any(job.id == fact.job.id for fact in load)], load[0].op
    alone = Week[Any, Any](week.given.model_copy(update={"jobs": jobs}), Inheritance(left_behind=held))
    start = min(alone.calendar(*op.machines).finish(0, _ROOM_FOR_ANY_CHANGEOVER), HORIZON // 2)
    start = min(alone.calendar(*op.machines).next_open(start), HORIZON // 2)
    unfrozen: dict[str, Any] = {"frozen": False, "reported": False}
    trial = [in_stretches(one, [(start, start + 1)], **unfrozen) for fact in load for one in fact.operations]
    found = audit_plan(alone, trial).audit.setups
    return found[0] if found else Setup.at(0, 0, job=op.job, machine=op.machine, tasks=[Task(what="setup", minutes=0)])


def _calendar(week: AnyWeek, setup: Setup, booked: Mapping[str | None, list[Stretch]]) -> Calendar:
    """When a changeover advances: not while all of its crew are at other changeovers that have begun."""
    crews = week.derived(Crews)
    if setup.crew not in crews.crew:
        return crews.calendar(None, setup.machine)
    size, calendar = crews.crew[setup.crew].size, crews.calendar(setup.crew, setup.machine)
    busy = shortfalls(size, ((span, 1) for span in booked.get(setup.crew, ())))
    return calendar.without([span for span, taken in busy if taken == size]) if busy else calendar


def _by_whoever_is_free(
    week: AnyWeek, fact: Fact, setup: Setup, began: int, booked: Mapping[str | None, list[Stretch]]
) -> Setup:
    """By the crew that gets it done first. Of those that are done by now or as planned, one that was in as it began.

    Among equals it stays with the crew that was planned.
    """
    planned, seconds = {item.op.setup_crew for item in fact.planned}, from_minutes(sum(t.minutes for t in setup.tasks))
    ways = [setup.model_copy(update={"crew": crew}) for crew in week.attendance.setters[setup.machine]] or [setup]
    in_time = max([0, *(item.op.setup[1] for item in fact.planned if item.op.setup)])

    def rank(way: Setup) -> tuple[int, bool, bool, int]:
        calendar = _calendar(week, way, booked)
        end = _worked_until(fact, seconds, began, calendar)
        return max(end, in_time), not calendar.is_open(began), way.crew not in planned, end

    return min(ways, key=rank)


def _beyond_its_length(setup: Setup, began: int, end: int, calendar: Calendar) -> list[Stretch]:
    """The past time in which a changeover takes nobody, since nothing shows that anybody was still at it."""
    over = max(began + 1, calendar.finish(began, from_minutes(sum(task.minutes for task in setup.tasks))))
    return [(over, until)] if over < (until := min(0, end - 1)) else []


def _is_planned_for_later(fact: Fact) -> bool:
    """Whether its run was not to start yet, for a reason other than a changeover that was taking longer."""
    return any(
        item.op.starts >= 0 and not (item.old.reported and item.op.setup and item.op.setup[1] > 0)
        for item in fact.planned
    )


def _worked_until(fact: Fact, seconds: int, began: int, calendar: Calendar) -> int:
    if fact.report.is_setting_up and fact.report.remaining_hours is not None:
        return calendar.finish(fact.heard_at, from_hours(fact.report.remaining_hours))
    return calendar.finish(began, seconds)


def _end_of(facts: Facts, fact: Fact, setup: Setup, began: int, calendar: Calendar) -> int:
    week, run = facts.week, fact.report
    seconds = from_minutes(sum(task.minutes for task in setup.tasks))
    end = _worked_until(fact, seconds, began, calendar)
    if run.is_setting_up and end < 0 and seconds and not _is_planned_for_later(fact):
        late = f"the changeover for {fact.name} should have ended {week.clock.text(end)}, but it has no start"
        if week.attendance.has_runners and setup.crew and not calendar.is_open(0):
            facts.warnings.append(f"{late}; {setup.crew} has left since, so it is taken to be over")
            return end
        end = calendar.finish(0, whole_seconds(seconds * OVERRUN_SHARE))
        facts.warnings.append(f"{late}; it gets a tenth of its time more, until {week.clock.text(min(end, HORIZON))}")
    return end if end < HORIZON else began + seconds


def _produce_after(
    shop: AnyShop, facts: Facts, week: AnyWeek, load: Sequence[Fact], set_up: int, has_tools: int
) -> None:
    """If what feeds it is not under way yet, the machine is only kept for the changeover, and the search places it."""
    ready = max([set_up, has_tools, *(_ready(shop, week, op) for fact in load for op in fact.operations[:1])])
    span: Stretch = NEVER, NEVER
    if ready < HORIZON:
        retimer = Retimer[Operation](facts.week, partial(shop.work_seconds, facts.week))
        span = retimer.run(load[0].op, ready, max(fact.seconds_left for fact in load))
    for fact in load:
        fact.overdue_since = None
        if span[1] <= HORIZON:
            fact.lay(facts.week, span)
            fact.runs_from, fact.seconds_left = span[0], max(one.seconds_left for one in load)
        else:
            keep_only_for_the_changeover(facts, fact, set_up)


def keep_only_for_the_changeover(facts: Facts, fact: Fact, until: int | None = None) -> None:
    """Work that is being set up and cannot start is left to the search. `until` is when its changeover ends."""
    until = max(0, fact.op.setup[1] if fact.op.setup else 0) if until is None else until
    fact.is_partial, fact.is_in_the_plan = True, False  # no run was reported, so none is listed
    fact.lay(facts.week, (until, until + 1))
    early = f"{fact.name} is being set up, but what feeds it is not under way"
    facts.warnings.append(f"{early}; it is planned after that, with a changeover of its own")


def _fed_by_lots(model: Model, op: Operation) -> dict[object, int]:
    """By each frozen feeder that hands on transfer lots: the first start at which those keep an operation going."""
    task, working = model.tasks[op.key], model.week.working_time_of(op)
    return {
        link.before.key: max(
            (feed.first_start(working, task.seconds_on(op.machine)) for feed in frozen_feeds(model.week, link)),
            default=0,
        )
        for link in task.follows
        if link.transfer
    }


def _ready(shop: AnyShop, week: AnyWeek, op: Operation) -> int:
    release = shop.model(week).tasks[op.key].release if isinstance(shop, ShopOnModel) else week.release[op.job]
    moments = [release, *(week.frozen_until.get(resource, 0) for resource in op.resources)]
    by_lots = _fed_by_lots(shop.model(week), op) if isinstance(shop, ShopOnModel) else {}
    for job, part, wait in shop.feeders(week, op):
        if feeder := week.frozen_step.get((job, part)):
            moments.append(by_lots.get((job, part), feeder.ends + wait))
        elif not week.is_over(job, part):
            return NEVER
    return max(moments)
