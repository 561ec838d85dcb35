"""The extrusion checker. It shares no code with the decoder."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from plantsched.app.planning.audit import Audit, Violation, violation
from plantsched.app.planning.clock import HOUR, duration_text, from_minutes
from plantsched.app.planning.faults import listing
from plantsched.app.planning.rules import each_job_once, lasts, makespan, weighted_tardiness
from plantsched.app.planning.schedule import Setup
from plantsched.app.shops.extrusion import crews
from plantsched.app.shops.extrusion.changeovers import Changeover, co_die_seconds, line_tasks
from plantsched.app.shops.extrusion.problem import ExtrusionJob
from plantsched.app.shops.extrusion.schedule import ExtrusionOperation, ExtrusionWeek
from plantsched.app.shops.extrusion.state import DieCopy, copies_at_start, dies_used, held_after, held_at_start, jobs_of


@dataclass
class DieUse:
    """A job's use of a die: the copy as its last use left it, and when that can be on this machine."""

    op: ExtrusionOperation
    die: str
    machine: str
    last: DieCopy
    ready: int


class Replay:
    """Replays operations in order of their start, and notes each rule that they break."""

    def __init__(self, week: ExtrusionWeek, operations: Sequence[ExtrusionOperation] = ()) -> None:
        self.week, self.jobs = week, jobs_of(week)
        self.move_seconds = from_minutes(week.problem.changeovers.minutes.die)
        self.held, self.copies = held_at_start(week), copies_at_start(week)
        self.last: dict[str, ExtrusionOperation] = {}  # on each machine, the operation that ends last
        self.changeovers: list[tuple[ExtrusionOperation, Changeover]] = []
        self.die_uses: list[DieUse] = []
        self.violations: list[Violation] = []
        for op in operations:
            self.take(op, self.jobs[op.job])

    def free(self, machine: str | None) -> int:
        return max(0, self.last[machine].ends) if machine in self.last else 0

    def changeover(self, job: ExtrusionJob, machine: str, co_machine: str | None) -> Changeover:
        rules = self.week.problem.changeovers
        tasks = line_tasks(rules, self.held[machine], job)
        co_seconds = co_die_seconds(rules, self.held[co_machine], job) if co_machine else 0
        free = self.free(machine), self.free(co_machine)
        return Changeover(self.week, job.id, machine, co_machine, tasks, co_seconds, *free)

    def ready(self, copy: DieCopy, machine: str) -> int:
        return copy.free + self.move_seconds * (copy.place not in (machine, None))

    def take(self, op: ExtrusionOperation, job: ExtrusionJob) -> None:
        if not op.begun:
            changeover = self.changeover(job, op.machine, op.co_machine)
            self.violations += self._right_machines(op, job)
            self.violations += self._machines_free(op) or self._room_for(changeover, op)
            self.changeovers += [(op, changeover)] if changeover.seconds else []
        elif not op.started:
            self.violations += self._co_die_in_place(op, job)
        for machine, die in dies_used(job, op):
            if not op.started:
                self.held[machine] = held_after(job, die)
                self.violations += self._take_die(op, die, machine) if die else ()
            if machine not in self.last or op.ends > self.last[machine].ends:
                self.last[machine] = op

    def _co_die_in_place(self, op: ExtrusionOperation, job: ExtrusionJob) -> Iterator[Violation]:
        """A changeover that has begun may count on a co-die that an earlier job was to leave behind."""
        if op.co_machine and co_die_seconds(self.week.problem.changeovers, self.held[op.co_machine], job):
            begun = self.week.inherited.begun_setups if self.week.inherited else []
            if not any(setup.job == op.job and setup.co_machine for setup in begun):
                yield violation("changeover", f"job {op.job} now needs a die change on {op.co_machine}", op.job)

    def _right_machines(self, op: ExtrusionOperation, job: ExtrusionJob) -> Iterator[Violation]:
        if (seconds := job.run_seconds(op.machine)) is None:
            able = listing(job.run_hours, last="or")
            yield violation("eligibility", f"job {job.id} cannot run on {op.machine}, only on {able}", job.id)
        else:
            yield from lasts(self.week, op, seconds)
        listed = op.co_machine in job.co_machines if job.co_machines else op.co_machine is None
        if not listed or op.co_machine == op.machine:
            others = listing((name for name in job.co_machines if name != op.machine), last="or")
            needs = f"needs {others} as its co-extruder" if others else "takes no co-extruder there"
            yield violation("co_machine", f"job {job.id} {needs}, but has {op.co_machine or 'none'}", job.id)

    def _machines_free(self, op: ExtrusionOperation) -> list[Violation]:
        found = []
        for machine in op.machines:
            if (other := self.last.get(machine)) and other.ends > op.starts:
                detail = (
                    f"jobs {op.job} and {other.job} both need machine {machine} on {self.week.clock.text(op.starts)}"
                )
                found.append(violation("overlap", detail, op.job, other.job))
        return found

    def _room_for(self, changeover: Changeover, op: ExtrusionOperation) -> Iterator[Violation]:
        opens, closes = op.setup or (0, op.starts)
        if not changeover.seconds or changeover.earliest(opens)[1] <= min(closes, op.starts):
            return
        blocked_by_co = changeover.latest(op.starts)[0] >= changeover.line_free and changeover.co_seconds
        machine = op.co_machine if blocked_by_co and op.co_machine else op.machine
        before = [self.last[machine].job] if machine in self.last else []
        after = f"job {before[0]}" if before else "the plan's start"
        needs = f"job {op.job} needs a changeover of {duration_text(changeover.seconds)}"
        yield violation(
            "changeover", f"{needs}, but machine {machine} has no room for it after {after}", op.job, *before
        )

    def _take_die(self, op: ExtrusionOperation, die: str, machine: str) -> Iterator[Violation]:
        """Give the job a copy of its die: one that is already here, or else any that can be fetched in time."""
        copies = self.copies[die]
        usable = [copy for copy in copies if self.ready(copy, machine) <= op.starts]
        if usable:
            copy = max(usable, key=lambda copy: (copy.place == machine, copy.place is None, copy.free))
        else:
            copy = min(copies, key=lambda copy: self.ready(copy, machine))
            users = [other.job for other in copies if other.job]
            holders = f"job{'s' * (len(users) > 1)} {listing(users)}" if users else f"machine {copy.place}"
            ready = self.week.clock.text(self.ready(copy, machine))
            fact = f"needs die {die} on {machine} from {self.week.clock.text(op.starts)}"
            yield violation(
                "die", f"job {op.job} {fact}, but after {holders} it can be there only {ready}", op.job, *users
            )
        self.die_uses.append(DieUse(op, die, machine, copy, self.ready(copy, machine)))
        copies[next(at for at, other in enumerate(copies) if other is copy)] = DieCopy(machine, op.ends, op.job)


def _with_crews(replay: Replay) -> tuple[list[Setup], list[Violation]]:
    """The plan's changeovers with their times, and the moments at which they need more crews than there are.

    A changeover lies where its operation has it, or else as late as can be, or else wherever the crews manage.
    """
    week, most = replay.week, replay.week.problem.changeover_crews
    setups = [work.setup(min(op.setup[1], op.starts) if op.setup else op.starts) for op, work in replay.changeovers]
    under_way = [setup for setup in week.inherited.begun_setups if setup.ends > 0] if week.inherited else []
    spans = [((setup.starts, setup.ends), setup.job) for setup in (*setups, *under_way)]
    clashes = [(time, jobs) for time, jobs in crews.clashes(spans, most) if time >= 0] if most else []
    if most and clashes and not all(op.setup for op, _ in replay.changeovers):
        demands = [
            _fixed(setup) if op.setup else crews.Demand(op.job, work.earliest()[0], op.starts, work.earliest)
            for setup, (op, work) in zip(setups, replay.changeovers, strict=True)
        ]
        if shared := crews.share_out([*demands, *map(_fixed, under_way)], most):
            return [work.setup(end) for (_, end), (_, work) in zip(shared, replay.changeovers, strict=False)], []
    limit = f"but the plant has {most} changeover crew{'s' * (most != 1)}"
    return setups, [
        violation("crews", f"jobs {listing(jobs)} all need a changeover on {week.clock.text(time)}, {limit}", *jobs)
        for time, jobs in clashes
    ]


def _fixed(setup: Setup) -> crews.Demand:
    """The demand of a changeover whose time is given, so that a crew that comes later misses it."""
    start, end = setup.starts, setup.ends
    return crews.Demand(setup.job, start, end, lambda since: (start, end + max(0, since - max(0, start))))


def audit(week: ExtrusionWeek, operations: Sequence[ExtrusionOperation]) -> Audit:
    replay = Replay(week, operations)
    setups, short_of_crews = _with_crews(replay)
    last_end = makespan(operations)
    return Audit(
        violations=[*each_job_once(week, operations), *replay.violations, *short_of_crews],
        value=last_end if week.problem.objective == "makespan" else weighted_tardiness(week, operations),
        ties=(sum(changeover.seconds for _, changeover in replay.changeovers) / HOUR, last_end),
        setups=setups,
        evidence=replay,
    )
