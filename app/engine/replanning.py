"""Takes over from the ledger and a previous schedule: what is frozen, what is left, and what the machines hold."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any

from plantsched.app.engine import history, inheriting
from plantsched.app.engine.assumed import AssumedWork
from plantsched.app.engine.begun_setups import changing_over, time_setups
from plantsched.app.engine.carried import Carried, Previous, on_new_clock, to_be_planned
from plantsched.app.engine.facts import Fact, Facts
from plantsched.app.engine.forgotten_work import forgotten
from plantsched.app.engine.left_out import handed_on, left_out_warnings, with_orders_left_out, without
from plantsched.app.engine.load_tickets import with_fresh_names
from plantsched.app.engine.machine_state import machine_state
from plantsched.app.engine.materials.drawn import MaterialDrawn
from plantsched.app.engine.materials.draws import Draws
from plantsched.app.engine.materials.stale_stocks import StaleStocks, stale_stock_warnings
from plantsched.app.engine.orders import order_of
from plantsched.app.engine.planned_work import PlannedWork
from plantsched.app.engine.reading_facts import needs_the_ledger, read_facts
from plantsched.app.engine.restaffing.applying import Restaffing, has_had_operators
from plantsched.app.engine.taken_back import TakenBack
from plantsched.app.engine.thawing import hold_back_assemblies, no_longer_fitting, overtaking
from plantsched.app.ledger.progress import progress_of
from plantsched.app.planning.faults import Fault, InvalidInput, listing
from plantsched.app.planning.limits import HORIZON
from plantsched.app.planning.problem import Problem
from plantsched.app.planning.rules import AnyWeek
from plantsched.app.planning.schedule import Setup
from plantsched.app.planning.week import Inheritance, LeftOut, Replaced, Week
from plantsched.app.shops.on_model import ShopOnModel
from plantsched.app.shops.shop import AnyShop


def week_of(shop: AnyShop, problem: Problem, previous: Previous | None, left_out: Collection[str] = ()) -> AnyWeek:
    """The week that is left to plan, without the orders that are `left_out` for want of material."""
    if previous is None and not any(needs_the_ledger(shop, job) for job in problem.jobs):
        jobs = [job for job in problem.jobs if job.id not in left_out]
        return Week[Any, Any](problem.model_copy(update={"jobs": jobs}) if left_out else problem)
    return _Replan(shop, problem, previous and with_orders_left_out(shop, previous)).week(left_out)


class _Replan:
    def __init__(self, shop: AnyShop, problem: Problem, previous: Previous | None) -> None:
        self._shop, self._previous = shop, previous
        work: list[Carried] = []
        reused: list[Carried] = []
        self._warnings: list[str] = []
        self._replaced: list[Replaced[Any]] = []
        if previous:
            bare = Week[Any, Any](problem.model_copy(update={"jobs": []}))
            elapsed = bare.clock.epoch - previous.week.clock.epoch
            _refuse_unless_it_follows(bare, previous, elapsed)
            carried = on_new_clock(previous.schedule, elapsed)
            reused = [item for item in carried if item.op.job in previous.reused]
            work = [item for item in carried if item.op.job not in previous.reused]
            taken_back = TakenBack(shop, problem, previous, work, elapsed)
            work, self._replaced, self._warnings = taken_back.work, taken_back.handed_on, taken_back.warnings
            self._previous = previous = taken_back.previous
        self._facts = facts = read_facts(shop, problem, previous, work)
        self._material = None
        if isinstance(shop, ShopOnModel) and problem.all_materials:
            self._material = MaterialDrawn(Draws(shop, problem, previous, facts, work))
            self._material.drop_setups_that_lack_it()
        self._left_out_before = previous.week.inherited.left_out if previous and previous.week.inherited else None
        out_of_the_plan = [fact.op for fact in facts.every if not fact.is_in_the_plan]
        self._problem = history.kept_busy(_without_finished_work(problem, facts), out_of_the_plan)
        self._bare = Week[Any, Any](self._problem, since=min([0, *(item.op.opens for item in work)]))
        self._assumed = AssumedWork(shop, self._bare, previous, facts, self._warnings)
        self._planned = PlannedWork(
            shop, self._problem, self._bare, previous, work, reused, facts, self._assumed, self._warnings
        )
        weeks = [self._bare, *([previous.week] if previous else [])]
        self._restaffing = (
            Restaffing(shop, self._bare, previous, facts)
            if isinstance(shop, ShopOnModel) and any(map(has_had_operators, weeks))
            else None
        )
        self._assumed.shorten_rests_that_were_started()
        self._planned.sort(self._restaffing, self._material)
        if again := dict.fromkeys(
            item.op.job for item in reused if item.op.opens < 0 and item.op.job in self._bare.job
        ):
            self._warnings.append(f"these ids now stand for new orders, which are planned in full: {listing(again)}")
        self._warnings += forgotten(shop, self._problem, self._bare, previous, self._planned.past)
        self._warnings += self._assumed.doubts(self._planned.kept)

    def week(self, left_out: Collection[str]) -> AnyWeek:
        facts, setups, stopped = self._facts, [], self._planned.stopped_setups()
        if changing := changing_over(facts):
            others = [fact for fact in facts.every if fact not in changing]
            before = machine_state(
                self._shop, self._problem, self._previous, self._planned.begun(), stopped, replace(facts, every=others)
            )
            week = self._week_with(others, before, [])
            setups = list(time_setups(self._shop, facts, changing, before["left_behind"], week))
        if self._restaffing:
            planned = [item for item in self._planned.kept if item not in self._planned.restored]
            self._planned.kept = self._planned.restored + self._restaffing.staffed(planned, setups, self._warnings)
        self._problem = history.kept_busy(self._problem, [fact.op for fact in facts.every if fact.is_only_set_up])
        held = machine_state(self._shop, self._problem, self._previous, self._planned.begun(), stopped, facts)
        held |= self._supplies()
        started = {item for item in self._planned.kept if item.op.starts < 0}
        week = self._settled(held, setups)
        if self._planned.delayed:
            self._planned.push_back(week)
            week = self._settled(held, setups)
        if self._material and not started.issubset(self._planned.kept):  # what was broken off has its material
            held |= self._supplies()
            week = self._settled(held, setups)
        if left_out:
            return self._without(left_out, week, held, setups)
        if self._left_out_before and week.inherited and self._is_a_trial_without(self._left_out_before):
            week.inherited.left_out = self._left_out_before
        return week

    def _is_a_trial_without(self, before: LeftOut[Any]) -> bool:
        """Advice plans again from a week's own copy, which lacks the orders that were left out."""
        is_at_once = self._previous is not None and self._previous.week.clock.epoch == self._bare.clock.epoch
        return is_at_once and {job.id for job in self._problem.jobs}.isdisjoint(job["id"] for job in before.jobs)

    def _supplies(self) -> dict[str, Any]:
        """The fields of an `Inheritance` for material."""
        if (material := self._material) is None:
            return {}
        begun = [item for item in self._planned.past if self._planned.has_drawn(item)]
        stale = StaleStocks(material.draws, self._problem, begun)
        still_open = set(self._planned.open) | {item for item in begun if not self._planned.is_known(item.op)}
        begun = [item for item in begun if item in still_open and item.op.starts < 0]
        supplied = material.supplied(self._bare, begun, set(self._planned.kept), self._assumed.made, stale.drawn)
        return supplied | material.of_stale_stocks(stale, self._planned.kept)

    def _without(self, jobs: Collection[str], week: AnyWeek, held: dict[str, Any], setups: list[Setup]) -> AnyWeek:
        """`week` still has these orders."""
        assert week.inherited is not None
        self._warnings += dict.fromkeys(left_out_warnings(week, [op for op in week.frozen if op.job in jobs]))
        self._problem = without(self._shop, week, self._problem, jobs)
        self._planned.kept = [item for item in self._planned.kept if item.op.job not in jobs]
        self._planned.open = [item for item in self._planned.open if item.op.job not in jobs]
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
            if hold_back_assemblies(week, self._facts):
                continue
            kept = self._planned.kept
            thawed = no_longer_fitting(self._shop, week, self._previous, kept, self._warnings)
            if not (thawed := thawed or overtaking(self._shop, week, kept, self._assumed, self._warnings)):
                return week
            self._planned.kept = [item for item in kept if item not in thawed]

    def _week_with(self, facts: Sequence[Fact], held: dict[str, Any], setups: list[Setup]) -> AnyWeek:
        stays, assumed = (
            set(self._planned.kept),
            [item.op.model_copy(update={"frozen": True}) for item in self._planned.kept],
        )
        frozen = sorted(
            [*assumed, *history.reported_work(facts, assumed)], key=lambda op: (op.start_hours, op.machines)
        )
        lapsed, left = inheriting.lapsed_pins(self._bare, self._previous, frozen), self._assumed.shares_left()
        ledger, earlier = (
            self._facts.progress,
            [to_be_planned(item.op) for item in self._planned.open if item not in stays],
        )
        rests = self._assumed.rests()
        known = {job: progress_of(order_of(self._shop, self._bare.job[job])) for job in rests if job not in ledger}
        known |= ledger
        made = history.made_elsewhere(self._bare, self._previous, frozen, self._facts)
        is_ahead = bool(self._assumed.made) or self._planned.has_lost_steps()
        void = self._planned.void_warnings()
        inherited = Inheritance[self._shop.operation](  # type: ignore[name-defined]
            has_previous=self._previous is not None,
            has_reports=is_ahead or inheriting.has_reports(self._problem, self._previous),
            from_ledger=True,
            frozen=frozen,
            begun_setups=[*inheriting.begun_setups(self._planned.kept), *setups],
            **with_fresh_names(self._previous, self._facts, frozen, earlier),
            made={job: units for (job, step), units in made.items() if step is None} | self._assumed.units_made(left),
            **inheriting.of_shared_work(made, frozen, self._facts, left),
            assumed=self._assumed.made,
            assumed_ended=list(self._assumed.ended.values()),
            reach=self._assumed.reach,
            replaced=[dict(one) for one in self._replaced],
            units_left={
                job: inheriting.units_left(one, rests.get(job, {})) for job, one in known.items() if one.order.stages
            },
            **inheriting.parts_ready(self._bare, self._previous, self._facts),
            short={job: progress.short_quantity for job, progress in ledger.items() if progress.short_quantity},
            past_shifts=self._facts.past_shifts,
            past_runs=self._restaffing.past_runs if self._restaffing else [],
            lapsed_pins=lapsed,
            with_new_work_only=self._planned.with_nothing_open(),
            outside_the_plan=[
                *(job for job in ledger if self._previous and job not in self._previous.week.job),
                *(job["id"] for job in (self._left_out_before.jobs if self._left_out_before else ())),
                *self._planned.lost_their_machines(),
            ],
            warnings=[
                *self._facts.all_warnings(),
                *(self._material.warnings if self._material else ()),
                *dict.fromkeys(text for text in self._warnings if text not in void),  # a load's operations share one
                *stale_stock_warnings(held.get("stale_stocks", ())),
                *(f"the pinned start of job {job} has passed; it keeps its machine" for job in lapsed),
            ],
            **held,
            **self._facts.on_hold,
        )
        return Week(self._problem, inherited)


def _without_finished_work(problem: Problem, facts: Facts) -> Problem:
    """An open job of which the ledger has nothing left is planned no more than one that is done."""
    over = {job for job, progress in facts.progress.items() if not progress.has_work_left}
    jobs = [job.model_copy(update={"status": "done"}) if job.id in over else job for job in problem.jobs]
    return problem.model_copy(update={"jobs": jobs}) if over else problem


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
