"""Loads: tasks that go into a machine and come out of it together, and the test of what fits into one."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from math import fsum
from typing import NamedTuple, Protocol

from plantsched.app.model.tasks import Task
from plantsched.app.planning.audit import Violation, violation
from plantsched.app.planning.faults import listing, shown
from plantsched.app.planning.limits import MAX_NUMBER
from plantsched.app.planning.schedule import Operation, Position


class Share(NamedTuple):
    """Some units of a task in one load. Where they have a position, each unit is a share of its own."""

    task: Task
    units: int = 1
    position: Position | None = None


@dataclass(slots=True)
class Run:
    """What a machine does at one time in a plan: one operation, or those of a load. Its times are the first's."""

    machine: str
    operations: list[Operation]
    tasks: list[Task]  # of those
    is_only_pinned: bool = False  # it is in no plan yet, so a load has no name that the planner knows

    @property
    def starts(self) -> int:
        return self.operations[0].starts

    @property
    def ends(self) -> int:
        return self.operations[0].ends

    @property
    def batch(self) -> str | None:
        return self.operations[0].group

    @property
    def jobs(self) -> list[str]:
        """Each is named once."""
        return list(dict.fromkeys(op.job for op in self.operations))

    @property
    def name(self) -> str:
        if self.is_only_pinned:
            return f"the pinned load of {listing(self.jobs)}" if self.batch else f"pinned {self.tasks[0].name}"
        if not self.batch:
            return self.tasks[0].name
        members = dict.fromkeys(task.job if task.step is None else task.name for task in self.tasks)
        return f"load {self.batch} ({listing(members)})"

    @property
    def frozen(self) -> bool:
        return all(op.frozen for op in self.operations)

    @property
    def begun(self) -> bool:
        """Whether it was under way or over at the plan's start, which makes it a fact that no rule can object to."""
        return all(op.begun for op in self.operations)


class Filling(Protocol):
    """One load while it is filled, in plain Python."""

    shares: list[Share]

    def take(self, task: Task, units: int) -> int:
        """Put in up to so many units, and say how many went in. An empty load takes one of any task that fits."""


class LoadRule(ABC):
    """What fits into one machine together."""

    machine: str

    @property
    @abstractmethod
    def room(self) -> tuple[float, ...]:
        """The most, in one load, of each measure of `Task.bulk`."""

    @abstractmethod
    def most_units(self, task: Task) -> int:
        """No load holds more units of a task. It is 0 for one that does not go into the empty machine."""

    def fits(self, task: Task) -> bool:
        return self.most_units(task) > 0

    @abstractmethod
    def overfills(self, tasks: Sequence[Task]) -> str | None:
        """Why a unit of each cannot be one load, if that shows without a search: `they take 12, and OV1 holds 10`."""

    @abstractmethod
    def empty(self) -> Filling: ...

    @abstractmethod
    def violations(self, load: Run) -> Iterable[Violation]:
        """The checker's test of a load that has not begun."""


@dataclass(eq=False)
class Capacity(LoadRule):
    """Sizes add up, and have a limit."""

    machine: str
    capacity: float  # in the unit of `Task.bulk`
    noise: float = 0  # the share by which a sum may pass it: in binary, 0.1 + 0.2 is a little more than 0.3
    scale: float = 1  # units of bulk in one of the planner's

    @property
    def room(self) -> tuple[float]:
        return (self.capacity * (1 + self.noise),)

    def most_units(self, task: Task) -> int:
        (size,), (room,) = task.bulk, self.room
        return max(1, int(min(room / size, MAX_NUMBER))) if size <= room else 0

    def overfills(self, tasks: Sequence[Task]) -> str | None:
        size = fsum(task.bulk[0] for task in tasks)
        return f"they take {self._text(size)}, and {self._holds}" if size > self.room[0] else None

    def empty(self) -> Filling:
        return _BySize(self.room[0])

    @staticmethod
    def size_of(load: Run) -> float:
        return fsum(task.bulk[0] * (op.units or 1) for op, task in zip(load.operations, load.tasks, strict=True))

    def violations(self, load: Run) -> Iterator[Violation]:
        # A little more than a search allows itself, so that the order in which it adds sizes up never matters.
        if (size := self.size_of(load)) > self.capacity * (1 + 4 * self.noise):
            yield violation("capacity", f"{load.name} has size {self._text(size)}, but {self._holds}", *load.jobs)
        seen = set()
        for op, task in zip(load.operations, load.tasks, strict=True):
            if op.units and task in seen:
                fact = f"{task.name} is in load {load.batch} more than once"
                yield violation("repeated", f"{fact}; give one operation with its quantity", op.job)
            seen.add(task)

    def _text(self, size: float) -> str:
        return shown(size / self.scale)

    @property
    def _holds(self) -> str:
        return f"{self.machine} holds {self._text(self.capacity)}"


class _BySize:
    def __init__(self, room: float) -> None:
        self._room, self._taken = room, 0.0
        self.shares: list[Share] = []

    def take(self, task: Task, units: int) -> int:
        (size,) = task.bulk
        if taken := int(min(units, max(0, self._room - self._taken) / size)):
            self._taken += taken * size
            at = next((at for at, share in enumerate(self.shares) if share.task is task), len(self.shares))
            self.shares[at : at + 1] = [Share(task, taken + sum(share.units for share in self.shares[at : at + 1]))]
        return taken
