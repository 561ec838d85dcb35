"""Advice: solves the plant with each likely change, or lever, and compares that with the unchanged plant.

It runs in rounds, as successive halving does. Every lever gets a short solve, and the best few a longer one, alone and
together. The plant as it is takes part in every round. At the end it also goes on from each finalist's plan, so that a
better order of work, which a lever's search merely happened to find, lowers the baseline and is not sold as its gain.
"""

import math
import time
from collections.abc import Callable, Iterator, Sequence
from itertools import chain, zip_longest
from typing import Annotated

from pydantic import Field, StrictInt

from plantsched.app.engine.auditing import audit_plan
from plantsched.app.engine.registry import SHOPS
from plantsched.app.engine.starting_plan import starting_plan
from plantsched.app.planning import limits
from plantsched.app.planning.faults import InvalidInput, NoPlan
from plantsched.app.planning.fields import Input, NotBoolean, Start, WaitHours
from plantsched.app.planning.options import Options
from plantsched.app.planning.rules import AnyWeek
from plantsched.app.planning.schedule import Schedule
from plantsched.app.what_if.budget import Budget
from plantsched.app.what_if.items import Advice, Item, item_of, summary
from plantsched.app.what_if.levers import candidates
from plantsched.app.what_if.levers.lever import Lever, together
from plantsched.app.what_if.situation import Situation
from plantsched.app.what_if.trials import Solver, Trial, Tried, compile_for

# The shares of the time: for the given plan alone, every lever, the finalists, and the plant without their levers.
_SETTLING, _SCREENING, _FINALS, _CONTROLS = 0.12, 0.48, 0.25, 0.15
_FEWEST_LEVERS, _MOST_LEVERS = 3, 24
_FEWEST_COUNTED = 12  # with `max_evaluations`, which mostly ends a trial before its time does
_FINALISTS = 6
_LEAST_GAIN = 0.005
_LEAST_UNPROVED_SHARE = 0.001  # of the baseline; a gain below it may be chance
_LEAST_UNCONTROLLED_SHARE = 0.02  # likewise, for a plan that the unchanged plant has not gone on from


class AdviceOptions(Input):
    time_limit_seconds: Annotated[float, Field(gt=0, le=limits.MAX_TIME_LIMIT_SECONDS), NotBoolean] = Field(
        30, description="For the whole job."
    )
    seed: StrictInt = Field(0, ge=0, lt=2**63)
    threads: StrictInt | None = Field(None, ge=1, le=limits.MAX_THREADS, description="By default the worker's share.")
    max_evaluations: StrictInt | None = Field(None, ge=1, le=10**15, description="For each solve within the job.")


class AdviceStart(Input):
    start: Start | None = Field(
        None,
        description="When the changes could begin. By default the plan's start or, for a stored plant, now if later.",
    )
    freeze_hours: WaitHours | None = Field(
        None, description="As in a replan. By default, what the plan has frozen stays so."
    )


class Adviser:
    """`run` gives the advice. `tried` holds the solve of each of its items, and `baseline` the one that they beat.

    `schedule` is the plan that was asked about. `compile_for` returns once a week's solver needs no more compiling.
    """

    baseline: Tried

    def __init__(
        self,
        situation: Situation,
        schedule: Schedule,
        options: AdviceOptions,
        solver: Solver,
        compile_for: Callable[[AnyWeek], None] = compile_for,
        is_stopped: Callable[[], bool] = lambda: False,
    ) -> None:
        self._situation, self._schedule, self._options, self._solver = situation, schedule, options, solver
        self._shop, self._compile_for, self._is_stopped = SHOPS[schedule.kind], compile_for, is_stopped
        self._budget = Budget(options.time_limit_seconds, options.threads or 1, len(schedule.operations))
        self.tried: list[Tried] = []

    def run(self) -> Advice:
        self._as_it_is = self._week_with(None)
        given = Trial(None, self._as_it_is, starting_plan(self._as_it_is, self._schedule))
        if not (first := self._solve([given], _SETTLING)):
            fact = f"no plan was found from {self._as_it_is.clock.text(0)} with nothing changed"
            raise NoPlan(f"{fact}, so there is none to improve on; replan from then to see why")
        self.baseline = first[0]
        trials = list(self._trials())
        finalists = self._finals(self._race(trials, _SCREENING))
        gainful = [one for one in finalists if self._gain(one) > 0 and not self._is_proved]
        controlled = gainful[: max(0, self._budget.room(_CONTROLS))]
        self._lower_baseline(self._solve([self._going_on_from(one, given) for one in controlled], _CONTROLS))
        items = list(self._items(self._ranked(finalists), gainful[len(controlled) :]))
        before = self.schedule_of(self.baseline)
        return Advice(
            start=before.start,
            baseline=before.objective.value,
            baseline_solve=self.baseline.solve,
            items=items,
            levers_tried=len(trials),
            sentence=summary(self._schedule if self._still_holds() else before, before, items, len(trials)),
        )

    @property
    def _is_proved(self) -> bool:
        return self.baseline.result.schedule.objective.optimal

    def _still_holds(self) -> bool:
        """Whether the plan that was asked about is one of the plant as it is now, at the same cost."""
        if self._schedule.start != self.schedule_of(self.baseline).start:
            return False
        audit = audit_plan(self._as_it_is, self._schedule.operations).audit
        return not audit.violations and abs(audit.value - self._schedule.objective.value) < _LEAST_GAIN

    def _week_with(self, lever: Lever | None) -> AnyWeek:
        began = time.monotonic()
        week = self._situation.week_with(lever.changes if lever else None)
        if not self._options.max_evaluations:  # which makes advice repeatable
            self._budget.reading_seconds = time.monotonic() - began
        with self._budget.paused():
            self._compile_for(week)
        return week

    def _trial_of(self, lever: Lever, start: Tried) -> Trial | None:
        """None for a lever that the plant refuses, such as downtime put off onto a pin, or that leaves orders out."""
        try:
            week = self._week_with(lever)
        except InvalidInput:
            return None
        is_alike = week.job.keys() == self._as_it_is.job.keys()
        return Trial(lever, week, self.schedule_of(start).operations) if is_alike else None

    def _trials(self) -> Iterator[Trial]:
        start, room = self.schedule_of(self.baseline), self._budget.room(_SCREENING, self._is_proved)
        most = min(max(_FEWEST_COUNTED if self._options.max_evaluations else _FEWEST_LEVERS, room - 1), _MOST_LEVERS)
        for lever in candidates(self._as_it_is, start, most) if start.objective.value > 0 else ():
            if not self._is_stopped() and (trial := self._trial_of(lever, self.baseline)):
                yield trial

    def _going_on_from(self, tried: Tried, trial: Trial) -> Trial:
        return Trial(trial.lever, trial.week, self.schedule_of(tried).operations)

    def _finals(self, screened: list[Tried]) -> list[Tried]:
        """The best few together, and a longer search for as many finalists as there is time for."""
        proved = [one for one in screened if one.result.schedule.objective.optimal]
        unproved = [one for one in self._finalists(screened) if one not in proved]
        helpful = [one for one in screened if self._gain(one) >= self._least_gain]
        has_time = self._budget.room(_FINALS + _CONTROLS) > 0 and not self._is_stopped()
        lever = together(map(_lever, helpful)) if has_time else None
        first = next((one for one in helpful if lever and _lever(one) in lever.parts), None)
        trials = [trial] if lever and first and (trial := self._trial_of(lever, first)) else []
        again = unproved[: max(0, self._budget.room(_FINALS) - len(trials) - 1)]
        trials += (self._going_on_from(one, one.trial) for one in again)
        found = self._race(trials, _FINALS) if again else self._solve(trials, _FINALS)
        searched_again = [one.trial.lever for one in found]
        return self._ranked([*found, *proved, *(one for one in unproved if one.trial.lever not in searched_again)])

    def _finalists(self, ranked: list[Tried]) -> list[Tried]:
        """In turn the best of each sort, the best for each extra hour, and the best: large levers bury no small one."""
        hours = {one: _lever(one).effort.extra_hours for one in ranked}
        by_rate = sorted(filter(hours.get, ranked), key=lambda one: -self._gain(one) / (hours[one] or 1))
        of_each_sort = {_lever(one).name: one for one in reversed(ranked)}.values()
        in_turn = chain(*zip_longest((one for one in ranked if one in of_each_sort), by_rate, ranked))
        return list(dict.fromkeys(filter(None, in_turn)))[:_FINALISTS]

    def _race(self, trials: list[Trial], share: float) -> list[Tried]:
        """The levers' solves, the best first. The plant as it is gets the same search."""
        control = Trial(None, self._as_it_is, self.schedule_of(self.baseline).operations)
        found = self._solve([*trials, *[control] * (bool(trials) and not self._is_proved)], share)
        self._lower_baseline([one for one in found if one.trial.lever is None])
        return self._ranked([one for one in found if one.trial.lever])

    def _solve(self, trials: Sequence[Trial], share: float) -> list[Tried]:
        given, threads = self._options, self._options.threads or 1
        with self._budget.round(share, len(trials), is_measured=not given.max_evaluations) as seconds:
            if not trials or self._is_stopped():
                return []
            at_once = min(threads, len(trials))
            options = Options(
                time_limit_seconds=seconds,
                seed=given.seed,
                threads=1 if given.max_evaluations else threads // at_once,
                max_evaluations=given.max_evaluations,
                steadiness=None if self._situation.is_followed else 0,  # as the next replan will have it
            )
            return self._solver(trials, options, at_once)

    def _lower_baseline(self, controls: Sequence[Tried]) -> None:
        self.baseline = min([self.baseline, *controls], key=lambda one: self.schedule_of(one).objective.value)

    def schedule_of(self, tried: Tried) -> Schedule:
        """On a front, the best point that gives up no more than the given plan does, or else the nearest to that."""
        if (name := self._shop.traded_off) is None:
            return tried.result.schedule
        allowed = getattr(self._schedule.kpis, name)
        return min(tried.result.schedules, key=lambda one: (max(allowed, getattr(one.kpis, name)), one.objective.value))

    def _gain(self, tried: Tried) -> float:
        before, after = self.schedule_of(self.baseline), self.schedule_of(tried)
        if (name := self._shop.traded_off) and getattr(after.kpis, name) > getattr(self._schedule.kpis, name):
            return -math.inf
        value = before.objective.value
        if tried.trial.lever and tried.trial.lever.job:  # what the later date alone would save is no gain
            value = min(value, audit_plan(tried.trial.week, before.operations).audit.value)
        return round(value - after.objective.value, 6)

    def _ranked(self, found: Sequence[Tried]) -> list[Tried]:
        """Of the orders whose date could move, only the best is worth a call."""
        ranked = sorted(found, key=lambda one: (-self._gain(one), _lever(one).burden))
        calls = [one for one in ranked if _lever(one).job]
        return [one for one in ranked if one not in calls[1:]]

    @property
    def _least_gain(self) -> float:
        value = self.schedule_of(self.baseline).objective.value
        return max(_LEAST_GAIN, 0 if self._is_proved else _LEAST_UNPROVED_SHARE * value)

    def _items(self, ranked: Sequence[Tried], uncontrolled: Sequence[Tried]) -> Iterator[Item]:
        """`uncontrolled` are those from whose plans the unchanged plant had no time to go on."""
        before, gains = self.schedule_of(self.baseline), {one: self._gain(one) for one in ranked}
        for tried, gain in gains.items():
            after, lever = self.schedule_of(tried), _lever(tried)
            is_chance = gain < self._least_gain or (
                tried in uncontrolled and gain < _LEAST_UNCONTROLLED_SHARE * before.objective.value
            )
            smaller = (gains[one] for one in ranked if _takes_less(_lever(one), lever))
            is_needless = gain < max(smaller, default=-math.inf) + self._least_gain
            if not (is_chance or is_needless or self._holds_without_its_lever(after)):
                self.tried.append(tried)
                yield item_of(lever, gain, (self._as_it_is, before), (tried.trial.week, after), tried.solve)

    def _holds_without_its_lever(self, schedule: Schedule) -> bool:
        audit = audit_plan(self._as_it_is, schedule.operations).audit
        return not audit.violations and audit.value <= schedule.objective.value + _LEAST_GAIN


def _takes_less(lever: Lever, than: Lever) -> bool:
    """Whether it is a part of the other, or opens fewer hours and takes nothing else."""
    hours, more = lever.effort.extra_hours, than.effort.extra_hours
    return lever in than.parts or bool(hours and more and hours < more and not lever.effort.deeds)


def _lever(tried: Tried) -> Lever:
    assert tried.trial.lever is not None
    return tried.trial.lever
