"""A problem made ready for planning: open jobs only, times in seconds, a calendar for each machine."""

from collections.abc import Mapping, Sequence
from functools import cached_property, reduce
from operator import and_
from typing import Any, Generic, TypeVar

from pydantic import BaseModel

from plantsched.app.planning.absences import shortfalls
from plantsched.app.planning.actuals import PartName
from plantsched.app.planning.attendance import Attendance, as_attention
from plantsched.app.planning.calendar import NEVER, Calendar, Stretch, subtract, union
from plantsched.app.planning.clock import Clock, from_hours
from plantsched.app.planning.derived import Derivable
from plantsched.app.planning.problem import Downtime, Job, Machine, Overtime, Problem, Resource, Tool
from plantsched.app.planning.schedule import Operation, Setup, TaskKey, Unplanned, lot_of
from plantsched.app.planning.shifts import Shift, shift_calendar, working_days

P = TypeVar("P", bound=Problem)
Op = TypeVar("Op", bound=Operation)


def part_key(part: PartName) -> str:
    """An operation's part as the key of a JSON object."""
    return "" if part is None else str(part)


class CountedSetup(BaseModel):
    """An assumed changeover that `left_behind` has as done, and how to undo that."""

    job: str
    part: PartName
    was: list[tuple[tuple[str, ...], list[Any]]]  # each entry that it changed: its path, and its value if it had one


class Holdings(BaseModel):
    """What begun work has left on the machines."""

    left_behind: dict[str, Any] = {}  # in the shop's own terms
    last_begun: dict[str, int] = {}  # by machine: the instant at which the last work in `left_behind` started
    counted_setups: dict[str, CountedSetup] = {}  # by machine: its last


class PastShifts(BaseModel):
    """The shifts and the efficiency that a machine had until one of them was changed."""

    until: int
    shifts: list[Shift]
    efficiency: float | None = None


class Replaced(BaseModel, Generic[Op]):
    """An order's unreported work as it was planned, until a replan found other reports that bear on it."""

    job: str
    at: int  # the start of that replan
    operations: list[Op]
    shares: dict[str, dict[str, float]]  # that plan's `reach` and `assumed` for the order
    reports: dict[str, str]  # a fingerprint of its reports as it was planned, and of those of orders on its machines
    made_as: str  # and one of its quantity and times
    breakdowns: str | None  # and one of the plant's reported breakdowns, if it was only those that changed


class LeftOut(BaseModel, Generic[Op]):
    """What is known of the begun orders that a plan leaves out."""

    jobs: list[dict[str, Any]]  # their records
    work: list[Op]  # that has started
    rests: list[Op]  # where an earlier plan had the steps of which a share is assumed to be made


class AssumedDraw(BaseModel):
    """What frozen work is only assumed to have drawn of a material. Neither a report nor the stock bears it out."""

    key: TaskKey
    starts: int
    material: str
    quantity: float
    bought_at: int | None = None  # when the purchase that it counts on was to come
    was_gone: bool = False  # the stock showed enough only since it did not show earlier draws


class PastRun(BaseModel):
    """Begun work whose staffing does not tell when it ran: it needed nobody then, or its crew has left the plant."""

    key: TaskKey
    machine: str
    unlisted: list[tuple[int, int]]  # when it ran with nobody who is in its staffing


class Inheritance(Holdings, Generic[Op]):
    """What a replan takes over from the ledger and the previous schedule, on the new plan's clock."""

    has_previous: bool = True  # if not, it comes from the floor's reports alone
    has_reports: bool = False  # a report, a breakdown or a changed count may let the earlier work move up
    from_ledger: bool = False  # a week that 0.2.0 stored is not
    frozen: list[Op] = []
    begun_setups: list[Setup] = []  # of the frozen operations that have begun
    earlier: list[Op] = []  # where the rest of the open jobs' work was
    retimed: list[Op] = []  # that work as the reports have moved it, if a solve sets out from there
    as_planned: list[Op] = []  # what `earlier` was, if it has been moved up to those times
    unreported: Holdings | None = None  # what the machines would hold had nothing been reported, if anything was
    last_reported: dict[str, str] = {}  # by machine: the job that the floor last had on it
    made: dict[str, float] = {}  # by job: the units that are made, and are in none of its frozen operations
    made_apart: dict[str, dict[str, float]] = {}  # likewise by step, for one in lots or loads
    left: dict[str, dict[str, float]] = {}  # by job and part: the share of a run's, step's or coat's time that is left
    assumed: dict[str, dict[str, float]] = {}  # likewise, the share that only an earlier plan says is made
    assumed_ended: list[Op] = []  # the operations that made those shares, which are in the plan no longer
    reach: dict[str, dict[str, float]] = {}  # likewise, the share of the quantity that a step is given, if not all
    units_left: dict[str, dict[str, float]] = {}  # likewise, the units that a step or coat has still to make
    parts_ready: dict[str, int] = {}  # by assembly: when its finished parts have cooled or arrived
    step_parts_ready: dict[str, dict[str, int]] = {}  # likewise by step, for the parts that only some steps need
    drawn: dict[str, dict[str, int]] = {}  # by job and step: how many of its task's units have drawn their material
    drawn_for: dict[str, dict[str, float]] = {}  # likewise, the order's quantity when it drew, if that has changed
    own_needs_drawn: list[str] = []  # orders whose own needs were drawn by a step that is no longer their first
    broken_off: list[Op] = []  # assumed work that had started, and so has drawn, when it was planned again
    set_aside: dict[str, float] = {}  # by material: what has come, but belongs to work that has begun
    stale_stocks: dict[str, float] = {}  # by material: what work has drawn, and its stock does not show
    assumed_draws: list[AssumedDraw] = []  # the next plan holds these against the material again
    reported_draws: list[AssumedDraw] = []  # those in `stale_stocks` that go if their reports are taken back
    past_runs: list[PastRun] = []
    left_out: LeftOut[Op] | None = None
    replaced: list[Replaced[Op]] = []  # in case its reports are taken back
    over_on_hold: dict[str, list[str]] = {}  # by order on hold: its steps that have nothing left
    dated_on_hold: list[Op] = []  # the operations that date those orders' finished steps and shipments
    past_shifts: dict[str, list[PastShifts]] = {}  # by machine, the oldest first
    short: dict[str, float] = {}  # by job: the units that it will lack
    last_load: int = 0  # the highest number of a load that has been reported, or is assumed to have begun
    lapsed_pins: list[str] = []  # jobs whose pinned start has passed, and that are planned again
    with_new_work_only: list[str] = []  # planned jobs of which all that was planned is over, and that have gained work
    outside_the_plan: list[str] = []  # jobs that the previous plan lacks and that are begun, or whose machines are gone
    warnings: list[str] = []


class Remarks(BaseModel):
    """What reading a problem found that every schedule of it has to pass on."""

    unplanned: list[Unplanned] = []
    lacking_material: list[str] = []  # of those
    warnings: list[str] = []


class Week(Derivable, Generic[P, Op]):
    """What searches, checkers and drawings work from. It need not be seven days long."""

    def __init__(
        self,
        problem: P,
        inherited: Inheritance[Op] | None = None,
        since: int = 0,
        past_shifts: Mapping[str, Sequence[PastShifts]] | None = None,
    ) -> None:
        """A week that times work from before its start needs `since` and `past_shifts`."""
        assert problem.start is not None
        self._past_shifts = past_shifts or {}
        self.given = problem.model_copy(update={"jobs": [job for job in problem.jobs if job.is_open]})
        # For each job, what has been made and is in none of this week's operations. `problem` holds only the rest.
        made = inherited.made if inherited else {}
        self.made = {job.id: made.get(job.id, job.quantity_done) for job in self.given.jobs}
        self._left = inherited.left if inherited else {}
        self._ordered = {job.id: job.ordered for job in self.given.jobs if self.made[job.id]}
        rests = [job.rest(self.made[job.id], self._left.get(job.id)) for job in self.given.jobs]
        self.problem = problem.model_copy(update={"jobs": rests})
        self.inherited = inherited
        self.remarks = Remarks()
        self.clock = clock = Clock(problem.start, problem.timezone)
        self.frozen: list[Op] = inherited.frozen if inherited else []
        self.earlier: list[Op] = inherited.earlier if inherited else []  # where the rest of the work was
        self.starting_work: list[Op] = (inherited.retimed if inherited else []) or self.earlier
        self.previous_work: list[Op] = (inherited.as_planned if inherited else []) or self.earlier
        self.left_behind = inherited.left_behind if inherited else {}
        self.since = min([since, *(op.opens for op in self.frozen)])

        self.job: dict[str, Job] = {job.id: job for job in self.problem.jobs}
        self.machine: dict[str, Machine] = {machine.id: machine for machine in problem.machines}
        jobs = self.job.values()
        self.release = {job.id: 0 if job.release is None else max(0, clock.seconds(job.release)) for job in jobs}
        for job, ready in inherited.parts_ready.items() if inherited else ():
            self.release[job] = max(self.release.get(job, 0), ready)
        self.due = {job.id: clock.seconds(job.due, is_end=True) for job in jobs if job.due is not None}
        self.deadline = {job.id: clock.seconds(job.deadline, is_end=True) for job in jobs if job.deadline is not None}
        early = {
            job.id: problem.max_early_hours if job.max_early_hours is None else job.max_early_hours for job in jobs
        }
        # For the jobs that `max_early_hours` holds back: the earliest moment at which the last of their work may end.
        self.end_from = {
            job: due - from_hours(hours)
            for job, due in self.due.items()
            if (hours := early[job]) is not None and due > from_hours(hours)
        }

        begun = {op.job for op in self.frozen if op.begun}  # too late to pin those
        pins = {job.id: pin for job in jobs if (pin := job.pin_of(None)) and job.id not in begun}
        self.pin_machine = {job: pin.machine for job, pin in pins.items()}
        self.pin_start = {job: clock.seconds(pin.start) for job, pin in pins.items() if pin.start is not None}
        for job in inherited.lapsed_pins if inherited else ():
            self.pin_start.pop(job, None)
        self._calendars: dict[object, Calendar] = {}
        self._downtime: dict[str, list[tuple[Stretch, str | None]]] = {}

    @property
    def kind(self) -> str:
        return self.problem.kind

    @property
    def is_a_replan(self) -> bool:
        return self.inherited is not None and self.inherited.has_previous

    @cached_property
    def lost_from(self) -> dict[str, int]:
        """For the jobs that lose their worth bit by bit after they are due: when it is all gone."""
        latest = ((job.id, job.worthless_from) for job in self.job.values())
        return {job: self.clock.seconds(moment, is_end=True) for job, moment in latest if moment is not None}

    def share_left(self, job: str, part: PartName) -> float:
        """Of the time that a run, step or coat takes for the whole order, the share that is left."""
        if (share := self._left.get(job, {}).get(part_key(part))) is not None:
            return share
        ordered = self._ordered.get(job)
        return 1 - self.made[job] / ordered if ordered else 1.0

    def made_apart(self, job: str, step: PartName) -> float:
        """The made units of a job, or of a step in lots or loads, that are in none of those here."""
        by_step = self.inherited.made_apart.get(job, {}) if self.inherited else {}
        return by_step.get(part_key(step), self.made.get(job, 0))

    def is_over(self, job: str, part: PartName) -> bool:
        """Whether the ledger has nothing left of a step or coat. It may have a frozen operation, and gets no other."""
        return self._left.get(job, {}).get(part_key(part)) == 0

    def units_left(self, op: Operation) -> float | None:
        """What the ledger has left for the operation of a step or coat, if that is not its job's whole rest."""
        units = self.inherited.units_left.get(op.job, {}).get(part_key(op.part)) if self.inherited else None
        if units is None or op.started or op.units or lot_of(op.key):
            return None
        job = self.job[op.job]
        return None if job.ordered and units == job.units_at(op.part, job.ordered) else units

    def units_of(self, op: Operation) -> float | None:
        """What an operation is for. A step or coat that has started stands whole, with the units that it is given."""
        job = self.job[op.job]
        if op.units or lot_of(op.key):
            return op.units or getattr(op, "quantity", None)
        if op.started and op.part is not None and (ordered := self._ordered.get(op.job) or job.ordered):
            reach = self.inherited.reach.get(op.job, {}) if self.inherited else {}
            return round(job.units_at(op.part, ordered) * reach.get(part_key(op.part), 1), 6)
        return self.units_left(op) or (job.ordered and job.units_at(op.part, job.ordered))

    def notes_on_the_rest(self, op: Operation) -> list[str]:
        if op.is_partial:
            return ["begun early; its rest follows the work that feeds it"]
        notes = ["the rest of what was begun early"] * self.is_a_rest(op)
        return notes if (units := self.units_left(op)) is None else [*notes, f"{units:.12g} left to make"]

    def is_a_rest(self, op: Operation) -> bool:
        """Whether it completes a step or coat that was begun early, on the units at hand."""
        return not op.is_partial and (op.job, op.lot_or_part) in self._begun_early

    @cached_property
    def _begun_early(self) -> set[tuple[str, PartName]]:
        return {(op.job, op.lot_or_part) for op in self.frozen if op.is_partial}

    @cached_property
    def frozen_step(self) -> dict[tuple[str, PartName], Op]:
        """By job and part, the frozen operation that takes a step, coat or lot to its end, or a step's last load."""
        return {(op.job, op.lot_or_part): op for op in sorted(self.frozen, key=lambda op: op.ends) if not op.is_partial}

    def dump(self) -> dict[str, Any]:
        """All that it was made from, as JSON."""
        return {
            "problem": self.given.model_dump(mode="json", exclude_unset=True),
            "inherited": self.inherited.model_dump(mode="json") if self.inherited else None,
            "remarks": self.remarks.model_dump(mode="json"),
        }

    def downtime(self, machine: str) -> list[tuple[Stretch, str | None]]:
        """When the machine is down, and why."""
        if machine not in self._downtime:
            self._downtime[machine] = self._plant_downtime + self.resolved(self.machine[machine].downtime)
        return self._downtime[machine]

    @cached_property
    def _plant_downtime(self) -> list[tuple[Stretch, str | None]]:
        return self.resolved(self.problem.downtime)

    def resolved(self, spans: Sequence[Downtime | Overtime]) -> list[tuple[Stretch, str | None]]:
        """Each span in seconds, with its reason."""
        seconds = self.clock.seconds
        return [((seconds(stop.start), seconds(stop.end, is_end=True)), stop.reason) for stop in spans]

    def counted(self, spells: Sequence[Downtime]) -> list[tuple[Stretch, int]]:
        """The spells that say how many are away, in seconds and with that count."""
        counts = (getattr(spell, "count", None) for spell in spells)
        return [(span, count) for (span, _), count in zip(self.resolved(spells), counts, strict=True) if count]

    def _for_all(self, spells: Sequence[Downtime]) -> list[tuple[Stretch, str | None]]:
        return self.resolved([spell for spell in spells if not getattr(spell, "count", None)])

    def calendar(self, *machines: str) -> Calendar:
        """When all of these machines are within a shift and not down. Equal calendars are one object."""
        return self._all_of(machines, with_shifts=True)

    def uptime(self, *machines: str) -> Calendar:
        """When none of these machines is down, whatever the shifts."""
        return self._all_of(machines, with_shifts=False)

    def shift_time(self, machine: str) -> Calendar:
        """When a machine is within a shift or on overtime, whether it is down or not."""
        return self._within(self.machine[machine])

    def working_time(self, *machines: str) -> Calendar:
        """When work that has begun can go on."""
        return self._all_of(machines, with_shifts=not self.runs_unattended(*machines))

    def changeover_time(self, *machines: str) -> Calendar:
        """When these machines let a changeover go on."""
        return self._all_of(machines, with_shifts=not any(self.machine[name].heats_up for name in machines))

    def runs_unattended(self, *machines: str) -> bool:
        return self.problem.runs_unattended or not self._unattended.isdisjoint(machines)

    @cached_property
    def _unattended(self) -> set[str]:
        return {name for name, machine in self.machine.items() if machine.runs_unattended}

    def _all_of(self, machines: tuple[str, ...], with_shifts: bool) -> Calendar:
        known = self._calendars
        if (machines, with_shifts) not in known:
            parts = frozenset(self._own(machine, with_shifts) for machine in machines)
            if parts not in known:
                known[parts] = reduce(and_, parts) if parts else self._always  # work outside keeps no hours
            known[machines, with_shifts] = known[parts]
        return known[machines, with_shifts]

    def _own(self, machine: str, with_shifts: bool) -> Calendar:
        if (machine, with_shifts) not in self._calendars:
            usual = self._within(self.machine[machine]) if with_shifts else self._always
            self._calendars[machine, with_shifts] = self._less(usual, self.downtime(machine))
        return self._calendars[machine, with_shifts]

    @cached_property
    def plant_open(self) -> Calendar:
        """When goods can leave and come back: by the plant's own shifts or, with none, while any machine is open."""
        if self.problem.shifts or not self.machine:
            return self._less(self._within(Resource(id="plant")), self._plant_downtime)
        return union(map(self.calendar, self.machine))

    @cached_property
    def plant_days(self) -> Calendar:
        """The local days on which the plant works, from midnight to midnight."""
        return working_days(self.plant_open, self.clock)

    def trip(self, ready: int, days: float) -> Stretch:
        """When goods that are ready then leave for so many of the plant's days, and when they are back; else NEVER."""
        leaves = self.plant_open.next_open_or_closing(ready)
        done = self.plant_days.finish(leaves, from_hours(24 * days)) if leaves < NEVER else NEVER
        return leaves, self.plant_open.next_open_or_closing(done)

    def at_work(self, crew: Resource, all_away: Sequence[Stretch]) -> Calendar:
        """When any of a crew is in. The plant's overtime and downtime apply to it, as they do to a machine."""
        stops = [*self._plant_downtime, *self._for_all(crew.downtime), *((span, None) for span in all_away)]
        return self._less(self._within(crew), stops)

    @cached_property
    def attendance(self) -> Attendance:
        return Attendance(self)

    def attention(self, job: str, part: PartName, machine: str) -> int | None:
        """What a run needs of its operators. 0: somebody has to be in to start it. None: it needs nobody at all."""
        if not self.attendance.runners.get(machine):
            return None
        if self.runs_unattended(machine):
            return 0
        own = self.job[job].operators_of(part)
        return as_attention(getattr(self.machine[machine], "operators", 1) if own is None else own)

    def with_people(self, calendar: Calendar, machine: str, attention: int) -> Calendar:
        """The part of a calendar in which enough people are in to run a machine."""
        if (key := (calendar, self.attendance.enough_for(machine, attention))) not in self._calendars:
            both = key[0] & key[1]
            self._calendars[key] = next(
                (one for one in key if (one.opens, one.closes) == (both.opens, both.closes)), both
            )
        return self._calendars[key]

    def _less(self, usual: Calendar, downtime: Sequence[tuple[Stretch, str | None]]) -> Calendar:
        if (usual, stops := tuple(stretch for stretch, _ in downtime)) not in self._calendars:
            self._calendars[usual, stops] = usual.without(stops) if stops else usual
        return self._calendars[usual, stops]

    @cached_property
    def _always(self) -> Calendar:
        return Calendar.always(self.since)

    def _within(self, resource: Resource) -> Calendar:
        plant, known = self.problem, self._calendars
        shifts = resource.shifts or plant.shifts
        past = self._past_shifts.get(resource.id, ()) if isinstance(resource, Machine) else ()
        if not (shifts or plant.holidays or past):
            return self._always
        if (pattern := repr((shifts, past))) not in known:
            known[pattern] = self._shift_calendar(shifts)
            for old in (old for old in reversed(past) if old.until > self.since):
                worked = self._shift_calendar(old.shifts).segments(self.since, old.until)
                known[pattern] = known[pattern].without([(self.since, old.until)]).plus(worked)
        extra = tuple(stretch for stretch, _ in self.resolved([*plant.overtime, *resource.overtime]))
        if (pattern, extra) not in known:
            known[pattern, extra] = known[pattern].plus(extra) if extra else known[pattern]
        return known[pattern, extra]

    def _shift_calendar(self, shifts: list[Shift]) -> Calendar:
        holidays = self.problem.holidays
        return shift_calendar(shifts, self.clock, self.since, holidays) if shifts or holidays else self._always

    @cached_property
    def tool_downtime(self) -> dict[str, list[tuple[Stretch, str | None]]]:
        """For the dies or tools of which all copies are ever away: when, and why."""
        found = {}
        for tool in (tool for tool in self.problem.all_tools if tool.downtime):
            reasons = self.resolved(tool.downtime)
            found[tool.id] = self._for_all(tool.downtime) + [
                (span, next((reason for (start, end), reason in reasons if start <= span[0] < end and reason), None))
                for span, away in shortfalls(tool.copies, self.counted(tool.downtime))
                if away == tool.copies
            ]
        return {tool: spells for tool, spells in found.items() if spells}

    def copies_at_hand(self, tool: Tool) -> list[tuple[Stretch, int]]:
        """The spells in which some of a tool's copies are away but not all, each with how many are left."""
        spells = shortfalls(tool.copies, self.counted(tool.downtime))
        return [(span, tool.copies - away) for span, away in spells if away < tool.copies and span[1] > 0]

    def with_tools(self, calendar: Calendar, *tools: str | None) -> Calendar:
        """The part of a calendar in which none of these tools is away."""
        stops = [stop for tool in tools if tool for stop in self.tool_downtime.get(tool, ())]
        return self._less(calendar, stops) if stops else calendar

    def tools_away(self, op: Operation) -> list[str]:
        """The tools of an operation that have downtime."""
        needed = self.problem.tools_of(self.job[op.job], op) if self.tool_downtime else ()
        return [tool for tool in needed if tool in self.tool_downtime]

    def machine_time_of(self, op: Operation) -> Calendar:
        """When an operation's machines and tools let it go on, whoever is in."""
        return self.with_tools(self.working_time(*op.machines), *self.tools_away(op))

    def working_time_of(self, op: Operation) -> Calendar:
        """When an operation can go on. It pauses for a tool, and while too few people are in, as for a machine."""
        calendar = self.machine_time_of(op)
        if (
            self.attendance.has_runners
            and op.job in self.job
            and (attention := self.attention(op.job, op.part, op.machine))
        ):
            return self.with_people(calendar, op.machine, attention)
        return calendar

    def stretches(self, op: Operation) -> list[Stretch]:
        """When an operation is worked on. A booking point has one stretch, of no length."""
        if not op.machines and op.starts == op.ends:
            return [op.span]
        if op.begun:
            return op.stretches
        if op.staffing:
            return subtract([op.span], subtract([op.span], (row.span for row in op.staffing)))
        return self.working_time_of(op).segments(op.starts, op.ends)

    def may_pause(self, job: str, *machines: str) -> bool:
        return self.problem.may_pause(self.job[job]) and self._unattended.isdisjoint(machines)

    def lateness(self, job: str, end: int) -> int:
        return max(0, end - self.due.get(job, end))

    @cached_property
    def frozen_until(self) -> dict[tuple[str, ...], int]:
        """When the frozen work on each resource ends. Work that is planned anew comes after it."""
        until: dict[tuple[str, ...], int] = {}
        for op in self.frozen:
            for resource in op.resources:
                until[resource] = max(until.get(resource, 0), op.ends)
        return until

    def free_from(self, machine: str) -> int:
        """When new work, changeovers too, may begin on a machine."""
        return self.frozen_until.get(("machine", machine), 0)
