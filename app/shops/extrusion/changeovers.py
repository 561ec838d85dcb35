"""The checker's account of a changeover: its tasks, and how they lie in open time."""

from dataclasses import dataclass

from plantsched.app.planning.calendar import Stretch, joined
from plantsched.app.planning.clock import from_minutes
from plantsched.app.planning.schedule import Setup, Span, Task
from plantsched.app.shops.extrusion.problem import Changeovers, ExtrusionJob, Mounted
from plantsched.app.shops.extrusion.schedule import ExtrusionWeek


def line_tasks(rules: Changeovers, held: Mounted | None, job: ExtrusionJob) -> dict[str, int]:
    """The seconds of each task on the job's own line."""
    if held is None:
        minutes = {"first": rules.first_by_product.get(job.product or "", rules.minutes.first)}
    elif job.product in (listed := rules.by_product.get(held.product or "", {})):
        minutes = {"product": listed[job.product or ""]}
    else:
        names = ("die", "material", "color", "shape", "secondary")
        minutes = {name: getattr(rules.minutes, name) for name in names if getattr(held, name) != getattr(job, name)}
        if "material" in minutes:
            minutes.pop("color", None)
    return {name: from_minutes(length) for name, length in minutes.items() if from_minutes(length)}


def co_die_seconds(rules: Changeovers, held: Mounted | None, job: ExtrusionJob) -> int:
    return 0 if (held.die if held else None) == job.co_die else from_minutes(rules.minutes.co_die)


@dataclass
class Changeover:
    """One changeover: the line's tasks, then the co-die, which alone needs the co-extruder open and free."""

    week: ExtrusionWeek
    job: str
    machine: str
    co_machine: str | None
    tasks: dict[str, int]
    co_seconds: int
    line_free: int
    co_free: int

    @property
    def seconds(self) -> int:
        return sum(self.tasks.values()) + self.co_seconds

    @property
    def _machines(self) -> tuple[str, ...]:
        return (self.machine, self.co_machine) if self.co_machine else (self.machine,)

    def earliest(self, since: int = 0) -> Stretch:
        """The changeover's span if it ends as soon as it can, having begun no earlier than `since`."""
        end = self.week.calendar(self.machine).finish(max(since, self.line_free), sum(self.tasks.values()))
        if self.co_seconds:
            end = self.week.calendar(*self._machines).finish(max(end, self.co_free), self.co_seconds)
        return self.latest(end)[0], end

    def latest(self, end: int) -> tuple[int, int]:
        """When the line's tasks and the co-die begin, at the latest, for all to be done by `end`."""
        co_start = self.week.calendar(*self._machines).latest_start(end, self.co_seconds)
        return self.week.calendar(self.machine).latest_start(co_start, sum(self.tasks.values())), co_start

    def setup(self, end: int) -> Setup:
        """The changeover as a schedule shows it, laid out backward from `end`."""
        start, co_start = (max(0, time) for time in self.latest(end))
        line = self.week.calendar(self.machine).segments(start, co_start)
        stretches = joined(line + self.week.calendar(*self._machines).segments(co_start, end)) or [(end, end)]
        seconds = self.tasks | ({"co_die": self.co_seconds} if self.co_seconds else {})
        return Setup.at(
            stretches[0][0],
            stretches[-1][1],
            job=self.job,
            machine=self.machine,
            co_machine=self.co_machine if self.co_seconds else None,
            segments=[Span.at(*stretch) for stretch in stretches],
            tasks=[Task(what=name, minutes=length / 60) for name, length in seconds.items()],
        )
