"""Compiles routings into tasks: one for each step of an open order, or for each lot of a step that is split."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any, cast

from plantsched.app.model.demands import Demand, Tool
from plantsched.app.model.model import Machine
from plantsched.app.model.tasks import Precedence, Task
from plantsched.app.model.transfers import Transfer
from plantsched.app.planning.calendar import length
from plantsched.app.planning.clock import from_hours, from_minutes
from plantsched.app.planning.schedule import TaskKey
from plantsched.app.shops.extrusion.problem import ExtrusionJob
from plantsched.app.shops.extrusion.to_model import line_fields
from plantsched.app.shops.furnace.problem import Casting
from plantsched.app.shops.furnace.to_model import casting_fields
from plantsched.app.shops.jobshop.routings import RoutedJob, in_working_order
from plantsched.app.shops.jobshop.schedule import JobshopWeek, StepOperation
from plantsched.app.shops.jobshop.stated import LONGEST_HOURS
from plantsched.app.shops.jobshop.stations import Able, Named, Station, room
from plantsched.app.shops.jobshop.step_records import StepRecords
from plantsched.app.shops.jobshop.steps import Step
from plantsched.app.shops.lots import Lot, lots_of, pin_lots
from plantsched.app.shops.oven.problem import OvenJob
from plantsched.app.shops.oven.to_model import unit_fields


def why_no_overlap(job: RoutedJob, step: Step, named: Named) -> str | None:
    """What keeps a step from giving or taking transfer lots, which only a single run on one machine can."""
    able = step.able(named)
    reasons = {
        "is done outside": step.is_outside,
        "is a booking point": job.is_booking_point(step, able.machines),
        "may go into a load": any(machine.runs_unattended for machine in able.sorts),
        "is split": step.split_into > 1,
    }
    return next((reason for reason, evidence in reasons.items() if evidence), None)


class Routings:
    def __init__(self, week: JobshopWeek, machines: Mapping[str, Machine], tools: Mapping[str, Tool]) -> None:
        self._week, self._machines, self._tools, self._records = week, machines, tools, week.derived(StepRecords)
        self._cycles = {family.id: family.hours for family in week.problem.families}
        self._frozen: dict[TaskKey, list[StepOperation]] = defaultdict(list)
        for op in (op for op in week.frozen if not op.is_partial):
            self._frozen[op.key].append(op)
        self._begun_early = {op.key: op for op in week.frozen if op.is_partial}
        self._own_needs_drawn = set(week.inherited.own_needs_drawn if week.inherited else ())
        self._lots: dict[Task, Lot] = {}
        self.booked_on: dict[TaskKey, str] = {}  # the machine that each booking point shows
        self.in_units: set[TaskKey] = set()  # the tasks whose operations say how many units they hold

    def tasks(self) -> Iterator[Task]:
        """Orders and their steps come after those that they follow."""
        jobs = self._records.jobs
        parts = {job.id: [part for part in job.parts if part in jobs] for job in jobs.values()}
        finals: dict[str, list[Precedence]] = {}
        for name in in_working_order(parts)[0] if any(parts.values()) else jobs:
            steps = self._steps(jobs[name], finals)
            finals[name] = [link for link in steps if link.before.is_final]
            yield from (link.before for link in steps)

    def amounts(self, task: Task) -> dict[str, float]:
        """Of each material, for one of a task's `units`."""
        job = self._records.jobs[task.job]
        step = job.step[str(task.step)]
        if not (needs := step.needs if job.id in self._own_needs_drawn else job.needs_of(step)):
            return {}
        pieces = self._records.pieces[job.id][str(task.step)]
        each = 1 if task.key in self.in_units and job.quantity else pieces * self._lots[task].share
        return {material: amount * each for material, amount in needs.items()}

    def _steps(self, job: RoutedJob, finals: dict[str, list[Precedence]]) -> list[Precedence]:
        """Each task, with the wait after it. `finals` has the last steps of the open orders that it needs."""
        parts = [link for part in dict.fromkeys(job.after) for link in finals.get(part, ())]
        follows, found = job.follows(), dict[str, list[Precedence]]()
        for name in in_working_order(follows)[0] if any(step.after for step in job.steps) else follows:
            step = job.step[name]
            before = [link for other in follows[name] for link in found[other]] or parts
            if step.after_jobs:
                before = list(
                    dict.fromkeys([*before, *(link for part in step.after_jobs for link in finals.get(part, ()))])
                )
            pieces, able = job.quantity and self._records.pieces[job.id][name], step.able(self._records.named)
            lots = lots_of(self._week, job.id, name, pieces, step.split_into)
            tasks = [self._task(job, step, able, lot, before) for lot in lots]
            self._pin(job, tasks)
            found[name] = [Precedence(task, from_hours(step.wait_hours) if step.wait_hours else 0) for task in tasks]
            is_over = all(map(self._is_over, tasks))
            for other, _, _ in tasks[0].follows:
                if other.job == job.id and (not is_over or self._is_over(other)):
                    other.is_final = False
        return [link for links in found.values() for link in links]

    def _task(self, job: RoutedJob, step: Step, able: Able, lot: Lot, follows: list[Precedence]) -> Task:
        week = self._week
        task = Task(
            job.id,
            step.id,
            {},
            max(week.release[job.id], 0 if step.release is None else week.clock.seconds(step.release)),
            follows=follows,
            lot=lot.name,
            quantity=lot.quantity,
            outside_days=step.outside_days,
            **self._fields_by_kind(job, step),
        )
        self._lots[task] = lot
        if job.is_booking_point(step, able.machines):
            task.seconds, self.booked_on[task.key] = {None: 0}, able.ids[0]
        elif step.is_outside:
            task.seconds = {None: from_hours(step.outside_hours or 24 * (step.outside_days or 0))}
        else:
            self._put_on_machines(job, step, able, task)
        if week.inherited:
            self._follow_past_what_is_over(job, task)
            task.release = max(task.release, week.inherited.step_parts_ready.get(job.id, {}).get(step.id, 0))
            task.is_passed = lot.is_over and task.key not in self._frozen
            if begun := self._begun_early.get(task.key):  # a second shipment need only return after the first
                task.rest_from = begun.ends - task.seconds.get(None, 0)
        task.follows = [self._with_transfer(job, link, task) for link in task.follows]
        return task

    def _fields_by_kind(self, job: RoutedJob, step: Step) -> dict[str, Any]:
        match self._records.as_job.get((job.id, step.id)):
            case ExtrusionJob() as record:
                return line_fields(record, self._tools)
            case OvenJob() as record:
                return unit_fields(record)
            case Casting() as record:
                return casting_fields(record, self._week.problem)
        demands = (Demand((self._tools[step.tool],)),) if step.tool else ()
        return {"demands": demands, "family": step.family, "bulk": (room(step.room_taken),)}

    def _put_on_machines(self, job: RoutedJob, step: Step, able: Able, task: Task) -> None:
        lot, pieces = self._lots[task], self._records.pieces[job.id][step.id]
        seconds = able.each(step.figures, partial(self._seconds, job, step, task, pieces * lot.share))
        task.seconds = cast(Mapping[str | None, int], seconds)
        if step.setup_minutes or job.setup_minutes:
            differing = able.machines if isinstance(step.setup_minutes, dict) else able.sorts
            fitting = (one for one in differing if one.id in task.seconds)
            setups = {one.id: from_minutes(job.setup_minutes_on(step, one)) for one in fitting}
            task.setup = max(setups.values(), default=0)
            task.setups = {name: seconds for name, seconds in setups.items() if seconds != task.setup}
        if able.sorts[0].heats_up:
            task.allowed = dict.fromkeys(able.ids)
        if step.is_in_units:
            self.in_units.add(task.key)
            left = math.ceil(round(pieces * lot.share, 6)) if job.quantity else 1
            task.units = max(1, sum(op.units or 1 for op in self._frozen.get(task.key, ())) if lot.is_over else left)

    def _seconds(
        self, job: RoutedJob, step: Step, task: Task, pieces: float, machine: Station, figure: float
    ) -> int | None:
        """Only the pieces that are left are made, but a load takes as long as ever. None if it does not fit."""
        if (loads := self._machines[machine.id].loads) and not loads.fits(task):
            return None
        if step.machines:
            hours = self._cycles[str(step.family)]
        else:
            hours = figure if loads and step.hours else step.run_hours(figure, pieces, job.quantity)
        return max(1, from_hours(min(hours / machine.efficiency, LONGEST_HOURS)))

    def _is_over(self, task: Task) -> bool:
        frozen = self._frozen.get(task.key, ())
        assumed = sum(op.units or 1 for op in frozen if op.ends <= 0 and not op.reported)
        return self._lots[task].is_over or assumed >= task.units

    def _follow_past_what_is_over(self, job: RoutedJob, task: Task) -> None:
        """A step that is over may have left one before it unfinished. What follows it waits for that one too.

        A cancelled step also hands on the wait of a finished one before it.
        """
        over = [other for other, _, _ in task.follows if self._is_over(other)]
        unfinished = [link for other in over for link in other.follows if not self._is_over(link.before)]
        skipped = [other for other in over if other.job == job.id and job.step[str(other.step)].status == "cancelled"]
        waiting = [link for other in skipped for link in other.follows if link.lag]
        handed_on = (Precedence(link.before, link.lag) for link in (*unfinished, *waiting))
        task.follows = list(dict.fromkeys([*task.follows, *handed_on]))

    def _with_transfer(self, job: RoutedJob, link: Precedence, task: Task) -> Precedence:
        """Lots overlap two runs until the follower is under way, or the feeder has left the plan."""
        feeder, named = link.before, self._records.named
        if feeder.job != job.id or not (size := job.step[str(feeder.step)].transfer_quantity):
            return link
        if any(why_no_overlap(job, job.step[str(one.step)], named) for one in (feeder, task)):
            return link
        is_under_way = task.key in self._begun_early or any(op.started for op in self._frozen.get(task.key, ()))
        pieces, follows = self._records.pieces[job.id], job.follows()
        good = max(pieces[later] for later in follows if feeder.step in follows[later])
        to_make, needed = good * self._share_to_come(feeder), pieces[str(task.step)]
        if size >= good or not (to_make or feeder.key in self._frozen) or is_under_way or self._is_over(task):
            return link
        to_take = needed * self._lots[task].share
        reach = self._week.inherited.reach.get(job.id, {}) if self._week.inherited else {}
        if str(task.step) in reach:  # the order is short, and the pieces that it lacks are neither made nor taken
            good = needed = round(needed * reach[str(task.step)], 9)
        made, taken = max(0, good - to_make), max(0, needed - to_take)
        return link._replace(transfer=Transfer(size, made, to_make, taken, to_take))

    def _share_to_come(self, task: Task) -> float:
        """Of its step's pieces. A run that is under way has made its share since its last count by the clock."""
        share = 0 if self._is_over(task) else self._lots[task].share
        for op in self._frozen.get(task.key, ()):
            if op.ends <= 0:
                return 0
            if op.started and (worked := length(stretches := self._week.stretches(op))):
                ahead = length((max(0, start), max(0, end)) for start, end in stretches)
                share *= min(1, ahead / (task.seconds_on(op.machine) if op.reported else worked))
        return share

    def _pin(self, job: RoutedJob, tasks: Sequence[Task]) -> None:
        """It is too late to pin a run that has begun, but a step's other lots and loads keep the machine.

        In a replan, a pinned start may have passed.
        """
        if not (pin := job.pin_of(tasks[0].step)):
            return
        frozen = [op for task in tasks for op in self._frozen.get(task.key, ())]
        has_begun, is_in_units = any(op.begun for op in frozen), tasks[0].key in self.in_units
        if has_begun and len(tasks) == 1 and not is_in_units:
            return
        start = None if pin.start is None else self._week.clock.seconds(pin.start)
        has_passed = start is not None and start < 0 and self._week.inherited
        pin_lots(tasks, pin.machine, None if has_passed or has_begun or (frozen and is_in_units) else start)
