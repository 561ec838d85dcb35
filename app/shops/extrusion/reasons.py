"""What an extrusion schedule says about itself: die moves, waits, and how soon a job could have been done."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

from plantsched.app.planning.audit import Plan
from plantsched.app.planning.calendar import NEVER
from plantsched.app.planning.reasons import Wait
from plantsched.app.shops.extrusion.problem import ExtrusionJob
from plantsched.app.shops.extrusion.rules import Floor
from plantsched.app.shops.extrusion.schedule import DieMove, ExtrusionOperation, ExtrusionWeek
from plantsched.app.shops.extrusion.state import dies_used, held_after, jobs_of


def die_moves(floor: Floor) -> Iterator[DieMove]:
    """Each is shown just before the production that needs it."""
    for use in floor.die_uses:
        if use.last.place not in (use.machine, None):
            route = {"from_machine": use.last.place, "to_machine": use.machine}
            start = use.op.starts
            yield DieMove.on(floor.week.clock, start - floor.move_seconds, start, job=use.op.job, die=use.die, **route)


def waits(floor: Floor, plan: Plan[ExtrusionOperation]) -> dict[str, list[Wait]]:
    """Idle time goes to the die as long as it was away, and after that to the crews while they held the job up."""
    found = defaultdict(list)
    for use in floor.die_uses:
        found[use.op.job].append(Wait("die", 0, use.ready))
    if floor.week.problem.changeover_crews:
        ends = {setup.job: setup.ends for setup in plan.audit.setups}
        for op, changeover in floor.changeovers:
            if ends[op.job] > changeover.earliest()[1]:
                found[op.job].append(Wait("crew", 0, ends[op.job]))
    return found


class Alone:
    """Times a job that has the plant to itself, after the frozen work."""

    def __init__(self, week: ExtrusionWeek) -> None:
        self._week, self._jobs = week, jobs_of(week)
        self._floor = Floor(week, week.frozen)
        self._ends: dict[str, int] = {}

    def end(self, name: str) -> int:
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
        week, floor, seconds = self._week, self._floor, job.run_seconds(machine) or 0
        calendar = week.calendar(machine, co_machine) if co_machine else week.calendar(machine)
        if job.id in week.pin_start:
            start = week.pin_start[job.id]
        else:
            dies = [(die, place) for die, place in ((job.die, machine), (job.co_die, co_machine)) if die and place]
            start = max(
                week.release[job.id],
                floor.changeover(job, machine, co_machine).earliest()[1],
                floor.free(co_machine),
                *(min(floor.ready(copy, place) for copy in floor.copies[die]) for die, place in dies),
            )
        return (
            calendar.finish(start, seconds) if week.may_pause(job.id) else calendar.first_fit(start, seconds) + seconds
        )


def left_behind(week: ExtrusionWeek, begun: Sequence[ExtrusionOperation], until: int) -> dict[str, Any]:
    """A line holds a job's labels once its changeover is done. A die is where its last production began."""
    jobs = jobs_of(week)
    machines = dict(week.left_behind.get("machines", {}))
    for op in begun:
        if (op.starts < until or (op.setup and op.setup[1] <= until)) and not (op.begun and op.starts < 0):
            for machine, die in dies_used(jobs[op.job], op):
                machines[machine] = held_after(jobs[op.job], die).model_dump(exclude_none=True)
    copies = Floor(week, [op for op in begun if op.starts < until]).copies
    dies = {
        die: [[copy.place, week.clock.epoch + copy.free] for copy in found if copy.place]
        for die, found in copies.items()
        if die in week.left_behind.get("dies", {}) or any(copy.job for copy in found)
    }
    return {"machines": machines, "dies": dies, "since": week.left_behind.get("since", week.clock.epoch)}
