"""What an extrusion schedule says about itself: die moves, waits, and how soon a job could have been done."""

from collections import defaultdict
from collections.abc import Iterator

from plantsched.app.planning.audit import Plan
from plantsched.app.planning.calendar import NEVER
from plantsched.app.planning.reasons import Wait
from plantsched.app.shops.extrusion.problem import ExtrusionJob
from plantsched.app.shops.extrusion.rules import Replay
from plantsched.app.shops.extrusion.schedule import DieMove, ExtrusionOperation, ExtrusionWeek
from plantsched.app.shops.extrusion.state import jobs_of


def die_moves(replay: Replay) -> Iterator[DieMove]:
    """The moves of dies between machines, each shown just before the production that needs it."""
    for use in replay.die_uses:
        if use.last.place not in (use.machine, None):
            route = {"from_machine": use.last.place, "to_machine": use.machine}
            start = use.op.starts
            yield DieMove.on(
                replay.week.clock, start - replay.move_seconds, start, job=use.op.job, die=use.die, **route
            )


def waits(replay: Replay, plan: Plan[ExtrusionOperation]) -> dict[str, list[Wait]]:
    """What each job waited for: its die for as long as that was away, and after that the changeover crews."""
    found = defaultdict(list)
    for use in replay.die_uses:
        found[use.op.job].append(Wait("die", 0, use.ready, use.last.job, f"die {use.die}"))
    if replay.week.problem.changeover_crews:
        ends = {setup.job: setup.ends for setup in plan.audit.setups}
        for op, changeover in replay.changeovers:
            if ends[op.job] > changeover.earliest()[1]:
                found[op.job].append(Wait("crew", 0, ends[op.job]))
    return found


class EarliestEnds:
    """Times a job that has the plant to itself, after the frozen work."""

    def __init__(self, week: ExtrusionWeek) -> None:
        self._week, self._jobs = week, jobs_of(week)
        self._replay = Replay(week, week.frozen)
        self._ends: dict[str, int] = {}

    def end(self, name: str) -> int:
        """The job's earliest end on any of the machines that it may use."""
        if name not in self._ends:
            job, best = self._jobs[name], NEVER
            placements = job.placements(self._week.pin_machine.get(name))
            ready = self._week.pin_start.get(name, self._week.release[name])
            for seconds, index in sorted((job.run_seconds(own) or 0, at) for at, (own, _) in enumerate(placements)):
                if ready + seconds < best:
                    best = min(best, self.end_on(job, *placements[index]))
            self._ends[name] = best
        return self._ends[name]

    def end_on(self, job: ExtrusionJob, machine: str, co_machine: str | None) -> int:
        """The job's earliest end on this line, with this co-extruder."""
        week, replay, seconds = self._week, self._replay, job.run_seconds(machine) or 0
        calendar = week.calendar(machine, co_machine) if co_machine else week.calendar(machine)
        if job.id in week.pin_start:
            start = week.pin_start[job.id]
        else:
            dies = [(die, place) for die, place in ((job.die, machine), (job.co_die, co_machine)) if die and place]
            start = max(
                week.release[job.id],
                replay.changeover(job, machine, co_machine).earliest()[1],
                replay.free(co_machine),
                *(min(replay.ready(copy, place) for copy in replay.copies[die]) for die, place in dies),
            )
        return (
            calendar.finish(start, seconds) if week.may_pause(job.id) else calendar.first_fit(start, seconds) + seconds
        )
