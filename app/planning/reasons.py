"""Why a job is late: every second from the plan's start to its end goes to exactly one cause.

The sentence names what a planner could change. Closed time delays every job alike, so it is added only where the wait
that is named would not explain the lateness.
"""

from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cache
from operator import itemgetter

from plantsched.app.planning.calendar import Calendar, Stretch, length, subtract
from plantsched.app.planning.clock import DAY, duration_text
from plantsched.app.planning.faults import listing
from plantsched.app.planning.going_on import going_on, with_real_downtime
from plantsched.app.planning.load import Overloads, taken_time
from plantsched.app.planning.rules import AnyWeek, by_job, by_machine
from plantsched.app.planning.schedule import Operation, Setup, TaskKey, Why, lot_of
from plantsched.app.planning.time_spent import Cause, TimeSpent, Wait, hours_by_cause

_MOST_BEHIND = 20
MOST_NAMED = 4
_TELLING_SHARE = 0.5  # of a job's lateness: a stop or a pin that costs it this much is named as the cause
_WORTH_SAYING = 60  # seconds of lateness that cannot be avoided
_END = _SECONDS = itemgetter(0)
_RESOURCES: tuple[Cause, ...] = ("machine", "die", "crew")
OPERATOR = "an operator"
AFTER_FROZEN_WORK = " after the work that is under way or frozen"


def moment_text(week: AnyWeek, moment: int, is_due: bool = False) -> str:
    """A weekday is enough within the week. A due date at midnight is the day that ends then."""
    local = week.clock.local(moment)
    is_day = is_due and not (local.hour or local.minute)
    local = week.clock.local(moment - is_day)
    day = f"{local:%A}" if 0 <= moment < 6 * DAY else f"{local:%a %Y-%m-%d}"
    return day if is_day else f"{day} {local:%H:%M}"


def stop_text(week: AnyWeek, stop: Stretch, reason: str | None) -> str:
    begins = f"from {moment_text(week, stop[0])} " if stop[0] > 0 else ""
    return f"{begins}until {moment_text(week, stop[1])}" + (f" ({reason})" if reason else "")


class Reasons:
    """Explains the jobs of one schedule, whose operations and setups have their segments."""

    def __init__(
        self,
        week: AnyWeek,
        operations: Sequence[Operation],
        setups: Sequence[Setup],
        waits: Mapping[TaskKey, Sequence[Wait]],
        machines_for: Callable[[str], list[str]],
    ) -> None:
        self._week, self._waits = with_real_downtime(week), waits
        self._going_on = going_on(week)
        work = [*self._going_on, *operations]
        self._overloads = cache(lambda: Overloads(week, operations, setups, machines_for, self._least_share))
        self._taken = cache(lambda: taken_time(work, setups))
        crews = week.attendance.crew
        self._shifts_of = cache(lambda name: week.at_work(crews[name].model_copy(update={"downtime": []}), []))
        self._operations = by_job(work)
        self._still_frozen = {op.job for op in (*week.frozen, *self._going_on) if op.ends > 0}
        self._lanes = {
            name: sorted(((op.ends, op.job) for op in lane), key=_END) for name, lane in by_machine(work).items()
        }
        self._setups: dict[str, list[Stretch]] = defaultdict(list)
        self._setup_from = {(setup.machine, setup.starts): setup for setup in setups}
        for setup in setups:
            self._setups[setup.job] += setup.stretches

    def why(self, job: str, unavoidable: int) -> Why:
        """`unavoidable` is the seconds by which the job would be late with the plant to itself."""
        week, own = self._week, self._operations[job]
        last = self._last_of(job)
        ahead, waits = self._ahead_of(last, week.release[job]), self._waits.get(last.key, ())
        setups = self._setups[job]
        if lot_of(last.key):
            own = sharing_a_machine(last, own)
            setups = [stretch for op in own for stretch in self._setup_of(op)]
            waits = [wait for op in own for wait in self._waits.get(op.key, ())]
        spent = TimeSpent(0, last.ends)
        spent.take("run", [stretch for op in own for stretch in op.stretches])
        spent.take("setup", [*setups, *(op.setup for op in own if op.group and op.setup)])
        spent.take("run", [(wait.start, wait.end) for wait in waits if wait.cause == "run"])
        spent.take("release", [(0, self._pinned_from(job) or week.release[job])])
        calendar = week.calendar(*last.machines)
        spent.take_open_time(calendar, self._own_holds(last) if all(op.span == last.span for op in own) else [])
        spent.take_open_time(calendar, self._waits_for_material(last, spent.rest, calendar))
        others = (wait for wait in waits if wait.cause != "material" or wait not in self._waits.get(last.key, ()))
        spent.take_open_time(calendar, [*self._queue(last, ahead[-1][0] if ahead else 0), *others])
        # An idle machine: either it was kept for other work, or the job would not have fitted before it closed.
        stayed_open = [span for span in spent.rest if calendar.open_between(span[0], last.ends) == last.ends - span[0]]
        spent.take_open_time(calendar, [Wait("machine", *span) for span in stayed_open])
        spent.take("closed", spent.rest)

        behind = self._behind(last, spent)
        sentence = self._sentence(last, spent, behind, unavoidable)
        return Why(**hours_by_cause(spent.seconds), behind=behind, sentence=sentence)

    def _last_of(self, job: str) -> Operation:
        """Of lots or loads that end together, the one that other work held up longest. The others were put off."""
        end = self._end_of(job)
        last = (op for op in self._operations[job] if op.ends == end)
        return max(last, key=lambda op: max((until for until, _ in self._ahead_of(op, 0)), default=0))

    def _setup_of(self, op: Operation) -> list[Stretch]:
        """When its changeover is worked on."""
        setup = op.setup and self._setup_from.get((op.machine, op.opens))
        return setup.stretches if setup else []

    def _own_holds(self, op: Operation) -> list[Wait]:
        """The time in which its own `max_early_hours`, or its step's release, keeps it from starting."""
        return [wait for wait in self._waits.get(op.key, ()) if wait.cause == "release" and wait.holder == op.job]

    def _waits_for_material(self, op: Operation, waiting: Sequence[Stretch], calendar: Calendar) -> list[Wait]:
        """They count before the queue for a machine, as a release does. The one that ends last comes first.

        They begin when the work could first have begun with its material: until then a delivery changes nothing.
        """
        waits = [wait for wait in self._waits.get(op.key, ()) if wait.cause == "material"]
        opened = [part for span in waiting for part in calendar.segments(*span)] if waits else []
        away = (wait[1:3] for wait in self._waits.get(op.key, ()) if wait.cause == "die" and wait.in_use is None)
        if not opened or not (usable := subtract(opened, [*away, *self._without_people(op, opened[0][0])])):
            return []
        since = usable[0][0]
        return sorted((wait._replace(start=since) for wait in waits if wait.end > since), key=lambda wait: -wait.end)

    def _without_people(self, op: Operation, since: int) -> list[Stretch]:
        """When its operators are out before its start, and until the first who can change it over comes in."""
        week, people = self._week, self._week.attendance
        spans: list[Stretch] = []
        if op.machines and (attention := week.attention(op.job, op.part, op.machine)) is not None:
            spans += people.enough_for(op.machine, attention).closed(since, op.starts)
        if op.setup and (setters := people.setters.get(op.machine)):
            spans.append((since, min(people.at_work[crew].next_open(since) for crew in setters)))
        return spans

    def _queue(self, op: Operation, until: int) -> list[Wait]:
        """The wait for its machine, but for the time in which that stood idle for want of an operator."""
        idle = (wait for wait in self._waits.get(op.key, ()) if wait.what == OPERATOR and wait.end <= until)
        return [*idle, Wait("machine", 0, until)]

    def _behind(self, op: Operation, spent: TimeSpent) -> list[str]:
        queued = spent.spans("machine")
        return list(dict.fromkeys(job for _, job in self._ahead_of(op, queued[0][0]))) if queued else []

    def _pinned_from(self, job: str) -> int | None:
        """The last start that a pin fixes: one of its coats', or else the job's."""
        week = self._week
        pins = ((week.job[job].pin_of(op.part), op.starts) for op in self._operations[job] if not op.begun)
        held = [
            start for pin, start in pins if pin and pin.start is not None and week.clock.seconds(pin.start) == start
        ]
        return max(held, default=week.pin_start.get(job))

    def _ahead_of(self, op: Operation, since: int) -> list[tuple[int, str]]:
        """The end and job of the last operations of other jobs on its machines since then, in order."""
        found = []
        for lane in (self._lanes[machine] for machine in op.machines):
            count = bisect_right(lane, op.starts, key=_END)
            while count and lane[count - 1][1] == op.job:  # its own lots and loads
                count -= 1
            found += lane[max(0, count - _MOST_BEHIND) : count]
        own = op.job
        return sorted([(end, job) for end, job in found if job != own and end > since], key=_END)[-_MOST_BEHIND:]

    def _sentence(self, op: Operation, spent: TimeSpent, behind: list[str], unavoidable: int) -> str:
        late = self._week.lateness(op.job, op.ends)
        waits_after_its_pin = op.group and len(self._operations[op.job]) > 1 and unavoidable < late
        if op.ends > 0 and (pinned := self._pinned_from(op.job)) is not None and not waits_after_its_pin:
            return f"{op.job} is {duration_text(late)} late where it is pinned, from {self._week.clock.text(pinned)}."

        late = self._late_in_the_plan(op.job)

        def alone() -> str:
            if material := self._material(op, spent, late):
                return material
            return (
                self._stop(op, spent, late) or self._tool_or_crew(op, spent, late) or self._on_its_own(op, spent, late)
            )

        def among_others() -> str:
            if material := self._material(op, spent, late):
                return material
            if cause := self._stop(op, spent, late) or self._pin(op, spent, behind, late) or self._overload(op.job):
                return cause
            seconds, wait = self._longest_wait(op, spent, behind)
            return wait + self._and_closed_time(op, unavoidable, seconds, spent.seconds["closed"])

        return self._late_because(op, unavoidable, alone, among_others)

    def _late_because(
        self, last: Operation, unavoidable: int, alone: Callable[[], str], among_others: Callable[[], str]
    ) -> str:
        """`alone` says why it would be as late with the plant to itself, and `among_others` what it waited for."""
        late = self._week.lateness(last.job, last.ends)
        opening = f"{last.job} is {duration_text(late)} late"
        if last.ends <= 0:
            if points := [str(op.part) for op in self._operations[last.job] if op.starts >= 0 and not op.reported]:
                fact = f"its work is done, but it has no report at booking point {listing(points, most=MOST_NAMED)}"
                return f"{opening}: {fact}, so it counts as open until this plan's start."
            return f"{opening}: it was finished before this plan's start."
        after = AFTER_FROZEN_WORK * any(job != last.job for job in self._still_frozen)
        if unavoidable >= late:
            return f"{opening}, and would be as late with the plant to itself{after}: {alone()}."
        bound = f"; with the plant to itself{after} it would be at least {duration_text(unavoidable)} late"
        rest = bound if unavoidable >= _WORTH_SAYING else ""
        return f"{opening}: {among_others()}{rest}."

    def _and_closed_time(self, last: Operation, unavoidable: int, named: int, closed: int) -> str:
        """A short wait can cost a night. `named` is the seconds of the wait that the sentence names."""
        avoidable = self._week.lateness(last.job, last.ends) - unavoidable
        is_minor = named < min(closed, _TELLING_SHARE * avoidable)
        return f", and closed time takes {duration_text(closed)}" if is_minor else ""

    def _when(self, moment: int, is_due: bool = False) -> str:
        return moment_text(self._week, moment, is_due)

    def _stop(self, op: Operation, spent: TimeSpent, late: int) -> str | None:
        """The downtime that took most of the time in which the job could have run."""
        week, waits, telling = self._week, self._waits.get(op.key, ()), _TELLING_SHARE * late
        since = max([week.release[op.job], *(wait.end for wait in waits if wait.cause == "release")])
        away = [stop for tool in week.tools_away(op) for stop, _ in week.tool_downtime[tool]]
        in_one_piece = not (week.may_pause(op.job, *op.machines) or week.runs_unattended(*op.machines))
        stops = []
        for machine in op.machines:
            for stop, reason in week.downtime(machine):
                if stop[0] < op.ends and stop[1] > since:
                    usable = subtract(week.shift_time(machine).segments(since, op.ends), away)
                    usable = [(a, b) for a, b in usable if not in_one_piece or b - a >= op.ends - op.starts]
                    stops.append((subtract(usable, [(0, stop[0]), (stop[1], op.ends)]), machine, stop, reason))
        if not stops or _covered((part for lost, *_ in stops for part in lost), since, op.ends) < telling:
            return None
        _, machine, stop, reason = max(stops, key=lambda found: length(found[0]))
        for cause in ("crew", "die"):  # it may have had to wait until then anyway
            if length(subtract(spent.spans(cause), [(0, stop[1])])) >= telling:
                return None
        return f"{machine} is down {stop_text(week, stop, reason)}"

    def _material(self, op: Operation, spent: TimeSpent, late: int) -> str | None:
        """A delivery is named if it is the last thing that the job waits for.

        Otherwise the job must have been able to begin without it, and it must be the longest wait or explain much of
        the lateness. One that comes after its people have gone home also costs the time until they are back.
        """
        seconds, wait = self._wait_for("material", op, spent, [])
        if not seconds:
            return None
        if not any(_outlasts_material(cause, spent) for cause in _RESOURCES):
            return wait
        if not subtract(spent.spans("material"), self._held_up_otherwise(op, spent.spans("material"))):
            return None
        lacking = self._without_people(op, spent.spans("material")[-1][1])
        for_people = length(subtract(spent.spans("crew"), lacking))
        seconds += spent.seconds["crew"] - for_people
        others = max(spent.seconds["machine"], spent.seconds["die"], for_people)
        return wait if seconds >= min(others, _TELLING_SHARE * late) else None

    def _held_up_otherwise(self, op: Operation, spans: Sequence[Stretch]) -> list[Stretch]:
        """When it could not have begun even with its material: for people, a tool, or other work on its machine."""
        held = [(wait.start, wait.end) for wait in self._waits.get(op.key, ()) if wait.cause in _RESOURCES]
        held += self._without_people(op, spans[0][0])
        for machine in op.machines:
            held += [] if op.frozen else [(0, self._week.free_from(machine))]
            held += self._taken()[machine].segments(spans[0][0], spans[-1][1])
        return held

    def _tool_or_crew(self, op: Operation, spent: TimeSpent, late: int) -> str | None:
        """For a job that would be as late alone, so another job that has the tool is the cause only if it is frozen."""
        tool = spent.longest("die")
        is_cause = tool and (not tool[0].in_use or tool[0].holder in self._still_frozen)
        causes: list[Cause] = ["crew", "die"] if is_cause else ["crew"]
        seconds, wait = max((self._wait_for(cause, op, spent, []) for cause in causes), key=_SECONDS)
        return wait if seconds >= _TELLING_SHARE * late else None

    def _pin(self, op: Operation, spent: TimeSpent, behind: list[str], late: int) -> str | None:
        pinned, telling, seconds = self._week.pin_start, _TELLING_SHARE * late, spent.seconds
        for wait in (wait for wait in self._waits.get(op.key, ()) if wait.cause == "die"):
            if wait.holder in pinned and wait.end >= op.starts and seconds[wait.cause] + seconds["machine"] >= telling:
                return f"pinned {wait.holder} holds its {wait.what} until {self._when(self._end_of(wait.holder))}"
        if behind and seconds["machine"] >= telling:
            end, job = self._ahead_of(op, 0)[-1]
            for held in (one for one in self._operations[job] if one.ends == end and one.starts == pinned.get(job)):
                shared = " and ".join(machine for machine in op.machines if machine in held.machines)
                return f"pinned {job} holds {shared} until {self._when(end)}" if shared else None
        return None

    def _end_of(self, job: str) -> int:
        return max(op.ends for op in self._operations[job])

    def _overload(self, job: str) -> str | None:
        if not (found := self._overloads().of(job)):
            return None
        several, names = len(found.machines) > 1, listing(found.machines, most=MOST_NAMED)
        which = "to which it is pinned" if job in self._week.pin_machine else f"the only machine{'s' * several} for it"
        due = f"{duration_text(found.work)} of work due by {self._when(self._week.due[job], is_due=True)}"
        return f"{names}, {which}, {'have' if several else 'has'} {due} and {duration_text(found.available)} open"

    def _already_due(self, job: str) -> str | None:
        if (due := self._week.due[job]) > 0:
            return None
        return f"it was due {self._when(due, is_due=True)}, {'before' if due else 'just as'} this plan starts"

    def _held_back(self, op: Operation, spent: TimeSpent, end: int) -> str | None:
        holds = [wait for wait, _ in spent.waited if wait in self._own_holds(op)]
        return f"{holds[0].what}, and it cannot then be through before {self._when(end)}" if holds else None

    def _held_by_frozen_work(self, op: Operation, ready: int) -> str | None:
        """If that, with the changeover after it, keeps a machine beyond the moment at which the job is `ready`."""
        held = [(one.ends, name) for one in self._going_on for name in one.machines if name in op.machines]
        free, machine = max([*held, *((self._week.free_from(name), name) for name in op.machines)], default=(0, ""))
        if op.frozen or free <= 0:
            return None
        calendar = self._week.calendar(machine)
        set_up = calendar.finish(free, calendar.open_between(*op.setup)) if op.setup and machine == op.machine else free
        is_own = any(one.frozen and one.ends == free and machine in one.machines for one in self._operations[op.job])
        clause = f"{'its own ' * is_own}work that is under way or frozen holds {machine} until {self._when(free)}"
        return clause if set_up > ready else None

    def _on_its_own(self, op: Operation, spent: TimeSpent, late: int) -> str:
        """Why a job is late that nothing else in the plan holds up."""
        week, due, release = self._week, self._week.due[op.job], self._week.release[op.job]
        if already := self._already_due(op.job):
            return already
        if op.frozen:
            return f"it is {'under way' if op.begun else 'frozen'} on {op.machine}, and ends {self._when(op.ends)}"
        if held := self._held_back(op, spent, op.ends):
            return held
        if held := self._held_by_frozen_work(op, release):
            return held
        if release > 0 and week.calendar(op.machine).open_between(0, release) >= _TELLING_SHARE * late:
            return f"it is released only {self._when(release)}"
        own = [one for one in self._operations[op.job] if one.ends > 0]
        worked = [*(stretch for one in own for stretch in one.stretches), *self._setups[op.job]]
        work = _covered(worked, release, op.ends)
        calendars = {week.working_time(*one.machines) for one in own} if release < due else ()
        available = _covered((part for one in calendars for part in one.segments(release, due)), release, due)
        if work > available:
            where = listing(sorted({one.machine for one in own}), most=MOST_NAMED, last="or") + " is"
            where = f"{' and '.join(op.machines)} are both" if len(op.machines) > 1 else where
            hours = f"{duration_text(available)} {'from its release ' * (release > 0)}until it is due"
            return f"it takes {duration_text(work)}, and {where} open {hours}"
        return f"it cannot be through before {self._when(op.ends)}"

    def _longest_wait(self, op: Operation, spent: TimeSpent, behind: list[str]) -> tuple[int, str]:
        """Its seconds and its words. Its own release and `max_early_hours` would hold it up alone too."""
        if material := self._material(op, spent, self._late_in_the_plan(op.job)):
            return spent.seconds["material"], material
        causes: tuple[Cause, ...] = (*_RESOURCES, "setup", "release")
        waits = (self._wait_for(cause, op, spent, behind) for cause in causes)
        seconds, wait = max(*waits, self._slower_machine(op), key=_SECONDS)
        where = f" on {' and '.join(op.machines)}" if op.machines else ""
        return seconds, wait if seconds else f"it runs{where} from {self._when(op.starts)} until {self._when(op.ends)}"

    def _wait_for(self, cause: Cause, op: Operation, spent: TimeSpent, behind: list[str]) -> tuple[int, str]:
        seconds = spent.seconds[cause]
        if cause == "release":
            others = ((length(spans), wait.what) for wait, spans in spent.waited if _is_for_another(wait, op))
            return max(others, default=(0, ""))
        if not seconds or (cause in _RESOURCES and not _outlasts_material(cause, spent)):
            return 0, ""
        if cause == "machine":
            return (seconds, self._wait_for_machine(op, spent, behind)) if self._is_queued(op, spent) else (0, "")
        if cause == "die" and (longest := spent.longest("die")):
            wait, spans = longest
            holder = f", which {wait.holder} has before it" if wait.holder else ""
            idle = _idle_text("it is not in use", spans, [wait.in_use]) if wait.in_use else ""
            return length(spans), f"it waits {duration_text(length(spans))} for its {wait.what or 'die'}{holder}{idle}"
        if cause == "setup":
            return seconds, f"it waits {duration_text(seconds)} for its changeover"
        waited_for = Counter[str]()
        for wait, spans in spent.waited:
            waited_for[wait.what or "a changeover crew"] += length(spans) * (wait.cause == cause)
        what, seconds = waited_for.most_common(1)[0]
        absence = self._absence(op, spent, is_operator=what == OPERATOR) if cause == "crew" else ""
        return seconds, f"it waits {duration_text(seconds)} for {what}{absence}"

    def _is_queued(self, op: Operation, spent: TimeSpent) -> bool:
        """Whether it waited for its machine while it had its material and somebody was in to begin it.

        Frozen work cannot be moved, so a wait for people that follows it is what decides.
        """
        if not _outlasts_material("machine", spent):
            return False
        spans = spent.spans("machine")
        then_for_people = any(spans[-1][1] <= start < op.starts for start, _ in spent.spans("crew"))
        if then_for_people and self._held_by_frozen_work(op, spans[-1][1] - 1):
            return False
        return bool(op.setup or subtract(spans, self._without_people(op, spans[0][0])))

    def _absence(self, op: Operation, spent: TimeSpent, *, is_operator: bool) -> str:
        """The one that takes the most working time from those for whom it waits, while it does."""
        week, people, found = self._week, self._week.attendance, [(0, "")]
        waits = (one for one in spent.waited if one[0].cause == "crew" and (one[0].what == OPERATOR) == is_operator)
        spans = [span for _, own in waits for span in own]
        for name in (people.runners if is_operator else people.setters).get(op.machine, ()):
            crew = people.crew[name]
            for spell, (stop, reason) in zip(crew.downtime, week.resolved(crew.downtime), strict=True):
                if within := [(max(a, stop[0]), min(b, stop[1])) for a, b in spans if a < stop[1] and stop[0] < b]:
                    lost = sum(self._shifts_of(name).open_between(*span) for span in within)
                    most = max(self._most_away(name, span) for span in within)
                    away = getattr(spell, "count", None) or crew.size
                    lack = "away" if away >= crew.size else f"{away} short"
                    more = f", and up to {most} short with other absences" * (most > away)
                    found.append((lost, f", as {name} is {lack} {stop_text(week, stop, reason)}{more}"))
        return max(found, key=_SECONDS)[1]

    def _most_away(self, name: str, span: Stretch) -> int:
        """How many of a crew are away at once during a span."""
        crew = self._week.attendance.crew[name]
        stops = zip(crew.downtime, self._week.resolved(crew.downtime), strict=True)
        spells = [(*stop, getattr(spell, "count", None) or crew.size) for spell, (stop, _) in stops]
        moments = [span[0], *(start for start, _, _ in spells if span[0] < start < span[1])]
        return min(crew.size, max(sum(count for start, end, count in spells if start <= at < end) for at in moments))

    def _late_in_the_plan(self, job: str) -> int:
        """No wait in this plan explains the time by which a job was overdue before it."""
        return min(self._week.lateness(job, end := self._end_of(job)), max(0, end))

    def _wait_for_machine(self, op: Operation, spent: TimeSpent, behind: list[str]) -> str:
        waits, spans = f"it waits {duration_text(spent.seconds['machine'])}", spent.spans("machine")
        busy = [name for name in op.machines if any(self._taken()[name].open_between(*span) for span in spans)]
        names, ahead = busy or op.machines, [*reversed(behind)] or self._own_steps_ahead(op, spans)
        machines, queue = " and ".join(names), f" behind {listing(ahead, most=MOST_NAMED)}" if ahead else ""
        members = (wait for wait, _ in spent.waited if wait.cause == "machine" and wait.holder)
        joining = next((f", and for {wait.holder} to join its {wait.what}" for wait in members), "")
        if not (queue or joining):
            return f"{waits} before the plan starts it" + f" on {machines}" * bool(machines)
        taken = [self._taken()[machine] for machine in names]
        idle = _idle_text(f"{machines} {'are' if len(taken) > 1 else 'is'} idle", spans, taken)
        pinned = f", to which it is pinned{',' * bool(queue)}" * self._is_kept_from_other_machines(op)
        return f"{waits} for {machines}{pinned}{queue}{joining}{idle * bool(queue)}"

    def _own_steps_ahead(self, op: Operation, queued: Sequence[Stretch]) -> list[str]:
        """The other steps of its order that had one of its machines while it waited."""
        others = (one for one in sharing_a_machine(op, self._operations[op.job]) if one.stage != op.stage)
        ahead = (one for one in others if subtract(queued, [(one.opens, one.ends)]) != queued)
        return list(dict.fromkeys(f"its own {op.part_field} {one.stage}" for one in ahead))

    def _least_share(self, op: Operation) -> float:
        """The share of its time that an operation would take on the quickest machine for it."""
        return 1

    def _slower_machine(self, op: Operation) -> tuple[int, str]:
        """The seconds by which another machine would be quicker for it, and that in words."""
        return 0, ""

    def _is_kept_from_other_machines(self, op: Operation) -> bool:
        """Whether that is worth saying of a step. An overload says it of a whole job."""
        return False


def sharing_a_machine(op: Operation, others: Iterable[Operation]) -> list[Operation]:
    """A lot or load has to wait for those of its step that take one of its machines. That is no queue, but its run."""
    return [one for one in others if not set(one.machines).isdisjoint(op.machines)]


def _outlasts_material(cause: Cause, spent: TimeSpent) -> bool:
    """A wait that is over before the material comes has cost nothing."""
    comes = max((end for _, end in spent.spans("material")), default=0)
    return any(end > comes for _, end in spent.spans(cause))


def _is_for_another(wait: Wait, op: Operation) -> bool:
    return wait.cause == "release" and wait.holder not in (None, op.job)


def _idle_text(fact: str, spans: Sequence[Stretch], in_use: Sequence[Calendar]) -> str:
    """Work may wait its turn for something that nobody is using yet."""
    idle = length(subtract(spans, [part for one in in_use for span in spans for part in one.segments(*span)]))
    return f" ({fact} for {duration_text(idle)} of that time)" if idle else ""


def _covered(stretches: Iterable[Stretch], since: int, until: int) -> int:
    """The seconds of a span that lie in any of these stretches. Those that overlap count once."""
    return until - since - length(subtract([(since, until)], stretches)) if since < until else 0
