"""How long the rest of reported work takes, and when work that is running will end."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence

from plantsched.app.engine.facts import OVERRUN_SHARE, Fact, Facts, takes_its_time
from plantsched.app.engine.pace import Pace
from plantsched.app.engine.supply import Supply, end_if_kept_supplied, end_on_transfer_lots
from plantsched.app.ledger.progress import OrderProgress
from plantsched.app.ledger.remarks import part_load_text, work_name
from plantsched.app.ledger.step_progress import DUST, StepProgress
from plantsched.app.ledger.stored_reports import LATE_SCAN_SECONDS
from plantsched.app.planning.actuals import ReportedOperation, Stage
from plantsched.app.planning.calendar import NEVER, subtract
from plantsched.app.planning.clock import duration_text, from_hours, whole_seconds
from plantsched.app.planning.limits import HORIZON
from plantsched.app.planning.problem import Job
from plantsched.app.planning.week import part_key
from plantsched.app.shops.shop import AnyShop


def paused_text(job: Job, step: StepProgress, progress: OrderProgress, part_field: str | None) -> str:
    is_by_count = progress.order.quantity and step.run and step.run.remaining_hours is None and not step.is_rework
    rest = f"its last {step.left:.12g} of {step.required:.12g} are" if is_by_count else "what is left of it is"
    way_out = ""
    if is_by_count and not step.good:
        rest, way_out = "with no count, the time that it has run is lost, and it is", ", so report what it has made"
    name = work_name(job.id, part_field, step.part)
    if step.part != step.stage:  # a lot's finish may have left a rest too
        return f"{name} was paused or finished with a rest; {rest} planned again{way_out}"
    return f"{name} has no finish, and was paused or lost its machine to other work; {rest} planned again{way_out}"


def time_what_is_left(shop: AnyShop, facts: Facts, waits_for_a_part: Callable[[Fact], bool]) -> None:
    """Times the running facts, and corrects `facts.left`. Each step must stand after those of its job that feed it."""
    timer = _Timer(shop, facts, waits_for_a_part)
    for fact in facts.every:
        if fact.job.is_open and fact.step.left:
            share = timer.time(fact, facts.progress[fact.job.id])
            if fact.job.id in facts.left and fact.op.units is None:
                facts.left[fact.job.id][part_key(fact.step.part)] = share
    _end_loads_together(facts)
    _end_credited_shares(facts)


class _Timer:
    def __init__(self, shop: AnyShop, facts: Facts, waits_for_a_part: Callable[[Fact], bool]) -> None:
        self._shop, self._facts, self._week, self._waits_for_a_part = shop, facts, facts.week, waits_for_a_part
        self._fact = {(fact.job.id, fact.step.part): fact for fact in facts.every}

    def time(self, fact: Fact, progress: OrderProgress) -> float:
        """Gives the share of the step's whole time that is left for the search to place, or is running."""
        step, run, is_batched = fact.step, fact.report, takes_its_time(self._week, fact.op)
        seconds = self._seconds_left(fact, progress)
        share = step.share_left if is_batched else seconds / fact.whole_seconds
        if step.state == "paused" and is_batched and step.good and fact.op.units is None:
            done = part_load_text(fact.name, step)
            self._facts.warnings.append(f"{done}, so it is run once more; if all are through, report its finish")
            return share
        if step.state == "paused":
            self._facts.warnings.append(paused_text(fact.job, step, progress, fact.op.part_field))
            return share
        if self._can_never_be_staffed(fact):
            lack = f"{fact.name} is under way, but too few people can run {fact.op.machine} for it"
            self._facts.warnings.append(f"{lack}; what is left of it is planned again")
            return share
        fact.is_running = fact.is_in_the_plan = True
        since = fact.heard_at
        if run.remaining_hours is None:
            since = fact.op.starts if is_batched else since
            if run.ordered_then is not None or run.pieces_then is not None:  # it stood complete until it had more to do
                since = max(0, since)
        since_its_count = self._until_a_larger_count(fact, progress) + self._for_new_scrap(fact, seconds)
        work = seconds + (0 if is_batched else since_its_count)
        earlier = self._earlier_steps(fact, progress)
        reworks = [rework for one in earlier if (rework := self._rework_behind(fact, one))]
        waited = self._waited_for(fact, reworks, since) if reworks and not is_batched else 0
        fact.seconds_left = self._time_for(fact, work, since) + waited
        fact.run_on(self._week, fact.op.starts, since)
        unfinished = [one for one in reworks if one.step.left]
        awaits_only_those = len(unfinished) == sum(bool(one.left) for one in earlier)
        if step.state == "running" and unfinished and awaits_only_those and not self._waits_for_a_part(fact):
            share *= self._follow_rework(fact, unfinished, since, max(1, work))
        elif step.state == "running" and is_batched and fact.op.units is None:
            share *= self._follow_as_a_batch(fact, progress, since)
        elif step.state == "running" and not is_batched:
            share *= self._follow_unit_by_unit(fact, progress, since, seconds, work)
        self._facts.warnings += (*self._doubts(fact, progress), *self._behind_by_its_record(fact, progress, seconds))
        return share

    def _time_for(self, fact: Fact, work: int, since: int) -> int:
        """The floor's own figure holds, whatever the machine's efficiency has been."""
        return work if fact.report.remaining_hours is not None else Pace(self._facts, fact.op).time_for(work, since)

    def _can_never_be_staffed(self, fact: Fact) -> bool:
        week, op = self._week, fact.op
        has_nobody = week.attendance.has_runners and not week.working_time_of(op).open_between(0, HORIZON)
        return has_nobody and week.machine_time_of(op).open_between(0, HORIZON) > 0

    def _until_a_larger_count(self, fact: Fact, progress: OrderProgress) -> int:
        """The seconds from the floor's last word on a step to the count that its record or a later step gives it.

        Such a count is a least figure. It holds from when it was reported, or from the plan's start if it was uploaded,
        unless the step's own last count lets it get there sooner.
        """
        order, step, run = progress.order, fact.step, fact.report
        if not order.quantity or step.is_rework or run.remaining_hours is not None or fact.op.units is not None:
            return 0
        if step.part != step.stage:  # a lot has only its own count
            return 0
        recorded = order.stages[step.part].quantity_done if order.stages else 0
        counted = max(run.quantity_done, recorded, 0 if step.shown_by else order.quantity_done)
        more = step.good - (counted if run.counted_before is None else run.counted_before)
        later = self._fact.get((fact.job.id, step.shown_by.part)) if step.shown_by else None
        meanwhile = Pace(self._facts, fact.op).work_between(fact.heard_at, later.heard_at if later else 0)
        return min(whole_seconds(fact.whole_seconds * more / (step.whole * step.yields)), meanwhile) if more > 0 else 0

    def _for_new_scrap(self, fact: Fact, seconds: int) -> int:
        """The seconds that went into units which were rejected after the last count. `seconds` is for the rest."""
        run = fact.report
        if run.scrap_at is None or run.remaining_hours is not None or fact.step.is_rework or not fact.job.ordered:
            return 0
        meanwhile = Pace(self._facts, fact.op).work_between(fact.heard_at, self._week.clock.seconds(run.scrap_at))
        return max(0, min(round(seconds * (run.scrap - run.scrap_before) / fact.step.left), meanwhile))

    def _earlier_steps(self, fact: Fact, progress: OrderProgress) -> list[StepProgress]:
        """Those that feed it, directly or not. They are looked for only in an order that has rework."""
        if fact.op.units is not None or not any(run.is_rework for run in progress.order.runs):
            return []
        stages = progress.order.stages
        earlier = set(stages[fact.step.stage].after if fact.step.stage in stages else ())
        for step in reversed(progress.steps):
            earlier.update(stages[step.part].after if step.part in earlier else ())
        return [step for step in progress.steps if step.part in earlier]

    def _rework_behind(self, fact: Fact, step: StepProgress) -> Fact | None:
        rework = self._fact.get((fact.job.id, step.part))
        return rework if rework and _is_behind(rework, fact) else None

    def _waited_for(self, fact: Fact, reworks: Sequence[Fact], since: int) -> int:
        """A step stands still while one before it is reworked."""
        spans = subtract([(since, NEVER)], subtract([(since, NEVER)], (one.op.span for one in reworks)))
        return sum(self._week.working_time_of(fact.op).open_between(*span) for span in spans)

    def _follow_rework(self, fact: Fact, reworks: Sequence[Fact], since: int, work: int) -> float:
        """It had its units already, so it keeps what it has done. Gives the share of its rest that is in one piece."""
        week = self._week
        if all(one.step.state == "running" and one.is_running and not one.is_partial for one in reworks):
            fact.run_at_least(week, max(one.op.ends for one in reworks))
            return 1
        worked = week.working_time_of(fact.op).open_between(since, min(0, *(one.op.starts for one in reworks)))
        fact.seconds_left, fact.is_partial = 0 if takes_its_time(week, fact.op) else min(worked, work - 1), True
        fact.run_on(week, fact.op.starts, since)
        return 1 - fact.seconds_left / work

    def _follow_unit_by_unit(self, fact: Fact, progress: OrderProgress, since: int, seconds: int, work: int) -> float:
        """A step makes no unit before it has come. Gives the share of its rest that the plan has in one piece.

        `seconds` are for the units that are left, and `work` is all that it has to do from `since` on.
        """
        week, step, calendar = self._week, fact.step, self._week.working_time_of(fact.op)
        lacks_a_part = self._waits_for_a_part(fact)
        goes_by_its_count = fact.report.remaining_hours is None and not step.is_rework
        supplies = list(self._ended_since(fact, fact.heard_at)) if goes_by_its_count else []
        running = self._running_feeders(fact, progress)
        is_fed = running is not None and not any(self._may_end_later(supply.feeder) for supply in running)
        if is_fed and not lacks_a_part and not (step.waits and step.is_rework):
            coming = [*supplies, *(running or ())]
            end = end_if_kept_supplied(calendar, fact, seconds, [one for one in coming if not one.lot])
            if end is not None:
                on_lots = (end_on_transfer_lots(calendar, fact, seconds, one) for one in coming if one.lot)
                fact.run_at_least(week, max([end, *on_lots]))
                return 1
        if step.waits or lacks_a_part:
            rest = 1 - step.at_hand / step.left if step.waits else 1
            fact.is_partial = True
            fact.seconds_left = self._time_for(fact, work - round(seconds * rest), since)
            fact.run_on(week, fact.op.starts, since)
            if rest < 1 and goes_by_its_count and (ready := self._last_at_hand_from(fact)) > fact.heard_at:
                fact.run_at_least(week, calendar.finish(ready, whole_seconds(seconds / step.left)))
            return rest
        for supply in supplies:
            fact.run_at_least(week, calendar.finish(supply.ends, whole_seconds(seconds * supply.units / step.left)))
        return 1

    def _last_at_hand_from(self, fact: Fact) -> int:
        """When the last of the units that have been counted for a step is through its wait."""
        step, found = fact.step, -NEVER
        for job, part, wait in self._shop.feeders(self._week, fact.op):
            feeder = self._fact.get((job, part)) if wait and job == fact.job.id else None
            if feeder and feeder.step.left and feeder.report.reported_at is not None:
                is_its_last = feeder.report.quantity_done <= step.good + step.scrap + step.at_hand + DUST
                counted_at = self._week.clock.seconds(feeder.report.reported_at)
                found = max(found, counted_at + wait) if is_its_last else found
        return found

    def _may_end_later(self, fact: Fact) -> bool:
        """Its changeover, or the rest of its load, is timed only afterwards."""
        is_changing_over = self._week.problem.start_includes_setup and fact.may_be_in_its_setup
        return is_changing_over or takes_its_time(self._week, fact.op)

    def _follow_as_a_batch(self, fact: Fact, progress: OrderProgress, since: int) -> float:
        """A load or a shipment holds the units that were at hand. Gives the share of its rest that is run again."""
        week, step, goes_by_its_start = self._week, fact.step, fact.report.remaining_hours is None
        feeders = [supply.feeder for supply in self._running_feeders(fact, progress) or ()]
        has_late_scans = feeders and not any(one.step.good or one.step.waits for one in feeders)
        rest, end = 0.0, fact.op.ends
        if (step.waits and not has_late_scans) or self._waits_for_a_part(fact):
            rest = 1 - step.at_hand / step.left if step.waits else 1
        elif has_late_scans:  # no count says that units stayed behind there
            end = max(end, *(feeder.op.ends for feeder in feeders))
        elif not step.is_rework:
            missed = self._ended_since(fact, fact.op.starts + LATE_SCAN_SECONDS if goes_by_its_start else since)
            counted = (one for one in missed if one.feeder.job is fact.job and one.feeder.report.previous_count)
            rest = max((supply.units / step.left for supply in counted), default=0)
        if rest == 1 and step.good and goes_by_its_start and fact.report.reported_at is not None:
            fact.overdue_since, end = None, fact.heard_at  # all that it held have been counted, so it is over
        fact.is_partial = rest > 0
        fact.lay(week, (fact.op.starts, end))
        return rest or 1

    def _ended_since(self, fact: Fact, since: int) -> Iterator[Supply]:
        """The units that have reached a step since then, from steps before it that have nothing left."""
        step, clock = fact.step, self._week.clock
        for job, part, wait in self._shop.feeders(self._week, fact.op):
            feeder = self._fact.get((job, part))
            if feeder and not feeder.step.left and feeder.op.ends > since and not _is_behind(feeder, fact):
                passes_units_on = job == fact.job.id and not feeder.report.is_rework
                at_hand = feeder.report.previous_count - step.good - step.scrap if passes_units_on else 0
                counted_at = feeder.report.previous_count_at
                begins = feeder.op.starts if counted_at is None else clock.seconds(counted_at)
                if (units := step.left - max(0, at_hand)) > 0:
                    yield self._supply(fact, feeder, units, begins, wait)

    def _running_feeders(self, fact: Fact, progress: OrderProgress) -> list[Supply] | None:
        """The units that are still to come to a step. None unless all come from steps that run on to their end."""
        found, step = [], fact.step
        waits = {part: wait for job, part, wait in self._shop.feeders(self._week, fact.op) if job == fact.job.id}
        after = progress.order.stages[step.stage].after if step.waits else ()
        for before in (one for one in progress.steps if one.part in after and (one.left or one.waits)):
            feeder = self._fact.get((fact.job.id, before.part))
            if (
                not (feeder and feeder.is_running and before.state == "running")
                or feeder.is_partial
                or before.is_rework
            ):
                return None
            units = step.left - max(0, before.good - step.good - step.scrap)
            found.append(self._supply(fact, feeder, units, feeder.heard_at, waits.get(before.part, 0)))
        return found

    def _supply(self, fact: Fact, feeder: Fact, units: float, begins: int, wait: int) -> Supply:
        week, end = self._week, feeder.op.ends
        comes_at_once = feeder.job is not fact.job or feeder.report.is_rework or takes_its_time(week, feeder.op)
        made = (
            []
            if comes_at_once
            else [(max(begins, start), stop) for start, stop in feeder.op.stretches if stop > begins]
        )
        supply = Supply(feeder, units, [(start + wait, stop + wait) for start, stop in made or [(end - 1, end)]])
        if comes_at_once or fact.step.part != fact.step.stage:
            return supply
        stage = self._facts.progress[fact.job.id].order.stages.get(feeder.step.part, Stage())
        if not stage.hands_on_lots or (lot := stage.transfer_quantity) >= fact.step.whole:
            return supply
        return supply._replace(lot=lot, last_lot=round(fact.step.required % lot, 9) or lot)

    def _doubts(self, fact: Fact, progress: OrderProgress) -> Iterator[str]:
        """Where the end of running work rests on a guess."""
        week, op, job = self._week, fact.op, fact.job.id
        stops = week.uptime(*op.machines).closed(op.starts - 1, op.ends) if op.machines else []
        since = next((start for start, end in stops if end > fact.heard_at), None)
        if since is not None and not week.may_pause(job, *op.machines):
            when = f"from {week.clock.text(since)}" if since >= op.starts else "at its start"
            down = f"{fact.name} may not pause, but {op.machine} is down {when}"
            yield f"{down}; it is taken to go on afterwards, so report a pause if it has to be run again"
        elif until := next((end for start, end in stops if start < fact.heard_at < end and end > 0), None):
            down = f"{fact.name} was reported while {op.machine} is down, and waits until {week.clock.text(until)}"
            yield f"{down}; if the machine is mended, report that it is up"
        if op.machines and op.part_field in (None, "step"):
            group = getattr(week.machine[op.machine], "group", None)
            meant = progress.order.stages[op.part].places if op.part_field else self._shop.machines_for(week, job)
            if op.machine not in meant and group not in meant:
                yield f"{fact.name} runs on {op.machine}, for which it has no time; that of its slowest machine is used"

    def _behind_by_its_record(self, fact: Fact, progress: OrderProgress, seconds: int) -> Iterator[str]:
        """An export's count may lag, so it never lengthens running work. `seconds` are left by that count."""
        stage, step = progress.order.stages.get(fact.step.part), fact.step
        if stage and stage.quantity_done >= step.good > fact.report.quantity_done and not fact.is_partial:
            to_come = self._week.working_time_of(fact.op).open_between(0, fact.op.ends)
            if not takes_its_time(self._week, fact.op) and seconds - to_come > fact.whole_seconds * OVERRUN_SHARE:
                gap = f"its record's count of {step.good:.12g} leaves {duration_text(seconds)}"
                fact_text = f"{fact.name} has {duration_text(to_come)} left by the floor's last report, but {gap}"
                yield f"{fact_text}; if that count is up to date, report it as progress"

    def _seconds_left(self, fact: Fact, progress: OrderProgress) -> int:
        """By the floor's own figure, or by the count. Where there is nothing to count, by the time worked so far."""
        run, whole = fact.report, fact.whole_seconds
        least = whole_seconds(whole * OVERRUN_SHARE)
        if run.remaining_hours is not None and not run.is_setting_up:
            said_at = None if run.reported_at is None else self._week.clock.seconds(run.reported_at)
            said = round(from_hours(run.remaining_hours) * self._slowdown(fact, self._machine_at(run, said_at)))
            worked = 0 if said_at is None else self._worked_since(fact, said_at)
            rest = said - worked + self._for_a_new_quantity(fact, progress)
            return max(min(said, least), rest, run.paused_at is not None)
        if takes_its_time(self._week, fact.op):
            return whole
        if fact.op.units is not None:
            return whole_seconds(whole * fact.step.left / sum(op.units or 0 for op in fact.operations))
        by_count = max(1, whole_seconds(whole * fact.step.share_left))
        has_no_count = progress.order.quantity is None or fact.step.is_rework
        if has_no_count and self._week.may_pause(fact.job.id, *fact.op.machines):
            return max(min(least, by_count), by_count - self._worked_since(fact, -NEVER))
        return by_count

    def _machine_at(self, run: ReportedOperation, moment: int | None) -> str | None:
        """Where the work was then, or was last before then."""
        seconds = self._week.clock.seconds
        if moment is None or (run.running_since is not None and seconds(run.running_since) < moment):
            return run.machine
        return next((spell.machine for spell in reversed(run.spells) if seconds(spell.start) <= moment), run.machine)

    def _slowdown(self, fact: Fact, machine: str | None) -> float:
        """How many times as long the work takes where it is now as on a machine that had it before."""
        if machine == fact.op.machine or machine not in self._week.machine:
            return 1
        return fact.whole_seconds / self._shop.work_seconds(self._week, fact.op.model_copy(update={"machine": machine}))

    def _worked_since(self, fact: Fact, moment: int) -> int:
        """What its earlier spells have done since then, in seconds of the machine that has it now."""
        seconds, worked = self._week.clock.seconds, 0.0
        for spell in fact.report.spells:
            span = max(seconds(spell.start), moment), seconds(spell.end)
            if spell.machine == fact.op.machine and fact.report.remaining_hours is None:
                worked += Pace(self._facts, fact.op).work_between(*span)
            else:
                there = fact.op
                if spell.machine in self._week.machine:
                    there = there.model_copy(update={"machine": spell.machine})
                worked += self._week.working_time_of(there).open_between(*span) * self._slowdown(fact, spell.machine)
        return round(worked)

    def _for_a_new_quantity(self, fact: Fact, progress: OrderProgress) -> int:
        """The seconds that a step has gained or lost since the floor said how long it would take."""
        run, now, ordered = fact.report, fact.step.whole, progress.order.quantity
        then = run.pieces_then or (ordered and (run.ordered_then or 0) * now / ordered)
        if not then or not now or fact.step.is_rework or not self._shop.is_timed_by_quantity(fact.job, fact.op.part):
            return 0
        more = now - then if now < then else max(0, fact.step.required - then)  # if the steps before it pass them on
        return round(fact.whole_seconds * more / now)


def _is_behind(earlier: Fact, later: Fact) -> bool:
    """Whether a step was reopened for rework after a later one had begun on its units."""
    return earlier.report.is_rework and earlier.job is later.job and earlier.op.starts > later.op.starts


def _has_gone_in_after(other: Fact, load: Fact) -> bool:
    """One that is over and began at about the same time may only have been scanned late."""
    margin = -1 if other.is_running else LATE_SCAN_SECONDS
    return other.op.group != load.op.group and other.op.starts > load.op.starts + margin


def _end_loads_together(facts: Facts) -> None:
    loads = defaultdict(list)
    for fact in facts.every:
        if fact.is_running and fact.op.machines and facts.week.runs_unattended(*fact.op.machines):
            loads[fact.op.machine, fact.op.group, fact.op.starts].append(fact)
    for fact in facts.every:  # an order that is given up stays in its load
        load = loads.get((fact.op.machine, fact.op.group, fact.op.starts), [])
        if fact.was_given_up_running:
            for other in (other for other in load if other.report.remaining_hours is None):
                other.run_at_least(
                    facts.week, facts.week.working_time_of(fact.op).finish(fact.op.starts, fact.whole_seconds)
                )
    for load in loads.values():
        last = max(load, key=lambda fact: (fact.overdue_since is None, fact.op.ends))
        others = (one for one in facts.every if one.op.machine == last.op.machine and one.step.run)
        if any(_has_gone_in_after(other, last) for other in others):
            gone_in = f"{last.name} has no finish, but another load has gone into {last.op.machine}"
            facts.warnings.append(f"{gone_in}; both are taken to be in it, so report that finish, or a pause")
        for fact in load:
            fact.seconds_left, fact.overdue_since = last.seconds_left, last.overdue_since
            fact.lay(facts.week, last.op.span)


def _end_credited_shares(facts: Facts) -> None:
    """A lot or load with no finish, whose units another one's total has taken in, had its usual time."""
    running = {(fact.op.machine, fact.op.group): fact.op for fact in facts.every if fact.is_running}
    for fact in facts.every:
        op, step = fact.op, fact.step
        if op.units is not None and step.state == "running" and not step.left and fact.report.reported_at is None:
            usual = min(0, facts.week.working_time_of(op).finish(op.starts, fact.whole_seconds))
            with_the_others = running.get((op.machine, op.group)) if op.group else None
            fact.lay(facts.week, with_the_others.span if with_the_others else (op.starts, usual))
