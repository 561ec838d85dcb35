"""Reads each reported job's ledger, and finds where and when each of its reported steps ran."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

from plantsched.app.engine.carried import Carried, Previous, past_shifts
from plantsched.app.engine.facts import Fact, Facts, takes_its_time
from plantsched.app.engine.missed_scans import end_without_a_finish, placed_by_counts
from plantsched.app.engine.orders import order_of
from plantsched.app.engine.rivals import Rivals, moments_of
from plantsched.app.engine.time_left import paused_text, time_what_is_left
from plantsched.app.engine.undated import (
    UndatedFinishes,
    dates_on_hold,
    is_through_by_its_record,
    kept_on_hold,
    last_open_moment,
    sent_out,
    with_shipments,
)
from plantsched.app.engine.unreported_feeders import with_its_feeders
from plantsched.app.ledger.progress import Order, OrderProgress, progress_of
from plantsched.app.ledger.remarks import doubtful_scrap, remarks, shortage, work_name
from plantsched.app.ledger.step_progress import StepProgress
from plantsched.app.planning.actuals import PartName, ReportedOperation, Stage, load_part
from plantsched.app.planning.calendar import NEVER
from plantsched.app.planning.clock import DAY, Clock, from_hours, whole_seconds
from plantsched.app.planning.limits import HORIZON
from plantsched.app.planning.problem import Job, Problem
from plantsched.app.planning.rules import AnyWeek, by_job
from plantsched.app.planning.schedule import Operation
from plantsched.app.planning.validation import references
from plantsched.app.planning.week import Week, part_key
from plantsched.app.shops.shop import AnyShop

_NOWHERE = "has a count, but no start or machine"
_FARTHEST = HORIZON // 4  # a report that is dated farther from the plan's start than this is passed over


def read_facts(shop: AnyShop, problem: Problem, previous: Previous | None, work: Sequence[Carried]) -> Facts:
    """`problem` still has its closed jobs, since they left something on the machines."""
    return _Reader(shop, problem, previous, work).facts


class _Reader:
    def __init__(self, shop: AnyShop, problem: Problem, previous: Previous | None, work: Sequence[Carried]) -> None:
        self._shop, self._problem, self._part_field = shop, problem, shop.operation.part_field
        self._clock = Clock(str(problem.start), problem.timezone)
        self._planned: dict[str, list[Carried]] = defaultdict(list)
        for item in work:
            self._planned[item.op.job].append(item)
        self._open_before = previous.week.job if previous else None
        self._jobs = {job.id: job for job in problem.jobs if job.has_reports or sent_out(job) or _is_counted(shop, job)}
        self._dated_on_hold = by_job(dates_on_hold(previous, self._clock))
        self._awaited = {part for job in problem.jobs if job.is_open for part in job.parts}
        self._open = {job.id for job in problem.jobs if job.is_open}
        reopened = list(_reopened(shop, problem, list(self._jobs.values()), previous))
        orders = {job.id: self._with_its_runs_named(self._jobs[job.id], job) for job in reopened}
        earliest = (at for order in orders.values() for run in order.runs for at in self._moments(run))
        self._planned_at = planned_at = previous.week.clock.epoch - self._clock.epoch if previous else 0
        dated = (*(item.op for item in work), *(op for own in self._dated_on_hold.values() for op in own))
        since = min([planned_at, *(op.opens for op in dated), *(at for at in earliest if at > -_FARTHEST)])
        past = past_shifts(problem, previous, -planned_at)
        self._week: AnyWeek = Week(problem.model_copy(update={"jobs": reopened}), since=since, past_shifts=past)
        self.facts = facts = Facts(self._week, past_shifts=past)
        self._undated = UndatedFinishes(shop, self._week, previous)
        orders = placed_by_counts(self._week, orders, work, planned_at)
        for name, order in orders.items():
            if previous and name in self._open:
                orders[name] = with_its_feeders(self._week, previous, order, self._planned[name], facts.warnings)
        rivals = Rivals(self._week, orders.values(), work, _FARTHEST)
        ledger = {name: progress_of(rivals.with_pauses(order)) for name, order in orders.items()}
        facts.progress = {name: progress for name, progress in ledger.items() if name in self._open}
        for progress in ledger.values():
            self._read(progress)
        facts.warnings += self._undated.warnings()
        time_what_is_left(shop, facts, self._waits_for_a_part)
        facts.on_hold = kept_on_hold([one for one in ledger.values() if one.order.status == "on_hold"], facts.every)
        # Of two that began in one moment, the one that was not paused has had the machine last.
        facts.every.sort(key=lambda fact: (fact.op.starts, fact.report.paused_at is None))

    def _seconds(self, moment: str | float | None) -> int | None:
        return None if moment is None else self._clock.seconds(moment)

    def _moments(self, run: ReportedOperation) -> list[int]:
        return moments_of(run, self._clock)

    def _planned_as(self, job: str, part: PartName) -> list[Carried]:
        return [
            item
            for item in self._planned.get(job, ())
            if part in (None, item.op.part, item.op.run_name, _reported_as(item.op))
        ]

    def _with_its_runs_named(self, job: Job, whole: Job) -> Order:
        """A problem's own `actuals` may leave out which part they are about, or its units. The previous plan tells."""
        order = order_of(self._shop, job)
        if type(job) is not self._shop.job:  # it is closed, and lacks what `whole` has
            order = replace(order, stages=order_of(self._shop, whole).stages)
        runs = []
        for run in order.runs:
            planned = self._planned_as(job.id, run.part)
            if self._part_field and run.part is None and planned:
                heard_at = max(self._moments(run), default=0)
                under_way = [item for item in planned if item.op.opens <= heard_at][-1:] or planned[:1]
                run = run.model_copy(update={self._part_field: under_way[0].op.part})
            is_in_loads = order.stages.get(run.part, Stage()).is_in_loads
            if is_in_loads and not run.batch and run.end is None and (run.start, run.setup_start) != (None, None):
                loads = (item.op.group for item in self._planned_as(job.id, run.part) if not item.op.reported)
                run = run.model_copy(update={"batch": next(loads, "R")})
            if (order.is_shared_out or (is_in_loads and run.batch)) and run.quantity is None:
                name = load_part(run.part, str(run.batch)) if is_in_loads else run.part
                units = sum(item.op.units or 0 for item in self._planned_as(job.id, name))
                run = run.model_copy(update={"quantity": units or self._usual_units(whole, run)})
            runs.append(run)
        return with_shipments(replace(order, runs=runs), sent_out(job), self._dated(job.id, None), self._clock)

    def _usual_units(self, job: Job, run: ReportedOperation) -> int:
        alone: AnyWeek = Week(self._problem.model_copy(update={"jobs": [job]}))
        return min(
            int(job.units_at(run.step, job.ordered or 1)), self._shop.most_units(alone, job.id, run.machine, run.step)
        )

    def _dated(self, job: str, part: PartName) -> list[Operation]:
        """Where earlier plans had it, also before a hold."""
        before_a_hold = (op for op in self._dated_on_hold.get(job, ()) if part in (None, op.part))
        return [*before_a_hold, *(item.op for item in self._planned_as(job, part))]

    def _read(self, progress: OrderProgress) -> None:
        job, facts = self._jobs[progress.order.id], self.facts
        is_planned, is_shared_out = job.is_open and progress.has_work_left, progress.order.is_shared_out
        if job.is_open:
            facts.warnings += remarks(progress, self._part_field)
        elif job.id in self._awaited:
            facts.warnings += (
                f"{text}, and is a part of an open order" for text in shortage(progress, self._part_field)
            )
        elif self._is_newly_finished(job):
            facts.warnings += (
                f"{text}, and is done; to make the rest, enter another order"
                for text in shortage(progress, self._part_field)
            )
            facts.warnings += doubtful_scrap(progress, self._part_field)
        if job.is_open and not progress.has_work_left and not job.actuals:
            cause = "none of its steps is" if progress.state == "done" else "its counts leave nothing to make"
            facts.warnings.append(f"job {job.id} is open, but {cause}, so it is not planned; close it")
        facts.warnings += self._stoppages(job, progress)
        first = len(facts.every)
        for step in _with_dates(progress):
            run = self._closed_by_its_record(job, step, progress) or step.run
            if run and (fact := self._fact(job, step, run)):
                facts.every.append(fact)
                fact.is_in_working_days = progress.order.stages.get(step.part, Stage()).is_in_working_days
                facts.moved_from += self._on_other_machines(fact)
                fact.is_in_the_plan &= is_planned
                if not is_planned and job.id in self._awaited and step.stage in progress.order.stages:
                    cooled_at = fact.op.ends + from_hours(progress.order.stages[step.stage].wait_hours)
                    facts.cooled_at[job.id] = max(cooled_at, facts.cooled_at.get(job.id, 0))
            elif step.run and step.left and step.state == "paused":
                facts.warnings.append(paused_text(job, step, progress, self._part_field))
            elif step.run and step.left and step.good and not is_shared_out and self._is_news(step.run.reported_at):
                facts.unplaced.add((job.id, step.part))
                is_gone = step.run.machine is not None and step.run.machine not in self._week.machine
                lack = f"was on {step.run.machine}, which is gone" if is_gone else _NOWHERE
                counted = f"{work_name(job.id, self._part_field, step.part)} {lack}"
                facts.warnings.append(f"{counted}; its rest is planned again, so report a start if it is running")
        end_without_a_finish(self._week, facts.every[first:])
        if is_planned and not is_shared_out:
            facts.left[job.id] = {part_key(step.part): step.share_left for step in progress.parts}

    def _is_newly_finished(self, job: Job) -> bool:
        """By the floor, since the previous plan. With none, in the last day."""
        if job.actuals is None or job.actuals.end is None:
            return False
        if self._open_before is None:
            return self._clock.seconds(job.actuals.end) > -DAY
        return job.id in self._open_before or self._is_news(job.actuals.end)

    def _on_other_machines(self, fact: Fact) -> Iterator[Fact]:
        """The last spell of a step on each machine that it has left for another."""
        last = {spell.machine: spell for spell in fact.report.spells if spell.machine in self._week.machine}
        for spell in (spell for machine, spell in last.items() if machine != fact.op.machine):
            times = {"start": spell.start, "paused_at": spell.end, "end": None, "resumed_at": None, "reported_at": None}
            there = {"machine": spell.machine, "co_machine": None, "setup_start": None, "is_setting_up": False}
            if earlier := self._fact(fact.job, fact.step, fact.report.model_copy(update=times | there)):
                yield earlier

    def _stoppages(self, job: Job, progress: OrderProgress) -> Iterator[str]:
        """Work that the office has stopped and the floor has not, and lots or loads that the floor has stopped."""
        has_shares_left = job.is_open and progress.has_work_left
        shares = {id(share) for _, _, own in progress.shared_out() for share in own}
        for step in progress.runs:
            if (run := step.run) is None:
                continue
            name, unmade = work_name(job.id, self._part_field, step.part), step.required - step.good
            if job.status == "on_hold" and step.state == "running" and step.left and run.machine:
                fact = f"{name} is on hold, but has no pause on {run.machine}"
                yield f"{fact}; report one, or it is taken to have run on once the order is released"
            elif (
                has_shares_left
                and id(step) in shares
                and step.state == "paused"
                and unmade > 0
                and self._is_news(run.paused_at)
            ):
                yield f"{name} was paused with {unmade:.12g} of its {step.required:.12g} unmade; they are planned again"

    def _is_news(self, moment: str | float | None) -> bool:
        """Whether the previous plan did not know of a report."""
        return moment is not None and self._planned_at < self._clock.seconds(moment) < _FARTHEST

    def _closed_by_its_record(self, job: Job, step: StepProgress, progress: OrderProgress) -> ReportedOperation | None:
        """A step that only its record says is through ended when it was due to, but before the plan's start."""
        run = step.run
        if not is_through_by_its_record(step, progress.order) or (run and run.end is not None):
            return None
        planned = self._dated(job.id, step.part)
        if run is None:
            return self._undated.run(step, progress, planned)
        if (paused_at := self._seconds(run.paused_at)) is not None:
            rest = [op for op in planned if op.ends > paused_at and op.starts >= paused_at]
            return None if 0 < step.good <= run.quantity_done else self._undated.run(step, progress, rest)
        if (fact := self._fact(job, step, run)) is None:
            return None
        due = planned[-1].ends if planned and fact.heard_at <= self._planned_at else self._due_by_the_floor(fact)
        end = max(fact.heard_at, min(due, last_open_moment(self._week, fact.op)))
        return run.model_copy(update={"end": self._clock.iso(end), "is_setting_up": False})

    def _due_by_the_floor(self, fact: Fact) -> int:
        """When running work was to end, by the floor's last word on it."""
        run, calendar = fact.report, self._week.working_time_of(fact.op)
        if run.remaining_hours is not None and not run.is_setting_up:
            return calendar.finish(fact.heard_at, from_hours(run.remaining_hours))
        if not (run.quantity_done and fact.job.ordered) or takes_its_time(self._week, fact.op):
            return calendar.finish(fact.op.starts, fact.whole_seconds)
        left = max(0, fact.step.good - run.quantity_done) / (fact.step.whole * fact.step.yields)
        return calendar.finish(fact.heard_at, whole_seconds(fact.whole_seconds * left))

    def _fact(self, job: Job, step: StepProgress, run: ReportedOperation) -> Fact | None:
        """The step's latest spell, up to the floor's last word on it. None if nothing says when or where that was."""
        week, moments, planned = self._week, self._moments(run), self._planned_as(job.id, step.part)
        if not moments or (run.is_setting_up and (run.paused_at is not None or not job.is_open)):
            return None
        if max(map(abs, moments)) > _FARTHEST:
            dated = f"{work_name(job.id, self._part_field, step.part)} has a report that is dated years from this plan"
            self.facts.warnings += [f"{dated}; take it back, and report it again"] * job.is_open
            return None
        heard_at, start = max(moments), self._seconds(run.running_since)
        is_a_share = planned and planned[0].op.units is not None
        if is_a_share and self._was_known_to_have_stopped(job, run):  # what else has its name is for further work
            planned = [item for item in planned if item.old.reported]
        elif is_a_share:
            planned = _its_own_share(planned, heard_at if start is None else start, heard_at if not step.left else None)
        says_where = run.end is not None or start is not None or run.is_setting_up
        if run.machine is None and planned and (says_where or planned[0].op.opens <= heard_at):
            run = run.model_copy(update={"machine": planned[0].op.machine})
        stage = step.part is not None and self._part_field == "step"
        if run.machine not in week.machine and not (run.machine is None and stage):
            return None
        holds_all = step.left and run.machine and week.runs_unattended(run.machine)  # though its order may be cut
        spoilt = step.lost if step.yields < 1 else 0
        units = int(
            max(step.required - step.scrap * step.is_rework if holds_all else 0, step.good + step.left + spoilt)
        )
        named = {self._part_field: step.stage} if self._part_field and step.stage else {}
        counted = run.model_copy(update=named | {"quantity": max(1, units)})
        operations = self._shop.as_reported(week, job.id, counted, [item.op for item in planned])
        if not operations or (run.machine is None and operations[0].machines and not says_where):
            return None
        if run.lot and self._part_field != "lot" and job.ordered and step.required:
            operations = [
                op.model_copy(update={"quantity": (not step.left and step.good + step.lost) or step.required})
                for op in operations
            ]
        whole = self._shop.work_seconds(week, operations[0])
        if not whole:  # a booking point is passed in a moment, and is planned again until then
            if step.left:
                self.facts.unplaced.add((job.id, step.part))
                return None
            start = heard_at
        fact = Fact(job, step, run, planned, operations, whole, heard_at)
        fact.is_in_the_plan = not step.left and (units > 0 or fact.op.units is None)
        if run.is_setting_up:
            start = heard_at
        elif start is None:
            counts = (self._seconds(at) for at in (run.first_counted_at, run.reported_at))
            first_heard = next((at for at in counts if at is not None), heard_at)
            as_planned = planned and planned[0].op.machine == run.machine and planned[0].op.starts < first_heard
            share = 1 - step.left / (step.required or 1)
            if takes_its_time(week, fact.op):
                share = 0 if run.end is None else share
            elif fact.op.units is None and job.ordered and not step.is_rework:
                share = (step.good + step.scrap) / step.whole
            start = planned[0].op.starts if as_planned else min(first_heard, self._begun_by(fact, round(whole * share)))
            says_how_far = step.good or run.is_counted or run.remaining_hours is not None  # scrap alone does not
            if as_planned and step.state == "running" and not says_how_far:
                fact.heard_at = heard_at = start
        paused_at = self._seconds(run.paused_at)
        fact.lay(week, (start, heard_at if paused_at is None else paused_at))
        return fact

    def _was_known_to_have_stopped(self, job: Job, run: ReportedOperation) -> bool:
        """Whether the previous plan had this very finish or pause of a lot or load."""
        before = self._open_before.get(job.id) if self._open_before else None
        known = before.actuals.operations if before and before.actuals else ()
        stop = run.name, run.end, run.paused_at
        return stop[1:] != (None, None) and any((one.name, one.end, one.paused_at) == stop for one in known)

    def _begun_by(self, fact: Fact, seconds: int) -> int:
        """When work with no start began, to have run so long by its last report. Shifts are known only from `since`."""
        calendar = self._week.working_time_of(fact.op)
        if (start := calendar.latest_start(fact.heard_at, seconds)) > -NEVER:
            return start
        first_open = calendar.next_open(self._week.since)
        return first_open if first_open < fact.heard_at and not calendar.always_open else fact.heard_at - seconds

    def _waits_for_a_part(self, fact: Fact) -> bool:
        def is_unfinished(part: str) -> bool:
            if part in self.facts.progress:
                return self.facts.progress[part].has_work_left
            planned = self._planned.get(part, ())
            is_assumed = self._problem.progress == "assumed" and planned and all(item.op.ends <= 0 for item in planned)
            return part in self._open and not is_assumed

        return any(map(is_unfinished, fact.job.parts_for(fact.op.part)))


def _reported_as(op: Operation) -> PartName:
    """A plan shows a second reported load of one name as `B1-2`. The reports still call it `B1`."""
    return re.sub(r"-[0-9]+$", "", str(op.run_name)) if op.reported and op.units and op.group else op.run_name


def _is_counted(shop: AnyShop, job: Job) -> bool:
    """Whether only the ledger can tell what an open order's count means for the lots or loads of its steps."""
    stages = order_of(shop, job).stages.values() if job.quantity_done and job.is_open else ()
    return any(stage.lots > 1 or stage.is_in_loads for stage in stages)


def needs_the_ledger(shop: AnyShop, job: Job) -> bool:
    """Even for a first plan. With a yield, an order's count is not that of its steps' lots or loads.

    A count may also leave fewer pieces than a step has lots.
    """
    if job.has_reports:
        return True
    stages = order_of(shop, job).stages.values() if _is_counted(shop, job) else ()
    return any(stage.pieces or 0 < (job.ordered or 0) - job.quantity_done < stage.lots for stage in stages)


def _with_dates(progress: OrderProgress) -> Iterator[StepProgress]:
    """What may have run on a machine. A step in lots or loads stands itself if none of them dates its end."""
    for step in progress.steps:
        shares = [one for one in (*step.lots, *step.loads) if one.run]
        yield from shares
        if not (step.lots or step.is_in_loads) or not (step.left or shares):
            yield step
        elif step.loads and step.run and step.run.end not in (None, *(one.run.end for one in shares if one.run)):
            yield replace(step, good=max(1, step.good - sum(one.good for one in shares)))


def _its_own_share(named: list[Carried], start: int, over_at: int | None) -> list[Carried]:
    """Of the previous plan's work under a lot's or load's name, what a report is about. Names are used again."""
    planned_at = named[0].op.starts - named[0].old.starts
    reported = [item for item in named if item.old.reported]
    if reported and (start < planned_at or any(item.op.starts == start for item in reported)):
        return reported
    was_over = over_at is not None and over_at <= planned_at
    return [item for item in named if not item.old.reported and (item.old.begun or not was_over)] or reported


def _reopened(shop: AnyShop, problem: Problem, jobs: Sequence[Job], previous: Previous | None) -> Iterator[Job]:
    """A closed job may lack its rates or name what the plant no longer has. It then tells us nothing."""
    known = {name: {record.id for record in getattr(problem, name)} for name in shop.records if name != "jobs"}
    known["machines"] |= {group for machine in problem.machines if (group := getattr(machine, "group", None))}
    before = {job.id: job for job in previous.week.given.jobs} if previous else {}
    for job in jobs:
        if whole := job if type(job) is shop.job else before.get(job.id):
            whole = whole.model_copy(update={"status": "open", "quantity_done": 0, "actuals": None, "pin": None})
            names = () if job.is_open else references(shop.job, whole.model_dump(exclude={"meta", "step_pins"}))
            if all(name in known[collection] for _, collection, name in names if collection != "materials"):
                yield whole
