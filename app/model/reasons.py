"""Why an order is late. With a routing, that goes back from its end through the steps that decided it."""

from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from operator import itemgetter
from typing import NamedTuple

from plantsched.app.model.model import Model
from plantsched.app.model.waits import waits
from plantsched.app.planning.audit import Plan
from plantsched.app.planning.calendar import NEVER, length
from plantsched.app.planning.clock import duration_text
from plantsched.app.planning.faults import listing
from plantsched.app.planning.reasons import MOST_NAMED, WAITS, Reasons
from plantsched.app.planning.schedule import Operation, Setup, StepWhy, Why
from plantsched.app.planning.time_spent import Cause, TimeSpent, Wait, hours_by_cause


class _Stay(NamedTuple):
    """An order's time at one step, from its arrival there."""

    op: Operation
    arrives: int
    seconds: Counter[Cause]
    idle: int  # the seconds besides those, in which it could have started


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
        stays = list(self._where_it_was_held(list(self._stays(last))[::-1]))
        total = sum((stay.seconds for stay in stays), Counter[Cause]())
        stay, cause = max(((stay, cause) for stay in stays for cause in WAITS), key=lambda at: at[0].seconds[at[1]])
        queued = stay if cause == "machine" else max(stays, key=lambda one: one.seconds["machine"])
        ahead = self._ahead_of(queued.op, queued.arrives) if total["machine"] else []
        behind = list(dict.fromkeys(other for _, other in ahead))
        if unavoidable and last.ends > 0 and (pinned := self._held_by_pin(stays)):
            stay, sentence = pinned, self._pin_sentence(last, pinned.op, unavoidable)
        else:
            closed = self._and_closed_time(last, unavoidable, stay.seconds[cause], total["closed"])
            sentence = self._late_because(
                last,
                unavoidable,
                lambda: self._alone(last, stay, cause),
                lambda: self._wait(stay, cause, behind) + closed,
            )
        return StepWhy(**hours_by_cause(total), behind=behind, sentence=sentence, step=str(stay.op.part))

    def _is_pinned(self, op: Operation) -> bool:
        step = self._model.tasks.get(op.key)
        return step is not None and step.pin_start is not None

    def _held_by_pin(self, stays: list[_Stay]) -> _Stay | None:
        """The last step that waited for its pinned start. Nothing before it can make the order end sooner."""
        return next((stay for stay in reversed(stays) if self._is_pinned(stay.op) and stay.seconds["release"]), None)

    def _pin_sentence(self, last: Operation, pinned: Operation, unavoidable: int) -> str:
        late = self._week.lateness(last.job, last.ends)
        fact = f"step {pinned.part} is pinned to start {self._week.clock.text(pinned.starts)}"
        rest = f", and it loses {duration_text(late - unavoidable)} more after that" if late > unavoidable else ""
        return f"{last.job} is {duration_text(late)} late: {fact}{rest}."

    def _where_it_was_held(self, stays: list[_Stay]) -> Iterator[_Stay]:
        """A step is put off until a later one can take the order, so the time that it let pass is that one's wait."""
        idle, since = 0, NEVER
        for stay in stays:
            op = stay.op
            free = self._machine_free(op)
            is_held = free > 0 and not self._week.calendar(*op.machines).open_between(free, op.opens)
            idle, since = idle + stay.idle, min(since, stay.arrives)
            if is_held or self._is_pinned(op) or stay is stays[-1]:
                stay.seconds["release" if self._is_pinned(op) else "machine"] += idle
                yield stay._replace(arrives=since if idle else stay.arrives)
                idle, since = 0, NEVER
            else:
                yield stay

    def _stays(self, op: Operation) -> Iterator[_Stay]:
        """From the last step back to the first. Cooling and transport count as the next step's `run`."""
        until = max(0, op.ends)
        while True:
            step = self._model.tasks.get(op.key)
            before = (
                [(self._placed[one.key], lag) for one, lag in step.follows if one.key in self._placed] if step else []
            )
            other, wait = max(before, key=lambda found: found[0].ends + found[1], default=(None, 0))
            arrives = min(until, max(0, other.ends + wait)) if other else 0
            if other is None or other.job != op.job:
                held = min(until, max(arrives, self._week.release[op.job]))
                seconds, idle = self._split(op, held, until)
                yield _Stay(op, held, seconds + Counter[Cause]({"release": held}), idle)
                return
            since = min(arrives, max(0, other.ends))
            seconds, idle = self._split(op, arrives, until)
            yield _Stay(op, arrives, seconds + Counter[Cause]({"run": arrives - since}), idle)
            op, until = other, since

    def _split(self, op: Operation, since: int, until: int) -> tuple[Counter[Cause], int]:
        """The seconds by cause, and those in which nothing held the step up."""
        step, setup = self._model.tasks.get(op.key), op.setup and self._setup_from.get((str(op.machine), op.opens))
        spent, calendar = TimeSpent(since, until), self._week.calendar(*op.machines)
        spent.take("run", op.stretches)
        spent.take("setup", setup.stretches if setup else [])
        if step and step.pin_start is not None:
            spent.take("release", [(0, step.pin_start)])
        spent.take_open_time(calendar, [Wait("machine", 0, self._machine_free(op)), *self._waits.get(op.key, ())])
        spent.take("closed", calendar.closed(since, until))
        return spent.seconds, length(spent.rest)

    def _machine_free(self, op: Operation) -> int:
        """When the last work before an operation left its machine."""
        lane = self._lanes.get(str(op.machine), [])
        count = bisect_right(lane, op.starts, key=itemgetter(0))
        return lane[count - 1][0] if count else 0

    def _alone(self, last: Operation, stay: _Stay, cause: Cause) -> str:
        when, due = self._week.clock.text, self._week.due[last.job]
        if due <= 0:
            return f"it was due {when(due)}, before this plan starts"
        if cause == "release" and stay.seconds[cause] >= last.ends - due:
            return self._wait(stay, cause, [])
        return f"its steps cannot be through before {when(last.ends)}"

    def _wait(self, stay: _Stay, cause: Cause, behind: list[str]) -> str:
        op, when, step = stay.op, self._week.clock.text, self._model.tasks.get(stay.op.key)
        if not stay.seconds[cause]:
            return f"step {op.part} does not fit into open time any earlier"
        if cause == "release":
            if step and step.pin_start is not None:
                return f"step {op.part} is pinned to start {when(step.pin_start)}"
            parts = dict.fromkeys(before.job for before, _ in (step.follows if step else ()) if before.job != op.job)
            if parts and stay.arrives > self._week.release[op.job]:
                return f"step {op.part} waits for {listing(parts, most=MOST_NAMED)} until {when(stay.arrives)}"
            return f"step {op.part} is released only {when(stay.arrives)}"
        pinned = {other.job for other in self._pinned_on[op.machine] if other.ends > stay.arrives}
        names = [f"pinned {job}" if job in pinned else job for job in reversed(behind)]
        queue = f" behind {listing(names, most=MOST_NAMED)}" if behind else ""
        if step and step.pin_machine and len(step.seconds) > 1:
            queue = f", to which it is pinned{',' * bool(queue)}{queue}"
        queue += self._and_its_load(op, max(stay.arrives, self._machine_free(op)))
        tools = (wait for wait in self._waits.get(op.key, ()) if wait.cause == "die")
        what = {
            "machine": f"{op.machine}{queue}" if op.machine else "the steps after it",
            "die": next((wait.what for wait in tools), "its tool"),
            "crew": "a changeover crew",
            "setup": "its changeover",
        }
        return f"at step {op.part} it waits {duration_text(stay.seconds[cause])} for {what[cause]}"
