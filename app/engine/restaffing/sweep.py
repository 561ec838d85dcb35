"""Follows frozen and reported work through time, as a discrete-event simulation does, and gives it people.

Work keeps the previous plan's people and pauses for as long as it can, so that a plant in which nothing has changed
keeps its plan to the second. A run that loses its people passes to others, or waits. Work that has begun comes before
work that has not, and work with no report that cannot begin on time is given up, to be planned again.
"""

from collections import deque
from collections.abc import Iterator, Sequence

from plantsched.app.engine.crew_changes import CrewChanges
from plantsched.app.engine.restaffing.runs import Run, is_within
from plantsched.app.engine.restaffing.seating import Seating
from plantsched.app.model.model import Model
from plantsched.app.planning.calendar import NEVER, Stretch, subtract
from plantsched.app.planning.limits import HORIZON
from plantsched.app.planning.schedule import Setup, Staffed


class Sweep:
    """`setups` are those that the floor has begun. `planned_at` and `model_then` are the previous plan's.

    `freed` is that plan's staffing of work which no longer takes place.
    """

    def __init__(
        self,
        model: Model,
        model_then: Model,
        changes: CrewChanges,
        runs: Sequence[Run],
        setups: Sequence[Setup],
        planned_at: int,
        freed: Sequence[Staffed],
    ) -> None:
        self._model, self._week, self._changes, self._planned_at = model, model.week, changes, planned_at
        self._seating, self._freed = Seating(model, model_then, changes), list(freed)
        self._waiting, self._active = deque(sorted(runs, key=lambda run: run.op.opens)), list[Run]()
        self._of_step = {
            (run.op.job, run.op.lot_or_part): run
            for run in sorted(runs, key=lambda run: run.op.ends)
            if not run.op.is_partial
        }
        # By machine and span: the crew of each changeover that has begun, and when it takes a member.
        self._setters: dict[tuple[str, Stretch], tuple[str, list[Stretch]]] = {}
        for setup in setups:
            self._book(setup)

    def _book(self, setup: Setup) -> None:
        if setup.crew and (pool := self._model.pools.get(setup.crew)):
            # In the past, a pause on an open machine is time in which the changeover was not worked on.
            left = subtract(self._week.calendar(setup.machine).segments(min(0, setup.starts), 0), setup.stretches)
            self._setters[setup.machine, setup.span] = setup.crew, subtract(pool.taken(setup.stretches), left)

    def run(self) -> None:
        at = -NEVER
        while (self._active or self._waiting) and at <= HORIZON:
            at = at if self._active else self._waiting[0].op.opens
            while self._waiting and self._waiting[0].op.opens <= at:
                self._active.append(self._waiting.popleft())
            at = self._advance(at, self._share_out(at))
            self._active = [run for run in self._active if run.ends is None and run.given_up_for is None]
        for run in (*self._active, *self._waiting):
            run.given_up_for = f"nobody is ever free to run {run.op.machine}"

    def _share_out(self, at: int) -> list[Run]:
        """Seat the runs that would go on now, and return them."""
        seating = self._seating
        self._pass_booking_points(at)
        self._setters = {key: own for key, own in self._setters.items() if own[1][-1][1] > at}
        seating.begin(at, [crew for crew, taken in self._setters.values() if is_within(taken, at)])
        going = [run for run in self._active if run.has_started and self._would_go_on(run, at)]
        going.sort(key=lambda run: (not run.worked or run.worked[-1][1] < at, run.may_pause, -run.shown_until))
        if at < self._planned_at:  # the previous plan has settled that time, though it lists no finished orders
            going.sort(key=lambda run: not run.planned_team(at))
        lacking = [run for run in going if not seating.keep(run)]
        for run in lacking:
            if self._planned_at <= at <= run.shown_until and not seating.seat(run):
                seating.seat_by_force(run)
        for run in going:
            if run not in seating.teams:
                seating.seat(run)
        for run in self._active:
            if not run.has_opened:
                self._open(run, at)
        starting = [run for run in self._active if not (run.has_started or run.given_up_for) and self._is_due(run, at)]
        starting.sort(key=lambda run: run.op.starts)
        for run in [run for run in starting if not seating.keep(run)]:
            if not seating.seat(run) and not _can_wait(run):
                run.given_up_for = self._lack(run, at)
        return [*going, *(run for run in starting if not run.given_up_for)]

    def _pass_booking_points(self, at: int) -> None:
        """They take no time and nobody, so what follows them may start in the same moment."""
        points = [run for run in self._active if run.op.starts == run.op.ends]
        while ready := [run for run in points if run.ends is None and self._fed_at(run)[0] <= at]:
            for run in ready:
                run.worked, run.ends, run.has_started = [run.op.span], at, True
        for run in (run for run in points if run.ends is None):
            run.given_up_for = "it waits for work that ends later"
        self._active = [run for run in self._active if run not in points]

    def _would_go_on(self, run: Run, at: int) -> bool:
        if at < run.shown_until:
            return is_within(run.stretches, at)
        if not run.is_as_planned:
            return run.calendar.is_open(at)
        if is_within(run.planned_waits, at):
            now_runs_alone = at >= 0 and run.attention == 0 and bool(run.planned)
            return run.calendar.is_open(at) and (now_runs_alone or self._may_have_somebody(run.op.machine, at))
        return not run.op.reported or run.calendar.is_open(at)

    def _may_have_somebody(self, machine: str, at: int) -> bool:
        """Whether somebody can run a machine whom the previous plan lacked, or had given to work that is gone."""
        runners = self._week.attendance.runners[machine]
        is_freed = any(row.crew in runners and row.starts <= at < row.ends for row in self._freed)
        return is_freed or self._changes.has_gained(machine, at)

    def _open(self, run: Run, at: int) -> None:
        """Begin work, with its changeover if it has one, unless its machine or its setter is not free."""
        run.has_opened, setup = True, run.setup
        if run.op.reported:
            return
        if late := self._in_its_way(run, at):
            run.given_up_for = f"{late.op.job} now ends later"
        elif setup and setup.crew and (setup.machine, setup.span) not in self._setters:
            able = (setup.crew, *stand_ins(self._model, setup))
            crews = (crew for crew in able if self._seating.seat_a_setter(crew, is_planned=crew == setup.crew))
            if (crew := next(crews, None)) is None:
                lost = self._changes.loss(setup.crew, setup.machine, setup.span, for_setup=True)
                run.given_up_for = lost or f"nobody is free to change {setup.machine} over"
            else:
                run.setup = setup.model_copy(update={"crew": crew})
                self._book(run.setup)
        elif setup and setup.crew:  # another operation of its load has found the crew
            run.setup = setup.model_copy(update={"crew": self._setters[setup.machine, setup.span][0]})

    def _in_its_way(self, run: Run, at: int) -> Run | None:
        own = set(run.op.resources)
        others = (other for other in self._active if other is not run and other.is_overdue(at))
        ahead = (other for other in others if other.op.starts < run.op.starts)
        return next((other for other in ahead if not own.isdisjoint(other.op.resources)), None)

    def _fed_at(self, run: Run) -> tuple[int, Run | None]:
        """When those of its feeders that have not gone as planned let it start, and the last of them."""
        found: tuple[int, Run | None] = -NEVER, None
        for job, part, wait in run.feeders:
            feeder = self._of_step.get((job, part))
            if feeder and feeder.ends != feeder.op.ends and not _hands_on_as_planned(feeder, run):
                ready = NEVER if feeder.ends is None else feeder.ends + wait
                found = (ready, feeder) if ready > found[0] or feeder.given_up_for else found
        return found

    def _is_due(self, run: Run, at: int) -> bool:
        """Whether work that has not started would do so now, given people."""
        if at < run.op.starts:
            return False
        (fed_at, feeder), late = self._fed_at(run), self._in_its_way(run, at)
        if feeder and fed_at > at and (feeder.given_up_for or not run.op.reported):
            run.given_up_for = f"it waits for work of {feeder.op.job}"
        elif late and not run.op.reported:
            run.given_up_for = f"{late.op.job} now ends later"
        elif run.attention == 0 and not self._changes.can_start(run.op.machine, at):
            run.given_up_for = None if run.op.reported else self._lack(run, at)
        elif not late and fed_at <= at:
            return at == run.op.starts or self._can_start_late(run, at)
        return False

    def _can_start_late(self, run: Run, at: int) -> bool:
        if not (self._week.calendar(*run.op.machines).is_open(at) and run.calendar.is_open(at)):
            return False
        working = self._week.with_people(run.calendar, run.op.machine, run.attention) if run.attention else run.calendar
        return run.may_pause or working.first_fit(at, run.seconds) == at

    def _lack(self, run: Run, at: int) -> str:
        return self._loss(run, at) or f"nobody is free to run {run.op.machine} on {self._week.clock.text(at)}"

    def _loss(self, run: Run, at: int) -> str | None:
        """In words, why people on whom the previous plan could count for it are not there."""
        crews = run.planned_team(at) or self._changes.counted_on(run.op.machine)
        return next(filter(None, (self._changes.loss(crew, run.op.machine, (at, at + 1)) for crew in crews)), None)

    def _advance(self, at: int, wanting: Sequence[Run]) -> int:
        """Let the seated runs work until anything changes, and return that moment."""
        teams, until = self._seating.teams, self._next_change(at)
        for run in self._active:
            if not run.has_started and run not in teams and at >= run.op.starts:
                run.is_as_planned = False
        for run in wanting:
            if run in teams:
                run.is_as_planned &= not is_within(run.planned_waits, at)
                run.work((at, until), teams[run])
            elif at >= run.shown_until and not (run.is_as_planned and is_within(run.planned_waits, at)):
                self._stand_still(run, at)
        for run in self._active:
            if run.seconds <= 0 and until >= run.counts_from and not run.given_up_for:
                if until < 0 and run.overrun_seconds:
                    run.overdue_since, run.seconds, run.counts_from = until, run.overrun_seconds, 0
                else:
                    run.ends = until
                    self._freed += [row for row in run.planned or () if run.frees_its_people and row.ends > until]
        return until

    def _stand_still(self, run: Run, at: int) -> None:
        people, needed = self._week.attendance, run.needs(at)
        are_in = people.runners[run.op.machine] and people.enough_for(run.op.machine, needed).is_open(at)
        if are_in or run.planned_team(at) or not run.op.reported or self._loss(run, at):
            run.is_as_planned = False
            if run.unstaffed_from is None:
                stopped = max(run.worked[-1][1], run.shown_until) if run.worked else at
                run.unstaffed_from = min(at, run.calendar.next_open(stopped))
        if run.has_started and not (run.may_pause or run.op.reported):
            run.given_up_for = f"{self._lack(run, at)}, and its work cannot pause for that"

    def _next_change(self, at: int) -> int:
        people, teams = self._week.attendance, self._seating.teams
        machines = {run.op.machine for run in self._active if run.op.machines}
        crews = {crew for name in machines for crew in (*people.runners[name], *self._changes.counted_on(name))}
        moments = [self._changes.next_change(crews, at), *(run.next_edge(at) for run in self._active)]
        moments += (at + run.seconds for run in teams if at >= run.counts_from)
        moments += (edge for _, taken in self._setters.values() for span in taken for edge in span)
        for run in (run for run in self._active if not run.has_started):
            moments += [self._fed_at(run)[0], self._week.calendar(*run.op.machines).next_edge(at)]
        moments += (edge for row in self._freed for edge in row.span)
        moments += [self._waiting[0].op.opens] if self._waiting else []
        return min((moment for moment in moments if moment > at), default=NEVER)


def _hands_on_as_planned(feeder: Run, run: Run) -> bool:
    """Whether a run was to begin on transfer lots, and these are coming."""
    is_going = feeder.ends is None and feeder.has_started and feeder.is_as_planned and not feeder.given_up_for
    return is_going and run.op.starts < feeder.op.ends


def _can_wait(run: Run) -> bool:
    """Whether its changeover is under way or over, so that it keeps its machine until somebody is free."""
    return run.op.reported or (run.setup is not None and run.op.opens < 0)


def stand_ins(model: Model, setup: Setup) -> Iterator[str]:
    """The other crews that could do a changeover at its times, if they are free."""
    people = model.week.attendance
    for crew in people.setters[setup.machine]:
        if crew != setup.crew and not any(people.at_work[crew].closed(*stretch) for stretch in setup.stretches):
            yield crew
