"""Where a plan's late jobs wait: the evidence by which levers are chosen."""

from collections import defaultdict
from datetime import datetime, timedelta

from plantsched.app.engine.registry import SHOPS
from plantsched.app.planning.calendar import length
from plantsched.app.planning.clock import DAY, HOUR
from plantsched.app.planning.rules import AnyWeek, by_job, by_machine
from plantsched.app.planning.schedule import Operation, Schedule, TaskKey, lot_of

SHIFT = 8 * HOUR
_NEARLY = 0.8
WEEK = 7 * DAY
WAIT_WEIGHT = 3  # an hour that a late job waits for a thing says this much more than an hour late while using it


class Survey:
    def __init__(self, week: AnyWeek, schedule: Schedule) -> None:
        self.week, self.schedule, self.shop = week, schedule, SHOPS[week.kind]
        self.prices = self.shop.shadow_prices(week, schedule)
        self.ahead = [op for op in schedule.operations if op.ends > 0]
        self.lanes, self.work = by_machine(self.ahead), by_job(self.ahead)
        self.late = {row.id: row for row in schedule.jobs if row.late_hours and row.id in self.work}
        self.end = max((op.ends for op in self.ahead), default=0)
        # By job: its priority, and the hours by which it would pay to end sooner. If none is late, that goes for all.
        self._pressing = {job: (row.priority, row.late_hours) for job, row in self.late.items()} or {
            row.id: (row.end_hours, row.end_hours) for row in schedule.jobs if row.id in self.work
        }
        self.users: dict[str, set[str]] = defaultdict(set)  # by tool: the jobs that run on it
        self.tasks_on: dict[str, set[TaskKey]] = defaultdict(set)  # likewise: one job's lots may want a copy each
        for op in self.ahead:
            for tool in week.problem.tools_of(week.job[op.job], op):
                self.users[tool].add(op.job)
                self.tasks_on[tool].add(op.key if lot_of(op.key) else (op.job, None))

    def relief(self, jobs: set[str], seconds: float) -> float:
        """What it would save if these jobs ended so much sooner."""
        return sum(
            self._pressing[job][0] * min(self._pressing[job][1], seconds / HOUR) for job in jobs & {*self._pressing}
        )

    def behind(self, machine: str | None, moment: int) -> set[str]:
        """The jobs on a machine after a moment, up to where it stands idle for a shift. Outside there is no queue."""
        if machine is None:
            return set()
        calendar, jobs, free = self.week.calendar(machine), set[str](), None
        for op in self.lanes.get(machine, ()):
            if op.ends > moment:
                if free is not None and calendar.open_between(free, op.opens) > SHIFT:
                    break
                jobs.add(op.job)
                free = max(free or 0, op.ends)
        return jobs

    def waited(self, jobs: set[str], cause: str) -> float:
        rows = (self.late[job] for job in jobs & {*self.late})
        return sum(row.priority * min(row.late_hours, getattr(row.why, cause, 0)) for row in rows)

    def moment(self, seconds: int) -> str:
        """With an offset only where the plant's clock shows that time twice."""
        local = self.week.clock.local(seconds)
        is_twice = local.replace(fold=1 - local.fold).utcoffset() != local.utcoffset()
        return (local if is_twice else local.replace(tzinfo=None)).isoformat(timespec="minutes")

    def words(self, seconds: int) -> str:
        local = self.week.clock.local(seconds)
        return f"{local:%a} {local.day} {local:%b %H:%M}"

    def a_week_on(self, moment: str | float, weeks: int, is_end: bool = False) -> str:
        """The same time of day on the plant's clock, or the same bare date, some weeks later."""
        if isinstance(moment, str) and len(moment) == len("2027-01-04") and moment[4] == moment[7]:
            return (datetime.fromisoformat(moment) + timedelta(weeks=weeks)).date().isoformat()
        clock = self.week.clock
        later = clock.local(clock.seconds(moment, is_end=is_end)) + timedelta(weeks=weeks)
        return self.moment(int(later.timestamp()) - clock.epoch)

    @property
    def has_a_bottleneck_tool(self) -> bool:
        """Whether a copy of some tool has about as much work as the busiest machine.

        Its jobs then hold each other up on the machines too, so most of their wait is not put down to the tool.
        """
        busiest = max((sum(length(op.stretches) for op in lane) for lane in self.lanes.values()), default=0)
        for tool in self.week.problem.all_tools:
            runs = self._runs_of(tool.id)
            is_shared = len({op.machine for op in runs}) > tool.copies
            if is_shared and sum(length(op.stretches) for op in runs) >= _NEARLY * busiest * tool.copies:
                return True
        return False

    def _runs_of(self, tool: str) -> list[Operation]:
        week, work = self.week, (op for job in self.users.get(tool, ()) for op in self.work[job])
        return [op for op in work if tool in week.problem.tools_of(week.job[op.job], op)]

    @property
    def centres(self) -> dict[str, list[str]]:
        """The machines of each work centre. One that has no group is a centre of its own."""
        centres = defaultdict(list)
        for name, machine in self.week.machine.items():
            centres[getattr(machine, "group", None) or name].append(name)
        return centres
