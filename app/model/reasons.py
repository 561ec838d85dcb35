"""Why an order is late. With a routing, that goes back from its end through the steps that decided it."""

from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from operator import itemgetter, truediv
from typing import NamedTuple

from plantsched.app.model.deciding_wait import Lifted, gains
from plantsched.app.model.feeding import Feed, Progress, frozen_feeds
from plantsched.app.model.model import Model
from plantsched.app.model.tasks import Precedence, Task
from plantsched.app.model.timeline import first_run
from plantsched.app.model.waits import waits
from plantsched.app.planning.audit import Plan
from plantsched.app.planning.calendar import NEVER, Calendar, Stretch, length, subtract
from plantsched.app.planning.clock import duration_text
from plantsched.app.planning.faults import listing
from plantsched.app.planning.reasons import MOST_NAMED, OPERATOR, Reasons, sharing_a_machine
from plantsched.app.planning.schedule import Operation, Setup, StepWhy, TaskKey, Why
from plantsched.app.planning.time_spent import Cause, TimeSpent, Wait, hours_by_cause


class _Visit(NamedTuple):
    """When an order is at one step. The times are sooner than those of its operation, if that was put off."""

    op: Operation
    starts: int
    leaves: int
    run: Sequence[Stretch]
    set_up: Sequence[Stretch]
    arrives: int = 0
    queue: int = 0  # until when its machines have other work
    before: "_Visit | None" = None  # to the step that it came from
    earlier: Sequence["_Visit"] = ()  # the lots or loads of the same step that had one of its machines before it


class _Stay(NamedTuple):
    """What an order's time at one step went on, from leaving the step before."""

    op: Operation
    arrives: int
    spent: TimeSpent
    is_first: bool


class ModelReasons(Reasons):
    """Explains the jobs of one schedule, whose operations and setups have their segments."""

    def __init__(
        self, model: Model, plan: Plan[Operation], setups: Sequence[Setup], machines_for: Callable[[str], list[str]]
    ) -> None:
        super().__init__(model.week, plan.operations, setups, waits(model, plan), machines_for)
        self._model = model
        self._placed = {op.key: op for op in sorted(plan.operations, key=lambda op: op.ends) if op.key in model.tasks}
        self._least_use: dict[Task, float] = {}
        self._pinned_on = defaultdict[str | None, list[Operation]](list)
        for op in filter(self._is_pinned, self._placed.values()):
            self._pinned_on[op.machine].append(op)

    def why(self, job: str, unavoidable: int) -> Why:
        last = self._last_of(job)
        if last.part_field != "step":
            return super().why(job, unavoidable)
        stays = self._stays(last)
        total = sum((stay.spent.seconds for stay in stays), Counter[Cause]())
        stays = [stay for stay in stays if stay.op.ends > 0] or stays[-1:]  # a step that is over is no cause
        held = (index for index, stay in enumerate(stays) if self._is_held_up_anyway(stay))
        every, stays = stays, stays[max(held, default=0) :]
        longest = [(*self._longest_wait_at(stay), stay) for stay in stays]
        seconds, wait, stay = max(longest, key=itemgetter(0))
        is_queued = seconds and seconds == stay.spent.seconds["machine"]
        queued = stay if is_queued else max(stays, key=lambda one: one.spent.seconds["machine"])
        if unavoidable and last.ends > 0 and (pinned := self._held_by_pin(stays)):
            stay, sentence = pinned, self._pin_sentence(last, pinned.op, unavoidable)
        else:
            alone, cause = (
                self._alone(every, stays) if unavoidable >= self._week.lateness(job, last.ends) else (stay, "")
            )
            closed = self._and_closed_time(last, unavoidable, seconds, total["closed"])
            wait = wait if seconds else f"its steps run without a wait for other work, until {self._when(last.ends)}"
            sentence = self._late_because(last, unavoidable, lambda: cause, lambda: wait + closed)
            stay = alone or stay
            sentence += self._and_earlier_wait(every[: len(every) - len(stays)], stay)
        behind = self._behind(queued.op, queued.spent)
        return StepWhy(**hours_by_cause(total), behind=behind, sentence=sentence, step=str(stay.op.part))

    def _is_held_up_anyway(self, stay: _Stay) -> bool:
        """It waited for something that would come no sooner if the order did, so the steps before do not decide."""
        op = stay.op
        return any(
            wait.cause == "material"
            or wait.what == OPERATOR
            or wait in self._own_holds(op)
            or (wait.cause == "machine" and self._held_by_frozen_work(op, stay.arrives))
            for wait, _ in stay.spent.waited
        )

    def _and_earlier_wait(self, earlier: Sequence[_Stay], named: _Stay) -> str:
        """The wait that decides an order's end may follow a longer one."""
        if any(stay is named for stay in earlier):
            return ""
        seconds, wait = max(map(self._longest_wait_at, earlier), key=itemgetter(0), default=(0, ""))
        return f" Before that, {wait}." if 0 < self._longest_wait_at(named)[0] < seconds else ""

    def _is_pinned(self, op: Operation) -> bool:
        step = self._model.tasks.get(op.key)
        return step is not None and step.pin_start is not None

    def _held_by_pin(self, stays: list[_Stay]) -> _Stay | None:
        """The last step that waited for its pinned start. Nothing before it can make the order end sooner."""
        return next((one for one in reversed(stays) if self._is_pinned(one.op) and one.spent.seconds["release"]), None)

    def _pin_sentence(self, last: Operation, pinned: Operation, unavoidable: int) -> str:
        late = self._week.lateness(last.job, last.ends)
        start = min(op.starts for op in self._operations[pinned.job] if op.key == pinned.key)
        fact = f"step {pinned.part} is pinned to start {self._week.clock.text(start)}"
        rest = f", which makes it at least {duration_text(unavoidable)} late" if late > unavoidable else ""
        return f"{last.job} is {duration_text(late)} late: {fact}{rest}."

    def _stays(self, last: Operation) -> list[_Stay]:
        """From the first step to the last, along those that decided when the order could go on.

        A step that hands on transfer lots counts only until the next one can start.
        """
        known: dict[TaskKey, _Visit] = {}
        for task in self._model.orders[last.job].tasks if last.key in self._model.tasks else ():
            if task.key == last.key:
                break
            if task.key in self._placed:
                known[task.key] = self._unless_put_off(self._visit(self._placed[task.key], known), task)
        visit: _Visit | None = self._visit(last, known)
        stays, until = [], NEVER
        while visit:
            stays.append(self._stay(visit, until))
            until, visit = min(until, visit.arrives), visit.before
        return stays[::-1]

    def _visit(self, op: Operation, known: dict[TaskKey, _Visit]) -> _Visit:
        step, leaves = self._model.tasks.get(op.key), max(0, op.ends)
        links = [link for link in (step.follows if step else ()) if link.before.key in self._placed]
        feeders = ((self._arrival(op, link, known), link.transfer, known.get(link.before.key)) for link in links)
        arrives, transfer, before = max(feeders, key=itemgetter(0), default=(0, None, None))
        arrives = min(leaves, max(arrives, 0 if before else self._week.release[op.job]))
        if before and before.leaves > leaves and not transfer:  # the floor ran the two out of order
            before = None
        alike = (one for one in self._operations[op.job] if one.part == op.part and one.ends <= op.starts)
        earlier = [known.get(one.key) or self._as_planned(one) for one in sharing_a_machine(op, alike)]
        if earlier:
            earlier[0] = earlier[0]._replace(queue=self._machine_free(earlier[0].op, known))
        queue = self._machine_free(op, known)
        return self._as_planned(op)._replace(arrives=arrives, queue=queue, before=before, earlier=earlier)

    def _as_planned(self, op: Operation) -> _Visit:
        return _Visit(op, op.starts, op.ends, op.stretches, self._setup_of(op))

    def _arrival(self, op: Operation, link: Precedence, known: dict[TaskKey, _Visit]) -> int:
        """When one of the steps that it follows lets it start."""
        week, (before, lag, transfer) = self._week, link
        feeder = known.get(before.key) or self._as_planned(self._placed[before.key])
        if transfer is None:
            return feeder.leaves + lag
        feeds = frozen_feeds(week, link) if before.frozen else [Feed(transfer, lag, Progress.of(feeder.run))]
        starts = (feed.first_start(week.working_time_of(op), length(op.stretches)) for feed in feeds)
        return min(op.starts, max([week.release[op.job], *starts]))

    def _unless_put_off(self, visit: _Visit, step: Task) -> _Visit:
        """A step is put off until a later one can take the order. It counts as run when it could have, so the time
        that it let pass goes to what the later step waited for.
        """
        op, calendar = visit.op, self._week.calendar(*visit.op.machines)
        if op.begun or step.units > 1 or not (idle := self._split(visit, NEVER).rest):
            return visit
        free = idle[0][0]
        ready = calendar.finish(free, length(subtract(visit.set_up, [(op.opens, free)])))
        start, end = first_run(self._model, [step], op.machines, max(ready, step.ready), length(op.stretches))
        if end >= op.ends:
            return visit
        set_up = [*subtract(visit.set_up, [(free, op.ends)]), *calendar.segments(free, ready)]
        run = self._week.working_time_of(op).segments(start, end)
        return visit._replace(starts=start, leaves=end, run=run, set_up=set_up)

    def _stay(self, visit: _Visit, until: int) -> _Stay:
        """Cooling and transport count as the next step's `run`."""
        spent, calendar, before = self._split(visit, until), self._open_time(visit.op), visit.before
        # What is left: either it would not have fitted before its machine closed, or nothing held it up.
        idle = [(a, b) for a, b in spent.rest if calendar.open_between(a, visit.leaves) == visit.leaves - a]
        spent.take_open_time(calendar, [Wait("machine", *span) for span in idle])
        spent.take("closed", spent.rest)
        on_its_way = TimeSpent(max(0, before.leaves) if before else 0, min(visit.arrives, until))
        on_its_way.take("setup", [] if before else visit.set_up)
        on_its_way.take("run" if before else "release", on_its_way.rest)
        spent.seconds.update(on_its_way.seconds)
        return _Stay(visit.op, visit.arrives, spent, is_first=before is None)

    def _open_time(self, op: Operation) -> Calendar:
        step = self._model.tasks.get(op.key)
        return self._week.plant_open if step and step.outside_days else self._week.calendar(*op.machines)

    def _split(self, visit: _Visit, until: int) -> TimeSpent:
        """Its `rest` is the open time in which nothing held the step up."""
        op, span = visit.op, (visit.arrives, min(visit.leaves, until))
        step, spent, calendar = self._model.tasks.get(op.key), TimeSpent(*span), self._open_time(op)
        if step and step.outside_days:
            days = self._week.plant_days
            done = NEVER if op.begun else days.finish(visit.starts, step.seconds[None])
            spent.take("closed", subtract(visit.run, days.segments(visit.starts, min(done, visit.leaves))))
        spent.take("run", [stretch for one in (visit, *visit.earlier) for stretch in one.run])
        spent.take("setup", [stretch for one in (visit, *visit.earlier) for stretch in one.set_up])
        if step and step.pin_start is not None:
            spent.take("release", [(0, step.pin_start)])
        spent.take_open_time(calendar, self._own_holds(op))
        spent.take_open_time(calendar, self._waits_for_material(op, spent.rest, calendar))
        for one in (*visit.earlier[:1], visit):  # until the first lot or load starts, the others wait for what it does
            others = (wait for wait in self._waits.get(one.op.key, ()) if wait.cause != "material" or one is not visit)
            spent.take_open_time(calendar, [*self._queue(one.op, one.queue), *others])
        if op.setup and spent.rest and (setters := self._model.machines[op.machine].setters):
            # Its changeover follows a step that was put off, so the plan itself shows no wait for setters.
            out = [(span[0], op.setup[0])]
            for pool in setters:
                out = subtract(out, self._model.changeover_calendar(pool, op.machine).segments(span[0], op.setup[0]))
            spent.take_open_time(calendar, [Wait("crew", *stretch) for stretch in out])
        spent.take("closed", calendar.closed(*span))
        return spent

    def _machine_free(self, op: Operation, known: dict[TaskKey, _Visit]) -> int:
        """When the last work before an operation left its machines. The order's own steps count as in their visits."""
        others = [end for end, _ in self._ahead_of(op, 0)[-1:]]
        own = (one for one in sharing_a_machine(op, self._operations[op.job]) if one.ends <= op.starts)
        return max([0, *others, *(min(one.ends, known[one.key].leaves if one.key in known else NEVER) for one in own)])

    def _alone(self, every: list[_Stay], stays: list[_Stay]) -> tuple[_Stay | None, str]:
        """The cause in words, with its step if it has one. `stays` are the last of `every` one."""
        last = stays[-1].op
        already_due = self._already_due(last.job)
        stay, cause = self._cause_alone(stays, is_overdue=bool(already_due))
        stay, cause = self._deciding_instead(every, cause) or (stay, cause)
        if already_due:
            return stay, f"{already_due}, and {cause}" if cause else already_due
        return stay, cause or f"its steps cannot be through before {self._week.clock.text(last.ends)}"

    def _deciding_instead(self, stays: list[_Stay], named: str) -> tuple[_Stay, str] | None:
        """Another wait, if the order would end sooner without that and no sooner without the `named` one."""
        stay_of = {stay.op.key: stay for stay in stays}
        found = gains(self._model, [stay.op for stay in stays], self._waits) if named else {}
        worded = [(gain, one.step, self._in_words(one, stay_of[one.step])) for one, gain in found.items()]
        if not any(text == named and not gain for gain, _, text in worded):
            return None
        gain, key, text = max((one for one in worded if one[2]), key=itemgetter(0))
        return (stay_of[key], text) if gain else None

    def _in_words(self, lifted: Lifted, stay: _Stay) -> str:
        if lifted.obstacle == "frozen work":
            return self._held_by_frozen_work(stay.op, stay.arrives) or ""
        cause: Cause = "crew" if lifted.obstacle == "operator" else "material"
        seconds, wait = self._wait_for(cause, stay.op, stay.spent, [])
        return f"at step {stay.op.part} {wait}" if seconds else ""

    def _cause_alone(self, stays: list[_Stay], *, is_overdue: bool) -> tuple[_Stay | None, str]:
        first, last = stays[0], stays[-1].op
        late = self._late_in_the_plan(last.job)
        for stay in reversed(stays):
            if material := self._material(stay.op, stay.spent, late):
                return stay, f"at step {stay.op.part} {material}"
            if not is_overdue and (held := self._held_back(stay.op, stay.spent, last.ends)):
                return stay, held
        queued = first.spent.seconds["machine"] + first.spent.seconds["material"]
        may_be_frozen = self._is_queued(first.op, first.spent) or not first.spent.waited
        is_telling = may_be_frozen and max(queued, first.arrives) >= late
        if is_telling and (held := self._held_by_frozen_work(first.op, first.arrives)):
            return first, held
        if first.arrives >= late:
            if held := self._wait_for_parts(first):
                return first, held
            if first.arrives == self._week.release[last.job]:
                return first, f"step {first.op.part} is released only {self._week.clock.text(first.arrives)}"
        for stay in stays:
            if wait := self._tool_or_crew(stay.op, stay.spent, late):
                return stay, f"at step {stay.op.part} {wait}"
        if self._is_held_up_anyway(first) and (longest := self._longest_wait_at(first))[0]:
            return first, longest[1]
        return None, ""

    def _wait_for_parts(self, stay: _Stay) -> str | None:
        op, step = stay.op, self._model.tasks.get(stay.op.key)
        parts = dict.fromkeys(before.job for before, _, _ in (step.follows if step else ()) if before.job != op.job)
        if not stay.is_first or not parts or stay.arrives <= self._week.release[op.job]:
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

    def _least_share(self, op: Operation) -> float:
        if op.frozen or (task := self._model.tasks.get(op.key)) is None or op.machine not in task.seconds:
            return 1
        if task not in self._least_use:
            self._least_use[task] = min(self._use(task, machine) for machine in task.machines if machine)
        return min(1, self._least_use[task] / self._use(task, op.machine))

    def _use(self, task: Task, machine: str) -> float:
        """The seconds that a task takes of a machine. In a load, one unit takes them only for its share of the room."""
        rule = self._model.machines[machine].loads
        return task.seconds[machine] * (max(map(truediv, task.bulk, rule.room)) if rule else 1)

    def _slower_machine(self, op: Operation) -> tuple[int, str]:
        if op.frozen or op.group or not op.machines or (task := self._model.tasks.get(op.key)) is None:
            return 0, ""
        own, quickest = task.seconds_on(op.machine), min(task.modes(), key=lambda mode: mode.seconds)
        fact = f"the plan gives it to {op.machine}, which takes {duration_text(own)}"
        return own - quickest.seconds, f"{fact}, where {quickest.machine} would take {duration_text(quickest.seconds)}"

    def _is_kept_from_other_machines(self, op: Operation) -> bool:
        step = self._model.tasks.get(op.key)
        return bool(op.part_field == "step" and step and step.pin_machine and len(step.seconds) > 1)
