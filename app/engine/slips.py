"""Why orders end later than was published, where that comes from people or material.

Each operation that slips is followed back: to the material that comes later than it was to start, to the people for
whom it waits, or to the work ahead of it that slips for such a cause. Failing that, it may have given way to work that
has moved for one.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from plantsched.app.engine.carried import Previous, earlier_by
from plantsched.app.engine.crew_changes import CrewChanges
from plantsched.app.model.checker.stocks import drawn_by
from plantsched.app.model.model import Model
from plantsched.app.model.stocks import Stock
from plantsched.app.planning.calendar import NEVER, Stretch, length, subtract
from plantsched.app.planning.schedule import Operation, TaskKey, setup_fields


class _Cause(NamedTuple):
    job: str  # that it hit first
    text: str


def slip_causes(model: Model, published: Previous, operations: Sequence[Operation]) -> dict[str, str]:
    """By job, for those whose last operation slips for people or material. `operations` are the outlook's."""
    causes, last = _Tracer(model, published, operations).causes, dict[str, _Cause | None]()
    for index, op in sorted(enumerate(operations), key=lambda pair: (pair[1].ends, pair[0] in causes)):
        last[op.job] = causes.get(index)
    return {job: one.text if one.job == job else f"behind {one.job}: {one.text}" for job, one in last.items() if one}


class _Tracer:
    def __init__(self, model: Model, published: Previous, operations: Sequence[Operation]) -> None:
        self._model, self._week = model, model.week
        self._changes, self._operations = CrewChanges(model.week, published.week), operations
        self._elapsed = self._week.clock.epoch - published.week.clock.epoch
        self._planned = dict(self._as_published(published))
        self._was_due: dict[tuple[str, str | None], int] = {
            (material.id, receipt.id): published.week.clock.seconds(receipt.at) - self._elapsed
            for material in published.week.problem.all_materials
            for receipt in material.receipts
        }
        self._spans = [(op.opens, op.ends) for op in operations]
        self._lacks = dict(self._material_waits())
        self._last: dict[object, int] = {}  # by resource or task: the index of the operation that had it last
        self.causes: dict[int, _Cause] = {}  # by the index of an operation
        self._published, self._losses = published.week, dict(self._lost_people())
        in_turn = sorted(range(len(operations)), key=lambda index: operations[index].starts)
        slipping = {index for index, planned in self._planned.items() if operations[index].ends > planned.ends}
        moved = slipping | {index for index, old in self._planned.items() if _has_moved(operations[index], old)}
        for is_direct in (True, True, False, False):  # work may wait for the people of a run that starts after it
            self._last = {}
            for index in in_turn:
                op = operations[index]
                if index not in self.causes and index in (slipping if is_direct else moved):
                    cause = self._cause(index) if index in slipping else None
                    if cause := cause or (None if is_direct else self._knock_on(index)):
                        self.causes[index] = cause
                self._last |= dict.fromkeys([*self._held_by(op), op.key], index)

    def _as_published(self, published: Previous) -> Iterator[tuple[int, Operation]]:
        """A load that has been renamed or split goes by its order's last."""
        named: dict[object, Operation] = {}
        for op in sorted(published.schedule.operations, key=lambda op: op.ends):
            named[op.key] = named[op.key, op.machine, op.group] = op
        for index, op in enumerate(self._operations):
            if old := named.get((op.key, op.machine, op.group)) or named.get(op.key):
                setup = old.setup and (old.setup[0] - self._elapsed, old.setup[1] - self._elapsed)
                yield index, earlier_by(old, self._elapsed, **setup_fields(setup))

    def _lost_people(self) -> Iterator[tuple[int, _Cause]]:
        """The work that has lost its published people. It may take others' without slipping itself."""
        for index, planned in self._planned.items():
            rows = [(row.crew, row.span, False) for row in planned.staffing]
            rows += [(planned.setup_crew, planned.setup, True)] if planned.setup_crew and planned.setup else []
            is_known = planned.machines and planned.machine in self._week.machine
            if is_known and not planned.staffing and not self._changes.can_start(planned.machine, planned.starts):
                start = planned.starts, planned.starts + 1
                rows += [(crew, start, False) for crew in self._changes.counted_on(planned.machine)]
            losses = (self._changes.loss(crew, planned.machine, span, for_setup=role) for crew, span, role in rows)
            if loss := next(filter(None, losses), None):
                yield index, _Cause(planned.job, loss)

    def _held_by(self, op: Operation) -> list[object]:
        task = self._model.tasks.get(op.key)
        return [*op.resources, *(demand.any_of[0] for demand in (task.tools if task else ()))]

    def _material_waits(self) -> Iterator[tuple[int, tuple[int, str]]]:
        """The operations whose material, given out in the published order, comes after their planned start."""
        drawn = Counter[Stock]()
        in_turn = sorted(self._planned, key=lambda index: self._planned[index].starts)
        draws = drawn_by(self._model, (self._operations[index] for index in in_turn))
        for index, (op, own) in zip(in_turn, draws, strict=True):
            needs = dict(own)
            drawn.update(needs)
            comes = max((self._arrival(stock, drawn[stock]) for stock in needs if stock.can_be_short), default=(0, ""))
            if max(0, self._planned[index].starts) < comes[0] <= op.starts:
                yield index, comes

    def _arrival(self, stock: Stock, wanted: int) -> tuple[int, str]:
        """When so much of a material has come, and that in words."""
        when = self._week.clock.text
        for arrival in (arrival for arrival in stock.arrivals if arrival.at < stock.bought_from):
            if (wanted := wanted - arrival.amount) <= 0:
                if self._was_due.get((stock.id, arrival.receipt), NEVER) < arrival.at:
                    return arrival.at, f"receipt {arrival.receipt} of {stock.id} now comes {when(arrival.at)}"
                return arrival.at, f"{stock.id} is short until receipt {arrival.receipt} comes {when(arrival.at)}"
        if stock.bought_from == NEVER:
            return 0, ""
        return stock.bought_from, f"{stock.id} has to be bought, and comes {when(stock.bought_from)}"

    def _cause(self, index: int) -> _Cause | None:
        """Of the delay before it was ready and its wait for people after that, the longer one that has a cause."""
        op, planned = self._operations[index], self._planned[index]
        ready, cause = max(self._holdups(index), key=lambda one: (one[0], one[1] is not None), default=(-NEVER, None))
        found = [(ready - planned.opens, cause)] if ready > planned.opens else []
        since = max(ready, planned.opens)
        idle = self._idle(op, since)
        if (longer := length(idle) - length(self._idle(planned, planned.opens))) > 0:
            found.append((longer, self._for_people(index, idle)))
        return max((one for one in found if one[1]), key=lambda one: one[0], default=(0, None))[1]

    def _knock_on(self, index: int) -> _Cause | None:
        """For work that has moved although it is as it was: its own loss, or that of work which takes what it needs."""
        op, planned = self._operations[index], self._planned[index]
        ready, cause = max(self._holdups(index), key=lambda one: (one[0], one[1] is not None), default=(-NEVER, None))
        lack = _Cause(op.job, self._lacks[index][1]) if index in self._lacks else None
        if self._has_changed_itself(op, planned):
            return None
        if own := self._losses.get(index) or lack:
            return own if cause or ready <= planned.starts or planned.opens < 0 else None
        if ready > planned.starts or (cause and ready > planned.opens):
            return cause
        if planned.opens < 0 and not op.frozen:  # it is late because it has not begun
            return None
        return self._taken_by_others(index, [(planned.opens, max(op.ends, planned.ends))])

    def _has_changed_itself(self, op: Operation, planned: Operation) -> bool:
        """In its machines, their open time, its length or its release."""
        if op.machines != planned.machines or self._week.release[op.job] > max(0, planned.starts):
            return True
        since, until, elapsed = max(0, planned.opens), op.ends, self._elapsed
        if op.machines and since < until:
            then = self._published.calendar(*op.machines).open_between(since + elapsed, until + elapsed)
            if self._week.calendar(*op.machines).open_between(since, until) < then:
                return True
        task = self._model.tasks.get(op.key)
        is_longer = task is not None and not op.frozen and task.seconds_on(op.machine) > length(planned.stretches)
        is_longer |= op.frozen and length(op.stretches) > length(planned.stretches)
        return is_longer or (op.reported and op.starts != planned.starts)

    def _holdups(self, index: int) -> Iterator[tuple[int, _Cause | None]]:
        """When each thing that it needs besides people is there, and why no sooner."""
        op, operations = self._operations[index], self._operations
        if index in self._lacks:
            yield self._lacks[index][0], _Cause(op.job, self._lacks[index][1])
        task = self._model.tasks.get(op.key)
        feeders: list[tuple[TaskKey, int]] = [(before.key, lag) for before, lag, _ in task.follows] if task else []
        for name, lag in (*feeders, *((held, 0) for held in self._held_by(op))):
            if (other := self._last.get(name)) is not None:
                is_its_load = op.group and (op.machine, op.group) == (
                    operations[other].machine,
                    operations[other].group,
                )
                ready = op.starts if is_its_load else operations[other].ends + lag
                if ready <= op.starts and (not is_its_load or other in self.causes):
                    yield ready, self.causes.get(other)
        for other, (at, text) in self._lacks.items() if op.group else ():
            if (operations[other].machine, operations[other].group) == (op.machine, op.group):
                yield at, _Cause(operations[other].job, text)

    def _idle(self, op: Operation, since: int) -> list[Stretch]:
        """When it stands still from then on, although its machines are open."""
        if not all(machine in self._week.machine for machine in op.machines):
            return []
        worked = op.stretches or self._week.stretches(op)
        return subtract(self._week.calendar(*op.machines).segments(since, op.ends), worked)

    def _for_people(self, index: int, idle: list[Stretch]) -> _Cause | None:
        op, planned = self._operations[index], self._planned[index]
        if not op.machines:
            return None
        own = {planned.setup_crew, *(row.crew for row in planned.staffing)}
        roles = [False, True] if planned.setup or op.setup else [False]
        able = [(crew, role) for role in roles for crew in self._changes.counted_on(op.machine, for_setup=role)]
        for crew, for_setup in sorted(able, key=lambda pair: pair[0] not in own):
            losses = (self._changes.loss(crew, op.machine, span, for_setup=for_setup) for span in idle)
            if loss := next(filter(None, losses), None):
                return _Cause(op.job, loss)
        return self._taken_by_others(index, idle)

    def _taken_by_others(self, index: int, spans: list[Stretch]) -> _Cause | None:
        """The cause of other work that has, in these spans, people who could serve its machine."""
        op = self._operations[index]
        if not (op.machines and spans):
            return None
        roles = [False, True] if op.setup or self._planned[index].setup else [False]
        crews = {crew for role in roles for crew in self._changes.counted_on(op.machine, for_setup=role)}
        for other, cause in (self._losses | self.causes).items():
            opens, ends = self._spans[other]
            if other != index and opens < spans[-1][1] and spans[0][0] < ends:
                taken = [span for crew, span in _bookings(self._operations[other]) if crew in crews]
                if subtract(spans, taken) != spans:
                    return cause
        return None


def _has_moved(op: Operation, planned: Operation) -> bool:
    return op.span != planned.span or list(_bookings(op)) != list(_bookings(planned))


def _bookings(op: Operation) -> Iterator[tuple[str | None, Stretch]]:
    yield from ((row.crew, row.span) for row in op.staffing)
    yield from [(op.setup_crew, op.setup)] if op.setup else []
