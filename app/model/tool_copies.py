"""Which copy of a tool an operation gets. That choice is part of the rule, so the checker and the timer share it."""

from typing import NamedTuple

from plantsched.app.model.demands import Copy, Tool
from plantsched.app.model.model import Model
from plantsched.app.planning.calendar import NEVER


class ToolUse(NamedTuple):
    """The copy that was taken, as its last use left it, and when it could be on this machine."""

    tool: Tool
    machine: str
    last: Copy
    ready: int
    first_free: Copy  # the one that could have been there soonest, which is what the operation had to wait for
    first_ready: int

    @property
    def is_move(self) -> bool:
        return self.last.place not in (self.machine, None)


class _CopiesByTool(dict[Tool, list[Copy]]):
    """It lists only the tools that have been asked for, since a plant may have thousands."""

    def __missing__(self, tool: Tool) -> list[Copy]:
        return self.setdefault(tool, list(tool.copies))


class ToolCopies:
    """Where each copy is, as work is added in order of its start."""

    def __init__(self, model: Model) -> None:
        self._machines = model.machines
        self.of = _CopiesByTool()

    def ready(self, copy: Copy, machine: str) -> int:
        return copy.free + (0 if copy.place in (machine, None) else self._machines[machine].move_seconds)

    def all_ready(self, needs: list[tuple[Tool, str]], each_its_own: bool = True) -> int:
        """When each of these machines can have a copy. Sharing copies out is greedy, so that time is no bound."""
        if len(needs) == 1 and len(copies := self.of[needs[0][0]]) == 1:
            return max(0, self.ready(copies[0], needs[0][1]))
        ready, taken = 0, set[tuple[Tool, int]]()
        for tool, machine in needs:
            offers = (
                (self.ready(copy, machine), at) for at, copy in enumerate(self.of[tool]) if (tool, at) not in taken
            )
            soonest, at = min(offers, default=(NEVER if self.of[tool] else 0, 0))
            ready = max(ready, soonest)
            taken |= {(tool, at)} if each_its_own else set()
        return ready

    def take(self, tool: Tool, machine: str, start: int, end: int, job: str, fitted_from: int = NEVER) -> ToolUse:
        """Best fit: a copy that is here already, or an unused one, or else the one that came free last.

        If none can be here by the start, it takes the soonest, and the use's `ready` lies after the start. If it
        has to be fitted, a copy that is free by then comes before all others.
        """
        if not (copies := self.of[tool]):
            return ToolUse(tool, machine, Copy(), 0, Copy(), 0)
        if len(copies) == 1:
            last, copies[0] = copies[0], Copy(machine, end, job)
            ready = self.ready(last, machine)
            return ToolUse(tool, machine, last, ready, last, ready)
        soonest = min(copies, key=lambda copy: self.ready(copy, machine))
        usable = [copy for copy in copies if self.ready(copy, machine) <= start] or [soonest]
        usable = [copy for copy in usable if copy.free <= fitted_from] or usable
        last = max(usable, key=lambda copy: (copy.place == machine, copy.place is None, copy.free))
        copies[copies.index(last)] = Copy(machine, end, job)
        return ToolUse(tool, machine, last, self.ready(last, machine), soonest, self.ready(soonest, machine))
