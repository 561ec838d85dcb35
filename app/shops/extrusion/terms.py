"""`Terms` holds each line's changeover rules, run times, calendars and hourly price, and the crews that serve it.

This is the problem as it was stated, with the plant's settings filled in. The checker and the searches both read it.
"""

from collections.abc import Iterable
from typing import cast

from plantsched.app.planning.calendar import Calendar
from plantsched.app.planning.clock import from_minutes
from plantsched.app.planning.costs import COST, Costs
from plantsched.app.planning.crews import Crews
from plantsched.app.shops.extrusion.problem import ExtrusionJob, Line
from plantsched.app.shops.extrusion.schedule import ExtrusionWeek

# A crew's id. None stands for the people that `changeover_crews` counts, who serve every line whenever it is open.
CrewName = str | None


class Terms:
    """Get it with `week.derived(Terms)`."""

    def __init__(self, week: ExtrusionWeek) -> None:
        problem, self._week, self._crews = week.problem, week, week.derived(Crews)
        self._calendars: dict[tuple[CrewName, str, str | None], Calendar] = {}
        self.lines = cast(dict[str, Line], week.machine)
        self.rules = {name: problem.changeovers.on(line) for name, line in self.lines.items()}
        # By machine: how long it takes to bring a die there from another.
        self.move_seconds = {name: from_minutes(rules.minutes.die) for name, rules in self.rules.items()}

        self.crew_size: dict[CrewName, int] = {name: crew.size for name, crew in self._crews.crew.items()}
        self.serving: dict[str, list[CrewName]] = {name: [*crews] for name, crews in self._crews.serving.items()}
        if problem.changeover_crews:
            self.crew_size, self.serving = {None: problem.changeover_crews}, {name: [None] for name in self.lines}

        # Weighted tardiness is a cost with one price, and the makespan one with none.
        is_money = problem.objective == COST
        self.prices = problem.costs if is_money else Costs(late_hour=int(problem.objective != "makespan"))
        self._hourly = {name: line.hourly_price(self.prices) * is_money for name, line in self.lines.items()}

    def run_seconds(self, job: ExtrusionJob, machine: str) -> int:
        """How long a job runs on a machine, or 0 if it cannot run there."""
        return job.run_seconds(self.lines[machine])

    def run_calendar(self, job: ExtrusionJob, machine: str, co_machine: str | None) -> Calendar:
        """When a job can be worked on: its machines are open, and its dies are not away."""
        week = self._week
        calendar = week.calendar(machine, co_machine) if co_machine else week.calendar(machine)
        return week.with_tools(calendar, job.die, job.co_die) if week.tool_downtime else calendar

    def not_before(self, job: str, calendar: Calendar, seconds: int) -> int:
        """When a job may start at the earliest, for its release and so as not to end too early."""
        week = self._week
        if (end_from := week.end_from.get(job)) is None:
            return week.release[job]
        start = calendar.latest_start(end_from - 1, seconds) + 1 if week.may_pause(job) else end_from - seconds
        return max(week.release[job], start)

    def changeover_calendar(self, crew: CrewName, machine: str, co_machine: str | None = None) -> Calendar:
        """When a crew's changeover on these machines advances."""
        if (key := (crew, machine, co_machine)) not in self._calendars:
            self._calendars[key] = self._crews.calendar(crew, *filter(None, (machine, co_machine)))
        return self._calendars[key]

    def booked_crew(self, named: str | None) -> CrewName:
        """The crew that a changeover with given times takes a member from, if it is one of `crew_size`."""
        return None if None in self.crew_size else named

    def hourly_price(self, machines: Iterable[str | None]) -> float:
        """What the objective counts for each hour that these machines run together."""
        return sum(self._hourly[machine] for machine in machines if machine)
