"""Why a job is late: every second from the plan's start to its end goes to exactly one cause.

The sentence names what a planner could change. Closed time delays every job alike, so it is added only where the wait
that is named would not explain the lateness.
"""

from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cache
from operator import itemgetter

from plantsched.app.planning.calendar import Stretch, length, subtract
from plantsched.app.planning.clock import DAY, duration_text
from plantsched.app.planning.faults import listing
from plantsched.app.planning.load import Overloads
from plantsched.app.planning.rules import AnyWeek, by_job, by_machine
from plantsched.app.planning.schedule import Operation, Setup, TaskKey, Why
from plantsched.app.planning.time_spent import Cause, TimeSpent, Wait, hours_by_cause

_MOST_BEHIND = 20
MOST_NAMED = 4
WAITS: tuple[Cause, ...] = ("machine", "die", "crew", "setup", "release")
_TELLING_SHARE = 0.5  # of a job's lateness: a stop or a pin that costs it this much is named as the cause
_END = itemgetter(0)
AFTER_FROZEN_WORK = " after the work that is under way or frozen"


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
        self._week, self._waits = week, waits
        self._overloads = cache(lambda: Overloads(week, operations, setups, machines_for))
        self._operations = by_job(operations)
        self._still_frozen = {op.job for op in week.frozen if op.ends > 0}
        self._lanes = {
            name: sorted(((op.ends, op.job) for op in lane), key=_END) for name, lane in by_machine(operations).items()
        }
        self._setups: dict[str, list[Stretch]] = defaultdict(list)
        for setup in setups:
            self._setups[setup.job] += setup.stretches

    def why(self, job: str, unavoidable: int) -> Why:
        """`unavoidable` is the seconds by which the job would be late with the plant to itself."""
        week, own = self._week, self._operations[job]
        last = max(own, key=lambda op: op.ends)
        ahead, waits = self._ahead_of(last, week.release[job]), self._waits.get(last.key, ())
        spent = TimeSpent(0, last.ends)
        spent.take("run", [stretch for op in own for stretch in op.stretches])
        spent.take("setup", [*self._setups[job], *(op.setup for op in own if op.group and op.setup)])
        spent.take("run", [(wait.start, wait.end) for wait in waits if wait.cause == "run"])
        spent.take("release", [(0, self._pinned_from(job) or week.release[job])])
        calendar = week.calendar(*last.machines)
        spent.take_open_time(calendar, [Wait("machine", 0, ahead[-1][0] if ahead else 0), *waits])
        for start, end in spent.rest:
            # An idle machine: either it was kept for other work, or the job would not have fitted before it closed.
            stayed_open = calendar.open_between(start, last.ends) == last.ends - start
            spent.seconds["machine" if stayed_open else "closed"] += end - start

        behind = list(dict.fromkeys(other for _, other in ahead)) if spent.seconds["machine"] else []
        sentence = self._sentence(last, spent.seconds, behind, unavoidable)
        return Why(**hours_by_cause(spent.seconds), behind=behind, sentence=sentence)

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
        for machine in op.machines:
            count = bisect_right(self._lanes[machine], op.starts, key=_END)
            found += self._lanes[machine][max(0, count - _MOST_BEHIND) : count]
        own = op.job
        return sorted([(end, job) for end, job in found if job != own and end > since], key=_END)[-_MOST_BEHIND:]

    def _sentence(self, op: Operation, seconds: Counter[Cause], behind: list[str], unavoidable: int) -> str:
        late = self._week.lateness(op.job, op.ends)
        if op.ends > 0 and (pinned := self._pinned_from(op.job)) is not None:
            return f"{op.job} is {duration_text(late)} late where it is pinned, from {self._week.clock.text(pinned)}."

        def alone() -> str:
            return self._stop(op, late) or self._tool_away(op, seconds, late) or self._on_its_own(op, late)

        def among_others() -> str:
            cause = self._stop(op, late) or self._pin(op, seconds, behind, late) or self._overload(op.job)
            longest = max(seconds[wait] for wait in WAITS)
            closed = self._and_closed_time(op, unavoidable, longest, seconds["closed"])
            return cause or self._longest_wait(op, seconds, behind) + closed

        return self._late_because(op, unavoidable, alone, among_others)

    def _late_because(
        self, last: Operation, unavoidable: int, alone: Callable[[], str], among_others: Callable[[], str]
    ) -> str:
        """`alone` says why it would be as late with the plant to itself, and `among_others` what it waited for."""
        late = self._week.lateness(last.job, last.ends)
        opening = f"{last.job} is {duration_text(late)} late"
        if last.ends <= 0:
            return f"{opening}: it was finished before this plan's start."
        if unavoidable >= late:
            after = AFTER_FROZEN_WORK * any(job != last.job for job in self._still_frozen)
            return f"{opening}, and would be as late with the plant to itself{after}: {alone()}."
        rest = f"; {duration_text(unavoidable)} of the delay could not be avoided" if unavoidable else ""
        return f"{opening}: {among_others()}{rest}."

    def _and_closed_time(self, last: Operation, unavoidable: int, named: int, closed: int) -> str:
        """A short wait can cost a night. `named` is the seconds of the wait that the sentence names."""
        avoidable = self._week.lateness(last.job, last.ends) - unavoidable
        is_minor = 0 < named < min(closed, _TELLING_SHARE * avoidable)
        return f", and closed time takes {duration_text(closed)}" if is_minor else ""

    def _and_its_load(self, op: Operation, free: int) -> str:
        """Names the job for which its load waited, if that was after `free`."""
        waits = (wait for wait in self._waits.get(op.key, ()) if wait.cause == "machine" and wait.end > free)
        return next((f", and for {wait.holder} to join its {wait.what}" for wait in waits), "")

    def _longest_tool_wait(self, op: Operation) -> Wait | None:
        since = self._week.release[op.job]
        waits = (wait for wait in self._waits.get(op.key, ()) if wait.cause == "die")
        return max(waits, key=lambda wait: wait.end - max(since, wait.start), default=None)

    def _when(self, moment: int, is_due: bool = False) -> str:
        """A weekday is enough within the week. A due date at midnight is the day that ends then."""
        local = self._week.clock.local(moment)
        is_day = is_due and not (local.hour or local.minute)
        local = self._week.clock.local(moment - is_day)
        day = f"{local:%A}" if 0 <= moment < 6 * DAY else f"{local:%a %Y-%m-%d}"
        return day if is_day else f"{day} {local:%H:%M}"

    def _stop(self, op: Operation, late: int) -> str | None:
        """The downtime that took most of the time in which the job's machine would have been open."""
        week, since = self._week, self._week.release[op.job]
        stops = [
            (week.shift_time(machine).open_between(max(since, start), min(end, op.ends)), machine, start, end, reason)
            for machine in op.machines
            for (start, end), reason in week.downtime(machine)
            if start < op.ends and end > since
        ]
        lost = (
            stretch
            for _, machine, start, end, _ in stops
            for stretch in week.shift_time(machine).segments(max(since, start), min(end, op.ends))
        )
        if not stops or _covered(lost, since, op.ends) < _TELLING_SHARE * late:
            return None
        _, machine, start, end, reason = max(stops, key=itemgetter(0))
        begins = f"from {self._when(start)} " if start > 0 else ""
        return f"{machine} is down {begins}until {self._when(end)}" + (f" ({reason})" if reason else "")

    def _tool_away(self, op: Operation, seconds: Counter[Cause], late: int) -> str | None:
        is_telling = self._week.tools_away(op) and seconds["die"] >= _TELLING_SHARE * late
        longest = self._longest_tool_wait(op) if is_telling else None
        return longest and f"it waits {duration_text(seconds['die'])} for its {longest.what}"

    def _pin(self, op: Operation, seconds: Counter[Cause], behind: list[str], late: int) -> str | None:
        pinned, telling = self._week.pin_start, _TELLING_SHARE * late
        for wait in (wait for wait in self._waits.get(op.key, ()) if wait.cause == "die"):
            if wait.holder in pinned and wait.end >= op.starts and seconds[wait.cause] + seconds["machine"] >= telling:
                return f"pinned {wait.holder} holds its {wait.what} until {self._when(self._end_of(wait.holder))}"
        if behind and behind[-1] in pinned and seconds["machine"] >= telling:
            return f"pinned {behind[-1]} holds {' and '.join(op.machines)} until {self._when(self._end_of(behind[-1]))}"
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

    def _on_its_own(self, op: Operation, late: int) -> str:
        """Why a job is late that nothing else in the plan holds up."""
        week, due, release = self._week, self._week.due[op.job], self._week.release[op.job]
        if due <= 0:
            return f"it was due {self._when(due, is_due=True)}, before this plan starts"
        if op.frozen:
            return f"it is {'under way' if op.begun else 'frozen'} on {op.machine}, and ends {self._when(op.ends)}"
        if release > 0 and week.calendar(op.machine).open_between(0, release) >= _TELLING_SHARE * late:
            return f"it is released only {self._when(release)}"
        if (free := week.free_from(op.machine)) > release:
            return f"work that is under way or frozen holds {op.machine} until {self._when(free)}"
        own = [one for one in self._operations[op.job] if one.ends > 0]
        work = _covered([*(stretch for one in own for stretch in one.stretches), *self._setups[op.job]], 0, op.ends)
        calendars = {week.calendar(*one.machines) for one in own} if release < due else ()
        available = _covered((part for one in calendars for part in one.segments(release, due)), release, due)
        if work > available:
            where = listing(sorted({one.machine for one in own}), most=MOST_NAMED, last="or")
            return f"it takes {duration_text(work)}, and {where} is open {duration_text(available)} until it is due"
        return f"it cannot be through before {self._when(op.ends)}"

    def _longest_wait(self, op: Operation, seconds: Counter[Cause], behind: list[str]) -> str:
        queue = f" behind {listing(reversed(behind), most=MOST_NAMED)}" if behind else ""
        queue += self._and_its_load(op, max([self._week.release[op.job], *map(_END, self._ahead_of(op, 0))]))
        tool = self._longest_tool_wait(op)
        phrases: dict[Cause, str] = {
            "machine": f"for {' and '.join(op.machines)}{queue}",
            "die": f"for its {tool.what}" + (f", which {tool.holder} has" if tool.holder else "")
            if tool
            else "for its die",
            "crew": "for a changeover crew",
            "release": "for a release",
            "setup": "for its changeover",
        }
        most = max(phrases, key=lambda cause: seconds[cause])
        if not seconds[most]:
            return f"it does not fit into the time that {op.machine} is open any earlier"
        return f"it waits {duration_text(seconds[most])} {phrases[most]}"


def _covered(stretches: Iterable[Stretch], since: int, until: int) -> int:
    """The seconds of a span that lie in any of these stretches. Those that overlap count once."""
    return until - since - length(subtract([(since, until)], stretches)) if since < until else 0
