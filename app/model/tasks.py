"""The work of a model: orders, their tasks, and what a task needs. Times are seconds after the plan's start."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from plantsched.app.model.chambers.measures import Piece
from plantsched.app.model.demands import Demand, Tool
from plantsched.app.model.stocks import Need
from plantsched.app.model.transfers import Transfer
from plantsched.app.planning.calendar import NEVER
from plantsched.app.planning.limits import HORIZON
from plantsched.app.planning.schedule import Operation, TaskKey, task_key


class Labels(NamedTuple):
    """What a task leaves on a machine whose changeovers go by labels. Having none differs from having one."""

    die: str | None = None
    material: str | None = None
    color: str | None = None
    shape: str | None = None
    secondary: str | None = None
    product: str | None = None


NO_LABELS = Labels()


class Precedence(NamedTuple):
    """A task starts no sooner than `lag` seconds, around the clock, after the one `before` it has ended.

    With a `transfer` it need not wait for that end: it begins each lot no sooner than `lag` after the lot is made.
    """

    before: "Task"
    lag: int = 0
    transfer: Transfer | None = None


class Mode(NamedTuple):
    """One way to do a task."""

    machines: tuple[str, ...]  # its own, then any second one such as a co-extruder; none if it is done outside
    seconds: int

    @property
    def machine(self) -> str | None:
        return self.machines[0] if self.machines else None


@dataclass(eq=False, slots=True)
class Task:
    """One step of an order or one lot of that step, or what is left of it. An order without a routing is one task."""

    job: str
    step: str | None
    # Its run time on each machine that can take it, whatever its pin; under None if it takes no machine.
    seconds: Mapping[str | None, int]
    release: int = 0
    setup: int = 0  # added to its changeover, whatever came before
    demands: tuple[Demand[Any], ...] = ()  # in every mode; its machine adds its own
    needs: tuple[Need, ...] = ()  # none if it has drawn its material already
    follows: list[Precedence] = field(default_factory=list)
    is_final: bool = True  # no task of its order follows it, other than those that are over
    pin_machine: str | None = None
    pin_start: int | None = None  # of its first units

    setups: Mapping[str, int] = field(default_factory=dict)  # by machine: the exceptions to `setup`
    lot: str | None = None  # its name, if its step is split
    quantity: float | None = None  # the pieces of that lot
    outside_days: float | None = None  # `Week.trip` times it. Its `seconds`, at 24 h a day, are only a lower bound

    # What changeovers go by. Only tasks of one family share a load.
    family: str | None = None
    labels: Labels = NO_LABELS

    # In loads. Its units may go into different ones.
    units: int = 1
    supplied: int = 0  # of those still to start, the first so many have their material, as a paused load's do
    bulk: tuple[float, ...] = ()  # of a unit: the measures that add up against a machine's `LoadRule.room`
    piece: Piece | None = None  # a unit's shape, for a chamber that is packed in three dimensions
    most_seconds: int = HORIZON  # it may not be in a load that lasts longer
    allowed: Collection[str] | None = None  # the machines that its record allows, if it may not fit all of them

    # What the ledger and the previous schedule say.
    frozen: list[Operation] = field(default_factory=list)  # the operations that are fixed, in order of their start
    is_passed: bool = False  # nothing is left of it, and it has no operation
    rest_from: int = -NEVER  # if it was begun early on the units at hand: when its rest may start

    @property
    def key(self) -> TaskKey:
        return task_key(self.job, self.step, self.lot)

    @property
    def lot_of(self) -> TaskKey | None:
        """The job and step of which it is a lot, if it is one."""
        return None if self.lot is None else (self.job, self.step)

    @property
    def name(self) -> str:
        whole = f"job {self.job}" if self.step is None else f"step {self.step} of job {self.job}"
        return whole if self.lot is None else f"lot {self.lot} of {whole}"

    @property
    def is_booking_point(self) -> bool:
        """It takes no time and no machine."""
        return self.seconds.get(None) == 0

    @property
    def takes_transfer_lots(self) -> bool:
        return any(link.transfer for link in self.follows)

    def setup_on(self, machine: str | None) -> int:
        return self.setup if machine is None else self.setups.get(machine, self.setup)

    def setup_after(self, last_lot_of: TaskKey | None, machine: str | None) -> int:
        """Its `setup` on a machine, given the `lot_of` of what ran there last. Lots in a row share one."""
        return 0 if last_lot_of is not None and last_lot_of == self.lot_of else self.setup_on(machine)

    def least_setup(self, machine: str | None) -> int:
        """Whatever comes before it there."""
        return self.setup_on(machine) if self.lot is None else 0

    @property
    def units_to_plan(self) -> int:
        if self.is_passed:
            return 0
        return max(0, self.units - sum(op.units or 1 for op in self.frozen)) if self.frozen else self.units

    @property
    def frozen_end(self) -> int | None:
        return max(op.ends for op in self.frozen) if self.frozen else None

    @property
    def ready(self) -> int:
        """When its release and the frozen work that it follows let it start. Transfer lots are left out."""
        ready = max(self.release, self.rest_from)
        for before, lag, transfer in self.follows:
            if transfer is None and (end := before.frozen_end) is not None:
                ready = max(ready, end + lag)
        return ready

    @property
    def tools(self) -> list[Demand[Tool]]:
        return [demand for demand in self.demands if isinstance(demand.any_of[0], Tool)] if self.demands else []

    def needs_for(self, units: int, after: int = 0) -> list[Need]:
        """What so many units draw, `after` so many others of those that are still to start."""
        units -= max(0, self.supplied - after)
        return [Need(stock, amount * units) for stock, amount in self.needs] if units > 0 else []

    @property
    def open_supplied(self) -> int:
        """How many of the units to plan are sure to be `supplied`, whenever its frozen ones start."""
        return self.supplied and max(0, self.supplied - sum(op.units or 1 for op in self.frozen if not op.started))

    def open_needs(self, units: int, after: int = 0) -> list[Need]:
        """As `needs_for`, of the units to plan."""
        return self.needs_for(units, after + self.supplied - self.open_supplied)

    @property
    def second_machines(self) -> tuple[str, ...]:
        """It needs one of these as well, for its whole run. Empty if it needs none."""
        for demand in self.demands:
            if isinstance(demand.any_of[0], str):
                return demand.any_of
        return ()

    @property
    def machines(self) -> Collection[str | None]:
        """Where it may run, keeping to its pin."""
        if self.pin_machine is None:
            return self.seconds.keys()
        return [self.pin_machine] if self.pin_machine in self.seconds else []

    def modes(self) -> Iterator[Mode]:
        """The ways to do it that keep to its pin."""
        for machine in self.machines:
            yield from self.modes_on(machine)

    def modes_on(self, machine: str | None) -> Iterator[Mode]:
        if machine is None:
            yield Mode((), self.seconds[None])
        elif others := self.second_machines:
            yield from (Mode((machine, other), self.seconds[machine]) for other in others if other != machine)
        else:
            yield Mode((machine,), self.seconds[machine])

    def seconds_on(self, machine: str | None) -> int:
        """The floor may put it on a machine that it has no time for. It is then taken to run as on its slowest."""
        return self.seconds.get(machine) or max(self.seconds.values(), default=1)


@dataclass(eq=False, slots=True)
class Order:
    """An open job. Each of its tasks comes after those that it follows."""

    id: str
    tasks: list[Task]
    priority: float
    due: int = NEVER
    lost_from: int = NEVER  # under the objective `dissatisfaction`, its worth falls from `due` until it is gone here
    deadline: int = NEVER
    end_from: int = 0  # by `max_early_hours`, the last of its work ends no sooner
    frozen_end: int | None = None

    def satisfaction(self, end: int) -> float:
        """The share of its worth that it keeps if it ends then."""
        if end <= self.due:
            return 1.0
        return (self.lost_from - end) / (self.lost_from - self.due) if end < self.lost_from else 0.0

    @property
    def last_end(self) -> int:
        """When its work to plan has to end. Frozen work may miss the deadline, and the rest may then end as late."""
        return self.deadline if self.frozen_end is None else max(self.deadline, self.frozen_end)

    @property
    def held_back(self) -> Task | None:
        """The task whose last units wait for `end_from`. One is enough, and none if frozen work ends late enough."""
        if self.end_from <= (self.frozen_end or 0):
            return None
        finals = (task for task in self.tasks if task.is_final and task.units_to_plan)
        return max(finals, key=lambda task: task.pin_start is None, default=None)
