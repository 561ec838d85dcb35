"""What work needs besides its own machine: a die, a tool, a co-extruder and a setter are all demands of one shape."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Generic, Literal, NamedTuple, TypeVar

from plantsched.app.planning.absences import Shortfall
from plantsched.app.planning.calendar import NEVER, Stretch

R = TypeVar("R")


class Demand(NamedTuple, Generic[R]):
    """One of some resources, during a phase of a task. A resource is a `Tool`, a `Pool`, or a machine's id."""

    any_of: tuple[R, ...]
    phase: Literal["setup", "run"] = "run"
    on_second_machine: bool = False  # a tool is mounted there, and not on the task's own

    def place(self, machines: tuple[str, ...]) -> str | None:
        """Which of an operation's machines it is for. None if the operation lacks that one."""
        return machines[self.on_second_machine] if len(machines) > self.on_second_machine else None


class Copy(NamedTuple):
    """One copy of a tool: where it was last used, until when, and for which job."""

    place: str | None = None
    free: int = -NEVER
    job: str | None = None


@dataclass(eq=False, slots=True)
class Tool:
    """A task holds one copy while it runs. Bringing one from another machine takes `Machine.move_seconds`."""

    id: str
    # After the production that started before the plan did. None are listed if the tool can never be short.
    copies: list[Copy]
    # Spells in which some copies are away, each with how many runs may hold one. No run pauses for such a spell.
    at_hand: Sequence[tuple[Stretch, int]] = ()


@dataclass(eq=False, slots=True)
class Pool:
    """People who are alike. Their work advances only while they are in, as `Model.changeover_calendar` says."""

    id: str | None  # None for people who are only counted, and are in whenever their machine is open
    size: int
    stays_through_pauses: bool = False  # a member is taken from start to end, and not only while the work advances
    short_handed: Sequence[Shortfall] = ()  # when some of its members are away, but not all

    def taken(self, stretches: list[Stretch]) -> list[Stretch]:
        """When a member is taken by work that advances in these stretches."""
        return [(stretches[0][0], stretches[-1][1])] if self.stays_through_pauses and stretches else stretches
