"""The checker's account of changeovers: their tasks, their place in open time and their crews."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from plantsched.app.planning.audit import Violation, violation
from plantsched.app.planning.calendar import Calendar, Stretch
from plantsched.app.planning.clock import duration_text
from plantsched.app.planning.crews import Crews, crew_violations
from plantsched.app.planning.schedule import Setup, Span, Task
from plantsched.app.shops.jobshop.schedule import JobshopWeek, StepOperation


@dataclass
class Changeover:
    """What has to be done on a machine between `free` and the start of an operation, or of the load that it is in."""

    op: StepOperation
    machine: str
    tasks: dict[str, int]  # seconds
    free: int
    before: StepOperation | None

    @property
    def seconds(self) -> int:
        return sum(self.tasks.values())

    @property
    def window(self) -> Stretch:
        """Its own times if the operation gives them, and else all the time that there is."""
        opens, closes = self.op.setup or (self.free, self.op.starts)
        return max(opens, self.free), min(closes, self.op.starts)

    def setup(self, calendar: Calendar, end: int, crew: str | None) -> Setup:
        """The changeover as a schedule shows it, laid out backward from `end`."""
        stretches = calendar.segments(max(0, calendar.latest_start(end, self.seconds)), end) or [(end, end)]
        return Setup.at(
            stretches[0][0],
            stretches[-1][1],
            job=self.op.job,
            machine=self.machine,
            crew=crew,
            segments=[Span.at(*stretch) for stretch in stretches],
            tasks=[Task(what=name, minutes=seconds / 60) for name, seconds in self.tasks.items()],
        )


def laid_out(week: JobshopWeek, changeovers: Sequence[Changeover]) -> tuple[list[Setup], list[Violation]]:
    """A changeover lies where its operation has it, or else as late as a crew can take it."""
    crews, roster, setups, violations = week.derived(Crews), _Roster(week), [], []
    for work in sorted(changeovers, key=lambda work: (work.op.setup_crew is None, not work.op.setup, -work.op.starts)):
        opens, end = work.window
        crew = work.op.setup_crew
        if crew is None and crews.serving[work.machine]:
            end, crew = roster.latest(work)
        calendar = crews.calendar(crew if crew in crews.crew else None, work.machine)
        if calendar.open_between(opens, end) < work.seconds:
            violations.append(_no_room(work, crew))
        setups.append(setup := work.setup(calendar, end, crew))
        roster.book(setup)
    return setups, [*violations, *(crew_violations(week, setups) if crews.crew else ())]


def _no_room(work: Changeover, crew: str | None) -> Violation:
    op, before = work.op, [work.before.job] if work.before else []
    needs = f"step {op.step} of job {op.job} needs a changeover of {duration_text(work.seconds)}"
    after = (f"job {before[0]}" if before else "the plan's start") + (f", while crew {crew} is in" if crew else "")
    return violation("changeover", f"{needs}, but {work.machine} has no room for it after {after}", op.job, *before)


class _Roster:
    """Finds crews for the changeovers of a plan that names none. It is greedy, so it may miss a tight way."""

    def __init__(self, week: JobshopWeek) -> None:
        self._crews = week.derived(Crews)
        self._booked: dict[str | None, list[Stretch]] = defaultdict(list)
        for setup in week.inherited.begun_setups if week.inherited else ():
            self.book(setup)

    def book(self, setup: Setup) -> None:
        self._booked[setup.crew] += setup.stretches

    def latest(self, work: Changeover) -> tuple[int, str]:
        """The last end at which a crew has a member for it, and that crew. With none, any: the clash is then named."""
        serving = self._crews.serving[work.machine]
        return max(self._offers(work, serving), default=(work.window[1], serving[0]))

    def _offers(self, work: Changeover, serving: Sequence[str]) -> Iterator[tuple[int, str]]:
        opens, closes = work.window
        for crew in serving:
            calendar, size = self._crews.calendar(crew, work.machine), self._crews.crew[crew].size
            near = [(start, end) for start, end in self._booked[crew] if start < closes and end > opens]
            for end in sorted({closes, *(start for start, _ in near)}, reverse=True):
                if (start := calendar.latest_start(end, work.seconds)) < opens:
                    break
                own = calendar.segments(start, end)
                moments = [at for a, b in own for at in (a, *(begins for begins, _ in near if a < begins < b))]
                if all(sum(a <= at < b for a, b in near) < size for at in moments):
                    yield end, crew
                    break
