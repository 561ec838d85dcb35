"""Times planned work again, in the order that it has. The outlook and promises are made of this."""

from collections import Counter
from collections.abc import Iterator, Sequence
from copy import deepcopy
from itertools import count
from operator import add, le

from plantsched.app.model.demands import Pool, Tool
from plantsched.app.model.loads import Share
from plantsched.app.model.model import Model, Placement, Stint
from plantsched.app.model.rota import Rota, headcounts
from plantsched.app.model.tasks import Mode, Task
from plantsched.app.model.timeline import Slot, Timeline, Work
from plantsched.app.planning.attendance import PERSON
from plantsched.app.planning.calendar import Stretch, length, subtract
from plantsched.app.planning.limits import HORIZON
from plantsched.app.planning.schedule import Operation

_MOST_WAYS = 4  # to make an order of several tasks


class ModelRetimer:
    """Work keeps its machine. It goes to one that it is pinned to since, or to its quickest if its own cannot do it."""

    def __init__(self, model: Model) -> None:
        self._model, self._timeline, self._moves = model, Timeline(model), count(1)
        # The people's work that is timed, together with that which is still where the plan had it.
        self._expected = {pool: deepcopy(booked) for pool, booked in self._timeline.booked.items()}
        self._planned: set[tuple[str, Stretch]] = set()
        for op in model.week.earlier if model.pools else ():
            if op.setup and (op.machine, op.setup) not in self._planned:
                self._planned.add((op.machine, op.setup))
                self._expect(model.pool_named(op.setup_crew, op.machine), op.machines, op.setup, 1)
        self._rota_as_expected = Rota(model, self._expected)
        self._empty_rota = Rota(model, headcounts(model))
        self._planned_stints = {op.key: model.stints_of(op) for op in model.week.earlier if op.staffing}
        for stints in self._planned_stints.values():
            self._rota_as_expected.book(stints)

    def _expect(self, pool: Pool | None, machines: tuple[str, ...], span: Stretch, members: int) -> None:
        if pool and machines:
            self._expected[pool].add(self._timeline.taken(pool, machines, span), members)

    def place(self, together: Sequence[Operation], earliest: int = 0) -> list[Operation]:
        """One operation, or those of one load, at their new times. None of them if there is no time left for them.

        A load that no longer fits as a whole is run as several.
        """
        planned, loads = together[0], list[_Load]()
        if planned.setup and (planned.machine, planned.setup) in self._planned:
            self._planned.remove((planned.machine, planned.setup))
            pool = self._model.pool_named(planned.setup_crew, planned.machine)
            self._expect(pool, planned.machines, planned.setup, -1)
        for op in together:
            if given_back := self._planned_stints.pop(op.key, ()):
                self._rota_as_expected.book(stint._replace(attention=-stint.attention) for stint in given_back)
            task = self._model.tasks.get(op.key)
            if task and task.units_to_plan and self._timeline.can_follow(task) and (mode := _mode_for(task, op)):
                share = Share(task, op.units or 1, op.position)
                if not (loads and loads[-1].machines == mode.machines and loads[-1].take(share)):
                    loads.append(_Load(self._model, share, mode.machines))
        placements = (one for index, load in enumerate(loads) for one in self._timed(load, planned, index, earliest))
        return list(map(self._model.write, placements))

    def ready(self, op: Operation) -> int:
        """When the work that has been placed lets an operation start, if its machines are free."""
        return self._timeline.ready(self._model.tasks[op.key], op.machines)

    def _timed(self, load: "_Load", planned: Operation, index: int, earliest: int) -> list[Placement]:
        timeline, work = self._timeline, Work(load.shares, load.machines)
        slot = self._slot(work, planned, earliest)
        if slot.end > HORIZON and len(load.shares) == 1:
            others = (Work(load.shares, mode.machines) for mode in _quickest_first(load.shares[0].task))
            offers = ((other, timeline.slot(other)) for other in others)
            work, slot = next((offer for offer in offers if offer[1].end <= HORIZON), (work, slot))
        if slot.end > HORIZON:
            return []
        if slot.setup:
            self._expect(slot.pool, work.machines, slot.setup, 1)
        self._rota_as_expected.book(slot.stints)
        batch = f"{planned.group}-{index + 1}" if index and planned.group else planned.group
        if work.machines[:1] != planned.machines[:1]:
            has_loads = work.machines and self._model.machines[work.machines[0]].loads
            batch = f"moved-{next(self._moves)}" if has_loads else None
        return timeline.place(work, slot, batch)

    def _slot(self, work: Work, planned: Operation, earliest: int) -> Slot:
        """A run moves up only if that takes nobody from later work. One that is late takes whom it needs."""
        timeline, setup = self._timeline, self._setup(work, planned)
        if not (work.machines and self._model.attention(work.shares[0].task, work.machines[0])):
            return timeline.slot(work, earliest, setup)
        in_turn = timeline.slot(work, earliest, setup)
        if in_turn.start < planned.starts:
            in_the_gaps = self._slot_with(self._rota_as_expected, work, earliest, setup)
            if in_the_gaps.end < planned.ends:
                return in_the_gaps
        if self._still_holds(work, planned):
            but_for_people = self._slot_with(self._empty_rota, work, planned.starts, setup)
            if but_for_people.start == planned.starts:
                return but_for_people._replace(end=planned.ends, stints=self._model.stints_of(planned))
        if in_turn.start < planned.starts:
            in_turn = timeline.slot(work, planned.starts, setup)
        return self._with_spare_people(work, in_turn) if in_turn.end <= HORIZON else in_turn

    def _slot_with(self, rota: Rota, work: Work, not_before: int, setup: tuple[Pool, Stretch] | None) -> Slot:
        timeline = self._timeline
        own, timeline.rota = timeline.rota, rota
        slot = timeline.slot(work, not_before, setup)
        timeline.rota = own
        return slot

    def _with_spare_people(self, work: Work, slot: Slot) -> Slot:
        """The same times with people whom no later work expects, if there are some."""
        model, task, machine = self._model, work.shares[0].task, work.machines[0]
        working, may_pause = model.run_calendars([task], work.machines)[1], model.week.may_pause(task.job, machine)
        needs = model.attention(task, machine) or 0, working, slot.start, task.seconds_on(machine), may_pause
        end, stints = self._rota_as_expected.attempt(machine, *needs)
        return slot._replace(stints=stints) if stints and end == slot.end else slot

    def _still_holds(self, work: Work, planned: Operation) -> bool:
        """Whether a run can have the very people and times that the plan gave it."""
        model, task, machine = self._model, work.shares[0].task, work.machines[0]
        stints, working = model.stints_of(planned), model.run_calendars([task], work.machines)[1]
        worked, seconds = subtract([planned.span], subtract([planned.span], (one.span for one in stints))), 0
        for pool, attention, span in stints:
            if pool not in model.machines[machine].runners or working.closed(*span):
                return False
            if not self._is_free(Stint(pool, attention, span)):
                return False
            seconds += attention * (span[1] - span[0])
        is_whole = len(worked) == 1 or model.week.may_pause(task.job, machine)
        is_alike = work.machines == planned.machines and length(worked) == task.seconds_on(machine)
        return is_whole and is_alike and seconds == length(worked) * (model.attention(task, machine) or PERSON)

    def _is_free(self, stint: Stint) -> bool:
        rota, (at, end) = self._timeline.rota, stint.span
        while at < end and rota.free(stint.pool, at) >= stint.attention:
            at = rota.next_change([stint.pool], at)
        return at >= end

    def _setup(self, work: Work, planned: Operation) -> tuple[Pool, Stretch] | None:
        """The planned crew with its span, or the soonest if that crew is gone or, among operators, would be late.

        The plan has shared the crews out well, so a changeover moves up only if that takes nobody from a later one.
        """
        timeline, machines = self._timeline, work.machines
        serving = self._model.machines[machines[0]].setters if machines else ()
        if not serving or not any((needs := timeline.needs(work))[:2]):
            return None

        def offer(pool: Pool) -> tuple[Pool, Stretch]:
            soonest = timeline.first_setup(pool, work, needs)
            if planned.setup and self._expected[pool].full_until(timeline.taken(pool, machines, soonest)):
                return pool, timeline.first_setup(pool, work, needs, planned.setup[0])
            return pool, soonest

        offers = [offer(pool) for pool in serving if pool.id == planned.setup_crew]
        is_late = offers and planned.setup and offers[0][1][1] > planned.setup[1]
        if not offers or (is_late and self._may_pass_on(offers[0][0], planned)):
            offers += (offer(pool) for pool in serving if pool.id != planned.setup_crew)
        return min(offers, key=lambda offer: offer[1][1])

    def _may_pass_on(self, pool: Pool, planned: Operation) -> bool:
        people = self._model.week.attendance
        return people.has_runners or bool(pool.id and not people.present(pool.id, max(0, planned.opens)))


def _mode_for(task: Task, planned: Operation) -> Mode | None:
    machine = task.pin_machine or planned.machine
    if planned.machines == (machine,) and machine in task.seconds and not task.second_machines:  # as most are
        return Mode((machine,), task.seconds[machine])
    own = list(task.modes_on(machine)) if machine in task.seconds else []
    return next((mode for mode in own if mode.machines == planned.machines), None) or next(
        iter(own or _quickest_first(task)), None
    )


def _quickest_first(task: Task) -> list[Mode]:
    return sorted(task.modes(), key=lambda mode: mode.seconds)


class _Load:
    """The operations of a planned load that can still go together."""

    def __init__(self, model: Model, first: Share, machines: tuple[str, ...]) -> None:
        self.shares, self.machines = list[Share](), machines
        self._rule = model.machines[machines[0]].loads if machines else None
        if self._rule:
            self._bulk, self._tasks, self._tools = [0.0] * len(first.task.bulk), set[Task](), Counter[Tool]()
        self._pinned_start: int | None = None
        self._add(first)

    def _bulk_with(self, share: Share) -> list[float]:
        return list(map(add, self._bulk, (measure * share.units for measure in share.task.bulk)))

    def _add(self, share: Share) -> None:
        self.shares.append(share)
        if self._rule:
            self._bulk = self._bulk_with(share)
            self._tools.update(demand.any_of[0] for demand in share.task.tools if share.task not in self._tasks)
            self._tasks.add(share.task)
            self._pinned_start = self._pinned_start if share.task.pin_start is None else share.task.pin_start

    def take(self, share: Share) -> bool:
        """Add a share if the load has the family, the room and the tools for it."""
        if self._rule is None:
            return False
        task = share.task
        tools = [] if task in self._tasks else [demand.any_of[0] for demand in task.tools]
        fits = (
            task.family == self.shares[0].task.family
            and all(map(le, self._bulk_with(share), (room * (1 + 1e-12) for room in self._rule.room)))
            and all(not tool.copies or self._tools[tool] < len(tool.copies) for tool in tools)
            and (task.units > 1 or None in (task.pin_start, self._pinned_start) or task.pin_start == self._pinned_start)
        )
        if fits:
            self._add(share)
        return fits


def ways_to_make(model: Model, job: str) -> Iterator[list[list[Operation]]]:
    """The ways to add an order to a plan: its runs, not yet timed.

    The first way has each task on its quickest machine, the second on its next, and so on. If a task takes several
    loads, or a step has lots, the last way has them on all its machines in turn.
    """
    tasks = [task for task in model.orders[job].tasks if task.units_to_plan]
    ranked = [_quickest_first(task) for task in tasks]
    if not tasks or not all(ranked):
        return
    most = max(map(len, ranked))
    for rank in range(most if len(tasks) == 1 else min(most, _MOST_WAYS)):
        yield _runs(model, tasks, [[modes[rank % len(modes)]] for modes in ranked])
    if most > 1 and any(task.units > 1 or task.lot for task in tasks):
        in_turn = _runs(model, tasks, ranked)
        if len(in_turn) > len({(task.job, task.step) for task in tasks}):
            yield in_turn


def _runs(model: Model, tasks: Sequence[Task], turns: Sequence[Sequence[Mode]]) -> list[list[Operation]]:
    """Each task alone, in full loads where its machines run loads."""
    week, runs = model.week, list[list[Operation]]()
    taken = {op.group for op in (*week.frozen, *week.earlier)}
    names = (name for number in count(1) if (name := f"new-{number}") not in taken)
    runs_of_step = Counter[str | None]()
    for task, modes in zip(tasks, turns, strict=True):
        left = task.units_to_plan
        while left:
            mode = modes[runs_of_step[task.step] % len(modes)]
            runs_of_step[task.step] += 1
            if mode.machine and (rule := model.machines[mode.machine].loads):
                left -= (load := rule.empty()).take(task, left)
                shares, batch = load.shares, next(names)
            else:
                shares, batch, left = [Share(task, left)], None, 0
            runs.append([model.write(Placement(share, mode.machines, batch=batch)) for share in shares])
    return runs
