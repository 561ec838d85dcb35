"""The layer on top of the ledger: work that has no report, and is taken to have gone as the previous plan had it.

A record's change reaches that work too. What is under way is lengthened or shortened, and what has ended gets a rest.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from operator import attrgetter
from typing import Any

from plantsched.app.engine.assumed_lots import shares_after_a_cut
from plantsched.app.engine.carried import Carried, Previous, earlier_by, efficiency_of, in_stretches
from plantsched.app.engine.facts import Facts, takes_its_time
from plantsched.app.engine.history import apart_from_its_lots
from plantsched.app.engine.overruled import ChangedRouting, is_split_otherwise, lacks_its_step
from plantsched.app.ledger.progress import OrderProgress
from plantsched.app.ledger.remarks import work_name
from plantsched.app.ledger.step_progress import StepProgress
from plantsched.app.planning.actuals import PartName, equal_parts, lot_part
from plantsched.app.planning.calendar import NEVER, Stretch, joined, length, subtract
from plantsched.app.planning.clock import duration_text, whole_seconds
from plantsched.app.planning.faults import listing
from plantsched.app.planning.limits import HORIZON
from plantsched.app.planning.problem import Job, Problem
from plantsched.app.planning.rules import AnyWeek
from plantsched.app.planning.schedule import Operation, lot_of, setup_fields
from plantsched.app.planning.week import Week, part_key
from plantsched.app.shops.shop import AnyShop

# Fields of a job that say nothing about how its work is done.
_PAPERWORK = {
    *("release", "due", "due_latest", "deadline", "max_early_hours", "priority", "pin", "step_pins", "after"),
    *("meta", "status", "quantity_done", "actuals", "unit"),
}
_LEAST_SHARE = 1e-9  # work that is only assumed to be made stays in the plan, if for a second, until it is closed


class AssumedWork:
    """`made` has, by job and part, the share that is assumed to be made although the rest is planned again."""

    def __init__(
        self, shop: AnyShop, week: AnyWeek, previous: Previous | None, facts: Facts, warnings: list[str]
    ) -> None:
        self._shop, self._week, self._facts, self._warnings = shop, week, facts, warnings
        self._reach_then = _reach_in(previous) if previous else {}
        self.reach = {job: shares for job, progress in facts.progress.items() if (shares := dict(_lessened(progress)))}
        before = {job.id: job for job in previous.week.given.jobs} if previous else {}
        making = how_it_is_made(shop.job)
        changed = [job for job in week.given.jobs if job.id in before and making(job) != making(before[job.id])]
        self._changed = {job.id: job for job in changed}
        self._recounted = {
            job.id
            for job in week.given.jobs
            if job.quantity_done and not job.actuals and job.id in before
            if job.quantity_done != before[job.id].quantity_done
        }
        # The split steps that have a new count of units which are in no reported lot.
        self._counted_apart = {
            (job, step.part)
            for job, progress in facts.progress.items()
            for step in progress.steps
            if previous and step.lots and 0 < apart_from_its_lots(step) != previous.week.made_apart(job, step.part)
        }
        self._before, self._place = before, {job.id: index for index, job in enumerate(week.given.jobs)}
        self._cut_lots: dict[str, dict[str, float]] = defaultdict(dict)  # by job and lot: the most that is left
        # Orders that have been given a release which is still to come cannot have run as planned.
        self._put_off = {
            job.id
            for job in week.given.jobs
            if week.release[job.id] and job.id in before
            if job.release != before[job.id].release
        }
        self._holds = previous.holds if previous else {}
        self._planned_at = previous.week.clock.epoch - week.clock.epoch if previous else 0
        # Work that is under way also goes by its machine's pace, and by its article's or family's time.
        again = self._changed.keys() | (_under_way(shop, week, previous) & before.keys())
        timed = [job for job in week.given.jobs if job.id in again]
        self._timed_again = {job.id: job for job in timed}
        then = {name: efficiency_of(one) for name, one in previous.week.machine.items()} if previous else {}
        self._slowdown = {
            name: then[name] / efficiency_of(one)
            for name, one in week.machine.items()
            if then.get(name, efficiency_of(one)) != efficiency_of(one)
        }
        # A new efficiency is only for what is still to run, so records are compared at the old one.
        machines = [
            one.model_copy(update={"efficiency": then[one.id]}) if one.id in self._slowdown else one
            for one in week.given.machines
        ]
        self._now = _as_ordered(week.given.model_copy(update={"machines": machines}), timed)
        self._then = _as_ordered(previous.week.given, [before[job.id] for job in timed]) if previous else self._now
        routed = changed if shop.operation.part_field == "step" else []
        self._routings = {job.id: ChangedRouting(shop, self._now, before[job.id], job) for job in routed}
        self.made: dict[str, dict[str, float]] = defaultdict(dict)
        self.ended: dict[tuple[str, PartName], Operation] = {}  # by job and part, the operation that made such a share
        # What ended work was assumed to have made before its units were cut. That holds only while the work stands.
        self._surplus: dict[str, dict[str, float]] = defaultdict(dict)
        self.longer: set[Carried] = set()
        self.resized: dict[Carried, str] = {}  # with the warning that says so
        self.not_begun: set[Carried] = set()  # a record shows that it has not run as planned
        if previous and previous.week.inherited and week.problem.progress == "assumed":
            left_out = previous.week.inherited.left_out
            planned = (*previous.schedule.operations, *(left_out.rests if left_out else ()))
            for op in planned if previous.week.inherited.assumed else ():
                share = previous.week.inherited.assumed.get(op.job, {}).get(part_key(op.lot_or_part))
                is_same = op.job in week.job and op.job not in previous.reused
                if share and is_same and not lacks_its_step(week, op) and not self._record_knows_better(op):
                    is_surplus = op.ends <= 0 and share > self._reach_before(op)
                    kept_in = self._surplus if is_surplus else self.made
                    kept_in[op.job][part_key(op.lot_or_part)] = share * self._then_over_now(op)
            elapsed = week.clock.epoch - previous.week.clock.epoch
            for op in previous.week.inherited.assumed_ended:
                if part_key(op.lot_or_part) in self.made.get(op.job, ()):
                    self.ended[op.job, op.lot_or_part] = earlier_by(op, elapsed, **setup_fields(None))

    def shorten_rests_that_were_started(self) -> None:
        """A start with no count says nothing against the share that was assumed to be made before it."""
        for fact in self._facts.every if self.made else ():
            share, step = self.made.get(fact.job.id, {}).get(part_key(fact.op.lot_or_part)), fact.step
            is_whole = fact.is_running and not (fact.is_partial or step.waits)
            if share and is_whole and not (_is_counted(step) or self._is_batched(fact.op)):
                fact.seconds_left = max(1, fact.seconds_left - round(share * fact.whole_seconds))
                fact.run_on(self._facts.week, fact.op.starts, fact.heard_at)

    def no_longer_wanted(self, items: Sequence[Carried]) -> list[Carried]:
        """The rests that are not needed after all, since their orders were cut again. Each gets its old times."""
        found = []
        for item in items if self.ended else ():
            op, ended = item.op, self.ended.get((item.op.job, item.op.lot_or_part))
            if (
                ended
                and op.opens >= 0
                and self.made[op.job][part_key(op.lot_or_part)] >= self._reach(op) - _LEAST_SHARE
            ):
                item.op, item.setup = ended, None
                found.append(item)
        return found

    def _then_over_now(self, op: Operation) -> float:
        """The share of today's step that the whole of it was, as the previous plan knew it."""
        if op.job not in self._changed:
            return 1
        then, now = _pieces(self._then, op), _pieces(self._now, op)
        if then and now and (then != now or self._shop.is_timed_by_quantity(self._changed[op.job], op.part)):
            return then / now
        seconds = self._shop.work_seconds(self._now, op)  # a booking point has none
        return self._shop.work_seconds(self._then, op) / seconds if seconds else 1

    def brought_up_to_date(self, items: Sequence[Carried]) -> Iterator[Carried]:
        """Of the frozen work, in order of its start, what stays so."""
        extra = self._extra_seconds(items)
        self._cut_other_lots([item.op for item in items if lot_of(item.op.key)])
        wanted = {job: self._now.job[job].ordered or 1 for job in self._changed}
        contradicted: set[object] = set()  # by their `names`, operations that a record shows not to have ended
        for item in items:
            op, more = item.op, extra.get(_load_of(item), 0)
            is_behind = not contradicted.isdisjoint(op.awaits)
            if op.opens < 0 and self._was_on_hold(op.job, op.opens, op.opens + 1) and not item.old.begun:
                self._warn(op, "was on hold when it was to begin", "it is planned again, so report it if it has run")
                item.is_behind = True
                contradicted.update(op.names)
                continue
            if op.opens < 0 and (cause := "follows work that is not through" if is_behind else self._overruled(op)):
                self._warn(op, cause, "it is planned again")
                self.made.get(op.job, {}).pop(part_key(op.lot_or_part), None)
                self.not_begun.add(item)
                contradicted.update(op.names)
                continue
            if op.opens < 0 and self._was_on_hold(op.job, op.opens, min(0, op.ends)):
                self._warn(op, "was on hold while under way", "it is taken to have run on, so report how far it is")
            if op.opens < 0 < op.ends:
                more += round(max(0, _to_come(op) + more) * (self._slowdown.get(op.machine, 1) - 1))
            change = 0 if op.opens >= 0 or self._is_batched(op) else self._reach(op) - self._reach_before(op)
            more += (for_its_supply := round(change * self._whole_seconds(op)) if change else 0)
            if op.opens < 0 and self.has_a_new_count(op):
                if op.ends <= 0:
                    self._warn(op, "has a count that leaves units to make", "the rest is planned")
                    contradicted.update(op.names)
                    continue
                more = more if self._is_batched(op) else self.by_its_count(op) - _to_come(op)
            if op.units and op.job in wanted:
                if op.opens < 0 < op.ends and not op.group and wanted[op.job] < op.units:  # a lot of a smaller order
                    item.op = op.with_units(max(1, int(wanted[op.job])))
                    more = self._shop.work_seconds(self._now, item.op) - length(op.stretches)
                wanted[op.job] -= op.units
            if op.ends > 0 and lot_of(op.key):
                self._give_its_units(item)
            if op.ends > 0 and more:
                self._resize(item, more, "is under way")
            elif op.ends <= 0 and op.units is None:
                if self._has_grown(op):
                    self.take_as_made(item)
                    self._warn(op, "was planned to have made less", "the rest is planned")
                    continue
                if (share := self._made_by_its_end(op)) > self._reach(op):
                    self.made[op.job][part_key(op.lot_or_part)] = share  # in case the order grows again
                if for_its_supply and self._then_over_now(op) == 1:
                    self._resize(item, for_its_supply, "was given another number of units")
                    self._give_its_units(item)
            yield item

    def _give_its_units(self, item: Carried) -> None:
        """A lot states its quantity: what it is given now, less what an earlier run of it is assumed to have made."""
        op = item.op
        if lot_of(op.key) and (size := _size(self._week.given.jobs[self._place[op.job]], op)):
            made = self.made.get(op.job, {}).get(part_key(op.lot_or_part), 0)
            if (units := round(size * (self._reach(op) - made), 6)) > 0:
                item.op = op.model_copy(update={"quantity": units})

    def _cut_other_lots(self, frozen: Sequence[Operation]) -> None:
        """A lot that an earlier plan has cut is cut again first, then one that is frozen, and a paused one last."""
        steps = defaultdict[tuple[str, PartName], list[Operation]](list)
        for op in frozen:
            steps[op.job, op.stage].append(op)
        for (name, step), own in steps.items():
            job, progress = self._week.given.jobs[self._place[name]], self._facts.progress.get(name)
            ended = (op for op in own if op.ends <= 0 and not (self._overruled(op) or self.has_a_new_count(op)))
            if not job.ordered or not (made := {str(op.lot_or_part): self._made_by_its_end(op) for op in ended}):
                continue
            pieces = equal_parts(job.units_at(step, job.ordered), job.lots_at(step))
            sizes = {lot_part(step, str(number)): size for number, size in enumerate(pieces, 1)}
            reported = [one for one in (progress.runs if progress else ()) if one.run and one.part in sizes]
            paused = {str(one.part): one.share_left for one in reported if one.state == "paused" and one.left}
            taken = {*made, *(one.part for one in reported)}
            before, begun = self._reach_then.get(name, {}), {op.lot_or_part for op in own}
            in_turn = sorted(sizes.keys() - taken, key=lambda lot: (before.get(lot, 1), lot in begun, lot))
            given = {lot: self.reach.get(name, {}).get(lot, 1) for lot in sizes}
            if cut := shares_after_a_cut(sizes, given | paused, made, [*in_turn, *paused]):
                self.reach[name] = self.reach.get(name, {}) | {lot: cut[lot] for lot in cut if lot not in paused}
                if paused and not cut.get(last := [*paused][-1], 1):  # only the floor can finish its step
                    cut[last] = _LEAST_SHARE
                self._cut_lots[name] |= {lot: share for lot, share in cut.items() if share or lot not in begun}

    def _extra_seconds(self, items: Sequence[Carried]) -> dict[object, int]:
        """What its changed record adds to each begun operation. A load goes by the longest time that is in it."""
        extra: dict[object, int] = {}
        for key, load in _loads(item for item in items if item.op.opens < 0).items() if self._timed_again else ():
            timed = self._timed_again if load[0].op.ends > 0 else self._changed
            if changed := [item.op for item in load if item.op.job in timed]:
                now, then = ([self._shop.work_seconds(week, op) for op in changed] for week in (self._now, self._then))
                slowdown, same = self._slowdown.get(changed[0].machine, 1), (item.op for item in load)
                others = [round(self._shop.work_seconds(self._week, op) / slowdown) for op in same if op not in changed]
                extra[key] = max(now + others) - max(then + others)
                if not self._is_batched(changed[0]) and changed[0].units is None:
                    extra[key] -= self._change_outside(changed[0], now[0], then[0])
        return extra

    def _change_outside(self, op: Operation, now: int, then: int) -> int:
        """Of the change in a whole step's time, what falls on units that were counted, or are not in this run."""
        for_the_same_units = now * (_pieces(self._then, op) or 1) / (_pieces(self._now, op) or 1)
        if not self._shop.is_timed_by_quantity(self._timed_again[op.job], op.part) and for_the_same_units != now:
            return 0
        steps = progress.parts if (progress := self._facts.progress.get(op.job)) else ()
        is_counted = self._timed_again[op.job].quantity_done or any(
            one.good for one in steps if one.part == op.lot_or_part
        )
        own = subtract(op.stretches, [(-NEVER, self._planned_at)] if is_counted else [])
        not_given = (1 - self._reach_before(op)) * (now - for_the_same_units)
        return round(max(0, 1 - length(own) / then) * (for_the_same_units - then) + not_given)

    def _reach(self, op: Operation) -> float:
        """The share of its order's quantity that the steps before a step pass on to it."""
        return self.reach.get(op.job, {}).get(part_key(op.lot_or_part), 1)

    def _reach_before(self, op: Operation) -> float:
        return self._reach_then.get(op.job, {}).get(part_key(op.lot_or_part), 1)

    def _whole_seconds(self, op: Operation) -> float:
        return self._shop.work_seconds(self._week, op) / max(self._week.share_left(op.job, op.part), _LEAST_SHARE)

    def has_a_new_count(self, op: Operation) -> bool:
        if op.lot_or_part != op.part:
            return (op.job, op.part) in self._counted_apart
        routing = self._routings.get(op.job)
        return routing is not None and op.job in self._facts.progress and routing.has_a_new_count(op.part)

    def _overruled(self, op: Operation) -> str | None:
        if op.job in self._put_off and op.starts < 0:
            return f"is released only {self._week.clock.text(self._week.release[op.job])}"
        if op.job in self._changed and is_split_otherwise(self._before[op.job], self._changed[op.job], op):
            return "is split into other lots"
        return self._routings[op.job].overrules(op) if op.job in self._routings else None

    def _was_on_hold(self, job: str, start: int, end: int) -> bool:
        """At some time in that span, by a hold that has been lifted since the previous plan's start."""
        epoch = self._week.clock.epoch
        return any(since < epoch + end and epoch + start < until for since, until in self._holds.get(job, ()))

    def _record_knows_better(self, op: Operation) -> bool:
        """Than the share of a step that earlier plans have assumed to be made."""
        routing = self._routings.get(op.job)
        if op.job in self._changed and is_split_otherwise(self._before[op.job], self._changed[op.job], op):
            return True
        return self.has_a_new_count(op) or bool(routing and routing.says_how_far and routing.overrules(op))

    def by_its_count(self, op: Operation) -> int:
        """The seconds that the ledger has left of a step."""
        share = self._facts.left[op.job][part_key(op.lot_or_part)]
        return max(1, whole_seconds(share * self._shop.work_seconds(self._facts.week, op)))

    def doubts(self, kept: Sequence[Carried]) -> Iterator[str]:
        """An ERP that says how far an order or its steps are may know better than the plan that work has not run."""
        shortened = self.rests()
        ended = [op for op in self.ended.values() if part_key(op.lot_or_part) in shortened.get(op.job, ())]
        names = [
            work_name(op.job, op.part_field, op.stage if op.units else op.lot_or_part)
            for op in (*(item.op for item in kept if item.op.starts < 0), *ended)
            if (self._shop.says_how_far(self._week.job[op.job], op.part) and self._is_ahead_of_its_count(op))
            or (op.job in self._recounted and not self.has_a_new_count(op))
        ]
        if names:
            fact = "this work is assumed to have run as planned, although the records do not say so"
            way_out = "if the records are right, set the plant's progress to reported"
            yield f"{fact}: {listing(dict.fromkeys(names), most=12)}; {way_out}"

    def _is_ahead_of_its_count(self, op: Operation) -> bool:
        if self.has_a_new_count(op):
            return False
        is_counted = part_key(op.lot_or_part) in self._facts.left.get(op.job, ()) and not self._is_batched(op)
        return not is_counted or _to_come(op) < self.by_its_count(op) - 1

    def _is_batched(self, op: Operation) -> bool:
        return takes_its_time(self._week, op)

    def _made_by_its_end(self, op: Operation) -> float:
        """As a share of today's step. It is more than the whole if the order was cut after the work had ended."""
        planned = self._then_over_now(op) * self._reach_before(op)
        return max(
            planned, *(own.get(op.job, {}).get(part_key(op.lot_or_part), 0) for own in (self.made, self._surplus))
        )

    def _has_grown(self, op: Operation) -> bool:
        """Whether there is more to make. Work that has ended is not made again because a rate has been corrected."""
        if self._made_by_its_end(op) >= self._reach(op) - _LEAST_SHARE:
            return False
        if op.job not in self._changed or self._reach(op) > self._reach_before(op):
            return self._reach(op) > self._reach_before(op)
        has_more_units = _pieces(self._now, op) > _pieces(self._then, op) > 0
        is_longer = self._shop.work_seconds(self._now, op) > self._shop.work_seconds(self._then, op)
        return has_more_units or (is_longer and not self._is_batched(op))

    def take_as_made(self, item: Carried) -> None:
        """Count what an operation has done by the plan's start, since the rest of its step is planned again."""
        op, share = item.op, self._made_by_its_end(item.op)
        if op.units is not None:  # a load that is broken off has made nothing
            return
        if op.ends <= 0:
            self.ended.setdefault((op.job, op.lot_or_part), op)
        else:
            by_its_time = 0 if self._is_batched(op) else self._reach(op) - _to_come(op) / self._whole_seconds(op)
            share = min(share, by_its_time)  # a fixed time has made none of the units that were added since
        self.made[op.job][part_key(op.lot_or_part)] = max(0, share)

    def _resize(self, item: Carried, more: int, cause: str) -> None:
        op, week = item.op, self._week
        if more < 0:
            stretches = _first_seconds(op.stretches, max(1, length(op.stretches) + more))
        elif week.may_pause(op.job, *op.machines):
            calendar = week.working_time_of(op)
            stretches = joined(op.stretches + calendar.segments(op.ends, min(calendar.finish(op.ends, more), HORIZON)))
        else:
            stretches = [*op.stretches[:-1], (op.stretches[-1][0], op.ends + more)]
        item.op = in_stretches(op, stretches)
        self.longer |= {item} if more > 0 else set()
        change = f"it takes {duration_text(abs(more))} {'more' if more > 0 else 'less'}"
        self.resized[item] = self._warn(op, cause, change)

    def _warn(self, op: Operation, fact: str, fate: str) -> str:
        name = work_name(op.job, op.part_field, op.lot_or_part) if op.lot_or_part is not None else "it"
        is_its_own = op.job in self._changed or op.job in self._holds or op.job not in self._timed_again
        changed = f"job {op.job}" if is_its_own else f"job {op.job}'s pace"
        if (warning := f"{changed} has changed, and {name} {fact}; {fate}") not in self._warnings:
            self._warnings.append(warning)
        return warning

    def units_made(self, left: dict[str, dict[str, float]]) -> dict[str, float]:
        """Of the jobs that are one run: the units that are assumed to be made, so that only the rest is listed."""
        ordered = {job.id: job.ordered for job in self._week.given.jobs if self.made.get(job.id, {}).get("", 1) < 1}
        return {job: round(units * (1 - left[job][""]), 6) for job, units in ordered.items() if units and job in left}

    def rests(self) -> dict[str, dict[str, float]]:
        """By job and part, the share that is left, where assumed work makes that less than the ledger has."""
        left, recorded = self.shares_left(), self._facts.left
        return {
            job: {part: share for part, share in left[job].items() if share < recorded.get(job, {}).get(part, 1)}
            for job in self.made
            if job in left and job in self._week.job
        }

    def shares_left(self) -> dict[str, dict[str, float]]:
        """What the ledger has left, less what is assumed. A step that the floor has counted assumes nothing."""
        facts = self._facts
        left = dict(facts.left)
        for job, cut in self._cut_lots.items():
            recorded = left.get(job, {})
            left[job] = recorded | {lot: min(share, recorded.get(lot, 1)) for lot, share in cut.items()}
        for job, made in self.made.items():
            steps = facts.progress[job].parts if job in facts.left else ()
            heard = {part_key(step.part) for step in steps if _is_counted(step)}
            for part, share in made.items():
                reach = self.reach.get(job, {}).get(part, 1)
                if part not in heard and (own := left.get(job, {}).get(part, self._week.share_left(job, None))):
                    left[job] = left.get(job, {}) | {part: min(own, max(_LEAST_SHARE, reach - share))}
        return left


def _is_counted(step: StepProgress) -> bool:
    return step.run is not None and (step.good > 0 or step.run.remaining_hours is not None)


def _lessened(progress: OrderProgress) -> Iterator[tuple[str, float]]:
    """The steps and lots that are not given their whole quantity, each with its share."""
    for step in progress.parts if progress.order.stages else ():
        if step.part != step.stage and step.run is None:  # it makes up for what the other lots have too many or few
            if step.left and step.left != step.whole:
                yield part_key(step.part), step.share_left
        elif step.left and step.required < step.whole:
            yield part_key(step.part), step.required / step.whole


def _reach_in(previous: Previous) -> dict[str, dict[str, float]]:
    """A first plan has split what its orders' counts left, with no ledger."""
    if previous.week.inherited:
        return previous.week.inherited.reach
    found: dict[str, dict[str, float]] = defaultdict(dict)
    counted = {job.id: job for job in previous.week.given.jobs if job.quantity_done}
    for op in previous.schedule.operations if counted else ():
        if op.job in counted and lot_of(op.key) and (size := _size(counted[op.job], op)):
            found[op.job][part_key(op.lot_or_part)] = (previous.week.units_of(op) or size) / size
    return found


def _under_way(shop: AnyShop, week: AnyWeek, previous: Previous | None) -> set[str]:
    """The jobs that the previous plan has under way with no report, if any record but a job's has changed since."""
    records = (name for name in shop.records if name != "jobs")
    if previous is None or all(getattr(week.given, name) == getattr(previous.week.given, name) for name in records):
        return set()
    now = week.clock.epoch - previous.week.clock.epoch
    return {op.job for op in previous.schedule.operations if op.opens < now < op.ends and not op.reported}


def how_it_is_made(model: type[Job]) -> Callable[[Job], object]:
    return attrgetter(*(name for name in model.model_fields if name not in _PAPERWORK))


def _as_ordered(problem: Problem, jobs: Sequence[Job]) -> AnyWeek:
    """A week of these jobs, with nothing of them made."""
    whole = [job.model_copy(update={"quantity_done": 0, "actuals": None}) for job in jobs]
    return Week[Any, Any](problem.model_copy(update={"jobs": whole}))


def _pieces(week: AnyWeek, op: Operation) -> float:
    return _size(week.job[op.job], op)


def _size(job: Job, op: Operation) -> float:
    """What an operation's whole step or lot works on, by its order's quantity and yields. 0 if it has no quantity."""
    pieces = job.units_at(op.part, job.ordered) if job.ordered else 0
    lots = equal_parts(pieces, job.lots_at(op.stage))
    return lots[int(lot) - 1] if (lot := lot_of(op.key)) and int(lot) <= len(lots) else pieces


def _load_of(item: Carried) -> object:
    return (item.op.machine, item.op.group) if item.op.group else item


def _loads(items: Iterator[Carried]) -> dict[object, list[Carried]]:
    loads = defaultdict(list)
    for item in items:
        loads[_load_of(item)].append(item)
    return loads


def _to_come(op: Operation) -> int:
    return length([(max(0, start), end) for start, end in op.stretches if end > 0])


def _first_seconds(stretches: Sequence[Stretch], seconds: int) -> list[Stretch]:
    kept = []
    for start, end in stretches:
        if seconds > 0:
            kept.append((start, min(end, start + seconds)))
            seconds -= end - start
    return kept
