"""The checker's account of a changeover: its tasks, and how they lie in open time."""

from dataclasses import dataclass, replace
from typing import Self

from plantsched.app.planning.calendar import Calendar, Stretch, joined
from plantsched.app.planning.changeover_tables import ANY, look_up
from plantsched.app.planning.clock import from_minutes
from plantsched.app.planning.schedule import Setup, Span, Task
from plantsched.app.shops.extrusion.problem import Changeovers, ExtrusionJob, Mounted
from plantsched.app.shops.extrusion.terms import CrewName, Terms


def line_tasks(rules: Changeovers, held: Mounted | None, job: ExtrusionJob) -> dict[str, int]:
    """The seconds of each task on the job's own line."""
    if held is None:
        first = rules.first_by_product
        minutes = {"first": first.get(job.product or "", first.get(ANY, rules.minutes.first))}
    elif rules.by_product and (listed := look_up(rules.by_product, held.product, job.product)) is not None:
        minutes = {"product": listed}
    else:
        minutes = {}
        for name in ("die", "material", "color", "shape", "secondary"):
            before, after = getattr(held, name), getattr(job, name)
            table = rules.by_material if name == "material" else rules.by_color if name == "color" else None
            if table and (listed := look_up(table, before, after)) is not None:
                minutes[name] = listed
            elif before != after:
                minutes[name] = getattr(rules.minutes, name)
        if held.material != job.material:
            minutes.pop("color", None)
    minutes["setup"] = job.setup_minutes
    return {name: seconds for name, length in minutes.items() if length and (seconds := from_minutes(length))}


def co_die_seconds(rules: Changeovers, held: Mounted | None, job: ExtrusionJob) -> int:
    return 0 if (held.die if held else None) == job.co_die else from_minutes(rules.minutes.co_die)


@dataclass
class Changeover:
    """One changeover: the line's tasks, then the co-die, which alone needs the co-extruder open and free."""

    terms: Terms
    job: str
    machine: str
    co_machine: str | None
    tasks: dict[str, int]
    co_seconds: int
    line_free: int
    co_free: int
    crew: CrewName = None  # it advances only while this crew is in

    def by(self, crew: CrewName) -> Self:
        return self if crew == self.crew else replace(self, crew=crew)

    @property
    def seconds(self) -> int:
        return sum(self.tasks.values()) + self.co_seconds

    @property
    def _alone(self) -> Calendar:
        return self.terms.changeover_calendar(self.crew, self.machine)

    @property
    def _together(self) -> Calendar:
        return self.terms.changeover_calendar(self.crew, self.machine, self.co_machine)

    def earliest(self, since: int = 0) -> Stretch:
        """The changeover's span if it ends as soon as it can, having begun no earlier than `since`."""
        end = self._alone.finish(max(since, self.line_free), sum(self.tasks.values()))
        if self.co_seconds:
            end = self._together.finish(max(end, self.co_free), self.co_seconds)
        return self.latest(end)[0], end

    def latest(self, end: int) -> tuple[int, int]:
        """When the line's tasks and the co-die begin, at the latest, for all to be done by `end`."""
        co_start = self._together.latest_start(end, self.co_seconds)
        return self._alone.latest_start(co_start, sum(self.tasks.values())), co_start

    def setup(self, end: int) -> Setup:
        """The changeover as a schedule shows it, laid out backward from `end`."""
        start, co_start = (max(0, time) for time in self.latest(end))
        line = self._alone.segments(start, co_start)
        stretches = joined(line + self._together.segments(co_start, end)) or [(end, end)]
        seconds = self.tasks | ({"co_die": self.co_seconds} if self.co_seconds else {})
        return Setup.at(
            stretches[0][0],
            stretches[-1][1],
            job=self.job,
            machine=self.machine,
            co_machine=self.co_machine if self.co_seconds else None,
            crew=self.crew,
            segments=[Span.at(*stretch) for stretch in stretches],
            tasks=[Task(what=name, minutes=length / 60) for name, length in seconds.items()],
        )
