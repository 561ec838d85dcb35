"""A change that advice tries, what it takes, and several of them as one."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, get_args

from plantsched.app.planning.calendar import Stretch, length, subtract
from plantsched.app.planning.clock import to_hours
from plantsched.app.planning.faults import listing
from plantsched.app.shops.shop import Document

# In the order of what they cost the plant.
LeverName = Literal[
    "unpin", "split", "downtime", "receipt", "die_copy", "training", "crew", "overtime", "due_date",
    "weekend", "second_shift", "together",
]  # fmt: skip
LEVERS: tuple[LeverName, ...] = get_args(LeverName)

_MOST_TOGETHER = 3


@dataclass(frozen=True)
class Effort:
    """What a lever takes."""

    deeds: tuple[str, ...] = ()  # all but extra time: "one more die"
    machines: Mapping[str, Sequence[Stretch]] = field(default_factory=dict)  # when each can work, and could not before
    crews: Mapping[tuple[str, int], Sequence[Stretch]] = field(default_factory=dict)  # likewise, by id and size

    @property
    def extra_hours(self) -> float | None:
        return to_hours(sum(map(length, self.machines.values()))) if self.machines else None

    @property
    def text(self) -> str:
        by_people = to_hours(sum(size * length(spans) for (_, size), spans in self.crews.items()))
        hours = (self.extra_hours, "extra machine hour"), (by_people, "person hour")
        return listing([*(f"{round(n, 1):,g} {unit}{'s' * (n != 1)}" for n, unit in hours if n), *self.deeds], 9)

    def __add__(self, other: "Effort") -> "Effort":
        return Effort(
            self.deeds + other.deeds, _in_either(self.machines, other.machines), _in_either(self.crews, other.crews)
        )


def _in_either(first: Mapping[Any, Sequence[Stretch]], second: Mapping[Any, Sequence[Stretch]]) -> dict[Any, Any]:
    more = {name: subtract(spans, first.get(name, ())) for name, spans in second.items()}
    return {name: sorted([*first.get(name, ()), *more.get(name, ())]) for name in {**first, **second}}


@dataclass(frozen=True, eq=False)
class Lever:
    name: LeverName
    subject: str  # it begins a sentence: "A second die D2"
    changes: Document
    score: float  # compares levers of one name, and no others
    effort: Effort = Effort()
    job: str | None = None  # whose own lateness is no gain
    parts: tuple["Lever", ...] = ()  # if it is several together

    @property
    def burden(self) -> tuple[int, float]:
        """It decides between equal gains."""
        return LEVERS.index(self.name), self.effort.extra_hours or 0


def together(best_first: Iterable[Lever]) -> Lever | None:
    """The first few that go together, without one whose time the others mostly open already."""
    parts, changes, effort = list[Lever](), Document(), Effort()
    for lever in best_first:
        added = ((effort + lever.effort).extra_hours or 0) - (effort.extra_hours or 0)
        is_new = 2 * added >= (lever.effort.extra_hours or 0)
        if len(parts) < _MOST_TOGETHER and is_new and not lever.job and (merged := _merged(changes, lever.changes)):
            parts, changes, effort = [*parts, lever], merged, effort + lever.effort
    if len(parts) < 2:
        return None
    subject = "; ".join(part.subject[0].lower() + part.subject[1:] for part in parts)
    return Lever("together", f"These {len(parts)} together ({subject})", changes, 1, effort, parts=tuple(parts))


def _merged(first: Document, second: Document) -> Document | None:
    """None if both set the same field, other than a list of overtime."""
    both = dict(first)
    for name, value in second.items():
        if name not in both:
            both[name] = value
        elif name == "overtime" and isinstance(value, list):
            both[name] = [*both[name], *(span for span in value if span not in both[name])]
        elif isinstance(value, dict) and isinstance(both[name], dict) and (inner := _merged(both[name], value)):
            both[name] = inner
        else:
            return None
    return both
