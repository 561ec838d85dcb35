"""What is left to decide once the frozen work stands: the common ground of the lower bounds."""

from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from plantsched.app.model.checker.auditing import audit
from plantsched.app.model.model import Model
from plantsched.app.model.tasks import Order, Task
from plantsched.app.model.timeline import first_run, mounted_tools
from plantsched.app.model.tool_copies import ToolCopies
from plantsched.app.planning.calendar import Calendar
from plantsched.app.planning.clock import HOUR
from plantsched.app.planning.limits import HORIZON
from plantsched.app.search.kernels import IntArray
from plantsched.app.solvers.lines.timing.encoding import Encoding, dies_of, hourly_price
from plantsched.app.solvers.lines.timing.job_times import fill_changeovers

_MOST_VISITS = 600  # on one machine, for its changeovers to be worked out pair by pair when only the least is wanted


class Choice(NamedTuple):
    """One way to run a job, and its earliest times that way if no changeover and no other open job were in the way."""

    job: Order
    machine: str
    co_machine: str | None
    die: str | None
    co_die: str | None
    seconds: int
    calendar: Calendar  # of its production
    start: int
    end: int
    hourly_price: float  # of its machines


class Visit(NamedTuple):
    """A job that may take a machine, as its line or as its co-extruder."""

    job: str
    is_co: bool


class MachineVisits:
    """The visits that one machine may get, and the seconds of changeover there before each."""

    def __init__(self, encoding: Encoding, machine: str, runs: dict[Visit, int]) -> None:
        self._arrays, self._machine = encoding.arrays, encoding.machine_number[machine]
        self.visits = list(runs)
        self.position = {visit: index for index, visit in enumerate(runs)}
        self._runs = np.array(list(runs.values()), dtype=np.int64)
        self._is_co = np.array([visit.is_co for visit in runs])
        # The visits' rows in the arrays and then the machine's own, and the die that each leaves on the machine.
        self._rows = np.array([*(encoding.number[visit.job] for visit in runs), self._arrays.job_count + self._machine])
        jobs = self._arrays.jobs[self._rows]
        self._dies = np.where(np.append(self._is_co, False), jobs["co_die"], jobs["die"]).astype(np.int64)

    @cached_property
    def first(self) -> list[int]:
        """The seconds of changeover before each visit, if it is the machine's first."""
        return list(self._seconds(slice(-1, None))[0].tolist())

    @cached_property
    def after(self) -> IntArray:
        """The seconds of changeover by the visit before and the visit. A job after itself costs the whole horizon."""
        jobs = self._rows[:-1]
        return np.where(jobs[:, None] == jobs, HORIZON, self._seconds(slice(-1)))

    @cached_property
    def least_after(self) -> list[int]:
        """The fewest seconds of changeover before each visit, if it is not the machine's first."""
        return [0] * len(self.visits) if len(self.visits) > _MOST_VISITS else self.after.min(axis=0).tolist()

    @cached_property
    def least_lead(self) -> list[int]:
        """The open time that passes on the machine before a visit that is not the first can start."""
        done = self._runs + self.first
        if len(self.visits) > _MOST_VISITS:
            return [int(done.min())] * len(self.visits)
        return list((done[:, None] + self.after).min(axis=0).tolist())

    def least(self, visit: Visit) -> int:
        """The fewest seconds of changeover before a visit, wherever it comes."""
        return min(self.first[self.position[visit]], self.least_after[self.position[visit]])

    def _seconds(self, befores: slice) -> IntArray:
        """The seconds of changeover from some of the rows to each visit."""
        rows, dies = self._rows[befores], self._dies[befores]
        as_line = np.zeros((len(rows), len(self.visits)), np.int32)
        fill_changeovers(self._arrays, self._machine, rows, dies, self._rows[:-1], as_line)
        as_co = self._arrays.tables.lines["co_die"][self._machine] * (dies[:, None] != self._dies[:-1])
        return np.where(self._is_co, as_co, as_line).astype(np.int64)


class Remaining:
    """The jobs that are not frozen. Get it by `model.derived(Remaining)`."""

    def __init__(self, model: Model) -> None:
        self.model, self.week, self.prices = model, (week := model.week), model.prices
        self.for_makespan, self._copies = model.objective == "makespan", ToolCopies(model)
        self.choices = {task.job: list(self._choices(task)) for task in model.open_tasks}
        # The jobs that could be just where the previous schedule had them.
        may_stay = {
            op.job
            for op in week.earlier
            for choice in self.choices[op.job]
            if (choice.machine, choice.co_machine) == (*op.machines, None)[:2]
            if op.starts >= choice.start and self.timed(op.job, choice.calendar, op.starts, choice.seconds) == op.span
        }
        paid = audit(model, week.frozen).value if week.inherited else 0.0  # with every other job as moved
        self._sunk = paid - self.prices.moved_job * len(may_stay)

    def _choices(self, task: Task) -> Iterator[Choice]:
        model, order, (die, co_die) = self.model, self.model.orders[task.job], dies_of(task)
        for machines, seconds in task.modes():
            dies_ready = self._copies.all_ready(mounted_tools(task, machines), each_its_own=False)
            ready = max(task.release, task.pin_start or 0, dies_ready, *map(self.week.free_from, machines))
            start, end = first_run(model, [task], machines, ready, seconds, order.end_from)
            if end <= HORIZON and task.pin_start in (None, start):
                co_machine, calendar = (*machines, None)[1], model.run_calendars([task], machines)[0]
                price = hourly_price(model, machines)
                yield Choice(order, machines[0], co_machine, die, co_die, seconds, calendar, start, end, price)

    def timed(self, job: str, calendar: Calendar, ready: int, seconds: int) -> tuple[int, int]:
        """The earliest start and end of a job that is ready then."""
        start = calendar.next_open(ready) if self.week.may_pause(job) else calendar.first_fit(ready, seconds)
        return start, calendar.finish(start, seconds)

    @cached_property
    def queues(self) -> dict[str, MachineVisits]:
        runs: dict[str, dict[Visit, int]] = defaultdict(dict)
        for name, choices in self.choices.items():
            for choice in choices:
                runs[choice.machine][Visit(name, False)] = choice.seconds
                if choice.co_machine:
                    known, visit = runs[choice.co_machine], Visit(name, True)
                    known[visit] = min(choice.seconds, known.get(visit, HORIZON))
        encoding = self.model.derived(Encoding)
        return {machine: MachineVisits(encoding, machine, found) for machine, found in runs.items()}

    def mounts(self, choice: Choice) -> list[int]:
        """The seconds that it may take to mount a choice's co-die, during which its line waits too."""
        if not choice.co_machine:
            return [0]
        queue = self.queues[choice.co_machine]
        at = queue.position[Visit(choice.job.id, True)]
        return sorted({queue.first[at], *queue.after[:, at].tolist()} - {HORIZON})

    def cost(self, ends: dict[str, int]) -> float:
        """The objective, frozen work included, if these open jobs end then and nothing but their lateness is paid."""
        if self.for_makespan:
            return max([0, *(op.ends for op in self.week.frozen), *ends.values()]) / HOUR
        return self._sunk + sum(self.late_cost(name, end) for name, end in ends.items()) / HOUR

    def late_cost(self, name: str, end: int) -> float:
        """What a job's lateness costs, times the seconds of an hour."""
        late, prices = self.week.lateness(name, end), self.prices
        return self.model.orders[name].priority * (prices.late_hour * late + prices.late_job * HOUR * (late > 0))

    @cached_property
    def least_cost(self) -> float:
        """The objective if each job ended at its soonest, on its cheapest machines."""
        runs = (min((way.hourly_price * way.seconds for way in ways), default=0) for ways in self.choices.values())
        return self.cost(self.soonest) + sum(runs) / HOUR

    @cached_property
    def soonest(self) -> dict[str, int]:
        """For each job, a time before which no plan ends it."""
        return {name: min((choice.end for choice in choices), default=0) for name, choices in self.choices.items()}
