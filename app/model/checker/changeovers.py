"""The checker's account of one changeover: what it consists of, and how that lies in open time."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

from plantsched.app.model.changeovers import Change
from plantsched.app.model.demands import Pool
from plantsched.app.model.loads import Run
from plantsched.app.model.model import Model
from plantsched.app.planning.calendar import Calendar, Stretch, joined
from plantsched.app.planning.schedule import Operation, Setup, Span, Task, TaskKey


@dataclass(slots=True)
class Changeover:
    """What has to be done before a run: first on its own machine, and then on its second, which takes both."""

    model: Model
    run: Run
    op: Operation  # the one of the run that carries the changeover's times, if any does
    own: Change
    on_second: Change
    free: int  # when the run before it ends
    second_free: int
    has_room: bool = True  # on its machines, whoever does it
    pool: Pool | None = None  # it advances only while these people are in
    dies_free: tuple[int, int] = (0, 0)  # if it is to wait for them: when a named crew may begin on the die and co-die

    def by(self, pool: Pool | None) -> Self:
        return self if pool is self.pool else replace(self, pool=pool)

    @property
    def seconds(self) -> int:
        return self.own.seconds + self.on_second.seconds

    @property
    def cost(self) -> float:
        return self.own.cost + self.on_second.cost

    @property
    def window(self) -> Stretch:
        """Its own times if the plan gives them, and else all the time that there is."""
        opens, closes = self.op.setup or (0, self.op.starts)
        return opens, min(closes, self.op.starts)

    @property
    def fits(self) -> bool:
        opens, closes = self.window
        return self.earliest(opens)[1] <= closes

    def _calendars(self) -> tuple[Calendar, Calendar]:
        """Those in which its two parts advance."""
        alone = self.model.changeover_calendar(self.pool, self.run.machine)
        return alone, self.model.changeover_calendar(self.pool, *self.op.machines) if self.on_second.parts else alone

    def earliest(self, since: int = 0) -> Stretch:
        """Its span if it ends as soon as it can, having begun no earlier than `since`."""
        alone, together = self._calendars()
        end = alone.finish(max(since, self.free), self.own.seconds)
        if self.pool and self.pool.id and any(self.dies_free):
            end = max(end, alone.finish(self.dies_free[0], self.own.fitting_seconds), self.dies_free[1])
        if self.on_second.parts:
            end = together.finish(max(end, self.second_free), self.on_second.seconds)
        return self.latest(end)[0], end

    def latest(self, end: int) -> tuple[int, int]:
        """When its two parts begin, at the latest, for all to be done by `end`."""
        alone, together = self._calendars()
        second_start = together.latest_start(end, self.on_second.seconds)
        return alone.latest_start(second_start, self.own.seconds), second_start

    def stretches(self, end: int) -> list[Stretch]:
        """When it is worked on, laid out backward from `end`."""
        if self.model.machines[self.run.machine].heats_up:
            return [(self.run.starts - self.seconds, self.run.starts)]
        alone, together = self._calendars()
        start, second_start = (max(0, time) for time in self.latest(end))
        return joined(alone.segments(start, second_start) + together.segments(second_start, end)) or [(end, end)]

    def fitted_from(self, end: int) -> tuple[int | None, int | None]:
        """When the die and the co-die begin to be fitted, if they are, for all to be done by `end`."""
        second_start = self.latest(end)[1]
        own = self._calendars()[0].latest_start(second_start, self.own.fitting_seconds)
        return own if self.own.fitting_seconds else None, second_start if self.on_second.fitting_seconds else None

    def setup(self, end: int) -> Setup:
        """As a schedule shows it."""
        last = self.own.fitting if self.pool and self.pool.id else None
        own = dict(sorted(self.own.parts.items(), key=lambda part: part[0] == last))
        stretches, parts = self.stretches(end), {**own, **self.on_second.parts}
        return Setup.at(
            stretches[0][0],
            stretches[-1][1],
            job=self.op.job,
            machine=self.run.machine,
            co_machine=self.op.machines[1] if self.on_second.parts else None,
            crew=self.pool.id if self.pool else None,
            segments=[Span.at(*stretch) for stretch in stretches],
            tasks=[Task(what=name, minutes=seconds / 60) for name, seconds in parts.items()],
        )


Fittings = dict[tuple[TaskKey, bool], int]  # by task, and by whether it is on the second machine


def fittings(changeovers: Sequence[Changeover], setups: Sequence[Setup]) -> Fittings:
    """When named crews begin to fit dies. Where people are only counted, a die need only be there for the run."""
    found: Fittings = {}
    for changeover, setup in zip(changeovers, setups, strict=True):
        if setup.crew and (changeover.own.fitting or changeover.on_second.fitting):
            own, second = changeover.by(changeover.model.pools.get(setup.crew)).fitted_from(setup.ends)
            times = {(changeover.op.key, False): own, (changeover.op.key, True): second}
            found |= {key: time for key, time in times.items() if time is not None}
    return found
