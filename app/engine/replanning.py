"""Takes over from the ledger and a previous schedule: what is frozen, what is left, and what the machines hold."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from itertools import groupby
from typing import Any

from plantsched.app.engine import history
from plantsched.app.engine.assumed import AssumedWork
from plantsched.app.engine.assumed_shares import within_the_counts
from plantsched.app.engine.auditing import audit_plan
from plantsched.app.engine.begun_setups import changing_over, time_setups
from plantsched.app.engine.carried import Carried, Previous, on_new_clock, to_be_planned
from plantsched.app.engine.closed_time import around_closed_time, as_far_as_begun, was_counted_too_soon
from plantsched.app.engine.displacing import Cause, displaced, displaced_warnings, named
from plantsched.app.engine.facts import Fact, Facts
from plantsched.app.engine.left_out import handed_on, left_out_warnings, with_orders_left_out, without
from plantsched.app.engine.load_tickets import with_fresh_names
from plantsched.app.engine.machine_state import machine_state
from plantsched.app.engine.material_drawn import MaterialDrawn, stale_stock_warnings
from plantsched.app.engine.orders import order_of
from plantsched.app.engine.pushing_back import pushed_back
from plantsched.app.engine.reading_facts import read_facts
from plantsched.app.engine.recorded_steps import recorded_steps
from plantsched.app.engine.restaffing.applying import Restaffing
from plantsched.app.engine.set_up_in_vain import set_up_in_vain
from plantsched.app.engine.undated import sent_out
from plantsched.app.ledger.progress import OrderProgress, progress_of
from plantsched.app.ledger.remarks import work_name
from plantsched.app.planning.actuals import PartName
from plantsched.app.planning.audit import MISSING
from plantsched.app.planning.clock import from_hours
from plantsched.app.planning.faults import Fault, InvalidInput, listing
from plantsched.app.planning.limits import HORIZON
from plantsched.app.planning.problem import Job, Problem
from plantsched.app.planning.rules import AnyWeek, job_ends
from plantsched.app.planning.schedule import Operation, Setup
from plantsched.app.planning.week import Inheritance, LeftOut, Week, part_key
from plantsched.app.shops.on_model import ShopOnModel
from plantsched.app.shops.shop import AnyShop


def week_of(shop: AnyShop, problem: Problem, previous: Previous | None, left_out: Collection[str] = ()) -> AnyWeek:
    """The week that is left to plan, without the orders that are `left_out` for want of material."""
    if previous is None and not any(job.has_reports for job in problem.jobs):
        jobs = [job for job in problem.jobs if job.id not in left_out]
        return Week[Any, Any](problem.model_copy(update={"jobs": jobs}) if left_out else problem)
    return _Replan(shop, problem, previous and with_orders_left_out(shop, previous)).week(left_out)


class _Replan:
    def __init__(self, shop: AnyShop, problem: Problem, previous: Previous | None) -> None:
        self._shop, self._previous = shop, previous
        self._freeze = from_hours(previous.freeze_hours) if previous else 0
        self._work: list[Carried] = []
        reused: list[Carried] = []
        if previous:
            bare = Week[Any, Any](problem.model_copy(update={"jobs": []}))
            elapsed = bare.clock.epoch - previous.week.clock.epoch
            _refuse_unless_it_follows(bare, previous, elapsed)
            carried = on_new_clock(previous.schedule, elapsed)
            reused = [item for item in carried if item.op.job in previous.reused]
            self._work = [item for item in carried if item.op.job not in previous.reused]
        self._facts = facts = read_facts(shop, problem, previous, self._work)
        self._material = None
        if isinstance(shop, ShopOnModel) and problem.all_materials:
            self._material = MaterialDrawn(shop, previous, facts, self._work)
            self._material.drop_setups_that_lack_it()
        self._left_out_before = previous.week.inherited.left_out if previous and previous.week.inherited else None
        out_of_the_plan = [fact.op for fact in facts.every if not fact.is_in_the_plan]
        self._problem = history.kept_busy(_without_finished_work(problem, facts), out_of_the_plan)
        self._bare = Week[Any, Any](self._problem, since=min([0, *(item.op.opens for item in self._work)]))
        self._warnings: list[str] = []
        self._assumed = AssumedWork(shop, self._bare, previous, facts, self._warnings)
        # The planned work that stays frozen, that only tells what its machine holds, and that is still to be done.
        self._kept: list[Carried] = []
        self._past = [item for item in reused if not item.op.reported and problem.progress == "assumed"]
        self._open: list[Carried] = []
        self._delayed: list[Carried] = []  # of the open work, what was frozen behind work that ends later
        self._restored: list[Carried] = []  # of the kept work, what an earlier plan had seen to its end
        weeks = [self._bare, *([previous.week] if previous else [])]
        self._restaffing = (
            Restaffing(shop, self._bare, previous, facts)
            if isinstance(shop, ShopOnModel) and any(week.attendance.has_runners for week in weeks)
            else None
        )
        self._assumed.shorten_rests_that_were_started()
        self._sort_the_planned_work()
        if again := dict.fromkeys(
            item.op.job for item in reused if item.op.opens < 0 and item.op.job in self._bare.job
        ):
            self._warnings.append(f"these ids now stand for new orders, which are planned in full: {listing(again)}")
        self._warnings += [*self._forgotten(), *self._assumed.doubts(self._kept)]

    def _forgotten(self) -> Iterator[str]:
        """Work that was only assumed is in no ledger, so it is lost with its place in the plan."""
        past = {item.op.job for item in self._past}
        held = {job.id: job for job in self._problem.jobs if job.status == "on_hold" and job.id in past}
        recorded = {
            (job.id, part) for job in held.values() for part in (*_recorded_steps(self._shop, job), *sent_out(job))
        }
        lost = [
            work_name(op.job, op.part_field, None if op.units else op.part)
            for op in (item.op for item in self._past if item.op.starts < 0 and self._problem.progress == "assumed")
            if op.job in held or (op.job in self._bare.job and self._lacks_its_step(op) and self._has_new_steps(op.job))
            if (op.job, op.part) not in recorded
        ]
        if lost:
            fact = (
                "this work was assumed to have run, but is on hold or no longer in its routing, and counts for nothing"
            )
            yield f"{fact}: {listing(dict.fromkeys(lost), most=12)}; report what has been made of it"

    def _has_new_steps(self, job: str) -> bool:
        """Without any, a step has only left the routing, as finished ones leave an export, and is not planned twice."""
        before = self._previous.week.job.get(job) if self._previous else None
        return before is None or not self._bare.job[job].follows().keys() <= before.follows().keys()

    def _lacks_its_step(self, op: Operation) -> bool:
        return op.part_field in ("step", "coat") and op.part not in self._bare.job[op.job].follows()

    def _is_known(self, op: Operation) -> bool:
        return op.job in self._bare.job and all(machine in self._bare.machine for machine in op.machines)

    def _lost_their_machines(self) -> list[str]:
        """The orders of which all planned work was on machines that the plant no longer has."""
        placed = {item.op.job for item in self._work if self._is_known(item.op)}
        planned = dict.fromkeys(item.op.job for item in self._work)
        return [job for job in planned if job in self._bare.job and job not in placed]

    def _is_open(self, op: Operation) -> bool:
        """Whether the plant still has an operation's job, step and machines, and the ledger has any of it left."""
        if not self._is_known(op):
            return False
        return not self._lacks_its_step(op) and self._facts.left.get(op.job, {}).get(part_key(op.part)) != 0

    def _sort_the_planned_work(self) -> None:
        week, facts = self._bare, self._facts
        superseded = history.superseded(self._work, facts)
        placed = {item for fact in facts.every if fact.is_in_the_plan and not fact.is_partial for item in fact.planned}
        is_open = {item: self._is_open(item.op) for item in self._work}
        self._open = [item for item in self._work if is_open[item] and item not in placed and not item.op.is_partial]
        restored = self._assumed.no_longer_wanted([item for item in self._open if item not in superseded])
        unreported = [item for item in self._work if item not in superseded and item not in restored]
        unfinished = [item for item in self._open if item in superseded]
        in_turn = [item for item in unreported if is_open[item] or not self._is_known(item.op)]
        recorded = recorded_steps(self._shop, self._problem, week, self._previous, unreported, facts, self._assumed)
        causes = displaced(self._problem, in_turn, unfinished, facts, recorded, self._freeze)
        delayed = (item for item, cause in causes.items() if cause is Cause.DELAYED and is_open[item])
        self._delayed = [item for item in delayed if self._freeze and item.op.opens < self._freeze]
        lost = {item: cause for item, cause in causes.items() if item not in self._delayed}
        facts.warnings += displaced_warnings(self._problem, lost, facts, self._freeze)
        for item in unreported:
            op = item.op
            if not is_open[item] and item not in causes:
                self._past.append(item)
                missing = [machine for machine in op.machines if machine not in week.machine]
                if missing and op.job in week.job and op.opens < self._freeze:
                    self._plan_again(op, f"the plant no longer has {listing(missing)}")
        frozen = _within([item for item in unreported if is_open[item] and item not in causes], self._freeze)
        for item in frozen:
            item.fill_in()
        self._kept = list(self._assumed.brought_up_to_date(frozen))
        if self._previous:
            before, longer = self._previous.week, self._assumed.longer
            unable = self._restaffing.hand_over_setups(self._kept) if self._restaffing else {}
            unable |= self._material.waiting_for_receipts() if self._material else {}
            self._kept = around_closed_time(week, before, self._kept, longer, unable, self._warnings)
            self._kept = within_the_counts(self._kept, facts, self._previous.week.made, self._warnings)
        # Work that began counts for what the machines hold, even if its job has since been done, held or deleted.
        self._past += frozen
        self._restored, self._kept = restored, restored + self._kept

    def _plan_again(self, op: Operation, cause: str) -> None:
        name = work_name(op.job, op.part_field, None if op.units else op.part)
        self._warnings.append(f"{name} was frozen, but is planned again: {cause}")

    def week(self, left_out: Collection[str]) -> AnyWeek:
        facts, setups, stopped = self._facts, [], self._stopped_setups()
        if changing := changing_over(facts):
            others = [fact for fact in facts.every if fact not in changing]
            before = machine_state(
                self._shop, self._problem, self._previous, self._begun(), stopped, replace(facts, every=others)
            )
            week = self._week_with(others, before, [])
            setups = list(time_setups(self._shop, facts, changing, before["left_behind"], week))
        if self._restaffing:
            planned = [item for item in self._kept if item not in self._restored]
            self._kept = self._restored + self._restaffing.staffed(planned, setups, self._warnings)
        self._problem = history.kept_busy(self._problem, [fact.op for fact in facts.every if fact.is_only_set_up])
        held = machine_state(self._shop, self._problem, self._previous, self._begun(), stopped, facts)
        held |= self._supplies()
        week = self._settled(held, setups)
        if self._delayed:
            self._push_back(week)
            week = self._settled(held, setups)
        if left_out:
            return self._without(left_out, week, held, setups)
        if self._left_out_before and week.inherited and self._is_a_trial_without(self._left_out_before):
            week.inherited.left_out = self._left_out_before
        return week

    def _push_back(self, week: AnyWeek) -> None:
        timed = pushed_back(self._shop, week, self._delayed, self._freeze)
        lost = {item: Cause.DELAYED for item in self._delayed if item not in timed}
        self._warnings += displaced_warnings(self._problem, lost, self._facts, self._freeze)
        if later := [op for item, op in timed.items() if op.starts > item.op.starts]:
            fact = "these jobs stay frozen, but begin later, behind work that ends later than planned"
            self._warnings.append(f"{fact}: {named(later, self._facts)}")
        for item, op in timed.items():
            item.op, item.setup = op, None
        self._kept += timed

    def _is_a_trial_without(self, before: LeftOut[Any]) -> bool:
        """Advice plans again from a week's own copy, which lacks the orders that were left out."""
        is_at_once = self._previous is not None and self._previous.week.clock.epoch == self._bare.clock.epoch
        return is_at_once and {job.id for job in self._problem.jobs}.isdisjoint(job["id"] for job in before.jobs)

    def _supplies(self) -> dict[str, Any]:
        """The fields of an `Inheritance` for material."""
        if (material := self._material) is None:
            return {}
        begun = [item for item in self._past if self._has_drawn(item)]
        stale, set_aside = material.stale_stocks(self._problem, begun), material.set_aside()
        if stale and self._previous and self._previous.deducts_draws:
            draws = material.planned_draws(self._problem, begun)
            set_aside |= {name: set_aside.get(name, 0) + draws.get(name, 0) for name in stale}
        still_open = set(self._open) | {item for item in begun if not self._is_known(item.op)}
        begun = [item for item in begun if item in still_open and item.op.starts < 0]
        supplied = material.supplied(self._bare, begun, set(self._kept), self._assumed.made)
        return supplied | {"set_aside": set_aside, "stale_stocks": stale}

    def _has_drawn(self, item: Carried) -> bool:
        """Whether assumed work got as far as its run, whether it stays frozen or not."""
        if item.is_behind or item in self._assumed.not_begun or self._previous is None:
            return False
        before = self._previous.week
        return as_far_as_begun(self._bare, before, item).starts < self._bare.clock.epoch - before.clock.epoch

    def _without(self, jobs: Collection[str], week: AnyWeek, held: dict[str, Any], setups: list[Setup]) -> AnyWeek:
        """`week` still has these orders."""
        assert week.inherited is not None
        self._warnings += dict.fromkeys(left_out_warnings(week, [op for op in week.frozen if op.job in jobs]))
        self._problem = without(self._shop, week, self._problem, jobs)
        self._kept = [item for item in self._kept if item.op.job not in jobs]
        self._open = [item for item in self._open if item.op.job not in jobs]
        self._facts.every = [fact for fact in self._facts.every if fact.job.id not in jobs]
        held = held | {"left_out": handed_on(week, jobs, self._left_out_before)}
        smaller = self._settled(held, [setup for setup in setups if setup.job not in jobs])
        assert smaller.inherited is not None
        smaller.inherited.made |= {job: units for job, units in week.inherited.made.items() if job in jobs}
        return smaller

    def _settled(self, held: dict[str, Any], setups: list[Setup]) -> AnyWeek:
        """The week in which all frozen work can stay."""
        while True:
            week = self._week_with(self._facts.every, held, setups)
            if self._hold_back_assemblies(week):
                continue
            if not (thawed := self._no_longer_fitting(week) or self._overtaking(week)):
                return week
            self._kept = [item for item in self._kept if item not in thawed]

    def _stopped_setups(self) -> list[Operation]:
        """The work whose changeover the previous plan has counted too soon. Only each machine's last can be undone."""
        if (previous := self._previous) is None:
            return []
        stopped = [item.op for item in self._past if was_counted_too_soon(self._bare, previous.week, item)]
        loads = {(op.machine, op.opens) for op in stopped}
        for machine in (machine for machine, count in Counter(machine for machine, _ in loads).items() if count > 1):
            fact = f"downtime has stopped several changeovers on {machine} that an earlier plan had counted as done"
            self._warnings.append(f"{fact}, and only the last is undone; replan from a plan that was made before them")
        return stopped

    def _begun(self) -> list[Operation]:
        begun = (item for item in self._past if item.op.opens < 0 and not item.is_behind)
        return [as_far_as_begun(self._bare, self._previous.week, item) for item in begun] if self._previous else []

    def _hold_back_assemblies(self, week: AnyWeek) -> bool:
        """A part that seemed to be through may be planned again after all. Its running assembly then has a rest."""

        def is_to_be_planned(job: str) -> bool:
            steps = week.job[job].follows() if job in week.job else ()
            return any((job, step) not in week.frozen_step and not week.is_over(job, step) for step in steps)

        running = (fact for fact in self._facts.every if fact.is_running and fact.step.state == "running")
        whole = (fact for fact in running if not fact.is_partial)
        early = [fact for fact in whole if any(map(is_to_be_planned, fact.job.parts_for(fact.op.part)))]
        for fact in early:
            fact.stop_short(self._facts.week)
        return bool(early)

    def _week_with(self, facts: Sequence[Fact], held: dict[str, Any], setups: list[Setup]) -> AnyWeek:
        stays, assumed = set(self._kept), [item.op.model_copy(update={"frozen": True}) for item in self._kept]
        frozen = sorted(
            [*assumed, *history.reported_work(facts, assumed)], key=lambda op: (op.start_hours, op.machines)
        )
        lapsed, left = _lapsed_pins(self._bare, self._previous, frozen), self._assumed.shares_left()
        ledger, earlier = self._facts.progress, [to_be_planned(item.op) for item in self._open if item not in stays]
        rests = self._assumed.rests()
        known = {job: progress_of(order_of(self._shop, self._bare.job[job])) for job in rests if job not in ledger}
        known |= ledger
        inherited = Inheritance[self._shop.operation](  # type: ignore[name-defined]
            has_previous=self._previous is not None,
            has_reports=self._has_reports() or bool(self._assumed.made),
            from_ledger=True,
            frozen=frozen,
            begun_setups=[*_begun_setups(self._kept), *setups],
            **with_fresh_names(self._previous, self._facts, frozen, earlier),
            made=history.made_elsewhere(self._bare, self._previous, frozen, self._facts)
            | self._assumed.units_made(left),
            left=left,
            assumed=self._assumed.made,
            assumed_ended=list(self._assumed.ended.values()),
            reach=self._assumed.reach,
            units_left={job: _units_left(one, rests.get(job, {})) for job, one in known.items() if one.order.stages},
            **self._parts_ready(),
            short={job: progress.short_quantity for job, progress in ledger.items() if progress.short_quantity},
            past_shifts=self._facts.past_shifts,
            lapsed_pins=lapsed,
            outside_the_plan=[
                *(job for job in ledger if self._previous and job not in self._previous.week.job),
                *(job["id"] for job in (self._left_out_before.jobs if self._left_out_before else ())),
                *self._lost_their_machines(),
            ],
            warnings=[
                *self._facts.all_warnings(),
                *dict.fromkeys(self._warnings),  # each operation of a load brings the same one
                *stale_stock_warnings(held.get("stale_stocks", ())),
                *(f"the pinned start of job {job} has passed; it keeps its machine" for job in lapsed),
            ],
            **held,
            **self._facts.on_hold,
        )
        return Week(self._problem, inherited)

    def _parts_ready(self) -> dict[str, Any]:
        """A part that only its record has finished is in no plan, so the wait that it was given is handed on."""
        cooled_at, before = self._facts.cooled_at, self._previous.week if self._previous else None
        of_orders = before.inherited.parts_ready if before and before.inherited else {}
        of_steps = before.inherited.step_parts_ready if before and before.inherited else {}
        elapsed = self._bare.clock.epoch - before.clock.epoch if before else 0

        def ready(parts: Sequence[str], earlier: int) -> int:
            finished = (part for part in parts if part in cooled_at or part not in self._bare.job)
            return max((cooled_at.get(part, earlier - elapsed) for part in finished), default=0)

        orders, steps = {}, defaultdict[str, dict[str, int]](dict)
        for job in self._bare.given.jobs if cooled_at or of_orders or of_steps else ():
            if (for_all := ready(job.parts_for(None), of_orders.get(job.id, 0))) > 0:
                orders[job.id] = for_all
            for step in job.follows() if len(job.parts) > len(set(job.parts_for(None))) else ():
                if (own := ready(job.parts_for(step), of_steps.get(job.id, {}).get(step, 0))) > max(0, for_all):
                    steps[job.id][step] = own
        return {"parts_ready": orders, "step_parts_ready": steps}

    def _has_reports(self) -> bool:
        problems = [self._problem, *([self._previous.week.given] if self._previous else [])]
        stops = (stop for problem in problems for machine in problem.machines for stop in machine.downtime)
        return any(job.has_reports for problem in problems for job in problem.jobs) or any(
            one.reported for one in stops
        )

    def _no_longer_fitting(self, week: AnyWeek) -> set[Carried]:
        """Frozen work that has not started must still pass the checker: an order, a pin or a die may have changed."""
        waiting = [item for item in self._kept if item.op.starts >= 0]
        if not waiting:
            return set()
        jobs = {item.op.job for item in waiting}
        blamed: dict[str, str] = {}
        if self._previous:
            blamed |= set_up_in_vain(self._shop, week, self._previous.week, [item.op for item in waiting])
        violations = audit_plan(week, week.frozen).audit.violations
        has_more = {job for found in violations if found.rule == MISSING for job in found.jobs}
        for name, end in job_ends(week.frozen).items():  # the checker lets frozen work end too early
            if name in jobs and name not in has_more and end < week.end_from.get(name, end):
                blamed[name] = f"max_early_hours lets it end only from {week.clock.text(week.end_from[name])}"
        for found in violations:
            if found.rule != MISSING and (job := next((job for job in found.jobs if job in jobs), None)):
                blamed.setdefault(job, found.detail)
        self._warnings += [f"job {job} was frozen, but is planned again: {detail}" for job, detail in blamed.items()]
        return {item for item in waiting if item.op.job in blamed}

    def _overtaking(self, week: AnyWeek) -> set[Carried]:
        """Frozen work that would now end before what feeds it. What it has made by now stays made."""
        found = set()
        for item in (item for item in self._kept if item.op.ends > 0):
            for job, part, _ in self._shop.feeders(week, item.op):
                feeder = week.frozen_step.get((job, part))
                if feeder.ends > item.op.ends if feeder else not week.is_over(job, part):
                    self._plan_again(item.op, f"it waits for {work_name(job, item.op.part_field, part)}")
                    if item.op.starts < 0:
                        self._assumed.take_as_made(item)
                    found.add(item)
                    break
        return found


def _recorded_steps(shop: AnyShop, job: Job) -> list[PartName]:
    """The steps whose progress the order's record gives, so that nothing was assumed of them."""
    order = order_of(shop, job)
    steps = progress_of(order).steps if any(shop.says_how_far(job, part) for part in order.stages) else []
    return [step.part for step in steps if step.good or step.state == "done"]


def _units_left(progress: OrderProgress, rests: dict[str, float]) -> dict[str, float]:
    """A step that runs on the units at hand has only the others still to come. Each counts in its own pieces.

    `rests` has the share that is left of the steps of which some is assumed to be made.
    """
    found = {}
    for step in (step for step in progress.steps if step.left and progress.order.quantity):
        units = step.left - (step.at_hand if step.waits and step.state == "running" else 0)
        if rest := round(rests.get(part_key(step.part), 0) * (progress.order.quantity or 0), 3):
            units = min(units, rest)
        found[part_key(step.part)] = round(units * progress.order.stages[step.part].pieces_each, 6)
    return found


def _without_finished_work(problem: Problem, facts: Facts) -> Problem:
    """An open job of which the ledger has nothing left is planned no more than one that is done."""
    over = {job for job, progress in facts.progress.items() if not progress.has_work_left}
    jobs = [job.model_copy(update={"status": "done"}) if job.id in over else job for job in problem.jobs]
    return problem.model_copy(update={"jobs": jobs}) if over else problem


def _begun_setups(kept: list[Carried]) -> list[Setup]:
    """Each operation of a load carries its changeover, which takes one member of a crew all the same."""
    begun = [item.setup for item in kept if item.setup and item.op.opens < 0]
    return list({(setup.machine, setup.span): setup for setup in reversed(begun)}.values())[::-1]


def _refuse_unless_it_follows(week: AnyWeek, previous: Previous, elapsed: int) -> None:
    if previous.week.kind != week.kind:
        detail = f"the previous solve is of the {previous.week.kind} kind, not {week.kind}; name one of this plant"
    elif elapsed < 0:
        detail = f"the previous solve starts {previous.week.clock.text(0)}, after this one; give a later start"
    elif elapsed > HORIZON:
        detail = f"the previous solve starts {previous.week.clock.text(0)}, too long ago to go on from; leave it out"
    else:
        return
    raise InvalidInput([Fault(("previous",), detail)])


def _within(items: list[Carried], freeze: int) -> list[Carried]:
    """The work that begins before `freeze`, and whatever has to run before it on its machines or in its routing."""
    frozen, taken = [], set[object]()
    backward = reversed(history.up_to_the_last_frozen(items, freeze))
    for _, together in groupby(backward, lambda item: (item.op.machines, item.op.group or item)):
        load = list(together)
        if any(item.op.opens < freeze or not taken.isdisjoint([*item.op.machines, *item.op.names]) for item in load):
            frozen += load
            taken.update(need for item in load for need in (*item.op.machines, *item.op.awaits))
    return frozen[::-1]


def _lapsed_pins(week: AnyWeek, previous: Previous | None, frozen: list[Operation]) -> list[str]:
    """Pinned work that was cut short cannot start in the past again. A new pin in the past is still a fault."""
    stays, before = {op.job for op in frozen}, previous.week.job if previous else {}
    return [
        job
        for job, start in week.pin_start.items()
        if start < 0 and job not in stays
        if week.job[job].actuals or (job in before and before[job].pin == week.job[job].pin)
    ]
