"""Why an order is late. With a routing, that goes back from its end through the steps that decided it."""

from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from operator import itemgetter
from typing import NamedTuple

from plantsched.app.model.model import Model
from plantsched.app.model.timeline import first_run
from plantsched.app.model.waits import waits
from plantsched.app.planning.audit import Plan
from plantsched.app.planning.calendar import Stretch, length, subtract
from plantsched.app.planning.clock import duration_text
from plantsched.app.planning.faults import listing
from plantsched.app.planning.reasons import MOST_NAMED, Reasons
from plantsched.app.planning.schedule import Operation, Setup, StepWhy, TaskKey, Why
from plantsched.app.planning.time_spent import Cause, TimeSpent, Wait, hours_by_cause


class _Stay(NamedTuple):
    """An order's time at one step, from its arrival there."""

    op: Operation
    arrives: int
    leaves: int  # sooner than its operation ends, if that was put off
    spent: TimeSpent
    before: "_Stay | None"  # at the step that it came from


class ModelReasons(Reasons):
    """Explains the jobs of one schedule, whose operations and setups have their segments."""

    def __init__(
        self, model: Model, plan: Plan[Operation], setups: Sequence[Setup], machines_for: Callable[[str], list[str]]
    ) -> None:
        super().__init__(model.week, plan.operations, setups, waits(model, plan), machines_for)
        self._model = model
        self._placed = {op.key: op for op in plan.operations if op.key in model.tasks}
        self._setup_from = {(setup.machine, setup.starts): setup for setup in setups}
        self._pinned_on = defaultdict[str | None, list[Operation]](list)
        for op in filter(self._is_pinned, self._placed.values()):
            self._pinned_on[op.machine].append(op)

    def why(self, job: str, unavoidable: int) -> Why:
        last = max(self._operations[job], key=lambda op: op.ends)
        if last.part_field != "step":
            return super().why(job, unavoidable)
        stays = self._stays(last)
        total = sum((stay.spent.seconds for stay in stays), Counter[Cause]())
        stays = [stay for stay in stays if stay.op.ends > 0] or stays[-1:]  # a step that is over is no cause
        held = (index for index, stay in enumerate(stays) if self._is_held_up_anyway(stay))
        stays = stays[max(held, default=0) :]
        longest = [(*self._longest_wait_at(stay), stay) for stay in stays]
        seconds, wait, stay = max(longest, key=itemgetter(0))
        is_queued = seconds and seconds == stay.spent.seconds["machine"]
        queued = stay if is_queued else max(stays, key=lambda one: one.spent.seconds["machine"])
        if unavoidable and last.ends > 0 and (pinned := self._held_by_pin(stays)):
            stay, sentence = pinned, self._pin_sentence(last, pinned.op, unavoidable)
        else:
            alone, cause = self._alone(stays) if unavoidable >= self._week.lateness(job, last.ends) else (stay, "")
            closed = self._and_closed_time(last, unavoidable, seconds, total["closed"])
            wait = wait if seconds else f"its steps run without a wait for other work, until {self._when(last.ends)}"
            sentence = self._late_because(last, unavoidable, lambda: cause, lambda: wait + closed)
            stay = alone or stay
        behind = self._behind(queued.op, queued.spent)
        return StepWhy(**hours_by_cause(total), behind=behind, sentence=sentence, step=str(stay.op.part))

    def _is_held_up_anyway(self, stay: _Stay) -> bool:
        """It waited for its material or its own release, so that nothing before it can make the order end sooner."""
        holds = (*self._waits_for_material(stay.op), *self._own_holds(stay.op))
        return any(wait in holds for wait, spans in stay.spent.waited if spans)

    def _is_pinned(self, op: Operation) -> bool:
        step = self._model.tasks.get(op.key)
        return step is not None and step.pin_start is not None

    def _held_by_pin(self, stays: list[_Stay]) -> _Stay | None:
        """The last step that waited for its pinned start. Nothing before it can make the order end sooner."""
        return next((one for one in reversed(stays) if self._is_pinned(one.op) and one.spent.seconds["release"]), None)

    def _pin_sentence(self, last: Operation, pinned: Operation, unavoidable: int) -> str:
        late = self._week.lateness(last.job, last.ends)
        fact = f"step {pinned.part} is pinned to start {self._week.clock.text(pinned.starts)}"
        rest = f", which makes it at least {duration_text(unavoidable)} late" if late > unavoidable else ""
        return f"{last.job} is {duration_text(late)} late: {fact}{rest}."

    def _stays(self, last: Operation) -> list[_Stay]:
        """From the first step to the last, along those that decided when the order could go on."""
        known: dict[TaskKey, _Stay] = {}
        for task in self._model.orders[last.job].tasks if last.key in self._model.tasks else ():
            if task.key == last.key:
                break
            if task.key in self._placed:
                known[task.key] = self._stay(self._placed[task.key], known, is_last=False)
        stays = [self._stay(last, known, is_last=True)]
        while before := stays[-1].before:
            stays.append(before)
        return stays[::-1]

    def _stay(self, op: Operation, known: dict[TaskKey, _Stay], is_last: bool) -> _Stay:
        """A step is put off until a later one can take the order. It counts as run when it could have, so the time
        that it let pass goes to what the later step waited for. Cooling and transport count as the next step's `run`.
        """
        step, leaves = self._model.tasks.get(op.key), max(0, op.ends)
        feeders = [
            ((known[one.key].leaves if one.key in known else self._placed[one.key].ends) + lag, known.get(one.key))
            for one, lag in (step.follows if step else ())
            if one.key in self._placed
        ]
        arrives, before = max(feeders, key=itemgetter(0), default=(0, None))
        arrives = min(leaves, max(arrives, 0 if before else self._week.release[op.job]))
        since = min(arrives, max(0, before.leaves)) if before else 0
        if before and before.leaves > leaves:  # the floor ran the two out of order
            before, since = None, 0
        setup = op.setup and self._setup_from.get((str(op.machine), op.opens))
        set_up, calendar = setup.stretches if setup else [], self._week.calendar(*op.machines)
        queue = self._machine_free(op, known)
        spent = self._split(op, (arrives, leaves), queue, op.stretches, set_up)
        if spent.rest and step and not is_last and not op.begun:
            free = spent.rest[0][0]
            ready = calendar.finish(free, length(subtract(set_up, [(op.opens, free)])))
            start, end = first_run(self._model, [step], op.machines, max(ready, step.ready), length(op.stretches))
            if end < leaves:
                set_up = [*subtract(set_up, [(free, leaves)]), *calendar.segments(free, ready)]
                leaves = end
                spent = self._split(
                    op, (arrives, end), queue, self._week.working_time_of(op).segments(start, end), set_up
                )
        # What is left: either it would not have fitted before its machine closed, or nothing held it up.
        idle = [(a, b) for a, b in spent.rest if calendar.open_between(a, leaves) == leaves - a]
        spent.take_open_time(calendar, [Wait("machine", *span) for span in idle])
        spent.take("closed", spent.rest)
        on_its_way = TimeSpent(since, arrives)
        on_its_way.take("setup", [] if before else set_up)
        on_its_way.take("run" if before else "release", on_its_way.rest)
        spent.seconds.update(on_its_way.seconds)
        return _Stay(op, arrives, leaves if op.ends > 0 else op.ends, spent, before)

    def _split(
        self, op: Operation, span: Stretch, queue: int, run: Sequence[Stretch], setup: Sequence[Stretch]
    ) -> TimeSpent:
        """Its `rest` is the open time in which nothing held the step up."""
        step, spent, calendar = self._model.tasks.get(op.key), TimeSpent(*span), self._week.calendar(*op.machines)
        spent.take("run", run)
        spent.take("setup", setup)
        if step and step.pin_start is not None:
            spent.take("release", [(0, step.pin_start)])
        first = [*self._own_holds(op), *self._waits_for_material(op)]
        spent.take_open_time(calendar, [*first, *self._queue(op, queue), *self._waits.get(op.key, ())])
        if op.setup and spent.rest and (setters := self._model.machines[op.machine].setters):
            # Its changeover follows a step that was put off, so the plan itself shows no wait for setters.
            out = [(span[0], op.setup[0])]
            for pool in setters:
                out = subtract(out, self._model.changeover_calendar(pool, op.machine).segments(span[0], op.setup[0]))
            spent.take_open_time(calendar, [Wait("crew", *stretch) for stretch in out])
        spent.take("closed", calendar.closed(*span))
        return spent

    def _machine_free(self, op: Operation, known: dict[TaskKey, _Stay]) -> int:
        """When the last work before an operation left its machine. The order's own steps count as in their stays."""
        lane = self._lanes.get(str(op.machine), [])
        count = bisect_right(lane, op.starts, key=itemgetter(0))
        other = next((lane[index][0] for index in reversed(range(count)) if lane[index][1] != op.job), 0)
        own = (one for one in self._operations[op.job] if op.machines and one.machine == op.machine)
        ends = (known[one.key].leaves if one.key in known else one.ends for one in own if one.ends <= op.starts)
        return max([other, *ends])

    def _alone(self, stays: list[_Stay]) -> tuple[_Stay | None, str]:
        """The cause in words, with its step if it has one."""
        first, last, when = stays[0], stays[-1], self._week.clock.text
        late, already_due = self._week.lateness(last.op.job, last.op.ends), self._already_due(last.op.job)
        for stay in reversed(stays):
            if material := self._material(stay.op, stay.spent, late):
                return stay, f"{already_due}, and " * bool(already_due) + f"at step {stay.op.part} {material}"
            if not already_due and (held := self._held_back(stay.op, stay.spent, last.op.ends)):
                return stay, held
        if already_due:
            return None, already_due
        if first.arrives >= late:
            if held := self._held_by_frozen_work(first.op, first.arrives) or self._wait_for_parts(first):
                return first, held
            if first.arrives == self._week.release[last.op.job]:
                return first, f"step {first.op.part} is released only {when(first.arrives)}"
        for stay in stays:
            if wait := self._tool_or_crew(stay.op, stay.spent, late):
                return stay, f"at step {stay.op.part} {wait}"
        return None, f"its steps cannot be through before {when(last.op.ends)}"

    def _wait_for_parts(self, stay: _Stay) -> str | None:
        op, step = stay.op, self._model.tasks.get(stay.op.key)
        parts = dict.fromkeys(before.job for before, _ in (step.follows if step else ()) if before.job != op.job)
        if stay.before or not parts or stay.arrives <= self._week.release[op.job]:
            return None
        return f"step {op.part} waits for {listing(parts, most=MOST_NAMED)} until {self._week.clock.text(stay.arrives)}"

    def _longest_wait_at(self, stay: _Stay) -> tuple[int, str]:
        op = stay.op
        pinned = {other.job for other in self._pinned_on[op.machine] if stay.arrives < other.ends <= op.starts}
        behind = [f"pinned {job}" if job in pinned else job for job in self._behind(op, stay.spent)]
        seconds, wait = self._longest_wait(op, stay.spent, behind)
        if stay.arrives > seconds and (parts := self._wait_for_parts(stay)):
            return stay.arrives, parts
        return seconds, f"at step {op.part} {wait}"

    def _is_kept_from_other_machines(self, op: Operation) -> bool:
        step = self._model.tasks.get(op.key)
        return bool(op.part_field == "step" and step and step.pin_machine and len(step.seconds) > 1)
