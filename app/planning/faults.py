"""What is wrong with an input, and the ways in which a solve can end without a plan."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from difflib import get_close_matches

from plantsched.app.planning.limits import MAX_FAULTS

Path = tuple[str | int, ...]


@dataclass(frozen=True)
class Fault:
    """One thing wrong with an input: where it is, and a sentence with the record, the fact and the way out."""

    path: Path
    detail: str
    # The collection and id of a record that is named and does not exist, if adding it would mend the fault.
    missing: tuple[str, str] | None = field(default=None, kw_only=True)
    # The problem is larger than one plan may be. It is refused at once, since finding its other faults is slow.
    is_of_size: bool = field(default=False, kw_only=True)

    @property
    def pointer(self) -> str:
        """The path as an RFC 6901 JSON pointer."""
        return "".join("/" + sendable(str(part)).replace("~", "~0").replace("/", "~1") for part in self.path)

    def under(self, *prefix: str | int) -> "Fault":
        return self.at(*prefix, *self.path)

    def at(self, *path: str | int) -> "Fault":
        return Fault(path, self.detail, missing=self.missing, is_of_size=self.is_of_size)


class PlanningError(Exception):
    """The base of every error that is an answer to the caller, not a bug."""


class InvalidInput(PlanningError):
    """An input is refused, for all of these faults."""

    def __init__(self, faults: Iterable[Fault]) -> None:
        found = list(dict.fromkeys(faults))
        self.faults = [replace(fault, detail=sendable(fault.detail)) for fault in found[:MAX_FAULTS]]
        if len(found) > MAX_FAULTS:
            self.faults.append(Fault((), f"only the first {MAX_FAULTS} faults are listed; mend them and send again"))
        super().__init__("\n".join(f"{fault.pointer}: {fault.detail}" for fault in self.faults))

    def under(self, *prefix: str | int) -> "InvalidInput":
        return InvalidInput(fault.under(*prefix) for fault in self.faults)


class Infeasible(PlanningError):
    """It is proved that no plan keeps every rule. `jobs` are the ones in conflict."""

    def __init__(self, detail: str, jobs: Sequence[str]) -> None:
        super().__init__(detail)
        self.jobs = list(jobs)


class NoPlan(PlanningError):
    """The search ended without a plan, and without a proof that there is none."""


def refuse(faults: Iterable[Fault]) -> None:
    """Raise if there is any fault."""
    if found := list(faults):
        raise InvalidInput(found)


def sendable(text: str) -> str:
    """Half of a surrogate pair is legal in JSON, but cannot be written back as UTF-8."""
    return text.encode(errors="backslashreplace").decode()


def shown(value: object) -> str:
    """A caller's value, short enough to quote."""
    text = f"{value:.12g}" if isinstance(value, float) else repr(value)
    return text if len(text) <= 60 else text[:57] + "..."


def listing(names: Iterable[str], most: int = 6, last: str = "and") -> str:
    """`A, B and C`, or `A, B and 12 more`."""
    found = list(names)
    if len(found) > most:
        found = [*found[: most - 1], f"{len(found) - most + 1} more"]
    return f"{', '.join(found[:-1])} {last} {found[-1]}" if len(found) > 1 else "".join(found)


def nearest(name: str, known: Iterable[str], cutoff: float = 0.6) -> str | None:
    """The known name that a misspelt one most likely means."""
    folded = {candidate.casefold(): candidate for candidate in known}
    matches = get_close_matches(name[:100].casefold(), folded, n=1, cutoff=cutoff)
    return folded[matches[0]] if matches else None
