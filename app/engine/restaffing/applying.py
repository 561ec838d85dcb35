"""Makes runs of a replan's frozen work and facts, sweeps them, and writes their people and times back."""

from collections.abc import Iterator, Sequence
from typing import Any

from plantsched.app.engine.begun_setups import keep_only_for_the_changeover
from plantsched.app.engine.carried import Carried, Previous, in_stretches, shifted_staffing
from plantsched.app.engine.crew_changes import CrewChanges
from plantsched.app.engine.facts import Fact, Facts
from plantsched.app.engine.restaffing.runs import Run, is_within
from plantsched.app.engine.restaffing.sweep import Sweep, stand_ins
from plantsched.app.ledger.remarks import work_name
from plantsched.app.planning.attendance import PERSON
from plantsched.app.planning.calendar import NEVER, Calendar, Stretch, length, subtract
from plantsched.app.planning.faults import listing
from plantsched.app.planning.rules import AnyWeek
from plantsched.app.planning.schedule import Operation, Setup, Staffed
from plantsched.app.planning.week import PastRun
from plantsched.app.shops.on_model import ShopOnModel

_MOST_NAMED = 12


def has_had_operators(week: AnyWeek) -> bool:
    """A plant's last crew may have left while work that it ran is still under way."""
    return week.attendance.has_runners or bool(week.inherited and week.inherited.past_runs)


class Restaffing:
    """`week` is the new plan's, with nothing frozen."""

    def __init__(
        self, shop: ShopOnModel[Any, Any, Any], week: AnyWeek, previous: Previous | None, facts: Facts
    ) -> None:
        self._shop, self._week, self._facts = shop, week, facts
        self._before = previous.week if previous else None
        self._model, self._changes = shop.model(facts.week), CrewChanges(facts.week, self._before)
        self._model_then = shop.model(self._before) if self._before else self._model
        self._elapsed = week.clock.epoch - self._before.clock.epoch if self._before else 0
        inherited = self._before.inherited if self._before else None
        self._past_runs_then = {(one.key, one.machine): one for one in (inherited.past_runs if inherited else ())}
        self.past_runs: list[PastRun] = []  # for the next plan, once the work is `staffed`
        self._freed = [*self._of_work_that_is_gone(previous), *previous.idle_people] if previous else []
        if machines := self._changes.no_longer_run():
            fact = f"no crew runs these machines now, so they are planned with nobody: {listing(machines, most=12)}"
            facts.warnings.append(f"{fact}; give somebody the skill, or enter downtime if they cannot run alone")

    def _of_work_that_is_gone(self, previous: Previous) -> Iterator[Staffed]:
        """The people of work whose reports are taken back, and from now on those of orders that are no longer open."""
        reported = {item.old.key for fact in self._facts.every for item in fact.planned}
        for op in previous.schedule.operations:
            if op.job not in self._week.job or op.job in previous.reused:
                ahead = (row for row in shifted_staffing(op, self._elapsed) if row.ends > 0)
                yield from (Staffed.at(max(0, r.starts), r.ends, crew=r.crew, operators=r.operators) for r in ahead)
            elif op.reported and op.key not in reported:
                yield from shifted_staffing(op, self._elapsed)

    def hand_over_setups(self, items: Sequence[Carried]) -> dict[Carried, str]:
        """Give a changeover that has lost its crew to another. Returns the work yet to begin for which none is in."""
        without = {}
        for item in items:
            if (setup := item.setup) and setup.crew and (loss := self._loss(setup)):
                others = (crew for crew in stand_ins(self._model, setup) if self._was_free(crew, setup, items))
                if crew := next(others, None):
                    _give_setup(item, setup.model_copy(update={"crew": crew}))
                elif item.op.opens >= 0:
                    without[item] = loss
        return without

    def _was_free(self, crew: str, setup: Setup, items: Sequence[Carried]) -> bool:
        """A changeover has one crew, so one that has begun goes only to people who had no run to do meanwhile."""
        if not (past := subtract(setup.stretches, [(0, NEVER)])):
            return True
        planned = (*items, *(item for fact in self._facts.every for item in fact.planned))
        rows = [row for item in planned for row in item.op.staffing if row.crew == crew]
        moments = {start for start, _ in past} | {row.starts for row in rows if is_within(past, row.starts)}
        busy = (sum(row.operators for row in rows if row.starts <= at < row.ends) for at in moments)
        return max(busy) + 1 <= self._week.attendance.crew[crew].size

    def _loss(self, setup: Setup) -> str | None:
        losses = (self._changes.loss(str(setup.crew), setup.machine, one, for_setup=True) for one in setup.stretches)
        return next(filter(None, losses), None)

    def staffed(self, kept: Sequence[Carried], setups: Sequence[Setup], warnings: list[str]) -> list[Carried]:
        """Of the frozen work, what stays so. It and the facts get their people. `setups` are the facts'."""
        ours = [*(item.op for item in kept), *(fact.op for fact in self._facts.every if fact.is_in_the_plan)]
        first = min((op.opens for op in ours), default=0)
        facts = [fact for fact in self._facts.every if fact.op.ends > first and fact.step.run]
        while True:
            assumed, reported = {one: self._assumed(one) for one in kept}, {one: self._reported(one) for one in facts}
            reported = {one: run for one, run in reported.items() if not one.is_only_set_up}
            runs = [*reported.values(), *assumed.values()]
            _feed_loads_together(list(reported.values()))
            planned_at = -self._elapsed if self._before else -NEVER
            Sweep(self._model, self._model_then, self._changes, runs, setups, planned_at, self._freed).run()
            if not self._cut_short(reported, runs):
                break
        for fact, run in reported.items():
            warnings += self._write_fact(fact, run)
        for item, run in assumed.items():
            self._write_assumed(item, run, warnings)
        self.past_runs = [past for run in runs if (past := self._past_of(run))]
        if passed := dict.fromkeys(_name(run.op) for run in runs if _has_other_people(run)):
            fact_text = "this work is frozen or under way, and passes to other people"
            warnings.append(f"{fact_text}: {listing(passed, most=_MOST_NAMED)}")
        return [item for item, run in assumed.items() if run.given_up_for is None]

    def _past_of(self, run: Run) -> PastRun | None:
        """What the next plan cannot read from a run's staffing."""
        if run.given_up_for or run.shown_until >= run.op.ends or run.op.starts >= 0 or not run.op.machines:
            return None
        rows = self._rows(run)
        unlisted = subtract(run.worked, [(-NEVER, run.shown_until), *(row.span for row in rows), (0, NEVER)])
        is_needed = unlisted if rows else run.op.reported
        return PastRun(key=run.op.key, machine=run.op.machine, unlisted=unlisted) if is_needed else None

    def _unlisted(self, old: Operation) -> list[Stretch]:
        """When the previous plan had work run with nobody in its staffing, on the new plan's clock."""
        past = self._past_runs_then.get((old.key, old.machine))
        since = subtract(old.stretches, [(-NEVER, 0), *(row.span for row in old.staffing)])
        # A start that is reported while nobody is in has one second, which is no work.
        spans = [*(past.unlisted if past else ()), *(span for span in since if span[1] - span[0] > 1)]
        return [(start - self._elapsed, end - self._elapsed) for start, end in spans]

    def _assumed(self, item: Carried) -> Run:
        op, week = item.op, self._week
        return Run(
            op,
            _attention(week, op),
            week.machine_time_of(op),
            week.may_pause(op.job, *op.machines),
            length(op.stretches),
            op.starts,
            list(self._shop.feeders(week, op)),
            shifted_staffing(item.old, self._elapsed),
            subtract([op.span], op.stretches),
            unlisted=self._unlisted(item.old),
            setup=item.setup,
        )

    def _reported(self, fact: Fact) -> Run:
        op, week = fact.op, self._facts.week
        run = Run(op, _attention(week, op), week.machine_time_of(op), week.may_pause(op.job, *op.machines), 0, op.ends)
        same = [item.old for item in fact.planned if item.op.machine == op.machine]
        run.planned = [row for old in same for row in shifted_staffing(old, self._elapsed)] if same else None
        run.shown_until, run.has_started = op.ends, True
        is_to_start = op.starts > fact.heard_at or fact.report.is_setting_up
        is_over = not fact.step.left or any(old.reported and old.ends > 0 for old in same)
        run.frees_its_people = not fact.is_partial and (fact.is_running or is_over or op.ends > -self._elapsed)
        has_a_past = any((old.key, old.machine) in self._past_runs_then for old in same)
        goes_by_people = run.attention or run.planned or has_a_past or is_to_start
        if fact.runs_from is not None and fact.seconds_left > 0 and goes_by_people:
            run.unlisted = sorted(span for old in same for span in self._unlisted(old))
            run.seconds, run.counts_from, run.shown_until = fact.seconds_left, fact.runs_from, fact.heard_at
            run.overrun_seconds, run.has_started = fact.overrun_seconds(week), not is_to_start
            run.feeders = self._shop.feeders(self._week, op) if is_to_start else ()
            run.planned_waits = [wait for old in same for wait in self._waits_for_people(old, fact.heard_at)]
        return run

    def _waits_for_people(self, old: Operation, heard_at: int) -> Iterator[Stretch]:
        """When the previous plan had a run stand still on an open machine, unless a report since shows otherwise."""
        assert self._before is not None
        calendar = self._before.machine_time_of(old)
        had_people = old.staffing or (old.key, old.machine) in self._past_runs_then
        for start, end in subtract(calendar.segments(*old.span), old.stretches) if had_people else ():
            if not max(start, 0) < heard_at + self._elapsed < end:
                yield start - self._elapsed, end - self._elapsed

    def _cut_short(self, reported: dict[Fact, Run], runs: Sequence[Run]) -> bool:
        """Running work whose feeder now waits for people cannot go on to its end. Its rest follows that feeder."""
        late = {
            (run.op.job, run.op.lot_or_part): run for run in runs if run.given_up_for or (run.ends or 0) > run.op.ends
        }
        is_cut = False
        for fact, run in reported.items():
            if fact.runs_from is None or fact.is_partial:
                continue
            feeders = ((late.get((job, part)), wait) for job, part, wait in self._shop.feeders(self._week, fact.op))
            if fact.report.is_setting_up and run.given_up_for:
                keep_only_for_the_changeover(self._facts, fact)
            elif run.ends is not None and any(one and _outlasts(one, wait, run) for one, wait in feeders):
                fact.stop_short(self._facts.week)
            else:
                continue
            is_cut = True
        return is_cut

    def _write_fact(self, fact: Fact, run: Run) -> Iterator[str]:
        op, when = fact.op, self._week.clock.text
        stretches = op.stretches
        if run.shown_until < op.ends and run.ends is not None:
            shown = [] if op.starts > fact.heard_at or fact.report.is_setting_up else [(op.starts, op.starts + 1)]
            shown += [(start, min(end, fact.heard_at)) for start, end in stretches if start < fact.heard_at]
            together = Calendar([*shown, *run.worked], op.opens)
            stretches, fact.overdue_since = list(zip(together.opens, together.closes, strict=True)), run.overdue_since
        fact.operations = [in_stretches(one, stretches, staffing=self._rows(run)) for one in fact.operations]
        if run.unstaffed_from is None or fact.op.ends <= 0:
            return
        stands = f"{fact.name} has {_too_few(run)} to run it from {when(run.unstaffed_from)}"
        if op.starts > fact.heard_at or fact.report.is_setting_up:
            if not any(fact.op.ends <= item.op.ends for item in fact.planned):
                yield f"{stands}; it starts {when(fact.op.starts)}, and ends {when(fact.op.ends)}"
        else:
            way_out = (
                "report its progress if it goes on" if run.may_pause else "report a pause if it is to be run again"
            )
            yield f"{stands}, and ends {when(fact.op.ends)}; {way_out}"

    def _write_assumed(self, item: Carried, run: Run, warnings: list[str]) -> None:
        name, when = _name(item.op), self._week.clock.text
        if item.delay and (run.given_up_for or run.worked != item.op.stretches):
            warnings.remove(item.delay)
        if run.given_up_for:
            item.is_behind = not run.has_started
            warnings.append(f"{name} was frozen, but is planned again: {run.given_up_for}")
            return
        if run.unstaffed_from is not None and run.worked[-1][1] > item.old.ends - self._elapsed:
            stands = f"{name} has {_too_few(run)} to run it from {when(run.unstaffed_from)}"
            warnings.append(f"{stands}, and ends {when(run.worked[-1][1])}")
        item.op = in_stretches(item.op, run.worked, staffing=self._rows(run))
        if run.setup:
            _give_setup(item, run.setup)

    def _rows(self, run: Run) -> list[Staffed]:
        known = ((who, spans) for who, spans in run.stints.items() if who[0] in self._model.pools)
        rows = (Staffed.at(*span, crew=crew, operators=given / PERSON) for (crew, given), own in known for span in own)
        return sorted(rows, key=lambda row: row.span)


def _attention(week: AnyWeek, op: Operation) -> int | None:
    return week.attention(op.job, op.part, op.machine) if op.machines else None


def _too_few(run: Run) -> str:
    """A run for several people stands still while some of them may be there."""
    return "too few people" if (run.attention or 0) > PERSON else "nobody"


def _give_setup(item: Carried, setup: Setup) -> None:
    item.setup, item.op = setup, item.op.model_copy(update={"setup_crew": setup.crew})


def _feed_loads_together(runs: Sequence[Run]) -> None:
    """A load that is being set up goes in when the last of its steps has come."""
    loads: dict[object, list[Run]] = {}
    for run in (run for run in runs if run.op.group and not run.has_started):
        loads.setdefault((run.op.machine, run.op.group), []).append(run)
    for load in loads.values():
        feeders = [feeder for run in load for feeder in run.feeders]
        for run in load:
            run.feeders = feeders


def _outlasts(feeder: Run, wait: int, run: Run) -> bool:
    """A part delivers all at once, and a step unit by unit."""
    return feeder.ends is None or feeder.ends + wait > ((run.ends or 0) if feeder.op.job == run.op.job else 0)


def _has_other_people(run: Run) -> bool:
    """Whether its crews from the plan's start on are others than were planned, for a reason other than its times."""
    if run.given_up_for or not run.planned:
        return False
    ahead = ((crew, max(0, start)) for (crew, _), spans in run.stints.items() for start, end in spans if end > 0)
    return any((planned := run.planned_team(at)) and crew not in planned for crew, at in ahead)


def _name(op: Operation) -> str:
    return work_name(op.job, op.part_field, op.stage if op.units else op.lot_or_part)
