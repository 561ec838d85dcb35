"""Why a job is late: every second from the plan's start to its end goes to exactly one cause."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Mapping, Sequence
from operator import itemgetter
from typing import Literal, NamedTuple, get_args

from plantsched.app.planning.calendar import Stretch, length, subtract
from plantsched.app.planning.clock import duration_text, to_hours
from plantsched.app.planning.faults import listing
from plantsched.app.planning.rules import AnyWeek, by_job, by_machine
from plantsched.app.planning.schedule import Operation, Setup, Why

Cause = Literal["release", "machine", "die", "crew", "closed", "setup", "run"]
_CAUSES = get_args(Cause)
_MOST_BEHIND = 20
_END = itemgetter(0)


class Wait(NamedTuple):
    """A span in which only a shop knows what held a job. `run` counts before all others: drying is no waiting."""

    cause: Cause
    start: int
    end: int


class _Ledger:
    """Hands out the seconds from 0 to `end`, first come first served."""

    def __init__(self, end: int) -> None:
        self.rest: list[Stretch] = [(0, end)] if end > 0 else []
        self.seconds: dict[Cause, int] = dict.fromkeys(_CAUSES, 0)

    def take(self, cause: Cause, spans: Sequence[Stretch]) -> None:
        if spans:
            before, self.rest = length(self.rest), subtract(self.rest, spans)
            self.seconds[cause] += before - length(self.rest)


class Reasons:
    """Explains the jobs of one schedule, whose operations and setups have their segments."""

    def __init__(
        self,
        week: AnyWeek,
        operations: Sequence[Operation],
        setups: Sequence[Setup],
        waits: Mapping[str, Sequence[Wait]],
    ) -> None:
        self._week, self._waits = week, waits
        self._operations = by_job(operations)
        self._lanes = {name: [(op.ends, op.job) for op in lane] for name, lane in by_machine(operations).items()}
        self._setups: dict[str, list[Stretch]] = defaultdict(list)
        for setup in setups:
            self._setups[setup.job] += setup.stretches

    def why(self, job: str, unavoidable: int) -> Why:
        week, own, waits = self._week, self._operations[job], self._waits.get(job, ())
        last = max(own, key=lambda op: op.ends)
        ahead = self._ahead_of(last)
        ledger = _Ledger(last.ends)
        ledger.take("run", [stretch for op in own for stretch in op.stretches])
        ledger.take("setup", self._setups[job])
        ledger.take("run", [(wait.start, wait.end) for wait in waits if wait.cause == "run"])
        ledger.take("release", [(0, week.pin_start.get(job, week.release[job]))])

        # From here on only open time is handed out; what is left over at the end was closed.
        calendar = week.calendar(*last.machines)
        claims: list[Wait] = [Wait("machine", 0, ahead[-1][0] if ahead else 0), *waits]
        for cause, start, end in claims:
            ledger.seconds[cause] += sum(calendar.open_between(max(a, start), min(b, end)) for a, b in ledger.rest)
            ledger.rest = subtract(ledger.rest, [(start, end)])
        for start, end in ledger.rest:
            # An idle machine: either the job would not have fitted before it closed, or it was kept for other work.
            if calendar.open_between(start, last.ends) == last.ends - start:
                ledger.seconds["machine"] += end - start
        ledger.seconds["closed"] += max(0, last.ends) - sum(ledger.seconds.values())

        behind = list(dict.fromkeys(other for _, other in ahead)) if ledger.seconds["machine"] else []
        sentence = self._sentence(last, ledger.seconds, behind, unavoidable)
        hours = {str(cause): to_hours(seconds) for cause, seconds in ledger.seconds.items()}
        return Why(**hours, behind=behind, sentence=sentence)

    def _ahead_of(self, op: Operation) -> list[tuple[int, str]]:
        """The end and job of the last operations of other jobs on its machines, in order."""
        found = []
        for machine in op.machines:
            count = bisect_right(self._lanes[machine], op.starts, key=_END)
            found += self._lanes[machine][max(0, count - _MOST_BEHIND) : count]
        own = op.job
        return sorted([(end, job) for end, job in found if job != own and end > 0], key=_END)[-_MOST_BEHIND:]

    def _sentence(self, op: Operation, seconds: dict[Cause, int], behind: list[str], unavoidable: int) -> str:
        late = self._week.lateness(op.job, op.ends)
        opening = f"{op.job} is {duration_text(late)} late"
        if op.ends <= 0:
            return f"{opening}: it was finished before this plan's start."
        if op.job in self._week.pin_start:
            return f"{opening} where it is pinned, from {self._week.clock.text(self._week.pin_start[op.job])}."
        if unavoidable >= late:
            return f"{opening}, and would be as late with the plant to itself."
        queue = f" behind {listing(reversed(behind), most=4)}" if behind else ""
        phrases: dict[Cause, str] = {
            "machine": f"waiting for {' and '.join(op.machines)}{queue}",
            "die": "waiting for its die",
            "crew": "waiting for a changeover crew",
            "release": "waiting for a release",
            "closed": "of closed time",
            "setup": "of changeover",
        }
        most = max(phrases, key=lambda cause: seconds[cause])
        rest = f"; {duration_text(unavoidable)} could not be avoided" if unavoidable else ""
        return f"{opening}, mainly through {duration_text(seconds[most])} {phrases[most]}{rest}."
