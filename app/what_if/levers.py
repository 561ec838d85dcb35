"""The changes that might help a plan, chosen by where its late jobs wait and by the lower bound's prices.

Only a solve can tell whether one does help.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, time, timedelta
from itertools import chain, zip_longest
from typing import Literal, get_args

from plantsched.app.engine.changes import PLANT
from plantsched.app.engine.registry import SHOPS
from plantsched.app.planning.attendance import PERSON, heads
from plantsched.app.planning.calendar import Stretch, subtract
from plantsched.app.planning.clock import DAY, HOUR
from plantsched.app.planning.faults import listing
from plantsched.app.planning.problem import ChangeoverCrew, Resource
from plantsched.app.planning.rules import AnyWeek, by_job, by_machine
from plantsched.app.planning.schedule import Operation, Schedule, TaskKey, lot_of
from plantsched.app.shops.shop import Document

# In the order of what they cost the plant, which decides between equal gains.
LeverName = Literal["unpin", "downtime", "die_copy", "crew", "overtime", "due_date"]
LEVERS: tuple[LeverName, ...] = get_args(LeverName)

_SHIFT = 8 * HOUR
_SHORTEST_SHIFT = HOUR
_GAPS_LOOKED_AT = 60  # of each machine's closed time, from the plan's start
_SHIFTS_PER_MACHINE = 2
_WEEK = 7 * DAY
_WAIT_WEIGHT = 3  # an hour that a late job waits for a thing says this much more than an hour late while using it
_ORDINALS = {2: "A second", 3: "A third", 4: "A fourth"}


@dataclass(frozen=True, eq=False)
class Lever:
    name: LeverName
    subject: str  # it begins a sentence: "A second die D2"
    changes: Document
    score: float  # compares levers of one name, and no others
    job: str | None = None  # whose own lateness is no gain


def candidates(week: AnyWeek, schedule: Schedule, most: int) -> list[Lever]:
    """The likeliest of each lever in turn, so that a short list still tries every one."""
    survey = _Survey(week, schedule)
    crews = chain(survey.crews(), survey.operators())
    found = survey.pins(), survey.downtime(), survey.tools(), crews, survey.shifts(), survey.due_dates()
    ranked = [sorted((one for one in levers if one.score > 0), key=lambda one: -one.score) for levers in found]
    return [lever for lever in chain(*zip_longest(*ranked)) if lever][:most]


class _Survey:
    def __init__(self, week: AnyWeek, schedule: Schedule) -> None:
        self._week, self._schedule, self._shop = week, schedule, SHOPS[week.kind]
        self._prices = self._shop.shadow_prices(week, schedule)
        self._ahead = [op for op in schedule.operations if op.ends > 0]
        self._lanes, self._work = by_machine(self._ahead), by_job(self._ahead)
        self._late = {row.id: row for row in schedule.jobs if row.late_hours and row.id in self._work}
        self._end = max((op.ends for op in self._ahead), default=0)
        # By job: its priority, and the hours by which it would pay to end sooner. If none is late, that goes for all.
        self._pressing = {job: (row.priority, row.late_hours) for job, row in self._late.items()} or {
            row.id: (row.end_hours, row.end_hours) for row in schedule.jobs if row.id in self._work
        }
        self._users: dict[str, set[str]] = defaultdict(set)  # by tool: the jobs that run on it
        self._tasks_on: dict[str, set[TaskKey]] = defaultdict(set)  # likewise: one job's lots may want a copy each
        for op in self._ahead:
            for tool in week.problem.tools_of(week.job[op.job], op):
                self._users[tool].add(op.job)
                self._tasks_on[tool].add(op.key if lot_of(op.key) else (op.job, None))

    def _relief(self, jobs: set[str], seconds: float) -> float:
        """What it would save if these jobs ended so much sooner."""
        return sum(
            self._pressing[job][0] * min(self._pressing[job][1], seconds / HOUR) for job in jobs & {*self._pressing}
        )

    def _behind(self, machine: str | None, moment: int) -> set[str]:
        """The jobs on a machine after a moment, up to where it stands idle for a shift. Outside there is no queue."""
        if machine is None:
            return set()
        calendar, jobs, free = self._week.calendar(machine), set[str](), None
        for op in self._lanes.get(machine, ()):
            if op.ends > moment:
                if free is not None and calendar.open_between(free, op.opens) > _SHIFT:
                    break
                jobs.add(op.job)
                free = max(free or 0, op.ends)
        return jobs

    def _moment(self, seconds: int) -> str:
        """With an offset only where the plant's clock shows that time twice."""
        local = self._week.clock.local(seconds)
        is_twice = local.replace(fold=1 - local.fold).utcoffset() != local.utcoffset()
        return (local if is_twice else local.replace(tzinfo=None)).isoformat(timespec="minutes")

    def _words(self, seconds: int) -> str:
        local = self._week.clock.local(seconds)
        return f"{local:%a} {local.day} {local:%b %H:%M}"

    def _a_week_on(self, moment: str | float, weeks: int, is_end: bool = False) -> str:
        """The same time of day on the plant's clock, or the same bare date, some weeks later."""
        if isinstance(moment, str) and len(moment) == len("2027-01-04") and moment[4] == moment[7]:
            return (datetime.fromisoformat(moment) + timedelta(weeks=weeks)).date().isoformat()
        clock = self._week.clock
        later = clock.local(clock.seconds(moment, is_end=is_end)) + timedelta(weeks=weeks)
        return self._moment(int(later.timestamp()) - clock.epoch)

    def pins(self) -> Iterator[Lever]:
        for job, own in self._work.items():
            if self._has_pin_to_lift(job, own):
                near = {job, *(other for op in own for other in self._behind(op.machine, 0))}
                near |= {other for users in self._users.values() if job in users for other in users}
                score = self._relief(near, _SHIFT) + self._relief({job}, _WEEK)
                yield Lever("unpin", f"Lifting the pin of {job}", {"jobs": {job: self._unpinned(job)}}, score)

    def _has_pin_to_lift(self, name: str, own: Sequence[Operation]) -> bool:
        """A job's own pin is spent once its first work is frozen. A step's pin holds until that step is."""
        job = self._week.job[name]
        pinned = [op for op in own if job.pin_of(op.part)]
        return any(not op.frozen for op in (pinned if job.pin_of(None) is None else pinned[:1]))

    def _unpinned(self, job: str) -> Document:
        """A patch replaces a list whole, so a routing with pinned steps is written out without them."""
        steps = self._week.job[job].model_dump(mode="json", include={"steps"}, exclude_unset=True).get("steps", [])
        free = [{name: value for name, value in step.items() if name != "pin"} for step in steps]
        listed = {"step_pins": None} if getattr(self._week.job[job], "step_pins", None) else {}
        return {"pin": None, **listed} | ({"steps": free} if free != steps else {})

    def downtime(self) -> Iterator[Lever]:
        week, problem = self._week, self._week.problem
        owners = [(name, record) for name in self._shop.records for record in getattr(problem, name)]
        for collection, owner in [(PLANT, problem), *owners]:
            planned = [stop for stop in getattr(owner, "downtime", ()) if not stop.reported]
            for stop, ((start, end), reason) in zip(planned, week.resolved(planned), strict=True):
                if not 0 <= start < self._end:
                    continue
                weeks = -((start - self._end) // _WEEK)
                later = {"start": self._a_week_on(stop.start, weeks), "end": self._a_week_on(stop.end, weeks, True)}
                stops = [one.model_dump(exclude_unset=True) | (later if one is stop else {}) for one in planned]
                patch: Document = {"downtime": stops} if owner is problem else {owner.id: {"downtime": stops}}
                whose = "the plant" if owner is problem else f"{owner.noun} {owner.id}"
                what = f"the downtime of {whose} on {self._words(start)}" + f" ({reason})" * bool(reason)
                # The jobs that a stop holds up may have moved to other machines, so every later one counts.
                held = self._behind(owner.id, start) if collection == "machines" else set()
                after = {op.job for op in self._ahead if op.ends > start}
                score = _WAIT_WEIGHT * self._relief(held, end - start) + self._relief(after, end - start)
                subject = f"Putting off {what} by {weeks} week{'s' * (weeks > 1)}"
                yield Lever("downtime", subject, {collection: patch}, score)

    def _waited(self, jobs: set[str], cause: str) -> float:
        rows = (self._late[job] for job in jobs & {*self._late})
        return sum(row.priority * min(row.late_hours, getattr(row.why, cause, 0)) for row in rows)

    def tools(self) -> Iterator[Lever]:
        for collection, model in self._shop.records.items():
            for tool in getattr(self._week.problem, collection) if "copies" in model.model_fields else ():
                users = self._users.get(tool.id, set())
                places = {machine for job in users for machine in self._shop.machines_for(self._week, job)}
                if len(self._tasks_on[tool.id]) > tool.copies < len(places):
                    hours = sum(op.ends - max(0, op.starts) for job in users for op in self._work[job])
                    evidence = self._waited(users, "die") + self._prices.tools.get(tool.id, 0)
                    score = self._relief(users, hours / 2) + _WAIT_WEIGHT * evidence
                    subject = f"{_ORDINALS.get(tool.copies + 1, 'Another')} {tool.noun} {tool.id}"
                    yield Lever("die_copy", subject, {collection: {tool.id: {"copies": tool.copies + 1}}}, score)

    def crews(self) -> Iterator[Lever]:
        served: dict[str | None, set[str]] = defaultdict(set)
        for setup in self._schedule.setups:
            served[setup.crew] |= {setup.job} if setup.ends > max(0, setup.starts) else set()
        if (setters := getattr(self._week.problem, "changeover_crews", None)) and len(served[None]) > setters:
            yield Lever("crew", "One more setter", {PLANT: {"changeover_crews": setters + 1}}, 1)
        for crew in self._week.problem.all_crews:
            if len(jobs := served[crew.id]) > crew.size:
                score = len(jobs) / crew.size + _WAIT_WEIGHT * self._waited(jobs, "crew")
                yield Lever(
                    "crew", f"One more setter in {crew.id}", {"crews": {crew.id: {"size": crew.size + 1}}}, score
                )

    def operators(self) -> Iterator[Lever]:
        run: dict[str, set[str]] = defaultdict(set)
        for op in self._ahead:
            for row in op.staffing:
                run[row.crew].add(op.job)
        for crew in self._week.problem.all_crews:
            if len(jobs := run[crew.id]) > 1:
                score = len(jobs) / crew.size + _WAIT_WEIGHT * self._waited(jobs, "crew")
                subject = f"One more operator {'like' if crew.size == 1 else 'in'} {crew.id}"
                yield Lever("crew", subject, {"crews": {crew.id: {"size": crew.size + 1}}}, score)

    def shifts(self) -> Iterator[Lever]:
        week = self._week
        for name, lane in self._lanes.items():
            ready = min(week.release[op.job] for op in lane)
            calendar, needed = week.shift_time(name), self._people_needed(name)
            staffed = week.with_people(calendar, name, needed * PERSON) if needed else calendar
            closed = staffed.closed(ready, max(op.ends for op in lane))[:_GAPS_LOOKED_AT]
            extra = [
                shift for gap in subtract(closed, [stop for stop, _ in week.downtime(name)]) for shift in self._in(gap)
            ]
            scored = [(self._worth(name, shift), shift) for shift in extra if self._called_in(name, shift) is not None]
            scored.sort(key=lambda pair: (-pair[0], not self._is_by_day(pair[1]), pair[1]))
            for place, (score, (start, end)) in enumerate(scored[:_SHIFTS_PER_MACHINE]):
                crews = self._called_in(name, (start, end)) or []
                machines = [week.machine[name]] if calendar.closed(start, end) else []
                who: dict[str, Sequence[Resource]] = {"machines": machines, "crews": crews}
                changes = {
                    collection: {one.id: self._with_overtime(one, (start, end)) for one in records}
                    for collection, records in who.items()
                    if records
                }
                where = f"on {name}" + (f" for {listing(crew.id for crew in crews)}" if crews else "")
                subject = f"An extra shift {where} from {self._words(start)} to {week.clock.local(end):%H:%M}"
                yield Lever("overtime", subject, changes, score / (1 + place))

    def _with_overtime(self, resource: Resource, shift: Stretch) -> Document:
        overtime = [one.model_dump(exclude_unset=True) for one in resource.overtime]
        return {"overtime": [*overtime, {"start": self._moment(shift[0]), "end": self._moment(shift[1])}]}

    def _people_needed(self, machine: str) -> int:
        """The most that any of a machine's work needs in. 0 if no crew runs it."""
        needs = (self._week.attention(op.job, op.part, op.machine) for op in self._lanes[machine])
        has_runners = self._week.attendance.runners[machine]
        return max((heads(one) for one in needs if one is not None), default=1) if has_runners else 0

    def _called_in(self, machine: str, shift: Stretch) -> list[ChangeoverCrew] | None:
        """The crews that have to work an extra shift on a machine too. None if too few of them could."""
        week, people, lacking = self._week, self._week.attendance, self._people_needed(machine)
        if not lacking or not people.enough_for(machine, lacking * PERSON).closed(*shift):
            return []
        usual, called = {row.crew for op in self._lanes[machine] for row in op.staffing}, []
        for name in sorted(people.runners[machine], key=lambda name: name not in usual):
            crew = people.crew[name]
            is_away = subtract([shift], (span for span, _ in week.resolved(crew.downtime))) != [shift]
            if lacking > 0 and not is_away:
                called += [crew] if people.at_work[name].closed(*shift) else []
                lacking -= crew.size
        return called if lacking <= 0 else None

    def _worth(self, machine: str, shift: Stretch) -> float:
        """The score of an extra shift: nothing, unless some work behind it is released by then."""
        (start, end), jobs = shift, self._behind(machine, shift[0])
        if not any(self._week.release[job] < end for job in jobs):
            return 0.0
        price = self._prices.of_an_hour(machine, start) * (end - start) / HOUR
        return self._relief(jobs, end - start) + _WAIT_WEIGHT * price

    def _is_by_day(self, shift: Stretch) -> bool:
        return time(5) <= self._week.clock.local(shift[0]).time() <= time(16)

    def _in(self, gap: Stretch) -> Sequence[Stretch]:
        """One shift in a stretch of closed time. In a closed day it begins when the machine usually opens."""
        start, end = gap
        if end - start > DAY:
            start = end - (end - start) // DAY * DAY
        start = -(-(start + self._week.clock.epoch) // 60) * 60 - self._week.clock.epoch
        return [(start, min(end, start + _SHIFT))] if end - start >= _SHORTEST_SHIFT else []

    def due_dates(self) -> Iterator[Lever]:
        week = self._week
        for name, own in self._work.items() if self._late else ():
            if name in week.due and name not in week.pin_start and not own[0].frozen:
                score = max(self._relief(self._behind(op.machine, op.ends) - {name}, op.ends - op.opens) for op in own)
                weeks = 1 + max(0, own[-1].ends - week.due[name]) // _WEEK
                job, dates = week.job[name], ("due", "due_latest")
                later = {
                    one: self._a_week_on(at, weeks, True)
                    for one in dates
                    if (at := getattr(job, one, None)) is not None
                }
                subject = f"Agreeing a due date {weeks} week{'s' * (weeks > 1)} later for {name}"
                yield Lever("due_date", subject, {"jobs": {name: later}}, score, job=name)
