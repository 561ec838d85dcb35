"""What an extrusion schedule says about itself: die moves, waits, and how soon a job could have been done."""

from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property

from plantsched.app.planning.audit import Plan
from plantsched.app.planning.calendar import NEVER
from plantsched.app.planning.reasons import Wait
from plantsched.app.shops.extrusion.problem import ExtrusionJob
from plantsched.app.shops.extrusion.rules import Replay
from plantsched.app.shops.extrusion.schedule import DieMove, ExtrusionOperation, ExtrusionWeek
from plantsched.app.shops.extrusion.state import copies_at_start, jobs_of
from plantsched.app.shops.extrusion.terms import Terms


def die_moves(replay: Replay) -> Iterator[DieMove]:
    """The moves of dies between machines, each shown just before the production that needs it."""
    for use in replay.die_uses:
        if use.last.place not in (use.machine, None):
            route = {"from_machine": use.last.place, "to_machine": use.machine}
            start = use.op.starts - replay.terms.move_seconds[use.machine]
            yield DieMove.on(replay.week.clock, start, use.op.starts, job=use.op.job, die=use.die, **route)


def waits(replay: Replay, plan: Plan[ExtrusionOperation]) -> dict[str, list[Wait]]:
    """What each job waited for: its die for as long as that was away, and after that the changeover crews."""
    found = defaultdict(list)
    for use in replay.die_uses:
        found[use.op.job].append(Wait("die", 0, use.ready, use.last.job, f"die {use.die}"))
        for (start, end), reason in replay.week.tool_downtime.get(use.die, ()):
            if start < use.op.ends:
                away = f"die {use.die}, which is away" + (f" ({reason})" if reason else "")
                found[use.op.job].append(Wait("die", start, min(end, use.op.ends), None, away))
    if replay.terms.crew_size:
        ends = {setup.job: setup.ends for setup in plan.audit.setups}
        for op, changeover in replay.changeovers:
            if replay.terms.serving[op.machine] and ends[op.job] > changeover.earliest()[1]:
                found[op.job].append(Wait("crew", 0, ends[op.job]))
    return found


class EarliestEnds:
    """Times a job that has the plant to itself, after the frozen work."""

    def __init__(self, week: ExtrusionWeek) -> None:
        self._week, self._jobs, self._terms = week, jobs_of(week), week.derived(Terms)
        self._replay = Replay(week, week.frozen)
        self._ends: dict[str, int] = {}

    def end(self, name: str) -> int:
        """The job's earliest end on any of the machines that it may use. It misses the deadline only if it must."""
        if name not in self._ends:
            job, best, week = self._jobs[name], NEVER, self._week
            placements = job.placements(week.pin_machine.get(name))
            ready = week.pin_start.get(name, week.release[name])
            runs = [self._terms.run_seconds(job, machine) for machine, _ in placements]
            for seconds, index in sorted(zip(runs, range(len(runs)), strict=True)):
                if ready + seconds < best:
                    best = min(best, self.end_on(job, *placements[index]))
            if best > (deadline := week.deadline.get(name, NEVER)):
                best = max(deadline, min(self.end_on(job, *at, with_help=True) for at in placements))
            self._ends[name] = best
        return self._ends[name]

    def end_on(self, job: ExtrusionJob, machine: str, co_machine: str | None, with_help: bool = False) -> int:
        """The job's earliest end on this line, with this co-extruder.

        `with_help` gives an end that no plan beats: another job that runs first may spare it a long changeover, and
        it may have its die before frozen work does.
        """
        week, replay, terms = self._week, self._replay, self._terms
        calendar, seconds = terms.run_calendar(job, machine, co_machine), terms.run_seconds(job, machine)
        if job.id in week.pin_start:
            start = week.pin_start[job.id]
        else:
            changeover = replay.changeover(job, machine, co_machine)
            changed_over = min(changeover.by(crew).earliest()[1] for crew in terms.serving[machine] or [None])
            if with_help:
                helped = (self._first_other_end(job, place) for place in (machine, co_machine) if place)
                changed_over = max(replay.free(machine), min(changed_over, *helped))
            copies = week.derived(copies_at_start) if with_help else replay.copies
            dies = [(die, place) for die, place in ((job.die, machine), (job.co_die, co_machine)) if die and place]
            start = max(
                terms.not_before(job.id, calendar, seconds),
                changed_over,
                replay.free(co_machine),
                *(min(replay.ready(copy, place) for copy in copies[die]) for die, place in dies),
            )
        return (
            calendar.finish(start, seconds) if week.may_pause(job.id) else calendar.first_fit(start, seconds) + seconds
        )

    def _first_other_end(self, job: ExtrusionJob, machine: str) -> int:
        """A time before which no other job has left the machine in a new state."""
        return next((end for end, other in self._visits.get(machine, ()) if other != job.id), NEVER)

    @cached_property
    def _visits(self) -> dict[str, list[tuple[int, str]]]:
        """By machine: the jobs that could take it, each with a time before which it cannot end, the soonest first."""
        week, found = self._week, defaultdict(list)
        frozen = {op.job for op in week.frozen}
        for job in self._jobs.values():
            for line, co_line in job.placements(week.pin_machine.get(job.id)) if job.id not in frozen else ():
                for machine in filter(None, (line, co_line)):
                    ready = max(week.free_from(machine), week.pin_start.get(job.id, week.release[job.id]))
                    found[machine].append((ready + self._terms.run_seconds(job, line), job.id))
        return {machine: sorted(visits) for machine, visits in found.items()}
