"""The rules by which a machine is changed over from what it holds to what a task needs."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

from plantsched.app.model.tasks import Labels, Task
from plantsched.app.planning.changeover_tables import ANY, PricedChange, look_up
from plantsched.app.planning.clock import from_minutes

State = Hashable  # what a machine holds: a family, `Labels`, or `EMPTY`
MinutesByLabel = Mapping[str, Mapping[str, float]]

EMPTY: State = ()  # of a machine that has run nothing


class Change(NamedTuple):
    """What has to be done between two tasks."""

    parts: Mapping[str, int]  # the seconds of each thing to do, by its name in a schedule
    cost: float = 0.0  # besides the price of its time
    fitting: str | None = None  # the part in which a die is fitted, if one is

    @property
    def seconds(self) -> int:
        return sum(self.parts.values())

    @property
    def fitting_seconds(self) -> int:
        """A named crew does this part last, and begins it only when the die is free."""
        return self.parts.get(self.fitting, 0) if self.fitting else 0


NO_CHANGE = Change({})


class ChangeoverRule(ABC):
    """Machines with equal rules share one object."""

    @property
    def is_trivial(self) -> bool:
        """No change takes time or money."""
        return False

    @abstractmethod
    def state_after(self, task: Task, as_second: bool = False) -> State:
        """What the machine holds once it has run a task, or has been its second machine."""

    @abstractmethod
    def change(self, before: State, after: State) -> Change:
        """On a task's own machine. `Task.setup` comes on top."""

    def change_as_second(self, before: State, after: State) -> Change:
        """On a task's second machine. It is done after the change on the first, and takes both."""
        return NO_CHANGE

    def least_seconds(self, befores: Iterable[State], after: State) -> int:
        """No change to a state, from any of these, is shorter."""
        return min((self.change(before, after).seconds for before in befores), default=0)


@dataclass(eq=False)
class FamilyRule(ChangeoverRule):
    """A table from family to family."""

    table: Mapping[str, Mapping[str, PricedChange]]
    also_alike: bool = False  # `*` holds between equal families too, as an oven is heated between any two loads
    _known: dict[tuple[State, State], Change] = field(default_factory=dict)

    @property
    def is_trivial(self) -> bool:
        return not any(self.table.values())

    def state_after(self, task: Task, as_second: bool = False) -> State:
        return task.family

    def change(self, before: State, after: State) -> Change:
        if (known := self._known.get((before, after))) is None:
            known = self._known[before, after] = self._look_up(before, after)
        return known

    def _look_up(self, before: State, after: State) -> Change:
        if not self.table or not isinstance(before, str | None) or not isinstance(after, str | None):
            return NO_CHANGE
        entry = look_up(self.table, before, after, also_alike=self.also_alike) or PricedChange()
        seconds = from_minutes(entry.minutes)
        return Change({"family": seconds} if seconds else {}, entry.cost)


@dataclass(eq=False)
class LabelRule(ChangeoverRule):
    """The sum of the minutes for each label that differs, unless a table says otherwise."""

    minutes: Mapping[str, float]  # by label, and for `first` and `co_die`
    by_product: MinutesByLabel  # replaces the sum
    by_material: MinutesByLabel
    by_color: MinutesByLabel
    first_by_product: Mapping[str, float]

    def state_after(self, task: Task, as_second: bool = False) -> State:
        if not as_second:
            return task.labels
        return task.labels._replace(die=next((one.any_of[0].id for one in task.tools if one.on_second_machine), None))

    def change(self, before: State, after: State) -> Change:
        assert isinstance(after, Labels)
        if not isinstance(before, Labels):
            first = self.first_by_product
            minutes = {"first": first.get(after.product or "", first.get(ANY, self.minutes["first"]))}
        elif self.by_product and (listed := look_up(self.by_product, before.product, after.product)) is not None:
            minutes = {"product": listed}
        else:
            minutes = self._minutes_by_label(before, after)
        is_fitted = after.die is not None and not (isinstance(before, Labels) and before.die == after.die)
        fitting = next((name for name in ("first", "product", "die") if name in minutes), None) if is_fitted else None
        return _in_seconds(tuple(minutes.items()), fitting)

    def _minutes_by_label(self, before: Labels, after: Labels) -> dict[str, float]:
        """A change of material includes that of the colour."""
        minutes = {}
        for name, old, new in zip(("die", "material", "color", "shape", "secondary"), before, after, strict=False):
            table = self.by_material if name == "material" else self.by_color if name == "color" else None
            if table and (listed := look_up(table, old, new)) is not None:
                minutes[name] = listed
            elif old != new:
                minutes[name] = self.minutes[name]
        if before.material != after.material:
            minutes.pop("color", None)
        return minutes

    def change_as_second(self, before: State, after: State) -> Change:
        assert isinstance(after, Labels)
        mounted = before.die if isinstance(before, Labels) else None
        if mounted == after.die:
            return NO_CHANGE
        return _in_seconds((("co_die", self.minutes["co_die"]),), "co_die" if after.die else None)

    def least_seconds(self, befores: Iterable[State], after: State) -> int:
        """There may be as many states as tasks, which is too many to try."""
        return 0


@lru_cache(maxsize=4_096)  # a plant has few different changeovers, however many orders
def _in_seconds(minutes: tuple[tuple[str, float], ...], fitting: str | None) -> Change:
    parts = {name: seconds for name, length in minutes if length and (seconds := from_minutes(length))}
    return Change(parts, fitting=fitting)
