"""What held each task up, other than its release, its machine and closed time. One function for each resource rule."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

from plantsched.app.model.checker.auditing import Findings
from plantsched.app.model.checker.changeovers import Changeover
from plantsched.app.model.demands import Pool, Tool
from plantsched.app.model.model import Model
from plantsched.app.model.supply_waits import for_material, for_operators, people_at_work
from plantsched.app.model.tasks import Task
from plantsched.app.model.tool_copies import ToolUse
from plantsched.app.planning.audit import Plan
from plantsched.app.planning.calendar import NEVER, Calendar, Stretch, length
from plantsched.app.planning.going_on import jobs_by_reason
from plantsched.app.planning.reasons import moment_text, stop_text
from plantsched.app.planning.roster import Headcount
from plantsched.app.planning.rules import by_job, job_ends
from plantsched.app.planning.schedule import Operation, TaskKey, task_key
from plantsched.app.planning.time_spent import Wait


def waits(model: Model, plan: Plan[Operation]) -> dict[TaskKey, list[Wait]]:
    """Where waits overlap, the first in a task's list counts."""
    found = defaultdict(list)
    for rule in (
        _for_its_own_release,
        _not_to_end_early,
        for_material,
        _for_the_release_of_a_load,
        _for_the_rest_of_a_load,
        _for_absent_tools,
        _for_tools,
        _for_the_copies_at_hand,
        _for_setters,
        for_operators,
    ):
        for op, wait in rule(model, plan):
            found[op.key].append(wait)
    return found


def _for_its_own_release(model: Model, plan: Plan[Operation]) -> Iterator[tuple[Operation, Wait]]:
    """Of a step, if that is later than its order's. Later lots are released at the pinned start of the first."""
    for op in plan.operations:
        if op.key[1] and (task := model.tasks.get(op.key)) and model.week.release[op.job] < task.release <= op.starts:
            first_lot = model.tasks.get(task_key(task.job, task.step, "1"))
            fact = "is pinned to start" if first_lot and first_lot.pin_start == task.release else "is released only"
            clause = f"{f'step {task.step}' if task.step else 'it'} {fact} {moment_text(model.week, task.release)}"
            yield op, Wait("release", 0, task.release, op.job, clause)


def _not_to_end_early(model: Model, plan: Plan[Operation]) -> Iterator[tuple[Operation, Wait]]:
    """Until the first start with which a job's last work keeps to `max_early_hours`."""
    week = model.week
    for job, own in by_job([op for op in plan.operations if op.job in week.end_from]).items():
        op, end_from = max(own, key=lambda op: op.ends), week.end_from[job]
        if op.begun or any(other.span != op.span and other.ends >= end_from for other in own):
            continue
        start = end_from - (op.ends - op.starts)
        if week.may_pause(job, *op.machines):
            start = week.working_time_of(op).latest_start(end_from, length(week.stretches(op)))
        if start > week.release[job]:
            clause = f"max_early_hours lets it end no sooner than {moment_text(week, end_from)}"
            yield op, Wait("release", 0, start, job, clause)


def _for_the_release_of_a_load(model: Model, plan: Plan[Operation]) -> Iterator[tuple[Operation, Wait]]:
    """A machine that stands idle until the last job of a load is released, or may end, holds up all of them.

    A job in several loads is explained by the one that ends last. In a routing, that idle time is the machine's.
    """
    findings: Findings = plan.audit.evidence
    week, loads = model.week, [run for run in findings.runs if model.machines[run.machine].loads]
    ends = job_ends([op for load in loads for op in load.operations])
    for load in loads:
        ending = {op.job: op for op in load.operations if op.key[1] is None and ends[op.job] == load.ends}
        holds = [(week.release[job], job, "is released only", week.release[job]) for job in load.jobs]
        holds += [
            (end - (load.ends - load.starts), job, "may end no sooner than", end)
            for job in ending
            if (end := week.end_from.get(job))
        ]
        ready, last, fact, moment = max(holds)
        if ready > 0:
            wait = Wait(
                "release", 0, ready, last, f"its load waits for {last}, which {fact} {moment_text(week, moment)}"
            )
            yield from ((op, wait) for job, op in ending.items() if job != last)


def _for_the_rest_of_a_load(model: Model, plan: Plan[Operation]) -> Iterator[tuple[Operation, Wait]]:
    """The machine is kept for the last of a load to arrive, or for a pinned start in it."""
    findings: Findings = plan.audit.evidence
    ends = {op.key: op.ends for op in sorted(plan.operations, key=lambda op: op.ends)}

    def arrival(task: Task, by: int) -> int:
        """A pin is of a task's first load, so it says nothing about a later one."""
        before = (ends[other.key] + lag for other, lag, _ in task.follows if other.key in ends)
        return min(by, max([task.release, by if task.pin_start == by else 0, *before]))

    for load in (run for run in findings.runs if len(run.tasks) > 1):
        ready, job = max((arrival(task, load.starts), task.job) for task in load.tasks)
        for op, task in zip(load.operations, load.tasks, strict=True):
            if op.job != job and ready > arrival(task, load.starts):
                yield op, Wait("machine", 0, ready, job, "load")


def _for_tools(model: Model, plan: Plan[Operation]) -> Iterator[tuple[Operation, Wait]]:
    """Until the first copy could be on the machine."""
    findings: Findings = plan.audit.evidence
    spans = {tool: [(-NEVER, copy.free) for copy in tool.copies] for tool in model.tools.values()}
    for op, use in findings.tool_uses:
        spans[use.tool].append(op.span)
    edges = {tool: [sorted(times) for times in zip(*own, strict=True)] for tool, own in spans.items()}
    for _, use in findings.tool_uses:  # and while it is on its way
        spans[use.tool].append((use.first_free.free, use.first_ready))
    in_use = {tool: Calendar(own) for tool, own in spans.items()}
    for op, use in findings.tool_uses:
        name, (starts, ends), freed = f"{model.names.tool} {use.tool.id}", edges[use.tool], use.first_free.free
        all_were_in_use = bisect_left(starts, freed) - bisect_left(ends, freed) >= len(use.tool.copies)
        had_to_wait = all_were_in_use or use.first_ready > freed
        if had_to_wait and not _comes_with_its_order(model, op, use):
            yield op, Wait("die", 0, use.first_ready, use.first_free.job, name, in_use[use.tool])


def _for_the_copies_at_hand(model: Model, plan: Plan[Operation]) -> Iterator[tuple[Operation, Wait]]:
    """While some copies of a tool are away and the rest are in use, and while it would not be over before then."""
    week, ends = model.week, job_ends(plan.operations)
    for tool in (tool for tool in model.tools.values() if tool.at_hand):
        tasks = {task.key for task in model.tasks.values() if any(tool in one.any_of for one in task.tools)}
        users = [op for op in plan.operations if op.key in tasks]
        name, in_use = f"{model.names.tool} {tool.id}", Calendar([op.span for op in users])
        all_taken = list(_all_taken(tool, users))
        for op in (op for op in users if week.lateness(op.job, ends[op.job])):
            working, seconds = week.working_time_of(op), length(week.stretches(op))
            for (start, end), holder in (one for one in all_taken if one[0][0] < op.starts):
                yield op, Wait("die", working.latest_start(start, seconds), min(end, op.starts), holder, name, in_use)


def _all_taken(tool: Tool, users: Sequence[Operation]) -> Iterator[tuple[Stretch, str]]:
    """The spans in which runs hold all the copies at hand, each with the job whose run is over first."""
    for (since, until), count in tool.at_hand:
        within = [op for op in users if op.starts < until and since < op.ends]
        for start, end in pairwise(sorted({min(max(since, edge), until) for op in within for edge in op.span})):
            if len(holders := [op for op in within if op.starts <= start < op.ends]) >= count:
                yield (start, end), min(holders, key=lambda op: op.ends).job


def _comes_with_its_order(model: Model, op: Operation, use: ToolUse) -> bool:
    """The tool was last at work on this order, in a line of steps. It is free as soon as the order is."""
    if use.first_free.job != op.job or op.stage is None:
        return False
    tasks = model.orders[op.job].tasks
    return all(any(before is one for before, _, _ in after.follows) for one, after in pairwise(tasks))


def _for_absent_tools(model: Model, plan: Plan[Operation]) -> Iterator[tuple[Operation, Wait]]:
    """While a tool of its run is away. Work that may not pause also waits while it would not be over before then."""
    findings: Findings = plan.audit.evidence
    week, holders = model.week, jobs_by_reason(model.week)
    for run in findings.runs if week.tool_downtime else ():
        lead = 0 if week.may_pause(run.jobs[0], *run.operations[0].machines) else run.ends - run.starts
        for tool in dict.fromkeys(demand.any_of[0].id for task in run.tasks for demand in task.tools):
            for (start, end), reason in week.tool_downtime.get(tool, ()):
                if start < run.ends:
                    name, holder = f"{model.names.tool} {tool}", holders.get(reason)
                    name += "" if holder else f", which is away {stop_text(week, (start, end), reason)}"
                    for op in run.operations:
                        yield op, Wait("die", start - lead, min(end, op.ends), holder, name)


def _for_setters(model: Model, plan: Plan[Operation]) -> Iterator[tuple[Operation, Wait]]:
    """For as long as a changeover is put off by setters who are out, or at the plan's other work."""
    findings: Findings = plan.audit.evidence
    booked = people_at_work(model, plan)
    die_free = {(op.key, use.machine): min(use.last.free, use.first_free.free) for op, use in findings.tool_uses}
    for changeover, setup in zip(findings.changeovers, plan.audit.setups, strict=True):
        key, machines = changeover.op.key, changeover.op.machines
        own = die_free.get((key, machines[0]), 0) if changeover.own.fitting_seconds else 0
        second = die_free.get((key, machines[-1]), 0) if changeover.on_second.fitting_seconds else 0
        waiting = replace(changeover, dies_free=(own, second))
        pool, unmanned = model.pool_named(setup.crew, setup.machine), changeover.by(None)
        if (setters := model.machines[setup.machine].setters) and pool and setup.ends > unmanned.earliest()[1]:
            booked[pool].add(pool.taken(setup.stretches), -1)
            soonest = min(_soonest_end(waiting, one, booked[one], setup.ends) for one in setters)
            booked[pool].add(pool.taken(setup.stretches), 1)
            if soonest > unmanned.earliest()[1]:
                until = soonest if soonest == setup.ends else unmanned.latest(soonest)[0]
                yield from ((op, Wait("crew", 0, until)) for op in changeover.run.operations)
    for op in model.week.frozen:  # a frozen changeover stands still while its crew is out
        if op.setup and op.machines and model.machines[op.machine].setters:
            yield op, Wait("crew", max(0, op.setup[0]), op.setup[1])


def _soonest_end(changeover: Changeover, pool: Pool, booked: Headcount, at_most: int) -> int:
    """When a changeover could have ended with a member of this pool who had nothing else to do."""
    manned, since = changeover.by(pool), 0
    while (end := manned.earliest(since)[1]) < at_most:
        if not (since := booked.full_until(pool.taken(manned.stretches(end))) or 0):
            return end
    return at_most
