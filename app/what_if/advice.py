"""Advice: solves the plant with each likely change, or lever, and compares that with the unchanged plant.

It runs in rounds, as successive halving does. Every lever gets a short solve, and the best few a longer one. The plant
as it is takes part in every round. At the end it also goes on from each finalist's plan, so that a better order of
work, which a lever's search merely happened to find, lowers the baseline and is not sold as that lever's gain.
"""

import math
import time
from collections.abc import Callable, Iterator, Sequence
from typing import Annotated

from pydantic import Field, StrictInt

from plantsched.app.engine.auditing import audit_plan
from plantsched.app.engine.carried import Previous
from plantsched.app.engine.changes import read_changed_problem
from plantsched.app.engine.registry import SHOPS
from plantsched.app.engine.solving import Result
from plantsched.app.planning import limits
from plantsched.app.planning.clock import to_hours
from plantsched.app.planning.faults import InvalidInput
from plantsched.app.planning.fields import Input, NotBoolean
from plantsched.app.planning.options import Options
from plantsched.app.planning.rules import AnyWeek
from plantsched.app.planning.schedule import Schedule
from plantsched.app.what_if.items import Advice, Item, item_of, summary
from plantsched.app.what_if.levers import LEVERS, Lever, candidates
from plantsched.app.what_if.trials import Solver, Trial, Tried

# The shares of the time: for the given plan alone, every lever, the finalists, and the plant without their levers.
_SETTLING, _SCREENING, _FINALS, _CONTROLS = 0.15, 0.4, 0.27, 0.18
_FEWEST_LEVERS, _MOST_LEVERS = 6, 24
_FINALISTS = 5
_TRIAL_SECONDS, _TRIAL_SECONDS_PER_OPERATION = 0.7, 1 / 400  # the least in which a solve tells levers apart
_SHORTEST_SEARCH_SECONDS = 0.05
_LEAST_GAIN = 0.005
_LEAST_UNPROVED_SHARE = 0.001  # of the baseline; a gain below it may be chance


class AdviceOptions(Input):
    time_limit_seconds: Annotated[float, Field(gt=0, le=limits.MAX_TIME_LIMIT_SECONDS), NotBoolean] = Field(
        30, description="For the whole job."
    )
    seed: StrictInt = Field(0, ge=0, lt=2**63)
    threads: StrictInt | None = Field(None, ge=1, le=limits.MAX_THREADS, description="By default the worker's share.")
    max_evaluations: StrictInt | None = Field(None, ge=1, le=10**15, description="For each solve within the job.")


class Adviser:
    """`run` gives the advice. `tried` holds the solve of each of its items, and `baseline` the one that they beat."""

    def __init__(
        self,
        week: AnyWeek,
        schedule: Schedule,
        options: AdviceOptions,
        solver: Solver,
        is_stopped: Callable[[], bool] = lambda: False,
    ) -> None:
        self._schedule, self._options, self._solver, self._is_stopped = schedule, options, solver, is_stopped
        self._shop, self._threads = SHOPS[week.kind], options.threads or 1
        self._ends_at, self._share_left = time.monotonic() + options.time_limit_seconds, 1.0
        self._document = week.dump()["problem"]
        self._previous = Previous(week, schedule, to_hours(max([0, *(op.opens + 1 for op in week.frozen)])))
        self._as_it_is = self._week_with(None)
        self.baseline = Tried(Trial(None, week, schedule), Result([schedule]))
        self.tried: list[Tried] = []

    def run(self) -> Advice:
        unchanged = Trial(None, self._as_it_is, self._schedule)
        if first := self._solve([unchanged] if self._schedule.objective.value > 0 else [], _SETTLING):
            self.baseline = first[0]
        trials = list(self._trials())
        screened = self._race(trials, _SCREENING)
        unproved = [one for one in screened[:_FINALISTS] if not one.result.schedule.objective.optimal]
        again = self._race([self._going_on_from(one, one.trial) for one in unproved], _FINALS)
        finalists = [*again, *(one for one in screened if one.result.schedule.objective.optimal)]
        gainful = [one for one in finalists if self._gain(one) > 0 and not self._is_proved]
        self._lower_baseline(self._solve([self._going_on_from(one, unchanged) for one in gainful], _CONTROLS))
        items = list(self._items(self._ranked(finalists)))
        before = self.schedule_of(self.baseline)
        return Advice(
            baseline=before.objective.value,
            baseline_solve=self.baseline.solve,
            items=items,
            levers_tried=len(trials),
            sentence=summary(self._schedule, before, items, len(trials)),
        )

    @property
    def _is_proved(self) -> bool:
        return self.baseline.result.schedule.objective.optimal

    def _week_with(self, lever: Lever | None) -> AnyWeek:
        week = read_changed_problem(self._document, lever.changes if lever else None, previous=self._previous)
        week.remarks = self._previous.week.remarks
        return week

    def _trials(self) -> Iterator[Trial]:
        start = self.schedule_of(self.baseline)
        each = _TRIAL_SECONDS + _TRIAL_SECONDS_PER_OPERATION * len(start.operations)
        room = round(_SCREENING * self._options.time_limit_seconds * self._threads / each)
        most = _MOST_LEVERS if self._is_proved else min(max(_FEWEST_LEVERS, room), _MOST_LEVERS)
        for lever in candidates(self.baseline.trial.week, start, most) if start.objective.value > 0 else ():
            try:
                if not self._is_stopped():
                    yield Trial(lever, self._week_with(lever), start)
            except InvalidInput:  # such as downtime that is put off onto a pin
                continue

    def _going_on_from(self, tried: Tried, trial: Trial) -> Trial:
        return Trial(trial.lever, trial.week, self.schedule_of(tried))

    def _race(self, trials: list[Trial], share: float) -> list[Tried]:
        """The levers' solves, the best first. The plant as it is gets the same search."""
        control = Trial(None, self._as_it_is, self.schedule_of(self.baseline))
        found = self._solve([*trials, *[control] * (bool(trials) and not self._is_proved)], share)
        self._lower_baseline([one for one in found if one.trial.lever is None])
        return self._ranked([one for one in found if one.trial.lever])

    def _solve(self, trials: Sequence[Trial], share: float) -> list[Tried]:
        """A round that ends early, or late, leaves the difference to the later ones."""
        seconds = (self._ends_at - time.monotonic()) * share / self._share_left
        self._share_left = max(self._share_left - share, _CONTROLS)
        if not trials or self._is_stopped():
            return []
        at_once, given = min(self._threads, len(trials)), self._options
        options = Options(
            time_limit_seconds=max(_SHORTEST_SEARCH_SECONDS, seconds / math.ceil(len(trials) / at_once)),
            seed=given.seed,
            threads=1 if given.max_evaluations else self._threads // at_once,
            max_evaluations=given.max_evaluations,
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
        ranked = sorted(found, key=lambda one: (-self._gain(one), LEVERS.index(_lever(one).name)))
        calls = [one for one in ranked if _lever(one).job]
        return [one for one in ranked if one not in calls[1:]]

    def _items(self, ranked: Sequence[Tried]) -> Iterator[Item]:
        before = self.schedule_of(self.baseline)
        least = max(_LEAST_GAIN, 0 if self._is_proved else _LEAST_UNPROVED_SHARE * before.objective.value)
        for tried in ranked:
            after = self.schedule_of(tried)
            if (gain := self._gain(tried)) >= least and not self._holds_without_its_lever(after):
                self.tried.append(tried)
                yield item_of(_lever(tried), gain, (self._as_it_is, before), (tried.trial.week, after), tried.solve)

    def _holds_without_its_lever(self, schedule: Schedule) -> bool:
        audit = audit_plan(self._as_it_is, schedule.operations).audit
        return not audit.violations and audit.value <= schedule.objective.value + _LEAST_GAIN


def _lever(tried: Tried) -> Lever:
    assert tried.trial.lever is not None
    return tried.trial.lever
